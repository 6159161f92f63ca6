"""Operations on tracks: flat arrays that hold one stretch for each channel of each series."""

from typing import NamedTuple

import numpy as np

from sk_hippo._runtime import load_kernel, split_by_cost

_ROWS_PER_CALL = 2**18


class Tracks(NamedTuple):
    """Tracks as the kernels take them. Track i is ``values[offsets[i]:offsets[i + 1]]``."""

    times: np.ndarray | None  # float64; None puts reading j of every track at time j.
    values: np.ndarray  # float32 or float64
    offsets: np.ndarray  # int64, from 0
    starts: np.ndarray  # The span of each track's series, in the unit of `times`.
    stops: np.ndarray


def offsets_of(lengths: np.ndarray | list[int]) -> np.ndarray:
    """Return the offsets of consecutive stretches with these lengths."""
    offsets = np.zeros(len(lengths) + 1, dtype=np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def ranges(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Return ``range(start, start + length)`` for all pairs, joined."""
    offsets = offsets_of(lengths)
    joined = np.repeat(starts - offsets[:-1], lengths)
    joined += np.arange(offsets[-1])
    return joined


def positions(offsets: np.ndarray) -> np.ndarray:
    """Return 0, 1, 2, … within each stretch."""
    return ranges(np.zeros(len(offsets) - 1, dtype=np.int64), np.diff(offsets))


def owners(offsets: np.ndarray) -> np.ndarray:
    """Return the stretch that each element belongs to."""
    return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))


def all_finite(values: np.ndarray) -> bool:
    """Say whether a flat array is free of NaN and inf, without a mask of its size."""
    block = 2**17
    return all(np.isfinite(values[i : i + block]).all() for i in range(0, len(values), block))


def rows_to_tracks(
    columns: list[np.ndarray], times: np.ndarray | None, offsets: np.ndarray
) -> tuple[np.ndarray, np.ndarray | None, np.ndarray]:
    """Lay out a table whose series are the row ranges `offsets` as one track per column."""
    if len(columns) == 1:
        return columns[0], times, offsets
    lengths = np.diff(offsets)
    values = np.empty(len(columns) * offsets[-1], np.result_type(*{c.dtype for c in columns}))
    track_times = None if times is None else np.empty(len(values), times.dtype)
    places, stride = ranges(offsets[:-1] * len(columns), lengths), np.repeat(lengths, lengths)
    for column in columns:
        values[places] = column
        if track_times is not None:
            track_times[places] = times
        places += stride
    return values, track_times, offsets_of(np.repeat(lengths, len(columns)))


def sorting_order(groups: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return the stable order by non-negative group and then by time."""
    if not len(times):
        return np.empty(0, np.int64)
    if groups.max() > 4 * len(groups) + 2**16:  # Too far apart to count.
        groups = np.unique(groups, return_inverse=True)[1]
    return _sort_rows(groups, int(groups.max()) + 1, times, np.arange(len(times)))[0]


def group_rows(
    groups: np.ndarray, n_groups: int, times: np.ndarray, columns: list[np.ndarray]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Lay out rows in any order as one track per group and column, each in order of time."""
    if len(columns) == 1:
        return _sort_rows(groups, n_groups, times, columns[0])
    order, times, offsets = _sort_rows(groups, n_groups, times, np.arange(len(times)))
    values, track_times, offsets = rows_to_tracks([x[order] for x in columns], times, offsets)
    assert track_times is not None
    return values, track_times, offsets


def _sort_rows(
    groups: np.ndarray, n_groups: int, times: np.ndarray, items: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return new arrays of the items and times by group and time, and the groups' offsets."""
    groups = plain_array(groups.astype(np.int64, copy=False))
    counts = np.zeros(n_groups, np.int64)
    if not load_kernel("grouping").count(groups, counts):  # np.bincount would copy the groups.
        raise ValueError(f"The groups of a table's rows must be from 0 to {n_groups - 1}.")
    offsets = offsets_of(counts)
    times = times.astype(np.float64 if times.dtype.kind == "f" else np.int64, copy=False)
    keys, bits = _bits(plain_array(times)), _bits(plain_array(items))
    if not len(groups) == len(keys) == len(bits):
        raise ValueError("The columns of a table must be equally long.")
    out_times, out_items = np.empty(len(keys), times.dtype), np.empty(len(keys), items.dtype)
    cursors, scatter = offsets[:-1].copy(), load_kernel("grouping").scatter
    for first in range(0, len(groups), _ROWS_PER_CALL):
        part = slice(first, first + _ROWS_PER_CALL)
        scatter(groups[part], keys[part], bits[part], cursors, _bits(out_times), _bits(out_items))
    _sort_stretches(out_times, out_items, offsets)
    return out_items, out_times, offsets


def _bits(array: np.ndarray) -> np.ndarray:
    return array.view(np.int64 if array.itemsize == 8 else np.int32)


def _sort_stretches(times: np.ndarray, items: np.ndarray, offsets: np.ndarray) -> None:
    """Sort each stretch by time, in place."""
    sort = load_kernel("grouping").sort_stretches
    for first, last in split_by_cost(offsets, _ROWS_PER_CALL):
        part = slice(offsets[first], offsets[last])
        keys = _bits(times[part])
        # The bits of floats rise with them, once those of the negative ones are turned over.
        turn = times.dtype.kind == "f" and len(keys) and keys.min() < 0
        if turn:
            times[part] += 0.0  # −0.0 must tie with 0.0.
            keys ^= (keys >> 63) & (2**63 - 1)
        sort(keys, _bits(items[part]), offsets[first : last + 1] - offsets[first])
        if turn:
            keys ^= (keys >> 63) & (2**63 - 1)


def compare_neighbours(test: np.ufunc, times: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Return ``test(time, the time before)`` for each reading; False at the start of a track."""
    result = np.zeros(len(times) + 1, dtype=bool)
    test(times[1:], times[:-1], out=result[1:-1])
    result[offsets] = False
    return result[:-1]


def drop_unobserved(
    values: np.ndarray, times: np.ndarray | None, offsets: np.ndarray
) -> tuple[np.ndarray, np.ndarray | None, np.ndarray]:
    """Remove NaN. Implicit times stay implicit if it was only padding at the tracks' ends."""
    observed = values == values
    kept = np.zeros(len(offsets) - 1, dtype=np.int64)
    filled = np.flatnonzero(np.diff(offsets))
    for first in range(0, len(filled), 1024):  # reduceat widens all that it is given to int64.
        part = filled[first : first + 1024]
        stretch = observed[offsets[part[0]] : offsets[part[-1] + 1]]
        kept[part] = np.add.reduceat(stretch, offsets[part] - offsets[part[0]], dtype=np.int64)
    if times is not None:
        times = times[observed]
    elif compare_neighbours(np.greater, observed, offsets).any():
        times = np.flatnonzero(observed)
        times -= np.repeat(offsets[:-1], kept)
    return values[observed], times, offsets_of(kept)


def sort_and_average(
    values: np.ndarray, times: np.ndarray, offsets: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Put each track in order of time, with the mean of the readings at each time."""
    if not compare_neighbours(np.less_equal, times, offsets).any():
        return values, times, offsets
    values, times = sort_tracks(values, times, offsets)
    return merge_repeats(values, times, offsets, find_repeats(times, offsets), "mean")


def sort_tracks(
    values: np.ndarray, times: np.ndarray, offsets: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Put each track in order of time. Readings at one time keep their order."""
    if compare_neighbours(np.less, times, offsets).any():
        values, times = values.copy(), times.copy()
        _sort_stretches(times, values, offsets)
    return values, times


def find_repeats(times: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Return the places of the readings that have the time of the one before."""
    return np.flatnonzero(compare_neighbours(np.equal, times, offsets))


def merge_repeats(
    values: np.ndarray, times: np.ndarray, offsets: np.ndarray, repeats: np.ndarray, how: str
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Leave the "mean", the "sum" or the "last" of the readings at each time."""
    if not len(repeats):
        return values, times, offsets
    kept = np.ones(len(values), dtype=bool)
    kept[repeats - 1 if how == "last" else repeats] = False
    merged = values[kept]
    if how != "last":
        targets, group, extra = np.unique(
            repeats - np.arange(1, len(repeats) + 1), return_inverse=True, return_counts=True
        )
        counts = extra + 1.0 if how == "mean" else np.ones(len(extra))
        with np.errstate(over="ignore"):
            shares = np.bincount(group, values[repeats] / counts[group])
            merged[targets] = merged[targets] / counts + shares
    return merged, times[kept], offsets - repeats.searchsorted(offsets)


def plain_array(array: np.ndarray) -> np.ndarray:
    """Return a contiguous, aligned ndarray of no subclass, in this machine's byte order."""
    array = np.ascontiguousarray(array)
    if not array.dtype.isnative:
        return array.astype(array.dtype.newbyteorder("="))
    return array if array.flags.aligned else array.copy()
