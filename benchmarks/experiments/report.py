"""Write docs/experiments.md and its figures from the saved results."""

import argparse
import textwrap
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.experiments import _figures, _paper
from benchmarks.experiments._figures import Runs
from benchmarks.experiments._paper import title
from benchmarks.experiments._sweep import RESULTS, Record, load

DOCS = Path(__file__).parents[2] / "docs"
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


def budget(runs: Runs, name: str = "legs") -> str:
    return code(runs[name]["settings"]["net"])


def in_order(runs: Runs, names: Iterable[str]) -> list[tuple[str, Record]]:
    return [(name, runs[name]) for name in names if name in runs]


def by_model(runs: Runs) -> dict[str, list[Record]]:
    """Group runs named "model/seed"."""
    groups = defaultdict(list)
    for name, run in runs.items():
        groups[name.partition("/")[0]].append(run)
    return groups


def best(runs: Runs, score: str) -> str:
    top = max(run["scores"][score] for run in runs.values())
    return ", tied with ".join(title(name) for name in runs if runs[name]["scores"][score] == top)


def ranking(ours: dict[str, float], theirs: dict[str, float]) -> str:
    """Say who wins and where our order departs from the paper's. Higher scores are better."""
    shared = [name for name in theirs if name in ours]
    here, there = (sorted(shared, key=lambda name: -scores[name]) for scores in (ours, theirs))
    text = f"Of the paper's models {title(here[0])} is best here, and {title(there[0])} there."
    if here[0] == there[0]:
        text = f"Of the paper's models {title(here[0])} is best here, as it is there."
    passed = [name for name in here[: here.index("legs")] if theirs[name] < theirs["legs"]]
    if passed:
        text += f" Ahead of LegS here, but not in the paper: {', '.join(map(title, passed))}."
    moves = [
        f"{title(name)} ({here.index(name) + 1} here, {there.index(name) + 1} there)"
        for name in here
        if abs(here.index(name) - there.index(name)) >= len(shared) / 3
    ]
    if moves:
        text += f" The places that differ most: {', '.join(moves)}."
    return textwrap.fill(text, 100)


def defaults(runs: Runs, figures: Path) -> Record:
    rows = []
    for name, group in by_model(runs).items():
        longest = max(group, key=lambda run: run["cpu_seconds"])
        rows.append([name, ", ".join(percent(run, "test") for run in group), seconds(longest)])
    return {"table": table(["Data", "Test accuracy by seed, %", "CPU s per fit"], rows)}


def trajectories(runs: Runs, figures: Path) -> Record:
    groups, means, rows = by_model(runs), {}, []
    order = ["transformer", "multiscale", "legs without feedback", "legs", "lstm resampled"]
    for name, group in in_order(groups, dict.fromkeys([*order, *_paper.TRAJECTORIES])):
        keys = [*_paper.SHIFTS, "validation"]
        scores = 100 * np.array([[run["scores"][key] for key in keys] for run in group])
        means[name] = scores.mean(axis=0)
        cells = [f"{mean:.1f}" for mean in means[name]]
        for index in range(len(_paper.SHIFTS)):
            cells[index] += f" ± {scores[:, index].std(ddof=1):.1f}" if len(group) > 1 else ""
            if name in _paper.TRAJECTORIES:
                cells[index] += f" ({_paper.TRAJECTORIES[name][index]})"
        rows.append([title(name), *cells, len(group), seconds(group[0])])
    _figures.shifts(means, figures / "trajectories.png")
    return {
        "table": table(["Model", *_paper.SHIFTS, "Unshifted", "Seeds", "CPU s"], rows),
        "budget": budget(runs, "legs/0"),
        "ranking": ranking(
            {name: scores[:-1].mean() for name, scores in means.items()},
            {name: np.mean(scores) for name, scores in _paper.TRAJECTORIES.items()},
        ),
    }


def permuted_mnist(runs: Runs, figures: Path) -> Record:
    _figures.against_timescale(runs, figures / "permuted_mnist.png")
    rows = [
        [title(name), percent(run, "validation"), _paper.PERMUTED_MNIST[name], seconds(run)]
        for name, run in in_order(runs, _paper.PERMUTED_MNIST)
    ]
    theirs = {"long legs": 98.3, "long legs regularised": "–", "transformer mlp": "–"}
    long = [
        [
            title(name),
            percent(run, "validation", 2),
            percent(run, "test", 2),
            theirs[name],
            seconds(run),
        ]
        for name, run in in_order(runs, theirs)
    ]
    scores = {name: run["scores"]["validation"] for name, run in runs.items()}
    return {
        "table": table(["Cell", "Validation, %", "Paper", "CPU s"], rows),
        "long": table(["Model", "Validation, %", "Test, %", "Paper, test", "CPU s"], long),
        "budget": f"{runs['legs']['settings']['n_train']:,} images, {budget(runs)}",
        "long_budget": budget(runs, "long legs"),
        "mlp": runs["transformer mlp"]["settings"],
        "ranking": ranking(scores, _paper.PERMUTED_MNIST),
    }


def copying(runs: Runs, figures: Path) -> Record:
    ordered = dict(in_order(runs, _paper.COPYING))
    _figures.losses(ordered, "training loss; chance is 2.08", figures / "copying.png")
    _figures.against_timescale(runs, figures / "copying_timescale.png")
    rows = [
        [title(name), percent(run, "test", 2), _paper.COPYING[name], seconds(run)]
        for name, run in ordered.items()
    ]
    return {
        "table": table(["Cell", "Test tokens right, %", "Paper", "CPU s"], rows),
        "budget": f"{runs['legs']['settings']['n_train']:,} series, {budget(runs)}",
    }


def mackey_glass(runs: Runs, figures: Path) -> Record:
    ordered = dict(in_order(runs, ["legs with h", "legs longer", *_paper.MACKEY_GLASS]))
    _figures.losses(ordered, "training loss", figures / "mackey_glass.png", log=True)
    rows = [
        [
            title(name),
            f"{run['scores']['test']:.4f}",
            _paper.MACKEY_GLASS.get(name, "–"),
            seconds(run),
        ]
        for name, run in ordered.items()
    ]
    return {
        "table": table(["Model", "Test NRMSE", "Paper", "CPU s"], rows),
        "budget": budget(runs),
        "ranking": ranking(
            {name: -run["scores"]["test"] for name, run in runs.items()},
            {name: -error for name, error in _paper.MACKEY_GLASS.items()},
        ),
    }


def imdb(runs: Runs, figures: Path) -> Record:
    _figures.against_timescale(runs, figures / "imdb.png")
    rows = [
        [
            title(name),
            percent(run, "validation"),
            percent(run, "test"),
            _paper.IMDB[name],
            seconds(run),
        ]
        for name, run in in_order(runs, _paper.IMDB)
    ]
    return {
        "table": table(["Cell", "Validation, %", "Test, %", "Paper", "CPU s"], rows),
        "budget": budget(runs),
        "ranking": ranking(
            {name: run["scores"]["test"] for name, run in runs.items()}, _paper.IMDB
        ),
    }


def function_approximation(runs: Runs, figures: Path) -> Record:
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


def physionet(runs: Runs, figures: Path) -> Record:
    rows = [
        [
            title(name),
            percent(run, "auroc", 2),
            f"{100 * np.std(run['scores']['folds'], ddof=1):.1f}",
            seconds(run),
        ]
        for name, run in in_order(runs, ["hippo", "statistics", "joined", "legs", "gru-d"])
    ]
    gains = np.subtract(*(runs[name]["scores"]["folds"] for name in ("hippo", "statistics")))
    return {
        "table": table(["Model", "AUROC, %", "Deviation over folds", "CPU s"], rows),
        "budget": budget(runs),
        "gain": 100 * gains.mean(),
        "n_ahead": (gains > 0).sum(),
        "best": best(runs, "auroc"),
    }


def eros(runs: Runs, figures: Path) -> Record:
    rows = [
        [title(name), run["scores"]["chosen"], percent(run, "validation"), percent(run, "test")]
        for name, run in in_order(runs, ["hippo", "binned means", "catch22"])
    ]
    return {
        "table": table(["Features", "Chosen", "Out of bag, %", "Test, %"], rows),
        "best": best(runs, "test"),
    }


SECTIONS = [defaults, trajectories, permuted_mnist, copying, mackey_glass, imdb]
SECTIONS += [function_approximation, physionet, eros]


def write(preset: str, results: Path, docs: Path) -> None:
    saved = {section.__name__: load(section.__name__, preset, results) for section in SECTIONS}
    if missing := [name for name, runs in saved.items() if not runs]:
        raise SystemExit(f"{results} has no {preset} results of {missing}. Run those first.")
    parts = {
        section.__name__: section(saved[section.__name__], docs / "figures") for section in SECTIONS
    }
    records = [run for runs in saved.values() for run in runs.values()]
    packages = {f"{name} {version}" for run in records for name, version in run["versions"].items()}
    page = TEMPLATE.read_text(encoding="utf-8").format(
        preset=preset,
        hours=sum(run["cpu_seconds"] for run in records) / 3600,
        machine="; ".join(sorted({run["machine"] for run in records})),
        versions=", ".join(sorted(packages)),
        **parts,
    )
    (docs / "experiments.md").write_text(page, encoding="utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--preset", choices=["smoke", "cpu", "paper"], default="cpu")
    parser.add_argument("--results", type=Path, default=RESULTS)
    parser.add_argument("--docs", type=Path, default=DOCS)
    write(**vars(parser.parse_args()))
