"""HiPPO for scikit-learn: fixed-width features of ragged, unevenly timed series."""

from sk_hippo import _aliases, _runtime, datasets, measures
from sk_hippo._config import show_config
from sk_hippo._event_features import EventHiPPOTransformer
from sk_hippo._events import EventCollection
from sk_hippo._memory import HiPPOMemory
from sk_hippo._models import HiPPOClassifier, HiPPORegressor, HiPPOSurvival
from sk_hippo._multiscale import MultiscaleHiPPOTransformer
from sk_hippo._projection import HiPPOTransformer
from sk_hippo._rolling import RollingHiPPOTransformer
from sk_hippo._runtime import HiPPOWarning
from sk_hippo._series import ChannelScaler, SeriesCollection, SeriesNormalizer
from sk_hippo._summary import SummaryHiPPOTransformer
from sk_hippo._supervised import make_landmarks

__version__ = "0.3.0"

__all__ = [
    "ChannelScaler",
    "EventCollection",
    "EventHiPPOTransformer",
    "HiPPOClassifier",
    "HiPPOMemory",
    "HiPPORegressor",
    "HiPPOSurvival",
    "HiPPOTransformer",
    "HiPPOWarning",
    "MultiscaleHiPPOTransformer",
    "RollingHiPPOTransformer",
    "SeriesCollection",
    "SeriesNormalizer",
    "SummaryHiPPOTransformer",
    "datasets",
    "make_landmarks",
    "measures",
    "show_config",
]

_runtime.publish(__name__, *(item for item in map(vars().get, __all__) if isinstance(item, type)))
_aliases.register_aliases()
