"""Pictures of bases, and of what their coefficients keep of a series."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sk_hippo._parse import read_span
from sk_hippo._projection import HiPPOTransformer, projection_of
from sk_hippo._ragged import readings_of
from sk_hippo._runtime import check_int
from sk_hippo._series import SeriesCollection, collection_of, read_series
from sk_hippo.measures import Measure, get_measure
from sk_hippo.plot._canvas import (
    POSITION_LABEL,
    POSITIONS,
    axes,
    name_largest,
    positions_of,
    time_axis,
)

# A channel that is rebuilt exactly would stretch a logarithmic axis down to its rounding errors.
_ROUNDING = 1e-4


def _fitted(X: SeriesCollection, n_coefs: int, params: dict[str, Any]) -> HiPPOTransformer:
    hippo = HiPPOTransformer(n_coefs, **params).set_params(add_duration=True)
    return hippo.set_output(transform="default").fit(X)


def _window(series: SeriesCollection, hippo: HiPPOTransformer) -> tuple[pd.DataFrame, float]:
    """Return one series' readings with their positions in what is remembered, and its width."""
    readings = readings_of(series)
    tracks = readings.tracks(span=read_span(hippo.span, readings.clock))
    times = readings.ticks() if tracks.times is None else tracks.times
    width = projection_of(hippo).setting.timescales(tracks)[0]
    return series.to_long().assign(position=1 - (tracks.stops[0] - times) / width), width


def reconstructions(
    values: Any,
    times: Any = None,
    *,
    n_coefs: Sequence[int] = (4, 16, 64),
    channel: Any = None,
    ax: Axes | None = None,
    **params: Any,
) -> Axes:
    """Draw one series with its reconstructions from several numbers of coefficients.

    Parameters
    ----------
    values : array-like, pandas object, or SeriesCollection of one series
        Arrays are (time,) or (time, channel).
    times : array-like, default=None
        By default the index of a pandas object, and otherwise 0, 1, 2, …
    n_coefs : sequence of int, default=(4, 16, 64)
        One curve is drawn for each.
    channel : channel name, default=None
        By default the first or, if that has no readings, the one with the most.
    ax : Axes, default=None
        By default a new figure.
    **params
        For `HiPPOTransformer`, such as ``measure`` and ``timescale``.

    Returns
    -------
    Axes
    """
    series = SeriesCollection.from_arrays(
        [values],
        None if times is None else [times],
        channels_first=params.pop("channels_first", False),
    )
    if channel is not None and channel not in series.channels:
        raise ValueError(f"channel must be one of {series.channels}; got {channel!r}.")
    readings, width = _window(series, _fitted(series, 1, params))
    if readings.empty:
        raise ValueError("The series has no readings to draw. Pass one that has.")
    codes = readings["channel"].cat.codes
    usual = 0 if (codes == 0).any() else codes.mode()[0]
    code = usual if channel is None else series.channels.index(channel)
    offsets = (POSITIONS - readings["position"].iloc[0]) * width
    if readings_of(series).clock.kind != "number":
        offsets = pd.to_timedelta(offsets, unit="s")
    ax, own = axes(ax), readings[codes == code]
    grid, at = time_axis(ax, pd.Series(readings["time"].iloc[0] + offsets), own["time"])
    label = "no readings" if own.empty else "readings"
    ax.plot(at, own["value"], ".", color="0.35", markersize=4, label=label, zorder=3)
    for n in np.atleast_1d(n_coefs).tolist():
        hippo = _fitted(series, n, params)
        curves = hippo.reconstruct(hippo.transform(series), POSITIONS)
        ax.plot(grid, curves[0, :, code], label=f"{n} coefficients")
    ax.set_ylabel(str(series.channels[code]))
    ax.legend()
    return ax


def basis(measure: str | Measure = "legs", n_coefs: int = 5, *, ax: Axes | None = None) -> Axes:
    """Draw a measure's weight and its first basis functions.

    Parameters
    ----------
    measure : str or Measure, default="legs"
        As for `HiPPOTransformer`.
    n_coefs : int, default=5
        The number of basis functions.
    ax : Axes, default=None
        By default a new figure.

    Returns
    -------
    Axes
    """
    measure = get_measure(measure)
    at = positions_of(measure)
    curves, weight = measure.basis(n_coefs, at), measure.weight(at)
    ax = axes(ax)
    ax.fill_between(at, weight, color="0.85", label="weight")
    ax.plot(at, curves, label=[f"n = {n}" for n in range(n_coefs)] if n_coefs > 1 else "n = 0")
    limit = 1.3 * np.quantile(np.abs(np.column_stack([curves, weight])).max(axis=1), 0.97)
    ax.set(xlabel=POSITION_LABEL, title=repr(measure), ylim=(-1.4 * limit, limit))
    if n_coefs <= 8:
        ax.legend(ncols=3, fontsize="small", loc="lower center")
    return ax


def errors(
    X: Any,
    n_coefs: Sequence[int] = (1, 2, 4, 8, 16, 32, 64, 128),
    *,
    max_series: int = 200,
    max_channels: int = 7,
    ax: Axes | None = None,
    **params: Any,
) -> Axes:
    """Draw each channel's reconstruction error against the number of coefficients.

    The error is the RMS at the readings within the last timescale, over the channel's standard
    deviation. Where the curve flattens, further coefficients mostly describe noise.

    Parameters
    ----------
    X : series in any form that `HiPPOTransformer` takes
    n_coefs : sequence of int, default=(1, 2, 4, …, 128)
        The numbers to try.
    max_series : int, default=200
        At most this many series are used, evenly spread over X.
    max_channels : int, default=7
        This many channels are named: those with the largest errors. The others are grey.
    ax : Axes, default=None
        By default a new figure.
    **params
        For `HiPPOTransformer`, such as ``measure`` and ``timescale``.

    Returns
    -------
    Axes
    """
    max_channels = check_int(max_channels, "max_channels")
    X = collection_of(read_series(X, channels_first=params.pop("channels_first", False)))
    X = X[np.linspace(0, len(X) - 1, min(len(X), check_int(max_series, "max_series"))).astype(int)]
    first = _fitted(X, 1, params)
    windows = [_window(series, first)[0].query("0 <= position <= 1") for series in X]
    readings = pd.concat(windows, ignore_index=True)
    spread = readings.groupby("channel", observed=True)["value"].std(ddof=0).replace(0, 1)
    rows = {}
    for n in np.atleast_1d(n_coefs).tolist():
        hippo, fits = _fitted(X, n, params), []
        for row, window in zip(hippo.transform(X), windows, strict=True):
            curves = hippo.reconstruct(row[None], window["position"])[0]
            fits.append(curves[np.arange(len(window)), window["channel"].cat.codes])
        squares = (readings["value"] - np.concatenate(fits)) ** 2
        rows[n] = np.sqrt(squares.groupby(readings["channel"], observed=True).mean()) / spread
    ax, table = axes(ax), pd.DataFrame(rows)
    lines = [
        ax.loglog(curve.index, curve.to_numpy(), "o-", label=str(channel))[0]
        for channel, curve in table.iterrows()
    ]
    if table.min(axis=None) < _ROUNDING < table.max(axis=None):
        ax.set_ylim(_ROUNDING, 2 * table.max(axis=None))
    ax.set_xticks(list(rows), [str(n) for n in rows])
    ax.set_xticks([], minor=True)
    ax.set(xlabel="n_coefs", ylabel="RMS error / standard deviation")
    name_largest(ax, lines, table[max(rows)], max_channels, "largest error first")
    return ax
