"""The real sets on which accuracy is measured, each with its split."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.model_selection import StratifiedKFold

from benchmarks import _physionet, _uneven
from sk_hippo import SeriesCollection, datasets

SUITES = ["ucr", "uea", "uneven", "regression", "physionet"]


class Case(NamedTuple):
    """One split of one set."""

    task: _uneven.Task
    static: pd.DataFrame | None = None
    is_raw: bool = True  # The archives' series have been prepared, and go to peers as they are.


def archive_case(name: str) -> Case:
    (train, y_train), (test, y_test) = datasets.load_ucr(name)
    is_train = np.arange(len(train) + len(test)) < len(train)
    y = np.char.add("class ", np.concatenate([y_train, y_test]).astype(str))  # Never AUROC.
    X = SeriesCollection.from_arrays([*train, *test])
    return Case(_uneven.Task(name, X, y, is_train, np.arange(len(y))), is_raw=False)


def physionet_case(fold: int) -> Case:
    readings, stays = datasets.load_physionet2012()
    y = stays.pop("in_hospital_death").to_numpy().astype(str)
    X = _physionet.collect(readings, stays.index)
    train, _ = list(StratifiedKFold(5, shuffle=True, random_state=0).split(y, y))[fold]
    rows = np.arange(len(y))
    return Case(_uneven.Task(f"fold {fold}", X, y, np.isin(rows, train), rows), stays)


def cases(suite: str) -> Iterator[tuple[str, Callable[[], Case]]]:
    """Yield the name of each set of a suite, with the call that loads it."""
    if suite == "physionet":
        yield from ((f"fold {fold}", partial(physionet_case, fold)) for fold in range(5))
    elif suite in ("ucr", "uea"):
        names = datasets.list_ucr().query(f"archive == '{suite.upper()}'").index
        yield from ((name, partial(archive_case, name)) for name in names)
    else:
        for name in _uneven.CLASSIFICATION if suite == "uneven" else _uneven.REGRESSION:
            yield name, partial(lambda name: Case(_uneven.load(name)), name)
