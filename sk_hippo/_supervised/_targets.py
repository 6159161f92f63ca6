"""Read y: labels or numbers."""

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import column_or_1d
from sklearn.utils.multiclass import check_classification_targets

from sk_hippo._ragged import Cases
from sk_hippo._runtime import warn
from sk_hippo._supervised._outcomes import refuse_censored
from sk_hippo._supervised._rows import as_floats, check_entries
from sk_hippo._supervised._sentinels import count_sentinels

_ABSURD = 50  # Times the range of the other targets.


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
    refuse_censored(y, if_in_doubt=True)  # Such a pair could not be labels in any case.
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


def _absurd(values: np.ndarray, n_low: int, n_high: int) -> tuple[float, np.ndarray] | None:
    """Return one of the sorted `values` that lies far off, and the usual ones; or None."""
    n_odd = max(len(values) // 20, 1)
    if n_low or n_high:
        return values[-1 if n_high else 0], values[n_low : len(values) - n_high]
    for sign in 1, -1:
        side = sign * values[::sign] / 4  # Differences must not overflow.
        gaps, spans = np.diff(side[-n_odd - 1 :]), side[-n_odd - 1 : -1] - side[n_odd]
        if spans[0] > 0 and (gaps / _ABSURD > spans).any():
            return values[::sign][-1], values[n_odd:-n_odd]
    return None


def warn_of_absurd_targets(targets: np.ndarray, rows: np.ndarray, view: Cases) -> None:
    """Warn if some of these rows' targets lie far beyond all others, as codes for "unknown" do."""
    if len(rows) < 10:
        return
    table = targets[rows].reshape(len(rows), -1).T
    ordered = np.sort(table, axis=1)
    for column, *own in zip(table, ordered, *count_sentinels(ordered), strict=True):
        if found := _absurd(*own):
            odd, usual = found
            name = view.name(int(rows[(column == odd).argmax()]))
            warn(
                f"{name} has the target {odd:.10g}, while {len(usual):,} of {len(rows):,} lie from "
                f"{usual[0]:.4g} to {usual[-1]:.4g}. A squared error lets it spoil all "
                "predictions. If it stands for a missing target, leave such series out; if it is "
                "real, consider a logarithm of y."
            )
            return
