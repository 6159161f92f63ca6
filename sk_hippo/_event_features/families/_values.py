"""The distribution of each column of values, by event and by occasion."""

from collections.abc import Iterator

import numpy as np

from sk_hippo._event_features._batch import Batch, statistics
from sk_hippo._event_features._plan import Plan
from sk_hippo._event_features.families._base import (
    SEQUENCE,
    SPREAD,
    Column,
    Family,
    fading,
    statistic_columns,
    trend_columns,
    trends,
    word,
)

_BY_EVENT = (*SPREAD, "skew")
_IN_WINDOWS = ("min", "max", "mean", "std")
_FADED_MEANS = (2, 3, 4)


class Values(Family):
    @staticmethod
    def columns(plan: Plan) -> Iterator[Column]:
        for name in plan.value_names:
            stem, reads, what = word(name), (name,), repr(name)
            yield Column(f"{stem}_count", "1", f"The number of events with {what}.", reads, True)
            for end in ("first", "last"):
                description = f"The mean of {what} at the {end} occasion that has it."
                yield Column(f"{stem}_{end}", "value", description, reads)
            yield Column(f"{stem}_change", "value", f"The last of {what}, less the first.", reads)
            yield from statistic_columns(stem + "_{}", _BY_EVENT, "value", what, reads)
            sums = f"the sums of {what} by occasion"
            yield from statistic_columns(stem + "_occasion_{}", SEQUENCE, "value", sums, reads)
            for window in plan.windows:
                pattern, recent = f"{stem}_{{}}_{word(window)}", f"{what} in the last {window}"
                yield from statistic_columns(pattern, _IN_WINDOWS, "value", recent, reads)
            for k in _FADED_MEANS:
                description = f"The mean of {what}, {fading(plan, k)}."
                yield Column(f"{stem}_mean_fade{k}", "value", description, reads)
            yield from trend_columns(plan, f"{stem}_sum", "value", what, reads)

    def compute(self, batch: Batch) -> Iterator[np.ndarray]:
        if not batch.values:
            return
        events, occasions = batch.events, (batch.offsets[:-1], batch.offsets[1:])
        for column, (sums, counts) in zip(events.values, batch.values, strict=True):
            faded, weights = batch.faded(sums), batch.faded(counts)
            yield weights[:, 0]
            yield (ends := statistics(sums / counts, *occasions, ("first", "last")))
            yield ends[:, 1] - ends[:, 0]
            yield statistics(column, events.begins, events.ends, _BY_EVENT)
            yield statistics(np.where(counts > 0, sums, np.nan), *occasions, SEQUENCE)
            for begins in batch.windows:
                yield statistics(column, begins, events.ends, _IN_WINDOWS)
            yield (faded / weights).take(_FADED_MEANS, axis=1)
            yield from trends(batch, faded)
