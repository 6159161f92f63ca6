"""Pictures of why one case got its prediction."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter
from sklearn.pipeline import Pipeline

from sk_hippo._events import Events
from sk_hippo._models import Explained, explanation_of, timeline_of
from sk_hippo._runtime import check_int, plain
from sk_hippo.plot._canvas import axes, others, time_axis

_RAISES, _LOWERS = "#c8443c", "#3274a1"
_MOST_KINDS = 5  # In a lane. The rarer ones share a row.
_LONGEST_TEXT = 24


def explanation(
    model: Any,
    x: Any,
    *,
    output: Any = None,
    max_inputs: int = 10,
    random_state: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the steps from the usual prediction to that of one case, the largest on top.

    The bars are a row of the model's ``explain``. Each is labelled with what the case has.

    Parameters
    ----------
    model : HiPPOClassifier, HiPPORegressor, HiPPOSurvival, or a Pipeline that ends in one
        Fitted.
    x : one case, in any form that the model takes
        Such as ``X[:1]``, or ``X.loc[[id]]`` of a DataFrame.
    output : class, target or horizon, default=None
        As for ``explain``.
    max_inputs : int, default=10
        This many get a bar of their own, and the others share one.
    random_state : int, RandomState, Generator or None, default=None
        As for ``explain``.
    ax : Axes, default=None
        By default a new figure.

    Returns
    -------
    Axes
    """
    max_inputs = check_int(max_inputs, "max_inputs")
    while isinstance(model, Pipeline):
        model, x = model[-1], model[:-1].transform(x) if len(model) > 1 else x
    found = explanation_of(model, x, output, random_state)
    row = found.table.to_numpy()[0]
    values, baseline, total = row[:-1], row[-1], row.sum()
    top, rest = np.split(np.argsort(-np.abs(values), kind="stable"), [max_inputs])
    top, rest = (np.append(top, rest), rest[:0]) if len(rest) == 1 else (top, rest)
    described = _describe_inputs(found)
    steps, names = values[top], [described[k] for k in top]
    if len(rest):
        steps, names = np.append(steps, values[rest].sum()), [*names, others(len(rest))]

    ends = baseline + steps[::-1].cumsum()[::-1]
    ax, levels = axes(ax, 1.4 + 0.3 * len(steps), 7), -np.arange(len(steps))
    colours = np.where(steps > 0, _RAISES, _LOWERS).tolist()
    ax.barh(levels, steps, 0.66, ends - steps, color=colours)
    ax.vlines(ends, levels - 0.33, levels + 0.67, color="0.5", linewidth=0.7)
    ax.axvline(baseline, color="0.6", linewidth=0.8, linestyle=":", zorder=0)
    scale = 100 if found.is_probability else 1
    largest = scale * np.abs(steps).max()
    digits = int(np.clip(2 - np.floor(np.log10(largest or 1)), 0, 2 if scale > 1 else 12))
    for level, step, end, colour in zip(levels, steps, ends, colours, strict=True):
        text = f"{scale * step:+,.{digits}f}".replace("-", "−") if step else "0"
        place = max(end, end - step), level
        ax.annotate(
            text,
            place,
            (4, 0),
            textcoords="offset points",
            va="center",
            color=colour,
            fontsize="small",
        )
    for name, value, height, side in (
        ("prediction", total, 0.75, "bottom"),
        ("baseline", baseline, levels[-1] - 0.55, "top"),
    ):
        text = f"{name} {scale * value:,.{digits}f}{'%' * found.is_probability}"
        backing = {"color": "white", "pad": 1}
        ax.text(
            value, height, text, ha="center", va=side, fontsize="small", weight="bold", bbox=backing
        )
    low, high = min(ends.min(), baseline), max(ends.max(), baseline)
    margin = 0.2 * ((high - low) or abs(high) or 1)
    ax.set(xlim=(low - margin, high + margin), ylim=(levels[-1] - 1.3, 1.5), xlabel=found.labels[0])
    ax.set_yticks(levels, names, parse_math=False)
    ax.tick_params(axis="y", length=0)
    if found.is_probability:
        ax.set_xticks([tick for tick in ax.get_xticks()[1:-1] if -1e-9 <= tick <= 1 + 1e-9])
        ax.xaxis.set_major_formatter(PercentFormatter(1))
    return ax


def _short(value: Any) -> str:
    value = plain(value)
    text = f"{value:,.0f}" if isinstance(value, float) and 1e4 <= abs(value) < 1e12 else None
    text = text or (f"{value:.4g}" if isinstance(value, float) else str(value))
    return text if len(text) <= _LONGEST_TEXT else f"{text[: _LONGEST_TEXT - 1]}…"


def _counted(count: int, what: str) -> str:
    return f"{count:,} {what}{'s' * (count != 1)}" if count else f"no {what}s"


def _describe_inputs(found: Explained) -> list[str]:
    """Return the name of each input, with what the case has of it."""
    notes = []
    for view in found.data.inputs.views:
        if not isinstance(view, Events):
            readings = view.whole().inside()
            for own in np.split(readings.values, readings.offsets[1:-1]):
                last = f", last {_short(own[-1])}" if len(own) else ""
                notes.append(f" ({_counted(len(own), 'reading')}{last})")
            continue
        events = view.whole()
        notes.append(f" ({len(events.ticks):,}, and when)" if len(events.ticks) else " (none)")
        for codes, labels in zip(events.codes, events.labels, strict=True):
            kinds = np.unique(codes[codes >= 0])
            listed = ", ".join(_short(labels[code]) for code in kinds[:4])
            is_short = 0 < len(kinds) < 4 and len(listed) <= _LONGEST_TEXT
            notes.append(f" ({listed if is_short else _counted(len(kinds), 'kind')})")
        for own in (column[column == column] for column in events.values):
            notes.append(f" (mean {_short(own.mean())})" if len(own) else " (none)")
    notes += [" (not known)" if pd.isna(x) else f" = {_short(x)}" for x in found.statics]
    names = found.table.columns[:-1]
    return [f"{name}{note}" for name, note in zip(names, [*notes, ""], strict=False)]


def timeline(
    model: Any,
    x: Any,
    *,
    output: Any = None,
    max_inputs: int = 4,
    n_moments: int = 200,
    ax: Axes | None = None,
) -> Axes:
    """Draw one case's prediction as it would have stood at each moment, above what moved it.

    At each moment the model sees only what was known then, with the lookback that `x` was cut with
    or else that of `fit`. A model that was fitted only on whole series has never seen their
    beginnings alone, so fit on several cut-offs if the early moments are to be trusted.

    Parameters
    ----------
    model : HiPPOClassifier, HiPPORegressor or HiPPOSurvival
        Fitted.
    x : one case, in any form that the model takes
        The picture ends at its cut-off, or else at its last reading or event.
    output : class, target or horizon, default=None
        As for ``explain``. Of more than two classes, by default the last moment's most probable.
    max_inputs : int, default=4
        This many channels and columns of events get a lane: those that add most to the last
        prediction, or to the one that is furthest from the baseline.
    n_moments : int, default=200
        About how many predictions to make.
    ax : Axes, default=None
        By default a new figure. They give up their lower part to the lanes.

    Returns
    -------
    Axes
        Those of the prediction. The lanes share their x-axis.
    """
    max_inputs = check_int(max_inputs, "max_inputs", 0)
    if isinstance(model, Pipeline):
        raise TypeError(
            "The steps of a Pipeline would see the whole case at every moment. If they do not mind "
            "that, as ChannelScaler does not, pass model[-1] and model[:-1].transform(x)."
        )
    found = timeline_of(model, x, output, check_int(n_moments, "n_moments", 2))
    lanes = found.inputs[:max_inputs]
    ax = axes(ax, 2.6 + 0.95 * len(lanes), 8)
    below = _split(ax, len(lanes))
    every = [found.times, *(times for _, _, times, _ in lanes)]
    moments, *places = time_axis([ax, *below][-1], *map(pd.Series, every))
    ax.plot(
        moments,
        found.predictions,
        drawstyle="steps-post",
        color="black",
        linewidth=1.3,
        marker="o",
        markersize=4,
        markevery=[-1],
    )
    ax.axhline(found.baseline, color="0.6", linewidth=0.8, linestyle=":", zorder=0)
    ax.annotate(
        "baseline",
        (1, found.baseline),
        (3, 0),
        xycoords=("axes fraction", "data"),
        textcoords="offset points",
        va="center",
        color="0.4",
        fontsize="small",
    )
    ax.set_ylabel(found.label, wrap=True)
    if found.is_probability:
        ax.yaxis.set_major_formatter(PercentFormatter(1))
        ax.set_ylim(0, min(1.12 * max(found.predictions.max(), found.baseline) or 1, 1.04))
    for rank, (lane, at, (name, is_curve, _, entries)) in enumerate(
        zip(below, places, lanes, strict=True)
    ):
        _draw_lane(lane, at, entries, is_curve, f"C{rank}")
        lane.set_ylabel(
            _short(name), rotation=0, ha="left", va="center", color=f"C{rank}", parse_math=False
        )
        lane.yaxis.set_label_position("right")
        lane.tick_params(axis="y", labelsize="small")
    for upper in [ax, *below][:-1]:
        upper.tick_params(labelbottom=False)
        upper.xaxis.get_offset_text().set_visible(False)
    for own in ax, *below:
        own.grid(axis="x", color="0.92")
    return ax


def _split(ax: Axes, count: int) -> list[Axes]:
    """Shrink `ax` to the top of its place, and return `count` lanes beneath it."""
    if not count:
        return []
    place = ax.get_subplotspec()
    if place is None:
        box = ax.get_position()
        edges = {"left": box.x0, "right": box.x1, "bottom": box.y0, "top": box.y1}
        place = ax.figure.add_gridspec(**edges)[0]
    grid = place.subgridspec(1 + count, 1, height_ratios=[2.4] + [1] * count)
    ax.set_subplotspec(grid[0])
    return [ax.figure.add_subplot(grid[1 + k], sharex=ax) for k in range(count)]


def _draw_lane(
    ax: Axes, times: pd.Series, entries: np.ndarray | None, is_curve: bool, colour: str
) -> None:
    """Draw numbers as dots, and events as ticks, in a row for each kind."""
    if entries is not None and entries.dtype != object:
        ax.plot(
            times,
            entries,
            ".-" if is_curve else ".",
            color=colour,
            linewidth=0.5,
            markersize=4 if len(times) < 300 else 1,
        )
        ax.yaxis.set_major_locator(MaxNLocator(3))
        ax.margins(y=0.15)
        return
    rows, names = np.zeros(len(times), np.int64), [""]
    if entries is not None:
        kinds = pd.Series(entries).value_counts().index
        shown = kinds if len(kinds) <= _MOST_KINDS else kinds[: _MOST_KINDS - 1]
        rows = shown.get_indexer(entries) % (len(shown) + 1)
        names = [*map(_short, shown), others(len(kinds) - len(shown))][: rows.max() + 1]
    ax.plot(times, -rows, "|", color=colour, markersize=7 if entries is not None else 18)
    ax.set_yticks(-np.arange(len(names)), names, parse_math=False)
    ax.set_ylim(0.3 - len(names), 0.7)
    ax.tick_params(axis="y", length=0)
