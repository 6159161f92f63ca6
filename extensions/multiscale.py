"""Match patterns with the windows of a bank of sliding memories, and pool the responses over time.

A pattern is a weighted sum over one view of a window, in one or more channels.

Pythran omits its test for a negative index, and the compiler then vectorises, only where it can
see that the index is not negative. That is the reason for the `max(index, 0)` calls, and for
single assignments: it loses sight of what passes through a tuple.
"""

import numpy as np
from _multiscale_windows import LANES, N_ROWS, ORDER, SPARE, STRIDE, TILE, hold_windows, whole_lanes

N_FEATURES = 7  # Per pattern: shares above four thresholds, onsets, mean position and mean run.
BATCH = 12  # Patterns whose responses are held at once.


# pythran export view_windows(float32[], int64[], float32[], int64[], int64[], int, float32[],
#                             float32[], float32[])
def view_windows(
    grid: np.ndarray,
    grid_offsets: np.ndarray,
    means: np.ndarray,
    series: np.ndarray,
    starts: np.ndarray,
    width: int,
    taps: np.ndarray,
    gains: np.ndarray,
    views: np.ndarray,
) -> None:
    """Fill `views`, (channel, N_ROWS, window), for single windows of the given series."""
    n_channels = len(gains) // ORDER
    stretch = np.empty(width + SPARE, np.float32)
    rows = np.empty(N_ROWS * STRIDE, np.float32)
    for channel in range(n_channels):
        for i in range(len(series)):
            track = series[i] * n_channels + channel
            at = grid_offsets[track]
            n_points = grid_offsets[track + 1] - at
            hold_windows(
                grid, at, n_points, means[track], starts[i], width, 1, 1,
                taps, 0, gains, ORDER * channel, stretch, rows, 0,
            )  # fmt: skip
            for row in range(N_ROWS):
                views[(channel * N_ROWS + row) * len(series) + i] = rows[row * STRIDE]


def respond(
    rows: np.ndarray,
    skipped: int,
    count: int,
    places: np.ndarray,
    terms: np.ndarray,
    sources: np.ndarray,
    weights: np.ndarray,
    tilts: np.ndarray,
    first: int,
    last: int,
    responses: np.ndarray,
) -> None:
    """Write a row of responses, from LANES on, for each of the patterns from `first` to `last`."""
    n = whole_lanes(count)
    for p in range(max(first, 0), last):
        out = max((p - first) * STRIDE + LANES, 0)
        tilt = tilts[p]
        for term in range(max(terms[p], 0), terms[p + 1]):
            at = max(sources[term] * ORDER * STRIDE + skipped, 0)
            w0 = weights[ORDER * term]
            w1 = weights[ORDER * term + 1]
            w2 = weights[ORDER * term + 2]
            w3 = weights[ORDER * term + 3]
            w4 = weights[ORDER * term + 4]
            w5 = weights[ORDER * term + 5]
            if term == terms[p]:
                for t in range(n):
                    responses[out + t] = (
                        tilt * places[t]
                        + w0 * rows[at + t]
                        + w1 * rows[at + t + STRIDE]
                        + w2 * rows[at + t + 2 * STRIDE]
                        + w3 * rows[at + t + 3 * STRIDE]
                        + w4 * rows[at + t + 4 * STRIDE]
                        + w5 * rows[at + t + 5 * STRIDE]
                    )
            else:
                for t in range(n):
                    responses[out + t] += (
                        w0 * rows[at + t]
                        + w1 * rows[at + t + STRIDE]
                        + w2 * rows[at + t + 2 * STRIDE]
                        + w3 * rows[at + t + 3 * STRIDE]
                        + w4 * rows[at + t + 4 * STRIDE]
                        + w5 * rows[at + t + 5 * STRIDE]
                    )


def tally(
    responses: np.ndarray,
    count: int,
    middle: float,
    steps: np.ndarray,
    thresholds: np.ndarray,
    first: int,
    last: int,
    latest: np.ndarray,
    totals: np.ndarray,
    totals_at: int,
) -> None:
    """Add a tile to each pattern's totals; positions count from `middle`."""
    n = whole_lanes(count)
    for p in range(max(first, 0), last):
        at = max((p - first) * STRIDE + LANES - 1, 0)
        responses[at] = latest[p]
        latest[p] = responses[at + count]
    for p in range(max(first, 0), last):
        at = max((p - first) * STRIDE + LANES - 1, 0)
        threshold0 = thresholds[4 * p]
        threshold1 = thresholds[4 * p + 1]
        threshold2 = thresholds[4 * p + 2]
        threshold3 = thresholds[4 * p + 3]
        above0 = above1 = above2 = above3 = stays = np.int32(0)
        for t in range(n):
            now = responses[at + t + 1]
            above0 += np.int32(now > threshold0)
            above1 += np.int32(now > threshold1)
            above2 += np.int32(now > threshold2)
            stays += np.int32(now > threshold2) & np.int32(responses[at + t] > threshold2)
            above3 += steps[t] & -np.int32(now > threshold3)
        out = max(totals_at + N_FEATURES * p, 0)
        marked = np.float32(np.int32(above3 >> 16))
        totals[out] += np.float32(above0)
        totals[out + 1] += np.float32(above1)
        totals[out + 2] += np.float32(above2)
        totals[out + 3] += marked
        totals[out + 4] += np.float32(above2 - stays)
        totals[out + 5] += np.float32(np.int32(above3 & 0xFFFF)) - np.float32(middle) * marked


def finish(totals: np.ndarray, totals_at: int, first: int, last: int, count: int) -> None:
    """Turn totals over `count` windows into features."""
    for p in range(first, last):
        out = max(totals_at + N_FEATURES * p, 0)
        totals[out + 5] /= np.float32(0.5) * max(totals[out + 3], np.float32(1))
        totals[out + 6] = totals[out + 2] / max(totals[out + 4], np.float32(1))
    out = max(totals_at + N_FEATURES * first, 0)
    for k in range(N_FEATURES * (last - first)):
        totals[out + k] /= np.float32(count)


def lay_places(places: np.ndarray, first: int, low: int, high: int, n_windows: int) -> None:
    """Write the positions, from −1 to 1, of the windows from `first` on.

    Those not from `low` up to `high` get NaN, and so pass no threshold.
    """
    step = np.float32(2.0 / n_windows)
    start = np.float32((2 * first + 1) / n_windows - 1.0)
    for t in range(high):
        places[t] = start + step * np.float32(np.int32(t))
    for t in range(low):
        places[t] = np.nan
    for t in range(max(high, 0), high + LANES):
        places[t] = np.nan


def match_tile(
    patterns: tuple,
    first: int,
    last: int,
    scratch: tuple,
    tile: int,
    n_windows: int,
    margin: int,
    totals: np.ndarray,
    totals_at: int,
) -> None:
    """Match some patterns with one tile, leaving out `margin` windows at each end of the series."""
    terms, sources, weights, tilts, thresholds = patterns
    rows, places, responses, steps, latest = scratch
    low = max(margin - tile, 0)
    high = min(n_windows - margin - tile, TILE)
    if low < high:
        skip = low - low % LANES
        count = high - skip
        lay_places(places, tile + skip, low - skip, count, n_windows)
        middle = (n_windows - 1) / 2 - tile - skip
        for p in range(first, last, BATCH):
            q = min(p + BATCH, last)
            respond(rows, skip, count, places, terms, sources, weights, tilts, p, q, responses)
            tally(responses, count, middle, steps, thresholds, p, q, latest, totals, totals_at)


# pythran export pool(float32[], int64[], float32[], int64[], int64[], float32[], int64[],
#                     float32[], bool[], int64[], int64[], int64[], float32[], float32[], float32[],
#                     float32[], float32[], float32[], float32[])
def pool(
    grid: np.ndarray,
    grid_offsets: np.ndarray,
    means: np.ndarray,
    widths: np.ndarray,
    hops: np.ndarray,
    taps: np.ndarray,
    tap_offsets: np.ndarray,
    gains: np.ndarray,
    used: np.ndarray,
    groups: np.ndarray,
    terms: np.ndarray,
    sources: np.ndarray,
    weights: np.ndarray,
    tilts: np.ndarray,
    thresholds: np.ndarray,
    rows: np.ndarray,
    places: np.ndarray,
    responses: np.ndarray,
    features: np.ndarray,
) -> None:
    """Fill zeroed `features`, (series, pattern, N_FEATURES), for the patterns in `groups`.

    `groups` are offsets into the patterns, two per width: those that see every window, then those
    that see the inner ones. `terms` are each pattern's offsets into `sources` (3 · channel + view)
    and `weights`; its tilt is the weight of the window's position. `used` is (width, channel).
    The scratch arrays, best aligned, have N_ROWS rows per channel, one row and BATCH rows.
    """
    n_channels = len(used) // len(widths)
    n_patterns = groups[len(groups) - 1] - groups[0]
    longest = 0
    for level in range(len(widths)):
        longest = max(longest, TILE * hops[level] + widths[level] + SPARE)
    stretch = np.empty(longest, np.float32)
    latest = np.empty(len(tilts), np.float32)
    steps = np.empty(STRIDE, np.int32)  # Their sum holds both a count and a sum of positions.
    for t in range(STRIDE):
        steps[t] = 0x10000 + t
    patterns = terms, sources, weights, tilts, thresholds
    scratch = rows, places, responses, steps, latest

    for series in range(len(means) // n_channels):
        track = series * n_channels
        n_points = grid_offsets[track + 1] - grid_offsets[track]
        at = N_FEATURES * (series * n_patterns - groups[0])
        for p in range(max(groups[0], 0), groups[0] + n_patterns):
            latest[p] = np.nan
        for level in range(len(widths)):
            width = widths[level]
            hop = hops[level]
            first, inner, last = groups[2 * level], groups[2 * level + 1], groups[2 * level + 2]
            # The inner windows are centred, and there is one even if it is wider than the series.
            n_inner = max(n_points - 1 - width, 0) // hop + 1
            n_outer = width // 2 // hop
            n_windows = n_inner + 2 * n_outer
            start = (n_points - 1 - width - (n_windows - 1) * hop) // 2
            for tile in range(0, n_windows, TILE):
                count = min(n_windows - tile, TILE)
                for channel in range(n_channels):
                    k = level * n_channels + channel
                    if used[k]:
                        hold_windows(
                            grid, grid_offsets[track + channel], n_points, means[track + channel],
                            start + tile * hop, width, hop, count, taps, tap_offsets[level],
                            gains, ORDER * k, stretch, rows, channel * N_ROWS * STRIDE,
                        )  # fmt: skip
                # With a loop over these two, GCC spills registers in the innermost loops.
                match_tile(patterns, first, inner, scratch, tile, n_windows, 0, features, at)
                match_tile(patterns, inner, last, scratch, tile, n_windows, n_outer, features, at)
            finish(features, at, first, inner, n_windows)
            finish(features, at, inner, last, n_inner)
