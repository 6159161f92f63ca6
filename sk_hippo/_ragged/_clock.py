"""What the ticks of a series mean, and arithmetic on them."""

from collections.abc import Sequence
from datetime import timezone
from fractions import Fraction
from typing import Any, NamedTuple
from zoneinfo import available_timezones

import numpy as np
import pandas as pd

TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
Span = tuple[Fraction, Fraction]  # In ticks; exact, whatever the resolutions.


class Clock(NamedTuple):
    """What a series' ticks mean."""

    kind: str = "number"  # Or "datetime" or "timedelta".
    unit: str = "s"
    zone: Any = None
    bits: int = 64  # Of the floats that plain numbers came as.
    calendar: str | None = None  # cftime's dates are durations since `origin`, in its calendar.
    origin: int = 0  # In microseconds since 1970.

    @property
    def ticks_per_unit(self) -> int:
        """Ticks per second or, for plain numbers, 1."""
        return TICKS_PER_SECOND[self.unit]

    def describe(self) -> str:
        """Name the kind of times, for messages. Clocks with one description can be mixed."""
        if self.kind == "datetime":
            return "dates without a time zone" if self.zone is None else "dates with a time zone"
        return "durations" if self.kind == "timedelta" else "plain numbers"

    def rounded(self, instants: np.ndarray) -> np.ndarray:
        """Return floats as they would have come among the times: float32 has no 0.7."""
        with np.errstate(over="ignore"):
            narrow = instants.astype(f"f{self.bits // 8}")
        return np.where(np.isfinite(narrow), narrow, instants)

    def shift_from(self, other: "Clock") -> int:
        """Return the ticks by which the origin of `other` lies after this one's."""
        if self.calendar is None or other.calendar is None:
            return 0
        return (other.origin - self.origin) * self.ticks_per_unit // 10**6

    def portable(self) -> "Clock":
        """Return it with its zone by name, so that a pickle of it needs no library of zones."""
        zone = self.zone
        if zone is None or isinstance(zone, str):
            return self
        name = getattr(zone, "key", None) or getattr(zone, "zone", None)  # zoneinfo, or pytz.
        if name is None and (path := getattr(zone, "_filename", None)):  # dateutil
            name = path.rpartition("zoneinfo/")[2]
            name = name if name in available_timezones() else None
        elif name is None and (offset := zone.utcoffset(None)) is not None:
            name = None if offset.seconds % 60 else str(timezone(offset))
        return self._replace(zone=name or zone)

    def label(self, ticks: np.ndarray) -> pd.Index:
        """Turn ticks back into what the user gave."""
        if self.kind == "number":
            return pd.Index(ticks)
        times = pd.Index(ticks.view(f"{self.kind}64[{self.unit}]"))
        return times if self.zone is None else times.tz_localize("UTC").tz_convert(self.zone)


NUMBERS = Clock()


def elapsed(later: Any, earlier: Any) -> np.ndarray:
    """Return ``later - earlier`` in float64; integers are subtracted first, without overflow."""
    later, earlier = np.asarray(later), np.asarray(earlier)
    with np.errstate(over="ignore"):
        if later.dtype.kind == "f" or earlier.dtype.kind == "f":
            return np.subtract(later, earlier, dtype=np.float64)
        difference = np.subtract(later, earlier).astype(np.float64)
    wrapped = (difference < 0) != (later < earlier)
    return difference - np.sign(difference) * wrapped * 2.0**64 if wrapped.any() else difference


def common_clock(clocks: Sequence[Clock], what: str) -> Clock:
    """Return the clock that can hold the ticks of all `clocks`."""
    kinds = sorted({clock.describe() for clock in clocks})
    if len(kinds) > 1:
        raise ValueError(
            f"{what} mix times that are {kinds[0]} with {kinds[1]}. Convert them to one kind."
        )
    finest = max(clocks, key=lambda clock: (clock.ticks_per_unit, clock.bits), default=NUMBERS)
    dated = [clock for clock in clocks if clock.calendar is not None]
    if not dated:
        return finest
    calendar = dated[0].calendar if len({clock.calendar for clock in clocks}) == 1 else "mixed"
    return finest._replace(calendar=calendar, origin=min(clock.origin for clock in dated))


def convert_ticks(ticks: np.ndarray, source: Clock, target: Clock) -> np.ndarray:
    """Express ticks in a clock of the same kind that is at least as fine."""
    factor = target.ticks_per_unit // source.ticks_per_unit
    shift = target.shift_from(source)
    if (factor == 1 and not shift) or not ticks.size:
        return ticks
    if max(-int(ticks.min()), int(ticks.max())) * factor + abs(shift) >= 2**63:
        raise ValueError(
            f"Some times are in {target.unit!r}, and others lie beyond the range of that "
            f"resolution. Convert all of them with as_unit({source.unit!r})."
        )
    return ticks * factor + shift
