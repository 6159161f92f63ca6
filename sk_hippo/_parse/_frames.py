"""Take pandas columns out of any data frame, by names that may be typed a little differently."""

from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd

from sk_hippo._parse._values import MISSING_TEXT
from sk_hippo._ragged import find_label
from sk_hippo._runtime import preview


def is_foreign(data: Any) -> bool:
    """Say whether `data` is a table or column of polars, Arrow or the like."""
    if isinstance(data, np.ndarray | list | tuple | pd.DataFrame | pd.Series):
        return False
    wrapped = nw.from_native(data, pass_through=True, allow_series=True)
    return isinstance(wrapped, nw.DataFrame | nw.LazyFrame | nw.Series)


def to_pandas(data: Any) -> Any:
    """Convert a foreign table or column, without needing pyarrow."""
    wrapped: Any = nw.from_native(data, allow_series=True)
    if isinstance(wrapped, nw.LazyFrame):
        raise TypeError(
            f"Got a lazy {type(data).__name__}. Call collect() or compute() on it first, or give a "
            "Dask table to sk_hippo.distributed.transform."
        )
    if isinstance(wrapped, nw.Series):
        return _foreign_column(wrapped).rename(wrapped.name or None)
    columns = {name: _foreign_column(wrapped[name]) for name in wrapped.columns}
    return pd.DataFrame(columns, copy=False)


def _foreign_column(column: Any) -> pd.Series:
    dtype = column.dtype
    if dtype in (nw.String, nw.Categorical, nw.Enum):
        text = column.cast(nw.String)
        labels = dtype.categories if dtype == nw.Enum else text.drop_nulls().unique().sort()
        labels = list(labels) if dtype == nw.Enum else labels.to_list()
        if not labels:
            return pd.Series([None] * len(column), dtype=object)
        codes = text.replace_strict(labels, list(range(len(labels))), return_dtype=nw.Int32)
        categorical = pd.Categorical.from_codes(codes.fill_null(-1).to_numpy(), labels)
        return pd.Series(categorical)
    if dtype == nw.Datetime and dtype.time_zone:
        utc = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy()
        return pd.Series(utc).dt.tz_localize("UTC").dt.tz_convert(dtype.time_zone)
    if dtype.is_integer() and column.null_count():  # As floats, large integers would be rounded.
        filled, missing = column.fill_null(0).to_numpy(), column.is_null().to_numpy()
        return pd.Series(pd.arrays.IntegerArray(filled, missing))
    array = column.to_numpy()
    return pd.Series(list(array) if array.ndim > 1 else array, copy=False)


class Table:
    """A pandas, polars or Arrow table. Index levels count as columns, after the real ones."""

    def __init__(self, frame: Any) -> None:
        self._frame: Any = frame
        self.levels: list[Any] = []
        if is_foreign(frame):
            self._frame = nw.from_native(frame, allow_series=True)
            if not isinstance(self._frame, nw.DataFrame):
                self._frame = pd.DataFrame(to_pandas(frame))
        elif isinstance(frame, pd.DataFrame | pd.Series):
            unnamed = frame.ndim == 1 and frame.name is None
            self._frame = frame.to_frame("value") if unnamed else pd.DataFrame(frame)
            self.levels = list(frame.index.names)
        else:
            raise TypeError(
                f"Expected a pandas or polars DataFrame; got {type(frame).__name__}. Wrap it in "
                "one, or use SeriesCollection.from_arrays."
            )
        self.names = list(self._frame.columns)

    def __len__(self) -> int:
        return len(self._frame)

    def locate(self, name: Any, role: str) -> int:
        """Return the position of the column that the argument `role` names."""
        if not pd.api.types.is_hashable(name) or name is None:
            raise ValueError(f"{role} must be the name of one column; got {name!r:.80}.")
        found = find_label(name, self.names)
        found = found or [len(self.names) + i for i in find_label(name, self.levels)]
        if len(found) == 1:
            return found[0]
        if found:
            raise ValueError(f"{role}={name!r} matches {len(found)} columns. Rename or drop one.")
        names = self.names + [level for level in self.levels if level is not None]
        remedy = "Name one of them. If the file has a title above its header, skip that line."
        if len(self.names) == 1 and any(mark in str(self.names[0]) for mark in ";\t|,"):
            remedy = "The file seems to have another separator: pass it to read_csv."
        raise ValueError(f"{role}={name!r} is not among the columns {preview(names, 20)}. {remedy}")

    def column(self, position: int) -> pd.Series:
        """Return a column that `locate` found."""
        if isinstance(self._frame, nw.DataFrame):
            return _foreign_column(self._frame[self.names[position]])
        if position < len(self.names):
            return self._frame.iloc[:, position]
        return pd.Series(self._frame.index.get_level_values(position - len(self.names)))


def read_labels(column: pd.Series, what: str) -> tuple[np.ndarray, pd.Index]:
    """Return codes (−1 where missing) and the labels that occur, in the order of ``groupby``."""
    try:
        codes, labels = pd.factorize(column, sort=True)
    except (TypeError, NotImplementedError) as error:
        raise ValueError(
            f"{what} holds labels that cannot be sorted, such as {column.iloc[0]!r}. Convert them "
            "to strings or numbers."
        ) from error
    if isinstance(labels, pd.CategoricalIndex):
        labels = labels.astype(labels.categories.dtype)
    if labels.dtype.kind == "f":
        return codes, _float_labels(labels, (codes < 0).any(), what)
    if labels.dtype.kind not in "OU":
        return codes, labels
    bare = pd.Index([x.strip() if isinstance(x, str) else x for x in labels], dtype=object)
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
    return codes, labels


def _float_labels(labels: pd.Index, has_missing: bool, what: str) -> pd.Index:
    """Undo what one empty row does to a column of integers."""
    numbers = labels.to_numpy(dtype=np.float64)
    if (np.abs(numbers) > 2**53).any():
        raise ValueError(
            f"{what} has float labels such as {np.abs(numbers).max():.0f}, too large to tell "
            "apart. Read the column as text or with dtype='Int64'."
        )
    return labels.astype(np.int64) if has_missing and not (numbers % 1).any() else labels


def is_blank(column: pd.Series) -> bool:
    """Say whether a column holds nothing at all."""
    return all(str(item).strip().lower() in MISSING_TEXT for item in column.dropna().unique())
