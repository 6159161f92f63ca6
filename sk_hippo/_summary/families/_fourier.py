"""The tables and the memory of ``extensions/_summary_fourier.py``."""

import numpy as np

from sk_hippo._runtime import cached

PAD = 64  # These two are as in the kernel.
_LEAF = 64
_LARGEST_KEPT = 2**17


def aligned(*lengths: int) -> tuple[np.ndarray, ...]:
    """Return float32 arrays that begin at cache lines, so that no vector straddles two."""
    whole = np.empty(sum(lengths) + 16 * len(lengths), np.float32)
    at, arrays = -whole.ctypes.data % 64 // 4, []
    for length in lengths:
        arrays.append(whole[at : at + length])
        at += -(-length // 16) * 16
    return tuple(arrays)


def tables_of(size: int) -> tuple[np.ndarray, ...]:
    """Return, for a size of 2ᵏ or 3·2ᵏ, the kernel's `order`, `turns`, `circle` and `gains`."""
    return _kept_tables(size) if size <= _LARGEST_KEPT else _tables(size)


def _tables(size: int) -> tuple[np.ndarray, ...]:
    m = size // 8
    twos = (m & -m).bit_length() - 1
    radices = [3] * (m % 3 == 0) + [2] * (twos % 2) + [4] * (twos // 2)
    order = np.arange(m, dtype=np.int64).reshape(radices).T.ravel()
    leaf = m
    while leaf > _LEAF:
        leaf //= 4
    # The turns of the first leaf's points, and of each leaf's first point in each eighth.
    points = np.append(order[:leaf], order[::leaf, None] + m * np.arange(3))
    angles = np.outer(points, np.arange(8)) * (-2 * np.pi / size)
    (turns,) = aligned(2 * angles.size)
    turns[:] = np.hstack([np.cos(angles), np.sin(angles)]).ravel()
    order = np.append(order[:leaf], order[::leaf])
    circle = np.full((m, 3, 3), -1, np.float32)  # A pass that joins spans of s has rows s to 2s.
    for span in np.cumprod([1, *radices[:-1]]):
        angles = np.outer(np.arange(span), [1, 2, 3]) * (0.5 * np.pi / span)
        circle[span : 2 * span] = np.dstack([np.cos(angles), -np.sin(angles), np.sin(angles)])
    gains = np.sinc(
        np.arange(-3 * m, 3 * m, dtype=np.float32) / size
    )  # Of a cell; a spline is three.
    return order, turns, circle.ravel(), 1 / (gains * gains * gains)


_kept_tables = cached(_tables)
