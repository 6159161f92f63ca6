"""The one-line regressor."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.base import MultiOutputMixin, RegressorMixin
from sklearn.metrics import r2_score

from sk_hippo._models._data import Data
from sk_hippo._models._docs import documented
from sk_hippo._models._explain import Output, target_output
from sk_hippo._models._intervals import Intervals
from sk_hippo._models._model import Model
from sk_hippo._models._problem import Problem
from sk_hippo._models._stack import Report
from sk_hippo._models.tasks import Numbers, Task
from sk_hippo._runtime import is_number
from sk_hippo._supervised import Inputs, read_numbers, warn_of_absurd_targets


@documented
class HiPPORegressor(MultiOutputMixin, RegressorMixin, Model):
    """Predict one or several numbers from series and logs of events as they are, in one line.

    {input}

    Predictions stay within the range of the training targets, unless ``"sums"`` or a user's own
    member is among those pooled.

    Parameters
    ----------
    {members}
    {settings}

    Attributes
    ----------
    {attributes}

    See Also
    --------
    HiPPOClassifier : The same for labels.
    HiPPOSurvival : The same for a time to an event, which some cases have not had yet.

    Examples
    --------
    >>> import numpy as np
    >>> rates = np.random.default_rng(0).uniform(1, 3, 60)
    >>> X = [np.exp(-rate * np.linspace(0, 1, 20 + i)) for i, rate in enumerate(rates)]
    >>> model = HiPPORegressor(random_state=0).fit(X[::2], rates[::2])
    >>> model.score(X[1::2], rates[1::2]) > 0.9
    True
    >>> model.predict_interval(X[1::2]).shape
    (30, 2)
    """

    _task: Numbers
    _intervals: Intervals | None
    _limits: tuple[np.ndarray, np.ndarray]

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
        targets = read_numbers(y, inputs.views[0])
        warn_of_absurd_targets(targets, np.flatnonzero(weights), inputs.views[0])
        return targets, weights

    def _task_of(self, y: np.ndarray, weights: np.ndarray) -> Task:
        return Numbers.of(y, weights)

    def _learn_from(self, report: Report, data: Data, problem: Problem) -> None:
        self._intervals = Intervals.fit(self._stack, report, data, problem)
        # An end of the range that several targets reach, such as a spend of 0, is taken as a limit.
        low, high = ends = self._task.range
        reached = [(problem.y == end).sum(axis=0) > max(len(problem) / 200, 1) for end in ends]
        self._limits = np.where(reached[0], low, -np.inf), np.where(reached[1], high, np.inf)

    def _targets(self, scores: np.ndarray) -> np.ndarray:
        bounded = not any(member.extrapolates for member in self._stack.members.values())
        return self._task.decode(scores, bounded)

    def _output(self, output: Any, names: list[Any]) -> Output:
        return target_output(self._targets, output, self._task.range[0].size, names)

    def predict(self, X: Any) -> np.ndarray:
        """Return the predicted targets.

        Parameters
        ----------
        X : series or events in any supported form
            With the channels and columns seen at fit.

        Returns
        -------
        ndarray of shape (n_series,) or (n_series, n_targets)
            As y was at fit.
        """
        return self._targets(self._scores(X))

    def predict_interval(self, X: Any, coverage: float = 0.9) -> np.ndarray:
        """Return intervals that hold the targets of a share of new series.

        They are conformal on the errors of the held-out training series, and wider where those
        were larger. The share holds on average over series like those at fit and, if `fit` had
        groups, over new groups. It does not hold for each series, or once the data has drifted.

        Parameters
        ----------
        X : series or events in any supported form
            With the channels and columns seen at fit.
        coverage : float, default=0.9
            The share, between 0 and 1. It is for each target alone.

        Returns
        -------
        ndarray of shape (n_series, 2) or (n_series, n_targets, 2)
            The lower and the upper end. The prediction lies between them.
        """
        if not (is_number(coverage) and 0 < coverage < 1):
            raise ValueError(f"coverage must lie between 0 and 1, such as 0.9; got {coverage!r}.")
        data = self._read_new(X)
        if self._intervals is None:
            raise ValueError(
                "This model was stored without the held-out errors that intervals need. Fit it "
                "again."
            )
        low, middle, high = self._intervals.around(self._stack, data, float(coverage))
        low, high = (self._task.decode(end, False).clip(*self._limits) for end in (low, high))
        predicted = self._targets(middle)
        return np.stack([np.minimum(low, predicted), np.maximum(high, predicted)], axis=-1)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return R². Targets that are indexed by id must be in the order of X."""
        predicted = self._targets(self._scores(X, y=y, sample_weight=sample_weight))
        return float(r2_score(y, predicted, sample_weight=sample_weight))
