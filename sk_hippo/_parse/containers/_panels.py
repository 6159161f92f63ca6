"""Read panels: tables with one row per series and time, both in a MultiIndex.

A table with one series per row can have a MultiIndex too, as by shop and item. The names and types
of the levels and the columns tell the two apart.
"""

from typing import Any

import pandas as pd

from sk_hippo._parse._column_names import are_steps, is_id_name, is_step_name, is_time_name
from sk_hippo._parse.containers._ids import keys_at
from sk_hippo._parse.containers._long_tables import read_rows, value_columns
from sk_hippo._parse.containers._table import Table
from sk_hippo._parse.times._date_text import parse_date
from sk_hippo._ragged import Readings

_FEW_COLUMNS = 8  # Fewer numbered columns than this are rather channels than steps.


def is_dated(labels: pd.Index) -> bool:
    """Say whether labels are dates or durations, in any type."""
    labels = getattr(labels, "categories", labels)
    if labels.dtype.kind in "mM" or isinstance(labels.dtype, pd.PeriodDtype):
        return True
    first = labels[0] if len(labels) else None
    return hasattr(first, "year") or (isinstance(first, str) and bool(parse_date(first.strip())))


def _is_numeric(labels: pd.Index) -> bool:
    return getattr(labels, "categories", labels).dtype.kind in "iuf"


def _is_timed(level: pd.Index) -> bool:
    return is_dated(level) or (_is_numeric(level) and is_time_name(level.name))


def time_level(index: pd.Index) -> int | None:
    """Return the level of a MultiIndex that could be time: the last, unless it cannot."""
    if not isinstance(index, pd.MultiIndex) or index.nlevels < 2:
        return None
    last = index.levels[-1]
    if _is_timed(last) or (_is_numeric(last) and not is_id_name(last.name)):
        return index.nlevels - 1
    timed = [i for i, level in enumerate(index.levels) if _is_timed(level)]
    return timed[0] if len(timed) == 1 else None


def is_panel(data: pd.DataFrame | pd.Series) -> bool:
    """Say whether a table of plain values has one row per series and time."""
    level = time_level(data.index)
    if level is None:
        return False
    if data.ndim == 1 or data.shape[1] == 1 or not are_steps(data.columns):
        return True
    is_narrow = data.shape[1] < _FEW_COLUMNS or data.index.names[level] == "timepoints"  # sktime's.
    return is_narrow and _is_timed(data.index.levels[level]) and not _are_times(data.columns)


def _are_times(columns: pd.Index) -> bool:
    return is_dated(columns) or (len(columns) > 0 and is_step_name(columns[0]))


def describe_doubt(data: pd.DataFrame | pd.Series) -> str | None:
    """Return a message if a table with a MultiIndex could as well be read another way."""
    level = time_level(data.index)
    if level is None:
        return None
    levels, names = data.index.levels, list(data.index.names)
    if is_panel(data):
        if _is_timed(levels[level]) or not any(map(_is_timed, levels)):
            return None
        return (
            f"Of the index levels {names}, the last is read as time, but another looks like it. "
            "Put time last with reorder_levels, or name the last level 'time' if it is."
        )
    if _are_times(data.columns) or not (_is_timed(levels[level]) or names[level] is None):
        return None
    return (
        f"Each row of this DataFrame is read as one series, as its columns are numbered, but with "
        f"the index levels {names} it looks like a panel. If so, use SeriesCollection.from_long("
        "frame, id=..., time=...) with the levels' names; if not, pass frame.to_numpy()."
    )


def read_panel(data: Any) -> Readings:
    """Read a panel. Its series come in the order in which they first appear, as in sktime."""
    table, level = Table(data), time_level(data.index)
    assert level is not None
    first = len(table.names)
    levels = [i for i in range(data.index.nlevels) if i != level]
    keys = keys_at(table, [first + i for i in levels], [data.index.names[i] for i in levels])
    wanted = keys.labels[pd.unique(keys.codes[keys.codes >= 0])]
    readings = read_rows(table, keys, value_columns(table, None, []), first + level, wanted=wanted)
    if data.ndim == 1 and data.name is None:
        readings.channels = None
    return readings
