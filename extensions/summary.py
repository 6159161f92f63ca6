"""The summary features that need one track and no spectrum; `sk_hippo._summary` names them.

Each family is a function of one track's times `t` and values `x`, of which there is at least one,
all within the span from `start` to `stop`. It writes the features that they define to `out`.
"""

import numpy as np
from _summary_order import (
    DISTRIBUTION,
    ROUNDING,
    SPARE,
    deviation,
    distribution,
    largest_size,
    longest_track,
    mean,
    quantile,
    quantiles,
    sort,
    time_noise,
)

FAR = 1e300  # Durations between this and its inverse can be divided by without overflow.


def small_exp(u: float) -> float:
    """Return exp(u) for u in [−1, 0], in a form that vectorises."""
    v: float = u / 16.0
    tail: float = 1 / 24 + v * (1 / 120 + v * (1 / 720 + v * (1 / 5040 + v / 40320)))
    e1: float = 1.0 + v * (1.0 + v * (0.5 + v * (1 / 6 + v * tail)))
    e4: float = (e1 * e1) * (e1 * e1)
    return (e4 * e4) * (e4 * e4)


def cube(u: float) -> float:
    return u * u * u


def weighted_line(
    t: np.ndarray, x: np.ndarray, weights: np.ndarray, scale: float, out: np.ndarray, at: int
) -> float:
    """Write the weighted slope and deviation; return the weighted mean less the last value."""
    n: int = len(x)
    now: float = t[n - 1]
    last: float = x[n - 1]
    w = ws = wx = wss = wsx = wxx = 0.0
    for i in range(n):
        s: float = (t[i] - now) * scale
        y: float = x[i] - last
        weight: float = weights[i]
        w, ws, wx = w + weight, ws + weight * s, wx + weight * y
        wss, wsx, wxx = wss + weight * s * s, wsx + weight * s * y, wxx + weight * y * y
    extent: float = wss - ws * ws / w
    if extent > 0:
        out[at] = scale * (wsx - ws * wx / w) / extent
    if n > 1:
        out[at + 4] = np.sqrt(max(wxx - wx * wx / w, 0.0) / w)
    return wx / w


def recent(
    t: np.ndarray, x: np.ndarray, start: float, stop: float, work: np.ndarray, out: np.ndarray
) -> None:
    n: int = len(x)
    now: float = t[n - 1]
    last: float = x[n - 1]
    scale: float = 1.0 / (stop - start) if stop > start else 0.0
    for i in range(n):
        work[i] = 1.0
    plain: float = weighted_line(t, x, work, scale, out, 8)
    for i in range(n):
        work[i] = cube(small_exp((t[i] - now) * scale))
    slow: float = weighted_line(t, x, work, scale, out, 9)
    for i in range(n):
        work[i] = cube(work[i]) * small_exp((t[i] - now) * scale)
    middle: float = weighted_line(t, x, work, scale, out, 10)
    for i in range(n):
        work[i] = cube(work[i])
    fast: float = weighted_line(t, x, work, scale, out, 11)
    out[0], out[1], out[2] = x[0], last, last - x[0]
    out[3], out[4], out[5] = last + slow, last + middle, last + fast
    out[6], out[7] = -slow, middle - plain


def first_place(t: np.ndarray, x: np.ndarray, value: float, start: float, stop: float) -> float:
    """Return where in the span a value is first read."""
    i = 0
    while i + 1 < len(x) and x[i] != value:
        i += 1
    return (t[i] - start) / (stop - start) if 0 < stop - start < np.inf else np.nan


def crossings(x: np.ndarray, level: float) -> float:
    """Return the share of neighbouring readings of which just one is above `level`."""
    count = 0.0
    for i in range(len(x) - 1):
        count += abs((1.0 if x[i + 1] > level else 0.0) - (1.0 if x[i] > level else 0.0))
    return count / (len(x) - 1)


def runs(t: np.ndarray, x: np.ndarray, high: float, low: float, out: np.ndarray, at: int) -> None:
    """Write the longest shares of the time for which `x`, held, is above or below a level."""
    above = below = longest_above = longest_below = 0.0
    for i in range(len(t) - 1):
        gap: float = t[i + 1] - t[i]
        above = (above + gap) * int(x[i] > high)
        below = (below + gap) * int(x[i] < low)
        longest_above = max(longest_above, above)
        longest_below = max(longest_below, below)
    duration: float = t[len(t) - 1] - t[0]
    if 0 < duration < np.inf:
        out[at], out[at + 1] = longest_above / duration, longest_below / duration


def values(
    t: np.ndarray, x: np.ndarray, start: float, stop: float, work: np.ndarray, out: np.ndarray
) -> None:
    n: int = len(x)
    for i in range(n):
        work[i] = x[i]
    distribution(work, n, 0.0, out, 0)
    if np.isnan(out[0]):
        return
    out[DISTRIBUTION] = first_place(t, x, work[0], start, stop)
    out[DISTRIBUTION + 1] = first_place(t, x, work[n - 1], start, stop)
    if n > 1:
        out[DISTRIBUTION + 2] = crossings(x, work[(n - 1) // 2])
        runs(t, x, work[(n - 1) // 2], work[n // 2], out, DISTRIBUTION + 3)


def resample(t: np.ndarray, x: np.ndarray, work: np.ndarray) -> None:
    """Set `work` to the line through the readings, less the first, at as many even times."""
    n: int = len(x) - 1
    step: float = (t[n] - t[0]) / n
    rate: float = n / (t[n] - t[0])
    # First note, at each even time, the last reading before it; a search would mispredict.
    for j in range(n + 1):
        work[j] = 0.0
    for i in range(n):
        work[int((t[i] - t[0]) * rate) + 1] = i
    before = 0
    for j in range(n + 1):
        before = max(before, int(work[j]))
        k: int = max(before, 0)
        gap: float = t[k + 1] - t[k]
        share: float = min((j * step - (t[k] - t[0])) / gap, 1.0) if gap > 0 else 1.0
        work[j] = (x[k] - x[0]) + max(share, 0.0) * (x[k + 1] - x[k])


def lagged_product(work: np.ndarray, n: int, lag: int) -> float:
    later: int = max(lag, 0)
    total = 0.0
    for i in range(n - later):
        total += work[i] * work[later + i]
    return total


def lagged(work: np.ndarray, n: int, out: np.ndarray, at: int) -> None:
    """Write eight autocorrelations of ``work[:n]``, and the quantiles of its long strides."""
    centre: float = mean(work, n)
    if not np.isfinite(centre):
        return
    for i in range(n):
        work[i] -= centre
    squares: float = lagged_product(work, n, 0)
    for k in range(8 if 0 < squares < np.inf else 0):
        lag: int = 1 << k if k < 4 else n >> (8 - k)
        if 0 < lag < n:
            out[at + k] = lagged_product(work, n, lag) / squares
    stride: int = max(n // 16, 1)
    for i in range(n - stride):
        work[i] = work[stride + i] - work[i]
    quantiles(work, n - stride, out, at + 8)


def changes(
    t: np.ndarray, x: np.ndarray, start: float, stop: float, work: np.ndarray, out: np.ndarray
) -> None:
    n: int = len(x) - 1
    if n == 0:
        return
    noise: float = ROUNDING * largest_size(x)
    size = repeats = reversals = 0.0
    for i in range(n):
        work[i] = x[i + 1] - x[i]
        size += abs(work[i])
        repeats += 1.0 if work[i] == 0 else 0.0
    for i in range(n - 1):
        a, b = work[i], work[i + 1]
        reversals += 1.0 if max(min(a, b), -max(a, b)) < 0 else 0.0
    out[3 * DISTRIBUTION] = size / n
    out[3 * DISTRIBUTION + 1] = reversals / (n - 1) if n > 1 else np.nan
    out[3 * DISTRIBUTION + 2] = repeats / n
    runs(t, work, 0.0, 0.0, out, 3 * DISTRIBUTION + 3)
    distribution(work, n, noise, out, 0)

    kept = 0
    for i in range(n):
        gap: float = t[i + 1] - t[i]
        if gap > 0:  # Distinct dates can round to one number of seconds.
            work[kept] = (x[i + 1] - x[i]) / gap
            kept += 1
    if kept:
        slope_noise: float = (noise + abs(work[0]) * time_noise(t)) * n / (t[n] - t[0])
        distribution(work, kept, slope_noise, out, DISTRIBUTION)

    for i in range(n - 1):
        work[i] = (x[i + 2] - x[i + 1]) - (x[i + 1] - x[i])
    distribution(work, n - 1, 2.0 * noise, out, 2 * DISTRIBUTION)

    if n > 1 and n / FAR < t[n] - t[0] < FAR:
        resample(t, x, work)
        lagged(work, n + 1, out, 3 * DISTRIBUTION + 5)


def timing(
    t: np.ndarray, x: np.ndarray, start: float, stop: float, work: np.ndarray, out: np.ndarray
) -> None:
    n: int = len(t)
    out[0], out[1], out[2] = n, t[n - 1] - t[0], stop - t[n - 1]
    if 1 / FAR < stop - start < FAR:
        scale: float = 1.0 / (stop - start)
        for i in range(n):
            work[i] = (t[i] - start) * scale
        out[3], out[4] = (t[0] - start) / (stop - start), (t[n - 1] - start) / (stop - start)
        out[5], out[6] = mean(work, n), deviation(work, n)
    for i in range(n - 1):
        work[i] = t[i + 1] - t[i]
    distribution(work, n - 1, time_noise(t), out, 7)


def first_from(t: np.ndarray, time: float) -> int:
    """Return the first reading at or after `time`."""
    low: int = 0
    count: int = len(t)
    while count > 1:
        half: int = count // 2
        low += half * int(t[low + half - 1] < time)
        count -= half
    return low + int(t[low] < time)


def describe_sorted(x: np.ndarray, work: np.ndarray, out: np.ndarray, at: int) -> None:
    n: int = len(x)
    for i in range(n):
        work[i] = x[i]
    if n > 1:
        out[at + 3] = deviation(work, n)
    sort(work, n)
    out[at], out[at + 1], out[at + 2] = work[0], quantile(work, n, 0.5), work[n - 1]


def describe_unsorted(x: np.ndarray, out: np.ndarray, at: int) -> None:
    least: float = x[0]
    most: float = x[0]
    for i in range(len(x)):
        least = min(least, x[i])
        most = max(most, x[i])
    out[at], out[at + 1], out[at + 2] = least, mean(x, len(x)), most


def parts(
    t: np.ndarray, x: np.ndarray, start: float, stop: float, work: np.ndarray, out: np.ndarray
) -> None:
    if not 0 < stop - start < np.inf:
        return
    # A reading on a border belongs to the later part, however the times were rounded.
    slack: float = 4.0 * ROUNDING * max(abs(start), abs(stop))
    part = first = at = 0
    while at < len(out):
        # The halves are parts 0 and 1, the quarters 2 to 5, and the eighths 6 to 13.
        n_parts: int = 2 if part < 2 else 4 if part < 6 else 8
        k: int = part + 2 - n_parts
        border: float = start + (k + 1) * ((stop - start) / n_parts) - slack
        end: int = len(t) if k + 1 == n_parts else first_from(t, border)
        if end > first and n_parts < 8:
            describe_sorted(x[first:end], work, out, at)
        elif end > first:
            describe_unsorted(x[first:end], out, at)
        first = 0 if k + 1 == n_parts else end
        at += 4 if n_parts < 8 else 3
        part += 1


def each_track(  # type: ignore[no-untyped-def]  # Pythran cannot import Callable.
    family,
    times: np.ndarray,
    readings: np.ndarray,
    offsets: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill one row of `out`, which is NaN, per track."""
    width: int = len(out) // len(stops)
    work = np.empty(longest_track(offsets) + SPARE)
    for track in range(len(stops)):
        begin: int = offsets[track]
        end: int = offsets[track + 1]
        if begin < end:
            row = out[track * width : (track + 1) * width]
            family(times[begin:end], readings[begin:end], starts[track], stops[track], work, row)


# pythran export describe_recent((float64[:], float64[:], int64[:], float64[:], float64[:]), float64[:])  # noqa: E501
def describe_recent(tracks: tuple, out: np.ndarray) -> None:
    each_track(recent, tracks[0], tracks[1], tracks[2], tracks[3], tracks[4], out)


# pythran export describe_values((float64[:], float64[:], int64[:], float64[:], float64[:]), float64[:])  # noqa: E501
def describe_values(tracks: tuple, out: np.ndarray) -> None:
    each_track(values, tracks[0], tracks[1], tracks[2], tracks[3], tracks[4], out)


# pythran export describe_changes((float64[:], float64[:], int64[:], float64[:], float64[:]), float64[:])  # noqa: E501
def describe_changes(tracks: tuple, out: np.ndarray) -> None:
    each_track(changes, tracks[0], tracks[1], tracks[2], tracks[3], tracks[4], out)


# pythran export describe_timing((float64[:], float64[:], int64[:], float64[:], float64[:]), float64[:])  # noqa: E501
def describe_timing(tracks: tuple, out: np.ndarray) -> None:
    each_track(timing, tracks[0], tracks[1], tracks[2], tracks[3], tracks[4], out)


# pythran export describe_parts((float64[:], float64[:], int64[:], float64[:], float64[:]), float64[:])  # noqa: E501
def describe_parts(tracks: tuple, out: np.ndarray) -> None:
    each_track(parts, tracks[0], tracks[1], tracks[2], tracks[3], tracks[4], out)
