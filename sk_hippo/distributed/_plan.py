"""What the first pass finds in the partitions of a long table, and the plan that follows."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sk_hippo._parse import Table, key_names, read_keys
from sk_hippo._ragged import NUMBERS, Clock, Readings, common_clock, convert_ticks, match_channels


class Survey(NamedTuple):
    """The ids of some partitions, and the stretches of time that each holds of them."""

    ids: pd.Index  # The next two follow it.
    n_readings: np.ndarray
    tangled: np.ndarray  # Two partitions' stretches of this id overlap.
    owners: np.ndarray  # The id of each stretch, by position; those of tangled ids are left out.
    edges: np.ndarray  # Its first and last tick.
    clock: Clock | None  # None if there is no reading.
    channels: tuple[Any, ...]
    checksums: list[int]  # One per partition.
    categories: list[pd.Index | None]  # Of each column of ids and then of channels, if it has any.


@dataclass
class Plan:
    """Where each id goes, and the terms on which all partitions agree."""

    ids: pd.Index  # Sorted. The next two follow it.
    parts: np.ndarray  # The partition of the result.
    in_turns: np.ndarray  # Whether the id's partitions take turns in time.
    clock: Clock
    tick_type: np.dtype
    channels: dict[Any, int]  # Where the transformer has each.
    checksums: list[int]


def checksum(raw: Readings) -> int:
    """Return a number that changes with a partition's readings, but not with their order."""
    if not len(raw.values):
        return len(raw.offsets)
    tracks = np.flatnonzero(np.diff(raw.offsets))
    weights = (2 * tracks + 1).astype(np.uint64)
    sums = [
        np.add.reduceat(array.view(f"u{array.itemsize}"), raw.offsets[tracks], dtype=np.uint64)
        for array in (raw.ticks(), raw.values)
    ]
    return hash((len(raw.offsets), len(raw.values), *(int(total @ weights) for total in sums)))


def categories_of(table: Table, id: Any, channel: Any) -> list[pd.Index | None]:
    """Return the categories of the columns of ids, and then of that of channels."""
    names = key_names(table, id, "id") + ([] if channel is None else [channel])
    dtypes = [table.column(table.locate(name, "id")).dtype for name in names]
    return [getattr(dtype, "categories", None) for dtype in dtypes]


def _united(categories: tuple[pd.Index | None, ...]) -> pd.Index | None:
    """Return categories in the order in which they appear, as ``compute`` unites them."""
    known = [own for own in categories if own is not None and len(own)]
    return known[0].append(known[1:]).unique() if known else None


def survey_of(raw: Readings, clean: Readings, categories: list[pd.Index | None]) -> Survey:
    """Return the survey of one partition."""
    assert raw.ids is not None
    counts = np.zeros(len(raw.ids), np.int64)
    edges, clock = np.empty((0, 2), np.int64), None
    if len(clean.values):
        counts, clock = np.diff(clean.offsets[:: clean.n_channels]), clean.clock
        edges = np.column_stack(clean.bounds(clean.offsets))[counts > 0]
    tangled, owners = np.zeros(len(counts), bool), np.flatnonzero(counts)
    return Survey(
        raw.ids,
        counts,
        tangled,
        owners,
        edges,
        clock,
        raw.channels or (),
        [checksum(raw)],
        categories,
    )


def join_surveys(surveys: list[Survey]) -> Survey:
    """Return the survey of several partitions together, in the finest of their clocks."""
    parts = [part for part in surveys if len(part.ids)] or surveys[:1]
    every = parts[0].ids.append([part.ids for part in parts[1:]])
    ids = every.unique()
    codes = ids.get_indexer(every)
    counts = np.bincount(codes, np.concatenate([part.n_readings for part in parts]), len(ids))
    tangled = np.bincount(codes, np.concatenate([part.tangled for part in parts]), len(ids)) > 0
    whole = parts[0]._replace(
        ids=ids,
        n_readings=counts,
        tangled=tangled,
        channels=tuple(dict.fromkeys(name for part in surveys for name in part.channels)),
        checksums=[number for part in surveys for number in part.checksums],
        categories=list(map(_united, zip(*(part.categories for part in surveys), strict=True))),
    )
    places = np.split(codes, np.cumsum([len(part.ids) for part in parts[:-1]], dtype=np.int64))
    timed = [(part, part.clock, own) for part, own in zip(parts, places, strict=True) if part.clock]
    if not timed:
        return whole
    clock = common_clock([own_clock for _, own_clock, _ in timed], "The partitions")
    owners = np.concatenate([own[part.owners] for part, _, own in timed])
    edges = np.concatenate([convert_ticks(part.edges, own, clock) for part, own, _ in timed])
    order = np.lexsort((edges[:, 1], edges[:, 0], owners))
    owners, edges = owners[order], edges[order]
    tangled[owners[1:][(owners[1:] == owners[:-1]) & (edges[1:, 0] < edges[:-1, 1])]] = True
    kept = ~tangled[owners]
    return whole._replace(owners=owners[kept], edges=edges[kept], clock=clock)


def as_in_memory(labels: pd.Index, names: list[Any], categories: list[pd.Index | None]) -> pd.Index:
    """Sort and check labels as `from_long` would, if it found them all in the columns `names`."""
    levels = [labels.get_level_values(i) for i in range(labels.nlevels)]
    columns = [
        level if own is None else pd.Categorical.from_codes(own.get_indexer(level), own)
        for level, own in zip(levels, categories, strict=True)
    ]
    frame = pd.DataFrame(dict(enumerate(columns))).set_axis(
        pd.Index(names, tupleize_cols=False), axis=1
    )
    return read_keys(Table(frame), names, "id").labels


def channel_places(transformer: Any, names: tuple[Any, ...], from_rows: bool) -> dict[Any, int]:
    """Return where a transformer has each channel, with the errors and warnings of `transform`."""
    if not names:
        return {}
    numbers = np.arange(len(names) + 1, dtype=np.int64)
    probe = Readings(
        numbers[:-1] * 1.0, None, numbers, len(names), channels=names, channels_from_rows=from_rows
    )
    who, hint = type(transformer).__name__, "and the same columns"
    try:
        found = match_channels(probe, transformer.channels_, transformer.n_channels_, who, hint)
    except ValueError as error:
        raise ValueError(f"{error} On Dask, fit on a sample that has every channel.") from None
    places = np.flatnonzero(np.diff(found.offsets))
    return {names[int(k)]: int(place) for k, place in zip(found.values, places, strict=True)}


def make_plan(whole: Survey, ids: pd.Index, channels: dict[Any, int]) -> Plan:
    """Share out the sorted `ids` so that the parts get about equally many readings."""
    order = whole.ids.get_indexer(ids)
    sizes = whole.n_readings[order] + 1
    parts = ((sizes.cumsum() - sizes) / (sizes.sum() + 1) * len(whole.checksums)).astype(np.int32)
    clock, in_turns = whole.clock or NUMBERS, ~whole.tangled[order]
    return Plan(ids, parts, in_turns, clock, whole.edges.dtype, channels, whole.checksums)
