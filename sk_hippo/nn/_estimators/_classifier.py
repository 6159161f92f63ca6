"""The classifier."""

import copy
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import torch
from scipy import special
from sklearn.base import ClassifierMixin
from sklearn.metrics import accuracy_score
from sklearn.utils import Tags, compute_class_weight
from skorch.callbacks import Callback, EpochScoring
from torch import Tensor

from sk_hippo._ragged import Cases
from sk_hippo._supervised import as_labels, read_labels
from sk_hippo.nn._estimators._base import SeriesNet
from sk_hippo.nn._estimators._docs import with_shared_docs
from sk_hippo.nn._inputs import Sequences, TargetSteps
from sk_hippo.nn._layers import CellName


@with_shared_docs
class HiPPORNNClassifier(ClassifierMixin, SeriesNet):
    """Classify series, or each of their steps, with a HiPPO-RNN or one of the paper's baselines.

    Series may have any lengths, timestamps and missing values. For several labels at once, y is a
    matrix of 0 and 1 with a column for each.
    A DataFrame may hold columns of series, of events and static ones. It is a `skorch.NeuralNet`.

    Parameters
    ----------
    %(parameters)s
    criterion : torch loss class, default=torch.nn.CrossEntropyLoss
        It is given logits and class indices; ``NLLLoss`` gets log-probabilities. With several
        labels, these two losses take each as two classes, and any other gets a logit and a 0 or 1.
    class_weight : dict, "balanced" or None, default=None
        The weight of each label in the loss. With several labels, that of 0 and 1 in each column.
    **kwargs
        skorch's other parameters, such as `callbacks`, `device` and `warm_start`.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The labels, in the order of `predict_proba`'s columns. With several labels, their positions.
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

    # That of y if it has several labels per series, which no network of format 1 had.
    _indicator_dtype_: np.dtype | None = None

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

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_label = True
        return tags

    def get_default_callbacks(self) -> list[tuple[str, Callback]]:
        accuracy = EpochScoring("accuracy", name="valid_acc", lower_is_better=False)
        return [("valid_acc", accuracy), *super().get_default_callbacks()]

    def initialize_criterion(self) -> Self:
        """Build the loss, with the class weights."""
        options, criterion = self.get_params_for("criterion"), self.criterion
        if self._class_weights_ is not None and self._indicator_dtype_ is None:
            weight = torch.tensor(self._class_weights_, dtype=torch.float32, device=self.device)
            if options or not isinstance(criterion, torch.nn.Module):
                options["weight"] = weight
            elif hasattr(criterion, "weight"):
                criterion = copy.deepcopy(criterion)
                criterion.weight = weight
            else:
                raise TypeError(
                    f"class_weight needs a criterion with a `weight`; got {criterion!r}. Leave "
                    "class_weight at None, or pass sample_weight to fit."
                )
        self.criterion_ = self.initialized_instance(criterion, options)
        return self

    def get_loss(
        self, y_pred: Tensor, y_true: Any, X: Any = None, training: bool = False
    ) -> Tensor:
        """Return the loss of logits against labels."""
        labels, weights = np.asarray(y_true), self._row_weights(X)
        self._check_known(labels, None)
        targets: Any
        if self._indicator_dtype_ is None:
            targets = self.classes_.searchsorted(labels)
        else:
            targets = labels.astype(np.int64)
            if self._class_weights_ is not None:
                each = torch.as_tensor(self._class_weights_[self.classes_, targets])
                weights = each if weights is None else each * weights[:, None]
            if isinstance(self.criterion_, torch.nn.CrossEntropyLoss | torch.nn.NLLLoss):
                y_pred = torch.stack([torch.zeros_like(y_pred), y_pred], dim=1)
            else:
                targets = torch.as_tensor(targets, dtype=y_pred.dtype)
        if isinstance(self.criterion_, torch.nn.NLLLoss):
            y_pred = y_pred.log_softmax(dim=1)
        return self._loss(y_pred, targets, weights)

    def predict_proba(self, X: Any) -> Any:
        """Return the probability of each class.

        Parameters
        ----------
        X : series or events in any supported form
            With the channels and columns seen in `fit`, and of any lengths.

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
        if nonlinearity and self._indicator_dtype_ is not None:
            return self._grouped(special.expit(logits), counts)
        return self._grouped(special.softmax(logits, axis=1) if nonlinearity else logits, counts)

    def predict(self, X: Any) -> Any:
        """Return the most probable labels.

        Parameters
        ----------
        X : series or events in any supported form
            With the channels and columns seen in `fit`, and of any lengths.

        Returns
        -------
        ndarray of shape (n_series,), or (n_series, n_labels) with several labels
            With `target_steps` it has an axis of steps after the first, or is a list of arrays if
            the series have different numbers of targets.
        """
        logits, counts = self._outputs(X)
        return self._grouped(self._labels(logits), counts)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return the share of right labels, over all targets of all series.

        With several labels, a target is right only if all of them are.

        Parameters
        ----------
        X : series or events in any supported form
            With the channels and columns seen in `fit`, and of any lengths.
        y : array-like
            The true labels, as in `fit`.
        sample_weight : array-like of shape (n_series,), default=None
            The weight of each series' targets.

        Returns
        -------
        float
        """
        labels, logits, weights = self._scored_rows(X, y, sample_weight)
        return accuracy_score(as_labels(labels), self._labels(logits), sample_weight=weights)

    def _labels(self, logits: np.ndarray) -> np.ndarray:
        if self._indicator_dtype_ is None:
            return self.classes_[logits.argmax(axis=1)]
        return (logits > 0).astype(self._indicator_dtype_)

    def _n_outputs(self) -> int:
        return len(self.classes_)

    def _read_targets(self, y: Any, series: Cases) -> np.ndarray:
        return read_labels(y, series)

    def _learn_targets(self, labels: np.ndarray, classes: Any, weights: Any) -> None:
        if labels.ndim > 1:
            self.classes_, self._indicator_dtype_ = np.arange(labels.shape[1]), labels.dtype
        else:
            self.classes_ = np.unique(labels if classes is None else classes)
            self._indicator_dtype_ = None
        self._check_known(labels, None)
        self._weigh_classes(labels, weights)

    def _weigh_classes(self, labels: np.ndarray, weights: np.ndarray | None) -> None:
        def of(column: np.ndarray, classes: np.ndarray) -> np.ndarray:
            if not (isinstance(self.class_weight, str) and self.class_weight == "balanced"):
                return compute_class_weight(self.class_weight, classes=classes, y=column)
            totals = np.bincount(classes.searchsorted(column), weights, len(classes))
            even = totals.sum() / np.count_nonzero(totals)
            return np.divide(even, totals, out=np.ones(len(classes)), where=totals > 0)

        if self.class_weight is None:
            self._class_weights_ = None
        elif labels.ndim > 1:
            columns = labels.astype(np.int64).T
            self._class_weights_ = np.array([of(column, np.arange(2)) for column in columns])
        else:
            self._class_weights_ = of(labels, self.classes_)

    def _reweigh(self, dataset: Sequences) -> None:
        self._weigh_classes(dataset.targets, dataset.target_weights())
        self.initialize_criterion()

    def _check_known(self, targets: np.ndarray, classes: Any) -> None:
        if classes is not None and not np.array_equal(np.unique(classes), self.classes_):
            raise ValueError(
                f"classes={classes!r} differs from {self.classes_!r} of the first call. Call fit "
                "to start afresh."
            )
        shape = () if self._indicator_dtype_ is None else self.classes_.shape
        if targets.shape[1:] != shape:
            raise ValueError(
                f"y has {targets[0].size} labels at once, but the network was fitted on "
                f"{np.prod(shape, dtype=int)}. Call fit to start afresh."
            )
        if shape:
            return
        if unknown := set(np.unique(targets).tolist()) - set(self.classes_.tolist()):
            raise ValueError(
                f"y has the label {unknown.pop()!r}, which is not among the network's classes. "
                "Pass all labels as classes= to the first call of partial_fit."
            )
