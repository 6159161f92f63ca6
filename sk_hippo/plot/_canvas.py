"""What the plots share: new axes, axes of time and of position, and legends for many channels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from sk_hippo._projection import Formulas
from sk_hippo.measures import Measure

# Some weights and bases are infinite at the ends of the window.
POSITIONS = (np.arange(500) + 0.5) / 500
POSITION_LABEL = "position (1 is the present)"
FAINT = "0.8"

_SECONDS = {
    "years": 365.25 * 86400,
    "days": 86400.0,
    "hours": 3600.0,
    "minutes": 60.0,
    "seconds": 1.0,
    "milliseconds": 1e-3,
    "microseconds": 1e-6,
    "nanoseconds": 1e-9,
}


def axes(ax: Axes | None, height: float = 0.0, width: float = 0.0) -> Axes:
    """Return `ax`, or those of a new figure that is at least so many inches high and wide."""
    if ax is not None:
        return ax
    size = np.maximum(plt.rcParams["figure.figsize"], (width, height))
    return plt.subplots(figsize=size, layout="constrained")[1]


def positions_of(measure: Measure) -> np.ndarray:
    """Return positions across a measure's window, or across four timescales of an endless one."""
    return POSITIONS if Formulas(measure).earliest_position == 0 else 4 * POSITIONS - 3


def unit_for(seconds: float) -> tuple[str, float]:
    """Return the name and the seconds of the longest unit of which `seconds` holds at least two."""
    return next((unit for unit in _SECONDS.items() if seconds >= 2 * unit[1]), ("seconds", 1.0))


def time_axis(ax: Axes, *times: pd.Series) -> list[pd.Series]:
    """Label the x-axis for times of one kind, and return them as it takes them."""
    if times[0].dtype.kind == "m":  # Matplotlib would draw their ticks.
        seconds = [own / pd.Timedelta(1, "s") for own in times]
        name, length = unit_for(pd.concat(seconds).abs().max())
        ax.set_xlabel(name)
        return [own / length for own in seconds]
    ax.set_xlabel("time")
    if times[0].dtype.kind == "M":
        zone = times[0].dt.tz
        ax.xaxis_date(zone)
        locator = dates.AutoDateLocator(zone, minticks=3, maxticks=7)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, zone))
    return list(times)


def legend_beside(ax: Axes, handles: Sequence[Any], labels: Sequence[str], title: str = "") -> None:
    """Put a legend to the right of the axes, where it hides nothing."""
    ax.legend(
        handles,
        labels,
        title=title,
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
        alignment="left",
        fontsize="small",
        title_fontsize="small",
    )


def name_largest(ax: Axes, lines: Sequence[Line2D], sizes: Any, most: int, title: str) -> None:
    """Colour and name the `most` lines of the largest sizes, in that order, and fade the rest."""
    if len(lines) < 2:
        return
    ranked = [lines[i] for i in np.argsort(-np.nan_to_num(sizes), kind="stable")]
    named, rest = ranked[:most], ranked[most:]
    labels = [str(line.get_label()) for line in named]
    if rest:
        for rank, line in enumerate(named):
            line.set_color(f"C{rank}")
        for line in rest:
            line.set(color=FAINT, linewidth=0.7, marker="", zorder=1.8)
        labels.append(others(len(rest)))
    legend_beside(ax, named + rest[:1], labels, title)


def others(count: int) -> str:
    """Name what a plot leaves unnamed."""
    return "1 other" if count == 1 else f"{count} others"
