"""Read a table with time down its rows, keeping track of where each row went."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from sk_hippo._parse._column_names import is_time_name
from sk_hippo._parse._polars_arrow import is_foreign, is_from
from sk_hippo._parse._values import read_value_column, read_values
from sk_hippo._parse.containers._ids import key_names, keys_at, read_labels
from sk_hippo._parse.containers._long_tables import (
    MAX_TRACKS,
    refuse_missing,
    value_columns,
    warn_of_channels_without_values,
)
from sk_hippo._parse.containers._table import Table
from sk_hippo._parse.containers._xarray import as_cell
from sk_hippo._parse.mistakes._keys_as_values import warn_if_packed_dates
from sk_hippo._parse.times._timestamps import Times, read_times
from sk_hippo._ragged import (
    Holder,
    Readings,
    compare_neighbours,
    find_label,
    group_rows,
    offsets_of,
    positions,
    refuse_events,
    rows_to_tracks,
    sorting_order,
    trimmed,
    view_of,
)
from sk_hippo._runtime import preview, warn


class Roles(NamedTuple):
    """The names of the columns that are no values."""

    time: Any
    by: list[Any]
    channel: Any

    @classmethod
    def checked(cls, table: Table, time: Any, by: Any, channel: Any) -> "Roles":
        """Read the parameters of those names."""
        return cls(time, [] if by is None else key_names(table, by, "by"), channel)


class Timeline(NamedTuple):
    """A table's readings, and its rows by series and time. Blank rows may be left out."""

    readings: Readings  # In order of time, but with their NaN and their repeats.
    rows: np.ndarray  # Their positions in the table.
    ticks: np.ndarray
    offsets: np.ndarray  # By series.
    n_rows: int
    has_empty_rows: bool
    counted: bool  # The table has no times, so its rows were numbered from 0.


class _Places(NamedTuple):
    """The positions of the columns in each role."""

    time: int | None
    by: list[int]
    channel: int | None

    @property
    def all(self) -> list[int]:
        return [i for i in (self.time, *self.by, self.channel) if i is not None]


def as_table(X: Any) -> tuple[Table, bool]:
    """Return X as a table, and whether its columns have names of their own."""
    _refuse_whole_series(X)
    X = as_cell(X) if is_from(X, "xarray", "DataArray", "Dataset") else X
    if isinstance(X, pd.DataFrame | pd.Series) or is_foreign(X):
        return Table(X), True
    if sparse.issparse(X):
        raise TypeError("Sparse input is not supported. Convert it with toarray().")
    array = read_values(X, "X")
    if array.ndim != 2:
        raise ValueError(
            f"Expected a table with time down the rows; got shape {array.shape}. Reshape your data "
            "to (time, channel), as with X.reshape(-1, 1)."
        )
    if not array.shape[1]:
        raise ValueError(
            f"Found array with 0 feature(s) (shape={array.shape}) while a minimum of 1 is "
            "required. Pass at least one column."
        )
    table = Table(pd.DataFrame(array, copy=False))
    table.levels = []  # An array has no index.
    return table, False


def _refuse_whole_series(X: Any) -> None:
    firsts = [X]
    if isinstance(X, pd.DataFrame | pd.Series) and len(X):
        frame = pd.DataFrame(X)
        firsts += [frame.iat[0, i] for i, dtype in enumerate(frame.dtypes) if dtype.kind == "O"]
    elif isinstance(X, list | tuple) and len(X):
        firsts += [X[0]] if isinstance(X[0], Holder | pd.DataFrame) else []
    refuse_events(view_of(x) for x in firsts if isinstance(x, Holder))
    if isinstance(X, Holder) or any(isinstance(x, Holder | pd.DataFrame) for x in firsts[1:]):
        raise TypeError(
            "Rolling features need one table with time down its rows, but X holds whole series. "
            "For a SeriesCollection, pass X.to_long() with by='id', time='time', "
            "channel='channel'; for a list of tables, pd.concat(tables, keys=ids). For features "
            "at times of your choice, give X.as_of(cutoffs) to HiPPOTransformer."
        )


def read_timeline(
    table: Table,
    roles: Roles,
    channels: list[Any] | None = None,
    target: Any = None,
    *,
    fitting: bool = False,
) -> Timeline:
    """Read the columns without a role, which must be `channels` if those are given.

    `target` is what the rows are to predict, and so must not be among those columns.
    """
    if not len(table):
        raise ValueError("X is empty: it has no rows. Check any filter that came before.")
    places = _locate(table, roles)
    columns = _read_columns(table, places, channels)
    _warn_if_target_is_seen(columns, target)
    observed = np.logical_or.reduce([column == column for column in columns.values()])
    times = _read_time_column(table, places.time, observed)
    series, ids = np.zeros(len(table), dtype=np.int64), None
    if places.by:
        names = [table.name(i) for i in places.by]
        series, ids, _ = keys_at(table, places.by, names)
        refuse_missing(series < 0, observed, names if len(names) > 1 else names[0], "id")

    rows = np.flatnonzero((series >= 0) & (True if times.missing is None else ~times.missing))
    if not len(rows):
        raise ValueError("X is empty: no row has a time and an id. Check those columns.")
    offsets = offsets_of(np.bincount(series[rows], minlength=1 if ids is None else len(ids)))
    ticks = times.ticks[rows]
    if ids is not None or (ticks[1:] < ticks[:-1]).any():
        # It is stable, so later rows cannot change the order, and so the rounding, of an average.
        rows = rows[sorting_order(series[rows], ticks)]
        ticks = times.ticks[rows]
    counted = False
    if roles.time is None and _has_no_name(table, places.time, times):
        _warn_if_a_channel_is_time(columns, rows, offsets)
        shared = ids is not None and len(table.levels) == 1
        counted = places.time is None or (shared and bool((np.diff(times.ticks) == 1).all()))
        if counted:
            ticks = positions(offsets)
        else:
            _warn_of_row_numbers(rows, ticks, offsets, places.channel is not None)

    if places.channel is None:
        tracks = rows_to_tracks([column[rows] for column in columns.values()], ticks, offsets)
        readings = Readings(*tracks, len(columns), channels=tuple(map(trimmed, columns)))
    else:
        (values,) = columns.values()
        readings = _by_channel(
            table, places.channel, values, series, rows, ticks, len(offsets) - 1, fitting
        )
    readings.clock, readings.ids = times.clock, ids
    return Timeline(readings, rows, ticks, offsets, len(table), not observed.all(), counted)


def _locate(table: Table, roles: Roles) -> _Places:
    """Find the roles' columns. The index fills in for `time` and, in a panel, for `by`."""
    places = _Places(
        None if roles.time is None else table.locate(roles.time, "time"),
        [table.locate(name, "by") for name in roles.by],
        None if roles.channel is None else table.locate(roles.channel, "channel"),
    )
    if len(set(places.all)) < len(places.all):
        raise ValueError(
            f"time, by and channel must name different columns; got {roles.time!r}, {roles.by!r} "
            f"and {roles.channel!r}."
        )
    n_columns = len(table.names)
    free = [i for i in range(n_columns, n_columns + len(table.levels)) if i not in places.all]
    if places.time is not None:
        if places.time >= n_columns and not places.by:
            _warn_if_series_are_mixed(table, free)
        return places
    if len(free) < 2:
        return places._replace(time=next(iter(free), None))
    if places.by:
        raise ValueError(
            f"The index has the levels {table.levels}. Say which is the time with time=, and which "
            "name the series with by=."
        )
    dated = [i for i in free if table.column(i).dtype.kind in "mM"]
    time = (dated or [i for i in free if is_time_name(table.name(i))] or free)[-1]
    return places._replace(time=time, by=[i for i in free if i != time])


def _read_columns(table: Table, places: _Places, channels: Any) -> dict[Any, np.ndarray]:
    found = value_columns(table, None, places.all)
    if channels is not None:
        given = list(found)
        if len(given) != len(channels) or not all(find_label(x, given) for x in channels):
            raise ValueError(
                f"X has the channels {preview(given)}, but fit saw {preview(channels)}. Pass the "
                "same columns."
            )
        found = value_columns(table, channels, places.all)
    for name, i in found.items():
        if table.column(i).dtype.kind == "M":
            raise ValueError(
                f"Column {name!r} holds dates, which cannot be a channel. If they are the rows' "
                f"times, pass time={name!r}; if not, drop the column."
            )
    if places.channel is not None and len(found) > 1:
        raise ValueError(
            f"With channel={table.name(places.channel)!r} each row is one reading, but "
            f"{preview(list(found))} could all hold it. Drop all but one of them."
        )
    return {
        name: read_value_column(table.column(i), f"Column {name!r}") for name, i in found.items()
    }


def _read_time_column(table: Table, place: int | None, observed: np.ndarray) -> Times:
    if place is None:
        return Times(np.arange(len(table)))
    name = table.name(place)
    what = "The index" if place >= len(table.names) else f"Column {name!r}"
    times = read_times(table.column(place), what)
    warn_if_packed_dates(times, what)
    refuse_missing(times.missing, observed, "the index" if name is None else name, "time")
    return times


def _by_channel(
    table: Table,
    place: int,
    values: np.ndarray,
    series: np.ndarray,
    rows: np.ndarray,
    ticks: np.ndarray,
    n_series: int,
    fitting: bool,
) -> Readings:
    """Lay out rows of one reading each; `ticks` belong to `rows`, the rest to the whole table."""
    name, observed = table.name(place), values == values
    codes, channels = read_labels(table.column(place), f"Column {name!r}")
    refuse_missing(codes < 0, observed, name, "channel")
    channels = tuple(map(trimmed, channels))
    if fitting:
        warn_of_channels_without_values(codes, channels, observed)
    n_channels = max(len(channels), 1)  # Rows that only ask for features need name none.
    if n_series * n_channels > MAX_TRACKS or len(table) * n_channels > 4 * MAX_TRACKS:
        raise ValueError(
            f"Column {name!r} has {n_channels:,} channels, too many to give each of {len(table):,} "
            "rows their features. Check that channel= names the right column, or work in batches."
        )
    rows, ticks = rows[observed[rows]], ticks[observed[rows]]
    groups = series[rows] * n_channels + codes[rows]
    tracks = group_rows(groups, n_series * n_channels, ticks, [values[rows]])
    return Readings(*tracks, n_channels, channels=channels, channels_from_rows=True)


def _has_no_name(table: Table, place: int | None, times: Times) -> bool:
    """Say whether the times are whole numbers without a name, as pandas' row numbers are."""
    whole = times.clock.kind == "number" and times.ticks.dtype.kind == "i"
    return place is None or (whole and table.name(place) is None)


def _warn_of_row_numbers(
    rows: np.ndarray, ticks: np.ndarray, offsets: np.ndarray, may_repeat: bool
) -> None:
    """Warn of an unnamed index that no longer says which row follows which."""
    gaps = np.diff(ticks, prepend=0)[positions(offsets) > 0]
    if not may_repeat and (gaps == 0).any():
        cause = "repeats numbers, as pd.concat leaves them; rows with one number are averaged"
    elif compare_neighbours(np.less, rows, offsets).any():
        cause = "is out of order, as sorting leaves it; rows follow it, not their places"
    elif len(offsets) > 2 and (gaps > 1).any() and _take_turns(ticks, offsets):
        cause = "seems to number the rows of all series together, so each counts the others' too"
    else:
        return
    warn(
        f"The index is the time, but it {cause}. Name a column of times with time=, use "
        "reset_index(drop=True), or name the index if this is meant."
    )


def _take_turns(ticks: np.ndarray, offsets: np.ndarray) -> bool:
    """Say whether no two rows share a tick, although the series overlap."""
    filled = np.flatnonzero(np.diff(offsets))
    firsts, lasts = np.sort(ticks[offsets[filled]]), np.sort(ticks[offsets[filled + 1] - 1])
    return bool((firsts[1:] < lasts[:-1]).any()) and pd.Index(ticks).is_unique


def _warn_if_a_channel_is_time(
    columns: dict[Any, np.ndarray], rows: np.ndarray, offsets: np.ndarray
) -> None:
    for name, column in columns.items():
        if is_time_name(name):
            rises, falls = (
                compare_neighbours(x, column[rows], offsets) for x in (np.greater, np.less)
            )
            if rises.any() and (not falls.any() or pd.Index(column).is_unique):
                warn(
                    f"Column {name!r} is read as a channel and the row number as the time. If it "
                    f"holds the times, pass time={name!r}; if not, rename it."
                )


def _warn_if_series_are_mixed(table: Table, levels: list[int]) -> None:
    if varied := [table.name(i) for i in levels if table.column(i).nunique() > 1]:
        warn(
            f"All rows are read as one series, although the index also has the levels {varied}. If "
            "those name the series, pass them as by=; if not, drop them with droplevel."
        )


def _warn_if_target_is_seen(columns: dict[Any, np.ndarray], target: Any) -> None:
    target = np.asarray(target) if hasattr(target, "shape") else np.empty(0)
    if target.dtype.kind not in "biuf" or target.ndim not in (1, 2):
        return
    for labels in np.atleast_2d(target.T):
        for name, column in columns.items():
            if (
                len(labels) == len(column)
                and all(np.array_equal(labels[:n], column[:n], equal_nan=True) for n in (64, None))
                and (column != column[0]).any()
            ):
                warn(
                    f"Column {name!r} equals y, so each row's features hold its own target. Pass "
                    "closed='left', which sees only earlier rows, or drop the column."
                )
