"""The ids, indexing and pickling of a collection."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from sk_hippo._ragged import Held, Holder, with_levels_of
from sk_hippo._runtime import FORMAT_VERSION, check_format, plain, preview


class Collection(Holder[Held]):
    """One series, of readings or of events, for each id. It indexes like a 1-D array."""

    _name: ClassVar[str]  # Of the public class.
    _transformer: ClassVar[str]  # The one that messages recommend.
    _to_state: ClassVar[Callable[..., dict[str, Any]]]  # Takes a view.
    _from_state: ClassVar[Callable[..., Any]]  # Raises if the state is damaged.

    @staticmethod
    def _of(view: Any) -> Any:
        """Wrap a view that is already clean, in the public class."""
        raise NotImplementedError

    @classmethod
    def _at(cls, view: Held, position: int) -> Self:
        """Stand for one series of a view, without a copy."""
        collection = cls.__new__(cls)
        collection._origin = view, position
        return collection

    @property
    def shape(self) -> tuple[int]:
        """``(n_series,)``: the series have no common length."""
        return (len(self),)

    @property
    def ids(self) -> pd.Index:
        """The names of the series, or else their numbers, which indexing keeps."""
        ids = self._readings.ids
        return pd.RangeIndex(len(self)) if ids is None else ids.view()

    def align(self, y: Any) -> Any:
        """Return labels that are indexed by id in the order of the series.

        Parameters
        ----------
        y : pandas Series or DataFrame, or dict
            Ids that are not in the collection are left out.
        """
        y = pd.Series(y) if isinstance(y, Mapping) else y
        if not isinstance(y, pd.Series | pd.DataFrame):
            raise TypeError(
                f"align needs labels indexed by id; got a {type(y).__name__}. Pass a pandas "
                "Series, as from frame.set_index(id)[label], or dict(zip(ids, labels))."
            )
        if y.index.has_duplicates:
            repeated = plain(y.index[y.index.duplicated()][0])
            raise ValueError(
                f"y has the id {repeated!r} more than once. Keep one label per series, as with "
                "y.groupby(level=0).first()."
            )
        places = np.full(len(self), -1)
        if y.index.nlevels == self.ids.nlevels or y.index.dtype == object:
            places = with_levels_of(y.index, self.ids).get_indexer(self.ids)
        if (places < 0).any():
            raise ValueError(
                f"y has no label for {(places < 0).sum()} series: {preview(self.ids[places < 0])}. "
                f"Its index is {preview(y.index, 3)}. Index it by id, or pass ids=y.index to "
                "from_long."
            )
        return y.iloc[places].set_axis(self.ids)

    def _frame(self, names: list[Any], columns: list[Any]) -> pd.DataFrame:
        """Return columns with a row for each series, indexed by id."""
        if not all(pd.api.types.is_hashable(name) and name is not None for name in names):
            raise ValueError(f"name must be the name of one column; got {names[0]!r:.80}.")
        if len(names) == 1 and isinstance(names[0], str):  # Renaming would take as long again.
            return pd.DataFrame({names[0]: columns[0]}, index=self.ids, copy=False)
        frame = pd.DataFrame(dict(enumerate(columns)), index=self.ids, copy=False)
        frame.columns = pd.Index(names, tupleize_cols=False)
        return frame

    def __len__(self) -> int:
        return 1 if self._origin else self._readings.n_series

    def __getitem__(self, key: Any) -> Self:
        if isinstance(key, tuple) and len(key) == 2 and key[1] is Ellipsis:
            key = key[0]  # scikit-learn's way to take rows.
        return self._of(self._readings.take(self._positions(key)))

    def _positions(self, key: Any) -> np.ndarray:
        if isinstance(key, slice):
            return np.arange(*key.indices(len(self)))
        picks = np.atleast_1d(np.asarray(key))
        if picks.dtype == bool and picks.shape == self.shape:
            return np.flatnonzero(picks)
        if (
            isinstance(key, tuple)
            or picks.ndim > 1
            or (picks.size and picks.dtype.kind not in "iu")
        ):
            raise IndexError(
                f"Index a collection by position, by slice or by a mask of length {len(self)}; got "
                f"{key!r:.60}. To select by id, use X[X.ids.isin([...])]."
            )
        if picks.size and not -len(self) <= int(picks.min()) <= int(picks.max()) < len(self):
            raise IndexError(f"A position in {key!r:.60} is out of range for {len(self)} series.")
        return picks.astype(np.int64) % max(len(self), 1)

    def __iter__(self) -> Iterator[Self]:
        view = self._readings
        plain = self._of(view)  # Not a cell, if this is one.
        return (plain._at(view, position) for position in range(len(self)))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        """Return one object per series, so that a collection can be assigned to a column."""
        if dtype is not None and np.dtype(dtype) != object:
            raise TypeError(
                f"This {self._name} is no table of numbers. Put {self._transformer} first in the "
                "pipeline to get one."
            )
        return np.fromiter(self, dtype=object, count=len(self))

    def __getstate__(self) -> dict[str, Any]:
        return self._to_state(self._readings) | {"format": FORMAT_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(state.get("format"), self._name)
        try:
            self._readings = self._from_state(state)
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise ValueError(
                f"This stored {self._name} is damaged ({error}). Build it again from the data."
            ) from error
