"""What a family of summary features provides."""

from typing import NamedTuple

import numpy as np

from sk_hippo._ragged import Tracks, offsets_of, positions, ranges
from sk_hippo._runtime import load_kernel


class Sizes(NamedTuple):
    """All that decides how many features a family has."""

    n_coefs: int
    n_channels: int


class Column(NamedTuple):
    """One feature. Its unit is "1", or is written with "value" and "time"."""

    name: str
    unit: str
    description: str
    channels: tuple[int, ...] = ()  # The positions of those it reads, in a joint family.
    blank: float = np.nan  # Its value without a reading.


class Batch(NamedTuple):
    """Whole series as float64 tracks, readings outside their spans included."""

    times: np.ndarray  # If they are fewer than the values, every track begins at the first.
    values: np.ndarray
    offsets: np.ndarray
    starts: np.ndarray
    stops: np.ndarray
    picked: np.ndarray  # The tracks that have readings, of the channels that some family reads.

    def so_far(self, picked: np.ndarray) -> Tracks:
        """Return some tracks, which are in order, up to their stops and with their own times."""
        begins = self.offsets[picked]
        lengths, stops = self.offsets[picked + 1] - begins, self.stops[picked]
        times, values, offsets = self.times, self.values, offsets_of(lengths)
        if offsets[-1] < len(values):
            values = values[places := ranges(begins, lengths)]
            times = times[places] if len(times) == len(self.values) else times
        if len(self.times) < len(self.values):
            times = times[positions(offsets)]
        if (times[offsets[1:] - 1] > stops).any():
            known = np.flatnonzero(times <= stops.repeat(lengths))
            times, values = times[known], values[known]
            offsets = known.searchsorted(offsets).astype(np.int64, copy=False)
        return Tracks(times, values, offsets, self.starts[picked], stops)


class Request(NamedTuple):
    """The wanted features of one family, in order of channel and then of the family's columns."""

    asked: np.ndarray  # Over all channels' columns: how many before each are wanted.
    sources: np.ndarray  # The column of each within the family; none if all are, in order.
    targets: np.ndarray  # And in the output.

    def reads(self, n_channels: int) -> np.ndarray:
        """Say whether anything is wanted of each channel."""
        edges = self.asked[:: len(self.asked[1:]) // n_channels]
        return edges[1:] > edges[:-1]


class Family:
    """Features of each track, which by default a function of ``extensions/summary.py`` computes."""

    module = "summary"
    kernel: str
    fixed_columns: tuple[Column, ...]
    channel_range: tuple[int, int] | None = None  # How many channels a joint family reads at once.

    def columns(self, sizes: Sizes) -> tuple[Column, ...]:
        """Return the features of one channel or, for a joint family, of one series."""
        return self.fixed_columns

    def fill(self, batch: Batch, request: Request, sizes: Sizes, rows: np.ndarray) -> None:
        """Write the wanted features that the readings define into the series' blank `rows`."""
        describe = getattr(load_kernel(self.module), self.kernel)
        describe(tuple(batch), tuple(request), sizes.n_channels, rows.ravel())


def distribution(prefix: str, unit: str, numbers: str) -> tuple[Column, ...]:
    """Return the columns of the kernels' ``distribution`` of some `numbers`, such as "the gaps"."""
    statistics = [
        ("min", unit, "least"),
        ("q10", unit, "10th percentile"),
        ("q25", unit, "lower quartile"),
        ("median", unit, "median"),
        ("q75", unit, "upper quartile"),
        ("q90", unit, "90th percentile"),
        ("max", unit, "greatest"),
        ("mean", unit, "mean"),
        ("spread", unit, "L-scale (half the mean distance between two)"),
        ("skew", "1", "L-skewness"),
        ("tails", "1", "L-kurtosis"),
    ]
    return tuple(
        Column(prefix + name, own_unit, f"The {what} of {numbers}.")
        for name, own_unit, what in statistics
    )
