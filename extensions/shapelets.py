"""Compare the dilated windows of series on an even grid with shapelets, Hydra kernels and words.

A lens says which windows to take, as N_FIELDS integers: its kind; 1 to read the differences of the
series; the points per window, a multiple of 4; their spacing; the first window's start; the hop to
the next; the number of windows; the number of patterns; the number of channels; and those.

Windows are held as rows, one for each point of each channel. A pattern has one weight per row, and
one threshold. The `max(index, 0)` calls let the compiler vectorise; see `_segments`.
"""

import numpy as np

N_FIELDS = 12
RAW_SHAPELETS = 0
SHAPELETS = 1  # In windows that are centred and scaled.
HYDRA = 2
WORDS = 3
GROUP = 8  # Hydra kernels that compete with each other.
MOST_ROWS = 36
STRIDE = 776  # A row: at most 768 windows, and spare lanes.
TICKS = 1024  # Distances are compared as integers, whose minimum vectorises.


def gather_row(
    grid: np.ndarray,
    at: int,
    n_points: int,
    start: int,
    hop: int,
    count: int,
    rows: np.ndarray,
    out: int,
) -> None:
    """Copy every `hop`th point of a track from `start` on; beyond its ends it keeps its value."""
    out = max(out, 0)
    if hop == 1 and start >= 0 and start + count <= n_points:
        source = max(at + start, 0)
        for t in range(count):
            rows[out + t] = grid[source + t]
    else:
        for t in range(count):
            rows[out + t] = grid[max(at + min(max(start + t * hop, 0), n_points - 1), 0)]


def subtract_row(rows: np.ndarray, at: int, other: np.ndarray, count: int) -> None:
    at = max(at, 0)
    for t in range(count):
        rows[at + t] -= other[t]


def normalise(
    rows: np.ndarray, at: int, length: int, count: int, softening: float, spare: np.ndarray
) -> None:
    """Centre and scale one channel's windows; `softening` leaves flat ones flat."""
    share = np.float32(1.0 / length)
    for t in range(count):
        spare[t] = 0
    for k in range(length):
        row = max(at + k * STRIDE, 0)
        for t in range(count):
            spare[t] += share * rows[row + t]
    for k in range(length):
        subtract_row(rows, at + k * STRIDE, spare, count)
    for t in range(count):
        spare[t] = np.float32(softening)
    for k in range(length):
        row = max(at + k * STRIDE, 0)
        for t in range(count):
            spare[t] += share * rows[row + t] * rows[row + t]
    for t in range(count):
        spare[t] = np.float32(1) / np.sqrt(spare[t])
    for k in range(length):
        row = max(at + k * STRIDE, 0)
        for t in range(count):
            rows[row + t] *= spare[t]


def hold(
    grid: np.ndarray,
    at: int,
    n_points: int,
    lenses: np.ndarray,
    lens: int,
    softening: float,
    rows: np.ndarray,
    spare: np.ndarray,
) -> None:
    """Fill `rows` with the windows of the series at `at`, whose lens begins at `lens`."""
    kind, length, spacing = lenses[lens], lenses[lens + 2], lenses[lens + 3]
    start, hop, count = lenses[lens + 4], lenses[lens + 5], lenses[lens + 6]
    for slot in range(lenses[lens + 8]):
        track = at + lenses[lens + 9 + slot] * n_points
        first = slot * length * STRIDE
        for k in range(length):
            row = first + k * STRIDE
            gather_row(grid, track, n_points, start + k * spacing, hop, count, rows, row)
            if lenses[lens + 1]:
                gather_row(grid, track, n_points, start + k * spacing - 1, hop, count, spare, 0)
                subtract_row(rows, row, spare, count)
        if SHAPELETS <= kind <= HYDRA:  # So that a flat window is exactly zero.
            for t in range(count):
                spare[t] = rows[first + t]
            for k in range(length):
                subtract_row(rows, first + k * STRIDE, spare, count)
        if kind == SHAPELETS:
            normalise(rows, first, length, count, softening, spare)


def respond(
    rows: np.ndarray,
    n_rows: int,
    count: int,
    weights: np.ndarray,
    first: int,
    as_distance: bool,
    responses: np.ndarray,
    out: int,
) -> None:
    """Write each window's inner product with a pattern, or its Manhattan distance from it."""
    n = ((count + 7) >> 3) << 3
    out = max(out, 0)
    for t in range(n):
        responses[out + t] = 0
    for k in range(0, n_rows, 4):
        at = max(k * STRIDE, 0)
        w0 = weights[first + k]
        w1 = weights[first + k + 1]
        w2 = weights[first + k + 2]
        w3 = weights[first + k + 3]
        if as_distance:
            for t in range(n):
                responses[out + t] += (
                    abs(rows[at + t] - w0)
                    + abs(rows[at + t + STRIDE] - w1)
                    + abs(rows[at + t + 2 * STRIDE] - w2)
                    + abs(rows[at + t + 3 * STRIDE] - w3)
                )
        else:
            for t in range(n):
                responses[out + t] += (
                    w0 * rows[at + t]
                    + w1 * rows[at + t + STRIDE]
                    + w2 * rows[at + t + 2 * STRIDE]
                    + w3 * rows[at + t + 3 * STRIDE]
                )


def pool_shapelet(
    distances: np.ndarray, count: int, threshold: np.float32, features: np.ndarray, out: int
) -> None:
    """Write the least distance, and the root of the number of windows within the threshold."""
    least = np.int32(2**30)
    near = np.int32(0)
    for t in range(count):
        ticks = np.int32(distances[t] * np.float32(TICKS))
        least = np.int32(min(least, ticks))
        near += np.int32(distances[t] < threshold)
    features[out] = np.float32(least) / np.float32(TICKS)
    features[out + 1] = np.sqrt(np.float32(near))


def pool_group(responses: np.ndarray, count: int, features: np.ndarray, out: int) -> None:
    """Write the roots of each Hydra kernel's summed wins, and of the count of its last places."""
    for t in range(count):
        high = low = responses[t]
        for k in range(1, GROUP):
            x = responses[t + k * STRIDE]
            high = x if x > high else high
            low = x if x < low else low
        responses[t + GROUP * STRIDE] = high
        responses[t + (GROUP + 1) * STRIDE] = low
    for k in range(GROUP):
        at = max(k * STRIDE, 0)
        won = np.float32(0)
        lost = np.int32(0)
        for t in range(count):
            own = responses[at + t]
            won += own * np.float32(np.int32(own == responses[t + GROUP * STRIDE]))
            lost += np.int32(own == responses[t + (GROUP + 1) * STRIDE])
        features[out + 2 * k] = np.sqrt(max(won, np.float32(0)))
        features[out + 2 * k + 1] = np.sqrt(np.float32(lost))


def pool_words(
    responses: np.ndarray,
    count: int,
    thresholds: np.ndarray,
    first: int,
    n_bits: int,
    words: np.ndarray,
    features: np.ndarray,
    out: int,
) -> None:
    """Write the root of each word's count. Bit k says if response k is above its threshold."""
    for t in range(count):
        words[t] = 0
    for k in range(n_bits):
        at = max(k * STRIDE, 0)
        bit = np.int32(1 << k)
        threshold = thresholds[first + k]
        for t in range(count):
            words[t] += bit * np.int32(responses[at + t] > threshold)
    out = max(out, 0)
    for t in range(count):
        features[max(out + words[t], 0)] += np.float32(1)
    for k in range(1 << n_bits):
        features[out + k] = np.sqrt(features[out + k])


# pythran export view_windows(float32[], int, int, int64[], float, int64[], int64[], float32[])
def view_windows(
    grid: np.ndarray,
    n_channels: int,
    n_points: int,
    lens: np.ndarray,
    softening: float,
    series: np.ndarray,
    windows: np.ndarray,
    views: np.ndarray,
) -> None:
    """Fill `views`, (window, row), with single windows of the given series."""
    rows, spare = np.zeros(MOST_ROWS * STRIDE, np.float32), np.zeros(STRIDE, np.float32)
    single = lens.copy()
    single[6] = 1
    n_rows = lens[2] * lens[8]
    for i in range(len(series)):
        single[4] = lens[4] + windows[i] * lens[5]
        hold(grid, series[i] * n_channels * n_points, n_points, single, 0, softening, rows, spare)
        for k in range(n_rows):
            views[i * n_rows + k] = rows[k * STRIDE]


# pythran export match(float32[], int, int, int64[], float64[], float32[], float32[], float32[])
def match(
    grid: np.ndarray,
    n_channels: int,
    n_points: int,
    lenses: np.ndarray,
    softenings: np.ndarray,
    weights: np.ndarray,
    thresholds: np.ndarray,
    features: np.ndarray,
) -> None:
    """Fill zeroed `features`, (series, feature), from a `grid` of (series, channel, point)."""
    rows, spare = np.zeros(MOST_ROWS * STRIDE, np.float32), np.zeros(STRIDE, np.float32)
    responses, words = np.zeros((GROUP + 2) * STRIDE, np.float32), np.zeros(STRIDE, np.int32)
    out: int = 0
    for at in range(0, len(grid), n_channels * n_points):
        weight: int = 0
        pattern: int = 0
        for index in range(len(softenings)):
            lens = N_FIELDS * index
            kind, count, n_patterns = lenses[lens], lenses[lens + 6], lenses[lens + 7]
            n_rows = lenses[lens + 2] * lenses[lens + 8]
            hold(grid, at, n_points, lenses, lens, softenings[index], rows, spare)
            for p in range(n_patterns):
                row = p % GROUP * STRIDE if kind >= HYDRA else 0
                respond(rows, n_rows, count, weights, weight, kind < HYDRA, responses, row)
                weight += n_rows
                if kind < HYDRA:
                    pool_shapelet(responses, count, thresholds[pattern + p], features, out + 2 * p)
                elif kind == HYDRA and p % GROUP == GROUP - 1:
                    pool_group(responses, count, features, out + 2 * (p + 1 - GROUP))
            if kind == WORDS:
                pool_words(responses, count, thresholds, pattern, n_patterns, words, features, out)
            out += 1 << n_patterns if kind == WORDS else 2 * n_patterns
            pattern += n_patterns
