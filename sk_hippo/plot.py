"""Pictures of series, measures and models. Each function takes ``ax`` and returns its axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.pipeline import Pipeline

try:
    from matplotlib import pyplot as plt
    from matplotlib.axes import Axes
except ImportError as error:
    raise ImportError(
        "sk_hippo.plot needs Matplotlib. Install the extra: pip install 'sk-hippo[plot]'."
    ) from error

from sk_hippo._multiscale import MultiscaleHiPPOTransformer
from sk_hippo._parse import read_span
from sk_hippo._projection import Formulas, HiPPOTransformer, projection_of
from sk_hippo._ragged import readings_of
from sk_hippo._runtime import check_int
from sk_hippo._series import SeriesCollection, channel_names, collection_of, read_series
from sk_hippo.measures import Measure, get_measure

__all__ = ["basis", "errors", "patterns", "reconstructions", "weights"]

# Some weights and bases are infinite at the ends of the window.
_POSITIONS = (np.arange(500) + 0.5) / 500
_POSITION_LABEL = "position (1 is the present)"


def _axes(ax: Axes | None) -> Axes:
    return plt.subplots(layout="constrained")[1] if ax is None else ax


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
        By default the first.
    ax : Axes, default=None
        By default a new figure.
    **params
        For `HiPPOTransformer`, such as ``measure`` and ``timescale``.
    """
    series = SeriesCollection.from_arrays(
        [values],
        None if times is None else [times],
        channels_first=params.pop("channels_first", False),
    )
    channel = series.channels[0] if channel is None else channel
    if channel not in series.channels:
        raise ValueError(f"channel must be one of {series.channels}; got {channel!r}.")
    readings, width = _window(series, _fitted(series, 1, params))
    if readings.empty:
        raise ValueError("The series has no readings to draw. Pass one that has.")
    offsets = (_POSITIONS - readings["position"].iloc[0]) * width
    if readings_of(series).clock.kind != "number":
        offsets = pd.to_timedelta(offsets, unit="s")
    grid, own = (
        pd.Series(readings["time"].iloc[0] + offsets),
        readings[readings["channel"] == channel],
    )
    in_seconds = (
        readings_of(series).clock.kind == "timedelta"
    )  # Matplotlib draws durations in nanoseconds.
    grid, at = (x.dt.total_seconds() if in_seconds else x for x in (grid, own["time"]))
    ax = _axes(ax)
    ax.plot(at, own["value"], ".", color="0.6", markersize=4, label="readings")
    for n in np.atleast_1d(n_coefs).tolist():
        hippo = _fitted(series, n, params)
        curves = hippo.reconstruct(hippo.transform(series), _POSITIONS)
        ax.plot(grid, curves[0, :, series.channels.index(channel)], label=f"{n} coefficients")
    ax.set(xlabel="seconds" if in_seconds else "time", ylabel=str(channel))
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
    """
    measure = get_measure(measure)
    at = _POSITIONS if Formulas(measure).earliest_position == 0 else 4 * _POSITIONS - 3
    curves, weight = measure.basis(n_coefs, at), measure.weight(at)
    ax = _axes(ax)
    ax.fill_between(at, weight, color="0.85", label="weight")
    ax.plot(at, curves, label=[f"n = {n}" for n in range(n_coefs)] if n_coefs > 1 else "n = 0")
    limit = 1.3 * np.quantile(np.abs(np.column_stack([curves, weight])).max(axis=1), 0.97)
    ax.set(xlabel=_POSITION_LABEL, title=repr(measure), ylim=(-1.4 * limit, limit))
    if n_coefs <= 8:
        ax.legend(ncols=3, fontsize="small", loc="lower center")
    return ax


def errors(
    X: Any,
    n_coefs: Sequence[int] = (1, 2, 4, 8, 16, 32, 64, 128),
    *,
    max_series: int = 200,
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
    ax : Axes, default=None
        By default a new figure.
    **params
        For `HiPPOTransformer`, such as ``measure`` and ``timescale``.
    """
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
    ax = _axes(ax)
    for channel, curve in pd.DataFrame(rows).iterrows():
        ax.loglog(curve.index, curve.to_numpy(), "o-", label=str(channel))
    ax.set_xticks(list(rows), [str(n) for n in rows])
    ax.set_xticks([], minor=True)
    ax.set(xlabel="n_coefs", ylabel="RMS error / standard deviation")
    if 1 < len(spread) <= 12:
        ax.legend()
    return ax


def weights(transformer: HiPPOTransformer, coef: ArrayLike, *, ax: Axes | None = None) -> Axes:
    """Draw the curve that a linear model's weights stand for, one per channel.

    The model's score is the integral of each channel times its curve, plus a constant. The weights
    of an added duration or count are not drawn. FRU's curve is for a series of the median duration.

    Parameters
    ----------
    transformer : HiPPOTransformer
        Fitted.
    coef : array-like of shape (n_features,) or (1, n_features)
        The weights of its features. After a ``StandardScaler``, pass ``coef_ / scaler.scale_``.
    ax : Axes, default=None
        By default a new figure.
    """
    if not isinstance(transformer, HiPPOTransformer):
        raise TypeError(
            f"Expected a fitted HiPPOTransformer; got {type(transformer).__name__}. Of a pipeline, "
            "pass that step."
        )
    n_features, coef = len(transformer.get_feature_names_out()), np.asarray(coef, dtype=float)
    if coef.shape not in ((n_features,), (1, n_features)):
        raise ValueError(
            f"coef must have one weight for each of the {n_features} features; got shape "
            f"{coef.shape}. With several classes, pass one row."
        )
    setting, _, _, duration = projection_of(transformer)
    formulas, measure, n = setting.formulas, setting.measure, setting.n_coefs
    at = _POSITIONS if Formulas(measure).earliest_position == 0 else 4 * _POSITIONS - 3
    rows = coef.ravel()[: transformer.n_channels_ * n].reshape(-1, n)
    if formulas.time_varying_input and setting.timescale:
        rows = formulas.to_window(rows, np.full(len(rows), duration / setting.timescale))
    densities = measure.basis(rows.shape[1], at) * measure.weight(at)[:, None]
    ax = _axes(ax)
    for row, name in zip(rows, channel_names(transformer), strict=True):
        ax.plot(at, densities @ row, label=str(name))
    ax.grid(axis="y", color="0.9")
    ax.set(xlabel=_POSITION_LABEL, ylabel="effect on the score")
    if 1 < transformer.n_channels_ <= 12:
        ax.legend()
    return ax


def patterns(
    model: Pipeline | MultiscaleHiPPOTransformer,
    coef: ArrayLike | None = None,
    *,
    n_patterns: int = 8,
    ax: Axes | None = None,
) -> Axes:
    """Draw the patterns that a linear model weighs most, the heaviest on top, at their widths.

    Each is labelled with its feature's view, statistic and weight. A classifier's label also names
    the class that a high value of the feature speaks for. A pattern is drawn only once.

    Parameters
    ----------
    model : Pipeline or MultiscaleHiPPOTransformer
        Fitted. A pipeline has the transformer, then steps that keep its columns (a scaler, so that
        weights are comparable), then a linear model.
    coef : array-like of shape (n_features,) or (n_outputs, n_features), default=None
        The weights of the standardised features. By default the last step's ``coef_``.
    n_patterns : int, default=8
        How many to draw.
    ax : Axes, default=None
        By default a new figure.
    """
    n_patterns = check_int(n_patterns, "n_patterns")
    steps = [step for _, step in model.steps] if isinstance(model, Pipeline) else [model]
    multiscale = next((s for s in steps if isinstance(s, MultiscaleHiPPOTransformer)), None)
    if multiscale is None:
        raise ValueError("model must be a MultiscaleHiPPOTransformer, or a Pipeline that has one.")
    table = multiscale.describe_features()
    classes = getattr(steps[-1], "classes_", None) if coef is None else None
    coef = np.atleast_2d(getattr(steps[-1], "coef_", []) if coef is None else coef).astype(float)
    if coef.shape[1:] != (len(table),):
        raise ValueError(
            f"Each of the {len(table)} features needs a weight; got shape {coef.shape}. End the "
            "pipeline with a fitted linear model of all the features, or pass coef."
        )
    if classes is not None and len(coef) == 1:
        coef = np.vstack([-coef, coef])
    outputs = (np.abs(coef) if classes is None else coef).argmax(axis=0)
    columns = np.arange(len(table))
    table = table.assign(column=columns, output=outputs, weight=coef[outputs, columns])
    table = table.sort_values("weight", key=np.abs, ascending=False, kind="stable")
    top = table.drop_duplicates("pattern").head(n_patterns)

    ax, labels, lines = _axes(ax), [], {}
    curves, names = multiscale.get_patterns(top["column"]), channel_names(multiscale)
    for row, feature in enumerate(top.itertuples()):
        at = np.linspace(0, feature.width, curves.shape[1])
        for name in feature.channels:
            channel = names.index(name)
            curve = 0.42 * curves[row, :, channel] - row
            lines[str(name)] = ax.plot(at, curve, color=f"C{channel}")[0]
        speaks_for = "" if classes is None else f" for {classes[feature.output]}"
        labels.append(f"{feature.view} {feature.statistic}\n{feature.weight:+.2g}{speaks_for}")
    ax.set_yticks(-np.arange(len(top)), labels, fontsize="small")
    ax.grid(axis="y", color="0.9")
    ax.set_xlabel("fraction of the span" if multiscale.relative else "time")
    if len(names) > 1 and len(lines) <= 12:
        ax.legend(lines.values(), lines)
    return ax
