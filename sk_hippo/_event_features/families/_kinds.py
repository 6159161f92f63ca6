"""Which kinds a case has had: the common ones one by one, and all of them together."""

from collections.abc import Iterator

import numpy as np
from sklearn.utils.extmath import randomized_svd

from sk_hippo._event_features._batch import Batch, sums
from sk_hippo._event_features._plan import KindPlan, Plan
from sk_hippo._event_features._vocabulary import Finder, Tally, Vocabulary, tally, unit_rows
from sk_hippo._event_features.families._base import Column, Family, fading, word
from sk_hippo._events import Events, window_begins
from sk_hippo._ragged import owners, ranges
from sk_hippo._runtime import safe_names

_FADE = 3  # The timescale of the faded counts.
_MOST_IN_WINDOWS = 8  # So many of the commonest kinds are also counted in each window.
_DIRECTIONS = 16
_MOST_IN_DIRECTIONS = 2**15  # Kinds. Each costs the stored transformer 64 bytes.
_ENTRIES_FOR_DIRECTIONS = 2**19


def fit_kinds(events: Events, max_kinds: int) -> Iterator[KindPlan]:
    """Learn the common kinds of each column of whole events, and directions for the others."""
    offsets, unweighted = events.offsets, np.zeros(len(events.ticks))
    for codes, labels in zip(events.codes, events.labels, strict=True):
        found = tally(codes, len(labels), unweighted, offsets)
        n_kinds = int(np.count_nonzero(np.bincount(found.codes)))
        # Among many cases and kinds, a kind that only one case has would tell nothing.
        is_picky = min(n_kinds, events.n_series) > max_kinds
        vocabulary = Vocabulary.fit(found, labels, 0 if is_picky else max_kinds)
        n_own, find = min(max_kinds, len(vocabulary)), Finder(vocabulary, labels)
        summed = np.zeros((len(events.values), n_own + 1), bool)
        places = np.minimum(find(codes), n_own) if len(summed) else codes
        for row, column in zip(summed, events.values, strict=True):
            row[places[column == column]] = True
        directions = np.empty((0, 0), np.float32)
        if len(vocabulary) > n_own:
            directions = _directions(vocabulary, found, find(found.codes))
        yield KindPlan(vocabulary, n_own, summed[:, :n_own], directions)


def _directions(vocabulary: Vocabulary, found: Tally, places: np.ndarray) -> np.ndarray:
    """Return the leading right singular vectors of the cases' weighted counts."""
    width = min(len(vocabulary), _MOST_IN_DIRECTIONS)
    rows = unit_rows(found.offsets, places, found.counts, vocabulary.rarities(places), width)
    if rows.nnz > _ENTRIES_FOR_DIRECTIONS:
        rows = rows[:: -(-rows.nnz // _ENTRIES_FOR_DIRECTIONS)]
    count = min(_DIRECTIONS, *rows.shape)
    *_, vectors = randomized_svd(
        rows, count, n_oversamples=8, n_iter=3, transpose=False, flip_sign=False, random_state=0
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
        events = batch.events
        windows = [window_begins(events, batch.stops, x) for x in self.plan.windows.values()]
        rows = _Rows(batch, windows)
        for codes, labels, own, find in zip(
            events.codes, events.labels, self.plan.kinds, self._finders, strict=True
        ):
            found = tally(codes, len(labels), rows.weights, batch.event_offsets)
            yield from _features(rows, codes, found, own, find)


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
        ("last_rarity", f"The mean rarity of the {kinds} at the last occasion that has any."),
        *(
            (f"direction{k}", f"Learnt direction {k} among the log counts of the {kinds}.")
            for k in range(own.directions.shape[1])
        ),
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


class _Rows:
    """What all columns of kinds need to know of each event."""

    def __init__(self, batch: Batch, windows: list[np.ndarray]) -> None:
        self.batch, self.windows = batch, windows
        self.cases = owners(batch.event_offsets)
        self.occasions = owners(batch.rows)
        self.weights = np.exp(batch.ages / -(batch.timescale / 3 ** (_FADE - 1)))[self.occasions]


def _features(
    rows: _Rows, codes: np.ndarray, found: Tally, own: KindPlan, find: Finder
) -> Iterator[np.ndarray]:
    batch, n_cases, n_own = rows.batch, rows.batch.n_cases, own.n_own
    offsets, counts, places = found.offsets, found.counts, find(found.codes)
    cases, rarities = owners(offsets), own.vocabulary.rarities(places)
    distinct, total = offsets[1:] - offsets[:-1], sums(counts, offsets)

    # The events of each case's last occasion that has a kind.
    filled = np.flatnonzero(distinct)
    occasions = rows.occasions[np.maximum.reduceat(found.latest, offsets[filled])]
    last = ranges(batch.rows[occasions], batch.rows[occasions + 1] - batch.rows[occasions])
    last = last[codes[last] >= 0]
    last_cases, last_places = rows.cases[last], find(codes[last])
    n_last = np.bincount(last_cases, minlength=n_cases)

    yield distinct
    for begins in rows.windows:
        yield np.bincount(cases, found.latest >= begins[cases], n_cases)
    yield distinct / total
    yield sums(counts * np.log(total[cases] / counts), offsets) / total
    yield sums(counts * rarities, offsets) / total
    yield np.bincount(last_cases, own.vocabulary.rarities(last_places), n_cases) / n_last
    if own.directions.size:
        yield unit_rows(offsets, places, counts, rarities, len(own.directions)) @ own.directions

    def by_kind(cases: np.ndarray, places: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
        totals = np.bincount(cases * n_own + places, weights, n_cases * n_own)
        return totals.reshape(n_cases, n_own)

    common = np.flatnonzero(places < n_own)
    cells = cases[common], places[common]
    yield (table := by_kind(*cells, counts[common]))
    yield by_kind(*cells, found.weights[common])
    yield table / total[:, None]
    ages = batch.ages[rows.occasions[found.latest[common]]]
    yield np.where(table > 0, by_kind(*cells, ages), np.nan)
    common = np.flatnonzero(last_places < n_own)
    yield by_kind(last_cases[common], last_places[common], None) / n_last[:, None]

    places = find(codes)
    common = np.flatnonzero(places < n_own)
    cells = rows.cases[common], places[common]
    for begins in rows.windows:
        yield by_kind(*cells, common >= begins[cells[0]])[:, :_MOST_IN_WINDOWS]
    for column, summed in zip(batch.events.values, own.summed, strict=True):
        values = column[common]
        yield by_kind(*cells, np.where(values == values, values, 0))[:, summed]
