"""Speed and memory of features at cut-offs: ``python -m benchmarks.series.as_of``."""

import sys
import tracemalloc

import numpy as np
import pandas as pd
from numpy.polynomial import legendre

from benchmarks._timing import best_times, report, run_sections
from sk_hippo import HiPPOTransformer, SeriesCollection

N_IDS, N_CUTOFFS, N_COEFS = 10_000, 100, 8
START, LOOKBACK = pd.Timestamp("2024-01-01"), pd.Timedelta("90D")


def events(n_readings: int) -> tuple[pd.DataFrame, pd.Series]:
    """Return a year of readings for each id, and its cut-offs in the last nine months."""
    rng = np.random.default_rng(0)

    def dates(size: int, first_day: int) -> pd.DatetimeIndex:
        return START + pd.to_timedelta(rng.integers(first_day * 86400, 365 * 86400, size), "s")

    ids = np.arange(N_IDS).repeat(n_readings)
    frame = pd.DataFrame({"id": ids, "time": dates(len(ids), 0), "x": rng.normal(size=len(ids))})
    index = pd.Index(np.arange(N_IDS).repeat(N_CUTOFFS), name="id")
    return frame, pd.Series(dates(len(index), 90), index)


def speed() -> None:
    frame, cutoffs = events(200)

    def ours() -> np.ndarray:
        X = SeriesCollection.from_long(frame, id="id", time="time")
        return HiPPOTransformer(N_COEFS).fit_transform(X.as_of(cutoffs, lookback=LOOKBACK))

    # The loop is timed on 20 ids and scaled. Each id's readings are sorted and indexed once.
    share = 20 / N_IDS
    few, their_cutoffs = frame[frame["id"] < 20], cutoffs[cutoffs.index < 20]

    def loop() -> list[np.ndarray]:
        features = []
        for id, rows in few.groupby("id"):
            series = rows.set_index("time")["x"].sort_index()
            for cutoff in their_cutoffs[id]:
                window = series.loc[cutoff - LOOKBACK : cutoff]
                ages = (cutoff.to_datetime64() - window.index.values) / LOOKBACK.to_timedelta64()
                features.append(legendre.legfit(1 - 2 * ages, window.values, N_COEFS - 1))
        return features

    seconds, peer = best_times(ours, loop, repeats=3)
    report(
        "Table to features, 90-day lookback, N=8",
        seconds,
        seconds * 1e6 / len(cutoffs),
        " µs a cut-off",
    )
    report("A pandas loop of slices and legfit", peer / share, peer / share / seconds, "× our time")


def memory() -> None:
    for n_readings in (100, 1000):
        frame, cutoffs = events(n_readings)
        X = SeriesCollection.from_long(frame, id="id", time="time")
        tracemalloc.start()
        known = X.as_of(cutoffs)
        held = tracemalloc.get_traced_memory()[0]
        features = HiPPOTransformer(N_COEFS).fit_transform(known)
        peak = tracemalloc.get_traced_memory()[1] - features.nbytes
        tracemalloc.stop()
        report(f"Held by as_of, {n_readings:,} readings an id", None, held / 1e6, " MB")
        report("Peak of fit_transform beyond its output", None, peak / 1e6, " MB")


if __name__ == "__main__":
    run_sections([speed, memory], sys.argv[1:])
