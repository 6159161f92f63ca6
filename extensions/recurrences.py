"""The generalised bilinear rule for dc/dt = −A c + B u, at O(N) per step of any length δ:

    c ← c + y,    (I/δ + αA) y = B u − A c

Steps come as flat arrays with offsets, one stretch per track. `states` has one row per track and
is advanced in place. The `max(index, 0)` calls let the compiler vectorise; see `_segments`.
"""

import numpy as np
from _bands import LANES, MARGIN, is_triangular, step_tile
from _tracks import HOLD, first_younger, time_at, value_at

BLOCK = 2048  # Steps of one track that are held at once; also the most pairs of coefficients.
ROW = 2104  # A little more, so that rows do not share cache sets.
MAX_RATE = 1e50  # Beyond this 1/δ, either way, a step's result is the same but could overflow.


# pythran export make_steps(float64[:], float64[:] or float32[:], int64[:], float64[:], float64[:], float64[:], bool, int)  # noqa: E501
def make_steps(
    times: np.ndarray,
    values: np.ndarray,
    offsets: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    scales: np.ndarray,
    growing: bool,
    mode: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return 1/δ and the input of each step, their offsets, and each track's value at its start.

    Steps end at the readings within the span, and at its stop. Inputs are relative to the value at
    the start. δ is in units of the track's scale or, if `growing`, of the time since that scale.
    """
    rates, inputs = np.empty(len(values) + len(stops)), np.empty(len(values) + len(stops))
    step_offsets, levels = np.zeros(len(stops) + 1, np.int64), np.full(len(stops), np.nan)
    count = 0
    for track in range(len(stops)):
        begin, end = offsets[track], offsets[track + 1]
        before, stop, scale = starts[track], stops[track], scales[track]
        if begin < end:
            first = first_younger(times, begin, end, before, 0.0)
            after = first_younger(times, begin, end, stop, 0.0)
            level = held = value_at(times, values, begin, end, first, before, 0.0, mode)
            for i in range(first, after + 1):
                if i < after:
                    time, value = time_at(times, begin, i), float(values[i])
                else:
                    time, value = stop, value_at(times, values, begin, end, i, stop, 0.0, mode)
                if time > before:
                    rate = (time - scale if growing else scale) / (time - before)
                    rates[count] = min(max(rate, 1.0 / MAX_RATE), MAX_RATE)
                    inputs[count] = (held if mode == HOLD else value) - level
                    before, held, count = time, value, count + 1
            levels[track] = level
        step_offsets[track + 1] = count
    return rates, inputs, step_offsets, levels


def step_diagonals(
    form: np.ndarray,
    alpha: float,
    rates: np.ndarray,
    inputs: np.ndarray,
    begin: int,
    end: int,
    states: np.ndarray,
    row: int,
) -> None:
    """Step one track. Entry (step, n) needs only (step − 1, n) and the sum at (step, n − 1).

    So an anti-diagonal is independent work. Each of its entries is a pair of coefficients, which
    share their loads and one division.
    """
    n: int = len(form) // 3
    n_pairs: int = (n + 1) // 2
    # Rows of `pairs`: the three parts of the form and the state, for even and then for odd n.
    pairs = np.empty(8 * ROW)
    for k in range(2 * n_pairs):
        for part in range(3):
            pairs[(k % 2 * 4 + part) * ROW + k // 2] = form[part * n + k] if k < n else 0.0
        pairs[(k % 2 * 4 + 3) * ROW + k // 2] = states[row + k] if k < n else 0.0
    # Rows of `work`: the sum, 1/δ and u, reversed so that all indices rise along an anti-diagonal.
    work = np.empty(3 * ROW)
    for opens in range(begin, end, BLOCK):
        size: int = min(BLOCK, end - opens)
        for k in range(size):
            work[k] = 0.0
            work[k + ROW] = rates[opens + size - 1 - k]
            work[k + 2 * ROW] = inputs[opens + size - 1 - k]
        for diagonal in range(size + n_pairs - 1):
            p: int = max(diagonal - size + 1, 0)
            w: int = max(size - 1 - diagonal, 0)
            for i in range(min(n_pairs - p, size - w)):
                total, rate, u = work[w + i], work[w + i + ROW], work[w + i + 2 * ROW]
                own0, c0 = pairs[p + i], pairs[p + i + 3 * ROW]
                own1, c1 = pairs[p + i + 4 * ROW], pairs[p + i + 7 * ROW]
                pivot0, pivot1 = rate + alpha * own0, rate + alpha * own1
                inverse = 1.0 / (pivot0 * pivot1)
                force0 = pairs[p + i + 2 * ROW] * u - own0 * c0 - pairs[p + i + ROW] * total
                change0 = force0 * pivot1 * inverse
                middle = total + c0 + alpha * change0
                force1 = pairs[p + i + 6 * ROW] * u - own1 * c1 - pairs[p + i + 5 * ROW] * middle
                change1 = force1 * pivot0 * inverse
                work[w + i] = middle + c1 + alpha * change1
                pairs[p + i + 3 * ROW] = c0 + change0
                pairs[p + i + 7 * ROW] = c1 + change1
    for k in range(n):
        states[row + k] = pairs[(k % 2 * 4 + 3) * ROW + k // 2]


def step_lanes(form: np.ndarray, alpha: float, width: int, work: np.ndarray) -> None:
    """Take one step in every lane. The rows of `work` are 1/δ, u, the running sum and the state."""
    n = len(form) // 3
    for k in range(n):
        own, below, drive, at = form[k], form[k + n], form[k + 2 * n], max(k * LANES, 0)
        for j in range(width):
            total, c = work[j + 2 * LANES], work[at + j + 3 * LANES]
            inverse = 1.0 / (work[j] + alpha * own)
            change = inverse * (drive * work[j + LANES] - own * c - below * total)
            work[j + 2 * LANES] = total + (c + alpha * change)
            work[at + j + 3 * LANES] = c + change


# pythran export step_triangular(float64[:], float, float64[:], float64[:], int64[:], int64[:], float64[:])  # noqa: E501
def step_triangular(
    form: np.ndarray,
    alpha: float,
    rates: np.ndarray,
    inputs: np.ndarray,
    offsets: np.ndarray,
    order: np.ndarray,
    states: np.ndarray,
) -> None:
    """Step a system whose A has one value per row below its diagonal: a scaled running sum.

    `form` is A's diagonal, those values, and B. `order` lists the tracks, longest first.
    """
    n, done = len(form) // 3, 0
    work = np.zeros((n + 3) * LANES)
    begins, lengths = np.zeros(LANES, np.int64), np.zeros(LANES, np.int64)
    while done < len(order):
        width = min(LANES, len(order) - done)
        lengths[:] = 0
        for j in range(width):
            begins[j] = offsets[order[done + j]]
            lengths[j] = offsets[order[done + j] + 1] - begins[j]
        if 2 * lengths.sum() <= max(width, 16) * lengths[0]:
            end = begins[0] + lengths[0]
            step_diagonals(form, alpha, rates, inputs, begins[0], end, states, order[done] * n)
            done += 1
            continue
        for j in range(width):
            for k in range(n):
                work[(k + 3) * LANES + j] = states[order[done + j] * n + k]
        padded: int = (width + 3) // 4 * 4
        for step in range(lengths[0]):
            for j in range(padded):
                running = step < lengths[j]
                work[j] = rates[begins[j] + step] if running else np.inf
                work[j + LANES] = inputs[begins[j] + step] if running else 0.0
                work[j + 2 * LANES] = 0.0
            step_lanes(form, alpha, padded, work)
        for j in range(width):
            for k in range(n):
                states[order[done + j] * n + k] = work[(k + 3) * LANES + j]
        done += width


# pythran export step_banded(float64[:], float, float64[:], float64[:], int64[:], int64[:], float64[:], float64[:])  # noqa: E501
def step_banded(
    bands: np.ndarray,
    alpha: float,
    rates: np.ndarray,
    inputs: np.ndarray,
    offsets: np.ndarray,
    order: np.ndarray,
    states: np.ndarray,
    trace: np.ndarray,
) -> None:
    """Step a system for which some P and R = P A have two bands below the diagonal and one above.

    `order` lists the tracks, longest first. Unless `trace` is empty, it gets the state after each
    step.
    """
    n, triangular = len(bands) // 9, is_triangular(bands)
    state, work = np.zeros((n + MARGIN) * LANES), np.zeros(2 * (n + MARGIN) * LANES)
    rate, drive = np.zeros(LANES), np.zeros(LANES)
    for done in range(0, len(order), LANES):
        tracks = order[done : done + LANES]
        for j in range(len(tracks)):
            for k in range(n):
                state[(k + 2) * LANES + j] = states[tracks[j] * n + k]
        width = len(tracks)
        for step in range(offsets[tracks[0] + 1] - offsets[tracks[0]]):
            while offsets[tracks[width - 1]] + step >= offsets[tracks[width - 1] + 1]:
                width -= 1
            for j in range(width):
                rate[j] = rates[offsets[tracks[j]] + step]
                drive[j] = inputs[offsets[tracks[j]] + step]
            step_tile(bands, alpha, width, rate, drive, state, 0, work, triangular)
            for j in range(width if len(trace) else 0):
                for k in range(n):
                    trace[(offsets[tracks[j]] + step) * n + k] = state[(k + 2) * LANES + j]
        for j in range(len(tracks)):
            for k in range(n):
                states[tracks[j] * n + k] = state[(k + 2) * LANES + j]
