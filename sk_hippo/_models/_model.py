"""What the classifier and the regressor share: reading the input, and fitting the members."""

import sys
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from sk_hippo._models._blend import Pool, Stack
from sk_hippo._models._codes import Coder
from sk_hippo._models._data import Data
from sk_hippo._models._problem import Problem
from sk_hippo._models._rows import read_groups, read_weights
from sk_hippo._models._statics import Statics, warn_if_target
from sk_hippo._models.members import MEMBERS, Member
from sk_hippo._parse import warn_if_clock_changed
from sk_hippo._ragged import View
from sk_hippo._runtime import as_generator, check_n_jobs, warn
from sk_hippo._series import (
    SeriesEstimator,
    channel_names,
    check_aligned,
    split_static,
)

# The held-out series that are enough to weigh several members, and to tune one.
_ENOUGH_TO_WEIGH = 2500
_ENOUGH_TO_TUNE = 200


class Model(SeriesEstimator, BaseEstimator):
    """Base class of the one-line models. A subclass says how its targets are read."""

    _classifies: ClassVar[bool]

    members: Any
    random_state: Any
    n_jobs: int | None
    verbose: bool

    _statics: Statics
    _coder: Coder | None
    _members: dict[str, Member]
    _blend: Pool | Stack
    _dated: bool
    _saw_empty: bool

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """Fit the members, and weigh them by their predictions of held-out series.

        If it fails or is interrupted, the model stays as it was.

        Parameters
        ----------
        X : series in any supported form
            A DataFrame may have static columns beside its column of series.
        y : array-like of shape (n_series,)
            The labels or targets; the regressor also takes (n_series, n_targets).
        sample_weight : array-like of shape (n_series,), default=None
            Only their ratios matter. A series of weight 0 is left out.
        groups : array-like of shape (n_series,), default=None
            Series of one group, such as a patient or a machine, are held out together. After
            `SeriesCollection.as_of`, the default is the id.

        Returns
        -------
        self
        """
        self._check_members()
        check_n_jobs(self.n_jobs)
        rng = as_generator(self.random_state)
        if y is None:
            raise ValueError(
                f"{type(self).__name__} requires y to be passed, but the target y is None."
            )
        with self._fitting():
            data = self._read_training(X, y)
            check_aligned(data.view, sample_weight=sample_weight, groups=groups)
            weights = read_weights(sample_weight, data.view)
            targets, weights = self._learn_targets(y, weights, data.view)
            used = np.flatnonzero(weights)
            if len(used) < 2:
                raise ValueError(
                    f"{type(self).__name__} needs at least 2 series with a weight above zero; got "
                    f"n_samples={len(used)}. Pass more."
                )
            names = self._chosen(len(used))
            problem = Problem(
                targets[used],
                weights[used] / weights[used].mean(),
                read_groups(groups, data.view, used),
                self._classifies,
                _ENOUGH_TO_WEIGH if len(names) > 1 else _ENOUGH_TO_TUNE,
                int(rng.integers(2**31)),
            )
            self._fit_members(names, data if weights.all() else data.take(used), problem)
        return self

    def _learn_targets(
        self, y: Any, weights: np.ndarray, view: View
    ) -> tuple[np.ndarray, np.ndarray]:
        """Set the attributes that describe y; return the members' targets and the final weights."""
        raise NotImplementedError

    def _check_members(self) -> None:
        if isinstance(self.members, str) and self.members == "auto":
            return
        listed = isinstance(self.members, list | tuple | np.ndarray) and len(self.members)
        if not listed or not all(isinstance(x, str) and x in MEMBERS for x in self.members):
            raise ValueError(
                f"members must be 'auto' or a list of some of {list(MEMBERS)}, such as ['ridge']; "
                f"got {self.members!r}."
            )

    def _chosen(self, n_series: int) -> list[str]:
        if isinstance(self.members, str):
            return [name for name, member in MEMBERS.items() if n_series >= member.fewest_series]
        return [name for name in MEMBERS if name in self.members]

    def _read_training(self, X: Any, y: Any) -> Data:
        series, static = split_static(X)
        view = self._view_first(series, y)
        if not view.sizes().any():
            raise ValueError("X has no readings: every value is missing. Fit on series that have.")
        self._statics, self._dated = Statics.fit(static), view.clock.kind != "number"
        if static is not None:
            columns = list(getattr(X, "column_names", getattr(X, "columns", range(X.shape[1]))))
            named = all(isinstance(name, str) for name in columns)
            names = {"feature_names_in_": np.array(columns, object)} if named else {}
            self._set_input({"n_features_in_": len(columns)} | names)
            warn_if_target(static, y)
        return self._data(view, static)

    def _data(self, view: View, static: pd.DataFrame | None) -> Data:
        view = replace(view, channels=tuple(self.channels_) if self.channels_ else None)
        statics = self._statics.encode(static, view.n_series)
        return Data(view, statics, None, self.n_jobs, bool(self.verbose))

    def _fit_members(self, names: list[str], data: Data, problem: Problem) -> None:
        # Each member has its own seed, so that it is the same in any company.
        generators = np.random.default_rng([problem.seed, 0]).spawn(len(MEMBERS) + 2)
        self._coder, self._members, held = None, {}, []
        self._saw_empty = not data.view.sizes().all()
        for name in names:
            if MEMBERS[name].reads_codes and self._coder is None:
                self._announce("summary features")
                self._coder, codes = Coder.fit(data, generators[0])
                data = replace(data, codes=codes, plain=self._coder.plain())
            self._announce(name)
            rng = generators[1 + list(MEMBERS).index(name)]
            self._members[name], scores = MEMBERS[name].fit(data, problem, rng)
            held.append(scores)
        even = self._classifies and data.sample(256, generators[-1]).is_even()
        prior = np.array([MEMBERS[name].priors[even] for name in names])
        blend = Pool if self._classifies else Stack
        self._blend = blend.fit(np.array(held), problem, prior / prior.sum())

    def _announce(self, step: str) -> None:
        if self.verbose:
            print(f"{type(self).__name__}: {step}", file=sys.stderr, flush=True)

    def _outputs(self, X: Any, **aligned: Any) -> np.ndarray:
        """Return the pooled outputs, having checked that the `aligned` arguments match X."""
        self._check_fitted()
        check_n_jobs(self.n_jobs)
        series, static = split_static(X)
        data = self._data(self._view(series), static)
        check_aligned(data.view, **aligned)
        if self._coder is None:  # Otherwise the summary features warn.
            warn_if_clock_changed(self._dated, data.view.clock)
        if not self._saw_empty and len(empty := np.flatnonzero(data.view.sizes() == 0)):
            warn(
                f"{data.view.name(empty[0])} has no readings, unlike every training series, so its "
                f"prediction is a guess. X has {len(empty)} such series: leave them out, or fit on "
                "some too."
            )
        return data.stacked(lambda part: self._blend.apply(self._scores(part)))

    def _scores(self, part: Data) -> np.ndarray:
        if self._coder is not None:
            part = replace(part, codes=self._coder.codes(part).swapaxes(0, 1))
        return np.array([member.predict(part) for member in self._members.values()])

    @property
    def weights_(self) -> pd.Series:
        """The weight of each member; they sum to 1."""
        self._check_fitted()
        return pd.Series(self._blend.shares, list(self._members), name="weight", copy=True)

    @property
    def importances_(self) -> pd.Series:
        """Each channel's and static column's share of the trees' gains on held-out series."""
        self._check_fitted()
        found = [
            share * gains / (np.abs(gains).sum() or 1)
            for share, member in zip(self._blend.shares, self._members.values(), strict=True)
            if (gains := member.feature_gains()) is not None
        ]
        if not found or self._coder is None:
            raise AttributeError(
                "importances_ comes from the trees, and this model has none. Fit it with 'forest' "
                "or 'boosting' among its members, or use sklearn's permutation_importance."
            )
        channels, statics, summed = channel_names(self), self._statics, np.sum(found, axis=0)
        totals = self._coder.share_out(summed, channels, statics.owners, len(statics.names))
        totals = totals.clip(0) if totals.max() > 0 else np.ones(len(totals))
        names = pd.Index([*channels, *statics.names], tupleize_cols=False)
        return pd.Series(totals / totals.sum(), names, name="importance")
