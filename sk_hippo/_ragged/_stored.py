"""What a collection holds, as plain dicts and arrays for a pickle."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from sk_hippo._ragged._clock import TICKS_PER_SECOND, Clock
from sk_hippo._ragged._cuts import Cuts, View
from sk_hippo._ragged._readings import Readings
from sk_hippo._ragged._verify import native, verified


def to_state(view: View) -> dict[str, Any]:
    """Return the state of readings or cuts, in whichever form is smaller."""
    if isinstance(view, Cuts) and view.lengths.sum() <= len(view.source.values):
        view = view.whole()
    state = vars(view) | {"clock": tuple(view.clock)}
    return state | {"source": to_state(view.source)} if isinstance(view, Cuts) else state


def from_state(state: dict[str, Any]) -> View:
    """Return what `to_state` stored, fit for the kernels; raise if it is not."""
    if "source" not in state:
        return _readings_from(state)
    state = {"lookbacks": _guessed_lookbacks(state["skipped"])} | state
    cuts = Cuts(**{field.name: state[field.name] for field in fields(Cuts)})
    return _verified_cuts(
        replace(cuts, source=_readings_from(state["source"]), clock=Clock(*cuts.clock))
    )


def _readings_from(state: dict[str, Any]) -> Readings:
    newer: dict[str, Any] = {"spans": None, "cell_ids": None, "lookbacks": (), "track_spans": None}
    readings = Readings(**{field.name: (newer | state)[field.name] for field in fields(Readings)})
    readings = verified(replace(readings, clock=Clock(*readings.clock)))
    if "lookbacks" in state or readings.spans is None:
        return readings
    before = np.diff(readings.offsets).reshape(-1, readings.n_channels) - readings.counts()
    return replace(readings, lookbacks=_guessed_lookbacks(before))


def _guessed_lookbacks(before: np.ndarray) -> tuple[bool, ...]:
    """Format 2 does not say if there was a lookback, but readings before a start show one."""
    return (True,) * before.shape[-1] if before.any() else ()


def _verified_cuts(cuts: Cuts) -> Cuts:
    source = cuts.source
    series, columns = native(cuts.series, "i8"), native(cuts.columns, "i8")
    shape = len(series), len(columns)
    skipped, lengths = (
        native(x.ravel(), "i8").reshape(shape) for x in (cuts.skipped, cuts.lengths)
    )
    spans = native(cuts.spans.ravel(), "i8", "f8").reshape(len(series), 2)
    cuts = replace(cuts, series=series, columns=columns, skipped=skipped, lengths=lengths)
    for picks, limit in ((series, source.n_series), (columns, source.n_channels)):
        if ((picks < 0) | (picks >= limit)).any():
            raise ValueError("its cut-offs do not match its series")
    available = np.diff(source.offsets)[cuts.tracks()]
    if not shape[1] or ((skipped < 0) | (lengths < 0) | (lengths > available - skipped)).any():
        raise ValueError("its cut-offs do not match its readings")
    if not np.isfinite(spans).all() or (spans[:, 0] > spans[:, 1]).any():
        raise ValueError("its spans are invalid")
    if TICKS_PER_SECOND[cuts.clock.unit] < source.clock.ticks_per_unit:
        raise ValueError("its unit of time is invalid")
    if len(cuts.lookbacks) not in (0, shape[1]):
        raise ValueError("its lookbacks do not match its channels")
    if any(scaling.shape != (*shape, 2) for scaling in cuts.scalings):
        raise ValueError("its scales do not match its series")
    for names, count in zip((cuts.ids, cuts.channels), shape, strict=True):
        if names is not None and len(names) != count:
            raise ValueError("its ids or channel names do not match its series")
    return replace(cuts, spans=spans)
