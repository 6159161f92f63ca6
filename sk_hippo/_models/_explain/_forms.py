"""Hybrids in the form in which the user gave X, for the user's own members."""

from typing import Any

import numpy as np
import pandas as pd

from sk_hippo._events import Events, events_collection_of, holds_events
from sk_hippo._models._explain._splice import (
    places_of,
    splice_events,
    splice_on_steps,
    splice_series,
)
from sk_hippo._parse import has_steps, is_foreign, is_missing, series_columns, to_pandas
from sk_hippo._ragged import Holder, Readings, is_held, owners, trimmed
from sk_hippo._series import collection_of, view_series
from sk_hippo._supervised import Inputs, Reader


def _is_table_of_objects(X: Any) -> bool:
    return isinstance(X, np.ndarray) and X.dtype == object and X.ndim == 2


def _as_pandas(X: Any) -> Any:
    if _is_table_of_objects(X):
        return pd.DataFrame(X, dtype=object)
    return to_pandas(X) if is_foreign(X) else X


def statics_of(X: Any, reader: Reader) -> pd.DataFrame:
    """Return the static columns as they are."""
    return _as_pandas(X)[reader.statics.names].reset_index(drop=True)


def stacked_statics(cases: pd.DataFrame, donors: pd.DataFrame) -> pd.DataFrame:
    """Join two tables. Categories stay categories, and keep the codes that they had at fit."""
    # A column that is missing throughout, as in a single case, must not decide the type.
    joined = pd.concat([cases.astype(object), donors.astype(object)], ignore_index=True)
    for name, dtype in donors.dtypes.items():
        if isinstance(dtype, pd.CategoricalDtype):
            new = pd.Index(joined[name].dropna().unique()).difference(dtype.categories, sort=False)
            dtype = pd.CategoricalDtype([*dtype.categories, *new], dtype.ordered)
        elif dtype != cases[name].dtype and dtype.kind in "biuf":
            dtype = float
        elif dtype != cases[name].dtype and cases[name].notna().any():
            continue
        joined[name] = joined[name].astype(dtype)
    return joined


def _first(cells: Any) -> Any:
    return next((cell for cell in cells if not is_missing(cell)), None)


def _is_plain(cell: Any) -> bool:
    """Say whether a cell is one that `_cells` can imitate."""
    if isinstance(cell, pd.DataFrame):
        return all(dtype.kind in "biuf" for dtype in cell.dtypes)
    is_sequence = isinstance(cell, np.ndarray | list | tuple | pd.Series)
    return is_sequence and np.asarray(cell).dtype.kind in "biuf"


def _are_complete(readings: Readings) -> np.ndarray:
    """Say which series have as many readings in each channel."""
    counts = np.diff(readings.offsets).reshape(-1, readings.n_channels)
    return counts.min(axis=1) == counts.max(axis=1)


class Form:
    """How X is laid out. What cannot be imitated, such as xarray, becomes a collection."""

    def __init__(self, X: Any, reader: Reader, channels_first: bool) -> None:
        self.reader, self.channels_first = reader, channels_first
        self.is_array, self.X = _is_table_of_objects(X), _as_pandas(X)
        X = self.X
        logs = [log.column for log in reader.logs]
        self.is_table = isinstance(X, pd.DataFrame) and bool(logs or series_columns(X))
        if self.is_array and not self.is_table:  # Numbers, as objects.
            self.X = X = X.to_numpy(float, na_value=np.nan)
        self.columns: list[list[Any]] = []  # Those of each source.
        if self.is_table:
            if len(logs) == 1 and logs[0] not in X:
                self.X = X = X.rename(columns={next(k for k in X if holds_events(X[k])): logs[0]})
            rest = [name for name in X if name not in (*logs, *reader.statics.names)]
            self.columns = [source.columns or rest for source in reader.series]
            self.are_plain = [all(_is_plain(_first(X[k])) for k in own) for own in self.columns]
        elif isinstance(X, list | tuple | np.ndarray) or (
            isinstance(X, pd.Series) and X.dtype == object
        ):
            self.are_plain = [_is_plain(_first(X))]
        else:
            is_numeric = isinstance(X, pd.DataFrame | pd.Series) and not is_held(X)
            self.are_plain = [is_numeric]

    def hybrids(
        self,
        pool: Inputs,
        statics: pd.DataFrame | None,
        sources: np.ndarray,
        case: int,
        n_donors: int,
        has_clock: bool,
    ) -> Any:
        """Return X of the hybrids of one case. With a clock, that says when they lie."""
        cases = np.full(len(sources), case)
        anchors = sources[:, -1] if has_clock else None
        views: list[Any] = []
        for k, (view, place) in enumerate(zip(pool.views, places_of(pool), strict=True)):
            own = sources[:, place]
            if isinstance(view, Events):
                views.append(splice_events(view, own, anchors))
                continue
            assert isinstance(view, Readings)
            is_plain, is_joint = self.are_plain[k], view.n_channels > 1
            complete = _are_complete(view)
            if is_plain and is_joint and complete[-n_donors:].all() and complete[case]:
                views.append(splice_on_steps(view, own, cases))  # The member may not take NaN.
            elif is_plain and view.clock.kind == "number":
                views.append(splice_series(view, own, None, keep_spans=False))
            else:
                ends = cases if anchors is None and is_joint else anchors
                views.append(splice_series(view, own, ends, keep_spans=False))
        if statics is not None:
            rows = sources.T[len(self.reader.inputs) - statics.shape[1] :]
            columns = {
                k: x.array.take(own) for (k, x), own in zip(statics.items(), rows, strict=False)
            }
            statics = pd.DataFrame(columns).astype(statics.dtypes)
        return self.build(views, statics)

    def build(self, views: list[Any], statics: pd.DataFrame | None) -> Any:
        """Return X with these series, events and static columns."""
        if not self.is_table:
            return self._whole(views[0])
        columns: dict[Any, Any] = {} if statics is None else dict(statics.items())
        for names, view, is_plain in zip(self.columns, views, self.are_plain, strict=False):
            for name, own in self._by_column(names, view).items():
                columns[name] = self._column(own, self.X[name], is_plain)
        for log, view in zip(self.reader.logs, views[len(self.columns) :], strict=True):
            columns[log.column] = self._column(view, None, False)
        frame = pd.DataFrame({name: columns[name] for name in self.X if name in columns})
        return frame.to_numpy(object) if self.is_array else frame

    def _by_column(self, names: list[Any], view: Readings) -> dict[Any, Readings]:
        """Hand each column its channels, which begin with its name."""
        if len(names) == 1 and (view.n_channels > 1 or view.channels != (trimmed(names[0]),)):
            return {names[0]: view}
        places: dict[Any, list[int]] = {}
        labels = {str(trimmed(name)): name for name in names}
        for place, channel in enumerate(view.channels or names):
            heads = [x for x in labels if f"{channel}_".startswith(f"{x}_")]
            places.setdefault(labels[max(heads, key=len)], []).append(place)
        found = {}
        for name, own in places.items():
            cell, channels = _first(self.X[name]), None
            given = view_series(cell).channels if isinstance(cell, Holder) else None
            given = tuple(cell.columns) if isinstance(cell, pd.DataFrame) else given
            if given and len(own) == 1:
                channels = given[:1]
            elif given and view.channels:
                ends = [view.channels[k][len(str(trimmed(name))) + 1 :] for k in own]
                channels = tuple(next((x for x in given if str(x) == end), end) for end in ends)
            found[name] = view.with_channels(own, channels)
        return found

    def _column(self, view: Readings | Events, given: Any, is_plain: bool) -> pd.Series:
        if isinstance(view, Events):
            return events_collection_of(view).to_frame().iloc[:, 0]
        if not is_plain:
            return collection_of(view).to_frame().iloc[:, 0]
        return pd.Series(np.fromiter(self._cells(view, _first(given)), object, view.n_series))

    def _whole(self, view: Readings | Events) -> Any:
        """Return an X that is one column of series or of events."""
        X, is_plain = self.X, self.are_plain[0]
        if isinstance(X, pd.Series) and (X.dtype == object or is_held(X)):
            return self._column(view, X, is_plain).rename(X.name)
        if isinstance(view, Events) or not is_plain:
            held = events_collection_of(view) if isinstance(view, Events) else collection_of(view)
            is_listed = isinstance(X, list | tuple) and isinstance(_first(X), Holder)
            return list(held) if is_listed else held
        if isinstance(X, np.ndarray) and X.dtype != object:
            return self._block(view, X)
        if has_steps(X):
            block = self._block(view, X.to_numpy())
            return pd.DataFrame(block, columns=X.columns if block.shape[1] == X.shape[1] else None)
        if isinstance(X, pd.DataFrame | pd.Series):  # A panel.
            keys = [(k,) * (X.index.nlevels - 1) for k in range(view.n_series)]
            cells = self._cells(view, X.droplevel(list(range(X.index.nlevels - 1))))
            return pd.concat(cells, keys=keys, names=X.index.names)
        cells = self._cells(view, _first(X))
        return np.fromiter(cells, object, len(cells)) if isinstance(X, np.ndarray) else cells

    def _block(self, view: Readings, given: np.ndarray) -> np.ndarray:
        ticks, is_last = view.ticks(), self.channels_first or given.ndim == 2
        length = max(given.shape[-1 if is_last else 1], ticks.max(initial=0) + 1)
        block = np.full((view.n_series * view.n_channels, length), np.nan, view.values.dtype)
        block[owners(view.offsets), ticks] = view.values
        if given.ndim == 3:
            block = block.reshape(view.n_series, -1, length).swapaxes(1, 2 - is_last)
        return _typed(np.ascontiguousarray(block), given.dtype)

    def _cells(self, view: Readings, given: Any) -> list[Any]:
        """Return one object like `given` for each series."""
        ticks, channels = view.ticks(), owners(view.offsets) % view.n_channels
        edges, cells = view.offsets[:: view.n_channels], []
        is_pandas, example = isinstance(given, pd.Series | pd.DataFrame), np.asarray(given)
        for part in map(slice, edges, edges[1:]):
            if is_pandas:
                steps, rows = np.unique(ticks[part], return_inverse=True)
            else:
                steps, rows = np.arange(ticks[part].max(initial=-1) + 1), ticks[part].astype(int)
            table = np.full((len(steps), view.n_channels), np.nan, view.values.dtype)
            table[rows, channels[part]] = view.values[part]
            table = _typed(table[:, 0] if example.ndim == 1 else table, example.dtype)
            if not is_pandas:
                table = table.T if self.channels_first else table
                cells.append(table if isinstance(given, np.ndarray) else table.tolist())
                continue
            index = view.clock.label(steps).rename(given.index.name)
            if given.ndim == 1:
                cells.append(pd.Series(table, index, name=given.name))
            else:
                cells.append(pd.DataFrame(table, index, view.channels or given.columns))
        return cells


def _typed(table: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """Return integers, such as tokens, as integers again."""
    return table.astype(dtype) if dtype.kind in "biu" and (table % 1 == 0).all() else table
