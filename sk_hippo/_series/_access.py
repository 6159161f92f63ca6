"""What the estimators ask of a collection: its spans, and its readings as kernels take them."""

import math
from fractions import Fraction

import numpy as np

from sk_hippo._series._durations import Span
from sk_hippo._series._readings import Readings, name_series
from sk_hippo._series._times import Clock, elapsed
from sk_hippo._series._tracks import (
    Tracks,
    compare_neighbours,
    offsets_of,
    owners,
    positions,
    sorting_order,
)


class TrackAccess:
    """The private side of `SeriesCollection`."""

    _readings: Readings

    def __len__(self) -> int:
        return (len(self._readings.offsets) - 1) // self._readings.n_channels

    @property
    def _clock(self) -> Clock:
        return self._readings.clock

    def _name(self, position: int) -> str:
        return name_series(self._readings.ids, position)

    def _ticks(self) -> np.ndarray:
        readings = self._readings
        return positions(readings.offsets) if readings.times is None else readings.times

    def _counts(self, span: Span | None = None) -> np.ndarray:
        """Return the number of readings, in all or within `span`, as (n_series, n_channels)."""
        offsets = self._readings.offsets
        if span is not None:
            ticks = self._ticks()
            rounded = map(float, span), (math.ceil(span[0]), math.floor(span[1]))
            start, stop = rounded[ticks.dtype.kind == "i"]
            offsets = np.flatnonzero((ticks >= start) & (ticks <= stop)).searchsorted(offsets)
        return (offsets[1:] - offsets[:-1]).reshape(len(self), self._readings.n_channels)

    def _bounds(self, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the first and last tick of the series with these offsets; 0 for an empty one."""
        times, n_channels = self._readings.times, self._readings.n_channels
        lengths = offsets[1:] - offsets[:-1]
        if times is None or not len(times):
            longest = lengths if n_channels == 1 else lengths.reshape(-1, n_channels).max(axis=1)
            return np.zeros(len(longest), np.int64), np.maximum(longest - 1, 0)
        if n_channels == 1 and lengths.all():
            return times[offsets[:-1]], times[offsets[1:] - 1]
        lengths = lengths.reshape(-1, n_channels)
        firsts = times.take(offsets[:-1], mode="clip").reshape(lengths.shape)
        lasts = times.take(offsets[1:] - 1, mode="clip").reshape(lengths.shape)
        if not lengths.all():
            longest = np.arange(len(lengths)), lengths.argmax(axis=1)
            stand_in = np.where(lengths[longest] > 0, firsts[longest], 0)[:, None]
            firsts, lasts = (np.where(lengths > 0, ends, stand_in) for ends in (firsts, lasts))
        return firsts.min(axis=1), lasts.max(axis=1)

    def _offsets(self, first: int, last: int | None) -> np.ndarray:
        n_channels = self._readings.n_channels
        return self._readings.offsets[first * n_channels : last and last * n_channels + 1]

    def _durations(
        self, span: Span | None = None, first: int = 0, last: int | None = None
    ) -> np.ndarray:
        """Return the time from each series' first reading to its last, or the length of `span`."""
        firsts, lasts = self._bounds(self._offsets(first, last))
        if span is not None:
            return np.full(len(firsts), float((span[1] - span[0]) / self._clock.ticks_per_unit))
        return elapsed(lasts, firsts) / self._clock.ticks_per_unit

    def _tracks(self, first: int = 0, last: int | None = None, span: Span | None = None) -> Tracks:
        """Return the series from `first` up to `last` for a kernel; dates count in seconds."""
        readings, offsets = self._readings, self._offsets(first, last)
        part, n_channels = slice(offsets[0], offsets[-1]), readings.n_channels
        times, starts, stops = self._timing(offsets, part, span)
        if n_channels > 1:
            starts, stops = starts.repeat(n_channels), stops.repeat(n_channels)
        return Tracks(times, readings.values[part], offsets - offsets[0], starts, stops)

    def _stretch(self, track: int, first: int, last: int, span: Span | None) -> Tracks:
        """Return some readings of one track as a track of their own, with the series' span."""
        series, begin = track // self._readings.n_channels, self._readings.offsets[track]
        part = slice(begin + first, begin + last)
        times, starts, stops = self._timing(self._offsets(series, series + 1), part, span)
        if times is None:
            starts, stops = starts - first, stops - first
        offsets = np.array([0, last - first], dtype=np.int64)
        return Tracks(times, self._readings.values[part], offsets, starts, stops)

    def _timing(
        self, offsets: np.ndarray, part: slice, span: Span | None
    ) -> tuple[np.ndarray | None, np.ndarray, np.ndarray]:
        """Return the times in `part`, and the starts and stops of its series, as floats."""
        origins, ends = self._bounds(offsets)
        times = None if self._readings.times is None else self._readings.times[part]
        if times is None or times.dtype.kind == "f":
            if span is None:
                return times, origins.astype(np.float64), ends.astype(np.float64)
            return times, np.full(len(ends), float(span[0])), np.full(len(ends), float(span[1]))
        scale, n_channels = self._clock.ticks_per_unit, self._readings.n_channels
        origin = origins if len(origins) == 1 else origins.repeat(np.diff(offsets[::n_channels]))
        # No time is before its origin, so the unsigned difference cannot overflow.
        times = np.subtract(times, origin).view(np.uint64) / scale
        if span is None:
            return times, np.zeros(len(ends)), (ends - origins).view(np.uint64) / scale
        return times, _since(span[0], origins) / scale, _since(span[1], origins) / scale

    def _rows(self) -> tuple[np.ndarray, np.ndarray | None, np.ndarray]:
        """Return a table with a row for each time at which a series has any reading.

        The result is the values as (n_rows, n_channels) with NaN where not observed, the time since
        each series' start (None if that is 0, 1, 2, …), and the series' offsets into the rows.
        """
        readings, n_channels = self._readings, self._readings.n_channels
        series, channel = np.divmod(owners(readings.offsets), n_channels)
        ticks, offsets = self._ticks(), readings.offsets[::n_channels]
        order = slice(None) if n_channels == 1 else sorting_order(series, ticks)
        ticks = ticks[order]
        opens_row = ~compare_neighbours(np.equal, ticks, offsets)
        rows = offsets_of(opens_row)
        values = np.full((rows[-1], n_channels), np.nan, dtype=readings.values.dtype)
        values[rows[1:] - 1, channel[order]] = readings.values[order]
        if readings.times is None:
            return values, None, rows[offsets]
        origins = self._bounds(readings.offsets)[0][series[opens_row]]
        return (
            values,
            elapsed(ticks[opens_row], origins) / self._clock.ticks_per_unit,
            rows[offsets],
        )


def _since(instant: Fraction, origins: np.ndarray) -> np.ndarray:
    whole = min(max(math.floor(instant), -(2**63)), 2**63 - 1)
    return elapsed(np.int64(whole), origins) + float(instant - whole)
