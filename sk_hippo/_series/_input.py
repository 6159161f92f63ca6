"""The one door through which an estimator reads X."""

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
from sk_hippo._ragged import Readings, match_channels, readings_of
from sk_hippo._runtime import check_flag, warn
from sk_hippo._series._collection import SeriesCollection

_VALUES_PER_BLOCK = 2**19


def _read(X: Any, channels_first: bool) -> Readings:
    if isinstance(X, SeriesCollection):
        raw = readings_of(X)
    else:
        raw = read_arrays(X, None, None, channels_first)
    if len(raw.offsets) == 1:
        raise ValueError(
            "X is empty: it has no series, or no channels. Pass at least one series, and check any "
            "filter that came before."
        )
    if isinstance(X, pd.DataFrame) and raw.channels is None:
        warn_if_rows_are_not_series(X)
    return raw


def read_series(X: Any, *, channels_first: bool = False) -> Readings:
    """Return any input form as clean readings, which may share the caller's memory."""
    check_flag(channels_first, "channels_first")
    raw = _read(to_pandas(X) if is_foreign(X) else X, channels_first)
    return raw if isinstance(X, SeriesCollection) else raw.cleaned()


def read_for_fit(
    estimator: Any, X: Any, y: Any = None, *, channels_first: bool
) -> tuple[Readings, dict[str, Any]]:
    """Return the readings, and the attributes that describe it for `read_for_transform`."""
    check_flag(channels_first, "channels_first")
    X = to_pandas(X) if is_foreign(X) else X
    given = isinstance(X, SeriesCollection)
    raw = _read(X, channels_first)
    if not given and (message := describe_transposed(raw)):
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
    return (raw if given else raw.cleaned()), fitted


def _shape_of_rows(X: Any) -> tuple[int, ...]:
    """Return the shape of a list of equally long lists of numbers; otherwise ``()``."""
    if not isinstance(X, list | tuple):
        return np.shape(np.asarray(X))
    if not all(isinstance(row, list | tuple) and len(row) == len(X[0]) for row in X):
        return ()
    return () if holds_series(X[0]) else (len(X), len(X[0]))


def row_blocks(X: Any) -> list[slice]:
    """Return the blocks in which to read a large array; none for any other input.

    Dropping NaN or reordering the axes of the whole would take several copies of it.
    """
    if not isinstance(X, np.ndarray) or X.dtype.kind not in "biuf" or X.ndim not in (2, 3):
        return []
    if X.size <= 2 * _VALUES_PER_BLOCK or len(X) < 8:
        return []
    height = max(_VALUES_PER_BLOCK * len(X) // X.size, 1)
    return [slice(first, min(first + height, len(X))) for first in range(0, len(X), height)]


def read_for_transform(
    estimator: Any, X: Any, *, channels_first: bool, rows: slice | None = None
) -> Readings:
    """Return the readings with the channels that `estimator` was fitted on, in their order.

    `rows` is one of `row_blocks`, whose series keep their numbers in messages.
    """
    if rows is None:
        readings = read_series(X, channels_first=channels_first)
    else:
        numbers = pd.RangeIndex(rows.start, rows.stop)
        readings = read_arrays(X[rows], None, numbers, channels_first).cleaned()
    if isinstance(X, pd.DataFrame) and readings.channels is None:
        _refuse_reordered_steps(estimator, X)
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
