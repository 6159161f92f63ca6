"""Read measured values as floats, with NaN for what was not observed."""

import re
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from sk_hippo._parse._polars_arrow import is_foreign, plain_column, to_pandas

MISSING_TEXT = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none"})
PLAIN_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf(inity)?)", re.I | re.ASCII)
_WITH_SEPARATORS = re.compile(r"[+-]?[\d.,'\s]*\d[\d.,'\s]*(e[+-]?\d+)?", re.I)
# Full-width forms and the real minus sign. NFKC would also make 102 of 10².
_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x2212: ord("-")}
_TRUTH = {"true": 1.0, "false": 0.0}


def is_missing(item: Any) -> bool:
    """Say whether `item` is one of the scalars that mean "not observed"."""
    return item is np.ma.masked or (types.is_scalar(item) and pd.isna(item))


def narrowed(text: str) -> str:
    """Return a number or a date without spaces around it, in ASCII where that is the same."""
    return (text if text.isascii() else text.translate(_NARROW)).strip()


def float_type(dtype: Any) -> type[np.floating]:
    """Return float32 for float32 and float64 for everything else."""
    dtype = dtype.subtype if isinstance(dtype, pd.SparseDtype) else dtype
    dtype = getattr(dtype, "numpy_dtype", dtype)
    single = getattr(dtype, "kind", None) == "f" and dtype.itemsize == 4
    return np.float32 if single else np.float64


def separator_remedy(text: str) -> str | None:
    """Return the remedy for a number that is written with a decimal comma or grouped digits."""
    if not _WITH_SEPARATORS.fullmatch(text):
        return None
    return (
        "If it has a decimal comma or grouped digits, say so when reading the file: decimal=',' or "
        "thousands= in pandas.read_csv, decimal_comma=True in polars.read_csv."
    )


def read_values(data: Any, what: str) -> np.ndarray:
    """Return numbers of any shape as native float32 or float64, copying only where needed."""
    if is_foreign(data):
        data = to_pandas(data)
    if isinstance(data, pd.api.extensions.ExtensionArray | pd.Index):
        data = pd.Series(data, copy=False)
    if isinstance(data, pd.DataFrame | pd.Series):
        data = _plain_columns(data)
        dtypes = set(data.dtypes) if data.ndim == 2 else {data.dtype}
        if all(getattr(dtype, "kind", "O") in "biuf" for dtype in dtypes):
            single = {float_type(dtype) for dtype in dtypes} == {np.float32}
            dtype = np.float32 if single else np.float64
            if all(isinstance(dtype, np.dtype) for dtype in dtypes):
                return data.to_numpy(dtype=dtype)
            return data.to_numpy(dtype=dtype, na_value=np.nan)
        data = data.astype(object)
    if isinstance(data, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(data), np.nan, read_values(data.filled(0), what))
    try:
        array = np.asarray(data)
    except ValueError as error:
        raise ValueError(
            f"{what} has rows of unequal length. Give every time the same number of channels, with "
            "NaN where one was not observed."
        ) from error
    if array.dtype.kind in "biuf":
        with np.errstate(over="ignore"):
            return array.astype(float_type(array.dtype), copy=False)
    if array.dtype.kind == "c":
        raise ValueError(
            f"Complex data not supported: {what} is complex. Make the real and imaginary parts two "
            "channels."
        )
    if array.dtype.kind in "mM":
        raise ValueError(
            f"{what} holds dates or durations, not measured values. Pass them as the times of "
            "SeriesCollection.from_arrays or from_long."
        )
    items = np.asarray(data, dtype=object)  # Keeps the numbers in a list that also has text.
    return np.array([_number(item, what) for item in items.flat]).reshape(items.shape)


def _plain_columns(data: Any) -> Any:
    if data.ndim == 1:
        return plain_column(data)
    if not any(isinstance(dtype, pd.SparseDtype | pd.ArrowDtype) for dtype in set(data.dtypes)):
        return data
    return pd.DataFrame({i: plain_column(x).array for i, (_, x) in enumerate(data.items())})


def _number(item: Any, what: str) -> float:
    if is_missing(item):
        return np.nan
    if isinstance(item, Real | Decimal | np.bool_) and not isinstance(item, np.timedelta64):
        try:
            return float(item)
        except OverflowError:
            return np.inf
    if isinstance(item, str | bytes):
        raise ValueError(
            f"{what} has the text {item!r} among its values. Convert it to a number, or replace "
            "it with NaN to treat it as not observed. For categories, use EventCollection."
        )
    raise TypeError(
        f"{what} has the {type(item).__name__} {item!r:.60} among its values. As for float(), the "
        "argument must be a string or a real number, and here a number. Replace it with one, or "
        "with NaN to treat it as not observed."
    )


def read_value_column(column: pd.Series, what: str) -> np.ndarray:
    """Like `read_values` for a table's column, where numbers may be written as text."""
    if getattr(column.dtype, "kind", "O") in "biufc":
        return read_values(column, what)
    if isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.categories.dtype.kind == "f":
        return np.asarray(column, float_type(column.dtype.categories.dtype))
    try:
        codes, distinct = pd.factorize(column)
    except (TypeError, NotImplementedError) as error:
        raise ValueError(
            f"{what} holds lists or arrays. Explode it to one reading per row, or pass the table "
            "to the estimator as it is if each row is a series."
        ) from error
    numbers = [_cell_number(item, what) for item in distinct]
    return np.array([*numbers, np.nan])[codes]


def _cell_number(item: Any, what: str) -> float:
    if isinstance(item, Real | Decimal | np.bool_):
        return _number(item, what)
    remedy = None
    if isinstance(item, str):
        text = narrowed(item).lower()
        if text in MISSING_TEXT:
            return np.nan
        if text in _TRUTH:
            return _TRUTH[text]
        if PLAIN_NUMBER.fullmatch(text):
            return float(text)
        remedy = separator_remedy(text)
    remedy = remedy or (
        "Convert it, replace it with NaN to treat it as not observed, or leave the column out. If "
        "it is the kind of an event, use EventCollection.from_long."
    )
    raise ValueError(f"{what} has the value {item!r}, which is text or no plain number. {remedy}")
