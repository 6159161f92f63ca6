"""The large matrix products of the fused path, on NumPy arrays."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import torch
from threadpoolctl import ThreadpoolController
from torch import Tensor

from sk_hippo._runtime import active_build

# OpenBLAS rearranges a matrix anew for every product, which costs a sixth of a step's product.
# With AVX-512 it skips that for up to a million multiplications, so narrow strips are faster.
_STRIP = 16
_SMALL_PRODUCT = 10**6
_SKIPS_PACKING = ("SkylakeX", "Cooperlake", "SapphireRapids")
_PANEL = 272  # The kernel's.
_ALIGNMENT = 64  # Bytes. A vector that straddles two cache lines is stored at half the speed.


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def _strips_pay(n_rows: int, matrix: np.ndarray) -> bool:
    if matrix.dtype != np.float32 or matrix.shape[1] % _STRIP:
        return False
    if not n_rows * len(matrix) * _STRIP <= _SMALL_PRODUCT < n_rows * matrix.size:
        return False
    found = _blas().info()  # Small products are never threaded.
    return bool(found) and all(
        blas.get("architecture") in _SKIPS_PACKING and blas["num_threads"] == 1 for blas in found
    )


def _kernel_pays(n_rows: int, matrix: np.ndarray) -> bool:
    """Say whether the kernel's product, which is as fast as BLAS only with AVX2, saves time."""
    return active_build() != "baseline" and max(n_rows, 16) * matrix.size <= _SMALL_PRODUCT


def aligned(size: int, dtype: np.dtype) -> np.ndarray:
    """Return an uninitialised array that starts on a cache line."""
    spare = np.empty(size + _ALIGNMENT, dtype)
    return spare[-spare.ctypes.data % _ALIGNMENT // spare.itemsize :][:size]


def panel_of(matrix: np.ndarray, n_rows: int, allowed: bool) -> np.ndarray:
    """Return the matrix as the kernel multiplies by it, or nothing if that is left to BLAS."""
    fits = matrix.dtype == np.float32 and 0 < matrix.shape[1] <= _PANEL
    if not (allowed and fits and _kernel_pays(n_rows, matrix)):
        return np.empty(0, matrix.dtype)
    panel = aligned((len(matrix) + 6) * _PANEL, matrix.dtype)
    rows = panel.reshape(-1, _PANEL)[4:, : matrix.shape[1]]
    rows[:-2], rows[-2:] = matrix, 0
    return panel


def _half(array: np.ndarray) -> Tensor:
    return torch.from_numpy(array).bfloat16()


def multiplier(
    matrix: np.ndarray, n_rows: int, bfloat16: bool
) -> Callable[[np.ndarray, np.ndarray], Any]:
    """Return a function that writes ``rows @ matrix`` to its C-contiguous second argument."""
    matrix = np.ascontiguousarray(matrix)
    if bfloat16:
        half = _half(matrix)
        return lambda rows, out: torch.from_numpy(out).copy_(_half(rows) @ half)
    if not _strips_pay(n_rows, matrix):
        return lambda rows, out: np.matmul(rows, matrix, out)

    def in_strips(array: np.ndarray) -> np.ndarray:
        return array.reshape(len(array), -1, _STRIP).swapaxes(0, 1)

    strips = in_strips(matrix).copy()
    return lambda rows, out: np.matmul(rows, strips, in_strips(out))


def summed_outer(left: np.ndarray, right: np.ndarray, bfloat16: bool) -> np.ndarray:
    """Return ``left.T @ right``."""
    return (_half(left).T @ _half(right)).float().numpy() if bfloat16 else left.T @ right
