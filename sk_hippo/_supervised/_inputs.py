"""X once it is read: its series, its events and its static columns."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sk_hippo._events import Events
from sk_hippo._ragged import View


@dataclass(frozen=True)
class Inputs:
    """Each view has its own clock and cut-offs, and all have one series for each row of X."""

    series: tuple[View, ...]
    events: tuple[Events, ...]
    statics: np.ndarray  # (row, column), as numbers; NaN where not known.

    def __len__(self) -> int:
        return len(self.statics)

    @property
    def views(self) -> tuple[View | Events, ...]:
        """The series and then the events. The first one names the rows in messages."""
        return *self.series, *self.events

    def take(self, rows: np.ndarray) -> "Inputs":
        """Return some rows."""
        series = tuple(view.take(rows) for view in self.series)
        return Inputs(series, tuple(view.take(rows) for view in self.events), self.statics[rows])

    def block(self, rows: slice) -> "Inputs":
        """Return consecutive rows, with their readings gathered."""
        series = tuple(view.block(rows) for view in self.series)
        return Inputs(series, tuple(view.block(rows) for view in self.events), self.statics[rows])

    def contents(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield flat arrays, with each row's offsets in them, that together tell rows apart."""
        for view in self.series:
            readings = view.whole()
            yield readings.values, readings.offsets[:: readings.n_channels]
        for log in self.events:
            events = log.whole()
            for column in events.ticks, *events.values, *events.codes:
                yield column, events.offsets


def bounds_of(view: View | Events) -> np.ndarray:
    """Return the ticks at which each series' span starts and stops, as (n_series, 2)."""
    if view.spans is not None:
        return view.spans
    if isinstance(view, Events):
        return np.column_stack(view.bounds())
    return np.column_stack(view.whole().bounds(view.whole().offsets))
