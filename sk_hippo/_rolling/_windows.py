"""The coefficients of one track's past at many times."""

from collections.abc import Iterator

import numpy as np

from sk_hippo._projection import (
    Setting,
    Steps,
    advance_in_parts,
    can_blow_up,
    constant_of,
    expansion,
    from_window,
    jump_table,
    make_steps,
    refuse_blown_up,
)
from sk_hippo._ragged import Tracks
from sk_hippo._runtime import cached, load_kernel

_ENTRIES_PER_CALL = 2**25  # Queries × orders², which sets the time between checks for Ctrl-C.


def roll(
    times: np.ndarray,
    values: np.ndarray,
    queries: np.ndarray,
    start: float,
    setting: Setting,
    out: np.ndarray,
) -> Iterator[None]:
    """Fill `out` (n_queries, n_coefs) from the readings up to each query; `start` is the series'.

    Queries rise, and none is before the first reading.
    """
    algorithm = _integrate if setting.is_integral else _recur
    return algorithm(times, values.astype(np.float64, copy=False), queries, start, setting, out)


@cached
def _transposed(setting: Setting) -> np.ndarray:
    return expansion(setting).matrix.T.ravel()


def _integrate(
    times: np.ndarray,
    values: np.ndarray,
    queries: np.ndarray,
    start: float,
    setting: Setting,
    out: np.ndarray,
) -> Iterator[None]:
    terms = expansion(setting)
    size, n_window = len(terms.matrix) - 1, terms.matrix.shape[1]
    block = max(size - 1, 16)
    jumps, state = np.empty((len(times) // block + 3) * size), np.zeros(5, dtype=np.int64)
    width = np.inf if setting.timescale is None else setting.timescale * terms.reach
    constants = start, width, setting.mode, jump_table(size), _transposed(setting), block
    step = max(_ENTRIES_PER_CALL // (size + 32) ** 2, 1)
    for first in range(0, len(queries), step):
        part = queries[first : first + step]
        coefs = np.empty(len(part) * n_window)
        load_kernel("rolling").roll(times, values, part, *constants, jumps, state, coefs)
        out[first : first + step] = from_window(coefs.reshape(-1, n_window), part - start, setting)
        yield


def _recur(
    times: np.ndarray,
    values: np.ndarray,
    queries: np.ndarray,
    start: float,
    setting: Setting,
    out: np.ndarray,
) -> Iterator[None]:
    offsets = np.array([0, len(times)], dtype=np.int64)
    track = Tracks(times, values, offsets, times[:1], times[-1:])
    steps, scale = make_steps(track, setting, np.array([start])), setting.timescale or 1.0
    trace = np.zeros((len(steps.rates) + 1, setting.n_coefs))
    elapsed = (times[:1] - start) / scale
    yield from advance_in_parts(trace[:1].copy(), steps, setting, elapsed, trace[1:])

    # A query after the channel's latest reading takes one more step, with that reading as input.
    times, inputs = np.unique(times), np.append(0.0, steps.inputs)
    latest = times.searchsorted(queries, "right") - 1
    states, late = trace[latest], np.flatnonzero(queries > times[latest])
    since = times[latest[late]]
    rates = (setting.timescale or queries[late] - start) / (queries[late] - since)
    last_steps = Steps(rates, inputs[latest[late]], np.arange(len(late) + 1), np.zeros(len(late)))
    stepped = states[late]
    yield from advance_in_parts(stepped, last_steps, setting, (since - start) / scale)
    states[late] = stepped
    if can_blow_up(setting):
        refuse_blown_up(states, np.maximum.accumulate(np.abs(inputs))[latest], setting)
    out[:] = states + values[0] * constant_of(setting.formulas, setting.n_coefs)
