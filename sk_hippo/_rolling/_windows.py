"""The coefficients of several tracks' pasts, each at many times."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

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
from sk_hippo._ragged import Tracks, compare_neighbours, owners
from sk_hippo._runtime import cached, load_kernel

_ENTRIES_PER_CALL = 2**25  # Queries × orders², which sets the time between checks for Ctrl-C.


class Queries(NamedTuple):
    """When to describe the tracks: track after track, in order of time."""

    times: np.ndarray
    tracks: np.ndarray
    afters: np.ndarray  # The first reading that is not yet known, and never a track's first.


def roll(tracks: Tracks, queries: Queries, setting: Setting, out: np.ndarray) -> Iterator[None]:
    """Fill `out` (n_queries, n_coefs) from the readings that each query knows.

    The tracks have explicit times and float64 values. A `TrackError` gives the query's position.
    """
    return (_integrate if setting.is_integral else _recur)(tracks, queries, setting, out)


@cached
def _transposed(setting: Setting) -> np.ndarray:
    return expansion(setting).matrix.T.ravel()


def _integrate(
    tracks: Tracks, queries: Queries, setting: Setting, out: np.ndarray
) -> Iterator[None]:
    terms = expansion(setting)
    size, n_window = len(terms.matrix) - 1, terms.matrix.shape[1]
    block, longest = max(size - 1, 16), np.diff(tracks.offsets).max()
    jumps, state = np.empty((longest // block + 3) * size), np.zeros(6, dtype=np.int64)
    width = np.inf if setting.timescale is None else setting.timescale * terms.reach
    constants = width, setting.mode, jump_table(size), _transposed(setting), block, jumps, state
    step = max(_ENTRIES_PER_CALL // (size + 32) ** 2, 1)
    for first in range(0, len(out), step):
        times, own, afters = (column[first : first + step] for column in queries)
        starts, coefs = tracks.starts[own], np.empty(len(times) * n_window)
        load_kernel("rolling").roll(
            *tracks[:2], times, starts, tracks.offsets[own], afters, *constants, coefs
        )
        out[first : first + step] = from_window(
            coefs.reshape(-1, n_window), times - starts, setting
        )
        yield


def _recur(tracks: Tracks, queries: Queries, setting: Setting, out: np.ndarray) -> Iterator[None]:
    times, values, offsets, starts, _ = tracks
    assert times is not None
    firsts, lasts = times.take(offsets[:-1], mode="clip"), times.take(offsets[1:] - 1, mode="clip")
    steps = make_steps(tracks._replace(starts=firsts, stops=lasts), setting, starts)
    trace, scale = np.zeros((len(steps.rates) + 1, setting.n_coefs)), setting.timescale or 1.0
    zeros = np.zeros((len(starts), setting.n_coefs))
    yield from advance_in_parts(zeros, steps, setting, (firsts - starts) / scale, trace[1:])

    # Row 0 of the trace is the state of a track that has taken no step yet.
    latest, levels = queries.afters - 1, steps.levels[queries.tracks]
    taken = compare_neighbours(np.greater, times, offsets).cumsum()[latest]
    states = trace[np.where(taken > steps.offsets[queries.tracks], taken, 0)]

    # A query after the channel's latest reading takes one more step, with that reading as input.
    late = np.flatnonzero(queries.times > times[latest])
    now, since, start = queries.times[late], times[latest[late]], starts[queries.tracks[late]]
    rates, inputs = (setting.timescale or now - start) / (now - since), values[latest] - levels
    last_steps = Steps(rates, inputs[late], np.arange(len(late) + 1), np.zeros(len(late)))
    stepped = states[late]
    yield from advance_in_parts(stepped, last_steps, setting, (since - start) / scale)
    states[late] = stepped
    if can_blow_up(setting):
        own = owners(offsets)
        peaks = pd.Series(np.abs(values - steps.levels[own])).groupby(own).cummax()
        refuse_blown_up(states, peaks.to_numpy()[latest], setting)
    out[:] = states + levels[:, None] * constant_of(setting.formulas, setting.n_coefs)
