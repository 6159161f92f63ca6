"""Read X's columns, the targets, the weights and the groups, for `_models` and `nn`."""

from sk_hippo._runtime import publish
from sk_hippo._supervised._hindsight import warn_of_hindsight
from sk_hippo._supervised._inputs import Inputs, bounds_of
from sk_hippo._supervised._landmarks import make_landmarks
from sk_hippo._supervised._outcomes import read_horizons, read_outcomes, refuse_censored
from sk_hippo._supervised._reader import Log, Reader, Source
from sk_hippo._supervised._rows import default_groups, read_groups, read_weights, repeated_ids
from sk_hippo._supervised._sentinels import count_sentinels
from sk_hippo._supervised._statics import Statics
from sk_hippo._supervised._targets import (
    as_labels,
    read_labels,
    read_numbers,
    warn_of_absurd_targets,
)

__all__ = [
    "Inputs",
    "Log",
    "Reader",
    "Source",
    "Statics",
    "as_labels",
    "bounds_of",
    "count_sentinels",
    "default_groups",
    "make_landmarks",
    "read_groups",
    "read_horizons",
    "read_labels",
    "read_numbers",
    "read_outcomes",
    "read_weights",
    "refuse_censored",
    "repeated_ids",
    "warn_of_absurd_targets",
    "warn_of_hindsight",
]

publish("sk_hippo", Log, Reader, Source, Statics, private=True)
