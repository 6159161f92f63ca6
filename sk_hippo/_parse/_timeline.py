"""Read a table with time down its rows, keeping track of where each row went."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from sk_hippo._parse._foreign import is_foreign
from sk_hippo._parse._frames import Table
from sk_hippo._parse._labels import read_labels
from sk_hippo._parse._long import refuse_missing, value_columns
from sk_hippo._parse._times import Times, read_times, warn_if_packed_dates
from sk_hippo._parse._values import read_value_column, read_values
from sk_hippo._ragged import (
    Readings,
    compare_neighbours,
    offsets_of,
    rows_to_tracks,
    sorting_order,
    trimmed,
)
from sk_hippo._runtime import warn


class Timeline(NamedTuple):
    """A table's readings, and its rows by series and time. Blank rows may be left out."""

    readings: Readings
    rows: np.ndarray  # Their positions in the table.
    ticks: np.ndarray
    observed: np.ndarray  # Whether the row has any reading.
    offsets: np.ndarray  # By series.
    n_rows: int


def as_table(X: Any) -> tuple[Table, bool]:
    """Return X as a table, and whether its columns have names of their own."""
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
    return Table(pd.DataFrame(array, copy=False)), False


def read_timeline(table: Table, time: Any, by: Any, value: list[Any] | None = None) -> Timeline:
    """Read the columns `value`, by default all but `time` and `by`."""
    if not len(table):
        raise ValueError("X is empty: it has no rows. Check any filter that came before.")
    keys = {
        role: table.locate(x, role) for role, x in [("time", time), ("by", by)] if x is not None
    }
    if len(set(keys.values())) < len(keys):
        raise ValueError(f"time and by must name different columns; got {time!r} and {by!r}.")
    positions = value_columns(table, value, list(keys.values()))
    columns = [read_value_column(table.column(i), f"Column {n!r}") for n, i in positions.items()]
    observed = ~np.logical_and.reduce([np.isnan(column) for column in columns])

    times = _read_time_column(table, keys, time)
    refuse_missing(times.missing, observed, "the index" if time is None else time, "time")
    series, ids = np.zeros(len(table), dtype=np.int64), None
    if by is not None:
        series, ids = read_labels(table.column(keys["by"]), f"Column {by!r}")
        refuse_missing(series < 0, observed, by, "id")
    rows = np.flatnonzero(
        (series >= 0) if times.missing is None else (series >= 0) & ~times.missing
    )
    ticks = times.ticks[rows]
    if by is not None or (ticks[1:] < ticks[:-1]).any():
        rows = rows[_stable_order(series[rows], ticks)]
        ticks = times.ticks[rows]
    offsets = offsets_of(np.bincount(series[rows], minlength=1 if ids is None else len(ids)))
    row_numbers = time is None and table.levels == [None] and times.clock.kind == "number"
    if (
        row_numbers
        and ticks.dtype.kind == "i"
        and compare_neighbours(np.equal, ticks, offsets).any()
    ):
        warn(
            "The index is the time, but it repeats numbers, as pd.concat leaves them; rows with "
            "one number are averaged. Use reset_index(drop=True), or name the index if this is "
            "meant."
        )
    tracks = rows_to_tracks([column[rows] for column in columns], ticks, offsets)
    readings = Readings(*tracks, len(columns), times.clock, ids, tuple(map(trimmed, positions)))
    return Timeline(readings.cleaned(), rows, ticks, observed[rows], offsets, len(table))


def _stable_order(series: np.ndarray, ticks: np.ndarray) -> np.ndarray:
    """Sort so that later rows cannot change the order, and so the rounding, of an average."""
    order = sorting_order(series, ticks)
    tied = (ticks[order][1:] == ticks[order][:-1]).any()
    return np.lexsort((ticks, series)) if tied else order


def _read_time_column(table: Table, keys: dict[str, int], time: Any) -> Times:
    n_columns = len(table.names)
    levels = [i for i in range(n_columns, n_columns + len(table.levels)) if i != keys.get("by")]
    if time is None and len(levels) > 1:
        raise ValueError(
            f"The index has the levels {table.levels}. Say which is the time with time=, and which "
            "names the series with by=."
        )
    if time is None and not levels:
        return Times(np.arange(len(table)))
    what = "The index" if time is None else f"Column {time!r}"
    times = read_times(table.column(levels[0] if time is None else keys["time"]), what)
    warn_if_packed_dates(times, what)
    return times
