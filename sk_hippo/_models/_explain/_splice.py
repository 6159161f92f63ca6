"""Hybrids as readings and events, spliced from the cases of a pool."""

from dataclasses import replace
from typing import Any

import numpy as np

from sk_hippo._events import Events, stack
from sk_hippo._models._data import Data
from sk_hippo._ragged import Picks, Readings, gather, offsets_of, positions, ranges
from sk_hippo._supervised import Inputs, bounds_of


def pooled(cases: Data, donors: Data) -> Data:
    """Return the cases and then the donors, whole and on common clocks."""
    rows = np.arange(len(cases) + len(donors))
    views: list[Any] = []
    for own, kept in zip(cases.inputs.views, donors.inputs.views, strict=True):
        pair: list[Any] = [replace(x.whole(), ids=None, cell_ids=None) for x in (own, kept)]
        if own.clock.kind != kept.clock.kind and own.sizes().any():
            raise ValueError(
                f"The times were {kept.clock.describe()} at fit, but are {own.clock.describe()} "
                "now, so they cannot be compared. Give times of the same kind as at fit."
            )
        if own.clock.kind == kept.clock.kind:
            pair[1].clock = kept.clock._replace(zone=own.clock.zone)
        views.append(stack(pair) if isinstance(own, Events) else gather(Picks(pair, rows), str))
    n_series, statics = len(cases.inputs.series), np.vstack([cases.statics, donors.statics])
    return Data(Inputs(tuple(views[:n_series]), tuple(views[n_series:]), statics[:, :0]), statics)


def _are_placed(view: Readings | Events) -> np.ndarray:
    """Say which cases lie anywhere in time."""
    return (view.sizes() > 0) | bounds_of(view).any(axis=1)


def _moves(
    pool: Readings | Events, sources: np.ndarray, anchors: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the ticks from and to which the sources move, to end with their anchors; or 0, 0."""
    stops, placed = bounds_of(pool)[:, 1], _are_placed(pool)
    moving = placed[sources] & placed[anchors] & (stops[sources] != stops[anchors])
    return stops[sources] * moving, stops[anchors] * moving


def spread_over(lengths: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Pair each element of some stretches with the one that lies as far along another stretch."""
    own, other = lengths.repeat(lengths), others.repeat(lengths)
    return other - 1 - (own - 1 - positions(offsets_of(lengths))) * other // own


def splice_series(
    pool: Readings, sources: np.ndarray, anchors: np.ndarray | None, *, keep_spans: bool
) -> Readings:
    """Return series with each channel from its source, moved to end when the `anchors` do.

    With `keep_spans`, and in series that were cut, a channel brings the length of its span along.
    So its own features are those that it had, whatever the other channels are.
    """
    tracks = sources * pool.n_channels + np.arange(pool.n_channels)
    taken = pool.take_tracks(tracks.ravel())
    keep_spans = keep_spans or pool.spans is not None
    if pool.times is None and not keep_spans:
        return taken
    old, new = _moves(pool, sources, sources if anchors is None else anchors[:, None])
    lengths, ticks = np.diff(taken.offsets), taken.ticks()
    if is_moved := old.any() or new.any():
        ticks = ticks - old.ravel().repeat(lengths) + new.ravel().repeat(lengths)
    taken = replace(taken, times=ticks)
    if keep_spans:
        spans = bounds_of(pool)[sources] if pool.track_spans is None else pool.track_spans[tracks]
        spans, placed = spans - old[..., None] + new[..., None], _are_placed(pool)[sources]
        lent = spans[np.arange(len(spans)), placed.argmax(axis=1), None]
        taken = taken.with_spans(np.where(placed[..., None], spans, lent))
    return taken.cleaned() if is_moved and ticks.dtype.kind == "f" else taken  # Times may merge.


def splice_on_steps(pool: Readings, sources: np.ndarray, cases: np.ndarray) -> Readings:
    """Return series with each channel from its source, stretched over the times of the `cases`."""
    channels = np.arange(pool.n_channels)
    tracks, own = ((x * pool.n_channels + channels).ravel() for x in (sources, cases[:, None]))
    taken, counts = pool.take_tracks(own), np.diff(pool.offsets)
    places = spread_over(counts[own], counts[tracks]) + pool.offsets[tracks].repeat(counts[own])
    spans = None if pool.spans is None else pool.spans[cases]
    values = np.where((counts[tracks] > 0).repeat(counts[own]), pool.values[places], np.nan)
    return replace(taken, values=values, spans=spans).cleaned()


def splice_events(pool: Events, sources: np.ndarray, anchors: np.ndarray | None) -> Events:
    """Return cases with their times, and each kind and value, from the `sources` in that order.

    The times bring the span and the number of events. A column of another case is stretched over
    them, with its last entry at the last event.
    """
    cases = pool.take(sources[:, 0])
    sizes = cases.sizes()
    own = ranges(cases.begins, sizes)
    # Two cases make up a hybrid, so all the columns that are foreign to its times have one source.
    foreign = sources[np.arange(len(sources)), (sources != sources[:, :1]).argmax(axis=1)]
    counts = pool.sizes()[foreign]
    others = spread_over(sizes, counts) + pool.begins[foreign].repeat(sizes)
    lacking = (counts == 0).repeat(sizes)
    codes = np.empty((len(pool.codes), len(own)), np.int32)
    values = np.empty((len(pool.values), len(own)))
    columns = zip([*pool.codes, *pool.values], [*codes, *values], sources.T[1:], strict=True)
    for column, target, source in columns:
        is_foreign = (source != sources[:, 0]).repeat(sizes)
        target[:] = column[np.where(is_foreign, others, own)]
        target[is_foreign & lacking] = -1 if target.dtype.kind == "i" else np.nan
    ticks, spans, offsets = pool.ticks[own], cases.spans, offsets_of(sizes)
    if anchors is not None:
        old, new = _moves(pool, sources[:, 0], anchors)
        ticks = ticks - old.repeat(sizes) + new.repeat(sizes)
        spans = None if spans is None else spans - old[:, None] + new[:, None]
    fields: dict[str, Any] = {"firsts": offsets[:-1], "begins": offsets[:-1], "ends": offsets[1:]}
    fields |= {"ids": None, "ids_are_positions": False, "last_tick": None}
    return replace(cases, ticks=ticks, values=values, codes=codes, spans=spans, **fields)


def places_of(inputs: Inputs) -> list[slice]:
    """Return where the inputs of each view lie among those of the model."""
    widths = [view.n_channels for view in inputs.series]
    widths += [1 + len(view.kind_names) + len(view.value_names) for view in inputs.events]
    ends = offsets_of(widths).tolist()
    return list(map(slice, ends, ends[1:]))


def splice(pool: Data, sources: np.ndarray, owners: np.ndarray, needs: str = "") -> Data:
    """Return hybrids for our members, or with only the "series" or "events" that one `needs`.

    `owners` has the input of each column of ``pool.statics``.
    """
    series, events = [], []
    for view, place in zip(pool.inputs.views, places_of(pool.inputs), strict=True):
        own = sources[:, place]
        if isinstance(view, Events) and needs != "series":
            events.append(splice_events(view, own, None))
        elif isinstance(view, Readings) and needs != "events":
            series.append(splice_series(view, own, own[:, 0], keep_spans=True))
    statics = pool.statics[sources[:, owners], np.arange(len(owners))]
    return Data(Inputs(tuple(series), tuple(events), statics[:, :0]), statics)
