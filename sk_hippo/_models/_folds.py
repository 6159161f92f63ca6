"""Decide which series are held out together, and deal them into folds."""

from collections.abc import Iterator
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from sklearn.model_selection import check_cv

from sk_hippo._models._data import Data
from sk_hippo._models._problem import Split
from sk_hippo._ragged import positions
from sk_hippo._runtime import warn
from sk_hippo._supervised import Inputs, default_groups, repeated_ids

N_FOLDS = 5
_FEW_SERIES = 60  # Below this, twice as many folds keep each fit close to the final one.
_COMMON = 0.1  # An input that so large a share of the series has is a common value, and no copy.
_TELLING_READINGS = 8  # Series that agree in so many are copies, whatever their static columns.


def _mixed(bits: np.ndarray) -> np.ndarray:
    """Scramble 64 bits, as the generator SplitMix64 does."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


def _hash(values: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Return a hash of each stretch of `values`."""
    bits = _mixed(values.astype(float).view(np.uint64)) + positions(offsets).astype(np.uint64)
    return np.diff(np.append(np.uint64(0), _mixed(bits).cumsum())[offsets])


def _fingerprints(part: Data) -> np.ndarray:
    """Return a hash of each row's inputs, and one of its readings and events alone."""
    readings = np.zeros(len(part), np.uint64)
    for values, offsets in part.inputs.contents():
        readings = _mixed(readings) + _hash(values, offsets)
    statics = np.nan_to_num(part.statics, nan=np.inf)
    whole = _mixed(readings) + _hash(statics.ravel(), np.arange(len(part) + 1) * statics.shape[1])
    return np.column_stack([whole, readings])


def _copies(data: Data) -> Iterator[np.ndarray]:
    """Yield a code that rows with the same inputs share, and one for the same long series."""
    for hashes, fewest in zip(data.stacked(_fingerprints).T, (1, _TELLING_READINGS), strict=True):
        codes = pd.factorize(hashes)[0]
        is_rare = np.bincount(codes) <= max(_COMMON * len(codes), 2)
        is_copy = is_rare[codes] & (data.sizes() >= fewest)
        yield np.where(is_copy, codes, len(codes) + np.arange(len(codes)))


def _joined(labellings: list[np.ndarray]) -> np.ndarray:
    """Return the groups of the rows that share a label in any labelling, directly or not."""
    rows = np.tile(np.arange(len(labellings[0])), len(labellings))
    firsts = [np.unique(x, return_index=True, return_inverse=True)[1:] for x in labellings]
    links = np.concatenate([first[own] for first, own in firsts])
    graph = sparse.coo_array((np.ones(len(rows)), (rows, links)), (len(labellings[0]),) * 2)
    return connected_components(graph, directed=False)[1].astype(np.int64)


def find_groups(given: np.ndarray | None, data: Data) -> np.ndarray:
    """Return at least two groups, as 0, 1, 2, …: those given or else the ids, and any copies."""
    if given is not None and given.min() == given.max():
        raise ValueError(
            "groups has only one group, so none can be held out. Give several, or leave it out."
        )
    first, *others = data.inputs.views
    known = default_groups(first, N_FOLDS) if given is None else given
    groups = _joined([np.arange(len(data)) if known is None else known])
    ids = [x for x in map(repeated_ids, others) if x is not None and given is None]
    # Chance copies, or a column that many rows share, must not chain the groups into a few.
    limit = max(2 * np.bincount(groups).max(), 2 * _COMMON * len(data))
    for codes in *(pd.factorize(x, use_na_sentinel=False)[0] for x in ids), *_copies(data):
        joined = _joined([groups, codes])
        if joined.any() and np.bincount(joined).max() <= limit:
            groups = joined
    return groups


def warn_of_leaks(splits: list[Split], groups: np.ndarray, inputs: Inputs, has_given: bool) -> None:
    """Warn if a user's splits part groups, other than to predict their future from their past."""
    view = inputs.views[0]
    if not has_given and (ids := repeated_ids(view)) is not None and len(ids.unique()) == 1:
        return  # The groups of a single id are only our own choice of stretches.
    orders = [np.arange(len(groups)), *(x.spans[:, 1] for x in inputs.views if x.spans is not None)]
    n_leaked = sum(
        np.isin(groups[test], groups[train]).sum()
        for train, test in splits
        if not any(order[train].max() < order[test].min() for order in orders)
    )
    if (share := n_leaked / sum(len(test) for _, test in splits)) > _COMMON:
        warn(
            f"For {share:.0%} of the series that cv holds out, it trains on one with the same id "
            "or group, or a copy. So scores_ will be too good, and the model too sure of itself. "
            "Pass a number of folds, or a splitter of groups such as GroupKFold."
        )


def check_folds(cv: Any) -> None:
    """Raise unless `cv` is None, a number of folds, a splitter or a list of splits."""
    is_count = isinstance(cv, Integral) and not isinstance(cv, bool) and int(cv) >= 2
    is_list = pd.api.types.is_list_like(cv) and not isinstance(cv, dict)
    if not (cv is None or is_count or is_list or hasattr(cv, "get_n_splits")):
        raise ValueError(
            "cv must be None, a number of folds from 2 up, a splitter such as TimeSeriesSplit(), "
            f"or a list of (train, test) positions; got {cv!r}."
        )


def deal(
    n_folds: int | None, strata: np.ndarray, groups: np.ndarray, rng: np.random.Generator
) -> list[Split]:
    """Return random folds that keep groups whole, and spread each stratum evenly."""
    n_folds = n_folds or N_FOLDS * (2 if len(groups) < _FEW_SERIES else 1)
    rarity = np.bincount(strata).argsort(kind="stable").argsort()
    keys = np.full(groups.max() + 1, len(rarity))
    np.minimum.at(keys, groups, rarity[strata])  # A group counts for its rarest stratum.
    order = rng.permutation(len(keys))
    folds = np.empty(len(keys), np.int64)
    folds[order[keys[order].argsort(kind="stable")]] = np.arange(len(keys)) % n_folds
    own = folds[groups]
    return [(np.flatnonzero(own != k), np.flatnonzero(own == k)) for k in range(folds.max() + 1)]


def takes_groups(splitter: Any) -> bool:
    """Say whether a splitter may need groups; scikit-learn's others warn of getting them."""
    routing = getattr(splitter, "get_metadata_routing", None)
    return routing is None or bool(routing().consumes("split", ["groups"]))


def split_by(cv: Any, X: Any, y: Any, groups: np.ndarray, used: np.ndarray) -> list[Split]:
    """Return a user's splits of all rows of X, as positions among the `used` ones."""
    places, splits = np.full(n := len(y), -1), []
    places[used] = np.arange(len(used))
    splitter = check_cv(cv)
    for split in splitter.split(X, y, groups if takes_groups(splitter) else None):
        try:
            train, test = (np.unique(places[np.asarray(side)]) for side in split)
        except (IndexError, TypeError, ValueError) as error:
            raise ValueError(
                f"cv must give pairs of positions among the {n} series ({error}). Correct it."
            ) from error
        train, test = train[train >= 0], test[test >= 0]
        if np.isin(test, train).any():
            raise ValueError("A split of cv tests on series that it trains on. Keep them apart.")
        if len(train) and len(test):
            splits.append((train, test))
    if not splits:
        raise ValueError(
            "cv has no split with series on both sides. Give another, or None. A generator of "
            "splits serves only one fit, so pass it as a list."
        )
    return splits
