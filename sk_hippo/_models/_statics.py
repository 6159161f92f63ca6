"""The plain columns beside a column of series, as numbers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from sk_hippo._runtime import plain, preview, warn

_MOST_CATEGORIES = 64  # The commonest get a column each; the others count as unseen.
_NUMBERS = {"integer", "floating", "mixed-integer-float", "boolean", "decimal", "empty"}
_DATES = {"datetime64", "datetime", "date"}
_DURATIONS = {"timedelta64", "timedelta"}


def _kind(column: pd.Series) -> str:
    inferred = infer_dtype(column.dropna())
    kinds = {"numbers": _NUMBERS, "dates": _DATES, "durations": _DURATIONS}
    return next((kind for kind, known in kinds.items() if inferred in known), "categories")


def _numbers(column: pd.Series, kind: str) -> np.ndarray:
    if column.isna().all():
        return np.full(len(column), np.nan)
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object)
    if _kind(column) != kind:
        raise ValueError(
            f"The static column {column.name!r} held {kind} at fit, but now has values such as "
            f"{plain(column.dropna().iloc[0])!r}. Convert it as you did then."
        )
    if kind == "dates":
        column = pd.to_datetime(column, utc=True) - pd.Timestamp(0, tz="UTC").as_unit("s")
    if kind != "numbers":
        column = pd.to_timedelta(column).dt.total_seconds()
    numbers = column.to_numpy(float, na_value=np.nan)
    if np.isinf(numbers).any():
        raise ValueError(
            f"Series {plain(column.index[np.isinf(numbers).argmax()])!r}: the static column "
            f"{column.name!r} is infinite. Replace that with NaN to treat it as not observed."
        )
    return numbers


def _labels(column: pd.Series) -> tuple[np.ndarray, list[str]]:
    """Return codes, −1 where missing, and their labels as text, so that 1 and 1.0 are one."""
    codes, labels = pd.factorize(column)
    whole = [int(x) if isinstance(x, float) and x.is_integer() else x for x in labels.tolist()]
    return codes, [str(label) for label in whole]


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
        kinds, categories = [_kind(column) for _, column in frame.items()], []
        for (_, column), kind in zip(frame.items(), kinds, strict=True):
            codes, labels = _labels(column if kind == "categories" else column.iloc[:0])
            counts = np.bincount(codes[codes >= 0], minlength=len(labels))
            common = sorted(zip(-counts, labels, strict=True))[:_MOST_CATEGORIES]
            categories.append([label for count, label in common if count < -1])
        return cls([plain(name) for name in frame.columns], kinds, categories)

    @property
    def owners(self) -> np.ndarray:
        """The column that each number comes from."""
        pairs = zip(self.kinds, self.categories, strict=True)
        widths = [len(labels) if kind == "categories" else 1 for kind, labels in pairs]
        return np.arange(len(widths)).repeat(widths)

    def encode(self, frame: pd.DataFrame | None, n_series: int) -> np.ndarray:
        """Return a table with NaN where a value is missing. An unseen category is none of all."""
        given = [] if frame is None else list(frame.columns)
        if len(given) != len(self.names) or set(given) != set(self.names):
            raise ValueError(
                f"X has the static columns {preview(given)}, but fit saw {preview(self.names)}. "
                "Pass a DataFrame with the same columns beside the series, with NaN for what is "
                "not known."
            )
        columns = [np.empty((n_series, 0))]
        for name, kind, known in zip(self.names, self.kinds, self.categories, strict=True):
            assert frame is not None
            if kind == "categories":
                codes, labels = _labels(frame[name])
                hot = np.array(labels, object)[:, None] == np.array(known, object)
                columns.append(np.vstack([hot, np.full(len(known), np.nan)])[codes])
            else:
                columns.append(_numbers(frame[name], kind)[:, None])
        return np.hstack(columns)


def warn_if_target(frame: pd.DataFrame, y: Any) -> None:
    """Warn of a static column that equals a target, or that only renames its few values."""
    y = np.atleast_1d(y)
    for target in y.reshape(len(y), -1).T if y.size else ():
        codes, labels = pd.factorize(target)
        for name, column in frame.items():
            own, values = pd.factorize(column)
            if len(labels) < 2 or not np.array_equal(own, codes):
                continue
            if list(values) == list(labels) or len(y) >= len(labels) + 20:
                warn(
                    f"The static column {name!r} equals y, so the model reads the answer from it "
                    f"and its scores mean nothing. Pass X.drop(columns={name!r})."
                )
