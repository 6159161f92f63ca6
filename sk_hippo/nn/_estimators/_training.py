"""The training loop that the estimators add to skorch's: seeds, schedule, clipping, stopping."""

import copy
import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from traceback import walk_tb
from typing import Any

import numpy as np
import torch
from skorch import NeuralNet
from skorch.callbacks import Callback, EarlyStopping, LRScheduler, PassthroughScoring
from skorch.utils import to_device
from torch import Tensor
from torch.utils.data import DataLoader

from sk_hippo._runtime import warn
from sk_hippo.nn._cpu import flushed_denormals
from sk_hippo.nn._estimators._divergence import Watch
from sk_hippo.nn._estimators._network import Carry, Network, TableNetwork
from sk_hippo.nn._estimators._seeding import Pause, seeded
from sk_hippo.nn._estimators._splits import apply_split, hold_out
from sk_hippo.nn._inputs import collate
from sk_hippo.nn._layers import Cell

_WARM_UP = 0.1  # The share of a cycle in which the learning rate rises.
_BY_STEP = "values", "times", "kinds"
# What a running fit hands past skorch's loop, which would route or pickle it.
_groups: ContextVar[Any] = ContextVar("groups", default=None)
_pause: ContextVar[Pause] = ContextVar("pause", default=nullcontext)
_watch: ContextVar[Watch | None] = ContextVar("watch", default=None)


@contextmanager
def _holding(variable: ContextVar[Any], value: Any) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def one_cycle(progress: float) -> float:
    """Return the share of the peak learning rate at `progress` in [0, 1]."""
    if progress < _WARM_UP:
        return progress / _WARM_UP
    return (1 + math.cos(math.pi * (progress - _WARM_UP) / (1 - _WARM_UP))) / 2


class TrainingLoop(NeuralNet):
    """A skorch net whose every epoch depends only on `_seed_` and its number.

    So training that is cut into several calls, or resumed from a pickle, gives the same weights.
    """

    _seed_: int

    def get_default_callbacks(self) -> list[tuple[str, Callback]]:
        return [*super().get_default_callbacks(), *self._stopping()]

    def _stopping(self) -> list[tuple[str, Callback]]:
        if not self.early_stopping:
            return []
        return [("early_stopping", EarlyStopping(patience=self.n_iter_no_change, load_best=True))]

    def get_split_datasets(self, X: Any, y: Any = None, **fit_params: Any) -> tuple[Any, Any]:
        """Split as skorch does, but with a seed; early stopping brings a split of its own."""
        dataset, groups = self.get_dataset(X, y), fit_params.get("groups", _groups.get())
        if self.train_split:
            train, valid = apply_split(self.train_split, dataset, y, groups, self._seed_)
            if valid is not None:
                valid = self.get_dataset(*valid if isinstance(valid, tuple) else [valid])
            elif self.early_stopping:
                raise ValueError(
                    "early_stopping needs validation series, but train_split gave none. Leave "
                    "train_split at None to hold out validation_fraction."
                )
            return self.get_dataset(train), valid
        if not self.early_stopping:
            return dataset, None
        classifies = y is not None and self.__sklearn_tags__().estimator_type == "classifier"
        labels = dataset.y if classifies else None
        groups = dataset.origins if groups is None else groups
        return hold_out(dataset, self.validation_fraction, labels, groups, self._seed_)

    def get_params_for(self, prefix: str) -> dict[str, Any]:
        """Return the nested parameters of a part. torch's own loader is told how to pad."""
        params = super().get_params_for(prefix)
        is_plain = prefix.startswith("iterator_") and getattr(self, prefix, None) is DataLoader
        return {"collate_fn": collate} | params if is_plain else params

    def forward_iter(self, X: Any, training: bool = False, device: Any = "cpu") -> Iterator[Tensor]:
        """Yield the outputs of each batch, in the order of X even with `training` for dropout."""
        for batch in self.get_iterator(self.get_dataset(X), training=False):
            yield to_device(self.evaluation_step(batch, training=training), device)

    def run_single_epoch(
        self, iterator: Any, training: bool, prefix: str, step_fn: Callable[..., Any], **params: Any
    ) -> None:
        if not training:
            super().run_single_epoch(iterator, training, prefix, step_fn)
            return
        scheduled = any(isinstance(callback, LRScheduler) for _, callback in self.callbacks_)
        cycles = self.lr_schedule == "one-cycle" and not scheduled
        epoch = (len(self.history) - 1) % max(self.max_epochs, 1)

        def step(batch: Any) -> Any:
            done = (len(self.history[-1]["batches"]) - 0.5) / len(iterator) if cycles else 0
            share = one_cycle((epoch + done) / max(self.max_epochs, 1)) if cycles else 1
            with self._scaled_lr(share):
                return step_fn(batch)

        draws_nothing = (
            type(self.module_) in (Network, TableNetwork)
            and not (self.module_.dropout.p or self.module_.rnn.dropout)
            and type(self.criterion_).__module__.startswith("torch.nn")
        )
        with (
            self._seeded(len(self.history)) as pause,
            _holding(_pause, pause if draws_nothing else nullcontext),
            flushed_denormals(),
        ):
            super().run_single_epoch(iterator, training, prefix, step)
        if (watch := _watch.get()) is not None and watch.module is self.module_:
            watch.note(self.history[-1]["batches"], iterator)

    def train_step(self, batch: Any, **fit_params: Any) -> dict[str, Tensor]:
        """Update the weights once or, with `bptt_steps`, after each stretch of that many steps."""
        if self.bptt_steps is None:
            return self._update(batch)
        inputs, targets = batch
        running = np.arange(inputs["values"].shape[1]) < inputs["lengths"].numpy()[:, None]
        rows = running.cumsum().reshape(running.shape) - 1
        carry, loss, outputs, order = Carry(), torch.zeros(()), [], []
        for first in range(0, running.shape[1], self.bptt_steps):
            steps = slice(first, first + self.bptt_steps)
            stretch = {name: x[:, steps] if name in _BY_STEP else x for name, x in inputs.items()}
            stretch["lengths"] = torch.from_numpy(running[:, steps].sum(axis=1))
            stretch["carry"] = carry = Carry(carry.end and carry.end.detach())
            order.append(rows[:, steps][running[:, steps]])
            step = self._update((stretch, targets[order[-1]]))
            loss = loss + step["loss"].detach() * len(order[-1]) / len(targets)
            outputs.append(step["y_pred"].detach())
        return {"loss": loss, "y_pred": torch.cat(outputs)[np.concatenate(order).argsort()]}

    def _update(self, batch: Any) -> dict[str, Tensor]:
        """Take the optimiser's step, shortened for the weights that must learn slowly."""
        cells = [module for module in self.module_.modules() if isinstance(module, Cell)]
        paced = [(part.detach(), pace) for cell in cells for part, pace in cell.paces()]
        starts = [part.clone() for part, _ in paced]
        step = super().train_step(batch)
        for (part, pace), start in zip(paced, starts, strict=True):
            part.lerp_(start, 1 - pace)
        return step

    def train_step_single(self, batch: Any, **fit_params: Any) -> dict[str, Tensor]:
        with _pause.get()():
            step = super().train_step_single(batch)
        limit = math.inf if self.max_grad_norm is None else self.max_grad_norm
        norm = torch.nn.utils.clip_grad_norm_(self.module_.parameters(), limit)
        if not (step["loss"] + norm).isfinite():
            raise FloatingPointError(
                f"Training diverged in epoch {len(self.history)}: the loss is "
                f"{step['loss'].item():g} and its gradient has the size {norm.item():g}. Lower "
                f"lr={self.lr} to {self.lr / 5:.2g} or less, keep standardize=True, and look for "
                "outliers."
            )
        return step

    def infer(self, x: dict[str, Tensor], **fit_params: Any) -> Tensor:
        inputs = {
            name: part.to(self.device) if name.startswith(("values", "kinds", "statics")) else part
            for name, part in x.items()  # Lengths and times are read on the CPU.
            if name != "sample_weight"
        }
        with torch.autocast(inputs["values"].device.type, torch.bfloat16, bool(self.bfloat16)):
            return self.module_(**inputs)

    def _loss(self, outputs: Tensor, targets: Any, weights: Tensor | None) -> Tensor:
        """Return the criterion's loss, with `weights` on its first axes."""
        targets = torch.as_tensor(targets, device=outputs.device)
        if weights is None:
            return self.criterion_(outputs, targets)
        if not hasattr(self.criterion_, "reduction"):
            raise TypeError(
                f"Weights need the loss of each target, but {type(self.criterion_).__name__} has "
                "no attribute `reduction` to set to 'none'. Give it one, as torch's losses have."
            )
        each = copy.copy(self.criterion_)
        each.reduction = "none"
        losses = each(outputs, targets)
        while weights.ndim < losses.ndim:
            weights = weights[..., None]
        losses = losses * weights.to(losses)
        if self.criterion_.reduction != "mean":
            return losses.sum() if self.criterion_.reduction == "sum" else losses
        by_class = getattr(each, "weight", None)
        if by_class is not None and isinstance(each, torch.nn.CrossEntropyLoss | torch.nn.NLLLoss):
            return losses.sum() / by_class[targets].sum()  # What these call their mean.
        return losses.mean()

    def _train(self, dataset: Any, y: np.ndarray | None, epochs: int | None, groups: Any) -> None:
        """Train like skorch's `partial_fit`, which would hide Ctrl-C from a grid search."""
        if isinstance(self.callbacks, str):  # "disable" leaves what early_stopping asks for.
            needed = self._stopping() and [("valid_loss", PassthroughScoring("valid_loss"))]
            self.callbacks_ = [(name, one.initialize()) for name, one in needed + self._stopping()]
        self.notify("on_train_begin", X=dataset, y=y)
        watch = Watch(self.module_)
        try:
            with _holding(_groups, groups), _holding(_watch, watch):
                self.fit_loop(dataset, y, epochs)
        except KeyboardInterrupt as interrupt:
            *_, (frame, _) = walk_tb(interrupt.__traceback__)
            if not isinstance(frame.f_locals.get("self"), Callback):  # Their way to say "stop".
                raise
        if watch.losses:
            batches = (batch for epoch in self.history for batch in epoch["batches"])
            untrained = next(
                (x["train_loss"] for x in batches if "train_loss" in x), watch.losses[0]
            )
            if found := watch.settle(untrained, self._mean_loss):
                warn(f"{found} Lower lr={self.lr} to {self.lr / 3:.2g} or less, and fit again.")
        if self.history:  # Callbacks look up the last epoch.
            self.notify("on_train_end", X=dataset, y=y)

    def _mean_loss(self, batches: Any) -> float:
        with self._seeded(0):  # The same batches every time.
            steps = [(self.validation_step(x)["loss"].item(), len(x[1])) for x in batches]
        losses, sizes = np.array(steps).T
        return float(np.average(losses, weights=sizes))

    def _seeded(self, epoch: int) -> AbstractContextManager[Pause]:
        seed = int(np.random.SeedSequence([self._seed_, epoch]).generate_state(1)[0])
        return seeded(seed, torch.device(self.device or "cpu"))

    @contextmanager
    def _scaled_lr(self, share: float) -> Iterator[None]:
        peaks = [(group, group["lr"]) for group in self.optimizer_.param_groups]
        try:
            for group, peak in peaks:
                group["lr"] = peak * share
            yield
        finally:
            for group, peak in peaks:
                group["lr"] = peak

    @contextmanager
    def _undone_on_failure(self, continues: bool) -> Iterator[None]:
        """Undo training in place, which `continues` announces, if the block fails."""
        parts = [self.module_, self.optimizer_] if continues else []
        states = copy.deepcopy([part.state_dict() for part in parts])
        history = self.history if continues else []
        n_epochs = len(history)
        try:
            yield
        except BaseException:
            for part, state in zip(parts, states, strict=True):
                part.load_state_dict(state)
            del history[n_epochs:]
            raise
