"""Speed and memory of streams, rolling features and Dask: ``python -m benchmarks.streams``."""

import sys
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.polynomial import legendre

from benchmarks._timing import best_times, report, run_sections
from sk_hippo import HiPPOMemory, HiPPOTransformer, RollingHiPPOTransformer, SeriesCollection

CHUNK = 100_000
WORKER_BYTES = 600e6


def chunks() -> None:
    rng = np.random.default_rng(0)
    values, times = rng.normal(size=100 * CHUNK), rng.exponential(size=100 * CHUNK).cumsum()
    hippo = HiPPOTransformer(64).fit(values[None])

    def stream(timed: bool) -> np.ndarray:
        memory = HiPPOMemory(64)
        for first in range(0, len(values), CHUNK):
            part = slice(first, first + CHUNK)
            memory.update(values[part], times[part] if timed else None)
        return memory.coefs

    batches = {
        "even": lambda: hippo.transform(values[None]),
        "uneven": lambda: hippo.transform([pd.Series(values, times, copy=False)]),
    }
    for name, batch in batches.items():
        ours, whole = best_times(partial(stream, name == "uneven"), batch)
        report(
            f"1e7 {name} samples in chunks of 100,000, N=64",
            ours,
            whole / ours,
            "× batch throughput",
            "≥ 0.5",
        )
    memory, peaks = HiPPOMemory(64), []
    tracemalloc.start()
    for n_chunks in (100, 9900):
        for _ in range(n_chunks):
            memory.update(values[:CHUNK])
        peaks.append(tracemalloc.get_traced_memory()[1] / 1024)
    tracemalloc.stop()
    report("Peak memory over 1e7 samples", None, peaks[0], " kB")
    report("Peak memory over 1e9 samples", None, peaks[1], " kB", "flat")


def single() -> None:
    rng = np.random.default_rng(0)
    values, coefs = rng.normal(size=10_000).tolist(), rng.normal(size=32)

    def feed(timed: bool, read: bool) -> None:
        memory = HiPPOMemory(32)
        for i, value in enumerate(values):
            memory.update(value, 0.5 * i if timed else None)
            if read or i == len(values) - 1:
                _ = memory.coefs

    calls = [partial(feed, False, False), partial(feed, True, False), partial(feed, True, True)]
    *ours, point = best_times(
        *calls, lambda: [legendre.legval(0.3, coefs) for _ in values], repeats=3
    )
    rows = [
        ("One update, N=32", "≤ 2"),
        ("The same with a time", "≤ 2"),
        ("The same, reading coefs after each", ""),
    ]
    for (name, target), seconds in zip(rows, ours, strict=True):
        report(name, seconds / len(values), seconds / point, "× legval's time", target)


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
    report("The same, 100,000 rows a window", long, long / short, "× that time", "0.5 to 2")

    # pandas at its best: raw arrays, with the times looked up by row number; timed on 5,000 rows.
    seconds, values = (series.index - series.index[0]).total_seconds().to_numpy(), series.to_numpy()

    def fit(rows: np.ndarray) -> float:
        part = slice(int(rows[0]), int(rows[-1]) + 1)
        return legendre.legfit((seconds[part] - seconds[part][-1]) / 50 + 1, values[part], 7)[0]

    windows = pd.Series(np.arange(5000.0), series.index[:5000]).rolling("100s", min_periods=50)
    peer = 200 * best_times(partial(windows.apply, fit, raw=True), repeats=3)[0]
    report(
        "pandas rolling().apply with legfit, 100 rows", peer, peer / short, "× our time", "≥ 100"
    )


def cluster() -> None:
    import dask.dataframe as dd
    from distributed import Client, LocalCluster

    from sk_hippo import distributed

    n_rows, rng = 10**6, np.random.default_rng(0)
    n_files = int(4 * 2 * WORKER_BYTES / (24 * n_rows))
    with tempfile.TemporaryDirectory() as folder:
        for file in range(n_files):
            ticks = file * 10 * n_rows + rng.integers(1, 10, n_rows).cumsum()
            frame = pd.DataFrame(
                {"id": rng.integers(0, 10, n_rows), "t": ticks, "x": rng.normal(size=n_rows)}
            )
            frame.to_parquet(Path(folder) / f"{file:04}.parquet")
        hippo = HiPPOTransformer().fit(SeriesCollection.from_long(frame, id="id", time="t"))
        options = {"threads_per_worker": 1, "memory_limit": WORKER_BYTES, "dashboard_address": None}
        seconds = []
        for n_workers in (1, 2):
            with LocalCluster(n_workers=n_workers, **options) as local, Client(local):
                table = dd.read_parquet(folder)
                for part in (table.partitions[:4], table):  # The first warms the workers up.
                    start = time.perf_counter()
                    distributed.transform(hippo, part, id="id", time="t").compute()
                seconds.append(time.perf_counter() - start)
    work = f"Dask, {n_files * n_rows * 24 / 1e9:.1f} GB, workers of {WORKER_BYTES / 1e9} GB"
    report(
        f"{work}, one", seconds[0], 1e9 * seconds[0] / (n_files * n_rows), " ns per row", "finishes"
    )
    report(f"{work}, two", seconds[1], seconds[0] / seconds[1], "× one worker", "≥ 1.6")


if __name__ == "__main__":
    run_sections([chunks, single, rolling, cluster], sys.argv[1:])
