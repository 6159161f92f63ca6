"""90% intervals beside conformalised quantile LightGBM: ``python -m benchmarks.models.intervals``.

The peer gets the summary features, or those of the events, and the static columns. It chooses its
number of trees by cross-validation, and is conformalised on a quarter of the training groups. The
interval score is the width, plus 20 times the distance by which a target falls outside.

References
----------
Y. Romano, E. Patterson and E. Candès, "Conformalized quantile regression", NeurIPS 2019.
"""

import warnings
from collections.abc import Iterator
from typing import Any

import lightgbm
import numpy as np
import pandas as pd
from sklearn.model_selection import GroupShuffleSplit
from threadpoolctl import threadpool_limits

from benchmarks import _tasks, _uneven
from benchmarks._tables import print_table
from sk_hippo import EventHiPPOTransformer, HiPPORegressor, SummaryHiPPOTransformer

MISSED = 0.1
TREES = {"learning_rate": 0.08, "num_leaves": 8, "min_data_in_leaf": 15, "max_bin": 31}
TREES |= {"objective": "quantile", "feature_fraction": 0.2, "verbose": -1, "num_threads": 1}


def sets() -> Iterator[tuple[str, Any, np.ndarray, np.ndarray, np.ndarray, np.ndarray]]:
    """Yield each set's name, X, the peer's table, y, the groups, and the training rows."""
    for name in _uneven.REGRESSION:
        task = _uneven.load(name)
        table = SummaryHiPPOTransformer().fit_transform(task.X)
        yield name, task.X, table, task.y, task.groups, task.is_train
    for name in "Bpi2012Days", "RetailSpend":
        task, _ = _tasks.load(name)
        X, train = _tasks.table_of(name, task), task.folds != 0
        table = EventHiPPOTransformer().fit(X["events"][train]).transform(X["events"])
        table = np.hstack([table, pd.get_dummies(task.statics).to_numpy(float)])
        yield name, X, table, task.y.to_numpy(), task.groups, train


def peer(table: np.ndarray, y: np.ndarray, groups: np.ndarray, new: np.ndarray) -> np.ndarray:
    fit, held = next(GroupShuffleSplit(1, test_size=0.25, random_state=0).split(y, groups=groups))
    folds = list(GroupShuffleSplit(2, test_size=0.3, random_state=0).split(fit, groups=groups[fit]))
    ends = []
    for level in MISSED / 2, 1 - MISSED / 2:
        params, rows = TREES | {"alpha": level}, lightgbm.Dataset(table[fit], y[fit])
        stop = lightgbm.early_stopping(20, verbose=False)
        losses = next(iter(lightgbm.cv(params, rows, 400, folds, callbacks=[stop]).values()))
        ends.append(lightgbm.train(params, rows, len(losses)).predict)
    misses = np.sort(np.maximum(ends[0](table[held]) - y[held], y[held] - ends[1](table[held])))
    margin = misses[min(int(np.ceil((1 - MISSED) * (len(held) + 1))), len(held)) - 1]
    return np.column_stack([ends[0](new) - margin, ends[1](new) + margin])


def judge(intervals: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    """Return the coverage in percent, and the interval score."""
    outside = np.maximum(intervals[:, 0] - y, y - intervals[:, 1]).clip(0)
    return 100 * np.mean(outside == 0), np.mean(np.diff(intervals)[:, 0] + 2 / MISSED * outside)


def main() -> None:
    found = {}
    for name, X, table, y, groups, train in sets():
        model = HiPPORegressor(random_state=0).fit(X[train], y[train], groups=groups[train])
        own = judge(model.predict_interval(X[~train], 1 - MISSED), y[~train])
        other = judge(peer(table[train], y[train], groups[train], table[~train]), y[~train])
        found[name] = own[0], other[0], np.log(own[1] / other[1])
    rows = [[k, f"{a:.1f}", f"{b:.1f}", f"{np.exp(c):.2f}"] for k, (a, b, c) in found.items()]
    means, errors = (getattr(pd.DataFrame(found).T, x)().tolist() for x in ("mean", "sem"))
    cells = [f"{means[k]:.1f} ± {errors[k]:.1f}" for k in range(2)]
    rows.append(
        ["**Mean**", *cells, f"{np.exp(means[2]):.2f} ± {np.exp(means[2]) * errors[2]:.2f}"]
    )
    print_table(["", "Our coverage", "The peer's", "Our score over the peer's"], rows)


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        main()
