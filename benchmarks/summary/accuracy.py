"""The same extra trees on the summary features and on their peers', on real sets.

``python -m benchmarks.summary.accuracy [set ...]``. The first run computes the peers'
features; see `benchmarks._uneven`.
"""

import sys

import numpy as np
import pandas as pd
from sklearn.ensemble import ExtraTreesClassifier, ExtraTreesRegressor

from benchmarks._uneven import CLASSIFICATION, REGRESSION, Task, load, peer_features
from sk_hippo import SummaryHiPPOTransformer

COLUMNS = {"summary": "Summary", "tsfresh": "tsfresh", "catch22": "catch22", "statistics": "Plain"}


def score(task: Task, features: np.ndarray) -> float:
    """Fit 200 trees that try a tenth of the features that vary, and at least 16, at each split."""
    train = task.is_train
    features = features[:, pd.DataFrame(features[train]).nunique(dropna=False) > 1]
    features = features.clip(-1e30, 1e30).astype(np.float32)  # The trees add them up in float32.
    n_tried = min(max(features.shape[1] // 10, 16), features.shape[1])
    kind = ExtraTreesRegressor if task.metric == "RMSE" else ExtraTreesClassifier
    trees = kind(200, max_features=n_tried, random_state=0).fit(features[train], task.y[train])
    predict = trees.predict if task.metric == "RMSE" else trees.predict_proba
    return task.score(predict(features[~train]))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def scores_of(task: Task) -> list[float]:
    return [score(task, SummaryHiPPOTransformer().fit_transform(task.X))] + [
        score(task, peer_features(task, peer)) for peer in list(COLUMNS)[1:]
    ]


def main(names: list[str]) -> None:
    row("Set", "Score", *COLUMNS.values())
    print("|---" * (2 + len(COLUMNS)) + "|")
    for group, style in (CLASSIFICATION, ".1f"), (REGRESSION, ".4g"):
        scores = []
        for task in (load(name) for name in group if name in names):
            scores.append(scores_of(task))
            row(task.name, task.metric, *(format(x, style) for x in scores[-1]))
        if len(scores) < 2:
            continue
        table = np.log(scores) if group is REGRESSION else np.array(scores)
        gaps = pd.DataFrame(table[:, 1:] - table[:, :1])
        pairs = list(zip(gaps.mean(), gaps.sem(), strict=True))
        if group is REGRESSION:
            ratios = (f"{np.exp(mean):.2f} ± {np.exp(mean) * error:.2f}" for mean, error in pairs)
            row("**Ratio to Summary**", "geometric mean", "", *ratios)
        else:
            row(
                "**Difference from Summary**",
                "mean",
                "",
                *(f"{mean:+.1f} ± {error:.1f}" for mean, error in pairs),
            )


if __name__ == "__main__":
    names = sys.argv[1:]
    if set(names) - {*CLASSIFICATION, *REGRESSION}:
        raise SystemExit(f"Choose from {CLASSIFICATION + REGRESSION}.")
    main(names or CLASSIFICATION + REGRESSION)
