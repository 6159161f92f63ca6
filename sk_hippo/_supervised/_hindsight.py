"""Notice series that run up to their own event, and so give the time to it away."""

import numpy as np

from sk_hippo._events import Events
from sk_hippo._ragged import View, elapsed
from sk_hippo._runtime import warn
from sk_hippo._supervised._inputs import Inputs, bounds_of

_FEWEST_CASES = 10
_CASES_PER_EXCEPTION = 200  # A few readings may be dated after their event.
_LEAST_COVER = 0.25  # Of its duration, by the median series.
_NEARLY_ALL = 0.95


def _are_floors(ends: np.ndarray, durations: np.ndarray) -> bool:
    """Say whether `ends`, in some unit, lie below their own durations but not below each other's.

    Were the two unrelated, about as many ends would pass another case's duration as pass their own.
    """
    begun = ends > 0
    if begun.sum() < _FEWEST_CASES:
        return False
    ratios = np.sort(durations[begun] / ends[begun])
    n_exceptions = len(ratios) // _CASES_PER_EXCEPTION
    unit = ratios[n_exceptions]
    by_chance = np.sort(durations).searchsorted(unit * (1 - 1e-9) * ends[begun]).sum() / len(ends)
    return bool(by_chance >= 10 * (n_exceptions + 1) and unit >= _LEAST_COVER * np.median(ratios))


def _end_before_next_reading(
    view: View | Events, rows: np.ndarray, lengths: np.ndarray, durations: np.ndarray
) -> bool:
    """Say whether series of unequal lengths all end less than one gap before their outcome."""
    if view.spans is not None or (not isinstance(view, Events) and view.whole().times is None):
        return False
    counts = (view.sizes() if isinstance(view, Events) else view.whole().counts().max(axis=1))[rows]
    several = counts > 1
    if several.sum() < _FEWEST_CASES:
        return False
    gap = np.median(lengths[several] / (counts[several] - 1))
    is_ragged = np.ptp(np.percentile(lengths, [25, 75])) > 2 * gap
    return bool(is_ragged and (durations <= 1.1 * gap).mean() >= _NEARLY_ALL)


def _symptom(
    view: View | Events, outcomes: np.ndarray, used: np.ndarray, in_seconds: bool
) -> str | None:
    rows = np.flatnonzero(used & (view.sizes() > 0))
    events, durations = outcomes["event"][rows], outcomes["duration"][rows]
    if events.sum() >= _FEWEST_CASES and (durations[events] == 0).mean() >= _NEARLY_ALL:
        return "nearly every event has the duration 0"
    bounds, per_unit = bounds_of(view)[rows], view.clock.ticks_per_unit
    lengths = elapsed(bounds[:, 1], bounds[:, 0]) / per_unit
    origins = [lengths] if view.clock.kind == "datetime" else [lengths, bounds[:, 1] / per_unit]
    if any(_are_floors(ends, durations) for ends in origins):
        return "the later a series ends, the longer its duration is"
    same_unit = in_seconds == (view.clock.kind != "number")
    if same_unit and _end_before_next_reading(view, rows, lengths, durations):
        return "nearly every duration is over before another reading was due"
    return None


def warn_of_hindsight(
    inputs: Inputs, outcomes: np.ndarray, used: np.ndarray, in_seconds: bool
) -> None:
    """Warn if the series of the `used` rows seem to have been recorded until their outcome."""
    for view in inputs.views:
        if symptom := _symptom(view, outcomes, used, in_seconds):
            warn(
                f"The series seem to run up to their own event or censoring: {symptom}. That gives "
                "the answer away, so scores will be too good and risks wrong. Cut the series at "
                "times that do not depend on the outcome, and count durations from there: "
                "X_at, y = make_landmarks(X, outcomes, at)."
            )
            return
