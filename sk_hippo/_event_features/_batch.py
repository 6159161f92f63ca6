"""Some cases' events, gathered, with what several families need of them."""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from sk_hippo._events import Events, window_begins
from sk_hippo._ragged import compare_neighbours, elapsed, owners
from sk_hippo._runtime import load_kernel

FADES = 5  # As in the kernel: timescales, each a third of the one before.
# The columns of the kernel's `statistics`.
STATISTICS = ("count", "first", "last", "min", "max", "mean", "std", "skew", "q10", "median", "q90")


class Value(NamedTuple):
    """One column of values, by occasion."""

    sums: np.ndarray
    counts: np.ndarray  # Of the events that have the value.


class Batch:
    """Whole events and their occasions. Lengths of time are in its unit: seconds, for dates."""

    def __init__(self, view: Events, timescale: float, windows: Iterable[float] = ()) -> None:
        self.events = events = view.whole()
        self.n_cases, self.timescale = events.n_series, timescale
        self.starts, self.stops = events.edges()
        self.event_offsets = events.offsets
        self.windows = window_begins(events, self.stops, windows)
        follows = compare_neighbours(np.equal, events.ticks, self.event_offsets)
        # Occasion i is the events rows[i]:rows[i + 1]; case j, the occasions offsets[j]:….
        self.rows = np.flatnonzero(np.append(~follows, True)).astype(np.int64, copy=False)
        self.offsets = self.rows.searchsorted(self.event_offsets).astype(np.int64, copy=False)
        self.cases, self.ticks = owners(self.offsets), events.ticks[self.rows[:-1]]
        self.counts = self.offsets[1:] - self.offsets[:-1]  # Of each case's occasions.
        self.sizes = (self.rows[1:] - self.rows[:-1]).astype(np.float64)
        self.ages = self.between(self.stops[self.cases], self.ticks)
        self.oldest = self.at(self.ages, self.offsets[:-1])
        self.decays = np.exp(self.ages / -timescale)
        sums = load_kernel("events").range_sums
        self.values = [Value(*sums(x, self.rows[:-1], self.rows[1:])) for x in events.values]

    def between(self, later: np.ndarray, earlier: np.ndarray) -> np.ndarray:
        """Return the time from one tick to another."""
        return elapsed(later, earlier) / self.events.clock.ticks_per_unit

    def at(self, by_occasion: np.ndarray, places: np.ndarray) -> np.ndarray:
        """Return the number of one occasion of each case; NaN for a case that has none."""
        if not len(by_occasion):
            return np.full(self.n_cases, np.nan)
        return np.where(self.counts, by_occasion.take(places, mode="clip"), np.nan)

    def by_event(self, by_occasion: np.ndarray) -> np.ndarray:
        """Repeat each occasion's number for its events."""
        return by_occasion.repeat(self.rows[1:] - self.rows[:-1])

    def faded(self, weights: np.ndarray) -> np.ndarray:
        """Return each case's sum of its occasions' weights: as they are, and at each timescale."""
        sums = load_kernel("events").faded_sums(weights, self.decays, self.offsets)
        return sums.reshape(self.n_cases, 1 + FADES)

    def legendre(self, weights: np.ndarray, lengths: np.ndarray, n_coefs: int) -> np.ndarray:
        """Return each case's sums of weight × Pₙ, over the stretch of `lengths` before its stop."""
        places = 1 - 2 * (self.ages / lengths[self.cases])
        sums = load_kernel("events").legendre_sums(weights, places, self.offsets, n_coefs)
        return sums.reshape(self.n_cases, n_coefs)


def sums(x: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Return the sum of each stretch."""
    return load_kernel("events").range_sums(x, offsets[:-1], offsets[1:])[0]


@cache
def _places(names: tuple[str, ...]) -> np.ndarray:
    return np.array([STATISTICS.index(name) for name in names])


def statistics(
    x: np.ndarray, begins: np.ndarray, ends: np.ndarray, names: tuple[str, ...]
) -> np.ndarray:
    """Return some `STATISTICS` of the numbers in each range, leaving out NaN."""
    table = load_kernel("events").statistics(x, begins, ends, "median" in names)
    return table.reshape(-1, len(STATISTICS)).take(_places(names), axis=1)
