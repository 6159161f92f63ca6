"""Pictures of what a model has learned."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter
from numpy.typing import ArrayLike
from sklearn.pipeline import Pipeline

from sk_hippo._models import HiPPOClassifier, HiPPORegressor, HiPPOSurvival
from sk_hippo._multiscale import MultiscaleHiPPOTransformer, widths_are_seconds
from sk_hippo._projection import HiPPOTransformer, projection_of
from sk_hippo._runtime import check_int
from sk_hippo._series import channel_names
from sk_hippo.plot._canvas import POSITION_LABEL, axes, name_largest, others, positions_of, unit_for

_CHANNELS_PER_PATTERN = 3


def weights(
    transformer: HiPPOTransformer,
    coef: ArrayLike,
    *,
    X: Any = None,
    max_channels: int = 7,
    ax: Axes | None = None,
) -> Axes:
    """Draw the curve that a linear model's weights stand for, one per channel.

    The model's score is the integral of each channel times its curve, plus a constant. The weights
    of an added duration or count are not drawn. FRU's curve is for a series of the median duration.

    Those curves are per unit of each channel, so a tall one may only have a small unit. Pass `X` to
    compare channels.

    Parameters
    ----------
    transformer : HiPPOTransformer
        Fitted.
    coef : array-like of shape (n_features,) or (1, n_features)
        The weights of its features. After a ``StandardScaler``, pass ``coef_ / scaler.scale_``.
    X : series in any form that the transformer takes, default=None
        Such as the training series. Each curve then keeps its shape, and its RMS height becomes the
        standard deviation of that channel's part of the score. A series that lacks the channel
        counts as average.
    max_channels : int, default=7
        This many channels are named: those with the tallest curves. The others are grey.
    ax : Axes, default=None
        By default a new figure.

    Returns
    -------
    Axes
    """
    if not isinstance(transformer, HiPPOTransformer):
        raise TypeError(
            f"Expected a fitted HiPPOTransformer; got {type(transformer).__name__}. Of a pipeline, "
            "pass that step."
        )
    max_channels = check_int(max_channels, "max_channels")
    n_features, coef = len(transformer.get_feature_names_out()), np.asarray(coef, dtype=float)
    if coef.shape not in ((n_features,), (1, n_features)):
        raise ValueError(
            f"coef must have one weight for each of the {n_features} features; got shape "
            f"{coef.shape}. With several classes, pass one row."
        )
    setting, _, _, duration = projection_of(transformer)
    formulas, measure, n = setting.formulas, setting.measure, setting.n_coefs
    at = positions_of(measure)
    rows = coef.ravel()[: transformer.n_channels_ * n].reshape(-1, n)
    spreads = None if X is None else _spreads(np.asarray(transformer.transform(X), float), rows)
    if formulas.time_varying_input and setting.timescale:
        rows = formulas.to_window(rows, np.full(len(rows), duration / setting.timescale))
    densities = measure.basis(rows.shape[1], at) * measure.weight(at)[:, None]
    curves = rows @ densities.T
    heights = np.sqrt(np.mean(curves**2, axis=1))
    if spreads is not None:
        curves *= (spreads / np.where(heights > 0, heights, 1))[:, None]
        heights = spreads
    ax = axes(ax)
    lines = [
        ax.plot(at, curve, label=str(name))[0]
        for curve, name in zip(curves, channel_names(transformer), strict=True)
    ]
    ax.grid(axis="y", color="0.9")
    per_unit = ",\nper unit of the channel" if X is None else ""
    ax.set(xlabel=POSITION_LABEL, ylabel=f"effect on the score{per_unit}")
    title = "in their own units;\npass X to compare" if X is None else "largest effect first"
    name_largest(ax, lines, heights, max_channels, title)
    return ax


def _spreads(features: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return the standard deviation of each channel's part of the score; NaN counts as the mean."""
    coefs = features[:, : rows.size].reshape(len(features), *rows.shape)
    parts = pd.DataFrame(np.einsum("scn,cn->sc", coefs, rows))
    return parts.fillna(parts.mean()).fillna(0).std(ddof=0).to_numpy()


def patterns(
    model: Pipeline | MultiscaleHiPPOTransformer,
    coef: ArrayLike | None = None,
    *,
    n_patterns: int = 8,
    ax: Axes | None = None,
) -> Axes:
    """Draw the patterns that a linear model weighs most, the heaviest on top.

    Each fills its row, and is labelled with its width and its feature's view, statistic and weight.
    A classifier's label also names the class that a high value of the feature speaks for. Of a
    pattern's channels, the three strongest are drawn and named. A pattern is drawn only once.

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

    Returns
    -------
    Axes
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

    ax, labels = axes(ax, 0.6 + 0.5 * len(top)), []
    curves, names = multiscale.get_patterns(top["column"]), channel_names(multiscale)
    for row, feature in enumerate(top.itertuples()):
        _draw_pattern(ax, curves[row], -row, names)
        width = _describe_width(feature.width, multiscale)
        speaks_for = "" if classes is None else f" for {classes[feature.output]}"
        labels.append(
            f"{feature.view} {feature.statistic}, {width}\n{feature.weight:+.2g}{speaks_for}"
        )
    ax.set_yticks(-np.arange(len(top)), labels, fontsize="small")
    ax.grid(axis="y", color="0.9")
    ax.set(xlabel="position in the window", xlim=(0, 1), ylim=(0.5 - len(top), 0.5))
    return ax


def _draw_pattern(ax: Axes, curves: np.ndarray, level: int, names: list[Any]) -> None:
    """Draw the strongest channels of a pattern around a level, with their names beside it."""
    strengths = np.sum(curves**2, axis=0)
    used = int(np.count_nonzero(strengths))
    strongest = np.argsort(-strengths, kind="stable")[: min(used, _CHANNELS_PER_PATTERN)]
    for rank, channel in enumerate(strongest):
        # A channel keeps its colour from row to row, as long as there are enough colours.
        colour = f"C{channel if len(names) <= 10 else rank}"
        ax.plot(np.linspace(0, 1, len(curves)), 0.42 * curves[:, channel] + level, color=colour)
        if len(names) > 1:
            weaker = used - len(strongest) if channel == strongest[-1] else 0
            ax.text(
                1.01,
                level + 0.28 * ((len(strongest) - 1) / 2 - rank),
                f"{names[channel]}" + f" (and {others(weaker)})" * bool(weaker),
                color=colour,
                fontsize="x-small",
                verticalalignment="center",
            )


def _describe_width(width: float, multiscale: MultiscaleHiPPOTransformer) -> str:
    if multiscale.relative:
        return f"{100 * width:.3g}% of the span"
    if widths_are_seconds(multiscale):
        unit, seconds = unit_for(width)
        return f"{width / seconds:.3g} {unit}"
    return f"width {width:.3g}"


def importances(model: Any, *, max_inputs: int = 15, ax: Axes | None = None) -> Axes:
    """Draw the channels and static columns that mattered most to a one-line model.

    The bars are its ``importances_``: shares of what the trees gained on held-out series. Inputs
    that carry the same information share the credit for it.

    Parameters
    ----------
    model : HiPPOClassifier, HiPPORegressor, HiPPOSurvival, or a Pipeline that ends in one
        Fitted, with ``"forest"`` or ``"boosting"`` among its members.
    max_inputs : int, default=15
        This many get a bar. A note gives the sum of the others.
    ax : Axes, default=None
        By default a new figure.

    Returns
    -------
    Axes
    """
    max_inputs = check_int(max_inputs, "max_inputs")
    while isinstance(model, Pipeline):
        model = model[-1]
    if not isinstance(model, HiPPOClassifier | HiPPORegressor | HiPPOSurvival):
        raise TypeError(
            "Expected a fitted HiPPOSurvival, HiPPOClassifier or HiPPORegressor; got "
            f"{type(model).__name__}. Of a search, pass its best_estimator_."
        )
    found = model.importances_
    shares = found.to_numpy()
    top, rest = np.split(np.argsort(-shares, kind="stable"), [max_inputs])
    static = top >= model.n_channels_  # The channels come first.

    ax, levels = axes(ax, 0.8 + 0.22 * len(top)), -np.arange(len(top))
    bars = ax.barh(levels, shares[top], color=np.where(static, "C1", "C0").tolist())
    ax.bar_label(bars, fmt="{:.1%}", padding=3, fontsize="small")
    ax.set_yticks(levels, [str(name) for name in found.index[top]])
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.margins(x=0.16, y=0.02)
    note = f" ({others(len(rest))}: {shares[rest].sum():.1%} in all)" if len(rest) else ""
    ax.set_xlabel(f"importance{note}")
    if static.any():
        kinds = [Patch(color="C0", label="channel"), Patch(color="C1", label="static column")]
        ax.legend(handles=kinds, loc="lower right", frameon=False)
    return ax
