"""Where a dataset gets the steps of its series from."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor

Parts = dict[str, Tensor]  # The arguments of a network, for one series or for a batch.


def of_column(name: str, column: int) -> str:
    """Return the name of a part, such as "times", of one of X's columns of series or events."""
    return f"{name}_{column}" if column else name


@dataclass(frozen=True)
class Encoded:
    """Series as a network takes them: a row for each step."""

    values: np.ndarray
    times: np.ndarray | None
    offsets: np.ndarray
    kinds: np.ndarray | None = None  # Of events: (row, column), as rows of an embedding.

    def lengths(self) -> np.ndarray:
        return np.diff(self.offsets)

    def fetch(self, picks: np.ndarray) -> list[Parts]:
        named = {"values": self.values, "times": self.times, "kinds": self.kinds}
        parts = {name: part for name, part in named.items() if part is not None}
        return [
            {name: torch.from_numpy(part[start:stop]) for name, part in parts.items()}
            for start, stop in zip(self.offsets[picks], self.offsets[picks + 1], strict=True)
        ]


@dataclass(frozen=True)
class Shared:
    """Cut-offs that share their readings or events, and are encoded only batch by batch."""

    view: Any
    encoder: Any

    def lengths(self) -> np.ndarray:
        """Return the numbers of readings, which order the series nearly as their steps would."""
        return self.view.sizes()

    def fetch(self, picks: np.ndarray) -> list[Parts]:
        return self.encoder.encode(self.view.take(picks), edges=True).fetch(np.arange(len(picks)))


@dataclass(frozen=True)
class Table:
    """Columns of series and of events, and the static ones beside them."""

    columns: tuple[Encoded | Shared, ...]
    statics: np.ndarray

    def lengths(self) -> np.ndarray:
        return np.sum([column.lengths() for column in self.columns], axis=0)

    def fetch(self, picks: np.ndarray) -> list[Parts]:
        rows = [{"statics": own} for own in torch.from_numpy(self.statics[picks])]
        for place, column in enumerate(self.columns):
            for row, parts in zip(rows, column.fetch(picks), strict=True):
                row.update({of_column(name, place): part for name, part in parts.items()})
        return rows


Source = Encoded | Shared | Table
