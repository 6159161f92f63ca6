"""Read timestamps of every kind as int64 ticks or float64 numbers."""

import datetime as dt
import re
from contextlib import suppress
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sk_hippo._parse._polars_arrow import is_foreign, is_from, plain_column, to_pandas
from sk_hippo._parse._values import MISSING_TEXT, PLAIN_NUMBER, narrowed, separator_remedy
from sk_hippo._parse.times._date_text import (
    GIVE_FORMAT,
    Date,
    are_iso,
    check_time_format,
    parse_date,
    parse_formatted,
    to_iso,
)
from sk_hippo._parse.times._duration_text import parse_duration
from sk_hippo._ragged import NUMBERS, Clock

_INTEGER = re.compile(r"[+-]?\d+", re.ASCII)
_TIME_OF_DAY = re.compile(r"\d+:\d\d(:\d\d(\.\d+)?)?(\s*[ap]m)?", re.IGNORECASE)
_NUMBERS, _DURATIONS = NUMBERS.describe(), Clock("timedelta").describe()
_NAIVE, _ZONED = Clock("datetime").describe(), Clock("datetime", zone="UTC").describe()


class Times(NamedTuple):
    """Timestamps as read; `ticks` is arbitrary where `missing`, which is None if none is."""

    ticks: np.ndarray
    clock: Clock = NUMBERS
    missing: np.ndarray | None = None


def read_times(data: Any, what: str, time_format: str | None = None) -> Times:
    """Read a 1-D sequence of numbers, dates, durations, or text that says one without doubt.

    `time_format` is the format of dates that are given as text or as digits.
    """
    if time_format is not None:
        check_time_format(time_format)
    data = _as_vector(data, what)
    if isinstance(data.dtype, np.dtype) and data.dtype.kind in "iuf" and time_format is None:
        return _from_numbers(np.asarray(data), what)
    if isinstance(data, pd.DatetimeIndex | pd.TimedeltaIndex):
        return _from_temporal(data)
    # Left to infer a type from objects, pandas may misplace the hour that repeats in autumn.
    column = pd.Series(data, dtype=object if data.dtype == object else None, copy=False)
    column = plain_column(column)
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        used = column.array.remove_unused_categories()
        return _spread(read_times(used.categories, what, time_format), used.codes)
    if dtype.kind in "iuf" and time_format is None:
        filled = column.to_numpy(getattr(dtype, "numpy_dtype", dtype), na_value=0)
        ticks = _from_numbers(filled, what)
        missing = column.isna().to_numpy() | (False if ticks.missing is None else ticks.missing)
        return ticks._replace(missing=missing if missing.any() else None)
    if isinstance(dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    if column.dtype.kind in "mM":
        return _from_temporal(pd.Index(column))
    return _from_objects(column, what, time_format)


def read_plain_date(item: Any) -> Times | None:
    """Read one Timestamp, datetime or ISO date much faster than `read_times`; None for all else."""
    if type(item) not in (pd.Timestamp, dt.datetime) and not are_iso([item]):
        return None
    try:
        date = pd.Timestamp(item)
    except (TypeError, ValueError, AttributeError):
        return None
    return Times(np.array([date.asm8]).view(np.int64), Clock("datetime", date.unit, date.tz))


def _as_vector(data: Any, what: str) -> Any:
    """Return a pandas column, or a 1-D array of a type that pandas reads rightly."""
    if is_foreign(data):
        data = to_pandas(data)
    elif is_from(data, "xarray", "DataArray") and data.ndim == 1:
        data = data.variable.to_index()  # Only this keeps a zone.
    if isinstance(data, pd.MultiIndex):
        raise ValueError(
            f"{what} is a MultiIndex. Read a table of several series with "
            "SeriesCollection.from_long(frame, id=..., time=...)."
        )
    if isinstance(data, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        return data
    try:
        array = np.asarray(data, dtype=object if _may_be_mixed(data) else None)
    except ValueError as error:
        raise ValueError(f"{what} holds lists or arrays. Give one time a row.") from error
    if array.ndim != 1:
        raise ValueError(f"{what} must be 1-D; got shape {array.shape}. Give one time a row.")
    array = array if array.dtype.isnative else array.astype(array.dtype.newbyteorder("="))
    masked = np.ma.getmaskarray(data) if isinstance(data, np.ma.MaskedArray) else None
    if array.dtype.kind in "mM":
        array = array if masked is None else np.where(masked, np.array("NaT", array.dtype), array)
        return in_pandas_unit(array, what)
    return array if masked is None else np.where(masked, np.array(None), array.astype(object))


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
    clock = NUMBERS if array.itemsize >= 8 else Clock(bits=8 * array.itemsize)
    if np.isfinite(ticks).all():
        return Times(ticks, clock)
    if np.isinf(ticks).any():
        raise ValueError(f"{what} has the time inf. Correct it or drop that reading.")
    missing = np.isnan(ticks)
    return Times(np.where(missing, 0.0, ticks), clock, missing)


def _from_temporal(index: pd.Index) -> Times:
    kind = "datetime" if index.dtype.kind == "M" else "timedelta"
    clock = Clock(kind, index.unit, getattr(index, "tz", None))
    if not index.hasnans:
        return Times(index.asi8, clock)
    return Times(np.where(index.isna(), 0, index.asi8), clock, index.isna())


def _spread(times: Times, codes: np.ndarray) -> Times:
    """Return the times at `codes`, where −1 is a missing one."""
    gone = np.zeros(len(times.ticks), bool) if times.missing is None else times.missing
    missing = np.append(gone, True)[codes]
    return Times(np.append(times.ticks, 0)[codes], times.clock, missing if missing.any() else None)


def _from_objects(column: pd.Series, what: str, time_format: str | None) -> Times:
    """Read each distinct object once."""
    zone = None
    if column.dtype == object and pd.api.types.infer_dtype(column) != "string":
        column, zone = _settled(column, what)
    try:
        codes, distinct = pd.factorize(column)
    except TypeError as error:
        raise ValueError(f"{what} holds lists or arrays. Give one time a row.") from error
    items = [narrowed(item) if isinstance(item, str) else item for item in distinct.tolist()]
    known = np.array([not isinstance(x, str) or x.lower() not in MISSING_TEXT for x in items], bool)
    items = [item for item, is_known in zip(items, known, strict=True) if is_known]
    if time_format not in (None, "ISO8601"):
        items = _formatted(items, time_format, what)
    times = _convert(items, what)
    if zone is not None:
        times = times._replace(clock=times.clock._replace(zone=zone))
    return _spread(times, np.append(np.where(known, known.cumsum() - 1, -1), -1)[codes])


def _settled(column: pd.Series, what: str) -> tuple[pd.Series, Any]:
    """Return objects that are equal only if their times are, and the zone that all share.

    Python takes the two 02:30 of the night when the clocks go back to be equal.
    """
    items = column.to_numpy(copy=True)
    zones: list[dt.tzinfo] = []
    for index, item in enumerate(items):
        if isinstance(item, dt.datetime) and item.tzinfo is not None:
            with suppress(OverflowError):  # Within a day of the year 1 or 9999.
                items[index] = item.astimezone(dt.UTC)
            if len(zones) < 2 and item.tzinfo not in zones:
                zones.append(item.tzinfo)
        elif isinstance(item, np.datetime64 | np.timedelta64):
            items[index] = pd.Index(in_pandas_unit(np.array([item]), what))[0]
    settled = pd.Series(items, dtype=object, copy=False)
    try:
        return settled, pd.Timestamp(0, tz=zones[0]).tz if len(zones) == 1 else None
    except (TypeError, ValueError, AttributeError):  # A class of zone that pandas does not know.
        return settled, None


def _formatted(items: list[Any], time_format: Any, what: str) -> Any:
    """Return the items with their texts and numbers as dates; an index if those are all."""
    places = [i for i, item in enumerate(items) if isinstance(item, str | Real)]
    dates = parse_formatted([items[i] for i in places], time_format, what)
    if len(places) == len(items):
        return dates
    parsed = dict(zip(places, dates, strict=True))
    return [parsed.get(i, item) for i, item in enumerate(items)]


def _classify(item: Any, what: str) -> tuple[str, Any]:
    """Return the description of the item's clock, and what its text was read as."""
    if isinstance(item, str):
        if PLAIN_NUMBER.fullmatch(item):
            return _NUMBERS, item
        if date := parse_date(item):
            return _ZONED if date.zoned else _NAIVE, date
        if not _TIME_OF_DAY.fullmatch(item) and (duration := parse_duration(item)) is not None:
            return _DURATIONS, duration
        raise ValueError(f"{what} has the time {item!r}, {_text_remedy(item)}")
    if isinstance(item, dt.timedelta):
        return _DURATIONS, item
    if isinstance(item, Real | Decimal) and not isinstance(item, bool):
        return _NUMBERS, item
    if isinstance(item, dt.date | pd.Period):
        return _NAIVE if getattr(item, "tzinfo", None) is None else _ZONED, item
    raise ValueError(
        f"{what} has the time {item!r}, a {type(item).__name__}. Use numbers, datetimes or "
        "timedeltas."
    )


def _text_remedy(text: str) -> str:
    if _TIME_OF_DAY.fullmatch(text):
        return "which has no date. Add the date, or convert durations with pandas.to_timedelta."
    if not re.match(r"\d+[./-]\d+[./-]\d+($|\s)", text) and (remedy := separator_remedy(text)):
        return f"which is no plain number. {remedy}"
    return f"which is neither a number nor a date in a known form. {GIVE_FORMAT}"


def _convert(items: Any, what: str) -> Times:
    """Read distinct objects of which none is missing."""
    if isinstance(items, pd.Index):
        return _from_temporal(items)
    if items and all(hasattr(item, "calendar") for item in items):
        return _from_cftime(items, what)
    if are_iso(items):
        return _from_iso(items, items, _classify(items[0], what)[0], what)
    pairs = [_classify(item, what) for item in items]
    kind = pairs[0][0] if pairs else _NUMBERS
    for item, (own, _) in zip(items, pairs, strict=True):
        if own != kind:
            raise ValueError(
                f"{what} mixes {kind} such as {items[0]!r} with {own} such as {item!r}. Convert "
                "them to one kind."
            )
    if kind == _NUMBERS:
        whole = all(isinstance(x, Integral) or _INTEGER.fullmatch(str(x)) for x in items)
        try:
            array = np.array([int(x) for x in items], np.int64) if whole else np.array(items, float)
        except OverflowError as error:
            raise ValueError(f"{what} has times beyond int64. Subtract an origin.") from error
        return _from_numbers(array, what)
    if kind == _DURATIONS:
        return _checked(pd.to_timedelta([x for _, x in pairs], errors="coerce"), items, what)
    iso = to_iso(items, [x if isinstance(x, Date) else None for _, x in pairs], what)
    return _from_iso(
        [x.to_timestamp() if isinstance(x, pd.Period) else x for x in iso], items, kind, what
    )


def _from_cftime(dates: list[Any], what: str) -> Times:
    """Read dates of a climate model's calendar, as durations since the first."""
    calendars = sorted({date.calendar for date in dates})
    if len(calendars) > 1:
        raise ValueError(f"{what} mixes cftime's calendars {calendars}. Convert them to one.")
    epoch = dates[0].replace(year=1970, month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
    ticks = np.array([date - epoch for date in dates], "m8[us]").view(np.int64)
    origin = int(ticks.min())
    return Times(ticks - origin, Clock("timedelta", "us", calendar=calendars[0], origin=origin))


def _from_iso(iso: list[Any], items: list[Any], kind: str, what: str) -> Times:
    given = pd.Index(iso, object)
    times = pd.to_datetime(given, format="ISO8601", utc=kind == _ZONED, errors="coerce")
    return _checked(times, items, what)


def _checked(times: pd.Index, items: list[Any], what: str) -> Times:
    if times.hasnans:
        raise ValueError(
            f"{what} has the time {items[times.isna().argmax()]!r}, which does not exist or is out "
            f"of pandas' range. Correct it. {GIVE_FORMAT}"
        )
    return _from_temporal(times)


def in_pandas_unit(array: np.ndarray, what: str) -> np.ndarray:
    """Return NumPy dates or durations of any unit in s, ms, us or ns.

    pandas 2 drops the 15 of ``datetime64[15m]``.
    """
    unit, count = np.datetime_data(array.dtype)
    if count == 1 and unit in ("s", "ms", "us", "ns"):
        return array
    known = ~np.isnat(array)
    if known.any() and (unit == "generic" or (array.dtype.kind == "m" and unit in "YM")):
        raise ValueError(
            f"{what} is in {array.dtype}, which has no fixed length. Convert it to days or less."
        )
    target = unit if unit in ("ms", "us", "ns") else "ns" if unit in ("ps", "fs", "as") else "s"
    try:
        converted = array.astype(f"{array.dtype.kind}8[{target}]")
        exact = unit == "generic" or (converted.astype(array.dtype) == array)[known].all()
    except OverflowError:
        exact = False
    if not exact:
        raise ValueError(
            f"{what} has times in {array.dtype} that whole {target} cannot hold. Pass them as "
            "plain numbers, with astype('int64')."
        )
    return converted
