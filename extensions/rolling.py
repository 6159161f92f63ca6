"""Coefficients of a track's past at many times, at a cost that does not depend on the window.

The segments are cut into blocks. A window is a few loose segments at either end and a run of whole
blocks, for which one set of jumps stands in exactly (see `_segments`). The run is a queue made of
two stacks: for its older part, the jumps of every suffix are stored; for its newer part, one
running set. Nothing looks ahead, so later readings do not even change the rounding.

A slot of `jumps` holds one set: slot 0 the whole run, slot 1 the newer part, and slot 2 + i the
suffix of i + 1 blocks of the older part.
"""

import numpy as np
from _segments import flush, new_buffer, push, push_jumps, push_readings, to_jumps
from _tracks import value_at


def join(
    buffer: np.ndarray,
    moments: np.ndarray,
    table: np.ndarray,
    jumps: np.ndarray,
    times: np.ndarray,
    values: np.ndarray,
    mode: int,
    cuts: tuple[int, int, int],
    slots: tuple[int, int, int],
) -> None:
    """Put in the last slot the two stretches between the readings `cuts`.

    Each stretch is taken from its own slot or, if that is −1, from the readings.
    """
    size, now = len(moments), times[cuts[2]]
    scale, count = 2.0 / (now - times[cuts[0]]), 0
    for first, last, slot in ((cuts[0], cuts[1], slots[0]), (cuts[1], cuts[2], slots[1])):
        if slot < 0:
            count = push_readings(
                buffer, count, moments, times, values, 0, first, last, now, scale, mode
            )
        elif first < last:
            a, b = 1.0 - scale * (now - times[first]), 1.0 - scale * (now - times[last])
            count = push_jumps(buffer, count, moments, table, jumps, slot * size, size, a, b)
    flush(buffer, count, moments)
    to_jumps(moments, table, jumps, slots[2] * size)


# pythran export roll(float64[:], float64[:], float64[:], float, float, int, float64[:], float64[:], float64[:], int64[:], float64[:])  # noqa: E501
def roll(
    times: np.ndarray,
    values: np.ndarray,
    queries: np.ndarray,
    start: float,
    width: float,
    mode: int,
    table: np.ndarray,
    matrix: np.ndarray,
    jumps: np.ndarray,
    state: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill one row of `out` per query: the level and the moments, times `matrix`.

    Queries rise, and none is before the first reading. An infinite `width` is the time since
    `start`. `state`, zeros at first, and `jumps` carry the queue to a call with further queries.
    """
    n_coefs = len(out) // len(queries)
    size = len(matrix) // n_coefs - 1
    block = max(size - 1, 16)
    buffer, moments = new_buffer(), np.zeros(size)
    # The window holds the readings first:after; the run goes from `tail` over `turn` to `head`.
    first, after, tail, turn, head = state[0], state[1], state[2], state[3], state[4]
    for query in range(len(queries)):
        now = queries[query]
        reach = now - start if np.isinf(width) else width
        depth = min(now - start, reach)
        while after < len(times) and times[after] <= now:
            after += 1
        while first < after and now - times[first] >= depth:
            first += 1
        last = after - 1
        if first > tail or head + block <= last:
            tail = (first + block - 1) // block * block
            head = max(head, tail)
            if tail > turn:
                turn = head
                for cut in range(turn - block, tail - 1, -block):
                    slot = 1 + (turn - cut) // block
                    cuts, slots = (cut, cut + block, turn), (-1, slot - 1, slot)
                    join(buffer, moments, table, jumps, times, values, mode, cuts, slots)
            while head + block <= last:
                cuts, slots = (turn, head, head + block), (1, -1, 1)
                join(buffer, moments, table, jumps, times, values, mode, cuts, slots)
                head += block
            if tail < head:
                cuts, slots = (tail, turn, head), (1 + (turn - tail) // block, 1, 0)
                join(buffer, moments, table, jumps, times, values, mode, cuts, slots)

        if first <= last:
            scale = 2.0 / reach
            rise = values[first] - value_at(times, values, 0, after, first, now, depth, mode)
            a = 1.0 - scale * (now - times[first])
            count = push(buffer, 0, moments, 1.0 - scale * depth, a, rise, mode)
            for low, high in ((first, min(tail, last)), (head, last)):
                count = push_readings(
                    buffer, count, moments, times, values, 0, low, high, now, scale, mode
                )
            if tail < head:
                a, b = 1.0 - scale * (now - times[tail]), 1.0 - scale * (now - times[head])
                count = push_jumps(buffer, count, moments, table, jumps, 0, size, a, b)
            flush(buffer, count, moments)
        for n in range(n_coefs):
            row = max(n * (size + 1), 0)
            total = 0.0
            for k in range(size):
                total += matrix[row + 1 + k] * moments[k]
            out[query * n_coefs + n] = total + matrix[row] * values[last]
        for k in range(size):
            moments[k] = 0.0
    state[0], state[1], state[2], state[3], state[4] = first, after, tail, turn, head
