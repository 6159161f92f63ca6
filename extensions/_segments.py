"""Chebyshev moments of the changes of a piecewise linear or piecewise constant function.

With a window mapped to [-1, 1], the function is a list of segments (a, b, rise). Its moments are
m[k] = Σ rise · T_k[a, b] for k ≥ 1, where T_k[a, b] is the divided difference of the Chebyshev
polynomial. They come from a recurrence without division, so a jump (a = b) is no special case:

    U_{k+1} = 2a U_k − U_{k−1}            U_k = 2 · rise · T_k(a)
    E_{k+1} = 2b E_k + U_k − E_{k−1}      E_k = rise · T_k[a, b]

Segments wait in a buffer of six rows: 2a, 2b, and two orders each of E and U. One pass over it
yields eight orders.

The first P moments of a stretch are also those of P jumps at its Chebyshev nodes. So those jumps
can stand in for the stretch against any polynomial of degree below P. A `table` has the nodes, in
[0, 1], followed by the P × P matrix from moments to jumps.

Pythran omits its test for a negative index, and the compiler then vectorises, only where it can
see that the index is not negative. That is the reason for the `max(index, 0)` calls.
"""

import numpy as np
from _tracks import HOLD, HOLD_NEXT

BLOCK = 512  # Segments held at once: six rows of them fit the level-1 cache.
ROW = 520  # Rows exactly 4096 bytes apart would compete for the same cache sets.


def new_buffer() -> np.ndarray:
    return np.empty(6 * ROW)


def eight_orders(
    a2: float, b2: float, u0: float, u1: float, e0: float, e1: float
) -> tuple[float, float, float, float, float, float, float, float, float, float]:
    """From orders k − 1 and k, return U_{k+7}, U_{k+8} and E_{k+1} … E_{k+8}."""
    e2 = b2 * e1 + (u1 - e0)
    u2 = a2 * u1 - u0
    e3 = b2 * e2 + (u2 - e1)
    u3 = a2 * u2 - u1
    e4 = b2 * e3 + (u3 - e2)
    u4 = a2 * u3 - u2
    e5 = b2 * e4 + (u4 - e3)
    u5 = a2 * u4 - u3
    e6 = b2 * e5 + (u5 - e4)
    u6 = a2 * u5 - u4
    e7 = b2 * e6 + (u6 - e5)
    u7 = a2 * u6 - u5
    e8 = b2 * e7 + (u7 - e6)
    u8 = a2 * u7 - u6
    e9 = b2 * e8 + (u8 - e7)
    u9 = a2 * u8 - u7
    return u8, u9, e2, e3, e4, e5, e6, e7, e8, e9


def first_pass(buffer: np.ndarray, count: int, moments: np.ndarray) -> None:
    """Add orders 1 to 9."""
    m1 = m2 = m3 = m4 = m5 = m6 = m7 = m8 = m9 = 0.0
    for i in range(count):
        a2, rise = buffer[i], buffer[i + 2 * ROW]
        u0, u1, e2, e3, e4, e5, e6, e7, e8, e9 = eight_orders(
            a2, buffer[i + ROW], 2.0 * rise, a2 * rise, 0.0, rise
        )
        buffer[i + 2 * ROW], buffer[i + 3 * ROW] = e9, e8
        buffer[i + 4 * ROW], buffer[i + 5 * ROW] = u1, u0
        m1 += rise
        m2, m3, m4, m5 = m2 + e2, m3 + e3, m4 + e4, m5 + e5
        m6, m7, m8, m9 = m6 + e6, m7 + e7, m8 + e8, m9 + e9
    for k, moment in enumerate((m1, m2, m3, m4, m5, m6, m7, m8, m9)):
        moments[k] += moment


def next_pass(buffer: np.ndarray, count: int, moments: np.ndarray, at: int) -> None:
    """Add the next eight orders."""
    m2 = m3 = m4 = m5 = m6 = m7 = m8 = m9 = 0.0
    for i in range(count):
        u0, u1, e2, e3, e4, e5, e6, e7, e8, e9 = eight_orders(
            buffer[i],
            buffer[i + ROW],
            buffer[i + 5 * ROW],
            buffer[i + 4 * ROW],
            buffer[i + 3 * ROW],
            buffer[i + 2 * ROW],
        )
        buffer[i + 2 * ROW], buffer[i + 3 * ROW] = e9, e8
        buffer[i + 4 * ROW], buffer[i + 5 * ROW] = u1, u0
        m2, m3, m4, m5 = m2 + e2, m3 + e3, m4 + e4, m5 + e5
        m6, m7, m8, m9 = m6 + e6, m7 + e7, m8 + e8, m9 + e9
    for k, moment in enumerate((m2, m3, m4, m5, m6, m7, m8, m9)):
        moments[at + k] += moment


def flush(buffer: np.ndarray, count: int, moments: np.ndarray) -> int:
    """Add the waiting segments to `moments`, whose length is 1 + a multiple of 8; return 0."""
    padded = (count + 3) // 4 * 4
    for i in range(count, padded):
        buffer[i] = buffer[i + ROW] = buffer[i + 2 * ROW] = 0.0
    first_pass(buffer, padded, moments)
    for at in range(9, len(moments), 8):
        next_pass(buffer, padded, moments, at)
    return 0


def push(
    buffer: np.ndarray, count: int, moments: np.ndarray, a: float, b: float, rise: float, mode: int
) -> int:
    """Queue one segment, and return the new count."""
    if rise == 0:
        return count
    at = flush(buffer, count, moments) if count == BLOCK else count
    buffer[at] = 2.0 * (b if mode == HOLD else a)
    buffer[at + ROW] = 2.0 * (a if mode == HOLD_NEXT else b)
    buffer[at + 2 * ROW] = rise
    return at + 1


def push_readings(
    buffer: np.ndarray,
    count: int,
    moments: np.ndarray,
    times: np.ndarray,
    values: np.ndarray,
    begin: int,
    first: int,
    last: int,
    now: float,
    scale: float,
    mode: int,
) -> int:
    """Queue the segments from reading `first` to `last`, at x = 1 − scale · (now − time)."""
    scale2 = 2.0 * scale
    while first < last:
        if count == BLOCK:
            count = flush(buffer, count, moments)
        size = min(BLOCK - count, last - first)
        to, at = max(count, 0), max(first, 0)
        left, right = max(first + int(mode == HOLD), 0), max(first + int(mode != HOLD_NEXT), 0)
        for i in range(size):
            buffer[to + i + 2 * ROW] = float(values[at + i + 1]) - float(values[at + i])
        if len(times):
            for i in range(size):
                buffer[to + i] = 2.0 - scale2 * (now - times[left + i])
                buffer[to + i + ROW] = 2.0 - scale2 * (now - times[right + i])
        else:
            age, gap = now - (left - begin), scale2 * (right - left)
            for i in range(size):
                a2 = 2.0 - scale2 * (age - np.int32(i))
                buffer[to + i], buffer[to + i + ROW] = a2, a2 + gap
        count, first = count + size, first + size
    return count


def to_jumps(moments: np.ndarray, table: np.ndarray, jumps: np.ndarray, at: int) -> None:
    """Write the jumps that have these moments to ``jumps[at:]``, and clear the moments."""
    size, to = len(moments), max(at, 0)
    for j in range(size):
        row, total = max((j + 1) * size, 0), 0.0
        for k in range(size):
            total += table[row + k] * moments[k]
        jumps[to + j] = total
    for k in range(size):
        moments[k] = 0.0


def push_jumps(
    buffer: np.ndarray,
    count: int,
    moments: np.ndarray,
    table: np.ndarray,
    jumps: np.ndarray,
    at: int,
    size: int,
    a: float,
    b: float,
) -> int:
    """Queue the `size` jumps at ``jumps[at:]``, which stand for the stretch from a to b."""
    done = 0
    while done < size:
        if count == BLOCK:
            count = flush(buffer, count, moments)
        part = min(BLOCK - count, size - done)
        to, node, jump = max(count, 0), max(done, 0), max(at + done, 0)
        for j in range(part):
            buffer[to + j] = buffer[to + j + ROW] = 2.0 * (a + (b - a) * table[node + j])
            buffer[to + j + 2 * ROW] = jumps[jump + j]
        count, done = count + part, done + part
    return count
