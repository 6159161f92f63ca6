"""The LegS network beside a GRU and the one-line model, on the same logs and folds.

python -m benchmarks.nn.tables [--only "Bpi2012 *" "* legs"]

Each fold is saved when it ends, and is not run again. The one-line model's figures are those of
`benchmarks.models.tasks`, and the networks meet PhysioNet in `benchmarks.models.accuracy`.
"""

import argparse
import json
import time
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from benchmarks import _tasks
from benchmarks.experiments._sweep import Record, Sweep, load, use_one_thread
from benchmarks.experiments.report import table
from benchmarks.models import tasks
from benchmarks.models._methods import NETWORKS
from sk_hippo.nn import HiPPORNNClassifier

RESULTS = Path(__file__).parent / "results"
N_FOLDS = {"Bpi2012": 3, "RetailChurn": 3}


@cache
def data(name: str) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """Return X, y and the fold of each row."""
    task, _ = _tasks.load(name)
    return _tasks.table_of(name, task), task.y.to_numpy(str), task.folds


def fit_and_test(name: str, model: str, fold: int) -> Record:
    """Return the AUROC of two classes or the accuracy of more, and the time without loading."""
    X, y, folds = data(name)
    test, start = folds == fold, time.process_time()
    fitted = HiPPORNNClassifier(random_state=0, **NETWORKS[model]).fit(X[~test], y[~test])
    if len(fitted.classes_) == 2:
        score = roc_auc_score(y[test], fitted.predict_proba(X[test])[:, 1])
    else:
        score = fitted.score(X[test], y[test])
    return {"test": float(score), "seconds": round(time.process_time() - start, 1)}


def cell(runs: dict[str, Record], name: str, model: str) -> str:
    """Return the mean and deviation over folds, and the time of one."""
    own = [run for key, run in runs.items() if key.startswith(f"{name} {model}/")]
    if len(own) < N_FOLDS[name]:
        return "not run"
    scores = [100 * run["scores"]["test"] for run in own]
    seconds = np.median([run["scores"]["seconds"] for run in own])
    return f"{np.mean(scores):.1f} ± {np.std(scores, ddof=1):.1f}, {seconds:.0f} s"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", default=["*"], help="'task model', with wildcards")
    use_one_thread()
    sweep = Sweep("tables", "cpu", RESULTS, parser.parse_args().only)
    for name, n_folds in N_FOLDS.items():
        for model, settings in NETWORKS.items():
            for fold in range(n_folds):
                work = partial(fit_and_test, name, model, fold)
                sweep.run(f"{name} {model}/{fold}", settings, work)
    runs = load("tables", "cpu", RESULTS)
    rows, one_line = [], json.loads(tasks.RESULTS.read_text())
    for name in N_FOLDS:
        own = f"{one_line[name]['scores']['ours'][0]:.1f}, {one_line[name]['our_seconds']:.0f} s"
        rows.append([name, *(cell(runs, name, model) for model in NETWORKS), own])
    print(table(["Task", "**LegS**", "GRU", "**One line**"], rows))
