"""Coefficients of the past, for each row of a table."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np

from sk_hippo._parse import (
    Timeline,
    as_table,
    read_timeline,
    to_time_units,
    value_columns,
    warn_if_clock_changed,
)
from sk_hippo._projection import Setting, TrackError, refuse_overlong, refuse_oversized
from sk_hippo._ragged import elapsed, find_label
from sk_hippo._rolling._windows import roll
from sk_hippo._runtime import check_n_jobs, preview, run_chunks, split_by_cost
from sk_hippo._series import Transformer, channel_names
from sk_hippo.measures import Measure

_ROWS_PER_CHUNK = 2**14


class RollingHiPPOTransformer(Transformer):
    """Give each row of a table the coefficients of its past.

    X has time down its rows and one channel to a column. Row i of the result equals
    `HiPPOTransformer` on the rows of its series at or before its time, so nothing leaks from the
    future. Rows may come in any order, and keep it. As there, a row without any reading changes
    nothing: it repeats the result of the latest row that has one.

    Each call sees only the rows that it is given; nothing is remembered from `fit`. Columns are
    named like ``load_legt0``.

    Parameters
    ----------
    n_coefs : int, default=8
        The number of coefficients per channel.
    measure : str or Measure, default="legt"
        As for `HiPPOTransformer`. ``"legs"`` gives an expanding window.
    timescale : float, duration or None, default=None
        The window, or LagT's decay time: a length of time, not a number of rows. Every measure but
        LegS needs one.
    method : str or float, default="exact"
        As for `HiPPOTransformer`.
    time : column name or None, default=None
        The column of times. None is the index of a pandas table, and otherwise the row number.
    by : column name or None, default=None
        The column, or index level, that says which series a row belongs to.
    n_jobs : int or None, default=None
        The number of threads, which share out the series and channels; -1 uses all cores.

    Attributes
    ----------
    measure_ : Measure
        The measure.
    n_channels_ : int
        The number of channels.
    channels_ : list or None
        Their names, if X had named columns.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of str
        Their names, if they are all text.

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

    def __init__(
        self,
        n_coefs: int = 8,
        *,
        measure: str | Measure = "legt",
        timescale: Any = None,
        method: str | float = "exact",
        time: Any = None,
        by: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.n_coefs = n_coefs
        self.measure = measure
        self.timescale = timescale
        self.method = method
        self.time = time
        self.by = by
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters and note the channels; nothing is learnt from the values.

        Parameters
        ----------
        X : pandas or polars DataFrame, Series, or array of shape (n_rows, n_columns)
        y : ignored
        """
        with self._fitting():
            self._fit(X)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> np.ndarray:
        """Fit and transform, reading X only once."""
        with self._fitting():
            return self._compute(self._fit(X))

    def transform(self, X: Any) -> np.ndarray:
        """Compute each row's coefficients.

        Parameters
        ----------
        X : pandas or polars DataFrame, Series, or array of shape (n_rows, n_columns)
            With the columns seen at fit.

        Returns
        -------
        ndarray of shape (n_rows, n_channels * n_coefs)
            NaN for a channel that has no reading yet. With ``set_output(transform="pandas")``, a
            DataFrame with the index of X.
        """
        self._check_fitted()
        table, named = as_table(X)
        time, by, channels = self._params["time"], self._params["by"], None
        if named and self.channels_ is not None:
            keys = [
                table.locate(x, role) for role, x in [("time", time), ("by", by)] if x is not None
            ]
            given, channels = list(value_columns(table, None, keys)), self.channels_
            if len(given) != len(channels) or not all(find_label(x, given) for x in channels):
                raise ValueError(
                    f"X has the channels {preview(given)}, but fit saw {preview(channels)}. Pass "
                    "the same columns."
                )
        elif len(table.names) != self.n_features_in_:
            raise ValueError(
                f"X has {len(table.names)} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input. Pass the same columns as at fit."
            )
        return self._compute(read_timeline(table, time, by, channels))

    def _fit(self, X: Any) -> Timeline:
        setting = Setting.checked(self.measure, self.n_coefs, self.method, self.timescale)
        setting.require_timescale(type(self).__name__)
        refuse_oversized(setting, with_jumps=True)
        check_n_jobs(self.n_jobs)
        table, named = as_table(X)
        timeline = read_timeline(table, self.time, self.by)
        readings = timeline.readings
        if self.timescale is not None:
            to_time_units(self.timescale, "timescale", readings.clock)
        params = {"timescale": self.timescale, "time": self.time, "by": self.by}
        fitted = {
            "measure_": setting.measure,
            "n_channels_": readings.n_channels,
            "channels_": list(readings.channels or ()) if named else None,
            "n_features_in_": len(table.names),
            "_params": params
            | {"setting": tuple(setting[1:]), "dated": readings.clock.kind != "number"},
        }
        if all(isinstance(name, str) for name in table.names):
            fitted["feature_names_in_"] = np.array(table.names, dtype=object)
        self._set_input(fitted)
        return timeline

    def _compute(self, timeline: Timeline) -> np.ndarray:
        params, readings = self._params, timeline.readings
        setting, n_channels = self._setting, readings.n_channels
        check_n_jobs(self.n_jobs)
        if params["timescale"] is not None:
            to_time_units(params["timescale"], "timescale", readings.clock)
        if setting.timescale is not None:
            warn_if_clock_changed(params["dated"], readings.clock)
        out = np.full((timeline.n_rows, n_channels, setting.n_coefs), np.nan, readings.values.dtype)

        def work(chunk: tuple[int, int]) -> Iterator[None]:
            for track in range(*chunk):
                try:
                    yield from _roll_track(timeline, track, setting, out[:, track % n_channels])
                except TrackError as error:
                    raise ValueError(f"{readings.name_track(track)}: {error.cause}") from None

        costs = np.append(0, np.diff(timeline.offsets).repeat(n_channels).cumsum())
        with np.errstate(all="ignore"):
            run_chunks(work, split_by_cost(costs, _ROWS_PER_CHUNK), self.n_jobs)
        return out.reshape(len(out), -1)

    @property
    def _setting(self) -> Setting:
        return Setting.restored(self.measure_, self._params["setting"])

    def _feature_names(self, input_features: Any) -> list[str]:
        channels, setting = channel_names(self), self._setting
        if self.channels_ is None and input_features is not None:
            keys = self._params["time"], self._params["by"]
            channels = [name for i, name in enumerate(input_features) if i not in keys]
        basis, orders = setting.formulas.name, range(setting.n_coefs)
        return [f"{channel}_{basis}{n}" for channel in channels for n in orders]


def _roll_track(
    timeline: Timeline, track: int, setting: Setting, out: np.ndarray
) -> Iterator[None]:
    """Fill one series' rows of `out`, which is one channel's part of the result."""
    readings = timeline.readings
    series, own = track // readings.n_channels, slice(*readings.offsets[track : track + 2])
    if own.start == own.stop or readings.times is None:
        return
    part = slice(*timeline.offsets[series : series + 2])
    ticks, observed, rows = timeline.ticks[part], timeline.observed[part], timeline.rows[part]
    origin, first = ticks[observed.argmax()], ticks.searchsorted(readings.times[own.start])
    queries = ticks[first:]
    if not observed.all():
        queries = ticks[observed][ticks[observed].searchsorted(queries, "right") - 1]
    times, start = readings.times[own], float(origin)
    if ticks.dtype.kind == "i":
        scale = readings.clock.ticks_per_unit
        times, queries, start = (
            elapsed(times, origin) / scale,
            elapsed(queries, origin) / scale,
            0.0,
        )
    refuse_overlong(setting, queries[-1:] - start)
    coefs = np.empty((len(queries), setting.n_coefs), out.dtype)
    yield from roll(times, readings.values[own], queries, start, setting, coefs)
    if not np.isfinite(coefs).all():
        raise TrackError(track, "its coefficients overflow. Rescale its values or times.")
    out[rows[first:]] = coefs
