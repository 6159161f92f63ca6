"""Notice the labels among the readings, where they give a perfect and false score."""

from typing import Any

import numpy as np
import pandas as pd

from sk_hippo._parse._polars_arrow import is_foreign, to_pandas
from sk_hippo._ragged import Readings, View, default_channels, folded
from sk_hippo._runtime import warn

_N_SERIES = 512  # So many agree only by design.
_N_READINGS = 2**18


def warn_of_leaked_labels(view: View, X: Any, y: Any) -> None:
    """Warn if a channel, or a column of a table of steps, is one of the targets."""
    targets = _targets(y, view.n_series)
    if not targets:
        return
    if getattr(X, "ndim", 1) == 2 and view.n_channels == 1 and X.shape[0] == view.n_series:
        _check_steps(X, targets)
    if view.n_channels == 1:
        return
    count = min(view.n_series, _N_SERIES, max(int(_N_READINGS / (view.sizes().mean() + 1)), 16))
    rows = np.linspace(0, view.n_series - 1, count).astype(np.int64)
    # Labels may be sorted or rare, so take in the first series of some of each.
    firsts = [np.unique(target.codes, return_index=True)[1][:8] for target in targets]
    rows = np.unique(np.concatenate([rows, *firsts]))
    ends = _ends(view.take(rows).whole())
    for channel, name in enumerate(view.channels or default_channels(view.n_channels)):
        low, high, last = ends[:, :, channel]
        is_constant = np.array_equal(low, high, equal_nan=True)
        for target in targets:
            is_namesake = target.is_called(name)
            if (is_constant and target.matches(low, rows)) or (
                is_namesake and (target.equals(high, rows) or target.equals(last, rows))
            ):
                warn(
                    f"Channel {name!r} gives away y, so any score will be too good. If it holds "
                    "the labels, leave it out with value= in from_long, or with select_channels."
                )
                return


class _Target:
    """One column of y."""

    def __init__(self, column: pd.Series) -> None:
        self.name, self.codes = column.name, pd.factorize(column)[0]
        is_numeric = column.dtype.kind in "biuf"
        self.numbers = column.to_numpy(float, na_value=np.nan) if is_numeric else None

    def is_called(self, name: Any) -> bool:
        return (
            isinstance(name, str)
            and isinstance(self.name, str)
            and folded(name) == folded(self.name)
        )

    def equals(self, values: np.ndarray, rows: np.ndarray) -> bool:
        """Say whether the values that are there are the labels, and vary."""
        seen = ~np.isnan(values)
        if self.numbers is None or 2 * seen.sum() < len(seen) or len(np.unique(values[seen])) < 2:
            return False
        return np.allclose(values[seen], self.numbers[rows][seen], rtol=1e-6, atol=0)

    def matches(self, values: np.ndarray, rows: np.ndarray) -> bool:
        """Say whether the values are the labels, or codes for them, beyond chance."""
        seen = ~np.isnan(values)
        codes, labels = pd.factorize(values[seen])[0], pd.factorize(self.codes[rows][seen])[0]
        n_classes = codes.max(initial=-1) + 1
        is_recoded = n_classes > 1 and len(codes) >= 2 * n_classes + 8 and (codes == labels).all()
        return bool(is_recoded) or self.equals(values, rows)


def _targets(y: Any, n_series: int) -> list[_Target]:
    """Return the first columns of y, if it has one plain row per series."""
    if y is None:
        return []
    try:
        y = to_pandas(y) if is_foreign(y) else y
        frame = pd.DataFrame(y if isinstance(y, pd.Series | pd.DataFrame) else np.asarray(y))
        columns = [column for _, column in frame.iloc[:, :8].items()]
        return list(map(_Target, columns)) if len(frame) == n_series > 1 else []
    except (TypeError, ValueError):  # Whoever uses y says what is wrong with it.
        return []


def _ends(readings: Readings) -> np.ndarray:
    """Return each track's lowest, highest and last value, as (3, n_series, n_channels)."""
    offsets, values = readings.offsets, readings.values
    filled, ends = np.diff(offsets) > 0, np.full((3, len(offsets) - 1), np.nan)
    if filled.any():
        extremes = [
            pick.reduceat(values, offsets[:-1][filled]) for pick in (np.minimum, np.maximum)
        ]
        ends[:, filled] = [*extremes, values[offsets[1:][filled] - 1]]
    return ends.reshape(3, readings.n_series, readings.n_channels)


def _check_steps(X: Any, targets: list[_Target]) -> None:
    """Look at the first and the last column, and at one that has the name of y."""
    if not isinstance(X, pd.DataFrame | np.ndarray) or X.shape[1] < 2:
        return
    names = list(X.columns) if isinstance(X, pd.DataFrame) else range(X.shape[1])
    rows = np.arange(len(X))
    for target in targets:
        namesakes = [i for i, name in enumerate(names) if target.is_called(name)]
        # A number to predict may well be the first or last reading. Classes are not.
        has_classes = len(X) >= 2 * (target.codes.max() + 1) + 8
        for i in namesakes + [0, X.shape[1] - 1] * int(has_classes):
            column = X.iloc[:, i] if isinstance(X, pd.DataFrame) else pd.Series(np.ravel(X[:, i]))
            if column.dtype.kind in "biuf" and target.matches(
                column.to_numpy(float, na_value=np.nan), rows
            ):
                warn(
                    f"Column {names[i]!r} of X is read as a step of each series, but gives away y, "
                    "so any score will be too good. If it holds the labels, drop it."
                )
                return
