"""Time, memory and size of fits: ``python -m benchmarks.models.speed [section ...]``."""

import pickle
import signal
import sys
import threading
import time
import tracemalloc
import warnings
from functools import partial
from typing import Any

import numpy as np
from sklearn.pipeline import make_pipeline

from benchmarks._timing import best_times, report, run_sections
from benchmarks.models._methods import minirocket
from benchmarks.models.tasks import timed
from sk_hippo import HiPPOClassifier, HiPPORegressor, SeriesCollection
from sk_hippo.datasets import load_physionet2012, load_ucr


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
    """Return series of 30 uneven readings, and their frequencies with some noise."""
    rng = np.random.default_rng(0)
    times, rates = np.sort(rng.random((n_series, 30))), rng.uniform(5, 20, (n_series, 1))
    values = np.sin(rates * times + rng.uniform(0, 7, rates.shape))
    values += 0.5 * rng.normal(size=times.shape)
    return SeriesCollection.from_arrays(values, times), rates[:, 0] + rng.normal(0, 1, n_series)


def fit_time(n_series: int, **params: Any) -> float:
    X, rates = noisy_waves(n_series)
    return timed(lambda: HiPPOClassifier(random_state=0, **params).fit(X, rates > 12))[1]


def growth() -> None:
    fit_time(50)
    before = fit_time(200)
    report("200 series of 30 readings", before, 1, "×")
    for n_series in 2000, 20_000:
        seconds = fit_time(n_series)
        report(f"{n_series:,} series", seconds, seconds / before, "× a tenth as many")
        before = seconds


def threads() -> None:
    """By the wall clock, so it needs two idle cores."""
    X, rates = noisy_waves(3000)
    fits = [partial(HiPPOClassifier(random_state=0, n_jobs=n).fit, X, rates > 12) for n in (1, 2)]
    one, two = best_times(*fits, repeats=2)
    report("`n_jobs=2` on 3,000 series", two, one / two, "× as fast as one thread")


def interrupt() -> None:
    X, rates = noisy_waves(8000)
    delays = []
    for after in 0.5, 1.5, 3, 4.5:
        timer = threading.Timer(after, signal.raise_signal, [signal.SIGINT])
        started = time.perf_counter()
        timer.start()
        try:
            HiPPOClassifier(random_state=0).fit(X, rates > 12)
            timer.cancel()
        except KeyboardInterrupt:
            delays.append(time.perf_counter() - started - after)
    report("Ctrl-C on 8,000 series, the slowest", max(delays), len(delays), " tries")


def sparse() -> None:
    rng = np.random.default_rng(0)
    X = np.where(rng.random((4500, 1, 300)) < 0.02, rng.normal(size=(4500, 10, 300)), np.nan)
    tracemalloc.start()
    with warnings.catch_warnings(action="ignore"):
        HiPPOClassifier(random_state=0).fit(X, np.arange(4500) % 2)
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    report("4,500 series of 300 channels, 2% present", None, peak, " MB at the peak")


def size() -> None:
    X, rates = noisy_waves(2000)
    targets = np.sin(np.outer(rates[:1000], np.linspace(0, 1, 240)))
    for work, model in {
        "2,000 series of 100 classes": HiPPOClassifier().fit(X, rates.argsort().argsort() // 20),
        "1,000 series with 240 targets": HiPPORegressor().fit(X[:1000], targets),
    }.items():
        report(work, None, len(pickle.dumps(model)) / 1e6, " MB stored")


def physionet() -> None:
    from lightgbm import LGBMClassifier

    readings, stays = load_physionet2012()
    y, train = stays.pop("in_hospital_death").to_numpy(), np.arange(len(stays)) % 5 > 0

    def by_hand() -> None:
        values = readings.groupby(["record_id", "variable"], observed=True)["value"]
        table = values.agg(["mean", "min", "max", "first", "last", "std", "count"]).unstack()
        table = np.hstack([table.reindex(stays.index), stays])
        trees = LGBMClassifier(n_jobs=1, verbose=-1)
        trees.fit(table[train], y[train]).predict_proba(table[~train])

    def ours() -> None:
        keys = {"id": "record_id", "time": "minutes", "channel": "variable", "value": "value"}
        X = SeriesCollection.from_long(readings, **keys, ids=stays.index).to_frame().join(stays)
        HiPPOClassifier(random_state=0).fit(X[train], y[train]).predict_proba(X[~train])

    other, own = timed(by_hand)[1], timed(ours)[1]
    report("PhysioNet, one fold", own, own / other, "× pandas with LightGBM's defaults")


if __name__ == "__main__":
    run_sections([serving, growth, threads, interrupt, sparse, size, physionet], sys.argv[1:])
