"""The real uneven and regression sets, and the peers' features of them, kept on disk.

``python -m benchmarks._uneven [set ...]`` fills the cache, which takes tsfresh about 40 minutes.
SK_HIPPO_CACHE names its folder, by default ``build/peers``.
"""

import contextlib
import gc
import os
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.metrics import accuracy_score, roc_auc_score, root_mean_squared_error

from sk_hippo import SeriesCollection
from sk_hippo.datasets import load_eros1

IRREGULAR = ["Animals", "Hurricanes", "PBC2", "Paquid", "Stripe82RRLyrae", "Unistroke"]
CLASSIFICATION = [*IRREGULAR, "EROS1"]
REGRESSION = [
    "BitcoinSentiment",
    "CardanoSentiment",
    "ChilledWaterPredictor",
    "Covid3Month",
    "FloodModeling1",
    "HotwaterPredictor",
    "Tecator",
    "TurbofanFD001",
]
_KEYS = ["id", "channel"]
_LEVELS = np.linspace(0, 1, 31)  # pd.qcut rounds those up that are not exact.
_LEVELS = np.where(np.arange(31) == 30 * _LEVELS, _LEVELS, np.nextafter(_LEVELS, 1))


class Task(NamedTuple):
    """A set with its split. Series are numbered from 0."""

    name: str
    X: SeriesCollection
    y: np.ndarray  # Text for classes, floats for regression.
    is_train: np.ndarray
    groups: np.ndarray  # Training series of one group must be held out together.

    @property
    def metric(self) -> str:
        """The set's score: RMSE, AUROC for the labels 0 and 1, and otherwise accuracy."""
        if self.y.dtype.kind == "f":
            return "RMSE"
        return "AUROC" if set(self.y) == {"0", "1"} else "accuracy"

    def score(self, output: np.ndarray, rows: np.ndarray | None = None) -> float:
        """Score predicted values, or probabilities of the sorted classes; the latter in percent.

        `output` is for `rows`, by default the test series.
        """
        truth = self.y[~self.is_train if rows is None else rows]
        if self.metric == "RMSE":
            return root_mean_squared_error(truth, output)
        if self.metric == "AUROC":
            return 100 * roc_auc_score(truth, output[:, 1])
        return 100 * accuracy_score(truth, np.unique(self.y[self.is_train])[output.argmax(axis=1)])


def data_folder() -> Path:
    """Return the folder of the prepared files that no loader of the package reads."""
    return Path(os.environ.get("SK_HIPPO_DATA") or "../shared/data")


def load(name: str) -> Task:
    """Return a set of `CLASSIFICATION` or `REGRESSION`. EROS-1 is raw: not folded."""
    if name == "EROS1":
        readings, stars = load_eros1()
        readings = readings.assign(id=stars.index.get_indexer(readings["star_id"]))
        X = SeriesCollection.from_long(readings, id="id", time="days", channel="band", value="mag")
        y, is_train = stars["label"].to_numpy(str), stars["is_train"].to_numpy(bool)
        return Task(name, X, y, is_train, np.arange(len(y)))
    folder = data_folder() / ("regression" if name in REGRESSION else "irregular")
    with np.load(folder / f"{name}.npz") as file:
        values, times = (np.split(file[key], file["offsets"][1:-1]) for key in ("values", "times"))
        X = SeriesCollection.from_arrays(values, times, channels=file["channels"].tolist())
        y, is_train = file["labels"], file["is_train"]
    cuts_per_engine = 10 if name == "TurbofanFD001" else 1
    return Task(name, X, y, is_train, (np.cumsum(is_train) - 1) // cuts_per_engine)


def _statistics(readings: pd.DataFrame) -> pd.DataFrame:
    tracks = readings.groupby(_KEYS, observed=True)
    table = tracks["value"].agg(["count", "mean", "std", "min", "median", "max", "first", "last"])
    return table.assign(duration=tracks["time"].max() - tracks["time"].min()).unstack()


def _catch22(readings: pd.DataFrame) -> pd.DataFrame:
    """Return catch22 with the mean and the deviation. Its C code needs at least three readings."""
    from pycatch22 import catch22_all

    rows = {
        key: catch22_all(values.tolist(), catch24=True)["values"]
        if len(values) >= 3
        else [np.nan] * 22 + [values.mean(), values.std()]
        for key, values in readings.groupby(_KEYS, observed=True)["value"]
    }
    return pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows)).unstack()


def _corridor_changes(x: np.ndarray, param: list[dict]) -> list[tuple[str, float]]:
    """Return tsfresh's ``change_quantiles``."""
    levels = sorted({one[end] for one in param for end in ("ql", "qh")})
    edges, steps, found = dict(zip(levels, np.quantile(x, levels), strict=True)), np.diff(x), []
    for k, one in enumerate(param):
        inside = (x >= edges[one["ql"]]) & (x <= edges[one["qh"]])
        own = (np.abs(steps) if one["isabs"] else steps)[inside[1:] & inside[:-1]]
        found.append((str(k), getattr(own, one["f_agg"])() if len(own) else 0.0))
    return found


def _drift(x: np.ndarray, param: list[dict]) -> list[tuple[str, float]]:
    """Return tsfresh's four ``friedrich_coefficients`` and its ``max_langevin_fixed_point``."""
    found = [np.nan] * 5
    edges = pd.Series(x[:-1]).quantile(_LEVELS).to_numpy()
    if (np.diff(edges) > 0).all():
        bins = np.maximum(edges.searchsorted(x[:-1]), 1)
        counts = np.bincount(bins)
        means = ((np.bincount(bins, y) / counts)[counts > 0] for y in (x[:-1], np.diff(x)))
        with contextlib.suppress(np.linalg.LinAlgError, ValueError):
            found[:4] = np.polyfit(*means, 3)
            found[4] = np.roots(found[:4]).real.max()
    return [(str(k), value) for k, value in enumerate(found)]


_corridor_changes.fctype = _drift.fctype = "combiner"  # tsfresh's mark for several numbers.


def _tsfresh(readings: pd.DataFrame) -> pd.DataFrame:
    """Return the efficient set. Two thirds of its time is ``pd.qcut``, so NumPy does that part."""
    from tsfresh.feature_extraction import EfficientFCParameters, extract_features

    settings = dict(EfficientFCParameters())
    settings[_corridor_changes] = settings.pop("change_quantiles")
    settings[_drift] = settings.pop("friedrich_coefficients")
    del settings["max_langevin_fixed_point"]
    return extract_features(
        readings.assign(channel=readings.groupby("channel", observed=True).ngroup().astype(str)),
        settings,
        column_id="id",
        column_sort="time",
        column_kind="channel",
        column_value="value",
        n_jobs=0,
        disable_progressbar=True,
    )


PEERS: dict[str, Callable[[pd.DataFrame], pd.DataFrame]] = {
    "statistics": _statistics,
    "catch22": _catch22,
    "tsfresh": _tsfresh,
}


def cache_path(task: Task, peer: str) -> Path:
    """Return where a peer's features of a set are kept, once they are computed."""
    return Path(os.environ.get("SK_HIPPO_CACHE") or "build/peers") / f"{task.name}-{peer}.npz"


def peer_features(task: Task, peer: str) -> np.ndarray:
    """Return a peer's features of every series.

    They are float32, with NaN for whatever is undefined or infinite. No label reaches them.
    """
    path = cache_path(task, peer)
    if not path.exists():
        readings = task.X.to_long().dropna()
        with warnings.catch_warnings(action="ignore"):
            table = PEERS[peer](readings).reindex(range(len(task.X))).to_numpy(np.float32)
        path.parent.mkdir(parents=True, exist_ok=True)
        part = path.with_suffix(f".{os.getpid()}.npz")
        np.savez(part, features=np.where(np.isfinite(table), table, np.nan))
        part.replace(path)
    with np.load(path) as file:
        return file["features"]


if __name__ == "__main__":
    gc.set_threshold(10**5)  # tsfresh collects millions of tuples.
    for peer in PEERS:
        for name in sys.argv[1:] or CLASSIFICATION + REGRESSION:
            print(name, peer, peer_features(load(name), peer).shape, flush=True)
