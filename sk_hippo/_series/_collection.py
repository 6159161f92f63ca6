"""The one form in which the estimators see series."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sk_hippo._parse import describe_transposed, read_arrays, read_cutoffs, read_ids, read_long
from sk_hippo._ragged import (
    Cuts,
    Holder,
    View,
    cut,
    default_channels,
    from_state,
    owners,
    to_state,
)
from sk_hippo._runtime import (
    FORMAT_VERSION,
    check_choice,
    check_flag,
    check_format,
    plain,
    preview,
    warn,
)


class SeriesCollection(Holder):
    """Series of any lengths and timing, with one or more channels, stored without padding.

    Build one with `from_long` or `from_arrays`. It indexes like a 1-D array, so
    ``train_test_split`` and ``GridSearchCV`` split whole series; every index, a single position
    too, gives a collection.

    NaN, ``None`` and ``pd.NA`` mean "not observed". Row order does not matter, and readings of
    one channel at one time are averaged. Datetimes and timedeltas count in elapsed seconds.

    Examples
    --------
    >>> import pandas as pd
    >>> frame = pd.DataFrame({"pump": ["b", "a", "a"], "t": [0, 7, 2], "flow": [3.0, 2.0, 1.0]})
    >>> X = SeriesCollection.from_long(frame, id="pump", time="t")
    >>> X
    <SeriesCollection: 2 series, 3 readings (1 to 2 per series), channels ['flow'], ids ['a', 'b']>
    >>> X.align(pd.Series({"b": "worn", "a": "new"})).tolist()
    ['new', 'worn']
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        raise TypeError("Use SeriesCollection.from_arrays(...) or SeriesCollection.from_long(...).")

    @classmethod
    def _of(cls, readings: View) -> "SeriesCollection":
        """Wrap readings that are already clean."""
        collection = cls.__new__(cls)
        collection._readings = readings
        return collection

    @classmethod
    def from_arrays(
        cls,
        values: Any,
        times: Any = None,
        *,
        ids: Any = None,
        channels: Any = None,
        channels_first: bool = False,
    ) -> "SeriesCollection":
        """Build a collection from an array or a list of series. The data is copied.

        Parameters
        ----------
        values : array-like or list
            An array (series, time) or (series, time, channel), a list of arrays (time,) or
            (time, channel), or any other form that the estimators take.
        times : array-like or list, default=None
            Numbers, datetimes or timedeltas: one sequence per series, or one for all. By default
            the index of pandas objects, and otherwise 0, 1, 2, …
        ids : array-like of shape (n_series,), default=None
            Distinct names of the series.
        channels : sequence of shape (n_channels,), default=None
            Distinct names of the channels, in the order of `values`.
        channels_first : bool, default=False
            Read arrays as (channel, time), as aeon stores them.
        """
        check_flag(channels_first, "channels_first")
        if ids is None and isinstance(values, SeriesCollection):
            ids = values._readings.ids
        raw = read_arrays(values, times, None if ids is None else read_ids(ids), channels_first)
        if channels is not None:
            raw = replace(raw, channels=_read_channels(channels, raw.n_channels))
        if message := describe_transposed(raw):
            warn(message)
        clean = raw.cleaned()
        if clean.values is raw.values or not clean.values.flags.owndata:
            clean = replace(clean, values=clean.values.copy())
        return cls._of(clean)

    @classmethod
    def from_long(
        cls,
        frame: Any,
        *,
        id: Any,
        time: Any,
        value: Any = None,
        channel: Any = None,
        ids: Any = None,
        time_format: str | None = None,
    ) -> "SeriesCollection":
        """Build a collection from a table with one row per time, or one row per reading.

        Parameters
        ----------
        frame : pandas or polars DataFrame
            Names may refer to levels of a pandas index. Spaces around column names and their
            letter case are forgiven, and empty rows are skipped.
        id : column name or list of them
            Which series a row belongs to. Series come sorted by it, as ``groupby`` gives them.
            With several columns, the ids are a MultiIndex.
        time : column name
            Numbers, datetimes, timedeltas, dates, periods, or text that can mean only one of them.
        value : column name or list of them, default=None
            The readings, one channel to a column. By default all the other columns.
        channel : column name, default=None
            Which channel a row's one reading belongs to. Channels come sorted.
        ids : array-like, default=None
            The series to keep and their order. An id without rows gives an empty series.
        time_format : str, default=None
            The format of dates that are text or digits, as for ``strptime``: ``"%d/%m/%Y"``.
        """
        return cls._of(read_long(frame, id, time, value, channel, ids, time_format).cleaned())

    @property
    def shape(self) -> tuple[int]:
        """``(n_series,)``: the series have no common length."""
        return (len(self),)

    @property
    def ids(self) -> pd.Index:
        """The names of the series, or else their numbers, which indexing keeps."""
        ids = self._readings.ids
        return pd.RangeIndex(len(self)) if ids is None else ids.view()

    @property
    def channels(self) -> list[Any]:
        """The names of the channels; ``"x0"``, ``"x1"``, … if they have none."""
        return list(self._readings.channels or default_channels(self._readings.n_channels))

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
        places = y.index.get_indexer(self.ids)
        if (places < 0).any():
            raise ValueError(
                f"y has no label for {(places < 0).sum()} series: {preview(self.ids[places < 0])}. "
                f"Its index is {preview(y.index, 3)}. Index it by id, or pass ids=y.index to "
                "from_long."
            )
        return y.iloc[places].set_axis(self.ids)

    def as_of(
        self, cutoffs: Any, *, lookback: Any = None, closed: str = "right"
    ) -> "SeriesCollection":
        """Return what was known at each cut-off: one series per cut-off, in the order given.

        No later reading reaches anything that is computed from the result. Each span ends at its
        cut-off, so the time since the last reading shows. A cut-off with nothing before it gives
        an empty series. The readings are shared, not copied.

        Parameters
        ----------
        cutoffs : time, or pandas Series of times indexed by id
            Of the same kind as the series' times. With one time for all series, the ids stay. In
            a Series, ids may repeat or be absent, and they gain a last level, ``cutoff``.
        lookback : float, duration or None, default=None
            How long before its cut-off a span starts: a number in the unit of time (seconds for
            dates), or a duration such as ``"30D"``. Earlier readings then only shape the left
            edge. None starts at the series' first reading.
        closed : {"right", "left"}, default="right"
            With ``"left"``, readings exactly at the cut-off are not yet known.

        Examples
        --------
        >>> import pandas as pd
        >>> X = SeriesCollection.from_arrays([[1, 1, 900]], times=[[0, 2, 9]], ids=["pump"])
        >>> known = X.as_of(pd.Series([1, 5], index=["pump", "pump"]))
        >>> known.ids.tolist()
        [('pump', 1), ('pump', 5)]
        >>> known[1].to_long()["value"].tolist()
        [1.0, 1.0]
        """
        inclusive = check_choice(closed, "closed", ["right", "left"]) == "right"
        source = self._readings
        if isinstance(source, Cuts) or source.spans is not None:
            raise ValueError(
                "These series were already cut by as_of. Call as_of on the collection that they "
                "came from, with all the cut-offs at once."
            )
        return self._of(cut(source, read_cutoffs(cutoffs, lookback, source), inclusive=inclusive))

    def to_long(self) -> pd.DataFrame:
        """Return one row per reading, with the columns id, time, channel and value."""
        readings = self._readings.whole()
        series, channel = np.divmod(owners(readings.offsets), readings.n_channels)
        names = pd.Index(self.channels, tupleize_cols=False)
        columns = {
            "id": self.ids.to_flat_index().take(series),
            "time": readings.clock.label(readings.ticks()),
            "channel": pd.Categorical.from_codes(channel, names),
            "value": readings.values,
        }
        return pd.DataFrame(columns, copy=True)

    def __len__(self) -> int:
        return self._readings.n_series

    def __getitem__(self, key: Any) -> "SeriesCollection":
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

    def __iter__(self) -> Iterator["SeriesCollection"]:
        return (self[position] for position in range(len(self)))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        """Return one object per series, which makes a collection a valid DataFrame column."""
        if dtype is not None and np.dtype(dtype) != object:
            raise TypeError(
                "A SeriesCollection is no table of numbers. Put HiPPOTransformer first in the "
                "pipeline to get one."
            )
        return np.fromiter(self, dtype=object, count=len(self))

    def __repr__(self) -> str:
        readings = self._readings
        counts = readings.sizes()
        text = f"{len(self):,} series, {counts.sum():,} readings"
        if len(self) > 1:
            text += f" ({counts.min():,} to {counts.max():,} per series)"
        text += f", channels {preview(self.channels, 4)}"
        if readings.ids is not None:
            text += f", ids {preview(readings.ids, 3)}"
        if readings.clock.kind != "number":
            text += f", times are {readings.clock.describe()}"
        if readings.spans is not None:
            text += ", as of cut-offs"
        return f"<SeriesCollection: {text}>"

    def __getstate__(self) -> dict[str, Any]:
        return to_state(self._readings) | {"format": FORMAT_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(state.get("format"), "SeriesCollection")
        try:
            self._readings = from_state(state)
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise ValueError(
                f"This stored SeriesCollection is damaged ({error}). Build it again from the data."
            ) from error


def collection_of(readings: View) -> SeriesCollection:
    """Wrap readings that are already clean."""
    return SeriesCollection._of(readings)


def _read_channels(channels: Any, n_channels: int) -> tuple[Any, ...]:
    listed = pd.api.types.is_list_like(channels, allow_sets=False)
    names = tuple(map(plain, channels)) if listed else (channels,)
    if (
        not all(map(pd.api.types.is_hashable, names))
        or not len(set(names)) == len(names) == n_channels
    ):
        raise ValueError(
            f"channels must be {n_channels} distinct name(s), one per channel; got "
            f"{channels!r:.80}. If the count is unexpected, check channels_first."
        )
    return names
