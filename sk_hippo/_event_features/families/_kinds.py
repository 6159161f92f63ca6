"""Which kinds a case has had: the common ones one by one, and all of them together."""

from collections.abc import Iterator

import numpy as np
from sklearn.utils.extmath import randomized_svd

from sk_hippo._event_features._batch import Batch
from sk_hippo._event_features._plan import KindPlan, Plan
from sk_hippo._event_features._vocabulary import Finder, Tally, Vocabulary, tally, unit_rows
from sk_hippo._event_features.families._base import Column, Family, fading, word
from sk_hippo._events import Events
from sk_hippo._ragged import owners
from sk_hippo._runtime import load_kernel, safe_names

_FADE = 3  # The timescale of the faded counts.
_MOST_IN_WINDOWS = 8  # So many of the commonest kinds are also counted in each window.
_DIRECTIONS = 16
_MOST_IN_DIRECTIONS = 2**15  # Kinds. Each costs the stored transformer 64 bytes.
_ENTRIES_FOR_DIRECTIONS = 2**19


def fit_kinds(events: Events, max_kinds: int) -> Iterator[KindPlan]:
    """Learn the common kinds of each column of whole events, and directions for the others."""
    offsets = events.offsets
    for codes, labels in zip(events.codes, events.labels, strict=True):
        found = tally(codes, len(labels), offsets)
        n_kinds = int(np.count_nonzero(np.bincount(found.codes)))
        # Among many cases and kinds, a kind that only one case has would tell nothing.
        is_picky = min(n_kinds, events.n_series) > max_kinds
        vocabulary, places = Vocabulary.fit(found, labels, 0 if is_picky else max_kinds)
        n_own = min(max_kinds, len(vocabulary))
        summed = np.ones((len(events.values), n_own), bool)
        for row, column in zip(summed, events.values, strict=True):
            if not (present := column == column).all():
                row[:] = np.bincount(places[codes[present]], minlength=n_own)[:n_own]
        directions = np.empty((0, 0), np.float32)
        if len(vocabulary) > n_own:
            directions = _directions(vocabulary, found, places.take(found.codes))
        yield KindPlan(vocabulary, n_own, summed, directions)


def _directions(vocabulary: Vocabulary, found: Tally, places: np.ndarray) -> np.ndarray:
    """Return the leading right singular vectors of the cases' weighted counts."""
    width = min(len(vocabulary), _MOST_IN_DIRECTIONS)
    rows = unit_rows(found.offsets, places, found.counts, vocabulary.rarities[places], width)
    if rows.nnz > _ENTRIES_FOR_DIRECTIONS:
        rows = rows[:: -(-rows.nnz // _ENTRIES_FOR_DIRECTIONS)]
    count = min(_DIRECTIONS, *rows.shape)
    *_, vectors = randomized_svd(
        rows, count, n_oversamples=8, n_iter=2, transpose=False, flip_sign=False, random_state=0
    )
    signs = np.sign(vectors[np.arange(len(vectors)), np.abs(vectors).argmax(axis=1)])
    return np.ascontiguousarray(vectors.T * signs, np.float32)


class Kinds(Family):
    def __init__(self, plan: Plan, events: Events) -> None:
        super().__init__(plan, events)
        pairs = zip(plan.kinds, events.labels, strict=True)
        self._finders = [Finder(own.vocabulary, labels) for own, labels in pairs]

    @staticmethod
    def columns(plan: Plan) -> Iterator[Column]:
        for name, own in zip(plan.kind_names, plan.kinds, strict=True):
            yield from _overall_columns(plan, name, own)
            yield from _own_columns(plan, name, own)

    def compute(self, batch: Batch) -> Iterator[np.ndarray]:
        events, kernel = batch.events, load_kernel("event_kinds")
        windows = np.concatenate([np.empty(0, np.int64), *batch.windows])
        weights = np.exp(batch.ages / -self.plan.timescales[_FADE - 1])
        occasions = owners(batch.rows), batch.ages, weights
        values = events.values.ravel(), len(events.values)
        for codes, labels, own, find in zip(
            events.codes, events.labels, self.plan.kinds, self._finders, strict=True
        ):
            kinds, rarities = (
                (codes, find(codes), batch.event_offsets, windows),
                own.vocabulary.rarities,
            )
            directions = own.directions.ravel(), own.directions.shape[1]
            table = kernel.describe_all(*kinds, len(labels), rarities, *directions)
            yield table.reshape(batch.n_cases, -1)
            sizes = own.n_own, min(own.n_own, _MOST_IN_WINDOWS)
            table = kernel.describe_common(*kinds, *occasions, *values, rarities, *sizes)
            table = table.reshape(batch.n_cases, -1)
            if own.summed.all():
                yield table
            else:
                yield table[:, : -own.summed.size]
                yield table[:, -own.summed.size :][:, own.summed.ravel()]


def _overall_columns(plan: Plan, name: object, own: KindPlan) -> Iterator[Column]:
    stem, kinds = word(name), f"kinds of {name!r}"
    rarity = "log(1 + n / (1 + m)) for a kind that m of the n cases at fit had"
    described = [
        ("distinct_all", f"The number of different {kinds}."),
        *(
            (f"distinct_{word(x)}", f"The number of different {kinds} in the last {x}.")
            for x in plan.windows
        ),
        ("variety", f"The number of different {kinds}, over that of the events with one."),
        ("entropy", f"The entropy of the {kinds}, in nats."),
        ("rarity", f"The mean rarity of the {kinds}: {rarity}."),
        *(
            (f"direction{k}", f"Learnt direction {k} among the log counts of the {kinds}.")
            for k in range(own.directions.shape[1])
        ),
        ("last_rarity", f"The mean rarity of the {kinds} at the last occasion that has any."),
    ]
    return (Column(f"{stem}_{end}", "1", description, (name,)) for end, description in described)


def _own_columns(plan: Plan, name: object, own: KindPlan) -> Iterator[Column]:
    texts = [text for text, _ in zip(own.vocabulary.places, range(own.n_own), strict=False)]
    stems = safe_names(f"{word(name)}_{word(text)}" for text in texts)
    kinds = [
        (stem, f"events whose {name!r} is {x!r}") for stem, x in zip(stems, texts, strict=True)
    ]
    for end, unit, description, additive in (
        ("count_all", "1", "The number of {}.", True),
        (f"count_fade{_FADE}", "1", f"The number of {{}}, {fading(plan, _FADE)}.", True),
        ("share", "1", "The share of {}, among those with a kind.", False),
        ("since_last", "time", "The time since the last of the {}.", False),
        ("last", "1", "The share of {}, at the last occasion that has a kind.", False),
    ):
        for stem, what in kinds:
            yield Column(f"{stem}_{end}", unit, description.format(what), (name,), additive)
    for window in plan.windows:
        for stem, what in kinds[:_MOST_IN_WINDOWS]:
            description = f"The number of {what}, in the last {window}."
            yield Column(f"{stem}_count_{word(window)}", "1", description, (name,), True)
    for value, summed in zip(plan.value_names, own.summed, strict=True):
        for stem, what in (kinds[place] for place in np.flatnonzero(summed)):
            description = f"The sum of {value!r} over the {what}."
            yield Column(f"{stem}_{word(value)}_sum_all", "value", description, (name, value), True)
