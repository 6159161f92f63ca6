"""A float32 Fourier transform of grids that are zero after their first three eighths.

It is inside the kernel so that a grid is searched while it is still in the cache, and with the
build's widest vectors. With M = size / 8, bin 8k + l is bin k of the M-point transform of

    v[r] = exp(−2πi·l·r / size) · Σ_q grid[qM + r] · exp(−2πi·l·q / 8),    q = 0, 1, 2.

The eight values of l lie side by side as a tuple, which the compiler keeps in one register. The
transform over r decimates in time, in place: by three, by two, and then by fours.

A grid holds pairs of real and imaginary parts. A spectrum holds all real parts and then, from its
middle on, all imaginary ones, each with `PAD` spare places. The tables are made in
``sk_hippo._summary.families._fourier``.
"""

import numpy as np

PAD = 64  # Loads wait for recent stores whose addresses differ by a multiple of 4096 bytes.
LEAF = 64  # Tuples that take their first passes together, within the level-1 cache.
# This mask changes no index. It shows the compiler that one is not negative and that the next seven
# are its neighbours, where `max` would make it branch and split the tuples.
POSITIVE = 2**60 - 1


def size_of(z: np.ndarray) -> int:
    """Return the number of bins in a spectrum."""
    return len(z) // 2 - PAD


def load(a: np.ndarray, at: int) -> tuple:
    i: int = at & POSITIVE
    return a[i], a[i + 1], a[i + 2], a[i + 3], a[i + 4], a[i + 5], a[i + 6], a[i + 7]


def store(a: np.ndarray, at: int, p: tuple) -> None:
    i: int = at & POSITIVE
    a[i], a[i + 1], a[i + 2], a[i + 3] = p[0], p[1], p[2], p[3]
    a[i + 4], a[i + 5], a[i + 6], a[i + 7] = p[4], p[5], p[6], p[7]


def same(x: np.float32) -> tuple:
    return x, x, x, x, x, x, x, x


def backwards(p: tuple) -> tuple:
    return p[7], p[6], p[5], p[4], p[3], p[2], p[1], p[0]


# fmt: off
def add(p: tuple, q: tuple) -> tuple:
    return (p[0] + q[0], p[1] + q[1], p[2] + q[2], p[3] + q[3],
            p[4] + q[4], p[5] + q[5], p[6] + q[6], p[7] + q[7])


def sub(p: tuple, q: tuple) -> tuple:
    return (p[0] - q[0], p[1] - q[1], p[2] - q[2], p[3] - q[3],
            p[4] - q[4], p[5] - q[5], p[6] - q[6], p[7] - q[7])


def mul(p: tuple, q: tuple) -> tuple:
    return (p[0] * q[0], p[1] * q[1], p[2] * q[2], p[3] * q[3],
            p[4] * q[4], p[5] * q[5], p[6] * q[6], p[7] * q[7])
# fmt: on


def times(a: tuple, b: tuple, c: tuple, s: tuple) -> tuple:
    """Return the parts of (a + ib)(c + is)."""
    return sub(mul(a, c), mul(b, s)), add(mul(a, s), mul(b, c))


def spread_over(grid: np.ndarray, at: int, c: tuple, s: tuple) -> tuple:
    """Return one point of the grid times eight turns."""
    return times(same(grid[at & POSITIVE]), same(grid[(at & POSITIVE) + 1]), c, s)


def fold(
    grid: np.ndarray, order: np.ndarray, turns: np.ndarray, leaf: int, size: int, z: np.ndarray
) -> None:
    """Set one leaf of `size` tuples to v, in the order in which the passes need them.

    An r is the sum of the leaf's first one and of one in the first leaf, so a turn is a product.
    """
    m: int = size_of(z) // 8
    first: int = leaf * size
    start: int = order[size + leaf]
    own: int = 16 * size + 48 * leaf
    c0, s0 = load(turns, own), load(turns, own + 8)
    c1, s1 = load(turns, own + 16), load(turns, own + 24)
    c2, s2 = load(turns, own + 32), load(turns, own + 40)
    for k in range(size):
        i0: int = 2 * (start + int(order[k]))
        a0, b0 = spread_over(grid, i0, c0, s0)
        a1, b1 = spread_over(grid, i0 + 2 * m, c1, s1)
        a2, b2 = spread_over(grid, i0 + 4 * m, c2, s2)
        a, b = add(add(a0, a1), a2), add(add(b0, b1), b2)
        real, imaginary = times(a, b, load(turns, 16 * k), load(turns, 16 * k + 8))
        store(z, 8 * (first + k), real)
        store(z, 8 * (first + k + m) + PAD, imaginary)


def by_threes(z: np.ndarray, first: int, last: int) -> None:
    imaginary: int = len(z) // 2
    half, root = same(np.float32(0.5)), same(np.float32(0.8660254037844386))
    for group in range((last - first) // 3):
        i: int = 8 * (first + 3 * group)
        j: int = i + imaginary
        a0, a1, a2 = load(z, i), load(z, i + 8), load(z, i + 16)
        b0, b1, b2 = load(z, j), load(z, j + 8), load(z, j + 16)
        a, b = sub(a0, mul(half, add(a1, a2))), sub(b0, mul(half, add(b1, b2)))
        u, v = mul(root, sub(b1, b2)), mul(root, sub(a1, a2))
        store(z, i, add(a0, add(a1, a2)))
        store(z, i + 8, add(a, u))
        store(z, i + 16, sub(a, u))
        store(z, j, add(b0, add(b1, b2)))
        store(z, j + 8, sub(b, v))
        store(z, j + 16, add(b, v))


def turned(z: np.ndarray, i: int, j: int, circle: np.ndarray, at: int) -> tuple:
    """Return the real parts at `i` and the imaginary ones at `j`, times a root of unity."""
    a, b, k = load(z, i), load(z, j), at & POSITIVE
    cos, sin, minus_sin = same(circle[k]), same(circle[k + 1]), same(circle[k + 2])
    return add(mul(a, cos), mul(b, minus_sin)), add(mul(a, sin), mul(b, cos))


def by_twos(z: np.ndarray, first: int, span: int, circle: np.ndarray) -> None:
    """Join two transforms of `span` points."""
    imaginary: int = len(z) // 2
    step: int = 8 * span
    for k in range(span):
        i: int = 8 * (first + k)
        j: int = i + imaginary
        a0, b0 = load(z, i), load(z, j)
        a1, b1 = turned(z, i + step, j + step, circle, 9 * (span + k) + 3)
        store(z, i, add(a0, a1))
        store(z, j, add(b0, b1))
        store(z, i + step, sub(a0, a1))
        store(z, j + step, sub(b0, b1))


def by_fours(z: np.ndarray, first: int, last: int, span: int, circle: np.ndarray) -> None:
    """Join transforms of `span` points in fours.

    No difference is subtracted: GCC would regroup such sums, differently in each lane. That is why
    the table has negated sines, and a −1 that the compiler cannot see.
    """
    imaginary: int = len(z) // 2
    step: int = 8 * span
    minus = same(circle[0])
    while first < last:
        for k in range(span):
            i: int = 8 * (first + k)
            j: int = i + imaginary
            at: int = 9 * (span + k)
            a0, b0 = load(z, i), load(z, j)
            a1, b1 = turned(z, i + step, j + step, circle, at)
            a2, b2 = turned(z, i + 2 * step, j + 2 * step, circle, at + 3)
            a3, b3 = turned(z, i + 3 * step, j + 3 * step, circle, at + 6)
            p0, q0, p1, q1 = add(a0, a2), add(b0, b2), sub(a0, a2), sub(b0, b2)
            p2, q2, p3, q3 = add(a1, a3), add(b1, b3), sub(a1, a3), sub(b1, b3)
            store(z, i, add(p0, p2))
            store(z, j, add(q0, q2))
            store(z, i + step, add(p1, q3))
            store(z, j + step, add(q1, mul(minus, p3)))
            store(z, i + 2 * step, sub(p0, p2))
            store(z, j + 2 * step, sub(q0, q2))
            store(z, i + 3 * step, add(p1, mul(minus, q3)))
            store(z, j + 3 * step, add(q1, p3))
        first += 4 * span


def transform(
    grid: np.ndarray, order: np.ndarray, turns: np.ndarray, circle: np.ndarray, z: np.ndarray
) -> None:
    """Set `z` to the transform of `grid`."""
    m: int = size_of(z) // 8
    size: int = m
    while size > LEAF:
        size //= 4
    odd: int = 3 if m % 3 == 0 else 1
    rest: int = size // odd
    for leaf in range(len(order) - size):
        first: int = leaf * size
        fold(grid, order, turns, leaf, size, z)
        span: int = odd
        if odd == 3:
            by_threes(z, first, first + size)
        if rest == 2 or rest == 8 or rest == 32:
            for pair in range(rest // 2):
                by_twos(z, first + 2 * span * pair, span, circle)
            span *= 2
        done: int = leaf + 1  # Every fourth leaf completes a longer transform, and so on.
        while span < size or done & 3 == 0:
            by_fours(z, min(first, first + size - 4 * span), first + size, span, circle)
            done = done // 4 if span >= size else done
            span *= 4
