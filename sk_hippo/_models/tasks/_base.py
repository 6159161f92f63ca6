"""What a task is."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import optimize

# Shrinkage is worth so many series, and so decides only where series are few.
_WEIGHT_SHRINKAGE = 10.0  # Of the members' weights toward their prior.
_OFFSET_SHRINKAGE = 4.0  # Of the offsets toward zero.
_MOST_SHARPNESS = 60.0


@dataclass(frozen=True)
class Blend:
    """For each output, a weighted sum of the members' scores."""

    shares: np.ndarray  # Of each member; they sum to 1.
    factors: np.ndarray  # (member, output)
    offsets: np.ndarray  # (output,)

    def apply(self, scores: np.ndarray) -> np.ndarray:
        """Pool scores that are (member, row, output)."""
        return np.einsum("mk,mnk->nk", self.factors, scores) + self.offsets


class Task(ABC):
    """A kind of target, with what `fit` has learnt of y.

    Members give *scores*, as (row, output), on the scale on which the loss is convex: log-odds,
    standardised numbers or log hazard ratios. `truth` is y as `encode` gives it, a row per series.
    """

    has_shares: ClassVar[bool] = False  # Whether the responses are shares that sum to 1.
    favours_shapes: ClassVar[bool] = False  # Whether local shapes usually tell most in even series.
    adds_up: ClassVar[bool] = False  # Whether targets may well be linear in past totals.
    n_penalties: ClassVar[int] = 6  # How finely to search them.

    @abstractmethod
    def encode(self, y: Any) -> np.ndarray:
        """Return the truth of checked targets."""

    @abstractmethod
    def strata(self, truth: np.ndarray) -> np.ndarray:
        """Return a number from 0 for each row; every fold gets its share of each."""

    @abstractmethod
    def losses(self, scores: np.ndarray, truth: np.ndarray) -> np.ndarray:
        """Return the loss of each row."""

    @abstractmethod
    def derivatives(self, scores: np.ndarray, truth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the losses' negative gradients, and curvatures that make Newton's step safe."""

    @abstractmethod
    def start(self, truth: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return the best constant scores."""

    @abstractmethod
    def score(self, scores: np.ndarray, truth: np.ndarray, weights: np.ndarray) -> float:
        """Return what the estimator's `score` would."""

    @abstractmethod
    def scores_of(self, estimator: Any, X: Any) -> np.ndarray:
        """Return the predictions of a user's fitted estimator as scores."""

    def responses(self, truth: np.ndarray) -> np.ndarray:
        """Return what members fit that know only least squares."""
        return truth

    def from_means(self, means: np.ndarray) -> np.ndarray:
        """Return the scores for means of the responses, such as a forest gives."""
        return means

    def is_fair(self, truth: np.ndarray, train: np.ndarray, test: np.ndarray) -> np.ndarray:
        """Say which `test` rows could be got right by learning from the `train` rows."""
        return np.ones(len(test), bool)

    def calibrate(self, scores: np.ndarray, truth: np.ndarray, weights: np.ndarray) -> Blend:
        """Return the scale and the offsets that suit one member's held-out scores."""
        sharpness, offsets = self._weigh(scores[None], truth, weights, np.array([2.0]), 0.002)
        return Blend(np.ones(1), np.full((1, len(offsets)), sharpness[0]), offsets)

    def blend(
        self, held: np.ndarray, truth: np.ndarray, weights: np.ndarray, prior: np.ndarray
    ) -> Blend:
        """Weigh calibrated held-out scores, (member, row, output)."""
        shrinkage = _WEIGHT_SHRINKAGE if len(held) > 1 else 1e4
        factors, offsets = self._weigh(held, truth, weights, prior, shrinkage)
        return Blend(factors / factors.sum(), np.outer(factors, np.ones(len(offsets))), offsets)

    def _smoothed(self, truth: np.ndarray) -> np.ndarray:
        """Return a truth that keeps a member that makes no error from becoming certain."""
        return truth

    def _weigh(
        self,
        scores: np.ndarray,
        truth: np.ndarray,
        weights: np.ndarray,
        prior: np.ndarray,
        shrinkage: float,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the best factors of `scores`, (member, row, output), and offsets."""
        n_members, truth = len(scores), self._smoothed(truth)
        # Centred scores keep the factors apart from the offsets, which saves most iterations.
        centres = scores.mean(axis=1) if len(truth) else np.zeros(scores.shape[::2])
        flat = (scores - centres[:, None]).reshape(n_members, -1)

        def loss(x: np.ndarray) -> tuple[float, np.ndarray]:
            factors, shifts = x[:n_members], x[n_members:]
            away, offsets = factors - prior, shifts - factors @ centres
            pooled = (factors @ flat).reshape(scores.shape[1:]) + shifts
            value = shrinkage * away @ away + _OFFSET_SHRINKAGE * offsets @ offsets
            errors = -weights[:, None] * self.derivatives(pooled, truth)[0]
            pull = 2 * _OFFSET_SHRINKAGE * offsets
            slopes = flat @ errors.ravel() + 2 * shrinkage * away - centres @ pull
            value += weights @ self.losses(pooled, truth)
            return value, np.append(slopes, errors.sum(axis=0) + pull)

        bounds = [(0.02 * x, _MOST_SHARPNESS) for x in prior] + [(None, None)] * scores.shape[2]
        start, options = np.append(prior, prior @ centres), {"ftol": 1e-6}
        best = optimize.minimize(
            loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        ).x
        return best[:n_members], best[n_members:] - best[:n_members] @ centres
