"""Ridge regression for several penalties, on features that are weighed by their relevance."""

from collections.abc import Iterator

import numpy as np
from scipy import linalg

from sk_hippo._models._problem import Problem

MOST_DUAL = 6144  # Series. Beyond it, the matrix to factorise has a row per feature instead.
_INTERCEPT = 10.0  # A constant in the kernel, so large that the intercept is nearly free.
_BLOCK = 2048


def penalties(problem: Problem) -> np.ndarray:
    """Return those to try, relative to a kernel whose diagonal is 1 on average."""
    return np.logspace(-3, 2, 6 if problem.classifies else 11)


def relevance(features: np.ndarray, problem: Problem, rows: np.ndarray) -> np.ndarray:
    """Return about the root of each centred feature's F statistic in some rows.

    That is the variance that the targets explain, over the rest.
    """
    shares = np.zeros(len(features))
    shares[rows] = problem.weights[rows] / problem.weights[rows].sum()
    roots = np.sqrt(shares)[:, None]
    basis = linalg.orth(roots * (problem.targets - problem.mean(rows)), 1e-8)
    sums = np.column_stack([shares, roots * basis]).T.astype(np.float32) @ features
    power = np.einsum("n,np,np->p", shares.astype(np.float32), features, features)
    explained = (sums[1:] ** 2).sum(axis=0) / (power - sums[0] ** 2).clip(1e-4)
    explained = explained.clip(1e-6, 1)
    return np.sqrt(explained / (1.05 - explained))


def _solutions(matrix: np.ndarray, right: np.ndarray, alphas: np.ndarray) -> Iterator[np.ndarray]:
    for alpha in alphas:
        while True:
            shifted = matrix.copy()
            shifted.flat[:: len(matrix) + 1] += alpha
            try:
                factor = linalg.cho_factor(shifted.T, overwrite_a=True, check_finite=False)
                break
            except linalg.LinAlgError:  # The products' rounding was larger than the penalty.
                alpha *= 10
        yield linalg.cho_solve(factor, right, check_finite=False)


def solve_dual(
    kernel: np.ndarray, problem: Problem, rows: np.ndarray, alphas: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the weights of the rows, (alpha, row, output), and the intercepts.

    `kernel` is among those rows.
    """
    unit = max(float(kernel.diagonal().mean()), 1e-30)
    roots, mean = np.sqrt(problem.weights[rows])[:, None], problem.mean(rows)
    matrix = np.divide(kernel, unit, dtype=float)
    matrix += _INTERCEPT
    matrix *= roots
    matrix *= roots.T
    right = roots * (problem.targets[rows] - mean)
    duals = roots * np.array(list(_solutions(matrix, right, alphas)))
    return duals / unit, mean + _INTERCEPT * duals.sum(axis=1, keepdims=True)


def solve_primal(
    features: np.ndarray, scales: np.ndarray, problem: Problem, rows: np.ndarray, alphas: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the weights of the features, (alpha, feature, output), and the intercepts.

    The penalty is on the weights of ``features * scales``.
    """
    weights, mean = np.zeros(len(features), np.float32), problem.mean(rows)
    weights[rows] = problem.weights[rows]
    centre = weights @ features / weights.sum()
    matrix, right = np.zeros((len(scales),) * 2), np.zeros((len(scales), len(mean)))
    for first in range(0, len(rows), _BLOCK):
        part = rows[first : first + _BLOCK]
        roots = np.sqrt(weights[part, None])
        block = (features[part] - centre) * scales * roots
        matrix += block.T @ block
        right += block.T @ (roots * (problem.targets[part] - mean)).astype(np.float32)
    unit = max(matrix.trace() / weights.sum(), 1e-30)
    coefs = np.array(list(_solutions(matrix, right, unit * alphas))) * scales[:, None]
    return coefs, mean - (centre @ coefs)[:, None]
