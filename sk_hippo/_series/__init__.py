"""`SeriesCollection`, and the conversion of every input form to it."""

from sk_hippo._series._collection import SeriesCollection
from sk_hippo._series._durations import check_duration, to_time_units
from sk_hippo._series._input import as_collection, read_for_fit, read_for_transform
from sk_hippo._series._tracks import Tracks

__all__ = [
    "SeriesCollection",
    "Tracks",
    "as_collection",
    "check_duration",
    "read_for_fit",
    "read_for_transform",
    "to_time_units",
]
