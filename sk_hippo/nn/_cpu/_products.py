"""The large matrix products of the fused path, on NumPy arrays."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import torch
from threadpoolctl import ThreadpoolController
from torch import Tensor

# OpenBLAS rearranges a matrix anew for every product, which costs a sixth of a step's product.
# With AVX-512 it skips that for up to a million multiplications, so narrow strips are faster.
_STRIP = 16
_SMALL_PRODUCT = 10**6
_SKIPS_PACKING = ("SkylakeX", "Cooperlake", "SapphireRapids")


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
