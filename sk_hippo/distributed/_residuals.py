"""Stretches of tracks in fixed size, from which exact LegS of the whole follows.

A stretch keeps its readings at the first two and the last two of its times. Between the inner two
it keeps the Legendre coefficients of its residual: the curve, less the one that skips the readings
in between. Residuals are zero elsewhere, so their integrals against the whole series' basis just
add to the coefficients of the kept readings.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from sk_hippo._projection import Setting, integrate
from sk_hippo._ragged import Readings, Tracks, elapsed
from sk_hippo._runtime import split_by_cost
from sk_hippo.measures._formulas import legendre_basis

# Dask's workers give freed memory straight back, so a fresh array costs more than filling it.
_READINGS_PER_CALL = 2**18


class Residuals(NamedTuple):
    """Residuals between two ticks of some tracks."""

    tracks: np.ndarray
    opens: np.ndarray
    closes: np.ndarray
    counts: np.ndarray  # The readings that they stand for.
    coefs: np.ndarray


def _most_records(setting: Setting) -> int:
    """Return the readings that a track may have before a residual saves space."""
    return setting.n_coefs + 8


def n_records(readings: Readings, setting: Setting) -> int:
    """Return about how many numbers are left of the readings, if all may have residuals."""
    return int(np.minimum(np.diff(readings.offsets), _most_records(setting)).sum())


def find_residuals(readings: Readings, setting: Setting, allowed: np.ndarray) -> Residuals:
    """Return the residuals of the `allowed` series' tracks, where they save space."""
    lengths = np.diff(readings.offsets)
    long = lengths > _most_records(setting)
    chosen = np.flatnonzero(allowed.repeat(readings.n_channels) & long)
    ends = np.column_stack([readings.offsets[chosen] + 1, readings.offsets[chosen + 1] - 2])
    coefs = np.empty((len(chosen), setting.n_coefs))
    parts = split_by_cost(readings.offsets, _READINGS_PER_CALL) if len(chosen) else []
    buffer = np.empty(max((readings.offsets[b] - readings.offsets[a] for a, b in parts), default=0))
    for first, last in parts:
        rows = slice(*chosen.searchsorted([first, last]))
        if rows.start == rows.stop:
            continue
        begin, end = readings.offsets[[first, last]]
        offsets, values = readings.offsets[first : last + 1] - begin, readings.values[begin:end]
        times = _float_times(readings.ticks()[begin:end], offsets, buffer)
        own, edges = chosen[rows] - first, ends[rows].ravel() - begin
        starts, stops = np.zeros((2, last - first))  # Spans of no length cost nothing.
        starts[own], stops[own] = times[edges].reshape(-1, 2).T
        pairs = np.arange(0, len(edges) + 1, 2, dtype=np.int64)
        skipping = Tracks(times[edges], values[edges], pairs, starts[own], stops[own])
        coefs[rows] = integrate(Tracks(times, values, offsets, starts, stops), setting)[own]
        coefs[rows] -= integrate(skipping, setting)
    opens, closes = readings.ticks()[ends].T
    return Residuals(chosen, opens, closes, lengths[chosen] - 4, coefs)


def _float_times(ticks: np.ndarray, offsets: np.ndarray, buffer: np.ndarray) -> np.ndarray:
    """Return the times in any unit and from any origin, which LegS does not depend on."""
    if ticks.dtype.kind == "f":
        return ticks
    filled = np.flatnonzero(np.diff(offsets))
    firsts, high = ticks[offsets[filled]], int(ticks[offsets[filled + 1] - 1].max())
    if high - int(firsts.min()) < 2**53:  # One origin is exact for all, and takes a single pass.
        return np.subtract(ticks, firsts.min(), out=buffer[: len(ticks)], casting="unsafe")
    return elapsed(ticks, firsts.repeat(np.diff(offsets)[filled]))


def residual_coefficients(residuals: Residuals, readings: Readings) -> np.ndarray:
    """Return each residual's coefficients over the span of its series in `readings`."""
    n = residuals.coefs.shape[1]
    firsts, lasts = (
        bound[residuals.tracks // readings.n_channels]
        for bound in readings.bounds(readings.offsets)
    )
    spans = elapsed(lasts, firsts)
    lefts, widths = (
        elapsed(residuals.opens, firsts) / spans,
        elapsed(residuals.closes, residuals.opens) / spans,
    )
    # n Gauss nodes integrate the product of two polynomials of degree below n exactly.
    nodes, weights = special.roots_sh_legendre(n)
    weighted = residuals.coefs @ legendre_basis(n, nodes).T * weights * widths[:, None]
    result, step = np.empty(weighted.shape), max(2**21 // n**2, 1)
    for first in range(0, len(result), step):
        part = slice(first, first + step)
        basis = legendre_basis(n, lefts[part, None] + widths[part, None] * nodes)
        result[part] = np.einsum("sj,sjn->sn", weighted[part], basis)
    return result
