"""IMDB: the sentiment of film reviews, read word by word."""

import re
from collections import Counter
from functools import partial

import numpy as np

from benchmarks.experiments import _stand_ins
from benchmarks.experiments._models import options
from benchmarks.experiments._sweep import (
    PAPER_SEARCH,
    SMOKE_SEARCH,
    Record,
    Sweep,
    main,
    without_search,
)
from sk_hippo.datasets import load_imdb
from sk_hippo.nn import HiPPORNNClassifier

_PAPER = {"hidden_size": 256, "embedding_size": 100, "max_epochs": 10}
_PAPER |= {"lr_schedule": "constant", "max_grad_norm": None}
_CPU = {"hidden_size": 32, "embedding_size": 32, "max_epochs": 2}
_SEARCH = {"rates": [0.005, 0.0015, 0.015], "n_seeds": 3}
PRESETS: dict[str, Record] = {
    "smoke": {
        "search": SMOKE_SEARCH,
        "n_reviews": 24,
        "n_words": 20,
        "net": {"hidden_size": 4, "max_epochs": 1},
    },
    "cpu": {"search": _SEARCH, "n_reviews": 25_000, "n_words": None, "net": _CPU},
    "paper": {"search": PAPER_SEARCH, "n_reviews": 25_000, "n_words": None, "net": _PAPER},
}
N_TOKENS = 25_000
MODELS = ["legs", "legt 100", "legt 1000", "legt 10000", "lagt 100", "authors-lagt 100"]
MODELS += ["random 1000", "lmu 1000", "lstm", "rnn", "exprnn"]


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
    y, y_test = train["label"].to_numpy(), test["label"].to_numpy()

    def fit_and_test(name: str, lr: float, seed: int) -> Record:
        net = HiPPORNNClassifier(n_tokens=N_TOKENS, batch_size=64, lr=lr, random_state=seed)
        net.set_params(**options(name, preset["net"])).fit(X[:-n_valid], y[:-n_valid])
        validation = net.score(X[-n_valid:], y[-n_valid:])
        return {"validation": validation, "test": net.score(X_test, y_test)}

    for name in MODELS:
        sweep.tune(name, without_search(preset), preset["search"], partial(fit_and_test, name))


if __name__ == "__main__":
    main(__file__, PRESETS, run)
