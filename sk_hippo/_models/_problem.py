"""What the members learn, and on which rows they are checked."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sk_hippo._models.tasks import Task

Split = tuple[np.ndarray, np.ndarray]  # The rows to train on, and those to hold out.

_PER_STRATUM = 30  # However few rows are wanted, a rare class gets so many, or all that it has.


@dataclass(frozen=True)
class Problem:
    """One row per training series."""

    task: Task
    y: Any  # As a user's own member gets it.
    truth: np.ndarray
    weights: np.ndarray  # Positive, with a mean of 1.
    groups: np.ndarray  # 0, 1, 2, …: series that are held out together.
    splits: list[Split]
    n_checked: float  # So many held-out series are enough; further splits are skipped.
    is_dealt: bool  # Whether the splits are random folds, whose fits can stand in for a whole one.
    seed: int

    def __len__(self) -> int:
        return len(self.truth)

    @cached_property
    def responses(self) -> np.ndarray:
        """What members fit by least squares, as (row, output)."""
        return self.task.responses(self.truth)

    @cached_property
    def strata(self) -> np.ndarray:
        """The task's strata."""
        return self.task.strata(self.truth)

    @cached_property
    def checks(self) -> list[Split]:
        """The splits on which every member is held out."""
        return self.first_splits(self.n_checked)

    @cached_property
    def folds(self) -> np.ndarray:
        """The last of the `checks` to hold out each row; −1 if none does, or not fairly."""
        folds = np.full(len(self), -1)
        for fold, (train, test) in enumerate(self.checks):
            folds[test] = np.where(self.task.is_fair(self.truth, train, test), fold, -1)
        return folds

    @cached_property
    def order(self) -> np.ndarray:
        """All rows at random, but with some of every stratum first: the order of any sample."""
        rows = np.random.default_rng([self.seed, 1]).permutation(len(self))
        by_stratum = self.strata[rows].argsort(kind="stable")
        ranks = np.empty(len(self), np.int64)
        ranks[by_stratum] = np.arange(len(self)) - np.sort(self.strata).searchsorted(
            self.strata[rows][by_stratum]
        )
        return rows[np.minimum(ranks, 5).argsort(kind="stable")]

    def first_splits(self, n_rows: float) -> list[Split]:
        """Return as many splits as hold out `n_rows`, and some of every stratum."""
        sizes = np.bincount(self.strata)
        wanted = np.minimum(sizes, min(_PER_STRATUM, n_rows / 2 / len(sizes)))
        held = np.zeros(len(self), bool)
        for count, (_, test) in enumerate(self.splits, 1):
            held[test] = True
            found = np.bincount(self.strata[held], minlength=len(sizes))
            if held.sum() >= n_rows and (found >= wanted).all():
                return self.splits[:count]
        return self.splits

    def some(self, rows: np.ndarray, count: int) -> np.ndarray:
        """Return a random choice of at most `count` of these rows, sorted."""
        return (
            rows if len(rows) <= count else np.sort(self.order[np.isin(self.order, rows)][:count])
        )

    def sample(self, count: int) -> tuple[np.ndarray, "Problem"]:
        """Return at most `count` rows and their problem, which keeps them in their splits."""
        rows = self.some(np.arange(len(self)), count)
        places = np.full(len(self), -1)
        places[rows] = np.arange(len(rows))
        pairs = [[places[side][places[side] >= 0] for side in split] for split in self.splits]
        splits = [(train, test) for train, test in pairs if len(train) and len(test)]
        if len(rows) == len(self) or not splits:
            return np.arange(len(self)), self
        taken = {name: getattr(self, name)[rows] for name in ("y", "truth", "weights", "groups")}
        return rows, replace(self, splits=splits, **taken)

    def unheld(self, *shape: int) -> np.ndarray:
        """Return scores, (*shape, row, output), that are NaN until a row has been held out."""
        return np.full((*shape, *self.responses.shape), np.nan)

    def errors(self, held: np.ndarray) -> np.ndarray:
        """Return the squared error of held-out responses, (…, row, output)."""
        return np.nansum((held - self.responses) ** 2, axis=-1) @ self.weights

    def loss(self, held: np.ndarray) -> float:
        """Return the mean loss of the scores, (row, output), that are not NaN."""
        rows = ~np.isnan(held[:, 0])
        losses = self.task.losses(held[rows], self.truth[rows])
        return float(np.average(losses, weights=self.weights[rows]))
