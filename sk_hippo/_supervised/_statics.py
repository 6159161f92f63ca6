"""The plain columns beside the series, as numbers."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype
from pandas.errors import OutOfBoundsDatetime

from sk_hippo._ragged import folded, plain_array
from sk_hippo._runtime import plain, preview, warn

_MOST_CATEGORIES = 64  # The commonest get a column each; the others count as unseen.
_FEWEST_MEASURED = 16  # Text with so many different whole numbers measures something.
_NUMBERS = {"integer", "floating", "mixed-integer-float", "boolean", "decimal"}
_KINDS = {
    "empty": {"empty"},
    "numbers": _NUMBERS,
    "dates": {"datetime64", "datetime", "date"},
    "durations": {"timedelta64", "timedelta"},
}


def _kind(column: pd.Series) -> str:
    """Say what the cells that are not missing are."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
        numbers = column.to_numpy()
        return "numbers" if (numbers == numbers).any() else "empty"
    cells = column.dropna()
    inferred = infer_dtype(cells) if len(cells) else "empty"
    if inferred.startswith("mixed") and all(isinstance(x, Real | Decimal) for x in cells):
        return "numbers"
    return next((kind for kind, known in _KINDS.items() if inferred in known), "categories")


def _parsed(cells: pd.Series) -> np.ndarray:
    """Return the number that each cell is or spells, or else NaN."""
    text = cells.astype(object).where(cells.notna(), "").map(str).str.strip()
    return pd.to_numeric(text, errors="coerce").to_numpy(float, na_value=np.nan)


def _spells_numbers(column: pd.Series) -> bool:
    """Say whether text is measurements with the odd word among them, and no codes such as "007"."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return False
    distinct = pd.Series(column.dropna().map(str).unique(), dtype=object)
    numbers = _parsed(distinct)
    found = np.isfinite(numbers)
    if found.sum() < 0.75 * len(found) or distinct[found].str.match(r"\s*0\d").any():
        return False
    return bool(found.sum() >= _FEWEST_MEASURED or (numbers[found] % 1).any())


def _numbers(column: pd.Series, kind: str) -> np.ndarray:
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object)
    found = _kind(column)
    if found == "empty":
        return np.full(len(column), np.nan)
    if found == "categories" and kind in ("numbers", "text of numbers"):
        numbers = _parsed(column)
        words = column[np.isnan(numbers) & column.notna().to_numpy()]
        if kind == "numbers" and len(words):
            raise _changed(words, kind)
        if 2 * len(words) > column.count() and words.nunique() >= _FEWEST_MEASURED:
            warn(
                f"The static column {column.name!r} spelled numbers at fit, but now mostly has "
                f"text such as {preview(words, 3)}, which counts as not known. Write it as then."
            )
    elif found != kind.removeprefix("text of "):
        raise _changed(column, kind)
    else:
        if kind == "dates":
            column = pd.to_datetime(column, utc=True) - pd.Timestamp(0, tz="UTC").as_unit("s")
        if found != "numbers":
            column = pd.to_timedelta(column).dt.total_seconds()
        if isinstance(column.dtype, np.dtype) and column.dtype.kind != "O":
            numbers = column.to_numpy().astype(float)
        else:
            numbers = column.to_numpy(float, na_value=np.nan)
    if np.isinf(numbers).any():
        raise ValueError(
            f"Series {plain(column.index[np.isinf(numbers).argmax()])!r}: the static column "
            f"{column.name!r} is infinite. Replace that with NaN to treat it as not observed."
        )
    return numbers


def _changed(column: pd.Series, kind: str) -> ValueError:
    return ValueError(
        f"The static column {column.name!r} held {kind} at fit, but now has values such as "
        f"{plain(column.dropna().iloc[0])!r}. Convert it as you did then."
    )


def _labels(column: pd.Series) -> tuple[np.ndarray, list[str]]:
    """Return codes, −1 where missing, and their labels as text, so that 1 and 1.0 are one."""
    codes, labels = pd.factorize(column)
    whole = [int(x) if isinstance(x, float) and x.is_integer() else x for x in labels.tolist()]
    return codes, [str(label) for label in whole]


def _gist(label: str) -> Any:
    """Return what stays of a label when a file is read in another way: "007", 7 and "7.0" agree."""
    try:
        return float(label)
    except ValueError:
        return {"true": 1.0, "false": 0.0}.get(folded(label), folded(label))


def _one_hot(column: pd.Series, known: list[str]) -> np.ndarray:
    codes, labels = _labels(column)
    place = {label: index for index, label in enumerate(known)}
    if any(label not in place for label in labels):
        gists = [_gist(label) for label in known]
        by_gist = {gist: index for index, gist in enumerate(gists) if gists.count(gist) == 1}
        place = {label: place.get(label, by_gist.get(_gist(label), -1)) for label in labels}
    hot = np.array([place[label] for label in labels])[:, None] == np.arange(len(known))
    if known and not hot.any() and (codes >= 0).sum() >= 20:
        warn(
            f"The static column {column.name!r} has none of the categories that fit saw, such as "
            f"{preview(known, 3)}; it has {preview(labels, 3)}. Spell them as you did then."
        )
    return np.vstack([hot, np.full(len(known), np.nan)])[codes]


def _common_categories(column: pd.Series) -> list[str]:
    codes, labels = _labels(column)
    counts = pd.Series(np.bincount(codes[codes >= 0], minlength=len(labels))).groupby(labels).sum()
    common = counts[counts > 1].sort_values(ascending=False, kind="stable")[:_MOST_CATEGORIES]
    if 2 * common.sum() < counts.sum() >= 10:
        warn(
            f"The static column {column.name!r} has {len(counts):,} different values in "
            f"{counts.sum():,} rows, such as {preview(labels, 3)}. Only the {_MOST_CATEGORIES} "
            "commonest that repeat count as categories, so most of it is not read. Convert it to "
            "numbers or dates, encode it, as with TargetEncoder, or drop it."
        )
    return common.index.tolist()


def _kind_at_fit(column: pd.Series) -> str:
    kind = _kind(column)
    if kind != "categories" or not _spells_numbers(column):
        return kind
    if len(words := column[np.isnan(_parsed(column))].dropna().unique()):
        warn(
            f"The static column {column.name!r} holds numbers, but also {preview(words, 3)}, which "
            "count as not known. Convert it with pd.to_numeric(errors='coerce') or, if it holds "
            "codes, with astype('category')."
        )
    return "text of numbers"


@contextmanager
def _naming(name: Any) -> Iterator[None]:
    """Say which column it is that pandas cannot hash or convert."""
    try:
        yield
    except (TypeError, NotImplementedError, OverflowError, OutOfBoundsDatetime) as error:
        raise ValueError(
            f"The static column {name!r} cannot be read ({error}). Convert it to numbers, dates or "
            "text, or drop it."
        ) from error


@dataclass(frozen=True)
class Statics:
    """How each column is read."""

    names: list[Any]
    kinds: list[str]
    categories: list[list[str]]  # Empty for the other kinds.

    @classmethod
    def fit(cls, frame: pd.DataFrame | None) -> "Statics":
        """Note the columns and their categories."""
        if frame is None:
            return cls([], [], [])
        if frame.columns.has_duplicates:
            raise ValueError(
                f"The static columns {preview(frame.columns)} repeat a name. Rename or drop one."
            )
        kinds, categories = [], []
        for name, column in frame.items():
            with _naming(name):
                kinds.append(kind := _kind_at_fit(column))
                categories.append(_common_categories(column) if kind == "categories" else [])
        return cls([plain(name) for name in frame.columns], kinds, categories)

    @property
    def owners(self) -> np.ndarray:
        """The column that each number comes from."""
        pairs = zip(self.kinds, self.categories, strict=True)
        widths = [len(labels) if kind in ("categories", "empty") else 1 for kind, labels in pairs]
        return np.arange(len(widths)).repeat(widths)

    def encode(
        self, frame: pd.DataFrame | dict[Any, pd.Series] | None, n_series: int
    ) -> np.ndarray:
        """Return a table with NaN where a value is missing. An unseen category is none of all."""
        given = [] if frame is None else list(frame)
        if len(given) != len(self.names) or set(given) != set(self.names):
            raise ValueError(
                f"X has the static columns {preview(given)}, but fit saw {preview(self.names)}. "
                "Pass a DataFrame with the same columns beside the series, with NaN for what is "
                "not known."
            )
        columns = [np.empty((n_series, 0))]
        for name, kind, known in zip(self.names, self.kinds, self.categories, strict=True):
            assert frame is not None
            with _naming(name):
                if kind == "categories":
                    columns.append(_one_hot(frame[name], known))
                elif kind != "empty":
                    columns.append(_numbers(frame[name], kind)[:, None])
        return np.hstack(columns)


def warn_if_target(frame: pd.DataFrame, y: Any) -> None:
    """Warn of a static column that equals a target, or that only renames its few values."""
    y = np.atleast_1d(y)
    for target in y.reshape(len(y), -1).T if y.size else ():
        codes, labels = pd.factorize(plain_array(target))
        for name, column in frame.items():
            own, values = pd.factorize(column)
            if len(labels) < 2 or not np.array_equal(own, codes):
                continue
            if list(values) == list(labels) or len(y) >= len(labels) + 20:
                warn(
                    f"The static column {name!r} equals y, so the model reads the answer from it "
                    f"and its scores mean nothing. Pass X.drop(columns={name!r})."
                )
