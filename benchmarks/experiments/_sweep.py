"""Saved, resumable runs, and the command line that every experiment shares."""

import argparse
import json
import sys
import time
from collections.abc import Callable
from fnmatch import fnmatch
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from sklearn.model_selection import GridSearchCV, ParameterGrid, PredefinedSplit

import sk_hippo
from benchmarks._timing import describe_machine, versions

RESULTS = Path(__file__).parent / "results"
Record = dict[str, Any]
Data = TypeVar("Data")


def load(experiment: str, preset: str, folder: Path = RESULTS) -> dict[str, Record]:
    """Return the latest saved record of each run, by name."""
    path = folder / f"{experiment}-{preset}.jsonl"
    lines = path.read_text().splitlines() if path.exists() else []
    return {record["name"]: record for record in map(json.loads, lines)}


def label(params: dict[str, Any]) -> str:
    """Name a point of a grid over `cell` and `timescale`, like "legt 200"."""
    return " ".join(str(params[key]) for key in ("cell", "timescale") if params.get(key))


class Sweep:
    """The runs of one experiment at one preset. A run that is saved is not repeated."""

    def __init__(self, experiment: str, preset: str, folder: Path, only: list[str]) -> None:
        self.experiment, self.preset, self.folder, self.only = experiment, preset, folder, only
        folder.mkdir(parents=True, exist_ok=True)

    def data(self, load: Callable[[], Data], generate: Callable[[], Data]) -> Data:
        """Return the real data. Only a smoke run may go on with generated data in its place."""
        try:
            return load()
        except FileNotFoundError:
            if self.preset != "smoke":
                raise
            return generate()

    def is_due(self, name: str, settings: Record, seed: int) -> bool:
        saved = load(self.experiment, self.preset, self.folder).get(name, {})
        same = saved.get("settings") == json.loads(json.dumps(settings)) and saved["seed"] == seed
        return not same and any(fnmatch(name, pattern) for pattern in self.only)

    def run(self, name: str, settings: Record, work: Callable[[], Record], seed: int = 0) -> None:
        """Call `work` and save the scores that it returns."""
        if self.is_due(name, settings, seed):
            start = time.process_time()
            scores = work()
            self.save(name, settings, seed, time.process_time() - start, scores)

    def search(
        self,
        estimator: Any,
        settings: Record,
        grid: list[dict[str, list[Any]]],
        X: Any,
        y: Any,
        n_valid: int,
        more_scores: Callable[[Any], Record] = lambda estimator: {},
    ) -> None:
        """Search `grid`, validating on the last `n_valid` series, and save each point at once."""
        seed = estimator.random_state
        due = [point for point in ParameterGrid(grid) if self.is_due(label(point), settings, seed)]
        start = time.process_time()

        def score(fitted: Any, X_valid: Any, y_valid: Any) -> float:
            nonlocal start
            scores = {"validation": fitted.score(X_valid, y_valid)} | more_scores(fitted)
            name = label(fitted.get_params(deep=False))
            self.save(name, settings, seed, time.process_time() - start, scores)
            start = time.process_time()
            return scores["validation"]

        if due:
            split = PredefinedSplit(np.repeat([-1, 0], [len(y) - n_valid, n_valid]))
            points = [{key: [value] for key, value in point.items()} for point in due]
            GridSearchCV(
                estimator, points, scoring=score, cv=split, refit=False, error_score="raise"
            ).fit(X, y)

    def save(self, name: str, settings: Record, seed: int, seconds: float, scores: Record) -> None:
        used = [name for name in ("torch", "skorch", "pycatch22") if name in sys.modules]
        record = {
            "name": name,
            "scores": scores,
            "cpu_seconds": round(seconds, 1),
            "seed": seed,
            "settings": settings,
            "machine": describe_machine(),
            "versions": versions(*used) | {"sk-hippo": sk_hippo.__version__},
        }
        with (self.folder / f"{self.experiment}-{self.preset}.jsonl").open("a") as file:
            file.write(json.dumps(record) + "\n")
        shown = {key: value for key, value in scores.items() if np.isscalar(value)}
        print(f"{self.experiment}, {name}: {shown} in {seconds:.0f} s of CPU", flush=True)


def loss_curve(net: Any, n_points: int = 40) -> list[float]:
    """Return the mean training loss over equal stretches of the batches."""
    losses = [loss for epoch in net.history[:, "batches", :, "train_loss"] for loss in epoch]
    parts = np.array_split(losses, min(n_points, len(losses)))
    return [float(f"{part.mean():.3g}") for part in parts]


def main(file: str, presets: dict[str, Record], run: Callable[[Sweep, Record], None]) -> None:
    """Run the experiment in `file` as the command line asks."""
    parser = argparse.ArgumentParser(description="Run an experiment, or resume it.")
    parser.add_argument("--preset", choices=presets, default="cpu")
    parser.add_argument("--results", type=Path, default=RESULTS, help="an empty folder runs anew")
    parser.add_argument("--only", nargs="+", default=["*"], help="names of runs, with wildcards")
    arguments = parser.parse_args()
    sweep = Sweep(Path(file).stem, arguments.preset, arguments.results, arguments.only)
    run(sweep, presets[arguments.preset])
