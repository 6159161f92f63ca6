"""A ridge on the sparse counts of every kind of event, weighed by their rarity.

With very many cases, parts of them are fitted apart and averaged, which keeps the time linear.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sk_hippo._event_features import KindCounts
from sk_hippo._events import Events
from sk_hippo._models._data import Data
from sk_hippo._models._problem import Problem, Split
from sk_hippo._models._work import Work
from sk_hippo._models.members._base import Checked, Fitted, Member
from sk_hippo._models.members._least_squares import solve_dual, tune

_DENSE_SHARE = 0.04  # A column that so many of the cases have is multiplied faster as a dense one.


def _table(counts: Sequence[KindCounts | None], logs: Sequence[Events]) -> sparse.csr_matrix:
    parts = [x.transform(log) for x, log in zip(counts, logs, strict=True) if x is not None]
    return sparse.hstack([sparse.csr_matrix((logs[0].n_series, 1), dtype="f4"), *parts], "csr")


def _products(table: sparse.csr_matrix) -> np.ndarray:
    """Return the inner products of the rows."""
    common = np.bincount(table.indices, minlength=table.shape[1]) > _DENSE_SHARE * table.shape[0]
    dense, rare = table[:, common].toarray(), table[:, ~common]
    products = dense @ dense.T
    products += (rare @ rare.T).toarray()
    return products


@dataclass(frozen=True)
class FittedKinds(Fitted):
    """The fitted ridge."""

    counts: list[KindCounts | None]  # Of each log that has kinds.
    coefs: np.ndarray
    intercept: np.ndarray

    def predict(self, part: Data) -> np.ndarray:
        table = _table(self.counts, part.inputs.events)
        columns, places = np.unique(table.indices, return_inverse=True)
        table = sparse.csr_matrix((table.data, places, table.indptr), (len(part), len(columns)))
        return table @ self.coefs[columns].astype(float) + self.intercept


@dataclass(frozen=True)
class Kinds(Member):
    """The member ``"kinds"``."""

    reads_table = False
    needs = "events"
    priors = (0.15, 0.15)

    penalties: tuple[float, ...] = (0.03, 0.3, 2.0, 10.0, 60.0)
    cases_per_part: int = 2048  # The final fit has parts of twice the size.
    most_parts: int = 32

    def suits(self, data: Data, problem: Problem, shaped: bool) -> bool:
        return any(log.kind_names and log.sizes().any() for log in data.inputs.events)

    def check(self, data: Data, problem: Problem, rng: np.random.Generator) -> Checked:
        logs = data.inputs.events
        counts = [KindCounts.fit(x) if x.kind_names and x.sizes().any() else None for x in logs]
        table = _table(counts, logs)

        def fit(rows: np.ndarray, alphas: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
            rows = problem.some(rows, size * self.most_parts)
            rows = np.random.default_rng(problem.seed).permutation(rows)
            duals, intercepts = [], []
            for first in range(0, len(rows), size):
                own = rows[first : first + size]
                weights, intercept = solve_dual(_products(table[own]), problem, own, alphas)
                duals.append(np.hstack([*weights], dtype=np.float32) * (len(own) / len(rows)))
                intercepts.append(intercept * (len(own) / len(rows)))
                data.work.check()
            return table[rows].T @ np.vstack(duals), np.sum(intercepts, axis=0)

        def predict(split: Split, alphas: np.ndarray) -> np.ndarray:
            coefs, intercepts = fit(split[0], alphas, self.cases_per_part)
            return np.split(table[split[1]] @ coefs, len(alphas), axis=1) + intercepts

        def finish(work: Work) -> Fitted:
            coefs, intercepts = fit(np.arange(len(problem)), alpha, 2 * self.cases_per_part)
            return FittedKinds(counts, coefs, intercepts[0, 0])

        alpha, held = tune(predict, np.array(self.penalties), problem.errors, problem, data.work)
        return Checked(held, finish)
