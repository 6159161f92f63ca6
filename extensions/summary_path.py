"""The path family of the summary features: a series' channels as one point that moves.

The point is placed at the times of the channel with the fewest readings, from when every channel
has begun until one has ended. The other channels are interpolated, if they were not read then.
"""

import numpy as np
from _summary_order import DISTRIBUTION, ROUNDING, SPARE, distribution, mean, time_noise
from _summary_rows import blank, hand_over, in_span, wants, wants_order

WHOLE = 4 * DISTRIBUTION + 2
PER_PAIR = DISTRIBUTION + 2


def shared_times(times: np.ndarray, firsts: np.ndarray, sizes: np.ndarray, t: np.ndarray) -> int:
    """Set `t` to the times of the path of some tracks, and return their number."""
    opens: float = -np.inf
    closes: float = np.inf
    sparsest = 0
    for k in range(len(sizes)):
        if sizes[k] == 0:
            return 0
        opens = max(opens, times[firsts[k]])
        closes = min(closes, times[firsts[k] + sizes[k] - 1])
        if sizes[k] < sizes[sparsest]:
            sparsest = k
    n = 0
    for i in range(firsts[sparsest], firsts[sparsest] + sizes[sparsest]):
        if opens <= times[i] <= closes and (n == 0 or times[i] > t[n - 1]):
            t[n] = times[i]
            n += 1
    return n


def interpolate(times: np.ndarray, values: np.ndarray, t: np.ndarray, x: np.ndarray) -> float:
    """Set `x` to a track's values at `t`, which its readings enclose; return their largest size."""
    j = 0
    largest: float = 0.0
    for i in range(len(x)):
        while times[j] < t[i]:
            j += 1
        x[i] = values[j]
        if times[j] > t[i]:
            x[i] -= (values[j] - values[j - 1]) * ((times[j] - t[i]) / (times[j] - times[j - 1]))
        largest = max(largest, abs(x[i]))
    return largest


def describe_motion(
    t: np.ndarray,
    points: np.ndarray,
    noise: float,
    asked: np.ndarray,
    work: np.ndarray,
    out: np.ndarray,
) -> None:
    """Describe a path at the times `t`, whose coordinates follow each other in `points`."""
    n: int = len(t)
    speeds, gains, bends = 2 + DISTRIBUTION, 2 + 2 * DISTRIBUTION, 2 + 3 * DISTRIBUTION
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
    distribution(work, n - 1, noise, wants_order(asked, 2), out, 2)

    n_turns = 0
    for i in range(n - 2):
        if steps[i] > noise and steps[i + 1] > noise:
            work[n_turns] = min(max(turns[i] / (steps[i] * steps[i + 1]), -1.0), 1.0)
            n_turns += 1
    distribution(work, n_turns, 1e-12, wants_order(asked, bends), out, bends)

    rate: float = (n - 1) / (t[n - 1] - t[0])
    for i in range(n - 1):
        steps[i] = work[i] = steps[i] / (t[i + 1] - t[i])
    speed_noise: float = (noise + steps[0] * time_noise(t)) * rate
    distribution(work, n - 1, speed_noise, wants_order(asked, speeds), out, speeds)
    for i in range(n - 2):
        work[i] = 2.0 * (steps[i + 1] - steps[i]) / (t[i + 2] - t[i])
    distribution(work, n - 2, 2.0 * speed_noise * rate, wants_order(asked, gains), out, gains)


def describe_pair(
    a: np.ndarray,
    b: np.ndarray,
    noise: float,
    sorts: bool,
    work: np.ndarray,
    out: np.ndarray,
    at: int,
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
    distribution(work, n, noise, sorts, out, at + 2)


# pythran export describe((float64[:], float64[:], int64[:], float64[:], float64[:], int64[:]), (int64[:], int64[:], int64[:]), int, float64[:])  # noqa: E501
def describe(batch: tuple, request: tuple, n_channels: int, out: np.ndarray) -> None:
    """Write what is asked of every series: the whole path, then pair after pair."""
    times, values, offsets, starts, stops, _ = batch
    asked, sources, targets = request
    n_series: int = len(stops) // n_channels
    longest = 0
    for series in range(n_series):  # The sparsest channel has no more than the mean.
        total: int = offsets[(series + 1) * n_channels] - offsets[series * n_channels]
        longest = max(longest, total // n_channels)
    t, work, points = np.empty(longest), np.empty(longest + SPARE), np.empty(longest * n_channels)
    row = np.empty(len(asked) - 1)
    firsts, begins = np.empty(n_channels, int), np.empty(n_channels, int)
    sizes = np.empty(n_channels, int)
    for series in range(n_series):
        for k in range(n_channels):
            track: int = series * n_channels + k
            found = in_span(times, len(values), offsets, track, starts[track], stops[track])
            firsts[k], begins[k], sizes[k] = found
        n: int = shared_times(times, firsts, sizes, t)
        if n == 0:
            continue
        noise = 0.0
        for k in range(n_channels):
            x = points[k * n : (k + 1) * n]
            noise += ROUNDING * interpolate(times[firsts[k] :], values[begins[k] :], t, x)
        blank(row)
        if n > 1 and wants(asked, 0, WHOLE):
            describe_motion(t[0:n], points[0 : n * n_channels], noise, asked, work, row)
        at: int = WHOLE
        for k in range(n_channels):
            for m in range(k + 1, n_channels):
                if wants(asked, at, at + PER_PAIR):
                    a, b = points[k * n : (k + 1) * n], points[m * n : (m + 1) * n]
                    describe_pair(a, b, noise, wants_order(asked, at + 2), work, row, at)
                at += PER_PAIR
        hand_over(row, asked, sources, targets, out, series * (len(out) // n_series))
