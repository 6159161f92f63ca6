"""Events as plain dicts and arrays, for a pickle."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from sk_hippo._events._joins import pruned
from sk_hippo._events._view import Events
from sk_hippo._ragged import Clock, all_finite, compare_neighbours, native


def to_state(events: Events) -> dict[str, Any]:
    """Return the state of cases. It holds no event of another id, or after an id's last cut-off."""
    return vars(pruned(events)) | {"clock": tuple(events.clock)}


def from_state(state: dict[str, Any]) -> Events:
    """Return what `to_state` stored, fit for the kernels, which trust it; raise if it is not."""
    events = Events(**{field.name: state[field.name] for field in fields(Events)})
    ticks, clock = native(events.ticks, "i8", "f8"), Clock(*events.clock)
    values = native(events.values.ravel(), "f8").reshape(len(events.value_names), len(ticks))
    codes = native(events.codes.ravel(), "i4").reshape(len(events.kind_names), len(ticks))
    firsts, begins, ends = (native(x, "i8") for x in (events.firsts, events.begins, events.ends))
    places = np.stack([0 * firsts, firsts, begins, ends, np.full(len(ends), len(ticks))])
    if (np.diff(places, axis=0) < 0).any():
        raise ValueError("its cases do not match its events")
    if not all_finite(ticks) or compare_neighbours(np.less, ticks, firsts).any():
        raise ValueError("its times are not in order")
    if np.isinf(values).any() or not clock.ticks_per_unit:
        raise ValueError("its values are invalid")
    if any(x.max(initial=-1) >= len(own) for x, own in zip(codes, events.labels, strict=True)):
        raise ValueError("its kinds do not match their labels")
    spans, cut = events.spans, (events.lookbacks, events.inclusive)
    if spans is not None:
        spans = native(spans.ravel(), ticks.dtype.str[1:]).reshape(len(ends), 2)
        if not np.isfinite(spans).all() or (spans[:, 0] > spans[:, 1]).any():
            raise ValueError("its spans are invalid")
    if any(x is not None and len(x) != len(ends) for x in (events.ids, events.cell_ids, *cut)):
        raise ValueError("its ids or cut-offs do not match its cases")
    columns: dict[str, Any] = {"ticks": ticks, "values": values, "codes": codes, "spans": spans}
    return replace(events, **columns, firsts=firsts, begins=begins, ends=ends, clock=clock)
