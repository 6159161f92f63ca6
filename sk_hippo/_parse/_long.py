"""Read long tables: one row per time, or one row per reading."""

import re
from typing import Any

import numpy as np
import pandas as pd

from sk_hippo._parse._frames import Table, is_blank, read_labels
from sk_hippo._parse._times import Times, read_times, warn_if_packed_dates
from sk_hippo._parse._values import read_value_column
from sk_hippo._ragged import Readings, offsets_of, rows_to_tracks, sorting_order, trimmed
from sk_hippo._runtime import plain, preview

MAX_TRACKS = 2**30
_NO_HEADER = re.compile(r"(Unnamed: \d+|_duplicated_\d+)?")  # As pandas and polars call them.


def read_ids(ids: Any) -> pd.Index:
    """Return the argument ``ids`` as an index."""
    if not pd.api.types.is_list_like(ids, allow_sets=False) or np.ndim(ids) > 1 + _has_tuples(ids):
        raise ValueError(f"ids must be a 1-D sequence with one id per series; got {ids!r:.80}.")
    index = pd.Index(ids if hasattr(ids, "iloc") or isinstance(ids, pd.Index) else list(ids))
    if not isinstance(index, pd.MultiIndex) and index.hasnans:
        raise ValueError(f"ids has a missing id at position {index.isna().argmax()}. Fill it in.")
    if index.has_duplicates:
        repeated = plain(index[index.duplicated()][0])
        raise ValueError(f"ids has {repeated!r} more than once. Give each series its own id.")
    return index.copy(deep=True)


def _has_tuples(ids: Any) -> bool:
    return isinstance(ids, list | tuple) and all(isinstance(item, tuple) for item in ids)


def value_columns(table: Table, value: Any, keys: list[int]) -> dict[Any, int]:
    """Return the position of each column of values by its name as a channel."""
    if value is None:
        positions = [i for i in range(len(table.names)) if i not in keys]
        positions = [i for i in positions if not _is_leftover(table, i)]
        names = [trimmed(table.names[i]) for i in positions]
    else:
        several = pd.api.types.is_list_like(value, allow_sets=False) and not (
            isinstance(value, tuple) and value in table.names
        )
        names = [plain(name) for name in value] if several else [value]
        positions = [table.locate(name, "value") for name in names]
    if not names:
        raise ValueError(
            f"The table has no column of values among {preview(table.names)}. Add one, or name it "
            "with value=."
        )
    if len(set(names)) < len(names):
        raise ValueError(
            f"The columns of values {preview(names)} repeat a name. Rename or drop one."
        )
    return dict(zip(names, positions, strict=True))


def _is_leftover(table: Table, position: int) -> bool:
    """Say whether a column is only a trailing separator; refuse a saved row index."""
    name = table.names[position]
    if not isinstance(name, str) or not _NO_HEADER.fullmatch(trimmed(name)):
        return False
    column = table.column(position)
    if not is_blank(column):
        raise ValueError(
            f"Column {name!r} has no header but holds values such as "
            f"{plain(column.dropna().iloc[0])!r}; it may be a saved row index. Drop it, or name "
            "the columns to use with value=."
        )
    return True


def refuse_missing(missing: np.ndarray | None, observed: np.ndarray, name: Any, role: str) -> None:
    """Raise if a row has a reading but lacks its id, time or channel."""
    if missing is not None and (faulty := missing & observed).any():
        raise ValueError(
            f"Column {name!r} has a missing {role} in {faulty.sum()} row(s) with a reading, first "
            f"in row {faulty.argmax()} (counted from 0). Fill it in or drop those rows."
        )


def read_long(frame: Any, id: Any, time: Any, value: Any, channel: Any, ids: Any) -> Readings:
    """Read the arguments of `SeriesCollection.from_long`."""
    table = Table(frame)
    roles = {"id": id, "time": time} | ({} if channel is None else {"channel": channel})
    keys = [table.locate(name, role) for role, name in roles.items()]
    if len(set(keys)) < len(keys):
        raise ValueError(f"{', '.join(roles)} must name different columns; got {roles}.")
    positions = value_columns(table, value, keys)
    if channel is not None and len(positions) > 1:
        raise ValueError(
            f"With channel={channel!r} each row is one reading, but {preview(list(positions))} "
            "could all hold it. Name one of them with value=."
        )

    columns = [read_value_column(table.column(i), f"Column {n!r}") for n, i in positions.items()]
    observed = ~np.logical_and.reduce([np.isnan(column) for column in columns])
    series, labels = read_labels(table.column(keys[0]), f"Column {id!r}")
    refuse_missing(series < 0, observed, id, "id")
    if ids is not None:
        series, labels = _select(series, labels, read_ids(ids), id)
    keep = observed & (series >= 0)
    times = read_times(table.column(keys[1]), f"Column {time!r}")
    _refuse_missing_time(times, keep, series, labels, time)
    warn_if_packed_dates(times, f"Column {time!r}")

    groups, n_groups, channels = series, len(labels), tuple(positions)
    if channel is not None:
        codes, names = read_labels(table.column(keys[2]), f"Column {channel!r}")
        refuse_missing(codes < 0, keep, channel, "channel")
        channels = tuple(trimmed(name) for name in names)
        groups, n_groups = series * len(channels) + codes, len(labels) * len(channels)
    if len(labels) * len(channels) > MAX_TRACKS:
        raise ValueError(
            f"{len(labels)} ids × {len(channels)} channels is above the limit of {MAX_TRACKS}. "
            "Check that id= and channel= name the right columns, or work in batches."
        )

    ticks = times.ticks
    if not keep.all():
        groups, ticks, columns = groups[keep], ticks[keep], [column[keep] for column in columns]
    order = sorting_order(groups, ticks)
    offsets = offsets_of(np.bincount(groups, minlength=n_groups))
    tracks = rows_to_tracks([column[order] for column in columns], ticks[order], offsets)
    labels = labels if isinstance(labels, pd.MultiIndex) else labels.rename(id)
    return Readings(
        *tracks,
        len(channels),
        times.clock,
        labels,
        channels,
        channels_from_rows=channel is not None,
    )


def _select(
    series: np.ndarray, labels: pd.Index, wanted: pd.Index, name: Any
) -> tuple[np.ndarray, pd.Index]:
    places = wanted.get_indexer(labels)
    kinds = {index.inferred_type.replace("floating", "integer") for index in (labels, wanted)}
    if len(labels) and len(wanted) and (places < 0).all() and len(kinds) == 2:
        raise ValueError(
            f"None of ids={preview(wanted, 3)} is in column {name!r}, which has "
            f"{preview(labels, 3)}. Convert both to one type."
        )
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
