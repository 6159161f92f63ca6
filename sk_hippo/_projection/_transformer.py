"""Coefficients of whole series."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sk_hippo._parse import (
    read_span,
    read_values,
    to_time_units,
    warn_if_clock_changed,
    warn_if_rows_were_meant,
)
from sk_hippo._projection._features import coefficients
from sk_hippo._projection._integrals import refuse_oversized
from sk_hippo._projection._setting import Setting
from sk_hippo._ragged import Readings
from sk_hippo._runtime import check_choice, check_flag, warn
from sk_hippo._series import CollectionTransformer, channel_names
from sk_hippo.measures import Measure


class HiPPOTransformer(CollectionTransformer):
    """Turn each series into its coefficients in an orthogonal basis.

    A series is read as a function of time, so its length, sampling rate and gaps do not matter.
    With the span mapped to s in [0, 1], LegS gives ``c[n] = ∫ f(s) √(2n+1) Pₙ(2s − 1) ds``. So
    ``c[0]`` is the time-weighted mean, and the distance between two rows is the RMS distance
    between their curves.

    X may be a 2-D array or DataFrame (one series per row), a 3-D array, a list of arrays or of
    pandas objects, a table whose cells are series, a panel, xarray or a `SeriesCollection`. NaN
    means "not observed"; a channel without readings gives NaN.

    The columns come channel after channel, named like ``heart_rate_legs0``; then ``duration`` and
    ``heart_rate_count``, if they are asked for. `fit` learns nothing from the values.

    Parameters
    ----------
    n_coefs : int, default=32
        The number of coefficients per channel, at most 4096.
    measure : str or Measure, default="legs"
        ``"legs"``, ``"legt"``, ``"lmu"``, ``"lagt"``, ``"fourier"``, ``"fru"``, ``"chebyshev"``,
        or an object from `sk_hippo.measures`.
    timescale : float, duration or None, default=None
        The window, or LagT's decay time: a number in the unit of time (seconds for dates), or a
        duration such as ``"6h"``. None is each series' own span. LegS has none, and warns.
    method : str or float, default="exact"
        ``"exact"`` is the projection integral. ``"forward"``, ``"backward"``, ``"bilinear"``,
        ``"zoh"``, or the α in [0, 1] of the generalised bilinear transform, run the recurrence.
    interpolation : {"linear", "hold"}, default="linear"
        Between readings a channel is a straight line, or keeps its last value.
    span : (start, stop) or None, default=None
        The stretch of time to describe, of the same kind as the times. None is from each series'
        first reading to its last, over all channels, or the span that `SeriesCollection.as_of`
        gave it. The curve at the stop leans toward the next reading; to keep later readings out,
        use ``as_of``.
    add_duration : bool, default=False
        Append the length of the span, in the unit of time: seconds for dates. That can dwarf the
        coefficients, so scale this column before a model that measures distances.
    add_count : bool, default=False
        Append the number of readings of each channel within the span. Scale these likewise.
    channels_first : bool, default=False
        Read arrays as (channel, time), as aeon stores them.
    n_jobs : int or None, default=None
        The number of threads; -1 uses all cores.
    verbose : bool, default=False
        Show a progress bar.

    Attributes
    ----------
    measure_ : Measure
        The measure.
    n_channels_ : int
        The number of channels.
    channels_ : list or None
        Their names, if they had any.
    length_ : int
        The median length of the training series, for `inverse_transform`.
    n_features_in_ : int
        The number of columns, if X was 2-D. Later input may have another.
    feature_names_in_ : ndarray of str
        Their names, if X was a DataFrame with text as column names.

    Examples
    --------
    >>> hippo = HiPPOTransformer(n_coefs=2)
    >>> hippo.fit_transform([[0, 1], [0, 0.25, 0.5, float("nan"), 1], [3]]).round(3) + 0
    array([[0.5  , 0.289],
           [0.5  , 0.289],
           [3.   , 0.   ]])
    >>> hippo.reconstruct([[0.5, 0.289]], at=[0, 1]).round(2) + 0
    array([[[0.],
            [1.]]])
    """

    measure_: Measure
    length_: int
    _duration: float  # The median over the training series.
    _params: dict[str, Any]  # As they were at fit.

    def __init__(
        self,
        n_coefs: int = 32,
        *,
        measure: str | Measure = "legs",
        timescale: Any = None,
        method: str | float = "exact",
        interpolation: str = "linear",
        span: Sequence[Any] | None = None,
        add_duration: bool = False,
        add_count: bool = False,
        channels_first: bool = False,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.n_coefs = n_coefs
        self.measure = measure
        self.timescale = timescale
        self.method = method
        self.interpolation = interpolation
        self.span = span
        self.add_duration = add_duration
        self.add_count = add_count
        self.channels_first = channels_first
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _fit(self, readings: Readings) -> None:
        hold = check_choice(self.interpolation, "interpolation", ["linear", "hold"]) == "hold"
        setting = Setting.checked(self.measure, self.n_coefs, self.method, self.timescale, hold)
        refuse_oversized(setting)
        if self.timescale is not None:
            to_time_units(self.timescale, "timescale", readings.clock)
        if setting.timescale is not None:
            warn_if_rows_were_meant(self.timescale, "timescale", readings)
        durations = readings.durations(read_span(self.span, readings.clock))
        self.measure_ = setting.measure
        self.length_ = max(int(np.median(readings.counts().max(axis=1))), 1)
        self._duration = float(np.quantile(durations, 0.5, method="lower"))
        self._params = {
            "setting": tuple(setting[1:]),
            "timescale": self.timescale,
            "span": None if self.span is None else tuple(self.span),
            "add_duration": check_flag(self.add_duration, "add_duration"),
            "add_count": check_flag(self.add_count, "add_count"),
            "dated": readings.clock.kind != "number",
        }

    def _features(self, readings: Readings, n_jobs: int | None, verbose: bool) -> np.ndarray:
        params, setting, n_channels = self._params, self._setting, self.n_channels_
        if params["timescale"] is not None:
            to_time_units(params["timescale"], "timescale", readings.clock)
        span = read_span(params["span"], readings.clock)
        if setting.timescale is not None or span is not None:
            warn_if_clock_changed(params["dated"], readings.clock)
        width = n_channels * setting.n_coefs
        features = np.empty((readings.n_series, self._n_features_out), readings.values.dtype)
        coefs = features[:, :width].reshape(len(features), n_channels, setting.n_coefs)  # A view.
        coefficients(readings, setting, span, coefs, n_jobs, verbose)
        if params["add_duration"]:
            features[:, width] = readings.durations(span)
        if params["add_count"]:
            features[:, -n_channels:] = readings.counts(span)
        return features

    def _feature_names(self, input_features: Any) -> list[str]:
        channels, setting = channel_names(self), self._setting
        basis, orders = setting.formulas.name, range(setting.n_coefs)
        names = [f"{channel}_{basis}{n}" for channel in channels for n in orders]
        names += ["duration"] * self._params["add_duration"]
        return names + [f"{channel}_count" for channel in channels] * self._params["add_count"]

    @property
    def _n_features_out(self) -> int:
        per_channel = self._params["setting"][0] + self._params["add_count"]
        return self.n_channels_ * per_channel + self._params["add_duration"]

    @property
    def _setting(self) -> Setting:
        return Setting.restored(self.measure_, self._params["setting"])

    def reconstruct(self, features: ArrayLike, at: ArrayLike) -> np.ndarray:
        """Evaluate the curves that `features` describe.

        Parameters
        ----------
        features : array-like of shape (n_series, n_features)
            As `transform` returns them.
        at : array-like of shape (n_positions,)
            Positions in what the measure remembers: 1 is the end of the span, and 0 is one
            timescale earlier or, without one, its start. LagT also takes positions below 0.

        Returns
        -------
        ndarray of shape (n_series, n_positions, n_channels)
        """
        self._check_fitted()
        table, setting = read_values(features, "features"), self._setting
        n_features = self._n_features_out
        if table.ndim != 2 or table.shape[1] != n_features or np.isinf(table).any():
            raise ValueError(
                f"features must have shape (n_series, {n_features}) and no inf; got shape "
                f"{table.shape}. Pass rows that transform returned."
            )
        width = self.n_channels_ * setting.n_coefs
        coefs = table[:, :width].reshape(-1, setting.n_coefs).astype(np.float64)
        if setting.formulas.time_varying_input and setting.timescale is not None:
            elapsed = self._durations_of(table[:, width:]) / setting.timescale
            coefs = setting.formulas.to_window(coefs, elapsed.repeat(self.n_channels_))
        curves = setting.measure.reconstruct(coefs, at)
        curves = curves.reshape(len(table), self.n_channels_, curves.shape[1])
        return np.ascontiguousarray(curves.transpose(0, 2, 1), table.dtype)

    def _durations_of(self, extras: np.ndarray) -> np.ndarray:
        if self._params["add_duration"]:
            return extras[:, 0].astype(np.float64)
        if self._params["span"] is None:
            warn(
                f"The basis of measure={self._setting.formulas.name!r} is tied to the start of a "
                f"series, so its curves need its duration; taking {self._duration:g}, the median "
                "at fit. Set add_duration=True or span."
            )
        return np.full(len(extras), self._duration)

    def inverse_transform(self, X: ArrayLike) -> np.ndarray:
        """Evaluate the curves on an even grid of `length_` positions.

        Parameters
        ----------
        X : array-like of shape (n_series, n_features)
            As `transform` returns them.

        Returns
        -------
        ndarray
            Of shape (n_series, length) for one channel and (n_series, length, n_channels) for
            several; with `channels_first`, (n_series, n_channels, length).
        """
        self._check_fitted()
        curves = self.reconstruct(X, np.linspace(1, 0, self.length_)[::-1])
        if self.channels_first:
            return curves.transpose(0, 2, 1)
        return curves[:, :, 0] if self.n_channels_ == 1 else curves


class Projection(NamedTuple):
    """What a fitted `HiPPOTransformer` computes."""

    setting: Setting
    span: tuple[Any, Any] | None
    add_count: bool
    duration: float  # The median over the training series.


def projection_of(hippo: HiPPOTransformer) -> Projection:
    """Return what a transformer computes, whatever ``set_params`` has changed since its fit."""
    params = hippo._params
    return Projection(hippo._setting, params["span"], params["add_count"], hippo._duration)
