"""A linear model on the events' counts and sums as they are.

Future totals are close to linear in past ones, also beyond the largest that `fit` has seen.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sk_hippo._models._data import Data
from sk_hippo._models._problem import Problem, Split
from sk_hippo._models.members._base import Checked, Fitted, Member
from sk_hippo._models.members._least_squares import tune
from sk_hippo._models.members._linear import descend

_LARGEST = 1e100


def _finite(sums: np.ndarray) -> np.ndarray:
    return np.nan_to_num(sums).clip(-_LARGEST, _LARGEST)


@dataclass(frozen=True)
class FittedSums(Fitted):
    """The fitted model."""

    extrapolates = True

    coefs: np.ndarray
    intercept: np.ndarray

    def predict(self, part: Data) -> np.ndarray:
        return _finite(part.table.sums) @ self.coefs + self.intercept


@dataclass(frozen=True)
class Sums(Member):
    """The member ``"sums"``."""

    needs = "events"
    priors = (0.1, 0.1)

    penalties: tuple[float, ...] = (100.0, 10.0, 1.0, 0.1, 0.01)

    def suits(self, data: Data, problem: Problem, shaped: bool) -> bool:
        return problem.task.adds_up

    def check(self, data: Data, problem: Problem, rng: np.random.Generator) -> Checked:
        sums = _finite(data.table.sums)
        spreads = sums.std(axis=0)
        scales = np.divide(1, spreads, out=np.zeros(len(spreads)), where=spreads > 0)

        def fits(rows: np.ndarray, alphas: np.ndarray) -> Iterator[FittedSums]:
            for coefs, intercept in descend(sums[rows] * scales, problem, rows, alphas, data.work):
                yield FittedSums(coefs * scales[:, None], intercept)

        def predict(split: Split, alphas: np.ndarray) -> np.ndarray:
            return np.array(
                [sums[split[1]] @ x.coefs + x.intercept for x in fits(split[0], alphas)]
            )

        alpha, held = tune(predict, np.array(self.penalties), problem.loss, problem, data.work)
        return Checked(held, lambda work: next(fits(np.arange(len(problem)), alpha)))
