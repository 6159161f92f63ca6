"""Accuracy of the transformers and their peers on the UCR and UEA archives.

Every method has one setting for all data sets and is scored on the official test split. Results
are appended to ``results.csv``, and a run skips what is there, so it can be interrupted.
Run it on one thread (``OMP_NUM_THREADS=1``); ``accuracy_report`` beside it sums it up.
QUANT needs torch beside aeon.
"""

import argparse
import csv
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier
from sklearn.linear_model import RidgeClassifierCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sk_hippo
from sk_hippo.datasets import list_ucr, load_ucr

RESULTS = Path(__file__).with_name("results.csv")
COLUMNS = ["method", "dataset", "archive", "seed", "clean", "dropped", "half_rate"]
SHORTEST_FOR_PEERS = 10  # The Rockets' kernels have nine taps, also on the first differences.

Series = list[np.ndarray]  # Each is (time, channel), with NaN where nothing was observed.


def ridge() -> Any:
    return make_pipeline(StandardScaler(), RidgeClassifierCV(alphas=np.logspace(-3, 3, 10)))


def multiscale(seed: int) -> tuple[Any, Any]:
    return sk_hippo.MultiscaleHiPPOTransformer(random_state=seed), ridge()


def hippo(seed: int) -> tuple[Any, Any]:
    return sk_hippo.HiPPOTransformer(), ridge()


def minirocket(seed: int) -> tuple[Any, Any]:
    from aeon.transformations.collection.convolution_based import MiniRocket

    return MiniRocket(random_state=seed), ridge()


def multirocket(seed: int) -> tuple[Any, Any]:
    from aeon.transformations.collection.convolution_based import MultiRocket

    return MultiRocket(random_state=seed), ridge()


def quant(seed: int) -> tuple[Any, Any]:
    """Return the two halves of aeon's QUANTClassifier."""
    from aeon.transformations.collection.interval_based import QUANTTransformer

    trees = ExtraTreesClassifier(200, max_features=0.1, criterion="entropy", random_state=seed)
    return QUANTTransformer(), trees


def catch22(seed: int) -> tuple[Any, Any]:
    """Return the two halves of aeon's Catch22Classifier."""
    from aeon.transformations.collection.feature_based import Catch22

    features = Catch22(catch24=True, outlier_norm=True, replace_nans=True)
    return features, RandomForestClassifier(200, random_state=seed)


@dataclass(frozen=True)
class Method:
    build: Callable[[int], tuple[Any, Any]]
    needs_grid: bool
    on_thinned_series: bool


METHODS = {
    "MultiscaleHiPPO": Method(multiscale, needs_grid=False, on_thinned_series=True),
    "HiPPO": Method(hippo, needs_grid=False, on_thinned_series=True),
    "MiniRocket": Method(minirocket, needs_grid=True, on_thinned_series=True),
    "MultiRocket": Method(multirocket, needs_grid=True, on_thinned_series=False),
    "QUANT": Method(quant, needs_grid=True, on_thinned_series=False),
    "catch22": Method(catch22, needs_grid=True, on_thinned_series=False),
}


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


def evaluate(
    method: Method, train: Series, y_train: Any, test: Series, y_test: Any, seed: int
) -> dict:
    """Return the accuracies on the whole and on the thinned test series."""
    length = max(SHORTEST_FOR_PEERS, *map(len, train))

    def prepare(series: Series) -> Any:
        return on_grid(series, length) if method.needs_grid else series

    transformer, classifier = method.build(seed)
    X_train, X_test = prepare(train), prepare(test)
    features = transformer.fit_transform(X_train), transformer.transform(X_test)
    classifier.fit(np.asarray(features[0], dtype=float), y_train)
    row = {"clean": classifier.score(np.asarray(features[1], dtype=float), y_test)}
    if method.on_thinned_series:
        for condition, series in [
            ("dropped", drop_half(test, seed)),
            ("half_rate", halve_rate(test)),
        ]:
            thinned = transformer.transform(prepare(series))
            row[condition] = classifier.score(np.asarray(thinned, dtype=float), y_test)
    return {column: round(value, 5) for column, value in row.items()}


def read_results(path: Path) -> list[dict[str, str]]:
    if not path.exists():
        return []
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def append_result(path: Path, row: dict) -> None:
    with path.open("a", newline="") as file:
        writer = csv.DictWriter(file, COLUMNS, lineterminator="\n")
        if file.tell() == 0:
            writer.writeheader()
        writer.writerow(row)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--archive", choices=["UCR", "UEA"], help="default: both")
    parser.add_argument("--datasets", nargs="+", help="default: all")
    parser.add_argument("--results", type=Path, default=RESULTS)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()

    for name in args.methods:
        rows = [row for row in read_results(args.results) if row["seed"] == str(args.seed)]
        done = {row["dataset"] for row in rows if row["method"] == name}
        waiting = [
            (dataset, archive)
            for dataset, archive in list_ucr()["archive"].items()
            if dataset not in done
            and args.archive in (None, archive)
            and (args.datasets is None or dataset in args.datasets)
        ]
        for dataset, archive in waiting:
            train, test = load_ucr(dataset)
            row = evaluate(METHODS[name], *train, *test, args.seed)
            append_result(
                args.results,
                row | {"method": name, "dataset": dataset, "archive": archive, "seed": args.seed},
            )
            print(f"{name:16}{dataset:32}{row['clean']:.1%}", flush=True)


if __name__ == "__main__":
    main()
