"""Mackey-Glass: predict a chaotic series 15 steps ahead, at every step."""

from functools import partial

import numpy as np

from benchmarks.experiments._sweep import (
    PAPER_SEARCH,
    SMOKE_SEARCH,
    Record,
    Sweep,
    loss_curve,
    main,
    without_search,
)
from sk_hippo.datasets import make_mackey_glass
from sk_hippo.nn import HiPPORNNRegressor

_PAPER = {"hidden_size": 128, "max_epochs": 500, "batch_size": 16}
_PAPER |= {"lr_schedule": "constant", "max_grad_norm": None}
_SEARCH = {"rates": [0.01, 0.003, 0.03], "n_seeds": 3}
PRESETS: dict[str, Record] = {
    "smoke": {
        "search": SMOKE_SEARCH,
        "length": 40,
        "net": {"hidden_size": 4, "max_epochs": 1, "bptt_steps": 20},
    },
    "cpu": {
        "search": _SEARCH,
        "length": 5000,
        "net": {"hidden_size": 32, "max_epochs": 125, "bptt_steps": 100},
    },
    "paper": {"search": PAPER_SEARCH, "length": 5000, "net": _PAPER},
}
# The LMU's window is twice the equation's delay.
_LMU = {"timescale": 34, "method": "zoh"}
MODELS: dict[str, Record] = {
    "legs": {"cell": "legs", "num_layers": 4},
    "legs with h": {"cell": "legs", "num_layers": 4, "hidden_to_hidden": True},
    "lmu": {"cell": "lmu", "num_layers": 4, **_LMU},
    "lstm": {"cell": "lstm", "num_layers": 4},
    "lstm+lmu": {"cell": ["lmu", "lstm", "lmu", "lstm"], **_LMU},
}


def run(sweep: Sweep, preset: Record) -> None:
    X, y = make_mackey_glass(128, preset["length"], random_state=0)

    def nrmse(predicted: np.ndarray) -> Record:
        parts = {"validation": slice(32, 64), "test": slice(64, None)}
        return {
            name: float(np.linalg.norm(predicted[part] - y[part]) / np.linalg.norm(y[part]))
            for name, part in parts.items()
        }

    def fit_and_test(model: Record, lr: float, seed: int) -> Record:
        net = HiPPORNNRegressor(
            target_steps="all", lr=lr, random_state=seed, **preset["net"] | model
        )
        return nrmse(net.fit(X[:32], y[:32]).predict(X)) | {"losses": loss_curve(net)}

    settings = without_search(preset)
    sweep.run("identity", settings, lambda: nrmse(X))
    for name, model in MODELS.items():
        work = partial(fit_and_test, model)
        sweep.tune(name, settings | {"model": model}, preset["search"], work, lower_is_better=True)


if __name__ == "__main__":
    main(__file__, PRESETS, run)
