"""From X and y to the padded batches that a network takes."""

from sk_hippo.nn._inputs._batches import (
    Encoded,
    OrderedLoader,
    Sequences,
    Shared,
    ShuffledLoader,
    as_prepared,
    collate,
    lengths_of,
    unpacked,
)
from sk_hippo.nn._inputs._series import Encoder, Rows, mean_and_scale
from sk_hippo.nn._inputs._targets import (
    TargetSteps,
    by_series,
    check_step_order,
    check_target_steps,
    count_targets,
    read_targets,
)

__all__ = [
    "Encoded",
    "Encoder",
    "OrderedLoader",
    "Rows",
    "Sequences",
    "Shared",
    "ShuffledLoader",
    "TargetSteps",
    "as_prepared",
    "by_series",
    "check_step_order",
    "check_target_steps",
    "collate",
    "count_targets",
    "lengths_of",
    "mean_and_scale",
    "read_targets",
    "unpacked",
]
