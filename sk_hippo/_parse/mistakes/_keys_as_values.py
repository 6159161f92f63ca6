"""Notice row numbers, ids and packed dates that are read as times or as channels."""

from typing import Any

import numpy as np
import pandas as pd

from sk_hippo._parse._column_names import is_key_name, is_row_number_name, is_time_name
from sk_hippo._parse.times._timestamps import Times
from sk_hippo._ragged import Readings, compare_neighbours
from sk_hippo._runtime import warn

_FEWEST_ROWS = 10  # Of consecutive numbers, for a column whose name says nothing.
_PACKED = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}


def counts_rows(name: Any, column: pd.Series) -> bool:
    """Say whether a column seems to number a table's rows, by its name or by its values alone."""
    if len(column) < 2 or column.dtype.kind not in "iuf":
        return False
    if is_row_number_name(name):
        head = column.iloc[:1000].dropna().to_numpy(float)  # One empty row makes them floats.
        if len(head) < 2 or head.min() < 0 or (head % 1).any():
            return False
        return len(np.unique(head)) == len(head) or bool((np.diff(head) == 1).mean() > 0.5)
    if column.dtype.kind == "f" or len(column) < _FEWEST_ROWS or column.hasnans:
        return False
    numbers = column.to_numpy()
    head = numbers[:1000]
    if len(np.unique(head)) < len(head):
        return False
    return int(numbers.max()) - int(numbers.min()) + 1 == len(numbers)


def warn_of_row_numbers(raw: Readings) -> None:
    """Warn if times that came from unnamed indexes of integers seem to be a table's row numbers."""
    ticks = raw.times
    if ticks is None or ticks.dtype.kind != "i" or not len(ticks):
        return
    n_rows = len(ticks) // raw.n_channels
    if ticks.min() < 0 or ticks.max() >= 10 * n_rows:
        return
    if compare_neighbours(np.less_equal, ticks, raw.offsets).any():
        cause = "are out of order or repeat, as sort_values and concat leave them"
    elif _are_dealt_out(raw, ticks, n_rows):
        cause = "take turns among the series, as groupby leaves them"
    else:
        return
    warn(
        f"The index of each series is its time, but its numbers {cause}. If they are row numbers, "
        "use reset_index(drop=True), or set_index to the column of times; if they are times, name "
        "the index with rename_axis('time')."
    )


def _are_dealt_out(raw: Readings, ticks: np.ndarray, n_rows: int) -> bool:
    """Say whether no two series share a tick, though most ticks are taken and series have gaps."""
    if raw.n_series < 2 or n_rows < 6 or ticks.max() >= 2 * n_rows:
        return False
    firsts, lasts = raw.bounds(raw.offsets)
    return (lasts - firsts).sum() > ticks.max() and np.bincount(ticks).max() == raw.n_channels


def warn_of_keys_among_channels(raw: Readings, *, has_times: bool, in_cells: bool = False) -> None:
    """Warn of a channel that seems to be the time or the id or, `in_cells`, to count the rows."""
    for channel, name in enumerate(raw.channels or ()):
        if is_key_name(name) or (not has_times and is_time_name(name) and _rises(raw, channel)):
            warn(
                f"Column {name!r} is read as a channel, but seems to hold times or ids. Make times "
                "the index, or pass them as times= to SeriesCollection.from_arrays or as time= to "
                "from_long, and leave ids out. If it is a channel, rename it, or name it in "
                "from_long's value=."
            )
        elif in_cells and is_row_number_name(name) and _rises(raw, channel):
            warn(f"Column {name!r} is read as a channel, but seems to hold row numbers. Drop it.")


def _rises(raw: Readings, channel: int) -> bool:
    tracks = np.arange(min(raw.n_series, 100)) * raw.n_channels + channel
    part = raw.take_tracks(tracks)
    rises, falls = (compare_neighbours(x, part.values, part.offsets) for x in (np.greater, np.less))
    return bool(rises.any() and not falls.any())


def warn_if_packed_dates(times: Times, what: str) -> None:
    """Warn of numbers like 20240131 or 202401311400, whose differences are not elapsed time."""
    ticks = times.ticks if times.missing is None else times.ticks[~times.missing]
    if times.clock.kind != "number" or not ticks.size or not 190001 <= ticks[0] < 2101 * 10**10:
        return
    width = len(str(int(ticks[0])))
    if width not in _PACKED:
        return
    for part in (ticks[:64], ticks):  # The first few nearly always settle it.
        years = part // 10 ** (width - 4)
        if years.min() < 1900 or years.max() > 2100 or (part % 1).any():
            return
        texts = pd.unique(part).astype(np.int64).astype(str)
        dates = pd.to_datetime(texts, format=_PACKED[width], errors="coerce")
        if dates.hasnans or (dates.strftime(_PACKED[width]) != texts).any():
            return
    if width != 6 or years.min() < years.max():  # Months of one year are evenly numbered.
        warn(
            f"{what} has times like {texts[0]}, which look like dates but count as plain numbers. "
            f"Pass time_format={_PACKED[width]!r} to from_long, or convert them with "
            f"pandas.to_datetime(times, format={_PACKED[width]!r})."
        )
