"""The one door through which an estimator reads X."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sk_hippo._parse import (
    describe_transposed,
    holds_series,
    is_foreign,
    read_arrays,
    refuse_misaligned,
    to_pandas,
    warn_if_rows_are_not_series,
)
from sk_hippo._ragged import Cuts, Readings, View, match_channels, offsets_of, view_of
from sk_hippo._runtime import check_flag, warn
from sk_hippo._series._blocks import READINGS_PER_BLOCK
from sk_hippo._series._collection import SeriesCollection


def _read(X: Any, channels_first: bool) -> View:
    if isinstance(X, SeriesCollection):
        raw = view_of(X)
    else:
        raw = read_arrays(X, None, None, channels_first)
    if not raw.n_channels or not raw.n_series:
        raise ValueError(
            "X is empty: it has no series, or no channels. Pass at least one series, and check any "
            "filter that came before."
        )
    if isinstance(X, pd.DataFrame) and raw.channels is None:
        warn_if_rows_are_not_series(X)
    return raw


def view_series(X: Any, *, channels_first: bool = False) -> View:
    """Return any input form as clean readings, which may share the caller's memory, or as cuts."""
    check_flag(channels_first, "channels_first")
    raw = _read(to_pandas(X) if is_foreign(X) else X, channels_first)
    return raw if isinstance(X, SeriesCollection) or isinstance(raw, Cuts) else raw.cleaned()


def read_series(X: Any, *, channels_first: bool = False) -> Readings:
    """Like `view_series`, with all readings at once."""
    return view_series(X, channels_first=channels_first).whole()


def view_for_fit(
    estimator: Any, X: Any, y: Any = None, *, channels_first: bool
) -> tuple[View, dict[str, Any]]:
    """Return the series, and the attributes that describe them for `view_for_transform`."""
    check_flag(channels_first, "channels_first")
    X = to_pandas(X) if is_foreign(X) else X
    given = isinstance(X, SeriesCollection)
    raw = _read(X, channels_first)
    if not given and isinstance(raw, Readings) and (message := describe_transposed(raw)):
        warn(message)
    refuse_misaligned(None if raw.ids_are_positions else raw.ids, y, is_collection=given)
    fitted: dict[str, Any] = {
        "n_channels_": raw.n_channels,
        "channels_": None if raw.channels is None else list(raw.channels),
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
    return (raw if given or isinstance(raw, Cuts) else raw.cleaned()), fitted


def _shape_of_rows(X: Any) -> tuple[int, ...]:
    """Return the shape of a list of equally long lists of numbers; otherwise ``()``."""
    if not isinstance(X, list | tuple):
        return np.shape(np.asarray(X))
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
        readings = read_arrays(self.array[rows], None, numbers, self.channels_first).cleaned()
        return _match(self.estimator, readings, self.channels_first)


def view_for_transform(estimator: Any, X: Any, *, channels_first: bool) -> View:
    """Return the series with the channels that `estimator` was fitted on, in their order."""
    view = view_series(X, channels_first=channels_first)
    if isinstance(X, pd.DataFrame) and view.channels is None:
        _refuse_reordered_steps(estimator, X)
    if not isinstance(view, Cuts):
        return _match(estimator, view, channels_first)
    # One series whose values are its channels' positions shows where the channels go.
    lengths = np.full(view.n_channels, view.lengths.any())
    probe = Readings(
        np.flatnonzero(lengths),
        None,
        offsets_of(lengths),
        view.n_channels,
        channels=view.channels,
        channels_from_rows=view.channels_from_rows,
    )
    matched = _match(estimator, probe, channels_first)
    if matched is probe:
        return view
    order = np.full(matched.n_channels, -1)
    order[matched.counts()[0] > 0] = matched.values
    return view.with_channels(order.tolist(), matched.channels)


def read_for_transform(estimator: Any, X: Any, *, channels_first: bool) -> Readings:
    """Like `view_for_transform`, with all readings at once."""
    return view_for_transform(estimator, X, channels_first=channels_first).whole()


def _match(estimator: Any, readings: Readings, channels_first: bool) -> Readings:
    layout = (
        f"laid out as channels_first={channels_first} says; a 2-D array is one univariate series "
        "per row"
    )
    who = type(estimator).__name__
    return match_channels(readings, estimator.channels_, estimator.n_channels_, who, layout)


def _refuse_reordered_steps(estimator: Any, X: pd.DataFrame) -> None:
    fitted, given = list(getattr(estimator, "feature_names_in_", [])), list(X.columns)
    if fitted != given and set(fitted) == set(given):
        raise ValueError(
            "X has the columns seen at fit in another order, and their order is time. Pass "
            "X[estimator.feature_names_in_]."
        )
