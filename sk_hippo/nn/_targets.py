"""Targets for each series or each step, as rows that lie series after series."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from sk_hippo._runtime import is_number
from sk_hippo._series import View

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


def count_targets(steps: TargetSteps, lengths: np.ndarray, series: View) -> np.ndarray:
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
    if not isinstance(X, list | tuple | pd.Series):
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


def read_targets(y: Any, steps: TargetSteps, counts: np.ndarray, series: View) -> np.ndarray:
    """Return all targets, with none missing, as (row,) or (row, target)."""
    if y is None:
        raise ValueError("This estimator requires y to be passed, but the target y is None.")
    if sparse.issparse(y):
        raise TypeError("y must be dense; got a sparse matrix. Convert it with .toarray().")
    items = y if steps is not None and isinstance(y, list | tuple) else _as_array(y)
    if not hasattr(items, "__len__") or getattr(items, "ndim", 1) == 0 or len(items) != len(counts):
        raise ValueError(
            f"y must have one entry for each of the {len(counts)} series; got "
            f"{len(np.atleast_1d(items)) if isinstance(items, np.ndarray) else len(items)}."
        )
    if steps is None:
        rows = np.asarray(items)
    else:
        parts = [_of_steps(item, counts[index], series, index) for index, item in enumerate(items)]
        if len({part.shape[1:] for part in parts if len(part)}) != 1:
            raise ValueError("All series must have the same number of targets at a step.")
        rows = np.concatenate([part for part in parts if len(part)])
    missing = np.flatnonzero(_is_missing(rows))
    if len(missing):
        index = int(counts.cumsum().searchsorted(missing[0], "right"))
        raise ValueError(
            f"Input y contains NaN: {series.name(index)} has a missing target. Leave out "
            "what has no target."
        )
    return rows


def read_weights(sample_weight: Any, series: View) -> np.ndarray | None:
    """Return the checked weight of each series, scaled to a mean of 1."""
    if sample_weight is None:
        return None
    try:
        weights = np.asarray(sample_weight, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError("sample_weight must hold one number for each series.") from error
    if weights.shape not in [(), (series.n_series,)]:
        raise ValueError(
            f"sample_weight must hold one number for each of the {series.n_series} series; got the "
            f"shape {weights.shape}."
        )
    weights = np.broadcast_to(weights, series.n_series)
    if len(wrong := np.flatnonzero(~np.isfinite(weights) | (weights < 0))):
        raise ValueError(
            f"{series.name(int(wrong[0]))} has the sample_weight {weights[wrong[0]]}. Weights must "
            "be finite and not negative; 0 leaves a series out."
        )
    if not weights.any():
        raise ValueError("Every sample_weight is zero. Give at least one series a positive weight.")
    weights = weights / weights.max()
    return weights / weights.mean()


def _as_array(y: Any) -> np.ndarray:
    try:
        return np.asarray(y)
    except ValueError as error:
        raise ValueError(
            "The entries of y differ in length. For one target per step, set target_steps='all'."
        ) from error


def _is_missing(rows: np.ndarray) -> np.ndarray:
    return pd.isna(rows).any(axis=tuple(range(1, rows.ndim)))


def _of_steps(item: Any, count: int, series: View, index: int) -> np.ndarray:
    targets = np.atleast_1d(_as_array(item))
    if len(targets) < count or not _is_missing(targets[count:]).all():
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
