"""Find unusual series without labels: ``python -m benchmarks.multiscale.unusual``.

On the smallest UCR sets of even length, a detector sees the training series of the commonest class.
Its score is the AUROC with which it tells the test series of other classes from those of that one.
"""

import numpy as np
import pandas as pd
from sklearn.ensemble import IsolationForest
from sklearn.metrics import roc_auc_score
from sklearn.neighbors import NearestNeighbors
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from sk_hippo import MultiscaleHiPPOTransformer, SummaryHiPPOTransformer, datasets

N_SETS = 24
FEATURES = {
    "multiscale": MultiscaleHiPPOTransformer(random_state=0),
    "summary": SummaryHiPPOTransformer(),
    "raw values": FunctionTransformer(lambda X: np.reshape(X, (len(X), -1))),
}


def neighbours(usual: np.ndarray, new: np.ndarray) -> np.ndarray:
    return NearestNeighbors(n_neighbors=3).fit(usual).kneighbors(new)[0].mean(axis=1)


def isolation_forest(usual: np.ndarray, new: np.ndarray) -> np.ndarray:
    return -IsolationForest(random_state=0).fit(usual).score_samples(new)


def main() -> None:
    table, scores = datasets.list_ucr(), []
    table = table[table["archive"] == "UCR"]
    for name in (table["train"] + table["test"]).sort_values(kind="stable").index:
        (X, y), (X_new, y_new) = datasets.load_ucr(name)
        commonest = pd.Series(y).mode()[0]
        X = [x for x, label in zip(X, y, strict=True) if label == commonest]
        if len(X) < 10 or len({len(x) for x in (*X, *X_new)}) > 1:
            continue
        scores.append({})
        for kind, transformer in FEATURES.items():
            scaler = StandardScaler()
            with np.errstate(invalid="ignore"):  # Of features that no series has.
                usual = np.nan_to_num(scaler.fit_transform(transformer.fit_transform(X)))
            new = np.nan_to_num(scaler.transform(transformer.transform(X_new)))
            for detect in neighbours, isolation_forest:
                found = roc_auc_score(y_new != commonest, detect(usual, new))
                scores[-1][kind, detect.__name__] = 100 * found
        if len(scores) == N_SETS:
            break
    scores = pd.DataFrame(scores)
    behind = scores.rsub(scores.iloc[:, 0], axis=0)
    summary = {"AUROC": scores.mean(), "behind the first": behind.mean(), "±": behind.sem()}
    print(f"{len(scores)} sets\n{pd.DataFrame(summary).round(1)}")


if __name__ == "__main__":
    main()
