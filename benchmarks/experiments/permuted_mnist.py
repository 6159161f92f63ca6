"""Permuted MNIST: digits read one pixel at a time, in bit-reversal order."""

from functools import partial

import numpy as np
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from skorch import NeuralNetClassifier
from skorch.callbacks import LRScheduler
from torch import manual_seed, nn, optim
from torch.optim.lr_scheduler import OneCycleLR

import sk_hippo
from benchmarks.experiments import _stand_ins
from benchmarks.experiments._sweep import Record, Sweep, loss_curve, main
from sk_hippo.datasets import load_mnist
from sk_hippo.nn import HiPPORNNClassifier

_PAPER = {"hidden_size": 512, "max_epochs": 50, "batch_size": 100}
_PAPER |= {"lr": 1e-3, "lr_schedule": "constant", "max_grad_norm": None}
_LONG = {"hidden_size": 96, "n_coefs": 192, "max_epochs": 6, "batch_size": 64}
_REGULARISED = {"optimizer__weight_decay": 0.1, "criterion__label_smoothing": 0.1, "dropout": 0.1}
PRESETS: dict[str, Record] = {
    "smoke": {
        "table": {"n_train": 16, "n_valid": 16, "net": {"hidden_size": 4, "max_epochs": 1}},
        "long": {"n_train": 16, "n_valid": 16, "n_test": 16, "net": {"max_epochs": 1}},
        "mlp": {"n_train": 100, "n_valid": 16, "n_test": 16, "n_coefs": 16, "max_epochs": 1},
    },
    "cpu": {
        "table": {"n_train": 10_000, "n_valid": 6000, "net": {"max_epochs": 2, "batch_size": 50}},
        "long": {"n_train": 54_000, "n_valid": 6000, "net": _LONG},
        "mlp": {"n_train": 54_000, "n_valid": 6000, "n_coefs": 512, "max_epochs": 60},
    },
    "paper": {
        "table": {"n_train": 54_000, "n_valid": 6000, "net": _PAPER},
        "long": {"n_train": 54_000, "n_valid": 6000, "net": _PAPER},
        "mlp": {"n_train": 54_000, "n_valid": 6000, "n_coefs": 512, "max_epochs": 60},
    },
}
# LagT's timescale is 1/Δt. The LMU and the random memory take the length of the series.
GRID = [
    {"cell": ["legs"]},
    {"cell": ["legt"], "timescale": [20, 200, 2000], "method": ["zoh"]},
    {"cell": ["lagt"], "timescale": [1, 10, 100], "method": ["zoh"]},
    {"cell": ["random", "lmu"], "method": ["zoh"]},
    {"cell": ["mgu", "rnn", "lstm", "gru", "exprnn"]},
]


def bit_reversal() -> np.ndarray:
    order = np.array([int(f"{index:010b}"[::-1], 2) for index in range(1024)])
    return order[order < 784]


def mlp_on_coefs(n_coefs: int, max_epochs: int, n_train: int) -> object:
    """A feed-forward network on the exact LegS coefficients; nothing in it is recurrent."""
    manual_seed(0)
    layers = [nn.Dropout(0.2)]
    for size_in, size_out in (n_coefs, 768), (768, 256):
        layers += [nn.Linear(size_in, size_out), nn.GELU(), nn.Dropout(0.2)]
    n_steps = max_epochs * -(-n_train // 256)
    cycle = LRScheduler(OneCycleLR, step_every="batch", max_lr=3e-3, total_steps=n_steps)
    net = NeuralNetClassifier(
        nn.Sequential(*layers, nn.Linear(256, 10)),
        criterion=nn.CrossEntropyLoss,
        criterion__label_smoothing=0.1,
        optimizer=optim.AdamW,
        optimizer__weight_decay=0.05,
        max_epochs=max_epochs,
        batch_size=256,
        iterator_train__shuffle=True,
        callbacks=[cycle],
        train_split=None,
        verbose=0,
    )
    return make_pipeline(sk_hippo.HiPPOTransformer(n_coefs), StandardScaler(), net)


def run(sweep: Sweep, preset: Record) -> None:
    (X, y), (X_test, y_test) = sweep.data(load_mnist, _stand_ins.mnist)
    X, X_test = (images[:, bit_reversal()].astype(np.float32) / 255 for images in (X, X_test))

    def fit_and_test(make_model: partial, settings: Record) -> Record:
        train, valid = slice(settings["n_train"]), slice(-settings["n_valid"], None)
        test = slice(settings.get("n_test"))
        model = make_model().fit(X[train], y[train])
        scores = {
            "validation": model.score(X[valid], y[valid]),
            "test": model.score(X_test[test], y_test[test]),
        }
        return scores | ({"losses": loss_curve(model)} if "net" in settings else {})

    long, mlp, table = preset["long"], preset["mlp"], preset["table"]
    plain = {"optimizer": optim.AdamW, "optimizer__weight_decay": 0.0, "random_state": 0}
    regularised = long | {"net": long["net"] | _REGULARISED}
    for name, settings in ("long legs", long), ("long legs regularised", regularised):
        make_net = partial(HiPPORNNClassifier, **plain | settings["net"])
        sweep.run(name, settings, partial(fit_and_test, make_net, settings))
    make_mlp = partial(mlp_on_coefs, mlp["n_coefs"], mlp["max_epochs"], mlp["n_train"])
    sweep.run("transformer mlp", mlp, partial(fit_and_test, make_mlp, mlp))

    # The paper's table is of validation accuracy, so these runs never see the test images.
    used = np.r_[: table["n_train"], len(y) - table["n_valid"] : len(y)]
    net = HiPPORNNClassifier(random_state=0, **table["net"])
    sweep.search(net, table, GRID, X[used], y[used], table["n_valid"])


if __name__ == "__main__":
    main(__file__, PRESETS, run)
