"""The choice of validation series."""

import copy
import inspect
import math
from typing import Any

import numpy as np
from skorch.dataset import ValidSplit

from sk_hippo._runtime import is_number, warn
from sk_hippo._supervised import read_groups
from sk_hippo.nn._inputs import Sequences


def hold_out(
    dataset: Sequences, share: float, labels: np.ndarray | None, groups: Any, seed: Any
) -> tuple[Sequences, Sequences]:
    """Hold out a share of the groups, or else of the series, with all labels evenly among them."""
    codes = np.arange(len(dataset)) if groups is None else read_groups(groups, len(dataset))
    firsts = np.unique(codes, return_index=True)[1]
    order = np.random.default_rng(seed).permutation(len(firsts))
    if labels is not None:
        # Even picks from the sorted labels are stratified, however rare a class is.
        ranks = np.unique(labels, return_inverse=True, axis=0 if labels.ndim > 1 else None)[1]
        order = order[ranks.ravel()[firsts[order]].argsort(kind="stable")]
    n_valid = math.ceil(share * len(order))
    if n_valid >= len(order):
        what = f"n_samples={len(order)} series" if groups is None else f"{len(order)} groups"
        raise ValueError(
            f"The validation split would leave none of the {what} for training. Lower "
            "validation_fraction, or turn early_stopping off."
        )
    held = order[((np.arange(n_valid) + 0.5) * len(order) / n_valid).astype(int)]
    series = order.argsort()[codes].argsort(kind="stable")
    is_held = np.isin(codes[series], held)
    return dataset.part(series[~is_held]), dataset.part(series[is_held])


def apply_split(split: Any, dataset: Sequences, y: Any, groups: Any, seed: int) -> tuple[Any, Any]:
    """Call a `train_split`. skorch's own gets a seed, and keeps groups together in any case."""
    if isinstance(split, ValidSplit):
        split = copy.copy(split)
        split.random_state = seed if split.random_state is None else split.random_state
        groups = dataset.origins if groups is None else groups
        if groups is not None and is_number(split.cv):
            share = split.cv if split.cv < 1 else 1 / split.cv
            labels = y if split.stratified else None
            return hold_out(dataset, share, labels, groups, split.random_state)
    if groups is None:
        return split(dataset, y)
    try:
        inspect.signature(split).bind(dataset, y, groups=groups)
    except TypeError:  # Metadata routing brings them unasked.
        warn("train_split takes no `groups`, so a group may lie on both sides of its split.")
        return split(dataset, y)
    return split(dataset, y, groups=groups)
