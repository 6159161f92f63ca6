"""The data model: flat arrays, offsets, the clock, and the matching of channels by name."""

from sk_hippo._ragged._channels import default_channels, find_label, match_channels, trimmed
from sk_hippo._ragged._clock import NUMBERS, Clock, Span, common_clock, convert_ticks, elapsed
from sk_hippo._ragged._readings import Holder, Readings, name_series, readings_of
from sk_hippo._ragged._tracks import (
    Tracks,
    all_finite,
    compare_neighbours,
    offsets_of,
    owners,
    positions,
    ranges,
    rows_to_tracks,
    sort_and_average,
    sorting_order,
)
from sk_hippo._ragged._verify import verified

__all__ = [
    "NUMBERS",
    "Clock",
    "Holder",
    "Readings",
    "Span",
    "Tracks",
    "all_finite",
    "common_clock",
    "compare_neighbours",
    "convert_ticks",
    "default_channels",
    "elapsed",
    "find_label",
    "match_channels",
    "name_series",
    "offsets_of",
    "owners",
    "positions",
    "ranges",
    "readings_of",
    "rows_to_tracks",
    "sort_and_average",
    "sorting_order",
    "trimmed",
    "verified",
]
