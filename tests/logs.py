"""Random logs of events, for the tests of several packages."""

import numpy as np
import pandas as pd

from sk_hippo import EventCollection, EventHiPPOTransformer

START = pd.Timestamp("2024-03-01")


def random_log(n_rows=1500, n_ids=14, n_items=60, seed=0):
    """Return orders at whole hours, so that events tie with each other and with windows' edges."""
    rng = np.random.default_rng(seed)
    visits = rng.integers(n_rows // 2, size=n_rows)
    log = pd.DataFrame(
        {
            "id": (n_ids * rng.random(n_rows)[visits] ** 2).astype(int),
            "t": START + pd.to_timedelta(6 * rng.integers(240, size=n_rows)[visits], "h"),
            "item": [f"i{int(n_items * x**3)}" for x in rng.random(n_rows)],
            "action": rng.choice(["buy", "sell"], n_rows),
            "amount": rng.normal(20, 30, n_rows).round(2),
            "pulse": np.where(rng.random(n_rows) < 0.1, rng.normal(70, 9, n_rows), np.nan),
        }
    )
    log["action"] = log["action"].mask(rng.random(n_rows) < 0.2)
    return log


def read(log, **options):
    return EventCollection.from_long(log, id="id", time="t", **options)


def cutoffs_of(log, days=(-1, 2, 20, 45, 70)):
    ids = np.unique(log["id"])
    times = START + pd.to_timedelta(np.tile(days, len(ids)), "D")
    cutoffs = pd.Series(times, index=pd.Index(ids.repeat(len(days)), name="id"))
    return cutoffs.sample(frac=1, random_state=0)


def named(**params):
    return EventHiPPOTransformer(**params).set_output(transform="pandas")
