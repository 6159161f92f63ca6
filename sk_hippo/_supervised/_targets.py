"""Read y: labels, numbers, or times to an event."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils import column_or_1d
from sklearn.utils.multiclass import check_classification_targets

from sk_hippo._parse import is_foreign, to_pandas
from sk_hippo._ragged import Cases, folded
from sk_hippo._runtime import plain, preview, warn
from sk_hippo._supervised._rows import as_floats, check_entries

_EVENT_NAMES = {"event", "status", "observed", "dead", "death", "died", "censored", "cens"}
_DURATION_NAMES = {"duration", "time", "futime", "survival", "survival_time", "time_to_event"}
_ABSURD = 50  # Times the range of the other targets.


def _columns(y: Any) -> dict[Any, Any]:
    """Return the columns of a table or of a structured array; none for anything else."""
    y = to_pandas(y) if is_foreign(y) else y
    if isinstance(y, pd.DataFrame):
        return dict(y.items())
    return {name: y[name] for name in getattr(getattr(y, "dtype", None), "names", None) or ()}


def refuse_censored(y: Any) -> None:
    """Raise if y says when an event happened, and whether it did."""
    columns = _columns(y)
    if len(columns) != 2:
        return
    for event, duration in list(columns), list(columns)[::-1]:
        flags, times = pd.Series(columns[event]), pd.Series(columns[duration])
        named = folded(str(event)) in _EVENT_NAMES, folded(str(duration)) in _DURATION_NAMES
        typed = flags.dtype.kind == "b" and (isinstance(y, np.ndarray) or times.dtype.kind == "m")
        binary = flags.dropna().isin([0, 1]).all() and not times.dropna().isin([0, 1]).all()
        if typed or all(named) or (binary and any(named)):
            raise ValueError(
                f"y has the columns {preview(list(columns))}, which look like a time to an event "
                "that some cases have not had yet. Fit HiPPOSurvival on it. If they are two plain "
                "targets, pass them as a plain array."
            )


def as_labels(y: Any) -> np.ndarray:
    """Return labels as an array; numbers and booleans keep their type in a column of objects."""
    labels = np.asarray(y.toarray() if sparse.issparse(y) else y)
    if labels.dtype != object or all(isinstance(label, str) for label in labels.flat):
        return labels
    if not all(isinstance(label, int | float | np.number | np.bool_) for label in labels.flat):
        kinds = sorted({type(label).__name__ for label in labels.flat})
        raise ValueError(f"Unknown label type: y holds {kinds}. Use only text, or only numbers.")
    return np.array(labels.tolist())


def check_labels(y: Any) -> np.ndarray:
    """Return one label per row, or a matrix of 0 and 1 with a column for each of several."""
    labels = as_labels(y)
    if labels.ndim > 1 and labels.shape[1:] != (1,):
        is_matrix = labels.ndim == 2 and labels.size and labels.dtype.kind in "biuf"
        if is_matrix and np.isin(labels, (0, 1)).all():
            return labels
        raise ValueError(
            "y should be a 1d array of labels, or a matrix of 0 and 1 with a column for each "
            f"label; got other entries of shape {labels.shape[1:]}. For several columns of "
            "classes, encode them with OneHotEncoder or use MultiOutputClassifier."
        )
    labels = column_or_1d(labels, warn=True)
    with np.errstate(invalid="ignore"):  # Casting inf, which is refused next.
        check_classification_targets(labels)
    return labels


def read_labels(y: Any, view: Cases) -> np.ndarray:
    """Return the label, or the row of labels, of each series."""
    refuse_censored(y)
    check_entries(np.asarray(y.toarray() if sparse.issparse(y) else y), "y", view)
    return check_labels(y)


def read_numbers(y: Any, view: Cases) -> np.ndarray:
    """Return the targets as (n_series,) or (n_series, n_targets)."""
    refuse_censored(y)
    targets = as_floats(y, "y")
    check_entries(targets, "y", view)
    if targets.ndim > 2 or not targets.size:
        raise ValueError(
            f"y must have shape (n_series,) or (n_series, n_targets); got {targets.shape}."
        )
    return targets


def warn_of_absurd_targets(targets: np.ndarray, rows: np.ndarray, view: Cases) -> None:
    """Warn if a few of these rows' targets lie far beyond all others, as codes for "unknown" do."""
    table = targets[rows].reshape(len(rows), -1) / 4  # Differences must not overflow.
    ordered, n_odd = np.sort(table, axis=0), max(len(rows) // 20, 1)
    if len(rows) < 10:
        return
    for column, values in enumerate(ordered.T):
        ends = values[n_odd], values[-1 - n_odd]
        for side in values, -values[::-1]:
            gaps, spans = np.diff(side[-n_odd - 1 :]), side[-n_odd - 1 : -1] - side[n_odd]
            if ends[0] < ends[1] and (gaps / _ABSURD > spans).any():
                odd = values[-1] if side is values else values[0]
                row = int(rows[(table[:, column] == odd).argmax()])
                warn(
                    f"{view.name(row)} has the target {4 * odd:.10g}, while nine in ten lie from "
                    f"{4 * ends[0]:.4g} to {4 * ends[1]:.4g}. A squared error lets it spoil all "
                    "predictions. If it stands for a missing target, leave that series out; if it "
                    "is real, consider a logarithm of y."
                )
                return


def read_outcomes(y: Any, view: Cases) -> tuple[np.ndarray, bool]:
    """Return a structured array of `event` and `duration`, and whether that was timedeltas."""
    columns = _columns(y)
    if isinstance(y, np.ndarray) and len(columns) == 2 and set(columns) != {"event", "duration"}:
        event, duration = sorted(columns, key=lambda name: y.dtype[name].kind != "b")
        columns = {"event": columns[event], "duration": columns[duration]}
    if not {"event", "duration"} <= set(columns):
        found = f"the columns {preview(list(columns))}" if columns else f"a {type(y).__name__}"
        raise ValueError(
            "y must be a DataFrame with the columns 'event' and 'duration', or scikit-survival's "
            f"structured array; got {found}. make_landmarks builds one."
        )
    durations = pd.Series(columns["duration"]).infer_objects()
    if durations.dtype.kind == "M":
        raise ValueError(
            "y's durations are dates. Subtract each series' cut-off, or use make_landmarks."
        )
    in_seconds = durations.dtype.kind == "m"
    times = as_floats(durations.dt.total_seconds() if in_seconds else durations, "y's duration")
    check_entries(times, "y's duration", view)
    if (times < 0).any():
        raise ValueError(
            f"{view.name(int(times.argmin()))} has the negative duration "
            f"{plain(durations.iloc[times.argmin()])}. A duration counts from the series' end or "
            "cut-off: leave out the cases that ended before it, as make_landmarks does."
        )
    outcomes = np.empty(len(times), [("event", bool), ("duration", float)])
    outcomes["event"], outcomes["duration"] = read_event_flags(columns["event"], view), times
    return outcomes, in_seconds


def read_event_flags(column: Any, view: Cases) -> np.ndarray:
    """Return whether each case had the event."""
    flags = pd.Series(column)
    check_entries(flags.to_numpy(), "y's event", view)
    if not flags.isin([0, 1]).all() and not flags.isin([False, True]).all():
        raise ValueError(
            f"y's event has the values {preview(flags.unique().tolist())}, but must be True or 1 "
            "where the event happened, and False or 0 where not. Several causes are not supported: "
            "pass event == cause for one of them, or event != 0 for the first of any."
        )
    return flags.to_numpy(bool)
