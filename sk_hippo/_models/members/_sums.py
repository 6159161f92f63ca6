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
_WILD = 50  # Times the next largest sum.
_CASES_PER_MISTAKE = 100


def _finite(sums: np.ndarray) -> np.ndarray:
    return np.nan_to_num(sums).clip(-_LARGEST, _LARGEST)


def _mistyped(sums: np.ndarray, responses: np.ndarray) -> np.ndarray:
    """Say which few cases have a sum far beyond all others, and no such target to go with it."""
    sizes, count = np.abs(sums), len(sums) // _CASES_PER_MISTAKE + 1
    ordered = np.sort(sizes, axis=0)
    below, above = ordered[-count - 1 : -1], ordered[-count:]
    is_common = ordered[-min(count + 10, len(sums))] > 0  # Among a few, any gap is chance.
    limits = np.where(is_common & (above > _WILD * below), below, np.inf).min(axis=0)
    wild = (sizes > limits).any(axis=1)
    return wild & (np.abs(responses) <= np.abs(responses[~wild]).max(axis=0, initial=0)).all(axis=1)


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
        wild = _mistyped(sums, problem.responses)
        sums[wild] = np.median(sums, axis=0)
        spreads = sums.std(axis=0)
        scales = np.divide(1, spreads, out=np.zeros(len(spreads)), where=spreads > 0)

        def fits(rows: np.ndarray, alphas: np.ndarray) -> Iterator[FittedSums]:
            rows = rows if wild[rows].all() else rows[~wild[rows]]
            for coefs, intercept in descend(sums[rows] * scales, problem, rows, alphas, data.work):
                yield FittedSums(coefs * scales[:, None], intercept)

        def predict(split: Split, alphas: np.ndarray) -> np.ndarray:
            return np.array(
                [sums[split[1]] @ x.coefs + x.intercept for x in fits(split[0], alphas)]
            )

        alpha, held = tune(predict, np.array(self.penalties), problem.loss, problem, data.work)
        return Checked(held, lambda work: next(fits(np.arange(len(problem)), alpha)))
