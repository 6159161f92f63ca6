"""Copying: read ten tokens, wait, and repeat them on cue."""

from functools import partial

from benchmarks.experiments._sweep import Record, Sweep, loss_curve, main
from sk_hippo.datasets import make_copying
from sk_hippo.nn import HiPPORNNClassifier

_PAPER = {"hidden_size": 256, "max_epochs": 50, "batch_size": 100}
_PAPER |= {"lr": 1e-3, "lr_schedule": "constant", "max_grad_norm": None}
_CPU = {"hidden_size": 128, "n_coefs": 256, "max_epochs": 1, "lr": 0.02}
PRESETS: dict[str, Record] = {
    "smoke": {"delay": 5, "n_train": 32, "n_valid": 16, "net": {"hidden_size": 8, "max_epochs": 1}},
    "cpu": {"delay": 200, "n_train": 32_000, "n_valid": 1000, "net": _CPU},
    "paper": {"delay": 200, "n_train": 90_000, "n_valid": 10_000, "net": _PAPER},
}
GRID = [
    {"cell": ["legs"]},
    {"cell": ["legt"], "timescale": [20, 200, 2000], "method": ["zoh"]},
    {"cell": ["lmu", "random"], "timescale": [200], "method": ["zoh"]},
    {"cell": ["lstm"]},
]


def run(sweep: Sweep, preset: Record) -> None:
    make = partial(make_copying, delay=preset["delay"])
    X, y = make(preset["n_train"] + preset["n_valid"], random_state=0)
    X_test, y_test = make(preset["n_valid"], random_state=1)
    net = HiPPORNNClassifier(
        target_steps=10, n_tokens=10, embedding_size=10, random_state=0, **preset["net"]
    )

    def test(fitted: HiPPORNNClassifier) -> Record:
        return {"test": fitted.score(X_test, y_test), "losses": loss_curve(fitted)}

    sweep.search(net, preset, GRID, X, y, preset["n_valid"], test)


if __name__ == "__main__":
    main(__file__, PRESETS, run)
