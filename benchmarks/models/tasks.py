"""The one-line models against the expert's pipeline, on the tasks on long tables.

    python -m benchmarks.models.tasks [task ...]

Both take turns on each fold, on one thread. The expert's time is that of its features and of all
its learners; ours runs from the raw table to the predictions too. ± is the standard error of our
lead over the expert's best learner, by a bootstrap over the groups. Results go to ``tasks.json``,
and without a task only their table is printed.
"""

import json
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks import _tasks
from benchmarks._tables import print_table
from benchmarks._timing import describe_machine

RESULTS = Path(__file__).with_name("tasks.json")
N_DRAWS = 100


def timed(call: Callable[[], Any]) -> tuple[Any, float]:
    started = time.process_time()
    return call(), time.process_time() - started


def ours(name: str, task: Any, horizon: float | None, **params: Any) -> Callable[..., np.ndarray]:
    """Return the call that fits on one mask of rows, and predicts another."""
    X, y = _tasks.table_of(name, task), task.y.set_axis(range(len(task.y)))

    def run(train: np.ndarray, test: np.ndarray) -> np.ndarray:
        model = _tasks.model_of(name, task, random_state=0, **params)
        model.fit(X[train], y[train] if horizon else y.to_numpy()[train], groups=task.groups[train])
        if horizon:
            return model.predict_risk(X[test], horizon)
        if not hasattr(model, "classes_"):
            return model.predict(X[test])
        found = pd.DataFrame(model.predict_proba(X[test]), columns=model.classes_)
        return found.reindex(columns=np.unique(y.to_numpy(str)), fill_value=0).to_numpy()

    return run


def scores(task: Any, horizon: float | None, found: np.ndarray, rows: Any) -> np.ndarray:
    """Return the task's scores on some rows, which may repeat."""
    tasks = _tasks.beside_data("tasks")
    if horizon:
        task = task._replace(y=task.y.iloc[rows], cutoffs=task.cutoffs.iloc[rows])
        return tasks.survival_scores(task, horizon, found[rows])
    if found.ndim == 2 and found.shape[1] > 2:  # A draw may lack a class.
        right = np.unique(task.y.to_numpy(str))[found.argmax(axis=1)] == task.y.to_numpy(str)
        return np.array([100 * right[rows].mean()])
    return np.array([tasks.score(task._replace(y=task.y.iloc[rows]), found[rows])])


def compare(name: str) -> dict[str, Any]:
    task, horizon = _tasks.load(name)
    expert = _tasks.beside_data("baselines")
    learners, expert_setup = timed(
        lambda: (
            expert.survival_learners(task, horizon)
            if horizon
            else expert.learners(task, expert.aggregates(task))
        )
    )
    learners["ours"], our_setup = timed(lambda: ours(name, task, horizon))
    n_folds, found = task.folds.max() + 1, {}
    seconds = dict.fromkeys(learners, 0.0)
    for fold in range(n_folds):
        test = task.folds == fold
        for label, learner in learners.items():
            own, took = timed(lambda learner=learner, test=test: np.asarray(learner(~test, test)))
            found.setdefault(label, np.empty((len(test), *own.shape[1:])))[test] = own
            seconds[label] += took / n_folds
    table = {label: scores(task, horizon, own, slice(None)) for label, own in found.items()}
    peers = [label for label in learners if label != "ours"]
    best = [peers[k] for k in np.argmax([table[label] for label in peers], axis=0)]
    members = pd.Series(range(len(task.y))).groupby(task.groups).indices
    rng, rows_of, leads = np.random.default_rng(0), list(members.values()), []
    for _ in range(N_DRAWS):
        rows = np.concatenate([rows_of[k] for k in rng.integers(len(rows_of), size=len(rows_of))])
        drawn = {label: scores(task, horizon, found[label], rows) for label in {"ours", *best}}
        leads.append([drawn["ours"][k] - drawn[label][k] for k, label in enumerate(best)])
    return {
        "scores": {label: own.round(2).tolist() for label, own in table.items()},
        "best": best,
        "errors": np.std(leads, axis=0).round(2).tolist(),
        "our_seconds": round(our_setup + seconds.pop("ours"), 2),
        "expert_seconds": round(expert_setup + sum(seconds.values()), 2),
        "machine": describe_machine(),
    }


def print_results(results: dict[str, Any], names: list[str], metric: int = 0) -> None:
    rows, numbers = [], []
    for name in [name for name in names if name in results]:
        own = results[name]
        best = own["best"][metric]
        score, other = (own["scores"][label][metric] for label in ("ours", best))
        error, times = own["errors"][metric], (own["our_seconds"], own["expert_seconds"])
        numbers.append([score, other, error**2, np.log(times[0] / times[1])])
        cells = f"{score:.2f}", f"{other:.2f} ({best})", f"{score - other:+.2f} ± {error:.2f}"
        rows.append([name, *cells, *(f"{x:.1f}" for x in times)])
    if rows:
        score, other, variance, ratio = np.mean(numbers, axis=0)
        lead = f"{score - other:+.2f} ± {np.sqrt(variance / len(rows)):.2f}"
        rows.append(["**Mean**", f"{score:.2f}", f"{other:.2f}", lead, f"{np.exp(ratio):.2f}×", ""])
        print_table(["", "Ours", "Expert's best", "Lead", "Our seconds", "Expert's seconds"], rows)


def main() -> None:
    results = json.loads(RESULTS.read_text()) if RESULTS.exists() else {}
    for name in sys.argv[1:]:
        with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
            results[name] = compare(name)
        RESULTS.write_text(json.dumps(results, indent=1) + "\n")
    for names in _tasks.READINGS, _tasks.EVENTS, _tasks.SURVIVAL:
        print_results(results, names)
    print_results(results, _tasks.SURVIVAL, 1)


if __name__ == "__main__":
    main()
