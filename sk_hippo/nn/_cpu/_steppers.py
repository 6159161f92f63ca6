"""The memory's steps on the fused CPU path, forward and in reverse, on NumPy arrays.

A stepper serves one batch. In a row of an array, the memories of a series lie side by side.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from sk_hippo.measures import Measure
from sk_hippo.measures._formulas import Formulas, band_table
from sk_hippo.nn._cpu._products import aligned
from sk_hippo.nn._steps import Memory, Schedule, step_matrix

_FLOATS = {torch.float32: np.float32, torch.float64: np.float64}
_LANES, _MARGIN = 32, 3  # The kernel's tiles.


class Pass(NamedTuple):
    """One run of a stepper over its batch, forward or in reverse."""

    read: Callable[[], np.ndarray]  # Returns the latest coefficients, or their gradient.
    tiles: tuple[Any, ...]  # What the kernel needs to take the steps itself.
    # Where it cannot, this takes a step's signals and coefficients, or their gradients.
    move: Callable[[np.ndarray, np.ndarray], None] | None = None


def no_tiles(dtype: np.dtype) -> tuple[Any, ...]:
    """Return what tells the kernel to step no memory."""
    empty = np.empty(0, dtype)
    return empty, 0.0, *[empty] * 5


def can_fuse(like: Tensor) -> bool:
    """Say whether the kernels can work on tensors like this one."""
    return like.device.type == "cpu" and like.dtype in _FLOATS


class Stepper(ABC):
    """Steps memories of shape (series, signal, n_coefs)."""

    # The memory is stepped as c @ rotation, where that makes its matrices banded.
    rotation: Tensor | None = None

    @abstractmethod
    def forward(self, coefs: np.ndarray) -> Pass:
        """Return the pass from `coefs` on."""

    @abstractmethod
    def backward(self, grad: np.ndarray) -> Pass:
        """Return the adjoint pass from `grad` back."""

    def rotate(self, values: Tensor) -> Tensor:
        return values if self.rotation is None else values @ self.rotation

    def unrotate(self, values: Tensor) -> Tensor:
        return values if self.rotation is None else values @ self.rotation.T


def make_stepper(memory: Memory, schedule: Schedule, like: Tensor) -> Stepper | None:
    """Return the fastest stepper, or None where only the pure-torch step serves."""
    if not can_fuse(like):
        return None
    steps, dtype = memory.steps(schedule), _FLOATS[like.dtype]
    if not isinstance(memory.rule, str) and (banded := _bands(memory.measure, memory.n_coefs)):
        bands, reversed_bands, rotation = banded
        stepper = _BandStepper(
            bands.astype(dtype), reversed_bands.astype(dtype), memory.rule, steps.astype(dtype)
        )
        if rotation is not None:
            stepper.rotation = torch.as_tensor(rotation, dtype=like.dtype)
        return stepper
    even = memory.even_step(steps, like.dtype)
    return None if even is None else _DenseStepper(step_matrix(memory, even).astype(dtype))


@lru_cache(maxsize=8)
def _bands(measure: Measure, n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray | None] | None:
    """Return the kernel's bands for the step and for its adjoint, and the rotation."""
    try:
        M, R, weights, Q = Formulas(measure).banded_system(n)
    except NotImplementedError:
        return None
    P = M.toarray()

    def table(P: np.ndarray, R: np.ndarray, weights: np.ndarray) -> np.ndarray:
        parts = np.hsplit(band_table(P, R, weights), [4, 8])
        # Entries that are zero but for rounding would put the kernel on its slower branches.
        return np.hstack([part * (abs(part) > 1e-13 * abs(part).max()) for part in parts]).ravel()

    return table(P, R, weights), table(P.T[::-1, ::-1], R.T[::-1, ::-1], weights[::-1]), Q


class _BandStepper(Stepper):
    """O(n_coefs) per step, with a step of its own for every series."""

    def __init__(
        self, bands: np.ndarray, reversed_bands: np.ndarray, alpha: float, steps: np.ndarray
    ) -> None:
        self.bands, self.reversed_bands = bands, reversed_bands
        self.alpha, self.steps = alpha, steps

    def forward(self, coefs: np.ndarray) -> Pass:
        return self._pass(self.bands, coefs, slice(None))

    def backward(self, grad: np.ndarray) -> Pass:
        return self._pass(self.reversed_bands, grad, slice(None, None, -1))

    def _pass(self, bands: np.ndarray, start: np.ndarray, order: slice) -> Pass:
        n_series, group, n = start.shape
        n_lanes = n_series * group
        lanes = np.zeros((-(-n_lanes // _LANES) * _LANES, n + _MARGIN), bands.dtype)
        lanes[:n_lanes, 2:-1] = start.reshape(n_lanes, n)[:, order]
        tiles = aligned(lanes.size, bands.dtype).reshape(-1, n + _MARGIN, _LANES)
        tiles[:] = lanes.reshape(-1, _LANES, n + _MARGIN).transpose(0, 2, 1)
        zeros = aligned(2 * (n + _MARGIN + 1) * _LANES, bands.dtype)
        zeros[:] = 0
        scratch = zeros[2 * _LANES :], zeros[:_LANES], zeros[_LANES : 2 * _LANES]

        def read() -> np.ndarray:
            by_lane = tiles.transpose(0, 2, 1).reshape(lanes.shape)
            return by_lane[:n_lanes, 2:-1][:, order].reshape(start.shape).copy()

        steps = self.steps.repeat(group) if group > 1 else self.steps
        return Pass(read, (bands, float(self.alpha), steps, tiles.ravel(), *scratch))


class _DenseStepper(Stepper):
    """One matrix product per step, for a time-invariant memory on an even grid."""

    def __init__(self, matrix: np.ndarray) -> None:
        self.matrix = np.ascontiguousarray(matrix)

    def forward(self, coefs: np.ndarray) -> Pass:
        state = np.pad(coefs.reshape(-1, coefs.shape[2]), ((0, 0), (0, 1)))

        def move(signals: np.ndarray, out: np.ndarray) -> None:
            running = state[: signals.size]
            running[:, -1] = signals.ravel()
            running[:, :-1] = moved = running @ self.matrix
            out[:] = moved.reshape(out.shape)

        return Pass(lambda: state[:, :-1].reshape(coefs.shape).copy(), no_tiles(state.dtype), move)

    def backward(self, grad: np.ndarray) -> Pass:
        adjoint, matrix = grad.reshape(-1, grad.shape[2]).copy(), self.matrix.T.copy()

        def move(signals_grad: np.ndarray, out_grad: np.ndarray) -> None:
            running = adjoint[: signals_grad.size]
            moved = (running + out_grad.reshape(running.shape)) @ matrix
            running[:], signals_grad[:] = moved[:, :-1], moved[:, -1].reshape(signals_grad.shape)

        return Pass(lambda: adjoint.reshape(grad.shape), no_tiles(grad.dtype), move)
