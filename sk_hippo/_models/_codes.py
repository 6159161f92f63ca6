"""Numbers at one byte each, by a mix of their rank and their size."""

import numpy as np

from sk_hippo._runtime import load_kernel
from sk_hippo._supervised import count_sentinels

RANKS, VALUES = 0, 1
# A code is a mix of a value's rank and its place between the extremes. Ranks tame outliers, and
# places keep a linear relation linear. This is the share of the place in each of the two codings.
_LINEAR_SHARES = (0.3, 0.9)
_TAILS = np.array([1 / 64, 1 / 256])  # Further quantiles at each end, where rare classes lie.
QUANTILES = np.sort(np.r_[np.linspace(0, 1, 33), _TAILS, 1 - _TAILS])
_INNER = 1 / 32
_FENCE = 2.0  # Beyond so many inner ranges from that range, a value is an outlier.
_LARGEST = 1e300


def fit_coding(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each column's knots, (column, knot), and their codes, (coding, column, knot).

    The knots are quantiles, and the two most extreme values that are no outliers. So an outlier
    does not squeeze the others into one code, and nor does a 9999 that stands for "unknown" in
    many rows. Codes run from 1 to 255.
    """
    ordered = np.sort(table.T, axis=1).clip(-_LARGEST, _LARGEST)
    size = (ordered == ordered).sum(axis=1, keepdims=True)
    first, n_last = (count[:, None] for count in count_sentinels(ordered))
    last = np.maximum(size - 1 - n_last, 0)

    def at(places: np.ndarray) -> np.ndarray:
        return np.nan_to_num(np.take_along_axis(ordered, places.clip(0), axis=1))

    def places_of(shares: np.ndarray) -> np.ndarray:
        return first + (shares * (last - first)).round().astype(np.int64)

    low, high = at(places_of(np.array([_INNER, 1 - _INNER]))).T[:, :, None]
    reach = np.where(high > low, _FENCE * (high - low), np.inf)
    inside = (ordered < low - reach).sum(axis=1), (ordered <= high + reach).sum(axis=1) - 1
    ends = at(np.column_stack(inside).clip(first, last))
    inner = at(places_of(QUANTILES[1:-1]))
    knots = np.sort(np.hstack([at(np.hstack([0 * size, size - 1])), inner, ends]), axis=1)
    below = (knots[:, None] < knots[:, :, None]).sum(axis=2)
    above = (knots[:, None] > knots[:, :, None]).sum(axis=2)
    ranks = 0.5 + (below - above) / (2 * knots.shape[1] - 2)
    widths = np.diff(ends)
    with np.errstate(over="ignore"):
        places = ((knots - ends[:, :1]) / np.where(widths > 0, widths, 1)).clip(0, 1)
    levels = [1 + 254 * (ranks + share * (places - ranks)) for share in _LINEAR_SHARES]
    return knots, np.array(levels, np.float32)


def encode(table: np.ndarray, knots: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Return the codes of a table as (coding, row, column); 0 is NaN."""
    if table.shape[1] != len(knots) or levels.shape[1:] != knots.shape or knots.shape[1] < 2:
        raise ValueError("This stored model is damaged: its codes do not match. Fit it again.")
    codes = np.empty((len(levels), table.size), np.uint8)
    flat = np.ascontiguousarray(table, float).ravel()
    for own, out in zip(levels, codes if table.size else (), strict=False):
        load_kernel("trees").encode(flat, knots.ravel(), own.ravel(), knots.shape[1], out)
    return codes.reshape(len(levels), *table.shape)


def means_of(codes: np.ndarray) -> np.ndarray:
    """Return the mean of each column's codes, without those that are missing."""
    totals = codes.sum(axis=0, dtype=np.int64)
    return (totals / np.maximum(np.count_nonzero(codes, axis=0), 1)).astype(np.float32)


def centred(codes: np.ndarray, means: np.ndarray) -> np.ndarray:
    """Return codes as numbers of about unit spread, with the mean for what is missing."""
    numbers = codes - means
    numbers *= codes > 0
    numbers /= 64
    return numbers
