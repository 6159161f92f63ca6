"""Some series with their static inputs, and work on them in parts of bounded size."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sk_hippo._ragged import Readings, View, offsets_of, owners
from sk_hippo._runtime import run_chunks, split_by_cost

_READINGS_PER_PART = 2**19
_SERIES_PER_PART = 128


@dataclass(frozen=True)
class Data:
    """What a member sees of X."""

    view: View
    statics: np.ndarray  # (n_series, n_columns), as numbers.
    codes: np.ndarray | None = None  # (2, n_series, n_features), if a member asks for them.
    n_jobs: int | None = None
    verbose: bool = False
    plain: np.ndarray | None = None  # Which of the coded features are plain ones, at fit.

    @property
    def readings(self) -> Readings:
        """All readings at once, which suits only a part or a sample."""
        return self.view.whole()

    def take(self, rows: np.ndarray) -> "Data":
        """Return some of the series, without their codes."""
        return replace(self, view=self.view.take(rows), statics=self.statics[rows], codes=None)

    def sample(self, size: int, rng: np.random.Generator) -> "Data":
        """Return at most `size` random series, those with readings first."""
        order, sizes = rng.permutation(self.view.n_series), self.view.sizes()
        order = order[np.argsort(sizes[order] == 0, kind="stable")][:size]
        count = max(sizes[order].cumsum().searchsorted(8 * _READINGS_PER_PART), 8)
        return self.take(order[:count])

    def is_even(self) -> bool:
        """Say whether most gaps between readings are as long as the gap before."""
        readings = self.readings
        gaps, tracks = np.diff(readings.ticks().astype(float) / 2), owners(readings.offsets)
        alike = np.isclose(gaps[1:], gaps[:-1], rtol=0.05, atol=0)[tracks[2:] == tracks[:-2]]
        return bool(alike.sum() > 0.8 * len(alike))

    def stacked(self, function: Callable[["Data"], np.ndarray]) -> np.ndarray:
        """Stack what `function` gives for each part. The parts do not depend on `n_jobs`."""
        costs = np.maximum(self.view.sizes(), _READINGS_PER_PART // _SERIES_PER_PART)
        parts = [slice(*part) for part in split_by_cost(offsets_of(costs), _READINGS_PER_PART)]

        def compute(rows: slice) -> np.ndarray:
            return function(Data(self.view.block(rows), self.statics[rows]))

        first = compute(parts[0])
        if len(parts) == 1:
            return first
        result = np.empty((len(costs), *first.shape[1:]), first.dtype)
        result[parts[0]] = first

        def work(rows: slice) -> None:
            result[rows] = compute(rows)

        run_chunks(work, parts[1:], self.n_jobs, self.verbose)
        return result
