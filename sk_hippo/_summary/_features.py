"""The summary features of a whole collection: their layout, and the work in chunks."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sk_hippo._ragged import Readings, Span, Tracks, positions
from sk_hippo._runtime import run_chunks, split_by_cost
from sk_hippo._summary.families import FAMILIES, Column, Sizes

# A chunk takes some milliseconds, and its tables a megabyte or two.
_NUMBERS_PER_CHUNK = 2**17


class Block(NamedTuple):
    """A family's columns, within those of one channel or, for a joint family, of all."""

    family: str
    columns: tuple[Column, ...]
    place: slice


class Layout(NamedTuple):
    """The output's columns: channel after channel, and then the joint families."""

    sizes: Sizes
    own: list[Block]
    joint: list[Block]
    per_channel: int
    width: int

    def columns(self) -> Iterator[tuple[tuple[int, ...], str, Column]]:
        """Yield the channels, the family and the rest of each column."""
        for channel in range(self.sizes.n_channels):
            for block in self.own:
                yield from (((channel,), block.family, column) for column in block.columns)
        for block in self.joint:
            yield from ((column.channels, block.family, column) for column in block.columns)


@lru_cache(maxsize=32)
def layout_of(families: tuple[str, ...], sizes: Sizes) -> Layout:
    """Return where the features of these families go."""

    def blocks(joint: bool, end: int) -> tuple[list[Block], int]:
        found = []
        for name in families:
            if (FAMILIES[name].channel_range is not None) == joint:
                columns = FAMILIES[name].columns(sizes)
                found.append(Block(name, columns, slice(end, end := end + len(columns))))
        return found, end

    own, per_channel = blocks(False, 0)
    joint, width = blocks(True, per_channel * sizes.n_channels)
    return Layout(sizes, own, joint, per_channel, width)


def summary_features(
    readings: Readings, layout: Layout, span: Span | None, n_jobs: int | None, verbose: bool
) -> np.ndarray:
    """Return one row per series; NaN for what is undefined or beyond the range of its type."""
    n_series, n_channels = readings.n_series, readings.n_channels
    features = np.empty((n_series, layout.width), readings.values.dtype)

    def work(chunk: tuple[int, int]) -> Iterator[None]:
        rows = features[chunk[0] : chunk[1]]
        so_far, inside = _within_spans(readings.tracks(*chunk, span))
        by_channel = rows[:, : n_channels * layout.per_channel].reshape(len(rows), n_channels, -1)
        for blocks, target in (layout.own, by_channel), (layout.joint, rows[:, None]):
            for name, columns, place in blocks:
                family = FAMILIES[name]
                table = np.full((len(rows) * target.shape[1], len(columns)), np.nan)
                family.fill(so_far if family.reads_earlier else inside, layout.sizes, table)
                target[:, :, place] = table.reshape(len(rows), -1, len(columns))
                yield
        if (infinite := np.isinf(rows)).any():
            rows[infinite] = np.nan

    costs = readings.offsets[::n_channels] + layout.width * np.arange(n_series + 1)
    with np.errstate(all="ignore"):
        run_chunks(work, split_by_cost(costs, _NUMBERS_PER_CHUNK), n_jobs, verbose)
    return features


def _within_spans(tracks: Tracks) -> tuple[Tracks, Tracks]:
    """Return the tracks as families take them: up to their stops, and also from their starts."""
    times = positions(tracks.offsets).astype(np.float64) if tracks.times is None else tracks.times
    tracks = Tracks(times, tracks.values.astype(np.float64, copy=False), *tracks[2:])
    if not len(times):
        return tracks, tracks
    begins, ends = tracks.offsets[:-1], tracks.offsets[1:]
    early = times.take(begins, mode="clip") < tracks.starts
    late = times.take(ends - 1, mode="clip") > tracks.stops
    if not ((early | late) & (begins < ends)).any():
        return tracks, tracks
    known = times <= tracks.stops.repeat(ends - begins)
    inside = known & (times >= tracks.starts.repeat(ends - begins))

    def only(kept: np.ndarray) -> Tracks:
        picks = np.flatnonzero(kept)
        offsets = picks.searchsorted(tracks.offsets).astype(np.int64, copy=False)
        return Tracks(times[picks], tracks.values[picks], offsets, tracks.starts, tracks.stops)

    return only(known), only(inside)
