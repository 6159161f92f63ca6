"""Read the weights and the groups, which have one entry per series."""

from typing import Any

import numpy as np
import pandas as pd

from sk_hippo._ragged import Cases, original_ids, plain_array


def check_entries(array: np.ndarray, name: str, view: Cases) -> None:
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
    """Return numbers, or text that spells them, as float64, with NaN for anything missing."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "cmM":
            raise TypeError(f"{array.dtype} is not supported")
        if array.dtype.kind in "biuf":
            return array.astype(float)
        return np.where(pd.isna(array), np.nan, array.astype(object)).astype(float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold real numbers ({error}). Convert it.") from error


def read_weights(sample_weight: Any, view: Cases) -> np.ndarray:
    """Return each series' weight, from 0 to 1."""
    if sample_weight is None:
        return np.ones(view.n_series)
    weights = as_floats(sample_weight, "sample_weight")
    if weights.shape not in [(), (view.n_series,)]:
        raise ValueError(
            f"sample_weight must hold one number for each of the {view.n_series} series; got the "
            f"shape {weights.shape}. Give one per series, not per reading."
        )
    weights = np.broadcast_to(weights, view.n_series)
    if len(wrong := np.flatnonzero(~np.isfinite(weights) | (weights < 0))):
        raise ValueError(
            f"{view.name(int(wrong[0]))} has the sample_weight {weights[wrong[0]]}. Weights must "
            "be finite and not negative; 0 leaves a series out."
        )
    if not weights.any():
        raise ValueError("Every sample_weight is zero. Give at least one series a positive weight.")
    return np.where(weights > 0, (weights / weights.max()).clip(1e-12), 0)


def read_groups(groups: Any, n_series: int) -> np.ndarray:
    """Return the group of each series as 0, 1, 2, …"""
    shape = groups.shape if hasattr(groups, "shape") else np.shape(groups)
    if shape not in [(n_series,), (n_series, 1)]:
        raise ValueError(
            f"groups must have one entry for each of the {n_series} series; got the shape {shape}."
        )
    codes, _ = pd.factorize(
        groups if isinstance(groups, pd.Index) else plain_array(np.ravel(groups))
    )
    if (codes < 0).any():
        raise ValueError(
            f"groups has no value for the series at position {codes.argmin()}. Give such a series "
            "a group of its own."
        )
    return codes


def repeated_ids(view: Cases) -> pd.Index | None:
    """Return the id that each series was cut from, if an id can occur more than once.

    That is so after `as_of` with several cut-offs, and in tables that were stacked or resampled.
    """
    if (ids := original_ids(view)) is not None:
        return ids
    ids = view.ids if view.cell_ids is None else view.cell_ids
    return ids if ids is not None and ids.has_duplicates else None


def default_groups(view: Cases, n_stretches: int) -> np.ndarray | None:
    """Return the groups, as 0, 1, 2, …, that repeated ids make; None if there are none."""
    if (ids := repeated_ids(view)) is None:
        return None
    if (codes := pd.factorize(ids, use_na_sentinel=False)[0]).any():
        return codes
    # A single id: neighbours in time are alike, so take stretches.
    stops = np.zeros(len(ids)) if view.spans is None else view.spans[:, 1]
    return stops.argsort(kind="stable").argsort() * min(n_stretches, len(ids)) // len(ids)
