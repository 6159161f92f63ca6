"""Speed and size of HiPPOMemory: ``python -m benchmarks.memory.speed``."""

import sys
import tracemalloc
from functools import partial

import numpy as np
import pandas as pd
from numpy.polynomial import legendre

from benchmarks._timing import best_times, report, run_sections
from sk_hippo import HiPPOMemory, HiPPOTransformer

CHUNK = 100_000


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
        )
    memory, peaks = HiPPOMemory(64), []
    tracemalloc.start()
    for n_chunks in (100, 9900):
        for _ in range(n_chunks):
            memory.update(values[:CHUNK])
        peaks.append(tracemalloc.get_traced_memory()[1] / 1024)
    tracemalloc.stop()
    report("Peak memory over 1e7 samples", None, peaks[0], " kB")
    report("Peak memory over 1e9 samples", None, peaks[1], " kB")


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
        "One update, N=32",
        "The same with a time",
        "The same, reading coefs after each",
    ]
    for name, seconds in zip(rows, ours, strict=True):
        report(name, seconds / len(values), seconds / point, "× legval's time")


if __name__ == "__main__":
    run_sections([chunks, single], sys.argv[1:])
