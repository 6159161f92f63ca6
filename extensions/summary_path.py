"""The path family of the summary features: a series' channels as one point that moves.

The point is placed at the times of the channel with the fewest readings, from when every channel
has begun until one has ended. The other channels are interpolated, if they were not read then.
"""

import numpy as np
from _summary_order import (
    DISTRIBUTION,
    ROUNDING,
    SPARE,
    distribution,
    longest_track,
    mean,
    time_noise,
)

WHOLE = 4 * DISTRIBUTION + 2
PER_PAIR = DISTRIBUTION + 2


def shared_times(
    times: np.ndarray, offsets: np.ndarray, first: int, last: int, t: np.ndarray
) -> int:
    """Set `t` to the times of the path of these tracks, and return their number."""
    opens: float = -np.inf
    closes: float = np.inf
    sparsest: int = first
    for track in range(first, last):
        begin: int = offsets[track]
        end: int = offsets[track + 1]
        if begin == end:
            return 0
        opens, closes = max(opens, times[begin]), min(closes, times[end - 1])
        if end - begin < offsets[sparsest + 1] - offsets[sparsest]:
            sparsest = track
    n = 0
    for i in range(offsets[sparsest], offsets[sparsest + 1]):
        if opens <= times[i] <= closes and (n == 0 or times[i] > t[n - 1]):
            t[n] = times[i]
            n += 1
    return n


def interpolate(
    times: np.ndarray, values: np.ndarray, begin: int, t: np.ndarray, n: int, x: np.ndarray
) -> float:
    """Set `x` to a track's values at `t`, which its readings enclose; return their largest size."""
    j: int = begin
    largest: float = 0.0
    for i in range(n):
        while times[j] < t[i]:
            j += 1
        x[i] = values[j]
        if times[j] > t[i]:
            x[i] -= (values[j] - values[j - 1]) * ((times[j] - t[i]) / (times[j] - times[j - 1]))
        largest = max(largest, abs(x[i]))
    return largest


def describe_motion(
    t: np.ndarray, points: np.ndarray, n: int, noise: float, work: np.ndarray, out: np.ndarray
) -> None:
    """Describe a path of `n` points, whose coordinates follow each other in `points`."""
    steps, turns = np.zeros(n), np.zeros(n)
    reach = length = 0.0
    for begin in range(0, len(points), n):
        x = points[begin : begin + n]
        for i in range(n - 1):
            steps[i] += (x[i + 1] - x[i]) * (x[i + 1] - x[i])
        for i in range(n - 2):
            turns[i] += (x[i + 2] - x[i + 1]) * (x[i + 1] - x[i])
        reach += (x[n - 1] - x[0]) * (x[n - 1] - x[0])
    for i in range(n - 1):
        steps[i] = work[i] = np.sqrt(steps[i])
        length += steps[i]
    out[0], out[1] = length, np.sqrt(reach) / length
    distribution(work, n - 1, noise, out, 2)

    n_turns = 0
    for i in range(n - 2):
        if steps[i] > noise and steps[i + 1] > noise:
            work[n_turns] = min(max(turns[i] / (steps[i] * steps[i + 1]), -1.0), 1.0)
            n_turns += 1
    distribution(work, n_turns, 1e-12, out, 2 + 3 * DISTRIBUTION)

    rate: float = (n - 1) / (t[n - 1] - t[0])
    for i in range(n - 1):
        steps[i] = work[i] = steps[i] / (t[i + 1] - t[i])
    speed_noise: float = (noise + steps[0] * time_noise(t[:n])) * rate
    distribution(work, n - 1, speed_noise, out, 2 + DISTRIBUTION)
    for i in range(n - 2):
        work[i] = 2.0 * (steps[i + 1] - steps[i]) / (t[i + 2] - t[i])
    distribution(work, n - 2, 2.0 * speed_noise * rate, out, 2 + 2 * DISTRIBUTION)


def describe_pair(
    a: np.ndarray, b: np.ndarray, noise: float, work: np.ndarray, out: np.ndarray, at: int
) -> None:
    n: int = len(a)
    mean_a: float = mean(a, n)
    mean_b: float = mean(b, n)
    aa = bb = ab = area = 0.0
    for i in range(n):
        u: float = a[i] - mean_a
        v: float = b[i] - mean_b
        aa, bb, ab = aa + u * u, bb + v * v, ab + u * v
        work[i] = a[i] - b[i]
    for i in range(n - 1):
        area += (a[i] - a[0]) * (b[i + 1] - b[i]) - (b[i] - b[0]) * (a[i + 1] - a[i])
    if 0 < aa < np.inf and 0 < bb < np.inf:
        out[at] = min(max(ab / np.sqrt(aa) / np.sqrt(bb), -1.0), 1.0)
    if n > 1:
        out[at + 1] = area / 2
    distribution(work, n, noise, out, at + 2)


# pythran export describe(float64[:], float64[:], int64[:], int, float64[:])
def describe(
    times: np.ndarray, values: np.ndarray, offsets: np.ndarray, n_channels: int, table: np.ndarray
) -> None:
    """Fill one row of `table`, which is NaN, per series: the whole path, then pair after pair."""
    n_series: int = (len(offsets) - 1) // n_channels
    width: int = len(table) // n_series
    longest: int = longest_track(offsets)
    t, work, points = np.empty(longest), np.empty(longest + SPARE), np.empty(longest * n_channels)
    for series in range(n_series):
        first: int = series * n_channels
        n: int = shared_times(times, offsets, first, first + n_channels, t)
        if n == 0:
            continue
        noise = 0.0
        for k in range(n_channels):
            x = points[k * n : (k + 1) * n]
            noise += ROUNDING * interpolate(times, values, offsets[first + k], t, n, x)
        out = table[series * width : (series + 1) * width]
        if n > 1:
            describe_motion(t, points[0 : n * n_channels], n, noise, work, out)
        at: int = WHOLE
        for k in range(n_channels):
            for m in range(k + 1, n_channels):
                a, b = points[k * n : (k + 1) * n], points[m * n : (m + 1) * n]
                describe_pair(a, b, noise, work, out, at)
                at += PER_PAIR
