"""A sparse table of all kinds, for a linear model."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from sk_hippo._event_features._batch import Batch
from sk_hippo._event_features._features import chunks_of_cases
from sk_hippo._event_features._lengths import choose_timescale
from sk_hippo._event_features._vocabulary import Finder, Tally, Vocabulary, rarity, tally, unit_rows
from sk_hippo._events import Events, match_columns, sample_events
from sk_hippo._ragged import offsets_of, owners, ranges
from sk_hippo._runtime import publish

_SIDE_LENGTH = 0.5  # Of a row's faded counts, and of its pairs; its plain counts have 1.
_LARGEST_PAIRED = 4  # A larger occasion precedes nothing, so that pairs stay as few as events.


@dataclass
class KindCounts:
    """Rarity-weighted log counts of every kind that several cases at fit shared.

    Each column of kinds gives a block of unit length, and at half that length one of faded counts
    and, where most events are alone in their occasion, one of pairs of consecutive kinds.
    """

    kind_names: tuple[Any, ...]
    value_names: tuple[Any, ...]
    timescale: float
    vocabularies: list[Vocabulary]
    pairs: list[np.ndarray]  # The sorted keys of each column's shared pairs.
    pair_rarities: list[np.ndarray]

    @classmethod
    def fit(cls, events: Events) -> "KindCounts":
        """Learn the kinds and pairs of a view, and how rare they are."""
        timescale = choose_timescale(events) / 3
        fitted = cls(events.kind_names, events.value_names, timescale, [], [], [])
        batch = Batch(_kinds_alone(sample_events(events)), timescale)
        events, cases = batch.events, owners(batch.event_offsets)
        is_sequence = 2 * len(batch.sizes) > len(events.ticks)
        for codes, labels in zip(events.codes, events.labels, strict=True):
            found = tally(codes, len(labels), batch.event_offsets)
            vocabulary, places = Vocabulary.fit(found, labels)
            keys = n_users = np.empty(0, np.int64)
            if is_sequence and len(vocabulary):
                rows, keys, _ = _pairs(batch, places[codes], len(vocabulary))
                keys, numbers = np.unique(keys, return_inverse=True)
                distinct = _tally_pairs(batch, cases[rows], numbers, len(keys))
                n_users = np.bincount(distinct.codes, minlength=len(keys))
            fitted.vocabularies.append(vocabulary)
            fitted.pairs.append(keys[n_users > 1])
            fitted.pair_rarities.append(rarity(n_users[n_users > 1], batch.n_cases))
        return fitted

    @property
    def sources(self) -> np.ndarray:
        """For each column of the table, the position in `kind_names` of the one it comes from."""
        pairs = zip(self.vocabularies, self.pairs, strict=True)
        return owners(offsets_of([2 * len(kinds) + len(keys) for kinds, keys in pairs]))

    def transform(self, events: Events) -> sparse.csr_matrix:
        """Return a float32 row for each case, with sorted indices. It may have no columns."""
        events = _kinds_alone(match_columns(events, self.kind_names, self.value_names))
        if not events.n_series or not any(map(len, self.vocabularies)):
            return sparse.csr_matrix((events.n_series, len(self.sources)), dtype=np.float32)
        finders = list(map(Finder, self.vocabularies, events.labels))
        parts = [
            sparse.hstack([*self._blocks(Batch(events.take(rows), self.timescale), finders)], "csr")
            for rows in chunks_of_cases(events, 1)
        ]
        table = parts[0] if len(parts) == 1 else sparse.vstack(parts, "csr")
        table.sort_indices()
        return table

    def _blocks(self, batch: Batch, finders: list[Finder]) -> Iterator[sparse.csr_matrix]:
        events, weights = batch.events, batch.by_event(batch.decays)
        for column, vocabulary in enumerate(self.vocabularies):
            codes, find, width = events.codes[column], finders[column], len(vocabulary)
            if not width:
                continue
            found = tally(codes, len(events.labels[column]), batch.event_offsets, weights)
            places = find(found.codes)
            rarities = vocabulary.rarities[places]
            yield unit_rows(found.offsets, places, found.counts, rarities, width)
            yield unit_rows(found.offsets, places, found.weights, rarities, width) * _SIDE_LENGTH
            if len(known := self.pairs[column]):
                rows, keys, shares = _pairs(batch, find(codes), width)
                places = np.minimum(known.searchsorted(keys), len(known) - 1)
                places[known[places] != keys] = -1
                cases = owners(batch.event_offsets)[rows]
                found = _tally_pairs(batch, cases, places, len(known), shares)
                rarities = self.pair_rarities[column][found.codes]
                block = unit_rows(found.offsets, found.codes, found.weights, rarities, len(known))
                yield block * _SIDE_LENGTH


def _kinds_alone(events: Events) -> Events:
    return replace(events, values=events.values[:0], value_names=(), ids=None, cell_ids=None)


def _pairs(batch: Batch, places: np.ndarray, width: int) -> tuple[np.ndarray, ...]:
    """Pair each event with those of the occasion before, or with the start of its case.

    Return the later event's row, the pair's key, and its share of that event.
    """
    sizes = np.diff(batch.rows)
    opens = np.diff(batch.cases, prepend=-1) > 0
    before = np.where(opens, 1, np.roll(sizes, 1))
    counts = batch.by_event(np.where(before <= _LARGEST_PAIRED, before, 0))
    rows = owners(offsets_of(counts))
    earlier = places[ranges(batch.by_event(batch.rows[:-1] - before), counts)].astype(np.int64)
    earlier[batch.by_event(opens)[rows]] = width + 1
    return rows, earlier * (width + 1) + places[rows], 1 / counts[rows]


def _tally_pairs(
    batch: Batch, cases: np.ndarray, numbers: np.ndarray, n_numbers: int, shares: Any = None
) -> Tally:
    offsets = offsets_of(np.bincount(cases, minlength=batch.n_cases))
    return tally(numbers.astype(np.int32), n_numbers, offsets, shares)


publish("sk_hippo", KindCounts, private=True)
