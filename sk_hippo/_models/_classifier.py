"""The one-line classifier."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from sklearn.base import ClassifierMixin
from sklearn.metrics import accuracy_score
from sklearn.utils import column_or_1d
from sklearn.utils.multiclass import check_classification_targets

from sk_hippo._models._model import Model
from sk_hippo._models._rows import check_entries
from sk_hippo._ragged import View
from sk_hippo._runtime import is_number, plain, preview


class HiPPOClassifier(ClassifierMixin, Model):
    """Classify series as they are, in one line.

    Series may have any lengths, timestamps, gaps, units and empty channels, and need no scaler,
    imputer or tuning. Beside a column of series, as from `SeriesCollection.to_frame`, the plain
    columns of a DataFrame are static inputs: numbers, booleans, dates, text or categories.

    Several members learn from different features. Their predictions of held-out training series
    decide their weights, and calibrate the probabilities.

    Parameters
    ----------
    members : "auto" or list of str, default="auto"
        The learners to pool. ``"auto"`` is all of them, but ``"boosting"`` only from 100 series up.
        ``["ridge"]`` is the fast setting.

        - ``"ridge"``: on multiscale features of the series, its changes and its spectrum.
        - ``"shapelets"``: a ridge on distances to short pieces of the training series, and on
          counts of local shapes.
        - ``"kernel_ridge"``, ``"forest"`` and ``"boosting"``: on the summary features.
    class_weight : dict, "balanced" or None, default=None
        Multiplies each series' weight by that of its class. The probabilities are then calibrated
        for classes that are as common as their weights make them.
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
    classes_ : ndarray of shape (n_classes,)
        The labels, sorted.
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
    HiPPORegressor : The same for numbers.

    Examples
    --------
    >>> from sk_hippo import datasets
    >>> X, y = datasets.make_waveforms(90, random_state=0)
    >>> model = HiPPOClassifier(random_state=0).fit(X[:60], y[:60])
    >>> model.score(X[60:], y[60:]) > 0.9
    True
    """

    _classifies = True
    classes_: np.ndarray

    def __init__(
        self,
        *,
        members: str | Sequence[str] = "auto",
        class_weight: str | Mapping[Any, float] | None = None,
        channels_first: bool = False,
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.members = members
        self.class_weight = class_weight
        self.channels_first = channels_first
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _learn_targets(
        self, y: Any, weights: np.ndarray, view: View
    ) -> tuple[np.ndarray, np.ndarray]:
        check_entries(np.asarray(y), "y", view)
        labels = column_or_1d(_labels(y), warn=True)
        check_classification_targets(labels)
        self.classes_, codes = np.unique(labels, return_inverse=True)
        weights = weights * self._class_weights(np.bincount(codes, weights))[codes]
        if len(np.unique(codes[weights > 0])) < 2:
            raise ValueError(
                f"y has only one class of any weight, among {preview(list(self.classes_))}. "
                "Fit on series of at least two classes."
            )
        return (codes[:, None] == np.arange(len(self.classes_))).astype(float), weights

    def _class_weights(self, totals: np.ndarray) -> np.ndarray:
        given, classes = self.class_weight, [plain(label) for label in self.classes_]
        if isinstance(given, str) and given == "balanced":
            return 1 / np.where(totals > 0, totals, 1)
        given = {} if given is None else given
        if not isinstance(given, Mapping) or not all(
            is_number(weight) and 0 <= weight < np.inf for weight in given.values()
        ):
            raise ValueError(
                "class_weight must be None, 'balanced', or a dict from classes to weights of at "
                f"least 0; got {self.class_weight!r}."
            )
        # A fold may lack a class, so unknown keys are a mistake only if a class goes without one.
        if set(given) - set(classes) and set(classes) - set(given):
            raise ValueError(
                f"class_weight has the keys {preview(list(given))}, but the classes are "
                f"{preview(classes)}. Use those as keys."
            )
        return np.array([given.get(label, 1) for label in classes], float)

    def predict_proba(self, X: Any) -> np.ndarray:
        """Return the probability of each class.

        Parameters
        ----------
        X : series in any supported form
            With the channels and static columns seen at fit.

        Returns
        -------
        ndarray of shape (n_series, n_classes)
            In the order of `classes_`.
        """
        return self._outputs(X)

    def predict(self, X: Any) -> np.ndarray:
        """Return the most probable class of each series."""
        return self._most_probable(self._outputs(X))

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return the accuracy. Labels that are indexed by id must be in the order of X."""
        predicted = self._most_probable(self._outputs(X, y=y, sample_weight=sample_weight))
        return float(accuracy_score(_labels(y), predicted, sample_weight=sample_weight))

    def _most_probable(self, probabilities: np.ndarray) -> np.ndarray:
        return self.classes_[probabilities.argmax(axis=1)]


def _labels(y: Any) -> np.ndarray:
    """Return labels as an array; numbers and booleans keep their type in a column of objects."""
    labels = np.asarray(y)
    if labels.dtype != object or all(isinstance(label, str) for label in labels.flat):
        return labels
    if not all(isinstance(label, int | float | np.number | np.bool_) for label in labels.flat):
        kinds = sorted({type(label).__name__ for label in labels.flat})
        raise ValueError(f"Unknown label type: y holds {kinds}. Use only text, or only numbers.")
    return np.array(labels.tolist())
