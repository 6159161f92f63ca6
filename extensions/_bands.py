"""The generalised bilinear step in banded form, for up to LANES memories at once:

    c ← c + y,    (P/δ + αR) y = P B u − R c,    R = P A

P and R have two bands below the diagonal and one above. `bands` has nine numbers per coefficient:
four of P, four of R, and P B. The solve, by elimination without pivoting, is a chain along the
coefficients, so the loops vectorise across memories instead.

A tile holds a row of LANES numbers for each coefficient, between rows of zeros that stand for the
entries beyond the bands' ends. `work` is a tile with rows twice as long: y, and then the ratios of
the upper band to the pivots. The `max(index, 0)` calls let the compiler vectorise; see `_segments`.
"""

import numpy as np

LANES = 32
MARGIN = 3  # Rows of zeros in a tile: two before the coefficients and one after.


def is_triangular(bands: np.ndarray) -> bool:
    for at in range(3, len(bands), 9):  # noqa: SIM110  A generator would make Pythran allocate.
        if bands[at] != 0 or bands[at + 4] != 0:
            return False
    return True


def solve(
    bands: np.ndarray,
    alpha: float,
    width: int,
    rate: np.ndarray,
    drive: np.ndarray,
    state: np.ndarray,
    tile: int,
    work: np.ndarray,
    triangular: bool,
    plain: bool,
) -> None:
    """Eliminate below the diagonal. If `plain`, the right-hand side is the tile itself."""
    one, zero = work.dtype.type(1), work.dtype.type(0)
    for k in range(len(bands) // 9):
        p2, p1, p0, p_above = bands[9 * k], bands[9 * k + 1], bands[9 * k + 2], bands[9 * k + 3]
        r2, r1, r0, r_above = bands[9 * k + 4], bands[9 * k + 5], bands[9 * k + 6], bands[9 * k + 7]
        b, f2, f1, f0, f_above = bands[9 * k + 8], r2, r1, r0, r_above
        if plain:
            b, f2, f1, f0, f_above = zero, zero, zero, -one, zero
        s, w = max(tile + k * LANES, 0), max(2 * k * LANES, 0)
        if triangular:
            for j in range(width):
                force = b * drive[j] - f2 * state[s + j] - f1 * state[s + j + LANES]
                force -= f0 * state[s + j + 2 * LANES] + (p2 * rate[j] + alpha * r2) * work[w + j]
                force -= (p1 * rate[j] + alpha * r1) * work[w + j + 2 * LANES]
                # This division need not wait for the row before. Pythran's quotients are float64.
                share = work.dtype.type(one / (p0 * rate[j] + alpha * r0))
                work[w + j + 4 * LANES] = force * share
        else:
            for j in range(width):
                force = b * drive[j] - f2 * state[s + j] - f1 * state[s + j + LANES]
                force -= f0 * state[s + j + 2 * LANES] + f_above * state[s + j + 3 * LANES]
                second = p2 * rate[j] + alpha * r2
                first = p1 * rate[j] + alpha * r1 - second * work[w + j + LANES]
                inverse = one / (p0 * rate[j] + alpha * r0 - first * work[w + j + 3 * LANES])
                force -= second * work[w + j] + first * work[w + j + 2 * LANES]
                work[w + j + 4 * LANES] = force * inverse
                work[w + j + 5 * LANES] = (p_above * rate[j] + alpha * r_above) * inverse


def step_tile(
    bands: np.ndarray,
    alpha: float,
    width: int,
    rate: np.ndarray,
    drive: np.ndarray,
    state: np.ndarray,
    tile: int,
    work: np.ndarray,
    triangular: bool,
) -> None:
    """Take a step of 1/`rate` under the input `drive`, in the tile of `state` at `tile`."""
    n = len(bands) // 9
    solve(bands, alpha, width, rate, drive, state, tile, work, triangular, False)
    for k in range(n):
        s, w = max(tile + (n + 1 - k) * LANES, 0), max(2 * (n + 1 - k) * LANES, 0)
        if triangular:
            for j in range(width):
                state[s + j] += work[w + j]
        else:
            for j in range(width):
                work[w + j] -= work[w + j + LANES] * work[w + j + 2 * LANES]
                state[s + j] += work[w + j]


def step_tile_back(
    bands: np.ndarray,
    alpha: float,
    width: int,
    rate: np.ndarray,
    drive_grad: np.ndarray,
    adjoint: np.ndarray,
    tile: int,
    work: np.ndarray,
    triangular: bool,
) -> None:
    """Carry gradients back over `step_tile`, and add to that of its input.

    Transposing a matrix and reversing its indices keeps two bands below the diagonal and one above.
    So this takes the bands of such P and R, and an adjoint whose coefficients are in reverse.
    """
    n = len(bands) // 9
    solve(bands, alpha, width, rate, drive_grad, adjoint, tile, work, triangular, True)
    for k in range(0 if triangular else n):
        w = max(2 * (n + 1 - k) * LANES, 0)
        for j in range(width):
            work[w + j] -= work[w + j + LANES] * work[w + j + 2 * LANES]
    for k in range(n):
        r2, r1, r0, r_above = bands[9 * k + 4], bands[9 * k + 5], bands[9 * k + 6], bands[9 * k + 7]
        b, s, w = bands[9 * k + 8], max(tile + (k + 2) * LANES, 0), max(2 * k * LANES, 0)
        for j in range(width):
            below = r2 * work[w + j] + r1 * work[w + j + 2 * LANES]
            rest = r0 * work[w + j + 4 * LANES] + r_above * work[w + j + 6 * LANES]
            adjoint[s + j] -= below + rest
        if b != 0:
            for j in range(width):
                drive_grad[j] += b * work[w + j + 4 * LANES]
