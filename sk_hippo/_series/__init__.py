"""`SeriesCollection`, the door through which estimators read X, and their shared base."""

from sk_hippo._parse import to_time_units
from sk_hippo._ragged import Readings, View, original_ids
from sk_hippo._series._blocks import blocks, map_blocks, sample
from sk_hippo._series._collection import SeriesCollection, collection_of
from sk_hippo._series._column import SeriesArray
from sk_hippo._series._estimator import (
    CollectionTransformer,
    SeriesEstimator,
    Transformer,
    channel_names,
    features_of,
)
from sk_hippo._series._input import (
    check_aligned,
    object_to_misplaced,
    read_for_transform,
    read_series,
    view_for_fit,
    view_for_transform,
    view_series,
)
from sk_hippo._series._scalers import ChannelScaler, SeriesNormalizer
from sk_hippo._series._serving import fitted_lookback
from sk_hippo._series._static import split_static

__all__ = [
    "ChannelScaler",
    "CollectionTransformer",
    "Readings",
    "SeriesArray",
    "SeriesCollection",
    "SeriesEstimator",
    "SeriesNormalizer",
    "Transformer",
    "View",
    "blocks",
    "channel_names",
    "check_aligned",
    "collection_of",
    "features_of",
    "fitted_lookback",
    "map_blocks",
    "object_to_misplaced",
    "original_ids",
    "read_for_transform",
    "read_series",
    "sample",
    "split_static",
    "to_time_units",
    "view_for_fit",
    "view_for_transform",
    "view_series",
]
