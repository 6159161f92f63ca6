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
