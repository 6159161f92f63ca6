"""Notice rows that are matched by position although their labels say otherwise."""

from typing import Any

import numpy as np
import pandas as pd

from sk_hippo._parse._polars_arrow import is_from
from sk_hippo._ragged import Cases, is_held, with_levels_of
from sk_hippo._runtime import preview, warn

AGREE, MAY_DIFFER, DIFFER = range(3)


def index_of(data: Any) -> pd.Index | None:
    """Return the labels of the rows of pandas or xarray; None for all else."""
    if isinstance(data, pd.Series | pd.DataFrame):
        return data.index
    if is_from(data, "xarray", "DataArray") and data.ndim and data.dims[0] in data.indexes:
        return data.get_index(data.dims[0])
    return None


def _is_unnamed_integers(index: pd.Index) -> bool:
    return index.dtype.kind in "iu" and index.name is None


def _is_default(index: pd.Index) -> bool:
    return _is_unnamed_integers(index) and index.equals(pd.RangeIndex(len(index)))


def _are_same(ids: pd.Index, index: pd.Index) -> bool:
    return with_levels_of(index, ids).equals(ids)


def _comparable(ids: pd.Index, index: pd.Index) -> tuple[pd.Index, pd.Index] | None:
    """Return both with the levels that they share, in one order and type."""
    if ids.nlevels != index.nlevels:
        fewer, more = sorted((ids, index), key=lambda x: x.nlevels)
        names = list(more.names)
        if all(name is not None and names.count(name) == 1 for name in fewer.names):
            spare = [i for i, name in enumerate(names) if name not in fewer.names]
        elif more is ids and names[-1] == "cutoff" and fewer.nlevels == len(names) - 1:
            spare = [len(names) - 1]
            if _is_default(fewer):
                return None
        else:
            return None
        ids, index = (x.droplevel(spare) if x is more else x for x in (ids, index))
    index = with_levels_of(index, ids)
    if ids.nlevels == 1 and {ids.inferred_type, index.inferred_type} == {"string", "integer"}:
        if _is_unnamed_integers(ids) or _is_unnamed_integers(index):
            return None
        return ids.astype(str), index.astype(str)
    return ids, index


def compare(ids: pd.Index, index: pd.Index, rows: np.ndarray | None = None) -> int:
    """Say whether `index` holds `ids` in another order, in all or some of the rows."""
    pair = _comparable(ids, index) if len(ids) == len(index) else None
    if pair is None:
        return AGREE
    ids, index = pair if rows is None else (pair[0][rows], pair[1][rows])
    if index.equals(ids) or index.astype(object).equals(ids.astype(object)):
        return AGREE
    shared = index.isin(ids)
    # One fold of misaligned labels shares only some ids; so, by chance, may mere row numbers.
    surely_ids = index.dtype.kind not in "iu" or (ids.name is not None and ids.name == index.name)
    if shared.all() or (shared.any() and surely_ids):
        return DIFFER
    if shared.any() and ids.dtype.kind in "iuf" and _ranks(ids) != _ranks(index):
        return MAY_DIFFER
    return AGREE


def _ranks(index: pd.Index) -> list[int]:
    return np.argsort(index.to_numpy(), kind="stable").tolist()


def _rows_with_ids(view: Cases) -> np.ndarray:
    """Return the rows whose `cell_ids` count; a missing cell has none."""
    return view.sizes() > 0


def check_labels(view: Cases, labels: Any, name: str, *, strict: bool = False) -> None:
    """Object to labels that are indexed by the series' ids, but in another order.

    Labels indexed by 0, 1, 2, … may have no index at all, and are refused only if `strict`.
    """
    index = index_of(labels)
    if index is None or (view.ids is not None and _are_same(view.ids, index)):
        return
    ids, verdict = view.ids, AGREE
    if ids is not None and not view.ids_are_positions:
        verdict = compare(ids, index)
    if verdict == AGREE and view.cell_ids is not None and not _is_unnamed_integers(index):
        ids = view.cell_ids
        verdict = compare(ids, index, _rows_with_ids(view))
    if ids is None or verdict == AGREE:
        return
    if _is_default(index) and not strict:
        if ids.name is None or verdict == MAY_DIFFER:
            return
        verdict = MAY_DIFFER
    message = (
        f"by the series' ids in another order: X begins {preview(ids, 3)} and {name} "
        f"{preview(index, 3)}. Align them with X.align({name}) for a collection or "
        f"{name}.loc[ids] for a table, or pass {name}.to_numpy() if they match by position."
    )
    if verdict == DIFFER:
        raise ValueError(f"{name} is indexed {message}")
    warn(f"{name} seems to be indexed {message}")


def describe_misplaced(
    view: Cases, data: Any, labels: pd.Index | None, where: str
) -> tuple[int, str]:
    """Say whether the `labels` of the rows of `data` hold its series' ids in another order."""
    ids = view.cell_ids
    if ids is None or labels is None or _are_same(ids, labels) or _is_default(labels):
        return AGREE, ""
    verdict = compare(ids, labels, _rows_with_ids(view))
    if verdict != AGREE and _is_unnamed_integers(labels):
        # A merge leaves row numbers, and a fold of them may share some with the ids. The columns of
        # `to_frame` come with their rows, so there that is chance.
        columns = [x for _, x in data.items()] if isinstance(data, pd.DataFrame) else [data]
        verdict = AGREE if verdict == MAY_DIFFER and all(map(is_held, columns)) else MAY_DIFFER
    return verdict, (
        f"{where} holds the series' ids in another order: it begins {preview(labels, 3)}, but the "
        f"series in those rows are {preview(ids, 3)}. Assigning a collection to a column goes by "
        "position; frame.join(X.to_frame()) goes by id. If the rows are right, drop the labels."
    )


def warn_if_reordered(own: Any, given: Any, name: str, what: str) -> bool:
    """Warn, and say so, if the argument `name` has the values' labels in another order."""
    if own is None or given is None or len(own) != len(given):
        return False
    own, given = (x if isinstance(x, pd.Index) else pd.Index(x, object) for x in (own, given))
    given = with_levels_of(given, own)
    reordered = own.nlevels == given.nlevels and not own.equals(given) and set(own) == set(given)
    if reordered:
        warn(
            f"{name} has the {what} of the values in another order, {preview(given, 3)} against "
            f"{preview(own, 3)}, but is matched with them by position. Put both in one order, or "
            "pass the values as arrays if this is meant."
        )
    return reordered
