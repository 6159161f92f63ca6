"""The estimators' parameters: storing, changing and checking them."""

from typing import Any, Self

import numpy as np
from sklearn.base import clone
from skorch.dataset import Dataset

from sk_hippo._runtime import check_choice, check_flag, check_int, check_positive, is_number, warn
from sk_hippo.nn._estimators._network import Network
from sk_hippo.nn._estimators._training import TrainingLoop
from sk_hippo.nn._inputs import OrderedLoader, ShuffledLoader, check_target_steps
from sk_hippo.nn._layers import MAX_WIDTH, HiPPORNN, cell_not_measure, check_recompute

_MAX_EMBEDDED = 2**30
# Setting these, or what is nested in them, would make skorch discard the weights or raise.
_ONLY_STORED = ("module", "compile", "criterion", "iterator_train", "iterator_valid", "dataset")


class Parameters(TrainingLoop):
    """A skorch net with flat parameters, none of which costs it its weights."""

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
        if "measure" in params:
            raise ValueError(cell_not_measure(type(self).__name__, params["measure"]))
        given = dict(params)
        of_cell = {key[6:]: params.pop(key) for key in given if key.startswith("cell__")}
        if of_cell:
            cell = params.get("cell", self.cell)
            if not hasattr(cell, "set_params"):
                raise ValueError(
                    f"cell={cell!r} has no parameters. Give an object from sk_hippo.measures."
                )
            params["cell"] = clone(cell).set_params(**of_cell)
        stored = {
            key: params.pop(key)
            for key in given
            if key.partition("__")[0] in _ONLY_STORED or key in ("optimizer", "callbacks")
        }
        # On a fitted net skorch would change only the live optimiser.
        stored |= {
            key: value
            for key, value in params.items()
            if key.startswith("optimizer__") and not key.startswith("optimizer__param_groups__")
        }
        params.pop("optimizer__param_groups", None)
        self.__dict__.update(stored)
        super().set_params(**params)
        if self.initialized_:
            self._apply(given)
        return self

    def _apply(self, params: dict[str, Any]) -> None:
        """Bring the parts of a fitted net up to date with parameters that have been stored."""
        for layer in self.module_.modules():
            if isinstance(layer, HiPPORNN):
                layer.fused = check_flag(params.get("module__fused", layer.fused), "fused")
                recompute = params.get("module__recompute", params.get("recompute"))
                if recompute is not None:
                    layer.recompute = check_recompute(recompute)
        if "device" in params and self.device is not None:
            self.module_.to(self.device)
        if self.optimizer_ is None:  # Trimmed for prediction.
            return
        if "class_weight" in params:
            self._reweighs_ = True
        if any(key.partition("__")[0] in ("criterion", "device") for key in params):
            self.initialize_criterion()
        renewed = {"optimizer", "optimizer__param_groups", "device"} & params.keys()
        if renewed or any(key.partition("__")[0] == "criterion" for key in params):
            self.initialize_optimizer()
        if any(key.startswith(("callbacks", "early_stopping", "n_iter_no")) for key in params):
            self.callbacks_ = []
            if not isinstance(self.callbacks, str):
                self.initialize_callbacks()

    def __repr__(self, N_CHAR_MAX: int = 700) -> str:
        defaults = type(self)().get_params(deep=False)
        changed = [
            f"{name}={value!r}"
            for name, value in sorted(self.get_params(deep=False).items())
            if name not in defaults or repr(value) != repr(defaults[name])
        ]
        return f"{type(self).__name__}({', '.join(changed)})"

    def _check_params(self) -> None:
        if "measure" in vars(self):
            raise ValueError(cell_not_measure(type(self).__name__, self.measure))
        if self.dataset is not Dataset or self.get_params_for("dataset"):
            warn("dataset is ignored: the network builds its own. Transform the series before fit.")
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
