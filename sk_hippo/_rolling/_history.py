"""What a rolling transformer keeps of the rows that it was fitted on.

A history is the readings that later windows can reach. Repeats of a time are not averaged, since
more may follow. A track also keeps its first reading, from which FRU counts time, and the last one
before the reach, which shapes a window's left edge. LegS and the recurrences forget nothing.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sk_hippo._projection import Setting, expansion
from sk_hippo._ragged import (
    Clock,
    Readings,
    common_clock,
    compare_neighbours,
    convert_ticks,
    elapsed,
    find_ids,
    offsets_of,
    owners,
    ranges,
    sorting_order,
)
from sk_hippo._rolling._features import Rows
from sk_hippo._runtime import warn

History = dict[str, Any]  # Plain values, so that a pickle names nothing private.

_LEAP = 10  # A gap of so many times the whole past, and the reach, is taken for a mistyped time.
_FEWEST_BEFORE_A_LEAP = 10
_REFIT = "If a time was mistyped, call fit again on the corrected rows."


def remember(history: History | None, raw: Readings, settings: list[Setting]) -> History:
    """Return the history with the readings of a table added; those are in order, but not clean."""
    raw.cleaned()  # Refuses inf.
    new, reach = _observed(raw), max(map(_reach, settings))
    if history is not None:
        kept, new = _alike(_restored(history, new), new)
        if kept.ids is not None and new.ids is not None:
            ids = kept.ids.append(new.ids[_find(kept, new.ids) < 0])
            kept, new = _with_ids(kept, ids), _with_ids(new, ids)
        _warn_of_leap(kept, new, reach)
        _warn_of_stale(kept, new, reach)
        new = _joined(kept, new)
    new = _within_reach(new, reach)
    return {
        "values": new.values,
        "times": new.times,
        "offsets": new.offsets,
        "ids": new.ids,
        "clock": tuple(new.clock),
    }


def recall(history: History, raw: Readings, rows: Rows) -> list[tuple[Readings, Rows]]:
    """Return a table's rows in two parts, each with the readings that it may see.

    Rows before the end of their series' history see only the table, and the others see both.
    """
    kept = _restored(history, raw)
    if raw.ids is not None:
        kept = _with_ids(kept, raw.ids)
    kept, new = _alike(kept, raw)
    ticks = convert_ticks(rows.ticks, raw.clock, new.clock).astype(new.ticks().dtype, copy=False)
    series = owners(rows.offsets)
    early = (ticks < kept.bounds(kept.offsets)[1][series]) & (kept.sizes() > 0)[series]
    parts = []
    if early.any():
        _warn_of_unused_history(kept, ticks[rows.offsets[series[early]]], series[early])
        parts.append((raw, rows.where(early)))
    if not early.all():
        parts.append((_joined(kept, _observed(new)), rows._replace(ticks=ticks).where(~early)))
    return parts


def _time(readings: Readings, tick: Any) -> Any:
    return readings.clock.label(np.array([tick]))[0]


def _warn_of_unused_history(kept: Readings, starts: np.ndarray, series: np.ndarray) -> None:
    """Warn if rows see only a table, which begins at `starts`, although more is known before."""
    firsts, lasts = kept.bounds(kept.offsets)
    if (blind := starts > firsts[series]).any():
        start, one = starts[blind.argmax()], series[blind.argmax()]
        warn(
            f"{kept.name(one)}: its rows from {_time(kept, start)} are earlier than the end of its "
            f"history, {_time(kept, lasts[one])}, so they do not see it and start with an empty "
            "past. Transform rows before partial_fit adds them, and let folds follow time. "
            f"{_REFIT}"
        )


def _warn_of_leap(kept: Readings, new: Readings, reach: float) -> None:
    """Warn of new readings that lie far beyond all others."""
    if len(kept.values) < _FEWEST_BEFORE_A_LEAP:
        return
    first, last = kept.ticks().min(), kept.ticks().max()
    ticks = np.unique(np.append(new.ticks()[new.ticks() > last], last))
    past = elapsed(ticks[:-1], first)
    usual = np.maximum(past, reach * kept.clock.ticks_per_unit if reach < np.inf else 0)
    if (leaps := (elapsed(ticks[1:], ticks[:-1]) / _LEAP > usual) & (past > 0)).any():
        before, after = ticks[leaps.argmax() :][:2]
        warn(
            f"The history leaps from {_time(kept, before)} to {_time(kept, after)}. Rows between "
            f"the two will not see it. {_REFIT}"
        )


def _warn_of_stale(kept: Readings, new: Readings, reach: float) -> None:
    """Warn of series whose new readings all lie long before the end of their history."""
    (firsts, ends), lasts = kept.bounds(kept.offsets), new.bounds(new.offsets)[1]
    usual = reach * kept.clock.ticks_per_unit if reach < np.inf else _LEAP * elapsed(ends, firsts)
    stale = (elapsed(ends, lasts) > usual) & (usual > 0) & (kept.sizes() > 0) & (new.sizes() > 0)
    if stale.any():
        one = int(stale.argmax())
        warn(
            f"{kept.name(one)}: its new rows end at {_time(kept, lasts[one])}, much earlier than "
            f"its history, which ends at {_time(kept, ends[one])}. {_REFIT}"
        )


def _restored(history: History, like: Readings) -> Readings:
    if getattr(history["ids"], "nlevels", 0) != getattr(like.ids, "nlevels", 0):
        raise ValueError(
            "X names its series by other index levels than at fit, so their history cannot be "
            "found. Pass the same index and columns as then."
        )
    return replace(replace(like, **history), clock=Clock(*history["clock"]))


def _where(readings: Readings, kept: np.ndarray) -> Readings:
    values, times = readings.values[kept], readings.ticks()[kept]
    return replace(readings, values=values, times=times, offsets=offsets_of(kept)[readings.offsets])


def _observed(raw: Readings) -> Readings:
    return _where(raw, raw.values == raw.values)


def _alike(kept: Readings, new: Readings) -> tuple[Readings, Readings]:
    """Put both on one clock, with one type of ticks."""
    clock = common_clock([kept.clock, new.clock], "X and the history")
    dtype = np.result_type(kept.ticks(), new.ticks())

    def converted(readings: Readings) -> Readings:
        ticks = convert_ticks(readings.ticks(), readings.clock, clock)
        return replace(readings, times=ticks.astype(dtype, copy=False), clock=clock)

    return converted(kept), converted(new)


def _find(readings: Readings, ids: pd.Index) -> np.ndarray:
    assert readings.ids is not None
    return find_ids(readings.ids, ids)


def _with_ids(readings: Readings, ids: pd.Index) -> Readings:
    """Return the series with these ids; empty ones for those that are unknown."""
    found, n_channels = _find(readings, ids)[:, None], readings.n_channels
    tracks = np.maximum(found, 0) * n_channels + np.arange(n_channels)
    begins = readings.offsets[tracks]
    lengths = ((readings.offsets[tracks + 1] - begins) * (found >= 0)).ravel()
    picks = ranges(begins.ravel(), lengths)
    values, times = readings.values[picks], readings.ticks()[picks]
    return replace(readings, values=values, times=times, offsets=offsets_of(lengths), ids=ids)


def _joined(kept: Readings, new: Readings) -> Readings:
    """Return the readings of both, in order.

    Where the new ones of a series begin before its history ends, they are given again: they replace
    those that were kept at their times, instead of being averaged with them.
    """
    tracks = np.concatenate([owners(kept.offsets), owners(new.offsets)])
    ticks = np.concatenate([kept.ticks(), new.ticks()])
    order = sorting_order(tracks, ticks)
    values, offsets = np.concatenate([kept.values, new.values])[order], kept.offsets + new.offsets
    both = replace(new, values=values, times=ticks[order], offsets=offsets)
    again = new.bounds(new.offsets)[0] < kept.bounds(kept.offsets)[1]
    is_new, ties = order >= len(kept.values), _ties(both)
    outdated = ~is_new & again[tracks[order] // new.n_channels] & np.isin(ties, ties[is_new])
    return _where(both, ~outdated)


def _ties(readings: Readings) -> np.ndarray:
    """Number the readings, with one number for those of a track at one time."""
    return (~compare_neighbours(np.equal, readings.ticks(), readings.offsets)).cumsum()


def _reach(setting: Setting) -> float:
    if setting.timescale is None or not setting.is_integral:
        return np.inf
    return setting.timescale * expansion(setting).reach


def _within_reach(readings: Readings, reach: float) -> Readings:
    tracks, ties = owners(readings.offsets), _ties(readings)
    ends = readings.bounds(readings.offsets)[1][tracks // readings.n_channels]
    recent = elapsed(ends, readings.ticks()) / readings.clock.ticks_per_unit <= reach
    n_old = np.bincount(tracks[~recent], minlength=len(readings.offsets) - 1)
    firsts = readings.offsets[:-1][n_old > 0]
    edges = np.concatenate([firsts, firsts + n_old[n_old > 0] - 1])
    return _where(readings, recent | np.isin(ties, ties[edges]))
