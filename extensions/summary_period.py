"""The period family of the summary features: the search for a track's strongest frequency.

Frequencies are counted in cycles from a track's first reading to its last. `plan` gives each track
a range and a size of grid, and `describe` takes the tracks of one size. Their rough periodogram
only nominates peaks, and each is then climbed on the exact Lomb-Scargle power.

With `is_old`, the features are those of stored format 2: peaks are nominated by the uncorrected
power, the harmonics are a ridge's, the octaves lie half a bin high, and the grids have no bound.
"""

import numpy as np
from _summary_cycle import (
    BLOCK,
    N_SUMS,
    RIDGE,
    ROW,
    VALUES,
    describe_harmonics,
    roughness,
    set_equations,
    set_sums,
    wave,
)
from _summary_fourier import size_of
from _summary_order import SPARE, mean, sort
from _summary_rows import blank, hand_over, in_span, longest_of, wants
from _summary_spectrum import (
    BINS_PER_CYCLE,
    correct,
    describe_spectrum,
    half_band,
    in_bands,
    on_lattice,
    set_power,
)

MIN_READINGS = 16
MIN_CYCLES = 0.5
MAX_CYCLES = 16384  # Or the number of readings, if that is more,
MOST_CYCLES = 2**22  # up to this. With the next two, it bounds the memory.
MOST_POINTS = 2**23
MOST_CORRECTED = 2**20
CYCLES_PER_SHORT_GAP = 8  # The gap that a tenth of them do not exceed.
CORRECTED_PER_GAP = 3.5  # Cycles per median gap. Faster ones seldom find the readings in step.
GRID_PER_READING = 16  # So that the spectrum up to half the mean rate is true to a thousandth.
GRID_PER_CYCLE = 0.25  # So that the highest frequency takes about 16 bands at most.
N_NOMINEES = 8
LATTICE_SLACK = 1.5  # Its bins are exact, and a peak between two is at most so much higher.
SPECTRUM = 19  # The first column that needs no search.


def set_places(t: np.ndarray, s: np.ndarray) -> None:
    """Set `s` to the times from 0 to 1."""
    start: float = t[0]
    duration: float = t[len(t) - 1] - start
    for i in range(len(t)):
        s[i] = (t[i] - start) / duration


def standardise(x: np.ndarray, y: np.ndarray) -> float:
    """Set `y` to the standard scores; return the deviation."""
    n: int = len(x)
    centre: float = mean(x, n)
    largest = squares = 0.0
    for i in range(n):
        largest = max(largest, abs(x[i] - centre))
    for i in range(n):
        y[i] = (x[i] - centre) / largest
        squares += y[i] * y[i]
    scale: float = np.sqrt(n / squares)
    for i in range(n):
        y[i] *= scale
    return largest / scale


def lattice_cells(s: np.ndarray, n: int, step: float) -> float:
    """Return the number of steps from 0 to 1, if all times are on such a lattice; else 0."""
    cells = 0.0
    for i in range(n - 1):
        cells += np.int32((s[i + 1] - s[i]) / step + 0.5)
    for i in range(n):
        if abs(s[i] * cells - int(s[i] * cells + 0.5)) > 0.05:
            return 0.0
    return cells


def fast_size(least: float) -> float:
    size = 32.0
    while size < least:
        size *= 2
    return 0.75 * size if 0.75 * size >= least else size


# pythran export plan((float64[:], float64[:], int64[:], float64[:], float64[:], int64[:]), bool, float64[:])  # noqa: E501
def plan(batch: tuple, is_old: bool, plans: np.ndarray) -> None:
    """Set four numbers per picked track, which stay 0 if it has no search.

    They are the size of its grids, its lattice's cells or 0, its highest frequency, and the highest
    whose power is corrected. On a lattice, frequencies above half the cells repeat those below.
    """
    times, values, offsets, starts, stops, picked = batch
    longest: int = longest_of(offsets, picked)
    s, gaps = np.empty(longest), np.empty(longest + SPARE)
    most_points: float = np.inf if is_old else float(MOST_POINTS)
    for k in range(len(picked)):
        track: int = picked[k]
        first, _, n = in_span(times, len(values), offsets, track, starts[track], stops[track])
        if n < MIN_READINGS or not 0 < times[first + n - 1] - times[first] < np.inf:
            continue
        set_places(times[first : first + n], s)
        for i in range(n - 1):
            gaps[i] = s[i + 1] - s[i]
        sort(gaps, 0, n - 1)
        cap: float = float(max(MAX_CYCLES, n if is_old else min(n, MOST_CYCLES)))
        short: float = gaps[(n - 2) // 10]
        cells = 0.0
        for divisor in range(1, int(2 * min(float(CYCLES_PER_SHORT_GAP), cap * short)) + 1):
            if cells == 0:
                cells = lattice_cells(s, n, short / divisor)
        fastest: float = CYCLES_PER_SHORT_GAP / max(short, CYCLES_PER_SHORT_GAP / cap)
        top: float = cells / 2 if cells > 0 else fastest
        if 0 < BINS_PER_CYCLE * cells <= most_points:
            plans[4 * k], plans[4 * k + 1] = fast_size(BINS_PER_CYCLE * cells), cells
            plans[4 * k + 2], plans[4 * k + 3] = top, top
        else:
            size: float = fast_size(max(GRID_PER_READING * float(n), GRID_PER_CYCLE * top))
            reach: float = CORRECTED_PER_GAP / max(
                gaps[(n - 2) // 2], CORRECTED_PER_GAP / MOST_CORRECTED
            )
            plans[4 * k], plans[4 * k + 2], plans[4 * k + 3] = (
                min(size, most_points),
                top,
                min(reach, top),
            )


def explained(s: np.ndarray, y: np.ndarray, n: int, cycles: float) -> float:
    """Return the share of the variance that a sinusoid and a constant explain.

    Zeros follow the readings, so that the loop can take whole vectors.
    """
    padded: int = (n + 3) // 4 * 4
    c1 = c2 = float(n - padded)
    s1 = s2 = yc = ys = 0.0
    for i in range(padded):
        cos, sin = wave(cycles * s[i])
        c1, s1, c2, s2 = c1 + cos, s1 + sin, c2 + cos * cos, s2 + cos * sin
        yc, ys = yc + y[i] * cos, ys + y[i] * sin
    # At the Nyquist frequency one of the two waves vanishes.
    share: float = 1.0 / n
    cc: float = c2 - c1 * c1 * share + 1e-7 * n
    ss: float = n - c2 - s1 * s1 * share + 1e-7 * n
    cs: float = s2 - c1 * s1 * share
    return (ss * yc * yc + cc * ys * ys - 2.0 * cs * yc * ys) / (n * (cc * ss - cs * cs))


def climb(
    s: np.ndarray, y: np.ndarray, n: int, start: float, top: float, step: float
) -> tuple[float, float]:
    """Return the peak near `start`, and the most that its power can well be.

    Walk uphill in steps, then take the top of a parabola.
    """
    cycles: float = min(max(start, MIN_CYCLES), top)
    left = here = right = 0.0
    went = 0  # The last step's direction. Two of the three powers are known after it.
    for _ in range(32):
        below: float = max(cycles - step, MIN_CYCLES)
        above: float = min(cycles + step, top)
        here = explained(s, y, n, cycles) if went == 0 else here
        if went <= 0:
            left = explained(s, y, n, below) if below < cycles else here
        if went >= 0:
            right = explained(s, y, n, above) if above > cycles else here
        if max(left, right) <= here + 1e-12:
            bend: float = 2.0 * here - left - right
            if bend > 1e-12 and above - below > 1.999 * step:
                return cycles + 0.5 * step * (right - left) / bend, here + 0.25 * bend
            return cycles, here + bend
        went = -1 if left >= right else 1
        cycles = below if went < 0 else above
        left, here, right = here, max(left, right), here
    return cycles, 1.0


def handicap(cycles: float, n: int) -> float:
    """Return the log odds against a frequency, which are even up to half the mean rate.

    Above it, octaves and not frequencies are equally likely, so an alias needs evidence to win.
    """
    return np.log(2.0 * cycles / (n - 1)) if 2.0 * cycles > n - 1 else 0.0


def log_odds(share: float, cycles: float, n: int) -> float:
    return -0.5 * (n - 3) * np.log(max(1.0 - share, 1e-9)) - handicap(cycles, n)


def insert(nominees: np.ndarray, scores: np.ndarray, peak: int, score: float) -> None:
    """Insert a peak in order of score. The last place is for those that drop out."""
    k: int = len(scores) - 1
    while k > 0 and scores[k - 1] < score:
        nominees[k] = nominees[k - 1]
        scores[k] = scores[k - 1]
        k -= 1
    nominees[k] = peak
    scores[k] = score


def next_peak(power: np.ndarray, first: int, last: int, least: np.float32) -> int:
    """Return where the first 16 bins begin that may hold a peak of some height; or `last` or more.

    It looks at 128 bins at once after a stretch without any.
    """
    begin, count = first, 16
    while begin < last:
        at: int = max(begin - 1, 0)
        found = np.int32(0)
        for j in range(count):
            around = max(max(power[at + j], power[at + j + 2]), least)
            found |= np.int32(power[at + j + 1] >= around)
        if found and count == 16:
            break
        begin += 0 if found else count
        count = 128 if not found and (begin - first) % 128 == 0 else 16
    return begin


def nominate(
    power: np.ndarray, n_bins: int, width: float, n: int, nominees: np.ndarray, scores: np.ndarray
) -> tuple[int, float]:
    """Set the likeliest peaks; return the best slow bin, and half the greatest power."""
    first: int = max(int(MIN_CYCLES / width), 1)
    for k in range(len(scores)):
        nominees[k], scores[k] = 0.0, -np.inf
    slow: int = first
    most = power[first]
    for j in range(first, min(int(0.5 * (n - 1) / width) + 1, n_bins)):
        slow = j if power[j] > most else slow
        most = max(most, power[j])
    floor: float = 0.5 * most
    power[first - 1] = 0.0
    for j in range(max(n_bins, 0), n_bins + 130):
        power[j] = 0.0
    begin: int = next_peak(power, first, n_bins, np.float32(0.999 * floor))
    while begin < n_bins:
        for j in range(begin, min(begin + 16, n_bins)):
            if power[j] >= floor and power[j] > power[j - 1] and power[j] >= power[j + 1]:
                floor = max(floor, 0.5 * float(power[j]))
                insert(nominees, scores, j, 0.5 * n * power[j] - handicap(j * width, n))
        # A later peak matters only if it raises the floor or outscores the last nominee.
        entry: float = (scores[N_NOMINEES - 1] + handicap(begin * width, n)) * 2.0 / n
        least: float = max(floor, min(2.0 * floor, entry))
        begin = next_peak(power, begin + 16, n_bins, np.float32(0.999 * least))
    return slow, floor


def strongest(
    s: np.ndarray,
    y: np.ndarray,
    n: int,
    power: np.ndarray,
    bins: tuple,
    slack: float,
    nominees: np.ndarray,
    scores: np.ndarray,
) -> float:
    """Return the likeliest frequency, given rough powers that are at most `slack` times too low."""
    n_bins, width, top = bins
    slow, floor = nominate(power, n_bins, width, n, nominees, scores)
    best, best_odds = 0.0, -np.inf
    for k in range(-1, len(nominees) - 1):
        peak: int = slow if k < 0 else int(nominees[k])
        if k >= 0 and (peak == slow or peak == 0 or power[peak] < floor):
            continue
        if log_odds(slack * power[peak], (peak - 1) * width, n) < best_odds:
            continue
        near, most = climb(s, y, n, peak * width, top, 1 / 8)
        if slack < np.inf and log_odds(most, near, n) < best_odds:
            continue
        cycles: float = climb(s, y, n, near, top, 1 / 64)[0]
        odds: float = log_odds(explained(s, y, n, cycles), cycles, n)
        if odds > best_odds + 1e-6:
            best = cycles
            best_odds = odds
    return climb(s, y, n, best, top, 1 / 2048)[0]


def bins_up_to(cycles: float, width: float) -> int:
    return int(cycles / width + 1e-6) + 1


# pythran export describe((float64[:], float64[:], int64[:], float64[:], float64[:], int64[:]), (int64[:], int64[:], int64[:]), int, float64[:], bool, float64[:], (int64[:], float32[:], float32[:], float32[:]), (float32[:], float32[:], float32[:], float32[:], float32[:], float32[:]))  # noqa: E501
def describe(
    batch: tuple,
    request: tuple,
    n_channels: int,
    out: np.ndarray,
    is_old: bool,
    plans: np.ndarray,
    tables: tuple,
    rooms: tuple,
) -> None:
    """Write what is asked of the picked tracks, whose grids all have the size of `tables`.

    The `rooms` are for a grid, its transform, Y, W, a block of readings, and the powers.
    """
    times, values, offsets, starts, stops, picked = batch
    counts, sources, targets = request
    n_columns: int = (len(counts) - 1) // n_channels
    stride: int = len(out) // (len(stops) // n_channels)
    size: int = size_of(rooms[1])
    longest: int = longest_of(offsets, picked)
    power = rooms[5]
    s, y, row = np.empty(longest + 4), np.empty(longest + 4), np.empty(n_columns)
    work = np.empty(max(max(longest, min(len(power), 3 * longest)), 5 * BLOCK) + SPARE)
    nominees, scores = np.empty(N_NOMINEES + 1), np.empty(N_NOMINEES + 1)
    sums, matrix, fit = np.empty(4 * N_SUMS), np.empty(VALUES * ROW), np.empty(3 * VALUES // 2)
    for k in range(len(picked)):
        track: int = picked[k]
        series: int = track // n_channels
        channel: int = track - series * n_channels
        asked = counts[channel * n_columns : (channel + 1) * n_columns + 1]
        first, begin, n = in_span(times, len(values), offsets, track, starts[track], stops[track])
        deviation: float = standardise(values[begin : begin + n], y)
        if not 0 < deviation < np.inf:
            continue
        set_places(times[first : first + n], s)
        for i in range(n, n + 4):
            s[i] = y[i] = 0.0
        duration: float = times[first + n - 1] - times[first]
        cells, top = plans[4 * k + 1], plans[4 * k + 2]
        width: float = cells / size if cells > 0 else 1 / BINS_PER_CYCLE
        slow: float = min(0.5 * (n - 1), top)
        n_slow: int = bins_up_to(slow, width)
        searches: bool = wants(asked, 0, SPECTRUM)
        n_bins: int = bins_up_to(top, width) if searches else n_slow
        n_corrected: int = bins_up_to(plans[4 * k + 3], width) if searches and not is_old else 0
        if cells > 0:
            on_lattice(s, y, n, cells, tables, rooms)
            set_power(power, n_slow if n_corrected else n_bins, rooms[2])
        else:
            # In whole vectors, so that a bin is rounded alike however many are asked for.
            in_bands(s, y, n, False, n_corrected, (n_bins + 15) // 16 * 16, tables, rooms, power)
            in_bands(s, y, n, True, 2 * n_corrected, 0, tables, rooms, power)
        blank(row)
        if wants(asked, SPECTRUM, n_columns):
            describe_spectrum(
                power, slow / width, is_old, width / duration, asked, work, row, SPECTRUM
            )
        if searches:
            correct(
                power, n_corrected, rooms[2], rooms[3], 0.0 if cells > 0 else 0.5 / half_band(size)
            )
            slack: float = np.inf if is_old else LATTICE_SLACK if cells > 0 else 2.0
            cycles: float = strongest(s, y, n, power, (n_bins, width, top), slack, nominees, scores)
            row[0], row[1], row[2] = cycles / duration, cycles, explained(s, y, n, cycles)
            if wants(asked, 3, 16):
                set_sums(s, y, n, cycles, work, sums)
                set_equations(sums, RIDGE if is_old else 0.0, matrix)
                describe_harmonics(matrix, n, is_old, fit, row)
                row[3] *= deviation
            if wants(asked, 16, SPECTRUM):
                row[16] = roughness(s, y, n, cycles, work)
                row[17] = roughness(s, y, n, cycles / 2, work)
                row[18] = row[16] / row[17]
        hand_over(row, asked, sources, targets, out, series * stride)
