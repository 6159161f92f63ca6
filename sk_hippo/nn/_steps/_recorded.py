"""The memory's step for a graph that torch records, which must hold for any timestamps.

Nothing here branches on a value, and it uses only operations that ONNX has: no solve, and no
matrix exponential. G is the generator of the row [c, u].
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import torch
from torch import Tensor

from sk_hippo.measures import FRU, Measure
from sk_hippo.nn._steps._memory import Memory, Step, bordered, flow, generator, step_matrix
from sk_hippo.nn._steps._packing import Padded

Move = Callable[[Tensor, Tensor], Tensor]  # From δ and [c, u] to the next [c, u].

_LONGEST = 2.0**24  # In timescales. The memory no longer tells longer steps apart.
_STORED_NUMBERS = 2**22  # Up to this size, steps that are known in advance are stored as matrices.
_REACH = 0.172  # δ lies within this share of the nearest power of √2.


def recorded_step(memory: Memory, padded: Padded, like: Tensor) -> Step:
    """Return the step of `memory`, which takes the number of a step in place of its rows."""
    timed, n = memory.formulas.has_timescale, memory.n_coefs
    if isinstance(memory.measure, FRU):
        weights = _fru_weights(memory, padded).to(like.dtype)
        return lambda at, coefs, signal: coefs + signal[..., None] * weights[at][:, None]
    if timed and padded.even_gap is not None:
        matrix = _constant(step_matrix(memory, padded.even_gap / memory.timescale), like)
        return lambda at, coefs, signal: bordered(coefs, signal) @ matrix
    if padded.from_start and len(padded.rows) * n * n <= _STORED_NUMBERS:
        matrices = [_constant(_scaled_step(memory, at), like) for at in padded.rows]
        return lambda at, coefs, signal: bordered(coefs, signal) @ matrices[at]

    gaps, elapsed, holds = padded.gaps, padded.elapsed, isinstance(memory.rule, str)
    if timed:
        steps, resets = (gaps / memory.timescale).clamp(max=_LONGEST), None
    else:
        steps = gaps / torch.where(elapsed > 0, elapsed, 1)
        resets = padded.is_first | (steps >= 1) if holds else padded.is_first
        steps = torch.where(resets, 0, steps)
        if holds:  # LegS is time-invariant in log t.
            steps = -(1 - steps).log()
    longest = _LONGEST if timed else 64.0 if holds else 1.0
    if isinstance(memory.rule, str):
        move = _hold(memory, longest, like)
    else:
        move = _bilinear(memory, memory.rule, longest, like)
    constant = _constant(np.eye(1, n), like)

    def step(at: int, coefs: Tensor, signal: Tensor) -> Tensor:
        coefs = move(steps[at][..., None], bordered(coefs, signal))[..., :-1]
        if resets is None:
            return coefs
        return torch.where(resets[at][..., None], signal[..., None] * constant, coefs)

    return step


def _constant(array: np.ndarray, like: Tensor) -> Tensor:
    return torch.tensor(array, dtype=like.dtype, device=like.device)


def _scaled_step(memory: Memory, at: int) -> np.ndarray:
    """Return LegS's matrix for sample `at` of an even grid."""
    G, n = generator(memory.measure, memory.n_coefs), memory.n_coefs
    if at == 0 or (at == 1 and isinstance(memory.rule, str)):
        return np.eye(n + 1, n, -n)
    if isinstance(memory.rule, str):
        return flow(memory.measure, n, -math.log1p(-1 / at))[:, :-1]
    identity = np.eye(n + 1)
    return (identity + np.linalg.solve(at * identity - memory.rule * G, G))[:, :-1]


@lru_cache(maxsize=2)
def _slopes(measure: Measure, n: int, alpha: float, longest: float) -> tuple[np.ndarray, ...]:
    """Return 0 and powers of √2 as steps δ, and (I − αδG)⁻¹ G for each."""
    G = generator(measure, n)
    shortest = min(_REACH / (alpha * np.linalg.norm(G, 2)), 1.0)
    powers = np.arange(math.floor(2 * math.log2(shortest)), 2 * math.log2(longest) + 1)
    steps = np.r_[0, 2 ** (powers / 2)]
    return steps, np.stack([np.linalg.solve(np.eye(n + 1) - alpha * step * G, G) for step in steps])


def _bilinear(memory: Memory, alpha: float, longest: float, like: Tensor) -> Move:
    """Start from the solution at the nearest step of a table, and refine it by iteration."""
    if alpha == 0:
        G = _constant(generator(memory.measure, memory.n_coefs), like)
        return lambda delta, row: row + delta.to(row.dtype) * (row @ G)
    steps, slopes = _slopes(memory.measure, memory.n_coefs, alpha, longest)
    known, table = _constant(steps, like), _constant(slopes, like)
    borders = _constant((steps[1:] + steps[:-1]) / 2, like)
    n_terms = math.ceil(math.log(torch.finfo(like.dtype).eps, _REACH))

    def move(delta: Tensor, row: Tensor) -> Tensor:
        delta = delta.to(row.dtype)
        nearest = (delta[:, 0] > borders).long().sum(dim=1)
        matrix = table.index_select(0, nearest)
        excess = alpha * (delta - known.index_select(0, nearest)[:, None, None])
        slope = row @ matrix
        for _ in range(n_terms):
            slope = (row + excess * slope) @ matrix
        return row + delta * slope

    return move


def _hold(memory: Memory, longest: float, like: Tensor) -> Move:
    """Apply exp(δG) by binary powers, from the largest down, and then by a Taylor series."""
    G = generator(memory.measure, memory.n_coefs)
    finest = -math.ceil(math.log2(2 * np.linalg.norm(G, 1)))
    lengths = [2.0**bit for bit in range(int(math.log2(longest)), finest - 1, -1)]
    with np.errstate(all="ignore"):  # The longest overflow if the measure is unstable.
        powers = [_constant(flow(memory.measure, memory.n_coefs, one), like) for one in lengths]
    slope, n_terms = _constant(G, like), 14 if like.dtype == torch.float64 else 8

    def move(delta: Tensor, row: Tensor) -> Tensor:
        for length, power in zip(lengths, powers, strict=True):
            taken = delta >= length
            row = torch.where(taken, row @ power, row)
            delta = torch.where(taken, delta - length, delta)
        moved, rest = row, delta.to(row.dtype)
        for order in range(n_terms, 0, -1):
            moved = row + rest / order * (moved @ slope)
        return moved

    return move


def _fru_weights(memory: Memory, padded: Padded) -> Tensor:
    """Return B_step of the Fourier recurrent unit, as (step, series, coefficient)."""
    steps, ends = padded.gaps / memory.timescale, padded.elapsed / memory.timescale
    index = np.arange(memory.n_coefs)
    harmonics = _constant((index + 1) // 2, steps)
    phases = _constant(np.where(index % 2, 0, 0.25), steps)
    sizes = _constant(np.where(index, np.sqrt(2), 1), steps)

    def basis(at: Tensor) -> Tensor:
        return sizes * (2 * math.pi * (harmonics * at + phases)).sin()

    if not isinstance(memory.rule, str):
        return steps * (memory.rule * basis(ends) + (1 - memory.rule) * basis(ends - steps))
    angles = (math.pi * harmonics * steps).clamp(min=1e-30)
    return steps * basis(ends - steps / 2) * angles.sin() / angles
