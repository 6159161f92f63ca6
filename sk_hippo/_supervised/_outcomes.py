"""Read times to an event and horizons, and know such a target where another was expected."""

import re
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from sk_hippo._parse import as_timedelta, check_duration, is_foreign, to_pandas
from sk_hippo._ragged import Cases
from sk_hippo._runtime import is_number, plain, preview, warn
from sk_hippo._supervised._rows import as_floats, check_entries

_JARGON = {"event", "censored", "cens", "futime", "duration", "tte"}  # One of these says enough.
_EVENT_WORDS = {"event", "censored", "cens", "status", "observed", "dead", "death", "died"}
_EVENT_WORDS |= {"churn", "churned", "failed", "failure", "relapse", "e"}
_DURATION_WORDS = {"duration", "futime", "tte", "time", "survival", "lifetime", "tenure", "t"}
_DURATION_WORDS |= {"days", "weeks", "months", "years", "followup"}
_DURATION_NAMES = _DURATION_WORDS | {"survival time", "time to event", "event time"}
_MOST_CAUSES = 4


def _columns(y: Any) -> dict[Any, Any]:
    """Return the columns of a table or of a structured array; none for anything else."""
    y = to_pandas(y) if is_foreign(y) else y
    if isinstance(y, pd.DataFrame):
        return dict(y.items())
    names = getattr(getattr(y, "dtype", None), "names", None) or ()
    return {name: y[name] for name in names} if names and y.ndim == 1 else {}


def _words(name: Any) -> list[str]:
    return re.findall("[a-z]+", str(name).lower())


def _suspicion(flags: pd.Series, times: pd.Series, is_structured: bool) -> int:
    """Return 2 if two columns are an event and its time, 1 if they may be, and otherwise 0."""
    flags, times = flags.dropna().infer_objects(), times.dropna().infer_objects()
    if flags.dtype.kind not in "biuf" or times.dtype.kind not in "iufm":
        return 0
    codes = flags.astype(float)
    is_binary = codes.isin([0, 1]).all()
    if is_binary and (is_structured or times.dtype.kind == "m"):
        return 2
    if times.dtype.kind != "m" and ((times < 0).any() or times.isin([0, 1]).all()):
        return 0
    event, duration = _words(flags.name), _words(times.name)
    if " ".join(event) in _EVENT_WORDS and " ".join(duration) in _DURATION_NAMES:
        return 2 if is_binary else int(codes.isin(range(_MOST_CAUSES + 1)).all())
    event_hints, duration_hints = _EVENT_WORDS & {*event}, _DURATION_WORDS & {*duration}
    hinted = (event_hints and duration_hints) or (event_hints | duration_hints) & _JARGON
    return int(is_binary and bool(hinted))


def refuse_censored(y: Any, *, if_in_doubt: bool = False) -> None:
    """Raise if y says when an event happened, and whether it did; warn if it only may."""
    columns = [pd.Series(column, name=name) for name, column in _columns(y).items()]
    if len(columns) != 2:
        return
    is_structured = isinstance(y, np.ndarray)
    suspicion = max(_suspicion(a, b, is_structured) for a, b in (columns, columns[::-1]))
    message = (
        f"y has the columns {preview([x.name for x in columns])}, which look like a time to an "
        "event that some cases have not had yet. Fit HiPPOSurvival on it. If they are two plain "
        "targets, pass them as a plain array."
    )
    if suspicion > (not if_in_doubt):
        raise ValueError(message)
    if suspicion:
        warn(message)


def read_outcomes(y: Any, view: Cases) -> tuple[np.ndarray, bool]:
    """Return a structured array of `event` and `duration`, and whether that was timedeltas."""
    columns = _columns(y)
    if isinstance(y, np.ndarray) and len(columns) == 2 and set(columns) != {"event", "duration"}:
        event, duration = sorted(
            columns, key=lambda name: (y.dtype[name].kind != "b", name.lower() not in _EVENT_WORDS)
        )
        columns = {"event": columns[event], "duration": columns[duration]}
    if not {"event", "duration"} <= set(columns):
        found = f"the columns {preview(list(columns))}" if columns else f"a {type(y).__name__}"
        raise ValueError(
            "y must be a DataFrame with the columns 'event' and 'duration', or scikit-survival's "
            f"structured array; got {found}. A duration counts from the series' end or cut-off; "
            "make_landmarks builds such a y from the time of each id's event."
        )
    flags = read_event_flags(columns["event"], "y", view)
    durations = pd.Series(columns["duration"]).infer_objects()
    if durations.dtype.kind == "M":
        raise ValueError(
            "y's durations are dates. Subtract each series' cut-off, or use make_landmarks."
        )
    in_seconds = durations.dtype.kind == "m"
    times = as_floats(durations.dt.total_seconds() if in_seconds else durations, "y's duration")
    if not np.isfinite(times).all():
        raise ValueError(
            f"{view.name(int(np.isfinite(times).argmin()))} has a missing or infinite duration in "
            "y. If it has not had the event, give the time until it was last known to be without "
            "it; otherwise leave it out."
        )
    if (times < 0).any():
        raise ValueError(
            f"{view.name(int(times.argmin()))} has the negative duration "
            f"{plain(durations.iloc[times.argmin()])}. A duration counts from the series' end or "
            "cut-off: leave out the cases that ended before it, as make_landmarks does."
        )
    outcomes = np.empty(len(times), [("event", bool), ("duration", float)])
    outcomes["event"], outcomes["duration"] = flags, times
    return outcomes, in_seconds


def read_event_flags(column: Any, table: str, view: Cases) -> np.ndarray:
    """Return whether each case had the event, from a column of the argument called `table`."""
    flags = pd.Series(column).to_numpy()
    check_entries(flags, f"{table}['event']", view)
    found = pd.unique(flags).tolist()
    if not all(flag in (0, 1) for flag in found):
        raise ValueError(
            f"{table}['event'] has the values {preview(found)}, but must be True or 1 where the "
            "event happened, and False or 0 where not. Several causes are not supported: pass "
            "event == cause for one of them, or event != 0 for the first of any."
        )
    return flags.astype(bool)


def read_horizons(horizon: Any, name: str, takes_durations: bool) -> tuple[np.ndarray, bool]:
    """Return one length of time or a list of them, with durations in seconds.

    Also say whether any was a duration, which is an error unless the caller `takes_durations`.
    """
    horizon = horizon[()] if isinstance(horizon, np.ndarray) else horizon
    is_list = is_list_like(horizon, allow_sets=False) and not isinstance(horizon, dict)
    lengths, has_unit = [], False
    for item in horizon if is_list else [horizon]:
        duration = as_timedelta(item)
        if duration is None and isinstance(item, str | np.timedelta64 | pd.offsets.BaseOffset):
            check_duration(item, name)  # It says why this is none.
        length = item if duration is None else duration / pd.Timedelta(1, "s").as_unit("s")
        if not is_number(length) or not 0 <= length <= np.finfo(float).max:
            raise ValueError(
                f"{name} must be a length of time after the series' end, or a list of them: finite "
                "numbers from 0 up in the unit of y's durations, or durations such as '90D'; got "
                f"{plain(item)!r:.80}."
            )
        if duration is not None and not takes_durations:
            raise ValueError(
                f"{name}={item!r} is a duration, but y's durations were plain numbers at fit. Give "
                f"{name} as a number in their unit, or fit on timedeltas."
            )
        lengths.append(length)
        has_unit |= duration is not None
    return np.array(lengths if is_list else lengths[0], float), has_unit
