"""The counting pass and the small sorts, against NumPy's stable sort."""

import importlib
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sk_hippo._ragged import _tracks, group_rows, sorting_order
from sk_hippo._runtime import _builds

TIMES = {
    "all of int64": lambda rng, n: rng.integers(-(2**63), 2**63 - 1, n, endpoint=True),
    "ties": lambda rng, n: rng.integers(0, 7, n),
    "bursts": lambda rng, n: 10**15 * rng.integers(0, 3, n) + rng.integers(0, 10**4, n),
    "falling": lambda rng, n: -np.arange(n),
    "signed zeros": lambda rng, n: rng.choice([-1.5, -0.0, 0.0, 2.0], n),
    "all of float64": lambda rng, n: rng.normal(size=n) * 10.0 ** rng.integers(-320, 300, n),
}


def check(times, n_groups, dtype):
    rng = np.random.default_rng(1)
    groups, values = (
        rng.integers(0, n_groups, len(times)),
        rng.normal(size=len(times)).astype(dtype),
    )
    order = np.lexsort((times, groups))
    assert_array_equal(sorting_order(groups, times), order)
    assert_array_equal(sorting_order(groups * 2**40, times), order)
    sorted_values, sorted_times, offsets = group_rows(groups, n_groups + 1, times, [values])
    assert_array_equal(sorted_values, values[order], strict=True)
    assert_array_equal(sorted_times, times[order], strict=True)
    assert_array_equal(offsets, groups[order].searchsorted(np.arange(n_groups + 2)))


@pytest.mark.parametrize("kind", TIMES)
def test_rows_are_sorted_stably(build, kind, monkeypatch):
    monkeypatch.setattr(_tracks, "_ROWS_PER_CALL", 1000)
    for n_rows, n_groups in [(0, 1), (25, 1), (9000, 1), (9000, 40), (3000, 900)]:
        for dtype in (np.float32, np.float64):
            check(TIMES[kind](np.random.default_rng(0), n_rows), n_groups, dtype)


@pytest.mark.parametrize("kind", TIMES)
def test_the_kernel_also_runs_as_plain_python(kind, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "extensions")
    monkeypatch.setattr(_builds, "_load", lambda name, build: importlib.import_module(name))
    check(TIMES[kind](np.random.default_rng(0), 300), 2, np.float64)
