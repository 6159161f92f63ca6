"""A pandas column of series. It holds positions in collections, and no object per series."""

import zlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import (
    ExtensionArray,
    ExtensionDtype,
    no_default,
    register_extension_dtype,
    take,
)
from pandas.api.indexers import check_array_indexer

from sk_hippo._parse import is_missing
from sk_hippo._ragged import (
    ColumnHolder,
    Picks,
    View,
    from_state,
    offsets_of,
    own_ids,
    picks_of,
    same_readings,
    to_state,
)
from sk_hippo._runtime import FORMAT_VERSION, check_format, publish
from sk_hippo._series._collection import SeriesCollection


class SeriesCell(SeriesCollection):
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

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, SeriesCollection):
            return NotImplemented
        one, two = self._readings.whole(), other._readings.whole()
        ids = [None if (own := own_ids(x)) is None else own.tolist() for x in (one, two)]
        return ids[0] == ids[1] and one.channels == two.channels and same_readings(one, two)

    def __hash__(self) -> int:
        values = self._readings.whole().values.astype(np.float64) + 0.0  # Without −0.0.
        return zlib.crc32(values.tobytes())

    def __repr__(self) -> str:
        count = self._readings.sizes().sum()
        return f"<series: {count:,} reading{'s' * int(count != 1)}>"


@register_extension_dtype
class SeriesDtype(ExtensionDtype):
    """The type of a column of series."""

    name = "series"
    type = SeriesCell
    na_value = np.nan

    @classmethod
    def construct_array_type(cls) -> Any:
        """Return the class of the column."""
        return SeriesArray

    def __repr__(self) -> str:
        return self.name


class SeriesArray(ColumnHolder, ExtensionArray):
    """Series by their position in `sources`, counted through; −1 is a missing one.

    Views share the list of sources, which therefore only ever grows.
    """

    dtype = SeriesDtype()
    _readonly = False

    def __init__(self, sources: list[View], codes: np.ndarray) -> None:
        self._sources, self._codes = sources, codes

    @classmethod
    def _from_sequence(
        cls, scalars: Any, *, dtype: Any = None, copy: bool = False
    ) -> "SeriesArray":
        scalars = scalars.array if isinstance(scalars, pd.Series | pd.Index) else scalars
        if not isinstance(scalars, SeriesArray | SeriesCollection):
            scalars = map(_checked, scalars)
        sources, codes = picks_of(scalars)
        return cls(list(sources), codes.copy())

    @classmethod
    def _from_factorized(cls, values: np.ndarray, original: "SeriesArray") -> "SeriesArray":
        return cls._from_sequence(values)

    @classmethod
    def _concat_same_type(cls, to_concat: Sequence["SeriesArray"]) -> "SeriesArray":
        joined = cls([], np.empty(0, np.int64))
        joined._codes = joined._adopt(to_concat)
        return joined

    def _adopt(self, arrays: Sequence["SeriesArray"]) -> np.ndarray:
        """Return the codes of other arrays' series here, after adding the sources that are new."""
        *starts, total = _bases(self._sources)
        bases = dict(zip(map(id, self._sources), starts, strict=True))
        parts = [np.empty(0, np.int64)]
        for array in arrays:
            for source in list(array._sources):
                if id(source) not in bases:
                    bases[id(source)], total = total, total + source.n_series
                    self._sources.append(source)
            own = _bases(array._sources)
            shifts = np.append([bases[id(source)] for source in array._sources] - own[:-1], 0)
            owners = own.searchsorted(array._codes, "right") - 1  # −1 takes the shift of 0.
            parts.append(array._codes + shifts[owners].astype(np.int64))
        return np.concatenate(parts)

    def __len__(self) -> int:
        return len(self._codes)

    def _cells(self, codes: np.ndarray) -> Iterator[Any]:
        bases = _bases(self._sources)
        for code, owner in zip(codes, bases.searchsorted(codes, "right") - 1, strict=True):
            yield np.nan if code < 0 else SeriesCell._at(self._sources[owner], code - bases[owner])

    def __iter__(self) -> Iterator[Any]:
        return self._cells(self._codes)

    def __getitem__(self, key: Any) -> Any:
        codes = self._codes[self._indexer(key)]
        if codes.ndim == 0:
            return next(self._cells(codes[None]))
        if codes.ndim > 1:
            raise IndexError("A column of series has one dimension. Index it by rows alone.")
        if not np.may_share_memory(codes, self._codes):
            return SeriesArray(list(self._sources), codes)
        view = SeriesArray(self._sources, codes)
        view._readonly = self._readonly
        return view

    def _indexer(self, key: Any) -> Any:
        return key if isinstance(key, tuple) else check_array_indexer(self, key)

    def __setitem__(self, key: Any, value: Any) -> None:
        if self._readonly:
            raise ValueError("Cannot modify read-only array")
        key = self._indexer(key)
        several = pd.api.types.is_list_like(value)
        one = not several or (isinstance(value, SeriesCollection) and len(value) == 1)
        if not one and self._codes[key].ndim == 0:
            raise ValueError("Cannot set one row of a column of series to several values.")
        codes = self._adopt([self._from_sequence([value] if one else value)])
        self._codes[key] = codes[0] if one else codes

    def __eq__(self, other: Any) -> Any:
        if isinstance(other, pd.Series | pd.Index | pd.DataFrame):
            return NotImplemented
        if not pd.api.types.is_list_like(other):
            other = [other] * len(self)
        if len(other) != len(self):
            raise ValueError(f"Lengths must match to compare: {len(self)} and {len(other)}.")
        same = np.zeros(len(self), dtype=bool)
        if isinstance(other, SeriesArray):  # The same position needs no look at the readings.
            same = (self.copy()._adopt([other]) == self._codes) & (self._codes >= 0)
        others = other if isinstance(other, SeriesArray) else list(other)
        for row in np.flatnonzero(~same & (self._codes >= 0)):
            same[row] = isinstance(others[row], SeriesCollection) and self[row] == others[row]
        return same

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        if copy is False:
            raise ValueError(
                "Unable to avoid copy while creating an array from a column of series."
            )
        if dtype is not None and np.dtype(dtype) != object:
            raise TypeError(
                "A column of series is no column of numbers. Give it to a HiPPOTransformer, as in "
                "a ColumnTransformer, to get some."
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
            "Arrow, Parquet and polars cannot hold a column of series. Pickle the DataFrame, or "
            "save SeriesCollection.from_arrays(column).to_long()."
        )

    @property
    def nbytes(self) -> int:
        """The bytes of the positions and of the readings, which other columns may share."""
        stores: list[Any] = [getattr(view, "source", view) for view in self._sources]
        arrays = [x for store in stores for x in (store.values, store.times, store.offsets)]
        return self._codes.nbytes + sum(x.nbytes for x in arrays if x is not None)

    def isna(self) -> np.ndarray:
        """Say which rows have no series, as after a join. An empty series is not missing."""
        return self._codes < 0

    def take(
        self, indices: Any, *, allow_fill: bool = False, fill_value: Any = None
    ) -> "SeriesArray":
        """Return the rows at some positions; with `allow_fill`, −1 gives `fill_value`."""
        result = SeriesArray(list(self._sources), self._codes)
        filler = result._adopt([self._from_sequence([fill_value])])[0] if allow_fill else None
        result._codes = take(self._codes, indices, allow_fill=allow_fill, fill_value=filler)
        return result

    def copy(self) -> "SeriesArray":
        """Return a column that can be changed apart. Readings never change, and stay shared."""
        return SeriesArray(list(self._sources), self._codes.copy())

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
        return {"format": FORMAT_VERSION, "sources": list(map(to_state, sources)), "codes": codes}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(state.get("format"), "column of series")
        try:
            picks = Picks(
                list(map(from_state, state["sources"])), np.array(state["codes"], np.int64)
            )
            if picks.codes.ndim != 1 or (picks.codes >= _bases(picks.sources)[-1]).any():
                raise ValueError("its rows do not match its series")
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise ValueError(
                f"This stored column of series is damaged ({error}). Build it again from the data."
            ) from error
        self._sources, self._codes = list(picks.sources), picks.codes


def _bases(sources: Sequence[View]) -> np.ndarray:
    return offsets_of([source.n_series for source in sources])


def _checked(cell: Any) -> SeriesCollection | None:
    if is_missing(cell):
        return None
    if not isinstance(cell, SeriesCollection) or len(cell) != 1:
        raise TypeError(
            f"A column of series holds collections of one series each; got {cell!r:.60}. Build one "
            "with SeriesCollection.from_arrays(...).to_frame()."
        )
    return cell


publish("sk_hippo", SeriesCell, SeriesDtype, SeriesArray, private=True)
