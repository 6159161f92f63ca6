"""Weigh and calibrate the members by their held-out predictions."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from sk_hippo._models._problem import Problem

# These are worth so many series, and so decide only where series are few.
_PULL = 10.0  # Of the weights toward their prior.
_STACK_PULL = 80.0  # The same in least squares, where one outlier can mislead more.
_BIAS_PULL = 4.0  # Of the classes' offsets toward zero.
_DOUBT = 0.5  # Labels taken as unknown, so that no member that makes no error becomes certain.
_MOST_SHARPNESS = 60.0


def _checked(held: np.ndarray, problem: Problem) -> np.ndarray:
    """Return the rows that all members held out, but not those whose class they then never saw."""
    usable = ~np.isnan(held).any(axis=(0, 2))
    if problem.classifies:
        labels = problem.targets.argmax(axis=1)
        pairs = np.unique(np.column_stack([labels, problem.folds]), axis=0)
        usable &= (np.bincount(pairs[:, 0], minlength=labels.max() + 1) > 1)[labels]
    return np.flatnonzero(usable)


def _fit_softmax(
    scores: np.ndarray, truth: np.ndarray, prior: np.ndarray, pull: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the weights of `scores`, (member, row, class), and offsets with the least log loss."""
    n_members, totals = len(scores), truth.sum(axis=1, keepdims=True)

    def loss(x: np.ndarray) -> tuple[float, np.ndarray]:
        away, offsets = x[:n_members] - prior, x[n_members:]
        logs = special.log_softmax(np.tensordot(x[:n_members], scores, 1) + offsets, axis=1)
        errors = totals * np.exp(logs) - truth
        value = pull * away @ away + _BIAS_PULL * offsets @ offsets - (truth * logs).sum()
        slopes = np.tensordot(scores, errors) + 2 * pull * away
        return value, np.append(slopes, errors.sum(axis=0) + 2 * _BIAS_PULL * offsets)

    bounds = [(0.02 * x, _MOST_SHARPNESS) for x in prior] + [(None, None)] * truth.shape[1]
    start = np.append(prior, np.zeros(truth.shape[1]))
    best = optimize.minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds).x
    return best[:n_members], best[n_members:]


@dataclass(frozen=True)
class Pool:
    """A weighted sum of the members' log-probabilities."""

    shares: np.ndarray  # Of each member; they sum to 1.
    factors: np.ndarray  # Of each member's raw scores.
    offsets: np.ndarray  # Of each class.

    @classmethod
    def fit(cls, held: np.ndarray, problem: Problem, prior: np.ndarray) -> "Pool":
        """Calibrate each member's scores, (member, row, class), and then weigh them."""
        rows = _checked(held, problem)
        held, doubt = held[:, rows], _DOUBT / max(len(rows), 1)
        truth = problem.targets[rows] * (1 - doubt) + doubt / problem.targets.shape[1]
        truth *= problem.weights[rows, None]
        alone = [_fit_softmax(scores[None], truth, np.array([2.0]), 0.002) for scores in held]
        sharpness, offsets = (np.array(part) for part in zip(*alone, strict=True))
        calibrated = sharpness[:, None] * held + offsets[:, None]
        weights, extra = _fit_softmax(calibrated, truth, prior, _PULL if len(held) > 1 else 1e4)
        return cls(weights / weights.sum(), weights * sharpness[:, 0], weights @ offsets + extra)

    def apply(self, scores: np.ndarray) -> np.ndarray:
        """Return the probabilities."""
        return special.softmax(np.tensordot(self.factors, scores, 1) + self.offsets, axis=1)


@dataclass(frozen=True)
class Stack:
    """For each target, a weighted sum of the members' departures from its mean."""

    shares: np.ndarray  # Of each member, over all targets; they sum to 1.
    factors: np.ndarray  # (member, target)

    @classmethod
    def fit(cls, held: np.ndarray, problem: Problem, prior: np.ndarray) -> "Stack":
        """Solve non-negative least squares on predictions, (member, row, target)."""
        rows = _checked(held, problem)
        roots, factors = np.sqrt(problem.weights[rows]), []
        for scores, target in zip(held[:, rows].T, problem.targets[rows].T, strict=True):
            noise = np.mean((roots * (scores @ prior - target)) ** 2)
            pull = np.sqrt(_STACK_PULL * noise + 1e-12)
            matrix = np.vstack([roots[:, None] * scores, pull * np.eye(len(prior))])
            factors.append(optimize.nnls(matrix, np.append(roots * target, pull * prior))[0])
        totals = np.sum(factors, axis=0) + 1e-12 * prior
        return cls(totals / totals.sum(), np.transpose(factors))

    def apply(self, scores: np.ndarray) -> np.ndarray:
        """Return the standardised targets."""
        return np.einsum("mt,mnt->nt", self.factors, scores)
