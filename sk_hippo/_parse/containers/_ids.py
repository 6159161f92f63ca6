"""Read ids and the names of channels, from one column or several."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sk_hippo._parse._polars_arrow import FEW_ROWS, code_texts, is_foreign, plain_column, to_pandas
from sk_hippo._parse.containers._table import Table
from sk_hippo._parse.mistakes._twins import warn_of_twins
from sk_hippo._runtime import plain, preview


class Keys(NamedTuple):
    """Which id each row of a table has."""

    codes: np.ndarray  # −1 where it is missing. May be the table's own memory.
    labels: pd.Index  # Sorted and named; a MultiIndex for several columns.
    positions: list[int]  # Of the columns in the table.


def key_names(table: Table, names: Any, role: str) -> list[Any]:
    """Return an argument that names one column or several as a list."""
    one = isinstance(names, tuple) and names in table.names + table.levels
    if one or not pd.api.types.is_list_like(names, allow_sets=False):
        return [names]
    if not len(names := [plain(name) for name in names]):
        raise ValueError(f"{role} must name at least one column; got an empty list.")
    return names


def read_keys(table: Table, names: Any, role: str) -> Keys:
    """Read the ids in the column, or the list of columns, that the argument `role` names."""
    names = key_names(table, names, role)
    positions = [table.locate(name, role) for name in names]
    if len(set(positions)) < len(positions):
        raise ValueError(f"{role} must name different columns; got {names}.")
    return keys_at(table, positions, names)


def keys_at(table: Table, positions: list[int], names: list[Any]) -> Keys:
    """Read the ids in the columns at `positions`, and give them `names`."""
    parts = [
        read_labels(table.column(i), "The index" if name is None else f"Column {name!r}")
        for i, name in zip(positions, names, strict=True)
    ]
    codes, labels = parts[0]
    if len(parts) == 1:
        labels = labels if isinstance(labels, pd.MultiIndex) else labels.rename(names[0])
        return Keys(codes, labels, positions)
    levels = [np.arange(len(labels))]
    for own, labels in parts[1:]:  # Renumbering after each column keeps the products small.
        whole = (codes >= 0) & (own >= 0)
        ranks, pairs = _factorize(pd.Series((codes * len(labels) + own)[whole], copy=False))
        codes = np.full(len(whole), -1)
        codes[whole] = ranks
        earlier, last = np.divmod(pairs.to_numpy(), max(len(labels), 1))
        levels = [level[earlier] for level in levels] + [last]
    arrays = [labels[level] for (_, labels), level in zip(parts, levels, strict=True)]
    return Keys(codes, pd.MultiIndex.from_arrays(arrays, names=names), positions)


def read_ids(ids: Any) -> pd.Index:
    """Return the argument ``ids`` as an index; a table gives one level per column."""
    ids = to_pandas(ids) if is_foreign(ids) else ids
    if isinstance(ids, pd.DataFrame) and ids.shape[1]:
        ids = pd.MultiIndex.from_frame(ids) if ids.shape[1] > 1 else ids.iloc[:, 0]
    if not pd.api.types.is_list_like(ids, allow_sets=False) or np.ndim(ids) > 1 + _has_tuples(ids):
        raise ValueError(f"ids must be a 1-D sequence with one id per series; got {ids!r:.80}.")
    if isinstance(ids, pd.Series):
        ids = plain_column(ids)
    ids = _indexable(ids)
    index = (
        ids if isinstance(ids, pd.Index) else pd.Index(ids if hasattr(ids, "iloc") else list(ids))
    )
    if not isinstance(index, pd.MultiIndex) and index.hasnans:
        raise ValueError(f"ids has a missing id at position {index.isna().argmax()}. Fill it in.")
    if len(index) > 1 and index.has_duplicates:
        repeated = plain(index[index.duplicated()][0])
        raise ValueError(f"ids has {repeated!r} more than once. Give each series its own id.")
    return index.copy(deep=True)


def _indexable(labels: Any) -> Any:
    """Return an array or column of numbers in a type that pandas can look up."""
    dtype = getattr(labels, "dtype", None)
    if not isinstance(dtype, np.dtype):
        return labels
    if dtype.char in "eg":
        return labels.astype(np.float64)
    return labels if dtype.isnative else labels.astype(dtype.newbyteorder("="))


def _has_tuples(ids: Any) -> bool:
    return isinstance(ids, list | tuple) and all(isinstance(item, tuple) for item in ids)


def read_labels(column: pd.Series, what: str) -> tuple[np.ndarray, pd.Index]:
    """Return codes (−1 where missing) and the labels that occur, in the order of ``groupby``."""
    if (found := _few_plain_texts(column)) is not None:
        codes, texts = found
        warn_of_twins(texts, what)
        return codes, pd.Index(texts, dtype=column.dtype)
    try:
        codes, labels = _factorize(_indexable(plain_column(column)))
    except (TypeError, ValueError, NotImplementedError) as error:
        raise ValueError(
            f"{what} holds labels that cannot be sorted, such as {column.iloc[0]!r}. Convert them "
            "to strings or numbers."
        ) from error
    if labels.dtype.kind == "f":
        return codes, _float_labels(labels, bool((codes < 0).any()), what)
    if labels.dtype.kind not in "OU":
        return codes, labels
    if _are_plain_texts(texts := labels.tolist()):
        warn_of_twins(texts, what)
        return codes, labels
    bare = pd.Index([x.strip() if isinstance(x, str) else x for x in texts], dtype=object)
    blank = np.asarray(bare == "")
    if blank.any():
        codes = np.append(np.where(blank, -1, np.cumsum(~blank) - 1), -1)[codes]
        labels, bare = labels[~blank], bare[~blank]
    if bare.has_duplicates:
        twins = labels[bare == bare[bare.duplicated()][0]]
        raise ValueError(
            f"{what} has the labels {preview(twins)}, which differ only in spaces. Remove those "
            "with str.strip(), or polars' str.strip_chars()."
        )
    if labels.inferred_type in ("mixed-integer", "mixed"):
        as_text = labels.map(str)
        if as_text.has_duplicates:
            raise ValueError(
                f"{what} has {as_text[as_text.duplicated()][0]} both as a number and as text. "
                "Convert the column with astype(str)."
            )
    warn_of_twins(labels, what)
    return codes, labels


def _are_plain_texts(items: list[Any]) -> bool:
    return all(type(item) is str and item and item == item.strip() for item in items)


def _few_plain_texts(column: pd.Series) -> tuple[np.ndarray, list[str]] | None:
    """Return the codes and labels of one case's rows, in less time than pandas takes to start."""
    is_text = column.dtype == object or isinstance(column.dtype, pd.StringDtype)
    if not is_text or len(column) > FEW_ROWS:
        return None
    items = np.asarray(column.array).tolist()
    if set(map(type, items)) != {str}:
        return None
    codes, texts = code_texts(items)
    return (codes, texts) if _are_plain_texts(texts) else None


def _factorize(column: pd.Series) -> tuple[np.ndarray, pd.Index]:
    """Like ``pd.factorize(sort=True)``, but count small integers instead of hashing them."""
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        codes, used = _renumber(column.array.codes.astype(np.int64), len(dtype.categories))
        return codes, dtype.categories if len(used) == len(dtype.categories) else dtype.categories[
            used
        ]
    if isinstance(dtype, np.dtype) and dtype.kind == "i" and len(column):
        numbers = column.to_numpy().astype(np.int64, copy=False)
        low, high = int(numbers.min()), int(numbers.max())
        if high - low < 2 * len(numbers):
            codes, used = _renumber(numbers - low if low else numbers, high - low + 1)
            return codes, pd.Index((used + low).astype(dtype))
    return pd.factorize(column, sort=True)


def _renumber(numbers: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each number's rank among those that occur, and those. −1 stays."""
    occurs = np.zeros(size + 1, dtype=bool)
    occurs[numbers[:FEW_ROWS]] = True
    if not occurs[:-1].all():  # Of a few ids, the first rows often show every one.
        occurs[numbers] = True
    used = np.flatnonzero(occurs[:-1])
    if len(used) == size:
        return numbers, used
    ranks = np.full(size + 1, -1)
    ranks[used] = np.arange(len(used))
    return ranks[numbers], used


def _float_labels(labels: pd.Index, has_missing: bool, what: str) -> pd.Index:
    """Undo what one empty row does to a column of integers."""
    numbers = labels.to_numpy(dtype=np.float64)
    if (np.abs(numbers) > 2**53).any():
        raise ValueError(
            f"{what} has float labels such as {np.abs(numbers).max():.0f}, too large to tell "
            "apart. Read the column as text or with dtype='Int64'."
        )
    return labels.astype(np.int64) if has_missing and not (numbers % 1).any() else labels
