"""Gradient-boosted trees with random cuts, on the summary features.

One run leaves out each fold. All stop where their held-out loss together is least, and the member
is their mean. A tree serves all classes or targets at once. This is done on all features and on the
plain ones alone; the member keeps whichever does better, or both.

References
----------
J. H. Friedman, "Stochastic gradient boosting", Computational Statistics & Data Analysis 38, 2002.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from sk_hippo._models._codes import RANKS
from sk_hippo._models._data import Data
from sk_hippo._models._problem import N_FOLDS, Problem
from sk_hippo._models._trees import Shape, Trees, grow
from sk_hippo._models.members._base import Member
from sk_hippo._runtime import run_chunks

_ROUNDS_PER_STAGE = 10  # The loss is checked after each stage.
_PATIENCE = 4  # Stages.
_LEAST_GAIN = 1e-4  # In a series' mean loss.
_RATE, _MOST_STAGES = 0.04, 80
_MANY_CLASSES_RATE, _MANY_CLASSES_STAGES = 0.15, 20  # Their trees cost more.
_TRIED_SHARE = 0.3
_FEWEST_TRIES, _MOST_TRIES = 8, 120
_ROW_SHARE = 0.6
_MOST_SERIES = 20_000  # Per tree.
_PENALTY = 2.0
_MOST_STEP = 4.0


class _Run:
    """Boosting on all folds but one."""

    def __init__(
        self, codes: np.ndarray, problem: Problem, left_out: np.ndarray, rng: np.random.Generator
    ) -> None:
        self.codes, self.problem, self.rng = codes, problem, rng
        self.train, self.held = np.flatnonzero(~left_out), np.flatnonzero(left_out)
        self.trees: list[Trees] = []
        self.gains = np.zeros(codes.shape[1])
        mean, n = problem.mean(self.train), len(self.train)
        self.start = np.log(mean + 0.5 / n) if problem.classifies else mean
        self.scores = np.tile(self.start, (len(codes), 1))
        self.targets = np.zeros(self.scores.shape, np.float32, order="F")
        self.weights = np.zeros(len(codes), np.float32)
        n_tries = int(np.clip(_TRIED_SHARE * codes.shape[1], _FEWEST_TRIES, _MOST_TRIES))
        depth = int(np.clip(np.log2(n) / 2, 3, 8)) + (len(mean) > 2)
        self.shape = Shape(n_tries, depth, int(np.sqrt(n) / 4) + 1, _PENALTY, False)

    def step(self, rate: float) -> None:
        """Add one tree, whose leaves take a Newton step."""
        size = min(int(_ROW_SHARE * len(self.train)) + 1, _MOST_SERIES)
        rows = np.sort(self.rng.permutation(self.train)[:size])
        residuals, curvatures = self._derivatives()
        scale = curvatures.mean(axis=1, keepdims=True) * max(residuals.shape[1] / 2, 1)
        self.targets[:], self.weights[:] = residuals / scale, scale[:, 0]
        arrays = self.codes, self.targets, self.weights, rows, self.held
        tree, starts = grow(*arrays, self.shape, int(self.rng.integers(2**31)), self.gains)
        steps = np.add.reduceat(residuals[rows], starts)
        steps /= np.add.reduceat(curvatures[rows], starts) + _PENALTY
        if self.problem.classifies:  # With two classes, each of the two scores takes half.
            steps = steps.clip(-_MOST_STEP, _MOST_STEP) * (1 - 1 / steps.shape[1])
        self.trees.append(replace(tree, values=(rate * steps).astype(np.float32)))
        self.scores += self.trees[-1].predict(self.codes)

    def _derivatives(self) -> tuple[np.ndarray, np.ndarray]:
        targets, weights = self.problem.targets, self.problem.weights[:, None]
        if not self.problem.classifies:
            return weights * (targets - self.scores), weights
        shares = special.softmax(np.asfortranarray(self.scores), axis=1)
        return weights * (targets - shares), weights * (shares * (1 - shares) + 1e-6)


def _loss(held: np.ndarray, problem: Problem) -> float:
    if not problem.classifies:
        return float(problem.errors(held))
    return -float(problem.weights @ (problem.targets * special.log_softmax(held, 1)).sum(axis=1))


class _Fit(NamedTuple):
    trees: Trees
    start: np.ndarray
    gains: np.ndarray
    held: np.ndarray


def _boost(data: Data, columns: np.ndarray, problem: Problem, rng: np.random.Generator) -> _Fit:
    """Boost on some columns of the codes, and return a fit that reads all of them."""
    assert data.codes is not None
    codes, folds = np.asfortranarray(data.codes[RANKS][:, columns]), problem.folds % N_FOLDS
    generators = rng.spawn(folds.max() + 1)
    runs = [_Run(codes, problem, folds == fold, own) for fold, own in enumerate(generators)]
    many = problem.classifies and problem.targets.shape[1] > 2
    rate, n_stages = (_MANY_CLASSES_RATE, _MANY_CLASSES_STAGES) if many else (_RATE, _MOST_STAGES)
    best_loss, best_stage = np.inf, 0
    held, gains = np.empty(problem.targets.shape), np.zeros(data.codes.shape[2])

    def advance(run: _Run) -> Iterator[None]:
        for _ in range(_ROUNDS_PER_STAGE):
            run.step(rate)
            yield

    def stage(number: int) -> None:
        nonlocal best_loss, best_stage
        if number > best_stage + _PATIENCE:
            return
        run_chunks(advance, runs, data.n_jobs)
        scores = np.array([run.scores for run in runs])[folds, np.arange(len(folds))]
        if (loss := _loss(scores, problem)) < best_loss - _LEAST_GAIN * len(folds):
            best_loss, best_stage = loss, number
            held[:], gains[columns] = scores, sum(run.gains for run in runs)

    run_chunks(stage, range(1, n_stages + 1), None, data.verbose)
    kept = [tree for run in runs for tree in run.trees[: best_stage * _ROUNDS_PER_STAGE]]
    trees = Trees.joined(kept, 1 / len(runs))
    splits = np.where(trees.splits < 0, -1, 2 * columns[trees.splits // 2] + trees.splits % 2)
    trees = replace(trees, n_features=len(gains), splits=splits.astype(np.int32))
    return _Fit(trees, np.mean([run.start for run in runs], axis=0), gains, held)


@dataclass(frozen=True)
class Boosting(Member):
    """The member ``"boosting"``."""

    reads_codes = True
    priors = (0.2, 0.05)
    fewest_series = 100

    trees: Trees
    start: np.ndarray
    gains: np.ndarray

    @classmethod
    def fit(cls, data: Data, problem: Problem, rng: np.random.Generator) -> tuple[Self, np.ndarray]:
        assert data.codes is not None
        assert data.plain is not None
        whole = _boost(data, np.arange(data.codes.shape[2]), problem, rng)
        plain = _boost(data, data.plain, problem, rng)
        options = [[whole], [plain], [whole, plain]]
        helds = [np.mean([fit.held for fit in fits], axis=0) for fits in options]
        best = np.argmin([_loss(held, problem) for held in helds])
        trees, starts, gains, _ = zip(*options[best], strict=True)
        joined = Trees.joined(trees, 1 / len(trees))
        return cls(joined, np.mean(starts, axis=0), np.sum(gains, axis=0)), helds[best]

    def predict(self, part: Data) -> np.ndarray:
        assert part.codes is not None
        return self.start + self.trees.predict(part.codes[RANKS])

    def feature_gains(self) -> np.ndarray:
        return self.gains
