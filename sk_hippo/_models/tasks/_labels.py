"""Labels that each apply or not, with their log-odds as scores. Two classes are one such label."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from sk_hippo._models.tasks._base import Blend, Task
from sk_hippo._models.tasks._classes import SMOOTHING, VOTE_FLOOR, class_scores


@dataclass(frozen=True)
class Labels(Task):
    """The truth has a column of 0 and 1 for each label."""

    favours_shapes = True

    classes: np.ndarray  # The two values of y, for "no" and "yes".

    def encode(self, y: np.ndarray) -> np.ndarray:
        return (y == self.classes[1]).reshape(len(y), -1).astype(float)

    def probabilities(self, scores: np.ndarray) -> np.ndarray:
        """Return what `predict_proba` does."""
        return special.expit(scores)

    def labels(self, scores: np.ndarray) -> np.ndarray:
        """Return what `predict` does."""
        return self.classes[(scores > 0).astype(np.intp)]

    def strata(self, truth: np.ndarray) -> np.ndarray:
        """Return each row's rarest label."""
        rarest = np.where(truth > 0, truth.sum(axis=0), np.inf).argmin(axis=1)
        return np.where(truth.any(axis=1), 1 + rarest, 0)

    def losses(self, scores: np.ndarray, truth: np.ndarray) -> np.ndarray:
        return (np.maximum(scores, 0) + np.log1p(np.exp(-np.abs(scores))) - truth * scores).sum(1)

    def derivatives(self, scores: np.ndarray, truth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        shares = special.expit(scores)
        return truth - shares, shares * (1 - shares) + 1e-6

    def start(self, truth: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return special.logit((weights @ truth + 0.5) / (weights.sum() + 1))

    def score(self, scores: np.ndarray, truth: np.ndarray, weights: np.ndarray) -> float:
        return float(np.average(((scores > 0) == truth).all(axis=1), weights=weights))

    def scores_of(self, estimator: Any, X: Any) -> np.ndarray:
        if not hasattr(estimator, "predict_proba"):
            return np.asarray(getattr(estimator, "decision_function", estimator.predict)(X), float)
        found = estimator.predict_proba(X)
        if isinstance(found, list):  # scikit-learn's form, with the classes of each label.
            # LightGBM gives two columns even if it saw only one class.
            pairs = zip(found, estimator.classes_, strict=True)
            found = np.column_stack(
                [x[:, : len(own)] @ (own == self.classes[1]) for x, own in pairs]
            )
        return special.logit(np.asarray(found, float).clip(1e-4, 1 - 1e-4))

    def responses(self, truth: np.ndarray) -> np.ndarray:
        return 2 * truth - 1

    def from_means(self, means: np.ndarray) -> np.ndarray:
        return np.log((1 + 2 * VOTE_FLOOR + means) / (1 + 2 * VOTE_FLOOR - means))

    def calibrate(self, scores: np.ndarray, truth: np.ndarray, weights: np.ndarray) -> Blend:
        """Calibrate each label alone, since some may be far easier than others."""
        pairs = zip(scores.T[:, :, None], truth.T[:, :, None], strict=True)
        each = [Task.calibrate(self, *pair, weights) for pair in pairs]
        factors, offsets = (
            np.hstack([getattr(x, y) for x in each]) for y in ("factors", "offsets")
        )
        return Blend(np.ones(1), factors, offsets)

    def _smoothed(self, truth: np.ndarray) -> np.ndarray:
        share = SMOOTHING / max(len(truth), 1)
        return truth * (1 - share) + share / 2


class TwoClasses(Labels):
    """The second class is the label."""

    def probabilities(self, scores: np.ndarray) -> np.ndarray:
        return special.expit(np.hstack([-scores, scores]))

    def labels(self, scores: np.ndarray) -> np.ndarray:
        return super().labels(scores)[:, 0]

    def scores_of(self, estimator: Any, X: Any) -> np.ndarray:
        return np.diff(class_scores(estimator, X, self.classes))

    def is_fair(self, truth: np.ndarray, train: np.ndarray, test: np.ndarray) -> np.ndarray:
        return np.isin(truth[test, 0], truth[train, 0])
