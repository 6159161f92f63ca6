"""Speed of rolling features: ``python -m benchmarks.rolling.speed``."""

import sys
from functools import partial

import numpy as np
import pandas as pd
from numpy.polynomial import legendre

from benchmarks._timing import best_times, report, run_sections
from sk_hippo import RollingHiPPOTransformer


def rolling() -> None:
    rng = np.random.default_rng(0)
    series = pd.Series(
        rng.normal(size=10**6), pd.to_datetime(rng.exponential(size=10**6).cumsum(), unit="s")
    )
    calls = [
        partial(RollingHiPPOTransformer(timescale=rows).fit(series).transform, series)
        for rows in (100, 10**5)
    ]
    short, long = best_times(*calls, repeats=3)
    report("Rolling, 1e6 uneven rows, N=8, 100 rows a window", short, 1 / short, " M rows/s")
    report("The same, 100,000 rows a window", long, long / short, "× that time")

    # pandas at its best: raw arrays, with the times looked up by row number; timed on 5,000 rows.
    seconds, values = (series.index - series.index[0]).total_seconds().to_numpy(), series.to_numpy()

    def fit(rows: np.ndarray) -> float:
        part = slice(int(rows[0]), int(rows[-1]) + 1)
        return legendre.legfit((seconds[part] - seconds[part][-1]) / 50 + 1, values[part], 7)[0]

    windows = pd.Series(np.arange(5000.0), series.index[:5000]).rolling("100s", min_periods=50)
    peer = 200 * best_times(partial(windows.apply, fit, raw=True), repeats=3)[0]
    report("pandas rolling().apply with legfit, 100 rows", peer, peer / short, "× our time")


def many_ids() -> None:
    rng, size = np.random.default_rng(0), 100_000
    times = pd.to_datetime(rng.exponential(size=size).cumsum(), unit="s")
    frame = pd.DataFrame({"time": times, "x": rng.normal(size=size)})
    tables = [frame.assign(id=0), frame.assign(id=rng.permutation(size) // 5)]
    for name, params in [
        ("N=8", {"timescale": "12h"}),
        ("LegS", {"measure": "legs"}),
        ("bilinear", {"timescale": "12h", "method": "bilinear"}),
    ]:
        rolling = RollingHiPPOTransformer(time="time", by="id", **params).fit(tables[0])
        one, many = best_times(*(partial(rolling.transform, table) for table in tables))
        work = "Rolling, 20,000 ids of 5 rows, N=8" if name == "N=8" else f"The same, {name}"
        report(work, many, many / one, "× one id of 100,000 rows")


if __name__ == "__main__":
    run_sections([rolling, many_ids], sys.argv[1:])
