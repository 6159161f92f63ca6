"""The pandas column of a collection. It holds positions in views, and no object per series."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from pandas.api.extensions import (
    ExtensionArray,
    ExtensionDtype,
    no_default,
    take,
)
from pandas.api.indexers import check_array_indexer

from sk_hippo._collections._base import Collection
from sk_hippo._parse import is_missing
from sk_hippo._ragged import (
    Cases,
    ColumnHolder,
    Picks,
    offsets_of,
    picks_of,
)
from sk_hippo._runtime import FORMAT_VERSION, check_format


class Cell(Collection[Any]):
    """One series of a column: a collection that pandas and NumPy take for a scalar."""

    ndim = 0

    @property
    def __iter__(self) -> Any:
        # pandas 2 compares whatever has this item by item, and a series' item is a series again.
        raise AttributeError("__iter__")

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        boxed = super().__array__(dtype).reshape(())
        boxed[()] = self
        return boxed


class CellDtype(ExtensionDtype):
    """The type of a column. A subclass has a `name`, and its class of cells as `type`."""

    na_value = np.nan

    def __repr__(self) -> str:
        return self.name


class Column(ColumnHolder, ExtensionArray):
    """Series by their position in `sources`, counted through; −1 is a missing one.

    Each row points to its own source, so work on a few rows costs nothing for the others.
    """

    dtype: Any
    _collection: ClassVar[type[Collection[Any]]]
    _as_table: ClassVar[str]  # For messages: the code that gives a long table.
    _readonly = False

    def __init__(self, sources: Sequence[Any], codes: np.ndarray) -> None:
        bases = _bases(sources)
        owners = bases.searchsorted(codes, "right") - 1
        self._views = np.fromiter([*sources, None], object, len(bases))[owners]
        self._places = np.where(codes < 0, -1, codes - bases[owners])

    @classmethod
    def _of(cls, views: np.ndarray, places: np.ndarray) -> Self:
        column = cls.__new__(cls)
        column._views, column._places = views, places
        return column

    @classmethod
    def _from_sequence(cls, scalars: Any, *, dtype: Any = None, copy: bool = False) -> Self:
        scalars = scalars.array if isinstance(scalars, pd.Series | pd.Index) else scalars
        if not isinstance(scalars, cls | cls._collection):
            scalars = map(cls._checked, scalars)
        return cls(*picks_of(scalars))

    @classmethod
    def _checked(cls, cell: Any) -> Collection[Any] | None:
        if is_missing(cell):
            return None
        if not isinstance(cell, cls._collection) or len(cell) != 1:
            raise TypeError(
                f"A column of {cls.dtype} holds collections of one series each; got {cell!r:.60}. "
                f"Build one with {cls._collection._name}.to_frame()."
            )
        return cell

    @classmethod
    def _from_factorized(cls, values: np.ndarray, original: Self) -> Self:
        return cls._from_sequence(values)

    @classmethod
    def _concat_same_type(cls, to_concat: Sequence[Self]) -> Self:
        views = np.concatenate([column._views for column in to_concat])
        return cls._of(views, np.concatenate([column._places for column in to_concat]))

    def __len__(self) -> int:
        return len(self._places)

    def _cell(self, view: Any, place: int) -> Any:
        return np.nan if place < 0 else self.dtype.type._at(view, place)

    def __iter__(self) -> Iterator[Any]:
        return map(self._cell, self._views, self._places)

    def __getitem__(self, key: Any) -> Any:
        key = self._indexer(key)
        places, views = self._places[key], self._views[key]
        if places.ndim == 0:
            return self._cell(np.asarray(views).item(), int(places))
        if places.ndim > 1:
            raise IndexError(f"A column of {self.dtype} has one dimension. Index it by rows alone.")
        column = self._of(views, places)
        column._readonly = self._readonly and np.may_share_memory(places, self._places)
        return column

    def _indexer(self, key: Any) -> Any:
        return key if isinstance(key, tuple) else check_array_indexer(self, key)

    def __setitem__(self, key: Any, value: Any) -> None:
        if self._readonly:
            raise ValueError("Cannot modify read-only array")
        key = self._indexer(key)
        several = pd.api.types.is_list_like(value)
        one = not several or (isinstance(value, self._collection) and len(value) == 1)
        if not one and self._places[key].ndim == 0:
            raise ValueError(f"Cannot set one row of a column of {self.dtype} to several values.")
        given, rows = self._from_sequence([value] if one else value), 0 if one else slice(None)
        self._places[key], self._views[key] = given._places[rows], given._views[rows]

    def __eq__(self, other: Any) -> Any:
        if isinstance(other, pd.Series | pd.Index | pd.DataFrame):
            return NotImplemented
        if not pd.api.types.is_list_like(other):
            other = [other] * len(self)
        if len(other) != len(self):
            raise ValueError(f"Lengths must match to compare: {len(self)} and {len(other)}.")
        same = np.zeros(len(self), dtype=bool)
        if isinstance(other, type(self)):  # The same position needs no look at the readings.
            own, given = picks_of(self._concat_same_type([self, other])).codes.reshape(2, -1)
            same = (own == given) & (own >= 0)
        others = other if isinstance(other, type(self)) else list(other)
        for row in np.flatnonzero(~same & ~self.isna()):
            same[row] = isinstance(others[row], self._collection) and self[row] == others[row]
        return same

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        if copy is False:
            raise ValueError(
                f"Unable to avoid copy while creating an array from a column of {self.dtype}."
            )
        if dtype is not None and np.dtype(dtype) != object:
            raise TypeError(
                f"A column of {self.dtype} is no column of numbers. Give it to "
                f"{self._collection._transformer}, as in a ColumnTransformer, to get some."
            )
        return np.fromiter(self, dtype=object, count=len(self))

    def astype(self, dtype: Any, copy: bool = True) -> Any:
        """Return the column as objects or as text."""
        dtype = pd.api.types.pandas_dtype(dtype)
        if isinstance(dtype, np.dtype) and dtype.kind in "US":  # NumPy would look into the cells.
            return np.array([str(cell) for cell in self], dtype=dtype)
        return super().astype(dtype, copy=copy)

    def to_numpy(self, dtype: Any = None, copy: bool = False, na_value: Any = no_default) -> Any:
        """Return one new object per series."""
        cells = np.asarray(self, dtype)
        if na_value is not no_default:
            cells[self.isna()] = na_value
        return cells

    def __arrow_array__(self, type: Any = None) -> Any:
        raise TypeError(
            f"Arrow, Parquet and polars cannot hold a column of {self.dtype}. Pickle the "
            f"DataFrame, or save {self._as_table}."
        )

    @property
    def nbytes(self) -> int:
        """The bytes of the positions and of the data, which other columns may share."""
        stores = [vars(getattr(view, "source", view)) for view in picks_of(self).sources]
        arrays = [x for store in stores for x in store.values() if isinstance(x, np.ndarray)]
        return self._views.nbytes + self._places.nbytes + sum(x.nbytes for x in arrays)

    def isna(self) -> np.ndarray:
        """Say which rows have no series, as after a join. An empty series is not missing."""
        return self._places < 0

    def take(self, indices: Any, *, allow_fill: bool = False, fill_value: Any = None) -> Self:
        """Return the rows at some positions; with `allow_fill`, −1 gives `fill_value`."""
        filler = self._from_sequence([fill_value if allow_fill else None])
        places = take(self._places, indices, allow_fill=allow_fill, fill_value=filler._places[0])
        views = take(self._views, indices, allow_fill=allow_fill, fill_value=filler._views[0])
        return self._of(views, places)

    def copy(self) -> Self:
        """Return a column that can be changed apart. The data never changes, and stays shared."""
        return self._of(self._views.copy(), self._places.copy())

    def value_counts(self, dropna: bool = True) -> pd.Series:
        """Return how often each distinct series occurs."""
        codes, distinct = self.factorize(use_na_sentinel=dropna)
        return pd.Series(np.bincount(codes[codes >= 0]), pd.Index(distinct), name="count")

    def _hash_pandas_object(self, *, encoding: str, hash_key: str, categorize: bool) -> np.ndarray:
        hashes = np.array([hash(cell) if cell is not np.nan else 0 for cell in self], np.uint64)
        return pd.util.hash_array(hashes, encoding, hash_key, categorize)

    def _formatter(self, boxed: bool = False) -> Callable[[Any], str]:
        return repr

    def __getstate__(self) -> dict[str, Any]:
        sources, codes = picks_of(self).compacted()
        states = list(map(self._collection._to_state, sources))
        return {"format": FORMAT_VERSION, "sources": states, "codes": codes}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(state.get("format"), f"column of {self.dtype}")
        try:
            picks = Picks(
                list(map(self._collection._from_state, state["sources"])),
                np.array(state["codes"], np.int64),
            )
            if picks.codes.ndim != 1 or (picks.codes >= _bases(picks.sources)[-1]).any():
                raise ValueError("its rows do not match its series")
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise ValueError(
                f"This stored column of {self.dtype} is damaged ({error}). Build it again from "
                "the data."
            ) from error
        Column.__init__(self, *picks)


def _bases(sources: Sequence[Cases]) -> np.ndarray:
    return offsets_of([source.n_series for source in sources])
