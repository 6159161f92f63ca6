"""Round lengths of time: the timescale of a log, and its windows."""

import math
from typing import Any

import numpy as np
from pandas.api.types import is_list_like

from sk_hippo._events import Events, as_readings
from sk_hippo._parse import to_time_units, warn_if_rows_were_meant
from sk_hippo._ragged import elapsed
from sk_hippo._runtime import is_number

DAY = 86400.0
_UNITS = {"D": DAY, "h": 3600.0, "min": 60.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_ROUND = {
    "s": (1, 2, 5, 10, 30),
    "min": (1, 2, 5, 10, 30),
    "h": (1, 2, 3, 6, 12),
    "D": (1, 2, 3, 7, 14, 30, 60, 90, 180, 365, 730, 1825, 3650),
}
_SECONDS = [count * _UNITS[unit] for unit, counts in _ROUND.items() for count in counts]
_WINDOW_SHARES = (0.03, 0.1, 0.3)  # Of the timescale.


def _rounded(length: float, dated: bool) -> float:
    """Return the nearest length that a person would choose."""
    if dated and _SECONDS[0] <= length <= _SECONDS[-1]:
        choices = _SECONDS
    else:
        unit = DAY if dated and length > 1 else 1.0
        power = math.floor(math.log10(length / unit))
        choices = [float(f"{digit}e{power}") * unit for digit in (1, 2, 5, 10)]
    return min(choices, key=lambda choice: abs(math.log(choice / length)))


def choose_timescale(events: Events) -> float:
    """Return about how long the past of the longer cases is: the 90th percentile, rounded."""
    lengths = elapsed(events.edges()[1], events.bounds()[0])[events.sizes() > 0]
    lengths = lengths[lengths > 0] / events.clock.ticks_per_unit
    dated = events.clock.kind != "number"
    if not len(lengths):
        return DAY if dated else 1.0
    return _rounded(float(np.quantile(lengths.clip(1e-300, 1e300), 0.9)), dated)


def describe_length(length: float, dated: bool, digits: int = 12) -> str:
    """Write a length as pandas reads it: in the longest unit that is exact, or else that fits."""
    if not dated:
        return f"{length:.{digits}g}"
    counts = {unit: float(f"{length / size:.{digits}g}") for unit, size in _UNITS.items()}
    fitting = [unit for unit, count in counts.items() if count >= 1] or ["ns"]
    exact = [unit for unit in fitting if counts[unit].is_integer() and digits >= 12]
    unit = (exact or fitting)[0]
    return f"{counts[unit]:.12g}{unit}"


def read_windows(windows: Any, events: Events, timescale: float) -> dict[Any, float]:
    """Return the length of each window, by the text or number that names it."""
    dated = events.clock.kind != "number"
    if windows is None:
        shortest = 1 / events.clock.ticks_per_unit if events.ticks.dtype.kind == "i" else 0
        lengths = [_rounded(max(timescale * x, shortest), dated) for x in _WINDOW_SHARES]
        return {describe_length(x, True) if dated else _plain(x): x for x in lengths}
    found: dict[Any, float] = {}
    several = is_list_like(windows, allow_sets=False) and hasattr(windows, "__len__")
    for window in windows if several else [windows]:
        length = to_time_units(window, "windows", events.clock)
        if dated and is_number(window):
            some = events.block(slice(0, 100)).whole()
            warn_if_rows_were_meant(window, "windows", as_readings(some))
        if length in found.values():
            raise ValueError(f"windows has the length {window!r} twice. Give each once.")
        if not isinstance(window, str):
            window = describe_length(length, True) if dated else _plain(length)
        found[window] = length
    return found


def _plain(length: float) -> float:
    return int(length) if length.is_integer() and length < 1e15 else length
