"""Copying: read ten tokens, wait, and repeat them on cue."""

from functools import partial

from benchmarks.experiments._models import options
from benchmarks.experiments._sweep import (
    PAPER_SEARCH,
    SMOKE_SEARCH,
    Record,
    Sweep,
    loss_curve,
    main,
    without_search,
)
from sk_hippo.datasets import make_copying
from sk_hippo.nn import HiPPORNNClassifier

_PAPER = {"hidden_size": 256, "max_epochs": 50, "batch_size": 100}
_PAPER |= {"lr_schedule": "constant", "max_grad_norm": None}
_CPU = {"hidden_size": 128, "n_coefs": 256, "max_epochs": 1}
_SEARCH = {"rates": [0.02, 0.006, 0.002], "n_seeds": 3}
PRESETS: dict[str, Record] = {
    "smoke": {
        "search": SMOKE_SEARCH,
        "delay": 5,
        "n_train": 32,
        "n_valid": 16,
        "net": {"hidden_size": 8, "max_epochs": 1},
    },
    "cpu": {"search": _SEARCH, "delay": 200, "n_train": 32_000, "n_valid": 1000, "net": _CPU},
    "paper": {
        "search": PAPER_SEARCH,
        "delay": 200,
        "n_train": 90_000,
        "n_valid": 10_000,
        "net": _PAPER,
    },
}
MODELS = ["lmu 200", "legs", "legt 20", "legt 200", "legt 2000", "random 200", "lstm"]


def run(sweep: Sweep, preset: Record) -> None:
    make = partial(make_copying, delay=preset["delay"])
    X, y = make(preset["n_train"] + preset["n_valid"], random_state=0)
    X_test, y_test = make(preset["n_valid"], random_state=1)
    train, valid = slice(preset["n_train"]), slice(preset["n_train"], None)

    def fit_and_test(name: str, lr: float, seed: int) -> Record:
        net = HiPPORNNClassifier(target_steps=10, n_tokens=10, embedding_size=10)
        net.set_params(lr=lr, random_state=seed, **options(name, preset["net"]))
        net.fit(X[train], y[train])
        scores = {"validation": net.score(X[valid], y[valid]), "test": net.score(X_test, y_test)}
        return scores | {"losses": loss_curve(net)}

    for name in MODELS:
        sweep.tune(name, without_search(preset), preset["search"], partial(fit_and_test, name))


if __name__ == "__main__":
    main(__file__, PRESETS, run)
