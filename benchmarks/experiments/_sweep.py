"""Saved, resumable runs, and the command line that every experiment shares."""

import argparse
import json
import pickle
import sys
import time
import warnings
from collections.abc import Callable
from fnmatch import fnmatch
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

import sk_hippo
from benchmarks._timing import describe_machine, versions

RESULTS = Path(__file__).parent / "results"
Record = dict[str, Any]
Data = TypeVar("Data")
SMOKE_SEARCH = {"rates": [0.01], "n_seeds": 1}
PAPER_SEARCH = {"rates": [0.001], "n_seeds": 3}


def load(experiment: str, preset: str, folder: Path = RESULTS) -> dict[str, Record]:
    """Return the latest saved record of each run, by name."""
    path = folder / f"{experiment}-{preset}.jsonl"
    lines = path.read_text().splitlines() if path.exists() else []
    return {record["name"]: record for record in map(json.loads, lines)}


def has_diverged(run: Record | None) -> bool:
    return run is not None and "diverged" in run["scores"]


def best_rate(runs: dict[float, Record], lower_is_better: bool) -> float:
    """Return the learning rate of the best validation score; among equals, the first."""

    def merit(rate: float) -> float:
        score = runs[rate]["scores"].get("validation")
        return -np.inf if score is None else -score if lower_is_better else score

    return max(runs, key=merit)


def use_one_thread() -> None:
    """More threads would add processor time to products this small, and little speed."""
    import torch

    torch.set_num_threads(1)
    threadpool_limits(1)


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

    def saved(self, name: str, settings: Record, seed: int) -> Record | None:
        """Return the record of a run, if it was made with these settings."""
        record = load(self.experiment, self.preset, self.folder).get(name)
        same = record and record["settings"] == json.loads(json.dumps(settings))
        return record if record and same and record["seed"] == seed else None

    def run(self, name: str, settings: Record, work: Callable[[], Record], seed: int = 0) -> None:
        """Call `work` and save the scores that it returns, unless that is done or not asked for."""
        forms = name, name.partition("/")[0]
        asked = any(fnmatch(form, pattern) for form in forms for pattern in self.only)
        if asked and not self.saved(name, settings, seed):
            self._start, self._running = time.process_time(), (name, settings, seed)
            scores = work()
            self.save(name, settings, seed, time.process_time() - self._start, scores)
            self._checkpoint(name).unlink(missing_ok=True)

    def tune(
        self,
        model: str,
        settings: Record,
        search: Record,
        work: Callable[[float, int], Record],
        lower_is_better: bool = False,
    ) -> None:
        """Call ``work(rate, seed)`` at each rate for seed 0, and for more seeds at the best rate.

        `search` holds the "rates" and "n_seeds". Only the score "validation" chooses, and a rate at
        which any seed diverges gives way to the next best.
        """

        def attempt(rate: float, seed: int) -> Record:
            try:
                with warnings.catch_warnings():
                    warnings.filterwarnings("error", "Training diverged", sk_hippo.HiPPOWarning)
                    return work(rate, seed)
            except (FloatingPointError, sk_hippo.HiPPOWarning) as error:
                return {"diverged": str(error)}

        def run(rate: float, seed: int) -> Any:
            name = f"{model}/{rate:g}/{seed}"
            self.run(name, settings, partial(attempt, rate, seed), seed)
            return self.saved(name, settings, seed)

        tried = {rate: run(rate, 0) for rate in search["rates"]}
        if not all(tried.values()):
            return
        while tried:
            rate = best_rate(tried, lower_is_better)
            runs = (run(rate, seed) for seed in range(search["n_seeds"]))
            if not any(map(has_diverged, runs)):
                return
            del tried[rate]

    def fit_in_epochs(self, net: Any, X: Any, y: Any) -> Any:
        """Fit within a run, and keep each epoch's network, from which a stopped run goes on."""
        path = self._checkpoint(self._running[0])
        path.parent.mkdir(exist_ok=True)
        (path.parent / ".gitignore").write_text("*\n")
        if path.exists():
            running, seconds, stored = pickle.loads(path.read_bytes())
            if running == self._running:
                net, self._start = stored, self._start - seconds
        while getattr(net, "n_iter_", 0) < net.max_epochs:
            net.partial_fit(X, y, epochs=1)
            state = self._running, time.process_time() - self._start, net
            path.with_suffix(".new").write_bytes(pickle.dumps(state))
            path.with_suffix(".new").replace(path)
        return net

    def _checkpoint(self, name: str) -> Path:
        stem = f"{self.experiment}-{self.preset}-{name.replace('/', '-')}"
        return self.folder / "checkpoints" / f"{stem}.pickle"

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


def without_search(preset: Record) -> Record:
    """Return what decides the result of one run."""
    return {key: value for key, value in preset.items() if key != "search"}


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
    use_one_thread()
    sweep = Sweep(Path(file).stem, arguments.preset, arguments.results, arguments.only)
    run(sweep, presets[arguments.preset])
