"""Notice arrays and tables whose rows, columns or axes are not what they are read as."""

from itertools import permutations

import numpy as np
import pandas as pd

from sk_hippo._parse._column_names import (
    NO_HEADER,
    SAVED_INDEX,
    are_steps,
    is_key_name,
    is_long_table_name,
    is_row_number_name,
    is_time_name,
    numbers_in,
)
from sk_hippo._parse.times._timestamps import read_times
from sk_hippo._ragged import Readings
from sk_hippo._runtime import preview, warn

FROM_LONG = "SeriesCollection.from_long(frame, id=..., time=...)"


def describe_transposed(raw: Readings) -> str | None:
    """Return a message if arrays seem to have time and channels the wrong way round."""
    if raw.channels is not None or raw.n_channels == 1 or len(raw.offsets) == 1:
        return None
    lengths = np.diff(raw.offsets)
    length = lengths.max()
    if length != lengths.min() or not (length == 1 or 0 < 8 * length <= raw.n_channels):
        return None
    return (
        f"Every series is read as {length} time step(s) of {raw.n_channels} channels. If it is the "
        "other way round, change channels_first: True reads (series, channel, time), as aeon "
        "stores it, and False reads (series, time, channel)."
    )


def warn_if_rows_are_not_series(frame: pd.DataFrame) -> None:
    """Warn about a table of numbers that is about to be read as one series per row."""
    if _looks_long(frame):
        warn(
            f"Each row of this DataFrame is read as one series, but with the columns "
            f"{preview(frame.columns, 5)} it looks like a long table of readings. If so, use "
            f"{FROM_LONG}; if not, pass frame.to_numpy()."
        )
    elif _is_saved_key(frame):
        warn(
            f"Each row of this DataFrame is read as one series, with column {frame.columns[0]!r} "
            "as its first step, but that seems to hold ids or row numbers. If so, make it the "
            "index or drop it; if not, pass frame.to_numpy()."
        )
    elif _are_channels_by_time(frame.columns):
        warn(
            f"Each row of this DataFrame is read as one series of one channel, but columns like "
            f"{preview(frame.columns, 2)} look like channels by time. If so, move time to the "
            "index with frame.stack(); if not, pass frame.to_numpy()."
        )
    elif _are_uneven_times(frame.columns.get_level_values(-1), frame.columns):
        warn(
            "The columns of this DataFrame look like times that are uneven or out of order, but "
            "columns count as steps 0, 1, 2, … To use their times, pass "
            "SeriesCollection.from_arrays(frame, frame.columns), with numbers or dates as the "
            "columns; if not, pass frame.to_numpy()."
        )


def _is_saved_key(frame: pd.DataFrame) -> bool:
    name = frame.columns[0] if frame.shape[1] > 1 else None
    if not isinstance(name, str) or not name or str(frame.columns[1]).startswith("Unnamed"):
        return False
    is_index = NO_HEADER.fullmatch(name.strip()) or SAVED_INDEX.fullmatch(name.strip())
    return bool(is_index) or is_key_name(name) or is_row_number_name(name)


def _are_channels_by_time(columns: pd.Index) -> bool:
    if columns.nlevels != 2:
        return False
    levels = [columns.unique(level) for level in range(2)]
    return any(len(x) > 1 and x.inferred_type == "string" and not are_steps(x) for x in levels)


def _are_uneven_times(columns: pd.Index, whole: pd.Index) -> bool:
    if len(columns) < 2 or (whole.nlevels > 1 and columns.has_duplicates):
        return False
    may_fall = False
    if columns.dtype.kind in "OU":
        if (numbers := numbers_in(columns)) is not None:
            columns, may_fall = pd.Index(numbers), not columns[0].strip().isdigit()  # As lags do.
        else:
            try:
                ticks, clock, missing = read_times(columns, "")
            except ValueError:
                return False
            columns = clock.label(ticks if missing is None else ticks[:1])
    if len(columns) < 2 or columns.dtype.kind not in "iufmM" or columns.hasnans:
        return False
    steps = np.diff(_as_numbers(columns))
    return bool((steps[0] <= 0 and not may_fall) or not np.allclose(steps, steps[0], 1e-3, 0))


def _as_numbers(times: pd.Index) -> np.ndarray:
    """Return times as numbers, in which months are evenly spaced."""
    if isinstance(times, pd.DatetimeIndex):
        if times.is_month_start.all() or times.is_month_end.all():
            return np.asarray(12 * times.year + times.month)
        return times.asi8
    numbers = times.asi8 if isinstance(times, pd.TimedeltaIndex) else times.to_numpy(float)
    years, months = np.divmod(numbers, 100)
    are_months = ((years >= 1900) & (years <= 2100) & (months >= 1) & (months <= 12)).all()
    return 12 * years + months if are_months else numbers


def _looks_long(frame: pd.DataFrame) -> bool:
    if are_steps(frame.columns):
        return False
    levels = frame.index.levels[1:] if isinstance(frame.index, pd.MultiIndex) else []
    if isinstance(frame.index, pd.PeriodIndex) or is_time_name(frame.index.name):
        return True
    if frame.index.dtype.kind in "mM" or any(level.dtype.kind in "mM" for level in levels):
        return True
    if any(map(is_long_table_name, [*frame.columns[:50], *(level.name for level in levels)])):
        return True
    # Whatever the names: one column repeats, and another rises within each of its values.
    head = frame.iloc[:500, :4].to_numpy(dtype=float, na_value=np.nan)
    for ids, times in permutations(head.T, 2):
        order = np.argsort(ids, kind="stable")
        steps = np.diff(times[order])[np.diff(ids[order]) == 0]
        if len(steps) >= max(len(head) / 2, 6) and (steps > 0).all():
            return True
    return False
