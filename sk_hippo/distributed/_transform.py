"""The Dask graph.

A first pass finds the ids, and whether each one's partitions take turns in time. A second turns
every partition into records, which are shuffled by id and then transformed. Records are readings
or, for exact LegS of an id whose partitions take turns, a residual of fixed size.
"""

import copy
from functools import partial
from typing import Any

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.task_spec import Task
from sklearn.utils.validation import check_is_fitted

from sk_hippo._parse import extents_of, join_extents, read_long
from sk_hippo._series import CollectionTransformer
from sk_hippo.distributed._records import RECORD, Job, make_plan

_FAN_IN = 16


def transform(
    transformer: Any, dask_frame: Any, *, id: Any, time: Any, value: Any = None, channel: Any = None
) -> Any:
    """Apply a fitted transformer to a long Dask DataFrame.

    The result is right however the rows are ordered and partitioned. Where the partitions of an id
    take turns in time, exact LegS without a fixed span moves only a few numbers of each, so one
    series may exceed a worker's memory. Otherwise each id's readings are gathered in one partition.
    The list of ids must fit in one worker's memory.

    Parameters
    ----------
    transformer : HiPPOTransformer or MultiscaleHiPPOTransformer
        Fitted, as on a sample that has every channel.
    dask_frame : dask.dataframe.DataFrame
        One row per time, or one row per reading.
    id, time, value, channel : column names
        As for `SeriesCollection.from_long`.

    Returns
    -------
    dask.dataframe.DataFrame
        Lazy, with one row per id, indexed and sorted by it.

    Examples
    --------
    >>> from sk_hippo import HiPPOTransformer, SeriesCollection
    >>> frame = pd.DataFrame({"pump": [7, 7, 8], "t": [0, 1, 0], "flow": [1.0, 3.0, 5.0]})
    >>> hippo = HiPPOTransformer(1).fit(SeriesCollection.from_long(frame, id="pump", time="t"))
    >>> table = transform(hippo, dd.from_pandas(frame, 2), id="pump", time="t")
    >>> table.compute()["flow_legs0"].tolist()
    [2.0, 5.0]
    """
    if not isinstance(transformer, CollectionTransformer):
        raise TypeError(
            f"Expected a HiPPOTransformer or a MultiscaleHiPPOTransformer; got "
            f"{type(transformer).__name__}. Apply later steps of a pipeline with map_partitions."
        )
    check_is_fitted(transformer)
    if not isinstance(dask_frame, dd.DataFrame):
        raise TypeError(
            f"Expected a Dask DataFrame; got {type(dask_frame).__name__}. For a table in memory, "
            "use transformer.transform(SeriesCollection.from_long(...))."
        )
    keys = id, time, value, channel
    empty = read_long(dask_frame._meta, *keys, None)  # Checks the names of the columns.
    job = Job(copy.deepcopy(transformer).set_output(transform="default"), keys, empty.values.dtype)
    if channel is None:
        job.channel_positions(empty)

    partitions = dask_frame.to_delayed()
    extents = [dask.delayed(extents_of)(partition, id, time) for partition in partitions]
    while len(extents) > _FAN_IN:
        groups = [extents[i : i + _FAN_IN] for i in range(0, len(extents), _FAN_IN)]
        extents = [dask.delayed(join_extents)(group) for group in groups]
    plan = dask.delayed(make_plan)(extents, len(partitions))
    shared = dask.delayed([job], traverse=False)[0]
    records = [dask.delayed(Job.records)(shared, source, plan) for source in _sources(partitions)]
    meta = pd.DataFrame({name: np.empty(0, dtype) for name, dtype in RECORD.items()})
    gathered = dd.from_delayed(records, meta, verify_meta=False).set_index(
        "part", divisions=list(range(len(partitions) + 1))
    )
    parts = [dask.delayed(Job.features)(shared, part, plan) for part in gathered.to_delayed()]
    columns = job.transformer.get_feature_names_out()
    meta = pd.DataFrame(np.empty((0, len(columns)), job.dtype), empty.ids, columns)
    return dd.from_delayed(parts, meta, verify_meta=False)


def _sources(partitions: list[Any]) -> list[Any]:
    """Return the partitions or, where they come straight from files, calls that read them again.

    Otherwise every partition would wait in memory from the first pass until the second.
    """
    graph = dict(partitions[0].dask)
    return [
        partial(dask.get, {part.key: task}, part.key)
        if isinstance(task := graph.get(part.key), Task) and not task.dependencies
        else part
        for part in partitions
    ]
