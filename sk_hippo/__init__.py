"""HiPPO for scikit-learn: fixed-width features of ragged, unevenly timed series."""

from sk_hippo import datasets, measures
from sk_hippo._series import SeriesCollection

__version__ = "0.1.0"

__all__ = [
    "SeriesCollection",
    "datasets",
    "measures",
]
