"""Look up ids in an index that threads share.

pandas builds an index's hash table at its first use, without the GIL. A second thread that asks
meanwhile is told that the index has duplicates, or finds nothing.
"""

from threading import Lock

import numpy as np
import pandas as pd

_LOCK = Lock()


def find_ids(ids: pd.Index, wanted: pd.Index) -> np.ndarray:
    """Return the places of `wanted` among the distinct `ids`, and −1 for those that are absent."""
    with _LOCK:
        return ids.get_indexer(wanted)


def has_repeats(ids: pd.Index) -> bool:
    """Say whether an id occurs more than once."""
    with _LOCK:
        return bool(ids.has_duplicates)


def with_levels_of(index: pd.Index, model: pd.Index) -> pd.Index:
    """Return `index` with its levels in the order of those of `model`, if they have its names."""
    names = list(model.names)
    if len(set(names)) == len(names) == index.nlevels > 1 and set(index.names) == set(names):
        return index.reorder_levels([index.names.index(name) for name in names])
    return index


def id_kinds(index: pd.Index) -> list[str]:
    """Describe the type of each level. Ids of other kinds never match."""
    levels = (index.get_level_values(i) for i in range(index.nlevels))
    return [
        getattr(level, "categories", level).inferred_type.replace("floating", "integer")
        + " with a zone" * (getattr(level, "tz", None) is not None)
        for level in levels
    ]
