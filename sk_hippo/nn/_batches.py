"""Unpadded series as a torch dataset, and padded batches of similar length."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence
from torch.utils.data import DataLoader, Dataset, Sampler, Subset

Item = tuple[Tensor, Tensor | None, np.ndarray]

_POOL = 8  # Batches that are sorted by length together. More would make them less random.


@dataclass(frozen=True)
class Sequences(Dataset[Item]):
    """Series as a network takes them, with their targets as the user gave them."""

    values: np.ndarray
    times: np.ndarray | None
    offsets: np.ndarray
    targets: np.ndarray
    target_offsets: np.ndarray

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, index: int) -> Item:
        rows = slice(*self.offsets[index : index + 2])
        times = None if self.times is None else torch.from_numpy(self.times[rows])
        targets = self.targets[slice(*self.target_offsets[index : index + 2])]
        return torch.from_numpy(self.values[rows]), times, targets


def lengths_of(dataset: Any) -> np.ndarray:
    if isinstance(dataset, Subset):
        return lengths_of(dataset.dataset)[dataset.indices]
    return np.diff(dataset.offsets)


def _collate(items: list[Any]) -> tuple[dict[str, Tensor], np.ndarray]:
    """Pad the inputs. Targets stay as given, so skorch's scorers compare them with `predict`."""
    values, times, targets = zip(*items, strict=True)
    inputs = {
        "values": pad_sequence(list(values), batch_first=True),
        "lengths": torch.tensor([len(series) for series in values]),
    }
    if times[0] is not None:
        inputs["times"] = pad_sequence(list(times), batch_first=True)
    return inputs, np.concatenate(targets)


class _SimilarLengths(Sampler[list[int]]):
    """Random batches of nearly equal size, each of series of similar length."""

    def __init__(self, lengths: np.ndarray, batch_size: int) -> None:
        self.lengths, self.batch_size = lengths, batch_size

    def __len__(self) -> int:
        return -(-len(self.lengths) // self.batch_size)

    def __iter__(self) -> Iterator[list[int]]:
        batches = np.array_split(torch.randperm(len(self.lengths)).numpy(), len(self))
        for first in range(0, len(batches), _POOL):
            group = batches[first : first + _POOL]
            pool = np.concatenate(group)
            pool = pool[self.lengths[pool].argsort(kind="stable")]
            batches[first : first + _POOL] = np.array_split(pool, len(group))
        return (batches[index].tolist() for index in torch.randperm(len(batches)).tolist())


class OrderedLoader(DataLoader[Any]):
    """Padded batches in the order of the dataset."""

    def __init__(self, dataset: Dataset[Item], **options: Any) -> None:
        # Without a generator of its own, every pass would draw from the global one.
        defaults: dict[str, Any] = {"collate_fn": _collate, "generator": torch.Generator()}
        super().__init__(dataset, **defaults | options)


class ShuffledLoader(OrderedLoader):
    """Padded batches of similar length in random order, unless a sampler is given."""

    def __init__(self, dataset: Dataset[Item], shuffle: bool = True, **options: Any) -> None:
        if shuffle and not (options.get("sampler") or options.get("drop_last")):
            sampler = _SimilarLengths(lengths_of(dataset), options.pop("batch_size"))
            options.setdefault("batch_sampler", sampler)
        elif shuffle and not options.get("sampler"):
            options["sampler"] = torch.utils.data.RandomSampler(range(len(lengths_of(dataset))))
        super().__init__(dataset, **options)
