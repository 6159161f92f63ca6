"""Notice a window that is read as seconds but was meant as rows, hours or days."""

from typing import Any

import numpy as np

from sk_hippo._ragged import Readings, compare_neighbours, elapsed
from sk_hippo._runtime import is_number, warn

_SAMPLED_READINGS = 4096
_FEWEST_GAPS = 2  # Within a window that was plausibly meant.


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
