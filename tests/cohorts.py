"""Simulated cohorts whose hazards are known."""

import numpy as np
import pandas as pd


def series_of(levels, rng):
    """Return a short series for each level, which it shows with next to no noise."""
    return levels[:, None] + rng.normal(0, 0.02, (len(levels), 3))


def censored(lives, rng, longest=3.0):
    ends = rng.uniform(0, longest, len(lives))
    return pd.DataFrame({"event": lives <= ends, "duration": np.minimum(lives, ends)})


def proportional(n, seed=0):
    """Return X, y and each case's constant hazard."""
    rng = np.random.default_rng(seed)
    levels = rng.uniform(-1.5, 1.5, n)
    rates = np.exp(levels)
    return series_of(levels, rng), censored(rng.exponential(1 / rates), rng), rates


def histories(n=120, seed=0):
    """Return visits and alarms until each id's outcome, static columns, and the outcomes.

    The higher an id's ``level``, the sooner its event. Ids begin at different times.
    """
    rng = np.random.default_rng(seed)
    ids = pd.Index([f"p{i:03}" for i in range(n)], name="id")
    levels, firsts = rng.normal(size=n), rng.integers(0, 30, n)
    lives, ends = np.ceil(rng.exponential(150 * np.exp(-1.5 * levels))), rng.integers(50, 400, n)
    outcomes = pd.DataFrame(
        {"event": lives <= ends, "time": firsts + np.minimum(lives, ends).astype(int)}, ids
    )
    times = [np.arange(first, end, 20) for first, end in zip(firsts, outcomes["time"], strict=True)]
    owners = np.arange(n).repeat(list(map(len, times)))
    visits = pd.DataFrame({"id": ids[owners], "time": np.concatenate(times)})
    visits["level"] = levels[owners] + rng.normal(0, 0.2, len(visits))
    visits["noise"] = rng.normal(size=len(visits))
    alarms = visits.sample(frac=0.4, random_state=seed)[["id", "time"]].sort_index()
    alarms = alarms.assign(time=alarms["time"] - 3, code=rng.choice(["a", "b"], len(alarms)))
    statics = pd.DataFrame({"age": rng.normal(60, 9, n), "site": rng.choice(["x", "y"], n)}, ids)
    return visits, alarms, statics, outcomes
