"""All that a recurrent layer does between two matrix products, and its adjoint.

Arrays are flat. Rows are packed step after step, and those of a step start at `offsets[step]`.
Each exported function works on the steps from `first` to below `last`, so the caller can stop
wherever it has a product to take; given a `panel`, the kernel takes them itself.
`sizes` is the number of inputs, of signals, of coefficients per signal, of hidden units, and of the
features that the product sees.

A row of `features` is [x, m, h], with the h from before its step. A row of `activations` is the
candidate c and then, if the cell has a gate g, 2g − 1. Memories are stepped here only if there are
`bands`; their `state` is a run of tiles, as `_bands` describes them, with a lane for each signal of
each series.
"""

import numpy as np
from _bands import LANES, MARGIN, is_triangular, step_tile, step_tile_back
from _blocks import multiply, prefetch, transpose

SHORTEST = 1e-25  # A step that changes nothing, but whose inverse fits a float32.

# tanh(x) ≈ x P(x²) / Q(x²) on [−9, 9], a minimax fit of the relative error with P(0) = Q(0) = 1.
P1 = 1.338398034e-01
P2 = 3.498996159e-03
P3 = 2.066126410e-05
P4 = 1.341982438e-08
Q1 = 4.671730182e-01
Q2 = 2.589020668e-02
Q3 = 3.291038515e-04
Q4 = 7.804730310e-07


def exchange(
    state: np.ndarray,
    lane: int,
    width: int,
    group: int,
    n: int,
    rows: np.ndarray,
    first: int,
    stride: int,
    backward: bool,
) -> None:
    """Copy the tile that starts at `lane` to `rows` or, backward, add those to it in reverse."""
    # Lanes are moved together while their memories lie evenly spaced: all, or those of a series.
    j, pitch = 0, stride if group == 1 else n
    while j < width:
        series, signal = (lane + j) // group, (lane + j) % group
        count = width if stride == group * pitch else min(group - signal, width - j)
        tile, at = lane * (n + MARGIN) + j, first + series * stride + signal * n
        if backward:
            transpose(rows, at, pitch, count, n, state, tile + (n + 1) * LANES, -LANES, True)
        else:
            transpose(state, tile + 2 * LANES, LANES, n, count, rows, at, pitch, False)
        j += count


def advance(
    memory: tuple,
    start: int,
    stop: int,
    group: int,
    signals: np.ndarray,
    out: np.ndarray,
    first: int,
    stride: int,
) -> None:
    """Step the memories of the rows from `start` to `stop`, and copy them to `out` at `first`.

    A negative step starts a LegS memory: it adds the signal to the first coefficient.
    """
    bands, alpha, steps, state, work, rate, drive = memory
    n, triangular = len(bands) // 9, is_triangular(bands)
    one, shortest, implicit = rate.dtype.type(1), rate.dtype.type(SHORTEST), rate.dtype.type(alpha)
    for lane in range(0, (stop - start) * group, LANES):
        width, tile = min(LANES, (stop - start) * group - lane), lane * (n + MARGIN)
        source = max(start * group + lane, 0)
        for j in range(width):
            rate[j] = one / max(steps[source + j], shortest)
            drive[j] = signals[source + j]
        step_tile(bands, implicit, width, rate, drive, state, tile, work, triangular)
        for j in range(width):
            if steps[source + j] < 0:
                state[tile + 2 * LANES + j] += drive[j]
        exchange(state, lane, width, group, n, out, first, stride, False)


def retreat(
    memory: tuple,
    start: int,
    stop: int,
    group: int,
    signals_grad: np.ndarray,
    out_grad: np.ndarray,
    first: int,
    stride: int,
) -> None:
    """Undo `advance` for gradients: add `out_grad` to the adjoint and carry it one step back."""
    bands, alpha, steps, adjoint, work, rate, drive_grad = memory
    n, triangular = len(bands) // 9, is_triangular(bands)
    one, shortest, implicit = rate.dtype.type(1), rate.dtype.type(SHORTEST), rate.dtype.type(alpha)
    for lane in range(0, (stop - start) * group, LANES):
        width, tile = min(LANES, (stop - start) * group - lane), lane * (n + MARGIN)
        source = max(start * group + lane, 0)
        exchange(adjoint, lane, width, group, n, out_grad, first, stride, True)
        for j in range(width):
            rate[j] = one / max(steps[source + j], shortest)
            drive_grad[j] = 0
            if steps[source + j] < 0:
                drive_grad[j] = adjoint[tile + (n + 1) * LANES + j]
        step_tile_back(bands, implicit, width, rate, drive_grad, adjoint, tile, work, triangular)
        for j in range(width):
            signals_grad[source + j] = drive_grad[j]


def squash(values: np.ndarray, start: int, stop: int) -> None:
    """Apply tanh in place, as a ratio of polynomials that is good to a few roundings of a float32.

    NumPy's and torch's own take as long as the step's matrix product.
    """
    limit, at = np.float32(9), max(start, 0)
    for k in range(stop - start):
        x = np.float32(values[at + k])
        x = limit if x > limit else x  # Unlike min and max, these pass NaN on.
        x = -limit if x < -limit else x
        z = x * x
        above = np.float32(P4) * z + np.float32(P3)
        above = ((above * z + np.float32(P2)) * z + np.float32(P1)) * z + np.float32(1)
        below = np.float32(Q4) * z + np.float32(Q3)
        below = ((below * z + np.float32(Q2)) * z + np.float32(Q1)) * z + np.float32(1)
        values[at + k] = x * above / below


def copy(source: np.ndarray, start: int, target: np.ndarray, to: int, count: int) -> None:
    at, place = max(start, 0), max(to, 0)
    for k in range(count):
        target[place + k] = source[at + k]


def add(weight: float, source: np.ndarray, start: int, to: np.ndarray, at: int, count: int) -> None:
    read, place = max(start, 0), max(at, 0)
    for k in range(count):
        to[place + k] += weight * source[read + k]


def blend(activations: np.ndarray, start: int, hidden: np.ndarray, to: int, size: int) -> None:
    """Set h ← h + g (c − h) in one row."""
    half = hidden.dtype.type(0.5)
    c, swing, h = max(start, 0), max(start + size, 0), max(to, 0)
    for k in range(size):
        gate = half + half * activations[swing + k]
        hidden[h + k] += gate * (activations[c + k] - hidden[h + k])


# pythran export remember(int64[:], int, (float32[:], float, float32[:], float32[:], float32[:], float32[:], float32[:]), float32[:], float32[:], bool)  # noqa: E501
# pythran export remember(int64[:], int, (float64[:], float, float64[:], float64[:], float64[:], float64[:], float64[:]), float64[:], float64[:], bool)  # noqa: E501
def remember(
    offsets: np.ndarray,
    group: int,
    memory: tuple,
    signals: np.ndarray,
    coefs: np.ndarray,
    backward: bool,
) -> None:
    """Write the memories of all steps to `coefs` or, backward, their gradients to `signals`."""
    stride, n_steps = group * (len(memory[0]) // 9), len(offsets) - 1
    for count in range(n_steps):
        step = n_steps - 1 - count if backward else count
        start, stop = int(offsets[step]), int(offsets[step + 1])
        if backward:
            retreat(memory, start, stop, group, signals, coefs, start * stride, stride)
        else:
            advance(memory, start, stop, group, signals, coefs, start * stride, stride)


# pythran export forward(int64[:], int64[:], (float32[:], float, float32[:], float32[:], float32[:], float32[:], float32[:]), float32[:], float32[:], float32[:], float32[:], float32[:], float32[:], float32[:], float32[:], int, int)  # noqa: E501
# pythran export forward(int64[:], int64[:], (float64[:], float, float64[:], float64[:], float64[:], float64[:], float64[:]), float64[:], float64[:], float64[:], float64[:], float64[:], float64[:], float64[:], float64[:], int, int)  # noqa: E501
def forward(
    offsets: np.ndarray,
    sizes: np.ndarray,
    memory: tuple,
    features: np.ndarray,
    activations: np.ndarray,
    from_hidden: np.ndarray,
    signals: np.ndarray,
    hidden: np.ndarray,
    inputs: np.ndarray,
    outputs: np.ndarray,
    panel: np.ndarray,
    first: int,
    last: int,
) -> None:
    """Finish the step before each, whose product is in `activations`, and fill its own `features`.

    One step past the end finishes the last. In float64, the caller applies tanh to the products.
    """
    n_inputs, group, n, size = int(sizes[0]), int(sizes[1]), int(sizes[2]), int(sizes[3])
    h_at = n_inputs + group * n
    stride, width = h_at + size, len(activations) // int(offsets[-1])
    for step in range(first, last):
        before, start = int(offsets[max(step - 1, 0)]), int(offsets[step])
        if activations.itemsize == 4:
            squash(activations, before * width, start * width)
        for series in range(start - before):
            if width > size:
                blend(activations, (before + series) * width, hidden, series * size, size)
            else:
                copy(activations, (before + series) * size, hidden, series * size, size)
        if len(outputs):
            copy(hidden, 0, outputs, before * size, (start - before) * size)

        stop, at = int(offsets[min(step + 1, len(offsets) - 1)]), start * stride
        for row in range(start, stop):
            h = max((row - start) * size, 0)
            copy(inputs, row * n_inputs, features, row * stride, n_inputs)
            copy(hidden, h, features, row * stride + h_at, size)
            for signal in range(group):
                total, e = hidden.dtype.type(0), max(signal * size, 0)
                for k in range(size):
                    total += from_hidden[e + k] * hidden[h + k]
                signals[row * group + signal] += total
        if len(memory[0]):
            advance(memory, start, stop, group, signals, features, at + n_inputs, stride)
        if len(panel):
            to, depth = start * width, int(sizes[4])
            multiply(features, at, stride, stop - start, depth, panel, width, activations, to)


def blend_back(
    activations: np.ndarray,
    start: int,
    features: np.ndarray,
    previous: int,
    hidden_grad: np.ndarray,
    at: int,
    grad: np.ndarray,
    to: int,
    size: int,
) -> None:
    """Carry one row of `hidden_grad` back through `blend`, and through tanh into `grad`."""
    half, one = grad.dtype.type(0.5), grad.dtype.type(1)
    c, s, old, h = max(start, 0), max(start + size, 0), max(previous, 0), max(at, 0)
    c_grad, s_grad = max(to, 0), max(to + size, 0)
    for k in range(size):
        change = half * (activations[c + k] - features[old + k])
        swing = activations[s + k]
        grad[s_grad + k] = hidden_grad[h + k] * change * (one - swing * swing)
    for k in range(size):
        candidate = activations[c + k]
        passed = hidden_grad[h + k] * (half + half * activations[s + k])
        grad[c_grad + k] = passed * (one - candidate * candidate)
        hidden_grad[h + k] -= passed


# pythran export backward(int64[:], int64[:], (float32[:], float, float32[:], float32[:], float32[:], float32[:], float32[:]), float32[:], float32[:], float32[:], float32[:], float32[:], float32[:], float32[:], float32[:], float32[:], float32[:], int, int, int)  # noqa: E501
# pythran export backward(int64[:], int64[:], (float64[:], float, float64[:], float64[:], float64[:], float64[:], float64[:]), float64[:], float64[:], float64[:], float64[:], float64[:], float64[:], float64[:], float64[:], float64[:], float64[:], int, int, int)  # noqa: E501
def backward(
    offsets: np.ndarray,
    sizes: np.ndarray,
    memory: tuple,
    features: np.ndarray,
    activations: np.ndarray,
    from_hidden: np.ndarray,
    signals_grad: np.ndarray,
    hidden_grad: np.ndarray,
    from_hidden_grad: np.ndarray,
    outputs_grad: np.ndarray,
    seen_grad: np.ndarray,
    grad: np.ndarray,
    panel: np.ndarray,
    origin: int,
    first: int,
    last: int,
) -> None:
    """Undo `forward` for gradients, from the step below `last` down to `first`.

    `seen_grad` has the gradient of the m, and perhaps the h, that a step's product saw. That of the
    product before it is written to `grad`, whose first row is the packed row `origin`.
    """
    n_inputs, group, n, size = int(sizes[0]), int(sizes[1]), int(sizes[2]), int(sizes[3])
    h_at, one = n_inputs + group * n, grad.dtype.type(1)
    stride, width = h_at + size, len(activations) // int(offsets[-1])
    n_seen = int(sizes[4]) - n_inputs
    for step in range(last - 1, first - 1, -1):
        before, start = int(offsets[max(step - 1, 0)]), int(offsets[step])
        stop = int(offsets[min(step + 1, len(offsets) - 1)])
        if len(memory[0]):
            retreat(memory, start, stop, group, signals_grad, seen_grad, 0, n_seen)
        for row in range(start, stop):
            h = (row - start) * size
            if n_seen > group * n:
                add(one, seen_grad, (row - start) * n_seen + group * n, hidden_grad, h, size)
            for signal in range(group):
                weight = signals_grad[row * group + signal]
                add(weight, from_hidden, signal * size, hidden_grad, h, size)
                add(weight, features, row * stride + h_at, from_hidden_grad, signal * size, size)

        if len(outputs_grad):
            add(one, outputs_grad, before * size, hidden_grad, 0, (start - before) * size)
        if width > size:
            for row in range(before, start):
                at, old = row * width, row * stride + h_at
                h, to = (row - before) * size, (row - origin) * width
                earlier = max(row - (start - before), 0)
                prefetch(activations, earlier * width, width)
                prefetch(features, earlier * stride + h_at, size)
                blend_back(activations, at, features, old, hidden_grad, h, grad, to, size)
        else:
            c, c_grad = max(before * size, 0), max((before - origin) * size, 0)
            for k in range((start - before) * size):
                grad[c_grad + k] = hidden_grad[k] * (one - activations[c + k] * activations[c + k])
                hidden_grad[k] = 0
        if len(panel):
            at = (before - origin) * width
            multiply(grad, at, width, start - before, width, panel, n_seen, seen_grad, 0)
