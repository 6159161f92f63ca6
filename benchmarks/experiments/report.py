"""Write docs/experiments.md and its figures from the saved results."""

import argparse
import importlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.experiments import _figures, _paper
from benchmarks.experiments._paper import title
from benchmarks.experiments._rows import EFFORT, Row, ranking, rows_of
from benchmarks.experiments._sweep import RESULTS, Record, load

DOCS = Path(__file__).parents[2] / "docs"
Runs = dict[str, Record]
TEMPLATE = Path(__file__).with_name("page.md")


def table(header: list[str], rows: Iterable[Iterable[Any]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def percent(run: Record, score: str, digits: int = 1) -> str:
    return f"{100 * run['scores'][score]:.{digits}f}"


def seconds(run: Record) -> str:
    return f"{run['cpu_seconds']:,.0f}"


def code(settings: Record) -> str:
    return "`" + ", ".join(f"{name}={value!r}" for name, value in settings.items()) + "`"


def budget(row: Row) -> str:
    return code(row.runs[0]["settings"]["net"])


def in_order(runs: dict[str, Any], names: Iterable[str]) -> list[tuple[str, Any]]:
    return [(name, runs[name]) for name in dict.fromkeys(names) if name in runs]


def results_table(
    rows: dict[str, Row],
    theirs: dict[str, Any],
    ours: list[str],
    columns: dict[str, tuple[Any, ...]],
) -> str:
    """Tabulate the paper's models, run or not, and then `ours`; a column is as for `Row.shown`."""
    lines = []
    for name in [*theirs, *(name for name in ours if name in rows)]:
        paper = theirs.get(name, "–")
        if row := rows.get(name):
            scores = [row.shown(*column) for column in columns.values()]
            lines.append([title(name), *scores, paper, *row.effort()])
        else:
            lines.append([title(name), *["not run"] * len(columns), paper, *["–"] * len(EFFORT)])
    return table(["Model", *columns, "Paper", *EFFORT], lines)


def defaults(runs: Runs, rates: list[float], figures: Path) -> Record:
    rows = rows_of(runs, rates).items()
    lines = [[name, row.shown("test"), *row.effort()[1:]] for name, row in rows]
    return {"table": table(["Data", "Test accuracy, %", *EFFORT[1:]], lines)}


def trajectories(runs: Runs, rates: list[float], figures: Path) -> Record:
    rows, means, lines = rows_of(runs, rates), {}, []
    keys = [*_paper.SHIFTS, "validation"]
    ours = ["legs without feedback", "lstm resampled", "transformer", "multiscale"]
    for name in [*_paper.TRAJECTORIES, *ours]:
        row = rows.get(name)
        cells = [row.shown(key) if row else "not run" for key in keys]
        for index, paper in enumerate(_paper.TRAJECTORIES.get(name, [])):
            cells[index] += f" ({paper})"
        lines.append([title(name), *cells, *(row.effort() if row else ["–"] * len(EFFORT))])
        if row:
            means[name] = 100 * np.array([row.values(key).mean() for key in keys])
    _figures.shifts(means, figures / "trajectories.png")
    return {
        "table": table(["Model", *_paper.SHIFTS, "Unshifted", *EFFORT], lines),
        "budget": budget(rows["legs"]),
        "ranking": ranking(
            rows,
            {name: float(np.mean(scores)) for name, scores in _paper.TRAJECTORIES.items()},
            lambda row: np.mean([row.values(shift) for shift in _paper.SHIFTS], axis=0),
        ),
    }


def permuted_mnist(runs: Runs, rates: list[float], figures: Path) -> Record:
    rows, theirs = rows_of(runs, rates), _paper.PERMUTED_MNIST
    _figures.against_timescale(rows, figures / "permuted_mnist.png")
    long = []
    for name, run in in_order(runs, ["long legs", "transformer mlp"]):
        net = run["settings"].get("net", {})
        shown = {key: net[key] for key in ("hidden_size", "n_coefs", "max_epochs") if key in net}
        scores = [percent(run, score, 2) for score in ("validation", "test")]
        long.append([f"LegS, {code(shown)}" if net else title(name), *scores, seconds(run)])
    ours, columns = ["lagt 1", "lagt 10", "lagt 100"], {"Validation, %": ("validation",)}
    larger = {name: rows[f"larger {name}"] for name in theirs if f"larger {name}" in rows}
    leaders = {name: theirs[name] for name in larger}
    return {
        "table": results_table(rows, theirs, ours, columns),
        "larger": results_table(larger, leaders, [], columns),
        "larger_ranking": ranking(larger, leaders, lambda row: row.values("validation")),
        "long": table(["Model", "Validation, %", "Test, %", "CPU s"], long),
        "budget": f"{rows['legs'].runs[0]['settings']['n_train']:,} images, {budget(rows['legs'])}",
        "mlp": runs["transformer mlp"]["settings"],
        "ranking": ranking(rows, theirs, lambda row: row.values("validation")),
    }


def copying(runs: Runs, rates: list[float], figures: Path) -> Record:
    rows = dict(in_order(rows_of(runs, rates), _paper.COPYING))
    _figures.losses(rows, "training loss; chance is 2.08", figures / "copying.png")
    _figures.against_timescale(rows, figures / "copying_timescale.png")
    return {
        "table": results_table(rows, _paper.COPYING, [], {"Test tokens right, %": ("test", 2)}),
        "budget": f"{rows['legs'].runs[0]['settings']['n_train']:,} series, {budget(rows['legs'])}",
    }


def mackey_glass(runs: Runs, rates: list[float], figures: Path) -> Record:
    ours, theirs = ["legs with h"], _paper.MACKEY_GLASS
    rows = dict(in_order(rows_of(runs, rates, lower_is_better=True), [*theirs, *ours]))
    _figures.losses(rows, "training loss", figures / "mackey_glass.png", log=True)
    trained = {name: -error for name, error in theirs.items() if name != "identity"}
    return {
        "table": results_table(rows, theirs, ours, {"Test NRMSE": ("test", 4, 1)}),
        "budget": budget(rows["legs"]),
        "ranking": ranking(rows, trained, lambda row: -row.values("test")),
    }


def imdb(runs: Runs, rates: list[float], figures: Path) -> Record:
    rows, columns = rows_of(runs, rates), {"Validation, %": ("validation",), "Test, %": ("test",)}
    _figures.against_timescale(rows, figures / "imdb.png")
    return {
        "table": results_table(rows, _paper.IMDB, ["lagt 100"], columns),
        "budget": budget(rows["legs"]),
        "ranking": ranking(rows, _paper.IMDB, lambda row: row.values("test")),
    }


def function_approximation(runs: Runs, rates: list[float], figures: Path) -> Record:
    scores = runs["lstm"]["scores"]
    mse, speed = _paper.FUNCTION_APPROXIMATION["lstm"]
    row = [
        "LSTM",
        f"{scores['mse']:.3f}",
        mse,
        f"{round(scores['steps_per_second'], -2):,.0f}",
        f"{speed:,}",
    ]
    header = ["Model", "MSE", "Paper", "Steps/s", "Paper, on its machine"]
    return scores | runs["lstm"]["settings"] | {"table": table(header, [row])}


def eros(runs: Runs, rates: list[float], figures: Path) -> Record:
    rows = [
        [title(name), run["scores"]["chosen"], percent(run, "validation"), percent(run, "test")]
        for name, run in in_order(runs, ["hippo", "binned means", "catch22"])
    ]
    return {
        "table": table(["Features", "Chosen", "Out of bag, %", "Test, %"], rows),
    }


SECTIONS = [defaults, trajectories, permuted_mnist, copying, mackey_glass, imdb]
SECTIONS += [function_approximation, eros]


def write(preset: str, results: Path, docs: Path) -> None:
    saved = {section.__name__: load(section.__name__, preset, results) for section in SECTIONS}
    if missing := [name for name, runs in saved.items() if not runs]:
        raise SystemExit(f"{results} has no {preset} results of {missing}. Run those first.")
    parts = {}
    for section in SECTIONS:
        name = section.__name__
        settings = importlib.import_module(f"benchmarks.experiments.{name}").PRESETS[preset]
        rates = settings.get("search", {}).get("rates", [])
        parts[name] = section(saved[name], rates, docs / "figures")
        parts[name]["rates"] = ", ".join(f"{rate:g}" for rate in sorted(rates))
    records = [run for runs in saved.values() for run in runs.values()]
    page = TEMPLATE.read_text(encoding="utf-8").format(
        preset=preset,
        machine="; ".join(sorted({run["machine"] for run in records})),
        **parts,
    )
    (docs / "experiments.md").write_text(page, encoding="utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--preset", choices=["smoke", "cpu", "paper"], default="cpu")
    parser.add_argument("--results", type=Path, default=RESULTS)
    parser.add_argument("--docs", type=Path, default=DOCS)
    write(**vars(parser.parse_args()))
