"""Conformal intervals around a regressor's predictions.

A small forest learns how far above and how far below the held-out predictions the targets lay. It
reads the features, the prediction, and how much the members disagree. The errors, in units of what
that forest expected of them, then say how many such units an interval needs.

References
----------
H. Papadopoulos, A. Gammerman and V. Vovk, "Normalized nonconformity measures for regression
conformal prediction", 2008.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sk_hippo._models._codes import RANKS, encode, fit_coding
from sk_hippo._models._data import Data
from sk_hippo._models._folds import deal
from sk_hippo._models._problem import Problem
from sk_hippo._models._stack import FittedStack, Report
from sk_hippo._models._trees import Shape, Trees, pool_of
from sk_hippo._models.members import Grower
from sk_hippo._runtime import warn

_N_FOLDS, _TREES_PER_FOLD, _N_TRIES = 4, 20, 24
_MOST_PREDICTIONS = 4  # Of several targets, the forest reads the first ones.
_POOLED_SERIES = 25  # Each expected error is shrunk toward the mean as if by so many series,
_LEAST_POOLED = 0.02  # and at least by this share.


def _signs(members: np.ndarray, pooled: np.ndarray) -> np.ndarray:
    """Return the prediction, and the disagreement of the members' scores, (member, row, output)."""
    return np.column_stack([pooled[:, :_MOST_PREDICTIONS], members.std(axis=0).mean(axis=1)])


@dataclass(frozen=True)
class Intervals:
    """All is in standardised targets."""

    columns: np.ndarray  # The codes that the forest reads, before those of `_signs`.
    knots: np.ndarray
    levels: np.ndarray
    trees: Trees  # They give the mean squared errors below, and then above, for each target.
    floors: np.ndarray  # Added to those.
    ratios: np.ndarray  # (row, target): the held-out errors in their units, sorted.
    shares: np.ndarray  # The weight of the errors up to each.

    @classmethod
    def fit(cls, stack: FittedStack, report: Report, data: Data, problem: Problem) -> "Intervals":
        """Learn from the held-out errors."""
        rows, rng = report.rows, np.random.default_rng([problem.seed, 2])
        errors, weights = problem.truth[rows] - report.pooled, problem.weights[rows]
        knots, levels = fit_coding(signs := _signs(report.held, report.pooled))
        codes, columns = (
            encode(signs, knots, levels := levels[RANKS, None])[0],
            np.empty(0, np.int64),
        )
        if stack.coder is not None:
            columns = stack.coder.places
            codes = np.hstack([data.table.codes[RANKS][rows][:, columns], codes])
        # One wild error must not decide where the trees split.
        sizes = np.minimum(np.abs(errors), np.quantile(np.abs(errors), 0.98, axis=0))
        squares = np.hstack([sizes**2 * (errors < 0), sizes**2 * (errors > 0)])
        mean = np.average(squares, axis=0, weights=weights)
        mean = (mean + np.roll(mean, errors.shape[1]) / 4) / 1.25 + 1e-24
        floors = mean * max(_POOLED_SERIES / len(rows), _LEAST_POOLED)

        grower = Grower(codes, squares, weights)
        pool = pool_of(codes.shape[1], np.arange(len(columns), codes.shape[1]), 0.3)
        shape = Shape(pool, _N_TRIES, 12, max(int(len(rows) ** 0.5 / 2), 8), 0.0)
        groups = np.unique(problem.groups[rows], return_inverse=True)[1]
        splits = deal(_N_FOLDS, np.zeros(len(rows), np.int64), groups, rng)
        splits = splits if len(splits) > 1 else [(np.arange(len(rows)),) * 2]
        generators, grown = rng.spawn(len(splits)), [[] for _ in splits]  # type: ignore[var-annotated]

        def grow(k: int) -> Iterator[None]:
            split = splits[k][0], np.empty(0, np.int64)
            for _ in range(_TREES_PER_FOLD):
                grown[k].append(grower.tree(split, shape, False, generators[k], np.empty(0)))
                yield

        data.work.run(grow, range(len(splits)))
        expected = np.empty(squares.shape)
        for (_, test), trees in zip(splits, grown, strict=True):
            expected[test] = grower.joined(trees).predict(grower.codes, test)
        below, above = np.split(np.sqrt(expected + floors), 2, axis=1)
        ratios = np.maximum(-errors / below, errors / above)
        shares = weights[ratios.argsort(axis=0)].cumsum(axis=0) / weights.sum()
        forest = grower.joined([tree for own in grown for tree in own])
        ratios, shares = np.sort(ratios, axis=0).astype(np.float32), shares.astype(np.float32)
        return cls(columns, knots, levels, forest, floors, ratios, shares)

    def around(self, stack: FittedStack, data: Data, coverage: float) -> list[np.ndarray]:
        """Return the lower ends, the pooled scores and the upper ends, each as (series, target)."""
        members = stack.member_scores(data)
        pooled = stack.blend.apply(members)
        codes = encode(_signs(members, pooled), self.knots, self.levels)[0]
        if (coder := stack.coder) is not None:
            read = data.stacked(lambda part: coder.table(part).codes[RANKS][:, self.columns], 8192)
            codes = np.hstack([read, codes])
        # The errors are those of fits on fewer series, which is margin enough for one more error.
        places = (self.shares < coverage - 1e-7).sum(axis=0)
        if coverage > 1 - 1 / (len(self.ratios) + 1):
            warn(
                f"coverage={coverage} needs more than the {len(self.ratios)} series that fit held "
                "out, so these intervals only reach as far as their largest error and may cover "
                "less. Ask for less, or fit on more series."
            )
        units = self.ratios[places.clip(0, len(self.ratios) - 1), np.arange(len(places))]
        below, above = np.split(np.sqrt(self.trees.predict(codes) + self.floors), 2, axis=1)
        return [pooled - units * below, pooled, pooled + units * above]
