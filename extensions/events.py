"""Sums and distributions over ranges of events, which are in order of time within each case.

Tables are flat, row after row. Every result depends only on its own case, so that it is the same
in any batch.
"""

import numpy as np
from _summary_order import SPARE, mean, quantile, sort

FADES = 5  # Timescales, each a third of the one before, so that cubing a decay gives the next.
STATISTICS = 11
SEARCHES = 64  # So many advance side by side, and wait for the memory together.
# A difference of running sums is trusted unless what came before is this much larger.
CANCELLATION = 2.0**16
SHORT = 1 / 32  # Up to here, eight terms of the exponential's series leave out less than 2⁻⁵⁵.


# pythran export bisect(int64[:], int64[:], int64[:], int64[:], bool)
# pythran export bisect(float64[:], int64[:], int64[:], float64[:], bool)
def bisect(
    ticks: np.ndarray, begins: np.ndarray, ends: np.ndarray, limits: np.ndarray, after: bool
) -> np.ndarray:
    """Return where in each range the first tick at, or `after`, its limit lies; or else its end."""
    found, sizes, last = begins.copy(), np.empty(SEARCHES, np.int64), len(ticks) - 1
    for first in range(0, len(begins), SEARCHES):
        count, largest = min(SEARCHES, len(begins) - first), np.int64(0)
        for k in range(count):
            sizes[k] = ends[first + k] - begins[first + k]
            largest = max(largest, sizes[k])
        while largest:
            for k in range(count):
                row = max(first + k, 0)
                half = sizes[k] >> 1
                tick = ticks[max(min(found[row] + half, last), 0)]
                early = np.int64(tick <= limits[row] if after else tick < limits[row])
                found[row] += early * (sizes[k] - half)
                sizes[k] = half
            largest >>= 1
    return found


# pythran export range_sums(float64[:], int64[:], int64[:])
def range_sums(
    x: np.ndarray, begins: np.ndarray, ends: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the sum and the count of the numbers in each range that are not NaN."""
    sums, counts = np.empty(len(begins)), np.empty(len(begins))
    for row in range(len(begins)):
        total = count = 0.0
        for i in range(max(begins[row], 0), ends[row]):
            if x[i] == x[i]:
                total += x[i]
                count += 1.0
        sums[row], counts[row] = total, count
    return sums, counts


def describe(work: np.ndarray, n: int, ranked: bool, out: np.ndarray, at: int) -> None:
    low, high, centre = work[0], work[0], mean(work, n)
    squares = cubes = 0.0
    for i in range(n):
        low, high = min(low, work[i]), max(high, work[i])
        step = work[i] - centre
        squares += step * step
        cubes += step * step * step
    out[at + 1], out[at + 2] = work[0], work[n - 1]
    out[at + 3], out[at + 4], out[at + 5] = low, high, centre
    if n > 1:
        out[at + 6] = np.sqrt(squares / (n - 1.0))
    if n > 2:
        out[at + 7] = 0.0
        if squares > 0:
            out[at + 7] = n * np.sqrt(n - 1.0) / (n - 2.0) * cubes / (squares * np.sqrt(squares))
    if ranked:
        sort(work, 0, n)
        out[at + 8], out[at + 9] = quantile(work, n, 0.1), quantile(work, n, 0.5)
        out[at + 10] = quantile(work, n, 0.9)


# pythran export statistics(float64[:], int64[:], int64[:], bool)
def statistics(x: np.ndarray, begins: np.ndarray, ends: np.ndarray, ranked: bool) -> np.ndarray:
    """Describe the numbers in each range that are not NaN, as pandas does.

    A row has the count, first, last, least, greatest, mean, standard deviation and skewness and,
    if `ranked`, the 10th, 50th and 90th percentile.
    """
    longest = np.int64(0)
    for row in range(len(begins)):
        longest = max(longest, ends[row] - begins[row])
    work, out = np.empty(longest + SPARE), np.full(len(begins) * STATISTICS, np.nan)
    for row in range(len(begins)):
        n = 0
        for i in range(max(begins[row], 0), ends[row]):
            work[max(n, 0)] = x[i]
            n += int(x[i] == x[i])
        out[row * STATISTICS] = n
        if n:
            describe(work, n, ranked, out, row * STATISTICS)
    return out


# pythran export faded_sums(float64[:], float64[:], int64[:])
def faded_sums(weights: np.ndarray, decays: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Return each stretch's sum of the weights, and of them times the decays to 1, 3, … 81."""
    out = np.empty((len(offsets) - 1) * (FADES + 1))
    for row in range(len(offsets) - 1):
        s = s1 = s2 = s3 = s4 = s5 = 0.0
        for i in range(max(offsets[row], 0), offsets[row + 1]):
            w = weights[i]
            d1, d2, d3, d4, d5 = cubed(decays[i])
            s, s1, s2 = s + w, s1 + w * d1, s2 + w * d2
            s3, s4, s5 = s3 + w * d3, s4 + w * d4, s5 + w * d5
        at = row * (FADES + 1)
        out[at], out[at + 1], out[at + 2] = s, s1, s2
        out[at + 3], out[at + 4], out[at + 5] = s3, s4, s5
    return out


def cubed(d1: float) -> tuple[float, float, float, float, float]:
    d2 = d1 * d1 * d1
    d3 = d2 * d2 * d2
    d4 = d3 * d3 * d3
    return d1, d2, d3, d4, d4 * d4 * d4


# pythran export legendre_sums(float64[:], float64[:], int64[:], int)
def legendre_sums(
    weights: np.ndarray, places: np.ndarray, offsets: np.ndarray, n_coefs: int
) -> np.ndarray:
    """Return each stretch's sums of weight × Pₙ(place), for places from −1 to 1."""
    out = np.empty((len(offsets) - 1) * n_coefs)
    now, before = weights.copy(), np.zeros(len(weights))
    for n in range(n_coefs):
        for row in range(len(offsets) - 1):
            total = 0.0
            for i in range(max(offsets[row], 0), offsets[row + 1]):
                total += now[i]
            out[row * n_coefs + n] = total
        # `before` is kept scaled. Of two products in a difference, a vector and the loop's last
        # numbers may fuse different ones, and a case's rounding would depend on its batch.
        rise, fall = (2.0 * n + 1.0) / (n + 1.0), (n + 1.0) / (n + 2.0)
        for i in range(len(now) if n + 1 < n_coefs else 0):
            now[i], before[i] = rise * places[i] * now[i] - before[i], fall * now[i]
    return out


def decay(later: float, earlier: float, rate: float) -> float:
    """Return how much of a weight is left. Ticks of one sign subtract without overflow."""
    gap = float(later - earlier) if (later < 0) == (earlier < 0) else float(later) - float(earlier)
    x = -rate * gap
    if x < -SHORT:
        return np.exp(x)
    high = 1 / 24 + x * (1 / 120 + x * (1 / 720 + x * (1 / 5040)))
    return 1.0 + x * (1.0 + x * (0.5 + x * (1 / 6 + x * high)))


def find_occasions(
    ticks: np.ndarray, first: int, size: int, rate: float, before: np.ndarray, decays: np.ndarray
) -> None:
    """Note how many occasions begin before each event, and the decay up to each occasion."""
    count = 1
    for i in range(1, size):
        before[i] = count
        now, then = ticks[max(first + i, 0)], ticks[max(first + i - 1, 0)]
        if now != then:
            decays[max(count, 0)] = decay(now, then, rate)
            count += 1
    before[size] = min(count, size)


def add_occasions(
    values: np.ndarray, first: int, size: int, before: np.ndarray, weights: np.ndarray
) -> None:
    """Write each occasion's sum of the values from `first` on or, if that is −1, its size."""
    total = 0.0
    for i in range(size):
        value = 1.0 if first < 0 else values[max(first + i, 0)]
        total = (total if before[i + 1] == before[i] else 0.0) + (value if value == value else 0.0)
        weights[max(before[i + 1] - 1, 0)] = total


def accumulate(weights: np.ndarray, decays: np.ndarray, size: int, running: np.ndarray) -> None:
    """After each occasion, note the sum of the weights, that of their sizes, and the faded sums."""
    s = mass = s1 = s2 = s3 = s4 = s5 = 0.0
    for i in range(size):
        w = weights[i]
        d1, d2, d3, d4, d5 = cubed(decays[i])
        s, mass, s1, s2 = s + w, mass + abs(w), s1 * d1 + w, s2 * d2 + w
        s3, s4, s5 = s3 * d3 + w, s4 * d4 + w, s5 * d5 + w
        at = max((i + 1) * (FADES + 2), 0)
        running[at], running[at + 1], running[at + 2], running[at + 3] = s, mass, s1, s2
        running[at + 4], running[at + 5], running[at + 6] = s3, s4, s5


def is_trusted(running: np.ndarray, begin: int, end: int) -> bool:
    before, after = running[begin * (FADES + 2) + 1], running[end * (FADES + 2) + 1]
    return (after - before) * CANCELLATION >= after


def total_between(weights: np.ndarray, running: np.ndarray, begin: int, end: int) -> float:
    if is_trusted(running, begin, end):
        return running[end * (FADES + 2)] - running[begin * (FADES + 2)]
    total = 0.0
    for i in range(begin, end):
        total += weights[i]
    return total


def fade_between(
    weights: np.ndarray,
    decays: np.ndarray,
    running: np.ndarray,
    begin: int,
    end: int,
    late: float,
    early: float,
    out: np.ndarray,
    at: int,
) -> None:
    """Write the faded sums of a range, given the decays since its last event and the one before."""
    trusted, power = is_trusted(running, begin, end), 1.0
    for k in range(FADES):
        total = 0.0
        if trusted:
            total = running[end * (FADES + 2) + 2 + k] * late
            total -= running[begin * (FADES + 2) + 2 + k] * early
        else:
            for i in range(begin, end):
                total = weights[i] + (total * decays[i] ** power if total else 0.0)
            total *= late
        out[at + k] = total
        late, early, power = late * late * late, early * early * early, 3.0 * power


# pythran export window_sums(
#     int64[:], float64[:], int, int64[:], int64[:], int64[:], int64[:], float)
# pythran export window_sums(
#     float64[:], float64[:], int, int64[:], int64[:], int64[:], float64[:], float)
def window_sums(
    ticks: np.ndarray,
    values: np.ndarray,
    n_values: int,
    firsts: np.ndarray,
    edges: np.ndarray,
    ends: np.ndarray,
    stops: np.ndarray,
    rate: float,
) -> np.ndarray:
    """Return each case's events, occasions and sums of values: in each window, and then faded.

    `edges` has a row per window, with where it begins in each case; the first is the whole span.
    Neighbouring cases with the same `firsts` are cut from one past, and share its running sums.
    """
    n_cases, longest = len(ends), np.int64(0)
    for row in range(n_cases):
        longest = max(longest, ends[row] - firsts[row])
    n_windows = len(edges) // max(n_cases, 1)
    width = n_windows + FADES
    out = np.empty(n_cases * (2 + n_values) * width)
    weights, decays = np.empty(longest), np.zeros(longest)
    before = np.zeros(longest + 1, np.int64)
    running = np.zeros((longest + 1) * (FADES + 2))
    lates, earlies = np.zeros(n_cases), np.zeros(n_cases)
    low = 0
    while low < n_cases:
        first, high, size = max(firsts[low], 0), low, np.int64(0)
        while high < n_cases and firsts[high] == first:
            size = max(size, ends[high] - first)
            if ends[high] > edges[high]:
                lates[high] = decay(stops[high], ticks[ends[high] - 1], rate)
                if edges[high] > first:
                    earlies[high] = decay(stops[high], ticks[edges[high] - 1], rate)
            high += 1
        find_occasions(ticks, int(first), int(size), rate, before, decays)
        n_occasions = before[size]
        for column in range(2 + n_values):
            if column > 1 or (column == 0 and n_occasions < size):
                base = -1 if column == 0 else (column - 2) * len(ticks) + int(first)
                add_occasions(values, base, int(size), before, weights)
            else:
                for i in range(n_occasions):
                    weights[i] = 1.0
            if column != 1 or n_occasions < size:  # Otherwise the occasions are the events.
                accumulate(weights, decays, n_occasions, running)
            for row in range(low, high):
                at, end = (row * (2 + n_values) + column) * width, before[ends[row] - first]
                for window in range(n_windows):
                    begin = before[edges[window * n_cases + row] - first]
                    out[at + window] = total_between(weights, running, begin, end)
                begin, at = before[edges[row] - first], at + n_windows
                fade_between(
                    weights, decays, running, begin, end, lates[row], earlies[row], out, at
                )
        low = high
    return out
