"""A ridge on distances to shapelets, and on counts of rivals and words."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sk_hippo._models._data import Data
from sk_hippo._models._problem import Problem
from sk_hippo._models.members._base import Member
from sk_hippo._models.members._lenses import Lenses
from sk_hippo._models.members._linear import Block, Linear, affordable
from sk_hippo._multiscale import Grid, choose_grid, on_grid
from sk_hippo._ragged import Readings

# For shapelets, rivals and words:
_N_LENSES = (72, 36, 64)
_SHARES = (0.5, 0.25, 0.25)
_FLOORS = (0.0, 0.2, 1.0)  # Rare counts must not weigh as much as common ones.
_FEATURES_PER_LENS = 72  # On average.


@dataclass(frozen=True)
class Shapelets(Member):
    """The member ``"shapelets"``."""

    priors = (0.2, 0.32)

    grid: Grid
    lenses: Lenses
    linear: Linear | None = None

    @classmethod
    def fit(cls, data: Data, problem: Problem, rng: np.random.Generator) -> tuple[Self, np.ndarray]:
        sample = data.sample(512, rng).readings.clipped()
        grid = choose_grid(sample, relative=True)
        kept = affordable(data.view.n_series, _FEATURES_PER_LENS * sum(_N_LENSES))
        counts = [max(round(kept * count), 1) for count in _N_LENSES]
        member = cls(grid, Lenses.draw(on_grid(grid, sample), counts, rng))
        sizes = np.add.reduceat(member.lenses.sizes, np.cumsum([0, *counts[:-1]])).tolist()
        blocks = list(map(Block, sizes, _SHARES, _FLOORS))
        linear, held = Linear.fit(member._features, blocks, data, problem)
        return replace(member, linear=linear), held

    def _features(self, readings: Readings) -> np.ndarray:
        return self.lenses.features(on_grid(self.grid, readings.clipped()))

    def predict(self, part: Data) -> np.ndarray:
        assert self.linear is not None
        return self.linear.predict(self._features, part)
