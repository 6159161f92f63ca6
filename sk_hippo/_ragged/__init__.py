"""The data model: flat arrays, offsets, the clock, and the matching of channels by name."""

from sk_hippo._ragged._channels import default_channels, find_label, folded, match_channels, trimmed
from sk_hippo._ragged._clock import NUMBERS, Clock, Span, common_clock, convert_ticks, elapsed
from sk_hippo._ragged._cuts import CUTOFF_LEVEL, Cutoffs, Cuts, View, cut, original_ids
from sk_hippo._ragged._holder import ColumnHolder, Holder, is_held, picks_of, readings_of, view_of
from sk_hippo._ragged._joins import (
    Picks,
    gather,
    join_ticks,
    other_channels,
    other_count,
    own_ids,
    same_readings,
    side_by_side,
)
from sk_hippo._ragged._lookup import find_ids, has_repeats, with_levels_of
from sk_hippo._ragged._readings import Readings, name_series
from sk_hippo._ragged._stored import from_state, to_state
from sk_hippo._ragged._tracks import (
    Tracks,
    all_finite,
    compare_neighbours,
    group_rows,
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
    "CUTOFF_LEVEL",
    "NUMBERS",
    "Clock",
    "ColumnHolder",
    "Cutoffs",
    "Cuts",
    "Holder",
    "Picks",
    "Readings",
    "Span",
    "Tracks",
    "View",
    "all_finite",
    "common_clock",
    "compare_neighbours",
    "convert_ticks",
    "cut",
    "default_channels",
    "elapsed",
    "find_ids",
    "find_label",
    "folded",
    "from_state",
    "gather",
    "group_rows",
    "has_repeats",
    "is_held",
    "join_ticks",
    "match_channels",
    "name_series",
    "offsets_of",
    "original_ids",
    "other_channels",
    "other_count",
    "own_ids",
    "owners",
    "picks_of",
    "positions",
    "ranges",
    "readings_of",
    "rows_to_tracks",
    "same_readings",
    "side_by_side",
    "sort_and_average",
    "sorting_order",
    "to_state",
    "trimmed",
    "verified",
    "view_of",
    "with_levels_of",
]
