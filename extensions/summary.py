"""The summary features that need one track and no spectrum; `sk_hippo._summary` names them.

Each family is a function of one track's times `t` and values `x`, of which there is at least one,
all within the `span` (start, stop). It writes the features that they define to `out`, and
may leave out those that are not `asked` for. What is asked never changes how one is computed.
"""

import numpy as np
from _summary_order import (
    DISTRIBUTION,
    ROUNDING,
    SPARE,
    deviation,
    distribution,
    largest_size,
    mean,
    quantiles,
    time_noise,
)
from _summary_parts import parts
from _summary_rows import blank, finite, hand_over, in_span, longest_of, wants, wants_order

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


def wants_line(asked: np.ndarray, at: int) -> bool:
    """Say whether the fading mean in column `at` is wanted, or its slope or deviation."""
    return (
        wants(asked, at, at + 1) or wants(asked, at + 6, at + 7) or wants(asked, at + 10, at + 11)
    )


def recent(
    t: np.ndarray, x: np.ndarray, span: tuple, asked: np.ndarray, work: np.ndarray, out: np.ndarray
) -> None:
    n: int = len(x)
    now: float = t[n - 1]
    last: float = x[n - 1]
    out[0], out[1], out[2] = x[0], last, last - x[0]
    if not wants(asked, 3, 16):
        return
    scale: float = 1.0 / (span[1] - span[0]) if span[1] > span[0] else 0.0
    plain = slow = middle = fast = 0.0
    for i in range(n):
        work[i] = 1.0
    if wants(asked, 7, 9) or wants(asked, 12, 13):
        plain = weighted_line(t, x, work, scale, out, 8)
    if not (wants(asked, 3, 8) or wants(asked, 9, 12) or wants(asked, 13, 16)):
        return
    for i in range(n):
        work[i] = cube(small_exp((t[i] - now) * scale))
    if wants_line(asked, 3) or wants(asked, 6, 7):
        slow = weighted_line(t, x, work, scale, out, 9)
    for i in range(n):
        work[i] = cube(work[i]) * small_exp((t[i] - now) * scale)
    if wants_line(asked, 4) or wants(asked, 7, 8):
        middle = weighted_line(t, x, work, scale, out, 10)
    if wants_line(asked, 5):
        for i in range(n):
            work[i] = cube(work[i])
        fast = weighted_line(t, x, work, scale, out, 11)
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
    t: np.ndarray, x: np.ndarray, span: tuple, asked: np.ndarray, work: np.ndarray, out: np.ndarray
) -> None:
    n: int = len(x)
    for i in range(n):
        work[i] = x[i]
    needs_median: bool = wants(asked, DISTRIBUTION + 2, DISTRIBUTION + 5)
    distribution(work, n, 0.0, needs_median or wants_order(asked, 0), out, 0)
    if np.isnan(out[0]):
        return
    if wants(asked, DISTRIBUTION, DISTRIBUTION + 2):
        out[DISTRIBUTION] = first_place(t, x, out[0], span[0], span[1])
        out[DISTRIBUTION + 1] = first_place(t, x, out[6], span[0], span[1])
    if n > 1 and needs_median:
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


def lagged(work: np.ndarray, n: int, asked: np.ndarray, out: np.ndarray, at: int) -> None:
    """Write eight autocorrelations of ``work[:n]``, and the quantiles of its long strides."""
    centre: float = mean(work, n)
    if not np.isfinite(centre):
        return
    for i in range(n):
        work[i] -= centre
    squares: float = lagged_product(work, n, 0)
    for k in range(8 if 0 < squares < np.inf else 0):
        lag: int = 1 << k if k < 4 else n >> (8 - k)
        if 0 < lag < n and wants(asked, at + k, at + k + 1):
            out[at + k] = lagged_product(work, n, lag) / squares
    if wants(asked, at + 8, at + 15):
        stride: int = max(n // 16, 1)
        for i in range(n - stride):
            work[i] = work[stride + i] - work[i]
        quantiles(work, n - stride, out, at + 8)


def count_steps(work: np.ndarray, n: int, out: np.ndarray, at: int) -> None:
    """Write the mean size of the steps ``work[:n]``, and their shares of reversals and repeats."""
    size = repeats = reversals = 0.0
    for i in range(n):
        size += abs(work[i])
        repeats += 1.0 if work[i] == 0 else 0.0
    for i in range(n - 1):
        a, b = work[i], work[i + 1]
        reversals += 1.0 if max(min(a, b), -max(a, b)) < 0 else 0.0
    out[at], out[at + 2] = size / n, repeats / n
    out[at + 1] = reversals / (n - 1) if n > 1 else np.nan


def set_slopes(t: np.ndarray, x: np.ndarray, work: np.ndarray) -> int:
    """Return the number of slopes. Distinct dates can round to one number of seconds."""
    n: int = len(x) - 1
    ties = 0.0
    for i in range(n):
        work[i] = (x[i + 1] - x[i]) / (t[i + 1] - t[i])
        ties += 0.0 if t[i + 1] > t[i] else 1.0
    if ties == 0:
        return n
    kept = 0
    for i in range(n):
        work[kept] = work[i]
        kept += int(t[i + 1] > t[i])
    return kept


def changes(
    t: np.ndarray, x: np.ndarray, span: tuple, asked: np.ndarray, work: np.ndarray, out: np.ndarray
) -> None:
    n: int = len(x) - 1
    if n == 0:
        return
    slopes, bends, rest = DISTRIBUTION, 2 * DISTRIBUTION, 3 * DISTRIBUTION
    noise: float = ROUNDING * largest_size(x)
    for i in range(n):
        work[i] = x[i + 1] - x[i]
    if wants(asked, rest, rest + 3):
        count_steps(work, n, out, rest)
    if wants(asked, rest + 3, rest + 5):
        runs(t, work, 0.0, 0.0, out, rest + 3)
    if wants(asked, 0, slopes):
        distribution(work, n, noise, wants_order(asked, 0), out, 0)
    if wants(asked, slopes, bends):
        kept: int = set_slopes(t, x, work)
        slope_noise: float = (noise + abs(work[0]) * time_noise(t)) * n / (t[n] - t[0])
        distribution(work, kept, slope_noise, wants_order(asked, slopes), out, slopes)
    if wants(asked, bends, rest):
        for i in range(n - 1):
            work[i] = (x[i + 2] - x[i + 1]) - (x[i + 1] - x[i])
        distribution(work, n - 1, 2.0 * noise, wants_order(asked, bends), out, bends)
    if n > 1 and n / FAR < t[n] - t[0] < FAR and wants(asked, rest + 5, len(out)):
        resample(t, x, work)
        lagged(work, n + 1, asked, out, rest + 5)


def timing(
    t: np.ndarray, x: np.ndarray, span: tuple, asked: np.ndarray, work: np.ndarray, out: np.ndarray
) -> None:
    n: int = len(t)
    start: float = span[0]
    stop: float = span[1]
    out[0], out[1], out[2] = n, t[n - 1] - t[0], stop - t[n - 1]
    if 1 / FAR < stop - start < FAR:
        out[3], out[4] = (t[0] - start) / (stop - start), (t[n - 1] - start) / (stop - start)
        if wants(asked, 5, 7):
            scale: float = 1.0 / (stop - start)
            for i in range(n):
                work[i] = (t[i] - start) * scale
            out[5], out[6] = mean(work, n), deviation(work, n)
    if wants(asked, 7, len(out)):
        for i in range(n - 1):
            work[i] = t[i + 1] - t[i]
        distribution(work, n - 1, time_noise(t), wants_order(asked, 7), out, 7)


def each_track(  # type: ignore[no-untyped-def]  # Pythran cannot import Callable.
    family, batch: tuple, request: tuple, n_channels: int, out: np.ndarray
) -> None:
    """Write what is asked of the picked tracks to `out`, which has a row per series."""
    times, readings, offsets, starts, stops, picked = batch
    counts, sources, targets = request
    width: int = (len(counts) - 1) // n_channels
    stride: int = len(out) // (len(stops) // n_channels)
    row, work = np.empty(width), np.empty(longest_of(offsets, picked) + SPARE)
    for k in range(len(picked)):
        track: int = picked[k]
        series: int = track // n_channels
        channel: int = track - series * n_channels
        asked = counts[channel * width : (channel + 1) * width + 1]
        if wants(asked, 0, width):
            span = starts[track], stops[track]
            first, begin, n = in_span(times, len(readings), offsets, track, span[0], span[1])
            if n > 0:
                blank(row)
                family(
                    times[first : first + n], readings[begin : begin + n], span, asked, work, row
                )
                hand_over(row, asked, sources, targets, out, series * stride)


# pythran export describe_recent((float64[:], float64[:], int64[:], float64[:], float64[:], int64[:]), (int64[:], int64[:], int64[:]), int, float64[:])  # noqa: E501
def describe_recent(batch: tuple, request: tuple, n_channels: int, out: np.ndarray) -> None:
    each_track(recent, batch, request, n_channels, out)


# pythran export describe_values((float64[:], float64[:], int64[:], float64[:], float64[:], int64[:]), (int64[:], int64[:], int64[:]), int, float64[:])  # noqa: E501
def describe_values(batch: tuple, request: tuple, n_channels: int, out: np.ndarray) -> None:
    each_track(values, batch, request, n_channels, out)


# pythran export describe_changes((float64[:], float64[:], int64[:], float64[:], float64[:], int64[:]), (int64[:], int64[:], int64[:]), int, float64[:])  # noqa: E501
def describe_changes(batch: tuple, request: tuple, n_channels: int, out: np.ndarray) -> None:
    each_track(changes, batch, request, n_channels, out)


# pythran export describe_timing((float64[:], float64[:], int64[:], float64[:], float64[:], int64[:]), (int64[:], int64[:], int64[:]), int, float64[:])  # noqa: E501
def describe_timing(batch: tuple, request: tuple, n_channels: int, out: np.ndarray) -> None:
    each_track(timing, batch, request, n_channels, out)


# pythran export describe_parts((float64[:], float64[:], int64[:], float64[:], float64[:], int64[:]), (int64[:], int64[:], int64[:]), int, float64[:])  # noqa: E501
def describe_parts(batch: tuple, request: tuple, n_channels: int, out: np.ndarray) -> None:
    each_track(parts, batch, request, n_channels, out)


# pythran export describe_curve(float64[:], float64[:], int64[:], (int64[:], int64[:], int64[:]), int, int, float64[:])  # noqa: E501
def describe_curve(
    moments: np.ndarray,
    matrix: np.ndarray,
    picked: np.ndarray,
    request: tuple,
    n_channels: int,
    stride: int,
    out: np.ndarray,
) -> None:
    """Multiply each picked track's moments by the wanted rows of `matrix`.

    BLAS would round a track's products by its place in the batch.
    """
    counts, sources, targets = request
    width: int = (len(counts) - 1) // n_channels
    size: int = len(matrix) // width
    for k in range(len(picked)):
        series: int = picked[k] // n_channels
        channel: int = picked[k] - series * n_channels
        own: int = max(k * size, 0)
        first: int = counts[channel * width]
        for pair in range(first, counts[(channel + 1) * width]):
            at: int = max((int(sources[pair]) if len(sources) else pair - first) * size, 0)
            total = 0.0
            for i in range(size):
                total += moments[own + i] * matrix[at + i]
            out[series * stride + targets[pair]] = finite(total)
