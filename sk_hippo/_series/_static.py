"""Part a table into its columns of series and the plain ones beside them."""

from typing import Any

import numpy as np
import pandas as pd

from sk_hippo._parse import in_native_order, is_foreign, read_arrays, series_columns, to_pandas
from sk_hippo._ragged import Holder
from sk_hippo._series._input import object_to_misplaced


def split_static(X: Any) -> tuple[Any, pd.DataFrame | None]:
    """Return the series of X, for the door, and its static columns, if it has both.

    A table without a column of series is all series: one per row, or a panel. The static columns
    of an array of objects, as ``BaggingClassifier`` makes of a table, are named by position.
    """
    X = to_pandas(X) if is_foreign(X) else X
    is_array = isinstance(X, np.ndarray) and X.dtype == object and X.ndim == 2
    frame = pd.DataFrame(X, dtype=object) if is_array else X
    places = series_columns(frame) if isinstance(frame, pd.DataFrame) else []
    if not places or len(places) == frame.shape[1]:
        return X, None
    frame = in_native_order(frame)
    static = frame.iloc[:, np.delete(np.arange(frame.shape[1]), places)]
    if is_array:
        return X[:, places], static.infer_objects()
    _check_id_columns(frame.iloc[:, places[0]], static)
    return frame.iloc[:, places], static


def _check_id_columns(cells: pd.Series, static: pd.DataFrame) -> None:
    """Complain if static columns with the names of the series' ids have them in another order."""
    first: Any = next((cell for cell in cells if isinstance(cell, Holder)), None)
    names = [] if first is None else [name for name in first.ids.names if name in static.columns]
    if names and static.columns.is_unique:
        view = read_arrays(cells, None, None, False)
        labels = static.set_index(names).index
        object_to_misplaced(view, cells, labels, f"Column {names[0]!r}", refuse=False)
