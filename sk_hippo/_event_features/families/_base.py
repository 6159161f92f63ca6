"""What a family of features provides, and the features that several have."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from sk_hippo._event_features._batch import Batch
from sk_hippo._event_features._lengths import describe_length
from sk_hippo._event_features._plan import Plan
from sk_hippo._events import Events

_LONGEST_WORD = 48
_STATISTICS = {
    "first": "first",
    "last": "last",
    "min": "least",
    "q10": "10th percentile",
    "median": "median",
    "q90": "90th percentile",
    "max": "greatest",
    "mean": "mean",
    "std": "standard deviation",
    "skew": "skewness",
}
SPREAD = ("min", "q10", "median", "q90", "max", "mean", "std")
SEQUENCE = (*SPREAD, "first", "last")


class Column(NamedTuple):
    """One feature. Its unit is "1", or is written with "value" and "time"."""

    name: str
    unit: str
    description: str
    columns: tuple[Any, ...] = ()  # Those of the log that it reads.
    additive: bool = False  # Whether it is a plain count or sum over the events.


class Family:
    """Features of each case. One is made for each call of ``transform``, and sees all its cases."""

    needs_dates = False
    gathers = True  # Whether it reads a `Batch`, or else the ranges of a view.

    def __init__(self, plan: Plan, events: Events) -> None:
        self.plan = plan

    @staticmethod
    def columns(plan: Plan) -> Iterator[Column]:
        """Yield the features, in order."""
        raise NotImplementedError

    def compute(self, batch: Any) -> Iterator[np.ndarray]:
        """Yield the features of some cases, in that order, one column or several at a time."""
        raise NotImplementedError


def word(label: Any) -> str:
    """Return a column's name, a kind or a window as part of a feature's name."""
    text = re.sub(r"^-(?=\d)", "minus", f"{label:.12g}" if isinstance(label, float) else str(label))
    return re.sub(r"\W+", "_", text).strip("_")[:_LONGEST_WORD] or "symbol"


def fading(plan: Plan, fade: int) -> str:
    """Describe the weights of a timescale, counted from 1."""
    return f"weighed by exp(−age / {describe_length(plan.timescales[fade - 1], plan.dated, 3)})"


def statistic_columns(
    pattern: str, names: tuple[str, ...], unit: str, numbers: str, columns: tuple[Any, ...] = ()
) -> Iterator[Column]:
    """Yield the columns of `statistics` of some `numbers`, such as "the gaps"."""
    for name in names:
        description = f"The {_STATISTICS[name]} of {numbers}."
        yield Column(pattern.format(name), "1" if name == "skew" else unit, description, columns)


def trend_columns(
    plan: Plan, stem: str, unit: str, what: str, columns: tuple[Any, ...] = ()
) -> Iterator[Column]:
    """Yield the columns of `trends` of `what`, such as "the events"."""
    for fade in (2, 3, 4):
        slower = "their plain total" if fade == 2 else f"the same {fading(plan, fade - 2)}"
        description = f"The total of {what} {fading(plan, fade)}, over {slower}."
        yield Column(f"{stem}_trend{fade - 1}", "1", description, columns)
    tenth = describe_length(plan.timescale / 10, plan.dated, 3)
    description = f"The total of {what}, over the time since the first event plus {tenth}."
    yield Column(f"{stem}_pace", f"{unit} / time", description, columns)


def trends(batch: Batch, faded: np.ndarray) -> Iterator[np.ndarray]:
    """Compare recent `faded` totals with longer ones, and give the pace since the first event."""
    yield faded[:, 2:5] / faded[:, :3]
    yield faded[:, 0] / (batch.oldest + batch.timescale / 10)
