"""Score the one-line models and their peers on every real set.

    python -m benchmarks.models.accuracy METHOD [METHOD ...] --suites ucr uea --seeds 0 1 2

Every method has one setting for all sets. Results are appended to ``results.csv``, and a run skips
what is there, so it can be interrupted. Run it on one thread; ``report`` beside it sums it up.
"""

import argparse
import csv
import time
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn import ensemble, metrics
from sklearn.model_selection import StratifiedKFold

from benchmarks import _uneven
from benchmarks.multiscale import accuracy as archive
from sk_hippo import HiPPOClassifier, HiPPORegressor, SeriesCollection, datasets

RESULTS = Path(__file__).with_name("results.csv")
COLUMNS = ["suite", "dataset", "method", "seed", "score", "log_loss", "seconds"]
MEMBERS = ["ridge", "shapelets", "kernel_ridge", "forest", "boosting", "linear"]
SUITES = ["ucr", "uea", "uneven", "regression", "physionet"]


class Case(NamedTuple):
    """One split of one set."""

    task: _uneven.Task
    static: pd.DataFrame | None = None


# A method prepares its input, untimed, and returns the call that fits and predicts. That gives
# values, or the scores of the sorted classes.
Method = Callable[[Case, int], Callable[[], np.ndarray]]


def ours(members: Any, case: Case, seed: int) -> Callable[[], np.ndarray]:
    task, train = case.task, case.task.is_train
    X = task.X if case.static is None else task.X.to_frame().join(case.static)
    kind = HiPPORegressor if task.metric == "RMSE" else HiPPOClassifier
    model = kind(members=members, random_state=seed)
    predict = model.predict if task.metric == "RMSE" else model.predict_proba

    def run() -> np.ndarray:
        model.fit(X[train], task.y[train], groups=task.groups[train])
        return predict(X[~train])

    return run


def resampled(X: SeriesCollection, train: np.ndarray) -> np.ndarray:
    """Interpolate each span to the longest training length, at most 2,048, in aeon's layout."""
    table = X.to_long()
    tracks = table.groupby(["id", "channel"], observed=True)
    sizes = tracks.size().groupby("id").max().reindex(X.ids)
    length = int(np.clip(sizes[train].max(), archive.SHORTEST_FOR_PEERS, 2048))
    spans = table.groupby("id")["time"].agg(["min", "max"]).to_dict("index")
    grid = np.zeros((len(X), len(X.channels), length))
    times, values = table["time"].to_numpy(), table["value"].to_numpy()
    for (id, channel), rows in tracks.indices.items():
        at = np.linspace(spans[id]["min"], spans[id]["max"], length)
        grid[X.ids.get_loc(id), X.channels.index(channel)] = np.interp(
            at, times[rows], values[rows]
        )
    if len(X.channels) > 1:  # The Rockets add channels up, so they need them in one unit.
        grid -= grid[train].mean(axis=(0, 2), keepdims=True)
        grid /= grid[train].std(axis=(0, 2), keepdims=True) + 1e-12
    return grid


def rocket(name: str, boosted: bool, case: Case, seed: int) -> Callable[[], np.ndarray]:
    task, train = case.task, case.task.is_train
    grid = resampled(task.X, train)
    warm_up(name)
    transformer, model = archive.METHODS[name].build(seed)
    if boosted:
        from lightgbm import LGBMClassifier

        settings = {"colsample_bytree": 0.02, "min_child_samples": 5, "max_bin": 31, "n_jobs": 1}
        model = LGBMClassifier(num_leaves=15, n_estimators=200, learning_rate=0.05, verbose=-1)
        model.set_params(random_state=seed, **settings)

    def run() -> np.ndarray:
        model.fit(transformer.fit_transform(grid[train]), task.y[train])
        features = transformer.transform(grid[~train])
        scores = (model.predict_proba if boosted else model.decision_function)(features)
        return scores if scores.ndim == 2 else np.column_stack([-scores, scores])

    return run


@cache
def warm_up(name: str) -> None:
    """Keep imports and just-in-time compilation out of the times."""
    for n_channels in 1, 2:
        X = np.random.default_rng(0).normal(size=(10, n_channels, 40))
        archive.METHODS[name].build(0)[0].fit_transform(X)


def trees(peer: str, case: Case, seed: int) -> Callable[[], np.ndarray]:
    task, train = case.task, case.task.is_train
    table = _uneven.peer_features(task, peer).clip(-1e30, 1e30)
    table = table[:, pd.DataFrame(table[train]).nunique(dropna=False) > 1]
    n_tried = min(max(table.shape[1] // 10, 16), table.shape[1])
    model = ensemble.ExtraTreesClassifier(300, max_features=n_tried, random_state=seed)
    return lambda: model.fit(table[train], task.y[train]).predict_proba(table[~train])


def boosted_statistics(case: Case, seed: int) -> Callable[[], np.ndarray]:
    task, train = case.task, case.task.is_train
    values = task.X.to_long().groupby(["id", "channel"], observed=True)["value"]
    table = values.agg(["mean", "min", "max", "first", "last", "std", "count"]).unstack()
    table = np.hstack([table.reindex(task.X.ids), case.static])
    settings = {"max_iter": 400, "learning_rate": 0.025, "max_leaf_nodes": 15, "max_features": 0.1}
    settings |= {"min_samples_leaf": 40, "l2_regularization": 10.0, "max_bins": 63}
    model = ensemble.HistGradientBoostingClassifier(early_stopping=False, **settings)
    model.set_params(random_state=seed)
    return lambda: model.fit(table[train], task.y[train]).predict_proba(table[~train])


METHODS: dict[str, Method] = {
    "auto": partial(ours, "auto"),
    **{member: partial(ours, [member]) for member in MEMBERS},
    "MiniRocket": partial(rocket, "MiniRocket", False),
    "MultiRocket": partial(rocket, "MultiRocket", False),
    "MiniRocket+LightGBM": partial(rocket, "MiniRocket", True),
    "tsfresh": partial(trees, "tsfresh"),
    "statistics": partial(trees, "statistics"),
    "boosted-statistics": boosted_statistics,
}


def archive_case(name: str) -> Case:
    (train, y_train), (test, y_test) = datasets.load_ucr(name)
    is_train = np.arange(len(train) + len(test)) < len(train)
    y = np.char.add("class ", np.concatenate([y_train, y_test]).astype(str))  # Never AUROC.
    X = SeriesCollection.from_arrays([*train, *test])
    return Case(_uneven.Task(name, X, y, is_train, np.arange(len(y))))


def physionet_case(fold: int) -> Case:
    readings, stays = datasets.load_physionet2012()
    y = stays.pop("in_hospital_death").to_numpy().astype(str)
    keys = {"id": "record_id", "time": "minutes", "channel": "variable", "value": "value"}
    X = SeriesCollection.from_long(readings, **keys, ids=stays.index)
    train, _ = list(StratifiedKFold(5, shuffle=True, random_state=0).split(y, y))[fold]
    rows = np.arange(len(y))
    return Case(_uneven.Task(f"fold {fold}", X, y, np.isin(rows, train), rows), stays)


def cases(suite: str) -> Iterator[tuple[str, Callable[[], Case]]]:
    if suite == "physionet":
        yield from ((f"fold {fold}", partial(physionet_case, fold)) for fold in range(5))
    elif suite in ("ucr", "uea"):
        names = datasets.list_ucr().query(f"archive == '{suite.upper()}'").index
        yield from ((name, partial(archive_case, name)) for name in names)
    else:
        for name in _uneven.CLASSIFICATION if suite == "uneven" else _uneven.REGRESSION:
            yield name, partial(lambda name: Case(_uneven.load(name)), name)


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
        args.results.write_text(",".join(COLUMNS) + "\n")
    with args.results.open("r+", newline="") as file:
        done = {tuple(row[:4]) for row in csv.reader(file)}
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
