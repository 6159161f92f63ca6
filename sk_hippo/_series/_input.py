"""Read an estimator's input, and hold it to what `fit` saw."""

from typing import Any

import numpy as np
import pandas as pd

from sk_hippo._params import check_flag
from sk_hippo._series._arrays import holds_series, read_arrays
from sk_hippo._series._collection import SeriesCollection, default_channels
from sk_hippo._series._frames import find_label, is_foreign, preview, to_pandas
from sk_hippo._series._mistakes import (
    describe_transposed,
    refuse_misaligned,
    warn,
    warn_if_rows_are_not_series,
)
from sk_hippo._series._readings import Readings

_VALUES_PER_BLOCK = 2**19


def _read(X: Any, channels_first: bool) -> Readings:
    if isinstance(X, SeriesCollection):
        raw = X._readings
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


def as_collection(X: Any, *, channels_first: bool = False) -> SeriesCollection:
    """Return any input form as a collection, which may share the caller's memory."""
    check_flag(channels_first, "channels_first")
    raw = _read(to_pandas(X) if is_foreign(X) else X, channels_first)
    return X if isinstance(X, SeriesCollection) else SeriesCollection._of(raw.cleaned())


def read_for_fit(
    estimator: Any, X: Any, y: Any = None, *, channels_first: bool
) -> tuple[SeriesCollection, dict[str, Any]]:
    """Return the collection, and the attributes that describe it for `read_for_transform`.

    The caller sets those once its fit has succeeded, so a failed one changes nothing.
    """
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
    return (X if given else SeriesCollection._of(raw.cleaned())), fitted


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
) -> SeriesCollection:
    """Return the collection with the channels that `estimator` was fitted on, in their order.

    `rows` is one of `row_blocks`, whose series keep their numbers in messages.
    """
    if rows is None:
        collection = as_collection(X, channels_first=channels_first)
    else:
        raw = read_arrays(X[rows], None, pd.RangeIndex(rows.start, rows.stop), channels_first)
        collection = SeriesCollection._of(raw.cleaned())
    readings, fitted = collection._readings, estimator.channels_
    if isinstance(X, pd.DataFrame) and readings.channels is None:
        _refuse_reordered_steps(estimator, X)
    if fitted is not None and readings.channels is not None:
        return _match_channels(collection, tuple(fitted))
    numbered = tuple(default_channels(estimator.n_channels_))
    if fitted is None and set(readings.channels or ()) == set(numbered):
        return _match_channels(collection, numbered)
    if readings.n_channels != estimator.n_channels_:
        if not len(readings.values):  # Series without a reading do not show their channels.
            return collection._with_channels([-1] * estimator.n_channels_, fitted and tuple(fitted))
        raise ValueError(
            f"X has {readings.n_channels} channel(s), but {type(estimator).__name__} was fitted on "
            f"{estimator.n_channels_}. Pass the same channels as at fit, laid out as "
            f"channels_first={channels_first} says; a 2-D array is one univariate series per row."
        )
    names = tuple(fitted or readings.channels or numbered)
    if len(names) > 1 and names not in (numbered, tuple(range(len(names)))):
        warn(
            f"The channels had {'names' if fitted else 'no names'} at fit but have "
            f"{'none' if fitted else 'names'} now, so they are matched by position. Name them both "
            "times, as with SeriesCollection.from_arrays(..., channels=...), or neither."
        )
    return collection


def _refuse_reordered_steps(estimator: Any, X: pd.DataFrame) -> None:
    fitted, given = list(getattr(estimator, "feature_names_in_", [])), list(X.columns)
    if fitted != given and set(fitted) == set(given):
        raise ValueError(
            "X has the columns seen at fit in another order, and their order is time. Pass "
            "X[estimator.feature_names_in_]."
        )


def _match_channels(collection: SeriesCollection, fitted: tuple[Any, ...]) -> SeriesCollection:
    given = collection._readings.channels or ()
    if given == fitted:
        return collection
    order = [given.index(name) if name in given else -1 for name in fitted]
    for place, name in enumerate(fitted):
        found = [i for i in find_label(name, given) if i not in order] if order[place] < 0 else []
        if len(found) == 1:
            order[place] = found[0]
    unknown = [name for i, name in enumerate(given) if i not in order]
    absent = [name for name, i in zip(fitted, order, strict=True) if i < 0]
    if unknown or (absent and not collection._readings.channels_from_rows):
        raise ValueError(
            f"X has other channels than at fit: {preview(unknown)} are new and {preview(absent)} "
            "are missing. Drop or rename the new ones, and add the missing ones with NaN as values."
        )
    if absent:
        warn(
            f"X has no row for the channels {preview(absent)}, which were seen at fit, so they "
            "count as not observed. To say that this is meant, add a row with NaN for each."
        )
    return collection._with_channels(order, fitted)
