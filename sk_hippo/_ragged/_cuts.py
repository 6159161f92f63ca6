"""Series as they were known at cut-offs: a view that shares the readings of its source."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
import pandas as pd

from sk_hippo._ragged._clock import Clock, convert_ticks
from sk_hippo._ragged._readings import Readings, name_series, taken_ids
from sk_hippo._ragged._tracks import offsets_of, ranges

CUTOFF_LEVEL = "cutoff"
_SEARCHES_AT_ONCE = 2**14  # Their bounds stay in the cache.


class Cutoffs(NamedTuple):
    """Where to cut. Ticks are floats if the series' are, and on a clock that is no coarser."""

    series: np.ndarray  # By position.
    starts: np.ndarray | None  # None is each series' first reading.
    stops: np.ndarray
    clock: Clock
    ids: pd.Index | None


@dataclass
class Cuts:
    """One series for each cut-off, as a range of each track of a series in `source`.

    It describes its series as `Readings` does, but has no values: `block` gathers those of some.
    `source` also holds what came later, so nothing outside this module may read it.
    """

    source: Readings
    series: np.ndarray  # (n_series,): positions in the source.
    columns: np.ndarray  # (n_channels,): channels of the source.
    skipped: np.ndarray  # (n_series, n_channels): readings of the source's track before the range.
    lengths: np.ndarray  # (n_series, n_channels)
    spans: np.ndarray  # (n_series, 2)
    clock: Clock
    ids: pd.Index | None
    channels: tuple[Any, ...] | None
    ids_are_positions: bool
    channels_from_rows: bool
    scalings: tuple[np.ndarray, ...] = ()  # Each (n_series, n_channels, 2): centres and scales.
    cell_ids: pd.Index | None = None
    lookbacks: tuple[bool, ...] = ()

    @property
    def n_series(self) -> int:
        """The number of series."""
        return len(self.series)

    @property
    def n_channels(self) -> int:
        """The number of channels."""
        return len(self.columns)

    def name(self, position: int) -> str:
        """Name a series at the start of a message."""
        return name_series(self.ids, position)

    def sizes(self) -> np.ndarray:
        """Return the number of readings that each series holds."""
        return self.lengths.sum(axis=1)

    def take(self, picks: np.ndarray) -> "Cuts":
        """Return the series at some positions; those without ids keep their numbers."""
        return self._rows(picks)

    def _rows(self, rows: np.ndarray | slice) -> "Cuts":
        return replace(
            self,
            series=self.series[rows],
            skipped=self.skipped[rows],
            lengths=self.lengths[rows],
            spans=self.spans[rows],
            scalings=tuple(scaling[rows] for scaling in self.scalings),
            **taken_ids(self, rows),
        )

    def emptied(self, rows: np.ndarray) -> "Cuts":
        """Return the series, with neither readings nor a span where the mask `rows` is true."""
        lengths, spans = (np.where(rows[:, None], 0, x) for x in (self.lengths, self.spans))
        return replace(self, lengths=lengths, spans=spans)

    def with_channels(self, order: list[int], names: tuple[Any, ...] | None) -> "Cuts":
        """Return the channels at the positions `order`; −1 gives an unobserved one."""
        return replace(
            self,
            columns=self.columns[order],
            skipped=self.skipped[:, order],
            lengths=self.lengths[:, order] * (np.array(order) >= 0),
            scalings=tuple(scaling[:, order] for scaling in self.scalings),
            channels=names,
            lookbacks=self.lookbacks and tuple(self.lookbacks[i] for i in order),
        )

    def rescaled(self, centres: np.ndarray, scales: np.ndarray) -> "Cuts":
        """Return (values − centres) / scales; both broadcast to (n_series, n_channels)."""
        scaling = np.empty((*self.lengths.shape, 2))
        scaling[..., 0], scaling[..., 1] = centres, scales
        return replace(self, scalings=(*self.scalings, scaling))

    def block(self, rows: slice) -> Readings:
        """Gather the readings of consecutive series, which keep their numbers in messages."""
        return self._rows(rows).whole()

    def whole(self) -> Readings:
        """Gather the readings of all series: as many as cut-offs × readings."""
        source, lengths, skipped = self.source, self.lengths.ravel(), self.skipped.ravel()
        picks = ranges(source.offsets[self.tracks()].ravel() + skipped, lengths)
        ticks = ranges(skipped, lengths) if source.times is None else source.times[picks]
        readings = Readings(
            source.values[picks],
            convert_ticks(ticks, source.clock, self.clock).astype(self.spans.dtype, copy=False),
            offsets_of(lengths),
            self.n_channels,
            self.clock,
            self.ids,
            self.channels,
            self.ids_are_positions,
            self.channels_from_rows,
            self.spans,
            self.cell_ids,
            self.lookbacks,
        )
        for scaling in self.scalings:
            readings = readings.rescaled(scaling[..., 0], scaling[..., 1])
        return readings

    def tracks(self) -> np.ndarray:
        """Return the track of the source that each range lies in, as (n_series, n_channels)."""
        return self.series[:, None] * self.source.n_channels + self.columns


View = Readings | Cuts  # What a collection of series holds.


class Cases(Protocol):
    """What views of readings and of events have in common."""

    ids: pd.Index | None
    ids_are_positions: bool
    cell_ids: pd.Index | None
    clock: Clock

    @property
    def spans(self) -> np.ndarray | None:
        """The start and stop of each series, as (n_series, 2) ticks, if they were cut."""

    @property
    def n_series(self) -> int:
        """The number of series."""

    def name(self, position: int) -> str:
        """Name a series at the start of a message."""

    def sizes(self) -> np.ndarray:
        """Return the number of readings or events that each series holds."""

    def take(self, picks: np.ndarray) -> Self:
        """Return the series at some positions; those without ids keep their numbers."""


def cut(source: Readings, cutoffs: Cutoffs, *, inclusive: bool) -> Cuts:
    """Return the readings up to each cut-off; `inclusive` takes in those exactly at it.

    Of the readings before a start, each track keeps the last, which shapes its left edge.
    """
    series, starts, stops, clock, ids = cutoffs
    shape = len(series), source.n_channels
    cuts = Cuts(
        source,
        series,
        np.arange(source.n_channels),
        np.zeros(shape, np.int64),
        np.empty(shape, np.int64),
        np.column_stack([stops if starts is None else starts, stops]),
        clock,
        ids,
        source.channels,
        source.ids_are_positions and ids is source.ids,
        source.channels_from_rows,
        lookbacks=() if starts is None else (True,) * source.n_channels,
    )
    height = max(_SEARCHES_AT_ONCE // source.n_channels, 1)
    for first in range(0, len(series), height):
        rows = slice(first, first + height)
        tracks = series[rows, None] * source.n_channels + cuts.columns
        known = _count_before(source, tracks, stops[rows], clock, inclusive)
        if starts is None:
            cuts.spans[rows, 0] = _first_ticks(source, tracks, known > 0, stops[rows], clock)
        else:
            earlier = _count_before(source, tracks, starts[rows], clock, False)
            cuts.skipped[rows] = np.maximum(earlier - 1, 0)
        cuts.lengths[rows] = known - cuts.skipped[rows]
    return cuts


def _count_before(
    source: Readings, tracks: np.ndarray, instants: np.ndarray, clock: Clock, inclusive: bool
) -> np.ndarray:
    """Return how many readings each row of `tracks` has before its instant."""
    begins = source.offsets[tracks]
    lengths = source.offsets[tracks + 1] - begins
    if not lengths.any():
        return lengths
    limits = _latest_ticks(source, instants, clock, inclusive)[:, None]
    if source.times is None:
        return np.clip(limits, -1, lengths - 1) + 1
    counts = np.zeros_like(lengths)
    for bit in reversed(range(int(lengths.max()).bit_length())):  # Bisect all tracks at once.
        tried = np.minimum(counts + (1 << bit), lengths)
        fits = source.times.take(begins + tried - 1, mode="clip") <= limits
        np.copyto(counts, tried, where=fits)
    return counts


def _latest_ticks(
    source: Readings, instants: np.ndarray, clock: Clock, inclusive: bool
) -> np.ndarray:
    """Return the latest tick of the source's own type and clock that is before each instant."""
    if source.times is not None and source.times.dtype.kind == "f":
        return instants if inclusive else np.nextafter(instants, -np.inf)
    if instants.dtype.kind == "f":
        return (np.floor(instants) if inclusive else np.ceil(instants) - 1).astype(np.int64)
    return (instants - (not inclusive)) // (clock.ticks_per_unit // source.clock.ticks_per_unit)


def _first_ticks(
    source: Readings, tracks: np.ndarray, begun: np.ndarray, stops: np.ndarray, clock: Clock
) -> np.ndarray:
    """Return the first tick of the tracks in each row that have `begun`, or else its stop."""
    firsts = np.broadcast_to(stops[:, None], tracks.shape).copy()
    if source.times is None:
        firsts[begun] = 0
    else:
        ticks = source.times[source.offsets[tracks[begun]]]
        firsts[begun] = convert_ticks(ticks, source.clock, clock)
    return firsts.min(axis=1)


def original_ids(view: Cases) -> pd.Index | None:
    """Return the id that each series was cut from, if ids can have several cut-offs; else None."""
    ids = view.ids if view.cell_ids is None else view.cell_ids
    if view.spans is None or ids is None or ids.nlevels == 1 or ids.names[-1] != CUTOFF_LEVEL:
        return None
    return ids.droplevel(-1)
