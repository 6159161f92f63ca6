"""One step of a recurrent layer and its adjoint, all but the matrix products.

The memory step is the generalised bilinear rule, written with the banded P = M and R = M A:

    c ← c + δ y,    (P + αδR) y = M B u − R c

Its solve is a chain along the coefficients, so the loops vectorise across memories instead. The
state is stored in tiles of LANES memories, coefficient after coefficient, between rows of zeros
that stand for the entries beyond the bands' ends.

Transposing a matrix and reversing its indices keeps two bands below the diagonal and one above.
So the adjoint reuses the same routines on reversed bands, with its state stored in reverse.

`bands` has nine numbers per coefficient: four of P, four of R, and M B. The `max(index, 0)` calls
let Pythran drop its test for a negative index, without which the compiler does not vectorise.
"""

import numpy as np

LANES = 32
MARGIN = 3  # Rows of zeros in a tile: two before the coefficients and one after.

# tanh(x) ≈ x P(x²) / Q(x²) on [−9, 9], a minimax fit of the relative error with P(0) = Q(0) = 1.
P1 = 1.338398034e-01
P2 = 3.498996159e-03
P3 = 2.066126410e-05
P4 = 1.341982438e-08
Q1 = 4.671730182e-01
Q2 = 2.589020668e-02
Q3 = 3.291038515e-04
Q4 = 7.804730310e-07


def subtract_product(
    bands: np.ndarray,
    n: int,
    width: int,
    scale: np.ndarray,
    source: np.ndarray,
    source_at: int,
    target: np.ndarray,
    target_at: int,
) -> None:
    """Subtract scale · R · source from target, in one tile of each."""
    for k in range(n):
        r2, r1, r0, above = bands[9 * k + 4], bands[9 * k + 5], bands[9 * k + 6], bands[9 * k + 7]
        s = max(source_at + k * LANES, 0)
        t = max(target_at + (k + 2) * LANES, 0)
        for j in range(width):
            target[t + j] -= scale[j] * (
                r2 * source[s + j]
                + r1 * source[s + j + LANES]
                + r0 * source[s + j + 2 * LANES]
                + above * source[s + j + 3 * LANES]
            )


def solve(
    bands: np.ndarray, n: int, width: int, implicit: np.ndarray, y: np.ndarray, ratios: np.ndarray
) -> None:
    """Overwrite the tile y with (P + implicit · R)⁻¹ y, by elimination without pivoting."""
    one = y.dtype.type(1)
    has_upper_band = False
    for k in range(n):
        p2, p1, p0, p_above = bands[9 * k], bands[9 * k + 1], bands[9 * k + 2], bands[9 * k + 3]
        r2, r1, r0, r_above = bands[9 * k + 4], bands[9 * k + 5], bands[9 * k + 6], bands[9 * k + 7]
        at = max(k * LANES, 0)
        has_upper_band = has_upper_band or p_above != 0 or r_above != 0
        if has_upper_band:
            for j in range(width):
                second = p2 + implicit[j] * r2
                first = p1 + implicit[j] * r1 - second * ratios[at + j]
                inverse = one / (p0 + implicit[j] * r0 - first * ratios[at + j + LANES])
                ratios[at + j + 2 * LANES] = (p_above + implicit[j] * r_above) * inverse
                y[at + j + 2 * LANES] = inverse * (
                    y[at + j + 2 * LANES] - second * y[at + j] - first * y[at + j + LANES]
                )
        else:
            for j in range(width):
                y[at + j + 2 * LANES] = (one / (p0 + implicit[j] * r0)) * (
                    y[at + j + 2 * LANES]
                    - (p2 + implicit[j] * r2) * y[at + j]
                    - (p1 + implicit[j] * r1) * y[at + j + LANES]
                )
    if has_upper_band:
        for k in range(n):
            at = max((n + 1 - k) * LANES, 0)
            for j in range(width):
                y[at + j] -= ratios[at + j] * y[at + j + LANES]


# pythran export advance(float32[:], float, float32[:], float32[:], float32[:], float32[:], int, int, int)  # noqa: E501
# pythran export advance(float64[:], float, float64[:], float64[:], float64[:], float64[:], int, int, int)  # noqa: E501
def advance(
    bands: np.ndarray,
    alpha: float,
    steps: np.ndarray,
    signal: np.ndarray,
    state: np.ndarray,
    out: np.ndarray,
    first: int,
    stride: int,
    group: int,
) -> None:
    """Step the first len(steps) memories, and copy them to rows of `out`, `group` to a row.

    A negative step starts a LegS memory: it adds the signal to the first coefficient.
    """
    n = len(bands) // 9
    size = (n + MARGIN) * LANES
    y, ratios = np.zeros(size, state.dtype), np.zeros(size, state.dtype)
    delta, implicit = np.zeros(LANES, state.dtype), np.zeros(LANES, state.dtype)
    ones = np.ones(LANES, state.dtype)
    for lane in range(0, len(steps), LANES):
        width = min(LANES, len(steps) - lane)
        tile = lane // LANES * size
        for j in range(width):
            delta[j] = max(steps[lane + j], 0)
            implicit[j] = alpha * delta[j]
        for k in range(n):
            weight, at, source = bands[9 * k + 8], max((k + 2) * LANES, 0), max(lane, 0)
            for j in range(width):
                y[at + j] = weight * signal[source + j]
        subtract_product(bands, n, width, ones, state, tile, y, 0)
        solve(bands, n, width, implicit, y, ratios)
        for k in range(n):
            at, source = max(tile + (k + 2) * LANES, 0), max((k + 2) * LANES, 0)
            for j in range(width):
                state[at + j] += delta[j] * y[source + j]
        for j in range(width):
            source = max(tile + 2 * LANES + j, 0)
            if steps[lane + j] < 0:
                state[source] += signal[lane + j]
            at = max(first + (lane + j) // group * stride + (lane + j) % group * n, 0)
            for k in range(n):
                out[at + k] = state[source + k * LANES]


# pythran export retreat(float32[:], float, float32[:], float32[:], float32[:], float32[:], int, int, int)  # noqa: E501
# pythran export retreat(float64[:], float, float64[:], float64[:], float64[:], float64[:], int, int, int)  # noqa: E501
def retreat(
    bands: np.ndarray,
    alpha: float,
    steps: np.ndarray,
    signal_grad: np.ndarray,
    adjoint: np.ndarray,
    out_grad: np.ndarray,
    first: int,
    stride: int,
    group: int,
) -> None:
    """Undo `advance` for gradients: add `out_grad` to the adjoint and carry it one step back."""
    n = len(bands) // 9
    size = (n + MARGIN) * LANES
    y, ratios = np.zeros(size, adjoint.dtype), np.zeros(size, adjoint.dtype)
    delta, implicit = np.zeros(LANES, adjoint.dtype), np.zeros(LANES, adjoint.dtype)
    for lane in range(0, len(steps), LANES):
        width = min(LANES, len(steps) - lane)
        tile = lane // LANES * size
        for j in range(width):
            delta[j] = max(steps[lane + j], 0)
            implicit[j] = alpha * delta[j]
            source = max(first + (lane + j) // group * stride + (lane + j) % group * n, 0)
            for k in range(n):
                y[max((n + 1 - k) * LANES + j, 0)] = out_grad[source + k]
        for k in range(n):
            at, source = max(tile + (k + 2) * LANES, 0), max((k + 2) * LANES, 0)
            for j in range(width):
                y[source + j] += adjoint[at + j]
                adjoint[at + j] = y[source + j]
        for j in range(width):
            signal_grad[lane + j] = 0
            if steps[lane + j] < 0:
                signal_grad[lane + j] = y[(n + 1) * LANES + j]
        solve(bands, n, width, implicit, y, ratios)
        subtract_product(bands, n, width, delta, y, 0, adjoint, tile)
        for k in range(n):
            weight, at, source = bands[9 * k + 8], max(lane, 0), max((k + 2) * LANES, 0)
            if weight != 0:
                for j in range(width):
                    signal_grad[at + j] += weight * delta[j] * y[source + j]


# pythran export squash(float32[:, :])
def squash(values: np.ndarray) -> None:
    """Apply tanh in place, as a ratio of polynomials that is good to a few roundings.

    NumPy's and torch's own take as long as the step's matrix product.
    """
    limit = np.float32(9)
    for row in range(len(values)):
        for k in range(values.shape[1]):
            x = values[row, k]
            x = limit if x > limit else x  # Unlike min and max, these pass NaN on.
            x = -limit if x < -limit else x
            z = x * x
            above = np.float32(P4) * z + np.float32(P3)
            above = ((above * z + np.float32(P2)) * z + np.float32(P1)) * z + np.float32(1)
            below = np.float32(Q4) * z + np.float32(Q3)
            below = ((below * z + np.float32(Q2)) * z + np.float32(Q1)) * z + np.float32(1)
            values[row, k] = x * above / below


# pythran export write(float32[:, :], float32[:, :], float32[:, :], float32[:, :], float32[:, :], float32[:, :], int)  # noqa: E501
# pythran export write(float64[:, :], float64[:, :], float64[:, :], float64[:, :], float64[:, :], float64[:, :], int)  # noqa: E501
def write(
    inputs: np.ndarray,
    hidden: np.ndarray,
    weights: np.ndarray,
    seen: np.ndarray,
    previous: np.ndarray,
    signals: np.ndarray,
    first: int,
) -> None:
    """Begin the step whose packed rows start at `first`, and which has len(seen) of them.

    Copy the inputs to `seen` and h to `previous`, and add ``hidden @ weights.T`` to the signals.
    """
    for series in range(len(seen)):
        row = max(first + series, 0)
        for k in range(inputs.shape[1]):
            seen[series, k] = inputs[row, k]
        for k in range(hidden.shape[1]):
            previous[row, k] = hidden[series, k]
        for signal in range(len(weights)):
            total = hidden.dtype.type(0)
            for k in range(hidden.shape[1]):
                total += weights[signal, k] * hidden[series, k]
            signals[row, signal] += total


# pythran export blend(float32[:, :], float32[:, :])
# pythran export blend(float64[:, :], float64[:, :])
def blend(activations: np.ndarray, hidden: np.ndarray) -> None:
    """Set h ← h + g (c − h), where a row of `activations` is the candidate c and then 2g − 1."""
    half = hidden.dtype.type(0.5)
    size = max(hidden.shape[1], 0)
    for row in range(len(activations)):
        for k in range(size):
            gate = half + half * activations[row, size + k]
            hidden[row, k] += gate * (activations[row, k] - hidden[row, k])


# pythran export blend_adjoint(float32[:, :], float32[:, :], float32[:, :], float32[:, :])
# pythran export blend_adjoint(float64[:, :], float64[:, :], float64[:, :], float64[:, :])
def blend_adjoint(
    activations: np.ndarray, previous: np.ndarray, hidden_grad: np.ndarray, grad: np.ndarray
) -> None:
    """Carry `hidden_grad` back through `blend`, and through tanh into `grad`."""
    half, one = grad.dtype.type(0.5), grad.dtype.type(1)
    size = max(hidden_grad.shape[1], 0)
    for row in range(len(activations)):
        for k in range(size):
            candidate, swing = activations[row, k], activations[row, size + k]
            change = half * (candidate - previous[row, k])
            grad[row, size + k] = hidden_grad[row, k] * change * (one - swing * swing)
        for k in range(size):
            candidate = activations[row, k]
            passed = hidden_grad[row, k] * (half + half * activations[row, size + k])
            grad[row, k] = passed * (one - candidate * candidate)
            hidden_grad[row, k] -= passed


# pythran export add_outer(float32[:, :], float32[:, :], float32[:, :])
# pythran export add_outer(float64[:, :], float64[:, :], float64[:, :])
def add_outer(left: np.ndarray, right: np.ndarray, total: np.ndarray) -> None:
    """Add left @ right to the first rows of `total`, for a `left` of very few columns."""
    for row in range(len(left)):
        for inner in range(len(right)):
            weight = left[row, inner]
            for k in range(total.shape[1]):
                total[row, k] += weight * right[inner, k]
