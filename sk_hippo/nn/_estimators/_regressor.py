"""The regressor."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils import Tags
from torch import Tensor

from sk_hippo._ragged import Cases
from sk_hippo._supervised import read_numbers
from sk_hippo.nn._estimators._base import SeriesNet
from sk_hippo.nn._estimators._docs import with_shared_docs
from sk_hippo.nn._inputs import TargetSteps, mean_and_scale
from sk_hippo.nn._layers import CellName


@with_shared_docs
class HiPPORNNRegressor(RegressorMixin, SeriesNet):
    """Predict numbers for series, or for each of their steps, with a HiPPO-RNN or a baseline.

    Series may have any lengths, timestamps and missing values, and there may be several targets.
    A DataFrame may hold columns of series, of events and static ones. It is a `skorch.NeuralNet`.

    Parameters
    ----------
    %(parameters)s
    criterion : torch loss class, default=torch.nn.MSELoss
        It is given standardised targets, and so are the losses in `history`.
    **kwargs
        skorch's other parameters, such as `callbacks`, `device` and `warm_start`.

    Attributes
    ----------
    %(attributes)s

    See Also
    --------
    HiPPORNNClassifier : The same network for labels.
    HiPPORNN : The recurrent layer, for networks of your own.

    Examples
    --------
    >>> import numpy as np
    >>> X = np.random.default_rng(0).normal(size=(32, 20))
    >>> y = X.cumsum(axis=1) / np.arange(1, 21)  # The mean so far, at every step.
    >>> net = HiPPORNNRegressor(target_steps="all", batch_size=8, random_state=0).fit(X, y)
    >>> net.predict(X).shape
    (32, 20)
    >>> net.score(X, y) > 0.9
    True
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
        criterion: Any = torch.nn.MSELoss,
        **kwargs: Any,
    ) -> None:
        self._store(locals(), kwargs)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags

    def get_loss(
        self, y_pred: Tensor, y_true: Any, X: Any = None, training: bool = False
    ) -> Tensor:
        """Return the loss of the network's outputs against the standardised targets."""
        scaled = (
            np.asarray(y_true).reshape(y_pred.shape) - self._target_mean_
        ) / self._target_scale_
        return self._loss(y_pred, torch.as_tensor(scaled).to(y_pred.dtype), self._row_weights(X))

    def predict(self, X: Any) -> Any:
        """Return the predicted targets.

        Parameters
        ----------
        X : series or events in any supported form
            With the channels and columns seen in `fit`, and of any lengths.

        Returns
        -------
        ndarray of shape (n_series,) or (n_series, n_targets)
            With `target_steps` it has an axis of steps after the first, or is a list of arrays if
            the series have different numbers of steps.
        """
        outputs, counts = self._outputs(X)
        return self._grouped(self._unscaled(outputs), counts)

    @property
    def predict_proba(self) -> Any:
        """Absent: scikit-learn's tools would take skorch's method as a sign of a classifier."""
        raise AttributeError("A regressor has no predict_proba. Call predict.")

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return R², over all targets of all series.

        Parameters
        ----------
        X : series or events in any supported form
            With the channels and columns seen in `fit`, and of any lengths.
        y : array-like
            The true targets, as in `fit`.
        sample_weight : array-like of shape (n_series,), default=None
            The weight of each series' targets.

        Returns
        -------
        float
        """
        targets, outputs, weights = self._scored_rows(X, y, sample_weight)
        return r2_score(targets, self._unscaled(outputs), sample_weight=weights)

    def _unscaled(self, outputs: np.ndarray) -> np.ndarray:
        values = outputs * self._target_scale_ + self._target_mean_
        return values.reshape(len(values), *self._target_shape_)

    def _n_outputs(self) -> int:
        return len(self._target_mean_)

    def _read_targets(self, y: Any, series: Cases) -> np.ndarray:
        if (times := np.asarray(y)).dtype.kind in "mM":  # They count in their own unit.
            y = np.where(np.isnat(times), np.nan, times.astype(np.float64))
        return read_numbers(y, series)

    def _learn_targets(self, targets: np.ndarray, classes: Any, weights: Any) -> None:
        self._target_shape_ = targets.shape[1:]
        columns = targets.reshape(len(targets), -1)
        self._target_mean_, self._target_scale_ = mean_and_scale(columns, weights)

    def _check_known(self, targets: np.ndarray, classes: Any) -> None:
        if targets[0].size != self._n_outputs():
            raise ValueError(
                f"y has {targets[0].size} targets, but the network was fitted on "
                f"{self._n_outputs()}. Call fit to start afresh."
            )
