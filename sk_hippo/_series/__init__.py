"""`SeriesCollection`, the door through which estimators read X, and their shared base."""

from sk_hippo._parse import to_time_units
from sk_hippo._ragged import Readings, View, original_ids
from sk_hippo._series._blocks import blocks, map_blocks, sample
from sk_hippo._series._collection import SeriesCollection, collection_of
from sk_hippo._series._estimator import (
    CollectionTransformer,
    SeriesEstimator,
    Transformer,
    channel_names,
)
from sk_hippo._series._input import read_for_transform, read_series, view_for_transform, view_series

__all__ = [
    "CollectionTransformer",
    "Readings",
    "SeriesCollection",
    "SeriesEstimator",
    "Transformer",
    "View",
    "blocks",
    "channel_names",
    "collection_of",
    "map_blocks",
    "original_ids",
    "read_for_transform",
    "read_series",
    "sample",
    "to_time_units",
    "view_for_transform",
    "view_series",
]
