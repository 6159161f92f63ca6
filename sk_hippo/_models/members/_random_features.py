"""A ridge on many random features of the curves, and on the static inputs."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple, Protocol

import numpy as np

from sk_hippo._models._codes import RANKS, encode, fit_coding
from sk_hippo._models._data import Data
from sk_hippo._models._problem import Problem, Split
from sk_hippo._models._work import Work
from sk_hippo._models.members._base import Checked, Fitted, Member
from sk_hippo._models.members._least_squares import penalties, relevance, solve, tune
from sk_hippo._ragged import Readings

_CLIP = 3.0  # Deviations. A feature that was nearly constant in training cannot take over.
_STATIC_SHARE = 0.05  # Of the kernel, for each static input,
_MOST_STATIC_SHARE = 0.5  # and for all of them.
_PRODUCTS_PER_SERIES = 6_000_000  # In the matrix to factorise, which keeps the time linear.
_MOST_NUMBERS = 2**28
_FEWEST_READINGS = 8  # In a series' longest channel. Fewer have no local shapes.


class Block(NamedTuple):
    """Consecutive features of one kind."""

    size: int
    share: float  # Of the kernel.
    floor: float = 0.0  # This much of their mean deviation is added to each one's own.


class Extractor(Protocol):
    """The fitted random features of one column of series."""

    def features(self, readings: Readings) -> np.ndarray:
        """Return them as float32."""


def _table(
    extractors: list[Extractor], knots: np.ndarray, levels: np.ndarray, part: Data
) -> np.ndarray:
    pairs = zip(extractors, part.inputs.series, strict=True)
    tables = [extractor.features(view.whole().clipped()) for extractor, view in pairs]
    if len(knots):
        codes = encode(part.statics, knots, levels)[0]
        tables += [np.where(codes > 0, codes, 128), codes == 0]
    return tables[0] if len(tables) == 1 else np.hstack(tables, dtype=np.float32)


@dataclass(frozen=True)
class FittedRandomFeatures(Fitted):
    """The fitted ridge."""

    extractors: list[Extractor]
    knots: np.ndarray  # With the next, the ranks of the static inputs.
    levels: np.ndarray
    centres: np.ndarray
    factors: np.ndarray
    coefs: np.ndarray
    intercept: np.ndarray

    @cached_property
    def _coefs(self) -> np.ndarray:
        """The sum is in float64, so that it does not depend on the batch."""
        return np.ascontiguousarray(self.coefs, float)

    def predict(self, part: Data) -> np.ndarray:
        table = _table(self.extractors, self.knots, self.levels, part)
        table -= self.centres
        table *= self.factors
        return table.clip(-_CLIP, _CLIP, out=table) @ self._coefs + self.intercept


class RandomFeatures(Member):
    """A subclass draws the features."""

    reads_table = False
    needs = "series"
    is_costly = True

    @abstractmethod
    def draw(
        self, sample: Readings, most: float, rng: np.random.Generator
    ) -> tuple[Extractor, list[Block]]:
        """Return at `most` so many features for series like these, and their blocks."""

    def suits(self, data: Data, problem: Problem, shaped: bool) -> bool:
        longest = [
            x.whole().counts().max(axis=1) for x in data.inputs.take(problem.order[:64]).series
        ]
        return bool(np.max(longest, axis=0).mean() >= _FEWEST_READINGS)

    def check(self, data: Data, problem: Problem, rng: np.random.Generator) -> Checked:
        n_series = len(data)
        most = max(_PRODUCTS_PER_SERIES / n_series, _PRODUCTS_PER_SERIES**0.5)
        most = min(most, max(_MOST_NUMBERS / n_series, 512)) / len(data.inputs.series)
        drawn = [self.draw(x.whole().clipped(), most, rng) for x in data.sample(256, rng).series]
        extractors = [extractor for extractor, _ in drawn]
        blocks = [x._replace(share=x.share / len(drawn)) for _, own in drawn for x in own]
        knots, levels = fit_coding(data.statics)
        levels = levels[RANKS, None]
        if n := len(knots):
            share = min(_STATIC_SHARE * n, _MOST_STATIC_SHARE)
            blocks += [Block(n, share), Block(n, share / 4)]
        sizes = [block.size for block in blocks]
        table = data.stacked(partial(_table, extractors, knots, levels), sum(sizes))
        centres = table.mean(axis=0, dtype=float).astype(np.float32)
        table -= centres
        spreads = np.sqrt(np.einsum("np,np->p", table, table) / len(table))
        for block, own in zip(blocks, np.split(spreads, np.cumsum(sizes[:-1])), strict=True):
            own += block.floor * own.mean() * (own > 0)
        factors = np.divide(1, spreads, out=np.zeros_like(spreads), where=spreads > 1e-6)
        table *= factors
        table.clip(-_CLIP, _CLIP, out=table)
        scales = np.sqrt([x.share / x.size for x in blocks], dtype=np.float32).repeat(sizes)

        def fit(rows: np.ndarray, alphas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            features = table[rows]
            features *= (own := scales * relevance(features, problem, rows))
            coefs, intercepts = solve(features, problem, rows, alphas, data.work)
            return (coefs * own[:, None]).astype(np.float32, copy=False), intercepts

        def predict(split: Split, alphas: np.ndarray) -> np.ndarray:
            coefs, intercepts = fit(split[0], alphas)
            return np.split(table[split[1]] @ np.hstack([*coefs]), len(alphas), 1) + intercepts

        def finish(work: Work) -> Fitted:
            coefs, intercepts = fit(np.arange(n_series), alpha)
            fitted = centres, factors, coefs[0], intercepts[0, 0]
            return FittedRandomFeatures(extractors, knots, levels, *fitted)

        alpha, held = tune(predict, penalties(problem), problem.errors, problem, data.work)
        return Checked(held, finish)
