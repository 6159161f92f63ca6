"""One channel's past in bounded space.

A history is a short track that has the same coefficients as the whole past, now and whatever
follows. For an integral, its inner readings are replaced by a few jumps with the same moments; a
finite window just drops what has left it. For a recurrence they are replaced by its state.

The first and the last reading stay as they are, because readings at their times may yet be
averaged in. Times count from the last reading, so a long stream loses no digits. Values count
from `base` where rounding would otherwise add up for ever, and from zero where the past fades, so
that a huge first value fades too.
"""

from typing import NamedTuple

import numpy as np

from sk_hippo._projection import (
    Setting,
    advance_in_parts,
    can_blow_up,
    constant_of,
    expansion,
    integrate,
    jump_table,
    make_steps,
    moments_of,
    refuse_blown_up,
)
from sk_hippo._ragged import Tracks

_SPARE = 64  # Readings that may gather before they are condensed.
_PIECE = 2**22  # Readings per call of a kernel, so that Ctrl-C is quick.


class Run(NamedTuple):
    """Clean readings, in order of time."""

    times: np.ndarray | None  # None is 0, 1, 2, …
    values: np.ndarray
    shift: float  # Added to the times, it gives the stream's.
    n_first: int = 1  # The number of readings that were averaged into the first value.
    n_last: int = 1

    def time(self, index: int) -> float:
        index %= len(self.values)
        return float(index if self.times is None else self.times[index])

    def part(self, first: int, last: int) -> "Run":
        n_first = (
            self.n_first if first == 0 else self.n_last if first == len(self.values) - 1 else 1
        )
        n_last = self.n_last if last >= len(self.values) else 1
        if self.times is None:
            return Run(None, self.values[first:last], self.shift + first, n_first, n_last)
        return Run(self.times[first:last], self.values[first:last], self.shift, n_first, n_last)


class History(NamedTuple):
    """The equivalent track."""

    times: np.ndarray  # Up to 0.
    values: np.ndarray
    end: float  # The stream's time of the last reading.
    base: float
    n_first: int
    n_last: int
    state: np.ndarray  # A recurrence's, at the first time; empty until it has taken a step.
    peak: float = 0.0  # The largest input that the state has had.


def _track(times: np.ndarray | None, values: np.ndarray, start: float, stop: float) -> Tracks:
    offsets = np.array([0, len(values)], dtype=np.int64)
    return Tracks(times, values, offsets, np.array([float(start)]), np.array([float(stop)]))


def _append(
    history: History | None, run: Run, base: float = 0.0, tied: bool | None = None
) -> History:
    """Add readings, whose values count from `base`; `tied` says if they repeat the last time."""
    times = np.arange(float(len(run.values))) if run.times is None else run.times
    opens, end = run.time(0) + run.shift, run.time(-1) + run.shift
    times, values = times - times[-1], run.values.astype(np.float64)
    if history is None:
        return History(times, values, end, base, *run[3:], np.empty(0))
    values += base - history.base
    kept, n_first, n_last = len(history.times), history.n_first, run.n_last
    if opens <= history.end if tied is None else tied:
        count = history.n_last + run.n_first
        values[0] = (history.values[-1] * history.n_last + values[0] * run.n_first) / count
        kept -= 1
        n_first, n_last = n_first if kept else count, n_last if len(values) > 1 else count
    # The minimum keeps the order where the two roundings differ.
    earlier = np.minimum(history.times[:kept] - (end - history.end), times[0])
    times, values = (
        np.concatenate([earlier, times]),
        np.concatenate([history.values[:kept], values]),
    )
    return History(times, values, end, history.base, n_first, n_last, *history[6:])


def _rebased(history: History) -> History:
    first = float(history.values[0])
    return history._replace(values=history.values - first, base=history.base + first)


def _is_window(setting: Setting) -> bool:
    finite = setting.timescale is not None and setting.formulas.earliest_position == 0
    return finite and setting.rule == "exact"


def _condense(history: History, setting: Setting, rest: Run | None = None) -> History:
    """Put a staircase of jumps between the second reading and the last but one.

    `rest` continues the history from its last reading, which it repeats.
    """
    terms = expansion(setting)
    if setting.timescale is None and not history.base:
        history = _rebased(history)
    size, times, values = len(terms.matrix) - 1, history.times, history.values
    if rest is None:
        stop, final, last_values, end = times[-2], -times[-2], values[-2:], history.end
    else:
        stop, final = rest.time(-2) - rest.time(0), rest.time(-1) - rest.time(-2)
        last_values = rest.values[-2:].astype(np.float64) - history.base
        end = rest.time(-1) + rest.shift
    width = stop - times[1]
    if setting.timescale is not None:
        width = min(width, setting.timescale * terms.reach)
    if not width > 0:  # The readings are so close that their times have become one.
        return history if rest is None else _append(history, rest.part(1, len(rest.values)))
    frame = setting._replace(timescale=width / terms.reach)
    moments = moments_of(_track(times[1:], values[1:], times[1], stop), frame, terms)[0, 1:]
    if rest is not None:
        track = _track(rest.times, rest.values, rest.time(0), rest.time(-2))
        moments += moments_of(track, frame, terms)[0, 1:]
    table = jump_table(size)  # Its nodes fall, so it builds the staircase from the present back.
    stairs_times, stairs = np.empty(2 * size + 4), np.empty(2 * size + 4)
    stairs_times[-3:1:-2] = stairs_times[-4:1:-2] = (table[:size] - 1) * width - final
    stairs[-4:1:-2] = stairs[-5:0:-2] = (
        last_values[0] - (table[size:].reshape(size, size) @ moments).cumsum()
    )
    stairs[-3], stairs[-2:], stairs[0] = last_values[0], last_values, values[0]
    stairs_times[-2:], stairs_times[1] = (-final, 0.0), -width - final
    stairs_times[0] = min(times[0] - stop - final, stairs_times[1])
    n_last = history.n_last if rest is None else rest.n_last
    return History(stairs_times, stairs, end, history.base, history.n_first, n_last, history.state)


def _step_to(history: History, setting: Setting, start: float, stop: float) -> History:
    """Run the recurrence up to `stop`, counted from the last reading; the readings are not cut."""
    if not len(history.state):
        history = _rebased(history)._replace(state=np.zeros(setting.n_coefs))
    origin, first = start - history.end, history.times[0]
    steps = make_steps(
        _track(history.times, history.values, first, stop), setting, np.array([origin])
    )
    steps = steps._replace(inputs=steps.inputs + steps.levels[0])
    state, elapsed = (
        history.state[None].copy(),
        np.array([(first - origin) / (setting.timescale or 1)]),
    )
    for _ in advance_in_parts(state, steps, setting, elapsed):
        pass
    peak = np.abs(steps.inputs).max(initial=history.peak) if can_blow_up(setting) else 0.0
    return history._replace(state=state[0], peak=float(peak))


def _bounded(history: History, setting: Setting, start: float) -> History:
    length = len(history.times)
    if _is_window(setting):
        oldest = history.times.searchsorted(-(setting.timescale or 0), "right") - 1
        return _keeping(history, np.r_[0, oldest:length]) if oldest > 1 else history
    if setting.is_integral:
        full = length > 2 * len(expansion(setting).matrix) + _SPARE
        return _condense(history, setting) if full else history
    if length > _SPARE:
        return _keeping(_step_to(history, setting, start, history.times[-2]), np.array([-2, -1]))
    return history


def _keeping(history: History, kept: np.ndarray) -> History:
    return history._replace(times=history.times[kept], values=history.values[kept])


def extend(history: History | None, run: Run, setting: Setting, start: float) -> History:
    """Return the history with later readings added; `start` is the stream's first reading."""
    if len(run.values) > _PIECE:
        for first in range(0, len(run.values) - _PIECE, _PIECE):
            history = extend(history, run.part(first, first + _PIECE), setting, start)
        run = run.part(first + _PIECE, len(run.values))
    if setting.is_integral and not _is_window(setting) and len(run.values) > 16 * _SPARE:
        return _condense(_append(history, run.part(0, 2)), setting, run.part(1, len(run.values)))
    return _bounded(_append(history, run), setting, start)


def join(
    history: History | None, later: History, shift: float, tied: bool, setting: Setting
) -> History:
    """Return an integral's history of both stretches.

    `shift` moves the later one's times, and `tied` says that the two share a time.
    """
    run = Run(later.times, later.values, later.end + shift, later.n_first, later.n_last)
    return _bounded(_append(history, run, later.base, tied), setting, 0.0)


def coefficients_of(history: History, setting: Setting, start: float, stop: float) -> np.ndarray:
    """Return the coefficients of a stream whose readings go from `start` to `stop`."""
    if setting.is_integral:
        track = _track(history.times, history.values, start - history.end, stop - history.end)
        coefs = integrate(track, setting)[0]
    else:
        history = _step_to(history, setting, start, stop - history.end)
        coefs = history.state
        if can_blow_up(setting):
            refuse_blown_up(coefs[None], np.array([history.peak]), setting)
    return coefs + history.base * constant_of(setting.formulas, setting.n_coefs)
