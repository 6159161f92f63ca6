"""The training loop that the estimators add to skorch's: seeds, schedule, clipping, stopping."""

import copy
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from traceback import walk_tb
from typing import Any

import numpy as np
import torch
from skorch import NeuralNet
from skorch.callbacks import Callback, EarlyStopping, LRScheduler
from skorch.dataset import ValidSplit
from torch import Tensor
from torch.utils.data import Subset

from sk_hippo.nn._cpu import flushed_denormals
from sk_hippo.nn._network import Carry

_WARM_UP = 0.1  # The share of a cycle in which the learning rate rises.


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
        callbacks = super().get_default_callbacks()
        if self.early_stopping:
            stopping = EarlyStopping(patience=self.n_iter_no_change, load_best=True)
            callbacks = [*callbacks, ("early_stopping", stopping)]
        return callbacks

    def get_split_datasets(self, X: Any, y: Any = None, **fit_params: Any) -> tuple[Any, Any]:
        """Split as skorch does, but with a seed; early stopping brings a split of its own."""
        split = self.train_split
        if isinstance(split, ValidSplit) and split.random_state is None:
            split = copy.copy(split)
            split.random_state = self._seed_
        if split:
            train, valid = split(X, y, **fit_params)
            if valid is not None:
                valid = self.get_dataset(*valid if isinstance(valid, tuple) else [valid])
            return self.get_dataset(train), valid
        if not self.early_stopping:
            return X, None
        order = np.random.default_rng(self._seed_).permutation(len(X))
        if y is not None and self.__sklearn_tags__().estimator_type == "classifier":
            # Even picks from the sorted labels are stratified, however rare a class is.
            order = order[y[order].argsort(kind="stable")]
        n_valid = math.ceil(self.validation_fraction * len(X))
        if n_valid >= len(X):
            raise ValueError(
                f"early_stopping would leave none of the n_samples={len(X)} series for training. "
                "Lower validation_fraction, or turn it off."
            )
        picks = ((np.arange(n_valid) + 0.5) * len(X) / n_valid).astype(int)
        return Subset(X, np.delete(order, picks).tolist()), Subset(X, order[picks].tolist())

    def run_single_epoch(
        self, iterator: Any, training: bool, prefix: str, step_fn: Callable[..., Any], **params: Any
    ) -> None:
        if not training:
            return super().run_single_epoch(iterator, training, prefix, step_fn)
        scheduled = any(isinstance(callback, LRScheduler) for _, callback in self.callbacks_)
        cycles = self.lr_schedule == "one-cycle" and not scheduled
        epoch = (len(self.history) - 1) % max(self.max_epochs, 1)

        def step(batch: Any) -> Any:
            done = (len(self.history[-1]["batches"]) - 0.5) / len(iterator) if cycles else 0
            share = one_cycle((epoch + done) / max(self.max_epochs, 1)) if cycles else 1
            with self._scaled_lr(share):
                return step_fn(batch)

        with self._seeded(len(self.history)), flushed_denormals():
            return super().run_single_epoch(iterator, training, prefix, step)

    def train_step(self, batch: Any, **fit_params: Any) -> dict[str, Tensor]:
        """Update the weights once or, with `bptt_steps`, after each stretch of that many steps."""
        if self.bptt_steps is None:
            return super().train_step(batch)
        inputs, targets = batch
        running = np.arange(inputs["values"].shape[1]) < inputs["lengths"].numpy()[:, None]
        rows = running.cumsum().reshape(running.shape) - 1
        carry, loss, outputs, order = Carry(), torch.zeros(()), [], []
        for first in range(0, running.shape[1], self.bptt_steps):
            steps = slice(first, first + self.bptt_steps)
            stretch = {name: inputs[name][:, steps] for name in inputs.keys() - {"lengths"}}
            stretch["lengths"] = torch.from_numpy(running[:, steps].sum(axis=1))
            stretch["carry"] = carry = Carry(carry.end and carry.end.detach())
            order.append(rows[:, steps][running[:, steps]])
            step = super().train_step((stretch, targets[order[-1]]))
            loss = loss + step["loss"].detach() * len(order[-1]) / len(targets)
            outputs.append(step["y_pred"].detach())
        return {"loss": loss, "y_pred": torch.cat(outputs)[np.concatenate(order).argsort()]}

    def train_step_single(self, batch: Any, **fit_params: Any) -> dict[str, Tensor]:
        step = super().train_step_single(batch)
        limit = math.inf if self.max_grad_norm is None else self.max_grad_norm
        norm = torch.nn.utils.clip_grad_norm_(self.module_.parameters(), limit)
        if not (step["loss"] + norm).isfinite():
            raise FloatingPointError(
                f"Training diverged in epoch {len(self.history)}: the loss is "
                f"{step['loss'].item():g} and its gradient has the size {norm.item():g}. Lower "
                f"lr={self.lr}, keep standardize=True, and look for outliers."
            )
        return step

    def infer(self, x: dict[str, Tensor], **fit_params: Any) -> Tensor:
        values = x["values"].to(self.device)  # Lengths and times are read on the CPU.
        with torch.autocast(values.device.type, torch.bfloat16, enabled=bool(self.bfloat16)):
            return self.module_(**x | {"values": values})

    def _train(self, dataset: Any, y: np.ndarray | None, **fit_params: Any) -> None:
        """Train like skorch's `partial_fit`, which would hide Ctrl-C from a grid search."""
        self.notify("on_train_begin", X=dataset, y=y)
        try:
            self.fit_loop(dataset, y, **fit_params)
        except KeyboardInterrupt as interrupt:
            *_, (frame, _) = walk_tb(interrupt.__traceback__)
            if not isinstance(frame.f_locals.get("self"), Callback):  # Their way to say "stop".
                raise
        self.notify("on_train_end", X=dataset, y=y)

    @contextmanager
    def _seeded(self, epoch: int) -> Iterator[None]:
        """Seed torch for one epoch, and put its global generators back afterwards."""
        seed = int(np.random.SeedSequence([self._seed_, epoch]).generate_state(1)[0])
        device = torch.device(self.device or "cpu")
        if device.type == "cpu":
            fork, set_seed = torch.random.fork_rng([]), torch.default_generator.manual_seed
        else:
            devices = range(torch.get_device_module(device).device_count())
            fork = torch.random.fork_rng(devices, device_type=device.type)
            set_seed = torch.manual_seed
        with fork:
            set_seed(seed)
            yield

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
