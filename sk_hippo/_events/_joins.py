"""Join the cases of several logs, and drop what no case holds."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sk_hippo._events._view import PER_CASE, Events
from sk_hippo._parse import sorted_kinds
from sk_hippo._ragged import Picks, common_clock, joined_ids, offsets_of, owners, united_ids


def pruned(events: Events) -> Events:
    """Return the same cases, with only their pasts in the columns and only the labels of those."""
    firsts, pasts = np.unique(events.firsts, return_inverse=True)
    ends = firsts.copy()
    np.maximum.at(ends, pasts, events.ends)
    shifts = (offsets_of(ends - firsts)[:-1] - firsts)[pasts]
    places = {name: getattr(events, name) + shifts for name in ("firsts", "begins", "ends")}
    return with_used_labels(replace(events.with_ranges(firsts, ends), **places))


def with_used_labels(events: Events) -> Events:
    """Return the events without the labels that are nowhere in their columns."""
    codes, labels = np.empty_like(events.codes), []
    for own, known, renumbered in zip(events.codes, events.labels, codes, strict=True):
        used = np.sort(pd.unique(own))
        used = used[used >= 0]
        ranks = np.zeros(len(known) + 1, np.int32)  # Pages that are never touched cost nothing.
        ranks[used], ranks[-1] = np.arange(len(used)), -1
        renumbered[:] = ranks[own]
        labels.append(known[used])
    return replace(events, codes=codes, labels=tuple(labels))


def filled_columns(events: Events) -> tuple[list[object], list[object]]:
    """Return the names of the kind and value columns that are not missing throughout."""
    kinds = zip(events.kind_names, events.codes, strict=True)
    values = zip(events.value_names, events.values, strict=True)
    return [x for x, c in kinds if (c >= 0).any()], [x for x, v in values if (v == v).any()]


def stack(views: Sequence[Events]) -> Events:
    """Join cases end to end. A column that only some logs have is missing in the others."""
    if len(views) == 1:
        return views[0]
    views = _alike([pruned(view) for view in views])
    if any(view.spans is not None for view in views):
        views = [_as_if_cut(view) for view in views]
    bases = offsets_of([len(view.ticks) for view in views])
    own: dict[str, Any] = {}
    for name in PER_CASE:
        parts = [getattr(view, name) for view in views]
        if name in ("firsts", "begins", "ends"):
            parts = [part + base for part, base in zip(parts, bases, strict=False)]
        own[name] = None if parts[0] is None else np.concatenate(parts)
    labels, codes = [], np.empty((len(views[0].kind_names), bases[-1]), np.int32)
    for column, target in enumerate(codes):
        lists = [view.labels[column] for view in views]
        ranks, distinct = sorted_kinds(np.concatenate(lists).tolist())
        starts = offsets_of([len(x) for x in lists])
        shifts = starts[owners(bases)]
        target[:] = np.concatenate([view.codes[column] for view in views])
        target[:] = ranks[np.where(target < 0, -1, target + shifts)]
        labels.append(distinct)
    lasts = [view.last_tick for view in views if view.last_tick is not None]
    return replace(
        views[0],
        ticks=np.concatenate([view.ticks for view in views]),
        values=np.hstack([view.values for view in views]),
        codes=codes,
        labels=tuple(labels),
        ids=joined_ids(views),
        ids_are_positions=False,
        cell_ids=None,
        last_tick=max(lasts, default=None) if own["spans"] is None else None,
        **own,
    )


def _alike(views: list[Events]) -> list[Events]:
    """Give all views the same columns and clock. Those without events have no say."""
    filled = [filled_columns(view) for view in views]
    kinds, values = ({x for pair in filled for x in pair[role]} for role in range(2))
    if both := kinds & values:
        raise ValueError(
            f"Column {both.pop()!r} holds kinds in some events and values in others. Name it in "
            "kind=, or in value=, in every call of from_long."
        )
    kind_names = tuple(dict.fromkeys(x for v in views for x in v.kind_names if x not in values))
    value_names = tuple(
        dict.fromkeys(x for v in views for x in v.value_names if x not in kind_names)
    )
    timed = [x for x in views if len(x.ticks) or (x.spans is not None and x.spans.any())] or views
    clock = common_clock([view.clock for view in timed], "The events")
    dtype = np.result_type(*{view.ticks.dtype for view in timed})
    return [x.with_columns(kind_names, value_names).on_clock(clock, dtype) for x in views]


def _as_if_cut(events: Events) -> Events:
    if events.spans is not None:
        return events
    return replace(
        events,
        spans=np.column_stack(events.bounds()),
        lookbacks=np.full(events.n_series, np.nan),
        inclusive=np.ones(events.n_series, bool),
    )


def gather(picks: Picks) -> Events:
    """Return the picked cases with their own ids; a missing one is empty, under any id."""
    sources, codes = picks if len(picks.sources) == 1 else picks.compacted()
    missing = codes < 0
    if missing.all():
        blank = Events.blank(len(codes))
        model = picks.sources[0] if picks.sources else blank
        return blank.with_columns(model.kind_names, model.value_names)
    view = stack(sources)
    if len(codes) == view.n_series and (codes == np.arange(len(codes))).all():
        return view
    taken = view.take(np.where(missing, codes.max(), codes))
    if missing.any():  # These arrays are new.
        taken.begins[missing] = taken.ends[missing] = taken.firsts[missing]
        if taken.spans is not None:
            taken.spans[missing] = 0
    return taken


def merged(earlier: Events, later: Events) -> Events:
    """Return the events of two uncut logs, by id; new ids come last."""
    ids, places = united_ids(earlier, later)
    both = stack([earlier, later]).whole()
    nowhere = np.zeros(earlier.n_series if ids is None else len(ids), np.int64)
    cases = replace(both, firsts=nowhere, begins=nowhere, ends=nowhere, ids=ids)
    series = np.r_[np.arange(earlier.n_series), places][owners(both.offsets)]
    return cases.with_events(series, both.ticks, both.values, both.codes)
