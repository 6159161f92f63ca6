"""From X and y to the padded batches that a network takes."""

from sk_hippo.nn._inputs._batches import (
    OrderedLoader,
    Sequences,
    ShuffledLoader,
    as_prepared,
    collate,
    lengths_of,
    unpacked,
)
from sk_hippo.nn._inputs._events import EventEncoder
from sk_hippo.nn._inputs._reading import Reading, read_first
from sk_hippo.nn._inputs._scales import Squasher, mean_and_scale
from sk_hippo.nn._inputs._series import Encoder
from sk_hippo.nn._inputs._sources import Encoded, Shared, Table, of_column
from sk_hippo.nn._inputs._targets import (
    TargetSteps,
    by_series,
    check_target_steps,
    count_targets,
    read_targets,
)

__all__ = [
    "Encoded",
    "Encoder",
    "EventEncoder",
    "OrderedLoader",
    "Reading",
    "Sequences",
    "Shared",
    "ShuffledLoader",
    "Squasher",
    "Table",
    "TargetSteps",
    "as_prepared",
    "by_series",
    "check_target_steps",
    "collate",
    "count_targets",
    "lengths_of",
    "mean_and_scale",
    "of_column",
    "read_first",
    "read_targets",
    "unpacked",
]
