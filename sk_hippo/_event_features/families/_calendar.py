"""The hour and the weekday of the occasions, as waves."""

from collections.abc import Iterator

import numpy as np

from sk_hippo._event_features._batch import Batch, sums
from sk_hippo._event_features._lengths import DAY
from sk_hippo._event_features._plan import Plan
from sk_hippo._event_features.families._base import Column, Family

_CYCLES = {"hour": (1, "day from midnight"), "weekday": (7, "week from Monday at midnight")}
_DAYS_FROM_MONDAY = 3  # The epoch was a Thursday.


class Calendar(Family):
    needs_dates = True

    @staticmethod
    def columns(plan: Plan) -> Iterator[Column]:
        for name, (_, cycle) in _CYCLES.items():
            for pattern, where, angle in (
                ("{}1", "The mean over the occasions", "the"),
                ("{}2", "The mean over the occasions", "twice the"),
                ("first_{}", "The value at the first occasion", "the"),
                ("last_{}", "The value at the last occasion", "the"),
            ):
                for wave in ("cos", "sin"):
                    description = f"{where} of the {wave} of {angle} angle of the {cycle}."
                    yield Column(f"{name}_{pattern.format(wave)}", "1", description)

    def compute(self, batch: Batch) -> Iterator[np.ndarray]:
        clock, ticks, offsets = batch.events.clock, batch.ticks, batch.offsets
        if clock.zone is not None and len(ticks):  # The same instant has one hour in any zone.
            zoned = clock._replace(zone=self.plan.clock.zone or clock.zone)
            ticks = zoned.label(ticks).tz_localize(None).asi8
        days, rest = np.divmod(ticks, int(DAY) * clock.ticks_per_unit)
        hours = rest / (DAY * clock.ticks_per_unit)
        for length, _ in _CYCLES.values():
            angles = ((days + _DAYS_FROM_MONDAY) % length + hours) * (2 * np.pi / length)
            cos, sin = np.cos(angles), np.sin(angles)
            for wave in (cos, sin, 2 * cos * cos - 1, 2 * cos * sin):
                yield sums(wave, offsets) / batch.counts
            for places in (offsets[:-1], offsets[1:] - 1):
                yield batch.at(cos, places)
                yield batch.at(sin, places)
