"""What the classifier and the regressor share: reading the input, fitting, predicting."""

from typing import Any, Self

import numpy as np
import torch
from sklearn.exceptions import NotFittedError
from sklearn.utils import check_random_state
from sklearn.utils.metadata_routing import WARN
from torch import Tensor

from sk_hippo._ragged import Cases
from sk_hippo._runtime import Published, check_int
from sk_hippo._series import SeriesEstimator, check_aligned
from sk_hippo._supervised import Inputs, default_groups, read_groups, read_weights
from sk_hippo.nn._estimators._network import Network, TableNetwork
from sk_hippo.nn._estimators._params import Parameters
from sk_hippo.nn._inputs import (
    Reading,
    Sequences,
    as_prepared,
    by_series,
    count_targets,
    lengths_of,
    read_first,
    read_targets,
    unpacked,
)
from sk_hippo.nn._layers import has_timescale, layer_cells

_N_STRETCHES = 10  # The groups among the cut-offs of a single id.
_LAYER_PARAMS = [
    *("cell", "hidden_size", "n_coefs", "n_signals", "method", "num_layers"),
    *("feedback", "hidden_to_hidden", "dropout", "recompute"),
]


class SeriesNet(SeriesEstimator, Parameters, metaclass=Published):
    """Base class of the estimators. A subclass says how its targets are learnt and checked."""

    # Under metadata routing, weights that are meant for a scorer need not be declined.
    __metadata_request__fit = {"sample_weight": WARN, "groups": True, "epochs": False}  # noqa: RUF012
    __metadata_request__partial_fit = __metadata_request__fit

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_reading_")

    def check_is_fitted(self, attributes: Any = None, *args: Any, **kwargs: Any) -> None:
        """Raise scikit-learn's `NotFittedError` unless the estimator has been fitted."""
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(
                f"This {type(self).__name__} is not fitted yet, and its shapes come from the data. "
                "Call fit first, or load a pickle of a fitted one."
            )

    def initialize_module(self) -> Self:
        """Build the network for the data that `fit` has seen."""
        self.check_is_fitted()
        reading = self._reading_
        options = {name: getattr(self, name) for name in _LAYER_PARAMS}
        options |= {"output_size": self._n_outputs(), "target_steps": reading.target_steps}
        cells = layer_cells(self.cell, self.num_layers)
        is_timed = self.timescale is not None or has_timescale(cells)
        columns = [
            own.sizes(self.embedding_size) | {"timescale": scale / own.step if is_timed else None}
            for own, scale in zip(reading.encoders, reading.timescales, strict=True)
        ]
        module, sizes = self.module, columns[0]
        if reading.is_table:
            module = TableNetwork if module is Network else module
            sizes = {"columns": columns, "n_statics": reading.statics.width}
        with self._seeded(0):
            self.module_ = module(**options | sizes | self.get_params_for("module"))
        return self

    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        *,
        groups: Any = None,
        epochs: int | None = None,
        **fit_params: Any,
    ) -> Self:
        """Train a new network for `max_epochs` epochs.

        If it fails or is interrupted, the estimator stays as it was.

        Parameters
        ----------
        X : series or events in any supported form
            A DataFrame may have any number of columns of series and of events, and static ones.
            A torch dataset has items of (series, target).
        y : array-like
            One entry per series: its target or, with `target_steps`, an array of targets.
        sample_weight : array-like of shape (n_series,), default=None
            The weight of each series' targets in the loss, and of its values in the scaling.
        groups : array-like of shape (n_series,), default=None
            Series of one group stay on one side of the validation split. The default is the id,
            where ids repeat, as they do after ``as_of`` with several cut-offs.
        epochs : int, default=None
            Overrides `max_epochs` as the number of epochs, but not as the length of a cycle.
        **fit_params
            Refused: the network takes no other input.

        Returns
        -------
        self
        """
        resume = bool(self.warm_start)
        return self._fit(X, y, resume, None, sample_weight, groups, epochs, fit_params)

    def partial_fit(
        self,
        X: Any,
        y: Any = None,
        classes: Any = None,
        sample_weight: Any = None,
        *,
        groups: Any = None,
        epochs: int | None = None,
        **fit_params: Any,
    ) -> Self:
        """Train for `max_epochs` more epochs, with the scaling that the first call has fixed.

        Parameters
        ----------
        X : series or events in any supported form
            As in `fit`.
        y : array-like
            As in `fit`.
        classes : array-like, default=None
            All labels, if the first call of a classifier does not show every one.
        sample_weight : array-like of shape (n_series,), default=None
            As in `fit`. Weights count relative to the others of the same call.
        groups : array-like of shape (n_series,), default=None
            As in `fit`.
        epochs : int, default=None
            Calls whose `epochs` add up to `max_epochs` give the same network as one `fit`.
        **fit_params
            Refused: the network takes no other input.

        Returns
        -------
        self
        """
        return self._fit(X, y, True, classes, sample_weight, groups, epochs, fit_params)

    def get_dataset(self, X: Any, y: Any = None) -> Any:
        """Return the series, and their targets if given, as the network's torch dataset."""
        if (prepared := as_prepared(X)) is not None:
            return prepared
        X, y = unpacked(X, y)
        return self._dataset(self._read_fitted(X, y=y), y, None)

    def _read_fitted(self, X: Any, **labelled: Any) -> Inputs:
        self.check_is_fitted()
        inputs = self._reading_.read(self, X)
        check_aligned(inputs.views[0], **labelled)
        return inputs

    def _fit(
        self,
        X: Any,
        y: Any,
        resume: bool,
        classes: Any,
        weights: Any,
        groups: Any,
        epochs: int | None,
        unknown: dict[str, Any],
    ) -> Self:
        if unknown:
            raise TypeError(
                "fit takes only sample_weight, groups and epochs besides X and y; got "
                f"{sorted(unknown)}."
            )
        if epochs is not None:
            check_int(epochs, "epochs", 0)
        self._check_params()
        self.check_training_readiness()
        continues = resume and self.__sklearn_is_fitted__()
        X, y = unpacked(X, y)
        with self._fitting(), self._undone_on_failure(continues):
            if (dataset := as_prepared(X)) is not None:
                if not continues or weights is not None:
                    raise ValueError(
                        "What get_dataset returns serves only partial_fit, without sample_weight. "
                        "Pass the series themselves."
                    )
            elif y is None:
                raise ValueError(
                    "This estimator requires y to be passed, but the target y is None."
                )
            else:
                dataset = self._training_set(X, y, weights, groups, classes, continues)
            if groups is not None and not self.train_split:
                read_groups(groups, len(dataset))
            self._check_known(dataset.targets, classes)
            if self.__dict__.pop("_reweighs_", False) and continues:
                self._reweigh(dataset)
            per_series = self._reading_.target_steps is None
            self._train(dataset, dataset.y if per_series else None, epochs, groups)
        self.n_iter_ = len(self.history)
        return self

    def _training_set(
        self, X: Any, y: Any, weights: Any, groups: Any, classes: Any, continues: bool
    ) -> Sequences:
        """Read the arguments of a fit and, unless it `continues`, build a network for them."""
        if continues:
            inputs = self._read_fitted(X, y=y)
        else:
            reader, inputs, attributes = read_first(self, X, y)
            self._set_input(attributes)
        check_aligned(inputs.views[0], sample_weight=weights, groups=groups)
        if weights is not None:
            weights = read_weights(weights, inputs.views[0])
            weights = weights / weights.mean()
        if continues:
            return self._dataset(inputs, y, weights)

        takes_nan = layer_cells(self.cell, self.num_layers)[0] == "gru-d"
        self._reading_ = Reading.fit(self, reader, inputs, weights, takes_nan)
        self.timescale_ = self._reading_.timescales[0]
        dataset = self._dataset(inputs, y, weights)
        self._learn_targets(dataset.targets, classes, dataset.target_weights())
        self._seed_ = int(check_random_state(self.random_state).randint(2**31 - 1))
        self.initialized_, self.history_ = False, None
        self.initialize()
        return dataset

    def _dataset(self, inputs: Inputs, y: Any, weights: np.ndarray | None) -> Sequences:
        source, steps = self._reading_.source(inputs), self._reading_.target_steps
        view = inputs.views[0]
        counts = count_targets(steps, source.lengths(), view)
        targets = np.zeros(counts.sum(), bool)
        if y is not None:
            targets = read_targets(y, self._read_targets, steps, counts, view)
        offsets, groups = np.r_[0, counts.cumsum()], default_groups(view, _N_STRETCHES)
        return Sequences(source, targets, offsets, np.arange(len(inputs)), weights, groups)

    def _row_weights(self, X: Any) -> Tensor | None:
        """Return the weight of each target of a batch, if its series have any."""
        if not isinstance(X, dict) or "sample_weight" not in X:
            return None
        steps = self._reading_.target_steps
        return X["sample_weight"].repeat_interleave(X["lengths"] if steps == "all" else steps or 1)

    def _is_from_scorer(self, X: Any) -> bool:
        """Say whether skorch's scorers ask: they pass a dataset or a batch, and compare rows."""
        is_batch = isinstance(X, dict) and isinstance(X.get("lengths"), Tensor)
        return is_batch or as_prepared(X) is not None or "forward_iter" in vars(self)

    def _outputs(self, X: Any) -> tuple[np.ndarray, np.ndarray | None]:
        """Return the network's rows of outputs, and how many belong to each series."""
        self.check_is_fitted()
        if not self._is_from_scorer(X):
            return self._outputs_of(self.get_dataset(unpacked(X, None)[0]))
        is_uncached_batch = isinstance(X, dict) and "forward_iter" not in vars(self)
        outputs = self.evaluation_step((X, None)) if is_uncached_batch else self.forward(X)
        return outputs.detach().to("cpu", torch.float64).numpy(), None

    def _outputs_of(self, dataset: Sequences) -> tuple[np.ndarray, np.ndarray]:
        counts = np.diff(dataset.target_offsets)
        order = lengths_of(dataset).argsort(kind="stable")
        outputs = self.forward(dataset.part(order)).double().numpy()
        owners = order.repeat(counts[order])
        if len(wrong := np.flatnonzero(~np.isfinite(outputs).all(axis=1))):
            raise FloatingPointError(
                f"The network's output for the series at position {owners[wrong[0]]} is not "
                "finite. Its values or gaps are far larger than those in training: check them."
            )
        return outputs[owners.argsort(kind="stable")], counts

    def _grouped(self, rows: np.ndarray, counts: np.ndarray | None) -> Any:
        return rows if counts is None else by_series(rows, self._reading_.target_steps, counts)

    def _scored_rows(self, X: Any, y: Any, sample_weight: Any) -> tuple[Any, np.ndarray, Any]:
        """Return true targets, outputs and weights, with one row for each target."""
        if self._is_from_scorer(X):
            return y, self._outputs(X)[0], sample_weight
        X, y = unpacked(X, y)
        inputs = self._read_fitted(X, y=y, sample_weight=sample_weight)
        per_series = self._reading_.target_steps is None
        dataset = self._dataset(inputs, None if per_series else y, None)
        outputs, counts = self._outputs_of(dataset)
        if per_series:
            return y, outputs, sample_weight
        weights = None if sample_weight is None else np.repeat(sample_weight, counts)
        return dataset.targets, outputs, weights

    def _n_outputs(self) -> int:
        raise NotImplementedError

    def _learn_targets(self, targets: np.ndarray, classes: Any, weights: Any) -> None:
        """Set the fitted attributes that describe the targets."""
        raise NotImplementedError

    def _read_targets(self, y: Any, series: Cases) -> np.ndarray:
        raise NotImplementedError

    def _check_known(self, targets: np.ndarray, classes: Any) -> None:
        """Raise if the network cannot be trained on these targets."""

    def _reweigh(self, dataset: Sequences) -> None:
        """Apply a `class_weight` that was set after the fit."""

    def _migrated(self, state: dict[str, Any], version: int) -> dict[str, Any]:
        return state | {"_reading_": Reading.migrated(state)} if "_reading_" in state else state
