"""Speed and memory of HiPPOClassifier: ``python -m benchmarks.models.speed [section ...]``."""

import resource
import sys
import time
from functools import partial

import numpy as np
from sklearn.pipeline import make_pipeline

from benchmarks._timing import best_times, run_sections
from benchmarks.multiscale.accuracy import minirocket
from sk_hippo import HiPPOClassifier, SeriesCollection
from sk_hippo.datasets import load_ucr


def serving() -> None:
    for name in "GunPointAgeSpan", "CricketX":
        (X, y), _ = load_ucr(name)
        X = np.swapaxes(X, 1, 2).copy()
        ours = HiPPOClassifier(channels_first=True, random_state=0).fit(X, y)
        peer = make_pipeline(*minirocket(0)).fit(X, y)
        own, other = best_times(*(partial(model.predict, X[:1]) for model in (ours, peer)))
        work = f"`predict` on one series of {name}"
        print(f"| {work} | {1e3 * own:.1f} ms | {own / other:.1f}× MiniRocket with its ridge |")


def noisy_waves(n_series: int) -> tuple[SeriesCollection, np.ndarray]:
    """Return series of 200 uneven readings, whose frequency decides their label but for noise."""
    rng = np.random.default_rng(0)
    times, rates = np.sort(rng.random((n_series, 200))), rng.uniform(10, 40, (n_series, 1))
    values = np.sin(rates * times + rng.uniform(0, 7, rates.shape)) + rng.normal(size=times.shape)
    return SeriesCollection.from_arrays(values, times), rates[:, 0] + rng.normal(
        0, 4, n_series
    ) > 25


def growth() -> None:
    """Peak memory is the whole process's, as Linux counts it."""
    seconds = []
    for n_series in 10_000, 100_000:
        X, y = noisy_waves(n_series)
        started = time.process_time()
        HiPPOClassifier(random_state=0).fit(X, y)
        seconds.append(time.process_time() - started)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        result = f"{seconds[-1] / seconds[0]:.1f}× the time; {peak:.1f} GB at the peak"
        print(
            f"| `fit` on {n_series:,} series of 200 readings | {seconds[-1]:.0f} s | {result} |",
            flush=True,
        )


if __name__ == "__main__":
    run_sections([serving, growth], sys.argv[1:])
