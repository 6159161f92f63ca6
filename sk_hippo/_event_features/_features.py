"""The features of all cases, in chunks."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from sk_hippo._event_features._batch import Batch
from sk_hippo._event_features._plan import Plan
from sk_hippo._event_features.families import FAMILIES, Family
from sk_hippo._events import Events
from sk_hippo._ragged import offsets_of
from sk_hippo._runtime import run_chunks, split_by_cost

# A chunk takes some milliseconds, and its arrays stay in the cache.
_EVENTS_PER_CHUNK = 2**17
_FEATURES_PER_EVENT = 4  # So many cost about as much memory.

Rows = slice | np.ndarray


def event_features(
    events: Events, plan: Plan, widths: dict[str, int], n_jobs: int | None, verbose: bool
) -> np.ndarray:
    """Return one row per case, with the families in `widths`; NaN for what is undefined."""
    events = replace(events, ids=None, cell_ids=None)
    features = np.empty((events.n_series, sum(widths.values())))
    groups: dict[bool, list[tuple[Family, slice]]] = {}
    end = 0
    for name, width in widths.items():
        if width:
            family = FAMILIES[name](plan, events)
            groups.setdefault(family.gathers, []).append((family, slice(end, end := end + width)))

    def work(chunk: tuple[bool, Rows]) -> Iterator[None]:
        gathers, rows = chunk
        is_all = isinstance(rows, slice) and rows.stop - rows.start == events.n_series
        view = events if is_all else events.take(rows)
        batch: Any = Batch(view, plan.timescale, plan.windows.values()) if gathers else view
        for family, place in groups[gathers]:
            parts = [x[:, None] if x.ndim == 1 else x for x in family.compute(batch)]
            if isinstance(rows, slice):
                np.concatenate(parts, axis=1, out=features[rows, place])
            else:
                features[rows, place] = np.concatenate(parts, axis=1)
            if (infinite := np.isinf(table := features[rows, place])).any():
                features[rows, place] = np.where(infinite, np.nan, table)
            yield

    chunks: list[tuple[bool, Rows]] = []
    for gathers, own in groups.items():
        overhead = sum(place.stop - place.start for _, place in own) // _FEATURES_PER_EVENT + 1
        parts = chunks_of_cases(events, overhead) if gathers else _chunks_of_pasts(events, overhead)
        chunks += [(gathers, rows) for rows in parts]
    with np.errstate(all="ignore"):
        run_chunks(work, chunks, n_jobs, verbose)
    return features


def chunks_of_cases(events: Events, overhead: int) -> list[Rows]:
    """Cut the cases into chunks whose events can be gathered; each costs `overhead` more."""
    costs = offsets_of(events.sizes() + overhead)
    return [slice(*part) for part in split_by_cost(costs, _EVENTS_PER_CHUNK)]


def _chunks_of_pasts(events: Events, overhead: int) -> list[Rows]:
    """Cut the cases into chunks, where those that share a past lie side by side in one."""
    firsts, n_cases = events.firsts, events.n_series
    if n_cases < 2:
        return [slice(0, n_cases)] * n_cases
    order = None if (firsts[1:] >= firsts[:-1]).all() else np.argsort(firsts, kind="stable")
    firsts, ends = (firsts, events.ends) if order is None else (firsts[order], events.ends[order])
    edges = np.flatnonzero(np.diff(firsts, prepend=-1, append=-1))
    costs = np.maximum.reduceat(ends - firsts, edges[:-1]) + overhead * np.diff(edges)
    parts = split_by_cost(offsets_of(costs), _EVENTS_PER_CHUNK)
    slices = [slice(int(edges[first]), int(edges[last])) for first, last in parts]
    return [rows if order is None else order[rows] for rows in slices]
