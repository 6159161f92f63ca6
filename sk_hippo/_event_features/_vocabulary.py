"""The kinds that a fit saw in one column, and each case's tally of them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from sk_hippo._event_features._batch import sums
from sk_hippo._parse import kind_text
from sk_hippo._ragged import offsets_of
from sk_hippo._runtime import load_kernel, publish


class Tally(NamedTuple):
    """The distinct codes of each case: its entries are ``offsets[i]:offsets[i + 1]``."""

    offsets: np.ndarray
    codes: np.ndarray
    counts: np.ndarray
    weights: np.ndarray  # The total of the events' weights, if they have any.


def tally(
    codes: np.ndarray, n_codes: int, offsets: np.ndarray, weights: np.ndarray | None = None
) -> Tally:
    """Count the codes of each stretch, leaving out the missing ones."""
    weights = np.empty(0) if weights is None else weights
    starts, *entries = load_kernel("event_kinds").tally(codes, weights, offsets, n_codes)
    counts, totals, latest = (x[: starts[-1]] for x in entries)
    return Tally(starts, codes[latest], counts, totals)


@dataclass
class Vocabulary:
    """Kinds by their place, the commonest first. One place past them stands for all others."""

    places: dict[str, int]  # By the kind's text.
    rarities: np.ndarray  # By place. The others are as rare as a kind that one case had.

    @classmethod
    def fit(
        cls, found: Tally, labels: np.ndarray, n_own: int = 0
    ) -> tuple["Vocabulary", np.ndarray]:
        """Keep the kinds that several cases share, and in any event the `n_own` commonest.

        Also return the place of each code, and last that of a missing kind.
        """
        n_users = np.bincount(found.codes, minlength=len(labels))
        used = np.flatnonzero(n_users)
        n_events = np.bincount(found.codes, found.counts, len(labels))
        used = used[np.lexsort((-n_events[used], -n_users[used]))]
        used = used[: max(np.count_nonzero(n_users > 1), n_own)]
        places = np.full(len(labels) + 1, len(used), np.int32)
        places[used] = np.arange(len(used))
        rarities = rarity(np.append(n_users[used], 1), len(found.offsets) - 1)
        return cls(dict(zip(_texts(labels[used]), range(len(used)), strict=True)), rarities), places

    def __len__(self) -> int:
        return len(self.places)


def _texts(labels: np.ndarray) -> list[str]:
    """Return the texts of a log's labels, which are all of one sort."""
    items = labels.tolist()
    return items if items and isinstance(items[0], str) else list(map(kind_text, items))


def rarity(n_users: np.ndarray, n_cases: int) -> np.ndarray:
    """Return the smoothed inverse document frequency of what `n_users` of `n_cases` have."""
    return np.log(1 + n_cases / (n_users + 1))


class Finder:
    """Finds the places of a log's codes in a vocabulary. Only those that occur are looked up."""

    def __init__(self, vocabulary: Vocabulary, labels: np.ndarray) -> None:
        self._vocabulary, self._labels = vocabulary, labels
        self._found = np.zeros(len(labels) + 1, np.int32)  # One more than the place; 0 is not yet.
        self._found[-1] = len(vocabulary) + 1  # A missing kind is among the others.

    def __call__(self, codes: np.ndarray) -> np.ndarray:
        found = self._found.take(codes)
        if not found.all():
            new, find = pd.unique(codes[found == 0]), self._vocabulary.places.get
            others = len(self._vocabulary)
            self._found[new] = [find(text, others) + 1 for text in _texts(self._labels[new])]
            found = self._found.take(codes)
        return found - 1


def unit_rows(
    offsets: np.ndarray, places: np.ndarray, counts: np.ndarray, rarities: np.ndarray, width: int
) -> sparse.csr_matrix:
    """Return log counts times rarities in float32 rows of unit length, for places below `width`."""
    kept = places < width
    if not kept.all():
        offsets, places = offsets_of(kept)[offsets], places[kept]
        counts, rarities = counts[kept], rarities[kept]
    data = np.log1p(counts) * rarities
    lengths = np.sqrt(sums(data * data, offsets))
    data /= np.where(lengths > 0, lengths, 1).repeat(offsets[1:] - offsets[:-1])
    return sparse.csr_matrix((data.astype(np.float32), places, offsets), (len(lengths), width))


publish("sk_hippo", Vocabulary, private=True)
