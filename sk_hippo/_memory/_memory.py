"""The streaming memory."""

import copy
import math
import os
from typing import Any, Self

import numpy as np
import pandas as pd

from sk_hippo._memory import _file
from sk_hippo._memory._stream import Stream, concatenate, feed, read
from sk_hippo._memory._tail import MAX_PENDING, Tail
from sk_hippo._parse import (
    Samples,
    read_samples,
    read_stream_times,
    to_time_units,
    warn_if_shorter_than_gaps,
)
from sk_hippo._projection import Setting, TrackError, refuse_overlong, refuse_oversized
from sk_hippo._ragged import NUMBERS, Clock, all_finite, default_channels, elapsed
from sk_hippo._runtime import is_number, plain, preview
from sk_hippo.measures import Measure

_NUMBERS = {float, np.float64, np.float32, int, np.int64}


class HiPPOMemory:
    """A fixed-size memory of an unbounded stream.

    However the stream is cut into updates, `coefs` equals what `HiPPOTransformer` gives for all of
    it. The size does not grow with the history, except that an exact sliding window keeps the
    readings in that window. One memory is not for several threads at once.

    Parameters
    ----------
    n_coefs : int, default=32
        The number of coefficients per channel.
    measure : str or Measure, default="legs"
        As for `HiPPOTransformer`.
    timescale : float, duration or None, default=None
        The window, or LagT's decay time. Every measure but LegS needs one; LegS warns of one.
    method : str or float, default="exact"
        As for `HiPPOTransformer`.
    interpolation : {"linear", "hold"}, default="linear"
        Between readings a channel is a straight line, or keeps its last value.

    Examples
    --------
    >>> memory = HiPPOMemory(n_coefs=2).update([0.0, 1.0], times=[0, 1]).update(4.0, times=4)
    >>> memory.coefs.round(3)
    array([[2.   , 1.155]])
    >>> memory.reconstruct([2, 3]).round(3)
    array([[2.],
           [3.]])
    """

    def __init__(
        self,
        n_coefs: int = 32,
        *,
        measure: str | Measure = "legs",
        timescale: Any = None,
        method: str | float = "exact",
        interpolation: str = "linear",
    ) -> None:
        setting = Setting.checked(measure, n_coefs, method, timescale)
        self._setting = setting.interpolating(interpolation)
        self._setting.require_timescale("HiPPOMemory")
        refuse_oversized(self._setting, with_jumps=True)
        self._needs_dates = setting.timescale is not None and not is_number(timescale)
        self._stream = Stream()
        self._channels: tuple[Any, ...] | None = None
        self._clock = NUMBERS
        self._counted = True  # No update has given times.
        # The times of the first and the last sample, observed or not, as Python's own numbers.
        self._origin: Any = None
        self._latest: Any = None
        # Single samples wait here, as a call of the kernels costs as much as dozens of them.
        self._pending: list[tuple[float, float]] = []
        self._tail: Tail | None = None  # Reads them where they wait.

    @property
    def n_coefs(self) -> int:
        """The number of coefficients per channel."""
        return self._setting.n_coefs

    @property
    def measure(self) -> Measure:
        """A copy of the measure."""
        return copy.copy(self._setting.measure)

    @property
    def timescale(self) -> float | None:
        """The timescale, in seconds if it was a duration; None for LegS."""
        return self._setting.timescale

    @property
    def method(self) -> str | float:
        """The method."""
        return self._setting.method

    @property
    def interpolation(self) -> str:
        """The interpolation."""
        return "hold" if self._setting.hold else "linear"

    @property
    def coefs(self) -> np.ndarray:
        """The coefficients, as (n_channels, n_coefs); NaN for a channel without readings."""
        if self._pending and (coefs := self._read_tail()) is not None:
            return coefs
        stream = self._flushed()
        if not stream.histories:
            raise ValueError("The memory is empty. Call update first.")
        try:
            return read(stream, self._setting)
        except TrackError as error:
            raise ValueError(f"Channel {self.channels[error.track]!r}: {error.cause}") from None

    def _read_tail(self) -> np.ndarray | None:
        (history,), (start,) = self._stream
        if self._tail is None or self._tail.history is not history:
            if history is None or start is None or not Tail.suits(self._setting):
                return None
            self._tail = Tail(history, start, self._setting)
        return self._tail.read(self._pending)

    @property
    def channels(self) -> list[Any]:
        """The names of the channels; ``"x0"``, ``"x1"``, … if they have none."""
        return list(self._channels or default_channels(len(self._stream.histories)))

    @property
    def span(self) -> tuple[Any, Any] | None:
        """The times of the first and last reading, in UTC if they had a zone; None before any."""
        span = self._flushed().span
        if span is None:
            return None
        return self._label(self._tick(span[0])), self._label(self._tick(span[1]))

    def update(self, values: Any, times: Any = None) -> Self:
        """Add a sample or a chunk. A refused update leaves the memory as it was.

        Parameters
        ----------
        values : float, array-like, dict, Series or DataFrame
            One sample, or a chunk as (time,) or (time, channel). A 1-D sequence is one sample of
            several channels if `times` is a scalar, or is absent and the memory has that many
            channels. Named channels are matched by name. NaN means "not observed".
        times : scalar or array-like, default=None
            Numbers, datetimes or timedeltas that never go backwards; readings at one time are
            averaged. By default the index of a pandas object, unless that is pandas' own 0, 1, 2, …
            Without times, samples are counted.

        Returns
        -------
        self
        """
        if not self._queue(values, times):
            samples = read_samples(values, times, len(self._stream.histories) or None)
            if len(samples.values):
                self._feed(samples)
        return self

    def _queue(self, value: Any, time: Any) -> bool:
        """Take a plain sample of one channel, if nothing about it can be wrong."""
        if type(value) not in _NUMBERS or len(self._stream.histories) != 1:
            return False
        scale = 1
        if time is None and self._counted:
            time = self._latest + 1
        elif type(time) in _NUMBERS and not self._counted and self._clock == NUMBERS:
            time = time if type(time) is float else plain(time)
        elif type(time) is pd.Timestamp and self._takes_date(time):
            time, scale = time.value, 10**9
        else:
            return False
        if not self._latest <= time < 2**63 or not self._setting.formulas.forgets:
            return False
        if abs(value) == math.inf or (type(value) is int and abs(value) >= 2**63):
            return False
        if len(self._pending) >= MAX_PENDING:
            self._flushed()
        self._pending.append((float(time - self._origin) / scale, value))
        self._latest = time
        return True

    def _takes_date(self, date: pd.Timestamp) -> bool:
        """Say whether a date is on the memory's clock, and is not one of its first two."""
        kind, zone = self._clock.kind, self._clock.zone
        alike = kind == "datetime" and (zone is None) == (date.tzinfo is None)
        return alike and 1678 < date.year < 2262 and self._latest > self._origin

    def _flushed(self) -> Stream:
        if self._pending:
            times, values = np.array(self._pending, dtype=np.float64).T.copy()
            stream = feed(self._stream, self._setting, times, 0.0, values[:, None])
            self._stream, self._pending, self._tail = stream, [], None
        return self._stream

    def _feed(self, samples: Samples) -> None:
        order = self._match_channels(samples.channels, samples.values.shape[1])
        values, ticks, clock = samples.values[:, order], samples.ticks, samples.clock
        if self._origin is not None:
            self._check_clock(clock)
        if self._needs_dates and self._setting.timescale is not None:
            to_time_units(f"{self._setting.timescale:.9f}s", "timescale", clock)
        if ticks is None and not self._counted:
            raise ValueError("Earlier updates had times, but this one has none. Give its times.")
        if ticks is None:
            first = 0 if self._latest is None else self._latest + 1
            origin, latest, times, shift = 0, first + len(values) - 1, None, float(first)
        else:
            origin = ticks[0].item() if self._origin is None else self._origin
            times, latest, shift = elapsed(ticks, origin), ticks[-1].item(), 0.0
            if clock.kind != "number":
                times /= clock.ticks_per_unit
        distinct = times is None or bool((times[1:] > times[:-1]).all())
        if ticks is not None:
            self._refuse_backwards(ticks[:1] if distinct else ticks, clock)
        finite = all_finite(values.ravel(order="K"))
        if not finite and np.isinf(values).any():
            row, channel = np.argwhere(np.isinf(values))[0]
            name = (self._channels or samples.channels or default_channels(channel + 1))[channel]
            raise ValueError(
                f"Channel {name!r}: sample {row} of the update has the value "
                f"{values[row, channel]}. Replace it with NaN to treat it as not observed."
            )
        if times is not None and clock.kind != "number" and self._latest == self._origin:
            self._check_window(times)
        stream = feed(
            self._flushed(), self._setting, times, shift, values, finite=finite, distinct=distinct
        )
        self._refuse_overlong(stream)
        self._stream, self._origin, self._latest, self._clock = stream, origin, latest, clock
        self._counted, self._channels = ticks is None, self._channels or samples.channels

    def _check_window(self, first_times: np.ndarray) -> None:
        """Hold a plain number of seconds against the first gaps of a dated stream."""
        gaps, seconds = np.diff(first_times, prepend=0.0), self._setting.timescale
        if seconds is not None and not self._needs_dates and gaps.any():
            warn_if_shorter_than_gaps(seconds, "timescale", float(np.median(gaps[gaps > 0])))

    def _match_channels(self, names: tuple[Any, ...] | None, count: int) -> Any:
        """Return the index that puts these channels in the memory's order."""
        known, own = len(self._stream.histories), self._channels
        if (known and count != known) or (names and own and set(names) != set(own)):
            raise ValueError(
                f"Got {preview(names) if names else count} as channels, but the memory has "
                f"{preview(own) if own else known}. Give the same channels, as (time, channel), "
                "with NaN for those that were not observed."
            )
        return (
            [names.index(name) for name in own] if names and own and names != own else slice(None)
        )

    def _check_clock(self, clock: Clock) -> None:
        if clock != self._clock:
            raise ValueError(
                f"Got times that are {clock.describe()}, but the memory's are "
                f"{self._clock.describe()}. Give times of the same kind."
            )

    def _refuse_backwards(self, ticks: np.ndarray, clock: Clock) -> None:
        falls = np.flatnonzero(ticks[1:] < ticks[:-1])
        if self._latest is not None and ticks[0].item() < self._latest:
            pair = np.array([self._latest, ticks[0]])
        elif len(falls):
            pair = ticks[falls[0] : falls[0] + 2]
        else:
            return
        before, after = clock.label(pair)
        raise ValueError(
            f"Time goes backwards, from {before} to {after}. Give samples in order of time; the "
            "index of a pandas object counts as its times."
        )

    def _refuse_overlong(self, stream: Stream) -> None:
        if self._setting.formulas.forgets or (span := stream.span) is None:
            return
        try:
            refuse_overlong(self._setting, np.diff(span))
        except TrackError as error:
            raise ValueError(f"The stream is too long: {error.cause}") from None

    def _time(self, tick: Any) -> float:
        """Return a tick as the stream counts it, rounded as an update would round it."""
        return float(tick - self._origin) / self._clock.ticks_per_unit

    def _tick(self, time: float) -> Any:
        scale = self._clock.ticks_per_unit
        if time == self._time(self._latest):
            return self._latest
        whole = isinstance(self._origin, int) and (scale > 1 or time.is_integer())
        return self._origin + (round(time * scale) if whole else time)

    def _label(self, tick: Any) -> Any:
        return plain(self._clock.label(np.array([tick]))[0])

    def reconstruct(self, times: Any) -> np.ndarray:
        """Evaluate the remembered curves.

        Parameters
        ----------
        times : array-like of shape (n_times,)
            Of the stream's kind, and within what the measure remembers: the whole `span` for LegS,
            any time up to its end for LagT, and the last `timescale` for the others.

        Returns
        -------
        ndarray of shape (n_times, n_channels)
        """
        coefs, (formulas, _, _, timescale, _) = self.coefs, self._setting
        ticks, clock = read_stream_times(times)
        start, stop = self._flushed().span or (0.0, 0.0)
        if len(ticks):
            self._check_clock(clock)
        ages = stop - elapsed(ticks, self._origin) / clock.ticks_per_unit
        width = timescale or stop - start
        reach = np.inf if formulas.earliest_position < 0 else width
        slack = 1e-9 * width + 2 * np.spacing(abs(stop) + abs(self._origin) * (clock == NUMBERS))
        outside = (ages < -slack) | (ages > reach + slack)
        if outside.any():
            raise ValueError(
                f"The memory does not hold the time {self._label(ticks[outside][0])}: it reaches "
                f"from {self._label(self._tick(stop))} back by {reach:g}. Ask for times in that "
                "range."
            )
        if formulas.time_varying_input:
            coefs = formulas.to_window(coefs, np.full(len(coefs), (stop - start) / width))
        return formulas.measure.reconstruct(coefs, 1 - ages.clip(0, reach) / (width or 1)).T

    def merge(self, later: "HiPPOMemory") -> "HiPPOMemory":
        """Return a new memory of this stretch followed by a later one; neither changes.

        Parameters
        ----------
        later : HiPPOMemory
            With the same parameters and channels, and starting no earlier than this one ends. If
            neither was given times, it is taken to follow directly.

        Raises
        ------
        ValueError
            Also if the method is not ``"exact"`` or ``"zoh"``. The other rules' results depend on
            each step of the later stretch, which a memory does not keep.
        """
        if not isinstance(later, HiPPOMemory) or later._setting != self._setting:
            raise ValueError(f"Cannot merge {self!r} with {later!r:.200}. Use the same parameters.")
        if self._origin is None or later._origin is None:
            return copy.copy(later if self._origin is None else self)
        if not self._setting.is_integral:
            raise ValueError(
                f"{self._setting.describe()} cannot merge, as its result depends on each step of "
                "the later stretch. Use method='exact' or 'zoh', or feed one memory with update."
            )
        self._check_clock(later._clock)
        order = self._match_channels(later._channels, len(later._stream.histories))
        follow = self._latest + 1 if self._counted and later._counted else 0
        if later._origin + follow < self._latest:
            raise ValueError(
                f"The later memory starts at {self._label(later._origin)}, before this one ends at "
                f"{self._label(self._latest)}. Merge stretches in order of time, without overlap."
            )
        shift = self._time(later._origin + follow)
        ends = later._time(later._latest), self._time(later._latest + follow)
        picks = np.arange(len(self._stream.histories))[order]
        histories, firsts = later._flushed()
        following = Stream(tuple(histories[i] for i in picks), tuple(firsts[i] for i in picks))
        stream = concatenate(self._flushed(), following, shift, ends, self._setting)
        merged = copy.copy(self)
        merged._stream = stream
        merged._latest, merged._counted = later._latest + follow, self._counted and later._counted
        merged._channels = self._channels or later._channels
        self._refuse_overlong(merged._stream)
        return merged

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the memory to a file, atomically and without pickles."""
        _file.write(path, self.__getstate__())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a file that `save` wrote."""
        memory = cls.__new__(cls)
        memory.__setstate__(_file.read(path))
        return memory

    def __copy__(self) -> Self:
        twin = type(self).__new__(type(self))
        twin.__dict__.update(self.__dict__, _pending=self._pending.copy(), _tail=None)
        return twin

    def __getstate__(self) -> dict[str, Any]:
        self._flushed()
        return _file.encode(self.__dict__)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(_file.decode(state), _pending=[], _tail=None)

    def __repr__(self) -> str:
        hold = ", interpolation='hold'" if self._setting.hold else ""
        return (
            f"HiPPOMemory({self.n_coefs}, measure={self.measure!r}, timescale={self.timescale!r}, "
            f"method={self.method!r}{hold})"
        )
