"""IMDB: the sentiment of film reviews, read word by word."""

import re
from collections import Counter

import numpy as np

from benchmarks.experiments import _stand_ins
from benchmarks.experiments._sweep import Record, Sweep, main
from sk_hippo.datasets import load_imdb
from sk_hippo.nn import HiPPORNNClassifier

_PAPER = {"hidden_size": 256, "embedding_size": 100, "max_epochs": 10}
_PAPER |= {"lr": 1e-3, "lr_schedule": "constant", "max_grad_norm": None}
_CPU = {"hidden_size": 32, "embedding_size": 32, "max_epochs": 2, "lr": 0.005}
PRESETS: dict[str, Record] = {
    "smoke": {"n_reviews": 24, "n_words": 20, "net": {"hidden_size": 4, "max_epochs": 1}},
    "cpu": {"n_reviews": 25_000, "n_words": None, "net": _CPU},
    "paper": {"n_reviews": 25_000, "n_words": None, "net": _PAPER},
}
N_TOKENS = 25_000
GRID = [
    {"cell": ["legs"]},
    {"cell": ["legt"], "timescale": [100, 1000, 10_000], "method": ["zoh"]},
    {"cell": ["lagt"], "timescale": [100], "method": ["zoh"]},
    {"cell": ["random", "lmu"], "timescale": [1000], "method": ["zoh"]},
    {"cell": ["lstm", "rnn", "exprnn"]},
]


def words(text: str) -> list[str]:
    return re.findall(r"[a-z0-9']+", text.lower().replace("<br />", " "))


def run(sweep: Sweep, preset: Record) -> None:
    reviews = sweep.data(load_imdb, _stand_ins.imdb).sample(frac=1, random_state=0)
    train, test = (
        reviews[reviews["split"] == split][: preset["n_reviews"]] for split in ("train", "test")
    )
    n_valid = len(train) // 10
    counts = Counter(word for text in train["text"][:-n_valid] for word in words(text))
    # Token 0 is every other word.
    tokens = {word: rank for rank, (word, _) in enumerate(counts.most_common(N_TOKENS - 1), 1)}
    X, X_test = (
        [
            np.array([tokens.get(word, 0) for word in words(text)[: preset["n_words"]]])
            for text in part["text"]
        ]
        for part in (train, test)
    )
    net = HiPPORNNClassifier(n_tokens=N_TOKENS, batch_size=64, random_state=0, **preset["net"])

    def test_once(fitted: HiPPORNNClassifier) -> Record:
        return {"test": fitted.score(X_test, test["label"].to_numpy())}

    sweep.search(net, preset, GRID, X, train["label"].to_numpy(), n_valid, test_once)


if __name__ == "__main__":
    main(__file__, PRESETS, run)
