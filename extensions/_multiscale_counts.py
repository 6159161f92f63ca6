"""What the lanes have counted of the patterns' responses, and the features that follow."""

import numpy as np
from _vectors import LANES

N_FEATURES = 7  # Per pattern: shares above four thresholds, onsets, mean position and mean run.
# Per lane: windows above four thresholds, windows that stay above the third, a moment, and a mask
# that is −1 if the latest window was above the third.
N_COUNTS = 7
OPENING = 2**30  # The mask starts as minus this, so the stays show if the first window is above.
PLANE = 128
BATCH = PLANE // LANES  # Patterns whose counts are kept together, as (N_COUNTS, BATCH, LANES).


def clear(counts: np.ndarray, moments: np.ndarray, n_batches: int) -> None:
    for batch in range(n_batches):
        for i in range((N_COUNTS - 1) * PLANE):
            counts[batch * N_COUNTS * PLANE + i] = 0
        for i in range(PLANE):
            counts[(batch * N_COUNTS + 6) * PLANE + i] = -OPENING
            moments[batch * PLANE + i] = 0


def carry_moments(counts: np.ndarray, moments: np.ndarray, n_batches: int) -> None:
    """Move the moments of a tile to floats; over many tiles they would outgrow 32 bits."""
    for batch in range(n_batches):
        for i in range(PLANE):
            moments[batch * PLANE + i] += counts[(batch * N_COUNTS + 5) * PLANE + i]
            counts[(batch * N_COUNTS + 5) * PLANE + i] = 0


def add_lanes(counts: np.ndarray, at: int, moments: np.ndarray, own: int, step: int) -> None:
    """Add to each of a batch's lanes the one that is `step` further on."""
    for i in range(5 * PLANE - step):
        counts[max(at, 0) + i] += counts[max(at, 0) + i + step]
    for i in range(PLANE - step):
        moments[max(own, 0) + i] += moments[max(own, 0) + i + step]


def finish(
    counts: np.ndarray,
    moments: np.ndarray,
    batch: int,
    ends: np.ndarray,
    team: int,
    n_windows: int,
    done: np.ndarray,
) -> None:
    """Turn a batch's counts into features, (BATCH, N_FEATURES, LANES), in the team's first lanes.

    `ends` has each lane's end, counted from the middle of its series.
    """
    at = max(batch * N_COUNTS * PLANE, 0)
    own = max(batch * PLANE, 0)
    for i in range(PLANE):
        moments[own + i] = counts[at + 3 * PLANE + i] * ends[i] - moments[own + i]
    for lane in range(LANES - team):  # A run may go on from one part of a series into the next.
        for slot in range(BATCH):
            k = at + slot * LANES + lane
            counts[k + 4 * PLANE] += counts[k + 6 * PLANE] & (counts[k + 4 * PLANE + team] >> 30)
    for i in range(PLANE):
        counts[at + 4 * PLANE + i] &= np.int32(OPENING - 1)
    if team < 16 and LANES == 16:
        add_lanes(counts, at, moments, own, 8)
    if team < 8:
        add_lanes(counts, at, moments, own, 4)
    if team < 4:
        add_lanes(counts, at, moments, own, 2)
    if team < 2:
        add_lanes(counts, at, moments, own, 1)
    count = np.float32(n_windows)
    for slot in range(BATCH):
        for lane in range(LANES):
            i = slot * LANES + lane
            to = slot * N_FEATURES * LANES + lane
            above2 = counts[at + 2 * PLANE + i]
            above3 = counts[at + 3 * PLANE + i]
            onsets = np.int32(above2 - counts[at + 4 * PLANE + i])
            position = np.float32(np.float32(2.0 * moments[own + i]) / count)
            share = np.float32(np.float32(above2) / count)
            done[to] = np.float32(counts[at + i]) / count
            done[to + LANES] = np.float32(counts[at + PLANE + i]) / count
            done[to + 2 * LANES] = share
            done[to + 3 * LANES] = np.float32(above3) / count
            done[to + 4 * LANES] = np.float32(onsets) / count
            done[to + 5 * LANES] = position / np.float32(max(above3, np.int32(1)))
            done[to + 6 * LANES] = share / np.float32(max(onsets, np.int32(1)))


def write_out(done: np.ndarray, n: int, lane: int, features: np.ndarray, out: int) -> None:
    """Copy the first `n` features of a batch in one lane."""
    lane = max(lane, 0)
    out = max(out, 0)
    for k in range(n):
        features[out + k] = done[k * LANES + lane]
