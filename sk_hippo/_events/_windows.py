"""Half-open windows of events: up to a cut-off, before a span's stop, and after a cut-off."""

import math
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

import numpy as np

from sk_hippo._events._view import Events
from sk_hippo._ragged import Clock, Cutoffs
from sk_hippo._runtime import load_kernel

_LATEST = 2**63 - 1


def _in_ticks(length: float, ticks_per_unit: int) -> Fraction:
    """Return a length as it was written, so that 0.1 seconds are exactly 100 milliseconds."""
    return Fraction(repr(float(length))) * ticks_per_unit


@lru_cache(maxsize=256)
def _reach(length: float, ticks_per_unit: int, closed: bool) -> int:
    """Return how many whole ticks a window reaches, if its far end is `closed` or not."""
    ticks = _in_ticks(length, ticks_per_unit)
    return math.floor(ticks) if closed else math.ceil(ticks) - 1


def _moved(ticks: np.ndarray, steps: int) -> np.ndarray:
    """Return integer ticks plus `steps`, stopping at the ends of their range."""
    steps = max(min(steps, 2 * _LATEST), -2 * _LATEST)
    half = steps // 2
    for step in (steps,) if abs(steps) <= _LATEST else (half, steps - half):
        kept = np.minimum(ticks, _LATEST - step) if step > 0 else np.maximum(ticks, -_LATEST - step)
        ticks = kept + step
    return ticks


def _slack(stops: np.ndarray, length: float, clock: Clock) -> np.ndarray:
    """Return how far rounding may have put an event from a window's edge: 0.7 − 0.4 is not 0.3."""
    precision = float(np.finfo(f"f{clock.bits // 8}").eps)
    slack = np.minimum(precision * np.abs(stops) + precision * length, length / 4)
    return slack if length % 1 else np.where(stops % 1, slack, 0)


def _search(
    events: Events, begins: np.ndarray, ends: np.ndarray, limits: np.ndarray, after: bool = False
) -> np.ndarray:
    limits = np.ascontiguousarray(limits)
    return load_kernel("events").bisect(events.ticks, begins, ends, limits, after)


def window_begins(events: Events, stops: np.ndarray, lengths: Iterable[float]) -> list[np.ndarray]:
    """Return, for each length of time, the first row of each case within that of its stop."""
    n_inclusive = len(stops) if events.inclusive is None else np.count_nonzero(events.inclusive)

    def earliest(length: float, inclusive: bool) -> np.ndarray:
        if stops.dtype.kind != "f":
            return _moved(stops, -_reach(length, events.clock.ticks_per_unit, not inclusive))
        slack = _slack(stops, length, events.clock)
        with np.errstate(over="ignore"):
            starts = stops - length + (slack if inclusive else -slack)
        return np.minimum(np.nextafter(starts, np.inf), stops) if inclusive else starts

    found = []
    for length in lengths:
        limits = earliest(length, bool(n_inclusive))
        if events.inclusive is not None and 0 < n_inclusive < len(stops):
            limits = np.where(events.inclusive, limits, earliest(length, False))
        found.append(_search(events, events.begins, events.ends, limits))
    return found


def cut(events: Events, cutoffs: Cutoffs, lookback: float | None, *, inclusive: bool) -> Events:
    """Return the events up to each cut-off; `inclusive` takes in those exactly at it.

    `lookback` is in units of time, and agrees with the cut-offs' starts. Cases that were cut before
    can be cut earlier: a lookback then reaches into the past that they still share.
    """
    series, starts, stops, clock, ids = cutoffs
    source = events.on_clock(clock, stops.dtype)
    firsts = source.firsts[series]
    ends = _search(source, firsts, source.ends[series], stops, inclusive)
    known = replace(
        source,
        firsts=firsts,
        begins=firsts,
        ends=ends,
        ids=ids,
        ids_are_positions=source.ids_are_positions and ids is source.ids,
        cell_ids=None,
        last_tick=None,
        lookbacks=np.full(len(series), np.inf if lookback is None else lookback),
        inclusive=np.full(len(series), inclusive),
    )
    if lookback is None:
        starts = np.where(ends > firsts, known.bounds()[0], stops)
    else:
        (known.begins,) = window_begins(known, stops, [lookback])
    assert starts is not None
    known.spans = np.column_stack([starts, stops])
    return known


def totals_after(
    events: Events, cutoffs: Cutoffs, horizon: float, end: Fraction | None, *, inclusive: bool
) -> np.ndarray:
    """Return the count and the sums within `horizon` after each cut-off, a row for each.

    They are NaN where that passes `end`, in the ticks of the cut-offs, or else the log's last.
    """
    series, _, stops, clock, _ = cutoffs
    source = events.on_clock(clock, stops.dtype)
    if end is None and source.last_tick is not None:
        end = Fraction(source.last_tick)
    if end is None:
        return np.full((len(series), 1 + len(source.values)), np.nan)
    begins = _search(source, source.begins[series], source.ends[series], stops, inclusive)
    if stops.dtype.kind == "f":
        slack, after = _slack(stops, horizon, clock), inclusive
        with np.errstate(over="ignore"):
            limits = stops + horizon + (slack if inclusive else -slack)
            complete = stops + horizon - slack <= float(end)
    else:
        limits, after = _moved(stops, _reach(horizon, clock.ticks_per_unit, inclusive)), True
        complete = stops <= math.floor(end - _in_ticks(horizon, clock.ticks_per_unit))
    ends = _search(source, begins, source.ends[series], limits, after)
    sums = [load_kernel("events").range_sums(x, begins, ends)[0] for x in source.values]
    return np.where(complete[:, None], np.column_stack([ends - begins, *sums]), np.nan)
