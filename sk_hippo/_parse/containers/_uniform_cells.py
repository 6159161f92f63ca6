"""Read many series of one type at once: join them first, and check the result once.

Whatever does not fit is left to the reader of single cells, which can name the series at fault.
"""

import struct
from itertools import chain
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from sk_hippo._parse._values import float_type
from sk_hippo._parse.times._timestamps import Times, read_times
from sk_hippo._ragged import Readings, offsets_of, positions, ranges, rows_to_tracks, trimmed

_Joined = tuple[np.ndarray, np.ndarray, int]  # The values by track, the lengths, the channels.

# pandas' public ways to its arrays take ten times as long, to make read-only views.
_data_of = attrgetter("_values" if hasattr(pd.Series, "_values") else "values")


def read_alike(cells: list[Any], times: Any, channels_first: bool) -> Readings | None:
    """Return the readings of cells, or None. `times` is None, one `Times`, or a list."""
    kinds, channels, are_own = set(map(type, cells)), None, False
    if kinds == {np.ndarray}:
        joined = _join_arrays(cells, channels_first)
    elif kinds and kinds <= {list, tuple}:
        joined = _join_lists(cells, channels_first)
    elif kinds in ({pd.Series}, {pd.DataFrame}):
        joined = _join_pandas(cells)
        channels = tuple(map(trimmed, cells[0].columns)) if cells[0].ndim == 2 else None
        are_own = times is None
        times = list(map(attrgetter("index"), cells)) if are_own else times
    else:
        return None
    if joined is None:
        return None
    values, lengths, n_channels = joined
    offsets = offsets_of(lengths.repeat(n_channels))
    if times is None:
        return Readings(values, None, offsets, n_channels)
    if isinstance(times, Times):
        if (lengths != len(times.ticks)).any():
            return None
        picks: Any = positions(offsets)
    else:
        if not (are_own or _have_lengths(times, lengths)):
            return None
        if (times := _join_times(times, lengths)) is None:
            return None
        picks = slice(None)
        if n_channels > 1:
            picks = ranges(offsets_of(lengths)[:-1].repeat(n_channels), np.diff(offsets))
    if times.missing is not None and not np.isnan(values[times.missing[picks]]).all():
        return None
    return Readings(values, times.ticks[picks], offsets, n_channels, times.clock, None, channels)


def _lengths(cells: list[Any]) -> np.ndarray:
    return np.fromiter(map(len, cells), np.int64, len(cells))


def _of_one_type(arrays: list[np.ndarray]) -> np.ndarray | None:
    """Concatenate vectors that all have one dtype. NumPy's own check of that is the cheapest."""
    if arrays[0].ndim != 1:
        return None
    try:
        return np.concatenate(arrays, dtype=arrays[0].dtype, casting="no")
    except (TypeError, ValueError):
        return None


def _join_arrays(arrays: list[np.ndarray], channels_first: bool) -> _Joined | None:
    if arrays[0].dtype in (np.float32, np.float64) and (joined := _of_one_type(arrays)) is not None:
        return joined, _lengths(arrays), 1
    dtypes = set(map(attrgetter("dtype"), arrays))
    floats = {float_type(dtype) for dtype in dtypes}
    if len(floats) > 1 or any(dtype.kind not in "biuf" or dtype.itemsize > 8 for dtype in dtypes):
        return None
    if arrays[0].ndim == 1:
        try:
            return np.concatenate(arrays, dtype=floats.pop()), _lengths(arrays), 1
        except ValueError:
            return None
    if set(map(attrgetter("ndim"), arrays)) != {2}:
        return None
    arrays = arrays if channels_first else list(map(attrgetter("T"), arrays))
    counts, lengths = _lengths(arrays), np.fromiter(map(attrgetter("size"), arrays), np.int64)
    if not counts[0] or (counts != counts[0]).any():
        return None
    values = np.concatenate(arrays, axis=None, dtype=floats.pop())
    return values, lengths // counts[0], int(counts[0])


def _packed(lists: list[Any]) -> np.ndarray | None:
    """Return lists of Python's own numbers as one array, faster than NumPy finds their type."""
    if type(next(chain.from_iterable(lists), None)) not in (float, int):
        return None
    try:
        with np.errstate(all="ignore"):
            if type(sum(chain.from_iterable(lists), 0.0)) is not float:  # NumPy's types would stay.
                return None
        return np.frombuffer(bytearray().join([struct.pack(f"{len(x)}d", *x) for x in lists]))
    except (TypeError, ValueError, OverflowError, struct.error):
        return None


def _join_lists(lists: list[Any], channels_first: bool) -> _Joined | None:
    if (packed := _packed(lists)) is not None:
        return packed, _lengths(lists), 1
    try:
        array = np.array(list(chain.from_iterable(lists)))
    except (ValueError, TypeError):
        return None
    if array.dtype.kind not in "biuf" or array.itemsize > 8 or not array.size:
        return None
    array, lengths = array.astype(float_type(array.dtype), copy=False), _lengths(lists)
    if array.ndim == 1:
        return array, lengths, 1
    if array.ndim > 2 or channels_first:
        return None
    values = rows_to_tracks(list(array.T), None, offsets_of(lengths))[0]
    return values, lengths, array.shape[1]


def _join_pandas(cells: list[Any]) -> _Joined | None:
    first = cells[0]
    if first.ndim == 2:
        names = first.columns.tolist()
        if any(cell.columns.tolist() != names for cell in cells):
            return None
    arrays = list(map(_data_of, cells))
    if set(map(type, arrays)) != {np.ndarray}:
        arrays = [cell.to_numpy() for cell in cells]
    joined = _join_arrays(arrays, False)
    if joined and first.ndim == 2 and joined[0].dtype == np.float32:  # Perhaps with small integers.
        return joined if all(float_type(dtype) is np.float32 for dtype in first.dtypes) else None
    return joined


def _have_lengths(times: list[Any], lengths: np.ndarray) -> bool:
    try:
        return bool(list(map(len, times)) == lengths.tolist())
    except TypeError:
        return False


def _join_times(times: list[Any], lengths: np.ndarray) -> Times | None:
    kinds = set(map(type, times))
    try:
        if kinds == {pd.RangeIndex} and set(map(attrgetter("step"), times)) == {1}:
            return Times(ranges(np.array(list(map(attrgetter("start"), times)), np.int64), lengths))
        if kinds <= {list, tuple}:
            joined: Any = list(chain.from_iterable(times))
            types = set(map(type, joined))
            if len(types) > 1 and str not in types:
                return None
            is_text = str in types
        elif (joined := _join_vectors(times, kinds)) is None:
            return None
        else:
            is_text = pd.api.types.infer_dtype(joined) == "string"
    except (TypeError, ValueError, OverflowError):
        return None
    try:
        return read_times(joined, "times")
    except ValueError:
        if is_text:  # One series at a time might get another order of day and month each.
            raise
        return None


def _join_vectors(times: list[Any], kinds: set[type]) -> Any:
    if kinds == {np.ndarray} and (joined := _of_one_type(times)) is not None:
        return joined
    if kinds == {pd.Index}:
        arrays = list(map(_data_of, times))
        if set(map(type, arrays)) == {np.ndarray} and (joined := _of_one_type(arrays)) is not None:
            return joined
    if kinds in ({pd.DatetimeIndex}, {pd.TimedeltaIndex}) and hasattr(_data_of(times[0]), "asi8"):
        return _join_temporal(times)
    if kinds != {np.ndarray} and not all(issubclass(x, pd.Series | pd.Index) for x in kinds):
        return None
    dtypes = set(map(attrgetter("dtype"), times))
    if pd.MultiIndex in kinds or (len(dtypes) > 1 and {x.kind for x in dtypes} != {"U"}):
        return None
    if isinstance(dtype := dtypes.pop(), np.dtype):
        return np.concatenate(times if kinds == {np.ndarray} else [x.to_numpy() for x in times])
    indexes = [x if isinstance(x, pd.Index) else pd.Index(x, dtype) for x in times]
    return indexes[0].append(indexes[1:])


def _join_temporal(indexes: list[Any]) -> pd.Index | None:
    """Join dates as integers: NumPy and pandas take microseconds for each array of dates."""
    arrays, first = list(map(_data_of, indexes)), indexes[0]
    dtypes = list(map(attrgetter("dtype"), arrays))
    if dtypes.count(first.dtype) < len(dtypes):
        return None
    clock = read_times(first[:0], "times").clock
    return clock.label(np.concatenate(list(map(attrgetter("asi8"), arrays))))
