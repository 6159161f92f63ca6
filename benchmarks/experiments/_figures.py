"""The pictures of the experiments' page."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.experiments._paper import SHIFTS, title
from benchmarks.experiments._rows import Row


def _axes(height: float = 3.4) -> Axes:
    axes = Figure(figsize=(7, height), layout="constrained").subplots()
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def _save(axes: Axes, path: Path) -> None:
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    path.parent.mkdir(parents=True, exist_ok=True)
    axes.figure.savefig(path, dpi=90, metadata={"Software": None})


def against_timescale(rows: dict[str, Row], path: Path) -> None:
    """Draw the validation accuracy against the timescale."""
    axes = _axes()
    scores = {name: 100 * row.values("validation").mean() for name, row in rows.items()}
    axes.axhline(scores["legs"], color="black", label="LegS, which has none")
    labels = {"legt": "LegT, θ", "lagt": "LagT, 1/Δt", "authors-lagt": "Authors' LagT, 1/Δt"}
    for cell, label in labels.items():
        points = [(int(name.split()[1]), scores[name]) for name in scores if name.startswith(cell)]
        if points:
            axes.plot(*zip(*sorted(points), strict=True), "o-", label=label)
    axes.set_ylim(min(axes.get_ylim()[0], 75), 102)  # A narrow range would magnify noise.
    axes.set(xscale="log", xlabel="timescale, in steps", ylabel="validation accuracy, %")
    _save(axes, path)


def losses(rows: dict[str, Row], ylabel: str, path: Path, log: bool = False) -> None:
    axes = _axes()
    for name, row in rows.items():
        if curve := row.runs[0]["scores"].get("losses"):
            done = 100 * (np.arange(len(curve)) + 0.5) / len(curve)
            style = {"color": "black", "zorder": 3} if name == "legs" else {}
            axes.plot(done, curve, label=title(name).replace("`", ""), **style)
    axes.set(xlabel="share of the training, %", ylabel=ylabel, yscale="log" if log else "linear")
    _save(axes, path)


def shifts(means: dict[str, np.ndarray], path: Path) -> None:
    """Draw each model's accuracy under the four shifts; `means` ends with the unshifted one."""
    axes = _axes(3.8)
    rows = np.arange(len(means))
    table = np.array(list(means.values()))
    for column, (name, marker) in enumerate(zip(SHIFTS, "><^v", strict=True)):
        axes.plot(table[:, column], rows, marker, alpha=0.8, label=name)
    axes.plot(table[:, -1], rows, "k|", markersize=12, label="unshifted")
    axes.set_yticks(rows, [title(name).replace("`", "").split(" + ")[0] for name in means])
    axes.set(xlim=(0, 102), xlabel="accuracy, %")
    axes.invert_yaxis()
    axes.grid(axis="y", color="0.9")
    _save(axes, path)
