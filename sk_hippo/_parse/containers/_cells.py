"""Read lists of series, and tables whose cells are series."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sk_hippo._parse._column_names import is_time_name
from sk_hippo._parse._polars_arrow import float_arrays, is_foreign, is_from, to_pandas
from sk_hippo._parse._values import is_missing, read_values
from sk_hippo._parse.containers._uniform_cells import read_alike
from sk_hippo._parse.containers._xarray import as_cell
from sk_hippo._parse.mistakes._twins import warn_of_twins
from sk_hippo._parse.times._timestamps import Times, read_times
from sk_hippo._ragged import (
    NUMBERS,
    Clock,
    Holder,
    Picks,
    Readings,
    View,
    common_clock,
    convert_ticks,
    gather,
    is_held,
    join_ticks,
    name_series,
    offsets_of,
    other_channels,
    other_count,
    own_ids,
    picks_of,
    positions,
    ranges,
    side_by_side,
    trimmed,
)
from sk_hippo._runtime import plain, preview


class _Series(NamedTuple):
    """One series, channel after channel."""

    values: np.ndarray
    lengths: list[int]
    ticks: np.ndarray | None = None
    clock: Clock = NUMBERS
    channels: tuple[Any, ...] | None = None


def is_series(cell: Any) -> bool:
    """Say whether a cell is a sequence, or a dict of them."""
    if isinstance(cell, dict):
        return any(map(is_series, cell.values()))
    return hasattr(cell, "__len__") and not isinstance(cell, str | bytes | set)


def first_cell(cells: Any) -> Any:
    """Return the first cell that is not missing, or None."""
    return next((cell for cell in cells if not is_missing(cell)), None)


def holds_series(cells: Any) -> bool:
    """Say whether the first cell that is not missing is a series."""
    return is_held(cells) or is_series(first_cell(cells))


def series_columns(frame: pd.DataFrame) -> list[int]:
    """Return the positions of the columns whose cells are series."""
    others = [i for i, x in enumerate(frame.dtypes) if getattr(x, "kind", "O") not in "biufcmM"]
    return [i for i in others if holds_series(frame.iloc[:, i])]


def is_shared(times: Any) -> bool:
    """Say whether `times` is absent or one grid for all series."""
    if times is None:
        return True
    if not is_series(times) or isinstance(times, dict) or getattr(times, "ndim", 1) == 0:
        raise TypeError(
            f"times must be one sequence for all series, or one per series; got {times!r:.60}."
        )
    return getattr(times, "ndim", 1) == 1 and (_is_vector(times) or not holds_series(times))


def _is_vector(data: Any) -> bool:
    return getattr(getattr(data, "dtype", None), "kind", "O") in "iufmM"


def check_times(times: Times, values: np.ndarray, what: str) -> None:
    """Raise unless every value, as (track, time), has a time."""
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


def read_cells(cells: Any, times: Any, ids: pd.Index | None, channels_first: bool) -> View:
    """Read one series from each cell. Collections among them keep their ids as `cell_ids`."""
    if is_held(cells):
        return _read_held(picks_of(getattr(cells, "array", cells)), times, ids)
    cells = cells if isinstance(cells, list) else list(cells)
    kinds = set(map(type, cells))
    if any(issubclass(kind, Holder) for kind in kinds):
        return _read_held(_picks_among(cells, ids, channels_first), times, ids)
    shared = is_shared(times)
    if not shared:
        times = [row for _, row in times.iterrows()] if hasattr(times, "iterrows") else list(times)
        if len(times) != len(cells):
            raise ValueError(
                f"Got times for {len(times)} series and values for {len(cells)}. Give one sequence "
                "of times per series."
            )
    if (arrays := float_arrays(cells)) is not None:
        cells = arrays
    elif not kinds <= {np.ndarray, pd.Series} or getattr(first_cell(cells), "dtype", None) == "O":
        cells = [_native(cell, times is None) for cell in cells]
    if shared and times is not None:
        times = read_times(times, "times")
    readings = read_alike(cells, times, channels_first)
    if readings is None:
        each = [times] * len(cells) if shared else times
        series = [
            _read_cell(cell, own, name_series(ids, i), channels_first)
            for i, (cell, own) in enumerate(zip(cells, each, strict=True))
        ]
        readings = _join(series, lambda i: name_series(ids, i))
    check_channels(readings.channels or ())
    return replace(readings, ids=ids)


def check_channels(channels: Sequence[Any]) -> None:
    """Refuse names of channels that repeat, and warn of those that nearly do."""
    if len(set(channels)) < len(channels):
        raise ValueError(f"The columns {preview(channels)} repeat a name. Rename or drop one.")
    warn_of_twins(channels, "The list of channels")


def _read_held(picks: Picks, times: Any, ids: pd.Index | None) -> View:
    if times is not None:
        raise ValueError("The series are collections, which have their own times. Leave times out.")
    view = gather(picks, lambda i: name_series(ids, i))
    return replace(view, ids=ids, ids_are_positions=False, cell_ids=own_ids(view))


def _picks_among(cells: list[Any], ids: pd.Index | None, channels_first: bool) -> Picks:
    """Return cells of which some are collections; the others are read into one more source."""
    held = [cell if isinstance(cell, Holder) else None for cell in cells]
    for i, cell in enumerate(cells):
        if held[i] is not None and len(cell) != 1:
            raise ValueError(
                f"{name_series(ids, i)} is a collection of several series. Pass it on its own."
            )
    sources, codes = picks_of(held)
    rest = np.array([i for i in np.flatnonzero(codes < 0) if not is_missing(cells[i])], np.int64)
    if not len(rest):
        return Picks(sources, codes)
    names = pd.Index(rest) if ids is None else ids[rest]
    others = read_cells([cells[i] for i in rest], None, names, channels_first).whole().cleaned()
    codes[rest] = sum(source.n_series for source in sources) + np.arange(len(rest))
    return Picks([*sources, replace(others, ids=None)], codes)


def _native(cell: Any, find_time: bool) -> Any:
    """Return a cell of another library, or of records, as pandas; a column of dates is its time."""
    if isinstance(cell, list | tuple | np.ndarray):
        if getattr(cell, "ndim", 1) != 1 or not _are_records(cell):
            return cell
        cell = pd.DataFrame([row or {} for row in cell])
    elif isinstance(cell, dict) and is_series(cell):
        cell = pd.DataFrame({key: pd.Series([] if x is None else x) for key, x in cell.items()})
    elif is_from(cell, "xarray", "DataArray", "Dataset"):
        cell = as_cell(cell)
    elif is_foreign(cell):
        cell = to_pandas(cell)
    if not (find_time and isinstance(cell, pd.DataFrame) and has_row_numbers(cell)):
        return cell
    dated = [
        name
        for name, dtype in zip(cell.columns, cell.dtypes, strict=True)
        if dtype.kind in "mM" or (dtype.kind not in "biuf" and is_time_name(name))
    ]
    return cell.set_index(dated) if len(dated) == 1 < cell.shape[1] else cell


def _are_records(rows: Any) -> bool:
    return len(rows) > 0 and all(row is None or isinstance(row, dict) for row in rows) and any(rows)


def has_row_numbers(data: Any) -> bool:
    """Say whether `data` is of pandas, with an index of integers that has no name."""
    is_pandas = isinstance(data, pd.Series | pd.DataFrame)
    return is_pandas and data.index.name is None and data.index.dtype.kind in "iu"


def _read_cell(cell: Any, times: Any, what: str, channels_first: bool) -> _Series | None:
    if is_missing(cell):
        return None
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
    check_times(times, values, what)
    ticks = times.ticks if len(values) == 1 else np.tile(times.ticks, len(values))
    return series._replace(ticks=ticks, clock=times.clock)


def _join(series: Sequence[_Series | None], name: Callable[[int], str]) -> Readings:
    known = [one for one in series if one is not None]
    model = next((one for one in known if one.channels), known[0] if known else None)
    n_channels, channels = (1, None) if model is None else (len(model.lengths), model.channels)
    parts = []
    for i, one in enumerate(series):
        if one is None:
            one = _Series(np.empty(0), [0] * n_channels)
        if one.channels and channels and one.channels != channels:
            one = _reordered(one, channels, name(i))
        if len(one.lengths) != n_channels:
            raise other_count(name(i), len(one.lengths), n_channels)
        parts.append(one)
    offsets = offsets_of([length for one in parts for length in one.lengths])
    parts = [one for one in parts if len(one.values)]  # An empty one has no say in type or clock.
    values = np.concatenate([one.values for one in parts]) if parts else np.empty(0)
    readings = Readings(values, None, offsets, n_channels, channels=channels)
    if all(one.ticks is None for one in parts):
        return readings
    clock = common_clock([one.clock for one in parts], "The series")
    ticks = [
        positions(offsets_of(one.lengths))
        if one.ticks is None
        else convert_ticks(one.ticks, one.clock, clock)
        for one in parts
    ]
    return replace(readings, times=join_ticks(ticks), clock=clock)


def _reordered(one: _Series, channels: tuple[Any, ...], what: str) -> _Series:
    own = one.channels or ()
    if len(own) != len(channels) or set(own) != set(channels):
        raise other_channels(what, own, channels)
    order = [own.index(channel) for channel in channels]
    lengths = np.array(one.lengths)[order]
    picks = ranges(offsets_of(one.lengths)[order], lengths)
    ticks = None if one.ticks is None else one.ticks[picks]
    return _Series(one.values[picks], lengths.tolist(), ticks, one.clock, channels)


def _holds_dates(cells: pd.Series) -> bool:
    if is_held(cells):
        return False
    cell = next((x for x in cells if is_series(x) and len(x)), None)
    if not isinstance(cell, list | np.ndarray | pd.api.extensions.ExtensionArray):
        return False
    return isinstance(cell[0], dt.date | dt.timedelta | np.datetime64 | np.timedelta64)


def read_nested(
    frame: pd.DataFrame,
    times: Any,
    ids: Any,
    channels_first: bool,
    named: bool,
    known: Sequence[Any] = (),
) -> View:
    """Read a table whose cells are series: each column gives one channel or more, or the times.

    `known` are the channels at fit, when a column that now shows only one may have had several.
    """
    columns = [cells for _, cells in frame.items()]
    for cells in columns:
        if not holds_series(cells) and cells.notna().any():
            raise ValueError(
                f"Column {cells.name!r} holds single values such as "
                f"{plain(cells.dropna().iloc[0])!r}, while others hold series. Select the columns "
                "of series, with a ColumnTransformer."
            )
    if times is None and len(columns) > 1:
        dated = [i for i, cells in enumerate(columns) if _holds_dates(cells)]
        times = columns.pop(dated[0]) if len(dated) == 1 else None
    views = [read_cells(cells, times, ids, channels_first) for cells in columns]
    if len(views) == 1 and (views[0].channels or is_held(columns[0]) or not named):
        return views[0]
    channels: list[Any] = []
    for cells, view in zip(columns, views, strict=True):
        label, own = trimmed(cells.name), view.channels or range(view.n_channels)
        names = [f"{label}_{name}" for name in own]
        if view.n_channels == 1:
            earlier = [x for x in known if str(x).startswith(f"{label}_") and x not in frame]
            if label in known or not earlier or not (view.channels or not view.sizes().any()):
                names = [label]
            elif not view.channels:
                names = earlier[:1]
        channels += names
    if named:
        check_channels(channels)
    return side_by_side(views, tuple(channels) if named else None)
