"""What the classifier and the regressor share: parameters, reading the input, fitting."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from sklearn.exceptions import NotFittedError
from sklearn.utils import check_random_state
from skorch.dataset import Dataset as SkorchDataset
from torch.utils.data import Subset

from sk_hippo._runtime import check_choice, check_flag, check_int, check_positive, is_number
from sk_hippo._series import Readings, SeriesEstimator, read_for_transform, to_time_units
from sk_hippo.nn._batches import OrderedLoader, Sequences, ShuffledLoader, lengths_of
from sk_hippo.nn._encoding import Encoder, Rows
from sk_hippo.nn._layers import MAX_WIDTH, layer_cells
from sk_hippo.nn._network import Network
from sk_hippo.nn._targets import (
    TargetSteps,
    by_series,
    check_step_order,
    check_target_steps,
    count_targets,
    read_targets,
)
from sk_hippo.nn._training import TrainingLoop

_MAX_EMBEDDED = 2**30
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


def _is_prepared(X: Any) -> bool:
    return isinstance(X, Sequences) or (isinstance(X, Subset) and _is_prepared(X.dataset))


class SeriesNet(SeriesEstimator, TrainingLoop):
    """Base class of the estimators. A subclass says how its targets are learnt and checked."""

    def _store(self, params: dict[str, Any], skorch_params: dict[str, Any]) -> None:
        """Keep the parameters of a subclass's `__init__`, and hand the rest to skorch."""
        defaults = {"iterator_train": ShuffledLoader, "iterator_valid": OrderedLoader}
        shared = ("criterion", "optimizer", "lr", "max_epochs", "batch_size", "train_split")
        own = {name: value for name, value in params.items() if name not in ("self", "kwargs")}
        own.pop("__class__", None)
        given = {name: own[name] for name in shared} | skorch_params
        super().__init__(**{"module": Network} | defaults | given)
        self.__dict__.update(own)

    def get_params(self, deep: bool = True, **kwargs: Any) -> dict[str, Any]:
        """Return the parameters: this class's own, skorch's, and nested ones that were set."""
        params = super().get_params(deep, **kwargs)
        return {name: value for name, value in params.items() if not name.startswith("_")}

    def set_params(self, **params: Any) -> Self:
        """Set parameters. Those of the training apply at once, the others from the next `fit`."""
        super().set_params(**params)
        # On a fitted net skorch changes only the live optimiser, and keeps the old callbacks.
        for name, value in params.items():
            if name.startswith("optimizer__") and "param_groups" not in name:
                setattr(self, name, value)
        if self.initialized_ and params.keys() & {
            "callbacks",
            "early_stopping",
            "n_iter_no_change",
        }:
            self.initialize_callbacks()
        return self

    def __repr__(self, N_CHAR_MAX: int = 700) -> str:
        defaults = type(self)().get_params(deep=False)
        changed = [
            f"{name}={value!r}"
            for name, value in sorted(self.get_params(deep=False).items())
            if name not in defaults or repr(value) != repr(defaults[name])
        ]
        return f"{type(self).__name__}({', '.join(changed)})"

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
        with self._seeded(0):
            self.module_ = self.module(**options | self.get_params_for("module"))
        return self

    def fit(self, X: Any, y: Any, **fit_params: Any) -> Self:
        """Train a new network for `max_epochs` epochs.

        If it fails or is interrupted, the estimator stays as it was.

        Parameters
        ----------
        X : collection of series
            Any form that `sk_hippo.HiPPOTransformer` takes.
        y : array-like
            One entry per series: its target or, with `target_steps`, an array of targets.
        **fit_params
            `epochs` overrides the number of epochs, and `groups` goes to `train_split`.

        Returns
        -------
        self
        """
        return self._fit(X, y, bool(self.warm_start), None, fit_params)

    def partial_fit(self, X: Any, y: Any, classes: Any = None, **fit_params: Any) -> Self:
        """Train for `max_epochs` more epochs, with the scaling that the first call has fixed.

        Parameters
        ----------
        X : collection of series
            Any form that `sk_hippo.HiPPOTransformer` takes.
        y : array-like
            One entry per series: its target or, with `target_steps`, an array of targets.
        classes : array-like, default=None
            All labels, if the first call of a classifier does not show every one.
        **fit_params
            `epochs` overrides the number of epochs, and `groups` goes to `train_split`. Calls
            whose `epochs` add up to `max_epochs` give the same network as one `fit`.

        Returns
        -------
        self
        """
        return self._fit(X, y, True, classes, fit_params)

    def get_dataset(self, X: Any, y: Any = None) -> Any:
        """Return the series, and their targets if given, as the network's torch dataset."""
        if _is_prepared(X):
            return X
        if isinstance(X, SkorchDataset):  # As in skorch's `predefined_split(Dataset(X, y))`.
            X, y = X.X, X.y
        self.check_is_fitted()
        series = read_for_transform(self, X, channels_first=self._reading_.channels_first)
        rows = series.rows()
        counts = self._count_targets(X, series, rows, self._reading_.target_steps)
        if y is None:
            return self._dataset(series, rows, np.zeros(counts.sum(), bool), counts)
        targets = read_targets(y, self._reading_.target_steps, counts, series)
        return self._dataset(series, rows, self._check_targets(targets), counts)

    def _fit(self, X: Any, y: Any, resume: bool, classes: Any, fit_params: dict[str, Any]) -> Self:
        self._check_params(fit_params)
        self.check_training_readiness()
        continues = resume and self.__sklearn_is_fitted__()
        with self._fitting(), self._undone_on_failure(continues):
            if y is None:
                raise ValueError(
                    "This estimator requires y to be passed, but the target y is None."
                )
            dataset = self.get_dataset(X, y) if continues else self._start(X, y, classes)
            self._check_known(dataset.targets, classes)
            per_series = self._reading_.target_steps is None
            self._train(dataset, dataset.targets if per_series else None, **fit_params)
        self.n_iter_ = len(self.history)
        return self

    def _start(self, X: Any, y: Any, classes: Any) -> Sequences:
        """Learn the shapes and scales of the data, and build a new network for them."""
        steps = check_target_steps(self.target_steps)
        channels_first = check_flag(self.channels_first, "channels_first")
        series = self._read_first(X, y)
        rows = series.rows()
        counts = self._count_targets(X, series, rows, steps)
        targets = self._learn_targets(read_targets(y, steps, counts, series), classes)
        takes_nan = layer_cells(self.cell, self.num_layers)[0] == "gru-d"
        encoder = Encoder.fit(rows, self.standardize, takes_nan, self.n_tokens)

        self.timescale_ = float(series.durations().max()) or encoder.step
        if self.timescale is not None:
            self.timescale_ = to_time_units(self.timescale, "timescale", series.clock)
        self._reading_ = _Reading(encoder, channels_first, steps)
        self._seed_ = int(check_random_state(self.random_state).randint(2**31 - 1))
        self.initialized_, self.history_ = False, None
        self.initialize()
        return self._dataset(series, rows, targets, counts)

    @staticmethod
    def _count_targets(X: Any, series: Readings, rows: Rows, steps: TargetSteps) -> np.ndarray:
        if steps is not None:
            check_step_order(X)
        return count_targets(steps, np.diff(rows[2]), series)

    def _dataset(
        self, series: Readings, rows: Rows, targets: np.ndarray, counts: np.ndarray
    ) -> Sequences:
        encoded = self._reading_.encoder.encode(rows, series)
        return Sequences(*encoded, targets, np.r_[0, counts.cumsum()])

    def _outputs(self, X: Any) -> tuple[np.ndarray, np.ndarray | None]:
        """Return the network's rows of outputs, and how many belong to each series.

        skorch's scorers pass a prepared dataset or batch, and compare ungrouped rows.
        """
        self.check_is_fitted()
        if _is_prepared(X) or "forward_iter" in vars(self):
            return self.forward(X).detach().double().numpy(), None
        dataset = self.get_dataset(X)
        counts = np.diff(dataset.target_offsets)
        order = lengths_of(dataset).argsort(kind="stable")
        outputs = self.forward(Subset(dataset, order.tolist())).double().numpy()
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
        outputs, counts = self._outputs(X)
        if counts is None or self._reading_.target_steps is None:
            return y, outputs, sample_weight
        series = read_for_transform(self, X, channels_first=self._reading_.channels_first)
        targets = self._check_targets(read_targets(y, self._reading_.target_steps, counts, series))
        return targets, outputs, None if sample_weight is None else np.repeat(sample_weight, counts)

    def _check_params(self, fit_params: dict[str, Any]) -> None:
        if unknown := sorted(set(fit_params) - {"epochs", "groups"}):
            raise TypeError(f"fit takes only epochs and groups besides X and y; got {unknown}.")
        if fit_params.get("epochs") is not None:
            check_int(fit_params["epochs"], "epochs", 0)
        check_int(self.max_epochs, "max_epochs", 0)
        if not (is_number(self.batch_size) and self.batch_size == -1):
            check_int(self.batch_size, "batch_size")
        if self.bptt_steps is not None:
            check_int(self.bptt_steps, "bptt_steps")
            if check_target_steps(self.target_steps) != "all":
                raise ValueError(
                    f"bptt_steps needs a target at every step; got target_steps="
                    f"{self.target_steps!r}. Set that to 'all', or leave bptt_steps at None."
                )
        if not isinstance(self.random_state, np.random.RandomState | None):
            check_int(self.random_state, "random_state", 0, 2**32 - 1)
        check_positive(self.lr, "lr")
        check_choice(self.lr_schedule, "lr_schedule", ["one-cycle", "constant"])
        if self.max_grad_norm is not None:
            check_positive(self.max_grad_norm, "max_grad_norm")
        for name in "standardize", "early_stopping", "bfloat16", "warm_start":
            check_flag(getattr(self, name), name)
        check_int(self.n_iter_no_change, "n_iter_no_change")
        if not is_number(self.validation_fraction) or not 0 < self.validation_fraction < 1:
            raise ValueError(
                f"validation_fraction must lie between 0 and 1; got {self.validation_fraction!r}."
            )
        size = check_int(self.embedding_size, "embedding_size", 1, MAX_WIDTH)
        if self.n_tokens is not None:
            check_int(self.n_tokens, "n_tokens", 1, _MAX_EMBEDDED // size)

    def _n_outputs(self) -> int:
        raise NotImplementedError

    def _learn_targets(self, targets: np.ndarray, classes: Any) -> np.ndarray:
        """Set the fitted attributes that describe the targets, and return these checked."""
        raise NotImplementedError

    def _check_targets(self, targets: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def _check_known(self, targets: np.ndarray, classes: Any) -> None:
        """Raise if the network cannot be trained on these targets."""
