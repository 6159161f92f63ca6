"""The one door through which an estimator reads X."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sk_hippo._parse import (
    AGREE,
    DIFFER,
    check_labels,
    describe_misplaced,
    describe_transposed,
    has_steps,
    holds_series,
    is_foreign,
    read_arrays,
    to_pandas,
    warn_if_rows_are_not_series,
    warn_of_leaked_labels,
    without_repeats,
)
from sk_hippo._ragged import Cases, Readings, View, is_held, match_channels, view_of
from sk_hippo._runtime import check_flag, warn
from sk_hippo._series._blocks import READINGS_PER_BLOCK
from sk_hippo._series._collection import SeriesCollection
from sk_hippo._series._serving import as_at_fit, remembered, warn_if_rows_are_readings


def _read(
    X: Any, channels_first: bool, *, fitting: bool = False, known: Sequence[Any] = ()
) -> View:
    """Return clean readings or cuts of anything that is not foreign."""
    check_flag(channels_first, "channels_first")
    given = isinstance(X, SeriesCollection)
    raw = view_of(X) if given else read_arrays(X, None, None, channels_first, known)
    if not raw.n_channels or not raw.n_series:
        raise ValueError(
            "X is empty: it has no series, or no channels. Pass at least one series, and check any "
            "filter that came before."
        )
    if given:
        return raw
    if has_steps(X):
        warn_if_rows_are_not_series(X)
    object_to_misplaced(raw, X, raw.ids, "The index of X", refuse=fitting)
    if not isinstance(raw, Readings):
        return raw
    if fitting and (message := describe_transposed(raw)):
        warn(message)
    return without_repeats(raw, None) if fitting else raw.cleaned()


def object_to_misplaced(
    view: Cases, X: Any, labels: pd.Index | None, where: str, *, refuse: bool
) -> None:
    """Complain if the labels of a table's rows hold the ids of its series in another order."""
    verdict, message = describe_misplaced(view, X, labels, where)
    if verdict == DIFFER and refuse:
        raise ValueError(message)
    if verdict != AGREE and not _is_being_inspected():
        warn(message)


def _is_being_inspected() -> bool:
    """Say whether the caller is the like of ``permutation_importance``, which means to shuffle."""
    frame: Any = sys._getframe()
    while frame and not frame.f_globals.get("__name__", "").startswith("sklearn.inspection."):
        frame = frame.f_back
    return frame is not None


def check_aligned(view: Cases, **arguments: Any) -> None:
    """Object to ``y``, weights or groups that are indexed by the series' ids in another order."""
    for name, labels in arguments.items():
        check_labels(view, labels, name)


def view_series(X: Any, *, channels_first: bool = False) -> View:
    """Return any input form as clean readings, which may share the caller's memory, or as cuts."""
    return _read(to_pandas(X) if is_foreign(X) else X, channels_first)


def read_series(X: Any, *, channels_first: bool = False) -> Readings:
    """Like `view_series`, with all readings at once."""
    return view_series(X, channels_first=channels_first).whole()


def view_for_fit(
    estimator: Any, X: Any, y: Any = None, *, channels_first: bool
) -> tuple[View, dict[str, Any]]:
    """Return the series, and the attributes that describe them for `view_for_transform`."""
    X = to_pandas(X) if is_foreign(X) else X
    view = _read(X, channels_first, fitting=True)
    check_labels(view, y, "y", strict=isinstance(X, SeriesCollection))
    warn_of_leaked_labels(view, X, y)
    is_panel = isinstance(X, pd.DataFrame | pd.Series) and len(X) != view.n_series
    if is_panel and getattr(y, "shape", ())[:1] == (len(X),):
        warn(
            f"X is read as a panel of {view.n_series} series, with time in its index, but y has a "
            f"label for each of its {len(X)} rows. Pass one label per series or, if each row is a "
            "series, X.to_numpy()."
        )
    fitted: dict[str, Any] = {
        "n_channels_": view.n_channels,
        "channels_": None if view.channels is None else list(view.channels),
        **remembered(view),
    }
    shape = getattr(X, "shape", None) or _shape_of_rows(X)
    if len(shape) == 2:
        if shape[1] == 0:
            raise ValueError(
                f"Found array with 0 feature(s) (shape={tuple(shape)}) while a minimum of 1 is "
                f"required by {type(estimator).__name__}. Pass series that have readings."
            )
        fitted["n_features_in_"] = shape[1]
    if isinstance(X, pd.DataFrame) and all(isinstance(name, str) for name in X.columns):
        fitted["feature_names_in_"] = np.array(X.columns, dtype=object)
    return view, fitted


def _shape_of_rows(X: Any) -> tuple[int, ...]:
    """Return the shape of a list of equally long lists of numbers; otherwise ``()``."""
    if not isinstance(X, list | tuple):
        return () if hasattr(X, "data_vars") else np.shape(np.asarray(X))
    if not all(isinstance(row, list | tuple) and len(row) == len(X[0]) for row in X):
        return ()
    return () if holds_series(X[0]) else (len(X), len(X[0]))


@dataclass
class LargeArray:
    """An array that is read a block at a time, with the channels that `estimator` was fitted on.

    Dropping NaN or reordering the axes of the whole would take several copies of it.
    """

    estimator: Any
    array: np.ndarray
    channels_first: bool

    @staticmethod
    def accepts(X: Any) -> bool:
        """Say whether X is an array of numbers that is worth reading in blocks."""
        if not isinstance(X, np.ndarray) or X.dtype.kind not in "biuf" or X.ndim not in (2, 3):
            return False
        return X.size > 2 * READINGS_PER_BLOCK and len(X) >= 8

    def sizes(self) -> np.ndarray:
        """Return the number of values of each series."""
        return np.full(len(self.array), self.array[0].size)

    def block(self, rows: slice) -> Readings:
        """Read consecutive series, which keep their numbers in messages."""
        numbers = pd.RangeIndex(rows.start, rows.stop)
        readings = read_arrays(self.array[rows], None, numbers, self.channels_first).whole()
        view = _match(self.estimator, readings.cleaned(), self.channels_first)
        warn_if_rows_are_readings(self.estimator, view)
        return view.whole()


def view_for_transform(estimator: Any, X: Any, *, channels_first: bool) -> View:
    """Return the series with the channels that `estimator` was fitted on, in their order."""
    X = to_pandas(X) if is_foreign(X) else X
    if has_steps(X):
        _refuse_reordered_steps(estimator, X)
    view = _read(X, channels_first, known=estimator.channels_ or ())
    view = _match(estimator, view, channels_first)
    if not is_held(X):
        warn_if_rows_are_readings(estimator, view)
    return view


def read_for_transform(estimator: Any, X: Any, *, channels_first: bool) -> Readings:
    """Like `view_for_transform`, with all readings at once."""
    return view_for_transform(estimator, X, channels_first=channels_first).whole()


def _match(estimator: Any, view: Any, channels_first: bool) -> View:
    layout = (
        f"laid out as channels_first={channels_first} says; a 2-D array is one univariate series "
        "per row, so put a single one in a list"
    )
    who = type(estimator).__name__
    view = match_channels(view, estimator.channels_, estimator.n_channels_, who, layout)
    return as_at_fit(estimator, view)


def _refuse_reordered_steps(estimator: Any, X: pd.DataFrame) -> None:
    fitted, given = list(getattr(estimator, "feature_names_in_", [])), list(X.columns)
    shared = set(fitted) & set(given)
    if [x for x in fitted if x in shared] != [x for x in given if x in shared]:
        raise ValueError(
            "X has the columns seen at fit in another order, and their order is time. Pass "
            "X[list(estimator.feature_names_in_)]."
        )
