"""Read long tables: one row per time, or one row per reading."""

from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from sk_hippo._parse._column_names import NO_HEADER, SAVED_INDEX, is_row_number_name
from sk_hippo._parse._values import read_value_column
from sk_hippo._parse.containers._ids import Keys, key_names, read_ids, read_keys, read_labels
from sk_hippo._parse.containers._table import Table, is_blank
from sk_hippo._parse.mistakes._keys_as_values import (
    counts_rows,
    warn_if_packed_dates,
    warn_of_keys_among_channels,
)
from sk_hippo._parse.mistakes._twins import warn_of_twins
from sk_hippo._parse.times._timestamps import Times, read_times
from sk_hippo._ragged import NUMBERS, Clock, Readings, group_rows, id_kinds, trimmed, with_levels_of
from sk_hippo._runtime import plain, preview, warn

MAX_TRACKS = 2**30


def value_columns(table: Table, value: Any, keys: list[int]) -> dict[Any, int]:
    """Return the position of each column of values by its name as a channel."""
    if value is None:
        positions = [i for i in range(len(table.names)) if i not in keys]
        positions = [i for i in positions if not is_leftover(table, i)]
        names = [trimmed(table.names[i]) for i in positions]
        warn_of_counters(table, positions)
    else:
        several = pd.api.types.is_list_like(value, allow_sets=False) and not (
            isinstance(value, tuple) and value in table.names
        )
        names = [plain(name) for name in value] if several else [value]
        positions = [table.locate(name, "value") for name in names]
    if not names:
        raise ValueError(
            f"The table has no column of values among {preview(table.names)}. Add one, or name it "
            "with value=. If each row only says that something happened, use "
            "EventCollection.from_long."
        )
    if len(set(names)) < len(names):
        raise ValueError(
            f"The columns of values {preview(names)} repeat a name. Rename or drop one."
        )
    warn_of_twins(names, "The header")
    return dict(zip(names, positions, strict=True))


def is_leftover(table: Table, position: int) -> bool:
    """Say whether a column is only a trailing separator or an index."""
    name = table.names[position]
    if not isinstance(name, str):
        return False
    if SAVED_INDEX.fullmatch(name):
        return True
    if not NO_HEADER.fullmatch(trimmed(name)):
        return False
    column = table.column(position)
    if not is_blank(column):
        raise ValueError(
            f"Column {name!r} has no header but holds values such as "
            f"{plain(column.dropna().iloc[0])!r}; it may be a saved row index. Drop it, or name "
            "the columns to use with value=."
        )
    return True


def warn_of_counters(table: Table, positions: list[int], role: str = "a channel") -> None:
    """Warn of row numbers among columns of values. Of a single one, only the name can tell."""
    for position in positions:
        name = table.names[position]
        may_count = len(positions) > 1 or is_row_number_name(name)
        if may_count and counts_rows(name, table.column(position)):
            warn(
                f"Column {name!r} is read as {role}, but seems to hold row numbers. Drop it, or "
                "name the columns to use with value=."
            )


def warn_of_channels_without_values(
    codes: np.ndarray, channels: tuple[Any, ...], observed: np.ndarray
) -> None:
    """Warn of rows that only say that something happened. One row may just declare a channel."""
    if observed.all():
        return
    n_rows, n_values = (np.bincount(codes + 1, x, len(channels) + 1)[1:] for x in (None, observed))
    if lost := [channels[i] for i in np.flatnonzero((n_rows > 1) & (n_values == 0))]:
        warn(
            f"The channels {preview(lost)} have rows but no values, so they count as not observed. "
            "If such a row says that something happened, use EventCollection.from_long, or give it "
            "the value 1; if not, drop it."
        )


def refuse_missing(missing: np.ndarray | None, observed: np.ndarray, name: Any, role: str) -> None:
    """Raise if a row has a reading but lacks its id, time or channel."""
    if missing is not None and (faulty := missing & observed).any():
        raise ValueError(
            f"Column {name!r} has a missing {role} in {faulty.sum()} row(s) with a reading, first "
            f"in row {faulty.argmax()} (counted from 0). Fill it in or drop those rows."
        )


def read_long(
    frame: Any,
    id: Any,
    time: Any,
    value: Any,
    channel: Any,
    ids: Any,
    time_format: Any = None,
    *,
    is_part: bool = False,
) -> Readings:
    """Read the arguments of `SeriesCollection.from_long`. A part of a table may lack values."""
    table = Table(frame)
    if ids is not None and not table.names and not len(table):  # As from an empty list of records.
        wanted = read_ids(ids)
        names = key_names(table, id, "id")
        return _without_rows(wanted.set_names(names) if wanted.nlevels == len(names) else wanted)
    keys = read_keys(table, id, "id")
    roles = {"time": time} | ({} if channel is None else {"channel": channel})
    others = [table.locate(name, role) for role, name in roles.items()]
    if len({*keys.positions, *others}) < len(keys.positions) + len(others):
        roles = {"id": id} | roles
        raise ValueError(f"{', '.join(roles)} must name different columns; got {roles}.")
    positions = value_columns(table, value, keys.positions + others)
    if channel is not None and len(positions) > 1:
        raise ValueError(
            f"With channel={channel!r} each row is one reading, but {preview(list(positions))} "
            "could all hold it. Name one of them with value=. For events with several "
            "attributes, use EventCollection.from_long."
        )
    wanted = None if ids is None else read_ids(ids)
    readings = read_rows(
        table, keys, positions, *others, wanted=wanted, time_format=time_format, is_part=is_part
    )
    if value is None and channel is None:
        warn_of_keys_among_channels(readings, has_times=True)
    return readings


def _without_rows(ids: pd.Index, clock: Clock = NUMBERS, dtype: Any = np.float64) -> Readings:
    """Return empty series, of channels that no row has named."""
    values, ticks, offsets = (
        np.empty(0, dtype),
        np.empty(0, np.int64),
        np.zeros(len(ids) + 1, np.int64),
    )
    return Readings(values, ticks, offsets, 1, clock, ids, channels_from_rows=True)


def read_rows(
    table: Table,
    keys: Keys,
    positions: dict[Any, int],
    time: int,
    channel: int | None = None,
    *,
    wanted: pd.Index | None = None,
    time_format: Any = None,
    is_part: bool = False,
) -> Readings:
    """Read a table whose columns are located: those of values, by name, and those of the roles."""
    columns = [read_value_column(table.column(i), f"Column {n!r}") for n, i in positions.items()]
    observed = reduce(np.logical_or, (column == column for column in columns))
    series, labels, keep, times = read_ids_and_times(
        table, keys, time, observed, wanted, time_format
    )

    groups, n_groups, channels = series, len(labels), tuple(positions)
    if channel is not None:
        codes, names = read_labels(table.column(channel), f"Column {table.name(channel)!r}")
        refuse_missing(codes < 0, keep, table.name(channel), "channel")
        channels = tuple(map(trimmed, names.tolist()))
        if not channels:
            return _without_rows(labels, times.clock, columns[0].dtype)
        if not is_part:
            warn_of_channels_without_values(codes, channels, observed)
        groups, n_groups = series * len(channels) + codes, len(labels) * len(channels)
    elif not is_part and not observed.any():
        warn_of_channels_without_values(np.where(series < 0, -1, 0), channels[:1], observed)
    if len(labels) * len(channels) > MAX_TRACKS:
        raise ValueError(
            f"{len(labels)} ids × {len(channels)} channels is above the limit of {MAX_TRACKS}. "
            "Check that id= and channel= name the right columns, or work in batches."
        )

    ticks = times.ticks
    if not keep.all():
        groups, ticks, columns = groups[keep], ticks[keep], [column[keep] for column in columns]
    return Readings(
        *group_rows(groups, n_groups, ticks, columns),
        len(channels),
        times.clock,
        labels,
        channels,
        channels_from_rows=channel is not None,
    )


def read_ids_and_times(
    table: Table,
    keys: Keys,
    time: int,
    observed: np.ndarray,
    wanted: pd.Index | None,
    time_format: Any,
) -> tuple[np.ndarray, pd.Index, np.ndarray, Times]:
    """Return each row's series, their ids, which `observed` rows to keep, and all rows' times."""
    series, labels, _ = keys
    id = labels.name if labels.nlevels == 1 else list(labels.names)
    refuse_missing(series < 0, observed, id, "id")
    if wanted is not None:
        series, labels = _select(series, labels, wanted, id)
    keep = observed & (series >= 0)
    what = "The index" if table.name(time) is None else f"Column {table.name(time)!r}"
    times = read_times(table.column(time), what, time_format)
    _refuse_missing_time(times, keep, series, labels, table.name(time))
    warn_if_packed_dates(times, what)
    return series, labels, keep, times


def _select(
    series: np.ndarray, labels: pd.Index, wanted: pd.Index, name: Any
) -> tuple[np.ndarray, pd.Index]:
    """Return the rows' places among the ids `wanted`, and those under the columns' names."""
    if labels.nlevels > 1 and wanted.nlevels != labels.nlevels:
        if len(wanted):
            raise ValueError(
                f"ids={preview(wanted, 3)} does not fit the {labels.nlevels} columns {name}. Give "
                "a MultiIndex, or a tuple for each series."
            )
        wanted = labels[:0]
    is_named_alike = wanted.nlevels == labels.nlevels == 1 and wanted.name == labels.name
    if (
        not is_named_alike
        and wanted.nlevels == labels.nlevels
        and any(x is not None for x in labels.names)
    ):
        wanted = with_levels_of(wanted, labels).set_names(labels.names)
    if len(wanted) == 1 and wanted.dtype == labels.dtype and wanted.tolist() == labels[:2].tolist():
        return series, wanted
    places = wanted.get_indexer(labels)
    if len(labels) and len(wanted) and (places < 0).all() and id_kinds(labels) != id_kinds(wanted):
        raise ValueError(
            f"None of ids={preview(wanted, 3)} is in column {name!r}, which has "
            f"{preview(labels, 3)}. Convert both to one type."
        )
    if (places < 0).any() and (places >= 0).sum() < len(wanted):
        unmatched = [*wanted.delete(places[places >= 0]), *labels[places < 0]]
        texts = [", ".join(map(str, x)) if isinstance(x, tuple) else x for x in unmatched]
        warn_of_twins(texts, f"Together with ids=, column {name!r}")
    return np.append(places, -1)[series], wanted


def _refuse_missing_time(
    times: Times, keep: np.ndarray, series: np.ndarray, labels: pd.Index, name: Any
) -> None:
    if times.missing is not None and (faulty := times.missing & keep).any():
        row = faulty.argmax()
        raise ValueError(
            f"Series {plain(labels[series[row]])!r}: column {name!r} has a missing time in row "
            f"{row} (counted from 0), which has a reading. Fill it in or drop the row."
        )
