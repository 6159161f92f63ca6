"""The door through which an estimator reads events."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sk_hippo._events._collection import EventCollection
from sk_hippo._events._column import EventArray
from sk_hippo._events._joins import filled_columns, gather, pruned
from sk_hippo._events._view import Events
from sk_hippo._parse import is_missing
from sk_hippo._ragged import find_label, is_held, own_ids, picks_of, view_of
from sk_hippo._runtime import preview
from sk_hippo._series import object_to_misplaced

_EVENTS_PER_SAMPLE = 2**22


def holds_events(cells: Any) -> bool:
    """Say whether `cells` is an `EventCollection`, or a column, 1-D array or list of its cases."""
    if is_held(cells):
        return isinstance(getattr(cells, "array", cells), EventCollection | EventArray)
    if not isinstance(cells, list | tuple) and (
        getattr(cells, "ndim", 0) != 1 or getattr(cells, "dtype", None) != np.dtype(object)
    ):
        return False
    return isinstance(next((x for x in cells if not is_missing(x)), None), EventCollection)


def view_events(X: Any, *, fitting: bool = False) -> Events:
    """Return the events of a collection, or of a column, a table of one column or a list of cases.

    The ids are a pandas object's index, and the cases' own are then `cell_ids`. A missing cell is a
    case without events. While `fitting`, an index that has those ids in another order is an error.
    """
    if isinstance(X, EventCollection):
        return view_of(X)
    cells = X
    if isinstance(X, pd.DataFrame | np.ndarray) and X.ndim == 2 and X.shape[1] == 1:
        cells = X.iloc[:, 0] if isinstance(X, pd.DataFrame) else X[:, 0]
    if not holds_events(cells) and not _are_all_missing(cells):
        raise TypeError(f"Expected events; {_describe_other(X)}")
    ids = cells.index if isinstance(cells, pd.Series) else None
    column = getattr(cells, "array", cells)
    view = gather(picks_of(column if is_held(column) else pd.array(list(cells), EventArray.dtype)))
    view = replace(view, ids=ids, ids_are_positions=False, cell_ids=own_ids(view))
    object_to_misplaced(view, cells, ids, "The index of X", refuse=fitting)
    return view


def _are_all_missing(cells: Any) -> bool:
    is_flat = isinstance(cells, list | pd.Series | np.ndarray) and getattr(cells, "ndim", 1) == 1
    return is_flat and all(map(is_missing, cells))


def _describe_other(X: Any) -> str:
    columns = [x for _, x in X.items()] if isinstance(X, pd.DataFrame) else [X]
    if found := [column.name for column in columns if holds_events(column)]:
        return (
            f"got a table with the columns {preview(X.columns)}. Select one column of events, as "
            f"with X[[{found[0]!r}]] or a ColumnTransformer."
        )
    if any(map(is_held, columns)):
        return (
            "got series of readings. Use SummaryHiPPOTransformer for those or, if the rows are "
            "events, read them with EventCollection.from_long."
        )
    return (
        f"got {type(X).__name__}. Read a table with one row per event with "
        "EventCollection.from_long(frame, id=..., time=...)."
    )


def match_columns(
    events: Events, kind_names: tuple[Any, ...], value_names: tuple[Any, ...]
) -> Events:
    """Return the events with the columns seen at fit, in their order.

    A small table cannot show the type of a column that is empty, so such a one may have any.
    """
    if (events.kind_names, events.value_names) == (kind_names, value_names):
        return events
    fitted, given = kind_names + value_names, events.kind_names + events.value_names

    def as_at_fit(name: Any) -> Any:
        found = [fitted[i] for i in find_label(name, fitted)]
        return found[0] if len(found) == 1 and found[0] not in given else name

    events = replace(
        pruned(events),
        kind_names=tuple(map(as_at_fit, events.kind_names)),
        value_names=tuple(map(as_at_fit, events.value_names)),
    )
    kinds, values = filled_columns(events.whole())
    for names, others, role, was in (
        (kinds, value_names, "value", "values"),
        (values, kind_names, "kind", "kinds"),
    ):
        if changed := [name for name in names if name in others]:
            raise ValueError(
                f"Column {changed[0]!r} held {was} at fit, but does not now. Name it in "
                f"from_long's {role}=."
            )
    new = [name for name in kinds + values if name not in fitted]
    absent = [x for x in fitted if x not in events.kind_names + events.value_names]
    if new or (absent and events.sizes().any()):
        raise ValueError(
            f"The events have other columns than at fit: {preview(new)} are new and "
            f"{preview(absent)} are missing. Pass kind={list(kind_names)} and "
            f"value={list(value_names)} to from_long; a column may be empty."
        )
    return events.with_columns(kind_names, value_names)


def sample_events(events: Events) -> Events:
    """Return the cases to fit on: all, or a fixed random choice if they hold very many events."""
    sizes = events.sizes()
    if sizes.sum() <= _EVENTS_PER_SAMPLE:
        return events
    order = np.random.default_rng(0).permutation(events.n_series)
    count = sizes[order].cumsum().searchsorted(_EVENTS_PER_SAMPLE) + 1
    return events.take(np.sort(order[:count]))
