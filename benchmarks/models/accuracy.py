"""Score our estimators and their peers on the real sets that have a fixed split.

    python -m benchmarks.models.accuracy METHOD [METHOD ...] --suites ucr uea --seeds 0 1 2

Results are appended to ``results.csv``. A run skips what is there or in ``untimed.csv``, which has
the scores whose times were not kept. So it can be interrupted, and deleting rows redoes them. Run
it on one thread; ``report`` beside it sums it up.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn import metrics

from benchmarks.models._methods import MEMBERS, METHODS
from benchmarks.models._suites import SUITES, Case, cases

RESULTS = Path(__file__).with_name("results.csv")
UNTIMED = Path(__file__).with_name("untimed.csv")
KEY = ["suite", "dataset", "method", "seed"]


def read_results(path: Path = RESULTS) -> pd.DataFrame:
    """Return the rows of a file; those of the project's own come with its untimed ones."""
    paths = [RESULTS, UNTIMED] if path.resolve() == RESULTS.resolve() else [path]
    return pd.concat(map(pd.read_csv, paths), ignore_index=True)


def evaluate(method: str, case: Case, seed: int) -> list[str]:
    task, run = case.task, METHODS[method](case, seed)
    started = time.process_time()
    output = run()
    seconds, loss = time.process_time() - started, ""
    if task.metric != "RMSE" and method in ("auto", *MEMBERS):
        classes = np.unique(task.y[task.is_train])
        loss = f"{metrics.log_loss(task.y[~task.is_train], output, labels=classes):.4f}"
    return [f"{task.score(output):.5g}", loss, f"{seconds:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="+", choices=METHODS)
    parser.add_argument("--suites", nargs="+", choices=SUITES, required=True)
    parser.add_argument("--seeds", nargs="+", type=int, default=[0])
    parser.add_argument("--results", type=Path, default=RESULTS)
    args = parser.parse_args()
    if not args.results.exists():
        args.results.write_text(",".join([*KEY, "score", "log_loss", "seconds"]) + "\n")
    done = set(read_results(args.results)[KEY].astype(str).itertuples(index=False, name=None))
    for seed in args.seeds:
        for suite in args.suites:
            for name, load in cases(suite):
                keys = [(suite, name, method, str(seed)) for method in args.methods]
                waiting = [key for key in keys if key not in done]
                case = load() if waiting else None
                for key in waiting:
                    line = ",".join([*key, *evaluate(key[2], case, seed)])
                    with args.results.open("a") as file:
                        print(line, file=file)
                    print(line, flush=True)


if __name__ == "__main__":
    main()
