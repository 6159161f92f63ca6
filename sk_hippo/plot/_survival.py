"""A picture of what a survival model predicts."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter
from sklearn.pipeline import Pipeline

from sk_hippo._models import HiPPOSurvival, curves_to_draw
from sk_hippo._runtime import check_int
from sk_hippo.plot._canvas import axes, legend_beside, unit_for


def survival(model: Any, X: Any, *, max_series: int = 6, ax: Axes | None = None) -> Axes:
    """Draw the predicted chance of staying without the event, for a few cases.

    The curves reach as far as the training data supports. The higher a curve ends, the darker it is
    and the earlier in the legend.

    Parameters
    ----------
    model : HiPPOSurvival, or a Pipeline that ends in one
        Fitted.
    X : series or events in any form that the model takes
        The cases, such as several ids, or one id at several cut-offs.
    max_series : int, default=6
        Of more cases, so many are drawn: the lowest risk, the highest, and evenly spaced ranks
        between them.
    ax : Axes, default=None
        By default a new figure.

    Returns
    -------
    Axes
    """
    max_series = check_int(max_series, "max_series")
    while isinstance(model, Pipeline):
        X, model = model[:-1].transform(X) if len(model) > 1 else X, model[-1]
    if not isinstance(model, HiPPOSurvival):
        raise TypeError(
            f"Expected a fitted HiPPOSurvival; got {type(model).__name__}. Of a search, pass its "
            "best_estimator_."
        )
    curves, n_series, in_seconds = curves_to_draw(model, X, max_series)
    curves = curves.iloc[:, np.argsort(-curves.to_numpy()[-1], kind="stable")]
    unit, length = unit_for(curves.index[-1]) if in_seconds else ("time", 1.0)
    colours = colormaps["plasma"](np.linspace(0, 0.85, curves.shape[1]))

    ax, times = axes(ax), curves.index.to_numpy() / length
    lines = [
        ax.step(times, curve.to_numpy(), where="post", color=colour, label=_spelled(name))[0]
        for (name, curve), colour in zip(curves.items(), colours, strict=True)
    ]
    ax.set(xlabel=f"{unit} after the cut-off", ylabel="chance of no event yet")
    ax.margins(x=0)
    # Where events are rare, the whole range would press all curves into one line.
    floor = max(1 - 1.5 * (1 - curves.to_numpy().min()), 0)
    ax.set_ylim(floor if 0.5 < floor < 1 else 0, 1 + 0.02 * (1 - floor))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.grid(axis="y", color="0.9")
    title = [", ".join(str(name) for name in curves.columns.names if name is not None)]
    title += [f"({len(lines)} of {n_series:,})"] * (len(lines) < n_series)
    legend_beside(ax, lines, [str(line.get_label()) for line in lines], " ".join(title).strip())
    return ax


def _spelled(label: Any) -> str:
    """Write an id, with its cut-off if it has one, as briefly as it allows."""
    if isinstance(label, tuple):
        return ", ".join(map(_spelled, label))
    if isinstance(label, pd.Timestamp | pd.Timedelta):
        label = label.tz_localize(None) if isinstance(label, pd.Timestamp) else label
        return str(label).removesuffix(" 00:00:00")
    return f"{label:.10g}" if isinstance(label, float) else str(label)
