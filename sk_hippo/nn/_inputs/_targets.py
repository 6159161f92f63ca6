"""Targets for each series or each step, as rows that lie series after series."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sk_hippo._ragged import Cases
from sk_hippo._runtime import is_number

TargetSteps = int | str | None


def check_target_steps(value: Any) -> TargetSteps:
    if value is None or (isinstance(value, str) and value == "all"):
        return value
    if is_number(value) and isinstance(value, int | np.integer) and value >= 1:
        return int(value)
    raise ValueError(
        "target_steps must be None (one target per series), 'all' (one per step) or a positive "
        f"integer (one for each of that many last steps); got {value!r}."
    )


def count_targets(steps: TargetSteps, lengths: np.ndarray, series: Cases) -> np.ndarray:
    """Return the number of targets of each series."""
    if isinstance(steps, str):
        return lengths
    if steps is not None and (lengths < steps).any():
        index = int(lengths.argmin())
        raise ValueError(
            f"{series.name(index)} has {lengths[index]} steps, fewer than "
            f"target_steps={steps}. Leave it out, or lower target_steps."
        )
    return np.full(len(lengths), steps or 1)


def check_step_order(X: Any) -> None:
    """Raise if reading X would reorder rows that each have a target."""
    if isinstance(X, pd.DataFrame):
        for _, cells in X.items():
            check_step_order(cells)
    if not isinstance(X, list | tuple | pd.Series) or getattr(X, "dtype", "O") != "O":
        return
    for index, series in enumerate(X):
        if (
            isinstance(series, pd.Series | pd.DataFrame)
            and not series.index.is_monotonic_increasing
        ):
            raise ValueError(
                f"Series {index} is not in order of time, but targets for each step are. Sort it "
                "and its targets with sort_index()."
            )


@dataclass(frozen=True)
class _Steps:
    """Stands in for the series where each has several rows of targets, and names a row's own."""

    series: Cases
    ends: np.ndarray

    @property
    def n_series(self) -> int:
        return int(self.ends[-1])

    def name(self, row: int) -> str:
        return self.series.name(int(self.ends.searchsorted(row, "right")))


def read_targets(
    y: Any,
    read: Callable[[Any, Any], np.ndarray],
    steps: TargetSteps,
    counts: np.ndarray,
    series: Cases,
) -> np.ndarray:
    """Return all targets as `read` has checked them: (row,) or (row, target)."""
    if steps is None:
        has_rows = as_array(y).ndim > 1
        try:
            return read(y, series)
        except ValueError as error:
            if has_rows:
                error.add_note("For targets at each step, set target_steps='all'.")
            raise
    items = y if isinstance(y, list | tuple) else np.atleast_1d(as_array(y))
    if len(items) != len(counts):
        raise ValueError(
            f"y must have one entry for each of the {len(counts)} series; got {len(items)}."
        )
    parts = [_of_steps(item, counts[index], series, index) for index, item in enumerate(items)]
    if len({part.shape[1:] for part in parts if len(part)}) != 1:
        raise ValueError("All series must have the same number of targets at a step.")
    rows = np.concatenate([part for part in parts if len(part)])
    return read(rows, _Steps(series, counts.cumsum()))


def as_array(y: Any) -> np.ndarray:
    """Return targets as an array, or say what to do about entries of several lengths."""
    try:
        return np.asarray(y)
    except ValueError as error:
        raise ValueError(
            "The entries of y differ in length. For one target per step, set target_steps='all'."
        ) from error


def _of_steps(item: Any, count: int, series: Cases, index: int) -> np.ndarray:
    targets = np.atleast_1d(as_array(item))
    if len(targets) < count or not pd.isna(targets[count:]).all():
        raise ValueError(
            f"{series.name(index)} needs {count} targets, but y has {len(targets)}. Give "
            "one for each step, padded with NaN if at all. A time at which no channel is observed "
            "is not a step, and neither is a repeated time."
        )
    return targets[:count]


def by_series(rows: np.ndarray, steps: TargetSteps, counts: np.ndarray) -> Any:
    """Group rows of predictions: an array where all series have as many, or else a list."""
    if steps is None:
        return rows
    if (counts == counts[0]).all():
        return rows.reshape(len(counts), counts[0], *rows.shape[1:])
    return np.split(rows, counts.cumsum()[:-1])
