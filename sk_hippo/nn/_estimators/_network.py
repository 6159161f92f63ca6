"""The module inside the estimators: an optional embedding, the recurrent layers, a linear head."""

from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor, nn

from sk_hippo.nn._inputs import TargetSteps
from sk_hippo.nn._layers import HiPPORNN, without_autocast
from sk_hippo.nn._steps import State


@dataclass
class Carry:
    """The state from which a stretch of a batch starts, and a place for the one it ends in."""

    start: State | None = None
    end: State | None = None


class Network(nn.Module):
    """Maps a padded batch to one row of outputs for each target, series after series."""

    def __init__(
        self,
        input_size: int,
        output_size: int,
        *,
        n_tokens: int | None,
        target_steps: TargetSteps,
        **options: Any,
    ) -> None:
        super().__init__()
        self.target_steps = target_steps
        self.rnn = HiPPORNN(input_size, **options)
        self.embedding = nn.Embedding(n_tokens, input_size) if n_tokens else None
        if self.embedding is not None:
            # A rare token gets few updates, so a large start would remain as noise.
            nn.init.normal_(self.embedding.weight, std=input_size**-0.5)
        self.dropout = nn.Dropout(self.rnn.dropout)
        self.head = nn.Linear(self.rnn.hidden_size, output_size)

    def forward(
        self,
        values: Tensor,
        lengths: Tensor,
        times: Tensor | None = None,
        carry: Carry | None = None,
    ) -> Tensor:
        if not values.shape[1]:  # No series of the batch has a reading.
            values, times = values.new_zeros(len(values), 1, *values.shape[2:]), None
        if self.embedding is not None:
            values = self.dropout(self.embedding(values))
        steps, dtype = self.target_steps, self.head.weight.dtype
        carry = carry or Carry()
        hidden, carry.end = self.rnn(
            values.to(dtype), carry.start, times=times, lengths=lengths, last_only=steps is None
        )
        if steps is not None:
            to_go = lengths[:, None] - torch.arange(values.shape[1], device=lengths.device)
            wanted = to_go > 0 if isinstance(steps, str) else (to_go > 0) & (to_go <= steps)
            hidden = hidden[wanted.to(hidden.device)]
        with without_autocast(hidden):
            return self.head(self.dropout(hidden.to(dtype)))
