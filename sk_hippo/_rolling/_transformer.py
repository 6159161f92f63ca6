"""Coefficients of the past, for each row of a table."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.utils.metaestimators import available_if

from sk_hippo._parse import (
    Roles,
    Timeline,
    as_table,
    read_timeline,
    to_time_units,
    warn_if_clock_changed,
    warn_if_rows_were_meant,
    without_repeats,
)
from sk_hippo._projection import Setting, refuse_oversized
from sk_hippo._ragged import match_channels
from sk_hippo._rolling._features import Rows, fill
from sk_hippo._rolling._history import History, recall, remember
from sk_hippo._rolling._timescales import read_timescales
from sk_hippo._runtime import check_choice, check_flag, check_n_jobs, warn
from sk_hippo._series import Transformer, channel_names
from sk_hippo.measures import Measure

_NEW_IN_FORMAT_2 = {
    "channel": None,
    "closed": "right",
    "interpolation": "linear",
    "empty_rows": "repeat",
    "keep_history": False,
}
_MERGED_ROWS = (
    "If they belong to different series, name those with by=. If each row is an event, such as a "
    "purchase, use EventCollection and as_of. Otherwise merge them with groupby first."
)


def _keeps_history(rolling: "RollingHiPPOTransformer") -> bool:
    if not rolling.keep_history:
        raise AttributeError("partial_fit adds to the history, so it needs keep_history=True.")
    return True


class RollingHiPPOTransformer(Transformer):
    """Give each row of a table the coefficients of its past.

    X has time down its rows and one channel to a column. Row i of the result equals
    `HiPPOTransformer` on the rows of its series at or before its time, so nothing leaks from the
    future. Rows may come in any order, and keep it.

    Columns are named like ``load_legt0`` or, for a list of timescales, ``load_6h_legt0``.

    Parameters
    ----------
    n_coefs : int, default=8
        The number of coefficients per channel and timescale.
    measure : str or Measure, default="legt"
        As for `HiPPOTransformer`. ``"legs"`` gives an expanding window.
    timescale : float, duration, list of them, or None, default=None
        The window, or LagT's decay time: a length of time, not a number of rows. Every measure but
        LegS needs one. A list gives several windows.
    method : str or float, default="exact"
        As for `HiPPOTransformer`.
    time : column name or None, default=None
        The column of times. None is the index of a pandas table, or the time level of a
        MultiIndex. Where there are only row numbers, each series counts its own rows.
    by : column name, list of them, or None, default=None
        The columns, or index levels, that say which series a row belongs to. If `time` is None
        too, the other levels of a MultiIndex do.
    channel : column name or None, default=None
        For a table with one row per reading, the column that names its channel. The one column
        that is left holds the values. Each row gets the features of all channels.
    closed : {"right", "left"}, default="right"
        With ``"left"``, a window ends at its row's time but sees only earlier rows, so the
        target's own column can be an input. Whether the row has readings then plays no part.
    interpolation : {"linear", "hold"}, default="linear"
        Between readings a channel is a straight line, or keeps its last value.
    empty_rows : {"repeat", "advance"}, default="repeat"
        A row without any reading repeats the result of the latest row that has one, or gets a
        window that ends at its own time.
    keep_history : bool, default=False
        Keep what later windows need of the rows seen by `fit` and `partial_fit`, for each id, and
        put it before the rows given to `transform` that are no earlier than its last reading. So
        a pipeline predicts as it was trained. Otherwise each call sees only its own rows.
    n_jobs : int or None, default=None
        The number of threads, which share out the series and channels; -1 uses all cores.

    Attributes
    ----------
    measure_ : Measure
        The measure.
    n_channels_ : int
        The number of channels.
    channels_ : list or None
        Their names, if they had any.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of str
        Their names, if they are all text.

    See Also
    --------
    SeriesCollection.as_of : Any features or model, at times of your choice.

    Examples
    --------
    >>> import pandas as pd
    >>> hours = pd.to_datetime(["2024-01-01 00:00", "2024-01-01 01:00", "2024-01-01 04:00"])
    >>> frame = pd.DataFrame({"load": [0.0, 2.0, 8.0]}, index=hours)
    >>> RollingHiPPOTransformer(1, timescale="1h").fit_transform(frame).round(3) + 0
    array([[0.],
           [1.],
           [7.]])
    """

    measure_: Measure
    n_features_in_: int
    _params: dict[str, Any]  # As they were at fit.
    _history: History | None

    def __init__(
        self,
        n_coefs: int = 8,
        *,
        measure: str | Measure = "legt",
        timescale: Any = None,
        method: str | float = "exact",
        time: Any = None,
        by: Any = None,
        channel: Any = None,
        closed: str = "right",
        interpolation: str = "linear",
        empty_rows: str = "repeat",
        keep_history: bool = False,
        n_jobs: int | None = None,
    ) -> None:
        self.n_coefs = n_coefs
        self.measure = measure
        self.timescale = timescale
        self.method = method
        self.time = time
        self.by = by
        self.channel = channel
        self.closed = closed
        self.interpolation = interpolation
        self.empty_rows = empty_rows
        self.keep_history = keep_history
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters, note the channels and, with `keep_history`, keep the past.

        Parameters
        ----------
        X : pandas or polars DataFrame, Series, or array of shape (n_rows, n_columns)
        y : ignored
            It is only checked for being one of the columns that the windows see.
        """
        with self._fitting():
            self._fit(X, y)
        return self

    @available_if(_keeps_history)
    def partial_fit(self, X: Any, y: Any = None) -> Self:
        """Add rows to the history. Transform new rows first, and add them afterwards.

        Parameters
        ----------
        X : pandas or polars DataFrame, or Series
            With the columns seen at fit, and any ids.
        y : ignored
        """
        if "n_channels_" not in vars(self):
            return self.fit(X, y)
        if not self._params["keep_history"]:
            raise ValueError(
                "This transformer was fitted with keep_history=False, so it has no history to add "
                "to. Call fit again."
            )
        self._remember(self._read(X))
        return self

    def fit_transform(self, X: Any, y: Any = None) -> np.ndarray:
        """Fit and transform, reading X only once."""
        with self._fitting():
            return self._compute(self._fit(X, y), None)

    def transform(self, X: Any) -> np.ndarray:
        """Compute each row's coefficients.

        Parameters
        ----------
        X : pandas or polars DataFrame, Series, or array of shape (n_rows, n_columns)
            With the columns seen at fit.

        Returns
        -------
        ndarray of shape (n_rows, n_channels * n_timescales * n_coefs)
            NaN for a channel that has no reading yet. With ``set_output(transform="pandas")``, a
            DataFrame with the index of X.
        """
        self._check_fitted()
        return self._compute(self._read(X), self._history)

    def _fit(self, X: Any, y: Any) -> Timeline:
        timescales, labels = read_timescales(self.timescale)
        settings = [self._check_setting(timescale, labels is not None) for timescale in timescales]
        params: dict[str, Any] = {
            "settings": [tuple(setting[1:]) for setting in settings],
            "timescales": timescales,
            "labels": labels,
            "closed": check_choice(self.closed, "closed", ["right", "left"]),
            "empty_rows": check_choice(self.empty_rows, "empty_rows", ["repeat", "advance"]),
            "keep_history": check_flag(self.keep_history, "keep_history"),
        }
        check_n_jobs(self.n_jobs)
        table, named = as_table(X)
        roles = Roles.checked(table, self.time, self.by, self.channel)
        timeline = read_timeline(
            table, roles, target=y if self.closed == "right" else None, fitting=True
        )
        readings = timeline.readings
        without_repeats(readings, None, _MERGED_ROWS, notable=0.5)  # No argument can silence it.
        fitted = {
            "measure_": settings[0].measure,
            "n_channels_": readings.n_channels,
            "channels_": list(readings.channels or ())
            if named or roles.channel is not None
            else None,
            "n_features_in_": len(table.names),
            "_params": params | roles._asdict() | {"dated": readings.clock.kind != "number"},
            "_history": None,
        }
        if all(isinstance(name, str) for name in table.names):
            fitted["feature_names_in_"] = np.array(table.names, dtype=object)
        self._set_input(fitted)
        self._check_clock(timeline)
        if settings[0].timescale is not None:
            for timescale in timescales:
                warn_if_rows_were_meant(timescale, "timescale", readings)
        if params["keep_history"]:
            self._remember(timeline)
        return timeline

    def _check_setting(self, timescale: Any, listed: bool) -> Setting:
        setting = Setting.checked(self.measure, self.n_coefs, self.method, None)
        if listed and not setting.formulas.has_timescale:
            raise ValueError(
                f"measure={setting.formulas.name!r} covers the whole past, so it takes no list of "
                "timescales. Use measure='legt' or 'lagt'."
            )
        setting = Setting.checked(self.measure, self.n_coefs, self.method, timescale)
        setting.require_timescale(type(self).__name__)
        refuse_oversized(setting, with_jumps=True)
        return setting.interpolating(self.interpolation)

    def _read(self, X: Any) -> Timeline:
        """Read X after fit, with the channels seen then."""
        (table, named), roles, who = as_table(X), self._roles, type(self).__name__
        by_name = named and self.channels_ is not None
        if not by_name and len(table.names) != self.n_features_in_:
            raise ValueError(
                f"X has {len(table.names)} features, but {who} is expecting "
                f"{self.n_features_in_} features as input. Pass the same columns as at fit."
            )
        wide = roles.channel is None
        timeline = read_timeline(table, roles, self.channels_ if by_name and wide else None)
        self._check_clock(timeline)
        if wide:
            return timeline
        readings, names = timeline.readings, tuple(self.channels_ or ())
        given = readings.channels or ()
        if self._history is not None and set(given) <= set(names):
            # A few new rows seldom have every channel, and the history has the others.
            order = [given.index(name) if name in given else -1 for name in names]
            return timeline._replace(readings=readings.with_channels(order, names))
        return timeline._replace(readings=match_channels(readings, names, len(names), who, ""))

    def _check_clock(self, timeline: Timeline) -> None:
        params, clock = self._params, timeline.readings.clock
        for timescale in params["timescales"]:
            if timescale is not None:
                to_time_units(timescale, "timescale", clock)
        if self._settings[0].timescale is not None:
            warn_if_clock_changed(params["dated"], clock)

    def _remember(self, timeline: Timeline) -> None:
        if timeline.counted:
            warn(
                "keep_history=True has no effect: these rows have only their numbers as times, so "
                "no other rows are later. Name a column of times with time=."
            )
        else:
            self._history = remember(self._history, timeline.readings, self._settings)

    def _compute(self, timeline: Timeline, history: History | None) -> np.ndarray:
        check_n_jobs(self.n_jobs)
        readings, settings = timeline.readings, self._settings
        shape = timeline.n_rows, readings.n_channels, len(settings), settings[0].n_coefs
        out = np.full(shape, np.nan, readings.values.dtype)
        inclusive = self._params["closed"] == "right"
        repeats = inclusive and self._params["empty_rows"] == "repeat" and timeline.has_empty_rows
        parts = [(readings, Rows(timeline.rows, timeline.ticks, timeline.offsets))]
        if history is not None and timeline.counted:
            raise ValueError(
                "X has only row numbers as times, so it cannot follow the history. Give it times "
                "as at fit."
            )
        for raw, rows in parts if history is None else recall(history, *parts[0]):
            clean = replace(raw, values=raw.values.astype(np.float64, copy=False)).cleaned()
            fill(out, clean, rows, settings, inclusive, repeats, self.n_jobs)
        return out.reshape(len(out), -1)

    @property
    def _settings(self) -> list[Setting]:
        return [Setting.restored(self.measure_, rest) for rest in self._params["settings"]]

    @property
    def _roles(self) -> Roles:
        return Roles(*(self._params[role] for role in Roles._fields))

    def _feature_names(self, input_features: Any) -> list[str]:
        channels, setting, labels = channel_names(self), self._settings[0], self._params["labels"]
        if self.channels_ is None and input_features is not None:
            keys = self._roles.time, *self._roles.by
            channels = [name for i, name in enumerate(input_features) if i not in keys]
        if labels is not None:
            channels = [f"{channel}_{label}" for channel in channels for label in labels]
        basis, orders = setting.formulas.name, range(setting.n_coefs)
        return [f"{channel}_{basis}{n}" for channel in channels for n in orders]

    def _migrated(self, state: dict[str, Any], version: int) -> dict[str, Any]:
        if version > 1:
            return state
        if "_params" not in state:
            return _NEW_IN_FORMAT_2 | state
        params = _NEW_IN_FORMAT_2 | state["_params"] | {"labels": None}
        params["settings"], params["timescales"] = (
            [params.pop("setting")],
            [params.pop("timescale")],
        )
        params["by"] = [] if params["by"] is None else [params["by"]]
        return _NEW_IN_FORMAT_2 | state | {"_params": params, "_history": None}
