"""Speed and memory of HiPPOTransformer: ``python -m benchmarks.projection.speed [section ...]``.

Everything goes through the public ``transform``, with its validation, after a warm-up call, on one
thread unless a row says otherwise. The peers need the extra ``bench``.
"""

import ctypes
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.polynomial import legendre
from sklearn.preprocessing import StandardScaler

from benchmarks._timing import best_times, report, run_sections
from sk_hippo import HiPPOTransformer, SeriesCollection, datasets

Arrays = list[np.ndarray]


@cache
def compiled_baseline() -> Any:
    source = Path(__file__).with_name("_scalar_recurrence.c")
    with tempfile.TemporaryDirectory() as folder:
        library = f"{folder}/scalar.so"
        flags = ["-O3", "-march=native", "-fno-math-errno", "-shared", "-fPIC"]
        subprocess.run([os.environ.get("CC", "cc"), *flags, source, "-o", library], check=True)
        function = ctypes.CDLL(library).scalar_legs
    array, size = np.ctypeslib.ndpointer(flags="C"), ctypes.c_int64
    function.argtypes = [array, array, array, size, size, array]
    return function


def baseline(values: Arrays, times: Arrays, n_coefs: int) -> Callable[[], None]:
    """Return a call of the scalar recurrence, after checking that it does the real work."""
    offsets, out = np.cumsum([0, *map(len, values)]), np.empty((len(values), n_coefs))
    flat = np.concatenate(times), np.concatenate(values)
    call = partial(compiled_baseline(), *flat, offsets, len(values), n_coefs, out)
    call()
    X = SeriesCollection.from_arrays(values[:5], times[:5])
    ours = HiPPOTransformer(n_coefs, method="bilinear").fit_transform(X)
    np.testing.assert_allclose(out[:5], ours, atol=1e-9)
    return call


def transform(X: Any, n_coefs: int, **params: Any) -> Callable[[], Any]:
    return partial(HiPPOTransformer(n_coefs, **params).fit(X).transform, X)


def uneven(lengths: Any) -> tuple[Arrays, Arrays]:
    rng = np.random.default_rng(0)
    return [rng.normal(size=n) for n in lengths], [
        rng.exponential(size=n).cumsum() for n in lengths
    ]


def ragged_work(n_series: int = 10_000) -> tuple[Arrays, Arrays]:
    return uneven(np.random.default_rng(0).integers(50, 501, n_series))


def long() -> None:
    values, times = uneven([10**6])
    X = SeriesCollection.from_arrays(values, times)
    scalar = best_times(baseline(values, [np.arange(1e6)], 256), baseline(values, times, 256))
    even, timed, sums = best_times(
        transform(values[0][None], 256),
        transform(X, 256),
        lambda: values[0].sum() + times[0].sum(),
        seconds=3,
    )
    (bilinear,) = best_times(transform(X, 256, method="bilinear"))
    report("1e6 even samples, N=256", even, scalar[0] / even, "× the baseline")
    report("1e6 uneven samples, N=256", timed, scalar[1] / timed, "× the baseline")
    report("The same, against summing its values and times", sums, timed / sums, "× their time")
    report("The same, bilinear", bilinear, scalar[1] / bilinear, "× the baseline")
    report("The baseline on that", scalar[1], 1 / scalar[1], " M samples/s")


def ragged() -> None:
    values, times = ragged_work()
    X = SeriesCollection.from_arrays(values, times)
    scalar, bilinear = best_times(baseline(values, times, 32), transform(X, 32, method="bilinear"))
    one, two = best_times(transform(X, 32), transform(X, 32, n_jobs=2), seconds=4)
    report("10,000 uneven series, N=32", one, scalar / one, "× the baseline")
    report("The same, n_jobs=2", two, one / two, "× one thread")
    report("The same, bilinear", bilinear, scalar / bilinear, "× the baseline")
    for measure in ("legt", "lmu", "lagt", "fourier", "fru", "chebyshev"):
        calls = [transform(X, 32, measure=measure, timescale=scale) for scale in (None, 20, 600)]
        worst = max(best_times(*calls, seconds=0))
        report(f"The same, {measure}, slowest timescale", worst, worst / one, "× LegS's time")


def array() -> None:
    rng = np.random.default_rng(0)
    X, matrix = rng.normal(size=(10_000, 1000)), rng.normal(size=(1000, 64))
    ours, product = best_times(transform(X, 64), lambda: X @ matrix)
    report("10,000 × 1,000 array, N=64", ours, ours / product, "× the product's time")


def table() -> None:
    frame = datasets.load_physionet2012()[0]
    keys = {"id": "record_id", "channel": "variable", "time": "minutes"}
    hippo = HiPPOTransformer().fit(SeriesCollection.from_long(frame, **keys))
    ours, sort = best_times(
        lambda: hippo.transform(SeriesCollection.from_long(frame, **keys)),
        lambda: frame.sort_values(list(keys.values())),
        repeats=3,
    )
    report("PhysioNet frame to features, N=32", ours, ours / sort, "× sort_values' time")


def serving() -> None:
    values, times = uneven([200])
    row = values[0][None]
    scale = partial(StandardScaler().fit(np.vstack([row, -row])).transform, row)
    forms = {
        "an array": row,
        "a list": values,
        "timed": SeriesCollection.from_arrays(values, times),
    }
    for name, X in forms.items():
        ours, scaler = best_times(transform(X, 32), scale, seconds=0.5)
        report(f"One 200-sample series, {name}", ours, ours / scaler, "× the scaler's time")


def first_call() -> None:
    """Time the call that builds a measure's matrices. It is cached, so each is timed only once."""
    square = np.random.default_rng(0).normal(size=(1024, 1024))
    (product,) = best_times(lambda: square @ square)
    for timescale, name in (
        (None, "First ZOH call, LegT, N=1,024"),
        (50, "The same with a timescale"),
    ):
        hippo = HiPPOTransformer(1024, measure="legt", method="zoh", timescale=timescale)
        start = time.perf_counter()
        hippo.fit_transform(square[:1])
        seconds = time.perf_counter() - start
        report(name, seconds, seconds / product, "× a matrix product of that size")


def scaling() -> None:
    cases = {
        "samples (1e6 to 1e7)": (uneven([10**6]), uneven([10**7])),
        "series (1e4 to 1e5)": (ragged_work(), ragged_work(100_000)),
    }
    for name, pair in cases.items():
        calls = [transform(SeriesCollection.from_arrays(*one), 32) for one in pair]
        small, large = (best_times(call, seconds=0.5)[0] for call in calls)
        report(f"Ten times the {name}", large, large / small, "× the time")
        tracemalloc.start()
        output = calls[1]().nbytes
        extra = (tracemalloc.get_traced_memory()[1] - output) / 2**20
        tracemalloc.stop()
        report("Its memory beyond the output", None, extra, " MB")


def peers() -> None:
    import pycatch22
    import skfda
    import tsfresh

    values, times = ragged_work()
    (ours,) = best_times(transform(SeriesCollection.from_arrays(values, times), 32))
    positions = [(t - t[0]) / (t[-1] - t[0]) for t in times]
    lengths = list(map(len, values))
    ids, flat = np.arange(len(values)).repeat(lengths), np.concatenate(values)
    frame = pd.DataFrame({"id": ids, "time": np.concatenate(times), "value": flat})
    basis = skfda.representation.basis.BSplineBasis((0, 1), n_basis=32)
    # Ridge keeps the Cholesky solver, its fastest, from failing where a spline has no reading.
    ridge = skfda.misc.regularization.L2Regularization(regularization_parameter=1e-9)
    smoother = skfda.preprocessing.smoothing.BasisSmoother(
        basis, method="cholesky", regularization=ridge, return_basis=True
    )
    minimal = tsfresh.feature_extraction.MinimalFCParameters()
    lists = [one.tolist() for one in values]
    n = 300  # The slow loops are timed on this many series and scaled.
    loops = {
        "A legfit loop": lambda i: legendre.legfit(2 * positions[i] - 1, values[i], 31),
        "scikit-fda's basis smoothing": lambda i: smoother.fit_transform(
            skfda.FDataGrid(values[i], positions[i])
        ),
        "catch22 (ignores the times)": lambda i: pycatch22.catch22_all(lists[i]),
    }
    for name, one in loops.items():
        (seconds,) = best_times(lambda one=one: [one(i) for i in range(n)], repeats=1, seconds=0)
        seconds *= len(values) / n
        report(name, seconds, seconds / ours, "× our time")
    options = {"default_fc_parameters": minimal, "n_jobs": 0, "disable_progressbar": True}
    extract = partial(
        tsfresh.extract_features, frame, column_id="id", column_sort="time", **options
    )
    (seconds,) = best_times(extract, repeats=1, seconds=0)
    report("tsfresh's minimal set (10 features)", seconds, seconds / ours, "× our time")


if __name__ == "__main__":
    run_sections([long, ragged, array, table, serving, scaling, peers, first_call], sys.argv[1:])
