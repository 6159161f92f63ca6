"""Join series end to end, and channels side by side. Cuts stay cuts wherever they can."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sk_hippo._ragged._clock import Clock, common_clock, convert_ticks
from sk_hippo._ragged._cuts import Cases, Cuts, View
from sk_hippo._ragged._readings import Readings
from sk_hippo._ragged._tracks import offsets_of
from sk_hippo._runtime import preview


class Picks(NamedTuple):
    """Series by their position in several views, counted through; −1 is a missing one."""

    sources: Sequence[Any]  # All of readings and cuts, or all of events.
    codes: np.ndarray

    def compacted(self) -> "Picks":
        """Return the same series, in sources that hold no others."""
        present = self.codes >= 0
        used, ranks = np.unique(self.codes[present], return_inverse=True)
        bases = offsets_of([source.n_series for source in self.sources])
        edges = pairwise(used.searchsorted(bases))
        sources = [
            source if b - a == source.n_series else source.take(used[a:b] - base)
            for source, base, (a, b) in zip(self.sources, bases, edges, strict=False)
            if b > a
        ]
        codes = np.full(len(present), -1)
        codes[present] = ranks
        return Picks(sources, codes)


def refuse_events(views: Iterable[Cases]) -> None:
    """Raise if what collections hold is not readings."""
    if not all(isinstance(view, Readings | Cuts) for view in views):
        raise TypeError(
            "Got events, but this needs series of readings: events are impulses, and have no "
            "curve. Use EventHiPPOTransformer, HiPPOClassifier or HiPPORegressor. If the rows "
            "sample a quantity, read them with SeriesCollection.from_long."
        )


def gather(picks: Picks, name: Callable[[int], str]) -> View:
    """Return the picked series with their own ids; a missing one is empty, under any id."""
    refuse_events(picks.sources)
    sources, codes = picks if len(picks.sources) == 1 else picks.compacted()
    if not (codes >= 0).any():
        return Readings(np.empty(0), None, np.zeros(len(codes) + 1, np.int64), 1)
    bases = offsets_of([source.n_series for source in sources])
    view = _stack(_with_same_channels(sources, lambda i: name(int((codes == bases[i]).argmax()))))
    if np.array_equal(codes, np.arange(view.n_series)):
        return view
    taken = view.take(np.where(codes < 0, codes.max(), codes))
    return taken if codes.min() >= 0 else taken.emptied(codes < 0)


def _with_same_channels(views: Sequence[View], name: Callable[[int], str]) -> list[View]:
    named = [view for view in views if view.channels]
    model = named[0] if named else next((x for x in views if x.sizes().any()), views[0])
    channels, n_channels = model.channels, model.n_channels
    from_rows = bool(named) and all(view.channels_from_rows for view in named)
    if from_rows:  # Each knows only the channels that its table had rows for.
        channels = tuple(dict.fromkeys(x for view in named for x in view.channels or ()))
        n_channels = len(channels)
    result = []
    for i, view in enumerate(views):
        own = view.channels
        if own and channels and own != channels:
            if not from_rows and set(own) != set(channels):
                raise other_channels(name(i), own, channels)
            view = view.with_channels(
                [own.index(x) if x in own else -1 for x in channels], channels
            )
        if view.n_channels != n_channels:
            if view.sizes().any():
                raise other_count(name(i), view.n_channels, n_channels)
            view = view.with_channels([-1] * n_channels, channels)
        if (view.channels, view.channels_from_rows) != (channels, from_rows):
            view = replace(view, channels=channels, channels_from_rows=from_rows)
        result.append(view)
    return result


def other_channels(what: str, own: Sequence[Any], others: Sequence[Any]) -> ValueError:
    """Return the error for a series whose channels have other names than another's."""
    return ValueError(
        f"{what} has the channels {preview(own)}, but another has {preview(others)}. Give all the "
        "same columns; reindex(columns=...) adds missing ones as not observed."
    )


def other_count(what: str, own: int, others: int) -> ValueError:
    """Return the error for a series that has more or fewer channels than another."""
    return ValueError(
        f"{what} has {own} channels, but another has {others}. Each series is read as (time, "
        "channel), or with channels_first=True as (channel, time): check that argument."
    )


def _stack(views: Sequence[View]) -> View:
    """Join series that have the same channels."""
    if len(views) == 1:
        return views[0]
    cuts = [view for view in views if isinstance(view, Cuts)]
    if len(cuts) == len(views):
        joined: View = _stack_cuts(cuts)
    else:
        joined = _end_to_end([view.whole() for view in views])
    lookbacks = tuple(map(any, zip(*(x.lookbacks for x in views if x.lookbacks), strict=True)))
    ids = joined_ids(views)
    return replace(joined, ids=ids, ids_are_positions=False, cell_ids=None, lookbacks=lookbacks)


def joined_ids(views: Sequence[Cases]) -> pd.Index | None:
    """Return the own ids of all views, end to end; None unless they are of one sort."""
    parts = [ids for view in views if (ids := own_ids(view)) is not None]
    if len(parts) < len(views) or len({ids.nlevels for ids in parts}) > 1:
        return None
    return parts[0].append(parts[1:])


def own_ids(view: Cases) -> pd.Index | None:
    """Return the ids that series were built with, whatever table they have been in since."""
    if view.cell_ids is not None:
        return view.cell_ids
    return None if view.ids_are_positions else view.ids


def _end_to_end(parts: list[Readings]) -> Readings:
    """Join all tracks. If some series have spans, the others get theirs."""
    offsets = offsets_of(np.concatenate([np.diff(part.offsets) for part in parts]))
    filled = [part for part in parts if len(part.values)]  # An empty one has no say in the types.
    values = np.concatenate([part.values for part in filled or parts])
    timed = [part for part in parts if len(part.values) or part.spans is not None]
    if all(part.times is None for part in timed):
        return replace(parts[0], values=values, times=None, offsets=offsets)
    clock = common_clock([part.clock for part in timed], "The series")
    ticks = [convert_ticks(part.ticks(), part.clock, clock) for part in timed]
    joined = replace(parts[0], values=values, times=join_ticks(ticks), offsets=offsets, clock=clock)
    if all(part.spans is None for part in parts):
        return joined
    spans = [
        np.column_stack(part.bounds(part.offsets)) if part.spans is None else part.spans
        for part in parts
    ]
    dtype = joined.ticks().dtype
    joined = replace(joined, spans=_joined_spans(spans, parts, clock).astype(dtype))
    if all(part.track_spans is None for part in parts):
        return joined
    spans = [
        own.repeat(part.n_channels, axis=0) if part.track_spans is None else part.track_spans
        for own, part in zip(spans, parts, strict=True)
    ]
    return replace(joined, track_spans=_joined_spans(spans, parts, clock).astype(dtype))


def _joined_spans(spans: list[np.ndarray], views: Sequence[View], clock: Clock) -> np.ndarray:
    pairs = zip(spans, views, strict=True)
    return join_ticks([convert_ticks(x, view.clock, clock) if x.any() else x for x, view in pairs])


def join_ticks(ticks: list[np.ndarray]) -> np.ndarray:
    """Concatenate ticks of one clock, unless that would round integers."""
    joined = np.concatenate(ticks)
    if joined.dtype.kind == "f":
        for part in ticks:
            if part.dtype.kind == "i" and part.size and max(-int(part.min()), part.max()) > 2**53:
                raise ValueError(
                    f"Some series have float times and others integers as large as {part.max()}, "
                    "which floats would round. Make all times integers, or subtract an origin."
                )
    return joined


def _stack_cuts(parts: list[Cuts]) -> Cuts:
    keys = [(id(part.source), part.columns.tobytes()) for part in parts]
    distinct = dict(zip(keys, parts, strict=True))
    source, columns = parts[0].source, parts[0].columns
    if len(distinct) > 1:
        sources = [x.source.with_channels(x.columns.tolist(), None) for x in distinct.values()]
        source, columns = replace(_end_to_end(sources), ids=None), np.arange(len(columns))
    sizes = [part.source.n_series for part in distinct.values()]
    bases = dict(zip(distinct, offsets_of(sizes), strict=False))
    clock = common_clock([part.clock for part in parts], "The series")
    return replace(
        parts[0],
        source=source,
        series=np.concatenate([x.series + bases[key] for x, key in zip(parts, keys, strict=True)]),
        columns=columns,
        skipped=np.concatenate([part.skipped for part in parts]),
        lengths=np.concatenate([part.lengths for part in parts]),
        spans=_joined_spans([part.spans for part in parts], parts, clock),
        clock=clock,
        scalings=_joined_scalings(parts, axis=0),
    )


def _joined_scalings(parts: list[Cuts], axis: int) -> tuple[np.ndarray, ...]:
    def scaling(part: Cuts, step: int) -> np.ndarray:
        identity = np.broadcast_to([0.0, 1.0], (*part.lengths.shape, 2))
        return part.scalings[step] if step < len(part.scalings) else identity

    steps = range(max(len(part.scalings) for part in parts))
    return tuple(np.concatenate([scaling(part, step) for part in parts], axis) for step in steps)


def side_by_side(views: Sequence[View], channels: tuple[Any, ...] | None) -> View:
    """Join the channels of equally many series. Those that were cut keep their spans."""
    if len(calendars := sorted({x.clock.calendar for x in views if x.clock.calendar})) > 1:
        raise ValueError(f"The columns have cftime's calendars {calendars}. Convert them to one.")
    first = views[0]
    lookbacks = tuple(flag for x in views for flag in x.lookbacks or (False,) * x.n_channels)
    cuts = [view for view in views if isinstance(view, Cuts) and _are_cut_alike(view, first)]
    joined: View
    if len(cuts) == len(views):
        joined = replace(
            cuts[0],
            columns=np.concatenate([part.columns for part in cuts]),
            skipped=np.hstack([part.skipped for part in cuts]),
            lengths=np.hstack([part.lengths for part in cuts]),
            scalings=_joined_scalings(cuts, axis=1),
        )
    else:
        joined = (
            _interleaved([view.whole() for view in views], lookbacks) if len(views) > 1 else first
        )
    from_rows = any(view.channels_from_rows or not view.sizes().any() for view in views)
    lookbacks = lookbacks if any(lookbacks) else ()
    return replace(joined, channels=channels, channels_from_rows=from_rows, lookbacks=lookbacks)


def _are_cut_alike(one: Cuts, other: View) -> bool:
    return (
        isinstance(other, Cuts)
        and one.clock == other.clock
        and np.array_equal(one.series, other.series)
        and np.array_equal(one.spans, other.spans)
        and (one.source is other.source or same_readings(one.source, other.source))
    )


def same_readings(one: Readings, other: Readings) -> bool:
    """Say whether two hold the same readings in the same tracks."""
    arrays = [(x.offsets, x.values, x.ticks(), x.spans, x.track_spans) for x in (one, other)]
    same_layout = (one.n_channels, one.clock) == (other.n_channels, other.clock)
    return same_layout and all(map(np.array_equal, *arrays))


def _interleaved(parts: list[Readings], lookbacks: tuple[bool, ...]) -> Readings:
    n_series = parts[0].n_series
    if any(part.spans is not None for part in parts):
        parts = [part.cleaned() for part in parts]
    joined = _end_to_end(parts)
    bases = offsets_of([len(part.offsets) - 1 for part in parts])
    order = np.hstack([np.arange(a, b).reshape(n_series, -1) for a, b in pairwise(bases)])
    result = replace(joined.take_tracks(order.ravel()), n_channels=order.shape[1])
    if joined.spans is None:
        return result
    columns = np.arange(len(parts)).repeat([part.n_channels for part in parts])
    spans = joined.spans.reshape(len(parts), n_series, 2)[columns].transpose(1, 0, 2)
    spans = spans if result.track_spans is None else result.track_spans.reshape(spans.shape)
    is_cut = np.array([part.spans is not None for part in parts])[columns]
    # A missing series has the span (0, 0), which must not stretch the others'.
    there = spans.any(axis=2) | (np.array([part.sizes() for part in parts]) > 0)[columns].T
    spans = _shared_spans(spans, there, is_cut, np.array(lookbacks))
    covers = _cover(spans, there)
    return result.with_spans(np.where(there[..., None], spans, covers[:, None]))


def _cover(spans: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Return the span that covers those of each series' chosen channels, if there are any."""
    some = spans[np.arange(len(spans)), chosen.argmax(axis=1)]
    spans = np.where(chosen[..., None], spans, some[:, None])
    return np.column_stack([spans[..., 0].min(axis=1), spans[..., 1].max(axis=1)])


def _shared_spans(
    spans: np.ndarray, there: np.ndarray, is_cut: np.ndarray, has_lookback: np.ndarray
) -> np.ndarray:
    """Return each channel's span. Those without a lookback that end alike also start together.

    So they are as if they had been joined first, and cut afterwards.
    """
    shared, waiting = spans.copy(), there & is_cut & ~has_lookback
    np.copyto(shared, _cover(spans, there & ~is_cut)[:, None], where=~is_cut[:, None])
    while waiting.any():
        stops = spans[np.arange(len(spans)), waiting.argmax(axis=1), 1]
        alike = waiting & (spans[..., 1] == stops[:, None])
        np.copyto(shared, _cover(spans, alike)[:, None], where=alike[..., None])
        waiting &= ~alike
    return shared
