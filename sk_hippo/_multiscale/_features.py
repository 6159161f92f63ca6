"""Run a bank of sliding memories over a collection, in short chunks."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sk_hippo._multiscale._bank import (
    MAX_POINTS,
    ORDER,
    STATISTICS,
    STRIDE,
    VIEWS,
    Bank,
    Grid,
)
from sk_hippo._ragged import Readings, Tracks, offsets_of
from sk_hippo._runtime import load_kernel, run_chunks, split_by_cost

# Costs are in responses of one term to one window, of which a core does several per nanosecond.
_CHUNK_COST = 15_000_000
_PIECE_COST = 500_000_000  # A series that costs more is done in pieces, by pattern.
_READING_COST = 40
_PATTERN_COST = 20
_WINDOW_COST = 100


class Projected(NamedTuple):
    """Tracks on the grid, as the kernel takes them."""

    points: np.ndarray
    offsets: np.ndarray
    means: np.ndarray


def series_spans(readings: Readings) -> np.ndarray:
    """Return the time from each series' first reading to its last."""
    with np.errstate(over="ignore"):
        spans = readings.durations()
    if not np.isfinite(spans).all():
        raise ValueError(
            f"{readings.name(int(np.isinf(spans).argmax()))} spans more time than a float can "
            "hold. Give the times in a larger unit."
        )
    return spans


def count_points(grid: Grid, readings: Readings) -> np.ndarray:
    """Return the number of grid points of each series; refuse what is past the limit."""
    spans = series_spans(readings)
    if grid.step is None:
        return np.full(readings.n_series, grid.n_points)
    if grid.dated != (readings.clock.kind != "number") and spans.any():
        raise ValueError(
            f"The series' times are {readings.clock.describe()}, but with relative=False the "
            f"widths were fixed in {'seconds' if grid.dated else 'plain numbers'} at fit. Give "
            "times of the same kind as then."
        )
    with np.errstate(over="ignore"):
        counts = np.maximum(np.ceil(spans / grid.step - 1e-3), 1) + 1
    limit = MAX_POINTS // len(grid.centres)
    if counts.max() > limit:
        longest = int(counts.argmax())
        raise ValueError(
            f"{readings.name(longest)} spans {spans[longest]:.6g}, which is more than the "
            f"{limit:,} steps of {grid.step:.6g} that relative=False allows. Check the unit of its "
            "times, split it, or use relative=True."
        )
    return counts.astype(np.int64)


def project(grid: Grid, readings: Readings, first: int, counts: np.ndarray) -> Projected:
    """Put the series from `first` on onto grids of `counts` points."""
    tracks = readings.tracks(first, first + len(counts))
    counts = counts.repeat(len(grid.centres))
    spans = tracks.stops - tracks.starts if grid.step is None else grid.step * (counts - 1)
    return _project(grid, tracks, spans, counts)


def on_grid(grid: Grid, readings: Readings, duration: float | None = None) -> np.ndarray:
    """Return standardised curves as (series, channel, point); zeros for an empty channel.

    They cover each series' span, or else the `duration` up to its end.
    """
    series_spans(readings)
    tracks = readings.tracks()
    spans = tracks.stops - tracks.starts
    if duration is not None:
        times = readings.ticks().astype(float) if tracks.times is None else tracks.times
        spans = np.full(len(spans), duration)
        tracks = tracks._replace(times=times, starts=tracks.stops - duration)
    points, _, means = _project(grid, tracks, spans, np.full(len(spans), grid.n_points))
    curves = points.reshape(len(means), -1) + np.where(means == means, means, 0)[:, None]
    return curves.reshape(readings.n_series, -1, grid.n_points)


def _project(grid: Grid, tracks: Tracks, spans: np.ndarray, counts: np.ndarray) -> Projected:
    offsets = offsets_of(counts)
    points, means = np.empty(offsets[-1], np.float32), np.empty(len(counts), np.float32)
    load_kernel("multiscale_grid").project(
        np.empty(0) if tracks.times is None else tracks.times,
        tracks.values,
        tracks.offsets,
        tracks.starts,
        np.where(spans > 0, spans, 1.0),
        grid.centres,
        grid.scales,
        offsets,
        points,
        means,
    )
    return Projected(points, offsets, means)


def _plan(bank: Bank, readings: Readings, counts: np.ndarray) -> list[tuple[int, ...]]:
    """Return chunks as ranges of series and of patterns."""
    n_patterns, n_channels = len(bank.tilts), len(bank.grid.centres)
    n_terms = np.diff(bank.terms[bank.groups[::2]])
    per_point = ((n_terms + _WINDOW_COST * np.minimum(n_terms, n_channels)) / bank.hops).sum()
    per_point += _READING_COST * n_channels
    windows = per_point * np.maximum(counts, bank.grid.n_points)
    lengths = np.diff(readings.offsets[::n_channels])
    costs = windows + _PATTERN_COST * len(bank.sources) + _READING_COST * lengths
    lanes = load_kernel("multiscale").lanes()
    team = lanes if lanes * costs.max() <= _PIECE_COST else 1  # The kernel likes its lanes full.
    costs = np.add.reduceat(costs, np.arange(0, len(costs), team)).astype(np.int64)
    chunks: list[tuple[int, ...]] = []
    for begin, end in split_by_cost(offsets_of(costs), _CHUNK_COST):
        first, last, cuts = team * begin, min(team * end, len(counts)), [0, n_patterns]
        if windows[first] > _PIECE_COST:
            work = np.cumsum(np.diff(bank.terms) / bank.hops[bank.levels])
            marks = np.arange(0, 1, _PIECE_COST / windows[first]) * work[-1]
            cuts = np.union1d(work.searchsorted(marks), cuts).tolist()
        chunks += [(first, last, *patterns) for patterns in pairwise(cuts)]
    return chunks


def _scratch(n_rows: int) -> np.ndarray:
    """Return rows of zeros that start on a cache line, so that no vector straddles two."""
    spare = np.zeros(n_rows * STRIDE + 16, np.float32)
    return spare[-spare.ctypes.data % 64 // spare.itemsize :]


def _pool(bank: Bank, projected: Projected, low: int, high: int, out: np.ndarray) -> None:
    """Write the columns of `out` that belong to the patterns from `low` up to `high`."""
    n_channels = len(bank.grid.centres)
    terms = bank.terms[low : high + 1]
    channels = bank.sources[terms[0] : terms[-1]] // len(VIEWS)
    used = np.zeros(len(bank.widths) * n_channels, bool)
    used[bank.levels[low:high].repeat(np.diff(terms)) * n_channels + channels] = True
    load_kernel("multiscale").pool(
        *projected,
        bank.widths,
        bank.hops,
        *bank.taps,
        bank.gains.ravel(),
        used,
        bank.groups.clip(low, high),
        bank.terms,
        bank.sources,
        bank.weights.ravel(),
        bank.tilts,
        bank.thresholds.ravel(),
        _scratch(n_channels * len(VIEWS) * ORDER),
        _scratch(2),
        out.ravel(),
    )
    unobserved = np.isnan(projected.means).reshape(len(out), n_channels)
    columns = out[:, len(STATISTICS) * low : len(STATISTICS) * high]
    for series in np.flatnonzero(unobserved.any(axis=1)):
        spoilt = np.logical_or.reduceat(unobserved[series, channels], terms[:-1] - terms[0])
        columns[series, spoilt.repeat(len(STATISTICS))[: columns.shape[1]]] = np.nan


def multiscale_features(
    bank: Bank, readings: Readings, n_jobs: int | None, verbose: bool
) -> np.ndarray:
    """Return the features, as (n_series, n_features) in the type of the collection's values."""
    counts = count_points(bank.grid, readings)
    features = np.empty((readings.n_series, bank.n_features), readings.values.dtype)

    def work(chunk: tuple[int, ...]) -> None:
        first, last, low, high = chunk
        projected = project(bank.grid, readings, first, counts[first:last])
        _pool(bank, projected, low, high, features[first:last])

    run_chunks(work, _plan(bank, readings, counts), n_jobs, verbose)
    return features
