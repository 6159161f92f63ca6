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

from sk_hippo._event_features import EventHiPPOTransformer
from sk_hippo._events import events_collection_of, events_of
from sk_hippo._parse import Table, check_repeats, read_event_rows, read_keys, read_long
from sk_hippo._series import CollectionTransformer
from sk_hippo.distributed._event_job import EventJob
from sk_hippo.distributed._job import Job
from sk_hippo.distributed._plan import channel_places, join_surveys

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
    kind: Any = None,
    cutoff: Any = None,
    lookback: Any = None,
    closed: str = "right",
) -> Any:
    """Apply a fitted transformer to a long Dask DataFrame.

    The result is right however the rows are ordered and partitioned. Where the partitions of an id
    take turns in time, exact LegS without a fixed span moves only a few numbers of each, so one
    series may exceed a worker's memory. Otherwise each id's readings are gathered in one partition.
    The list of ids must fit in one worker's memory.

    Parameters
    ----------
    transformer : transformer of series or of events
        A `HiPPOTransformer`, `SummaryHiPPOTransformer`, `MultiscaleHiPPOTransformer` or
        `EventHiPPOTransformer`. Fitted, as on a sample that has every channel.
    dask_frame : dask.dataframe.DataFrame
        One row per time, per reading or per event.
    id, time, value, channel : column names
        As for `SeriesCollection.from_long`. Several id columns give a MultiIndex.
    time_format : str, default=None
        The format of dates that are text. Without it, each partition's dates must by themselves
        allow only one order of day and month.
    repeats : {"mean", "sum", "last", "error"} or None, default=None
        As for `SeriesCollection.from_long`; ``"last"`` follows the order of the partitions.
    kind : column name or list of them, default=None
        For events, as for `EventCollection.from_long`. By default this and `value` are the columns
        that the transformer was fitted on.
    cutoff, lookback, closed : default=None, None, "right"
        For events: one time as of which to describe all ids, as for `EventCollection.as_of`.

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
    if not isinstance(transformer, CollectionTransformer | EventHiPPOTransformer):
        raise TypeError(
            "Expected a HiPPOTransformer, SummaryHiPPOTransformer, MultiscaleHiPPOTransformer or "
            f"EventHiPPOTransformer; got {type(transformer).__name__}. Apply later steps of a "
            "pipeline with map_partitions."
        )
    check_is_fitted(transformer)
    if not isinstance(dask_frame, dd.DataFrame):
        raise TypeError(
            f"Expected a Dask DataFrame; got {type(dask_frame).__name__}. For a table in memory, "
            "use transformer.transform(SeriesCollection.from_long(...))."
        )
    keys = {"id": id, "time": time, "value": value, "time_format": time_format}
    transformer = copy.deepcopy(transformer).set_output(transform="default")
    job: Job | EventJob
    if isinstance(transformer, EventHiPPOTransformer):
        _refuse("events", channel=channel, repeats=repeats)
        as_of = {"cutoffs": cutoff, "lookback": lookback, "closed": closed}
        job = _make_event_job(transformer, dask_frame, keys | {"kind": kind}, as_of)
    else:
        _refuse("series", kind=kind, cutoff=cutoff, lookback=lookback)
        job = _make_job(
            transformer, dask_frame, keys | {"channel": channel}, check_repeats(repeats)
        )
    shared = dask.delayed([job], traverse=False)[0]
    sources = _sources(dask_frame.to_delayed())

    surveyed = [dask.delayed(type(job).survey)(shared, source) for source in sources]
    surveys = [both[0] for both in surveyed]
    while len(surveys) > _FAN_IN:
        groups = [surveys[i : i + _FAN_IN] for i in range(0, len(surveys), _FAN_IN)]
        surveys = [dask.delayed(join_surveys)(group) for group in groups]
    plan = dask.delayed(type(job).plan)(shared, surveys)

    records = [
        dask.delayed(type(job).records)(shared, source, both, number, plan)
        for number, (source, both) in enumerate(zip(sources, surveyed, strict=True))
    ]
    meta = pd.DataFrame({name: pd.Series(dtype=dtype) for name, dtype in job.columns.items()})
    gathered = dd.from_delayed(records, meta, verify_meta=False).set_index(
        "part", divisions=list(range(len(sources) + 1))
    )
    parts = [
        dask.delayed(type(job).features)(shared, frame, part, plan)
        for part, frame in enumerate(gathered.to_delayed())
    ]
    return dd.from_delayed(parts, job.empty, verify_meta=False)


def _make_job(transformer: Any, dask_frame: Any, keys: dict[str, Any], repeats: str | None) -> Job:
    """Check the columns, and work out the types of the result."""
    blank, channels = read_long(dask_frame._meta, ids=None, **keys), None
    ids = _no_ids(dask_frame, keys["id"])
    if keys["channel"] is None:
        channels = channel_places(transformer, blank.channels or (), False)
    names = transformer.get_feature_names_out()
    empty = pd.DataFrame(np.empty((0, len(names)), blank.values.dtype), ids, names)
    return Job(transformer, keys, repeats, channels, empty)


def _make_event_job(
    transformer: Any, dask_frame: Any, keys: dict[str, Any], as_of: dict[str, Any]
) -> EventJob:
    """Check the columns and the cut-off, and work out the types of the result."""
    fitted = {"kind": transformer.kind_columns_, "value": transformer.value_columns_}
    keys = keys | {role: names for role, names in fitted.items() if keys[role] is None}
    blank = events_of(read_event_rows(dask_frame._meta, ids=None, **keys))
    keys |= {"kind": list(blank.kind_names), "value": list(blank.value_names)}
    if pd.api.types.is_list_like(as_of["cutoffs"]):
        raise TypeError("cutoff must be one time for all ids. For several, make a call for each.")
    if as_of["cutoffs"] is not None:
        events_collection_of(blank).as_of(**as_of)
    elif as_of["lookback"] is not None or as_of["closed"] != "right":
        raise ValueError("lookback and closed describe a cut-off. Give cutoff too.")
    names, ids = transformer.get_feature_names_out(), _no_ids(dask_frame, keys["id"])
    empty = pd.DataFrame(np.empty((0, len(names))), ids, names)
    return EventJob(transformer, keys, None if as_of["cutoffs"] is None else as_of, empty)


def _no_ids(dask_frame: Any, id: Any) -> pd.Index:
    """Return an empty index of the ids' type."""
    keys = read_keys(table := Table(dask_frame._meta), id, "id")
    if any(_is_unknown(table.column(i)) for i in keys.positions):
        keys = read_keys(Table(dask_frame.partitions[0].compute()), id, "id")
    return keys.labels[:0]


def _refuse(what: str, **arguments: Any) -> None:
    if given := [name for name, value in arguments.items() if value is not None]:
        raise ValueError(f"{given[0]} does not apply to a transformer of {what}. Leave it out.")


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
