"""Read timestamps of every kind as int64 ticks or float64 numbers."""

import datetime as dt
import re
import warnings
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sk_hippo._parse._values import MISSING_TEXT, PLAIN_NUMBER, separator_remedy
from sk_hippo._ragged import NUMBERS, Clock

_YEAR_FIRST = re.compile(r"\d{4}[-/]\d{1,2}([-/T\s]|$)|\d{8}T")
_OFFSET = re.compile(r"[T\s]\d[\d:.,]*\s*(Z|[+-]\d{2}(:?\d{2})?)$")
_INTEGER = re.compile(r"[+-]?\d+", re.ASCII)


class Times(NamedTuple):
    """Timestamps as read; `ticks` is arbitrary where `missing`, which is None if none is."""

    ticks: np.ndarray
    clock: Clock = NUMBERS
    missing: np.ndarray | None = None


def read_times(data: Any, what: str) -> Times:
    """Read a 1-D sequence of numbers, dates, durations, or text that says one without doubt."""
    if isinstance(data, np.ma.MaskedArray):
        data = pd.Series(data.data).astype(object).mask(np.ma.getmaskarray(data))
    if not isinstance(data, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        try:
            array = np.asarray(data, dtype=object if _may_be_mixed(data) else None)
        except ValueError as error:
            raise ValueError(f"{what} holds lists or arrays. Give one time a row.") from error
        if array.ndim != 1:
            raise ValueError(f"{what} must be 1-D; got shape {array.shape}. Give one time a row.")
        data = array if array.dtype.isnative else array.astype(array.dtype.newbyteorder("="))
    dtype = data.dtype
    if isinstance(dtype, np.dtype) and dtype.kind in "iuf":
        return _from_numbers(np.asarray(data), what)
    if isinstance(data, pd.MultiIndex):
        raise ValueError(
            f"{what} is a MultiIndex. Read a table of several series with "
            "SeriesCollection.from_long(frame, id=..., time=...)."
        )
    column = pd.Series(data, copy=False)
    if dtype.kind in "iuf":  # Nullable or Arrow.
        ticks = _from_numbers(column.to_numpy(dtype.numpy_dtype, na_value=0), what)
        missing = column.isna().to_numpy() | (False if ticks.missing is None else ticks.missing)
        return ticks._replace(missing=missing if missing.any() else None)
    if isinstance(dtype, pd.ArrowDtype):
        column = column.array.__arrow_array__().to_pandas()
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    if column.dtype.kind in "mM":
        return _from_temporal(pd.Index(column))
    return _from_objects(column, what)


def _may_be_mixed(data: Any) -> bool:
    """Say whether NumPy would turn a list's numbers into text, or large integers into floats."""
    return isinstance(data, list | tuple) and len(set(map(type, data))) > 1


def _from_numbers(array: np.ndarray, what: str) -> Times:
    if array.dtype.kind != "f":
        if array.dtype == np.uint64 and array.size and array.max() >= 2**63:
            raise ValueError(
                f"{what} has the time {array.max()}, beyond int64. Subtract an origin."
            )
        return Times(array.astype(np.int64, copy=False))
    ticks = array.astype(np.float64, copy=False)
    if np.isfinite(ticks).all():
        return Times(ticks)
    if np.isinf(ticks).any():
        raise ValueError(f"{what} has the time inf. Correct it or drop that reading.")
    missing = np.isnan(ticks)
    return Times(np.where(missing, 0.0, ticks), missing=missing)


def _from_temporal(index: pd.Index) -> Times:
    kind = "datetime" if index.dtype.kind == "M" else "timedelta"
    clock = Clock(kind, index.unit, getattr(index, "tz", None))
    if not index.hasnans:
        return Times(index.asi8, clock)
    return Times(np.where(index.isna(), 0, index.asi8), clock, index.isna())


def _from_objects(column: pd.Series, what: str) -> Times:
    """Read each distinct object once."""
    try:
        codes, distinct = pd.factorize(column)
    except TypeError as error:
        raise ValueError(f"{what} holds lists or arrays. Give one time a row.") from error
    items = [item.strip() if isinstance(item, str) else item for item in distinct]
    kinds = [_kind(item, what) for item in items]
    known = [index for index, kind in enumerate(kinds) if kind]
    for index in known:
        if kinds[index] != kinds[known[0]]:
            raise ValueError(
                f"{what} mixes {kinds[known[0]]} such as {items[known[0]]!r} with {kinds[index]} "
                f"such as {items[index]!r}. Convert them to one kind."
            )
    kind = next(filter(None, kinds), NUMBERS.describe())
    times = _convert([items[index] for index in known], kind, what)
    ticks, missing = np.zeros(len(items) + 1, times.ticks.dtype), np.ones(len(items) + 1, bool)
    ticks[known], missing[known] = times.ticks, False
    missing = missing[codes]
    return Times(ticks[codes], times.clock, missing if missing.any() else None)


def _kind(item: Any, what: str) -> str | None:
    """Return the description of the item's clock, or None if it is missing."""
    zoned = None
    if isinstance(item, str):
        if item.lower() in MISSING_TEXT:
            return None
        if PLAIN_NUMBER.fullmatch(item):
            return NUMBERS.describe()
        if not _YEAR_FIRST.match(item):
            raise ValueError(f"{what} has the time {item!r}, {_text_remedy(item)}")
        zoned = _OFFSET.search(item)
    elif isinstance(item, dt.timedelta | np.timedelta64):
        return Clock("timedelta").describe()
    elif isinstance(item, Real | Decimal) and not isinstance(item, bool):
        return NUMBERS.describe()
    elif isinstance(item, dt.date | np.datetime64 | pd.Period):
        zoned = getattr(item, "tzinfo", None)
    else:
        raise ValueError(
            f"{what} has the time {item!r}, a {type(item).__name__}. Use numbers, datetimes or "
            "timedeltas."
        )
    return Clock("datetime", zone=zoned).describe()


def _text_remedy(text: str) -> str:
    if re.fullmatch(r"\d+:\d\d(:\d\d(\.\d+)?)?|-?\d+ days?.*", text):
        return "which has no date. Add the date, or convert durations with pandas.to_timedelta."
    if not re.match(r"\d+[./-]\d+[./-]\d+($|\s)", text) and (remedy := separator_remedy(text)):
        return f"which is no plain number. {remedy}"
    return (
        "which is neither a number nor an ISO date (2024-01-31T14:00), and the order of day and "
        "month is not guessed. Convert the column with pandas.to_datetime(column, format=...) or "
        "dayfirst=True, or polars' str.to_datetime(format)."
    )


def _convert(items: list[Any], kind: str, what: str) -> Times:
    if kind == NUMBERS.describe():
        whole = all(isinstance(x, Integral) or _INTEGER.fullmatch(str(x)) for x in items)
        try:
            array = np.array([int(x) for x in items], np.int64) if whole else np.array(items, float)
        except OverflowError as error:
            raise ValueError(f"{what} has times beyond int64. Subtract an origin.") from error
        return _from_numbers(array, what)
    if kind == Clock("timedelta").describe():
        return _from_temporal(pd.to_timedelta(items))
    items = [item.to_timestamp() if isinstance(item, pd.Period) else item for item in items]
    zoned = kind != Clock("datetime").describe()
    dates = pd.to_datetime(pd.Index(items, object), format="ISO8601", utc=zoned, errors="coerce")
    if dates.hasnans:
        raise ValueError(
            f"{what} has the time {items[dates.isna().argmax()]!r}, which is no valid ISO date. "
            "Correct it, or convert the column with pandas.to_datetime(column, format=...)."
        )
    return _from_temporal(dates)


def warn_if_packed_dates(times: Times, what: str) -> None:
    """Warn of numbers like 20240131, whose differences are not elapsed time."""
    ticks = times.ticks if times.missing is None else times.ticks[~times.missing]
    if times.clock != NUMBERS or not ticks.size or not 19000101 <= ticks[0] <= 21001231:
        return
    if ticks.min() < 19000101 or ticks.max() > 21001231 or (ticks % 1).any():
        return
    days = np.unique(ticks).astype(np.int64).astype(str)
    if not pd.to_datetime(days, format="%Y%m%d", errors="coerce").hasnans:
        warnings.warn(
            f"{what} has times like {days[0]}, which look like dates but count as plain numbers. "
            "Convert them with pandas.to_datetime(column, format='%Y%m%d').",
            stacklevel=4,
        )
