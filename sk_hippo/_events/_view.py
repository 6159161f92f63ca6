"""The data model of events: flat columns, and the range of them that each case holds."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sk_hippo._ragged import (
    NUMBERS,
    Clock,
    compare_neighbours,
    convert_ticks,
    group_rows,
    join_ticks,
    name_series,
    offsets_of,
    ranges,
    sorting_order,
    taken_ids,
)

PER_CASE = ("firsts", "begins", "ends", "spans", "lookbacks", "inclusive")


@dataclass
class Events:
    """Cases of events. Case i holds the rows ``begins[i]:ends[i]`` of flat, shared columns.

    Those are in order of time, and within an occasion in that of the kinds and then the values, so
    that nothing depends on the order of a table's rows.

    The columns may hold other cases' events, and later ones. Only after `whole` are they exactly
    the cases' own, one case after another.
    """

    ticks: np.ndarray  # (n_events,) int64 or float64
    values: np.ndarray  # (len(value_names), n_events) float64; NaN is missing.
    codes: np.ndarray  # (len(kind_names), n_events) int32: positions in `labels`; −1 is missing.
    labels: tuple[np.ndarray, ...]  # Each kind column's, sorted, as objects. Some may not occur.
    value_names: tuple[Any, ...]
    kind_names: tuple[Any, ...]
    firsts: np.ndarray  # Where the events of each case's id begin, whatever its lookback.
    begins: np.ndarray  # Later than that only with a lookback.
    ends: np.ndarray
    clock: Clock = NUMBERS
    ids: pd.Index | None = None
    ids_are_positions: bool = False
    cell_ids: pd.Index | None = None  # The cases' own ids, where `ids` is the index of a table.
    last_tick: float | None = None  # Of the whole log. Cases that were cut do not know it.
    # Only cases that were cut have the next three.
    spans: np.ndarray | None = None  # (n_series, 2) ticks
    lookbacks: np.ndarray | None = None  # In units of time; inf for none, NaN for an uncut case.
    inclusive: np.ndarray | None = None  # Whether windows hold their stop, or else their start.

    @staticmethod
    def blank(n_series: int) -> "Events":
        """Return cases without events, of a log without columns."""
        nowhere = np.zeros(n_series, np.int64)
        columns = np.empty(0, np.int64), np.empty((0, 0)), np.empty((0, 0), np.int32)
        return Events(*columns, (), (), (), nowhere, nowhere, nowhere)

    @property
    def n_series(self) -> int:
        """The number of cases."""
        return len(self.ends)

    @property
    def offsets(self) -> np.ndarray:
        """Where each case begins in the columns of `whole`, and where the last one ends."""
        return offsets_of(self.sizes())

    def name(self, position: int) -> str:
        """Name a case at the start of a message."""
        return name_series(self.ids, position)

    def sizes(self) -> np.ndarray:
        """Return the number of events that each case holds."""
        return self.ends - self.begins

    def take(self, picks: np.ndarray | slice) -> "Events":
        """Return some cases, without a copy of their events; those without ids keep numbers."""
        own = {name: x[picks] for name in PER_CASE if (x := getattr(self, name)) is not None}
        return replace(self, **own, **taken_ids(self, picks))

    def block(self, rows: slice) -> "Events":
        """Return consecutive cases, without a copy of their events."""
        return self.take(slice(*rows.indices(self.n_series)[:2]))

    def whole(self) -> "Events":
        """Gather the cases' own events, one case after another: as many as cut-offs × events."""
        offsets = self.offsets
        gathered = self.with_ranges(self.begins, self.ends)
        return replace(gathered, firsts=offsets[:-1], begins=offsets[:-1], ends=offsets[1:])

    def with_ranges(self, begins: np.ndarray, ends: np.ndarray) -> "Events":
        """Return columns of only these ranges, end to end. The caller renumbers the cases."""
        if len(begins) and (begins[1:] == ends[:-1]).all():
            part = slice(begins[0], ends[-1])
            values, codes = (np.ascontiguousarray(x[:, part]) for x in (self.values, self.codes))
            return replace(self, ticks=self.ticks[part], values=values, codes=codes)
        picks = ranges(begins, ends - begins)
        values, codes = self.values.take(picks, axis=1), self.codes.take(picks, axis=1)
        return replace(self, ticks=self.ticks[picks], values=values, codes=codes)

    def with_events(
        self, series: np.ndarray, ticks: np.ndarray, values: Any, codes: Any
    ) -> "Events":
        """Return the same cases, with their ids and spans, holding other events.

        Those come in any order, each with the position of its case in `series`. `values` and
        `codes` have a row for each of the log's columns. A case that was cut takes only events
        within its span.
        """
        new_values: np.ndarray = np.empty((len(self.value_names), len(ticks)))
        new_codes: np.ndarray = np.empty((len(self.kind_names), len(ticks)), np.int32)
        targets = [*new_codes, *new_values]
        sources = [np.asarray(x, y.dtype) for x, y in zip([*codes, *values], targets, strict=True)]
        # A single column travels with the times, which spares a gather from all over the memory.
        carried = sources if len(sources) == 1 else [np.arange(len(ticks))]
        order, ticks, offsets = group_rows(series, self.n_series, ticks, carried)
        if len(sources) == 1:
            _break_ties(order, ticks, offsets, [None])
            new_codes, new_values = (order[None] if len(x) else x for x in (new_codes, new_values))
        else:
            _break_ties(order, ticks, offsets, sources)
            for source, target in zip(sources, targets, strict=True):
                source.take(order, out=target, mode="clip")
        begins, ends = offsets[:-1], offsets[1:]
        columns: dict[str, Any] = {"ticks": ticks, "values": new_values, "codes": new_codes}
        return replace(self, **columns, firsts=begins, begins=begins, ends=ends)

    def with_columns(self, kind_names: tuple[Any, ...], value_names: tuple[Any, ...]) -> "Events":
        """Return these columns, in this order. Those that the log lacks are missing throughout."""
        if (kind_names, value_names) == (self.kind_names, self.value_names):
            return self
        codes = np.full((len(kind_names), len(self.ticks)), -1, np.int32)
        values = np.full((len(value_names), len(self.ticks)), np.nan)
        labels = [np.empty(0, object)] * len(kind_names)
        for place, name in enumerate(kind_names):
            if name in self.kind_names:
                own = self.kind_names.index(name)
                codes[place], labels[place] = self.codes[own], self.labels[own]
        for place, name in enumerate(value_names):
            if name in self.value_names:
                values[place] = self.values[self.value_names.index(name)]
        names: dict[str, Any] = {"kind_names": kind_names, "value_names": value_names}
        return replace(self, codes=codes, values=values, labels=tuple(labels), **names)

    def on_clock(self, clock: Clock, dtype: Any) -> "Events":
        """Return the same times in a unit that is at least as fine, or as floats."""
        if (clock, dtype) == (self.clock, self.ticks.dtype):
            return self

        # Cases without events or spans may be on a clock of any kind.
        has_times = clock.kind == self.clock.kind

        def converted(ticks: np.ndarray) -> np.ndarray:
            ticks = convert_ticks(ticks, self.clock, clock) if has_times else ticks
            return join_ticks([ticks, np.empty((0, *ticks.shape[1:]), dtype)]).astype(dtype)

        last, spans = self.last_tick, None if self.spans is None else converted(self.spans)
        if last is not None:
            last = last * (clock.ticks_per_unit // self.clock.ticks_per_unit)
            last += clock.shift_from(self.clock)
        return replace(self, ticks=converted(self.ticks), spans=spans, last_tick=last, clock=clock)

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the tick of each case's first and last event; 0 where it has none."""
        if not len(self.ticks):
            return (np.zeros(self.n_series, self.ticks.dtype),) * 2
        filled = self.ends > self.begins
        return (
            self.ticks.take(self.begins, mode="clip") * filled,
            self.ticks.take(self.ends - 1, mode="clip") * filled,
        )

    def edges(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the start and stop of each case's span: its own, or else its `bounds`."""
        if self.spans is None:
            return self.bounds()
        return self.spans[:, 0].copy(), self.spans[:, 1].copy()


def _break_ties(
    order: np.ndarray, ticks: np.ndarray, offsets: np.ndarray, columns: list[Any]
) -> None:
    """Sort the rows in `order` within each occasion, by one column after another.

    None sorts by `order` itself.
    """
    if not columns:
        return
    follows = compare_neighbours(np.equal, ticks, offsets)
    places = None
    for column in columns:
        marks = follows.copy()
        marks[:-1] |= follows[1:]
        tied = np.flatnonzero(marks)
        places, follows = tied if places is None else places[tied], follows[tied]
        if not len(places):
            return
        rows = order[places]
        keys = rows.copy() if column is None else column[rows]
        if keys.dtype.kind == "f":
            keys[np.isnan(keys)] = np.inf
        moves = sorting_order(np.cumsum(~follows), keys)
        order[places], keys = rows[moves], keys[moves]
        follows[1:] &= keys[1:] == keys[:-1]
