"""The features of a table's rows: what each row knows, and the work cut into tasks."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sk_hippo._projection import Setting, TrackError, refuse_overlong
from sk_hippo._ragged import Readings, Tracks, compare_neighbours, elapsed, offsets_of, owners
from sk_hippo._rolling._windows import Queries, roll
from sk_hippo._runtime import load_kernel, run_chunks, split_by_cost

_COST_PER_TASK = 2**15  # Rows and readings of one channel.


class Rows(NamedTuple):
    """Rows of a table, by series and time."""

    places: np.ndarray  # In the table.
    ticks: np.ndarray  # Of the readings' type and clock.
    offsets: np.ndarray

    def where(self, kept: np.ndarray) -> "Rows":
        """Return the rows of a mask."""
        return Rows(self.places[kept], self.ticks[kept], offsets_of(kept)[self.offsets])

    def block(self, series: slice) -> "Rows":
        """Return the rows of consecutive series."""
        offsets = self.offsets[series.start : series.stop + 1]
        part = slice(offsets[0], offsets[-1])
        return Rows(self.places[part], self.ticks[part], offsets - offsets[0])


def _channel(readings: Readings, channel: int) -> Readings:
    return readings if readings.n_channels == 1 else readings.with_channels([channel], None)


def _afters(channel: Readings, rows: Rows, inclusive: bool) -> np.ndarray:
    """Return the first reading that each row does not know; ticks decide, which floats blur."""
    afters = np.empty(len(rows.ticks), np.int64)
    load_kernel("rolling").count_known(
        channel.ticks(), channel.offsets, rows.ticks, rows.offsets, inclusive, afters
    )
    return afters


def _at_latest_readings(readings: Readings, rows: Rows) -> Rows:
    """Move each row back to the latest reading of its series, if it knows one."""
    series, latest = owners(rows.offsets), rows.ticks.copy()
    moved = np.zeros(len(latest), dtype=bool)
    for index in range(readings.n_channels):
        channel = _channel(readings, index)
        afters = _afters(channel, rows, True)
        known = np.flatnonzero(afters > channel.offsets[series])
        ticks = channel.ticks()[afters[known] - 1]
        latest[known] = np.where(moved[known], np.maximum(latest[known], ticks), ticks)
        moved[known] = True
    return rows._replace(ticks=latest)


def fill(
    out: np.ndarray,
    readings: Readings,
    rows: Rows,
    settings: list[Setting],
    inclusive: bool,
    repeats: bool,
    n_jobs: int | None,
) -> None:
    """Write the rows' features to `out`, (row, channel, setting, coefficient), where they have any.

    `inclusive` lets a row know the readings at its own time, and with `repeats` its window ends at
    the latest reading that it knows.
    """
    if not len(readings.values):
        return
    rows = _at_latest_readings(readings, rows) if repeats else rows
    origins, n_channels = readings.bounds(readings.offsets)[0], readings.n_channels

    def work(task: tuple[slice, int]) -> Iterator[None]:
        series, index = task
        channel, target = _channel(readings.block(series), index), out[:, index]
        try:
            yield from _roll(
                channel, origins[series], rows.block(series), settings, inclusive, target
            )
        except TrackError as error:
            track = (series.start + error.track) * n_channels + index
            raise ValueError(f"{readings.name_track(track)}: {error.cause}") from None

    costs = (
        rows.offsets + readings.offsets[::n_channels] // n_channels + np.arange(len(rows.offsets))
    )
    parts = split_by_cost(costs, _COST_PER_TASK)
    tasks = [(slice(*part), index) for part in parts for index in range(n_channels)]
    with np.errstate(all="ignore"):
        run_chunks(work, tasks, n_jobs)


def _roll(
    channel: Readings,
    origins: np.ndarray,
    rows: Rows,
    settings: list[Setting],
    inclusive: bool,
    out: np.ndarray,
) -> Iterator[None]:
    """Fill one channel's part of the result for some series, which start at `origins`."""
    queries = Queries(rows.ticks, owners(rows.offsets), _afters(channel, rows, inclusive))
    known = queries.afters > channel.offsets[queries.tracks]
    distinct = known & ~compare_neighbours(np.equal, rows.ticks, rows.offsets)
    places, picks = rows.places, slice(None)
    if not distinct.all():  # Rows at one time share their work.
        places, picks = places[known], distinct.cumsum()[known] - 1
        queries = Queries(*(column[distinct] for column in queries))
    if not len(places):
        return
    times, starts = channel.ticks(), origins
    if times.dtype.kind == "i":
        scale, starts = channel.clock.ticks_per_unit, np.zeros(len(origins))
        times = elapsed(times, origins.repeat(np.diff(channel.offsets))) / scale
        queries = queries._replace(times=elapsed(queries.times, origins[queries.tracks]) / scale)
    tracks = Tracks(times, channel.values, channel.offsets, starts, starts)
    coefs = np.empty((len(queries.times), out.shape[2]), out.dtype)
    for index, setting in enumerate(settings):
        try:
            if not setting.formulas.forgets:
                refuse_overlong(setting, queries.times - starts[queries.tracks])
            yield from roll(tracks, queries, setting, coefs)
            if not np.isfinite(coefs).all():
                faulty = np.isfinite(coefs).all(axis=1).argmin()
                raise TrackError(faulty, "its coefficients overflow. Rescale its values or times.")
        except TrackError as error:
            raise TrackError(queries.tracks[error.track], error.cause) from None
        out[places, index] = coefs[picks]
