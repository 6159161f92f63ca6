"""The period family of the summary features, before and after the Fourier transform.

Frequencies are counted in cycles from a track's first reading to its last. `plan` gives each track
even grids, `spread` puts its readings on them, and the caller transforms the grids. Their spectrum
only nominates peaks: `describe` climbs each on the exact Lomb-Scargle power, with a floating mean.

Times on a lattice need one grid: that lattice. Other times are spread by a quadratic spline, on one
grid per band of frequencies, after a shift of that band to zero. Small grids stay in the cache, and
several are transformed at once. Grids and spectra are complex, and come as pairs of numbers.
"""

import numpy as np
from _summary_order import (
    SPARE,
    distribution,
    longest_track,
    mean,
    quantile,
    sort,
)

MIN_READINGS = 16
MIN_CYCLES = 0.5
MAX_CYCLES = 16384  # Or the number of readings, if that is more.
CYCLES_PER_SHORT_GAP = 8  # The gap that a tenth of them do not exceed.
BINS_PER_CYCLE = 3
GRID_PER_READING = 16  # So that the spectrum up to half the mean rate is true to a thousandth.
GRID_PER_CYCLE = 0.25  # So that the highest frequency takes about 16 bands at most.
N_NOMINEES = 8
N_TERMS = 13  # A constant, and a cosine and a sine at six multiples of the frequency.
RIDGE = 0.01  # Keeps the fit tame where the sampling cannot tell two multiples apart.
N_OCTAVES = 6
PHASE_LEVELS = 2**20


def standardise(t: np.ndarray, x: np.ndarray, s: np.ndarray, y: np.ndarray) -> float:
    """Set `s` to the times from 0 to 1, and `y` to the standard scores; return the deviation."""
    n: int = len(x)
    centre: float = mean(x, n)
    largest = squares = 0.0
    for i in range(n):
        s[i] = (t[i] - t[0]) / (t[n - 1] - t[0])
        y[i] = x[i] - centre
        largest = max(largest, abs(y[i]))
    for i in range(n):
        y[i] /= largest
        squares += y[i] * y[i]
    size: float = np.sqrt(squares / n)
    for i in range(n):
        y[i] /= size
    return largest * size


def lattice_cells(s: np.ndarray, n: int, step: float) -> float:
    """Return the number of steps from 0 to 1, if all times are on such a lattice; else 0."""
    cells = 0.0
    for i in range(n - 1):
        cells += np.int32((s[i + 1] - s[i]) / step + 0.5)
    for i in range(n):
        if abs(s[i] * cells - int(s[i] * cells + 0.5)) > 0.05:
            return 0.0
    return cells


def half_band(size: int) -> int:
    """Return the bins to each side of zero within which the spline lets little fold back."""
    return size // 8 * 3


def fast_size(least: float) -> int:
    size = 32
    while size < least:
        size *= 2
    return size // 4 * 3 if size // 4 * 3 >= least else size


# pythran export plan(float64[:], float64[:], int64[:], float64[:], float64[:], int64[:], int64[:])
def plan(
    times: np.ndarray,
    values: np.ndarray,
    offsets: np.ndarray,
    cells: np.ndarray,
    tops: np.ndarray,
    sizes: np.ndarray,
    bands: np.ndarray,
) -> None:
    """Set each track's lattice cells or 0, its highest frequency, and its grids' size and number.

    A size of 0 means no search. On a lattice, frequencies above half the cells repeat those below.
    """
    longest: int = longest_track(offsets)
    s, y, gaps = np.empty(longest), np.empty(longest), np.empty(longest + SPARE)
    for track in range(len(sizes)):
        begin: int = offsets[track]
        end: int = offsets[track + 1]
        n: int = end - begin
        sizes[track] = 0
        if n < MIN_READINGS or not 0 < times[end - 1] - times[begin] < np.inf:
            continue
        if not 0 < standardise(times[begin:end], values[begin:end], s, y) < np.inf:
            continue
        for i in range(n - 1):
            gaps[i] = s[i + 1] - s[i]
        sort(gaps, 0, n - 1)
        cap: float = float(max(MAX_CYCLES, n))
        short: float = gaps[(n - 2) // 10]
        lattice = 0.0
        for divisor in range(1, int(2 * min(float(CYCLES_PER_SHORT_GAP), cap * short)) + 1):
            if lattice == 0:
                lattice = lattice_cells(s, n, short / divisor)
        cells[track] = lattice
        if lattice > 0:
            tops[track] = lattice / 2
            sizes[track] = fast_size(BINS_PER_CYCLE * lattice)
            bands[track] = 1
        else:
            top: float = CYCLES_PER_SHORT_GAP / max(short, CYCLES_PER_SHORT_GAP / cap)
            size: int = fast_size(max(float(GRID_PER_READING * n), GRID_PER_CYCLE * top))
            half: int = half_band(size)
            tops[track] = top
            sizes[track] = size
            bands[track] = (int(BINS_PER_CYCLE * top) + 1 + half) // (2 * half) + 1


def wave(turns: float) -> tuple[float, float]:
    """Return the cosine and sine of 2π · turns ≥ 0 to 1e-10, in a form that vectorises."""
    a: float = (turns - np.int32(turns + 0.5)) * (np.pi / 2)
    q: float = a * a
    odd: float = 1 / 120 - q * (1 / 5040 - q * (1 / 362880 - q / 39916800))
    even: float = 1 / 24 - q * (1 / 720 - q * (1 / 40320 - q * (1 / 3628800 - q / 479001600)))
    sin: float = a * (1.0 - q * (1 / 6 - q * odd))
    cos: float = 1.0 - q * (0.5 - q * even)
    sin2: float = 2.0 * sin * cos
    cos2: float = 1.0 - 2.0 * sin * sin
    return 1.0 - 2.0 * sin2 * sin2, 2.0 * sin2 * cos2


def set_wave(terms: np.ndarray, row: int, s: np.ndarray, n: int, cycles: float) -> None:
    """Set two rows of `terms` to a cosine and a sine."""
    cosines: int = max(row * n, 0)
    sines: int = max(row * n + n, 0)
    for i in range(n):
        terms[cosines + i], terms[sines + i] = wave(cycles * s[i])


def longest_of(offsets: np.ndarray, tracks: np.ndarray) -> int:
    longest = 0
    for track in tracks:
        longest = max(longest, offsets[track + 1] - offsets[track])
    return longest


def add_band(
    s: np.ndarray, y: np.ndarray, n: int, waves: np.ndarray, size: int, grids: np.ndarray, row: int
) -> None:
    """Spread `y` times the conjugate of a wave over one grid."""
    cells: float = size / BINS_PER_CYCLE
    for i in range(n):
        nearest: int = int(s[i] * cells + 0.5)
        off: float = s[i] * cells - nearest
        at: int = max(2 * (row * size + nearest), 0)
        real: float = y[i] * waves[i]
        imaginary: float = -y[i] * waves[n + i]
        left: float = 0.5 * (0.5 - off) * (0.5 - off)
        middle: float = 0.75 - off * off
        right: float = left + off
        grids[at] += left * real
        grids[at + 1] += left * imaginary
        grids[at + 2] += middle * real
        grids[at + 3] += middle * imaginary
        grids[at + 4] += right * real
        grids[at + 5] += right * imaginary


# pythran export spread(float64[:], float64[:], int64[:], int64[:], float64[:], int64[:], int, float32[:])  # noqa: E501
def spread(
    times: np.ndarray,
    values: np.ndarray,
    offsets: np.ndarray,
    tracks: np.ndarray,
    cells: np.ndarray,
    bands: np.ndarray,
    size: int,
    grids: np.ndarray,
) -> None:
    """Add the standard scores of these tracks to their grids, which are zero."""
    longest: int = longest_of(offsets, tracks)
    s, y, waves = np.empty(longest), np.empty(longest), np.empty(2 * longest)
    row = 0
    for track in tracks:
        begin: int = offsets[track]
        n: int = offsets[track + 1] - begin
        standardise(times[begin : begin + n], values[begin : begin + n], s, y)
        if cells[track] > 0:
            for i in range(n):
                grids[2 * (row * size + int(s[i] * cells[track] + 0.5))] += y[i]
        else:
            for band in range(bands[track]):
                set_wave(waves, 0, s, n, 2 * band * half_band(size) / BINS_PER_CYCLE)
                add_band(s, y, n, waves, size, grids, row + band)
        row += bands[track]


def explained(s: np.ndarray, y: np.ndarray, n: int, cycles: float) -> float:
    """Return the share of the variance that a sinusoid and a constant explain."""
    c1 = s1 = c2 = s2 = yc = ys = 0.0
    for i in range(n):
        cos, sin = wave(cycles * s[i])
        c1, s1, c2, s2 = c1 + cos, s1 + sin, c2 + cos * cos, s2 + cos * sin
        yc, ys = yc + y[i] * cos, ys + y[i] * sin
    # At the Nyquist frequency one of the two waves vanishes.
    cc: float = c2 - c1 * c1 / n + 1e-7 * n
    ss: float = n - c2 - s1 * s1 / n + 1e-7 * n
    cs: float = s2 - c1 * s1 / n
    return (ss * yc * yc + cc * ys * ys - 2.0 * cs * yc * ys) / (n * (cc * ss - cs * cs))


def climb(s: np.ndarray, y: np.ndarray, n: int, start: float, top: float, step: float) -> float:
    """Return the peak near `start`: walk uphill in steps, then take the top of a parabola."""
    cycles: float = min(max(start, MIN_CYCLES), top)
    for _ in range(32):
        below: float = max(cycles - step, MIN_CYCLES)
        above: float = min(cycles + step, top)
        left: float = explained(s, y, n, below)
        here: float = explained(s, y, n, cycles)
        right: float = explained(s, y, n, above)
        if max(left, right) <= here + 1e-12:
            bend: float = 2.0 * here - left - right
            if bend > 1e-12 and above - below > 1.999 * step:
                return cycles + 0.5 * step * (right - left) / bend
            break
        cycles = below if left >= right else above
    return cycles


def handicap(cycles: float, n: int) -> float:
    """Return the log odds against a frequency, which are even up to half the mean rate.

    Above it, octaves and not frequencies are equally likely, so an alias needs evidence to win.
    """
    return np.log(max(1.0, 2.0 * cycles / (n - 1)))


def nominate(nominees: np.ndarray, scores: np.ndarray, peak: int, score: float) -> None:
    """Insert a peak in order of score. The last place is for those that drop out."""
    k: int = len(scores) - 1
    while k > 0 and scores[k - 1] < score:
        nominees[k] = nominees[k - 1]
        scores[k] = scores[k - 1]
        k -= 1
    nominees[k] = peak
    scores[k] = score


def strongest(
    s: np.ndarray, y: np.ndarray, n: int, power: np.ndarray, n_bins: int, width: float, top: float
) -> float:
    """Return the likeliest frequency, given rough powers at the multiples of `width`."""
    first: int = max(int(MIN_CYCLES / width), 1)
    nominees, scores = np.zeros(N_NOMINEES + 1), np.full(N_NOMINEES + 1, -np.inf)
    slow: int = first
    for j in range(first, min(int(0.5 * (n - 1) / width) + 1, n_bins)):
        slow = j if power[j] > power[slow] else slow
    floor: float = 0.5 * power[slow]
    power[first - 1] = power[n_bins] = 0.0
    for j in range(first, n_bins):
        if power[j] >= floor and power[j] > power[j - 1] and power[j] >= power[j + 1]:
            floor = max(floor, 0.5 * float(power[j]))
            nominate(nominees, scores, j, 0.5 * n * power[j] - handicap(j * width, n))
    best, best_odds = 0.0, -np.inf
    for k in range(-1, len(nominees) - 1):
        peak: int = slow if k < 0 else int(nominees[k])
        if k < 0 or (peak != slow and peak > 0 and power[peak] >= floor):
            near: float = climb(s, y, n, peak * width, top, 1 / 8)
            cycles: float = climb(s, y, n, near, top, 1 / 64)
            left: float = max(1.0 - explained(s, y, n, cycles), 1e-9)
            odds: float = -0.5 * (n - 3) * np.log(left) - handicap(cycles, n)
            if odds > best_odds + 1e-6:
                best = cycles
                best_odds = odds
    return climb(s, y, n, best, top, 1 / 2048)


def dot(terms: np.ndarray, a: int, b: int, n: int) -> float:
    left: int = max(a * n, 0)
    right: int = max(b * n, 0)
    total = 0.0
    for i in range(n):
        total += terms[left + i] * terms[right + i]
    return total


def fit_harmonics(
    s: np.ndarray, y: np.ndarray, n: int, cycles: float, terms: np.ndarray, fit: np.ndarray
) -> float:
    """Set `fit` to the weights of the terms; return the share of the variance that is left."""
    for k, multiple in enumerate((1.0, 0.5, 1.5, 2.0, 3.0, 4.0)):
        set_wave(terms, 2 * k, s, n, multiple * cycles)
    for i in range(n):
        terms[(N_TERMS - 1) * n + i], terms[N_TERMS * n + i] = 1.0, y[i]
    # Cholesky's factor of the normal equations; its extra row is the forward substitution.
    size: int = N_TERMS + 1
    factor = np.empty(size * size)
    left = 1.0
    for a in range(len(fit)):
        for b in range(a, size):
            entry: float = dot(terms, a, b, n) / n + (RIDGE if a == b else 0.0)
            for k in range(a):
                entry -= factor[a * size + k] * factor[b * size + k]
            factor[b * size + a] = np.sqrt(entry) if a == b else entry / factor[a * size + a]
        left -= factor[N_TERMS * size + a] * factor[N_TERMS * size + a]
    for a in range(len(fit) - 1, -1, -1):
        rest: float = factor[N_TERMS * size + a]
        for b in range(a + 1, N_TERMS):
            rest -= factor[b * size + a] * fit[b]
        fit[a] = rest / factor[a * size + a]
        left -= RIDGE * fit[a] * fit[a]
    return max(left, 0.0)


def roughness(s: np.ndarray, y: np.ndarray, n: int, cycles: float, keys: np.ndarray) -> float:
    """Return the mean squared step between readings in order of phase, and then of time."""
    for i in range(n):
        keys[i] = (int(cycles * s[i] * PHASE_LEVELS + 0.5) & (PHASE_LEVELS - 1)) * 2**32 + i
    sort(keys, 0, n)
    total = 0.0
    for i in range(n - 1):
        step: float = y[int(keys[i + 1]) & (2**32 - 1)] - y[int(keys[i]) & (2**32 - 1)]
        total += step * step
    return total / (n - 1)


def reaching(totals: np.ndarray, level: float) -> float:
    """Return where running totals reach `level`, if bin j is spread from j − ½ to j + ½."""
    j = 1
    while totals[j] < level:
        j += 1
    return j - 0.5 + (level - totals[j - 1]) / (totals[j] - totals[j - 1])


def describe_spectrum(
    power: np.ndarray, n_bins: int, spacing: float, work: np.ndarray, out: np.ndarray, at: int
) -> None:
    """Write the quartiles, bands and amplitudes of bins 1 to `n_bins`, `spacing` apart."""
    work[0] = 0.0
    for j in range(1, n_bins + 1):
        work[j] = work[j - 1] + power[j]
    total: float = work[n_bins]
    if not total > 0:
        return
    for k in range(3):
        out[at + k] = spacing * reaching(work, 0.25 * (k + 1) * total)
    for k in range(N_OCTAVES):
        out[at + 3 + k] = quantile(work, n_bins + 1, 1.0 / (1 << k)) / total
    for k in range(N_OCTAVES - 1):
        out[at + 3 + k] -= out[at + 4 + k]
    for i in range(n_bins):
        work[i] = np.sqrt(float(power[i + 1]))
    distribution(work, n_bins, 0.0, True, out, at + 3 + N_OCTAVES)


def spline_gains(size: int) -> np.ndarray:
    """Return what undoes the spline's effect, sinc⁶, on the powers across a band."""
    half: int = half_band(size)
    gains = np.empty(2 * half, np.float32)
    for j in range(2 * half):
        angle: float = np.int32(j - half) * (np.pi / size)
        q: float = angle * angle
        gain: float = 1.0 + q * (1 / 6 + q * (7 / 360 + q * (31 / 15120 + q * (127 / 604800))))
        gains[j] = (gain * gain * gain) * (gain * gain * gain)
    return gains


def set_power(
    power: np.ndarray, first: int, count: int, spectra: np.ndarray, source: int, n: int
) -> None:
    """Set some bins of `power` to the shares of the variance in `spectra` from `source` on."""
    to: int = max(first, 0)
    at: int = max(2 * source, 0)
    scale = np.float32(2.0 / n / n)
    for j in range(count):
        real, imaginary = spectra[at + 2 * j], spectra[at + 2 * j + 1]
        power[to + j] = (real * real + imaginary * imaginary) * scale


def join_bands(
    power: np.ndarray,
    n_bins: int,
    spectra: np.ndarray,
    row: int,
    size: int,
    gains: np.ndarray,
    n: int,
) -> None:
    """Set `power` from the spectra of a track's bands, half a band at a time."""
    half: int = half_band(size)
    for piece in range((n_bins + half - 1) // half):
        first: int = max(piece * half, 0)
        count: int = min(half, n_bins - first)
        below: int = piece & 1  # A band's negative frequencies come last in its spectrum.
        source: int = (row + (piece + 1) // 2) * size + below * (size - half)
        set_power(power, first, count, spectra, source, n)
        gain: int = max(half - below * half, 0)
        for j in range(count):
            power[first + j] *= gains[gain + j]


# pythran export describe(float64[:], float64[:], int64[:], int64[:], float64[:], int64[:], int, float64[:], float32[:], float64[:])  # noqa: E501
def describe(
    times: np.ndarray,
    values: np.ndarray,
    offsets: np.ndarray,
    tracks: np.ndarray,
    cells: np.ndarray,
    bands: np.ndarray,
    size: int,
    tops: np.ndarray,
    spectra: np.ndarray,
    table: np.ndarray,
) -> None:
    """Fill these tracks' rows of `table`, given the transforms of their grids."""
    n_features: int = len(table) // len(cells)
    longest: int = longest_of(offsets, tracks)
    s, y, work = np.empty(longest), np.empty(longest), np.empty((N_TERMS + 1) * longest)
    power = np.empty(max(size // 2, BINS_PER_CYCLE * max(MAX_CYCLES, longest)) + 2, np.float32)
    gains, fit = spline_gains(size), np.empty(N_TERMS)
    row = 0
    for track in tracks:
        begin: int = offsets[track]
        end: int = offsets[track + 1]
        n: int = end - begin
        duration: float = times[end - 1] - times[begin]
        deviation: float = standardise(times[begin:end], values[begin:end], s, y)
        top: float = tops[track]
        width: float = cells[track] / size if cells[track] > 0 else 1 / BINS_PER_CYCLE
        n_bins: int = int(top / width + 1e-6) + 1
        if cells[track] > 0:
            set_power(power, 0, n_bins, spectra, row * size, n)
        else:
            join_bands(power, n_bins, spectra, row, size, gains, n)
        row += bands[track]
        at: int = track * n_features
        n_slow: int = min(int(0.5 * (n - 1) / width + 1e-6), n_bins - 1)
        describe_spectrum(power, n_slow, width / duration, work, table, at + 19)

        cycles: float = strongest(s, y, n, power, n_bins, width, top)
        table[at], table[at + 1] = cycles / duration, cycles
        table[at + 2] = explained(s, y, n, cycles)
        table[at + 15] = fit_harmonics(s, y, n, cycles, work, fit)
        amplitude: float = np.hypot(fit[0], fit[1])
        phase: float = np.arctan2(-fit[1], fit[0])
        table[at + 3] = amplitude * deviation * (1.0 + 2.0 * RIDGE)
        for k in range(1, len(fit) // 2):
            table[at + 3 + k] = np.hypot(fit[2 * k], fit[2 * k + 1]) / amplitude
        for k in range(3, len(fit) // 2):
            lead: float = np.arctan2(-fit[2 * k + 1], fit[2 * k]) - (k - 1) * phase
            table[at + 3 + 2 * k], table[at + 4 + 2 * k] = np.cos(lead), np.sin(lead)
        once: float = roughness(s, y, n, cycles, work)
        twice: float = roughness(s, y, n, cycles / 2, work)
        table[at + 16], table[at + 17], table[at + 18] = once, twice, once / twice
