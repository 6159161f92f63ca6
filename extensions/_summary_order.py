"""Sorting, and the numbers that describe a distribution.

Neither half of the sort has a branch that depends on a comparison. Partitions cut the numbers into
short stretches, and a bitonic network sorts those. It also takes over where a partition is
lopsided, as among many ties, so the worst case is n log² n.
"""

import numpy as np

NETWORK = 64  # The most numbers that are sorted without a partition.
SPARE = 8  # Places past its numbers that a work array needs for sorting.
DISTRIBUTION = 11  # Seven quantiles and four L-moments.
ROUNDING = 2.0**-50  # Differences of numbers of size 1 are this far from exact, at most.


def ordered(a: float, b: float) -> tuple[float, float]:
    return min(a, b), max(a, b)


def sort_fours(work: np.ndarray, begin: int, size: int) -> None:
    """Make every eight numbers rise for four and then fall."""
    for at in range(size // 4):
        i: int = max(begin + 4 * at, 0)
        a, b = ordered(work[i], work[i + 1])
        c, d = ordered(work[i + 2], work[i + 3])
        least, left = ordered(a, c)
        right, most = ordered(b, d)
        low, high = ordered(left, right)
        if at & 1:
            work[i], work[i + 1], work[i + 2], work[i + 3] = most, high, low, least
        else:
            work[i], work[i + 1], work[i + 2], work[i + 3] = least, low, high, most


def merge_eights(work: np.ndarray, begin: int, size: int, width: int) -> None:
    """Sort every eight numbers, which are bitonic, in the direction of their run."""
    last_run: int = (size - 1) & -width
    for at in range(size // 8):
        i: int = max(begin + 8 * at, 0)
        p0, p4 = ordered(work[i], work[i + 4])
        p1, p5 = ordered(work[i + 1], work[i + 5])
        p2, p6 = ordered(work[i + 2], work[i + 6])
        p3, p7 = ordered(work[i + 3], work[i + 7])
        q0, q2 = ordered(p0, p2)
        q1, q3 = ordered(p1, p3)
        q4, q6 = ordered(p4, p6)
        q5, q7 = ordered(p5, p7)
        r0, r1 = ordered(q0, q1)
        r2, r3 = ordered(q2, q3)
        r4, r5 = ordered(q4, q5)
        r6, r7 = ordered(q6, q7)
        if 8 * at & width or 8 * at >= last_run:
            work[i], work[i + 1], work[i + 2], work[i + 3] = r0, r1, r2, r3
            work[i + 4], work[i + 5], work[i + 6], work[i + 7] = r4, r5, r6, r7
        else:
            work[i], work[i + 1], work[i + 2], work[i + 3] = r7, r6, r5, r4
            work[i + 4], work[i + 5], work[i + 6], work[i + 7] = r3, r2, r1, r0


def exchange(work: np.ndarray, begin: int, size: int, width: int, gap: int) -> None:
    """Order the pairs that are `gap` apart within each run. Infinities are taken to follow."""
    last_run: int = (size - 1) & -width
    left = 0
    while left + gap < size:
        rising: int = int(left & width != 0 or left >= last_run)
        low: int = max(begin + left + gap - gap * rising, 0)
        high: int = max(begin + left + gap * rising, 0)
        for i in range(min(gap, size - gap - left) // 8 * 8):
            a, b = ordered(work[low + i], work[high + i])
            work[low + i] = a
            work[high + i] = b
        left += 2 * gap


def network(work: np.ndarray, begin: int, n: int) -> None:
    """Sort `n` numbers and those that fill their last eight, which must be no smaller.

    Runs fall and rise in turn, and the last one rises.
    """
    size: int = (n + 7) // 8 * 8
    sort_fours(work, begin, size)
    width = 8
    while width < 2 * size:
        gap: int = width // 2
        while gap >= 8:
            exchange(work, begin, size, width, gap)
            gap //= 2
        merge_eights(work, begin, size, width)
        width *= 2


def partition(work: np.ndarray, begin: int, end: int) -> int:
    """Move the numbers below a likely median to the front; return where the others begin."""
    first: int = max(begin, 0)
    sixth: int = (end - begin) // 6
    low, high = ordered(work[first + sixth], work[first + 5 * sixth])
    pivot: float = max(low, min(high, work[first + 3 * sixth]))
    split: int = first
    for i in range(end - first):
        number: float = work[first + i]
        work[first + i] = work[max(split, 0)]
        work[max(split, 0)] = number
        split += int(number < pivot)
    return split


def sort(work: np.ndarray, first: int, n: int) -> None:
    """Sort the `n` numbers from `first` on, which are not NaN."""
    at: int = max(first, 0)
    past: int = max(first + n, 0)
    for i in range(SPARE):
        work[past + i] = np.inf
    if n <= 2:
        work[at], work[at + 1] = ordered(work[at], work[at + 1])
    elif n <= 4:
        sort_fours(work, at, 4)
    elif n <= NETWORK:
        network(work, at, n)
    else:
        sort_long(work, at, past)


def sort_long(work: np.ndarray, first: int, last: int) -> None:
    begin, ends = first, [last]
    while ends:
        end: int = ends[-1]
        split: int = partition(work, begin, end) if end - begin > NETWORK else begin
        if min(split - begin, end - split) > (end - begin) // 32:
            ends.append(split)
        else:
            network(work, begin, end - begin)
            begin = ends.pop()


def quantile(work: np.ndarray, n: int, level: float) -> float:
    """Interpolate between sorted numbers, as NumPy does by default."""
    place: float = level * (n - 1)
    below: int = max(int(place), 0)
    return work[below] + (place - below) * (work[max(min(below + 1, n - 1), 0)] - work[below])


def mean(x: np.ndarray, n: int) -> float:
    """Return the mean of ``x[:n]``; exactly, if they are all equal."""
    first: float = x[0]
    total = 0.0
    for i in range(n):
        total += x[i] - first
    return first + total / n


def extremes(x: np.ndarray, n: int) -> tuple[float, float]:
    least: float = x[0]
    most: float = x[0]
    for i in range(n):
        least = min(least, x[i])
        most = max(most, x[i])
    return least, most


def quantiles(work: np.ndarray, n: int, out: np.ndarray, at: int) -> None:
    """Sort ``work[:n]``, and write its seven quantiles to ``out[at:]``."""
    to: int = max(at, 0)
    sort(work, 0, n)
    out[to], out[to + 6] = work[0], work[n - 1]
    for k, level in enumerate((0.1, 0.25, 0.5, 0.75, 0.9)):
        out[to + 1 + k] = quantile(work, n, level)


def distribution(
    work: np.ndarray, n: int, noise: float, sorts: bool, out: np.ndarray, at: int
) -> None:
    """Write the `DISTRIBUTION` numbers of ``work[:n]`` to ``out[at:]``, or those that need no sort.

    The L-moments are Hosking's unbiased ones: means against the discrete Legendre polynomials.
    Numbers that are all within `noise` of each other have no spread and so no shape.
    """
    if n == 0:
        return
    centre: float = mean(work, n)
    if not np.isfinite(centre):
        return
    out[at + 7] = centre
    if not sorts:
        out[at], out[at + 6] = extremes(work, n)
        return
    quantiles(work, n, out, at)
    if n < 2:
        return
    if work[n - 1] - work[0] <= noise:
        out[at + 8] = 0.0
        return
    m0 = m1 = m2 = m3 = 0.0
    last: float = n - 1.0
    u: float = -last
    for i in range(n):
        x: float = work[i] - centre
        m0, m1, m2, m3 = m0 + x, m1 + u * x, m2 + u * u * x, m3 + u * u * u * x
        u += 2.0
    square: float = float(n) * n
    out[at + 8] = m1 / (n * last)
    if n > 2:
        out[at + 9] = (3.0 * m2 - (square - 1.0) * m0) / (2.0 * (n - 2.0) * m1)
    if n > 3:
        out[at + 10] = (5.0 * m3 / m1 - (3.0 * square - 7.0)) / (2.0 * (n - 2.0) * (n - 3.0))


def deviation(x: np.ndarray, n: int) -> float:
    """Return the standard deviation of ``x[:n]``."""
    centre: float = mean(x, n)
    squares = 0.0
    for i in range(n):
        squares += (x[i] - centre) * (x[i] - centre)
    return np.sqrt(squares / n)


def largest_size(x: np.ndarray) -> float:
    largest = 0.0
    for i in range(len(x)):
        largest = max(largest, abs(x[i]))
    return largest


def time_noise(t: np.ndarray) -> float:
    """Return how far rounding may have moved the gaps between sorted times."""
    return ROUNDING * max(abs(t[0]), abs(t[len(t) - 1]))
