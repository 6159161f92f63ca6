"""Automatic features on the tasks of events.

    python -m benchmarks.models.automated featuretools  # Or getml. Both need pandas 2.

They feed the expert's LightGBM or, where there are too many classes for that, extra trees. Each log
ends at its cut-off, so one call serves all ids, which is the fastest way. Both get the events'
ages, and count the commonest kinds of each column. Features are timed by the wall clock, since
getML's engine is another process.
"""

import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks import _tasks

AGGREGATES = ["count", "sum", "mean", "std", "min", "max", "num_unique", "last"]


def by_featuretools(task: Any, rows: pd.DataFrame, kinds: list[str]) -> pd.DataFrame:
    import featuretools

    rows = rows.astype(dict.fromkeys(kinds, "category")).rename_axis("row").reset_index()
    data = featuretools.EntitySet()
    data.add_dataframe(pd.DataFrame({"id": range(len(task.y))}), "cases", "id")
    data.add_dataframe(rows, "log", "row", dict.fromkeys(kinds, "Categorical"))
    data.add_relationship("cases", "id", "log", "id")
    common = {name: rows[name].value_counts().index[:10].tolist() for name in kinds}
    data.add_interesting_values(dataframe_name="log", values=common)
    table, _ = featuretools.dfs(
        entityset=data,
        target_dataframe_name="cases",
        agg_primitives=AGGREGATES,
        trans_primitives=["hour", "weekday"] if task.cutoffs is not None else [],
        where_primitives=["count"],
    )
    return table


def by_getml(task: Any, rows: pd.DataFrame, kinds: list[str]) -> pd.DataFrame:
    """Return FastProp's features. It is given a constant target, so that no label reaches them."""
    import getml

    rows = rows.assign(time=-rows["age"]).astype(dict.fromkeys(kinds, object))
    numbers = list(rows.columns.difference(["id", "time", *kinds]))
    roles = {"join_key": ["id"], "time_stamp": ["time"]}
    cases = pd.DataFrame({"id": range(len(task.y)), "time": 0.0, "y": 0.0})
    cases = getml.DataFrame.from_pandas(cases, "cases", roles | {"target": ["y"]})
    log = getml.DataFrame.from_pandas(
        rows, "log", roles | {"categorical": kinds, "numerical": numbers}
    )
    model = getml.data.DataModel(cases.to_placeholder())
    model.add(log.to_placeholder())
    model.population.join(model.log, on="id", time_stamps="time")
    learner = getml.feature_learning.FastProp(
        loss_function="SquareLoss", n_most_frequent=10, num_features=5000, num_threads=1
    )
    pipeline = getml.Pipeline(data_model=model, feature_learners=[learner])
    return pd.DataFrame(pipeline.fit(cases, [log], check=False).transform(cases, [log]))


def features(task: Any, peer: Callable[..., pd.DataFrame]) -> np.ndarray:
    rows = task.readings
    ends = rows.groupby("id")["time"].transform("max")
    ages = (ends if task.cutoffs is None else rows["id"].map(task.cutoffs)) - rows["time"]
    ages = ages.dt.total_seconds() if ages.dtype.kind == "m" else ages
    kinds = [name for name in rows.columns[2:] if rows[name].dtype.kind not in "fiub"]
    rows = rows.assign(id=task.y.index.get_indexer(rows["id"]), age=ages.astype(float))
    table = pd.concat([peer(task, rows, kinds), task.statics.reset_index(drop=True)], axis=1)
    for name in table.select_dtypes(["category", "string", "object"]):
        table[name] = table[name].where(table[name].isin(table[name].value_counts().index[:30]))
        table[name] = table[name].astype(object)
    return pd.get_dummies(table.select_dtypes(exclude="datetime")).to_numpy(float, na_value=np.nan)


def compare(peer: Callable[..., pd.DataFrame]) -> None:
    tasks, expert = _tasks.beside_data("tasks"), _tasks.beside_data("baselines")
    lines = ["| | Score | Seconds |", "|---|---:|---:|"]
    for name in _tasks.EVENTS:
        task, started = tasks.task(name), time.perf_counter()
        learners = expert.learners(task, features(task, peer))
        seconds, started = time.perf_counter() - started, time.process_time()
        found = tasks.cross_predict(task, learners.get("lightgbm", learners["forest"]))
        seconds += (time.process_time() - started) / (task.folds.max() + 1)
        lines.append(f"| {name} | {tasks.score(task, found):.2f} | {seconds:.1f} |")
    print(*lines, sep="\n")


def main() -> None:
    if sys.argv[1:] != ["getml"]:
        return compare(by_featuretools)
    import getml

    with tempfile.TemporaryDirectory() as folder:
        getml.engine.launch(False, home_directory=folder, launch_browser=False, quiet=True)
        try:
            getml.set_project("tasks")
            compare(by_getml)
        finally:
            getml.engine.shutdown()


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        main()
