"""Coefficients that are integrals of the input: the exact projection, and ZOH.

By parts, c = f(stop) G(0) − ∫ G(age) df, where G(age) is what a constant that ended so long ago
leaves in the coefficients. G is expanded in Chebyshev polynomials over the window, so one matrix
turns the kernel's moments of df into coefficients, whatever the measure.

For a projection, G is the integral of basis × weight. ZOH solves the ODE without error for a held
input, so it is the same integral where the ODE is exact, and has G = exp(−A·age) G(0) elsewhere.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy import fft

from sk_hippo._projection._setting import NO_TIMES, Formulas, Setting
from sk_hippo._ragged import Tracks
from sk_hippo._runtime import cached, load_kernel

_MAX_ENTRIES = 2**26
_MAX_FLOW_COEFS = 1024  # Expanding exp(−A·age) takes time in N³.
_NEGLIGIBLE = 2e-15


class Expansion(NamedTuple):
    """G over a window that is `reach` timescales long."""

    matrix: np.ndarray  # The first row multiplies f(stop), and row k the moment of order k.
    reach: float


def refuse_oversized(setting: Setting, *, with_jumps: bool = False) -> None:
    """Raise now if the matrices of a setting, with or without its `jump_table`, are too large."""
    if setting.rule != "zoh" or setting.formulas.ode_is_exact:
        return
    if setting.n_coefs > _MAX_FLOW_COEFS:
        raise ValueError(
            f"{setting.describe()} takes at most n_coefs={_MAX_FLOW_COEFS}; got {setting.n_coefs}. "
            "Use fewer coefficients, or method='exact' or 'bilinear'."
        )
    n_orders = len(expansion(setting).matrix)
    _refuse_entries(n_orders**2 * with_jumps, setting.n_coefs)


def _refuse_entries(n_entries: int, n_coefs: int) -> None:
    if n_entries > _MAX_ENTRIES:
        raise ValueError(
            f"With this measure and method, n_coefs={n_coefs} needs a matrix of more than "
            f"{_MAX_ENTRIES * 8 >> 20} MB. Use fewer coefficients, or method='exact' or 'bilinear'."
        )


def expansion(setting: Setting) -> Expansion:
    """Return the matrix from moments to the coefficients over a window."""
    of_ode = setting.rule == "zoh" and not setting.formulas.ode_is_exact
    size = setting.formulas.window_size(setting.n_coefs)
    return _expansion(setting.formulas, size, of_ode, setting.timescale is None)


@cached
def _expansion(formulas: Formulas, n: int, of_ode: bool, one_timescale: bool) -> Expansion:
    constant = formulas.constant(n)
    if of_ode:
        series, reach = _expand_flow(formulas, n, one_timescale)
    else:
        reach = 1.0 if one_timescale else formulas.reach(n)
        series = _series_of(formulas.analysis(n, 1 - reach * _nodes(formulas.degree(n) + 1, n)))
        series = chebyshev.chebint(series, lbnd=1, scl=reach / 2)
        series[0] += constant
    series = chebyshev.chebint(series)
    # A moment of order k is at most k² times the function's variation.
    sizes = np.abs(series).max(axis=1) * np.arange(len(series))
    noise = _NEGLIGIBLE * np.abs(constant).max() * (30 if of_ode else 1)
    n_orders = max(int(np.flatnonzero(sizes > noise).max(initial=0)), 9)
    matrix = np.zeros((2 + (n_orders + 6) // 8 * 8, n))
    matrix[: len(series)] = -series[: len(matrix)]
    matrix[0] = constant
    return Expansion(matrix, reach)


def _nodes(n_nodes: int, n: int) -> np.ndarray:
    """Return Chebyshev nodes as (1 − x) / 2, at which `n` functions are to be evaluated."""
    _refuse_entries(n_nodes * n, n)
    return np.sin(np.pi / 2 * (np.arange(n_nodes) + 0.5) / n_nodes) ** 2


def _series_of(values: np.ndarray) -> np.ndarray:
    """Return the Chebyshev series in x of the functions that have these values at `_nodes`."""
    series = fft.dct(values, axis=0, overwrite_x=True) / len(values)
    series[0] /= 2
    return series


def _expand_flow(formulas: Formulas, n: int, one_timescale: bool) -> tuple[np.ndarray, float]:
    """Return the series of exp(−A·age) G(0) over the timescales that it lasts, and how many."""
    A, start = formulas.transition(n, 1.0)[0], formulas.constant(n)
    n_nodes = formulas.flow_degree(n, 1.0) + 1
    values, whole = _flow(A, start, _nodes(n_nodes, n))
    first, reach, left = _series_of(values), 1, start @ whole
    if one_timescale:
        return first, 1.0
    while np.abs(left).max() > 1e-14:
        reach, left = reach + 1, left @ whole
    # Each timescale's series is that of the one before it, times exp(−A).
    turns, ages = np.divmod(reach * _nodes(formulas.flow_degree(n, reach) + 1, n), 1)
    values = np.empty((len(ages), n))
    for turn in range(reach):
        own = turns == turn
        values[own] = chebyshev.chebvander(1 - 2 * ages[own], n_nodes - 1) @ first
        if turn < reach - 1:
            first = first @ whole
    return _series_of(values), float(reach)


def _flow(A: np.ndarray, start: np.ndarray, ages: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return exp(−A·age) start for ages below 1, and exp(−A) transposed.

    Each age is a short Taylor step, and then its binary digits.
    """
    n_digits = max(int(np.ceil(np.log2(np.linalg.norm(A, 1) / 0.05))), 0)
    unit = 2.0**-n_digits
    digits, rest = np.divmod(ages, unit)
    terms = [start]
    for k in range(1, 10):
        terms.append(-unit / k * (A @ terms[-1]))
    values = np.vander(rest / unit, len(terms), increasing=True) @ np.array(terms)
    # Squaring the difference from the identity keeps the digits that 1 + x would round away.
    change = term = -unit * A.T
    for k in range(2, 10):
        term = term @ A.T * (-unit / k)
        change = change + term
    for _ in range(n_digits):
        digits, odd = np.divmod(digits, 2)
        values[odd == 1] += values[odd == 1] @ change
        change = 2 * change + change @ change
    return values, change + np.eye(len(A))


@cached
def jump_table(size: int) -> np.ndarray:
    """Return Chebyshev nodes in [0, 1] and the matrix from moments to the jumps at them."""
    angles = np.pi * (np.arange(size) + 0.5) / size
    orders, table = np.arange(1, size + 1), np.empty((size + 1, size))
    table[0] = np.cos(angles / 2) ** 2
    # T'ₖ(cos φ) = k sin kφ / sin φ, and the sines are orthogonal over the nodes.
    np.sin(np.outer(angles, orders, out=table[1:]), out=table[1:])
    table[1:] *= np.sin(angles)[:, None]
    table[1:] *= np.where(orders < size, 2, 1) / (size * orders)
    return table.ravel()


@cached
def slab_tables() -> tuple[np.ndarray, np.ndarray]:
    """Return the tables of narrow slabs, whose moments are those of powers, and of wide ones."""
    nodes, orders = jump_table(9)[:9], np.arange(1, 10)[:, None]
    slopes = orders * (2 * nodes - 1) ** (orders - 1)
    return np.append(nodes, np.linalg.inv(slopes)), jump_table(17)


def moments_of(tracks: Tracks, setting: Setting, terms: Expansion) -> np.ndarray:
    """Return each track's value at its stop and its moments, as (n_tracks, len(matrix))."""
    times, values, offsets, starts, stops = tracks
    widths = setting.timescales(tracks)
    widths *= terms.reach
    moments = np.empty(len(stops) * len(terms.matrix))
    load_kernel("moments").track_moments(
        NO_TIMES if times is None else times,
        values,
        offsets,
        starts,
        stops,
        widths,
        setting.mode,
        *slab_tables(),
        moments,
    )
    return moments.reshape(len(stops), -1)


def from_window(coefs: np.ndarray, spans: np.ndarray, setting: Setting) -> np.ndarray:
    """Turn coefficients over windows that end `spans` after the start into the measure's own."""
    if setting.timescale is None or not setting.formulas.time_varying_input:
        return coefs[:, : setting.n_coefs]
    return setting.formulas.from_window(coefs, spans / setting.timescale, setting.n_coefs)


def integrate(tracks: Tracks, setting: Setting) -> np.ndarray:
    """Return the coefficients of each track, as (n_tracks, n_coefs); NaN for an empty one."""
    terms = expansion(setting)
    coefs = moments_of(tracks, setting, terms) @ terms.matrix
    return from_window(coefs, tracks.stops - tracks.starts, setting)
