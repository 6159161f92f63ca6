"""Sorting, and the numbers that describe a distribution.

The sort is a bitonic network. It has no branch that depends on the data, so the compiler turns it
into vector minima and maxima.

Pythran unrolls a loop whose bounds are constants, and the time to compile grows steeply with the
number of places that assign a variable. So the summary kernels keep long bodies out of such loops.
"""

import numpy as np

SPARE = 8  # Places past its numbers that a work array needs for sorting.
DISTRIBUTION = 11  # Seven quantiles and four L-moments.
ROUNDING = 2.0**-50  # Differences of numbers of size 1 are this far from exact, at most.


def ordered(a: float, b: float) -> tuple[float, float]:
    return min(a, b), max(a, b)


def ordered_four(a: float, b: float, c: float, d: float) -> tuple[float, float, float, float]:
    a1, b1 = ordered(a, b)
    c1, d1 = ordered(c, d)
    least, left = ordered(a1, c1)
    right, most = ordered(b1, d1)
    return least, min(left, right), max(left, right), most


def merge_eight(
    work: np.ndarray,
    at: int,
    rising: bool,
    a: tuple[float, float, float, float],
    b: tuple[float, float, float, float],
) -> None:
    """Write the bitonic sequence a + b to ``work[at:]``, sorted."""
    p0, p4 = ordered(a[0], b[0])
    p1, p5 = ordered(a[1], b[1])
    p2, p6 = ordered(a[2], b[2])
    p3, p7 = ordered(a[3], b[3])
    q0, q2 = ordered(p0, p2)
    q1, q3 = ordered(p1, p3)
    q4, q6 = ordered(p4, p6)
    q5, q7 = ordered(p5, p7)
    r0, r1 = ordered(q0, q1)
    r2, r3 = ordered(q2, q3)
    r4, r5 = ordered(q4, q5)
    r6, r7 = ordered(q6, q7)
    i: int = max(at, 0)
    if rising:
        work[i], work[i + 1], work[i + 2], work[i + 3] = r0, r1, r2, r3
        work[i + 4], work[i + 5], work[i + 6], work[i + 7] = r4, r5, r6, r7
    else:
        work[i], work[i + 1], work[i + 2], work[i + 3] = r7, r6, r5, r4
        work[i + 4], work[i + 5], work[i + 6], work[i + 7] = r3, r2, r1, r0


def four_at(work: np.ndarray, at: int) -> tuple[float, float, float, float]:
    i: int = max(at, 0)
    return work[i], work[i + 1], work[i + 2], work[i + 3]


def exchange(work: np.ndarray, lows: int, highs: int, count: int) -> None:
    """Leave the lesser of each pair in the stretch at `lows`, and the greater at `highs`."""
    low: int = max(lows, 0)
    high: int = max(highs, 0)
    for i in range(count):
        a, b = work[low + i], work[high + i]
        work[low + i] = min(a, b)
        work[high + i] = max(a, b)


def merge(work: np.ndarray, begin: int, end: int, width: int, rising: bool) -> None:
    """Sort a bitonic stretch. If it is shorter than `width`, infinities are taken to follow."""
    gap: int = width // 2
    while gap >= 8:
        right: int = begin + gap
        while right < end:
            left: int = right - gap
            count: int = min(gap, end - right)
            exchange(work, left if rising else right, right if rising else left, count)
            right += 2 * gap
        gap //= 2
    for at in range(begin, end, 8):
        merge_eight(work, at, rising, four_at(work, at), four_at(work, at + 4))


def sort(work: np.ndarray, n: int) -> None:
    """Sort ``work[:n]``, which has no NaN. Runs fall and rise in turn, and the last one rises."""
    size: int = (n + 7) // 8 * 8
    for i in range(n, size):
        work[i] = np.inf
    for at in range(0, size, 8):
        a, b, c, d = four_at(work, at)
        e, f, g, h = four_at(work, at + 4)
        e1, f1, g1, h1 = ordered_four(e, f, g, h)
        rising = at & 8 != 0 or at + 8 == size
        merge_eight(work, at, rising, ordered_four(a, b, c, d), (h1, g1, f1, e1))
    width = 16
    while width < 2 * size:
        begin = 0
        while begin + width // 2 < size:
            end: int = min(begin + width, size)
            merge(work, begin, end, width, begin & width != 0 or end == size)
            begin += width
        width *= 2


def quantile(work: np.ndarray, n: int, level: float) -> float:
    """Interpolate between sorted numbers, as NumPy does by default."""
    place: float = level * (n - 1)
    below: int = int(place)
    return work[below] + (place - below) * (work[min(below + 1, n - 1)] - work[below])


def mean(x: np.ndarray, n: int) -> float:
    """Return the mean of ``x[:n]``; exactly, if they are all equal."""
    first: float = x[0]
    total = 0.0
    for i in range(n):
        total += x[i] - first
    return first + total / n


def distribution(work: np.ndarray, n: int, noise: float, out: np.ndarray, at: int) -> None:
    """Sort ``work[:n]``, and write its `DISTRIBUTION` numbers to ``out[at:]``.

    The L-moments are Hosking's unbiased ones: means against the discrete Legendre polynomials.
    Numbers that are all within `noise` of each other have no spread and so no shape.
    """
    if n == 0:
        return
    centre: float = mean(work, n)
    if not np.isfinite(centre):
        return
    sort(work, n)
    for k, level in enumerate((0.0, 0.1, 0.25, 0.5, 0.75, 0.9, 1.0)):
        out[at + k] = quantile(work, n, level)
    out[at + 7] = centre
    if n < 2:
        return
    if work[n - 1] - work[0] <= noise:
        out[at + 8] = 0.0
        return
    m0 = m1 = m2 = m3 = 0.0
    last: float = n - 1.0
    for i in range(n):
        u: float = 2.0 * np.int32(i) - last
        x: float = work[i] - centre
        m0, m1, m2, m3 = m0 + x, m1 + u * x, m2 + u * u * x, m3 + u * u * u * x
    square: float = float(n) * n
    out[at + 8] = m1 / (n * last)
    if n > 2:
        out[at + 9] = (3.0 * m2 - (square - 1.0) * m0) / (2.0 * (n - 2.0) * m1)
    if n > 3:
        out[at + 10] = (5.0 * m3 / m1 - (3.0 * square - 7.0)) / (2.0 * (n - 2.0) * (n - 3.0))


def largest_size(x: np.ndarray) -> float:
    largest = 0.0
    for i in range(len(x)):
        largest = max(largest, abs(x[i]))
    return largest


def time_noise(t: np.ndarray) -> float:
    """Return how far rounding may have moved the gaps between sorted times."""
    return ROUNDING * max(abs(t[0]), abs(t[len(t) - 1]))


def longest_track(offsets: np.ndarray) -> int:
    longest = 0
    for track in range(len(offsets) - 1):
        longest = max(longest, offsets[track + 1] - offsets[track])
    return longest
