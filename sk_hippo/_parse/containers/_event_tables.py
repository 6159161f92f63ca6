"""Read logs: tables with one row per event."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sk_hippo._parse._values import read_value_column
from sk_hippo._parse.containers._ids import key_names, read_ids, read_keys
from sk_hippo._parse.containers._long_tables import (
    is_leftover,
    read_ids_and_times,
    warn_of_counters,
)
from sk_hippo._parse.containers._table import Table
from sk_hippo._parse.mistakes._twins import warn_of_twins
from sk_hippo._ragged import Clock, trimmed
from sk_hippo._runtime import plain, preview, warn

_NUMBERS = {"integer", "floating", "mixed-integer-float", "decimal", "complex"}
_TIMES = {"date", "datetime", "datetime64", "time", "timedelta", "timedelta64", "period"}
_MOST_KINDS_COMPARED = 1000  # Among more, twins are too rare to matter, or are other kinds.


class EventRows(NamedTuple):
    """The rows of a log, in the table's order. The arrays may be the table's own memory."""

    series: np.ndarray  # Positions among the ids.
    ids: pd.Index
    ticks: np.ndarray
    clock: Clock
    kinds: dict[Any, tuple[np.ndarray, np.ndarray]]  # Codes, −1 where missing, and their labels.
    values: dict[Any, np.ndarray]
    last_tick: float | None  # Of the whole table, whichever ids are kept.


def read_event_rows(
    frame: Any, id: Any, time: Any, kind: Any, value: Any, ids: Any, time_format: Any = None
) -> EventRows:
    """Read the arguments of `EventCollection.from_long`."""
    table = Table(frame)
    if ids is not None and not table.names and not len(table):  # As from an empty list of records.
        table = Table(pd.DataFrame(columns=[*key_names(table, id, "id"), time]))
        kind = value = None
    keys, when = read_keys(table, id, "id"), table.locate(time, "time")
    named = [_named(table, kind, "kind"), _named(table, value, "value")]
    used = [*keys.positions, when, *(place for pairs in named for _, place in pairs)]
    if len(set(used)) < len(used):
        roles = {"id": id, "time": time, "kind": kind, "value": value}
        roles = {role: name for role, name in roles.items() if name is not None}
        raise ValueError(f"{', '.join(roles)} must name different columns; got {roles}.")
    kind_columns, value_columns = ([(x, table.column(i)) for x, i in pairs] for pairs in named)
    for place, name in enumerate(map(trimmed, table.names)):
        if place in used or (kind is not None and value is not None):
            continue
        role = _role_of(column := table.column(place))
        if role == "kind" and kind is None and not is_leftover(table, place):
            kind_columns.append((name, column))
        elif role == "value" and value is None and not is_leftover(table, place):
            warn_of_counters(table, [place], "a value")
            value_columns.append((name, column))
        elif role == "time" and kind is None and value is None:
            warn(
                f"Column {name!r} holds times, which are neither kinds nor values, so it is left "
                "out. Turn it into a number, drop it, or name the columns to use with kind= or "
                "value=."
            )
    names = [name for name, _ in kind_columns + value_columns]
    if len(set(names)) < len(names):
        raise ValueError(f"The columns {preview(names)} repeat a name. Rename or drop one.")
    warn_of_twins(names, "The header")

    kinds = {name: _read_kinds(column, f"Column {name!r}") for name, column in kind_columns}
    values = {name: read_value_column(x, f"Column {name!r}") for name, x in value_columns}
    filled = keys.codes >= 0
    if not filled.all():  # Only a row without anything is no event.
        nameless = np.flatnonzero(~filled)
        times = table.column(when).iloc[nameless]
        filled[nameless] = times.notna() & (times.astype(str).str.strip() != "")
        for present in [x >= 0 for x, _ in kinds.values()] + [x == x for x in values.values()]:
            filled |= present
    wanted = None if ids is None else read_ids(ids)
    series, labels, keep, (ticks, clock, missing) = read_ids_and_times(
        table, keys, when, filled, wanted, time_format
    )
    known = ticks if missing is None else ticks[~missing]
    last_tick = known.max().item() if len(known) else None
    if not keep.all():
        series, ticks = series[keep], ticks[keep]
        kinds = {name: (codes[keep], own) for name, (codes, own) in kinds.items()}
        values = {name: column[keep] for name, column in values.items()}
    return EventRows(series, labels, ticks, clock, kinds, values, last_tick)


def _named(table: Table, names: Any, role: str) -> list[tuple[Any, int]]:
    """Return the names and positions of the columns that an argument lists."""
    if names is None:
        return []
    one = isinstance(names, tuple) and names in table.names
    several = pd.api.types.is_list_like(names, allow_sets=False) and not one
    return [(plain(x), table.locate(plain(x), role)) for x in (names if several else [names])]


def _role_of(column: pd.Series) -> str:
    """Say whether a column holds a "kind", a "value" or a "time"."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return "kind"
    inferred = pd.api.types.infer_dtype(column)
    return "value" if inferred in _NUMBERS else "time" if inferred in _TIMES else "kind"


def _read_kinds(column: pd.Series, what: str) -> tuple[np.ndarray, np.ndarray]:
    if isinstance(column.dtype, pd.CategoricalDtype) and len(column.dtype.categories) < len(column):
        codes, distinct = column.array.codes, column.dtype.categories
    else:
        try:
            codes, distinct = pd.factorize(column)
        except (TypeError, NotImplementedError) as error:
            raise ValueError(
                f"{what} holds lists or arrays, which are no kinds. Explode it to one event per "
                "row, or name the columns to use with kind=."
            ) from error
    ranks, labels = sorted_kinds(distinct.tolist())
    if len(labels) <= _MOST_KINDS_COMPARED:
        warn_of_twins(labels, what)
    return ranks.take(codes), labels


def kind_text(label: Any) -> str:
    """Return the text by which a kind is known, so that 7, 7.0 and " 7" are one."""
    if isinstance(label, float) and label.is_integer():
        return str(int(label))
    return str(label).strip()


def sorted_kinds(labels: list[Any]) -> tuple[np.ndarray, np.ndarray]:
    """Return each label's code and then −1, and the distinct labels in order, as objects.

    Blank text is a missing kind. Labels that are not all numbers, or all booleans, become text.
    """
    inferred = pd.api.types.infer_dtype(labels)
    if inferred in ("floating", "mixed-integer-float"):
        labels = [int(x) if float(x).is_integer() else float(x) for x in labels]
    elif inferred == "string":
        labels = list(map(str.strip, labels))
    elif inferred not in ("integer", "boolean"):
        labels = list(map(kind_text, labels))
    order = np.array(sorted(range(len(labels)), key=labels.__getitem__), np.int64)
    items, codes = np.array(labels, dtype=object)[order], np.full(len(labels) + 1, -1, np.int32)
    is_new = items != np.concatenate([np.array([""], dtype=object), items])[:-1]
    codes[order] = np.cumsum(is_new) - 1
    return codes, items[is_new]
