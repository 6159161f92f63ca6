"""Read X at fit, and read later X in the same way."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sk_hippo._events import Events, holds_events, match_columns, view_events
from sk_hippo._parse import holds_series, series_columns
from sk_hippo._ragged import View, default_channels, is_held, match_channels, picks_of, trimmed
from sk_hippo._runtime import plain, preview, quietly
from sk_hippo._series import (
    SeriesArray,
    check_aligned,
    collection_of,
    split_static,
    view_for_fit,
    view_for_transform,
    view_series,
)
from sk_hippo._supervised._inputs import Inputs, bounds_of
from sk_hippo._supervised._statics import Statics, warn_if_target

_Together = Callable[[View, View], bool]


@dataclass(frozen=True)
class Source:
    """Columns of series that are read together, because they share a clock and cut-offs."""

    columns: list[Any] | None  # None is all that X has.
    attributes: dict[str, Any]  # What the door noted at fit.
    prefix: str = ""  # Of its channels, among those of other sources.
    channels_first: bool | None = None  # As at fit. None asks the estimator.

    @property
    def channels(self) -> list[Any]:
        """The names of its inputs."""
        names = self.attributes["channels_"] or default_channels(self.attributes["n_channels_"])
        if not self.prefix:
            return names
        return [f"{self.prefix}_{name}" for name in names] if len(names) > 1 else [self.prefix]

    def read(self, estimator: Any, X: Any) -> View:
        """Return the series, with the channels seen at fit."""
        twin = object.__new__(type(estimator))  # The door looks for its notes on an estimator.
        vars(twin).update(self.attributes)
        X = X if self.columns is None else _select(X, self.columns, "series")
        first = estimator.channels_first if self.channels_first is None else self.channels_first
        view = view_for_transform(twin, X, channels_first=first)
        names = self.attributes["channels_"]
        return replace(view, channels=tuple(names) if names else None)


def _select(X: Any, columns: list[Any], what: str) -> pd.DataFrame:
    given = list(X.columns) if isinstance(X, pd.DataFrame) else []
    if not set(columns) <= set(given):
        raise ValueError(
            f"X has the columns of {what} {preview(given)}, but fit saw {preview(columns)} among "
            "several. Pass a DataFrame with the same columns as then."
        )
    return X[columns]


def _belong_together(first: View, second: View) -> bool:
    """Say whether two columns are channels of one recording, as `to_frame` can give them."""
    if first.n_channels > 1 or second.n_channels > 1 or first.clock.kind != second.clock.kind:
        return False
    if first.clock.describe() != second.clock.describe():
        return False
    both = (first.sizes() > 0) & (second.sizes() > 0)
    one, other = (bounds_of(x)[both] / x.clock.ticks_per_unit for x in (first, second))
    if first.spans is not None or second.spans is not None:
        return first.spans is not None and second.spans is not None and np.array_equal(one, other)
    if not both.any():
        return True
    lows, highs = (one.min(), other.min()), (one.max(), other.max())
    return bool(4 * (min(highs) - max(lows)) >= max(highs) - min(lows))


def _clock_of(cells: pd.Series) -> str | None:
    """Describe the times of the first pandas cell with a reading; None if there is no such cell."""
    for cell in cells:
        if isinstance(cell, pd.Series) and cell.notna().any():
            with quietly(), suppress(TypeError, ValueError):  # Reading the whole names the series.
                return view_series([cell]).clock.describe()
    return None


def _group_by_clock(series: pd.DataFrame) -> Sequence[list[Any] | None]:
    """Part the columns of a nested table only where their times could not be on one clock."""
    groups: dict[str | None, list[Any]] = {}
    for name, cells in series.items():
        groups.setdefault(_clock_of(cells), []).append(plain(name))
    return list(groups.values()) if len(set(groups) - {None}) > 1 else [None]


def _group_columns(series: Any, together: _Together) -> Sequence[list[Any] | None]:
    """Return the columns of each source; None if one source has all."""
    if not isinstance(series, pd.DataFrame) or series.shape[1] < 2:
        return [None]
    if not series.columns.is_unique:
        return [None]
    if not any(is_held(cells) for _, cells in series.items()):
        return _group_by_clock(series)
    groups: list[tuple[View, list[Any]]] = []
    for name, cells in series.items():
        view = view_series(cells.reset_index(drop=True))
        own = next((names for first, names in groups if together(first, view)), None)
        if own is None:
            groups.append((view, own := []))
        own.append(plain(name))
    return [names for _, names in groups] if len(groups) > 1 else [None]


@dataclass(frozen=True)
class Log:
    """A column of events."""

    column: Any
    kind_names: tuple[Any, ...]
    value_names: tuple[Any, ...]
    is_prefixed: bool  # Where its columns' names alone would be ambiguous.

    @property
    def inputs(self) -> list[Any]:
        """The names of its inputs: the times of the events, each kind, and each value."""
        names = [*self.kind_names, *self.value_names]
        return [self.column, *(f"{self.column}_{x}" if self.is_prefixed else x for x in names)]


def _split_events(X: Any, known: Sequence[Any] = ()) -> tuple[dict[Any, Any], Any]:
    """Return the columns of events by name, and the rest of X if there is any.

    The `known` columns hold events even if all their cells are missing.
    """
    if holds_events(X):
        name = getattr(X, "name", None)
        return {"events" if name is None else plain(name): X}, None
    is_array = isinstance(X, np.ndarray) and X.dtype == object and X.ndim == 2
    frame = pd.DataFrame(X, dtype=object) if is_array else X
    if not isinstance(frame, pd.DataFrame):
        return {}, X
    others = [i for i, x in enumerate(frame.dtypes) if getattr(x, "kind", "O") not in "biufcmM"]
    places = [i for i in others if holds_events(frame.iloc[:, i]) or frame.columns[i] in known]
    if not places:
        return {}, X
    if frame.columns.has_duplicates:
        raise ValueError(
            f"The columns {preview(frame.columns)} repeat a name. Give each column of series or "
            "events its own, with to_frame(name=...)."
        )
    logs = {plain(frame.columns[i]): frame.iloc[:, i] for i in places}
    if len(places) == frame.shape[1]:
        return logs, None
    rest = frame.iloc[:, np.delete(np.arange(frame.shape[1]), places)]
    return logs, rest.infer_objects() if is_array else rest


def _split(X: Any, known: Sequence[Any] = ()) -> tuple[Any, dict[Any, Any], pd.DataFrame | None]:
    """Return the series of X if it has any, its columns of events, and its static columns."""
    logs, rest = _split_events(X, known)
    if logs and (rest is None or not series_columns(rest)):
        return None, logs, rest
    series, static = split_static(rest)
    return series, logs, static


def _is_plain(column: pd.Series) -> bool:
    dtype = column.dtype
    if dtype.kind in "biufmM":
        return getattr(dtype, "isnative", True)
    return not holds_series(column)


@dataclass(frozen=True)
class Reader:
    """How an estimator reads X."""

    series: list[Source]
    logs: list[Log]
    statics: Statics

    @property
    def channels(self) -> list[Any]:
        """The names of all channels of series."""
        return [name for source in self.series for name in source.channels]

    @property
    def inputs(self) -> list[Any]:
        """The names of the channels, of the inputs of each log, and of the static columns."""
        return [*self.channels, *(x for log in self.logs for x in log.inputs), *self.statics.names]

    @classmethod
    def fit(
        cls, estimator: Any, X: Any, y: Any, together: _Together = _belong_together
    ) -> tuple["Reader", Inputs, dict[str, Any]]:
        """Return the reader, X as read, and the attributes that describe X on the estimator.

        `together` says whether two columns of series are channels of one recording.
        """
        series, columns, static = _split(X)
        sources, views = [], []
        for names in _group_columns(series, together) if series is not None or not columns else ():
            own = series if names is None else series[names]
            view, noted = view_for_fit(estimator, own, y, channels_first=estimator.channels_first)
            prefix = str(trimmed(names[0])) if names and len(names) == 1 else ""
            sources.append(Source(names, noted, prefix, estimator.channels_first))
            views.append(view)
        events = [view_events(cells, fitting=True) for cells in columns.values()]
        for log in events:
            check_aligned(log, y=y)
        reader = cls(sources, [], Statics.fit(static))
        for name, log in zip(columns, events, strict=True):
            taken = {*reader.inputs, *columns, "clock", "baseline"}
            is_prefixed = len(events) > 1 or bool(taken & {*log.kind_names, *log.value_names})
            reader.logs.append(Log(name, log.kind_names, log.value_names, is_prefixed))
        inputs = reader._inputs(views, events, static)
        if static is not None:
            warn_if_target(static, y)
        return reader, inputs, reader._attributes(X)

    def _inputs(self, series: list[View], events: list[Events], static: Any) -> Inputs:
        n_rows = (series or events)[0].n_series
        if not n_rows:
            raise ValueError("X has no rows. Pass at least one, and check any filter before it.")
        return Inputs(tuple(series), tuple(events), self.statics.encode(static, n_rows))

    def _attributes(self, X: Any) -> dict[str, Any]:
        names = self.channels
        found: dict[str, Any] = {"n_channels_": len(names), "channels_": names or None}
        if len(self.series) == 1:
            found = self.series[0].attributes
            if not self.statics.names and not self.logs:
                return found
        found = {name: found[name] for name in ("n_channels_", "channels_")}
        if len(getattr(X, "shape", ())) != 2:
            return found
        columns = list(getattr(X, "column_names", getattr(X, "columns", range(X.shape[1]))))
        if all(isinstance(name, str) for name in columns):
            found["feature_names_in_"] = np.array(columns, object)
        return found | {"n_features_in_": len(columns)}

    def _split_usual(self, X: Any) -> tuple[Any, dict[Any, Any], dict[Any, pd.Series]] | None:
        """Do as `_split` for columns of ``to_frame`` beside plain ones; None for any other X.

        It builds no further table, which would take longer than predicting one case.
        """
        if type(X) is not pd.DataFrame or any(source.columns for source in self.series):
            return None
        rest, names = dict(X.items()), [log.column for log in self.logs]
        wanted = {*names, *self.statics.names}
        if not wanted <= set(rest) or not len(rest) == X.shape[1] == len(wanted) + len(self.series):
            return None
        logs, static = ({name: rest.pop(name) for name in x} for x in (names, self.statics.names))
        series = next(iter(rest.values()), None)
        if not all(map(holds_events, logs.values())) or not all(map(_is_plain, static.values())):
            return None
        if series is not None:
            if not isinstance(series.array, SeriesArray) or not len(series):
                return None
            ids = [x.ids for x in picks_of(series.array).sources if x.ids is not None]
            if any(name in static for own in ids for name in own.names):  # Those are compared.
                return None
        return series, logs, static

    def _as_columns(self, estimator: Any, X: Any) -> Any:
        """Return the channels of X as columns, if each column at fit was a single channel."""
        names = [name for source in self.series for name in source.columns or ()]
        given = X.columns if isinstance(X, pd.DataFrame) else ()
        if len(names) != len(self.channels) or (set(names) & set(given) and series_columns(X)):
            return X
        order = {name: k for k, name in enumerate(getattr(estimator, "feature_names_in_", ()))}
        names = sorted(names, key=order.__getitem__) if set(names) <= set(order) else names
        view: Any = view_series(X, channels_first=estimator.channels_first)
        view = match_channels(view, names, len(names), type(estimator).__name__, "in their order")
        return collection_of(replace(view, channels=tuple(names))).to_frame(per_channel=True)

    def read(self, estimator: Any, X: Any) -> Inputs:
        """Return X, which must have the columns and channels seen at fit."""
        known = [log.column for log in self.logs]
        series, columns, static = self._split_usual(X) or _split(X, known)
        if len(columns) == len(known) == 1:
            columns = {known[0]: next(iter(columns.values()))}
        if set(columns) != set(known) or (known and (series is None) != (not self.series)):
            raise ValueError(
                f"X has {_described(series is not None, list(columns))}, but fit saw "
                f"{_described(bool(self.series), known)}. Pass the same columns as then."
            )
        if len(self.series) > 1:
            series = self._as_columns(estimator, series)
        views = [source.read(estimator, series) for source in self.series]
        events = [
            match_columns(view_events(columns[log.column]), log.kind_names, log.value_names)
            for log in self.logs
        ]
        return self._inputs(views, events, static)


def _described(has_series: bool, logs: list[Any]) -> str:
    events = f"the columns of events {preview(logs)}" if logs else "no events"
    return f"{'' if has_series else 'no '}series and {events}"
