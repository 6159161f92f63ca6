"""The picture of a log of events."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from sk_hippo._events import Events, holds_events, view_events
from sk_hippo._ragged import elapsed, find_label, original_ids, owners
from sk_hippo._runtime import check_flag, check_int, plain, preview
from sk_hippo.plot._canvas import FAINT, axes, legend_beside, others, time_axis
from sk_hippo.plot._collection import choose_rows, read_labels

_MAX_KINDS = 7  # Matplotlib's eighth colour is a grey, like that of the others.
_LANE = 0.6  # The height over which kinds are spread, of the 1 between two cases.
_AREAS = 7, 70  # Of the smallest and the largest dot, in square points.


def events(
    E: Any,
    y: Any = None,
    *,
    kind: Any = None,
    value: Any = None,
    max_cases: int = 20,
    from_end: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw some cases' events: a lane for each case, and a dot for each occasion and kind.

    A grey line shows each span, and ends in a bar at a cut-off.

    Parameters
    ----------
    E : EventCollection, or a DataFrame with one column of events
        Other columns are left out.
    y : array-like of shape (n_cases,), default=None
        The cases are sorted by it, and it stands beside their ids. Classes get equal shares of the
        cases drawn.
    kind : column name, default=None
        The column that colours the dots. By default the one with the most kinds, of those that have
        at most seven; or else the one with the fewest.
    value : column name, default=None
        The column whose sum sizes the dots; a negative one is hollow. By default they are sized by
        the number of events.
    max_cases : int, default=20
        At most this many cases are drawn, evenly spread over E, each class or the range of `y`.
    from_end : bool, default=False
        Count each case's time back from the end of its span, to compare those of different dates.
    ax : Axes, default=None
        By default a new figure.

    Returns
    -------
    Axes
    """
    max_cases, from_end = check_int(max_cases, "max_cases"), check_flag(from_end, "from_end")
    if isinstance(E, pd.DataFrame) and any(found := [holds_events(x) for _, x in E.items()]):
        E = E.loc[:, found]
    view = view_events(E)
    labels = None if y is None else read_labels(y, view)
    drawn = view.take(rows := choose_rows(view.n_series, labels, max_cases)).whole()
    if not len(drawn.ticks):
        raise ValueError("The cases have no events to draw. Pass some that have.")
    colours, names, title = _colours(drawn, kind)
    table = pd.DataFrame({"lane": owners(drawn.offsets), "tick": drawn.ticks, "colour": colours})
    table["size"] = 1 if value is None else drawn.values[_place(value, drawn.value_names, "value")]
    dots = table.groupby(["lane", "tick", "colour"], as_index=False).sum()

    ax, (starts, stops), lanes = axes(ax, 1 + 0.27 * len(rows), 8), drawn.edges(), dots["lane"]
    spanned = np.flatnonzero((drawn.sizes() > 0) | (starts != 0) | (stops != 0))
    at, starts, stops = time_axis(
        ax,
        *(
            _times(drawn, ticks, stops[own] if from_end else None)
            for ticks, own in [
                (dots["tick"], lanes),
                *((x[spanned], spanned) for x in (starts, stops)),
            ]
        ),
    )
    ax.hlines(spanned, starts, stops, color=FAINT, linewidth=0.8, zorder=1)
    if drawn.spans is not None:
        ax.vlines(stops, spanned - 0.35, spanned + 0.35, color="0.3", linewidth=1)
    sizes = dots["size"].abs()
    areas = np.interp(sizes, [0, max(sizes.quantile(0.98), 8 * (value is None)) or 1], _AREAS)
    heights = lanes + _LANE * (dots["colour"] - (len(names) - 1) / 2) / len(names)
    palette = np.array([f"C{k}" if k < _MAX_KINDS else "0.6" for k in range(len(names))], object)
    edges = palette[dots["colour"]]
    faces = np.where(dots["size"] < 0, "white", edges)
    ax.scatter(at, heights, areas, list(faces), edgecolors=list(edges), linewidths=0.7, alpha=0.8)
    if title is not None:
        handles = [Line2D([], [], marker="o", linestyle="", color=colour) for colour in palette]
        legend_beside(ax, handles, names, title)
    _name_lanes(ax, drawn, None if labels is None else labels[rows])
    if value is not None:
        hollow = "; a hollow one is negative" * int((dots["size"] < 0).any())
        ax.set_title(f"A dot grows with {value}{hollow}", fontsize="small", loc="left")
    return ax


def _place(name: Any, names: tuple[Any, ...], role: str) -> int:
    found = find_label(name, names) if pd.api.types.is_hashable(name) else []
    if len(found) != 1:
        raise ValueError(f"{role} must be one of the columns {preview(names, 20)}; got {name!r}.")
    return found[0]


def _colours(drawn: Events, kind: Any) -> tuple[np.ndarray, list[str], str | None]:
    """Return each event's colour by its number, what each stands for, and the column's name."""
    counts = [np.bincount(codes[codes >= 0]) for codes in drawn.codes]
    if kind is not None:
        column = _place(kind, drawn.kind_names, "kind")
    elif counts:
        n_kinds = np.array([np.count_nonzero(own) for own in counts])
        column = int(np.where(n_kinds <= _MAX_KINDS, -n_kinds, n_kinds).argmin())
    else:
        return np.zeros(len(drawn.ticks), int), [""], None
    labels, codes, n_used = drawn.labels[column], drawn.codes[column], counts[column] > 0
    common = np.argsort(-counts[column], kind="stable")[: min(n_used.sum(), _MAX_KINDS)]
    ranks = np.full(len(labels) + 1, len(common))
    ranks[common] = np.arange(len(common))
    rest = [others(n_used.sum() - len(common))] * int(n_used.sum() > len(common))
    rest += ["missing"] * int((codes < 0).any())
    names = [str(label)[:30].replace("$", r"\$") for label in labels[common]]
    return ranks[codes], names + [" or ".join(rest)] * bool(rest), str(drawn.kind_names[column])


def _times(drawn: Events, ticks: Any, origins: np.ndarray | None) -> pd.Series:
    if origins is None:
        return pd.Series(drawn.clock.label(np.asarray(ticks)))
    since = pd.Series(elapsed(np.asarray(ticks), origins) / drawn.clock.ticks_per_unit)
    return since if drawn.clock.kind == "number" else pd.to_timedelta(since, unit="s")


def _name_lanes(ax: Axes, drawn: Events, labels: pd.Series | None) -> None:
    """Write the ids on the axis, and shade every other case or class."""
    ids = drawn.ids if (own := original_ids(drawn)) is None else own
    assert ids is not None
    names = [", ".join(map(str, x)) if isinstance(x, tuple) else str(x) for x in ids]
    heading = ", ".join(str(name) for name in ids.names if name is not None)
    bands = np.arange(len(names))
    if labels is not None:
        shown = [f"{x:.4g}" if isinstance(x, float) else plain(x) for x in labels]
        names = [f"{name} ({label})" for name, label in zip(names, shown, strict=True)]
        heading += f" ({'y' if labels.name is None else labels.name})"
        bands = bands if labels.dtype == float else pd.factorize(labels)[0]
    for lane in np.flatnonzero(bands % 2 == 0):
        ax.axhspan(lane - 0.5, lane + 0.5, color="0.95", linewidth=0, zorder=0)
    ax.set_yticks(np.arange(len(names)), names, fontsize="small")
    ax.set(ylim=(len(names) - 0.5, -0.5), ylabel=heading.strip())
    ax.tick_params(axis="y", length=0)
