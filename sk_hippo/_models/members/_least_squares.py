"""Ridge regression for several penalties, and the choice among them."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import linalg

from sk_hippo._models._problem import Problem, Split
from sk_hippo._models._work import Work

_BLOCK = 2048
_MOST_DOUBLE = 400  # Larger matrices are factorised in float32.
_ENOUGH_TO_TUNE = 350  # Held-out series.


def penalties(problem: Problem) -> np.ndarray:
    """Return those to try, relative to a kernel whose diagonal is 1 on average."""
    return np.logspace(-3, 2, problem.task.n_penalties)


def tune(
    predict: Callable[[Split, np.ndarray], np.ndarray],
    options: np.ndarray,
    loss: Callable[[np.ndarray], Any],
    problem: Problem,
    work: Work,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the option with the least loss on the first splits, and its scores on all `checks`.

    ``predict(split, options)`` gives scores as (option, held-out row, output). The option comes
    as an array of one.
    """
    n_first = len(problem.first_splits(min(_ENOUGH_TO_TUNE, problem.n_checked)))

    def run(splits: list[Split], options: np.ndarray, held: np.ndarray) -> np.ndarray:
        found: dict[int, np.ndarray] = {}
        work.run(lambda k: found.update({k: predict(splits[k], options)}), range(len(splits)))
        for k, (_, test) in enumerate(splits):  # In order, since splits may overlap.
            held[:, test] = found[k]
        return held

    held = run(problem.checks[:n_first], options, problem.unheld(len(options)))
    best = [int(np.argmin([loss(scores) for scores in held]))]
    return options[best], run(problem.checks[n_first:], options[best], held[best])[0]


def relevance(features: np.ndarray, problem: Problem, rows: np.ndarray) -> np.ndarray:
    """Return about the root of the F statistic of each centred feature of these rows.

    That is the variance that the responses explain, over the rest.
    """
    shares = problem.weights[rows] / problem.weights[rows].sum()
    roots, responses = np.sqrt(shares)[:, None], problem.responses[rows]
    departures = roots * (responses - shares @ responses)
    sizes, axes = np.linalg.eigh(departures.T @ departures)
    kept = sizes > 1e-10 * sizes[-1]
    basis = departures @ (axes[:, kept] / np.sqrt(sizes[kept]))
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
                factor = linalg.cho_factor(shifted.T, True, overwrite_a=True, check_finite=False)
                break
            except linalg.LinAlgError:  # The products' rounding was larger than the penalty.
                alpha *= 10
        yield linalg.cho_solve(factor, right.astype(matrix.dtype), check_finite=False)


def solve_dual(
    kernel: np.ndarray, problem: Problem, rows: np.ndarray, alphas: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the weights of the rows, (alpha, row, output), and the intercepts.

    `kernel` is among those rows, and may be overwritten.
    """
    matrix = kernel.astype(float if len(rows) <= _MOST_DOUBLE else np.float32, copy=False)
    weights = problem.weights[rows]
    shares, roots = weights / weights.sum(), np.sqrt(weights)[:, None]
    means, mean = matrix @ shares.astype(matrix.dtype), shares @ problem.responses[rows]
    halves = (means - shares @ means / 2).astype(matrix.dtype)
    matrix -= halves  # Centring leaves the intercept free.
    matrix -= halves[:, None]
    unit = max(float(shares @ matrix.diagonal()), 1e-6 * abs(float(shares @ means)), 1e-12)
    if weights.min() < weights.max():
        matrix *= roots.astype(matrix.dtype)
        matrix *= roots.T.astype(matrix.dtype)
    else:
        roots, unit = np.ones_like(roots), unit / weights[0]
    right = roots * (problem.responses[rows] - mean)
    duals = roots * np.array(list(_solutions(matrix, right, unit * alphas)))
    duals -= shares[:, None] * duals.sum(axis=1, keepdims=True)  # Zero, but for rounding.
    return duals, mean - (means @ duals)[:, None]


def solve(
    features: np.ndarray, problem: Problem, rows: np.ndarray, alphas: np.ndarray, work: Work
) -> tuple[np.ndarray, np.ndarray]:
    """Return the weights of the rows' features, (alpha, feature, output), and the intercepts.

    The matrix that is factorised has a row for each series or for each feature, if those are fewer.
    `features` may be overwritten.
    """
    if len(rows) <= features.shape[1]:
        duals, intercepts = solve_dual(features @ features.T, problem, rows, alphas)
        coefs = np.hstack([*duals]).T.astype(np.float32) @ features
        return coefs.reshape(len(alphas), -1, features.shape[1]).swapaxes(1, 2), intercepts
    weights = problem.weights[rows].astype(np.float32)
    centre, mean = (weights @ x / weights.sum() for x in (features, problem.responses[rows]))
    features -= centre
    features *= np.sqrt(weights)[:, None]
    matrix = np.zeros((len(centre),) * 2, float if len(centre) <= _MOST_DOUBLE else np.float32)
    for first in range(0, len(rows), _BLOCK):
        block = features[first : first + _BLOCK]
        matrix += block.T @ block
        work.check()
    right = features.T @ (np.sqrt(weights)[:, None] * (problem.responses[rows] - mean)).astype("f4")
    unit = max(matrix.trace() / weights.sum(), 1e-12)
    coefs = np.array(list(_solutions(matrix, right, unit * alphas)))
    return coefs, mean - (centre @ coefs)[:, None]
