"""What a model may know of when a series lies."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sk_hippo._supervised import Inputs, bounds_of

CLOCKS = [None, "cycles", "absolute"]
_DAY = 86_400
_N_CYCLIC, _N_ABSOLUTE = 12, 3


def _features(view: Any, zone: Any) -> np.ndarray:
    """Return the hour and the weekday at both ends of each span, and then its times themselves."""
    table = np.full((view.n_series, _N_CYCLIC + _N_ABSOLUTE), np.nan)
    ticks, clock = bounds_of(view), view.clock
    times = ticks / clock.ticks_per_unit + clock.origin / 1e6
    table[:, _N_CYCLIC:] = np.column_stack([times, (times / 2).sum(axis=1)])
    if clock.kind == "datetime":
        dates = clock._replace(zone=clock.zone and (zone or clock.zone)).label(ticks.ravel())
        seconds = (dates.tz_localize(None).asi8 // clock.ticks_per_unit).reshape(-1, 2)
        days = (seconds + 3 * _DAY) % (7 * _DAY) / _DAY  # Since Monday began.
        angles = 2 * np.pi * np.hstack([days % 1, days // 1 / 7])
        table[:, :_N_CYCLIC] = np.hstack([np.cos(angles), np.sin(angles), days % 1, days // 1])
    if view.spans is None:
        table[view.sizes() == 0] = np.nan
    return table


@dataclass(frozen=True)
class ClockFeatures:
    """The features of time that a model reads."""

    mode: str | None
    zones: list[Any]  # Of each column of series or events at fit, by name.
    columns: np.ndarray  # The features that varied then.
    is_input: bool  # Whether the model reads anything of it, here or in the events' calendar.

    @classmethod
    def fit(cls, mode: str | None, inputs: Inputs) -> "ClockFeatures":
        """Keep the features that `mode` allows, and that tell the training series apart."""
        allowed = np.repeat([mode is not None, mode == "absolute"], [_N_CYCLIC, _N_ABSOLUTE])
        columns = np.flatnonzero(np.tile(allowed, len(inputs.views)))
        clock = cls(mode, [view.clock.portable().zone for view in inputs.views], columns, False)
        table = clock.encode(inputs)
        columns = columns[np.fmin.reduce(table) < np.fmax.reduce(table)]
        has_calendar = mode is not None and any(x.clock.kind == "datetime" for x in inputs.events)
        is_input = len(columns) > 0 or has_calendar or mode == "absolute"
        return replace(clock, columns=columns, is_input=is_input)

    def encode(self, inputs: Inputs) -> np.ndarray:
        """Return the features, as (series, feature)."""
        if not len(self.columns):
            return np.empty((len(inputs), 0))
        pairs = zip(inputs.views, self.zones, strict=True)
        return np.hstack([_features(*pair) for pair in pairs])[:, self.columns]
