"""The one-line classifier."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from sklearn.base import ClassifierMixin
from sklearn.metrics import accuracy_score
from sklearn.utils import Tags

from sk_hippo._models._docs import documented
from sk_hippo._models._explain import Output, class_output
from sk_hippo._models._model import Model
from sk_hippo._models.tasks import Classes, Labels, Task, TwoClasses
from sk_hippo._runtime import is_number, plain, preview
from sk_hippo._supervised import Inputs, as_labels, read_labels


@documented
class HiPPOClassifier(ClassifierMixin, Model):
    """Classify series and logs of events as they are, in one line.

    y has a label for each series or, for several at once, a column of 0 and 1 for each label.

    {input}

    Parameters
    ----------
    {members}
    class_weight : dict, "balanced" or None, default=None
        Multiplies each series' weight by that of its class. The probabilities are then calibrated
        for classes that are as common as their weights make them. With several labels the classes
        are 0 and 1, and a series gets the mean of its labels' weights.
    {settings}

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The labels, sorted; with several labels, their positions.
    {attributes}

    See Also
    --------
    HiPPORegressor : The same for numbers.
    HiPPOSurvival : The same for a time to an event.

    Examples
    --------
    >>> from sk_hippo import datasets
    >>> X, y = datasets.make_waveforms(90, random_state=0)
    >>> model = HiPPOClassifier(random_state=0).fit(X[:60], y[:60])
    >>> model.score(X[60:], y[60:]) > 0.9
    True
    """

    _task: Classes | Labels
    classes_: np.ndarray

    def __init__(
        self,
        *,
        members: str | Sequence[Any] = "auto",
        cv: Any = None,
        clock: str | None = "cycles",
        class_weight: str | Mapping[Any, float] | None = None,
        channels_first: bool = False,
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.members = members
        self.cv = cv
        self.clock = clock
        self.class_weight = class_weight
        self.channels_first = channels_first
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_label = True
        return tags

    def _read_targets(
        self, y: Any, weights: np.ndarray, inputs: Inputs
    ) -> tuple[np.ndarray, np.ndarray]:
        labels = read_labels(y, inputs.views[0])
        classes = np.unique(labels) if labels.ndim == 1 else np.arange(2)
        self.classes_ = classes if labels.ndim == 1 else np.arange(labels.shape[1])
        codes = classes.searchsorted(labels).reshape(len(labels), -1)
        totals = [np.bincount(own, weights, len(classes)) for own in codes.T]
        factors = [
            self._class_weights(classes, x)[own] for x, own in zip(totals, codes.T, strict=True)
        ]
        weights = weights * np.mean(factors, axis=0)
        if len(np.unique(codes[weights > 0])) < 2:
            raise ValueError(
                f"y has only one class of any weight, among {preview(list(classes))}. "
                "Fit on series of at least two classes."
            )
        return labels, weights

    def _task_of(self, y: np.ndarray, weights: np.ndarray) -> Task:
        if y.ndim > 1:
            return Labels(np.arange(2).astype(y.dtype))
        return (TwoClasses if len(self.classes_) == 2 else Classes)(self.classes_)

    def _class_weights(self, labels: np.ndarray, totals: np.ndarray) -> np.ndarray:
        given, classes = self.class_weight, [plain(label) for label in labels]
        if isinstance(given, str) and given == "balanced":
            return totals.sum() / np.where(totals > 0, totals, np.inf)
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

    def _output(self, output: Any, names: list[Any]) -> Output:
        has_labels = type(self._task) is Labels
        return class_output(
            self._task.probabilities, output, self.classes_, names if has_labels else None
        )

    def predict_proba(self, X: Any) -> np.ndarray:
        """Return the probability of each class or, with several labels, of each label.

        Parameters
        ----------
        X : series or events in any supported form
            With the channels and columns seen at fit.

        Returns
        -------
        ndarray of shape (n_series, n_classes)
            In the order of `classes_`.
        """
        scores = self._scores(X)
        return self._task.probabilities(scores)

    def predict(self, X: Any) -> np.ndarray:
        """Return the most probable class of each series, or a row of 0 and 1 for several labels."""
        scores = self._scores(X)
        return self._task.labels(scores)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return the accuracy. Labels that are indexed by id must be in the order of X."""
        scores = self._scores(X, y=y, sample_weight=sample_weight)
        predicted = self._task.labels(scores)
        return float(accuracy_score(as_labels(y), predicted, sample_weight=sample_weight))
