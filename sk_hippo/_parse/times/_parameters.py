"""Parameters that are lengths of time or points in time, and whether their unit was meant."""

import datetime as dt
import re
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from sk_hippo._parse.times._duration_text import parse_duration
from sk_hippo._parse.times._timestamps import in_pandas_unit, read_times
from sk_hippo._ragged import Clock, Readings, Span, compare_neighbours, elapsed
from sk_hippo._runtime import is_number, warn

_MONTHS = re.compile(
    r"^[+-]?P[^T]*[MY]|^(?![+-]?P)(.*\d\s*)?([MQY][SE]?|(?i:mo|q|y|yr|month|quarter|year)s?)(?![a-zA-Z])"
)
_SAMPLED_READINGS = 4096
_FEWEST_GAPS = 2  # Within a window that was plausibly meant.


def as_timedelta(value: Any) -> pd.Timedelta | None:
    """Return a duration of fixed length, of any type or as text; None for all else."""
    if isinstance(value, str):
        return parse_duration(value)
    if isinstance(value, pd.offsets.Day):
        value = dt.timedelta(days=value.n)
    elif not isinstance(value, dt.timedelta | np.timedelta64 | pd.offsets.Tick):
        return None
    try:
        if isinstance(value, np.timedelta64):
            value = in_pandas_unit(np.array([value]), "The duration")[0]
        duration = pd.Timedelta(value)
    except (ValueError, OverflowError):
        return None
    return None if duration is pd.NaT else duration


def _counts_months(value: Any) -> bool:
    if isinstance(value, np.timedelta64):
        return np.datetime_data(value.dtype)[0] in ("M", "Y")
    if isinstance(value, pd.offsets.BaseOffset):
        return bool(re.search("month|quarter|year", repr(value), re.IGNORECASE))
    return isinstance(value, str) and bool(_MONTHS.search(value.strip()))


def check_duration(value: Any, name: str) -> float:
    """Return a positive number as it is, and a duration such as "6h" in seconds."""
    duration = as_timedelta(value)
    length = value if duration is None else duration / pd.Timedelta(1, "s").as_unit("s")
    if duration is None and _counts_months(value):
        raise ValueError(
            f"{name}={value!r} counts months or years, which have no fixed length. Give a duration "
            "such as '6h', '30D' or '365D'; minutes are written '30min'."
        )
    if not is_number(length) or not 0 < length <= np.finfo(float).max:
        raise ValueError(
            f"{name} must be a positive, finite number in the unit of time, or a duration such as "
            f"'6h' or '30min'; got {value!r}."
        )
    return float(length)


def to_time_units(value: Any, name: str, clock: Clock) -> float:
    """Like `check_duration`, and refuse a duration for times that have no unit."""
    length = check_duration(value, name)
    if clock.kind == "number" and not is_number(value):
        raise ValueError(
            f"{name}={value!r} is a duration, but the series have no dates: their times are plain "
            f"numbers. Give {name} as a number in their unit, or give datetimes or timedeltas."
        )
    return length


def read_span(span: Any, clock: Clock) -> Span | None:
    """Return ``span=(start, stop)`` in the ticks of `clock`."""
    if span is None:
        return None
    is_pair = isinstance(span, tuple | list) and len(span) == 2
    if not (is_pair or getattr(span, "shape", None) == (2,)) or any(map(is_list_like, span)):
        raise ValueError(f"span must be None or a pair (start, stop); got {span!r}.")
    start, stop = (read_instant(edge, clock, "span") for edge in span)
    if not 0 < stop - start <= np.finfo(float).max:
        raise ValueError(f"span must be (start, stop) with start before stop; got {span!r}.")
    return start, stop


def read_instant(edge: Any, clock: Clock, name: str) -> Fraction:
    """Return a point in time, from the argument `name`, in the ticks of `clock`."""
    duration = as_timedelta(edge) if clock.kind == "timedelta" else None
    times = read_times([edge if duration is None else duration], name)
    if times.missing is not None:
        raise ValueError(f"{name} has the edge {edge!r}, which is missing. Give a time.")
    seconds = clock.kind == "timedelta" and times.clock.kind == "number"
    if not seconds and times.clock.describe() != clock.describe():
        raise ValueError(
            f"{name} is in {times.clock.describe()} ({edge!r}), but the series' times are "
            f"{clock.describe()}. Give {name} in the same kind as the times."
        )
    ticks = times.ticks if clock.bits == 64 else clock.rounded(times.ticks.astype(np.float64))
    scale = Fraction(clock.ticks_per_unit, times.clock.ticks_per_unit)
    return Fraction(ticks[0].item()) * scale + clock.shift_from(times.clock)


def warn_if_rows_were_meant(value: Any, name: str, readings: Readings) -> None:
    """Warn of a plain number that, as seconds on dated series, holds next to no readings."""
    if readings.clock.kind == "number" or readings.times is None or not is_number(value):
        return
    ticks = readings.times[:_SAMPLED_READINGS]
    follows = compare_neighbours(np.greater, ticks, readings.offsets.clip(max=len(ticks)))[1:]
    gaps = elapsed(ticks[1:][follows], ticks[:-1][follows])
    if len(gaps):
        warn_if_shorter_than_gaps(value, name, np.median(gaps) / readings.clock.ticks_per_unit)


def warn_if_shorter_than_gaps(value: float, name: str, gap: float) -> None:
    """Like `warn_if_rows_were_meant`, given the typical gap between readings in seconds."""
    if value < _FEWEST_GAPS * gap:
        shown = f"{value:.12g}"
        warn(
            f"{name}={shown} means {shown} seconds, since the times are dates or durations, but "
            f"readings are about {gap:,.6g} seconds apart. Give a duration with its unit, such as "
            f"'{shown}D', '{shown}h' or '{shown}s'."
        )


def warn_if_clock_changed(was_dated: bool, clock: Clock) -> None:
    """Warn where a timescale or span that meant seconds now means steps, or the reverse."""
    if was_dated != (clock.kind != "number"):
        warn(
            f"The times were {'dates' if was_dated else 'plain numbers'} at fit but are "
            f"{clock.describe()} now, so timescale and span may be in another unit; dates count in "
            "seconds. Give times of the same kind as at fit."
        )
