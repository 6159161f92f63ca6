"""The picture of a collection itself."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D

from sk_hippo._ragged import Cases
from sk_hippo._runtime import check_flag, check_int
from sk_hippo._series import check_aligned, collection_of, split_static, view_series
from sk_hippo.plot._canvas import axes, legend_beside, others, time_axis

_MAX_CLASSES = 20  # As many as Matplotlib's largest set of distinct colours.
_LANE = 0.8  # The height that a channel's values take, of the 1 between two channels.


def series(
    X: Any,
    y: Any = None,
    *,
    channels: Any = None,
    max_series: int = 8,
    max_channels: int = 40,
    from_start: bool = False,
    channels_first: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw some series, coloured by label, with a dot at every reading.

    Each channel has a lane of its own, from the lowest reading drawn to the highest. So the plot
    shows how often each channel was read, where the gaps are, and which channels are empty.

    Parameters
    ----------
    X : series in any supported form
        Static columns are left out.
    y : array-like of shape (n_series,), default=None
        Classes get a colour each, and equal shares of the series drawn. Numbers with fractions, or
        with more than 20 values, get a colour scale. By default each series has its own colour.
    channels : name or list of names, default=None
        The channels to draw, from the top. By default all.
    max_series : int, default=8
        At most this many series are drawn, evenly spread over X, each class or the range of `y`.
    max_channels : int, default=40
        Of more channels than this, those with the most readings are drawn.
    from_start : bool, default=False
        Count each series' time from its first reading, to compare those of different dates.
    channels_first : bool, default=False
        Read arrays as (channel, time), as aeon stores them.
    ax : Axes, default=None
        By default a new figure.

    Returns
    -------
    Axes
    """
    max_series = check_int(max_series, "max_series")
    max_channels = check_int(max_channels, "max_channels")
    from_start = check_flag(from_start, "from_start")
    view = view_series(split_static(X)[0], channels_first=channels_first)
    labels = None if y is None else read_labels(y, view)
    rows = choose_rows(view.n_series, labels, max_series)
    drawn = collection_of(view.take(rows).whole())

    tables = [one.to_long().assign(id=i) for i, one in enumerate(drawn)]
    readings = pd.concat(tables, ignore_index=True)
    if readings.empty:
        raise ValueError("The series have no readings to draw. Pass some that have.")
    if from_start:
        readings["time"] -= readings.groupby("id")["time"].transform("min")
    wanted = drawn.channels if channels is None else drawn.select_channels(channels).channels
    codes = np.array([drawn.channels.index(name) for name in wanted])
    readings["channel"] = readings["channel"].cat.codes
    counts = np.bincount(readings["channel"], minlength=len(drawn.channels))[codes]
    lanes = codes[np.sort(np.argsort(-counts, kind="stable")[:max_channels])]

    ax = axes(ax, 0.8 + 0.28 * len(lanes), 8)
    (readings["time"],) = time_axis(ax, readings["time"])
    colours = _colours(ax, rows, labels, drawn.ids if view.ids is not None else pd.Index(rows))
    names = []
    for lane, code in enumerate(lanes):
        own = readings[readings["channel"] == code]
        values = own["value"].astype(float)
        low, high = values.min(), values.max()
        if len(lanes) > 1:
            values = _LANE * (values - (low + high) / 2) / (high - low or 1) - lane
        for i, track in own.groupby("id"):
            ax.plot(
                track["time"],
                values[track.index],
                ".-",
                color=colours[i],
                linewidth=0.5,
                markersize=3 if len(track) < 200 else 1.5,
            )
        names.append(f"{drawn.channels[code]} ({_extent(low, high)})")
    if len(lanes) == 1:
        ax.set_ylabel(str(drawn.channels[lanes[0]]))
    else:
        for lane in range(0, len(lanes), 2):
            ax.axhspan(-lane - 0.5, -lane + 0.5, color="0.95", linewidth=0, zorder=0)
        ax.set_yticks(-np.arange(len(lanes)), names, fontsize="small")
        ax.set_ylim(0.5 - len(lanes), 0.5)
        ax.tick_params(axis="y", length=0)
    if len(lanes) < len(codes):
        ax.set_title(f"The channels read most; not drawn: {others(len(codes) - len(lanes))}")
    return ax


def _extent(low: float, high: float) -> str:
    """Describe a range with enough digits to tell its ends apart."""
    if not high > low:
        return "no readings" if np.isnan(low) else f"{low:.4g}"
    digits = max(4, 2 + int(np.log10(max(-low, high) / (high - low))))
    return f"{low:.{digits}g} to {high:.{digits}g}"


def read_labels(y: Any, view: Cases) -> pd.Series:
    """Return one label per series: floats for a colour scale, and otherwise categories."""
    if np.shape(y) != (view.n_series,):
        raise ValueError(
            f"y must have one label for each of the {view.n_series} series; got shape "
            f"{np.shape(y)}. Pass one column, in the order of X, as X.align(y) gives it."
        )
    check_aligned(view, y=y)
    labels = pd.Series(y).reset_index(drop=True)
    if labels.isna().any():
        raise ValueError(
            f"y has no label at position {labels.isna().argmax()}. Leave that series out."
        )
    if labels.dtype.kind in "iuf" and (labels.nunique() > _MAX_CLASSES or (labels % 1).any()):
        return labels.astype(float)
    return labels.astype("category")


def choose_rows(n_series: int, labels: pd.Series | None, most: int) -> np.ndarray:
    """Return the positions of the series to draw."""

    def spread(rows: np.ndarray, count: int) -> np.ndarray:
        return rows[np.linspace(0, len(rows) - 1, min(len(rows), count)).astype(int)]

    if labels is None:
        return spread(np.arange(n_series), most)
    if labels.dtype == float:
        return spread(np.argsort(labels.to_numpy(), kind="stable"), most)
    codes = labels.cat.codes.to_numpy()
    turns = labels.groupby(codes).cumcount()  # The classes take turns, while they last.
    counts = np.bincount(codes[np.lexsort((codes, turns))[:most]])
    return np.concatenate([spread(np.flatnonzero(codes == k), n) for k, n in enumerate(counts)])


def _colours(ax: Axes, rows: np.ndarray, labels: pd.Series | None, ids: pd.Index) -> list[Any]:
    """Return the colour of each series drawn, and explain them beside the axes."""
    if labels is not None and labels.dtype == float:
        scale = ScalarMappable(Normalize(labels.min(), labels.max()), "viridis")
        ax.figure.colorbar(scale, ax=ax, label="y" if labels.name is None else str(labels.name))
        return list(scale.to_rgba(labels.to_numpy()[rows]))
    keys = pd.Series(ids.to_flat_index(), name=ids.name) if labels is None else labels[rows]
    codes, names = pd.factorize(keys)
    palette = [
        f"C{k}" if len(names) <= 10 else colormaps["tab20"](k % 20) for k in range(len(rows))
    ]
    if len(names) <= _MAX_CLASSES:
        handles = [Line2D([], [], marker=".", color=colour) for colour in palette[: len(names)]]
        title = "" if keys.name is None else str(keys.name)
        if labels is not None and len(names) < labels.nunique():
            title = f"{len(names)} of {labels.nunique()} classes"
        legend_beside(ax, handles, [str(name) for name in names], title)
    return [palette[code] for code in codes]
