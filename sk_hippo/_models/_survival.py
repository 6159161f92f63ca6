"""The one-line model of a time to an event."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import Tags

from sk_hippo._models._curves import Curves, concordance
from sk_hippo._models._data import Data
from sk_hippo._models._docs import documented
from sk_hippo._models._explain import Output
from sk_hippo._models._model import Model
from sk_hippo._models._problem import Problem
from sk_hippo._models._stack import Report
from sk_hippo._models._step_function import StepFunction
from sk_hippo._models.tasks import Hazards, Task
from sk_hippo._runtime import check_flag, warn
from sk_hippo._supervised import (
    Inputs,
    read_horizons,
    read_outcomes,
    read_weights,
    repeated_ids,
    warn_of_hindsight,
)

_ENOUGH_AT_RISK = 10  # Ids; or one in so many, where that is fewer.
_OTHER_UNIT = 500  # A horizon that is so many times too short or too long was meant in another.


@documented
class HiPPOSurvival(Model):
    """Predict how long it takes until an event, from series and logs of events, in one line.

    y is a DataFrame with the columns ``event`` and ``duration``, or scikit-survival's structured
    array. ``event`` is False for a case that was *censored*: it had not had the event when it was
    last seen. A duration counts from the series' end or cut-off, in the unit of its times or as a
    timedelta. `make_landmarks` builds X and y from whole histories.

    {input}

    Hazards need not be proportional: the curves of two cases cross where held-out cases bear that
    out. With inputs that tell nothing, every curve is Kaplan-Meier's.

    Parameters
    ----------
    {members}
    {settings}

    Attributes
    ----------
    unique_times_ : ndarray of shape (n_times,)
        The distinct durations at fit, in order; timedeltas count in seconds.
    {attributes}

    See Also
    --------
    make_landmarks : Cuts series before their outcome, and counts the durations.
    HiPPORegressor : For a time that is known for every case.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> rng = np.random.default_rng(0)
    >>> wear = rng.normal(size=200)
    >>> X = [w * np.linspace(0, 1, 8) + rng.normal(0, 0.1, 8) for w in wear]
    >>> life = rng.exponential(100 * np.exp(-2 * wear))
    >>> y = pd.DataFrame(dict(event=life <= 300, duration=life.clip(max=300)))
    >>> model = HiPPOSurvival(random_state=0).fit(X[:150], y[:150])
    >>> model.score(X[150:], y[150:]) > 0.75
    True
    >>> model.predict_risk(X[150:], [30, 90, 180]).shape
    (50, 3)
    """

    _task: Hazards
    _curves: Curves
    _in_seconds: bool  # Whether the durations were timedeltas.
    _supported: tuple[float, int]  # The last horizon with enough ids at risk, and how many that is.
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

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    def _read_targets(
        self, y: Any, weights: np.ndarray, inputs: Inputs
    ) -> tuple[np.ndarray, np.ndarray]:
        view, used = inputs.views[0], weights > 0
        outcomes, self._in_seconds = read_outcomes(y, view)
        if not outcomes["event"][used].any():
            raise ValueError(
                f"y has no event at all{'' if used.all() else ' with a weight above zero'}: every "
                "case is censored, so there is no hazard to learn. Check that event is True where "
                "it happened."
            )
        warn_of_hindsight(inputs, outcomes, used, self._in_seconds)
        durations = outcomes["duration"][used]
        self.unique_times_ = np.unique(durations)
        if (ids := repeated_ids(view)) is not None:
            durations = pd.Series(durations).groupby(pd.factorize(ids[used])[0]).max().to_numpy()
        enough = int(np.clip(len(durations) // _ENOUGH_AT_RISK, 1, _ENOUGH_AT_RISK))
        self._supported = float(np.sort(durations)[-enough]), enough
        return outcomes, weights

    def _output(self, output: Any, names: list[Any]) -> Output:
        if output is None:
            return Output(self._task.risks, ["risk score"])
        if (horizon := self._read_horizons(output, "output")).ndim:
            raise ValueError(f"output must be one horizon; got {output!r:.80}. Explain each alone.")
        label = f"risk within {str(output).removesuffix(' 00:00:00')}"
        return Output(lambda scores: -np.expm1(-self._hazards(scores, horizon)), [label], 0, True)

    def _task_of(self, y: np.ndarray, weights: np.ndarray) -> Task:
        return Hazards.of(y, weights)

    def _learn_from(self, report: Report, data: Data, problem: Problem) -> None:
        held = problem.unheld()
        held[report.rows] = report.pooled
        self._curves = self._task.curves(held, problem.truth, problem.weights)

    def _takes_durations(self) -> bool:
        return self._in_seconds or all(self._dated)

    def _read_horizons(self, horizon: Any, name: str = "horizon") -> np.ndarray:
        """Return one horizon or a list in the unit of the curves; warn of those out of reach."""
        self._check_fitted()
        horizons, has_unit = read_horizons(horizon, name, self._takes_durations())
        furthest, last, (limit, enough) = (
            horizons.max(initial=0),
            self.unique_times_[-1],
            self._supported,
        )

        def spelled(length: float) -> str:
            if not self._in_seconds or length > pd.Timedelta.max.total_seconds():
                return f"{length:.6g}"
            return repr(str(pd.Timedelta(seconds=length)).removesuffix(" 00:00:00"))

        if has_unit and not self._in_seconds and furthest > _OTHER_UNIT * last:
            raise ValueError(
                f"{name} is {furthest:,.0f} seconds. y's durations were plain numbers, which count "
                f"as seconds beside dates, and the longest was {last:.6g}. Give {name} as a number "
                "in their unit, or fit on timedeltas."
            )
        if furthest > limit:
            few, risk = f"Fewer than {enough} ids were", "a guess"
            if furthest > last:
                few, risk = "No id was", f"only that within {spelled(last)}"
            warn(
                f"{few} followed for as long as {name}={spelled(furthest)} at fit, so its risk is "
                f"{risk}. The data supports horizons up to {spelled(limit)}."
            )
        elif self._in_seconds and not has_unit and 0 < furthest * _OTHER_UNIT < limit:
            shown = f"{furthest:.12g}"
            warn(
                f"{name}={shown} means {shown} seconds, since y's durations were timedeltas, and "
                f"they reach {spelled(last)}. Give it with its unit, such as '{shown}D' or "
                f"'{shown}s'."
            )
        return horizons

    def _hazards(self, scores: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Return the cumulative hazards, as (series, *times.shape)."""
        hazards = self._curves.cumulative(np.exp(self._task.log_ratios(scores)), times.ravel())
        return hazards.reshape(len(scores), *times.shape)

    def _functions(self, values: np.ndarray, start: float) -> np.ndarray:
        times, takes_durations = self.unique_times_.copy(), self._takes_durations()
        functions = (StepFunction(times, row, start, takes_durations) for row in values)
        return np.fromiter(functions, object, len(values))

    def predict(self, X: Any) -> np.ndarray:
        """Return a risk score for each series, which is higher for a sooner event.

        It is the logarithm of the series' hazard ratio, in a mean over time in which the near
        future counts most. Where curves cross, `predict_risk` ranks better for one horizon.

        Parameters
        ----------
        X : series or events in any supported form
            With the channels and columns seen at fit, and cut as then.

        Returns
        -------
        ndarray of shape (n_series,)
        """
        scores = self._scores(X)
        return self._task.risks(scores)

    def predict_risk(self, X: Any, horizon: Any) -> np.ndarray:
        """Return the probability of the event within `horizon` of each series' end or cut-off.

        Parameters
        ----------
        X : series or events in any supported form
            With the channels and columns seen at fit, and cut as then.
        horizon : float, duration, or list of them
            A number in the unit of y's durations (seconds for timedeltas), a timedelta, or text
            such as ``"90D"``. There is a warning if fewer than ten ids were at risk for so long at
            fit, or fewer than one in ten of a small set.

        Returns
        -------
        ndarray of shape (n_series,), or (n_series, n_horizons) for a list
            From 0 to 1, and never lower for a longer horizon.
        """
        horizons = self._read_horizons(horizon)
        return -np.expm1(-self._hazards(self._scores(X), horizons))

    def predict_survival_function(self, X: Any, return_array: bool = False) -> np.ndarray:
        """Return each series' probability of being without the event, as time goes on.

        Parameters
        ----------
        X : series or events in any supported form
            With the channels and columns seen at fit, and cut as then.
        return_array : bool, default=False
            Return the values at ``unique_times_``, instead of functions.

        Returns
        -------
        ndarray of shape (n_series,) or (n_series, n_times)
            Step functions as in scikit-survival: call one with times from 0 to the longest duration
            at fit, or read its ``x`` and ``y``.
        """
        return_array = check_flag(return_array, "return_array")
        values = np.exp(-self.predict_cumulative_hazard_function(X, True))
        return values if return_array else self._functions(values, 1.0)

    def predict_cumulative_hazard_function(self, X: Any, return_array: bool = False) -> np.ndarray:
        """Return the negative logarithm of `predict_survival_function`.

        Parameters
        ----------
        X : series or events in any supported form
            With the channels and columns seen at fit, and cut as then.
        return_array : bool, default=False
            Return the values at ``unique_times_``, instead of functions.

        Returns
        -------
        ndarray of shape (n_series,) or (n_series, n_times)
        """
        return_array = check_flag(return_array, "return_array")
        values = self._hazards(self._scores(X), self.unique_times_)
        return values if return_array else self._functions(values, 0.0)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return Harrell's concordance of `predict` with what happened.

        Of the pairs in which one case is known to have had the event first, it is the share in
        which that one has the higher score; ties count half. Chance is 0.5.

        Parameters
        ----------
        X : series or events in any supported form
            With the channels and columns seen at fit, and cut as then.
        y : DataFrame or structured array
            As at fit. If it is indexed by id, it must be in the order of X.
        sample_weight : array-like of shape (n_series,), default=None
            A pair counts with the product of its weights.

        Returns
        -------
        float
            NaN, with a warning, if there is no such pair.
        """
        data = self._read_new(X, y=y, sample_weight=sample_weight)
        view = data.inputs.views[0]
        outcomes, weights = read_outcomes(y, view)[0], read_weights(sample_weight, view)
        risks = self._task.risks(self._stack.scores(data))
        score = concordance(outcomes["event"], outcomes["duration"], risks, weights)
        if np.isnan(score):
            warn(
                "No case in y has an event that another is known to outlast, so the concordance is "
                "NaN. Score more cases, or use folds that are stratified by event."
            )
        return score


def curves_to_draw(model: HiPPOSurvival, X: Any, most: int) -> tuple[pd.DataFrame, int, bool]:
    """Return the curves of some series from the lowest risk to the highest, a column for each.

    They reach as far as the data supports. The number of series in X follows, and whether the times
    are seconds.
    """
    data = model._read_new(X)
    scores, ids = model._stack.scores(data), data.inputs.views[0].ids
    ranks = np.linspace(0, len(scores) - 1, min(most, len(scores))).round().astype(np.int64)
    rows = model._task.risks(scores).argsort(kind="stable")[ranks]
    limit = model._supported[0] or model.unique_times_[-1]
    times = np.unique([0, *model._curves.times[model._curves.times < limit], limit])
    curves = np.exp(-model._hazards(scores[rows], times)).T
    return (
        pd.DataFrame(curves, times, rows if ids is None else ids[rows]),
        len(scores),
        model._in_seconds,
    )
