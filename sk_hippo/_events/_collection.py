"""The one form in which the estimators see logs of events."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sk_hippo._collections import Collection
from sk_hippo._events._joins import merged, with_used_labels
from sk_hippo._events._mistakes import refuse_infinite, warn_of_odd_kinds, warn_of_odd_values
from sk_hippo._events._stored import from_state, to_state
from sk_hippo._events._view import Events
from sk_hippo._events._windows import cut, totals_after
from sk_hippo._parse import (
    EventRows,
    read_cutoffs,
    read_event_rows,
    read_instant,
    to_time_units,
    warn_if_rows_were_meant,
)
from sk_hippo._ragged import Readings, owners
from sk_hippo._runtime import check_choice, preview


class EventCollection(Collection[Events]):
    """Logs of events, one for each id: orders, diagnoses, clicks.

    An event has a time, and may have kinds (categories) and values (numbers). Unlike readings,
    events at one time all happened and add up; together they are an *occasion*, such as a basket.

    Build one with `from_long`. It indexes like a 1-D array, so ``train_test_split`` and
    ``GridSearchCV`` split whole ids; every index, a single position too, gives a collection.
    Datetimes and timedeltas count in elapsed seconds.

    See Also
    --------
    EventHiPPOTransformer : Features of events.
    SeriesCollection : For readings, which sample a curve.

    Examples
    --------
    >>> import pandas as pd
    >>> orders = pd.DataFrame(
    ...     {"who": ["b", "a", "a"], "day": [3, 1, 9], "item": ["tea", "tea", "jam"], "paid": 2.5}
    ... )
    >>> E = EventCollection.from_long(orders, id="who", time="day")
    >>> E
    <EventCollection: 2 ids ['a', 'b'], 3 events (1 to 2 each), kinds ['item'], values ['paid']>
    >>> E.totals_after(2, 5)["paid_sum"].tolist()
    [0.0, 2.5]
    """

    _name, _transformer = "EventCollection", "EventHiPPOTransformer"
    _to_state, _from_state = staticmethod(to_state), staticmethod(from_state)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        raise TypeError("Use EventCollection.from_long(frame, id=..., time=...).")

    @staticmethod
    def _of(events: Events) -> "EventCollection":
        collection = EventCollection.__new__(EventCollection)
        collection._readings = events
        return collection

    @classmethod
    def from_long(
        cls,
        frame: Any,
        *,
        id: Any,
        time: Any,
        kind: Any = None,
        value: Any = None,
        ids: Any = None,
        time_format: str | None = None,
    ) -> "EventCollection":
        """Build a collection from a table with one row per event. The data is copied.

        Every row counts, also one that repeats another or lacks a kind or a value. The order of the
        rows makes no difference.

        Parameters
        ----------
        frame : pandas or polars DataFrame, or Arrow table
            Names may refer to levels of a pandas index. Spaces around column names and their
            letter case are forgiven, and empty rows are skipped.
        id : column name or list of them
            Whose event a row is. Ids come sorted, as ``groupby`` gives them. With several columns,
            they are a MultiIndex.
        time : column name
            Numbers, datetimes, timedeltas, dates, periods, or text that can mean only one of them.
        kind : column name or list of them, default=None
            Columns of categories. By default all of text, categories or booleans, with a warning
            for one that seems to be a key or free text; ``[]`` for none. Spaces around a kind are
            ignored.
        value : column name or list of them, default=None
            Columns of numbers: amounts or measurements. By default all numeric ones; ``[]`` for
            none.
        ids : array-like, default=None
            The ids to keep and their order. One without rows has no events.
        time_format : str, default=None
            The format of dates that are text or digits, as for ``strptime``: ``"%d/%m/%Y"``.
        """
        events = events_of(read_event_rows(frame, id, time, kind, value, ids, time_format))
        if kind is None:
            warn_of_odd_kinds(events)
        if value is None:
            warn_of_odd_values(events)
        return cls._of(events)

    @property
    def kind_columns(self) -> list[Any]:
        """The names of the columns of kinds."""
        return list(self._readings.kind_names)

    @property
    def value_columns(self) -> list[Any]:
        """The names of the columns of values."""
        return list(self._readings.value_names)

    def _uncut(self, method: str) -> Events:
        if self._readings.spans is not None:
            raise ValueError(
                f"These events were already cut by as_of. Call {method} on the collection that "
                "they came from."
            )
        return self._readings.whole()

    def as_of(
        self, cutoffs: Any, *, lookback: Any = None, closed: str = "right"
    ) -> "EventCollection":
        """Return what was known at each cut-off: one case per cut-off, in the order given.

        No later event reaches anything that is computed from the result. Each span ends at its
        cut-off, so the silence since the last event shows. The events are shared, not copied.

        Parameters
        ----------
        cutoffs : time, or pandas Series of times indexed by id
            Of the same kind as the events' times. With one time for all, the ids stay. In a Series,
            ids may repeat or be absent, and they gain a last level, ``cutoff``.
        lookback : float, duration or None, default=None
            How long before its cut-off a span starts: a number in the unit of time (seconds for
            dates), or a duration such as ``"30D"``. None starts at the id's first event.
        closed : {"right", "left"}, default="right"
            The lookback, and every window of the features, is (start, cut-off], or with ``"left"``
            [start, cut-off). So no event falls in two adjoining ones.

        Examples
        --------
        >>> import pandas as pd
        >>> log = pd.DataFrame({"who": "a", "day": [1, 3, 5, 9]})
        >>> E = EventCollection.from_long(log, id="who", time="day")
        >>> E.as_of(5, lookback=4).to_long()["time"].tolist()
        [3, 5]
        >>> E.as_of(5, lookback=4, closed="left").to_long()["time"].tolist()
        [1, 3]
        """
        inclusive = check_choice(closed, "closed", ["right", "left"]) == "right"
        events = self._uncut("as_of")
        found = read_cutoffs(cutoffs, lookback, as_readings(events))
        length = None if lookback is None else to_time_units(lookback, "lookback", found.clock)
        return self._of(cut(events, found, length, inclusive=inclusive))

    def totals_after(
        self, cutoffs: Any, horizon: Any, *, end: Any = None, closed: str = "right"
    ) -> pd.DataFrame:
        """Return what happened after each cut-off, from which to make targets.

        Parameters
        ----------
        cutoffs : time, or pandas Series of times indexed by id
            As for `as_of`.
        horizon : float or duration
            How far to look ahead: a number in the unit of time (seconds for dates), or a duration
            such as ``"90D"``.
        end : time, default=None
            Up to when the log is complete. By default the last time in the table that it came from.
        closed : {"right", "left"}, default="right"
            As given to `as_of`. The totals cover (cut-off, cut-off + horizon], or with ``"left"``
            [cut-off, cut-off + horizon).

        Returns
        -------
        DataFrame
            With the rows of ``as_of(cutoffs)``, and the columns ``count`` and ``<value>_sum``. They
            are NaN where the horizon passes `end`. Drop those rows first, since ``NaN == 0`` is
            False.

        Examples
        --------
        >>> import pandas as pd
        >>> log = pd.DataFrame({"who": "a", "day": [1, 3, 5, 9], "paid": [1, 2, 4, 8]})
        >>> E = EventCollection.from_long(log, id="who", time="day")
        >>> E.totals_after(pd.Series([1, 6], index=["a", "a"]), 4).to_numpy().tolist()
        [[2.0, 6.0], [nan, nan]]
        """
        inclusive = check_choice(closed, "closed", ["right", "left"]) == "right"
        events = self._uncut("totals_after")
        found = read_cutoffs(cutoffs, None, readings := as_readings(events))
        length = to_time_units(horizon, "horizon", found.clock)
        warn_if_rows_were_meant(horizon, "horizon", readings)
        last = None if end is None else read_instant(end, found.clock, "end")
        totals = totals_after(events, found, length, last, inclusive=inclusive)
        names = ["count", *(f"{name}_sum" for name in events.value_names)]
        return pd.DataFrame(totals, self.ids if found.ids is None else found.ids.view(), names)

    def append(self, later: "EventCollection") -> "EventCollection":
        """Return a collection with the events of both. New ids and columns come last.

        Every event counts, so one that both hold counts twice.

        Parameters
        ----------
        later : EventCollection
            Its events may be of any time. A column that only one of the two has is missing in the
            other's events.
        """
        if not isinstance(later, EventCollection):
            raise TypeError(
                f"append takes an EventCollection; got a {type(later).__name__}. Read a table with "
                "EventCollection.from_long first."
            )
        first, second = self._uncut("append"), later._uncut("append")
        return self._of(merged(first, second))

    def to_frame(self, *, name: Any = "events") -> pd.DataFrame:
        """Return a DataFrame with one row per id, and the events in one column.

        The column joins, filters and shuffles with its rows, without copying events.
        `EventHiPPOTransformer` and the one-line models read it.

        Parameters
        ----------
        name : str, default="events"
            The name of the column.

        Examples
        --------
        >>> import pandas as pd
        >>> log = pd.DataFrame({"who": ["a", "a", "b"], "day": [1, 3, 5]})
        >>> frame = EventCollection.from_long(log, id="who", time="day").to_frame(name="visits")
        >>> frame["visits"].tolist()
        [<2 events>, <1 event>]
        """
        from sk_hippo._events._column import EventArray  # It builds on this class.

        return self._frame([name], [EventArray([self._readings], np.arange(len(self)))])

    def to_long(self) -> pd.DataFrame:
        """Return one row per event: id, time, the kinds as categories, and the values.

        A column of the log that is itself called ``id`` or ``time`` gains an underscore.
        """
        events = with_used_labels(self._readings.whole())
        columns = {
            "id": self.ids.to_flat_index().take(owners(events.offsets)),
            "time": events.clock.label(events.ticks),
        }
        kinds = [
            pd.Categorical.from_codes(codes, labels.tolist())
            for codes, labels in zip(events.codes, events.labels, strict=True)
        ]
        names = events.kind_names + events.value_names
        for own, column in zip(names, [*kinds, *events.values], strict=True):
            name = own
            while name in columns or (name != own and name in names):
                name = f"{name}_"
            columns[name] = column
        return pd.DataFrame(columns, copy=True)

    def __repr__(self) -> str:
        events = self._readings
        counts, total = events.sizes(), int(events.sizes().sum())
        text = f"{len(self):,} id{'s' * (len(self) != 1)} {preview(self.ids, 3)}"
        text += f", {total:,} event{'s' * (total != 1)}"
        if len(self) > 1:
            text += f" ({counts.min():,} to {counts.max():,} each)"
        for role, names in (("kinds", events.kind_names), ("values", events.value_names)):
            text += f", {role} {preview(names, 4)}" if names else ""
        if events.clock.kind != "number":
            text += f", times are {events.clock.describe()}"
        return f"<EventCollection: {text}{', as of cut-offs' * (events.spans is not None)}>"


def events_of(rows: EventRows) -> Events:
    """Return the rows of a log as whole events."""
    cases = replace(
        Events.blank(len(rows.ids)),
        labels=tuple(labels for _, labels in rows.kinds.values()),
        value_names=tuple(rows.values),
        kind_names=tuple(rows.kinds),
        clock=rows.clock,
        ids=rows.ids,
        last_tick=rows.last_tick,
    )
    codes = [codes for codes, _ in rows.kinds.values()]
    events = cases.with_events(rows.series, rows.ticks, list(rows.values.values()), codes)
    refuse_infinite(events)
    return events


def as_readings(events: Events) -> Readings:
    """Return the ids and times of whole events, for the readers of cut-offs and windows."""
    ticks, positions = events.ticks, events.ids_are_positions
    return Readings(ticks, ticks, events.offsets, 1, events.clock, events.ids, None, positions)


def events_collection_of(events: Events) -> EventCollection:
    """Wrap a view of events."""
    return EventCollection._of(events)
