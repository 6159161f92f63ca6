"""From the user's data to LegS features: ``python -m benchmarks.parse.speed [section ...]``."""

import os
import sys
import time
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import _timing
from benchmarks._timing import report, run_sections
from sk_hippo import HiPPOTransformer, SeriesCollection

os.environ["POLARS_MAX_THREADS"] = "1"  # Read once, when polars is imported.

STATISTICS = ["mean", "std", "min", "max", "first", "last", "count"]
N_ROWS, N_IDS = 10**7, 50_000

best_times = partial(_timing.best_times, clock=time.process_time)


def features(table: object) -> np.ndarray:
    return HiPPOTransformer().fit_transform(SeriesCollection.from_long(table, id="id", time="time"))


def with_pandas(table: pd.DataFrame) -> pd.DataFrame:
    """The peers do not sort, so on shuffled rows their first and last are not those in time."""
    return table.groupby("id")["x"].agg(STATISTICS)


def with_polars(table: Any, by: Any = "id") -> Any:
    import polars as pl

    return table.group_by(by).agg(getattr(pl.col("x"), x)().alias(x) for x in STATISTICS)


def tables() -> None:
    import polars as pl

    rng = np.random.default_rng(0)
    start = np.datetime64("2025-01-01", "us")
    columns = {
        "id": rng.integers(0, N_IDS, N_ROWS),
        "time": start + rng.integers(0, 30 * 86_400 * 10**6, N_ROWS),
        "x": rng.normal(size=N_ROWS),
    }
    in_time = columns | {"time": np.sort(columns["time"])}
    for name, given in [("shuffled", columns), ("in time order", in_time)]:
        frame, other = pd.DataFrame(given), pl.DataFrame(given)
        ours, peer, ours_too, other_peer = best_times(
            partial(features, frame),
            partial(with_pandas, frame),
            partial(features, other),
            partial(with_polars, other),
            repeats=3,
        )
        report(f"1e7 rows of 50,000 ids, {name}", ours, ours / peer, "× pandas' `groupby`")
        report("The same from polars", ours_too, ours_too / other_peer, "× its `group_by`")


def one_case() -> None:
    """Reading alone, against the peers' statistics for each channel."""
    import polars as pl

    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"id": "new", "time": pd.date_range("2025", periods=300, freq="h")})
    frame = frame.assign(
        test=rng.choice([f"test{i}" for i in range(30)], 300), x=rng.normal(size=300)
    )
    other, by = pl.from_pandas(frame), ["id", "test"]
    read = partial(SeriesCollection.from_long, id="id", time="time", channel="test")
    ours, peer, ours_too, other_peer = best_times(
        partial(read, frame),
        lambda: frame.groupby(by)["x"].agg(STATISTICS),
        partial(read, other),
        partial(with_polars, other, by),
    )
    report("`from_long` alone, on one case's 300 rows", ours, ours / peer, "× pandas' `groupby`")
    report("The same from polars", ours_too, ours_too / other_peer, "× its `group_by`")


def lists() -> None:
    import polars as pl

    rng = np.random.default_rng(0)
    values = [rng.normal(size=n) for n in rng.integers(50, 150, 10_000)]
    times = [rng.exponential(size=len(one)).cumsum() for one in values]
    transform = HiPPOTransformer().fit(values).transform
    steps, timed = (SeriesCollection.from_arrays(values, x) for x in (None, times))
    as_pandas = [pd.Series(one, own) for one, own in zip(values, times, strict=True)]
    as_floats, as_polars = [one.tolist() for one in values], list(map(pl.Series, values))
    for work, call, collection in [
        ("10,000 arrays of 50 to 150 values", lambda: transform(values), steps),
        (
            "The same with a list of times",
            lambda: transform(SeriesCollection.from_arrays(values, times)),
            timed,
        ),
        ("The same as pandas Series", lambda: transform(as_pandas), timed),
        ("The values as polars Series", lambda: transform(as_polars), steps),
        ("The values as lists of Python floats", lambda: transform(as_floats), steps),
    ]:
        ours, ready = best_times(call, partial(transform, collection))
        report(work, ours, ours / ready, "× a collection")


if __name__ == "__main__":
    run_sections([tables, one_case, lists], sys.argv[1:])
