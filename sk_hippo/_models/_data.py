"""What members see of X, and work on it in parts of bounded size."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.utils import _safe_indexing

from sk_hippo._models._work import Work
from sk_hippo._parse import series_dimension
from sk_hippo._ragged import offsets_of, owners
from sk_hippo._runtime import split_by_cost
from sk_hippo._supervised import Inputs

_READINGS_PER_PART = 2**19


class Table(NamedTuple):
    """The named features of all inputs."""

    codes: np.ndarray  # (coding, series, feature), a byte each.
    sums: np.ndarray  # (series, sum): the events' counts and sums as they are.
    basic: np.ndarray | None = None  # At fit, the positions of the basic features among the codes.

    def take(self, rows: np.ndarray) -> "Table":
        """Return the features of some series."""
        return Table(self.codes[:, rows], self.sums[rows], self.basic)


@dataclass(frozen=True)
class Data:
    """Some series with all that belongs to them."""

    inputs: Inputs
    statics: np.ndarray  # (series, column): the static columns and then the clock, as numbers.
    X: Any = None  # As the user gave it, if a member reads that.
    coded: Table | None = None  # If a member reads it.
    work: Work = field(default_factory=Work)

    def __len__(self) -> int:
        return len(self.statics)

    @property
    def table(self) -> Table:
        """The named features."""
        assert self.coded is not None
        return self.coded

    def sizes(self) -> np.ndarray:
        """Return the number of readings and events of each series."""
        return np.sum([view.sizes() for view in self.inputs.views], axis=0)

    def rows_of_X(self, rows: np.ndarray) -> Any:
        """Return some series in the form in which the user gave them."""
        X = self.X
        if isinstance(X, pd.DataFrame | pd.Series) and len(X) != len(self):  # A panel.
            places = self.inputs.views[0].ids.get_indexer(X.index.droplevel(-1))  # type: ignore[union-attr]
            return X[np.isin(places, rows)]
        if hasattr(X, "isel"):  # xarray
            return X.isel({series_dimension(X): rows})
        return _safe_indexing(X if hasattr(X, "__getitem__") else np.asarray(X), rows)

    def take(self, rows: np.ndarray) -> "Data":
        """Return some of the series."""
        if len(rows) == len(self) and (np.diff(rows) > 0).all():
            return self
        X = None if self.X is None else self.rows_of_X(rows)
        coded = None if self.coded is None else self.coded.take(rows)
        return Data(self.inputs.take(rows), self.statics[rows], X, coded, self.work)

    def bare(self) -> "Data":
        """Return the series without what only some members read."""
        return replace(self, X=None, coded=None)

    def sample(self, size: int, rng: np.random.Generator) -> Inputs:
        """Return at most `size` random series, those with readings first."""
        order, sizes = rng.permutation(len(self)), self.sizes()
        order = order[np.argsort(sizes[order] == 0, kind="stable")][:size]
        count = max(sizes[order].cumsum().searchsorted(8 * _READINGS_PER_PART), 8)
        return self.inputs.take(order[:count])

    def is_one_curve(self) -> bool:
        """Say whether one channel is all that there is to learn from."""
        n_channels = sum(view.n_channels for view in self.inputs.series)
        return n_channels == 1 and not self.inputs.events and not self.statics.shape[1]

    def is_even(self, rng: np.random.Generator) -> bool:
        """Say whether most gaps between readings are as long as the gap before."""
        alike = []
        for view in self.sample(128, rng).series:
            readings = view.whole()
            gaps, tracks = np.diff(readings.ticks().astype(float) / 2), owners(readings.offsets)
            alike.append(np.isclose(gaps[1:], gaps[:-1], 0.05, 0)[tracks[2:] == tracks[:-2]])
        return bool(sum(x.sum() for x in alike) > 0.8 * sum(map(len, alike)))

    def stacked(self, function: Callable[["Data"], np.ndarray], width: int = 1) -> np.ndarray:
        """Stack what `function` gives for each part, for which it makes `width` numbers a series.

        The parts do not depend on `n_jobs`.
        """
        if len(self) == 1:
            self.work.check()
            return function(Data(self.inputs.block(slice(0, 1)), self.statics))
        height = int(np.clip(2**20 // max(width, 1), 32, 512))
        costs = np.maximum(self.sizes(), _READINGS_PER_PART // height)
        parts = [slice(*part) for part in split_by_cost(offsets_of(costs), _READINGS_PER_PART)]
        found: dict[str, np.ndarray] = {}

        def work(rows: slice) -> None:
            own = function(Data(self.inputs.block(rows), self.statics[rows]))
            if "result" not in found:
                found.setdefault("result", np.empty((len(costs), *own.shape[1:]), own.dtype))
            found["result"][rows] = own

        self.work.run(work, parts)
        return found["result"]
