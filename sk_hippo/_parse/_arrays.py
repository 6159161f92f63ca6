"""Read arrays, lists of series, and tables whose rows or cells are series."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from sk_hippo._parse._foreign import is_foreign, to_pandas
from sk_hippo._parse._times import Times, read_times
from sk_hippo._parse._values import is_missing, read_values
from sk_hippo._ragged import (
    NUMBERS,
    Clock,
    Holder,
    Readings,
    common_clock,
    convert_ticks,
    name_series,
    offsets_of,
    positions,
    ranges,
    readings_of,
    trimmed,
)
from sk_hippo._runtime import plain, preview

FROM_LONG = "SeriesCollection.from_long(frame, id=..., time=...)"


class _Series(NamedTuple):
    """One series, channel after channel."""

    values: np.ndarray
    lengths: list[int]
    ticks: np.ndarray | None = None
    clock: Clock = NUMBERS
    channels: tuple[Any, ...] | None = None


def _is_series(cell: Any) -> bool:
    return hasattr(cell, "__len__") and not isinstance(cell, str | bytes | dict | set)


def holds_series(cells: Any) -> bool:
    """Say whether the first cell that is not missing is a series."""
    return _is_series(next((cell for cell in cells if not is_missing(cell)), None))


def read_arrays(data: Any, times: Any, ids: pd.Index | None, channels_first: bool) -> Readings:
    """Read any input but a long table. The result may share the caller's memory."""
    if is_foreign(data):
        data = to_pandas(data)
    if isinstance(data, pd.DataFrame | pd.Series):
        ids = data.index if ids is None else ids
    elif sparse.issparse(data):
        raise TypeError("Sparse input is not supported. Convert it with toarray().")
    elif not isinstance(data, list | tuple | np.ndarray):
        if not hasattr(data, "__array__"):
            raise TypeError(
                f"Cannot read series from a {type(data).__name__}. Pass an array, a list of "
                "series, a DataFrame or a SeriesCollection."
            )
        data = np.asarray(data)
    if getattr(data, "ndim", 1) == 0:
        raise ValueError(f"Got the scalar {data!r}. Pass a 2-D array or a list of series.")
    if ids is not None and len(ids) != len(data):
        raise ValueError(f"Got {len(ids)} ids for {len(data)} series. Give one id per series.")

    if isinstance(data, pd.DataFrame):
        return _read_frame(data, times, ids, channels_first)
    if isinstance(data, pd.Series):
        readings = _read_cells(list(data), times, ids, channels_first)
        named = data.name is not None and readings.n_channels == 1 and readings.channels is None
        return replace(readings, channels=(trimmed(data.name),)) if named else readings
    if isinstance(data, np.ndarray) and data.ndim > 1:
        if data.dtype == object and data.ndim == 2 and holds_series(data.flat):
            return _read_nested(pd.DataFrame(data), times, ids, channels_first, named=False)
        return _read_block(data, times, ids, channels_first)
    return _read_cells(data, times, ids, channels_first)


def _read_frame(frame: pd.DataFrame, times: Any, ids: Any, channels_first: bool) -> Readings:
    others = [
        i for i, dtype in enumerate(frame.dtypes) if getattr(dtype, "kind", "O") not in "biufc"
    ]
    if any(holds_series(frame.iloc[:, i]) for i in others):
        return _read_nested(frame, times, ids, channels_first, named=True)
    for i in others:
        try:
            read_values(frame.iloc[:, i], "")
        except (TypeError, ValueError):
            cells = frame.iloc[:, i].dropna()
            odd = next((x for x in cells if not isinstance(x, int | float)), cells.iloc[0])
            raise ValueError(
                f"Each row of a DataFrame is read as one series, but column {frame.columns[i]!r} "
                f"holds text or other non-numbers such as {odd!r}. If rows are readings, use "
                f"{FROM_LONG}; otherwise convert or drop the column."
            ) from None
    return _read_block(read_values(frame, "X"), times, ids, channels_first)


def _read_block(array: np.ndarray, times: Any, ids: Any, channels_first: bool) -> Readings:
    if array.ndim > 3:
        raise ValueError(
            f"Got an array of shape {array.shape}. Reshape it to (series, time) or (series, time, "
            "channel)."
        )
    if len(array) and (array.dtype.kind not in "biuf" or not _is_shared(times)):
        return _read_cells(array, times, ids, channels_first)
    values = read_values(array, "X")
    if values.ndim == 3 and not channels_first:
        values = values.transpose(0, 2, 1)
    n_channels, length = values.shape[1] if values.ndim == 3 else 1, values.shape[-1]
    n_tracks = len(values) * n_channels
    offsets = np.arange(n_tracks + 1, dtype=np.int64) * length
    readings = Readings(values.ravel(), None, offsets, n_channels, ids=ids)
    if times is None or not n_tracks:
        return readings
    grid = read_times(times, "times")
    _check_times(grid, values.reshape(n_tracks, length), "Every series")
    return replace(readings, times=np.tile(grid.ticks, n_tracks), clock=grid.clock)


def _is_shared(times: Any) -> bool:
    """Say whether `times` is absent or one grid for all series."""
    if times is None:
        return True
    if not _is_series(times) or getattr(times, "ndim", 1) == 0:
        raise TypeError(
            f"times must be one sequence for all series, or one per series; got {times!r:.60}."
        )
    return getattr(times, "ndim", 1) == 1 and not holds_series(times)


def _check_times(times: Times, values: np.ndarray, what: str) -> None:
    if len(times.ticks) != values.shape[1]:
        raise ValueError(
            f"{what} has {values.shape[1]} values but {len(times.ticks)} times. Give times and "
            "values of the same length, and check channels_first if there are several channels."
        )
    if times.missing is not None:
        faulty = times.missing & ~np.isnan(values).all(axis=0)
        if faulty.any():
            raise ValueError(
                f"{what} has a missing time at position {faulty.argmax()}, where it has a value. "
                "Fill it in or drop that reading."
            )


def _read_cell(cell: Any, times: Any, what: str, channels_first: bool) -> _Series | None:
    if not isinstance(cell, np.ndarray):
        if isinstance(cell, Holder):
            if times is not None:
                raise ValueError(
                    f"{what} is a collection, which has its own times. Leave times out."
                )
            return _from_collection(readings_of(cell), what)
        if is_missing(cell):
            return None
        if is_foreign(cell):
            cell = to_pandas(cell)
    channels = None
    if isinstance(cell, pd.DataFrame | pd.Series):
        channels_first = False
        times = cell.index if times is None else times
        channels = tuple(map(trimmed, cell.columns)) if cell.ndim == 2 else None
    values = read_values(cell, what)
    if values.ndim == 0:
        raise ValueError(
            f"{what} is the single number {values}, not a sequence. Reshape your data: wrap one "
            "series in a list, or pass one series per row."
        )
    if values.ndim > 2:
        raise ValueError(f"{what} has shape {values.shape}. Reshape it to (time, channel).")
    if values.shape == (0,):
        return None
    values = values[None] if values.ndim == 1 else values if channels_first else values.T
    series = _Series(values.ravel(), [values.shape[1]] * len(values), channels=channels)
    if times is None:
        return series
    times = times if isinstance(times, Times) else read_times(times, what)
    _check_times(times, values, what)
    ticks = times.ticks if len(values) == 1 else np.tile(times.ticks, len(values))
    return series._replace(ticks=ticks, clock=times.clock)


def _from_collection(readings: Readings, what: str) -> _Series:
    if len(readings.offsets) != readings.n_channels + 1:
        raise ValueError(f"{what} is a collection of several series. Pass it on its own.")
    lengths = np.diff(readings.offsets).tolist()
    return _Series(readings.values, lengths, readings.times, readings.clock, readings.channels)


def _read_cells(cells: Any, times: Any, ids: Any, channels_first: bool) -> Readings:
    if _is_shared(times):
        times = [None if times is None else read_times(times, "times")] * len(cells)
    else:
        times = to_pandas(times) if is_foreign(times) else times
        times = [row for _, row in times.iterrows()] if hasattr(times, "iterrows") else list(times)
    if len(times) != len(cells):
        raise ValueError(
            f"Got times for {len(times)} series and values for {len(cells)}. Give one sequence of "
            "times per series."
        )
    labels = range(len(cells)) if ids is None else ids
    series = [
        _read_cell(cell, cell_times, f"Series {plain(label)!r}", channels_first)
        for cell, cell_times, label in zip(cells, times, labels, strict=True)
    ]
    return replace(_join(series, lambda i: name_series(ids, i)), ids=ids)


def _join(series: Sequence[_Series | None], name: Callable[[int], str]) -> Readings:
    known = [one for one in series if one is not None]
    model = next((one for one in known if one.channels), known[0] if known else None)
    n_channels, channels = (1, None) if model is None else (len(model.lengths), model.channels)
    if channels and len(set(channels)) < n_channels:
        raise ValueError(f"The columns {preview(channels)} repeat a name. Rename or drop one.")
    parts = []
    for i, one in enumerate(series):
        if one is None:
            one = _Series(np.empty(0), [0] * n_channels)
        if one.channels and channels and one.channels != channels:
            one = _reordered(one, channels, name(i))
        if len(one.lengths) != n_channels:
            raise ValueError(
                f"{name(i)} has {len(one.lengths)} channels, but another has {n_channels}. Each "
                "series is read as (time, channel), or with channels_first=True as (channel, "
                "time): check that argument."
            )
        parts.append(one)
    return replace(_join_tracks(parts), n_channels=n_channels, channels=channels)


def _join_tracks(parts: list[_Series]) -> Readings:
    offsets = offsets_of([length for one in parts for length in one.lengths])
    parts = [one for one in parts if len(one.values)]  # An empty one has no say in type or clock.
    values = np.concatenate([one.values for one in parts]) if parts else np.empty(0)
    readings = Readings(values, None, offsets, 1)
    if all(one.ticks is None for one in parts):
        return readings
    clock = common_clock([one.clock for one in parts], "The series")
    ticks = [
        positions(offsets_of(one.lengths))
        if one.ticks is None
        else convert_ticks(one.ticks, one.clock, clock)
        for one in parts
    ]
    return replace(readings, times=_join_ticks(ticks), clock=clock)


def _join_ticks(ticks: list[np.ndarray]) -> np.ndarray:
    joined = np.concatenate(ticks)
    if joined.dtype.kind == "f":
        for part in ticks:
            if part.dtype.kind == "i" and max(-int(part.min()), int(part.max())) > 2**53:
                raise ValueError(
                    f"Some series have float times and others integers as large as {part.max()}, "
                    "which floats would round. Make all times integers, or subtract an origin."
                )
    return joined


def _reordered(one: _Series, channels: tuple[Any, ...], what: str) -> _Series:
    own = one.channels or ()
    if len(own) != len(channels) or set(own) != set(channels):
        raise ValueError(
            f"{what} has the channels {preview(own)}, but another has {preview(channels)}. Give "
            "all the same columns; reindex(columns=...) adds missing ones as not observed."
        )
    order = [own.index(channel) for channel in channels]
    lengths = np.array(one.lengths)[order]
    picks = ranges(offsets_of(one.lengths)[order], lengths)
    ticks = None if one.ticks is None else one.ticks[picks]
    return _Series(one.values[picks], lengths.tolist(), ticks, one.clock, channels)


def _read_nested(
    frame: pd.DataFrame, times: Any, ids: Any, channels_first: bool, *, named: bool
) -> Readings:
    """Read a table whose cells are series; each column gives one channel or more."""
    columns, channels = [], []
    for i, label in enumerate(frame.columns):
        cells = frame.iloc[:, i]
        if not holds_series(cells) and cells.notna().any():
            raise ValueError(
                f"Column {label!r} holds single values such as {plain(cells.dropna().iloc[0])!r}, "
                "while others hold series. Select the columns of series, with a ColumnTransformer."
            )
        column = _read_cells(list(cells), times, ids, channels_first)
        own, label = column.channels or range(column.n_channels), trimmed(label)
        if column.channels and frame.shape[1] == 1:
            return column
        channels += [label] if column.n_channels == 1 else [f"{label}_{name}" for name in own]
        columns.append(column)
    parts = [
        _Series(column.values, np.diff(column.offsets).tolist(), column.times, column.clock)
        for column in columns
    ]
    # Join the columns end to end as if each track were a series, then interleave them.
    joined = _join_tracks(parts)
    bases = offsets_of([len(part.lengths) for part in parts])
    order = np.hstack([np.arange(a, b).reshape(len(frame), -1) for a, b in pairwise(bases)]).ravel()
    lengths = np.diff(joined.offsets)[order]
    picks = ranges(joined.offsets[order], lengths)
    ticks = None if joined.times is None else joined.times[picks]
    if len(set(channels)) < len(channels):
        raise ValueError(f"The columns {preview(channels)} repeat a name. Rename or drop one.")
    names = tuple(channels) if named else None
    return Readings(
        joined.values[picks], ticks, offsets_of(lengths), len(channels), joined.clock, ids, names
    )
