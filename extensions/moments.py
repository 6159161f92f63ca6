"""The Chebyshev moments of each track's changes within a window; see `_segments`.

A dense track is cut into slabs that are so narrow that every order wanted is, to rounding, a
polynomial of low degree on each. A few jumps then stand in for a slab, and the cost per reading
no longer depends on the number of orders.
"""

import numpy as np
from _segments import clear, flush, new_buffer, push, push_jumps, push_readings, to_jumps
from _tracks import HOLD, HOLD_NEXT, first_younger, time_at, value_at

# With x = cos φ, a slab spans this much of φ, times the highest order. Interpolating at P nodes
# is then off by 2 (ANGLE / 4)^P / P!, which is below 2e-12 and alternates in sign.
NARROW = 9
NARROW_ANGLE = 0.75
WIDE = 17
WIDE_ANGLE = 4.6
GATHERED = 48  # With more orders than this, narrow slabs are gathered into wide ones.
LONGEST = 4096  # Readings in a slab of an even grid, whose positions are a running sum.


def slab_end(times: np.ndarray, first: int, last: int, width: float, density: float) -> int:
    """Return a reading near the last one that is at most `width` after `first`.

    Each look ahead misses the cache, so the first goes where the latest `density` suggests.
    """
    if not len(times):
        return first + int(min(width, last - first, LONGEST)) // 4 * 4
    expected = 0.95 * density * width
    guess = first + (int(expected) // 8 * 8 if expected < last - first else 0)  # Also for NaN.
    reached = times[guess] - times[first]
    if 0.8 * width < reached <= width:
        return guess
    end = guess if reached <= width else first
    for stride in (128, 16, 4):
        while end + stride <= last and times[end + stride] - times[first] <= width:
            end += stride
    return end


def add_powers(a: float, b: float, rise: float, sums: tuple) -> tuple:
    """Add rise times the divided differences of x, x², …, x⁹ to nine sums.

    Each is added as soon as it is known, so that all sums can stay in registers.
    """
    m1 = sums[0] + rise
    p1 = a * rise
    d2 = b * rise + p1
    m2 = sums[1] + d2
    p2 = a * p1
    d3 = b * d2 + p2
    m3 = sums[2] + d3
    p3 = a * p2
    d4 = b * d3 + p3
    m4 = sums[3] + d4
    p4 = a * p3
    d5 = b * d4 + p4
    m5 = sums[4] + d5
    p5 = a * p4
    d6 = b * d5 + p5
    m6 = sums[5] + d6
    p6 = a * p5
    d7 = b * d6 + p6
    m7 = sums[6] + d7
    p7 = a * p6
    d8 = b * d7 + p7
    m8 = sums[7] + d8
    return m1, m2, m3, m4, m5, m6, m7, m8, sums[8] + b * d8 + a * p7


def power_moments(
    times: np.ndarray, values: np.ndarray, first: int, last: int, mode: int, moments: np.ndarray
) -> None:
    """Set a narrow slab's moments of x to x⁹; at so low an order, powers are accurate enough."""
    at: int = max(first, 0)
    left: int = max(first + int(mode == HOLD), 0)
    right: int = max(first + int(mode != HOLD_NEXT), 0)
    sums = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    if len(times):
        now: float = times[last]
        scale: float = 2.0 / (now - times[first])
        for i in range(last - first):
            rise = float(values[at + i + 1]) - float(values[at + i])
            opens = 1.0 - scale * (now - times[left + i])
            closes = 1.0 - scale * (now - times[right + i])
            sums = add_powers(opens, closes, rise, sums)
    else:
        step: float = 2.0 / (last - first)
        gap: float = step * (right - left)
        a: float = step * (left - first) - 1.0
        for i in range(last - first):
            rise = float(values[at + i + 1]) - float(values[at + i])
            sums = add_powers(a, a + gap, rise, sums)
            a += step
    for k, moment in enumerate(sums):
        moments[k] = moment


def turned(a: float, cos: float, sin: float) -> float:
    """Return the end of a slab that begins at `a`, given the cosine and sine of its angle."""
    return a * cos + np.sqrt(max(1.0 - a * a, 0.0)) * sin if a < cos else 1.0


def push_wide(
    buffer: np.ndarray,
    moments: np.ndarray,
    local: np.ndarray,
    own: np.ndarray,
    table: np.ndarray,
    jumps: np.ndarray,
    a: float,
    b: float,
) -> None:
    """Queue the jumps of the wide slab from a to b, whose segments wait in `local` and `own`."""
    flush(local, own)
    to_jumps(own, table, jumps, 0)
    push_jumps(buffer, moments, table, jumps, 0, WIDE, a, b)


def push_slabs(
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
    tables: tuple,
    size: int,
) -> None:
    """Like `push_readings`, with `size` jumps in place of each slab that holds enough.

    For many orders, the jumps of narrow slabs are in turn gathered into wide ones.
    """
    narrow_table, wide_table = tables
    local = new_buffer()
    powers, own, jumps = np.zeros(NARROW), np.zeros(WIDE), np.empty(WIDE)
    angle: float = (NARROW_ANGLE if size == NARROW else WIDE_ANGLE) / len(moments)
    cos, sin = np.cos(angle), np.sin(angle)
    wide_cos, wide_sin = np.cos(WIDE_ANGLE / len(moments)), np.sin(WIDE_ANGLE / len(moments))
    low = high = -2.0  # The wide slab that is being gathered.
    density: float = 0.0
    while first < last:
        opens: float = time_at(times, begin, first)
        a: float = 1.0 - scale * (now - opens)
        width: float = (turned(a, cos, sin) - a) / scale
        n_inside: int = slab_end(times, first, last, width, density) - first if width > 0 else 0
        end: int = min(first + max(n_inside, 3 * size), last)
        closes: float = time_at(times, begin, end)
        b: float = 1.0 - scale * (now - closes)
        if n_inside < 3 * size:
            push_readings(buffer, moments, times, values, begin, first, end, now, scale, mode)
        elif size == WIDE:
            zoom: float = 2.0 / (closes - opens)
            push_readings(local, own, times, values, begin, first, end, closes, zoom, mode)
            push_wide(buffer, moments, local, own, wide_table, jumps, a, b)
        else:
            if len(moments) > GATHERED and b > high:
                if low < high:
                    push_wide(buffer, moments, local, own, wide_table, jumps, low, high)
                low, high = a, max(turned(a, wide_cos, wide_sin), b)
            power_moments(times, values, first, end, mode, powers)
            to_jumps(powers, narrow_table, jumps, 0)
            if low < high:
                left: float = 2.0 * (a - low) / (high - low) - 1.0
                right: float = 2.0 * (b - low) / (high - low) - 1.0
                push_jumps(local, own, narrow_table, jumps, 0, NARROW, left, right)
            else:
                push_jumps(buffer, moments, narrow_table, jumps, 0, NARROW, a, b)
        density = (end - first) / (closes - opens)
        first = end
    if low < high:
        push_wide(buffer, moments, local, own, wide_table, jumps, low, high)


def slab_size(n_readings: int, a: float, b: float, n_orders: int) -> int:
    """Return the cheapest number of jumps per slab for readings from a to b; 0 for no slabs."""
    if n_readings < 512:
        return 0
    density = n_readings / (n_orders * (np.arccos(max(a, -1.0)) - np.arccos(b)) + 1.0)
    # Narrow slabs cost less per reading, but need more jumps at every order.
    if density > 0.45 * n_orders + 50.0:
        return NARROW
    return WIDE if density > 12.0 and n_orders > WIDE + 8 else 0


# pythran export track_moments(float64[:], float64[:] or float32[:], int64[:], float64[:], float64[:], float64[:], int, float64[:], float64[:], float64[:])  # noqa: E501
def track_moments(
    times: np.ndarray,
    values: np.ndarray,
    offsets: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    widths: np.ndarray,
    mode: int,
    narrow_table: np.ndarray,
    wide_table: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill one row of `out` per track: its value at its stop, then its moments; NaN if it is empty.

    The window ends at the stop and has the given width. Changes before the start do not count.
    """
    n_orders: int = len(out) // len(stops) - 1
    buffer = new_buffer()
    moments = np.zeros(n_orders)
    for track in range(len(stops)):
        begin: int = offsets[track]
        end: int = offsets[track + 1]
        row: int = max(track * (n_orders + 1), 0)
        if begin == end:
            for k in range(n_orders + 1):
                out[row + k] = np.nan
            continue
        now: float = stops[track]
        last: int = first_younger(times, begin, end, now, 0.0) - 1
        level: float = value_at(times, values, begin, end, last + 1, now, 0.0, mode)
        depth: float = min(now - starts[track], widths[track])
        if depth > 0:
            scale: float = 2.0 / widths[track]
            first: int = first_younger(times, begin, end, now, depth)
            oldest: float = value_at(times, values, begin, end, first, now, depth, mode)
            if first > last:
                push(buffer, moments, 1.0 - scale * depth, 1.0, level - oldest, mode)
            else:
                a: float = 1.0 - scale * (now - time_at(times, begin, first))
                b: float = 1.0 - scale * (now - time_at(times, begin, last))
                size: int = slab_size(last - first, a, b, n_orders)
                if size:
                    push_slabs(
                        buffer, moments, times, values, begin, first, last, now, scale, mode,
                        (narrow_table, wide_table), size,
                    )  # fmt: skip
                else:
                    push_readings(
                        buffer, moments, times, values, begin, first, last, now, scale, mode
                    )
                push(buffer, moments, 1.0 - scale * depth, a, values[first] - oldest, mode)
                push(buffer, moments, b, 1.0, level - values[last], mode)
            flush(buffer, moments)
        out[row] = level
        for k in range(n_orders):
            out[row + 1 + k] = moments[k]
        clear(moments)
