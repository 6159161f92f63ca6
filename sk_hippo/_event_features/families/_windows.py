"""Counts and sums: over the span, in windows before its stop, and fading.

They are differences of running sums, which all cut-offs of an id share. So a case costs the same
however long its past is.
"""

from collections.abc import Iterator

import numpy as np

from sk_hippo._event_features._batch import FADES
from sk_hippo._event_features._plan import Plan
from sk_hippo._event_features.families._base import Column, Family, fading, word
from sk_hippo._events import Events, window_begins
from sk_hippo._runtime import load_kernel


class Windows(Family):
    gathers = False

    @staticmethod
    def columns(plan: Plan) -> Iterator[Column]:
        subjects = [
            ("count", "1", "The number of events", ()),
            ("occasions", "1", "The number of occasions", ()),
            *((f"{word(x)}_sum", "value", f"The sum of {x!r}", (x,)) for x in plan.value_names),
        ]
        reaches = [
            ("all", " in the whole span"),
            *((word(window), f" in the last {window}") for window in plan.windows),
            *((f"fade{k}", f", {fading(plan, k)}") for k in range(1, FADES + 1)),
        ]
        for stem, unit, what, columns in subjects:
            for name, where in reaches:
                yield Column(f"{stem}_{name}", unit, f"{what}{where}.", columns, additive=True)

    def compute(self, events: Events) -> Iterator[np.ndarray]:
        stops = events.edges()[1]
        begins = window_begins(events, stops, self.plan.windows.values())
        sums = load_kernel("events").window_sums(
            events.ticks,
            events.values.ravel(),
            len(events.values),
            events.firsts,
            np.concatenate([events.begins, *begins]),
            events.ends,
            stops,
            1 / (self.plan.timescale * events.clock.ticks_per_unit),
        )
        yield sums.reshape(events.n_series, -1)
