"""Read X at fit, and read later X in the same way."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sk_hippo._ragged import View, default_channels, is_held, trimmed
from sk_hippo._runtime import plain, preview
from sk_hippo._series import split_static, view_for_fit, view_for_transform, view_series
from sk_hippo._supervised._inputs import Inputs, bounds_of
from sk_hippo._supervised._statics import Statics, warn_if_target


@dataclass(frozen=True)
class Source:
    """Columns of series that are read together, because they share a clock and cut-offs."""

    columns: list[Any] | None  # None is all that X has.
    attributes: dict[str, Any]  # What the door noted at fit.
    prefix: str = ""  # Of its channels, among those of other sources.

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
        view = view_for_transform(twin, X, channels_first=estimator.channels_first)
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


def _group_columns(series: Any) -> Sequence[list[Any] | None]:
    """Return the columns of each source; None if one source has all."""
    if not isinstance(series, pd.DataFrame) or series.shape[1] < 2:
        return [None]
    if not series.columns.is_unique or not any(is_held(cells) for _, cells in series.items()):
        return [None]
    groups: list[tuple[View, list[Any]]] = []
    for name, cells in series.items():
        view = view_series(cells.reset_index(drop=True))
        own = next((names for first, names in groups if _belong_together(first, view)), None)
        if own is None:
            groups.append((view, own := []))
        own.append(plain(name))
    return [names for _, names in groups] if len(groups) > 1 else [None]


@dataclass(frozen=True)
class Reader:
    """How an estimator reads X."""

    series: list[Source]
    logs: list[Any]
    statics: Statics

    @property
    def channels(self) -> list[Any]:
        """The names of all channels of series."""
        return [name for source in self.series for name in source.channels]

    @classmethod
    def fit(cls, estimator: Any, X: Any, y: Any) -> tuple["Reader", Inputs, dict[str, Any]]:
        """Return the reader, X as read, and the attributes that describe X on the estimator."""
        series, static = split_static(X)
        sources, views = [], []
        for columns in _group_columns(series):
            own = series if columns is None else series[columns]
            view, noted = view_for_fit(estimator, own, y, channels_first=estimator.channels_first)
            prefix = str(trimmed(columns[0])) if columns and len(columns) == 1 else ""
            sources.append(Source(columns, noted, prefix))
            views.append(view)
        reader = cls(sources, [], Statics.fit(static))
        inputs = Inputs(tuple(views), (), reader.statics.encode(static, views[0].n_series))
        if static is not None:
            warn_if_target(static, y)
        return reader, inputs, reader._attributes(X, static is not None)

    def _attributes(self, X: Any, has_statics: bool) -> dict[str, Any]:
        found = {"n_channels_": len(self.channels), "channels_": self.channels}
        if len(self.series) == 1:
            found = self.series[0].attributes
            if not has_statics and not self.logs:
                return found
        columns = list(getattr(X, "column_names", getattr(X, "columns", range(X.shape[-1]))))
        found = {name: found[name] for name in ("n_channels_", "channels_")}
        if all(isinstance(name, str) for name in columns):
            found["feature_names_in_"] = np.array(columns, object)
        return found | {"n_features_in_": len(columns)}

    def read(self, estimator: Any, X: Any) -> Inputs:
        """Return X, which must have the columns and channels seen at fit."""
        series, static = split_static(X)
        views = tuple(source.read(estimator, series) for source in self.series)
        return Inputs(views, (), self.statics.encode(static, views[0].n_series))
