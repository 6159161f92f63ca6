"""Turn the tables and columns of polars and Arrow into pandas, keeping their types.

The way through NumPy would lose zones, the names of fields, large integers beside a null and the
order of categories. Neither library is imported: whoever holds one of its objects has done that.
"""

import sys
from itertools import pairwise
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd

from sk_hippo._parse._column_names import SAVED_INDEX, numbers_in
from sk_hippo._ragged import Holder, offsets_of
from sk_hippo._runtime import preview, warn

FEW_ROWS = 1000  # Python goes through so many before pandas or polars has got going.
_NATIVE = (np.ndarray, list, tuple, pd.DataFrame, pd.Series, pd.Index, str, float, int, Holder)


def is_from(data: Any, library: str, *classes: str) -> bool:
    """Say whether `data` is of one of a library's classes, without importing it."""
    module = sys.modules.get(library)
    return isinstance(data, tuple(getattr(module, name, ()) for name in classes))


def _is_arrow_column(data: Any) -> bool:
    return is_from(data, "pyarrow", "Array", "ChunkedArray")


def is_foreign(data: Any) -> bool:
    """Say whether `data` is a table or column of polars, Arrow or the like."""
    if data is None or isinstance(data, _NATIVE):
        return False
    if is_from(data, "pyarrow", "Array", "RecordBatch", "RecordBatchReader"):
        return True
    wrapped = nw.from_native(data, pass_through=True, allow_series=True)
    return isinstance(wrapped, nw.DataFrame | nw.LazyFrame | nw.Series)


def foreign_columns(data: Any) -> list[tuple[Any, Any]] | None:
    """Return the names and unconverted columns of a polars or Arrow table; None for all else."""
    if is_from(data, "polars", "DataFrame"):
        return [(column.name, column) for column in data.get_columns()]
    if is_from(data, "pyarrow", "Table", "RecordBatch"):
        return [*zip(data.schema.names, data.columns, strict=True), *_saved_ranges(data)]
    return None


def _noted_index(data: Any) -> list[Any]:
    return (getattr(data.schema, "pandas_metadata", None) or {}).get("index_columns", [])


def _saved_ranges(data: Any) -> list[tuple[Any, Any]]:
    """Return a named RangeIndex, which pyarrow keeps only as a note, if it still fits the rows."""
    notes = [note for note in _noted_index(data) if isinstance(note, dict) and note["name"]]
    ranges = [(x["name"], np.arange(x["start"], x["stop"], x["step"])) for x in notes]
    return [
        (name, sys.modules["pyarrow"].array(numbers))
        for name, numbers in ranges
        if len(numbers) == len(data) and name not in data.schema.names
    ]


def to_pandas(data: Any) -> Any:
    """Convert a foreign table or column. An index that pandas saved in it is the index again."""
    if is_from(data, "polars", "Series"):
        column = _from_polars(data)
        column.name = data.name or None
        return column
    if _is_arrow_column(data):
        return _from_arrow(data)
    if is_from(data, "pyarrow", "RecordBatchReader"):
        raise TypeError("Got a RecordBatchReader, which can be read only once. Call read_all().")
    columns = foreign_columns(data)
    if columns is None:
        wrapped: Any = nw.from_native(data, allow_series=True)
        if isinstance(wrapped, nw.LazyFrame):
            raise TypeError(
                f"Got a lazy {type(data).__name__}. Call collect() or compute() on it first, or "
                "give a Dask table to sk_hippo.distributed.transform."
            )
        return wrapped.to_pandas()
    frame = _table([(name, to_pandas(column)) for name, column in columns])
    saved = saved_index(data)
    if not saved:
        return frame
    return frame.set_index(saved).rename_axis(
        [None if SAVED_INDEX.match(str(x)) else x for x in saved]
    )


def float_arrays(cells: list[Any]) -> list[np.ndarray] | None:
    """Return polars Series of floats as arrays, without the way through pandas; else None."""
    pl = sys.modules.get("polars")
    if (
        pl is None
        or not cells
        or not all(type(x) is pl.Series and x.dtype.is_float() for x in cells)
    ):
        return None
    return [cell.to_numpy() for cell in cells]


def saved_index(data: Any) -> list[str]:
    """Return the columns of a polars or Arrow table that were the index of a pandas one."""
    if is_from(data, "polars", "DataFrame"):  # It keeps no notes.
        return list(filter(SAVED_INDEX.fullmatch, data.columns))
    names = [name for name, _ in foreign_columns(data) or []]
    noted = [x for x in _noted_index(data) if isinstance(x, str)] + names[data.shape[1] :]
    return [name for name in names if name in noted or SAVED_INDEX.fullmatch(str(name))]


def _table(columns: list[tuple[Any, pd.Series]]) -> pd.DataFrame:
    frame = pd.DataFrame(dict(enumerate(column for _, column in columns)), copy=False)
    frame.columns = [name for name, _ in columns]  # They may repeat.
    return frame


def plain_column(column: pd.Series) -> pd.Series:
    """Return a sparse, Arrow-backed or byte-swapped pandas column in an ordinary type."""
    dtype = column.dtype
    if isinstance(dtype, np.dtype):  # pandas cannot hash or take the other byte order.
        return column if dtype.isnative else column.astype(dtype.newbyteorder("="))
    if isinstance(dtype, pd.SparseDtype):
        dense = np.asarray(column.array, dtype.subtype if dtype.kind == "f" else None)
        return pd.Series(dense, column.index, name=column.name, copy=False)
    if isinstance(dtype, pd.ArrowDtype) and dtype.kind != "U":
        converted = _from_arrow(column.array.__arrow_array__())
        return converted.set_axis(column.index).rename(column.name)
    return column


def in_native_order(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a table without byte-swapped columns, such as FITS files and netCDF give."""
    swapped = [i for i, x in enumerate(frame.dtypes) if isinstance(x, np.dtype) and not x.isnative]
    frame = frame.copy(deep=False) if swapped else frame
    for i in swapped:
        frame.isetitem(i, plain_column(frame.iloc[:, i]))
    return frame


def _objects(items: list[Any]) -> pd.Series:
    return pd.Series(np.fromiter(items, object, len(items)), dtype=object, copy=False)


def _split(flat: pd.Series | pd.DataFrame, lengths: np.ndarray, missing: np.ndarray) -> pd.Series:
    """Return a column of lists, from all their items and their lengths."""
    edges = pairwise(offsets_of(lengths).tolist())
    cells: list[Any]
    if flat.ndim == 2:
        cells = [flat.iloc[a:b].reset_index(drop=True) for a, b in edges]
    elif flat.dtype == object:
        items = flat.tolist()
        cells = [items[a:b] for a, b in edges]
    else:
        array = flat.to_numpy() if isinstance(flat.dtype, np.dtype) else flat.array
        cells = [array[a:b] for a, b in edges]
    return _objects([None if gone else cell for cell, gone in zip(cells, missing, strict=True)])


def _records(fields: list[tuple[str, pd.Series]], missing: np.ndarray) -> pd.Series:
    """Return a column of structs, each as a dict or, if its fields are numbers, as their series."""
    names = [name for name, _ in fields]
    if fields and all(column.dtype.kind in "biuf" for _, column in fields):
        numbers = numbers_in(pd.Index(names))
        if numbers is None or (np.diff(numbers) <= 0).any():
            warn(
                f"The fields {preview(names, 5)} of a struct are read as the steps of a series, in "
                "this order. Unnest the column if they are not, or make it a list if they are."
            )
        table = _table(fields)
        single = all(dtype == np.float32 for dtype in table.dtypes)
        return _objects(list(table.to_numpy(np.float32 if single else float, na_value=np.nan)))
    rows = zip(*(column.tolist() for _, column in fields), missing, strict=True)
    return _objects([None if row[-1] else dict(zip(names, row, strict=False)) for row in rows])


def code_texts(items: list[Any]) -> tuple[np.ndarray, list[str]]:
    """Return each text's rank among the distinct ones, or −1 for None, and those in order."""
    texts = sorted(set(items) - {None})
    ranks: dict[Any, int] = {None: -1} | {text: rank for rank, text in enumerate(texts)}
    return np.fromiter(map(ranks.__getitem__, items), np.int64, len(items)), texts


def _from_polars(column: Any) -> pd.Series:
    pl, dtype = sys.modules["polars"], column.dtype
    if dtype == pl.Enum:
        return pd.Series(pd.Categorical.from_codes(_codes(column), dtype.categories.to_list()))
    if dtype in (pl.String, pl.Categorical) and len(column) <= FEW_ROWS:
        codes, labels = code_texts(column.to_list())
        return pd.Series(pd.Categorical.from_codes(codes, labels, validate=False), copy=False)
    if dtype in (pl.String, pl.Categorical):  # Their codes have no order, and may have gaps.
        column = column.cast(pl.Categorical) if dtype == pl.String else column
        distinct = column.unique().drop_nulls()
        texts, own = distinct.cast(pl.String), _codes(distinct)
        ranks = np.full(own.max(initial=0) + 2, -1, np.int32)
        ranks[own[texts.arg_sort().to_numpy()]] = np.arange(len(own))
        return pd.Series(pd.Categorical.from_codes(ranks[_codes(column)], texts.sort().to_list()))
    if dtype == pl.Datetime and dtype.time_zone:
        utc = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy()
        return pd.Series(utc).dt.tz_localize("UTC").dt.tz_convert(dtype.time_zone)
    if dtype.is_integer() and "128" in str(dtype):  # NumPy has no such type.
        narrow = column.cast(pl.Int64, strict=False)
        if narrow.null_count() > column.null_count():
            return _objects(column.to_list())
        column = narrow
    if dtype.is_integer() and column.null_count():
        filled, missing = column.fill_null(0).to_numpy(), column.is_null().to_numpy()
        return pd.Series(pd.arrays.IntegerArray(filled, missing))
    if dtype == pl.Struct:
        return _records(_polars_fields(column), column.is_null().to_numpy())
    if dtype in (pl.List, pl.Array):
        lists = column.arr.to_list() if dtype == pl.Array else column
        lengths = lists.list.len().fill_null(0)
        flat = lists.filter(lengths > 0).explode() if lengths.sum() else pl.Series(dtype=pl.Float64)
        items = _table(_polars_fields(flat)) if flat.dtype == pl.Struct else _from_polars(flat)
        return _split(items, lengths.to_numpy(), column.is_null().to_numpy())
    return pd.Series(column.to_numpy(), copy=False)


def _codes(column: Any) -> np.ndarray:
    return column.to_physical().cast(sys.modules["polars"].Int64).fill_null(-1).to_numpy()


def _polars_fields(column: Any) -> list[tuple[str, pd.Series]]:
    return [(field.name, _from_polars(field)) for field in column.struct.unnest().get_columns()]


def _from_arrow(column: Any) -> pd.Series:
    pa, kind = sys.modules["pyarrow"], column.type
    types = pa.types
    if isinstance(column, pa.Array):
        column = pa.chunked_array([column])
    if types.is_run_end_encoded(kind):
        chunks = [_decoded(chunk) for chunk in column.chunks]
        return _from_arrow(pa.chunked_array(chunks, kind.value_type))
    if types.is_dictionary(kind):
        return _from_dictionary(column.unify_dictionaries().combine_chunks())
    if types.is_integer(kind) and column.null_count:
        filled, missing = column.fill_null(0).to_numpy(), column.is_null().to_numpy()
        return pd.Series(pd.arrays.IntegerArray(filled, missing))
    if types.is_struct(kind):
        return _records(_arrow_fields(column), column.is_null().to_numpy())
    if getattr(kind, "extension_name", None) == "arrow.fixed_shape_tensor":
        return _objects([cell for chunk in column.chunks for cell in chunk.to_numpy_ndarray()])
    if hasattr(kind, "value_field"):  # Any of the five kinds of list.
        lists = column.combine_chunks()
        flat, missing = lists.flatten(), column.is_null().to_numpy()
        if types.is_fixed_size_list(kind):
            lengths = np.where(missing, 0, kind.list_size)
        else:
            lengths = lists.value_lengths().fill_null(0).to_numpy()
        items = _table(_arrow_fields(flat)) if types.is_struct(flat.type) else _from_arrow(flat)
        return _split(items, lengths, missing)
    return column.to_pandas(date_as_object=False).rename(None)


def _decoded(runs: Any) -> Any:
    rows = np.arange(runs.offset, runs.offset + len(runs))
    return runs.values.take(runs.run_ends.to_numpy().searchsorted(rows, "right"))


def _arrow_fields(column: Any) -> list[tuple[str, pd.Series]]:
    pairs = zip(column.type, column.flatten(), strict=True)
    return [(field.name, _from_arrow(values)) for field, values in pairs]


def _from_dictionary(column: Any) -> pd.Series:
    """Return categories in the dictionary's order if that has a meaning, and otherwise sorted."""
    places, labels = pd.factorize(_from_arrow(column.dictionary), sort=not column.type.ordered)
    codes = np.append(places, -1)[column.indices.cast("int64").fill_null(-1).to_numpy()]
    return pd.Series(pd.Categorical.from_codes(codes, labels))
