"""The skorch estimators, and the modules that they train."""

from sk_hippo.nn._estimators._classifier import HiPPORNNClassifier
from sk_hippo.nn._estimators._network import Branch, Network, TableNetwork
from sk_hippo.nn._estimators._regressor import HiPPORNNRegressor

__all__ = ["Branch", "HiPPORNNClassifier", "HiPPORNNRegressor", "Network", "TableNetwork"]
