"""What a family of summary features provides."""

from typing import NamedTuple

import numpy as np

from sk_hippo._ragged import Tracks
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


class Family:
    """Features of each track, which by default a function of ``extensions/summary.py`` computes."""

    kernel: str
    fixed_columns: tuple[Column, ...]
    channel_range: tuple[int, int] | None = None  # How many channels a joint family reads at once.
    reads_earlier = False  # Whether its tracks keep the readings from before the span.

    def columns(self, sizes: Sizes) -> tuple[Column, ...]:
        """Return the features of one channel or, for a joint family, of one series."""
        return self.fixed_columns

    def fill(self, tracks: Tracks, sizes: Sizes, table: np.ndarray) -> None:
        """Write the features that the readings define into `table`, which is NaN.

        It has a row per track or, for a joint family, per series. The tracks have float64 values
        and explicit times.
        """
        getattr(load_kernel("summary"), self.kernel)(tuple(tracks), table.ravel())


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
