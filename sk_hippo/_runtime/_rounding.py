"""Tell a constant that rounding has roughened from a signal."""

from typing import Any

import numpy as np


def rounding_of(counts: Any, dtype: np.dtype) -> Any:
    """Return the share of their size by which so many computed values of one number may differ.

    Errors grow with the length, as in the steps of a running sum. float32 has no digits to spare.
    """
    return np.minimum(4 * counts, 1024 if dtype == np.float64 else 4) * float(np.finfo(dtype).eps)


def differ_by_rounding(low: Any, high: Any, rounding: Any) -> Any:
    """Say whether two float64 differ, but by no more than the share `rounding`."""
    size = np.maximum(high, -low)
    are_counts = (low % 1 == 0) & (high % 1 == 0) & (size < 2**53)
    return (low < high) & (high / 2 - low / 2 <= rounding * size / 2) & ~are_counts
