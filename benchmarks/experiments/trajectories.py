"""Character Trajectories: train at one timescale and test at another."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.linear_model import RidgeClassifierCV
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC

import sk_hippo
from benchmarks.experiments import _stand_ins
from benchmarks.experiments._sweep import (
    PAPER_SEARCH,
    SMOKE_SEARCH,
    Record,
    Sweep,
    main,
    without_search,
)
from sk_hippo.datasets import load_character_trajectories
from sk_hippo.nn import HiPPORNNClassifier

_PAPER = {"hidden_size": 256, "max_epochs": 100, "batch_size": 100}
_PAPER |= {"lr_schedule": "constant", "max_grad_norm": None}
_SEARCH = {"rates": [0.01, 0.003, 0.03], "n_seeds": 3}
PRESETS: dict[str, Record] = {
    "smoke": {
        "search": SMOKE_SEARCH,
        "n_classes": 2,
        "length": 12,
        "net": {"hidden_size": 4, "max_epochs": 1, "batch_size": -1},
    },
    "cpu": {"search": _SEARCH, "n_classes": 20, "length": None, "net": {"max_epochs": 20}},
    "paper": {"search": PAPER_SEARCH, "n_classes": 20, "length": None, "net": _PAPER},
}
# The forms that a network is trained on, and for each the forms it is then tested on.
SHIFTS = {
    "100 Hz": {"100→200 Hz": "200 Hz"},
    "200 Hz": {"200→100 Hz": "100 Hz"},
    # Halving the training times is the same as doubling the test times.
    "timed": {"missing up": "timed × 2", "missing down": "timed / 2"},
}
_SVC_GRID = {"hippotransformer__n_coefs": [8, 12, 16, 32], "svc__C": [10, 100]}
NETWORKS = ["legs", "lmu", "ode-rnn", "legs without feedback", "lstm", "lstm resampled", "gru"]
NETWORKS += ["gru-d", "ncde"]


def forms(X: list[np.ndarray]) -> dict[str, list[Any]]:
    """Return the series in every form. The timed ones keep the same random half of the samples."""
    rng = np.random.default_rng(0)
    kept = [np.sort(rng.permutation(len(x))[: len(x) // 2]) for x in X]
    result: dict[str, list[Any]] = {"200 Hz": X, "100 Hz": [x[::2] for x in X]}
    for name, factor in {"timed": 1.0, "timed × 2": 2.0, "timed / 2": 0.5}.items():
        result[name] = [pd.DataFrame(x[at], factor * at) for x, at in zip(X, kept, strict=True)]
    return result


def with_time_channel(X: list[Any]) -> list[np.ndarray]:
    """Give timestamps to a network that has no other way to read them."""
    return [np.column_stack([x, x.index]) if isinstance(x, pd.DataFrame) else x for x in X]


def resampled(X: list[Any], length: int = 60) -> np.ndarray:
    curves = []
    for x in X:
        times = x.index if isinstance(x, pd.DataFrame) else np.arange(len(x))
        grid = np.linspace(times[0], times[-1], length)
        curves.append([np.interp(grid, times, channel) for channel in np.asarray(x).T])
    return np.swapaxes(curves, 1, 2)


def make_model(name: str, settings: Record, seed: int) -> Any:
    net = partial(HiPPORNNClassifier, random_state=seed, **settings)
    special: dict[str, Callable[[], Any]] = {
        "legs without feedback": lambda: net(feedback=False, n_signals=8, n_coefs=16),
        "lstm": lambda: make_pipeline(FunctionTransformer(with_time_channel), net(cell="lstm")),
        "gru": lambda: make_pipeline(FunctionTransformer(with_time_channel), net(cell="gru")),
        "lstm resampled": lambda: make_pipeline(FunctionTransformer(resampled), net(cell="lstm")),
        "transformer": lambda: make_pipeline(
            FunctionTransformer(sk_hippo.SeriesCollection.from_arrays),
            GridSearchCV(make_pipeline(sk_hippo.HiPPOTransformer(), SVC()), _SVC_GRID),
        ),
        "multiscale": lambda: make_pipeline(
            sk_hippo.MultiscaleHiPPOTransformer(random_state=seed),
            StandardScaler(),
            RidgeClassifierCV(np.logspace(-3, 3, 10)),
        ),
    }
    return special[name]() if name in special else net(cell=name)


def run(sweep: Sweep, preset: Record) -> None:
    X, y = sweep.data(load_character_trajectories, _stand_ins.trajectories)
    used = np.flatnonzero(np.isin(y, np.unique(y)[: preset["n_classes"]]))
    train, rest = train_test_split(used, train_size=0.7, stratify=y[used], random_state=0)
    valid, test = train_test_split(rest, train_size=0.5, stratify=y[rest], random_state=0)
    samples = np.concatenate([X[index] for index in train])
    mean, scale = samples.mean(axis=0), samples.std(axis=0)
    series = forms([(x[: preset["length"]] - mean) / scale for x in X])

    def part(form: str, indices: np.ndarray) -> tuple[list[Any], np.ndarray]:
        return [series[form][index] for index in indices], y[indices]

    def fit_and_test(name: str, lr: float | None, seed: int) -> Record:
        scores, unshifted = {}, []
        for trained_on, shifts in SHIFTS.items():
            model = make_model(name, preset["net"] | {"lr": lr}, seed).fit(*part(trained_on, train))
            unshifted.append(model.score(*part(trained_on, valid)))
            scores |= {shift: model.score(*part(form, test)) for shift, form in shifts.items()}
        return scores | {"validation": float(np.mean(unshifted))}

    settings = without_search(preset)
    for name, n_seeds in ("transformer", 1), ("multiscale", preset["search"]["n_seeds"]):
        for seed in range(n_seeds):
            sweep.run(f"{name}/{seed}", settings, partial(fit_and_test, name, None, seed), seed)
    for name in NETWORKS:
        sweep.tune(name, settings, preset["search"], partial(fit_and_test, name))


if __name__ == "__main__":
    main(__file__, PRESETS, run)
