"""Speed of the Dask path: ``python -m benchmarks.distributed.speed``."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks._timing import report, run_sections
from sk_hippo import HiPPOTransformer, SeriesCollection

WORKER_BYTES = 600e6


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
    run_sections([cluster], sys.argv[1:])
