"""A user's own estimator, which reads X as the user gave it."""

from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, RandomizedSearchCV, check_cv
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from sk_hippo._models._data import Data
from sk_hippo._models._folds import takes_groups
from sk_hippo._models._problem import Problem
from sk_hippo._models.members._base import Checked, Fitted, Member
from sk_hippo._models.tasks import Task
from sk_hippo._runtime import warn


def _route(estimator: Any, argument: str) -> str | None:
    """Return the name under which `fit` takes an argument, if it or its last step does."""
    if isinstance(estimator, GridSearchCV | RandomizedSearchCV):
        if argument != "groups":
            return _route(estimator.estimator, argument)
        return argument if takes_groups(check_cv(estimator.cv)) else None
    if not isinstance(estimator, Pipeline):
        return argument if has_fit_parameter(estimator, argument) else None
    inner = _route(estimator[-1], argument)
    return inner and f"{estimator.steps[-1][0]}__{inner}"


@dataclass(frozen=True)
class FittedCustom(Fitted):
    """The fitted estimator."""

    extrapolates = True

    name: str
    estimator: Any
    task: Task

    def predict(self, part: Data) -> np.ndarray:
        return self.scores(part.X, part, np.arange(len(part)))

    def scores(self, X: Any, data: Data, rows: np.ndarray) -> np.ndarray:
        """Return the scores of X, which holds these rows of `data`."""
        scores = self.task.scores_of(self.estimator, X)
        if len(wrong := np.flatnonzero(~np.isfinite(scores).all(axis=1))):
            raise ValueError(
                f"{data.inputs.views[0].name(int(rows[wrong[0]]))}: the member {self.name!r} "
                "predicts NaN or infinity. Give it an imputer or a scaler, or leave it out."
            )
        return scores


@dataclass(frozen=True)
class Custom(Member):
    """A ``(name, estimator)`` pair."""

    reads_table = False
    priors = (0.25, 0.25)

    name: str
    estimator: Any

    def check(self, data: Data, problem: Problem, rng: np.random.Generator) -> Checked:
        seed, held, extras = int(rng.integers(2**31)), problem.unheld(), {}
        if problem.weights.min() < problem.weights.max():
            if key := _route(self.estimator, "sample_weight"):
                extras[key] = problem.weights
            else:
                warn(
                    f"The member {self.name!r} takes no sample_weight, so it learns from all "
                    "series alike; only its calibration and its weight follow the weights."
                )
        if problem.groups.max() + 1 < len(problem) and (key := _route(self.estimator, "groups")):
            extras[key] = problem.groups

        def fit(rows: np.ndarray) -> FittedCustom:
            estimator = clone(self.estimator)
            unset = [x for x, value in estimator.get_params().items() if value is None]
            estimator.set_params(**{x: seed for x in unset if x.split("__")[-1] == "random_state"})
            arguments = {name: values[rows] for name, values in extras.items()}
            try:
                with config_context(enable_metadata_routing=False) if arguments else nullcontext():
                    estimator.fit(data.rows_of_X(rows), problem.y[rows], **arguments)
            except Exception as error:
                error.add_note(f"This is from the member {self.name!r}, which gets X as given.")
                raise
            return FittedCustom(self.name, estimator, problem.task)

        for train, test in problem.checks:  # In turn: it may have threads and state of its own.
            if (problem.truth[train] == problem.truth[train[0]]).all():  # Most refuse one class.
                held[test] = problem.task.start(problem.truth[train], problem.weights[train])
            else:
                held[test] = fit(train).scores(data.rows_of_X(test), data, test)
            data.work.part(1 / len(problem.checks)).finish()
        return Checked(held, lambda work: fit(np.arange(len(problem))))
