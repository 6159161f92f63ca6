"""The one form in which the estimators see series."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sk_hippo._collections import Collection
from sk_hippo._parse import (
    AGREE,
    check_repeats,
    describe_misplaced,
    describe_transposed,
    read_arrays,
    read_cutoffs,
    read_ids,
    read_long,
    warn_if_reordered,
    warn_of_twins,
    without_repeats,
)
from sk_hippo._ragged import (
    Cuts,
    Readings,
    View,
    appended,
    cut,
    default_channels,
    find_label,
    from_state,
    owners,
    to_state,
)
from sk_hippo._runtime import (
    check_choice,
    check_flag,
    plain,
    preview,
    warn,
)
from sk_hippo._series._norms import normalized


class SeriesCollection(Collection[View]):
    """Series of any lengths and timing, with one or more channels, stored without padding.

    Build one with `from_long` or `from_arrays`. It indexes like a 1-D array, so
    ``train_test_split`` and ``GridSearchCV`` split whole series; every index, a single position
    too, gives a collection.

    NaN, ``None`` and ``pd.NA`` mean "not observed". Row order does not matter, and readings of
    one channel at one time are averaged, unless ``repeats`` says otherwise. Datetimes and
    timedeltas count in elapsed seconds.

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

    _name, _transformer = "SeriesCollection", "HiPPOTransformer"
    _to_state, _from_state = staticmethod(to_state), staticmethod(from_state)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        raise TypeError("Use SeriesCollection.from_arrays(...) or SeriesCollection.from_long(...).")

    @staticmethod
    def _of(readings: View) -> "SeriesCollection":
        """Wrap readings that are already clean."""
        collection = SeriesCollection.__new__(SeriesCollection)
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
        repeats: str | None = None,
    ) -> "SeriesCollection":
        """Build a collection from an array or a list of series. The data is copied.

        Parameters
        ----------
        values : array-like or list
            An array (series, time) or (series, time, channel), a list of arrays (time,) or
            (time, channel), or any other form that the estimators take, such as a panel.
        times : array-like or list, default=None
            Numbers, datetimes or timedeltas: one sequence per series, or one for all. By default
            the index of pandas objects, and otherwise 0, 1, 2, …
        ids : array-like of shape (n_series,), default=None
            Distinct names of the series.
        channels : sequence of shape (n_channels,), default=None
            Distinct names of the channels, in the order of `values`.
        channels_first : bool, default=False
            Read arrays as (channel, time), as aeon stores them.
        repeats : {"mean", "sum", "last", "error"} or None, default=None
            As in `from_long`.
        """
        check_repeats(repeats)
        check_flag(channels_first, "channels_first")
        if ids is not None:
            ids = read_ids(ids)
            warn_of_twins(ids, "ids")
        elif isinstance(values, SeriesCollection):
            ids = values._readings.ids
        raw = read_arrays(values, times, ids, channels_first)
        if ids is not None:
            raw = replace(raw, cell_ids=None)
        elif (misplaced := describe_misplaced(raw, values, raw.ids, "The index"))[0] != AGREE:
            warn(misplaced[1])
        if channels is not None:
            names = _read_channels(channels, raw.n_channels)
            warn_if_reordered(raw.channels, names, "channels", "names")
            raw = replace(raw, channels=names)
        if isinstance(raw, Cuts):
            return cls._of(raw)
        if message := describe_transposed(raw):
            warn(message)
        clean = without_repeats(raw, repeats)
        if not clean.values.flags.owndata:  # What the readers do not copy, they flatten to a view.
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
        repeats: str | None = None,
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
        repeats : {"mean", "sum", "last", "error"} or None, default=None
            What the readings of one channel at one time become; ``"last"`` goes by the order of
            the rows. None is the mean, with a warning if many rows are merged with others of
            another value. For rows that are events, use `EventCollection`.
        """
        check_repeats(repeats)
        raw = read_long(frame, id, time, value, channel, ids, time_format)
        return cls._of(without_repeats(raw, repeats))

    def append(
        self, later: "SeriesCollection", *, repeats: str | None = None
    ) -> "SeriesCollection":
        """Return a collection with the readings of both. Neither is changed.

        Series are matched by id and channels by name. Both keep their order, and new ones follow.

        Parameters
        ----------
        later : SeriesCollection
            More readings, which need not be later than all others. If neither has ids, it must
            have the same series in the same order.
        repeats : {"mean", "sum", "last", "error"} or None, default=None
            As in `from_long`, for a time at which both have a reading. Each side counts once.

        Examples
        --------
        >>> X = SeriesCollection.from_arrays([[1, 2]], times=[[0, 5]], ids=["a"])
        >>> later = SeriesCollection.from_arrays([[7], [3]], times=[[1], [9]], ids=["b", "a"])
        >>> X.append(later).to_long()[["id", "value"]].to_numpy().tolist()
        [['a', 1.0], ['a', 2.0], ['a', 3.0], ['b', 7.0]]
        """
        check_repeats(repeats)
        if not isinstance(later, SeriesCollection):
            raise TypeError(
                f"append takes a SeriesCollection; got a {type(later).__name__}. Read the new rows "
                "with SeriesCollection.from_long or from_arrays first."
            )
        remedy = "Append to the collection that they came from, and cut afterwards."
        joined = appended(self._uncut(remedy), later._uncut(remedy))
        return self._of(without_repeats(joined, repeats))

    def _uncut(self, remedy: str) -> Readings:
        view = self._readings
        if isinstance(view, Cuts) or view.spans is not None:
            raise ValueError(f"These series were already cut by as_of. {remedy}")
        return view

    @property
    def channels(self) -> list[Any]:
        """The names of the channels; ``"x0"``, ``"x1"``, … if they have none."""
        view = self._readings
        if view.channels is None and view.channels_from_rows:  # Of a table without rows.
            return []
        return list(view.channels or default_channels(view.n_channels))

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
        source = self._uncut(
            "Call as_of on the collection that they came from, with all the cut-offs at once."
        )
        return self._of(cut(source, read_cutoffs(cutoffs, lookback, source), inclusive=inclusive))

    def select_channels(self, names: Any, missing: str = "error") -> "SeriesCollection":
        """Return a collection with only these channels, in this order.

        Parameters
        ----------
        names : name or list of names
            As in `channels`.
        missing : {"error", "empty"}, default="error"
            With ``"empty"``, a channel that the collection lacks is not observed. So
            ``X.select_channels(model.channels_, missing="empty")`` suits a fitted model.
        """
        may_lack = check_choice(missing, "missing", ["error", "empty"]) == "empty"
        own = self.channels
        several = pd.api.types.is_list_like(names, allow_sets=False) and not (
            isinstance(names, tuple) and names in own
        )
        wanted = list(names) if several else [names]
        order, chosen, exact = [], [], {name: [place] for place, name in enumerate(own)}
        for name in filter(pd.api.types.is_hashable, wanted):
            if len(found := exact.get(name) or find_label(name, own)) == 1 or (
                may_lack and not found
            ):
                order.append(found[0] if found else -1)
                chosen.append(own[found[0]] if found else plain(name))
        if not wanted or len(set(chosen)) < len(wanted):
            raise ValueError(
                f"names must be one or more of the channels {preview(own, 20)}, each at most once; "
                f"got {preview(wanted)}. With missing='empty', others count as not observed."
            )
        return self._of(self._readings.with_channels(order, tuple(chosen)))

    def normalize(self, norm: str = "zscore") -> "SeriesCollection":
        """Return each channel of each series scaled by its own readings.

        A channel that never changes becomes 0. To keep later readings out of the scale, normalise
        after `as_of`, not before.

        Parameters
        ----------
        norm : {"zscore", "center", "minmax", "start"}, default="zscore"
            Mean 0 and standard deviation 1; mean 0; from 0 to 1; or less the first reading. Every
            reading counts alike, however long it lasts.

        Examples
        --------
        >>> X = SeriesCollection.from_arrays([[10, 30, 20], [7, 7]])
        >>> X.normalize("minmax").to_long()["value"].tolist()
        [0.0, 1.0, 0.5, 0.0, 0.0]
        """
        return self._of(normalized(self._readings, norm))

    def to_frame(self, *, per_channel: bool = False, name: Any = "series") -> pd.DataFrame:
        """Return a DataFrame with one row per id, and the series in one column.

        The column joins, filters and shuffles with its rows, without copying readings. Every
        estimator reads it, and ``from_arrays(frame["series"])`` gives a collection back.

        Parameters
        ----------
        per_channel : bool, default=False
            Give each channel a column of its own, under its name.
        name : str, default="series"
            The name of the column, unless there is one for each channel.

        Examples
        --------
        >>> import pandas as pd
        >>> X = SeriesCollection.from_arrays([[1, 2, 4], [5]], ids=["a", "b"])
        >>> X.to_frame().join(pd.Series({"b": 71, "a": 40}, name="age"))
                         series  age
        a  <series: 3 readings>   40
        b   <series: 1 reading>   71
        """
        from sk_hippo._series._column import SeriesArray  # It builds on this class.

        view, names = self._readings, [name]
        views = [view]
        if check_flag(per_channel, "per_channel"):
            names = self.channels
            views = [view.with_channels([i], (own,)) for i, own in enumerate(names)]
        return self._frame(names, [SeriesArray([one], np.arange(len(self))) for one in views])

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
    warn_of_twins(names, "channels")
    return names
