"""The Dask graph.

A first pass finds the ids, and whether each one's partitions take turns in time. A second turns
every partition into records, which are shuffled by id and then transformed. Records are readings
or, for exact LegS of an id whose partitions take turns, a residual of fixed size. The first pass
makes residuals in the hope that they do, so that such a table is read only once.
"""

import copy
from functools import partial
from typing import Any

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.dataframe.utils import has_known_categories
from dask.task_spec import Task
from sklearn.utils.validation import check_is_fitted

from sk_hippo._parse import Table, check_repeats, read_keys, read_long
from sk_hippo._series import CollectionTransformer
from sk_hippo.distributed._job import Job
from sk_hippo.distributed._plan import channel_places, join_surveys
from sk_hippo.distributed._records import COLUMNS

_FAN_IN = 16


def transform(
    transformer: Any,
    dask_frame: Any,
    *,
    id: Any,
    time: Any,
    value: Any = None,
    channel: Any = None,
    time_format: str | None = None,
    repeats: str | None = None,
) -> Any:
    """Apply a fitted transformer to a long Dask DataFrame.

    The result is right however the rows are ordered and partitioned. Where the partitions of an id
    take turns in time, exact LegS without a fixed span moves only a few numbers of each, so one
    series may exceed a worker's memory. Otherwise each id's readings are gathered in one partition.
    The list of ids must fit in one worker's memory.

    Parameters
    ----------
    transformer : HiPPOTransformer, SummaryHiPPOTransformer or MultiscaleHiPPOTransformer
        Fitted, as on a sample that has every channel.
    dask_frame : dask.dataframe.DataFrame
        One row per time, or one row per reading.
    id, time, value, channel : column names
        As for `SeriesCollection.from_long`. Several id columns give a MultiIndex.
    time_format : str, default=None
        The format of dates that are text. Without it, each partition's dates must by themselves
        allow only one order of day and month.
    repeats : {"mean", "sum", "last", "error"} or None, default=None
        As for `SeriesCollection.from_long`; ``"last"`` follows the order of the partitions.

    Returns
    -------
    dask.dataframe.DataFrame
        Lazy, with one row per id, indexed and sorted by it. Only ids whose categories are unknown
        make the call read the first partition, to learn their type.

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
            "Expected a HiPPOTransformer, SummaryHiPPOTransformer or MultiscaleHiPPOTransformer; "
            f"got {type(transformer).__name__}. Apply later steps of a pipeline with "
            "map_partitions."
        )
    check_is_fitted(transformer)
    if not isinstance(dask_frame, dd.DataFrame):
        raise TypeError(
            f"Expected a Dask DataFrame; got {type(dask_frame).__name__}. For a table in memory, "
            "use transformer.transform(SeriesCollection.from_long(...))."
        )
    keys = {"id": id, "time": time, "value": value, "channel": channel, "time_format": time_format}
    job = _make_job(
        copy.deepcopy(transformer).set_output(transform="default"),
        dask_frame,
        keys,
        check_repeats(repeats),
    )
    shared = dask.delayed([job], traverse=False)[0]
    sources = _sources(dask_frame.to_delayed())

    surveyed = [dask.delayed(Job.survey)(shared, source) for source in sources]
    surveys = [both[0] for both in surveyed]
    while len(surveys) > _FAN_IN:
        groups = [surveys[i : i + _FAN_IN] for i in range(0, len(surveys), _FAN_IN)]
        surveys = [dask.delayed(join_surveys)(group) for group in groups]
    plan = dask.delayed(Job.plan)(shared, surveys)

    records = [
        dask.delayed(Job.records)(shared, source, both, number, plan)
        for number, (source, both) in enumerate(zip(sources, surveyed, strict=True))
    ]
    meta = pd.DataFrame({name: np.empty(0, dtype) for name, dtype in COLUMNS.items()})
    gathered = dd.from_delayed(records, meta, verify_meta=False).set_index(
        "part", divisions=list(range(len(sources) + 1))
    )
    parts = [
        dask.delayed(Job.features)(shared, frame, part, plan)
        for part, frame in enumerate(gathered.to_delayed())
    ]
    return dd.from_delayed(parts, job.empty, verify_meta=False)


def _make_job(transformer: Any, dask_frame: Any, keys: dict[str, Any], repeats: str | None) -> Job:
    """Check the columns, and work out the types of the result."""
    meta = dask_frame._meta
    blank, table = read_long(meta, ids=None, **keys), Table(meta)
    ids, channels = blank.ids, None
    if any(_is_unknown(table.column(i)) for i in read_keys(table, keys["id"], "id").positions):
        ids = read_keys(Table(dask_frame.partitions[0].compute()), keys["id"], "id").labels[:0]
    if keys["channel"] is None:
        channels = channel_places(transformer, blank.channels or (), False)
    names = transformer.get_feature_names_out()
    empty = pd.DataFrame(np.empty((0, len(names)), blank.values.dtype), ids, names)
    return Job(transformer, keys, repeats, channels, empty)


def _is_unknown(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype) and not has_known_categories(column)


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
