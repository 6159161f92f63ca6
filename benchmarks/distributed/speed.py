"""Speed of the Dask path: ``python -m benchmarks.distributed.speed [number of files]``."""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
from distributed import Client, LocalCluster, get_client

from benchmarks._timing import report, run_sections
from benchmarks.parse.speed import with_polars
from sk_hippo import HiPPOTransformer, SeriesCollection, distributed

WORKER_BYTES = 600e6
ROWS_PER_FILE = 10**6
# Four times the memory of two workers, at 24 bytes a row.
N_FILES = int(sys.argv[1]) if sys.argv[1:] else int(4 * 2 * WORKER_BYTES / (24 * ROWS_PER_FILE))


def write_files(folder: Path) -> pd.DataFrame:
    """Write a log of ten series, in order of time; return its last file."""
    n, rng = ROWS_PER_FILE, np.random.default_rng(0)
    for file in range(N_FILES):
        ticks = file * 10 * n + rng.integers(1, 10, n).cumsum()
        frame = pd.DataFrame({"id": rng.integers(0, 10, n), "t": ticks, "x": rng.normal(size=n)})
        frame.to_parquet(folder / f"{file:04}.parquet")
    return frame


def clocks() -> np.ndarray:
    """Return the time on the wall, and the processor time of the scheduler and the workers."""
    workers = get_client().run(time.process_time).values()
    return np.array([time.perf_counter(), time.process_time() + sum(workers)])


def seconds(job: Callable[[dd.DataFrame], dd.DataFrame], table: dd.DataFrame) -> np.ndarray:
    for part in table.partitions[:2], table:  # The first warms the workers up.
        start = clocks()
        job(part).compute()
    return clocks() - start


def seconds_of_polars(folder: str) -> float:
    """Its streaming engine computes seven statistics per id, on one thread."""
    import polars as pl

    start = time.perf_counter()
    with_polars(pl.scan_parquet(f"{folder}/*.parquet")).collect(engine="streaming")
    return time.perf_counter() - start


def cluster() -> None:
    def features(table: dd.DataFrame) -> dd.DataFrame:
        return distributed.transform(hippo, table, id="id", time="t")

    def only_read(table: dd.DataFrame) -> dd.DataFrame:
        return table.map_partitions(lambda frame: frame[:0].copy())

    options = {"threads_per_worker": 1, "memory_limit": WORKER_BYTES, "dashboard_address": None}
    with tempfile.TemporaryDirectory() as folder:
        sample = SeriesCollection.from_long(write_files(Path(folder)), id="id", time="t")
        hippo = HiPPOTransformer().fit(sample)
        with LocalCluster(n_workers=1, **options) as local, Client(local):
            (reading, reading_work), (one, work) = (
                seconds(job, dd.read_parquet(folder)) for job in (only_read, features)
            )
        with LocalCluster(n_workers=2, **options) as local, Client(local):
            two, _ = seconds(features, dd.read_parquet(folder))
        peer = seconds_of_polars(folder)
    per_row = 1e9 / (N_FILES * ROWS_PER_FILE)
    report("Only reading the files, one worker", reading, reading * per_row, " ns per row")
    report("Features, one worker", one, one * per_row, " ns per row")
    report("The same", None, one / reading, "× only reading")
    report("Only reading, in processor time", reading_work, reading_work * per_row, " ns per row")
    report("Features, in processor time", work, work / reading_work, "× only reading")
    report("Features, two workers", two, one / two, "× one worker")
    report("polars' streaming `group_by`, seven statistics", peer, peer / one, "× one worker")


if __name__ == "__main__":
    run_sections([cluster], [])
