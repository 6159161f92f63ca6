"""The one-line regressor."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.base import MultiOutputMixin, RegressorMixin
from sklearn.metrics import r2_score

from sk_hippo._models._model import Model
from sk_hippo._models._rows import as_floats, check_entries
from sk_hippo._ragged import View


class HiPPORegressor(MultiOutputMixin, RegressorMixin, Model):
    """Predict one or several numbers from series as they are, in one line.

    Series may have any lengths, timestamps, gaps, units and empty channels, and need no scaler,
    imputer or tuning. Beside a column of series, as from `SeriesCollection.to_frame`, the plain
    columns of a DataFrame are static inputs: numbers, booleans, dates, text or categories.

    Several members learn from different features. Their predictions of held-out training series
    decide their weights. Predictions stay within the range of the training targets.

    Parameters
    ----------
    members : "auto" or list of str, default="auto"
        The learners to pool. ``"auto"`` is all of them, but ``"boosting"`` only from 100 series up.
        ``["ridge"]`` is the fast setting.

        - ``"ridge"``: on multiscale features of the series, its changes and its spectrum.
        - ``"shapelets"``: a ridge on distances to short pieces of the training series, and on
          counts of local shapes.
        - ``"kernel_ridge"``, ``"forest"`` and ``"boosting"``: on the summary features.
    channels_first : bool, default=False
        Read arrays as (channel, time), as aeon stores them.
    random_state : int, RandomState, Generator or None, default=None
        Decides the random features, the trees and the folds.
    n_jobs : int or None, default=None
        The number of threads; -1 uses all cores. It does not change the result. Matrix products
        use the threads of NumPy's BLAS, whatever this says.
    verbose : bool, default=False
        Show the progress of each step on standard error.

    Attributes
    ----------
    weights_ : pandas Series
        The weight of each member; they sum to 1.
    importances_ : pandas Series
        Each channel's and static column's share of what the trees' splits gained on held-out
        series; they sum to 1. Only with ``"forest"`` or ``"boosting"`` among the members.
    n_channels_ : int
        The number of channels.
    channels_ : list or None
        Their names, if they had any.
    n_features_in_ : int
        The number of columns, if X was 2-D. Later series may have another length.
    feature_names_in_ : ndarray of str
        Their names, if X was a DataFrame with text as column names.

    See Also
    --------
    HiPPOClassifier : The same for labels.

    Examples
    --------
    >>> import numpy as np
    >>> rates = np.random.default_rng(0).uniform(1, 3, 60)
    >>> X = [np.exp(-rate * np.linspace(0, 1, 20 + i)) for i, rate in enumerate(rates)]
    >>> model = HiPPORegressor(random_state=0).fit(X[::2], rates[::2])
    >>> model.score(X[1::2], rates[1::2]) > 0.9
    True
    """

    _classifies = False
    _range: np.ndarray  # The least and the largest of each target; 1-D if y was.
    _moments: np.ndarray  # The mean and deviation of each target's place in that range.

    def __init__(
        self,
        *,
        members: str | Sequence[str] = "auto",
        channels_first: bool = False,
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.members = members
        self.channels_first = channels_first
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _learn_targets(
        self, y: Any, weights: np.ndarray, view: View
    ) -> tuple[np.ndarray, np.ndarray]:
        targets = as_floats(y, "y")
        check_entries(targets, "y", view)
        if targets.ndim > 2 or not targets.size:
            raise ValueError(
                f"y must have shape (n_series,) or (n_series, n_targets); got {targets.shape}."
            )
        used = targets[weights > 0]
        low, high = self._range = np.array([used.min(axis=0), used.max(axis=0)])
        halves = np.where(high > low, high / 2 - low / 2, 1)  # Whole widths could overflow.
        places = ((targets.clip(low, high) / 2 - low / 2) / halves).reshape(len(targets), -1)
        mean = np.average(places, axis=0, weights=weights)
        spread = np.sqrt(np.average((places - mean) ** 2, axis=0, weights=weights))
        self._moments = np.array([mean, spread])
        return (places - mean) / np.where(spread > 0, spread, 1), weights

    def predict(self, X: Any) -> np.ndarray:
        """Return the predicted targets.

        Parameters
        ----------
        X : series in any supported form
            With the channels and static columns seen at fit.

        Returns
        -------
        ndarray of shape (n_series,) or (n_series, n_targets)
            As y was at fit.
        """
        return self._targets(self._outputs(X))

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return R². Targets that are indexed by id must be in the order of X."""
        predicted = self._targets(self._outputs(X, y=y, sample_weight=sample_weight))
        return float(r2_score(y, predicted, sample_weight=sample_weight))

    def _targets(self, outputs: np.ndarray) -> np.ndarray:
        (mean, spread), (low, high) = self._moments, self._range
        places = (mean + spread * outputs).clip(0, 1).reshape(-1, *np.shape(low))
        return (low * (1 - places) + high * places).clip(low, high)
