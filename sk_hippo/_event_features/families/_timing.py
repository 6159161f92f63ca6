"""When the events came: recency, gaps, and whether they speed up."""

from collections.abc import Iterator

import numpy as np

from sk_hippo._event_features._batch import FADES, Batch, statistics
from sk_hippo._event_features._lengths import DAY
from sk_hippo._event_features._plan import Plan
from sk_hippo._event_features.families._base import (
    SEQUENCE,
    Column,
    Family,
    fading,
    statistic_columns,
    trend_columns,
    trends,
)
from sk_hippo._ragged import compare_neighbours

_AGES = ("q10", "median", "q90", "mean", "std")
_USUAL_GAPS = {"median": "median", "max": "longest", "mean": "mean"}
_SHAPES = 4


class Timing(Family):
    @staticmethod
    def columns(plan: Plan) -> Iterator[Column]:
        yield Column("since_first", "time", "The time from the first event to the span's end.")
        yield Column("since_last", "time", "The time from the last event to the span's end.")
        yield Column("duration", "time", "The time from the first event to the last.")
        yield from statistic_columns("gap_{}", SEQUENCE, "time", "the gaps between occasions")
        for name, usual in _USUAL_GAPS.items():
            description = f"The time since the last event, over the {usual} gap."
            yield Column(f"silence_over_gap_{name}", "1", description)
        yield from statistic_columns("age_{}", _AGES, "time", "the occasions' ages")
        yield from statistic_columns("occasion_size_{}", SEQUENCE, "1", "the events per occasion")
        for n in range(1, _SHAPES + 1):
            description = f"The mean of Legendre polynomial {n} over the events, from the first on."
            yield Column(f"shape{n}", "1", description)
        yield from trend_columns(plan, "count", "1", "the events")
        yield from trend_columns(plan, "occasions", "1", "the occasions")
        if plan.dated:
            days = "days with an event, counted back from the span's end"
            yield Column("days_all", "1", f"The number of {days}.")
            for k in range(1, FADES + 1):
                yield Column(f"days_fade{k}", "1", f"The number of {days}, {fading(plan, k)}.")
            yield from trend_columns(plan, "days", "1", "the days with an event")

    def compute(self, batch: Batch) -> Iterator[np.ndarray]:
        begins, ends = batch.offsets[:-1], batch.offsets[1:]
        oldest, silence = batch.oldest, batch.at(batch.ages, ends - 1)
        yield oldest
        yield silence
        yield np.where(batch.counts, batch.between(*batch.events.bounds()[::-1]), np.nan)
        gaps = batch.between(batch.ticks[1:], batch.ticks[:-1])
        table = statistics(gaps, begins, np.maximum(ends - 1, begins), SEQUENCE)
        yield table
        yield silence[:, None] / table.take([SEQUENCE.index(x) for x in _USUAL_GAPS], axis=1)
        yield statistics(batch.ages, begins, ends, _AGES)
        yield statistics(batch.sizes, begins, ends, SEQUENCE)
        shapes = batch.legendre(batch.sizes, oldest, _SHAPES + 1)
        yield shapes[:, 1:] / shapes[:, :1]
        yield from trends(batch, batch.faded(batch.sizes))
        yield from trends(batch, batch.faded(np.ones(len(batch.sizes))))
        if self.plan.dated:
            yield (faded := batch.faded(_opens_a_day(batch)))
            yield from trends(batch, faded)


def _opens_a_day(batch: Batch) -> np.ndarray:
    """Return 1 for the first occasion of each day, where days are half open like the windows."""
    days, inclusive = batch.ages / DAY, batch.events.inclusive
    whole = np.floor(days)
    if inclusive is not None:
        whole -= (whole == days) & ~inclusive[batch.cases]
    return 1.0 - compare_neighbours(np.equal, whole, batch.offsets)
