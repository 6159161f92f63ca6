"""Coefficients of a track's past at many times, at a cost that does not depend on the window.

The segments are cut into blocks. A window is a few loose segments at either end and a run of whole
blocks, for which one set of jumps stands in exactly (see `_segments`). The run is a queue made of
two stacks: for its older part, the jumps of every suffix are stored; for its newer part, one
running set. Nothing looks ahead, so later readings do not even change the rounding.

A slot of `jumps` holds one set: slot 0 the whole run, slot 1 the newer part, and slot 2 + i the
suffix of i + 1 blocks of the older part.
"""

import numpy as np
from _segments import clear, flush, new_buffer, push, push_jumps, push_readings, to_jumps
from _tracks import value_at

# Places in `state`. The window holds the readings from FIRST up to AFTER. The run's older part goes
# from the reading TAIL to TURN, and its newer part on to HEAD.
FIRST = 0
AFTER = 1
TAIL = 2
TURN = 3
HEAD = 4
BEGIN = 5  # The track's first reading, from which blocks are counted.


def push_stretch(
    buffer: np.ndarray,
    moments: np.ndarray,
    table: np.ndarray,
    jumps: np.ndarray,
    times: np.ndarray,
    values: np.ndarray,
    mode: int,
    now: float,
    scale: float,
    first: int,
    last: int,
    slot: int,
) -> None:
    """Queue the stretch between two readings from its slot or, if that is −1, from the readings."""
    if slot < 0:
        push_readings(buffer, moments, times, values, 0, first, last, now, scale, mode)
    elif first < last:
        a: float = 1.0 - scale * (now - times[first])
        b: float = 1.0 - scale * (now - times[last])
        push_jumps(buffer, moments, table, jumps, slot * len(moments), len(moments), a, b)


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
    """Put in the last slot the two stretches between the readings `cuts`, from the other slots."""
    now: float = times[cuts[2]]
    scale: float = 2.0 / (now - times[cuts[0]])
    for i in range(2):
        push_stretch(
            buffer,
            moments,
            table,
            jumps,
            times,
            values,
            mode,
            now,
            scale,
            cuts[i],
            cuts[i + 1],
            slots[i],
        )
    flush(buffer, moments)
    to_jumps(moments, table, jumps, slots[2] * len(moments))


def move_queue(
    buffer: np.ndarray,
    moments: np.ndarray,
    table: np.ndarray,
    jumps: np.ndarray,
    times: np.ndarray,
    values: np.ndarray,
    mode: int,
    block: int,
    state: np.ndarray,
) -> None:
    """Make the run hold every whole block that is in the window."""
    begin: int = state[BEGIN]
    tail: int = begin + (state[FIRST] - begin + block - 1) // block * block
    reached: int = max(state[HEAD], tail)
    head: int = max(begin + (state[AFTER] - begin - 1) // block * block, reached)
    turn: int = reached if tail > state[TURN] else state[TURN]
    if turn != state[TURN]:
        for i in range((turn - tail) // block):
            cut: int = turn - i * block
            join(
                buffer,
                moments,
                table,
                jumps,
                times,
                values,
                mode,
                (cut - block, cut, turn),
                (-1, 1 + i, 2 + i),
            )
    for end in range(reached, head, block):
        join(
            buffer, moments, table, jumps, times, values, mode, (turn, end, end + block), (1, -1, 1)
        )
    if tail < head:
        suffix: int = 1 + (turn - tail) // block
        join(buffer, moments, table, jumps, times, values, mode, (tail, turn, head), (suffix, 1, 0))
    state[TAIL] = tail
    state[TURN] = turn
    state[HEAD] = head


# pythran export count_known(int64[:], int64[:], int64[:], int64[:], bool, int64[:])
# pythran export count_known(float64[:], int64[:], float64[:], int64[:], bool, int64[:])
def count_known(
    ticks: np.ndarray,
    offsets: np.ndarray,
    queries: np.ndarray,
    query_offsets: np.ndarray,
    inclusive: bool,
    afters: np.ndarray,
) -> None:
    """Set `afters` to the first reading of its track that each query does not yet know."""
    for track in range(len(offsets) - 1):
        after: int = offsets[track]
        end: int = offsets[track + 1]
        for query in range(query_offsets[track], query_offsets[track + 1]):
            now = queries[query]
            while after < end and (ticks[after] < now or (inclusive and ticks[after] == now)):
                after += 1
            afters[query] = after


# pythran export roll(float64[:], float64[:], float64[:], float64[:], int64[:], int64[:], float, int, float64[:], float64[:], int, float64[:], int64[:], float64[:])  # noqa: E501
def roll(
    times: np.ndarray,
    values: np.ndarray,
    queries: np.ndarray,
    starts: np.ndarray,
    begins: np.ndarray,
    afters: np.ndarray,
    width: float,
    mode: int,
    table: np.ndarray,
    matrix: np.ndarray,
    block: int,
    jumps: np.ndarray,
    state: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill one row of `out` per query: `matrix` times the level and the moments.

    Each query knows the readings from its begin up to its after, at least one. Those of one track
    come together, and rise. An infinite `width` is the time since the query's start. `state`, zeros
    at first, and `jumps` carry the queue to a call with further queries.
    """
    n_coefs: int = len(out) // len(queries)
    size: int = len(matrix) // n_coefs - 1
    buffer = new_buffer()
    moments = np.zeros(size)
    for query in range(len(queries)):
        now: float = queries[query]
        begin: int = begins[query]
        reach: float = now - starts[query] if np.isinf(width) else width
        depth: float = min(now - starts[query], reach)
        if begin != state[BEGIN]:
            for place in range(len(state)):
                state[place] = begin
        state[AFTER] = afters[query]
        while state[FIRST] < state[AFTER] and now - times[state[FIRST]] >= depth:
            state[FIRST] += 1
        first: int = state[FIRST]
        last: int = state[AFTER] - 1
        if first > state[TAIL] or state[HEAD] + block <= last:
            move_queue(buffer, moments, table, jumps, times, values, mode, block, state)
        if first <= last:
            scale: float = 2.0 / reach
            oldest: float = value_at(times, values, begin, last + 1, first, now, depth, mode)
            a: float = 1.0 - scale * (now - times[first])
            push(buffer, moments, 1.0 - scale * depth, a, values[first] - oldest, mode)
            for i in range(3):
                low: int = first if i == 0 else state[TAIL] if i == 1 else state[HEAD]
                high: int = min(state[TAIL], last) if i == 0 else state[HEAD] if i == 1 else last
                push_stretch(
                    buffer,
                    moments,
                    table,
                    jumps,
                    times,
                    values,
                    mode,
                    now,
                    scale,
                    low,
                    high,
                    i % 2 - 1,
                )
            flush(buffer, moments)
        for n in range(n_coefs):
            row: int = max(n * (size + 1), 0)
            total = 0.0
            for k in range(size):
                total += matrix[row + 1 + k] * moments[k]
            out[query * n_coefs + n] = total + matrix[row] * values[last]
        clear(moments)
