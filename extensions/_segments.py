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
see that the index is not negative. That is the reason for the `max(index, 0)` calls. A variable
is assigned in few places, as the time to compile grows exponentially with their number.
"""

import numpy as np
from _tracks import HOLD, HOLD_NEXT

BLOCK = 512  # Segments held at once: six rows of them fit the level-1 cache.
ROW = 520  # Rows exactly 4096 bytes apart would compete for the same cache sets.
COUNT = 519  # The spare place that holds the number of waiting segments.


def new_buffer() -> np.ndarray:
    buffer = np.empty(6 * ROW)
    buffer[COUNT] = 0.0
    return buffer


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


def flush(buffer: np.ndarray, moments: np.ndarray) -> None:
    """Add the waiting segments to `moments`, whose length is 1 + a multiple of 8."""
    count = int(buffer[COUNT])
    padded = (count + 3) // 4 * 4
    for i in range(count, padded):
        buffer[i] = buffer[i + ROW] = buffer[i + 2 * ROW] = 0.0
    first_pass(buffer, padded, moments)
    for at in range(9, len(moments), 8):
        next_pass(buffer, padded, moments, at)
    buffer[COUNT] = 0.0


def reserve(buffer: np.ndarray, moments: np.ndarray, size: int) -> int:
    """Make room for up to BLOCK segments, and return where they go."""
    if buffer[COUNT] + size > BLOCK:
        flush(buffer, moments)
    buffer[COUNT] += size
    return int(buffer[COUNT]) - size


def push(
    buffer: np.ndarray, moments: np.ndarray, a: float, b: float, rise: float, mode: int
) -> None:
    """Queue one segment."""
    if rise != 0:
        at = reserve(buffer, moments, 1)
        buffer[at] = 2.0 * (b if mode == HOLD else a)
        buffer[at + ROW] = 2.0 * (a if mode == HOLD_NEXT else b)
        buffer[at + 2 * ROW] = rise


def push_readings(
    buffer: np.ndarray,
    moments: np.ndarray,
    times: np.ndarray,
    values: np.ndarray,
    begin: int,
    first: int,
    last: int,
    now: float,
    scale: float,
    mode: int,
) -> None:
    """Queue the segments from reading `first` to `last`, at x = 1 − scale · (now − time)."""
    scale2 = 2.0 * scale
    for opens in range(first, last, BLOCK):
        size: int = min(BLOCK, last - opens)
        to: int = max(reserve(buffer, moments, size), 0)
        at: int = max(opens, 0)
        left: int = max(opens + int(mode == HOLD), 0)
        right: int = max(opens + int(mode != HOLD_NEXT), 0)
        if len(times):
            for i in range(size):
                buffer[to + i] = 2.0 - scale2 * (now - times[left + i])
                buffer[to + i + ROW] = 2.0 - scale2 * (now - times[right + i])
                buffer[to + i + 2 * ROW] = float(values[at + i + 1]) - float(values[at + i])
        else:
            age: float = now - (left - begin)
            gap: float = scale2 * (right - left)
            for i in range(size):
                a2 = 2.0 - scale2 * (age - np.int32(i))
                buffer[to + i] = a2
                buffer[to + i + ROW] = a2 + gap
                buffer[to + i + 2 * ROW] = float(values[at + i + 1]) - float(values[at + i])


def clear(moments: np.ndarray) -> None:
    for k in range(len(moments)):
        moments[k] = 0.0


def to_jumps(moments: np.ndarray, table: np.ndarray, jumps: np.ndarray, at: int) -> None:
    """Write the jumps that have these moments to ``jumps[at:]``, and clear the moments."""
    size: int = len(moments)
    for j in range(size):
        row: int = max((j + 1) * size, 0)
        total = 0.0
        for k in range(size):
            total += table[row + k] * moments[k]
        jumps[at + j] = total
    clear(moments)


def push_jumps(
    buffer: np.ndarray,
    moments: np.ndarray,
    table: np.ndarray,
    jumps: np.ndarray,
    at: int,
    size: int,
    a: float,
    b: float,
) -> None:
    """Queue the `size` jumps at ``jumps[at:]``, which stand for the stretch from a to b."""
    for done in range(0, size, BLOCK):
        part: int = min(BLOCK, size - done)
        to: int = max(reserve(buffer, moments, part), 0)
        node: int = max(done, 0)
        jump: int = max(at + done, 0)
        for j in range(part):
            buffer[to + j] = buffer[to + j + ROW] = 2.0 * (a + (b - a) * table[node + j])
            buffer[to + j + 2 * ROW] = jumps[jump + j]
