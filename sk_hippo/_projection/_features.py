"""The coefficients of a whole collection: pick the algorithm, and cut the work into tasks."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from sk_hippo._projection._grid import GridMap, apply_map, grid_map
from sk_hippo._projection._integrals import expansion, from_window, integrate, moments_of
from sk_hippo._projection._recurrences import recur
from sk_hippo._projection._setting import Setting, TrackError, refuse_overlong
from sk_hippo._ragged import Readings, Span
from sk_hippo._runtime import run_chunks, split_by_cost

Task = Callable[[], Iterator[None] | None]

# A task takes about a millisecond: long against Python's overhead, short against the whole.
_READINGS_PER_TASK = 2**18


class _Job:
    """One call of `coefficients`. Its tasks write to different parts of the result."""

    def __init__(
        self, readings: Readings, setting: Setting, span: Span | None, out: np.ndarray
    ) -> None:
        self.readings, self.setting, self.span, self.out = readings, setting, span, out
        self.pieces: dict[int, list[tuple[bool, np.ndarray]]] = {}  # By track.

    def plan(self) -> list[Task]:
        n_channels, n_series = self.readings.n_channels, len(self.out)
        grid = grid_map(self.readings, self.setting, self.span)
        # Whatever its length, a track costs a row of moments and a product with their matrix.
        n = self.setting.n_coefs
        per_series = n_channels * (n + n * n // 512)
        if grid is None and len(self.readings.values) + per_series * n_series <= _READINGS_PER_TASK:
            return [partial(self.run_series, 0, n_series)]
        costs = self.readings.offsets[::n_channels] + per_series * np.arange(n_series + 1)
        tasks: list[Task] = []
        for first, last in split_by_cost(costs, _READINGS_PER_TASK * (1 if grid is None else 4)):
            if grid is not None:
                tasks.append(partial(self.run_grid, first, last, grid))
            elif self.setting.is_integral and costs[last] - costs[first] > _READINGS_PER_TASK:
                tasks += self.plan_pieces(first)
            else:
                tasks.append(partial(self.run_series, first, last))
        return tasks

    def plan_pieces(self, series: int) -> Iterator[Task]:
        """Cut one long series into pieces that share their end readings. Their moments add up."""
        n_channels = self.readings.n_channels
        for track in range(series * n_channels, (series + 1) * n_channels):
            length = int(self.readings.offsets[track + 1] - self.readings.offsets[track])
            firsts = range(0, max(length - 1, 1), _READINGS_PER_TASK)
            self.pieces[track] = [(False, self.out)] * len(firsts)
            for piece, first in enumerate(firsts):
                last = min(first + _READINGS_PER_TASK + 1, length)
                yield partial(self.run_piece, track, piece, first, last)

    def run_piece(self, track: int, piece: int, first: int, last: int) -> None:
        tracks = self.readings.stretch(track, first, last, self.span)
        has_begun = piece == 0 or tracks.stops[0] >= (
            0 if tracks.times is None else tracks.times[0]
        )
        moments = moments_of(tracks, self.setting, expansion(self.setting))
        self.pieces[track][piece] = has_begun, moments[0]

    def join_pieces(self) -> None:
        for track, pieces in self.pieces.items():
            moments = np.sum([part for _, part in pieces], axis=0)
            moments[0] = [part[0] for has_begun, part in pieces if has_begun][-1]
            coefs = moments[None] @ expansion(self.setting).matrix
            series, channel = divmod(track, self.readings.n_channels)
            *_, starts, stops = self.readings.stretch(track, 0, 0, self.span)
            self.out[series, channel] = from_window(coefs, stops - starts, self.setting)[0]

    def run_grid(self, first: int, last: int, grid: GridMap) -> None:
        size = self.readings.n_channels * len(grid.matrix)
        self.store(first, last, apply_map(grid, self.readings.values[first * size : last * size]))

    def run_series(self, first: int, last: int) -> Iterator[None]:
        tracks = self.readings.tracks(first, last, self.span)
        if self.setting.is_integral:
            coefs = integrate(tracks, self.setting)
        else:
            coefs = np.empty((len(tracks.stops), self.setting.n_coefs))
            try:
                yield from recur(tracks, self.setting, coefs)
            except TrackError as error:
                track = first * self.readings.n_channels + error.track
                raise TrackError(track, error.cause) from None
        self.store(first, last, coefs)

    def store(self, first: int, last: int, coefs: np.ndarray) -> None:
        stored = self.out[first:last]
        stored[:] = coefs.reshape(stored.shape)
        self.refuse_overflow(first, last)

    def refuse_overflow(self, first: int, last: int) -> None:
        finite = np.isfinite(self.out[first:last])
        if finite.all():
            return
        n_channels = self.readings.n_channels
        lengths = np.diff(self.readings.offsets[first * n_channels : last * n_channels + 1])
        faulty = ~finite.all(axis=2).ravel() & (lengths > 0)
        if faulty.any():
            raise TrackError(
                first * n_channels + faulty.argmax(),
                f"its coefficients overflow {self.out.dtype}, as its values, times or timescale "
                "are near the limits of that type. Rescale them.",
            )


def coefficients(
    readings: Readings,
    setting: Setting,
    span: Span | None,
    out: np.ndarray,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> None:
    """Fill `out`, of shape (n_series, n_channels, n_coefs); NaN for a channel without readings."""
    job, n_channels = _Job(readings, setting, span, out), readings.n_channels
    try:
        with np.errstate(all="ignore"):
            if not setting.formulas.forgets:
                refuse_overlong(setting, readings.durations(span).repeat(n_channels))
            run_chunks(lambda task: task(), job.plan(), n_jobs, verbose)
            job.join_pieces()
            for series in {track // n_channels for track in job.pieces}:
                job.refuse_overflow(series, series + 1)
    except TrackError as error:
        raise ValueError(f"{readings.name_track(error.track)}: {error.cause}") from None
