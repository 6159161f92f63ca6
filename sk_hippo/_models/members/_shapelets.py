"""A ridge on distances to shapelets, and on counts of Hydra's winning kernels and of words."""

from dataclasses import dataclass

import numpy as np

from sk_hippo._models.members._lenses import Lenses
from sk_hippo._models.members._random_features import Block, RandomFeatures
from sk_hippo._multiscale import Grid, choose_grid, on_grid
from sk_hippo._ragged import Readings

_FEATURES_PER_LENS = 72  # On average.


@dataclass(frozen=True)
class Windows:
    """The features of dilated windows."""

    grid: Grid
    lenses: Lenses

    def features(self, readings: Readings) -> np.ndarray:
        """Return them for series of any timing."""
        return self.lenses.features(on_grid(self.grid, readings))


@dataclass(frozen=True)
class Shapelets(RandomFeatures):
    """The member ``"shapelets"``. Its settings are for shapelets, Hydra's kernels and words."""

    priors = (0.15, 0.3)

    n_lenses: tuple[int, ...] = (48, 24, 44)
    shares: tuple[float, ...] = (0.5, 0.25, 0.25)
    floors: tuple[float, ...] = (
        0.0,
        0.2,
        1.0,
    )  # Rare counts must not weigh as much as common ones.

    def draw(
        self, sample: Readings, most: float, rng: np.random.Generator
    ) -> tuple[Windows, list[Block]]:
        grid = choose_grid(sample, relative=True)
        kept = min(most / (_FEATURES_PER_LENS * sum(self.n_lenses)), 1)
        counts = [max(round(kept * count), 1) for count in self.n_lenses]
        lenses = Lenses.draw(on_grid(grid, sample), counts, rng)
        sizes = np.add.reduceat(lenses.sizes, np.cumsum([0, *counts[:-1]])).tolist()
        return Windows(grid, lenses), list(map(Block, sizes, self.shares, self.floors))
