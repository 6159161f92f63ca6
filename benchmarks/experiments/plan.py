"""Run all that the published tables still lack, the most valuable first, and write the page.

python -m benchmarks.experiments.plan [--list]

Stop it at any time and start it again: each run is saved when it ends, and the longest after every
epoch too.
"""

import argparse
import importlib
import signal
from pathlib import Path
from typing import NamedTuple

from benchmarks.experiments import permuted_mnist, report
from benchmarks.experiments._sweep import RESULTS, Sweep, use_one_thread


class Stage(NamedTuple):
    experiment: str
    only: list[str]
    hours: float  # Of one core from no results at all, estimated from single runs.
    purpose: str


STAGES = [
    Stage("copying", ["lmu 200/0.02/0"], 0.04, "The LMU solves copying"),
    Stage("permuted_mnist", ["lmu/0.01/0", "authors-lagt */0.01/0"], 0.05, "A first run of each"),
    Stage("imdb", ["lmu */0.005/0", "authors-lagt */0.005/0"], 0.02, "A first run of each"),
    Stage("mackey_glass", ["*lmu/0.01/0"], 0.12, "A first run of each"),
    Stage("trajectories", ["lmu/0.01/0", "ode-rnn/0.01/0"], 0.08, "A first run of each"),
    Stage("copying", ["lmu *"], 0.15, "The LMU solves copying with three seeds"),
    Stage("mackey_glass", ["legs"], 0.15, "LegS reaches 0.0475 with three seeds"),
    Stage("mackey_glass", ["*"], 0.9, "The ranking"),
    Stage("permuted_mnist", permuted_mnist.MODELS, 1.05, "The ranking"),
    Stage("permuted_mnist", ["larger *"], 0.5, "The ranking of the leaders, with more memory"),
    Stage("permuted_mnist", ["*"], 2.3, "LegS against the paper's 98.3%"),
    Stage("trajectories", ["*"], 1.35, "The ranking"),
    Stage("copying", ["*"], 1.0, "The other cells"),
    Stage("imdb", ["*"], 0.5, "The ranking"),
]


def run(preset: str, results: Path) -> None:
    for stage in STAGES:
        module = importlib.import_module(f"benchmarks.experiments.{stage.experiment}")
        module.run(Sweep(stage.experiment, preset, results, stage.only), module.PRESETS[preset])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--list", action="store_true", help="print the stages, and run nothing")
    arguments = parser.parse_args()
    print(report.table(["Experiment", "Core-hours", "Purpose"], [(s[0], *s[2:]) for s in STAGES]))
    print(f"\nAbout {sum(stage.hours for stage in STAGES):.1f} core-hours in all.", flush=True)
    if not arguments.list:
        use_one_thread()
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that the page is written.
        try:
            run("cpu", RESULTS)
        finally:
            report.write("cpu", RESULTS, report.DOCS)
