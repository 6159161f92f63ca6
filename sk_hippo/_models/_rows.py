"""Read the arguments of `fit` that have one entry per series."""

from typing import Any

import numpy as np
import pandas as pd

from sk_hippo._models._problem import N_FOLDS
from sk_hippo._ragged import View, original_ids


def check_entries(array: np.ndarray, name: str, view: View) -> None:
    """Raise unless there is one entry per series, and none is missing or infinite."""
    if array.ndim == 0 or len(array) != view.n_series:
        raise ValueError(
            f"Found inconsistent numbers of samples: X has {view.n_series} series, but {name} has "
            f"shape {array.shape}. Give one entry per series, not per reading."
        )
    faulty = ~np.isfinite(array) if array.dtype.kind == "f" else pd.isna(array)
    if faulty.any():
        raise ValueError(
            f"{view.name(np.argwhere(faulty)[0, 0])}: Input {name} contains NaN or infinity. "
            "Fill it in, or leave that series out."
        )


def as_floats(values: Any, name: str) -> np.ndarray:
    """Return numbers as float64, with NaN for anything missing."""
    array = np.asarray(values)
    try:
        if array.dtype.kind in "cmM":
            raise TypeError(f"{array.dtype} is not supported")
        return np.where(pd.isna(array), np.nan, array).astype(float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold real numbers ({error}). Convert it.") from error


def read_weights(sample_weight: Any, view: View) -> np.ndarray:
    """Return weights from 0 to 1."""
    if sample_weight is None:
        return np.ones(view.n_series)
    weights = as_floats(sample_weight, "sample_weight")
    weights = np.full(view.n_series, weights) if weights.ndim == 0 else weights
    check_entries(weights, "sample_weight", view)
    if weights.ndim > 1 or (weights < 0).any() or not weights.any():
        raise ValueError(
            "sample_weight must be 1-D, without negative weights and not all zero; got shape "
            f"{weights.shape} with values from {weights.min():g} to {weights.max():g}."
        )
    weights /= weights.max()
    return np.where(weights > 0, weights.clip(1e-12), 0)


def read_groups(groups: Any, view: View, used: np.ndarray) -> np.ndarray:
    """Return the groups of the `used` series as 0, 1, 2, …; there are at least two."""
    if groups is None and (ids := original_ids(view)) is None:
        return np.arange(len(used))
    labels = np.asarray(ids if groups is None else groups)
    check_entries(labels, "groups", view)
    if labels.ndim > 1:
        raise ValueError(f"groups must be 1-D; got shape {labels.shape}. Give one per series.")
    codes = pd.factorize(labels[used])[0]
    if codes.any():
        return codes
    if groups is not None:
        raise ValueError(
            "groups has only one group, so none can be held out. Give several, or leave it out."
        )
    # The cut-offs of a single id: neighbours in time are alike, so hold out whole stretches.
    assert view.spans is not None
    ranks = view.spans[used, 1].argsort(kind="stable").argsort()
    return ranks * min(N_FOLDS, len(used)) // len(used)
