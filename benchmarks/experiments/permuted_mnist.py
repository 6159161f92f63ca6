"""Permuted MNIST: digits read one pixel at a time, in bit-reversal order."""

from functools import partial
from typing import Any

import numpy as np
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from skorch import NeuralNetClassifier
from skorch.callbacks import LRScheduler
from torch import manual_seed, nn, optim
from torch.optim.lr_scheduler import OneCycleLR

import sk_hippo
from benchmarks.experiments import _stand_ins
from benchmarks.experiments._models import options
from benchmarks.experiments._sweep import (
    PAPER_SEARCH,
    SMOKE_SEARCH,
    Record,
    Sweep,
    main,
)
from sk_hippo.datasets import load_mnist
from sk_hippo.nn import HiPPORNNClassifier

_PAPER = {"hidden_size": 512, "max_epochs": 50, "batch_size": 100}
_PAPER |= {"lr_schedule": "constant", "max_grad_norm": None}
# Of the settings of equal cost, this had the best validation accuracy on a stand-in; see the page.
_LONG = {"hidden_size": 192, "n_coefs": 512, "max_epochs": 10, "batch_size": 64}
_REGULARISED = {"optimizer__weight_decay": 0.05, "criterion__label_smoothing": 0.1, "dropout": 0.1}
_SEARCH = {"rates": [0.01, 0.003, 0.03], "n_seeds": 3}
PRESETS: dict[str, Record] = {
    "smoke": {
        "search": SMOKE_SEARCH,
        "table": {"n_train": 16, "n_valid": 16, "net": {"hidden_size": 4, "max_epochs": 1}},
        "more_coefs": 8,
        "long": {"n_train": 16, "n_valid": 16, "n_test": 16, "net": {"max_epochs": 2}},
        "mlp": {"n_train": 100, "n_valid": 16, "n_test": 16, "n_coefs": 16, "max_epochs": 1},
    },
    "cpu": {
        "search": _SEARCH,
        "table": {"n_train": 10_000, "n_valid": 6000, "net": {"max_epochs": 2, "batch_size": 50}},
        "more_coefs": 256,
        "long": {"n_train": 54_000, "n_valid": 6000, "net": _LONG},
        "mlp": {"n_train": 54_000, "n_valid": 6000, "n_coefs": 512, "max_epochs": 60},
    },
    "paper": {
        "search": PAPER_SEARCH,
        "table": {"n_train": 54_000, "n_valid": 6000, "net": _PAPER},
        "more_coefs": 1024,
        "long": {"n_train": 54_000, "n_valid": 6000, "net": _PAPER},
        "mlp": {"n_train": 54_000, "n_valid": 6000, "n_coefs": 512, "max_epochs": 60},
    },
}
# LagT's timescale is 1/Δt. The LMU and the random memory take the length of the series.
MODELS = ["lmu", "authors-lagt 1", "legs", "legt 20", "legt 200", "legt 2000"]
MODELS += ["authors-lagt 10", "authors-lagt 100", "lagt 1", "lagt 10", "lagt 100"]
MODELS += ["random", "mgu", "rnn", "lstm", "gru", "exprnn"]
LEADERS = ["authors-lagt 1", "legs", "legt 200"]  # The first three of the paper's table.


def bit_reversal() -> np.ndarray:
    order = np.array([int(f"{index:010b}"[::-1], 2) for index in range(1024)])
    return order[order < 784]


def mlp_on_coefs(n_coefs: int, max_epochs: int, n_train: int) -> Any:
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

    def train(settings: Record) -> tuple[np.ndarray, np.ndarray]:
        return X[: settings["n_train"]], y[: settings["n_train"]]

    def validation(model: Any, settings: Record) -> Record:
        return {"validation": model.score(X[-settings["n_valid"] :], y[-settings["n_valid"] :])}

    def tested(model: Any, settings: Record) -> Record:
        test = slice(settings.get("n_test"))
        return validation(model, settings) | {"test": model.score(X_test[test], y_test[test])}

    def validate(params: Record, settings: Record, lr: float, seed: int) -> Record:
        net = HiPPORNNClassifier(lr=lr, random_state=seed, **params)
        return validation(net.fit(*train(settings)), settings)

    # The paper's table is of validation accuracy, so these runs never see the test images.
    table, mlp, search = preset["table"], preset["mlp"], preset["search"]
    for name in MODELS:
        sweep.tune(name, table, search, partial(validate, options(name, table["net"]), table))
    larger = table | {"net": table["net"] | {"n_coefs": preset["more_coefs"]}}
    for name in LEADERS:
        work = partial(validate, options(name, larger["net"]), larger)
        sweep.tune(f"larger {name}", larger, search, work)

    make_mlp = partial(mlp_on_coefs, mlp["n_coefs"], mlp["max_epochs"], mlp["n_train"])
    sweep.run("transformer mlp", mlp, lambda: tested(make_mlp().fit(*train(mlp)), mlp))

    long = preset["long"] | {"net": preset["long"]["net"] | _REGULARISED}
    net = HiPPORNNClassifier(optimizer=optim.AdamW, random_state=0, **long["net"])
    sweep.run("long legs", long, lambda: tested(sweep.fit_in_epochs(net, *train(long)), long))


if __name__ == "__main__":
    main(__file__, PRESETS, run)
