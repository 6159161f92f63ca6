"""Our estimators and their peers, each with one setting for all sets.

The Rockets, QUANT and catch22 are aeon's, and QUANT needs torch beside it.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn import ensemble
from sklearn.linear_model import RidgeClassifierCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sk_hippo
from benchmarks import _physionet, _uneven
from benchmarks.models._suites import Case

MEMBERS = ["ridge", "shapelets", "kernel_ridge", "forest", "boosting", "linear"]
SHORTEST_GRID = 10  # The Rockets' kernels have nine taps, also on the first differences.
# Chosen on the training stays of PhysioNet's first fold.
_TRAINING = {"max_epochs": 4, "batch_size": 64, "lr": 0.005, "dropout": 0.2}
NETWORKS = {
    "legs": {"cell": "legs", **_TRAINING, "n_signals": 16, "n_coefs": 4},
    "gru": {"cell": "gru", **_TRAINING},
}

# A method prepares its input, untimed, and returns the call that fits and predicts. That gives
# values, or the scores of the sorted classes.
Run = Callable[[], np.ndarray]
Method = Callable[[Case, int], Run]
Halves = Callable[[int], tuple[Any, Any]]  # From a seed to a transformer and its classifier.


def on_table(model: Any, case: Case, **fit_params: Any) -> Run:
    task, train = case.task, case.task.is_train
    X = task.X if case.static is None else task.X.to_frame().join(case.static)

    def run() -> np.ndarray:
        model.fit(X[train], task.y[train], **fit_params)
        return (model.predict if task.metric == "RMSE" else model.predict_proba)(X[~train])

    return run


def one_line(members: Any, case: Case, seed: int) -> Run:
    kind = sk_hippo.HiPPORegressor if case.task.metric == "RMSE" else sk_hippo.HiPPOClassifier
    groups = case.task.groups[case.task.is_train]
    return on_table(kind(members=members, random_state=seed), case, groups=groups)


def network(cell: str, case: Case, seed: int) -> Run:
    from sk_hippo.nn import HiPPORNNClassifier

    return on_table(HiPPORNNClassifier(random_state=seed, **NETWORKS[cell]), case)


def ridge() -> Any:
    return make_pipeline(StandardScaler(), RidgeClassifierCV(alphas=np.logspace(-3, 3, 10)))


def multiscale(seed: int) -> tuple[Any, Any]:
    return sk_hippo.MultiscaleHiPPOTransformer(random_state=seed), ridge()


def coefficients(seed: int) -> tuple[Any, Any]:
    return sk_hippo.HiPPOTransformer(), ridge()


def minirocket(seed: int) -> tuple[Any, Any]:
    from aeon.transformations.collection.convolution_based import MiniRocket

    return MiniRocket(random_state=seed), ridge()


def boosted_minirocket(seed: int) -> tuple[Any, Any]:
    from lightgbm import LGBMClassifier

    settings = {"colsample_bytree": 0.02, "min_child_samples": 5, "max_bin": 31, "n_jobs": 1}
    settings |= {"num_leaves": 15, "n_estimators": 200, "learning_rate": 0.05, "verbose": -1}
    return minirocket(seed)[0], LGBMClassifier(random_state=seed, **settings)


def multirocket(seed: int) -> tuple[Any, Any]:
    from aeon.transformations.collection.convolution_based import MultiRocket

    return MultiRocket(random_state=seed), ridge()


def quant(seed: int) -> tuple[Any, Any]:
    """Return the two halves of aeon's QUANTClassifier."""
    from aeon.transformations.collection.interval_based import QUANTTransformer

    settings = {"max_features": 0.1, "criterion": "entropy", "random_state": seed}
    return QUANTTransformer(), ensemble.ExtraTreesClassifier(200, **settings)


def catch22(seed: int) -> tuple[Any, Any]:
    """Return the two halves of aeon's Catch22Classifier."""
    from aeon.transformations.collection.feature_based import Catch22

    features = Catch22(catch24=True, outlier_norm=True, replace_nans=True)
    return features, ensemble.RandomForestClassifier(200, random_state=seed)


def resampled(case: Case) -> np.ndarray:
    """Interpolate each span to the longest training length, at most 2,048, in aeon's layout."""
    X, train = case.task.X, case.task.is_train
    table = X.to_long()
    tracks = table.groupby(["id", "channel"], observed=True)
    sizes = tracks.size().groupby("id").max().reindex(X.ids)
    length = int(np.clip(sizes[train].max(), SHORTEST_GRID, 2048))
    spans = table.groupby("id")["time"].agg(["min", "max"]).to_dict("index")
    grid = np.zeros((len(X), len(X.channels), length))
    times, values = table["time"].to_numpy(), table["value"].to_numpy()
    for (id, channel), rows in tracks.indices.items():
        at = np.linspace(spans[id]["min"], spans[id]["max"], length)
        grid[X.ids.get_loc(id), X.channels.index(channel)] = np.interp(
            at, times[rows], values[rows]
        )
    if case.is_raw and len(X.channels) > 1:  # The Rockets add channels up, so they need one unit.
        grid -= grid[train].mean(axis=(0, 2), keepdims=True)
        grid /= grid[train].std(axis=(0, 2), keepdims=True) + 1e-12
    return grid


@cache
def warm_up(halves: Halves) -> None:
    """Keep imports and just-in-time compilation out of the times."""
    for n_channels in 1, 2:
        halves(0)[0].fit_transform(np.random.default_rng(0).normal(size=(10, n_channels, 40)))


def pipeline(halves: Halves, case: Case, seed: int, *, needs_grid: bool = True) -> Run:
    task, train = case.task, case.task.is_train
    X = task.X
    if needs_grid:
        X = resampled(case)
        warm_up(halves)
    transformer, model = halves(seed)

    def run() -> np.ndarray:
        model.fit(transformer.fit_transform(X[train]), task.y[train])
        predict = getattr(model, "predict_proba", None) or model.decision_function
        scores = predict(transformer.transform(X[~train]))
        return scores if scores.ndim == 2 else np.column_stack([-scores, scores])

    return run


def trees(features: str, case: Case, seed: int) -> Run:
    """Fit 200 extra trees, whose splits try a tenth of the varying features, and at least 16."""
    task, train = case.task, case.task.is_train
    if features == "summary":
        table = sk_hippo.SummaryHiPPOTransformer().fit_transform(task.X)
    else:
        table = _uneven.peer_features(task, features)
    table = table[:, pd.DataFrame(table[train]).nunique(dropna=False) > 1]
    table = table.clip(-1e30, 1e30).astype(np.float32)  # The trees add them up in float32.
    n_tried = min(max(table.shape[1] // 10, 16), table.shape[1])
    kind = ensemble.ExtraTreesRegressor if task.metric == "RMSE" else ensemble.ExtraTreesClassifier
    model = kind(200, max_features=n_tried, random_state=seed)
    predict = model.predict if task.metric == "RMSE" else model.predict_proba

    def run() -> np.ndarray:
        model.fit(table[train], task.y[train])
        return predict(table[~train])

    return run


def statistics_table(case: Case) -> np.ndarray:
    values = case.task.X.to_long().groupby(["id", "channel"], observed=True)["value"]
    table = values.agg(_physionet.STATISTICS).unstack()
    return np.hstack([table.reindex(case.task.X.ids), case.static])


def coefficients_table(case: Case) -> np.ndarray:
    return np.hstack([case.static, _physionet.coefficients(case.task.X)])


def boosted(table_of: Callable[[Case], np.ndarray], case: Case, seed: int) -> Run:
    task, train, table = case.task, case.task.is_train, table_of(case)
    settings = {"max_iter": 400, "learning_rate": 0.025, "max_leaf_nodes": 15, "max_features": 0.1}
    settings |= {"min_samples_leaf": 40, "l2_regularization": 10.0, "max_bins": 63}
    model = ensemble.HistGradientBoostingClassifier(early_stopping=False, **settings)
    model.set_params(random_state=seed)
    return lambda: model.fit(table[train], task.y[train]).predict_proba(table[~train])


METHODS: dict[str, Method] = {
    "auto": partial(one_line, "auto"),
    **{member: partial(one_line, [member]) for member in MEMBERS},
    "multiscale": partial(pipeline, multiscale, needs_grid=False),
    "coefficients": partial(pipeline, coefficients, needs_grid=False),
    **{f"trees-{x}": partial(trees, x) for x in ("summary", "tsfresh", "catch22", "statistics")},
    "MiniRocket": partial(pipeline, minirocket),
    "MiniRocket+LightGBM": partial(pipeline, boosted_minirocket),
    "MultiRocket": partial(pipeline, multirocket),
    "QUANT": partial(pipeline, quant),
    "catch22": partial(pipeline, catch22),
    "boosted-coefficients": partial(boosted, coefficients_table),
    "boosted-statistics": partial(boosted, statistics_table),
    **{cell: partial(network, cell) for cell in NETWORKS},
}
