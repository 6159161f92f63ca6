"""One case's prediction as it would have stood at earlier moments."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sk_hippo._events import Events
from sk_hippo._events import cut as cut_events
from sk_hippo._models._clock import ClockFeatures
from sk_hippo._models._data import Data
from sk_hippo._models._explain._forms import Form, statics_of
from sk_hippo._models._explain._values import Parts, explain
from sk_hippo._ragged import (
    Clock,
    Cutoffs,
    Cuts,
    Readings,
    View,
    common_clock,
    convert_ticks,
    cut,
    side_by_side,
)
from sk_hippo._runtime import quietly
from sk_hippo._supervised import Inputs, bounds_of


class Timeline(NamedTuple):
    """Predictions in order of time, and the inputs behind them."""

    times: pd.Index
    predictions: np.ndarray
    baseline: float
    label: str
    is_probability: bool
    # The channels and inputs of logs, those that count most first. Each has its name, whether it
    # is a channel, the times of its entries, and their numbers or kinds; None for a log's times.
    inputs: list[tuple[Any, bool, pd.Index, np.ndarray | None]]


def _past(view: View | Events) -> Readings | Events:
    """Return all that was known of one case at its end, also from before a lookback."""
    if isinstance(view, Events):
        return replace(view, begins=view.firsts, ids=None, cell_ids=None).whole()
    if isinstance(view, Cuts):
        view = replace(view, skipped=0 * view.skipped, lengths=view.skipped + view.lengths)
    return replace(
        view.whole(), spans=None, track_spans=None, lookbacks=(), ids=None, cell_ids=None
    )


def _lookbacks(view: View | Events, kept: View | Events) -> list[float | None]:
    """Return that of each channel, or of a log: the case's own if it was cut, or else fit's."""
    model = kept if view.spans is None else view
    if isinstance(model, Events):
        length = np.inf if model.lookbacks is None else float(model.lookbacks[0])
        return [length if length < np.inf else None]
    flags, spans = model.lookbacks or (False,) * model.n_channels, _spans(model)
    lengths = (spans[..., 1] - spans[..., 0]).max(axis=0) / model.clock.ticks_per_unit
    return [float(x) if flag else None for x, flag in zip(lengths, flags, strict=True)]


def _spans(view: View) -> np.ndarray:
    """Return the span of each track, as (series, channel, 2)."""
    if isinstance(view, Readings) and view.track_spans is not None:
        return view.track_spans.reshape(view.n_series, -1, 2)
    return bounds_of(view)[:, None].repeat(view.n_channels, axis=1)


def _cutoffs(stops: np.ndarray, lookback: float | None, clock: Clock) -> Cutoffs:
    starts = None
    if lookback is not None:
        length = lookback * clock.ticks_per_unit
        if stops.dtype.kind == "i" and clock.kind == "number" and length % 1:
            stops = stops.astype(float)
        starts = stops - (length if stops.dtype.kind == "f" else round(length))
    return Cutoffs(np.zeros(len(stops), np.int64), starts, stops, clock, None)


def _earlier(
    view: View | Events, kept: View | Events, stops: np.ndarray, end: Any, clock: Clock
) -> View | Events:
    """Return one case at each of `stops`. Its own cut-offs keep their distance from the `end`."""
    past, lookbacks = _past(view), _lookbacks(view, kept)

    def lagged(own: np.ndarray) -> np.ndarray:
        if view.spans is None:
            return stops
        own = convert_ticks(own, view.clock, clock)
        return np.where(stops == end, own, stops - (end - own))

    if isinstance(view, Events):
        assert isinstance(past, Events)
        cutoffs = _cutoffs(lagged(bounds_of(view)[:, 1]), lookbacks[0], clock)
        is_closed = view.inclusive is None or bool(view.inclusive[0])
        events = cut_events(past, cutoffs, lookbacks[0], inclusive=is_closed)
        if view.spans is None and kept.spans is None:
            return replace(events, spans=None, lookbacks=None, inclusive=None)
        return events
    assert isinstance(past, Readings)
    ways = list(zip(_spans(view)[0, :, 1:].tolist(), lookbacks, strict=True))
    are_alike = ways.count(ways[0]) == len(ways)
    cuts: list[View] = []
    for channel, (own, lookback) in enumerate(ways[:1] if are_alike else ways):
        source = past if are_alike else past.with_channels([channel], None)
        cuts.append(cut(source, _cutoffs(lagged(np.array(own)), lookback, clock), inclusive=True))
    series = cuts[0] if len(cuts) == 1 else side_by_side(cuts, view.channels)
    return series if view.spans is not None or kept.spans is not None else _uncut(series, past)


def _uncut(series: View, past: Readings) -> Readings:
    """Return series that end at their last reading, as those at fit did."""
    readings = replace(series.whole(), spans=None)
    return replace(readings, times=None) if past.times is None else readings


def _entries(past: Readings | Events) -> list[tuple[pd.Index, np.ndarray | None]]:
    """Return the times and the entries of each input of one case."""
    if isinstance(past, Readings):
        parts, times = map(slice, past.offsets, past.offsets[1:]), past.clock.label(past.ticks())
        return [(times[part], past.values[part]) for part in parts]
    times = past.clock.label(past.ticks)
    found: list[tuple[pd.Index, np.ndarray | None]] = [(times, None)]
    found += [
        (times[x >= 0], own[x[x >= 0]]) for x, own in zip(past.codes, past.labels, strict=True)
    ]
    return found + [(times[x == x], x[x == x]) for x in past.values]


def _moments(views: list[View | Events], clock: Clock, count: int) -> np.ndarray:
    """Return the ticks of readings and events, or of some, and if they were cut others between."""
    pasts = [_past(view) for view in views]
    ticks = [x.ticks if isinstance(x, Events) else x.ticks() for x in pasts]
    ticks += [bounds_of(view)[:, 1] for view in views]
    clocks = [x.clock for x in (*pasts, *views)]
    known = np.unique(np.concatenate(list(map(convert_ticks, ticks, clocks, [clock] * len(ticks)))))
    steps = np.linspace(0, 1, count)[1:-1] * (known[-1] - known[0])
    even = known[0] + steps.astype(known.dtype)
    if len(known) > count:
        known = np.append(known[known.searchsorted(even, "right") - 1], known[[0, -1]])
    return np.union1d(known, even[: count * any(view.spans is not None for view in views)])


def follow(model: Parts, features: ClockFeatures, data: Data, count: int) -> Timeline:
    """Return the predictions at about `count` moments. Only what was known then reaches each."""
    views, kept = data.inputs.views, model.sample.data().inputs.views
    timed = [view for view in views if _past(view).sizes().any()]
    if not timed:
        raise ValueError("x has no readings or events, so it has no timeline. Pass one that has.")
    # Columns whose times are of another kind cannot be cut alike, and stay as they are.
    kind = min(timed, key=lambda view: view.clock.kind != "datetime").clock.describe()
    timed = [view for view in timed if view.clock.describe() == kind]
    clock = common_clock([view.clock for view in timed], "The columns")
    stops = _moments(timed, clock, count)
    rows = np.zeros(len(stops), np.int64)
    is_timed = [any(view is other for other in timed) for view in views]
    cases: list[Any] = [
        _earlier(view, own, stops, stops[-1], clock) if is_cut else view.take(rows)
        for view, own, is_cut in zip(views, kept, is_timed, strict=True)
    ]
    cases = [replace(view, ids=pd.RangeIndex(len(stops)), cell_ids=None) for view in cases]
    n_series = len(data.inputs.series)
    inputs = Inputs(tuple(cases[:n_series]), tuple(cases[n_series:]), data.inputs.statics[rows])
    X = None
    if model.customs:
        form = Form(data.X, model.reader, model.channels_first)
        statics = None
        if model.reader.statics.names:
            statics = statics_of(form.X, model.reader).iloc[rows].reset_index(drop=True)
        X = form.build([view.whole() for view in cases], statics)
    moments = Data(inputs, np.hstack([inputs.statics, features.encode(inputs)]), X, None, data.work)

    with quietly():
        table = model.output.predictions(model.stack.scores(moments))
        column = int(model.output.columns(table)[-1])
        predictions = table[:, column]
        model = model._replace(output=model.output._replace(column=column))
        # What sets the last moment apart, and the one that stands out most from the usual case.
        last = explain(model, moments.take(np.array([len(stops) - 1])), None).table.to_numpy()[0]
        sizes = np.abs(last[:-1])
        if (peak := np.abs(predictions - last[-1]).argmax()) < len(stops) - 1:
            then = explain(model, moments.take(np.array([peak])), None).table.to_numpy()[0]
            sizes = np.maximum(sizes, np.abs(then[:-1]))
    entries = [
        entry if is_cut else None
        for view, is_cut in zip(views, is_timed, strict=True)
        for entry in _entries(_past(view))
    ]
    ranked = [
        (model.names[k], k < len(model.reader.channels), *entry)
        for k in np.argsort(-sizes[: len(entries)], kind="stable")
        if (entry := entries[k]) is not None and len(entry[0]) and sizes[k]
    ]
    output = model.output
    return Timeline(
        clock.label(stops),
        predictions,
        last[-1],
        output.labels[column],
        output.is_probability,
        ranked,
    )
