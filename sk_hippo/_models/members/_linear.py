"""A penalised linear model of the task's own loss, on the basic features."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from sk_hippo._models._codes import centred, means_of
from sk_hippo._models._data import Data
from sk_hippo._models._problem import Problem, Split
from sk_hippo._models._work import Work
from sk_hippo._models.members._base import Checked, Fitted, Member
from sk_hippo._models.members._least_squares import relevance, tune


def descend(
    features: np.ndarray, problem: Problem, rows: np.ndarray, alphas: np.ndarray, work: Work
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the coefficients and the intercepts with the least loss, for each penalty in turn.

    A penalty is relative to the features' mean square, and to the loss's curvature at the start.
    """
    task, truth, weights = problem.task, problem.truth[rows], problem.weights[rows, None]
    start = task.start(truth, weights[:, 0])
    bends = weights[:, 0] * task.derivatives(np.tile(start, (len(rows), 1)), truth)[1].mean(axis=1)
    centre = (bends / bends.sum()).astype(features.dtype) @ features
    features = features - centre
    rooted = features * np.sqrt(bends).astype(features.dtype)[:, None]
    sizes, axes = np.linalg.eigh((rooted.T @ rooted).astype(float))
    unit, sizes = max(sizes.sum() / len(rows), 1e-12), np.append(bends.sum(), sizes.clip(0))
    # Along these axes and at these scales the curvature starts as 1, so that few steps are needed.
    design = np.column_stack(
        [np.ones(len(rows), features.dtype), features @ axes.astype(features.dtype)]
    )
    coefs = np.zeros((len(sizes), len(start)))
    for alpha in alphas:
        penalty = np.append(0, np.full(len(axes), unit * alpha))[:, None]
        scales = (sizes[:, None] + penalty) ** -0.5

        def loss(
            x: np.ndarray, penalty: np.ndarray, scales: np.ndarray
        ) -> tuple[float, np.ndarray]:
            work.check()
            coefs = x.reshape(len(sizes), -1) * scales
            scores = start + design @ coefs.astype(design.dtype)
            descents = (weights * task.derivatives(scores, truth)[0]).astype(design.dtype)
            value = weights[:, 0] @ task.losses(scores, truth) + (penalty * coefs**2).sum() / 2
            return value, ((penalty * coefs - design.T @ descents) * scales).ravel()

        options = {"gtol": 0.02, "ftol": 1e-6, "maxiter": 30}
        found = optimize.minimize(
            loss, (coefs / scales).ravel(), (penalty, scales), "L-BFGS-B", True, options=options
        )
        coefs = found.x.reshape(len(sizes), -1) * scales
        yield axes @ coefs[1:], start + coefs[0] - centre @ axes @ coefs[1:]


def _flat(codes: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return both codings of some columns side by side."""
    return np.hstack([*codes[:, :, columns]])


@dataclass(frozen=True)
class FittedLinear(Fitted):
    """The fitted model."""

    columns: np.ndarray
    means: np.ndarray
    coefs: np.ndarray
    intercept: np.ndarray

    def predict(self, part: Data) -> np.ndarray:
        points = centred(_flat(part.table.codes, self.columns), self.means.astype(float))
        return points @ self.coefs + self.intercept

    def codes_read(self) -> np.ndarray:
        return self.columns


@dataclass(frozen=True)
class Linear(Member):
    """The member ``"linear"``."""

    priors = (0.15, 0.02)

    penalties: tuple[float, ...] = (100.0, 20.0, 4.0, 0.8, 0.1)
    most_features: int = 256  # The most relevant.
    most_series: int = 30_000
    most_outputs: int = 24  # With more, "auto" leaves it out.

    def suits(self, data: Data, problem: Problem, shaped: bool) -> bool:
        return not shaped and problem.responses.shape[1] <= self.most_outputs

    def check(self, data: Data, problem: Problem, rng: np.random.Generator) -> Checked:
        basic = data.table.basic
        assert basic is not None
        offered = basic if len(basic) else np.array([0])
        every = data.table.codes[:, :, offered]

        def fits(rows: np.ndarray, alphas: np.ndarray) -> Iterator[FittedLinear]:
            rows = problem.some(rows, self.most_series)
            codes = np.hstack([*every[:, rows]])
            points = centred(codes, means := means_of(codes))
            scales = relevance(points, problem, rows)
            spreads = np.sqrt(np.einsum("np,np->p", points, points) / len(rows))
            scales = (scales + scales.mean()) / (spreads + np.float32(0.1))
            ranking = np.argsort(-(scales * spreads)[: len(offered)], kind="stable")
            kept = np.sort(ranking[: self.most_features])
            both = np.append(kept, len(offered) + kept)
            for coefs, intercept in descend(
                points[:, both] * scales[both], problem, rows, alphas, data.work
            ):
                yield FittedLinear(
                    offered[kept], means[both], coefs * scales[both, None], intercept
                )

        def predict(split: Split, alphas: np.ndarray) -> np.ndarray:
            part = Data(data.inputs, data.statics, None, data.table.take(split[1]))
            return np.array([fitted.predict(part) for fitted in fits(split[0], alphas)])

        alpha, held = tune(predict, np.array(self.penalties), problem.loss, problem, data.work)
        return Checked(held, lambda work: next(fits(np.arange(len(problem)), alpha)))
