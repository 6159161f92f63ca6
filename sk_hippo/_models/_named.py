"""Choose the named features of each column of X, as many as its readings can bear."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sk_hippo._event_features import EventHiPPOTransformer
from sk_hippo._events import Events, events_collection_of
from sk_hippo._ragged import Readings, View
from sk_hippo._series import channel_names, collection_of
from sk_hippo._summary import SummaryHiPPOTransformer

# A channel gets more features the more readings it has. These are the first three sets.
_SINGLE = ["recent_last", "timing_count", "timing_since_last"]
_BASIC = [*_SINGLE, "recent_first", "recent_trend", "values_min", "values_max", "values_mean"]
_BASIC += ["values_spread"]
_SHORT = [*_BASIC, "recent_rise", "recent_mean3", "recent_mean10", "recent_surprise"]
_SHORT += ["recent_trend10", "values_median", "values_min_position", "values_max_position"]
_SHORT += [f"changes_{x}_{y}" for x in ("step", "slope") for y in ("min", "max")]
_SHORT += ["timing_duration", "timing_first", "timing_mean", "timing_gap_mean", "timing_gap_max"]
_SHORT += ["parts_half1_median", "parts_half2_median"]
_READINGS = [1.3, 1.8, 7.0]  # Per series that has any: from here on, a channel gets the next set.
_MOST_FEATURES = 6000
_MOST_CODES = 2**25  # Beyond either limit, the channels with the fewest readings get a smaller set.
_FULL = 200
_BASIC_OF_EVENTS = {
    "windows": "",
    "timing": "^(?:since_|duration|gap_mean|days_all|occasion_size_mean)",
    "values": r"_(?:last|min|max|mean|count)$",
    "kinds": r"_(?:count_all|distinct_all|direction\d+)$",
}


class Layout(NamedTuple):
    """The inputs of a model: the channels, those of each log, the static columns and the clock."""

    n_inputs: int
    statics: np.ndarray  # The input that each column of `Data.statics` belongs to.
    clock: int | None  # None if the model may not know the time.


class Described(NamedTuple):
    """What a model needs to know of the features of a transformer."""

    inputs: list[tuple[int, ...]]  # The positions of the model's inputs that each feature reads.
    basic: np.ndarray  # Which of them a person would try first.
    sums: np.ndarray  # Which are counts and sums.


def _sets_of(counts: np.ndarray, n_series: int) -> np.ndarray:
    """Return the set of each channel, from 0 to 3, given some series' counts of readings."""
    usual = counts.sum(axis=0) / np.maximum(np.count_nonzero(counts, axis=0), 1)
    sets = np.searchsorted(_READINGS, usual, "right")
    sizes = np.array([len(_SINGLE), len(_BASIC), len(_SHORT), _FULL])
    limit, fewest_first = min(_MOST_FEATURES, _MOST_CODES // n_series), counts.sum(axis=0).argsort()
    for level in 3, 2:
        candidates = fewest_first[sets[fewest_first] == level]
        excess = sizes[sets].sum() - max(limit, 3 * _FULL)
        sets[candidates[: max(-(-excess // (sizes[level] - sizes[level - 1])), 0)]] -= 1
    return sets


def summary_of(view: View, features: Any = None) -> SummaryHiPPOTransformer:
    """Return a fitted transformer. It learns only the channels, so one series is enough."""
    summary = SummaryHiPPOTransformer(features=features)
    return summary.fit(collection_of(view.take(np.array([view.sizes().argmax()]))))


def choose_summary(view: View, sample: Readings) -> SummaryHiPPOTransformer:
    """Return the transformer for a column of series."""
    summary, sets = summary_of(view), _sets_of(sample.counts(), view.n_series)
    if (sets == 3).all():
        return summary
    table = summary.describe_features()
    names = table["family"] + "_" + table["name"]
    needed = 3 - sum(names.isin(own).to_numpy(int) for own in (_SINGLE, _BASIC, _SHORT))
    reached = np.array([sets[list(own)].min() for own in _channels_read(summary, table)])
    return summary_of(view, table.index[needed <= reached].tolist())


def _channels_read(summary: SummaryHiPPOTransformer, table: pd.DataFrame) -> list[tuple[int, ...]]:
    place = {name: index for index, name in enumerate(channel_names(summary))}
    return [tuple(place[name] for name in own) for own in table["channels"]]


def describe_summary(summary: SummaryHiPPOTransformer, first: int) -> Described:
    """Describe the features of series, whose channels are the inputs from `first` on."""
    table = summary.describe_features()
    inputs = [tuple(first + k for k in own) for own in _channels_read(summary, table)]
    basic = (table["family"] + "_" + table["name"]).isin(_BASIC).to_numpy()
    return Described(inputs, basic, np.zeros(len(table), bool))


def curves_of(summary: SummaryHiPPOTransformer) -> np.ndarray:
    """Return the columns of the coefficients, as (channel, order)."""
    return np.flatnonzero(summary.describe_features()["family"] == "curve").reshape(-1, 8)


def choose_event_features(events: Events, reads_calendar: bool) -> EventHiPPOTransformer | None:
    """Return the fitted transformer for a column of events, if there are any."""
    if not events.sizes().any():
        return None
    families = ["rate", "windows", "timing", "values", "kinds"]
    families += ["calendar"] * (reads_calendar and events.clock.kind == "datetime")
    transformer = EventHiPPOTransformer(families=families).set_output(transform="default")
    return transformer.fit(events_collection_of(events))


def describe_events(transformer: Any, first: int, clock: int | None) -> Described:
    """Describe the features of a log, whose times are the input `first`."""
    table = transformer.describe_features()
    names = [*transformer.kind_columns_, *transformer.value_columns_]
    inputs = [
        (clock or 0,) if family == "calendar" else tuple(first + 1 + names.index(x) for x in own)
        for family, own in zip(table["family"], table["columns"], strict=True)
    ]
    basic = [
        (table["family"] == k) & table.index.str.contains(x) for k, x in _BASIC_OF_EVENTS.items()
    ]
    sums = table["additive"] & (table["family"] == "windows")
    return Described(
        [own or (first,) for own in inputs], np.any(basic, axis=0), sums.to_numpy(bool)
    )
