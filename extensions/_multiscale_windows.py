"""Sliding Legendre memories: three views of each window of a track that is on an even grid.

The track is the piecewise linear function through its points, so the six Legendre coefficients of
a window are fixed weighted sums of them (the taps). The views have six numbers each: those
coefficients, those of the derivative, and the coefficients with their amplitude divided out.
"""

import numpy as np

ORDER = 6
N_ROWS = 18  # Per channel: ORDER rows for each of the views value, slope and shape.
LANES = 8  # Loops run over whole multiples of this, so that they have no scalar remainder.
SPARE = 16  # Points after the last window that those loops may read.
TILE = 256  # Windows held at once.
STRIDE = 264  # A row: a tile and spare lanes.
SOFTENING = 0.09  # Added to a window's power, so that the shape view leaves flat windows flat.


def whole_lanes(count: int) -> int:
    """Round up to a multiple of LANES."""
    return ((count + LANES - 1) >> 3) << 3


def copy_stretch(
    grid: np.ndarray, at: int, n_points: int, start: int, length: int, stretch: np.ndarray
) -> None:
    """Copy `length` points of a track from `start` on; beyond its ends it keeps its value."""
    before = min(max(-start, 0), length)
    inside = max(min(n_points - start, length), 0)
    source = max(at + start + before, 0)
    before = max(before, 0)
    first_value, last_value = grid[at], grid[at + n_points - 1]
    for j in range(before):
        stretch[j] = first_value
    for j in range(inside - before):
        stretch[before + j] = grid[source + j]
    for j in range(length - inside):
        stretch[inside + j] = last_value


def slide(
    stretch: np.ndarray,
    width: int,
    hop: int,
    count: int,
    taps: np.ndarray,
    tap_at: int,
    rows: np.ndarray,
    at: int,
) -> None:
    """Write the coefficients of `count` windows to six rows."""
    n_taps = max(whole_lanes(width + 1), 0)
    tap_at = max(tap_at, 0)
    at = max(at, 0)
    for t in range(count):
        start = max(t * hop, 0)
        c0 = c1 = c2 = c3 = c4 = c5 = np.float32(0)
        for j in range(n_taps):
            x = stretch[start + j]
            c0 += x * taps[tap_at + j]
            c1 += x * taps[tap_at + n_taps + j]
            c2 += x * taps[tap_at + 2 * n_taps + j]
            c3 += x * taps[tap_at + 3 * n_taps + j]
            c4 += x * taps[tap_at + 4 * n_taps + j]
            c5 += x * taps[tap_at + 5 * n_taps + j]
        rows[at + t] = c0
        rows[at + t + STRIDE] = c1
        rows[at + t + 2 * STRIDE] = c2
        rows[at + t + 3 * STRIDE] = c3
        rows[at + t + 4 * STRIDE] = c4
        rows[at + t + 5 * STRIDE] = c5


def slide_narrow(
    stretch: np.ndarray,
    width: int,
    count: int,
    taps: np.ndarray,
    tap_at: int,
    rows: np.ndarray,
    at: int,
) -> None:
    """Like `slide` for a hop of one, in vectors of windows: quicker where taps are few."""
    n = whole_lanes(count)
    for k in range(ORDER):
        out = max(at + k * STRIDE, 0)
        for t in range(n):
            rows[out + t] = 0
        for pair in range(width // 2 + 1):
            j = max(2 * pair, 0)
            even = taps[tap_at + k * whole_lanes(width + 1) + j]
            odd = taps[tap_at + k * whole_lanes(width + 1) + j + 1]
            for t in range(n):
                rows[out + t] += even * stretch[j + t] + odd * stretch[j + t + 1]


def add_slopes(rows: np.ndarray, at: int, count: int) -> None:
    """Replace the end values by the derivative's coefficients, each over √(2n+1).

    By parts, they are f(1) − (−1)ⁿ f(0) − 2 Σ √(2k+1) c[k], over k = n − 1, n − 3, …
    """
    at = max(at, 0)
    for t in range(count):
        first, last = rows[at + t + 6 * STRIDE], rows[at + t + 7 * STRIDE]
        d0 = last - first
        d1 = last + first - np.float32(2.0) * rows[at + t]
        d2 = d0 - np.float32(2.0 * 3.0**0.5) * rows[at + t + STRIDE]
        d3 = d1 - np.float32(2.0 * 5.0**0.5) * rows[at + t + 2 * STRIDE]
        d4 = d2 - np.float32(2.0 * 7.0**0.5) * rows[at + t + 3 * STRIDE]
        d5 = d3 - np.float32(6.0) * rows[at + t + 4 * STRIDE]
        rows[at + t + 6 * STRIDE] = d0
        rows[at + t + 7 * STRIDE] = d1
        rows[at + t + 8 * STRIDE] = d2
        rows[at + t + 9 * STRIDE] = d3
        rows[at + t + 10 * STRIDE] = d4
        rows[at + t + 11 * STRIDE] = d5


def add_shapes(
    rows: np.ndarray, at: int, count: int, mean: np.float32, gains: np.ndarray, gain_at: int
) -> None:
    """Restore the track's mean, and add the shape view: amplitude first, then the five ratios."""
    at = max(at, 0)
    g1 = gains[gain_at + 1]
    g2 = gains[gain_at + 2]
    g3 = gains[gain_at + 3]
    g4 = gains[gain_at + 4]
    g5 = gains[gain_at + 5]
    for t in range(count):
        rows[at + t] += mean
        c1 = g1 * rows[at + t + STRIDE]
        c2 = g2 * rows[at + t + 2 * STRIDE]
        c3 = g3 * rows[at + t + 3 * STRIDE]
        c4 = g4 * rows[at + t + 4 * STRIDE]
        c5 = g5 * rows[at + t + 5 * STRIDE]
        power = np.float32(0.2) * (c1 * c1 + c2 * c2 + c3 * c3 + c4 * c4 + c5 * c5)
        amplitude = np.sqrt(power + np.float32(SOFTENING))
        inverse = np.float32(np.float32(1) / amplitude)
        rows[at + t + 12 * STRIDE] = amplitude
        rows[at + t + 13 * STRIDE] = c1 * inverse
        rows[at + t + 14 * STRIDE] = c2 * inverse
        rows[at + t + 15 * STRIDE] = c3 * inverse
        rows[at + t + 16 * STRIDE] = c4 * inverse
        rows[at + t + 17 * STRIDE] = c5 * inverse


def hold_windows(
    grid: np.ndarray,
    at: int,
    n_points: int,
    mean: np.float32,
    start: int,
    width: int,
    hop: int,
    count: int,
    taps: np.ndarray,
    tap_at: int,
    gains: np.ndarray,
    gain_at: int,
    stretch: np.ndarray,
    rows: np.ndarray,
    row_at: int,
) -> None:
    """Fill one channel's rows with the three views of `count` windows from `start` on."""
    copy_stretch(grid, at, n_points, start, (count - 1) * hop + width + SPARE, stretch)
    if hop == 1 and width < 3 * LANES:
        slide_narrow(stretch, width, count, taps, tap_at, rows, row_at)
    else:
        slide(stretch, width, hop, count, taps, tap_at, rows, row_at)
    for t in range(count):
        rows[row_at + t + 6 * STRIDE] = stretch[t * hop]
        rows[row_at + t + 7 * STRIDE] = stretch[t * hop + width]
    add_slopes(rows, row_at, count)
    add_shapes(rows, row_at, count, mean, gains, gain_at)
