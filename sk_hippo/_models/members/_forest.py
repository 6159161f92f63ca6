"""Extremely randomised trees on the summary features.

References
----------
P. Geurts, D. Ernst and L. Wehenkel, "Extremely randomized trees", Machine Learning 63, 2006.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sk_hippo._models._codes import RANKS
from sk_hippo._models._data import Data
from sk_hippo._models._problem import Problem
from sk_hippo._models._trees import Shape, Trees, grow
from sk_hippo._models.members._base import Member
from sk_hippo._runtime import run_chunks

_N_DEALS = 48  # Each deals the series into folds, and grows one tree without each fold.
_N_FOLDS = 6
_TRIED_SHARE = 0.25
_MOST_TRIES = 160
_MOST_SERIES = 20_000  # Per tree.
_MAX_DEPTH = 64
_FLOOR = 0.02  # Added to a share of votes before its logarithm.


def _scores(means: np.ndarray, classifies: bool) -> np.ndarray:
    return np.log(means + _FLOOR) if classifies else means


@dataclass(frozen=True)
class Forest(Member):
    """The member ``"forest"``."""

    reads_codes = True
    priors = (0.25, 0.15)

    trees: Trees
    classifies: bool
    gains: np.ndarray

    @classmethod
    def fit(cls, data: Data, problem: Problem, rng: np.random.Generator) -> tuple[Self, np.ndarray]:
        assert data.codes is not None
        codes = np.asfortranarray(data.codes[RANKS])
        targets = np.asfortranarray(problem.targets, np.float32)
        weights, weighted = problem.weights.astype(np.float32), targets * problem.weights[:, None]
        n_tries = min(int(_TRIED_SHARE * codes.shape[1]) + 1, _MOST_TRIES)
        min_leaf = 1 + min(len(codes), _MOST_SERIES) // 4000
        shape = Shape(n_tries, _MAX_DEPTH, min_leaf, 0.0, problem.classifies)
        generators, gains = rng.spawn(_N_DEALS), np.zeros((_N_DEALS, codes.shape[1]))
        deals: list[list[tuple[Trees, np.ndarray]]] = [[] for _ in generators]

        def work(deal: int) -> Iterator[None]:
            own = generators[deal]
            folds = problem.deal(_N_FOLDS, own)
            for fold in range(folds.max() + 1):
                rows = np.sort(own.permutation(np.flatnonzero(folds != fold))[:_MOST_SERIES])
                seed, out = int(own.integers(2**31)), np.flatnonzero(folds == fold)
                tree, starts = grow(codes, targets, weights, rows, out, shape, seed, gains[deal])
                totals = np.add.reduceat(problem.weights[rows], starts)[:, None]
                means = (np.add.reduceat(weighted[rows], starts) / totals).astype(np.float32)
                deals[deal].append((_with_values(tree, means, problem.classifies), out))
                yield

        run_chunks(work, range(_N_DEALS), data.n_jobs, data.verbose)
        grown, held = [pair for deal in deals for pair in deal], np.zeros(targets.shape)
        for tree, left_out in grown:
            held[left_out] += tree.predict(codes, left_out)
        trees = Trees.joined([tree for tree, _ in grown], 1 / len(grown))
        member = cls(trees, problem.classifies, gains.sum(axis=0))
        return member, _scores(held / _N_DEALS, problem.classifies)

    def predict(self, part: Data) -> np.ndarray:
        assert part.codes is not None
        return _scores(self.trees.predict(part.codes[RANKS]), self.classifies)

    def feature_gains(self) -> np.ndarray:
        return self.gains


def _with_values(tree: Trees, means: np.ndarray, classifies: bool) -> Trees:
    """Give the leaves their means. All leaves of only one class share a value."""
    if not classifies:
        return replace(tree, values=means)
    pure = (means > 0).sum(axis=1) == 1
    keys = np.where(pure, -1 - means.argmax(axis=1), np.arange(len(means)))
    _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
    tree.links[tree.splits < 0] = places[tree.links[tree.splits < 0]]
    return replace(tree, values=means[firsts])
