"""PhysioNet 2012: death in hospital, from 48 hours of 37 unevenly timed variables."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import StratifiedKFold

import sk_hippo
from benchmarks.experiments import _stand_ins
from benchmarks.experiments._models import options
from benchmarks.experiments._sweep import Record, Sweep, main
from sk_hippo.datasets import load_physionet2012
from sk_hippo.nn import HiPPORNNClassifier

_TREES = {"max_iter": 400, "learning_rate": 0.025, "max_leaf_nodes": 15, "max_features": 0.1}
_TREES |= {"min_samples_leaf": 40, "l2_regularization": 10.0, "max_bins": 63}
_NET = {
    "max_epochs": 4,
    "batch_size": 64,
    "lr": 0.005,
    "dropout": 0.2,
    "n_signals": 16,
    "n_coefs": 4,
}
PRESETS: dict[str, Record] = {
    "smoke": {
        "data": {"n_stays": 60, "n_folds": 2},
        "trees": {"max_iter": 2},
        "net": {"hidden_size": 4, "max_epochs": 1},
    },
    "cpu": {"data": {"n_stays": 12_000, "n_folds": 5}, "trees": _TREES, "net": _NET},
    "paper": {
        "data": {"n_stays": 12_000, "n_folds": 5},
        "trees": _TREES,
        "net": _NET | {"hidden_size": 256, "max_epochs": 30, "early_stopping": True},
    },
}
SPAN = (0, 2880)  # Minutes.


def collect(readings: pd.DataFrame, ids: pd.Index) -> sk_hippo.SeriesCollection:
    return sk_hippo.SeriesCollection.from_long(
        readings, id="record_id", time="minutes", channel="variable", value="value", ids=ids
    )


def hippo_features(readings: pd.DataFrame, ids: pd.Index) -> np.ndarray:
    """Return the course of each variable, and its mean over the last 1, 6 and 24 hours."""
    series = collect(readings, ids)
    make = partial(sk_hippo.HiPPOTransformer, span=SPAN)
    transformers = [make(2, add_count=True)]
    transformers += [make(1, measure="lagt", timescale=60 * hours) for hours in (1, 6, 24)]
    return np.hstack([transformer.fit_transform(series) for transformer in transformers])


def plain_statistics(readings: pd.DataFrame, ids: pd.Index) -> np.ndarray:
    groups = readings.sort_values("minutes").groupby(["record_id", "variable"])["value"]
    table = groups.agg(["mean", "min", "max", "first", "last", "std", "count"]).unstack()
    return table.reindex(ids).to_numpy(float)


def network_input(
    readings: pd.DataFrame, static: pd.DataFrame, train: np.ndarray
) -> sk_hippo.SeriesCollection:
    """Return the series, with static inputs as first readings and ranks in place of values.

    The ranks are among the training stays' values, and tame the outliers.
    """
    first = static.melt(ignore_index=False).reset_index().assign(minutes=0)
    table = pd.concat([readings, first.dropna()], ignore_index=True)
    values, known = (
        table["value"].to_numpy(copy=True),
        table["record_id"].isin(static.index[train]).to_numpy(),
    )
    for rows in table.groupby("variable").indices.values():
        seen = np.sort(values[rows[known[rows]]])
        ranks = seen.searchsorted(values[rows]) + seen.searchsorted(values[rows], "right")
        values[rows] = special.ndtri((ranks + 1) / (2 * len(seen) + 2))
    return collect(table.assign(value=values), static.index)


def run(sweep: Sweep, preset: Record) -> None:
    readings, stays = sweep.data(load_physionet2012, _stand_ins.physionet)
    data = preset["data"]
    static = stays[: data["n_stays"]].copy()
    y = static.pop("in_hospital_death").to_numpy()
    readings = readings[readings["record_id"].isin(static.index)]
    folds = list(StratifiedKFold(data["n_folds"], shuffle=True, random_state=0).split(y, y))

    def cross_validate(model: Any, make_input: Callable[[np.ndarray], Any]) -> Record:
        scores = []
        for train, test in folds:
            X = make_input(train)
            risk = model.fit(X[train], y[train]).predict_proba(X[test])[:, 1]
            scores.append(float(roc_auc_score(y[test], risk)))
        return {"auroc": float(np.mean(scores)), "folds": scores}

    @cache
    def compute(make: Callable[..., np.ndarray]) -> np.ndarray:
        return make(readings, static.index)

    def features(makers: list[Callable[..., np.ndarray]], train: np.ndarray) -> np.ndarray:
        table = np.hstack([static.to_numpy(float), *map(compute, makers)])
        return table[:, np.isfinite(table[train]).any(axis=0)]

    trees = HistGradientBoostingClassifier(early_stopping=False, random_state=0, **preset["trees"])
    for name, makers in {
        "hippo": [hippo_features],
        "statistics": [plain_statistics],
        "joined": [hippo_features, plain_statistics],
    }.items():
        work = partial(cross_validate, trees, partial(features, makers))
        sweep.run(name, data | {"trees": preset["trees"]}, work)
    for cell in "legs", "gru-d":
        net = HiPPORNNClassifier(random_state=0, **options(cell, preset["net"]))
        work = partial(cross_validate, net, partial(network_input, readings, static))
        sweep.run(cell, data | {"net": preset["net"]}, work)


if __name__ == "__main__":
    main(__file__, PRESETS, run)
