"""What each part of the one-line models is worth, on training data alone.

    python -m benchmarks.models.ablation [suite ...]

A third of each set's training series is set aside. The table gives by how many percent the loss
there rises without a part, as the mean over the sets that have the part, with its standard error.
Each member is fitted once, and weighed anew in every company. Unlike the other benchmarks this one
reaches into the package, since the parts have no public switches.
"""

import json
import sys
import time
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from sklearn import ensemble
from sklearn.model_selection import GroupShuffleSplit
from threadpoolctl import threadpool_limits

from benchmarks import _tasks
from benchmarks._tables import print_table
from benchmarks.models import accuracy
from sk_hippo import HiPPOClassifier, HiPPORegressor
from sk_hippo._models import _stack
from sk_hippo._models.members import MEMBERS

RESULTS = Path(__file__).with_name("ablation.json")
SUITES = ["ucr", "uneven", "regression", "tasks"]
MOST_SERIES = 900
SIGNALS = ["normalized", "changes", "spectrum", "recent"]


def variants() -> dict[str, dict[str, Any]]:
    """Return the members whose settings each variant changes."""
    ridge, kernel = MEMBERS["ridge"], MEMBERS["kernel_ridge"]
    alone = replace(ridge, series=11_000, **dict.fromkeys(SIGNALS, 0))
    found = {"the derived signals": {"ridge": alone}}
    found["the basic features"] = {
        "forest": replace(MEMBERS["forest"], basic_share=0),
        "boosting": replace(MEMBERS["boosting"], basic_share=0),
        "kernel_ridge": replace(kernel, sources=[x for x in kernel.sources if not x.only_basic]),
    }
    return found


def training_sets(suite: str) -> Iterator[tuple[str, Any, np.ndarray, np.ndarray, Any]]:
    """Yield each set's name, X, y, groups and model. Of UCR it is every second set."""
    if suite == "tasks":
        for name in _tasks.READINGS + _tasks.EVENTS[:-1]:
            task, _ = _tasks.load(name)
            X, rows = _tasks.table_of(name, task), task.folds != 0
            yield (
                name,
                X[rows],
                task.y.to_numpy()[rows],
                task.groups[rows],
                _tasks.model_of(name, task),
            )
        return
    for name, load in list(accuracy.cases(suite))[:: 2 if suite == "ucr" else 1]:
        task = load().task
        model = HiPPORegressor() if task.metric == "RMSE" else HiPPOClassifier()
        yield name, task.X[task.is_train], task.y[task.is_train], task.groups[task.is_train], model


class Bench:
    """One set, with the held-out and the validation scores of members."""

    def __init__(self, X: Any, y: np.ndarray, groups: np.ndarray, model: Any) -> None:
        rows = np.sort(np.random.default_rng(0).permutation(len(y))[:MOST_SERIES])
        splitter = GroupShuffleSplit(1, test_size=1 / 3, random_state=0)
        train, valid = (rows[side] for side in next(splitter.split(rows, groups=groups[rows])))
        valid = valid if y.dtype.kind == "f" else valid[np.isin(y[valid], y[train])]
        take = getattr(X, "iloc", X).__getitem__
        self.arguments, self.groups = (take(train), y[train]), groups[train]
        self.X_valid, self.y_valid, self.model = take(valid), y[valid], model

    def scores(self, members: dict[str, Any]) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """Fit these members. The seed gives all fits the same folds."""
        self.model.set_params(members=list(members), random_state=0)
        check = _stack._check

        def spy(members: Any, data: Any, problem: Any) -> Any:
            self.data, self.problem, self.checked = data, problem, check(members, data, problem)
            return self.checked

        with mock.patch.dict(MEMBERS, members), mock.patch.object(_stack, "_check", spy):
            self.model.fit(*self.arguments, groups=self.groups)
        self.new = self.model._read_new(self.X_valid)
        pairs = zip(self.checked.items(), self.model._stack.member_scores(self.new), strict=True)
        return {name: (checked.held, scores) for (name, checked), scores in pairs}

    def loss(self, scores: dict[str, Any], priors: dict[str, float]) -> float:
        weighing = _stack._Weighing({name: scores[name][0] for name in priors}, self.problem)
        blend = weighing.of_raw(weighing.blend(priors), list(priors))
        pooled, task = (
            blend.apply(np.array([scores[name][1] for name in priors])),
            self.problem.task,
        )
        return float(task.losses(pooled, task.encode(self.y_valid)).mean())


def peers(is_number: bool) -> dict[str, tuple[str, Any]]:
    """Return other libraries' trees, with the member that each takes the place of."""
    import lightgbm

    kind = "Regressor" if is_number else "Classifier"
    boosted = {"learning_rate": 0.05, "n_estimators": 150, "num_leaves": 15, "extra_trees": True}
    boosted |= {"colsample_bytree": 0.3, "min_child_samples": 8, "max_bin": 63, "verbose": -1}
    forest = getattr(ensemble, f"ExtraTrees{kind}")(60, max_features=0.2, random_state=0)
    return {
        "scikit-learn's extra trees": ("forest", forest),
        "LightGBM": ("boosting", getattr(lightgbm, f"LGBM{kind}")(n_jobs=1, **boosted)),
    }


def peer_scores(bench: Bench, estimator: Any, codes: np.ndarray, new: np.ndarray) -> Any:
    """Return a peer's scores from the same codes and folds, with the forest's floor on votes."""
    problem, held = bench.problem, bench.problem.unheld()

    def scores(rows: np.ndarray, table: np.ndarray) -> np.ndarray:
        found = problem.task.scores_of(estimator.fit(codes[rows], problem.y[rows]), table)
        is_vote = hasattr(estimator, "criterion") and hasattr(estimator, "classes_")
        if not is_vote:
            return found
        shares = problem.task.probabilities(found)
        return problem.task.from_means(shares if found.shape[1] > 1 else np.diff(shares))

    for train, test in problem.checks:
        held[test] = scores(train, codes[test])
    return held, scores(np.arange(len(problem)), new)


def measure(bench: Bench, with_peers: bool) -> dict[str, float]:
    """Return the losses of the variants over that of the whole, and the peers' times over ours."""
    bench.scores({"forest": MEMBERS["forest"]})
    data, problem = bench.data, bench.problem
    shaped = _stack.is_shaped(data, problem)
    able = {k: x for k, x in MEMBERS.items() if not x.needs or getattr(data.inputs, x.needs)}
    priors = {k: x.priors[shaped] for k, x in able.items() if x.suits(data, problem, shaped)}
    able = {k: x for k, x in able.items() if k in priors or problem.responses.shape[1] <= 12}
    scores = bench.scores(able)
    codes, new = bench.data.table.codes[0], bench.model._stack.coder.table(bench.new).codes[0]
    codes = np.where(np.isin(np.arange(codes.shape[1]), bench.model._stack.coder.places), codes, 0)
    found = {"the priors": bench.loss(scores, dict.fromkeys(priors, 1.0))}
    for name, member in able.items():
        if name in priors:
            found[name] = bench.loss(scores, {k: x for k, x in priors.items() if k != name})
        else:
            found[f"skipping {name}"] = bench.loss(scores, priors | {name: member.priors[shaped]})
    times = {}
    for label, (name, peer) in peers(problem.task.adds_up).items() if with_peers else ():
        if name in priors and problem.responses.shape[1] <= 5:
            started = time.process_time()
            own = peer_scores(bench, peer, codes, new)
            found[f"our {name}, for {label}"] = bench.loss(scores | {name: own}, priors)
            middle = time.process_time()
            MEMBERS[name].check(data, problem, np.random.default_rng(0)).finish(data.work)
            times[f"time of {label}"] = (middle - started) / (time.process_time() - middle)
    for label, changed in variants().items():
        if changed := {name: member for name, member in changed.items() if name in priors}:
            found[label] = bench.loss(scores | bench.scores(changed), priors)
    whole = bench.loss(scores, priors)
    return {label: loss / whole for label, loss in found.items() if loss != whole} | times


def main() -> None:
    results = json.loads(RESULTS.read_text()) if RESULTS.exists() else {}
    for suite in sys.argv[1:]:
        with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
            results[suite] = {
                name: {k: round(x, 4) for k, x in measure(Bench(*rest), suite != "ucr").items()}
                for name, *rest in training_sets(suite)
            }
        RESULTS.write_text(json.dumps(results) + "\n")
    tables = {name: np.log(pd.DataFrame(results[name]).T) for name in SUITES if name in results}
    tables["all"] = pd.concat(tables.values())

    def cell(label: str, table: pd.DataFrame) -> str:
        logs = table.get(label, pd.Series(dtype=float)).dropna()
        if len(logs) < 2:
            return ""
        if label.startswith("time"):
            return f"{np.exp(logs.mean()):.1f}×"
        return f"{100 * logs.mean():+.1f} ± {100 * logs.sem():.1f}"

    rows = [[x, *(cell(x, table) for table in tables.values())] for x in sorted(tables["all"])]
    print_table(["Without", *tables], rows)


if __name__ == "__main__":
    main()
