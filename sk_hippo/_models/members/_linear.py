"""A ridge on many random features and the static inputs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sk_hippo._models._codes import RANKS, encode, knots_of, levels_of
from sk_hippo._models._data import Data
from sk_hippo._models._problem import Problem
from sk_hippo._models._solve import MOST_DUAL, penalties, relevance, solve_dual, solve_primal
from sk_hippo._ragged import Readings
from sk_hippo._runtime import run_chunks

Features = Callable[[Readings], np.ndarray]

_MOST_PRIMAL = 4096  # Features.
_CLIP = 3.0  # Deviations. A feature that was nearly constant in training cannot take over.
_STATIC_SHARE = 0.05  # Of the kernel, for each static input,
_MOST_STATIC_SHARE = 0.5  # and for all of them.


class Block(NamedTuple):
    """Consecutive features of one kind."""

    size: int
    share: float  # Of the kernel.
    floor: float = 0.0  # This much of their mean deviation is added to each one's own.


def affordable(n_series: int, wanted: int) -> float:
    """Return the share of `wanted` features that keeps time linear and memory near 2 GB."""
    if n_series <= MOST_DUAL:
        return 1.0
    return min(max(2**29 / n_series, 512), _MOST_PRIMAL, wanted) / wanted


def _table(features: Features, part: Data, knots: np.ndarray, levels: np.ndarray) -> np.ndarray:
    table = features(part.readings)
    if not len(knots):
        return table
    codes = encode(part.statics, knots, levels)[:, 0]
    return np.hstack([table, np.where(codes > 0, codes, 128), codes == 0], dtype=np.float32)


def _standardise(table: np.ndarray, centres: np.ndarray, factors: np.ndarray) -> np.ndarray:
    table -= centres
    table *= factors
    return table.clip(-_CLIP, _CLIP, out=table)


def _solve(
    table: np.ndarray, scales: np.ndarray, problem: Problem, rows: np.ndarray, alphas: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return coefficients and intercepts for each penalty, from some rows."""
    scales = scales * relevance(table, problem, rows)
    if len(table) > MOST_DUAL:
        return solve_primal(table, scales, problem, rows, alphas)
    scaled = table[rows]
    scaled *= scales
    duals, intercepts = solve_dual(scaled @ scaled.T, problem, rows, alphas)
    coefs = np.hstack([*duals]).T.astype(np.float32) @ scaled * scales
    return coefs.reshape(len(alphas), -1, len(scales)).swapaxes(1, 2), intercepts


@dataclass(frozen=True)
class Linear:
    """The fitted ridge."""

    knots: np.ndarray  # With the next, the ranks of the static inputs.
    levels: np.ndarray
    centres: np.ndarray
    factors: np.ndarray
    coefs: np.ndarray
    intercept: np.ndarray

    @classmethod
    def fit(
        cls, features: Features, blocks: Sequence[Block], data: Data, problem: Problem
    ) -> tuple["Linear", np.ndarray]:
        """Return the ridge with the penalty that does best on held-out series, and its scores."""
        knots = knots_of(data.statics)
        levels = levels_of(knots)[RANKS, None]
        table = data.stacked(lambda part: _table(features, part, knots, levels))
        if n := len(knots):
            share = min(_STATIC_SHARE * n, _MOST_STATIC_SHARE)
            blocks = [*blocks, Block(n, share), Block(n, share / 4)]
        centres = table.mean(axis=0, dtype=float).astype(np.float32)
        table -= centres
        spreads = np.sqrt(np.einsum("np,np->p", table, table) / len(table))
        sizes = [block.size for block in blocks]
        for block, own in zip(blocks, np.split(spreads, np.cumsum(sizes[:-1])), strict=True):
            own += block.floor * own.mean() * (own > 0)
        factors = np.divide(1, spreads, out=np.zeros_like(spreads), where=spreads > 1e-6)
        _standardise(table, np.zeros_like(centres), factors)
        scales = np.sqrt([x.share / x.size for x in blocks], dtype=np.float32).repeat(sizes)

        alphas = penalties(problem)
        held = np.full((len(alphas), *problem.targets.shape), np.nan)

        def check(split: tuple[np.ndarray, np.ndarray]) -> None:
            coefs, intercepts = _solve(table, scales, problem, split[0], alphas)
            scores = table[split[1]] @ np.hstack([*coefs]).astype(np.float32, copy=False)
            held[:, split[1]] = np.split(scores, len(alphas), axis=1) + intercepts

        run_chunks(check, list(problem.splits()), None, data.verbose)
        best = problem.errors(held).argmin()
        coefs, intercepts = _solve(table, scales, problem, np.arange(len(table)), alphas[[best]])
        coefs = np.ascontiguousarray(coefs[0], float)
        return cls(knots, levels, centres, factors, coefs, intercepts[0, 0]), held[best]

    def predict(self, features: Features, part: Data) -> np.ndarray:
        """Return the scores. The sum is in float64, so that it does not depend on the batch."""
        table = _table(features, part, self.knots, self.levels)
        return _standardise(table, self.centres, self.factors) @ self.coefs + self.intercept
