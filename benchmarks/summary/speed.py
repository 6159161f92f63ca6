"""Speed of the summary features: ``python -m benchmarks.summary.speed [section ...]``."""

import sys
import tracemalloc
import warnings

import numpy as np
import pandas as pd

from benchmarks._physionet import collect
from benchmarks._timing import best_times, report, run_sections
from sk_hippo import SeriesCollection, SummaryHiPPOTransformer
from sk_hippo.datasets import load_physionet2012

NO_PERIOD = ["curve", "recent", "values", "changes", "timing", "parts"]


def walks(n_series: int, shortest: int = 50, longest: int = 500) -> tuple[list, list]:
    """Return the values and times of random walks, read at the events of a Poisson process."""
    rng = np.random.default_rng(0)
    lengths = rng.permutation(np.linspace(shortest, longest, n_series).round().astype(int))
    times = [rng.exponential(size=n).cumsum() for n in lengths]
    return [rng.normal(size=n).cumsum() for n in lengths], times


def transform(X: SeriesCollection, families: object = None, features: object = None):
    summary = SummaryHiPPOTransformer(families=families, features=features).fit(X)
    return lambda: summary.transform(X)


def without_period() -> None:
    import kymora

    for n, *lengths in (2000, 50, 500), (4000, 50, 50), (1000, 500, 500):
        values, times = walks(n, *lengths)
        flat, offsets = np.concatenate(values), np.cumsum([0, *map(len, values)])
        ours, theirs = best_times(
            transform(SeriesCollection.from_arrays(values, times), NO_PERIOD),
            lambda flat=flat, offsets=offsets: kymora.extract_features_ragged(
                flat, offsets, profile="extended", n_jobs=1
            ),
        )
        readings = " to ".join(map(str, sorted(set(lengths))))
        work = f"All but `period`, {readings} readings"
        report(work, ours / n, theirs / ours, "× kymora's `extended`")


def all_families() -> None:
    from tsfresh.feature_extraction import EfficientFCParameters, extract_features

    n, X = 60, SeriesCollection.from_arrays(*walks(60))
    table, settings = X.to_long()[["id", "time", "value"]], EfficientFCParameters()
    options = {"column_id": "id", "column_sort": "time", "n_jobs": 0, "disable_progressbar": True}
    with warnings.catch_warnings(action="ignore"):
        (theirs,) = best_times(lambda: extract_features(table, settings, **options), repeats=1)
    even = SeriesCollection.from_arrays(walks(n)[0])
    ours, on_grid, one = best_times(transform(X), transform(even), transform(even[:1]))
    report("All families", ours / n, theirs / ours, "× tsfresh's efficient set")
    report("All families, even times", on_grid / n, theirs / on_grid, "× the same")
    report("The same, one series a call", one, theirs / n / one, "× the same")


def period() -> None:
    import nifty_ls

    n, (values, times) = 100, walks(100)

    def search() -> None:
        for t, x in zip(times, values, strict=True):
            duration, short = np.ptp(t), np.quantile(np.diff(t), 0.1, method="lower")
            top = min(8 * duration / short, 16384)
            grid = {"fmin": 0.5 / duration, "fmax": top / duration, "Nf": int(3 * top)}
            nifty_ls.lombscargle(t, x, **grid, nthreads=1).power.argmax()

    ours, theirs = best_times(
        transform(SeriesCollection.from_arrays(values, times), "period"), search, repeats=3
    )
    report("`period` alone", ours / n, theirs / ours, "× nifty-ls on the same frequencies")

    rng, start = np.random.default_rng(0), pd.Timestamp("2010-01-01").as_unit("ns")
    dates = [start + pd.to_timedelta(np.sort(rng.uniform(0, 3650, len(x))), "D") for x in values]
    close = [own[:1].append(own[:1] + pd.Timedelta(1, "ns")).append(own[2:]) for own in dates]
    usual, pinched = best_times(
        *(transform(SeriesCollection.from_arrays(values, own), "period") for own in (dates, close))
    )
    work = "The same over ten years, with two readings 1 ns apart"
    report(work, pinched / n, pinched / usual, "× the time without them")


def period_share() -> None:
    n, X = 300, SeriesCollection.from_arrays(*walks(300))
    alone, others = best_times(transform(X, "period"), transform(X, NO_PERIOD))
    report("`period` alone", alone / n, alone / others, "× the time of the other families")


def chosen() -> None:
    readings, stays = load_physionet2012()
    X = collect(readings, stays.index)[:2000]
    names = SummaryHiPPOTransformer().fit(X).get_feature_names_out()
    ten = np.random.default_rng(0).choice(names, 10, replace=False)
    calls = [transform(own, features=features) for own in (X, X[:1]) for features in (None, ten)]
    every, few, one_every, one_few = best_times(*calls, repeats=3)
    report(
        "Ten of a PhysioNet stay's 7,326 features", few / len(X), few / every, "× the time of all"
    )
    report("The same, one stay a call", one_few, one_few / one_every, "× the time of all")


def growth() -> None:
    for name, families, n in ("All but `period`", NO_PERIOD, 500), ("All families", None, 60):
        sets = walks(n), walks(10 * n), walks(n, 500, 5000)
        calls = [transform(SeriesCollection.from_arrays(*own), families) for own in sets]
        base, more, longer = best_times(*calls, repeats=5)
        report(f"{name}, ten times the series", more / n / 10, more / base, "× the time")
        report(f"{name}, ten times the length", longer / n, longer / base, "× the time")


def memory() -> None:
    for n in 1000, 10_000:
        call = transform(SeriesCollection.from_arrays(*walks(n)))
        tracemalloc.start()
        output = call().nbytes
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        work = f"NumPy's memory beyond input and output, {n:,} series"
        report(work, None, (peak - output) / 1e6, " MB")


if __name__ == "__main__":
    sections = [
        without_period,
        all_families,
        period,
        period_share,
        chosen,
        growth,
        memory,
    ]
    run_sections(sections, sys.argv[1:])
