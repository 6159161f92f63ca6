"""A ridge with a radial kernel on the named features.

With very many series, parts of them are fitted apart and averaged, which keeps the time linear.

References
----------
Y. Zhang, J. Duchi and M. Wainwright, "Divide and conquer kernel ridge regression", JMLR 16, 2015.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sk_hippo._models._codes import RANKS, VALUES, centred, means_of
from sk_hippo._models._data import Data, Table
from sk_hippo._models._problem import Problem, Split
from sk_hippo._models._work import Work
from sk_hippo._models.members._base import Checked, Fitted, Member
from sk_hippo._models.members._least_squares import penalties, relevance, solve_dual, tune
from sk_hippo._models.members._length_scales import length_scales


class Source(NamedTuple):
    """Which codes, and the kernels exp(−γ (d² / its mean)^power) to try on them, as (γ, power)."""

    coding: int
    only_basic: bool
    kernels: tuple[tuple[float, float], ...]
    is_learnt: bool = False  # Whether each feature's scale is learnt, or else its relevance.


def _distances(points: np.ndarray, support: np.ndarray, norms: Any = None) -> np.ndarray:
    squares = points @ support.T
    squares *= -2
    squares += np.einsum("np,np->n", points, points)[:, None]
    squares += np.einsum("np,np->n", support, support) if norms is None else norms
    return np.maximum(squares, 0, out=squares)


def _kernel(squares: np.ndarray, gamma: float, power: float) -> np.ndarray:
    """Return the kernel, shifted and scaled to be 0 at the typical distance and 1 at none."""
    # The small constant hides the rounding of distances near zero, which a root would magnify.
    matrix = (squares if power == 1 else np.sqrt(squares + 1e-4)) * -gamma
    np.exp(matrix, out=matrix)
    matrix -= float(np.exp(-gamma))
    matrix /= float(-np.expm1(-gamma))
    return matrix


@dataclass(frozen=True)
class FittedKernelRidge(Fitted):
    """The fitted ridge."""

    coding: int
    kernel: tuple[float, float]
    columns: np.ndarray
    means: np.ndarray
    scales: np.ndarray
    support: np.ndarray  # The training series' codes or, as floats, their points.
    duals: np.ndarray  # (penalty, series, output)
    intercept: np.ndarray

    def _points(self, codes: np.ndarray, dtype: type) -> np.ndarray:
        if codes.dtype != np.uint8:
            return codes
        points = centred(codes, self.means.astype(dtype))
        points *= self.scales
        return points

    @cached_property
    def _support(self) -> np.ndarray:
        return self._points(self.support, float)

    @cached_property
    def _norms(self) -> np.ndarray:
        return np.einsum("np,np->n", self._support, self._support)

    def scores(self, codes: np.ndarray, exact: bool) -> np.ndarray:
        """Return them for each penalty; if `exact`, so that they do not depend on the batch."""
        points = self._points(codes[self.coding][:, self.columns], float if exact else np.float32)
        support = self._support if exact else self._points(self.support, np.float32)
        matrix = _kernel(_distances(points, support, self._norms if exact else None), *self.kernel)
        flat = matrix @ np.hstack([*self.duals], dtype=matrix.dtype)
        return np.split(flat, len(self.duals), axis=1) + self.intercept

    def predict(self, part: Data) -> np.ndarray:
        return self.scores(part.table.codes, True)[0]

    def codes_read(self) -> np.ndarray:
        return self.columns


@dataclass(frozen=True)
class KernelRidge(Member):
    """The member ``"kernel_ridge"``."""

    priors = (0.25, 0.1)

    sources: tuple[Source, ...] = (
        Source(RANKS, False, ((0.3, 0.5), (0.3, 1.0))),
        Source(VALUES, False, ((0.05, 1.0), (0.5, 1.0))),
        Source(RANKS, True, ((0.3, 1.0),)),
        Source(RANKS, True, ((1.0, 1.0),), is_learnt=True),
    )
    most_to_learn: tuple[int, int] = (64, 256)  # Features in all; and series to learn scales on.
    most_features: int = 1024  # The most relevant.
    series_per_part: int = 2048  # The final fit has parts of twice the size.
    most_parts: int = 4
    n_to_choose: int = 600  # The kernel is chosen on so many series.

    def check(self, data: Data, problem: Problem, rng: np.random.Generator) -> Checked:
        table, alphas = data.table, penalties(problem)
        rows, small = problem.sample(self.n_to_choose)
        small = small if small is problem else replace(small, n_checked=0.55 * len(small))
        source, alpha, held = self._choose(table.take(rows), small, data.work)

        def predict(split: Split, alphas: np.ndarray) -> np.ndarray:
            (fitted,) = self._fits(table, source, problem, split[0], alphas, data.work)
            blocks = np.array_split(split[1], len(split[1]) // 1024 + 1)
            return np.hstack([fitted.scores(table.codes[:, own], False) for own in blocks])

        def finish(work: Work) -> Fitted:
            final = replace(self, series_per_part=2 * self.series_per_part)
            return next(final._fits(table, source, problem, np.arange(len(problem)), alpha, work))

        if small is not problem:
            near = alphas[np.abs(np.log10(alphas / alpha)) < 1.01]
            alpha, held = tune(predict, near, problem.errors, problem, data.work)
        return Checked(held, finish)

    def _choose(
        self, table: Table, problem: Problem, work: Work
    ) -> tuple[Source, np.ndarray, np.ndarray]:
        """Return the best source with only its best kernel, the penalty, and the scores."""
        assert table.basic is not None
        sources = [x for x in self.sources if len(table.basic) or not x.only_basic]
        is_small = table.codes.shape[2] <= self.most_to_learn[0] and len(problem) < self.n_to_choose
        sources = [x for x in sources if is_small or not x.is_learnt]
        options = [x._replace(kernels=(kernel,)) for x in sources for kernel in x.kernels]
        alphas, found = penalties(problem), {}

        def check(k: int) -> None:
            train, test = problem.checks[k]
            fits = [
                x for own in sources for x in self._fits(table, own, problem, train, alphas, work)
            ]
            found[k] = [fitted.scores(table.codes[:, test], False) for fitted in fits]

        work.run(check, range(len(problem.checks)))
        held = problem.unheld(len(options), len(alphas))
        for k, (_, test) in enumerate(problem.checks):
            held[:, :, test] = found.pop(k)
        errors = np.array(list(map(problem.errors, held)))  # One at a time, for many outputs.
        option, alpha = np.unravel_index(errors.argmin(), errors.shape)
        return options[option], alphas[[alpha]], held[option, alpha].copy()

    def _fits(
        self,
        table: Table,
        source: Source,
        problem: Problem,
        rows: np.ndarray,
        alphas: np.ndarray,
        work: Work,
    ) -> Iterator[FittedKernelRidge]:
        """Yield a fit for each of the source's kernels."""
        rows = problem.some(rows, self.series_per_part * self.most_parts)
        rows = np.random.default_rng(problem.seed).permutation(rows)
        offered = table.basic if source.only_basic else np.arange(table.codes.shape[2])
        assert offered is not None
        codes = table.codes[source.coding][rows]
        codes = codes[:, offered] if source.only_basic else codes
        points = centred(codes, means := means_of(codes))
        scales = relevance(points, problem, rows)
        powers = scales**2 * np.einsum("np,np->p", points, points) / len(points)
        columns = np.sort(np.argsort(-powers, kind="stable")[: self.most_features])
        scales = scales[columns] / np.float32(np.sqrt(2 * powers[columns].sum()) + 1e-9)
        if len(columns) < len(offered):
            points, codes = points.take(columns, axis=1), codes.take(columns, axis=1)
        if source.is_learnt:
            some = slice(self.most_to_learn[1])
            scales = length_scales(points[some], problem.responses[rows[some]])
        points *= scales
        solved = []
        for first in range(0, len(rows), self.series_per_part):
            own = slice(first, first + self.series_per_part)
            squares, share = _distances(points[own], points[own]), len(rows[own]) / len(rows)
            work.check()
            pairs = [
                solve_dual(_kernel(squares, *x), problem, rows[own], alphas) for x in source.kernels
            ]
            solved.append([(share * duals, share * intercepts) for duals, intercepts in pairs])
        for kernel, parts in zip(source.kernels, zip(*solved, strict=True), strict=True):
            duals = np.hstack([duals for duals, _ in parts], dtype=np.float32)
            intercept = np.sum([intercepts for _, intercepts in parts], axis=0)
            fitted = offered[columns], means[columns], scales, codes, duals
            yield FittedKernelRidge(source.coding, kernel, *fitted, intercept)
