"""Products and transposes of small matrices, whose blocks compilers do not keep in registers.

So `_blocks.hpp` has twins of some functions, which take their place for float32 with AVX2.
A `panel` is a matrix in strips of STRIP columns, the last of them filled with zeros.
"""

import numpy as np

STRIP = 16


def multiply_block(
    left: np.ndarray,
    start: int,
    stride: int,
    n_rows: int,
    depth: int,
    panel: np.ndarray,
    strip: int,
    n_columns: int,
    out: np.ndarray,
    to: int,
    width: int,
) -> None:
    """Multiply up to four rows by the first `n_columns` of the strip that starts at `strip`."""
    for i in range(n_rows):
        for j in range(n_columns):
            total = out.dtype.type(0)
            for k in range(depth):
                total += left[start + i * stride + k] * panel[strip + k * STRIP + j]
            out[to + i * width + j] = total


def multiply(
    left: np.ndarray,
    start: int,
    stride: int,
    n_rows: int,
    depth: int,
    panel: np.ndarray,
    width: int,
    out: np.ndarray,
    to: int,
) -> None:
    """Multiply rows of `left` by a small matrix, where a call of BLAS would cost too much."""
    for j in range(0, width, STRIP):
        for i in range(0, n_rows, 4):
            rows, columns = min(4, n_rows - i), min(STRIP, width - j)
            at, strip, put = start + i * stride, j * depth, to + i * width + j
            multiply_block(left, at, stride, rows, depth, panel, strip, columns, out, put, width)


def transpose_block(
    source: np.ndarray,
    start: int,
    pitch: int,
    n_rows: int,
    n_columns: int,
    target: np.ndarray,
    to: int,
    stride: int,
    adds: bool,
) -> None:
    """Do as `transpose`, for up to eight rows and columns."""
    for j in range(n_columns):
        row = max(to + j * stride, 0)
        for i in range(n_rows):
            value = source[start + i * pitch + j]
            target[row + i] = target[row + i] + value if adds else value


def transpose(
    source: np.ndarray,
    start: int,
    pitch: int,
    n_rows: int,
    n_columns: int,
    target: np.ndarray,
    to: int,
    stride: int,
    adds: bool,
) -> None:
    """Write or add the columns of rows that lie `pitch` apart to rows that lie `stride` apart."""
    for j in range(0, n_columns, 8):
        for i in range(0, n_rows, 8):
            rows, columns = min(8, n_rows - i), min(8, n_columns - j)
            at, corner = start + i * pitch + j, to + j * stride + i
            transpose_block(source, at, pitch, rows, columns, target, corner, stride, adds)


def prefetch(values: np.ndarray, start: int, count: int) -> None:
    """Ask for numbers that will soon be read. Only the twin can."""
