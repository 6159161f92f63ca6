"""The shape of a cycle at a known frequency: its harmonics, and its roughness when folded.

Times `s` run from 0 to 1, so a frequency is a number of cycles. The values `y` are standard scores.
"""

import numpy as np
from _summary_order import sort

# The multiples of the frequency that are fitted, in halves. Where the times cannot tell two apart,
# the earlier one has all that they share.
HALVES = (0, 2, 4, 6, 8, 1, 3)
ROW = 16  # Of the normal equations: a cosine and a sine per multiple, the values, and a spare.
VALUES = 14
N_SUMS = 17
BLOCK = 256
DISTINCT = 0.1  # The variance that a wave must keep beside the earlier ones; a whole one has 0.5.
FAINT = 0.01  # With less variance, a phase of the strongest frequency must stand out from noise.
RIDGE = 0.01  # What format 2 did instead.
PHASE_LEVELS = 2**20


def wave(turns: float) -> tuple[float, float]:
    """Return the cosine and sine of 2π · turns ≥ 0 to 1e-10, in a form that vectorises."""
    a: float = (turns - np.int32(turns + 0.5)) * (np.pi / 2)
    q: float = a * a
    odd: float = 1 / 120 - q * (1 / 5040 - q * (1 / 362880 - q * (1 / 39916800)))
    tail: float = 1 / 40320 - q * (1 / 3628800 - q * (1 / 479001600))
    sin: float = a * (1.0 - q * (1 / 6 - q * odd))
    cos: float = 1.0 - q * (0.5 - q * (1 / 24 - q * (1 / 720 - q * tail)))
    sin2: float = 2.0 * sin * cos
    cos2: float = 1.0 - 2.0 * sin * sin
    return 1.0 - 2.0 * sin2 * sin2, 2.0 * sin2 * cos2


def set_sums(
    s: np.ndarray, y: np.ndarray, n: int, cycles: float, work: np.ndarray, sums: np.ndarray
) -> None:
    """Set ``sums[4k:]`` to the means of cos, sin, y cos and y sin at k halves of the frequency."""
    for k in range(len(sums)):
        sums[k] = 0.0
    sums[0] = 1.0
    share: float = 1.0 / n
    for block in range((n + BLOCK - 1) // BLOCK):
        at: int = max(block * BLOCK, 0)
        count: int = min(BLOCK, n - at)
        padded: int = (count + 3) // 4 * 4
        for i in range(padded):
            work[i], work[i + BLOCK] = wave(0.5 * cycles * s[at + i])
            work[i + 2 * BLOCK], work[i + 3 * BLOCK], work[i + 4 * BLOCK] = share, 0.0, y[at + i]
        for i in range(count, padded):
            work[i + 2 * BLOCK] = 0.0
        for k in range(1, len(sums) // 4):
            c = d = yc = yd = 0.0
            for i in range(padded):
                cos: float = work[i + 2 * BLOCK] * work[i] - work[i + 3 * BLOCK] * work[i + BLOCK]
                sin: float = work[i + 2 * BLOCK] * work[i + BLOCK] + work[i + 3 * BLOCK] * work[i]
                work[i + 2 * BLOCK], work[i + 3 * BLOCK] = cos, sin
                c, d = c + cos, d + sin
                yc, yd = yc + work[i + 4 * BLOCK] * cos, yd + work[i + 4 * BLOCK] * sin
            sums[4 * k] += c
            sums[4 * k + 1] += d
            sums[4 * k + 2] += yc
            sums[4 * k + 3] += yd


def set_equations(sums: np.ndarray, ridge: float, matrix: np.ndarray) -> None:
    """Set the normal equations, by the products of sines and cosines."""
    n_pairs: int = len(matrix) // (2 * ROW)
    for a in range(n_pairs):
        top: int = max(2 * a * ROW, 0)
        for b in range(n_pairs):
            both: int = max(4 * (HALVES[a] + HALVES[b]), 0)
            apart: int = max(4 * abs(HALVES[a] - HALVES[b]), 0)
            sine: float = sums[apart + 1] if HALVES[a] > HALVES[b] else -sums[apart + 1]
            matrix[top + 2 * b] = 0.5 * (sums[apart] + sums[both])
            matrix[top + 2 * b + 1] = 0.5 * (sums[both + 1] - sine)
            matrix[top + ROW + 2 * b] = 0.5 * (sums[both + 1] + sine)
            matrix[top + ROW + 2 * b + 1] = 0.5 * (sums[apart] - sums[both])
        matrix[top + 2 * a] += ridge
        matrix[top + ROW + 2 * a + 1] += ridge
        matrix[top + VALUES], matrix[top + VALUES + 1] = sums[4 * HALVES[a] + 2], 0.0
        matrix[top + ROW + VALUES], matrix[top + ROW + VALUES + 1] = sums[4 * HALVES[a] + 3], 0.0


def inverse(cc: float, cs: float, ss: float, least: float) -> tuple[float, float, float, float]:
    """Invert a pair's covariance in the directions whose variance is at least `least`.

    The last number is 1 if those are both, and NaN if not.
    """
    gap: float = np.sqrt(0.25 * (cc - ss) * (cc - ss) + cs * cs)
    low: float = 0.5 * (cc + ss) - gap
    high: float = 0.5 * (cc + ss) + gap
    if low >= least:
        whole: float = 1.0 / (low * high)
        return ss * whole, -cs * whole, cc * whole, 1.0
    scale: float = 0.5 / (gap * high) if high >= least else 0.0
    return (cc - low) * scale, cs * scale, (ss - low) * scale, np.nan


def share_of(p: tuple, yc: float, ys: float) -> float:
    return p[0] * yc * yc + 2.0 * p[1] * yc * ys + p[2] * ys * ys


def least_variance(cc: float, cs: float, ss: float, yc: float, ys: float, n: int) -> float:
    """Return the variance below which a phase of the strongest frequency is not fitted.

    At two readings a cycle one phase all but vanishes, and noise would give it any amplitude.
    """
    both: float = share_of(inverse(cc, cs, ss, 1e-9), yc, ys)
    plain: float = share_of(inverse(cc, cs, ss, FAINT), yc, ys)
    return FAINT if plain > 0 and (both - plain) * (n - 3) < 9.0 * (1.0 - both) else 1e-9


def solve(matrix: np.ndarray, n: int, is_ridge: bool, fit: np.ndarray) -> tuple[float, float]:
    """Set `fit` to each multiple's two weights, and 1 or NaN for whether the times define them.

    Return the share of the variance that is left, and the amplitude of the frequency alone.
    """
    n_pairs: int = len(matrix) // (2 * ROW)
    left, alone = 1.0, 0.0
    for a in range(n_pairs):
        top: int = max(2 * a * ROW, 0)
        cc, cs, ss = matrix[top + 2 * a], matrix[top + 2 * a + 1], matrix[top + ROW + 2 * a + 1]
        yc, ys = matrix[top + VALUES], matrix[top + ROW + VALUES]
        least: float = (
            0.0 if is_ridge else least_variance(cc, cs, ss, yc, ys, n) if a == 1 else DISTINCT
        )
        p = inverse(cc, cs, ss, least)
        fit[3 * a + 2] = p[3]
        left -= share_of(p, yc, ys)
        for k in range(len(matrix) // VALUES):
            u, v = matrix[top + k], matrix[top + ROW + k]
            matrix[top + k], matrix[top + ROW + k] = p[0] * u + p[1] * v, p[1] * u + p[2] * v
        if a == 1:
            alone = length(matrix[top + VALUES], matrix[top + ROW + VALUES])
        for b in range(2 * a + 2, 2 * n_pairs):
            row: int = max(b * ROW, 0)
            c, d = matrix[row + 2 * a], matrix[row + 2 * a + 1]
            for k in range(len(matrix) // VALUES):
                matrix[row + k] -= c * matrix[top + k] + d * matrix[top + ROW + k]
    for a in range(n_pairs - 1, -1, -1):
        first: int = max(2 * a * ROW, 0)
        cos, sin = matrix[first + VALUES], matrix[first + ROW + VALUES]
        for b in range(a + 1, n_pairs):
            cos -= matrix[first + 2 * b] * fit[3 * b] + matrix[first + 2 * b + 1] * fit[3 * b + 1]
            sin -= (
                matrix[first + ROW + 2 * b] * fit[3 * b]
                + matrix[first + ROW + 2 * b + 1] * fit[3 * b + 1]
            )
        fit[3 * a], fit[3 * a + 1] = cos, sin
        left -= RIDGE * (cos * cos + sin * sin) if is_ridge else 0.0
    return max(left, 0.0), alone


def length(a: float, b: float) -> float:
    return np.sqrt(a * a + b * b)


def describe_harmonics(
    matrix: np.ndarray, n: int, is_ridge: bool, fit: np.ndarray, out: np.ndarray
) -> None:
    """Write the amplitude in deviations, the harmonics and the residual, from the equations."""
    out[15], alone = solve(matrix, n, is_ridge, fit)
    amplitude: float = length(fit[3], fit[4])
    out[3] = amplitude * (1.0 + 2.0 * RIDGE) if is_ridge else alone
    out[4] = fit[17] * length(fit[15], fit[16]) / amplitude
    out[5] = fit[20] * length(fit[18], fit[19]) / amplitude
    c1, s1 = fit[3] / amplitude, fit[4] / amplitude
    c, s = c1, s1
    for k in range(2, len(fit) // 3 - 2):
        c, s = c * c1 - s * s1, c * s1 + s * c1
        own: float = fit[3 * k + 2] * length(fit[3 * k], fit[3 * k + 1])
        out[4 + k] = own / amplitude
        # A harmonic that is within the error of the frequency has no phase: both numbers are 0.
        scale: float = 0.0 if own <= 1e-5 * amplitude and not is_ridge else 1.0 / own
        out[5 + 2 * k] = (fit[3 * k] * c + fit[3 * k + 1] * s) * scale
        out[6 + 2 * k] = (fit[3 * k] * s - fit[3 * k + 1] * c) * scale


def reading_of(key: float) -> int:
    return max(int((key - int(key)) * 2.0**32), 0)


def roughness(s: np.ndarray, y: np.ndarray, n: int, cycles: float, keys: np.ndarray) -> float:
    """Return the mean squared step between readings in order of phase, and then of time."""
    place = 0.0
    for i in range(n):  # The whole part of a key is the phase, and its fraction names the reading.
        turns: float = cycles * s[i]
        level: float = float(np.int32((turns - np.int32(turns)) * PHASE_LEVELS + 0.5))
        keys[i] = (level if level < PHASE_LEVELS else 0.0) + place
        place += 2.0**-32
    sort(keys, 0, n)
    total, before = 0.0, y[reading_of(keys[0])]
    for i in range(n):
        value: float = y[reading_of(keys[i])]
        total += (value - before) * (value - before)
        before = value
    return total / (n - 1)
