"""featuretools on the tasks of events: ``python -m benchmarks.models.automated``.

Its features feed the expert's LightGBM or, where there are too many classes for that, extra trees.
Each log ends at its cut-off, so one call serves all ids, which is its fastest way. It gets each
event's age, and counts the ten commonest kinds of each column.
"""

import time
import warnings
from typing import Any

import featuretools
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks import _tasks

AGGREGATES = ["count", "sum", "mean", "std", "min", "max", "num_unique", "last"]


def features(task: Any) -> np.ndarray:
    rows = task.readings
    ends = rows.groupby("id")["time"].transform("max")
    ages = (ends if task.cutoffs is None else rows["id"].map(task.cutoffs)) - rows["time"]
    ages = ages.dt.total_seconds() if ages.dtype.kind == "m" else ages
    kinds = [name for name in rows.columns[2:] if rows[name].dtype.kind not in "fiub"]
    rows = rows.assign(id=task.y.index.get_indexer(rows["id"]), age=ages.astype(float))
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
    table = pd.concat([table, task.statics.reset_index(drop=True)], axis=1)
    for name in table.select_dtypes(["category", "string", "object"]):
        table[name] = table[name].where(table[name].isin(table[name].value_counts().index[:30]))
        table[name] = table[name].astype(object)
    return pd.get_dummies(table.select_dtypes(exclude="datetime")).to_numpy(float, na_value=np.nan)


def main() -> None:
    tasks, expert = _tasks.beside_data("tasks"), _tasks.beside_data("baselines")
    print("| | featuretools | Seconds |\n|---|---:|---:|")
    for name in _tasks.EVENTS:
        task, started = tasks.task(name), time.process_time()
        learners = expert.learners(task, features(task))
        middle = time.process_time()
        found = tasks.cross_predict(task, learners.get("lightgbm", learners["forest"]))
        seconds = middle - started + (time.process_time() - middle) / (task.folds.max() + 1)
        print(f"| {name} | {tasks.score(task, found):.2f} | {seconds:.1f} |", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        main()
