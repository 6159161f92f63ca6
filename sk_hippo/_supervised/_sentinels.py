"""Notice a number such as 9999 or −999 that stands for "unknown" in many rows."""

import numpy as np

_SMALLEST = 99
_GAP = 50  # Times the distance from the median of the other values to the nearest of them.
_LEAST_SHARE = 0.01
_FEWEST_OTHERS = 8


def count_sentinels(ordered: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return how many values at the start and at the end of each sorted row are one such number.

    NaN comes last in a row, and does not count.
    """
    rows, size = np.arange(len(ordered)), (ordered == ordered).sum(axis=1)

    def at(places: np.ndarray) -> np.ndarray:
        return ordered[rows, places.clip(0, ordered.shape[1] - 1)]

    def count(end: np.ndarray) -> np.ndarray:
        found = (ordered == end[:, None]).sum(axis=1)
        return found * ((np.abs(end) >= _SMALLEST) & (found >= np.maximum(_LEAST_SHARE * size, 2)))

    low, high = ordered[:, 0], at(size - 1)
    n_low, n_high = count(low), count(high)
    first, last = n_low, size - 1 - n_high
    middle, enough = at((first + last) // 2), last - first + 1 >= _FEWEST_OTHERS

    def is_far(end: np.ndarray, nearest: np.ndarray) -> np.ndarray:
        spread = np.abs(nearest / 2 - middle / 2)  # Whole differences could overflow.
        is_larger = np.abs(end) > np.abs(nearest)
        return enough & is_larger & (spread > 0) & (np.abs(end / 2 - nearest / 2) / _GAP > spread)

    return n_low * is_far(low, at(first)), n_high * is_far(high, at(last))
