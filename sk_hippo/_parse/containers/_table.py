"""Take pandas columns out of any data frame, by names that may be typed a little differently."""

from typing import Any

import pandas as pd

from sk_hippo._parse._column_names import SAVED_INDEX
from sk_hippo._parse._polars_arrow import (
    foreign_columns,
    is_foreign,
    plain_column,
    saved_index,
    to_pandas,
)
from sk_hippo._parse._values import MISSING_TEXT
from sk_hippo._ragged import find_label
from sk_hippo._runtime import preview


class Table:
    """A pandas, polars or Arrow table. Index levels count as columns, after the real ones."""

    def __init__(self, frame: Any) -> None:
        self._frame: Any = frame
        self._foreign = foreign_columns(frame)  # Converted only when they are asked for.
        self._columns: dict[int, pd.Series] = {}
        self.levels: list[Any] = []
        if self._foreign is not None:
            saved = saved_index(frame)
            self._foreign.sort(key=lambda column: column[0] in saved)
            self.names = [name for name, _ in self._foreign if name not in saved]
            self.levels = [None if SAVED_INDEX.fullmatch(str(name)) else name for name in saved]
            return
        if is_foreign(frame):
            self._frame = pd.DataFrame(to_pandas(frame))
        elif isinstance(frame, pd.DataFrame | pd.Series):
            if type(frame) is not pd.DataFrame:
                unnamed = frame.ndim == 1 and frame.name is None
                self._frame = frame.to_frame("value") if unnamed else pd.DataFrame(frame)
            self.levels = list(frame.index.names)
        else:
            raise TypeError(
                f"Expected a pandas or polars DataFrame; got {type(frame).__name__}. Wrap it in "
                "one, or use SeriesCollection.from_arrays."
            )
        self.names = self._frame.columns.tolist()

    def __len__(self) -> int:
        return len(self._frame)

    def locate(self, name: Any, role: str) -> int:
        """Return the position of the column that the argument `role` names."""
        if not pd.api.types.is_hashable(name) or name is None:
            raise ValueError(f"{role} must be the name of one column; got {name!r:.80}.")
        found = find_label(name, self.names)
        found = found or [len(self.names) + i for i in find_label(name, self.levels)]
        if not found and self._foreign:  # A saved index without a name goes by that of its column.
            found = find_label(name, [own for own, _ in self._foreign])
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
        if position not in self._columns:
            self._columns[position] = self._column(position)
        return self._columns[position]

    def _column(self, position: int) -> pd.Series:
        if self._foreign is not None:
            return to_pandas(self._foreign[position][1])
        if position < len(self.names):
            return plain_column(self._frame.iloc[:, position])
        level = self._frame.index.get_level_values(position - len(self.names))
        return plain_column(pd.Series(level, dtype=level.dtype))

    def name(self, position: int) -> Any:
        """Return the name of a column that `locate` found."""
        return (self.names + self.levels)[position]


def is_blank(column: pd.Series) -> bool:
    """Say whether a column holds nothing at all."""
    return all(str(item).strip().lower() in MISSING_TEXT for item in column.dropna().unique())
