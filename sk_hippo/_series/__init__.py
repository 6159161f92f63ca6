"""`SeriesCollection`, the door through which estimators read X, and their shared base."""

from sk_hippo._parse import to_time_units
from sk_hippo._ragged import Readings
from sk_hippo._series._collection import SeriesCollection, collection_of
from sk_hippo._series._estimator import (
    CollectionTransformer,
    SeriesEstimator,
    Transformer,
    channel_names,
)
from sk_hippo._series._input import read_for_transform, read_series, row_blocks

__all__ = [
    "CollectionTransformer",
    "Readings",
    "SeriesCollection",
    "SeriesEstimator",
    "Transformer",
    "channel_names",
    "collection_of",
    "read_for_transform",
    "read_series",
    "row_blocks",
    "to_time_units",
]
