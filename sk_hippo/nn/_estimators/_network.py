"""The modules inside the estimators: embeddings, the recurrent layers and a head."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import torch
from torch import Tensor, nn

from sk_hippo.nn._inputs import TargetSteps, of_column
from sk_hippo.nn._layers import HiPPORNN, without_autocast
from sk_hippo.nn._steps import State

_CONTEXT = 8  # The most numbers in which the static columns reach every step.


@dataclass
class Carry:
    """The state from which a stretch of a batch starts, and a place for the one it ends in."""

    start: State | None = None
    end: State | None = None


class Branch(nn.Module):
    """The recurrent layers that read one sequence of steps, and the embedding before them.

    A step has `input_size` numbers, which with tokens or kinds are the embedding's, and `n_beside`
    more. `kinds` has the number of rows that each column of kinds takes in the embedding.
    """

    def __init__(
        self,
        input_size: int,
        *,
        target_steps: TargetSteps,
        n_tokens: int | None = None,
        kinds: Sequence[int] = (),
        n_beside: int = 0,
        **options: Any,
    ) -> None:
        super().__init__()
        self.target_steps = target_steps
        self.rnn = HiPPORNN(input_size + n_beside, **options)
        self.embedding = None
        if n_tokens or kinds:
            n_rows = n_tokens or 1 + sum(kinds)
            self.embedding = nn.Embedding(n_rows, input_size, padding_idx=0 if kinds else None)
            # A rare token gets few updates, so a large start would remain as noise.
            nn.init.normal_(self.embedding.weight, std=input_size**-0.5)
            if kinds:  # No kind, and each column's unseen ones, which training may never show.
                self.embedding.weight.data[[0, *accumulate(kinds[:-1], initial=1)]] = 0
        self.dropout = nn.Dropout(self.rnn.dropout)

    def states(
        self,
        values: Tensor,
        lengths: Tensor,
        times: Tensor | None,
        carry: Carry | None,
        kinds: Tensor | None = None,
        context: Tensor | None = None,
    ) -> tuple[Tensor, Tensor | slice]:
        """Return the hidden state at each target, series after series, and the series of each."""
        if kinds is not None and self.embedding is not None:
            embedded = self.dropout(self.embedding(kinds).sum(dim=2))
            values = torch.cat([values.to(embedded.dtype), embedded], dim=2)
        elif self.embedding is not None:
            values = self.dropout(self.embedding(values))
        if context is not None:
            values = torch.cat([values, context[:, None].expand(-1, values.shape[1], -1)], dim=2)
        if not values.shape[1]:  # No series of the batch has a reading.
            values, times = values.new_zeros(len(values), 1, values.shape[2]), None
        steps, dtype = self.target_steps, next(self.rnn.parameters()).dtype
        carry = carry or Carry()
        hidden, carry.end = self.rnn(
            values.to(dtype), carry.start, times=times, lengths=lengths, last_only=steps is None
        )
        if steps is None:
            return hidden.to(dtype), slice(None)
        to_go = lengths[:, None] - torch.arange(values.shape[1], device=lengths.device)
        wanted = to_go > 0 if isinstance(steps, str) else (to_go > 0) & (to_go <= steps)
        return hidden[wanted.to(hidden.device)].to(dtype), wanted.nonzero()[:, 0]


class Network(Branch):
    """Maps a padded batch of series to one row of outputs for each target, series after series."""

    def __init__(self, input_size: int, output_size: int, **options: Any) -> None:
        super().__init__(input_size, **options)
        self.head = nn.Linear(self.rnn.hidden_size, output_size)

    def forward(
        self,
        values: Tensor,
        lengths: Tensor,
        times: Tensor | None = None,
        carry: Carry | None = None,
    ) -> Tensor:
        hidden, _ = self.states(values, lengths, times, carry)
        with without_autocast(hidden):
            return self.head(self.dropout(hidden))


class TableNetwork(nn.Module):
    """The same for a table: a branch for each sequence, and a hidden layer that joins them.

    The static columns reach that layer whole, and every step as a few learnt combinations.
    """

    def __init__(
        self, columns: list[dict[str, Any]], n_statics: int, output_size: int, **options: Any
    ) -> None:
        super().__init__()
        n_context = min(n_statics, _CONTEXT)
        self.branches: Any = nn.ModuleList(
            Branch(**own | options | {"n_beside": own.get("n_beside", 0) + n_context})
            for own in columns
        )
        self.context = nn.Linear(n_statics, n_context, bias=False) if n_statics else None
        size = self.rnn.hidden_size
        self.dropout = nn.Dropout(self.rnn.dropout)
        self.join = nn.Linear(len(columns) * size + n_statics, size)
        self.head = nn.Linear(size, output_size)

    @property
    def rnn(self) -> HiPPORNN:
        """The recurrent layers of the first branch."""
        return self.branches[0].rnn

    def forward(self, statics: Tensor, carry: Carry | None = None, **parts: Any) -> Tensor:
        statics = statics.to(self.head.weight.dtype)
        with without_autocast(statics):
            context = None if self.context is None else self.context(statics)
        found = []
        for place, branch in enumerate(self.branches):
            own = {
                x: parts.get(of_column(x, place)) for x in ("values", "lengths", "times", "kinds")
            }
            hidden, series = branch.states(**own, carry=carry, context=context)
            found.append(self.dropout(hidden))
        with without_autocast(statics):
            joined = self.join(torch.cat([*found, statics[series]], dim=1))
            return self.head(nn.functional.gelu(joined))
