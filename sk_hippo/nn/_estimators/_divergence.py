"""Notice training that has diverged although its loss is finite, and find the best weights.

Steps that are too long push the weights outwards until tanh and the gates saturate. Gradients then
vanish, and the loss settles near that of a constant.
"""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
from torch import nn

_COLLAPSE = 4.0  # Times the best loss so far. Training has recovered once it has halved that best.
_SETBACK = 1.5  # The same, for the last epoch.
_NOTABLE = 0.25  # Either rise counts only if it gives back this share of all progress.


class Watch:
    """The training losses of one call of `fit`, and the weights that are worth going back to."""

    def __init__(self, module: nn.Module) -> None:
        self.module = module
        self.losses: list[float] = []  # Of the first batch, and then of each epoch.
        self.batches: Any = ()
        self._first = self._latest = self._weights()
        self._best: list[Any] = []  # Before and after the best epoch, which may have ended badly.

    def _weights(self) -> Any:
        return copy.deepcopy(self.module.state_dict())

    def note(self, history: list[dict[str, Any]], batches: Any) -> None:
        """Take in the history of an epoch's `batches`."""
        if not history:
            return
        losses, sizes = np.array([(x["train_loss"], x["train_batch_size"]) for x in history]).T
        loss, before = float(np.average(losses, weights=sizes)), self._latest
        self.batches, self._latest = batches, self._weights()
        if loss <= min(self.losses[1:], default=loss):
            self._best = [before, self._latest]
        self.losses += [loss] if self.losses else [losses[0], loss]

    def settle(self, untrained: float, measure: Callable[[Any], float]) -> str | None:
        """If training has diverged for good, load the best weights and say what happened.

        `untrained` is the network's first loss ever, and `measure` takes its loss on batches.
        """

        def has_risen(loss: Any, best: Any, factor: float) -> Any:
            return loss - best > np.maximum((factor - 1) * abs(best), _NOTABLE * (untrained - best))

        losses, bests = np.array(self.losses[1:]), np.minimum.accumulate(self.losses)[:-1]
        collapsed = has_risen(losses, bests, _COLLAPSE) & (losses[-1] > bests - abs(bests) / 2)
        if not (collapsed.any() or has_risen(losses[-1], bests[-1], _SETBACK)):
            return None
        # A loss that was taken on the way, or on one batch, may be low by chance.
        states, measured = [self._first, *self._best, self._weights()], []
        for state in states:
            self.module.load_state_dict(state)
            measured.append(measure(self.batches))
        measured = np.nan_to_num(measured, nan=np.inf).tolist()
        best, peak = min(measured), losses[collapsed].max(initial=-np.inf)
        if not (has_risen(peak, best, _COLLAPSE) or has_risen(measured[-1], best, _SETBACK)):
            return None
        self.module.load_state_dict(states[measured.index(best)])
        return (
            f"Training diverged and did not recover: the loss rose to {max(peak, measured[-1]):.3g}"
            f". The network keeps the best weights that it passed, whose loss is {best:.3g}."
        )
