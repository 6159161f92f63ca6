"""One of several classes: a softmax over a score for each."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sk_hippo._models.tasks._base import Task

VOTE_FLOOR = 0.02  # Added to a share of a forest's votes before its logarithm.
SMOOTHING = 0.5  # So many labels are taken as unknown.
_LEAST_PROBABILITY = 1e-4


def class_scores(estimator: Any, X: Any, classes: np.ndarray) -> np.ndarray:
    """Return a user's estimator's log-probabilities, or what it has in their place, by class."""
    if hasattr(estimator, "predict_proba"):
        found = np.log(np.asarray(estimator.predict_proba(X), float) + _LEAST_PROBABILITY)
    elif hasattr(estimator, "decision_function"):
        found = np.asarray(estimator.decision_function(X), float)
        found = found if found.ndim == 2 else np.column_stack([-found, found]) / 2
    else:
        return (np.asarray(estimator.predict(X))[:, None] == classes).astype(float)
    scores = found.min(axis=1, keepdims=True).repeat(len(classes), axis=1)  # A fold may lack some.
    scores[:, classes.searchsorted(getattr(estimator, "classes_", classes))] = found
    return scores


def _log_softmax(scores: np.ndarray) -> np.ndarray:
    scores = np.asfortranarray(scores) if scores.shape[1] < 16 else scores  # Sums vectorise then.
    shifted = scores - scores.max(axis=1, keepdims=True)
    return shifted - np.log(np.exp(shifted).sum(axis=1, keepdims=True))


@dataclass(frozen=True)
class Classes(Task):
    """The truth has a column for each class, with a 1 in one of them."""

    has_shares = True
    favours_shapes = True

    classes: np.ndarray

    def encode(self, y: np.ndarray) -> np.ndarray:
        return (self.classes.searchsorted(y)[:, None] == np.arange(len(self.classes))).astype(float)

    def probabilities(self, scores: np.ndarray) -> np.ndarray:
        """Return what `predict_proba` does."""
        return np.ascontiguousarray(np.exp(_log_softmax(scores)))

    def labels(self, scores: np.ndarray) -> np.ndarray:
        """Return what `predict` does."""
        return self.classes[scores.argmax(axis=1)]

    def strata(self, truth: np.ndarray) -> np.ndarray:
        return truth.argmax(axis=1)

    def losses(self, scores: np.ndarray, truth: np.ndarray) -> np.ndarray:
        return -np.einsum("nk,nk->n", truth, _log_softmax(scores))

    def derivatives(self, scores: np.ndarray, truth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        shares = np.exp(_log_softmax(scores))
        return truth - shares, shares * (1 - shares) / (1 - 1 / truth.shape[1]) + 1e-6

    def start(self, truth: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.log((weights @ truth + 0.5) / weights.sum())

    def score(self, scores: np.ndarray, truth: np.ndarray, weights: np.ndarray) -> float:
        return float(np.average(scores.argmax(axis=1) == truth.argmax(axis=1), weights=weights))

    def scores_of(self, estimator: Any, X: Any) -> np.ndarray:
        return class_scores(estimator, X, self.classes)

    def from_means(self, means: np.ndarray) -> np.ndarray:
        return np.log(means + VOTE_FLOOR)

    def is_fair(self, truth: np.ndarray, train: np.ndarray, test: np.ndarray) -> np.ndarray:
        return np.isin(self.strata(truth[test]), self.strata(truth[train]))

    def _smoothed(self, truth: np.ndarray) -> np.ndarray:
        share = SMOOTHING / max(len(truth), 1)
        return truth * (1 - share) + share / truth.shape[1]
