"""One case at a time: ``python -m benchmarks.models.serving [section ...]``.

Each side starts from the case's rows of the long table and its row of static columns. The peer is a
short list of pandas aggregates and a LightGBM booster, which is called on a NumPy array.
"""

import sys
import time
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks import _timing
from benchmarks._tasks import load
from benchmarks._timing import report, run_sections
from sk_hippo import EventCollection, HiPPOClassifier, SeriesCollection, datasets

N_CASES = 2000
STATISTICS = ["first", "last", "min", "max", "mean", "std", "count"]

best_times = partial(_timing.best_times, clock=time.process_time)


class Job(NamedTuple):
    """Training data, and both ways from rows and static columns to what a model takes."""

    rows: pd.DataFrame
    statics: pd.DataFrame
    y: pd.Series
    table: Callable[[pd.DataFrame, pd.DataFrame], pd.DataFrame]
    aggregates: Callable[[pd.DataFrame, pd.DataFrame], np.ndarray]

    def case(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the case with the median number of rows."""
        sizes = self.rows.groupby("id").size().sort_values()
        id = sizes.index[len(sizes) // 2]
        return self.rows[self.rows["id"] == id], self.statics.loc[[id]]


def stays() -> Job:
    rows, statics = datasets.load_physionet2012()
    statics = statics.head(N_CASES).rename_axis("id")
    rows = rows.rename(columns={"record_id": "id"})
    rows, y = rows[rows["id"].isin(statics.index)], statics.pop("in_hospital_death")
    channels = sorted(rows["variable"].unique())
    columns = pd.MultiIndex.from_product([STATISTICS, channels])

    def table(rows: pd.DataFrame, statics: pd.DataFrame) -> pd.DataFrame:
        series = SeriesCollection.from_long(
            rows, id="id", time="minutes", channel="variable", ids=statics.index, repeats="mean"
        )
        series = series.select_channels(channels, missing="empty")
        return pd.concat([series.to_frame(), statics], axis=1)

    def aggregates(rows: pd.DataFrame, statics: pd.DataFrame) -> np.ndarray:
        found = rows.groupby(["id", "variable"], observed=True)["value"].agg(STATISTICS)
        found = found.unstack().reindex(index=statics.index, columns=columns)
        return np.hstack([found.to_numpy(float), statics.to_numpy(float)])

    return Job(rows, statics, y, table, aggregates)


def customers() -> Job:
    task, _ = load("RetailChurn")
    y, cutoff = task.y.head(N_CASES), task.cutoffs.iloc[0]
    rows = task.readings[task.readings["id"].isin(y.index) & (task.readings["time"] <= cutoff)]
    values = list(rows.columns[2:][[x.kind in "fi" for x in rows.dtypes.iloc[2:]]])
    kinds = list(rows.columns[2:].difference(values))
    wanted = dict.fromkeys(values, ("sum", "mean", "std", "max")) | dict.fromkeys(kinds, "nunique")
    wanted["age"] = ("min", "max", "size", "nunique")
    countries = pd.Index(task.statics["country"].unique())

    def table(rows: pd.DataFrame, statics: pd.DataFrame) -> pd.DataFrame:
        events = EventCollection.from_long(
            rows, id="id", time="time", kind=kinds, value=values, ids=statics.index
        )
        return pd.concat([events.as_of(cutoff).to_frame(), statics], axis=1)

    def aggregates(rows: pd.DataFrame, statics: pd.DataFrame) -> np.ndarray:
        rows = rows.assign(age=(cutoff - rows["time"]).dt.days)
        windows = rows, rows[rows["age"] < 30]
        found = [
            x.groupby("id").agg(wanted).reindex(statics.index).to_numpy(float) for x in windows
        ]
        return np.column_stack([*found, countries.get_indexer(statics["country"])])

    return Job(rows, task.statics.loc[y.index], y == y.iloc[0], table, aggregates)


JOBS = {"a stay of PhysioNet": stays, "a customer of Online Retail": customers}


@cache
def fitted(name: str) -> tuple[Job, HiPPOClassifier]:
    job = JOBS[name]()
    return job, HiPPOClassifier(random_state=0).fit(job.table(job.rows, job.statics), job.y)


def _serve(predict: Callable[[Any], Any], prepare: Callable[..., Any], case: tuple) -> Any:
    return predict(prepare(*case))


def predicting() -> None:
    import lightgbm

    for name in JOBS:
        job, model = fitted(name)
        params = {"objective": "binary", "learning_rate": 0.03, "num_threads": 1, "verbose": -1}
        data = lightgbm.Dataset(job.aggregates(job.rows, job.statics), job.y)
        booster = lightgbm.train(params | {"num_leaves": 15, "feature_fraction": 0.3}, data, 300)
        own, other = best_times(
            partial(_serve, model.predict_proba, job.table, job.case()),
            partial(_serve, partial(booster.predict, num_threads=1), job.aggregates, job.case()),
        )
        report(f"From the rows of {name} to its risk", own, own / other, "× pandas with LightGBM")


def _report_explaining(name: str, model: HiPPOClassifier, x: Any) -> None:
    (single,) = best_times(partial(model.predict_proba, x), seconds=0.3)
    (own,) = best_times(partial(model.explain, x), repeats=2)
    work = f"Explaining {name}, with {len(model.importances_)} inputs"
    report(work, own, own / single, " single predictions")


def explaining() -> None:
    for name in JOBS:
        job, model = fitted(name)
        _report_explaining(name, model, job.table(*job.case()))


def explaining_even_series() -> None:
    """Here the members on local shapes have to read each hybrid of two cases."""
    for length in 100, 1000:
        X = np.random.default_rng(0).normal(size=(60, length, 40))
        y = np.arange(len(X)) % 2
        X[:, :, :4] += y[:, None, None] * np.sin(np.arange(length))[:, None]
        members = ["ridge", "shapelets", "kernel_ridge", "forest"]
        model = HiPPOClassifier(members=members, cv=2, random_state=0).fit(X, y)
        _report_explaining(f"an even series of {length:,} steps", model, X[:1])


if __name__ == "__main__":
    run_sections([predicting, explaining, explaining_even_series], sys.argv[1:])
