"""Features of long tables that are too large for one machine, on Dask.

A first pass finds the ids, and whether each one's partitions take turns in time. A second turns
every partition into records, which are shuffled by id and then transformed. Records are readings
or, for exact LegS of an id whose partitions take turns, a summary of fixed size.
"""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

try:
    import dask
    import dask.dataframe as dd
    from dask.task_spec import Task
except ImportError as error:
    raise ImportError(
        "sk_hippo.distributed needs Dask. Install the extra: pip install 'sk-hippo[dask]'."
    ) from error

from sk_hippo._compute._summaries import Summaries, residual_coefficients, summarise
from sk_hippo._series import SeriesCollection
from sk_hippo._series._extents import Extents, extents_of, join_extents
from sk_hippo._series._frames import find_label, preview
from sk_hippo._series._long import read_long
from sk_hippo._series._readings import Readings
from sk_hippo._series._times import NUMBERS, convert_ticks
from sk_hippo._series._tracks import offsets_of, owners, sorting_order
from sk_hippo._transformers._base import CollectionTransformer
from sk_hippo._transformers._hippo import HiPPOTransformer
from sk_hippo.measures import LegS

__all__ = ["transform"]

# A record's `slot` is one of these, or the order of a summary's coefficient. Its `tick` holds the
# bits of an int64 or a float64, as their type is known only after the first pass.
_READING, _PRESENT, _COUNT = -1, -2, -3
_RECORD = {"part": "i4", "track": "i8", "slot": "i2", "tick": "i8", "value": "f8"}
_FAN_IN = 16


def transform(
    transformer: Any, dask_frame: Any, *, id: Any, time: Any, value: Any = None, channel: Any = None
) -> Any:
    """Apply a fitted transformer to a long Dask DataFrame.

    The result is right however the rows are ordered and partitioned. Where the partitions of an id
    take turns in time, exact LegS without a fixed span moves only summaries, so one series may
    exceed a worker's memory. Otherwise each id's readings are gathered in one partition. The list
    of ids must fit in one worker's memory.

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
    transformer._check_fitted()
    if not isinstance(dask_frame, dd.DataFrame):
        raise TypeError(
            f"Expected a Dask DataFrame; got {type(dask_frame).__name__}. For a table in memory, "
            "use transformer.transform(SeriesCollection.from_long(...))."
        )
    keys = id, time, value, channel
    empty = read_long(dask_frame._meta, *keys, None)  # Checks the names of the columns.
    job = _Job(copy.deepcopy(transformer).set_output(transform="default"), keys, empty.values.dtype)
    if channel is None:
        job.channel_positions(empty)

    partitions = dask_frame.to_delayed()
    extents = [dask.delayed(extents_of)(partition, id, time) for partition in partitions]
    while len(extents) > _FAN_IN:
        groups = [extents[i : i + _FAN_IN] for i in range(0, len(extents), _FAN_IN)]
        extents = [dask.delayed(join_extents)(group) for group in groups]
    plan = dask.delayed(_make_plan)(extents, len(partitions))
    shared = dask.delayed([job], traverse=False)[0]
    records = [dask.delayed(_Job.records)(shared, source, plan) for source in _sources(partitions)]
    meta = pd.DataFrame({name: np.empty(0, dtype) for name, dtype in _RECORD.items()})
    gathered = dd.from_delayed(records, meta, verify_meta=False).set_index(
        "part", divisions=list(range(len(partitions) + 1))
    )
    parts = [dask.delayed(_Job.features)(shared, part, plan) for part in gathered.to_delayed()]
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


@dataclass
class _Plan:
    """What the first pass found."""

    extents: Extents
    parts: np.ndarray  # The partition of the result for each id.


def _make_plan(extents: list[Extents], n_parts: int) -> _Plan:
    whole = join_extents(extents)
    share = (whole.n_rows.cumsum() - whole.n_rows) / (whole.n_rows.sum() + 1)
    # The stretches have served; only their type is still needed.
    return _Plan(
        whole._replace(owners=whole.owners[:0], edges=whole.edges[:0].copy()),
        (share * n_parts).astype(np.int32),
    )


@dataclass
class _Job:
    """The steps of the second pass."""

    transformer: Any
    keys: tuple[Any, Any, Any, Any]
    dtype: np.dtype

    @property
    def merges(self) -> bool:
        hippo = self.transformer
        if not isinstance(hippo, HiPPOTransformer) or hippo._params["span"] is not None:
            return False
        return isinstance(hippo.measure_, LegS) and hippo._setting.rule == "exact"

    def channel_positions(self, readings: Readings) -> np.ndarray:
        """Return where the transformer has each of these channels."""
        fitted, given = self.transformer.channels_, readings.channels or ()
        complete = len(given) == self.transformer.n_channels_
        if fitted is None and complete and not readings.channels_from_rows:
            return np.arange(len(given))
        found = [find_label(name, fitted or ()) for name in given]
        if any(len(one) != 1 for one in found) or not (complete or readings.channels_from_rows):
            raise ValueError(
                f"The table has the channels {preview(given)}, but fit saw "
                f"{preview(self.transformer._channel_names())}. Fit on a sample that has every "
                "channel, and give the same columns."
            )
        return np.array(found, dtype=np.int64).ravel()

    def records(
        self, source: pd.DataFrame | Callable[[], pd.DataFrame], plan: _Plan
    ) -> pd.DataFrame:
        """Turn one partition into records."""
        raw = read_long(source() if callable(source) else source, *self.keys, None)
        extents, n_channels = plan.extents, self.transformer.n_channels_
        series = extents.ids.get_indexer(raw.ids)
        batches = [(series * n_channels, _PRESENT, np.zeros(len(series), np.int64), 0.0)]
        if len(raw.values):
            assert raw.times is not None
            ticks = convert_ticks(raw.times, raw.clock, extents.clock or NUMBERS)
            ticks = ticks.astype(extents.edges.dtype, copy=False)
            raw = replace(raw, times=ticks, clock=extents.clock or NUMBERS)
            clean = SeriesCollection._of(raw.cleaned())
            tracks = (series[:, None] * n_channels + self.channel_positions(raw)).ravel()
            own, kept = owners(raw.offsets), ~np.isnan(raw.values)
            if self.merges:
                found = summarise(clean, self.transformer._setting, ~extents.tangled[series])
                bounds = np.zeros((2, len(tracks)), ticks.dtype)
                bounds[:, found.tracks] = found.opens, found.closes
                kept &= (ticks <= bounds[0, own]) | (ticks >= bounds[1, own])
                n = found.coefs.shape[1]
                orders = np.tile(np.arange(n), len(found.tracks))
                summarised = tracks[found.tracks]
                batches.append((summarised, _COUNT, found.closes, found.counts))
                batches.append(
                    (summarised.repeat(n), orders, found.opens.repeat(n), found.coefs.ravel())
                )
            batches.append((tracks[own[kept]], _READING, ticks[kept], raw.values[kept]))
        rows = [np.broadcast_arrays(a, b, tick.view(np.int64), d) for a, b, tick, d in batches]
        columns = [np.concatenate(column) for column in zip(*rows, strict=True)]
        columns.insert(0, plan.parts[columns[0] // n_channels])
        return pd.DataFrame(dict(zip(_RECORD, columns, strict=True)), copy=False).astype(_RECORD)

    def features(self, records: pd.DataFrame, plan: _Plan) -> pd.DataFrame:
        """Turn all the records of some ids into their rows of the result."""
        hippo, extents = self.transformer, plan.extents
        names, n_channels = hippo.get_feature_names_out(), hippo.n_channels_
        tracks, slots, ticks, values = (records[name].to_numpy() for name in list(_RECORD)[1:])
        first, last = (
            (tracks.min() // n_channels, tracks.max() // n_channels + 1) if len(tracks) else (0, 0)
        )
        ids = extents.ids[first:last].rename(self.keys[0])
        if not len(ids):
            return pd.DataFrame(np.empty((0, len(names)), self.dtype), ids, names)
        tracks, ticks = (
            tracks - first * n_channels,
            ticks.view(extents.edges.dtype) if extents.clock else ticks,
        )
        raw = np.flatnonzero(slots == _READING)
        raw = raw[sorting_order(tracks[raw], ticks[raw])]
        offsets = offsets_of(np.bincount(tracks[raw], minlength=len(ids) * n_channels))
        channels = hippo.channels_ and tuple(hippo.channels_)
        readings = Readings(
            values[raw], ticks[raw], offsets, n_channels, extents.clock or NUMBERS, ids, channels
        )
        collection = SeriesCollection._of(readings.cleaned())
        features = hippo.transform(collection)
        if (slots == _COUNT).any():
            n = hippo._setting.n_coefs
            counts, coefs = np.flatnonzero(slots == _COUNT), np.flatnonzero(slots >= 0)
            counts = counts[np.lexsort((ticks[counts], tracks[counts]))]
            coefs = coefs[np.lexsort((slots[coefs], ticks[coefs], tracks[coefs]))].reshape(-1, n)
            found = Summaries(
                tracks[counts], ticks[coefs[:, 0]], ticks[counts], values[counts], values[coefs]
            )
            series, channel = np.divmod(found.tracks, n_channels)
            places = series[:, None], channel[:, None] * n + np.arange(n)
            np.add.at(features, places, residual_coefficients(found, collection))
            if hippo._params["add_count"]:
                np.add.at(features, (series, channel - n_channels), found.counts)
        return pd.DataFrame(features.astype(self.dtype, copy=False), ids, names)
