"""The memory's steps on the fused CPU path, forward and in reverse, on NumPy arrays.

A stepper serves one batch. Its passes write to, or read from, `columns` of a C-contiguous array
with one row per series, where the memories of a series lie side by side.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import torch
from torch import Tensor

from sk_hippo._runtime import load_kernel
from sk_hippo.measures import Measure
from sk_hippo.measures._formulas import Formulas, band_table
from sk_hippo.nn._memory import Memory, step_matrix
from sk_hippo.nn._packing import Schedule

_FLOATS = {torch.float32: np.float32, torch.float64: np.float64}
_LANES, _MARGIN = 32, 3  # The kernel's tiles.

# Takes the packed rows of a step, the signals or their gradients, the array and the first column.
Move = Callable[[slice, np.ndarray, np.ndarray, int], None]
Pass = tuple[Move, Callable[[], np.ndarray]]


def can_fuse(like: Tensor) -> bool:
    """Say whether the kernels can work on tensors like this one."""
    return like.device.type == "cpu" and like.dtype in _FLOATS


class Stepper(ABC):
    """Steps memories of shape (series, signal, n_coefs)."""

    # The memory is stepped as c @ rotation, where that makes its matrices banded.
    rotation: Tensor | None = None

    @abstractmethod
    def forward(self, coefs: np.ndarray) -> Pass:
        """Return the step from `coefs` on, and a function that reads the latest coefficients."""

    @abstractmethod
    def backward(self, grad: np.ndarray) -> Pass:
        """Return the adjoint step from `grad` back, and a function that reads the gradient."""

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
        return self._pass(load_kernel("network").advance, self.bands, coefs)

    def backward(self, grad: np.ndarray) -> Pass:
        move, read = self._pass(
            load_kernel("network").retreat, self.reversed_bands, grad[..., ::-1]
        )
        return move, lambda: read()[..., ::-1].copy()

    def _pass(self, kernel: Callable[..., None], bands: np.ndarray, start: np.ndarray) -> Pass:
        n_series, group, n = start.shape
        n_lanes = n_series * group
        lanes = np.zeros((-(-n_lanes // _LANES) * _LANES, n + _MARGIN), bands.dtype)
        lanes[:n_lanes, 2:-1] = start.reshape(n_lanes, n)
        tiles = lanes.reshape(-1, _LANES, n + _MARGIN).transpose(0, 2, 1).copy()
        state, steps, alpha = tiles.ravel(), self.steps.repeat(group), self.alpha

        def move(rows: slice, signals: np.ndarray, array: np.ndarray, column: int) -> None:
            deltas = steps[rows.start * group : rows.stop * group]
            stride = array.shape[1]
            kernel(
                bands, alpha, deltas, signals.ravel(), state, array.ravel(), column, stride, group
            )

        def read() -> np.ndarray:
            by_lane = tiles.transpose(0, 2, 1).reshape(lanes.shape)
            return by_lane[:n_lanes, 2:-1].reshape(start.shape).copy()

        return move, read


class _DenseStepper(Stepper):
    """One matrix product per step, for a time-invariant memory on an even grid."""

    def __init__(self, matrix: np.ndarray) -> None:
        self.matrix = np.ascontiguousarray(matrix)

    def forward(self, coefs: np.ndarray) -> Pass:
        _, group, n = coefs.shape
        state = np.pad(coefs.reshape(-1, n), ((0, 0), (0, 1)))

        def move(rows: slice, signals: np.ndarray, array: np.ndarray, column: int) -> None:
            running = state[: signals.size]
            running[:, -1] = signals.ravel()
            running[:, :-1] = moved = running @ self.matrix
            array[:, column : column + group * n] = moved.reshape(len(array), -1)

        return move, lambda: state[:, :-1].reshape(coefs.shape).copy()

    def backward(self, grad: np.ndarray) -> Pass:
        _, group, n = grad.shape
        adjoint, matrix = grad.reshape(-1, n).copy(), self.matrix.T.copy()

        def move(rows: slice, signals: np.ndarray, array: np.ndarray, column: int) -> None:
            running = adjoint[: signals.size]
            moved = (running + array[:, column : column + group * n].reshape(-1, n)) @ matrix
            running[:], signals[:] = moved[:, :-1], moved[:, -1].reshape(signals.shape)

        return move, lambda: adjoint.reshape(grad.shape)
