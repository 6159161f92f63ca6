"""The Chebyshev moments of each track's changes within a window; see `_segments`.

A dense track is cut into panels that are so narrow that every order wanted is, to rounding, a
polynomial of low degree on each. A few jumps then stand in for a panel, and the cost per reading
no longer depends on the number of orders.
"""

import numpy as np
from _segments import flush, new_buffer, push, push_jumps, push_readings, to_jumps
from _tracks import first_younger, time_at, value_at

# With x = cos φ, a panel spans this much of φ, times the highest order. Interpolating at P nodes
# is then off by 2 (ANGLE / 4)^P / P!, which is below 1e-13.
NARROW = 9
NARROW_ANGLE = 0.52
WIDE = 17
WIDE_ANGLE = 4.6


def push_panels(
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
    table: np.ndarray,
    size: int,
    angle: float,
) -> int:
    """Like `push_readings`, with `size` jumps in place of each panel that holds enough."""
    local, local_moments, jumps = new_buffer(), np.zeros(size), np.empty(size)
    cos, sin = np.cos(angle / len(moments)), np.sin(angle / len(moments))
    worthwhile = 3 * size
    while first < last:
        opens = time_at(times, begin, first)
        a = 1.0 - scale * (now - opens)
        edge = a * cos + np.sqrt(max(1.0 - a * a, 0.0)) * sin if a < cos else 1.0
        width, reach = (edge - a) / scale, first
        for stride in (128, 16, 4):
            while reach + stride <= last and time_at(times, begin, reach + stride) - opens <= width:
                reach += stride
        if reach - first < worthwhile:
            reach = min(first + worthwhile, last)
            count = push_readings(
                buffer, count, moments, times, values, begin, first, reach, now, scale, mode
            )
        else:
            closes = time_at(times, begin, reach)
            zoom = 2.0 / (closes - opens)
            waiting = push_readings(
                local, 0, local_moments, times, values, begin, first, reach, closes, zoom, mode
            )
            flush(local, waiting, local_moments)
            to_jumps(local_moments, table, jumps, 0)
            b = 1.0 - scale * (now - closes)
            count = push_jumps(buffer, count, moments, table, jumps, 0, size, a, b)
        first = reach
    return count


def readings_per_angle(n_readings: int, a: float, b: float, n_orders: int) -> float:
    """Return the density between a and b, in the unit of the panels' angles; 0 if they are few."""
    if n_readings < 512:
        return 0.0
    return n_readings / (n_orders * (np.arccos(max(a, -1.0)) - np.arccos(b)) + 1.0)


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
    n_orders = len(out) // len(stops) - 1
    buffer, moments = new_buffer(), np.empty(n_orders)
    for track in range(len(stops)):
        begin, end, now = offsets[track], offsets[track + 1], stops[track]
        row = max(track * (n_orders + 1), 0)
        if begin == end:
            out[row : row + n_orders + 1] = np.nan
            continue
        for k in range(n_orders):
            moments[k] = 0.0
        after = first_younger(times, begin, end, now, 0.0)
        level = value_at(times, values, begin, end, after, now, 0.0, mode)
        depth = min(now - starts[track], widths[track])
        if depth > 0:
            scale = 2.0 / widths[track]
            first, last = first_younger(times, begin, end, now, depth), after - 1
            oldest = value_at(times, values, begin, end, first, now, depth, mode)
            edge = 1.0 - scale * depth
            if first > last:
                count = push(buffer, 0, moments, edge, 1.0, level - oldest, mode)
            else:
                a = 1.0 - scale * (now - time_at(times, begin, first))
                b = 1.0 - scale * (now - time_at(times, begin, last))
                count = push(buffer, 0, moments, edge, a, values[first] - oldest, mode)
                count = push(buffer, count, moments, b, 1.0, level - values[last], mode)
                density = readings_per_angle(last - first, a, b, n_orders)
                # Narrow panels save a pass per reading, but cost more jumps at every order.
                narrow = density > max(2.0 * n_orders, 128.0)
                if n_orders > (NARROW if narrow else WIDE + 8) and density > 12:
                    count = push_panels(
                        buffer,
                        count,
                        moments,
                        times,
                        values,
                        begin,
                        first,
                        last,
                        now,
                        scale,
                        mode,
                        narrow_table if narrow else wide_table,
                        NARROW if narrow else WIDE,
                        NARROW_ANGLE if narrow else WIDE_ANGLE,
                    )
                else:
                    count = push_readings(
                        buffer, count, moments, times, values, begin, first, last, now, scale, mode
                    )
            flush(buffer, count, moments)
        out[row] = level
        for k in range(n_orders):
            out[row + 1 + k] = moments[k]
