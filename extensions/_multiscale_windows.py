"""Sliding Legendre memories: three views of each window of tracks that are on an even grid.

A track is the piecewise linear function through its points, so the six Legendre coefficients of
a window are fixed weighted sums of them (the taps). The views have six numbers each: those
coefficients, those of the derivative, and the coefficients with their amplitude divided out.

LANES stretches of tracks are worked on side by side: a row has window t of lane k at LANES · t + k.
"""

import numpy as np
from _vectors import LANES

ORDER = 6
N_ROWS = 18  # Per channel: ORDER rows for each of the views value, slope and shape.
TILE = 512 // LANES  # Windows of a lane that are matched at once.
STRIDE = 528  # A row: more than LANES · TILE, so that rows fall into different sets of the cache.
SOFTENING = 0.09  # Added to a window's power, so that the shape view leaves flat windows flat.


def stretch_size(width: int, hop: int) -> int:
    """Return the room for the points under a row's windows."""
    return LANES * hop * (TILE + 1 + width // hop)


def lay_spots(spots: np.ndarray, width: int, hop: int) -> None:
    """Write where each point of a stretch is kept: those that are a hop apart are neighbours."""
    for j in range(hop):
        spots[j] = LANES * j * (TILE + 1 + width // hop)
    for j in range(TILE * hop + width + 1 - hop):
        spots[j + hop] = spots[j] + LANES


def copy_stretch(
    grid: np.ndarray,
    at: int,
    n_points: int,
    start: int,
    length: int,
    spots: np.ndarray,
    lane: int,
    stretch: np.ndarray,
) -> None:
    """Copy `length` points of a track from `start` on; beyond its ends it keeps its value."""
    before = max(min(-start, length), 0)
    inside = max(min(n_points - start, length), 0)
    source = max(at + start + before, 0)
    first_value, last_value = grid[at], grid[at + n_points - 1]
    for j in range(before):
        stretch[spots[j] + lane] = first_value
    for j in range(inside - before):
        stretch[spots[before + j] + lane] = grid[source + j]
    for j in range(length - inside):
        stretch[spots[inside + j] + lane] = last_value


def slide(
    stretch: np.ndarray,
    spots: np.ndarray,
    width: int,
    n: int,
    taps: np.ndarray,
    tap_at: int,
    rows: np.ndarray,
    at: int,
) -> None:
    """Write the coefficients to six rows, and the windows' first and last values to the next two.

    Taps are even or odd about the middle, so a point shares them with its mirror image.
    """
    at = max(at, 0)
    for k in range(ORDER):
        for i in range(n):
            rows[at + k * STRIDE + i] = 0
    for step in range(width // 4 + 1):
        near = max(spots[2 * step], 0)
        near_mirror = max(spots[width - 2 * step], 0)
        far = max(spots[2 * step + 1], 0)
        far_mirror = max(spots[width - 2 * step - 1], 0)
        tap = max(tap_at + 2 * ORDER * step, 0)
        a0, a1, a2, b0, b1, b2 = (
            taps[tap], taps[tap + 1], taps[tap + 2], taps[tap + 6], taps[tap + 7], taps[tap + 8]
        )  # fmt: skip
        a3, a4, a5, b3, b4, b5 = (
            taps[tap + 3], taps[tap + 4], taps[tap + 5],
            taps[tap + 9], taps[tap + 10], taps[tap + 11],
        )  # fmt: skip
        for i in range(n):
            near_even = stretch[near + i] + stretch[near_mirror + i]
            near_odd = stretch[near + i] - stretch[near_mirror + i]
            far_even = stretch[far + i] + stretch[far_mirror + i]
            far_odd = stretch[far + i] - stretch[far_mirror + i]
            rows[at + i] += a0 * near_even + b0 * far_even
            rows[at + i + STRIDE] += a1 * near_odd + b1 * far_odd
            rows[at + i + 2 * STRIDE] += a2 * near_even + b2 * far_even
            rows[at + i + 3 * STRIDE] += a3 * near_odd + b3 * far_odd
            rows[at + i + 4 * STRIDE] += a4 * near_even + b4 * far_even
            rows[at + i + 5 * STRIDE] += a5 * near_odd + b5 * far_odd
    end = max(spots[width], 0)
    for i in range(n):
        rows[at + i + 6 * STRIDE] = stretch[i]
        rows[at + i + 7 * STRIDE] = stretch[end + i]


def add_slopes(rows: np.ndarray, at: int, n: int) -> None:
    """Replace the end values by the derivative's coefficients, each over √(2n+1).

    By parts, they are f(1) − (−1)ⁿ f(0) − 2 Σ √(2k+1) c[k], over k = n − 1, n − 3, …
    """
    at = max(at, 0)
    for i in range(n):
        first, last = rows[at + i + 6 * STRIDE], rows[at + i + 7 * STRIDE]
        d0 = last - first
        d1 = last + first - np.float32(2.0) * rows[at + i]
        d2 = d0 - np.float32(2.0 * 3.0**0.5) * rows[at + i + STRIDE]
        d3 = d1 - np.float32(2.0 * 5.0**0.5) * rows[at + i + 2 * STRIDE]
        d4 = d2 - np.float32(2.0 * 7.0**0.5) * rows[at + i + 3 * STRIDE]
        d5 = d3 - np.float32(6.0) * rows[at + i + 4 * STRIDE]
        rows[at + i + 6 * STRIDE] = d0
        rows[at + i + 7 * STRIDE] = d1
        rows[at + i + 8 * STRIDE] = d2
        rows[at + i + 9 * STRIDE] = d3
        rows[at + i + 10 * STRIDE] = d4
        rows[at + i + 11 * STRIDE] = d5


def add_shapes(rows: np.ndarray, at: int, n: int, gains: np.ndarray, gain_at: int) -> None:
    """Add the shape view: the amplitude first, then the five ratios."""
    at = max(at, 0)
    g1 = gains[gain_at + 1]
    g2 = gains[gain_at + 2]
    g3 = gains[gain_at + 3]
    g4 = gains[gain_at + 4]
    g5 = gains[gain_at + 5]
    for i in range(n):
        c1 = g1 * rows[at + i + STRIDE]
        c2 = g2 * rows[at + i + 2 * STRIDE]
        c3 = g3 * rows[at + i + 3 * STRIDE]
        c4 = g4 * rows[at + i + 4 * STRIDE]
        c5 = g5 * rows[at + i + 5 * STRIDE]
        power = np.float32(0.2) * (c1 * c1 + c2 * c2 + c3 * c3 + c4 * c4 + c5 * c5)
        amplitude = np.sqrt(power + np.float32(SOFTENING))
        inverse = np.float32(np.float32(1) / amplitude)
        rows[at + i + 12 * STRIDE] = amplitude
        rows[at + i + 13 * STRIDE] = c1 * inverse
        rows[at + i + 14 * STRIDE] = c2 * inverse
        rows[at + i + 15 * STRIDE] = c3 * inverse
        rows[at + i + 16 * STRIDE] = c4 * inverse
        rows[at + i + 17 * STRIDE] = c5 * inverse


def add_means(
    rows: np.ndarray,
    at: int,
    count: int,
    spare: np.ndarray,
    means: np.ndarray,
    tracks: np.ndarray,
    channel: int,
) -> None:
    """Give the first row back the tracks' means, which the grid lacks."""
    at = max(at, 0)
    for lane in range(len(tracks)):
        spare[lane] = means[tracks[lane] + channel]
    for t in range(count):
        for lane in range(LANES):
            rows[at + LANES * t + lane] += spare[lane]


def hold_windows(
    projected: tuple,
    tracks: np.ndarray,
    starts: np.ndarray,
    channel: int,
    width: int,
    hop: int,
    count: int,
    taps: np.ndarray,
    tap_at: int,
    gains: np.ndarray,
    gain_at: int,
    spots: np.ndarray,
    stretch: np.ndarray,
    rows: np.ndarray,
    row_at: int,
) -> None:
    """Fill one channel's rows with the three views of `count` windows in each lane.

    `tracks` has each lane's track of channel 0, and `starts` the first point of its first window.
    """
    grid, offsets, means = projected
    length = (count - 1) * hop + width + 1
    for lane in range(len(tracks)):
        at = offsets[tracks[lane] + channel]
        n_points = offsets[tracks[lane] + channel + 1] - at
        copy_stretch(grid, at, n_points, starts[lane], length, spots, lane, stretch)
    n = max(count, 0) * LANES
    slide(stretch, spots, width, n, taps, tap_at, rows, row_at)
    add_slopes(rows, row_at, n)
    add_shapes(rows, row_at, n, gains, gain_at)
    add_means(rows, row_at, count, stretch, means, tracks, channel)
