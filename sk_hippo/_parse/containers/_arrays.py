"""Read any input but a long table: tell its form, and read arrays and tables of steps."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from sk_hippo._parse._polars_arrow import is_foreign, is_from, to_pandas
from sk_hippo._parse._values import read_values
from sk_hippo._parse.containers._cells import (
    check_channels,
    check_times,
    first_cell,
    has_row_numbers,
    holds_series,
    is_shared,
    read_cells,
    read_nested,
    series_columns,
)
from sk_hippo._parse.containers._panels import describe_doubt, is_panel, read_panel
from sk_hippo._parse.containers._xarray import read_xarray
from sk_hippo._parse.mistakes._keys_as_values import (
    warn_if_packed_dates,
    warn_of_keys_among_channels,
    warn_of_row_numbers,
)
from sk_hippo._parse.mistakes._misaligned import index_of, warn_if_reordered
from sk_hippo._parse.mistakes._wrong_layout import FROM_LONG
from sk_hippo._parse.times._timestamps import Times, read_times
from sk_hippo._ragged import Holder, Readings, View, is_held, trimmed
from sk_hippo._runtime import warn


def has_steps(data: Any) -> bool:
    """Say whether `data` is a DataFrame with one series per row and one step per column."""
    return isinstance(data, pd.DataFrame) and not series_columns(data) and not is_panel(data)


def read_arrays(
    data: Any, times: Any, ids: pd.Index | None, channels_first: bool, known: Sequence[Any] = ()
) -> View:
    """Read any input but a long table. The result may share the caller's memory."""
    data, times = (to_pandas(x) if is_foreign(x) else x for x in (data, times))
    if is_from(data, "xarray", "DataArray", "Dataset"):
        return _read_labelled(data, times, ids, channels_first)
    if isinstance(data, pd.DataFrame | pd.Series) and data.index.nlevels > 1 and times is None:
        is_plain = not (series_columns(data) if data.ndim == 2 else holds_series(data))
        if is_plain and (message := describe_doubt(data)):
            warn(message)
        if is_plain and is_panel(data):
            readings = read_panel(data)
            warn_of_keys_among_channels(readings, has_times=True)
            return replace(readings, ids=_ids(readings.ids, ids, readings.n_series))
    if sparse.issparse(data):
        raise TypeError("Sparse input is not supported. Convert it with toarray().")
    if not isinstance(data, list | tuple | np.ndarray | pd.DataFrame | pd.Series):
        if not hasattr(data, "__array__"):
            raise TypeError(
                f"Cannot read series from a {type(data).__name__}. Pass an array, a list of "
                "series, a DataFrame or a SeriesCollection."
            )
        data = data if is_held(data) else np.asarray(data)
    if getattr(data, "ndim", 1) == 0 and not is_held(data):
        raise ValueError(f"Got the scalar {data!r}. Pass a 2-D array or a list of series.")
    ids = _ids(index_of(data), ids, len(data))
    if times is not None:
        _warn_if_times_are_reordered(data, times)
    view = _read_sized(data, times, ids, channels_first, known)
    if isinstance(view, Readings):
        _look_over(view, _first_series(data), times is not None)
    return view


def _ids(own: pd.Index | None, given: pd.Index | None, n_series: int) -> pd.Index | None:
    if given is None:
        return own
    if len(given) != n_series:
        raise ValueError(f"Got {len(given)} ids for {n_series} series. Give one id per series.")
    if own is not None and (own.name is not None or own.dtype.kind not in "iu"):
        warn_if_reordered(own, given, "ids", "index")
    return given


def _first_series(data: Any) -> Any:
    """Return the first cell of a list or of a table's first column."""
    if isinstance(data, Holder) or not len(data) or 0 in getattr(data, "shape", ()):
        return data
    if isinstance(data, pd.DataFrame):
        return first_cell(data.iloc[:, 0])
    if isinstance(data, np.ndarray):
        return first_cell(data.flat) if data.dtype == object else None
    return first_cell(data)


def _look_over(raw: Readings, cell: Any, given_times: bool) -> None:
    """Warn of times that were not read as they were meant."""
    if isinstance(cell, Holder):
        return
    numbered = has_row_numbers(cell) and not given_times
    if numbered:
        warn_of_row_numbers(raw)
    if raw.times is not None:
        warn_if_packed_dates(Times(raw.times, raw.clock), "The input")
    warn_of_keys_among_channels(
        raw, has_times=raw.times is not None and not numbered, in_cells=True
    )


def _warn_if_times_are_reordered(data: Any, times: Any) -> None:
    if is_shared(times):
        if has_steps(data):
            warn_if_reordered(data.columns, index_of(times), "times", "columns")
        return
    warn_if_reordered(index_of(data), index_of(times), "times", "index")
    if isinstance(data, pd.DataFrame):
        warn_if_reordered(data.columns, getattr(times, "columns", None), "times", "columns")
    elif index_of(first_cell(data)) is not None and not isinstance(times, pd.DataFrame):
        for cell, own in zip(data, times, strict=False):
            if warn_if_reordered(index_of(cell), index_of(own), "A series' times", "index"):
                break


def _read_sized(
    data: Any, times: Any, ids: pd.Index | None, channels_first: bool, known: Sequence[Any]
) -> View:
    if isinstance(data, pd.DataFrame):
        if series_columns(data):
            return read_nested(data, times, ids, channels_first, named=True, known=known)
        return _read_rows(data, times, ids, channels_first)
    if isinstance(data, np.ndarray) and data.ndim > 1:
        if data.dtype == object and data.ndim == 2 and holds_series(data.flat):
            return read_nested(pd.DataFrame(data), times, ids, channels_first, named=False)
        return _read_block(data, times, ids, channels_first)
    view = read_cells(data, times, ids, channels_first)
    name = data.name if isinstance(data, pd.Series) and not is_held(data) else None
    named = name is not None and view.n_channels == 1 and view.channels is None
    return replace(view, channels=(trimmed(name),)) if named else view


def _read_labelled(data: Any, times: Any, ids: pd.Index | None, channels_first: bool) -> View:
    labelled = read_xarray(data, channels_first)
    if labelled is None:
        if hasattr(data, "data_vars"):
            raise ValueError(
                f"This Dataset has the dimensions {tuple(data.sizes)}. Name that of time 'time'."
            )
        own = index_of(data)
        return read_arrays(
            data.values, times, _ids(own, ids, data.shape[0] if data.ndim else 0), channels_first
        )
    values, own_times, own, channels = labelled
    check_channels(channels or ())
    ids, times = _ids(own, ids, len(values)), own_times if times is None else times
    view = replace(_read_block(values, times, ids, False), channels=channels)
    if isinstance(view, Readings):
        _look_over(view, None, True)
    return view


def _read_rows(frame: pd.DataFrame, times: Any, ids: Any, channels_first: bool) -> View:
    others = [
        i for i, dtype in enumerate(frame.dtypes) if getattr(dtype, "kind", "O") not in "biufc"
    ]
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


def _read_block(array: np.ndarray, times: Any, ids: Any, channels_first: bool) -> View:
    if array.ndim > 3:
        raise ValueError(
            f"Got an array of shape {array.shape}. Reshape it to (series, time) or (series, time, "
            "channel)."
        )
    if len(array) and (array.dtype.kind not in "biuf" or not is_shared(times)):
        return read_cells(array, times, ids, channels_first)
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
    check_times(grid, values.reshape(n_tracks, length), "Every series")
    return replace(readings, times=np.tile(grid.ticks, n_tracks), clock=grid.clock)
