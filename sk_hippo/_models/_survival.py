"""The one-line model of a time to an event."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sk_hippo._models._curves import Curves, concordance
from sk_hippo._models._data import Data
from sk_hippo._models._docs import documented
from sk_hippo._models._model import Model
from sk_hippo._models._problem import Problem
from sk_hippo._models._stack import Report
from sk_hippo._models.tasks import Hazards, Task
from sk_hippo._supervised import Inputs, read_outcomes, read_weights


@documented
class HiPPOSurvival(Model):
    """Predict how long it takes until an event, from series and logs of events, in one line.

    {input}

    Parameters
    ----------
    {members}
    {settings}

    Attributes
    ----------
    unique_times_ : ndarray of shape (n_times,)
        The distinct durations at fit.
    {attributes}
    """

    _task: Hazards
    _curves: Curves
    _in_seconds: bool
    unique_times_: np.ndarray

    def __init__(
        self,
        *,
        members: str | Sequence[Any] = "auto",
        cv: Any = None,
        clock: str | None = "cycles",
        channels_first: bool = False,
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.members = members
        self.cv = cv
        self.clock = clock
        self.channels_first = channels_first
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _read_targets(
        self, y: Any, weights: np.ndarray, inputs: Inputs
    ) -> tuple[np.ndarray, np.ndarray]:
        outcomes, self._in_seconds = read_outcomes(y, inputs.views[0])
        if not outcomes["event"][weights > 0].any():
            raise ValueError(
                "y has no event at all: every case is censored, so there is no hazard to learn. "
                "Check that event is True where it happened."
            )
        self.unique_times_ = np.unique(outcomes["duration"][weights > 0])
        return outcomes, weights

    def _task_of(self, y: np.ndarray, weights: np.ndarray) -> Task:
        return Hazards.of(y, weights)

    def _learn_from(self, report: Report, data: Data, problem: Problem) -> None:
        held = problem.unheld()
        held[report.rows] = report.pooled
        self._curves = self._task.curves(held, problem.truth, problem.weights)

    def predict(self, X: Any) -> np.ndarray:
        """Return a risk score for each series, which is higher for a sooner event."""
        scores = self._scores(X)
        return self._task.risks(scores)

    def predict_risk(self, X: Any, horizon: Any) -> np.ndarray:
        """Return the probability of the event within `horizon`."""
        scores = self._scores(X)
        hazards = self._curves.cumulative(np.exp(self._task.log_ratios(scores)), np.ravel(horizon))
        return -np.expm1(-hazards).reshape(len(scores), *np.shape(horizon))

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return Harrell's concordance."""
        data = self._read_new(X, y=y, sample_weight=sample_weight)
        view, risks = data.inputs.views[0], self._task.risks(self._stack.scores(data))
        outcomes, weights = read_outcomes(y, view)[0], read_weights(sample_weight, view)
        return concordance(outcomes["event"], outcomes["duration"], risks, weights)
