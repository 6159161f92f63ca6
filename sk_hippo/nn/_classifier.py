"""The classifier."""

import warnings
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import torch
from scipy import special
from sklearn.base import ClassifierMixin
from sklearn.metrics import accuracy_score
from sklearn.utils import column_or_1d, compute_class_weight
from sklearn.utils.multiclass import check_classification_targets
from skorch.callbacks import Callback, EpochScoring
from torch import Tensor

from sk_hippo.nn._docs import with_shared_docs
from sk_hippo.nn._estimator import SeriesNet
from sk_hippo.nn._layers import CellName
from sk_hippo.nn._targets import TargetSteps


@with_shared_docs
class HiPPORNNClassifier(ClassifierMixin, SeriesNet):
    """Classify series, or each of their steps, with a HiPPO-RNN or one of the paper's baselines.

    Series may have any lengths, timestamps and missing values. It is a `skorch.NeuralNet`.

    Parameters
    ----------
    %(parameters)s
    criterion : torch loss class, default=torch.nn.CrossEntropyLoss
        It is given logits and class indices.
    class_weight : dict, "balanced" or None, default=None
        The weight of each label in the loss.
    **kwargs
        skorch's other parameters, such as `callbacks`, `device` and `warm_start`.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The labels, in the order of `predict_proba`'s columns.
    %(attributes)s

    See Also
    --------
    HiPPORNNRegressor : The same network for numbers.
    HiPPORNN : The recurrent layer, for networks of your own.

    Examples
    --------
    >>> X = [[0, 1, 2], [0, 2, 3, 5], [4, 2, 0], [5, 3, 2, 1, 0]]
    >>> net = HiPPORNNClassifier(random_state=0).fit(X, ["up", "up", "down", "down"])
    >>> net.predict([[0, 1, 2, 3, 4, 5], [5, 2, 0]]).tolist()
    ['up', 'down']
    """

    def __init__(
        self,
        cell: CellName | Sequence[CellName] = "legs",
        *,
        hidden_size: int = 64,
        n_coefs: int | None = None,
        timescale: Any = None,
        method: str | float = "bilinear",
        num_layers: int = 1,
        feedback: bool = True,
        n_signals: int = 1,
        hidden_to_hidden: bool = False,
        dropout: float = 0.0,
        target_steps: TargetSteps = None,
        n_tokens: int | None = None,
        embedding_size: int = 32,
        standardize: bool = True,
        channels_first: bool = False,
        max_epochs: int = 50,
        lr: float = 0.01,
        batch_size: int = 32,
        bptt_steps: int | None = None,
        lr_schedule: str = "one-cycle",
        max_grad_norm: float | None = 1.0,
        early_stopping: bool = False,
        validation_fraction: float = 0.1,
        n_iter_no_change: int = 10,
        bfloat16: bool = False,
        recompute: bool | str = "auto",
        random_state: Any = None,
        verbose: int = 0,
        train_split: Any = None,
        optimizer: Any = torch.optim.Adam,
        criterion: Any = torch.nn.CrossEntropyLoss,
        class_weight: Any = None,
        **kwargs: Any,
    ) -> None:
        self._store(locals(), kwargs)

    def get_default_callbacks(self) -> list[tuple[str, Callback]]:
        accuracy = EpochScoring("accuracy", name="valid_acc", lower_is_better=False)
        return [("valid_acc", accuracy), *super().get_default_callbacks()]

    def initialize_criterion(self) -> Self:
        """Build the loss, with the class weights."""
        options = self.get_params_for("criterion")
        if self._class_weights_ is not None:
            options["weight"] = torch.tensor(self._class_weights_, dtype=torch.float32)
        self.criterion_ = self.initialized_instance(self.criterion, options)
        return self

    def get_loss(
        self, y_pred: Tensor, y_true: Any, X: Any = None, training: bool = False
    ) -> Tensor:
        """Return the loss of logits against labels."""
        self._check_known(y_true, None)
        return super().get_loss(y_pred, self.classes_.searchsorted(y_true))

    def predict_proba(self, X: Any) -> Any:
        """Return the probability of each class.

        Parameters
        ----------
        X : collection of series
            With the channels seen in `fit`, and of any lengths.

        Returns
        -------
        ndarray of shape (n_series, n_classes)
            With `target_steps`, of shape (n_series, n_steps, n_classes), or a list of arrays if
            the series have different numbers of targets.
        """
        logits, counts = self._outputs(X)
        nonlinearity = self.predict_nonlinearity
        if callable(nonlinearity):
            return self._grouped(nonlinearity(torch.from_numpy(logits)).numpy(), counts)
        return self._grouped(special.softmax(logits, axis=1) if nonlinearity else logits, counts)

    def predict(self, X: Any) -> Any:
        """Return the most probable labels.

        Parameters
        ----------
        X : collection of series
            With the channels seen in `fit`, and of any lengths.

        Returns
        -------
        ndarray of shape (n_series,)
            With `target_steps`, of shape (n_series, n_steps), or a list of arrays if the series
            have different numbers of targets.
        """
        logits, counts = self._outputs(X)
        return self._grouped(self.classes_[logits.argmax(axis=1)], counts)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return the share of right labels, over all targets of all series.

        Parameters
        ----------
        X : collection of series
            With the channels seen in `fit`, and of any lengths.
        y : array-like
            The true labels, as in `fit`.
        sample_weight : array-like of shape (n_series,), default=None
            The weight of each series' targets.

        Returns
        -------
        float
        """
        labels, logits, weights = self._scored_rows(X, y, sample_weight)
        return accuracy_score(labels, self.classes_[logits.argmax(axis=1)], sample_weight=weights)

    def _n_outputs(self) -> int:
        return len(self.classes_)

    def _check_targets(self, targets: np.ndarray) -> np.ndarray:
        if targets.ndim > 1 and targets.shape[1:] != (1,):
            raise ValueError(
                f"y should be a 1d array of labels; got entries of shape {targets.shape[1:]}. For "
                "a label at each step, set target_steps='all'."
            )
        labels = column_or_1d(targets, warn=True)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # Casting inf, which is refused next.
            check_classification_targets(labels)
        return labels

    def _learn_targets(self, targets: np.ndarray, classes: Any) -> np.ndarray:
        labels = self._check_targets(targets)
        self.classes_ = np.unique(labels if classes is None else classes)
        self._check_known(labels, None)
        self._class_weights_ = None
        if self.class_weight is not None:
            self._class_weights_ = compute_class_weight(
                self.class_weight, classes=self.classes_, y=labels
            )
        return labels

    def _check_known(self, targets: np.ndarray, classes: Any) -> None:
        if classes is not None and not np.array_equal(np.unique(classes), self.classes_):
            raise ValueError(
                f"classes={classes!r} differs from {self.classes_!r} of the first call. Call fit "
                "to start afresh."
            )
        if unknown := set(np.unique(targets).tolist()) - set(self.classes_.tolist()):
            raise ValueError(
                f"y has the label {unknown.pop()!r}, which is not among the network's classes. "
                "Pass all labels as classes= to the first call of partial_fit."
            )
