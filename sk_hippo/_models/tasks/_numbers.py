"""One or several numbers, by their squared error."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize

from sk_hippo._models.tasks._base import Blend, Task

_SHRINKAGE = 80.0  # Of the weights toward their prior, in series.
_USUAL_KURTOSIS = 8.0
_N_STRATA = 8
_FAR = 1e6  # Ranges of the training targets.


@dataclass(frozen=True)
class Numbers(Task):
    """The truth is the standardised targets."""

    adds_up = True
    n_penalties = 11

    range: np.ndarray  # The least and the largest of each target; 1-D if y was.
    moments: np.ndarray  # The mean and deviation of each target's place in that range.

    @classmethod
    def of(cls, y: np.ndarray, weights: np.ndarray) -> "Numbers":
        """Note the scale of the targets."""
        ends = np.array([y.min(axis=0), y.max(axis=0)])
        places = cls(ends, np.array([0.0, 1.0])).encode(y)
        mean = np.average(places, axis=0, weights=weights)
        spread = np.sqrt(np.average((places - mean) ** 2, axis=0, weights=weights))
        return cls(ends, np.array([mean, spread]))

    def encode(self, y: np.ndarray) -> np.ndarray:
        (mean, spread), (low, high) = self.moments, self.range
        halves = np.where(high > low, high / 2 - low / 2, 1)  # Whole widths could overflow.
        places = ((y.reshape(-1, *np.shape(low)) / 2 - low / 2) / halves).reshape(len(y), -1)
        return (places.clip(-_FAR, _FAR) - mean) / np.where(spread > 0, spread, 1)

    def decode(self, scores: np.ndarray, bounded: bool) -> np.ndarray:
        """Return the targets; if `bounded`, within the range of those at fit."""
        (mean, spread), (low, high) = self.moments, self.range
        places = (mean + spread * scores).reshape(-1, *np.shape(low))
        inside = places.clip(0, 1)
        targets = (low * (1 - inside) + high * inside).clip(low, high)
        return targets if bounded else targets + (high / 2 - low / 2) * (places - inside) * 2

    def strata(self, truth: np.ndarray) -> np.ndarray:
        return truth[:, 0].argsort(kind="stable").argsort() * _N_STRATA // len(truth)

    def losses(self, scores: np.ndarray, truth: np.ndarray) -> np.ndarray:
        return ((scores - truth) ** 2).sum(axis=1) / 2

    def derivatives(self, scores: np.ndarray, truth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return truth - scores, np.ones(truth.shape)

    def start(self, truth: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return weights @ truth / weights.sum()

    def score(self, scores: np.ndarray, truth: np.ndarray, weights: np.ndarray) -> float:
        total = weights @ (truth - self.start(truth, weights)) ** 2
        left = weights @ (truth - scores) ** 2
        return float(np.mean(np.where(total > 0, 1 - left / total.clip(1e-300), left < 1e-12)))

    def scores_of(self, estimator: Any, X: Any) -> np.ndarray:
        found = np.asarray(estimator.predict(X), float)
        return self.encode(np.where(np.isinf(found), np.nan, found))  # Else it would be clipped.

    def calibrate(self, scores: np.ndarray, truth: np.ndarray, weights: np.ndarray) -> Blend:
        return Blend(np.ones(1), np.ones((1, truth.shape[1])), np.zeros(truth.shape[1]))

    def blend(
        self, held: np.ndarray, truth: np.ndarray, weights: np.ndarray, prior: np.ndarray
    ) -> Blend:
        """Solve non-negative least squares for each target."""
        roots, factors = np.sqrt(weights), []
        for scores, target in zip(held.T, truth.T, strict=True):
            scores, target = roots[:, None] * scores, roots * target
            errors = ((scores - target[:, None]) ** 2).sum(axis=0) + 1e-12
            own = (
                prior * (errors.min() / errors) ** 2
            )  # A member that is far off forfeits its prior.
            own /= own.sum()
            squares = (scores @ own - target) ** 2
            # Where a few errors are most of the loss, the series tell less than their number.
            noise = squares.sum() / max(len(target), 1)
            noise = max(noise, (squares**2).sum() / (squares.sum() + 1e-12) / _USUAL_KURTOSIS)
            pull = np.sqrt(_SHRINKAGE * noise + 1e-12)
            matrix = np.vstack([scores, pull * np.eye(len(prior))])
            factors.append(optimize.nnls(matrix, np.append(target, pull * own))[0])
        totals = np.sum(factors, axis=0) + 1e-12 * prior
        return Blend(totals / totals.sum(), np.transpose(factors), np.zeros(truth.shape[1]))
