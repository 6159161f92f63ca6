"""A stream of several channels, in float time since its first sample."""

from typing import NamedTuple

import numpy as np

from sk_hippo._memory._history import History, Run, coefficients_of, extend, join
from sk_hippo._projection import Setting, TrackError
from sk_hippo._ragged import all_finite, sort_and_average


class Stream(NamedTuple):
    """What is remembered of each channel. It never changes, so a failed update leaves no trace."""

    histories: tuple[History | None, ...] = ()
    firsts: tuple[float | None, ...] = ()  # The time of each channel's first reading.

    @property
    def span(self) -> tuple[float, float] | None:
        """The times of the first and the last reading."""
        ends = [history.end for history in self.histories if history is not None]
        if not ends:
            return None
        return min(first for first in self.firsts if first is not None), max(ends)


def _clean(
    times: np.ndarray | None, shift: float, values: np.ndarray, finite: bool, distinct: bool
) -> Run | None:
    values = np.require(values, requirements=["C", "A"])
    if not finite and not all_finite(values):
        observed = np.flatnonzero(values == values)
        times, values = (
            observed.astype(float) if times is None else times[observed],
            values[observed],
        )
    if not len(values):
        return None
    if times is None or distinct:
        return Run(times, values, shift)
    n_first, n_last = (
        times.searchsorted(times[0], "right"),
        len(times) - times.searchsorted(times[-1]),
    )
    means, at, _ = sort_and_average(values.astype(np.float64), times, np.array([0, len(times)]))
    return Run(at, means, shift, int(n_first), int(n_last))


def feed(
    stream: Stream,
    setting: Setting,
    times: np.ndarray | None,
    shift: float,
    values: np.ndarray,
    *,
    finite: bool = False,
    distinct: bool = False,
) -> Stream:
    """Add samples (n_samples, n_channels) at ``times + shift``; None is 0, 1, 2, …

    `finite` and `distinct` promise that no value is NaN, and that no time repeats.
    """
    runs = [_clean(times, shift, column, finite, distinct) for column in values.T]
    blank = (None,) * len(runs)
    firsts = tuple(
        run.time(0) + shift if first is None and run is not None else first
        for first, run in zip(stream.firsts or blank, runs, strict=True)
    )
    start = min((first for first in firsts if first is not None), default=0.0)
    with np.errstate(all="ignore"):
        histories = tuple(
            history if run is None else extend(history, run, setting, start)
            for history, run in zip(stream.histories or blank, runs, strict=True)
        )
    return Stream(histories, firsts)


def concatenate(
    stream: Stream, later: Stream, shift: float, ends: tuple[float, float], setting: Setting
) -> Stream:
    """Return the stream of both stretches, where `shift` moves the later one's times.

    `ends` is the time of the later one's last sample, before and after the move. Adding `shift`
    could round it to another, and the next reading at that very time would not be averaged in.
    """
    histories, firsts = list(stream.histories), list(stream.firsts)
    for channel, (history, first) in enumerate(zip(*later, strict=True)):
        if history is not None and first is not None:
            earlier = histories[channel]
            tied = earlier is not None and first + shift <= earlier.end
            joined = join(earlier, history, shift, tied, setting)
            end = ends[1] if history.end == ends[0] else min(joined.end, ends[1])
            histories[channel] = joined._replace(end=end)
            firsts[channel] = min(first + shift, end) if earlier is None else firsts[channel]
    return Stream(tuple(histories), tuple(firsts))


def read(stream: Stream, setting: Setting) -> np.ndarray:
    """Return the coefficients as (n_channels, n_coefs); NaN for a channel without readings."""
    coefs, span = np.full((len(stream.histories), setting.n_coefs), np.nan), stream.span
    for channel, history in enumerate(stream.histories):
        if history is None or span is None:
            continue
        try:
            with np.errstate(all="ignore"):
                coefs[channel] = coefficients_of(history, setting, *span)
        except TrackError as error:
            raise TrackError(channel, error.cause) from None
        if not np.isfinite(coefs[channel]).all():
            raise TrackError(channel, "its coefficients overflow. Rescale its values or times.")
    return coefs
