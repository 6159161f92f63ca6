"""Recognise input that can be read, but is probably not what its owner meant."""

import re
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from sk_hippo._parse._arrays import FROM_LONG
from sk_hippo._ragged import Clock, Readings
from sk_hippo._runtime import preview, warn

_KEY_NAME = re.compile(
    r"(.*[_ ])?id|t|time|timestamp|date|datetime|step|(second|minute|hour|day)s?", re.IGNORECASE
)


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
    elif _are_uneven_times(frame.columns):
        warn(
            "The columns of this DataFrame look like times that are uneven or out of order, but "
            "columns count as steps 0, 1, 2, … To use their times, pass "
            "SeriesCollection.from_arrays(frame, frame.columns); if not, pass frame.to_numpy()."
        )


def _are_uneven_times(columns: pd.Index) -> bool:
    if len(columns) and re.match(r"\d{4}-\d\d", str(columns[0])) and columns.dtype.kind in "OU":
        columns = pd.to_datetime(columns.astype(str), format="ISO8601", errors="coerce", utc=True)
    if len(columns) < 2 or columns.dtype.kind not in "iufmM" or columns.hasnans:
        return False
    steps = np.diff(getattr(columns, "asi8", columns.to_numpy()).astype(float))
    return bool(steps[0] <= 0 or not np.allclose(steps, steps[0], rtol=1e-3, atol=0))


def _looks_long(frame: pd.DataFrame) -> bool:
    names = [name.strip() for name in frame.columns[:50] if isinstance(name, str)]
    if len(names) < min(frame.shape[1], 50) or all(re.search(r"\d", name) for name in names):
        return False  # Numbered columns are steps.
    levels = frame.index.levels[1:] if isinstance(frame.index, pd.MultiIndex) else []
    if frame.index.dtype.kind in "mM" or any(level.dtype.kind in "mM" for level in levels):
        return True
    if any(_KEY_NAME.fullmatch(name) for name in names + [str(x.name) for x in levels]):
        return True
    # Whatever the names: one column repeats, and another rises within each of its values.
    head = frame.iloc[:500, :4].to_numpy(dtype=float, na_value=np.nan)
    for ids, times in permutations(head.T, 2):
        order = np.argsort(ids, kind="stable")
        steps = np.diff(times[order])[np.diff(ids[order]) == 0]
        if len(steps) >= max(len(head) / 2, 6) and (steps > 0).all():
            return True
    return False


def refuse_misaligned(ids: pd.Index | None, y: Any, *, is_collection: bool) -> None:
    """Refuse labels that are indexed by the series' ids, but in another order."""
    if ids is None or not isinstance(y, pd.Series | pd.DataFrame) or len(y) != len(ids):
        return
    if y.index.equals(ids) or ids.nlevels != y.index.nlevels:
        return
    if not is_collection and y.index.equals(pd.RangeIndex(len(y))):
        return
    shared = y.index.isin(ids)
    # One fold of misaligned labels shares only some ids; so, by chance, may mere row numbers.
    surely_ids = y.index.dtype.kind not in "iu" or (
        ids.name is not None and ids.name == y.index.name
    )
    remedy = "y = X.align(y)" if is_collection else "y = y.loc[X.index] to align them"
    message = (
        f"by the series' ids in another order: X begins {preview(ids, 3)} and y "
        f"{preview(y.index, 3)}. Use {remedy}, or pass y.to_numpy() if they match by position."
    )
    if shared.all() or (shared.any() and surely_ids):
        raise ValueError(f"y is indexed {message}")
    if shared.any() and (ids.argsort() != y.index.argsort()).any():
        warn(f"y seems to be indexed {message}")


def warn_if_clock_changed(was_dated: bool, clock: Clock) -> None:
    """Warn where a timescale or span that meant seconds now means steps, or the reverse."""
    if was_dated != (clock.kind != "number"):
        warn(
            f"The times were {'dates' if was_dated else 'plain numbers'} at fit but are "
            f"{clock.describe()} now, so timescale and span may be in another unit; dates count in "
            "seconds. Give times of the same kind as at fit."
        )
