"""Accuracy on UCR and UEA where the test series have lost half their readings.

``python -m benchmarks.multiscale.thinned [seed ...]`` adds what ``thinned.csv`` lacks for those
seeds, and prints its table. The methods are those of `benchmarks.models.accuracy`.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks._tables import lead, print_table
from benchmarks.models import _methods
from sk_hippo.datasets import list_ucr, load_ucr

RESULTS = Path(__file__).with_name("thinned.csv")
METHODS = {
    "multiscale": _methods.multiscale,
    "coefficients": _methods.coefficients,
    "MiniRocket": _methods.minirocket,
}

Series = list[np.ndarray]  # Each is (time, channel), with NaN where nothing was observed.


def drop_half(series: Series, seed: int) -> Series:
    """Hide a random half of the time steps of each series; the rest keep their times."""
    rng = np.random.default_rng(seed)
    thinned = []
    for values in series:
        observed = np.flatnonzero(~np.isnan(values).all(axis=1))
        thinned.append(values.copy())
        thinned[-1][rng.choice(observed, len(observed) // 2, replace=False)] = np.nan
    return thinned


def halve_rate(series: Series) -> Series:
    """Hide every second time step."""
    return [np.where(np.arange(len(values))[:, None] % 2, np.nan, values) for values in series]


def on_grid(series: Series, length: int) -> np.ndarray:
    """Interpolate linearly to aeon's (series, channel, time), with each reading at its true time.

    The grid covers the whole original series, so the peers also know where hidden ends were.
    """
    grid = np.zeros((len(series), series[0].shape[1], length))
    for row, values in zip(grid, series, strict=True):
        at = np.linspace(0, len(values) - 1, length)
        for channel, track in enumerate(values.T):
            times = np.flatnonzero(~np.isnan(track))
            if len(times):
                row[channel] = np.interp(at, times, track[times])
    return grid


def evaluate(method: str, name: str, seed: int) -> list[float]:
    """Fit on the whole training series, and return the accuracies on both thinned test sets."""
    (train, y_train), (test, y_test) = load_ucr(name)
    length = max(_methods.SHORTEST_GRID, *map(len, train))

    def prepare(series: Series) -> Any:
        return on_grid(series, length) if method == "MiniRocket" else series

    transformer, classifier = METHODS[method](seed)
    classifier.fit(transformer.fit_transform(prepare(train)).astype(float), y_train)
    return [
        round(classifier.score(transformer.transform(prepare(series)).astype(float), y_test), 5)
        for series in (drop_half(test, seed), halve_rate(test))
    ]


def main(seeds: list[int]) -> None:
    done = pd.read_csv(RESULTS, index_col=["method", "dataset", "seed"]).index
    for seed in seeds:
        for name, archive in list_ucr()["archive"].items():
            for method in [x for x in METHODS if (x, name, seed) not in done]:
                with RESULTS.open("a") as file:
                    scores = evaluate(method, name, seed)
                    print(method, name, archive, seed, *scores, sep=",", file=file)
    rows = []
    for archive, results in pd.read_csv(RESULTS).groupby("archive"):
        for column, condition in ("dropped", "a random half"), ("half_rate", "every second"):
            scores = 100 * results.pivot_table(column, "dataset", "method")[list(METHODS)]
            means = [f"{mean:.1f}" for mean in scores.mean()]
            gaps = scores["multiscale"] - scores["MiniRocket"]
            rows.append([f"{archive}, {condition}", *means, lead(gaps)])
    header = ["Readings lost", "Multiscale", "Coefficients", "MiniRocket", "Multiscale's lead"]
    print_table(header, rows)


if __name__ == "__main__":
    main(list(map(int, sys.argv[1:])))
