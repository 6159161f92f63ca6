"""Compare later cases with those that an estimator was fitted on."""

import numpy as np
import pandas as pd

from sk_hippo._event_features._lengths import describe_length
from sk_hippo._events import Events
from sk_hippo._ragged import Clock
from sk_hippo._runtime import warn


def lookbacks_of(events: Events) -> list[float]:
    """Return the different lookbacks, with inf for none; nothing if no case was cut."""
    if events.lookbacks is None:
        return []
    return sorted(x for x in pd.unique(events.lookbacks).tolist() if x == x)


def check_times(events: Events, clock: Clock, lookbacks: list[float], reads_hours: bool) -> None:
    """Object to cases that are timed or cut otherwise than those at fit."""
    if events.sizes().any() and events.clock.describe() != clock.describe():
        message = (
            f"The times were {clock.describe()} at fit, but are {events.clock.describe()} "
            "now. Give times of the same kind as at fit."
        )
        if events.clock.kind != clock.kind:
            raise ValueError(message)
        if reads_hours:
            warn(f"{message} Otherwise the hours and weekdays may be those of another zone.")
    given, fitted = lookbacks_of(events), lookbacks or [np.inf]
    dated = clock.kind != "number"

    def shown(length: float) -> str:
        text = "None" if length == np.inf else describe_length(length, dated)
        return f"lookback={text!r}" if dated and length < np.inf else f"lookback={text}"

    if lookbacks and not given and events.sizes().any():
        warn(
            "The cases at fit were cut by as_of, but these are not, so each span ends at its last "
            f"event and no silence shows. Pass X.as_of(now, {shown(fitted[0])})."
        )
    elif others := [length for length in given if length not in fitted]:
        warn(
            f"The cases at fit had {shown(fitted[0])}, but these have {shown(others[0])}, so their "
            "counts and sums cover another length of time. Pass the same lookback to as_of."
        )
