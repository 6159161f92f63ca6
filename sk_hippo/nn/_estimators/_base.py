"""What the classifier and the regressor share: reading the input, fitting, predicting."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import torch
from sklearn.exceptions import NotFittedError
from sklearn.utils import check_random_state
from sklearn.utils.metadata_routing import WARN
from torch import Tensor

from sk_hippo._runtime import Published, check_flag, check_int
from sk_hippo._series import (
    Readings,
    SeriesEstimator,
    View,
    check_aligned,
    sample,
    to_time_units,
    view_for_transform,
)
from sk_hippo._supervised import default_groups, read_groups, read_weights
from sk_hippo.nn._estimators._params import Parameters
from sk_hippo.nn._inputs import (
    Encoded,
    Encoder,
    Rows,
    Sequences,
    Shared,
    TargetSteps,
    as_prepared,
    by_series,
    check_step_order,
    check_target_steps,
    count_targets,
    lengths_of,
    read_targets,
    unpacked,
)
from sk_hippo.nn._layers import has_timescale, layer_cells

_GATHERED_READINGS = 2**22  # Cut-offs that hold more in all are read batch by batch.
_N_STRETCHES = 10  # The groups among the cut-offs of a single id.
_LAYER_PARAMS = [
    *("cell", "hidden_size", "n_coefs", "n_signals", "method", "num_layers"),
    *("feedback", "hidden_to_hidden", "dropout", "recompute"),
]


@dataclass(frozen=True)
class _Reading:
    """How a fitted estimator reads its input, whatever `set_params` has changed since."""

    encoder: Encoder
    channels_first: bool
    target_steps: TargetSteps


def _rows_of(series: Readings, steps: TargetSteps, n_tokens: int | None) -> Rows:
    # The rows at the edges of a cut are no tokens, and have no targets.
    return series.rows(edges=steps is None and not n_tokens)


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
        encoder = self._reading_.encoder
        options = {name: getattr(self, name) for name in _LAYER_PARAMS} | {
            "input_size": self.embedding_size if encoder.n_tokens else encoder.width,
            "output_size": self._n_outputs(),
            "timescale": self.timescale_ / encoder.step,
            "n_tokens": encoder.n_tokens,
            "target_steps": self._reading_.target_steps,
        }
        if self.timescale is None and not has_timescale(layer_cells(self.cell, self.num_layers)):
            options["timescale"] = None
        with self._seeded(0):
            self.module_ = self.module(**options | self.get_params_for("module"))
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
        X : collection of series
            Any form that `sk_hippo.HiPPOTransformer` takes, or a torch dataset of
            (series, target).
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
        X : collection of series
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
        return self._dataset(self._view_fitted(X, y=y), y, None)

    def _view_fitted(self, X: Any, **labelled: Any) -> View:
        self.check_is_fitted()
        view = view_for_transform(self, X, channels_first=self._reading_.channels_first)
        check_aligned(view, **labelled)
        if self._reading_.target_steps is not None:
            check_step_order(X)
        return view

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
                # Targets of steps may well repeat the input, which would pass for leaked labels.
                labels = y if self.target_steps is None and not continues else None
                view = self._view_fitted(X) if continues else self._view_first(X, labels)
                unchecked = y if labels is None else None
                check_aligned(view, y=unchecked, sample_weight=weights, groups=groups)
                if weights is not None:
                    weights = read_weights(weights, view)
                    weights = weights / weights.mean()
                if continues:
                    dataset = self._dataset(view, y, weights)
                else:
                    dataset = self._start(X, view, y, weights, classes)
            if groups is not None and not self.train_split:
                read_groups(groups, len(dataset))
            self._check_known(dataset.targets, classes)
            if self.__dict__.pop("_reweighs_", False) and continues:
                self._reweigh(dataset)
            per_series = self._reading_.target_steps is None
            self._train(dataset, dataset.y if per_series else None, epochs, groups)
        self.n_iter_ = len(self.history)
        return self

    def _start(
        self, X: Any, view: View, y: Any, weights: np.ndarray | None, classes: Any
    ) -> Sequences:
        """Learn the shapes and scales of the data, and build a new network for them."""
        steps = check_target_steps(self.target_steps)
        channels_first = check_flag(self.channels_first, "channels_first")
        if steps is not None:
            check_step_order(X)
        series = sample(view) if steps is None else view.whole()
        rows, is_whole = _rows_of(series, steps, self.n_tokens), series.n_series == view.n_series
        takes_nan = layer_cells(self.cell, self.num_layers)[0] == "gru-d"
        shares = weights if is_whole else None
        encoder = Encoder.fit(rows, shares, self.standardize, takes_nan, self.n_tokens)
        self._reading_ = _Reading(encoder, channels_first, steps)

        source = Encoded(*encoder.encode(rows, series)) if is_whole else Shared(view, encoder)
        counts = count_targets(steps, source.lengths(), view)
        shares = None if weights is None else weights.repeat(counts)
        targets = read_targets(y, self._read_targets, steps, counts, view)
        self._learn_targets(targets, classes, shares)

        if not is_whole and view.spans is not None:
            series = view.take(np.diff(view.spans).argmax(axis=0)).whole()
        self.timescale_ = float(series.durations().max()) or encoder.step
        if self.timescale is not None:
            self.timescale_ = to_time_units(self.timescale, "timescale", series.clock)
        self._seed_ = int(check_random_state(self.random_state).randint(2**31 - 1))
        self.initialized_, self.history_ = False, None
        self.initialize()
        return _sequences(view, source, targets, counts, weights)

    def _dataset(self, view: View, y: Any, weights: np.ndarray | None) -> Sequences:
        encoder, steps = self._reading_.encoder, self._reading_.target_steps
        source: Encoded | Shared = Shared(view, encoder)
        shares_many = not isinstance(view, Readings) and view.sizes().sum() > _GATHERED_READINGS
        if steps is not None or not shares_many:
            series = view.whole()
            source = Encoded(*encoder.encode(_rows_of(series, steps, encoder.n_tokens), series))
        counts = count_targets(steps, source.lengths(), view)
        if y is None:
            return _sequences(view, source, np.zeros(counts.sum(), bool), counts, weights)
        targets = read_targets(y, self._read_targets, steps, counts, view)
        return _sequences(view, source, targets, counts, weights)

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
        view = self._view_fitted(X, y=y, sample_weight=sample_weight)
        per_series = self._reading_.target_steps is None
        dataset = self._dataset(view, None if per_series else y, None)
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

    def _read_targets(self, y: Any, series: View) -> np.ndarray:
        raise NotImplementedError

    def _check_known(self, targets: np.ndarray, classes: Any) -> None:
        """Raise if the network cannot be trained on these targets."""

    def _reweigh(self, dataset: Sequences) -> None:
        """Apply a `class_weight` that was set after the fit."""


def _sequences(
    view: View, source: Encoded | Shared, targets: np.ndarray, counts: np.ndarray, weights: Any
) -> Sequences:
    offsets, indices = np.r_[0, counts.cumsum()], np.arange(view.n_series)
    return Sequences(source, targets, offsets, indices, weights, default_groups(view, _N_STRETCHES))
