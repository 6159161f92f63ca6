"""Cut series at landmarks, and count the time to each id's outcome from there."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from sk_hippo._events import EventCollection, events_collection_of, holds_events, view_events
from sk_hippo._parse import Times, is_foreign, read_times, series_columns, to_pandas
from sk_hippo._ragged import (
    Cases,
    Clock,
    common_clock,
    convert_ticks,
    find_ids,
    has_repeats,
    view_of,
    with_levels_of,
)
from sk_hippo._runtime import plain, preview, warn
from sk_hippo._series import SeriesCollection, collection_of, view_series
from sk_hippo._supervised._outcomes import read_event_flags

Collection = SeriesCollection | EventCollection


def make_landmarks(
    X: Any, outcomes: Any, at: Any, *, lookback: Any = None
) -> tuple[Any, pd.DataFrame]:
    """Return what was known at some times, and how long it took from there to each outcome.

    A series that runs up to its own event gives that away. So each id is cut at every *landmark*
    at which it has begun and is still at risk: it has a reading or an event then or earlier, and
    its outcome comes later. No later reading reaches anything that is computed from the result.

    Parameters
    ----------
    X : SeriesCollection, EventCollection or DataFrame
        Not yet cut. A DataFrame is indexed by id, and has any number of columns of series and of
        events, as from their ``to_frame``. Its other columns are static, and are repeated.
    outcomes : DataFrame
        One row for each id of X, in any order; others are left out. The id is its index, or a
        column with the name of X's ids. ``event`` says whether the event happened. ``time`` says
        when, or else when the id was last known to be without it, on the readings' own clock.
    at : time, list of times, or pandas Series of times indexed by id
        The landmarks, of the same kind as the readings' times. A Series gives each id its own,
        such as its visits.
    lookback : float, duration or None, default=None
        How much of the past each cut holds, as for ``as_of``. None is all of it.

    Returns
    -------
    X_at : of the type of X
        One row for each landmark and id, in the order of `at` and then of X. The ids gain a last
        level, ``cutoff``, by which the models hold the cuts of one id out together.
    y : DataFrame
        ``event`` and ``duration``, with the rows of `X_at`. For dates, durations are timedeltas.

    See Also
    --------
    HiPPOSurvival : Learns from the result.

    References
    ----------
    H. C. van Houwelingen, "Dynamic prediction by landmarking in event history analysis",
    Scandinavian Journal of Statistics 34, 2007.

    Examples
    --------
    >>> import pandas as pd
    >>> visits = pd.DataFrame({"id": list("aabb"), "day": [0, 40, 10, 70], "mg": [1, 5, 2, 2]})
    >>> X = SeriesCollection.from_long(visits, id="id", time="day")
    >>> outcomes = pd.DataFrame({"event": [True, False], "time": [50, 90]}, index=["a", "b"])
    >>> X_at, y = make_landmarks(X, outcomes, at=[0, 30, 60])
    >>> X_at.ids.tolist()
    [('a', 0), ('a', 30), ('b', 30), ('b', 60)]
    >>> y["duration"].tolist()
    [50, 20, 60, 30]
    """
    frame = X.to_frame() if isinstance(X, pd.Series) else X
    columns = _collections(frame)
    views = [view_of(column) for column in columns.values()]
    view = next((x for x in views if x.sizes().any()), views[0])
    ids = next(iter(columns.values())).ids
    _check_whole(views, ids)
    outcomes = _aligned(outcomes, ids)
    events = read_event_flags(outcomes["event"], "outcomes", view)
    ends = _read(outcomes["time"], "outcomes['time']", view.clock)
    if ends.missing is not None:
        raise ValueError(
            f"{view.name(int(ends.missing.argmax()))} has no time in outcomes. If it has not had "
            "the event, give the time at which it was last known to be without it."
        )
    rows, cutoffs, durations = _at_risk(at, ids, ends, view.clock)
    begun = np.any([view_of(x.as_of(cutoffs)).sizes() > 0 for x in columns.values()], axis=0)
    if not begun.any():
        raise ValueError(
            "No id has begun and is still at risk at any landmark. Choose times for at that lie "
            "after some ids' first readings and before their outcomes['time'], on the same clock."
        )
    rows = rows[begun]
    cuts = {k: x.as_of(cutoffs[begun], lookback=lookback) for k, x in columns.items()}
    first = next(iter(cuts.values()))
    y = pd.DataFrame({"event": events[rows], "duration": durations[begun]}, index=first.ids)
    if isinstance(X, Collection):
        return first, y
    _warn_if_static_tells(frame, outcomes["time"])
    table = frame.take(rows).set_axis(first.ids)
    for place, cut in cuts.items():
        table.isetitem(place, cut.to_frame().iloc[:, 0].array)
    return (table.iloc[:, 0].rename(X.name) if isinstance(X, pd.Series) else table), y


def _are_row_numbers(index: pd.Index) -> bool:
    """Say whether an index may be no more than what pandas numbered the rows with."""
    return index.nlevels == 1 and index.name is None and index.dtype.kind in "iu"


def _collections(X: Any) -> dict[int, Any]:
    """Return the columns of series and of events by their position, with the index as their ids."""
    if isinstance(X, Collection):
        return {0: X}
    found: dict[int, Any] = {}
    places = series_columns(X) if isinstance(X, pd.DataFrame) else []
    for place, (_, cells) in enumerate(X.items() if isinstance(X, pd.DataFrame) else ()):
        is_log = holds_events(cells)
        if not is_log and place not in places:
            continue
        view: Any = view_events(cells, fitting=True) if is_log else view_series(cells)
        own, filled = view.cell_ids, view.sizes() > 0
        is_renumbered = own is not None and not own[filled].equals(X.index[filled])
        if is_renumbered and _are_row_numbers(X.index) and view.spans is None:
            raise ValueError(
                f"X is indexed by {preview(X.index, 3)}, but its series have the ids "
                f"{preview(own, 3)}. Index it by id, as to_frame and join do, or with set_index."
            )
        view = replace(view, ids=X.index, ids_are_positions=False, cell_ids=None)
        found[place] = events_collection_of(view) if is_log else collection_of(view)
    if not found:
        raise TypeError(
            "X must be a SeriesCollection, an EventCollection, or a pandas DataFrame with columns "
            f"from their to_frame; got a {type(X).__name__} without any. Read it with from_long or "
            "from_arrays first."
        )
    return found


def _check_whole(views: list[Cases], ids: pd.Index) -> None:
    if any(view.spans is not None for view in views):
        raise ValueError(
            "X was already cut by as_of or make_landmarks. Pass the whole series, with all the "
            "landmarks at once."
        )
    if has_repeats(ids):
        raise ValueError(
            f"X has the id {plain(ids[ids.duplicated()][0])!r} more than once. Give one row per id."
        )
    if not any(view.sizes().any() for view in views):
        raise ValueError("X has no readings or events. Check any filter that came before.")


def _places(index: pd.Index, wanted: pd.Index) -> np.ndarray:
    """Return where each of the `wanted` ids is in `index`, or −1."""
    if index.nlevels != wanted.nlevels:
        return np.full(len(wanted), -1)
    return find_ids(index, with_levels_of(wanted, index))


def _aligned(outcomes: Any, ids: pd.Index) -> pd.DataFrame:
    """Return the outcome of each id."""
    table = to_pandas(outcomes) if is_foreign(outcomes) else outcomes
    names = list(table.columns) if isinstance(table, pd.DataFrame) else None
    if names is None or names.count("event") != 1 or names.count("time") != 1:
        found = f"a {type(outcomes).__name__}" if names is None else f"the columns {preview(names)}"
        raise ValueError(
            "outcomes must be a DataFrame that is indexed by id, with the columns 'event' and "
            f"'time'; got {found}. The time is that of the event, or of the last news, on the "
            "readings' own clock."
        )
    if all(name in names for name in ids.names):
        table = table.set_index(list(ids.names), drop=False)
    if has_repeats(table.index):
        raise ValueError(
            f"outcomes has the id {plain(table.index[table.index.duplicated()][0])!r} more than "
            "once. Keep one row per id: its first event, or else its last news."
        )
    places = _places(table.index, ids)
    if (places < 0).any():
        raise ValueError(
            f"outcomes has no row for {(places < 0).sum():,} id(s) of X: "
            f"{preview(ids[places < 0], 5)}; its index is {preview(table.index, 3)}. Index it by "
            "id, and give an id without the event a row too, or leave that id out of X."
        )
    is_default = isinstance(table.index, pd.RangeIndex) and table.index.name is None
    if is_default and ids.name is not None and not table.index.equals(ids):
        warn(
            f"The index of outcomes looks like row numbers, but is read as the ids {ids.name!r}. "
            "Index it by id, or name the index if it holds the ids."
        )
    return table.iloc[places]


def _read(times: Any, name: str, clock: Clock) -> Times:
    """Read times that must be of the kind of the readings' `clock`."""
    given = read_times(times, name)
    if clock.kind == "timedelta" and given.clock.kind == "number":  # Seconds, as in `as_of`.
        seconds = pd.to_timedelta(given.ticks, unit="s")
        return Times(seconds.asi8, Clock("timedelta", seconds.unit), given.missing)
    if given.clock.describe() != clock.describe() and given.missing is None:
        remedy = f"Give {name} on the readings' own clock."
        if given.clock.kind == clock.kind:
            remedy = (
                f"Say which clock is meant, with tz_localize({clock.zone and str(clock.zone)!r})."
            )
        raise ValueError(
            f"{name} holds {given.clock.describe()}, such as "
            f"{given.clock.label(given.ticks[:1])[0]}, but the times of X are {clock.describe()}. "
            f"{remedy}"
        )
    return given


def _owners(at: Any, ids: pd.Index) -> np.ndarray | None:
    """Return the position of each landmark's id; None if all ids share the landmarks."""
    if not isinstance(at, pd.Series):
        return None
    if _are_row_numbers(at.index) and not at.index.equals(ids):
        if at.index.equals(pd.RangeIndex(len(at))):
            return None
        if not _are_row_numbers(ids):
            raise ValueError(
                f"at is a Series whose index, {preview(at.index, 3)}, may be ids or row numbers. "
                "Name the index if it holds the ids, or pass at.tolist() for times that all share."
            )
    places = _places(ids, at.index)
    if (places < 0).any():
        raise ValueError(
            f"at has ids that X lacks: {preview(at.index[places < 0].unique(), 5)}; those of X are "
            f"{preview(ids, 3)}. Pass at[at.index.isin(ids)], or a list of times that all share."
        )
    return places


def _at_risk(
    at: Any, ids: pd.Index, ends: Times, clock: Clock
) -> tuple[np.ndarray, pd.Series, np.ndarray]:
    """Return the row, the cut-off and the duration for each landmark before an id's end."""
    at = pd.Series(at) if isinstance(at, Mapping) else at
    at = at[()] if isinstance(at, np.ndarray) else at
    owners = _owners(at, ids)
    at = at if hasattr(at, "dtype") and is_list_like(at) else [*at] if is_list_like(at) else [at]
    if not len(at) or (marks := _read(at, "at", clock)).missing is not None:
        raise ValueError(
            "at is empty, or has a missing time. Give at least one, and no NaN or NaT."
        )
    common = common_clock([marks.clock, ends.clock], "at and outcomes['time']")
    starts, stops = (convert_ticks(x.ticks, x.clock, common) for x in (marks, ends))
    if ends.clock.bits < 64:  # An outcome at float32's 0.1 is not after the landmark 0.1.
        starts = ends.clock.rounded(starts.astype(float))
    if owners is None:
        distinct = np.flatnonzero(~pd.Index(starts).duplicated())
        picks, rows = np.nonzero(starts[distinct, None] < stops)
        picks = distinct[picks]
    else:
        is_new = ~pd.MultiIndex.from_arrays([owners, starts]).duplicated()
        picks = np.flatnonzero(is_new & (starts < stops[owners]))
        rows = owners[picks]
    durations = stops[rows] - starts[picks]
    if common.kind != "number":
        durations = durations.view(f"timedelta64[{common.unit}]")
    # Ticks alone do not say which date of cftime's calendars they are.
    labels = np.asarray(at, object) if marks.clock.calendar else marks.clock.label(marks.ticks)
    return rows, pd.Series(labels[picks], index=ids.take(rows)), durations


def _warn_if_static_tells(X: pd.DataFrame, times: pd.Series) -> None:
    """Warn of a static column that is the outcome's time, which `fit` can no longer see."""
    codes, distinct = pd.factorize(times)
    for name, column in X.items() if len(distinct) > 2 else ():
        if column.dtype.kind not in "iufmM":
            continue
        own, values = pd.factorize(column)
        if np.array_equal(own, codes) and list(values) == list(distinct):
            warn(
                f"The static column {name!r} equals outcomes['time'], so a model reads the answer "
                f"from it and its scores mean nothing. Pass X.drop(columns={name!r})."
            )
