"""The data model: what every reader returns, and what every algorithm takes."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from sk_hippo._ragged._clock import NUMBERS, Clock, Span, elapsed
from sk_hippo._ragged._tracks import (
    Tracks,
    all_finite,
    compare_neighbours,
    drop_unobserved,
    offsets_of,
    owners,
    plain_array,
    positions,
    ranges,
    sort_and_average,
    sort_tracks,
    sorting_order,
)
from sk_hippo._runtime import plain


def name_series(ids: pd.Index | None, position: int) -> str:
    """Name a series at the start of a message."""
    return f"Series {plain(position if ids is None else ids[position])!r}"


def taken_ids(view: Any, rows: np.ndarray | slice) -> dict[str, Any]:
    """Return the fields that name some of the series; those without ids keep their numbers."""
    fields = {"cell_ids": None if view.cell_ids is None else view.cell_ids[rows]}
    if view.ids is not None:
        return fields | {"ids": view.ids[rows]}
    numbers = pd.RangeIndex(rows.start, rows.stop) if isinstance(rows, slice) else pd.Index(rows)
    return fields | {"ids": numbers, "ids_are_positions": True}


@dataclass
class Readings:
    """Flat readings with one track per series and channel, series after series.

    Readers return them raw. The methods after `cleaned` need clean ones.

    Series that were cut have `spans`, and explicit times. No reading lies after a stop. A track
    may have one reading before its start, which shapes the left edge and does not count.

    Channels that were cut in different ways have `track_spans`, which `spans` then covers.
    """

    values: np.ndarray
    times: np.ndarray | None  # int64 or float64 ticks; None is 0, 1, 2, … in each track.
    offsets: np.ndarray
    n_channels: int
    clock: Clock = NUMBERS
    ids: pd.Index | None = None
    channels: tuple[Any, ...] | None = None
    ids_are_positions: bool = False  # In the collection without ids that these were taken from.
    channels_from_rows: bool = False  # A channel is known only if some series has a row for it.
    spans: np.ndarray | None = None  # (n_series, 2) ticks; None is from first reading to last.
    cell_ids: pd.Index | None = None  # The series' own ids, where `ids` is the index of a table.
    lookbacks: tuple[bool, ...] = ()  # Which channels' spans start at a lookback; empty if none.
    track_spans: np.ndarray | None = None  # (n_tracks, 2) ticks.

    @property
    def n_series(self) -> int:
        """The number of series."""
        return (len(self.offsets) - 1) // self.n_channels

    def name(self, position: int) -> str:
        """Name a series at the start of a message."""
        return name_series(self.ids, position)

    def name_track(self, track: int) -> str:
        """Name a series, and the channel where that helps, at the start of a message."""
        series, channel = divmod(int(track), self.n_channels)
        if self.channels is None and self.n_channels == 1:
            return name_series(self.ids, series)
        label = channel if self.channels is None else self.channels[channel]
        return f"{name_series(self.ids, series)}, channel {label!r}"

    def take(self, picks: np.ndarray) -> "Readings":
        """Return the series at some positions; those without ids keep their numbers."""
        tracks = picks[:, None] * self.n_channels + np.arange(self.n_channels)
        taken = self.take_tracks(tracks.ravel())
        spans = None if self.spans is None else self.spans[picks]
        return replace(taken, spans=spans, **taken_ids(self, picks))

    def emptied(self, rows: np.ndarray) -> "Readings":
        """Return the series, with neither readings nor a span where the mask `rows` is true."""
        tracks = np.where(rows.repeat(self.n_channels), -1, np.arange(len(self.offsets) - 1))
        spans = None if self.spans is None else np.where(rows[:, None], 0, self.spans)
        return replace(self.take_tracks(tracks), spans=spans)

    def sizes(self) -> np.ndarray:
        """Return the number of readings that each series holds."""
        return np.diff(self.offsets[:: self.n_channels])

    def block(self, rows: slice) -> "Readings":
        """Return consecutive series without a copy; they keep their numbers in messages."""
        offsets = self._offsets(rows.start, rows.stop)
        part = slice(offsets[0], offsets[-1])
        return replace(
            self,
            values=self.values[part],
            times=None if self.times is None else self.times[part],
            offsets=offsets - offsets[0],
            spans=None if self.spans is None else self.spans[rows],
            track_spans=None if self.track_spans is None else self._spans(rows.start, rows.stop),
            **taken_ids(self, rows),
        )

    def whole(self) -> "Readings":
        """Return the readings themselves; `Cuts` has to gather them."""
        return self

    def rescaled(self, centres: np.ndarray, scales: np.ndarray) -> "Readings":
        """Return (values − centres) / scales; both broadcast to (n_series, n_channels)."""
        shape, lengths = (self.n_series, self.n_channels), np.diff(self.offsets)
        centres, scales = (np.broadcast_to(x, shape).ravel() for x in (centres, scales))
        with np.errstate(all="ignore"):
            values = (self.values - centres.repeat(lengths)) / scales.repeat(lengths)
            values = values.astype(self.values.dtype, copy=False)
        if not all_finite(values):
            track = self.offsets.searchsorted(np.isfinite(values).argmin(), "right") - 1
            raise ValueError(
                f"{self.name_track(track)}: its scaled values overflow {values.dtype}. Give them "
                "in another unit."
            )
        return replace(self, values=values)

    def with_channels(self, order: list[int], names: tuple[Any, ...] | None) -> "Readings":
        """Return the channels at the positions `order`; −1 gives an unobserved one."""
        tracks = np.arange(self.n_series)[:, None] * self.n_channels + order
        taken = self.take_tracks(np.where(np.array(order) < 0, -1, tracks).ravel())
        lookbacks = self.lookbacks and tuple(self.lookbacks[i] for i in order)
        taken = replace(taken, n_channels=len(order), channels=names, lookbacks=lookbacks)
        if self.track_spans is None:
            return taken
        # An unobserved channel borrows the span of another.
        lenders = np.where(np.array(order) < 0, tracks[:, [np.argmax(order)]], tracks)
        return taken.with_spans(self.track_spans[lenders])

    def with_spans(self, spans: np.ndarray) -> "Readings":
        """Return the readings with these spans, given as (n_series, n_channels, 2)."""
        covers = np.column_stack([spans[..., 0].min(axis=1), spans[..., 1].max(axis=1)])
        own = spans.reshape(-1, 2) if (spans != covers[:, None]).any() else None
        return replace(self, spans=covers, track_spans=own)

    def take_tracks(self, tracks: np.ndarray) -> "Readings":
        """Gather tracks; −1 gives an empty one."""
        starts = self.offsets[tracks]
        lengths = np.where(tracks < 0, 0, self.offsets[tracks + 1] - starts)
        picks = ranges(starts, lengths)
        times = None if self.times is None else self.times[picks]
        spans = self.track_spans
        spans = None if spans is None else np.where(tracks[:, None] < 0, 0, spans[tracks])
        values, offsets = self.values[picks], offsets_of(lengths)
        return replace(self, values=values, times=times, offsets=offsets, track_spans=spans)

    def cleaned(self) -> "Readings":
        """Return the readings without NaN, in order of time, and with the mean at each time."""
        values, times, offsets = self._observed()
        if times is not None:
            values, times, offsets = sort_and_average(values, times, offsets)
        return replace(self, values=values, times=times, offsets=offsets)

    def ordered(self) -> "Readings":
        """Like `cleaned`, but leave several readings at one time as they are."""
        values, times, offsets = self._observed()
        if times is not None:
            values, times = sort_tracks(values, times, offsets)
        return replace(self, values=values, times=times, offsets=offsets)

    def _observed(self) -> tuple[np.ndarray, np.ndarray | None, np.ndarray]:
        values = plain_array(self.values)
        times = None if self.times is None else plain_array(self.times)
        if all_finite(values):
            return values, times, self.offsets
        self._refuse_infinite()
        return drop_unobserved(values, times, self.offsets)

    def _refuse_infinite(self) -> None:
        infinite = np.isinf(self.values)
        if not infinite.any():
            return
        at = infinite.argmax()
        track = self.offsets.searchsorted(at, "right") - 1
        time = at - self.offsets[track]
        if self.times is not None:
            time = self.clock.label(self.times[at : at + 1])[0]
        raise ValueError(
            f"{self.name_track(track)}: time {time} has the value {self.values[at]}. Replace it "
            "with NaN to treat it as not observed."
        )

    def ticks(self) -> np.ndarray:
        """Return the times, also where they are implicit."""
        return positions(self.offsets) if self.times is None else self.times

    def counts(self, span: Span | None = None) -> np.ndarray:
        """Return the number of readings, in all or within `span`, as (n_series, n_channels)."""
        offsets = self.offsets
        if span is None and self.spans is not None:
            return (np.diff(offsets) - self._have_edges()).reshape(-1, self.n_channels)
        if span is not None:
            ticks = self.ticks()
            rounded = map(float, span), (math.ceil(span[0]), math.floor(span[1]))
            start, stop = rounded[ticks.dtype.kind == "i"]
            offsets = np.flatnonzero((ticks >= start) & (ticks <= stop)).searchsorted(offsets)
        return (offsets[1:] - offsets[:-1]).reshape(self.n_series, self.n_channels)

    def _have_edges(self, first: int = 0, last: int | None = None) -> np.ndarray:
        """Say which tracks of some series have a reading before their start."""
        offsets = self._offsets(first, last)
        if self.spans is None or self.times is None or not len(self.times):
            return np.zeros(len(offsets) - 1, dtype=bool)
        starts = self._spans(first, last)[:, 0]
        return (self.times.take(offsets[:-1], mode="clip") < starts) & (np.diff(offsets) > 0)

    def inside(self) -> "Readings":
        """Return the readings without those before their series' start."""
        return self._without_first(self._have_edges())

    def _without_first(self, of_tracks: np.ndarray) -> "Readings":
        if not of_tracks.any():
            return self
        dropped = self.offsets[:-1][of_tracks]
        values, times = np.delete(self.values, dropped), np.delete(self.ticks(), dropped)
        return replace(
            self, values=values, times=times, offsets=self.offsets - offsets_of(of_tracks)
        )

    def clipped(self, *, hold: bool = False) -> "Readings":
        """Return the same curves within the spans, with a reading at a start for one before it."""
        edged = self._have_edges()
        if self.spans is None or not edged.any():
            return self
        tracks = np.flatnonzero(edged)
        values, times = self.values.copy(), self.ticks().copy()
        at, starts = self.offsets[tracks], self._spans(0, None)[tracks, 0]
        after = np.minimum(at + 1, self.offsets[tracks + 1] - 1)
        if not hold:
            gaps = np.where(after > at, elapsed(times[after], times[at]), np.inf)
            shares = elapsed(starts, times[at]) / gaps
            values[at] = (1 - shares) * values[at] + shares * values[after]
        edged[tracks] = times[after] == starts
        times[at] = starts
        return replace(self, values=values, times=times)._without_first(edged)

    def bounds(self, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the first and last tick of the series with these offsets; 0 for an empty one."""
        times, n_channels = self.times, self.n_channels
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
            filler = np.where(lengths[longest] > 0, firsts[longest], 0)[:, None]
            firsts, lasts = (np.where(lengths > 0, ends, filler) for ends in (firsts, lasts))
        return firsts.min(axis=1), lasts.max(axis=1)

    def _offsets(self, first: int, last: int | None) -> np.ndarray:
        n_channels = self.n_channels
        return self.offsets[first * n_channels : last and last * n_channels + 1]

    def _spans(self, first: int, last: int | None) -> np.ndarray:
        """Return the span of each track of some series that were cut."""
        assert self.spans is not None
        if self.track_spans is None:
            return self.spans[first:last].repeat(self.n_channels, axis=0)
        return self.track_spans[first * self.n_channels : last and last * self.n_channels]

    def durations(
        self, span: Span | None = None, first: int = 0, last: int | None = None
    ) -> np.ndarray:
        """Return the length of each series' own span, or of `span`."""
        if self.spans is None:
            firsts, lasts = self.bounds(self._offsets(first, last))
        else:
            firsts, lasts = self.spans[first:last].T
        if span is not None:
            return np.full(len(firsts), float((span[1] - span[0]) / self.clock.ticks_per_unit))
        return elapsed(lasts, firsts) / self.clock.ticks_per_unit

    def tracks(self, first: int = 0, last: int | None = None, span: Span | None = None) -> Tracks:
        """Return the series from `first` up to `last` for a kernel; dates count in seconds."""
        offsets = self._offsets(first, last)
        part, n_channels = slice(offsets[0], offsets[-1]), self.n_channels
        times, starts, stops = self._timing(first, last, part, span)
        if n_channels > 1 and len(starts) < len(offsets) - 1:
            starts, stops = starts.repeat(n_channels), stops.repeat(n_channels)
        return Tracks(times, self.values[part], offsets - offsets[0], starts, stops)

    def stretch(self, track: int, first: int, last: int, span: Span | None) -> Tracks:
        """Return some readings of one track as a track of their own, with its span."""
        series, begin = track // self.n_channels, self.offsets[track]
        part = slice(begin + first, begin + last)
        times, starts, stops = self._timing(series, series + 1, part, span)
        if len(starts) > 1:
            starts, stops = (edges[[track % self.n_channels]] for edges in (starts, stops))
        if times is None:
            starts, stops = starts - first, stops - first
        offsets = np.array([0, last - first], dtype=np.int64)
        return Tracks(times, self.values[part], offsets, starts, stops)

    def _timing(
        self, first: int, last: int | None, part: slice, span: Span | None
    ) -> tuple[np.ndarray | None, np.ndarray, np.ndarray]:
        """Return the times in `part`, and the starts and stops of its series, as floats.

        Where there are `track_spans` and no `span`, they are those of the tracks.
        """
        offsets = self._offsets(first, last)
        origins, ends = self.bounds(offsets)
        starts = origins
        if self.spans is not None:
            starts, ends = self.spans[first:last].T
            origins = np.where(np.diff(offsets[:: self.n_channels]) > 0, origins, starts)
            if span is not None:
                self._refuse_before_lookback(span, first, last)
            elif self.track_spans is not None:
                starts, ends = self._spans(first, last).T
        times = None if self.times is None else self.times[part]
        if times is None or times.dtype.kind == "f":
            if span is None:
                return times, starts.astype(np.float64), ends.astype(np.float64)
            return times, np.full(len(ends), float(span[0])), np.full(len(ends), float(span[1]))
        scale, n_channels = self.clock.ticks_per_unit, self.n_channels
        origin = origins if len(origins) == 1 else origins.repeat(np.diff(offsets[::n_channels]))
        # No time is before its origin, so the unsigned difference cannot overflow.
        times = np.subtract(times, origin).view(np.uint64) / scale
        if span is None and self.spans is not None:
            origins = origins if self.track_spans is None else origins.repeat(n_channels)
            return times, elapsed(starts, origins) / scale, elapsed(ends, origins) / scale
        if span is None:
            return times, np.zeros(len(ends)), (ends - origins).view(np.uint64) / scale
        return times, _since(span[0], origins) / scale, _since(span[1], origins) / scale

    def _refuse_before_lookback(self, span: Span, first: int, last: int | None) -> None:
        """Raise if `span` needs readings that a lookback has left out."""
        assert self.spans is not None
        start = math.floor(span[0]) if self.spans.dtype.kind == "i" else float(span[0])
        shortened = self._have_edges(first, last) & (self._spans(first, last)[:, 0] > start)
        if shortened.any():
            series = first + int(shortened.argmax()) // self.n_channels
            raise ValueError(
                f"{self.name(series)}: span starts before its lookback, "
                "which has left the earlier readings out. Give span or lookback, not both."
            )

    def rows(self, *, edges: bool = True) -> tuple[np.ndarray, np.ndarray | None, np.ndarray]:
        """Return a table with a row for each time at which a series has any reading.

        The result is the values as (n_rows, n_channels) with NaN where not observed, the time since
        each series' start (None if that is 0, 1, 2, …), and the series' offsets into the rows.

        With `edges`, a series that was cut has values from before its start in a row at the start,
        and ends in a row at its stop, which is all NaN unless there was a reading then.
        """
        if self.spans is None:
            return self._rows()
        if not edges:
            return self.inside()._rows()
        values, times, offsets = self.clipped(hold=True)._rows()
        assert times is not None
        durations, silent = self.durations(), np.diff(offsets) > 0
        silent[silent] = times[offsets[1:][silent] - 1] < durations[silent]
        ends = offsets[1:][silent]
        return (
            np.insert(values, ends, np.nan, axis=0),
            np.insert(times, ends, durations[silent]),
            offsets + offsets_of(silent),
        )

    def _rows(self) -> tuple[np.ndarray, np.ndarray | None, np.ndarray]:
        n_channels = self.n_channels
        series, channel = np.divmod(owners(self.offsets), n_channels)
        ticks, offsets = self.ticks(), self.offsets[::n_channels]
        order = slice(None) if n_channels == 1 else sorting_order(series, ticks)
        ticks = ticks[order]
        opens_row = ~compare_neighbours(np.equal, ticks, offsets)
        rows = offsets_of(opens_row)
        values = np.full((rows[-1], n_channels), np.nan, dtype=self.values.dtype)
        values[rows[1:] - 1, channel[order]] = self.values[order]
        if self.times is None:
            return values, None, rows[offsets]
        starts = self.bounds(self.offsets)[0] if self.spans is None else self.spans[:, 0]
        origins = starts[series[opens_row]]
        return (
            values,
            elapsed(ticks[opens_row], origins) / self.clock.ticks_per_unit,
            rows[offsets],
        )


def _since(instant: Fraction, origins: np.ndarray) -> np.ndarray:
    whole = min(max(math.floor(instant), -(2**63)), 2**63 - 1)
    return elapsed(np.int64(whole), origins) + float(instant - whole)
