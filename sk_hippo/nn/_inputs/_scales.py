"""Bring columns of numbers to the size that a network's inputs should have."""

from dataclasses import dataclass

import numpy as np

from sk_hippo._runtime import differ_by_rounding, rounding_of

_LARGEST = 8.0  # After squashing: about 1,500 typical deviations.


def mean_and_scale(
    values: np.ndarray, weights: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and standard deviation of each column without NaN; 1 for a constant's."""
    mean, scale = np.zeros(values.shape[1]), np.ones(values.shape[1])
    for index, column in enumerate(values.T):
        counts = ~np.isnan(column) if weights is None else ~np.isnan(column) & (weights > 0)
        observed = column[counts].astype(np.float64, copy=False)
        if not len(observed):
            continue
        low, high = observed.min(), observed.max()
        if low == high or differ_by_rounding(low, high, rounding_of(len(observed), values.dtype)):
            mean[index] = observed[0]
        else:
            size = np.abs(observed).max()  # Squares of the values themselves could overflow.
            observed /= size
            shares = None if weights is None else weights[counts]
            centre = np.average(observed, weights=shares)
            spread = np.sqrt(np.average((observed - centre) ** 2, weights=shares))
            mean[index], scale[index] = size * centre, size * spread or 1
    return mean, scale


@dataclass(frozen=True)
class Squasher:
    """Takes asinh of each column's distance from its median, counted in typical distances.

    That is about linear for the bulk and logarithmic beyond, so amounts of money, a stray 9999 and
    columns of 0 and 1 all come out at a size of about 1. A missing number is 0.
    """

    centres: np.ndarray
    spreads: np.ndarray  # inf for a column that did not vary, which is then not read.
    marked: np.ndarray  # The columns that get a second one, to say where they are missing.

    @classmethod
    def fit(cls, table: np.ndarray) -> "Squasher":
        centres, spreads = np.zeros(table.shape[1]), np.full(table.shape[1], np.inf)
        marked: dict[bytes, int] = {}  # Columns that are always missing together share a mark.
        for index, column in enumerate(table.T):
            if (missing := np.isnan(column)).all():
                continue
            if missing.any():
                marked.setdefault(np.packbits(missing).tobytes(), index)
            known = column[~missing] / 2  # Differences must not overflow.
            centres[index] = np.quantile(known, 0.5, method="lower")
            if len(distances := np.abs(known - centres[index])[known != centres[index]]):
                spreads[index] = np.quantile(distances, 0.5, method="lower")
        return cls(centres, spreads, np.array(list(marked.values()), np.intp))

    @property
    def width(self) -> int:
        return len(self.centres) + len(self.marked)

    def __call__(self, table: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            squashed = np.arcsinh((table / 2 - self.centres) / self.spreads)
        squashed = np.nan_to_num(squashed.clip(-_LARGEST, _LARGEST), copy=False)
        return np.hstack([squashed, np.isnan(table[:, self.marked])], dtype=np.float32)
