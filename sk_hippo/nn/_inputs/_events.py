"""A column of events as steps: one for each event, and a last one at the end of the span."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sk_hippo._event_features import check_times, lookbacks_of
from sk_hippo._events import Events, sample_events
from sk_hippo._parse import kind_text
from sk_hippo._ragged import Clock, elapsed, owners, positions
from sk_hippo.nn._inputs._scales import Squasher
from sk_hippo.nn._inputs._sources import Encoded

_MOST_KINDS = 4096  # Of one column. The others are rare, as are those that occur only once.
_SHORT_GAPS = 0.1  # The quantile of the gaps below which the network hardly tells them apart.


class _Timeline(NamedTuple):
    times: np.ndarray  # Since the span began.
    gaps: np.ndarray  # Since the step before, or since then.
    is_event: np.ndarray
    offsets: np.ndarray

    @classmethod
    def of(cls, events: Events, edges: bool) -> "_Timeline":
        (starts, stops), offsets = events.edges(), events.offsets
        times = elapsed(events.ticks, starts.repeat(events.sizes()))
        is_event = np.ones(len(times), bool)
        if edges:
            times = np.insert(times, offsets[1:], elapsed(stops, starts))
            is_event = np.insert(is_event, offsets[1:], False)
            offsets = offsets + np.arange(len(offsets))
        times /= events.clock.ticks_per_unit
        gaps = np.where(positions(offsets) > 0, np.diff(times, prepend=0), times)
        return cls(times, gaps, is_event, offsets)

    def table(self, values: np.ndarray, short_gap: float) -> np.ndarray:
        """Return each step's values and timing. A gated cell could hardly count for itself."""
        spread = np.full((len(self.times), len(values)), np.nan)
        spread[self.is_event] = values.T
        n_so_far = positions(self.offsets) + self.is_event
        timing = np.log1p([self.gaps / short_gap, self.times / short_gap, n_so_far])
        return np.column_stack([spread, *timing, self.is_event])


def _common_kinds(codes: np.ndarray, labels: np.ndarray) -> dict[str, int]:
    """Return the kinds that repeat with their ranks, from 1 for the commonest."""
    counts = np.bincount(codes[codes >= 0], minlength=len(labels))
    found = sorted((-counts[code], kind_text(labels[code])) for code in np.flatnonzero(counts > 1))
    return {text: rank for rank, (_, text) in enumerate(found[:_MOST_KINDS], 1)}


@dataclass(frozen=True)
class EventEncoder:
    """Turns events into the rows that the network reads.

    All columns of kinds share one embedding. Its row 0 stands for no kind. Then each column has a
    row for its rare and unseen kinds, and one for each of its common ones.
    """

    kinds: tuple[dict[str, int], ...]
    squasher: Squasher
    step: float  # The mean gap. Events come in bursts, so most gaps are far shorter.
    short_gap: float
    clock_fields: tuple[Any, ...]
    lookbacks: list[float]

    @classmethod
    def fit(cls, view: Events, weights: np.ndarray | None, edges: bool) -> "EventEncoder":
        events = view if weights is None else view.take(np.flatnonzero(weights))
        events = sample_events(events).whole()
        line = _Timeline.of(events, edges)
        gaps = line.gaps[line.gaps > 0] if line.gaps.any() else np.ones(1)
        short_gap, clock = float(np.quantile(gaps, _SHORT_GAPS)), view.clock
        return cls(
            tuple(map(_common_kinds, events.codes, events.labels)),
            Squasher.fit(line.table(events.values, short_gap)),
            float(gaps.mean()),
            short_gap,
            (clock.kind, clock.unit, clock.zone and "UTC"),
            lookbacks_of(view),
        )

    def sizes(self, embedding_size: int) -> dict[str, Any]:
        """Return the arguments of the branch that reads this column."""
        n_kinds = [1 + len(ranks) for ranks in self.kinds]
        size = embedding_size * bool(n_kinds)
        return {"input_size": size, "n_beside": self.squasher.width, "kinds": n_kinds}

    def check(self, view: Events) -> None:
        """Object to cases that are timed or cut otherwise than those at fit."""
        check_times(view, Clock(*self.clock_fields), self.lookbacks, reads_hours=False)

    def encode(self, view: Events, edges: bool) -> Encoded:
        """Return the steps. Without `edges` each has a target, so they keep their order."""
        events = view.whole()
        codes = self._embedded(events)
        if edges and len(events.ticks):
            # The log's own order within an occasion depends on that of its columns.
            events = events.with_events(owners(events.offsets), events.ticks, events.values, codes)
            codes = events.codes
        line = _Timeline.of(events, edges)
        kinds = np.zeros((len(line.times), len(codes)), np.int32)
        kinds[line.is_event] = codes.T
        values = self.squasher(line.table(events.values, self.short_gap))
        return Encoded(values, line.times / self.step, line.offsets, kinds if len(codes) else None)

    def _embedded(self, events: Events) -> np.ndarray:
        rows, first = np.empty_like(events.codes), 1
        for column, (ranks, labels) in enumerate(zip(self.kinds, events.labels, strict=True)):
            used, places = np.unique(events.codes[column], return_inverse=True)
            own = [0 if x < 0 else first + ranks.get(kind_text(labels[x]), 0) for x in used]
            rows[column] = np.array(own, np.int32)[places]
            first += 1 + len(ranks)
        return rows
