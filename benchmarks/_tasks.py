"""The tasks on long tables, as the one-line models take them.

Their folds, their scores and the expert's pipeline are in ``tasks.py`` and ``baselines.py``, which
lie beside the prepared data.
"""

import importlib
import os
import sys
from pathlib import Path
from typing import Any

import pandas as pd

import sk_hippo

READINGS = ["ZtfSupernovae", "RfidActivity", "BoneDensity"]
EVENTS = ["Bpi2012", "Bpi2012Days", "Sepsis", "RetailChurn", "RetailSpend", "Foursquare"]
SURVIVAL = ["Aids", "Framingham", "Nafld"]


def beside_data(module: str) -> Any:
    """Import ``tasks`` or ``baselines``."""
    folder = Path(os.environ.get("SK_HIPPO_DATA") or "../shared/data").resolve().parent
    if not (folder / f"{module}.py").exists():
        raise FileNotFoundError(f"{folder} has no {module}.py. Set SK_HIPPO_DATA.")
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    return importlib.import_module(module)


def load(name: str) -> tuple[Any, float | None]:
    """Return a task, and its horizon if it has one."""
    tasks = beside_data("tasks")
    return tasks.survival_task(name) if name in SURVIVAL else (tasks.task(name), None)


def table_of(name: str, task: Any) -> pd.DataFrame:
    """Return X: numbers of a cohort are readings, and its categories are events."""
    rows, ids = task.readings, task.y.index.unique()
    keys = {"id": "id", "time": "time", "ids": ids}
    if name in EVENTS:
        parts = [sk_hippo.EventCollection.from_long(rows, **keys)]
    else:
        rows = beside_data("tasks").wide(rows)
        kinds = [column for column in rows.columns[2:] if rows[column].dtype.kind not in "fiub"]
        parts = [sk_hippo.SeriesCollection.from_long(rows.drop(columns=kinds), **keys)]
        if kinds:
            log = rows[["id", "time", *kinds]].dropna(subset=kinds, how="all")
            parts.append(sk_hippo.EventCollection.from_long(log, **keys))
    if task.cutoffs is not None:
        parts = [part.as_of(task.cutoffs) for part in parts]
    frame = pd.concat([part.to_frame() for part in parts], axis=1)
    return frame.assign(**{column: values.array for column, values in task.statics.items()})


def model_of(name: str, task: Any, **params: Any) -> Any:
    """Return the model. It sees the times themselves, as the expert's pipeline does."""
    if name in SURVIVAL:
        return sk_hippo.HiPPOSurvival(clock="absolute", **params)
    kind = sk_hippo.HiPPORegressor if task.y.dtype.kind == "f" else sk_hippo.HiPPOClassifier
    return kind(clock="absolute", **params)
