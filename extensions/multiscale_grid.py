"""Project tracks onto an even grid: the least-squares fit by straight lines between its points.

Unlike picking samples, this does not alias. It leaves a track that is already on the grid as it is.
"""

import numpy as np

LARGEST = 1e12  # Standardised values are clipped here; their squares then still fit float32.


def standardised(value: float, centre: float, scale: float) -> float:
    """Return a value in units of `scale` from `centre`, without overflow."""
    return min(max((0.5 * value - 0.5 * centre) / scale * 2.0, -LARGEST), LARGEST)


def integrate_hats(
    times: np.ndarray,
    values: np.ndarray,
    first: int,
    last: int,
    start: float,
    span: float,
    centre: float,
    scale: float,
    n_points: int,
    sums: np.ndarray,
) -> None:
    """Set sums[j] to six times the integral of a track against the hat function at point j."""
    end: float = n_points - 1.0
    cell: int = 0
    left: float = 0.0
    left_value: float = standardised(float(values[first]), centre, scale)
    area: float = 0.0  # Within the cell: 6 ∫ f,
    moment: float = 0.0  # and 6 ∫ f · (u − cell).
    sums[0] = 0.0
    for i in range(first, last + 1):
        at: int = min(i, last - 1)  # After its last reading a track keeps its value.
        time: float = times[at] - start if len(times) else float(at - first)
        right: float = min(time / span * end, end) if i < last else end
        right_value: float = standardised(float(values[at]), centre, scale)
        while left < right:
            stop: float = min(right, cell + 1.0)
            beyond: float = (right - stop) / (right - left) if stop < right else 0.0
            stop_value: float = right_value + (left_value - right_value) * beyond
            near: float = (stop - left) * (2.0 * left_value + stop_value)
            far: float = (stop - left) * (left_value + 2.0 * stop_value)
            area += near + far
            moment += near * (left - cell) + far * (stop - cell)
            left = stop
            left_value = stop_value
            if stop == cell + 1.0:
                sums[cell] += area - moment
                sums[cell + 1] = moment
                cell += 1
                area = moment = 0.0
        left_value = right_value


def solve_hats(sums: np.ndarray, n_points: int, pivots: np.ndarray) -> None:
    """Solve in place with six times the hats' Gram matrix: rows (1, 4, 1), and 2 in the corners."""
    settled = len(pivots) - 1
    for j in range(1, n_points):
        sums[j] -= sums[j - 1] * pivots[min(j - 1, settled)]
    sums[n_points - 1] /= 2.0 - pivots[min(n_points - 2, settled)]
    for j in range(n_points - 2, -1, -1):
        sums[j] = (sums[j] - sums[j + 1]) * pivots[min(j, settled)]


# pythran export project(float64[], float32[] or float64[], int64[], float64[], float64[],
#                        float64[], float64[], int64[], float32[], float32[])
def project(
    times: np.ndarray,
    values: np.ndarray,
    offsets: np.ndarray,
    starts: np.ndarray,
    spans: np.ndarray,
    centres: np.ndarray,
    scales: np.ndarray,
    grid_offsets: np.ndarray,
    grid: np.ndarray,
    means: np.ndarray,
) -> None:
    """Fit each track by least squares with straight lines between even points over its span.

    Empty `times` mean 0, 1, 2, … A track's mean goes to `means` (NaN if it has no reading) and
    only the rest to `grid`, so that an offset costs float32 no digits.
    """
    sums = np.empty(np.max(np.diff(grid_offsets)))
    pivots = np.full(32, 0.5)  # Reciprocals; they converge to rounding error before the last.
    for j in range(1, len(pivots)):
        pivots[j] = 1.0 / (4.0 - pivots[j - 1])
    for track in range(len(offsets) - 1):
        first, last = max(offsets[track], 0), offsets[track + 1]
        at = max(grid_offsets[track], 0)
        n_points = grid_offsets[track + 1] - at
        centre, scale = centres[track % len(centres)], scales[track % len(scales)]
        if first == last:
            grid[at : at + n_points] = 0.0
            means[track] = np.nan
            continue
        if len(times) == 0 and last - first == n_points and spans[track] == n_points - 1:
            for j in range(n_points):
                sums[j] = standardised(float(values[first + j]), centre, scale)
        else:
            start, span = starts[track], spans[track]
            integrate_hats(times, values, first, last, start, span, centre, scale, n_points, sums)
            solve_hats(sums, n_points, pivots)
        mean = np.sum(sums[:n_points]) / n_points
        for j in range(n_points):
            grid[at + j] = sums[j] - mean
        means[track] = mean
