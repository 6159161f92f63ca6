"""Tracks on one grid: coefficients are a linear map of the values, so one matrix product.

The map acts on the differences and on one anchor, the last value within the span. So a large offset
costs no digits, and nor does a huge value outside the window. Row 0 is for the anchor, and row i is
the response to a unit rise from reading i − 1 to reading i that leaves the anchor at zero.
"""

from typing import NamedTuple

import numpy as np

from sk_hippo._projection._integrals import integrate
from sk_hippo._projection._recurrences import Steps, advance, can_blow_up, constant_of, make_steps
from sk_hippo._projection._setting import Setting
from sk_hippo._ragged import Readings, Span, Tracks
from sk_hippo._runtime import cached

_MIN_TRACKS = 32  # Building the map takes about as long as this many tracks.
_MAX_ENTRIES = 2**21
_BLOCK = 2**16  # Differences held at once, within the level-2 cache.


class GridMap(NamedTuple):
    """The linear map."""

    matrix: np.ndarray  # (length, n_coefs)
    anchor: int


def grid_map(readings: Readings, setting: Setting, span: Span | None) -> GridMap | None:
    """Return the map, if all tracks share a grid and it pays."""
    n_tracks, length = len(readings.offsets) - 1, int(readings.offsets[1])
    if n_tracks < _MIN_TRACKS or not 2 <= length <= _MAX_ENTRIES // setting.n_coefs:
        return None
    if setting.is_integral and length > 64 * max(setting.n_coefs, 16):
        return None  # Slabs are faster.
    spans = readings.spans
    if can_blow_up(setting) or not (setting.is_integral or (span is None and spans is None)):
        return None
    if spans is not None and (readings.track_spans is not None or (spans != spans[0]).any()):
        return None
    if len(readings.values) != n_tracks * length or (np.diff(readings.offsets) != length).any():
        return None
    if readings.times is not None:
        rows = readings.times.reshape(n_tracks, length)
        if (rows[1] != rows[0]).any() or (rows != rows[0]).any():
            return None
    times, _, _, starts, stops = readings.tracks(0, 1, span)
    grid = np.arange(float(length)) if times is None else times[:length]
    return _map(setting, grid.tobytes(), float(starts[0]), float(stops[0]))


@cached
def _map(setting: Setting, grid: bytes, start: float, stop: float) -> GridMap:
    times = np.frombuffer(grid).copy()
    matrix = np.zeros((len(times), setting.n_coefs))
    matrix[0] = constant_of(setting.formulas, setting.n_coefs)
    anchor = max(int(times.searchsorted(stop, "right")) - 1, 0)
    if setting.is_integral:
        n_rises = len(times) - 1
        rises = Tracks(
            np.column_stack([times[:-1], times[1:]]).ravel(),
            np.tile([0.0, 1.0], n_rises) - (np.arange(2 * n_rises) < 2 * anchor),
            np.arange(0, 2 * n_rises + 1, 2, dtype=np.int64),
            np.full(n_rises, start),
            np.full(n_rises, stop),
        )
        matrix[1:] = integrate(rises, setting)
        return GridMap(matrix, anchor)
    # The steps' matrices commute. So a state that decays through the steps in reverse order
    # passes through the responses to a rise at the last step, the one before it, and so on.
    offsets = np.array([0, len(times)], dtype=np.int64)
    steps = make_steps(Tracks(times, times, offsets, np.array([start]), np.array([stop])), setting)
    backwards = Steps(steps.rates[::-1].copy(), np.zeros(len(steps.rates)), *steps[2:])
    trace = np.empty((len(steps.rates), setting.n_coefs))
    advance(-matrix[:1], backwards, setting, np.zeros(1), trace)
    responses = trace[::-1][int(setting.hold) :]
    matrix[1:] = -matrix[0]  # A rise that no step has seen yet.
    matrix[1 : 1 + len(responses)] = responses
    return GridMap(matrix, anchor)


def apply_map(grid: GridMap, values: np.ndarray) -> np.ndarray:
    """Return the coefficients of the tracks that lie end to end in `values`."""
    matrix, length = grid.matrix, len(grid.matrix)
    n_tracks = len(values) // length
    coefs = np.empty((n_tracks, matrix.shape[1]))
    height = max(_BLOCK // length, 128)
    rises = np.empty(min(height, n_tracks) * length)
    for first in range(0, n_tracks, height):
        block = values[first * length : (first + height) * length]
        np.subtract(block[1:], block[:-1], out=rises[1 : len(block)], dtype=np.float64)
        rises[: len(block) : length] = block[grid.anchor :: length]
        np.matmul(rises[: len(block)].reshape(-1, length), matrix, coefs[first : first + height])
    return coefs
