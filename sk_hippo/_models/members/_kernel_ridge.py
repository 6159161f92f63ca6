"""A ridge with a radial kernel on the summary features."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg

from sk_hippo._models._codes import RANKS, VALUES
from sk_hippo._models._data import Data
from sk_hippo._models._problem import Problem
from sk_hippo._models._solve import penalties, relevance, solve_dual, solve_primal
from sk_hippo._models.members._base import Member
from sk_hippo._runtime import run_chunks

# The kernel is exp(−γ (d² / its mean)^power). These are the (γ, power) to try on each coding,
# and on the plain features alone.
_KERNELS = {
    (RANKS, False): [(0.3, 0.5), (0.3, 1.0)],
    (VALUES, False): [(0.05, 1.0), (0.5, 1.0)],
    (RANKS, True): [(0.3, 1.0)],
}
_MOST_FEATURES = 1024  # The most relevant.
_MOST_SUPPORT = 2048  # With more series, only so many carry a weight (Nyström's method).
_MOST_SERIES = 16_384


def _centred(codes: np.ndarray, means: np.ndarray) -> np.ndarray:
    """Return codes as numbers of about unit spread, with the mean for what is missing."""
    return (codes - means) * (codes > 0) / means.dtype.type(64)


def _distances(points: np.ndarray, support: np.ndarray) -> np.ndarray:
    squares = points @ (-2 * support.T)
    squares += np.einsum("np,np->n", points, points)[:, None]
    squares += np.einsum("np,np->n", support, support)
    return squares.clip(0, out=squares)


def _kernel(squares: np.ndarray, gamma: float, power: float) -> np.ndarray:
    """Return the kernel, shifted and scaled to be 0 at the typical distance and 1 at none."""
    # The small constant hides the rounding of distances near zero, which a root would magnify.
    exponents = squares if power == 1 else (squares + 1e-4) ** power
    return 1 + np.expm1(-gamma * exponents) / float(-np.expm1(-gamma))


@dataclass(frozen=True)
class KernelRidge(Member):
    """The member ``"kernel_ridge"``."""

    reads_codes = True
    priors = (0.25, 0.1)

    coding: int
    kernel: tuple[float, float]
    columns: np.ndarray
    means: np.ndarray
    scales: np.ndarray
    support: np.ndarray  # Centred and scaled.
    duals: np.ndarray
    intercept: np.ndarray

    @classmethod
    def fit(cls, data: Data, problem: Problem, rng: np.random.Generator) -> tuple[Self, np.ndarray]:
        assert data.codes is not None
        codes, alphas = data.codes, penalties(problem)
        order = rng.permutation(codes.shape[1])
        options = [(source, kernel) for source in _KERNELS for kernel in _KERNELS[source]]
        held = np.full((len(options), len(alphas), *problem.targets.shape), np.nan, np.float32)

        def check(split: tuple[np.ndarray, np.ndarray]) -> None:
            train, test = order[np.isin(order, split[0])], split[1]
            for source, kernels in _KERNELS.items():
                for fits in cls._fits(data, source, kernels, problem, train, alphas):
                    scores = fits._scores(codes[:, test])
                    held[options.index((source, fits.kernel))][:, test] = scores

        run_chunks(check, list(problem.splits()), None, data.verbose)
        option, alpha = np.unravel_index(problem.errors(held).argmin(), held.shape[:2])
        source, kernel = options[option]
        (member,) = cls._fits(data, source, [kernel], problem, order, alphas[[alpha]])
        return member, held[option, alpha].astype(float)

    @classmethod
    def _fits(
        cls,
        data: Data,
        source: tuple[int, bool],
        kernels: list[tuple[float, float]],
        problem: Problem,
        rows: np.ndarray,
        alphas: np.ndarray,
    ) -> Iterator[Self]:
        """Yield a fit on shuffled `rows` for each kernel, with all penalties along a first axis."""
        assert data.codes is not None
        assert data.plain is not None
        (coding, only_plain), rows = source, rows[:_MOST_SERIES]
        offered = data.plain if only_plain else np.arange(data.codes.shape[2])
        codes, problem = data.codes[coding][rows].take(offered, axis=1), problem.take(rows)
        rows = np.arange(len(codes))
        means = (codes.sum(axis=0) / np.maximum((codes > 0).sum(axis=0), 1)).astype(np.float32)
        points = _centred(codes, means)
        scales = relevance(points, problem, rows)
        powers = scales**2 * np.einsum("np,np->p", points, points) / len(points)
        columns = np.argsort(-powers, kind="stable")[:_MOST_FEATURES]
        scales = scales[columns] / np.float32(np.sqrt(2 * powers[columns].sum()) + 1e-9)
        points = points[:, columns] * scales
        support = points[:_MOST_SUPPORT]
        squares = _distances(points, support)
        for kernel in kernels:
            matrix = _kernel(squares, *kernel)
            if len(points) == len(support):
                duals, intercepts = solve_dual(matrix, problem, rows, alphas)
            else:
                values, vectors = linalg.eigh(matrix[: len(support)], driver="evd")
                roots = (vectors / np.sqrt(np.abs(values) + 1e-3)).astype(np.float32)
                ones = np.ones(len(support), np.float32)
                coefs, intercepts = solve_primal(matrix @ roots, ones, problem, rows, alphas)
                duals = roots @ coefs
            fitted = offered[columns], means[columns].astype(float), scales, support.astype(float)
            yield cls(coding, kernel, *fitted, duals, intercepts)

    def _scores(self, codes: np.ndarray) -> np.ndarray:
        points = _centred(codes[self.coding][:, self.columns], self.means) * self.scales
        return _kernel(_distances(points, self.support), *self.kernel) @ self.duals + self.intercept

    def predict(self, part: Data) -> np.ndarray:
        assert part.codes is not None
        return self._scores(part.codes)[0]
