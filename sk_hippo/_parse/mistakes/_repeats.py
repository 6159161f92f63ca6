"""Merge readings at one time, and notice a log of events that is read as a curve."""

from dataclasses import replace
from typing import Any

import numpy as np

from sk_hippo._ragged import Readings, find_repeats, merge_repeats
from sk_hippo._runtime import check_choice, warn

_NOTABLE_SHARE = 0.05
_ENOUGH_OF_A_CHANNEL = 100  # With fewer merged readings, a channel counts only with the others.
_REMEDY = (
    "If each row is an event, such as a purchase, use EventCollection.from_long. Otherwise say "
    "what is meant with repeats='mean', 'sum' or 'last', in SeriesCollection's from_long, "
    "from_arrays or append."
)


def check_repeats(repeats: Any) -> str | None:
    """Return the argument ``repeats``, or raise if it is none of its choices."""
    choices = ["mean", "sum", "last", "error"]
    return None if repeats is None else check_choice(repeats, "repeats", choices)


def without_repeats(
    raw: Readings, repeats: str | None, remedy: str = _REMEDY, notable: float = _NOTABLE_SHARE
) -> Readings:
    """Return clean readings, with those at one time merged as the argument ``repeats`` says.

    None warns once a `notable` share of them is averaged with another value.
    """
    readings = raw.ordered()
    values, times, offsets = readings.values, readings.times, readings.offsets
    if times is None or not len(places := find_repeats(times, offsets)):
        return readings
    if repeats == "error":
        raise ValueError(
            f"{_describe(readings, places[0])}, and repeats='error'. Correct the rows. {remedy}"
        )
    if repeats is None:
        _warn_if_many_differ(readings, places, remedy, notable)
    values, times, offsets = merge_repeats(values, times, offsets, places, repeats or "mean")
    if repeats == "sum" and np.isinf(values).any():
        track = offsets.searchsorted(np.isinf(values).argmax(), "right") - 1
        raise ValueError(
            f"{readings.name_track(track)}: the sum of its readings at one time overflows "
            f"{values.dtype}. Give them in another unit."
        )
    return replace(readings, values=values, times=times, offsets=offsets)


def _describe(readings: Readings, place: int) -> str:
    track, ticks = int(readings.offsets.searchsorted(place, "right")) - 1, readings.ticks()
    count = (ticks[readings.offsets[track] : readings.offsets[track + 1]] == ticks[place]).sum()
    time = readings.clock.label(ticks[place : place + 1])[0]
    return f"{readings.name_track(track)} has {count} readings at time {time}"


def _warn_if_many_differ(
    readings: Readings, places: np.ndarray, remedy: str, notable: float
) -> None:
    """`places` are those of the readings that have the time of the one before."""
    opens = np.diff(places, prepend=-1) > 1
    groups = opens.cumsum() - 1
    differs = np.bincount(groups, readings.values[places] != readings.values[places - 1]) > 0
    firsts, sizes = places[opens][differs], np.bincount(groups)[differs] + 1
    channels = (readings.offsets.searchsorted(firsts, "right") - 1) % readings.n_channels
    merged = np.bincount(channels, sizes, readings.n_channels)
    totals = np.diff(readings.offsets).reshape(-1, readings.n_channels).sum(axis=0)
    shares = merged / np.maximum(totals, 1)
    if merged.sum() < notable * totals.sum():
        shares *= merged >= _ENOUGH_OF_A_CHANNEL
    if shares[worst := shares.argmax()] >= notable:
        warn(
            f"{_describe(readings, firsts[channels == worst][0])}, which are averaged. So are "
            f"{shares[worst]:.0%} of this channel's readings, with others of another value. "
            f"{remedy}"
        )
