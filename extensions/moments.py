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
LONGEST = 4096  # Readings in a slab of an even grid, whose positions are a running sum.


def slab_end(times: np.ndarray, first: int, last: int, width: float) -> int:
    """Return a reading near the last one that is at most `width` after `first`."""
    if not len(times):
        return first + int(min(width, last - first, LONGEST)) // 4 * 4
    end = first
    for stride in (128, 16, 4):
        while end + stride <= last and times[end + stride] - times[first] <= width:
            end += stride
    return end


def eight_powers(
    a: float, b: float, rise: float
) -> tuple[float, float, float, float, float, float, float, float]:
    """Return rise times the divided differences of x², x³, …, x⁹."""
    p1 = a * rise
    d2 = b * rise + p1
    p2 = a * p1
    d3 = b * d2 + p2
    p3 = a * p2
    d4 = b * d3 + p3
    p4 = a * p3
    d5 = b * d4 + p4
    p5 = a * p4
    d6 = b * d5 + p5
    p6 = a * p5
    d7 = b * d6 + p6
    p7 = a * p6
    d8 = b * d7 + p7
    return d2, d3, d4, d5, d6, d7, d8, b * d8 + a * p7


def power_moments(
    times: np.ndarray, values: np.ndarray, first: int, last: int, mode: int, moments: np.ndarray
) -> None:
    """Set a narrow slab's moments of x to x⁹; at so low an order, powers are accurate enough."""
    at: int = max(first, 0)
    left: int = max(first + int(mode == HOLD), 0)
    right: int = max(first + int(mode != HOLD_NEXT), 0)
    m1 = m2 = m3 = m4 = m5 = m6 = m7 = m8 = m9 = 0.0
    if len(times):
        now: float = times[last]
        scale: float = 2.0 / (now - times[first])
        for i in range(last - first):
            rise = float(values[at + i + 1]) - float(values[at + i])
            d2, d3, d4, d5, d6, d7, d8, d9 = eight_powers(
                1.0 - scale * (now - times[left + i]), 1.0 - scale * (now - times[right + i]), rise
            )
            m1, m2, m3, m4, m5 = m1 + rise, m2 + d2, m3 + d3, m4 + d4, m5 + d5
            m6, m7, m8, m9 = m6 + d6, m7 + d7, m8 + d8, m9 + d9
    else:
        step: float = 2.0 / (last - first)
        gap: float = step * (right - left)
        a: float = step * (left - first) - 1.0
        for i in range(last - first):
            rise = float(values[at + i + 1]) - float(values[at + i])
            d2, d3, d4, d5, d6, d7, d8, d9 = eight_powers(a, a + gap, rise)
            m1, m2, m3, m4, m5 = m1 + rise, m2 + d2, m3 + d3, m4 + d4, m5 + d5
            m6, m7, m8, m9 = m6 + d6, m7 + d7, m8 + d8, m9 + d9
            a += step
    for k, moment in enumerate((m1, m2, m3, m4, m5, m6, m7, m8, m9)):
        moments[k] = moment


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
    table: np.ndarray,
    size: int,
) -> None:
    """Like `push_readings`, with `size` jumps in place of each slab that holds enough."""
    local = new_buffer()
    own = np.zeros(size)
    jumps = np.empty(size)
    angle: float = (NARROW_ANGLE if size == NARROW else WIDE_ANGLE) / len(moments)
    cos: float = np.cos(angle)
    sin: float = np.sin(angle)
    while first < last:
        opens: float = time_at(times, begin, first)
        a: float = 1.0 - scale * (now - opens)
        edge: float = a * cos + np.sqrt(max(1.0 - a * a, 0.0)) * sin if a < cos else 1.0
        width: float = (edge - a) / scale
        n_inside: int = slab_end(times, first, last, width) - first if width > 0 else 0
        end: int = min(first + max(n_inside, 3 * size), last)
        if n_inside < 3 * size:
            push_readings(buffer, moments, times, values, begin, first, end, now, scale, mode)
        else:
            closes: float = time_at(times, begin, end)
            if size == NARROW:
                power_moments(times, values, first, end, mode, own)
            else:
                zoom: float = 2.0 / (closes - opens)
                push_readings(local, own, times, values, begin, first, end, closes, zoom, mode)
                flush(local, own)
            to_jumps(own, table, jumps, 0)
            push_jumps(buffer, moments, table, jumps, 0, size, a, 1.0 - scale * (now - closes))
        first = end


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
                    table = narrow_table if size == NARROW else wide_table
                    push_slabs(
                        buffer,
                        moments,
                        times,
                        values,
                        begin,
                        first,
                        last,
                        now,
                        scale,
                        mode,
                        table,
                        size,
                    )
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
