"""The skorch estimators, and the module that they train."""

from sk_hippo.nn._estimators._base import _Reading
from sk_hippo.nn._estimators._classifier import HiPPORNNClassifier
from sk_hippo.nn._estimators._network import Network
from sk_hippo.nn._estimators._regressor import HiPPORNNRegressor

__all__ = ["HiPPORNNClassifier", "HiPPORNNRegressor", "Network", "_Reading"]
