"""What the one-line models share: reading the arguments of `fit`, and what it has found out."""

from dataclasses import replace
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from sk_hippo._event_features import check_times, lookbacks_of
from sk_hippo._events import Events
from sk_hippo._models._clock import CLOCKS, ClockFeatures
from sk_hippo._models._data import Data
from sk_hippo._models._explain import Explains, Sample
from sk_hippo._models._folds import check_folds, deal, find_groups, split_by, warn_of_leaks
from sk_hippo._models._format2 import migrated
from sk_hippo._models._members_argument import HasMembers, able_to_read, read_members
from sk_hippo._models._named import Layout
from sk_hippo._models._problem import Problem
from sk_hippo._models._stack import FittedStack, Report, fit_stack
from sk_hippo._models._work import ONE_BLAS_THREAD, Work
from sk_hippo._models.members import Custom, FittedCustom
from sk_hippo._models.tasks import Task
from sk_hippo._parse import warn_if_clock_changed
from sk_hippo._runtime import as_generator, check_n_jobs, warn
from sk_hippo._series import SeriesEstimator, check_aligned
from sk_hippo._supervised import Inputs, Reader, read_groups, read_weights

_ENOUGH_HELD_OUT = 1500  # Series. With more, the default `cv` skips the later folds,
_LEAST_HELD_OUT = 0.35  # but it holds out this share in any case.


class Model(Explains, SeriesEstimator, HasMembers):
    """Base class of the one-line models. A subclass says which task its targets make."""

    __metadata_request__fit = {"groups": True}  # noqa: RUF012

    cv: Any
    clock: str | None
    random_state: Any
    n_jobs: int | None
    verbose: bool

    _reader: Reader
    _clock: ClockFeatures
    _task: Any
    _stack: FittedStack
    _results: dict[str, tuple[float, float, float]]
    _offered: list[str]  # The members that could read X, tried or not.
    _gains: np.ndarray | None
    _dated: list[bool]
    _lookbacks: list[list[float]]  # Of each column of events.
    _saw_empty: bool

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """Fit the members, and weigh them by their predictions of held-out series.

        If it fails or is interrupted, the model stays as it was.

        Parameters
        ----------
        X : series or events in any supported form
            A DataFrame may have any number of columns of series and of events, and static ones.
        y : array-like of shape (n_series,) or (n_series, n_outputs)
            The targets, as the class describes them.
        sample_weight : array-like of shape (n_series,), default=None
            Only their ratios matter. A series of weight 0 is left out.
        groups : array-like of shape (n_series,), default=None
            Series of one group, such as a patient or a machine, are held out together. The
            default is the id, where ids repeat. Exact copies stay together too. A splitter
            in `cv` gets these groups, and a warning if it parts them other than forward in time.

        Returns
        -------
        self
        """
        members, optional = read_members(self.members, list(self.get_params(deep=False)))
        check_folds(self.cv)
        check_n_jobs(self.n_jobs)
        if not isinstance(self.clock, str | None) or self.clock not in CLOCKS:
            raise ValueError(f"clock must be one of {CLOCKS}; got {self.clock!r}.")
        seed = int(as_generator(self.random_state).integers(2**31))
        if y is None:
            raise ValueError(
                f"{type(self).__name__} requires y to be passed, but the target y is None."
            )
        with self._fitting(), ONE_BLAS_THREAD:
            self._reader, inputs, attributes = Reader.fit(self, X, y)
            self._set_input(attributes)
            members = able_to_read(members, optional, inputs)
            view = inputs.views[0]
            check_aligned(view, sample_weight=sample_weight, groups=groups)
            given = y
            y, weights = self._read_targets(y, read_weights(sample_weight, view), inputs)
            used = np.flatnonzero(weights)
            if len(used) < 2:
                raise ValueError(
                    f"{type(self).__name__} needs at least 2 series with a weight above zero; got "
                    f"n_samples={len(used)}. Pass more."
                )
            if not any(view.sizes().any() for view in inputs.views):
                raise ValueError(
                    "X has no readings: every value is missing. Fit on some that have."
                )
            self._clock = ClockFeatures.fit(self.clock, inputs)
            self._dated = [view.clock.kind != "number" for view in inputs.views]
            self._lookbacks = list(map(lookbacks_of, inputs.events))
            has_custom = any(isinstance(member, Custom) for member in members.values())
            work = Work.start(self.n_jobs, bool(self.verbose))
            data = self._data(inputs, X if has_custom else None, work.part(0.02)).take(used)
            problem = self._problem(X, y, weights, groups, data, seed)
            data = replace(data, work=work.part(0.95))
            self._saw_empty = not data.sizes().all()
            self._stack, report, data = fit_stack(members, optional, data, problem, self._layout())
            self._offered, self._results, self._gains = list(members), report.scores, report.gains
            self._learn_from(report, data, problem)
            self._sample = Sample.of(data, problem, report, self._stack, self._reader, given)
            work.end()
        return self

    def _problem(
        self, X: Any, y: np.ndarray, weights: np.ndarray, groups: Any, data: Data, seed: int
    ) -> Problem:
        used = np.flatnonzero(weights)
        weights = weights[used] / weights[used].mean()
        self._task = task = self._task_of(y[used], weights)
        truth, given = task.encode(y[used]), None if groups is None else read_groups(groups, len(y))
        own = find_groups(None if given is None else given[used], data)
        is_dealt = self.cv is None or isinstance(self.cv, Integral)
        if is_dealt:
            splits = deal(self.cv, task.strata(truth), own, np.random.default_rng(seed))
        else:
            if given is None:
                given = np.full(len(y), -1)
                given[used] = own
            rows = X if getattr(X, "shape", ())[:1] == (len(y),) else np.empty((len(y), 1))
            labels = y[y.dtype.names[0]] if y.dtype.names else y
            splits = split_by(self.cv, rows, labels, given, used)
            warn_of_leaks(splits, own, data.inputs, groups is not None)
        n_checked = max(_ENOUGH_HELD_OUT, _LEAST_HELD_OUT * len(used))
        n_checked = n_checked if self.cv is None else np.inf
        return Problem(task, y[used], truth, weights, own, splits, n_checked, is_dealt, seed)

    def _read_targets(
        self, y: Any, weights: np.ndarray, inputs: Inputs
    ) -> tuple[np.ndarray, np.ndarray]:
        """Set the attributes that describe y; return it checked, and the final weights."""
        raise NotImplementedError

    def _task_of(self, y: np.ndarray, weights: np.ndarray) -> Task:
        raise NotImplementedError

    def _learn_from(self, report: Report, data: Data, problem: Problem) -> None:
        """Learn more from the held-out predictions."""

    def _input_names(self) -> list[Any]:
        names = self._reader.inputs
        return names + ["clock_" if "clock" in names else "clock"] * self._clock.is_input

    def _layout(self) -> Layout:
        statics, n_inputs = self._reader.statics, len(self._reader.inputs)
        owners = n_inputs - len(statics.names) + statics.owners
        owners = np.append(owners, np.full(len(self._clock.columns), n_inputs))
        return Layout(len(self._input_names()), owners, n_inputs if self._clock.mode else None)

    def _data(self, inputs: Inputs, X: Any, work: Work) -> Data:
        return Data(inputs, np.hstack([inputs.statics, self._clock.encode(inputs)]), X, None, work)

    def _read_new(self, X: Any, **aligned: Any) -> Data:
        """Read X after fit, and check that the `aligned` arguments match it."""
        self._check_fitted()
        check_n_jobs(self.n_jobs)
        data = self._data(self._reader.read(self, X), X, Work(self.n_jobs))
        views = data.inputs.views
        check_aligned(views[0], **aligned)
        coder = self._stack.coder
        for k, view in enumerate(views):
            if coder is not None and coder.transformers[k] is not None:  # That one warns.
                continue
            if view.sizes().any():
                warn_if_clock_changed(self._dated[k], view.clock)
            if isinstance(view, Events):
                check_times(view, view.clock, self._lookbacks[k - len(data.inputs.series)], False)
        if not self._saw_empty and len(empty := np.flatnonzero(data.sizes() == 0)):
            warn(
                f"{views[0].name(empty[0])} has no readings or events, unlike every training "
                f"series, so its prediction is a guess. X has {len(empty)} such series: leave them "
                "out, or fit on some too."
            )
        return data

    def _scores(self, X: Any, **aligned: Any) -> np.ndarray:
        """Return the pooled scores, on the scale of the task."""
        data = self._read_new(X, **aligned)
        return self._stack.scores(data)

    @property
    def weights_(self) -> pd.Series:
        """The weight of each member, 0 if it was left out; they sum to 1."""
        self._check_fitted()
        weights = [self._results[x][2] if x in self._results else 0.0 for x in self._offered]
        return pd.Series(weights, self._offered, name="weight")

    @property
    def scores_(self) -> pd.DataFrame:
        """The held-out ``loss`` and ``score`` and the ``weight`` of each member and the pool."""
        self._check_fitted()
        if "pooled" not in self._results:
            raise AttributeError("This model was stored without its scores_. Fit it again.")
        return pd.DataFrame.from_dict(self._results, "index", columns=["loss", "score", "weight"])

    @property
    def named_members_(self) -> Bunch:
        """The fitted clones of the members that were given as ``(name, estimator)``."""
        self._check_fitted()
        members = self._stack.members.items()
        return Bunch(**{k: x.estimator for k, x in members if isinstance(x, FittedCustom)})

    @property
    def importances_(self) -> pd.Series:
        """Each input's share of what the trees gained on held-out series."""
        self._check_fitted()
        if self._gains is None:
            raise AttributeError(
                "importances_ comes from the trees, and this model has none. Fit it with 'forest' "
                "or 'boosting' among its members, or use model.explain(X).abs().mean()."
            )
        totals = self._gains.clip(0) if self._gains.max() > 0 else np.ones(len(self._gains))
        names = pd.Index(self._input_names(), tupleize_cols=False)
        return pd.Series(totals / totals.sum(), names, name="importance")

    def _migrated(self, state: dict[str, Any], version: int) -> dict[str, Any]:
        return migrated(state)
