"""What the members learn: targets, weights, and the folds that they hold out."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

N_FOLDS = 5
_FEW_SERIES = 60  # Below this, twice as many folds keep each fit close to the final one.


@dataclass(frozen=True)
class Problem:
    """One row per training series."""

    targets: np.ndarray  # (n, n_outputs): one column per class, or standardised targets.
    weights: np.ndarray  # Positive, with a mean of 1.
    groups: np.ndarray  # 0, 1, 2, …: series that are held out together.
    classifies: bool
    n_checked: int  # So many held-out series are enough; further folds are skipped.
    seed: int

    def deal(self, n_folds: int, rng: np.random.Generator) -> np.ndarray:
        """Return each series' fold. Groups are dealt in order of target, to balance the folds."""
        key = self.targets.argmax(axis=1) if self.classifies else self.targets[:, 0]
        means = np.bincount(self.groups, key) / np.bincount(self.groups)
        order = rng.permutation(len(means))
        order = order[means[order].argsort(kind="stable")]
        n_folds = min(n_folds, len(means))
        hands = np.tile(np.arange(n_folds), (len(means) // n_folds + 1, 1))
        hands = hands if self.classifies else rng.permuted(hands, axis=1)
        folds = np.empty(len(means), np.int64)
        folds[order] = hands.ravel()[: len(means)]
        return folds[self.groups]

    @cached_property
    def folds(self) -> np.ndarray:
        """The folds that all members share."""
        n_folds = N_FOLDS * (2 if len(self.targets) < _FEW_SERIES else 1)
        return self.deal(n_folds, np.random.default_rng(self.seed))

    def splits(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the rows to train on and to hold out, until `n_checked` have been held out."""
        for fold in range(self.folds.max() + 1):
            if (self.folds < fold).sum() < self.n_checked:
                yield np.flatnonzero(self.folds != fold), np.flatnonzero(self.folds == fold)

    def take(self, rows: np.ndarray) -> "Problem":
        """Return the problem of some rows."""
        groups = np.unique(self.groups[rows], return_inverse=True)[1]
        return replace(self, targets=self.targets[rows], weights=self.weights[rows], groups=groups)

    def mean(self, rows: np.ndarray) -> np.ndarray:
        """Return the weighted mean of some rows' targets."""
        return np.average(self.targets[rows], axis=0, weights=self.weights[rows])

    def errors(self, held: np.ndarray) -> np.ndarray:
        """Return the squared error of each of some held-out predictions, (…, n, n_outputs)."""
        return np.nansum((held - self.targets) ** 2, axis=-1) @ self.weights
