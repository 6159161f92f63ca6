"""The wheels' test: call every function of every kernel, in every build that runs here.

It needs only sk_hippo's own dependencies. Each check has an answer that is known beforehand, and
the script fails if a kernel has a function that none of them reached.
"""

import inspect
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import sk_hippo
from sk_hippo._runtime import _builds

EXTENSIONS = Path(__file__).resolve().parents[1] / "extensions"
PERIODS = np.resize([5.0, 12.0], 40)


def waves() -> pd.DataFrame:
    """Return a sine and a straight line for each period, at uneven times and in shuffled rows."""
    rng = np.random.default_rng(0)
    ids = np.arange(len(PERIODS)).repeat(120)
    times = rng.uniform(0, 60, len(ids))
    sine = np.sin(2 * np.pi * times / PERIODS[ids])
    frame = pd.DataFrame({"id": ids, "time": times, "sine": sine, "line": times})
    return frame.sample(frac=1, random_state=0)


def series() -> sk_hippo.SeriesCollection:
    return sk_hippo.SeriesCollection.from_long(waves(), id="id", time="time", ids=range(40))


def check_projections() -> None:
    line, times = series().select_channels(["line"]), waves().groupby("id").time
    exact = sk_hippo.HiPPOTransformer(4).fit_transform(line)
    assert_allclose(exact[:, 0], (times.min() + times.max()) / 2)
    for measure in ("legs", "legt", "lagt"):
        make = partial(sk_hippo.HiPPOTransformer, 5, measure=measure)
        assert_allclose(
            make(method="bilinear").fit_transform(line), make().fit_transform(line), 0, 2
        )


def check_rolling() -> None:
    line = pd.DataFrame({"time": np.arange(200.0), "line": np.arange(200.0) / 5})
    means = sk_hippo.RollingHiPPOTransformer(1, measure="legs", time="time").fit_transform(line)
    assert_allclose(np.ravel(means), line.time / 10, atol=1e-9)


def check_summaries() -> None:
    features = sk_hippo.SummaryHiPPOTransformer().set_output(transform="pandas")
    table = features.fit_transform(series())
    assert_allclose(1 / table["sine_period_frequency"], PERIODS, 0.02)
    assert_allclose(table["line_values_max"], waves().groupby("id").time.max())


def check_events() -> None:
    log = waves().assign(sign=lambda rows: rows.sine > 0)
    events = sk_hippo.EventCollection.from_long(log, id="id", time="time").as_of(40)
    hippo = sk_hippo.EventHiPPOTransformer(windows=10, max_kinds=1).set_output(transform="pandas")
    table, known = hippo.fit_transform(events), log[log.time <= 40]
    assert_allclose(table["line_sum_10"], known[known.time > 30].groupby("id").line.sum())
    assert_allclose(table["sine_median"], known.groupby("id").sine.median())
    assert_allclose(table["rate_legs0"] * table["since_first"], known.groupby("id").size())
    assert_allclose(table["sign_distinct_all"], 2)


def check_models() -> None:
    X, y = series(), PERIODS > 8
    for member in ("ridge", "shapelets", "forest", "boosting"):
        model = sk_hippo.HiPPOClassifier(members=[member], random_state=0).fit(X[:30], y[:30])
        assert model.score(X[30:], y[30:]) >= 0.9, member


def check_network() -> None:
    """Torch has no wheels for some platforms, so this calls the kernel itself, for one step."""
    kernel, offsets, none = _builds.load_kernel("network"), np.array([0, 1]), np.empty(0)
    # The implicit step of c' = u − c, from 0 and over a time of 1, gives u / 2.
    bands, coefs = np.array([0.0, 0, 1, 0, 0, 0, 1, 0, 1]), np.zeros(1)
    memory = bands, 1.0, np.ones(1), *(np.zeros(size) for size in (128, 256, 32, 32))
    kernel.remember(offsets, 1, memory, np.array([3.0]), coefs, False)
    assert_allclose(coefs, 1.5)

    # A cell of one unit without memory or gate: h = c, and its derivative is that of tanh, 1 − c².
    cell = (
        offsets,
        np.array([1, 0, 0, 1, 2]),
        (none, 0.0, *[none] * 5),
        np.zeros(2),
        np.full(1, 0.5),
    )
    hidden, grad = np.zeros(1), np.zeros(1)
    kernel.forward(*cell, none, none, hidden, np.ones(1), none, none, 0, 2)
    kernel.backward(*cell, none, none, np.ones(1), none, none, np.zeros(1), grad, none, 0, 1, 2)
    assert_allclose([hidden, grad], [[0.5], [0.75]])


def check_registers() -> None:
    """In float32, with whole and cut blocks: that step for 9 coefficients, and their product."""
    kernel, none = _builds.load_kernel("network"), np.empty(0, np.float32)
    weights = np.random.default_rng(0).random((10, 32), np.float32)
    bands = np.array([[0, 0, 1, 0, 0, 0, 1, 0, k] for k in range(9)], np.float32).ravel()
    steps, signals = np.ones(10, np.float32), np.arange(10, dtype=np.float32)
    memory = bands, 1.0, steps, *(np.zeros(size, np.float32) for size in (384, 768, 32, 32))
    features, products, from_hidden, hidden = (np.zeros(n, np.float32) for n in (300, 200, 20, 200))
    cell = np.array([0, 10]), np.array([1, 1, 9, 20, 10]), memory, features, products, from_hidden
    panel = np.concatenate(np.hsplit(weights, 2)).ravel()
    kernel.forward(*cell, signals, hidden, steps, none, panel, 0, 1)
    seen = np.column_stack([steps, np.outer(signals, np.arange(9)) / 2])
    assert_allclose(products.reshape(10, 20), seen @ weights[:, :20], 1e-5)


CHECKS = [
    check_projections,
    check_rolling,
    check_summaries,
    check_events,
    check_models,
    check_network,
    check_registers,
]


def never_called(build: str) -> list[str]:
    """Run the checks on one build, and return the kernels' functions that they did not reach."""
    names = [source.stem for source in EXTENSIONS.glob("[!_]*.py")]
    functions = {
        name: dict(inspect.getmembers(_builds._load(name, build), inspect.isroutine))
        for name in names
    }
    waiting = {f"{name}.{function}" for name in names for function in functions[name]}

    def call(name: str, function: str, *arguments: object) -> object:
        waiting.discard(f"{name}.{function}")
        return functions[name][function](*arguments)

    def watched(name: str, _: str) -> SimpleNamespace:
        return SimpleNamespace(**{own: partial(call, name, own) for own in functions[name]})

    load, _builds._load = _builds._load, watched
    try:
        for check in CHECKS:
            check()
    finally:
        _builds._load = load
    return sorted(waiting)


if __name__ == "__main__":
    sk_hippo.show_config()
    for build in _builds.usable_builds():
        if missed := never_called(build):
            raise SystemExit(f"No check calls {', '.join(missed)}. Add one to {__file__}.")
        print(f"Every kernel gave the right answers in the build {build}.")
