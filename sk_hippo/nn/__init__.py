"""Recurrent networks with a HiPPO memory: torch modules and scikit-learn estimators."""

from importlib.util import find_spec as _find_spec

if not (_find_spec("torch") and _find_spec("skorch")):
    raise ImportError(
        "sk_hippo.nn needs torch and skorch, which come with the extra 'nn'. Install it with "
        '`python -m pip install ".[nn]"` in the sk_hippo checkout.'
    )

from sk_hippo.nn import _stored as _stored
from sk_hippo.nn._estimators import HiPPORNNClassifier, HiPPORNNRegressor
from sk_hippo.nn._layers import HiPPOLayer, HiPPORNN

__all__ = ["HiPPOLayer", "HiPPORNN", "HiPPORNNClassifier", "HiPPORNNRegressor"]
