"""A track's rough periodogram, from Fourier transforms, and the features of its spectrum.

Times on a lattice need one grid: that lattice. Other times are spread by a quadratic spline, on one
grid per band of frequencies, after a shift of that band to zero. Small grids stay in the cache.

The squared transform Y of the values is the power only where the readings' phases are evenly
spread. Where they bunch, as when readings come in clumps, it can be any fraction of it. The
transform W of the times alone, at the frequency and at twice that, says how they bunch.
Y and W are kept as all real parts and then, from the middle on, all imaginary ones.
"""

import numpy as np
from _summary_fourier import add, backwards, load, size_of, store, sub, transform
from _summary_order import distribution, quantile
from _summary_rows import wants, wants_order

N_OCTAVES = 6
BINS_PER_CYCLE = 3
LEAST_DOUBT = 1e-4  # Of the variance of a wave, as W gives it.
EDGE_DOUBT = 0.1  # At the edge of a band, where the spline lets a fifth fold back.


def half_band(size: int) -> int:
    """Return the bins to each side of zero within which the spline lets little fold back."""
    return size // 8 * 3


def clear(grid: np.ndarray) -> None:
    for i in range(len(grid)):
        grid[i] = np.float32(0.0)


def set_power(power: np.ndarray, count: int, sums: np.ndarray) -> None:
    imaginary: int = max(len(sums) // 2, 0)
    for j in range(count):
        power[j] = np.float32(2.0) * (sums[j] * sums[j] + sums[imaginary + j] * sums[imaginary + j])


def on_lattice(
    s: np.ndarray, y: np.ndarray, n: int, cells: float, tables: tuple, rooms: tuple
) -> None:
    """Set Y and W from one transform: the values are its real part, and ones its imaginary part."""
    grid, z, sums, window = rooms[0], rooms[1], rooms[2], rooms[3]
    size: int = size_of(z)
    imaginary: int = len(z) // 2
    y_im: int = len(sums) // 2
    w_im: int = len(window) // 2
    share: float = 0.5 / n
    clear(grid)
    for i in range(n):
        at: int = max(2 * int(s[i] * cells + 0.5), 0)
        grid[at] += np.float32(y[i] * share)
        grid[at + 1] += np.float32(share)
    transform(grid, tables[0], tables[1], tables[2], z)
    z[size], z[imaginary + size] = z[0], z[imaginary]
    for k in range(size // 8):
        j: int = 8 * k
        back: int = size - j - 7
        a, b = load(z, j), load(z, imaginary + j)
        c, d = backwards(load(z, back)), backwards(load(z, imaginary + back))
        store(window, j, add(b, d))
        store(window, w_im + j, sub(c, a))
        store(sums, j, add(a, c))
        store(sums, y_im + j, sub(b, d))
    window[size], window[w_im + size] = window[0], window[w_im]


def rough_wave(turns: np.float32) -> tuple:
    """Return the cosine and sine of up to half a turn either way, to 1e-5, in float32."""
    one, two = np.float32(1.0), np.float32(2.0)
    a = np.float32(np.pi) * turns
    q = a * a
    odd = np.float32(1 / 120) - q * (np.float32(1 / 5040) - q * np.float32(1 / 369000))
    even = np.float32(1 / 24) - q * (np.float32(1 / 720) - q * np.float32(1 / 41420))
    sin = a * (one - q * (np.float32(1 / 6) - q * odd))
    cos = one - q * (np.float32(0.5) - q * even)
    return one - two * sin * sin, two * sin * cos


def spread(
    s: np.ndarray,
    y: np.ndarray,
    n: int,
    band: int,
    is_window: bool,
    work: np.ndarray,
    grid: np.ndarray,
) -> None:
    """Set the grid of a band to the values, or to ones, over their number."""
    cells: float = len(grid) // 6 * 8 / BINS_PER_CYCLE
    rate: float = 0.75 * band  # The band's middle, in cycles per cell.
    weight: float = 0.0 if is_window else 1.0 / n
    level: float = 1.0 / n - weight
    clear(grid)
    for block in range((n + 255) // 256):
        first: int = max(256 * block, 0)
        count: int = min(256, n - first)
        for i in range(count):
            place: float = s[first + i] * cells
            turns: float = rate * (place + 1.0)  # The first reading is in cell 1.
            work[i] = np.float32(level + weight * y[first + i])
            work[i + 256] = np.float32(np.int32(turns + 0.5) - turns)
            work[i + 512] = np.float32(place - np.int32(place + 0.5))
        for i in range(count):
            cos, sin = rough_wave(work[i + 256])
            off = work[i + 512]
            left = np.float32(0.5) * (np.float32(0.5) - off) * (np.float32(0.5) - off)
            work[i], work[i + 256] = work[i] * cos, work[i] * sin
            work[i + 512], work[i + 768] = left, np.float32(0.75) - off * off
            work[i + 1024] = left + off
        for i in range(count):
            at: int = max(2 * int(s[first + i] * cells + 0.5), 0)
            a, b, p, q, r = work[i], work[i + 256], work[i + 512], work[i + 768], work[i + 1024]
            grid[at] += p * a
            grid[at + 1] += p * b
            grid[at + 2] += q * a
            grid[at + 3] += q * b
            grid[at + 4] += r * a
            grid[at + 5] += r * b


def in_bands(
    s: np.ndarray,
    y: np.ndarray,
    n: int,
    is_window: bool,
    n_sums: int,
    n_powers: int,
    tables: tuple,
    rooms: tuple,
    power: np.ndarray,
) -> None:
    """Set the first bins of Y or W, and of the squares in `power`, half a band at a time."""
    grid, z, gains = rooms[0], rooms[1], tables[3]
    sums = rooms[3 if is_window else 2]
    size: int = size_of(z)
    half: int = half_band(size)
    for piece in range((max(n_sums, n_powers) + half - 1) // half):
        below: int = piece & 1  # A band's negative frequencies come last in its spectrum.
        if piece == 0 or below:
            spread(s, y, n, (piece + 1) // 2, is_window, rooms[4], grid)
            transform(grid, tables[0], tables[1], tables[2], z)
        first: int = max(piece * half, 0)
        real: int = max(below * (size - half), 0)
        imaginary: int = max(real + len(z) // 2, 0)
        gain: int = max(half - below * half, 0)
        second: int = max(first + len(sums) // 2, 0)
        for j in range(min(half, n_sums - first)):
            sums[first + j] = z[real + j] * gains[gain + j]
        for j in range(min(half, n_sums - first)):
            sums[second + j] = z[imaginary + j] * gains[gain + j]
        for j in range(min(half, n_powers - first)):
            a, b = z[real + j] * gains[gain + j], z[imaginary + j] * gains[gain + j]
            power[first + j] = np.float32(2.0) * (a * a + b * b)


def folding(bands: np.float32) -> np.float32:
    """Return about how much folds back so many bands up, from 0 at a middle to 1 at an edge."""
    off = np.float32(2.0) * (bands - np.float32(np.int32(bands + np.float32(0.5))))
    return (off * off) * (off * off)


def correct(
    power: np.ndarray, count: int, sums: np.ndarray, window: np.ndarray, band: float
) -> None:
    """Set the first bins to the Lomb-Scargle power with a floating mean; `band` is a bin's share.

    With a = 1 − |W|² and b = W(2f) − W², that is 2 (a |Y|² − Re(b* Y²)) / (a² − |b|²).
    """
    y_im: int = max(len(sums) // 2, 0)
    w_im: int = max(len(window) // 2, 0)
    one, two, rate = np.float32(1.0), np.float32(2.0), np.float32(band)
    for j in range(count):
        yr, yi, wr, wi = sums[j], sums[y_im + j], window[j], window[w_im + j]
        br = window[2 * j] - (wr * wr - wi * wi)
        bi = window[w_im + 2 * j] - two * wr * wi
        ww, bb = wr * wr + wi * wi, br * br + bi * bi
        bands = np.float32(np.int32(j)) * rate
        doubt = np.float32(EDGE_DOUBT) * (folding(bands) + folding(two * bands))
        b = np.sqrt(bb)
        a = max(one - ww, b) + np.float32(LEAST_DOUBT) + doubt * (ww + b)
        skew = br * (yr * yr - yi * yi) + two * bi * yr * yi
        power[j] = two * (a * (yr * yr + yi * yi) - skew) / ((a - b) * (a + b))


def reaching(totals: np.ndarray, level: float) -> float:
    """Return where running totals reach `level`, if bin j is spread from j − ½ to j + ½."""
    j = 1
    while totals[j] < level:
        j += 1
    return j - 0.5 + (level - totals[j - 1]) / (totals[j] - totals[j - 1])


def describe_spectrum(
    power: np.ndarray,
    top: float,
    is_old: bool,
    spacing: float,
    asked: np.ndarray,
    work: np.ndarray,
    out: np.ndarray,
    at: int,
) -> None:
    """Write the quartiles, octaves and amplitudes of the bins from 1 to `top`, `spacing` apart."""
    n_bins: int = int(top + 1e-6)
    total = work[0] = 0.0
    for j in range(n_bins):
        total += power[j + 1]
        work[j + 1] = total
    if not total > 0:
        return
    for k in range(3):
        out[at + k] = spacing * reaching(work, 0.25 * (k + 1) * total)
    out[at + 3] = 1.0
    for k in range(1, N_OCTAVES):  # The total up to bin j reaches j + ½, which format 2 ignored.
        border: float = n_bins / (1 << k) if is_old else max(top / (1 << k) - 0.5, 0.0)
        out[at + 3 + k] = quantile(work, n_bins + 1, border / n_bins) / total
    for k in range(N_OCTAVES - 1):
        out[at + 3 + k] -= out[at + 4 + k]
    rest: int = at + 3 + N_OCTAVES
    if wants(asked, rest, len(out)):
        for i in range(n_bins):
            work[i] = np.sqrt(power[i + 1])
        distribution(work, n_bins, 0.0, wants_order(asked, rest), out, rest)
