"""Match patterns with the windows of a bank of sliding memories, and pool the responses over time.

A pattern is a weighted sum over one view of a window, in one or more channels. The lanes hold a
team of LANES series with equally many points, or of fewer, a power of 2, that are cut into parts.
What is pooled are whole numbers, so a series has the same features in any team.

Pythran omits its test for a negative index, and the compiler then vectorises, only where it can
see that the index is not negative. That is the reason for the `max(index, 0)` calls, and for
single assignments: it loses sight of what passes through a tuple. The compiler unrolls a loop
over a constant range, so loops that are not hot go over an array's length.
"""

import numpy as np
from _multiscale_counts import (
    BATCH,
    N_COUNTS,
    N_FEATURES,
    PLANE,
    carry_moments,
    clear,
    finish,
    write_out,
)
from _multiscale_windows import (
    N_ROWS,
    ORDER,
    STRIDE,
    TILE,
    hold_windows,
    lay_spots,
    stretch_size,
)
from _vectors import LANES

BLOCK = 4  # Windows of a lane that are tallied in one step.


# pythran export lanes()
def lanes() -> int:
    """Return the size of a full team in this build."""
    return LANES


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
    stretch = np.empty(stretch_size(width, 1), np.float32)
    spots = np.empty(len(stretch) // LANES, np.int64)
    rows = np.empty(N_ROWS * STRIDE, np.float32)
    tracks, firsts = np.empty(LANES, np.int64), np.empty(LANES, np.int64)
    lay_spots(spots, width, 1)
    for i in range(0, len(series), LANES):
        for lane in range(len(tracks)):
            tracks[lane] = series[min(i + lane, len(series) - 1)] * n_channels
            firsts[lane] = starts[min(i + lane, len(series) - 1)]
        for channel in range(n_channels):
            hold_windows(
                (grid, grid_offsets, means), tracks, firsts, channel, width, 1, 1,
                taps, 0, gains, ORDER * channel, spots, stretch, rows, 0,
            )  # fmt: skip
            for row in range(N_ROWS):
                for lane in range(min(len(series) - i, LANES)):
                    out = (channel * N_ROWS + row) * len(series) + i + lane
                    views[out] = rows[row * STRIDE + lane]


def add_term(
    rows: np.ndarray,
    at: int,
    n: int,
    weights: np.ndarray,
    term: int,
    scale: np.float32,
    sums: np.ndarray,
    base: int,
) -> None:
    """Write to the second row of `sums` the row at `base` times `scale`, and a term."""
    at = max(at, 0)
    base = max(base, 0)
    term = max(term, 0)
    w0 = weights[ORDER * term]
    w1 = weights[ORDER * term + 1]
    w2 = weights[ORDER * term + 2]
    w3 = weights[ORDER * term + 3]
    w4 = weights[ORDER * term + 4]
    w5 = weights[ORDER * term + 5]
    for i in range(n):
        sums[STRIDE + i] = (
            scale * sums[base + i]
            + w0 * rows[at + i]
            + w1 * rows[at + i + STRIDE]
            + w2 * rows[at + i + 2 * STRIDE]
            + w3 * rows[at + i + 3 * STRIDE]
            + w4 * rows[at + i + 4 * STRIDE]
            + w5 * rows[at + i + 5 * STRIDE]
        )


def begun(scale: np.float32 | None, base: np.float32, product: np.float32) -> np.float32:
    """Return a response's first terms. Pythran compiles the callers once for each type of scale."""
    if scale is None:
        return product
    return scale * base + product


def tally(
    rows: np.ndarray,
    at: int,
    n_blocks: int,
    weights: np.ndarray,
    term: int,
    scale: np.float32 | None,
    sums: np.ndarray,
    base: int,
    thresholds: np.ndarray,
    p: int,
    counts: np.ndarray,
    slot: int,
) -> None:
    """Add a pattern's last term as `add_term` would, and count its responses.

    The moment adds up the running count above the last threshold. So each window that is above it
    weighs as much as there are windows from it to the end.
    """
    at = max(at, 0)
    base = max(base, 0)
    term = max(term, 0)
    w0 = weights[ORDER * term]
    w1 = weights[ORDER * term + 1]
    w2 = weights[ORDER * term + 2]
    w3 = weights[ORDER * term + 3]
    w4 = weights[ORDER * term + 4]
    w5 = weights[ORDER * term + 5]
    p = max(p, 0)
    threshold0 = thresholds[4 * p]
    threshold1 = thresholds[4 * p + 1]
    threshold2 = thresholds[4 * p + 2]
    threshold3 = thresholds[4 * p + 3]
    slot = max(slot, 0)
    own = max(slot // BATCH * N_COUNTS * PLANE + slot % BATCH * LANES, 0)
    for block in range(n_blocks):
        for lane in range(LANES):
            above0 = counts[own + lane]
            above1 = counts[own + PLANE + lane]
            above2 = counts[own + 2 * PLANE + lane]
            above3 = counts[own + 3 * PLANE + lane]
            stays = counts[own + 4 * PLANE + lane]
            moment = counts[own + 5 * PLANE + lane]
            latest = counts[own + 6 * PLANE + lane]
            for t in range(BLOCK):
                i = max((BLOCK * block + t) * LANES, 0) + lane
                so_far = sums[base + i]
                product = w0 * rows[at + i]
                now = (
                    begun(scale, so_far, product)
                    + w1 * rows[at + i + STRIDE]
                    + w2 * rows[at + i + 2 * STRIDE]
                    + w3 * rows[at + i + 3 * STRIDE]
                    + w4 * rows[at + i + 4 * STRIDE]
                    + w5 * rows[at + i + 5 * STRIDE]
                )
                mask = -np.int32(now > threshold2)
                above0 += np.int32(now > threshold0)
                above1 += np.int32(now > threshold1)
                above2 -= mask
                above3 += np.int32(now > threshold3)
                stays -= mask & latest
                moment += above3
                latest = mask
            counts[own + lane] = above0
            counts[own + PLANE + lane] = above1
            counts[own + 2 * PLANE + lane] = above2
            counts[own + 3 * PLANE + lane] = above3
            counts[own + 4 * PLANE + lane] = stays
            counts[own + 5 * PLANE + lane] = moment
            counts[own + 6 * PLANE + lane] = latest


def lay_lanes(
    tracks: np.ndarray, numbers: np.ndarray, series: int, team: int, part: int, n_channels: int
) -> None:
    """Write each lane's track of channel 0, and the numbers of the windows in the first tile."""
    for lane in range(len(tracks)):
        tracks[lane] = (series + lane % team) * n_channels
        numbers[lane] = lane // team * part
    for i in range(LANES * (TILE - 1)):
        numbers[i + LANES] = numbers[i] + 1


def lay_places(
    places: np.ndarray, numbers: np.ndarray, first: int, n: int, n_windows: int, margin: int
) -> None:
    """Write the windows' positions, from −1 to 1. In the margins they are NaN, and pass no test."""
    step, limit = np.float32(1.0 / n_windows), np.float32(n_windows - 2 * margin)
    shift = np.int32(2 * first + 1 - n_windows)
    for i in range(n):
        twice = np.float32(np.int32(numbers[i] + numbers[i] + shift))
        places[i] = twice * step if abs(twice) < limit else np.float32(np.nan)


def blank_margins(places: np.ndarray, n: int, rows: np.ndarray, at: int) -> None:
    """Make a row NaN where the places are, for the patterns that do not read those."""
    at = max(at, 0)
    for i in range(n):
        place, value = places[i], rows[at + i]
        rows[at + i] = value if place == place else place


def visited(part: int, team: int, n_windows: int, margin: int) -> tuple[int, int]:
    """Return the range of each lane's windows, in whole blocks, outside which none counts."""
    if team < LANES:
        return 0, part
    return margin - margin % BLOCK, (n_windows - margin + BLOCK - 1) // BLOCK * BLOCK


def match_tile(
    patterns: tuple,
    first: int,
    last: int,
    scratch: tuple,
    batch: int,
    tile: int,
    part: int,
    team: int,
    n_windows: int,
    margin: int,
) -> None:
    """Match some patterns with one tile, leaving out `margin` windows at each end of a series."""
    terms, sources, weights, tilts, thresholds = patterns
    rows, sums, numbers, counts = scratch
    begin, end = visited(part, team, n_windows, margin)
    low, high = max(begin - tile, 0), min(end - tile, TILE)
    if low < high:
        n = max(high - low, 0) * LANES
        lay_places(sums, numbers, tile + low, n, n_windows, margin)
        whole = (
            margin <= tile + low and tile + high + (LANES // team - 1) * part <= n_windows - margin
        )
        blanked = -1
        for p in range(max(first, 0), last):
            scale, base, final = tilts[p], 0, terms[p + 1] - 1
            for term in range(max(terms[p], 0), final):
                at = sources[term] * ORDER * STRIDE + LANES * low
                add_term(rows, at, n, weights, term, scale, sums, base)
                scale, base = np.float32(1), STRIDE
            at = sources[final] * ORDER * STRIDE + LANES * low
            n_blocks, slot = (high - low) // BLOCK, BATCH * batch + p - first
            if scale != 0:
                tally(
                    rows, at, n_blocks, weights, final, scale, sums, base,
                    thresholds, p, counts, slot,
                )  # fmt: skip
                continue
            if not whole and at != blanked:
                blank_margins(sums, n, rows, at)
                blanked = at
            tally(rows, at, n_blocks, weights, final, None, sums, 0, thresholds, p, counts, slot)


def team_size(grid_offsets: np.ndarray, series: int, n_channels: int) -> int:
    """Return how many series from this one on can share the lanes."""
    first = series * n_channels
    n_points = grid_offsets[first + 1] - grid_offsets[first]
    alike = 1
    for track in range(first + n_channels, len(grid_offsets) - 1, n_channels):
        if alike == LANES or grid_offsets[track + 1] - grid_offsets[track] != n_points:
            break
        alike += 1
    team = LANES
    while team > alike:
        team //= 2
    return team


def write_group(
    tallies: tuple,
    first: int,
    last: int,
    batch: int,
    part: int,
    team: int,
    n_windows: int,
    margin: int,
    features: np.ndarray,
    series: int,
    n_features: int,
) -> None:
    """Write a team's features of some patterns, whose counts begin with `batch`."""
    counts, moments, ends, done = tallies
    end = visited(part, team, n_windows, margin)[1] - (n_windows - 1) / 2
    for lane in range(LANES):
        ends[lane] = end + lane // team * part
    for i in range(PLANE - LANES):
        ends[i + LANES] = ends[i]
    for p in range(first, last, BATCH):
        own = batch + (p - first) // BATCH
        finish(counts, moments, own, ends, team, n_windows - 2 * margin, done)
        n = min(N_FEATURES * min(p + BATCH, last), n_features) - N_FEATURES * p
        for lane in range(team):
            write_out(done, n, lane, features, (series + lane) * n_features + N_FEATURES * p)


def pool_level(
    projected: tuple,
    bank: tuple,
    patterns: tuple,
    windows: tuple,
    scratch: tuple,
    tallies: tuple,
    level: int,
    series: int,
    team: int,
    features: np.ndarray,
) -> None:
    """Write a team's features of one width."""
    _, grid_offsets, means = projected
    widths, hops, taps, tap_offsets, gains, used, groups = bank
    stretch, spots, tracks, starts = windows
    rows, _, numbers, counts = scratch
    n_channels = len(used) // len(widths)
    n_features = len(features) // (len(means) // n_channels)
    n_points = grid_offsets[series * n_channels + 1] - grid_offsets[series * n_channels]
    width, hop = widths[level], hops[level]
    first, inner, last = groups[2 * level], groups[2 * level + 1], groups[2 * level + 2]
    batch = (inner - first + BATCH - 1) // BATCH  # The first of the inner patterns.
    n_batches = batch + (last - inner + BATCH - 1) // BATCH

    # The inner windows are centred, and there is one even if it is wider than the series.
    n_outer = width // 2 // hop
    n_windows = max(n_points - 1 - width, 0) // hop + 1 + 2 * n_outer
    start = (n_points - 1 - width - (n_windows - 1) * hop) // 2
    part = ((n_windows * team - 1) // (LANES * BLOCK) + 1) * BLOCK  # Windows of a lane.
    lay_spots(spots, width, hop)
    lay_lanes(tracks, numbers, series, team, part, n_channels)
    clear(counts, tallies[1], n_batches)
    for tile in range(0, part, TILE):
        for lane in range(len(starts)):
            starts[lane] = start + (numbers[lane] + tile) * hop
        for channel in range(n_channels):
            k = level * n_channels + channel
            if used[k]:
                hold_windows(
                    projected, tracks, starts, channel, width, hop, min(part - tile, TILE), taps,
                    tap_offsets[level], gains, ORDER * k, spots, stretch, rows,
                    channel * N_ROWS * STRIDE,
                )  # fmt: skip
        match_tile(patterns, first, inner, scratch, 0, tile, part, team, n_windows, 0)
        match_tile(patterns, inner, last, scratch, batch, tile, part, team, n_windows, n_outer)
        carry_moments(counts, tallies[1], n_batches)
    write_group(tallies, first, inner, 0, part, team, n_windows, 0, features, series, n_features)
    write_group(
        tallies, inner, last, batch, part, team, n_windows, n_outer, features, series, n_features
    )


# pythran export pool(float32[], int64[], float32[], int64[], int64[], float32[], int64[],
#                     float32[], bool[], int64[], int64[], int64[], float32[], float32[], float32[],
#                     float32[], float32[], float32[] or float64[])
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
    sums: np.ndarray,
    features: np.ndarray,
) -> None:
    """Write the columns of `features`, (series, feature), of the patterns in `groups`.

    `groups` are offsets into the patterns, two per width: those that see every window, then those
    that see the inner ones. `terms` are each pattern's offsets into `sources` (3 · channel + view)
    and `weights`; its tilt is the weight of the window's position. `used` is (width, channel).
    The scratch arrays, best aligned, have N_ROWS rows per channel, and two rows: for the windows'
    positions, and for a pattern's terms so far.
    """
    n_channels = len(used) // len(widths)
    longest = n_slots = 0
    for level in range(len(widths)):
        longest = max(longest, stretch_size(widths[level], hops[level]))
        n_slots = max(n_slots, groups[2 * level + 2] - groups[2 * level])
    stretch, spots = np.empty(longest, np.float32), np.empty(longest // LANES, np.int64)
    tracks, starts = np.empty(LANES, np.int64), np.empty(LANES, np.int64)
    numbers = np.empty(STRIDE, np.int32)  # Of the windows in the first tile.
    moments = np.empty((n_slots // BATCH + 2) * PLANE)
    counts = np.empty(len(moments) * N_COUNTS, np.int32)
    tallies = counts, moments, np.empty(PLANE), np.empty(N_FEATURES * PLANE, np.float32)
    projected = grid, grid_offsets, means
    bank = widths, hops, taps, tap_offsets, gains, used, groups
    patterns = terms, sources, weights, tilts, thresholds
    windows = stretch, spots, tracks, starts
    scratch = rows, sums, numbers, counts

    series = 0
    while series < len(means) // n_channels:
        team = team_size(grid_offsets, series, n_channels)
        for level in range(len(widths)):
            if groups[2 * level] < groups[2 * level + 2]:
                pool_level(
                    projected, bank, patterns, windows, scratch, tallies,
                    level, series, team, features,
                )  # fmt: skip
        series += team
