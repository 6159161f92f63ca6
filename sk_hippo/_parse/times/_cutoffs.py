"""Read the arguments of `SeriesCollection.as_of`."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from sk_hippo._parse.times._parameters import as_timedelta, to_time_units, warn_if_rows_were_meant
from sk_hippo._parse.times._timestamps import Times, read_plain_date, read_times
from sk_hippo._ragged import CUTOFF_LEVEL, Clock, Cutoffs, Readings, find_ids, has_repeats
from sk_hippo._runtime import plain, preview, warn

_UNITS = ["s", "ms", "us", "ns"]
_BY_ID = "a pandas Series of times indexed by id, as from events.set_index('id')['time']"


def read_cutoffs(cutoffs: Any, lookback: Any, readings: Readings) -> Cutoffs:
    """Return each cut-off's series, span and id."""
    cutoffs = pd.Series(cutoffs) if isinstance(cutoffs, Mapping) else cutoffs
    if isinstance(cutoffs, pd.Series):
        own = pd.RangeIndex(readings.n_series) if readings.ids is None else readings.ids
        series = _find_series(cutoffs.index, own)
        given = _read_instants(cutoffs, readings.clock)
        if given.missing is not None:
            raise ValueError(
                f"{readings.name(series[given.missing.argmax()])} has a missing cut-off. Fill it "
                "in, or leave it out with cutoffs.dropna()."
            )
        return Cutoffs(
            series, *_spans(given, lookback, readings), _with_cutoffs(own, series, given)
        )
    if pd.api.types.is_list_like(cutoffs):
        kind = f"{type(cutoffs).__module__.split('.')[0]} {type(cutoffs).__name__}"
        kind = kind.removeprefix("builtins ")
        raise TypeError(
            f"cutoffs must be one time for all series, or {_BY_ID}; got a "
            f"{kind}. For each of several times on every series, pass "
            "pd.Series(np.tile(times, len(X)), index=X.ids.repeat(len(times)))."
        )
    given = read_plain_date(cutoffs) or _read_instants([cutoffs], readings.clock)
    if given.missing is not None:
        raise ValueError(f"The cut-off is missing: got {cutoffs!r}. Give a time, or {_BY_ID}.")
    given = given._replace(ticks=given.ticks.repeat(readings.n_series))
    return Cutoffs(np.arange(readings.n_series), *_spans(given, lookback, readings), readings.ids)


def _find_series(wanted: pd.Index, ids: pd.Index) -> np.ndarray:
    if has_repeats(ids):
        raise ValueError(
            f"The collection has the id {plain(ids[ids.duplicated()][0])!r} more than once, so a "
            "cut-off cannot name its series. Cut first, and repeat series afterwards."
        )
    if wanted.nlevels > 1 and set(wanted.names) == set(ids.names) and all(ids.names):
        wanted = wanted.reorder_levels(ids.names)
    series = np.full(len(wanted), -1)
    if wanted.nlevels == ids.nlevels:
        series = find_ids(ids, wanted).astype(np.int64, copy=False)
    if (series < 0).any():
        unknown = wanted[series < 0].unique()
        raise ValueError(
            f"cutoffs has {len(unknown):,} id(s) that are not in the collection: "
            f"{preview(unknown, 5)}; its ids are {preview(ids, 3)}. Pass {_BY_ID}. To keep ids "
            "that have no readings, pass ids=... to from_long."
        )
    are_row_numbers = isinstance(wanted, pd.RangeIndex) and wanted.name is None
    if are_row_numbers and ids.name is not None and len(wanted) and not wanted.equals(ids):
        warn(
            f"The index of cutoffs looks like row numbers, but is read as the ids {ids.name!r}. "
            f"Pass {_BY_ID}, or name the index if it holds the ids."
        )
    return series


def _read_instants(instants: pd.Series | list[Any], clock: Clock) -> Times:
    if clock.kind == "timedelta" and getattr(instants, "dtype", np.dtype(object)).kind == "O":
        codes, distinct = pd.factorize(pd.Series(instants, dtype=object))
        items = [item if (read := as_timedelta(item)) is None else read for item in distinct]
        instants = pd.Series([*items, None], dtype=object).take(codes)
    return read_times(instants, "cutoffs")


def _with_cutoffs(ids: pd.Index, series: np.ndarray, given: Times) -> pd.MultiIndex:
    """Return the ids with a last level for the cut-off, without an object for each."""
    known = ids if isinstance(ids, pd.MultiIndex) else pd.MultiIndex.from_arrays([ids])
    codes, ticks = pd.factorize(given.ticks, sort=True)
    return pd.MultiIndex(
        [*known.levels, given.clock.label(ticks)],
        [*(level[series] for level in known.codes), codes],
        names=[*known.names, CUTOFF_LEVEL],
        verify_integrity=False,
    )


def _spans(
    given: Times, lookback: Any, readings: Readings
) -> tuple[np.ndarray | None, np.ndarray, Clock]:
    """Return the starts and stops, on a clock that holds both them and the series' times."""
    clock = readings.clock
    if not len(given.ticks):
        given = Times(np.empty(0, np.int64), clock)
    elif clock.kind == "timedelta" and given.clock.kind == "number":  # Seconds, as in `span`.
        seconds = pd.to_timedelta(given.ticks, unit="s")
        given = Times(seconds.asi8, Clock("timedelta", seconds.unit))
    elif given.clock.describe() != clock.describe():
        if len(readings.values):
            raise ValueError(_describe_mismatch(given, clock))
        clock = given.clock  # Series without readings have no times to disagree with.
    length = None
    if lookback is not None:
        length = to_time_units(lookback, "lookback", clock)
        warn_if_rows_were_meant(lookback, "lookback", readings)
    if clock.kind == "number":
        return *_number_spans(_as_meant(given, readings), length, readings), clock
    return _dated_spans(given, length, clock)


def _describe_mismatch(given: Times, clock: Clock) -> str:
    remedy = "Give cut-offs of the same kind as the times."
    if given.clock.kind == clock.kind == "datetime":
        zone = "None" if clock.zone is None else repr(str(clock.zone))
        remedy = f"Say which clock is meant, as with tz_localize({zone})."
    first = given.clock.label(given.ticks[:1])[0]
    return (
        f"The cut-offs are {given.clock.describe()}, such as {first}, but the series' "
        f"times are {clock.describe()}. {remedy}"
    )


def _as_meant(given: Times, readings: Readings) -> np.ndarray:
    """Return a float32 cut-off as the decimal that it prints as, if the times have that one."""
    ticks, times = given.ticks, readings.times
    if given.clock.bits == 64 or times is None or times.dtype.kind != "f":
        return ticks
    distinct, codes = np.unique(ticks, return_inverse=True)
    decimals = distinct.astype(f"f{given.clock.bits // 8}").astype(str).astype(np.float64)
    if readings.clock.bits > given.clock.bits:
        is_meant = np.isin(decimals, times) & ~np.isin(distinct, times)
        decimals = np.where(is_meant, decimals, distinct)
    return np.where(distinct % 1, decimals, distinct)[codes]


def _number_spans(
    stops: np.ndarray, length: float | None, readings: Readings
) -> tuple[np.ndarray | None, np.ndarray]:
    counted = readings.times is None or readings.times.dtype.kind == "i"
    if counted and not (stops % 1).any() and not (length or 0) % 1:
        ticks = None if length is None else int(length)
        _refuse_beyond(2**63, stops, 1, ticks)
        stops = stops.astype(np.int64)
        return None if ticks is None else stops - ticks, stops
    _refuse_beyond(2**53 if counted else int(np.finfo(float).max), stops, 1, int(length or 0))
    stops, rounded = stops.astype(np.float64), readings.clock.rounded
    return None if length is None else rounded(stops - length), rounded(stops)


def _dated_spans(
    given: Times, seconds: float | None, clock: Clock
) -> tuple[np.ndarray | None, np.ndarray, Clock]:
    """Use the coarsest unit that is exact, since it reaches furthest."""
    nanoseconds = 0 if seconds is None else max(round(Fraction(repr(seconds)) * 10**9), 1)
    for unit in _UNITS[_UNITS.index(clock.unit) :]:
        clock = clock._replace(unit=unit)
        up, down = Fraction(clock.ticks_per_unit, given.clock.ticks_per_unit).as_integer_ratio()
        length, rest = divmod(nanoseconds * clock.ticks_per_unit, 10**9)
        if not rest and (down == 1 or not (given.ticks % down).any()):
            break
    stops = given.ticks // down
    _refuse_beyond(2**63, stops, up, length)
    stops = stops * up + clock.shift_from(given.clock)
    return None if seconds is None else stops - length, stops, clock


def _refuse_beyond(limit: int, stops: np.ndarray, factor: int, length: int | None) -> None:
    low, high = (int(stops.min()), int(stops.max())) if len(stops) else (0, 0)
    if max((length or 0) - low * factor, high * factor, length or 0) >= limit:
        raise ValueError(
            "The cut-offs, or their lookback, reach beyond the range that the series' times can "
            "hold exactly. Check their unit; for all of the past, leave lookback out."
        )
