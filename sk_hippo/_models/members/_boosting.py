"""Gradient-boosted trees with random cuts, on the named features.

One run leaves out each fold. All stop where their held-out loss together is least, and the member
is their mean. A tree serves all outputs at once.

References
----------
J. H. Friedman, "Stochastic gradient boosting", Computational Statistics & Data Analysis 38, 2002.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sk_hippo._models._codes import RANKS
from sk_hippo._models._data import Data
from sk_hippo._models._problem import Problem, Split
from sk_hippo._models._trees import Shape, Trees, boost, pool_of
from sk_hippo._models._work import Work
from sk_hippo._models.members._base import Checked, Fitted, Member

_ROUNDS_PER_STAGE = 10  # The loss is checked after each stage.


@dataclass(frozen=True)
class FittedBoosting(Fitted):
    """Trees whose outputs add up to the scores."""

    trees: Trees
    start: np.ndarray

    def predict(self, part: Data) -> np.ndarray:
        return self.start + self.trees.predict(part.table.codes[RANKS])

    def codes_read(self) -> np.ndarray:
        return self.trees.features()


@dataclass(frozen=True)
class Boosting(Member):
    """The member ``"boosting"``."""

    priors = (0.2, 0.05)

    rate: float = 0.04
    most_stages: int = 60
    fewest_runs: int = 4  # If fewer folds were held out, runs on all series make up for them.
    patience: int = 4  # In stages.
    least_gain: float = 1e-3  # Of the loss that has been removed so far.
    tried_share: float = 0.3
    tries: tuple[int, int] = (8, 80)  # The fewest and the most.
    basic_share: float = 0.5
    row_share: float = 0.6
    most_series: int = 12_000  # Per tree.
    penalty: float = 2.0
    fewest_series: int = 100  # For "auto",
    most_outputs: int = 24  # which also leaves it out with more classes or targets than this.

    def suits(self, data: Data, problem: Problem, shaped: bool) -> bool:
        enough = len(problem) >= (10 if shaped else 1) * self.fewest_series
        return enough and problem.responses.shape[1] <= self.most_outputs

    def check(self, data: Data, problem: Problem, rng: np.random.Generator) -> Checked:
        assert data.table.basic is not None
        codes = np.asfortranarray(data.table.codes[RANKS])
        pool = pool_of(codes.shape[1], data.table.basic, self.basic_share)
        generators = rng.spawn(len(problem.checks))
        runs = [
            _Run(self, codes, pool, problem, split, own)
            for split, own in zip(problem.checks, generators, strict=True)
        ]

        def held_out() -> np.ndarray:
            held = problem.unheld()
            for run in runs:
                held[run.rows[run.n_train :]] = run.scores[run.n_train :]
            return held

        def loss_of(held: np.ndarray) -> float:
            """A class that its fold never saw only gets worse, and would stop the runs at once."""
            fair = problem.folds[:, None] >= 0
            return problem.loss(np.where(fair, held, np.nan) if fair.any() else held)

        first = best = loss_of(held := held_out())
        n_stages, gains = 0, np.zeros(codes.shape[1])
        for stage in range(1, self.most_stages + 1):
            data.work.part(0.2).run(_Run.stage, runs)
            loss = loss_of(scores := held_out())
            if stage == 1 or loss < best - self.least_gain * abs(first - best):
                best, n_stages, held = loss, stage, scores
                gains = np.sum([run.gains for run in runs], axis=0)
            if stage >= n_stages + self.patience:
                break

        def finish(work: Work) -> Fitted:
            kept, whole = runs * problem.is_dealt, (np.arange(len(problem)), np.empty(0, np.int64))
            generators = rng.spawn(max(self.fewest_runs - len(kept), 0))
            more = [_Run(self, codes, pool, problem, whole, own) for own in generators]
            for _ in range(n_stages + n_stages // 8):
                work.part(0.2).run(_Run.stage, more)
            trees = [tree for run in kept for tree in run.trees[: n_stages * _ROUNDS_PER_STAGE]]
            trees += [tree for run in more for tree in run.trees]
            start = np.mean([run.start for run in kept + more], axis=0)
            return FittedBoosting(Trees.joined(trees, 1 / len(kept + more)), start)

        return Checked(held, finish, gains)


class _Run:
    """Boosting on one split."""

    def __init__(
        self,
        settings: Boosting,
        codes: np.ndarray,
        pool: np.ndarray,
        problem: Problem,
        split: Split,
        rng: np.random.Generator,
    ) -> None:
        self.codes, self.task, self.rng = codes, problem.task, rng
        self.rows, self.n_train = np.concatenate(split), len(split[0])
        self.truth, self.weights = problem.truth[self.rows], problem.weights[self.rows, None]
        self.start = self.task.start(problem.truth[split[0]], problem.weights[split[0]])
        self.scores = np.tile(self.start, (len(self.rows), 1))
        self.trees: list[Trees] = []
        self.gains = np.zeros(codes.shape[1])
        n, n_outputs = self.n_train, len(self.start)
        self.n_drawn = min(int(settings.row_share * n) + 1, settings.most_series, n)
        self.rate = settings.rate * (2 if self.task.has_shares else 1)
        n_tries = int(np.clip(settings.tried_share * codes.shape[1], *settings.tries))
        depth = int(np.clip(np.log2(n) / 2, 3, 8)) + (n_outputs > 3)
        self.shape = Shape(pool, n_tries, depth, int(np.sqrt(n) / 4) + 1, settings.penalty)

    def stage(self) -> Iterator[None]:
        """Add some trees."""
        for seed in self.rng.integers(2**31, size=_ROUNDS_PER_STAGE).tolist():
            derivatives = [self.weights * x for x in self.task.derivatives(self.scores, self.truth)]
            arguments = self.rows, (self.n_train, self.n_drawn), self.shape, self.rate, seed
            self.trees.append(boost(self.codes, derivatives, *arguments, self.gains, self.scores))
            yield
