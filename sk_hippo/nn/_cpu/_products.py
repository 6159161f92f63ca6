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
# Without AVX-512 the kernel saves that rearranging, while its rows and matrix stay in the cache.
_ONLY_AVX2 = ("Haswell", "Zen")
_CACHED_PRODUCT = 2 * 10**7
_PANEL_STRIP = 16  # The kernel's.
_ALIGNMENT = 64  # Bytes. A vector that straddles two cache lines is stored at half the speed.


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def _blas_is_serial_on(architectures: tuple[str, ...]) -> bool:
    found = _blas().info()
    return bool(found) and all(
        blas.get("architecture") in architectures and blas["num_threads"] == 1 for blas in found
    )


def _strips_pay(n_rows: int, matrix: np.ndarray) -> bool:
    if matrix.dtype != np.float32 or matrix.shape[1] % _STRIP:
        return False
    if not n_rows * len(matrix) * _STRIP <= _SMALL_PRODUCT < n_rows * matrix.size:
        return False
    return _blas_is_serial_on(_SKIPS_PACKING)  # Small products are never threaded.


def _kernel_pays(n_rows: int, matrix: np.ndarray) -> bool:
    """Say whether the kernel's product, which has one thread and needs AVX2, saves time."""
    if active_build() == "baseline":
        return False
    if max(n_rows, 16) * matrix.size <= _SMALL_PRODUCT:
        return True
    fits = n_rows >= 16 and n_rows * matrix.size <= _CACHED_PRODUCT
    return fits and _blas_is_serial_on(_ONLY_AVX2)


def aligned(size: int, dtype: np.dtype) -> np.ndarray:
    """Return an uninitialised array that starts on a cache line."""
    spare = np.empty(size + _ALIGNMENT, dtype)
    return spare[-spare.ctypes.data % _ALIGNMENT // spare.itemsize :][:size]


def panel_of(matrix: np.ndarray, n_rows: int, allowed: bool) -> np.ndarray:
    """Return the matrix as the kernel multiplies by it, or nothing if that is left to BLAS."""
    if not (allowed and matrix.dtype == np.float32 and _kernel_pays(n_rows, matrix)):
        return np.empty(0, matrix.dtype)
    depth, width = matrix.shape
    padded = np.zeros((depth, -(-width // _PANEL_STRIP), _PANEL_STRIP), matrix.dtype)
    padded.reshape(depth, -1)[:, :width] = matrix
    panel = aligned(padded.size, matrix.dtype)
    panel.reshape(padded.swapaxes(0, 1).shape)[:] = padded.swapaxes(0, 1)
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
