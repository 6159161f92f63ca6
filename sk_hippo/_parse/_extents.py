"""Which ids the partitions of a long table hold, and whether they take turns in time."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sk_hippo._parse._frames import Table
from sk_hippo._parse._labels import read_labels
from sk_hippo._parse._times import read_times
from sk_hippo._ragged import Clock, common_clock, convert_ticks


class Extents(NamedTuple):
    """The stretches of time that some partitions hold of each id."""

    ids: pd.Index  # Sorted. The next two follow it.
    n_rows: np.ndarray
    tangled: np.ndarray  # Two partitions' stretches of this id overlap.
    owners: np.ndarray  # The id of each stretch, by position; those of tangled ids are left out.
    edges: np.ndarray  # Its first and last tick.
    clock: Clock | None  # None if no row has a time.


def extents_of(frame: Any, id: Any, time: Any) -> Extents:
    """Return the extents of one partition."""
    table = Table(frame)
    codes, ids = read_labels(table.column(table.locate(id, "id")), f"Column {id!r}")
    ticks, clock, missing = read_times(table.column(table.locate(time, "time")), f"Column {time!r}")
    kept = (codes >= 0) if missing is None else (codes >= 0) & ~missing
    if not kept.all():
        codes, ticks = codes[kept], ticks[kept]
    edges = pd.Series(ticks, copy=False).groupby(codes).agg(["min", "max"])
    n_rows, tangled = np.bincount(codes, minlength=len(ids)), np.zeros(len(ids), dtype=bool)
    return Extents(
        ids,
        n_rows,
        tangled,
        edges.index.to_numpy(),
        edges.to_numpy(),
        clock if len(ticks) else None,
    )


def join_extents(parts: list[Extents]) -> Extents:
    """Return the extents of several partitions together, in the finest of their clocks."""
    parts = [part for part in parts if len(part.ids)] or parts[:1]
    codes, ids = read_labels(pd.Series(parts[0].ids.append([p.ids for p in parts[1:]])), "The id")
    n_rows = np.bincount(codes, np.concatenate([part.n_rows for part in parts]), len(ids))
    tangled = np.bincount(codes, np.concatenate([part.tangled for part in parts]), len(ids)) > 0
    places = np.split(codes, np.cumsum([len(part.ids) for part in parts[:-1]], dtype=np.int64))
    timed = [(part, part.clock, own) for part, own in zip(parts, places, strict=True) if part.clock]
    if not timed:
        return Extents(ids, n_rows, tangled, *parts[0][3:])
    clock = common_clock([own_clock for _, own_clock, _ in timed], "The partitions")
    owners = np.concatenate([own[part.owners] for part, _, own in timed])
    edges = np.concatenate([convert_ticks(part.edges, own, clock) for part, own, _ in timed])
    order = np.lexsort((edges[:, 1], edges[:, 0], owners))
    owners, edges = owners[order], edges[order]
    tangled[owners[1:][(owners[1:] == owners[:-1]) & (edges[1:, 0] < edges[:-1, 1])]] = True
    kept = ~tangled[owners]
    return Extents(ids, n_rows, tangled, owners[kept], edges[kept], clock)
