"""Unpadded series as a torch dataset, and padded batches of similar length."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch
from skorch.dataset import Dataset as SkorchDataset
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence
from torch.utils.data import DataLoader, Dataset, Sampler, Subset

from sk_hippo.nn._inputs._sources import Encoded, Parts, Source

Item = tuple[Parts, np.ndarray]

_POOL = 8  # Batches that are sorted by length together. More would make them less random.


@dataclass(frozen=True, eq=False, repr=False)
class Sequences(SkorchDataset):
    """Some series of a source, with their targets as the user gave them.

    skorch's scorers compare the predictions for `X` with `y`.
    """

    source: Source
    targets: np.ndarray
    target_offsets: np.ndarray
    indices: np.ndarray
    weights: np.ndarray | None = None
    origins: np.ndarray | None = None  # The default groups of `indices`. Format 2 has the ids.

    @property
    def X(self) -> "Sequences":
        return self

    @property
    def y(self) -> np.ndarray:
        return np.concatenate([self._targets_of(pick) for pick in self.indices])

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "source" not in state:  # Format 1, as within a stored `predefined_split`.
            source = Encoded(state.pop("values"), state.pop("times"), state.pop("offsets"))
            state |= {"source": source, "indices": np.arange(len(source.offsets) - 1)}
        self.__dict__.update(state)

    def part(self, indices: Any) -> "Sequences":
        """Return the series at some positions. skorch would misread a `Subset` of them."""
        origins = None if self.origins is None else self.origins[indices]
        return replace(self, indices=self.indices[indices], origins=origins)

    def target_weights(self) -> np.ndarray | None:
        """Return the weight of each of `targets`."""
        return None if self.weights is None else self.weights.repeat(np.diff(self.target_offsets))

    def __len__(self) -> int:
        return len(self.indices)

    def __getitem__(self, index: int) -> Item:
        return self.__getitems__([index])[0]

    def __getitems__(self, indices: Sequence[int]) -> list[Item]:
        picks = self.indices[list(indices)]
        inputs = self.source.fetch(picks)
        if self.weights is not None:
            for one, weight in zip(inputs, torch.from_numpy(self.weights[picks]), strict=True):
                one["sample_weight"] = weight
        return list(zip(inputs, map(self._targets_of, picks), strict=True))

    def _targets_of(self, pick: int) -> np.ndarray:
        return self.targets[self.target_offsets[pick] : self.target_offsets[pick + 1]]


def as_prepared(X: Any) -> Sequences | None:
    """Return X as `Sequences` if it is these, or a subset of them."""
    if isinstance(X, Subset) and (whole := as_prepared(X.dataset)) is not None:
        return whole.part(np.asarray(X.indices, dtype=np.intp))
    return X if isinstance(X, Sequences) else None


def unpacked(X: Any, y: Any) -> tuple[Any, Any]:
    """Return the series of a user's torch dataset, and its targets unless y is given."""
    if type(X) is SkorchDataset:
        return X.X, X.y if y is None else y
    if not isinstance(X, Dataset) or as_prepared(X) is not None:
        return X, y
    items = [X[index] for index in range(len(X))] if hasattr(X, "__len__") else list(X)  # type: ignore[call-overload]
    items = [item if isinstance(item, tuple) else (item,) for item in items]
    if {len(item) for item in items} not in ({1}, {2}):
        raise ValueError("X is a torch dataset, so each item must be a series or (series, target).")
    series, *targets = ([_array(part) for part in parts] for parts in zip(*items, strict=True))
    return series, targets[0] if targets and y is None else y


def _array(value: Any) -> Any:
    return value.numpy(force=True)[()] if isinstance(value, Tensor) else value


class _Size(int):
    def __call__(self, axis: int) -> int:
        return self.shape[axis]

    shape: tuple[int, ...]


class _Targets(np.ndarray):
    """Targets of any dtype that also answer ``size(0)``, which skorch asks of a batch's."""

    @property
    def size(self) -> _Size:
        size = _Size(super().size)
        size.shape = self.shape
        return size

    def __reduce__(self) -> Any:
        return np.asarray(self).__reduce__()  # A checkpoint stores what the scorers have cached.


def collate(items: list[Any]) -> tuple[Parts, np.ndarray]:
    """Pad the inputs. Targets stay as given, so skorch's scorers compare them with `predict`."""
    series, targets = zip(*items, strict=True)
    inputs = {}
    for name, first in series[0].items():
        parts = [one[name] for one in series]
        inputs[name] = pad_sequence(parts, batch_first=True) if first.ndim else torch.stack(parts)
        if name.startswith("values"):
            inputs[name.replace("values", "lengths")] = torch.tensor(list(map(len, parts)))
    return inputs, np.concatenate(targets).view(_Targets)


def lengths_of(dataset: Any) -> np.ndarray:
    prepared = as_prepared(dataset)
    if prepared is None:
        return np.array([len(dataset[index][0]["values"]) for index in range(len(dataset))])
    return prepared.source.lengths()[prepared.indices]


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
        defaults: dict[str, Any] = {"collate_fn": collate, "generator": torch.Generator()}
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
