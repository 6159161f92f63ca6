"""What the classifier reaches with no parameter but its seed."""

from functools import partial
from typing import Any

from sklearn.model_selection import train_test_split

from benchmarks.experiments import _stand_ins
from benchmarks.experiments._sweep import Record, Sweep, main
from sk_hippo.datasets import load_character_trajectories, load_ucr
from sk_hippo.nn import HiPPORNNClassifier

_FULL: Record = {"n_seeds": {"JapaneseVowels": 5, "Character Trajectories": 3}, "net": {}}
PRESETS: dict[str, Record] = {
    "smoke": {"n_seeds": {"JapaneseVowels": 1}, "net": {"max_epochs": 1}},
    "cpu": _FULL,
    "paper": _FULL,
}


def split(X: Any, y: Any) -> tuple[Any, Any]:
    X_train, X_test, y_train, y_test = train_test_split(
        X, y, train_size=0.7, stratify=y, random_state=0
    )
    return (X_train, y_train), (X_test, y_test)


LOADERS = {
    "JapaneseVowels": partial(load_ucr, "JapaneseVowels"),
    "Character Trajectories": lambda: split(*load_character_trajectories()),
}


def run(sweep: Sweep, preset: Record) -> None:
    def fit_and_test(name: str, seed: int) -> Record:
        train, test = sweep.data(LOADERS[name], lambda: split(*_stand_ins.trajectories()))
        net = HiPPORNNClassifier(random_state=seed, **preset["net"])
        return {"test": net.fit(*train).score(*test)}

    for name, n_seeds in preset["n_seeds"].items():
        for seed in range(n_seeds):
            sweep.run(f"{name}/{seed}", preset["net"], partial(fit_and_test, name, seed), seed)


if __name__ == "__main__":
    main(__file__, PRESETS, run)
