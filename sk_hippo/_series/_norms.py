"""The level and spread of each channel of each series, and the scalings made of them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sk_hippo._ragged import Readings, View
from sk_hippo._runtime import check_choice, differ_by_rounding, rounding_of
from sk_hippo._series._blocks import blocks


class Levels(NamedTuple):
    """Statistics of the readings within the span, each as (n_series, n_channels); 0 for none."""

    counts: np.ndarray
    first: np.ndarray
    low: np.ndarray
    high: np.ndarray
    mean: np.ndarray
    deviation: np.ndarray
    rounding: np.ndarray  # The share of their size by which rounding alone may part them.


# Each gives what to subtract, and what to divide by.
NORMS: dict[str, Callable[[Levels], tuple[Any, Any]]] = {
    "zscore": lambda x: (x.mean, x.deviation),
    "center": lambda x: (x.mean, 1.0),
    "minmax": lambda x: (x.low, x.high - x.low),
    "start": lambda x: (x.first, 1.0),
}
_DIVIDING = ("zscore", "minmax")


def normalized(view: View, norm: Any) -> View:
    """Return each channel of each series scaled by its own readings."""
    rule = NORMS[check_choice(norm, "norm", NORMS)]
    with np.errstate(over="ignore"):
        centres, scales = rule(levels := levels_of(view))
    if norm in _DIVIDING:
        scales = divisors(scales, levels.low, levels.high, levels.rounding)
    return view.rescaled(centres, scales)


def divisors(spread: Any, low: np.ndarray, high: np.ndarray, rounding: np.ndarray) -> np.ndarray:
    """Return the spread, unless it is 0 or mere rounding, which a division must not blow up."""
    sizes, spread = np.maximum(np.maximum(high, -low), 1.0), np.where(spread > 0, spread, 1.0)
    return np.where(differ_by_rounding(low, high, rounding), sizes, spread)


def levels_of(view: View) -> Levels:
    """Return the statistics of every track, a block of series at a time."""
    table = np.zeros((len(Levels._fields), view.n_series, view.n_channels))
    for rows, readings in blocks(view):
        inside = readings.inside()
        levels = _levels(inside)
        if inside is not readings:  # A track with nothing in its span holds its earlier reading.
            levels[1:] = np.where(levels[0] > 0, levels[1:], _levels(readings)[1:])
        table[:, rows] = levels.reshape(len(table), -1, view.n_channels)
    return Levels(*table)


def _levels(readings: Readings) -> np.ndarray:
    counts = np.diff(readings.offsets)
    levels, filled = np.zeros((len(Levels._fields), len(counts))), counts > 0
    if not filled.any():
        return levels
    values, starts, counts = readings.values, readings.offsets[:-1][filled], counts[filled]
    low, high = (x.reduceat(values, starts).astype(np.float64) for x in (np.minimum, np.maximum))
    unit = power_of_two(np.maximum(high, -low))
    rises = values / unit.repeat(counts) - (low / unit).repeat(counts)  # 0 if it never changes.
    rise = np.add.reduceat(rises, starts) / counts
    rises -= rise.repeat(counts)
    deviation = np.sqrt(np.add.reduceat(rises * rises, starts) / counts)
    levels[:, filled] = (
        counts,
        values[starts],
        low,
        high,
        (low / unit + rise) * unit,
        deviation * unit,
        rounding_of(counts, values.dtype),
    )
    return levels


def power_of_two(sizes: np.ndarray) -> np.ndarray:
    """Return a unit near each size. In it squares cannot overflow, and nothing is rounded."""
    return np.ldexp(0.5, np.frexp(sizes)[1])


def pooled(levels: Levels) -> tuple[np.ndarray, np.ndarray]:
    """Return each channel's mean, and what to divide it by, over the readings of all series."""
    seen = levels.counts > 0
    low, high = (
        levels.low.min(0, where=seen, initial=np.inf),
        levels.high.max(0, where=seen, initial=-np.inf),
    )
    low, high = (np.where(seen.any(axis=0), x, 0) for x in (low, high))
    unit = power_of_two(np.maximum(high, -low))
    weights = levels.counts / np.maximum(levels.counts.sum(axis=0), 1)
    rises = np.where(seen, levels.mean, low) / unit - low / unit
    rise = (weights * rises).sum(axis=0)
    variance = (weights * ((levels.deviation / unit) ** 2 + (rises - rise) ** 2)).sum(axis=0)
    rounding = levels.rounding.max(axis=0, initial=0)
    return (low / unit + rise) * unit, divisors(np.sqrt(variance) * unit, low, high, rounding)
