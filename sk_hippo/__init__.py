"""HiPPO for scikit-learn: fixed-width features of ragged, unevenly timed series."""

from sk_hippo import datasets, measures
from sk_hippo._config import show_config
from sk_hippo._memory import HiPPOMemory
from sk_hippo._series import SeriesCollection
from sk_hippo._transformers._hippo import HiPPOTransformer
from sk_hippo._transformers._multiscale import MultiscaleHiPPOTransformer
from sk_hippo._transformers._rolling import RollingHiPPOTransformer

__version__ = "0.1.0"

__all__ = [
    "HiPPOMemory",
    "HiPPOTransformer",
    "MultiscaleHiPPOTransformer",
    "RollingHiPPOTransformer",
    "SeriesCollection",
    "datasets",
    "measures",
    "show_config",
]
