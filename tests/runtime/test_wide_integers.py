"""Kernels count beyond 2³¹. C's ``long``, which Pythran uses, does not on Windows.

Tracks are put behind 2³¹ zeros. Those are never touched, so they take addresses but no memory.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sk_hippo._runtime import load_kernel

FAR = 2**31 + 8
TIMES = np.array([0.0, 1.0, 3.0, 4.0])  # With the values 1 + 2t.
OFFSETS = FAR + np.array([0, 4])


def far(values):
    values = np.asarray(values)
    try:
        padded = np.zeros(FAR + len(values), values.dtype)
    except MemoryError:
        pytest.skip("This system does not grant 17 GB of addresses.")
    padded[FAR:] = values
    return padded


def test_rows_are_grouped_and_sorted(build):
    kernel, keys, items = load_kernel("grouping"), far([0] * 40), far([0] * 40)
    wanted = np.random.default_rng(0).permutation(40) << 40
    kernel.scatter(np.zeros(40, int), wanted, np.arange(40), OFFSETS[:1].copy(), keys, items)
    kernel.sort_stretches(keys, items, FAR + np.array([0, 40]))
    assert_array_equal(items[FAR:], np.argsort(wanted))


@pytest.mark.parametrize("timed", [True, False])
def test_moments_are_those_of_a_line(build, timed):
    times = np.linspace(0, 1, 5000) ** 1.5 if timed else np.arange(5000.0)
    tracks = far(times) if timed else np.empty(0), far(times / times[-1])
    window, out = (times[:1], times[-1:], times[-1:]), np.empty(10)
    # With these, the nine jumps of each slab are its first moment and eight zeros, at its middle.
    table = np.r_[np.full(9, 0.5), 1.0, np.zeros(80)]
    load_kernel("moments").track_moments(
        *tracks, FAR + np.array([0, 5000]), *window, 0, table, table, out
    )
    assert_allclose(out[:2], 1)
    assert_allclose(out[2], 0, atol=1e-9)


def test_steps_are_made(build):
    rates, inputs, _, levels = load_kernel("recurrences").make_steps(
        far(TIMES), far(1 + 2 * TIMES), OFFSETS, TIMES[:1], TIMES[-1:], np.ones(1), False, 2
    )
    assert_allclose(1 / rates[:3], np.diff(TIMES))
    assert_allclose(inputs[:3] + levels, 1 + 2 * TIMES[1:])


def test_queries_find_their_readings(build):
    afters = np.empty(2, int)
    load_kernel("rolling").count_known(
        far(TIMES), OFFSETS, np.array([0.5, 3.0]), np.array([0, 2]), True, afters
    )
    assert_array_equal(afters - FAR, [1, 3])


def test_tracks_are_put_on_a_grid(build):
    grid, means, zero = far(np.zeros(5, np.float32)), np.empty(1, np.float32), np.zeros(1)
    tracks = far(TIMES), far(1 + 2 * TIMES), OFFSETS, zero, TIMES[-1:]
    load_kernel("multiscale_grid").project(
        *tracks, zero, zero + 1, FAR + np.array([0, 5]), grid, means
    )
    assert_allclose(grid[FAR:] + means, [1, 3, 5, 7, 9], 1e-6)
