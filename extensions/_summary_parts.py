"""The parts family of the summary features: halves, quarters and eighths of the span.

Only the quarters are sorted; a half's median is found between its two.
"""

import numpy as np
from _summary_order import ROUNDING, deviation, extremes, mean, sort
from _summary_rows import wants


def first_from(t: np.ndarray, time: float) -> int:
    """Return the first reading at or after `time`."""
    low: int = 0
    count: int = len(t)
    while count > 1:
        half: int = count // 2
        low += half * int(t[low + half - 1] < time)
        count -= half
    return low + int(t[low] < time)


def describe_runs(
    work: np.ndarray, first: int, split: int, end: int, out: np.ndarray, at: int
) -> None:
    """Write the least, median and greatest of two sorted runs that meet at `split`."""
    lower: int = (end - first + 1) // 2
    low: int = max(lower - (end - split), 0)
    high: int = min(lower, split - first)
    while low < high:  # Find how many of the lower half are in the first run.
        middle: int = (low + high) // 2
        more: int = int(work[first + middle] < work[split + lower - middle - 1])
        low += more * (middle + 1 - low)
        high = middle + more * (high - middle)
    i: int = first + low
    j: int = split + lower - low
    below: float = max(work[i - 1] if i > first else -np.inf, work[j - 1] if j > split else -np.inf)
    above: float = min(work[i] if i < split else np.inf, work[j] if j < end else np.inf)
    out[at] = min(work[first], work[min(split, end - 1)])
    out[at + 1] = below if (end - first) & 1 else below + 0.5 * (above - below)
    out[at + 2] = max(work[max(split - 1, first)], work[end - 1])


def describe_half(
    x: np.ndarray, edges: tuple, half: int, asked: np.ndarray, work: np.ndarray, out: np.ndarray
) -> None:
    """Describe a half of the span and its two quarters."""
    whole: bool = wants(asked, 4 * half, 4 * half + 3)
    for quarter in range(2 * half, 2 * half + 2):
        first: int = max(edges[2 * quarter], 0)
        n: int = edges[2 * quarter + 2] - first
        at: int = 8 + 4 * quarter
        if n > 1 and wants(asked, at + 3, at + 4):
            out[at + 3] = deviation(x[first : first + n], n)
        if n > 0 and (whole or wants(asked, at, at + 3)):
            for i in range(n):
                work[first + i] = x[first + i]
            sort(work, first, n)
            below: float = work[first + (n - 1) // 2]
            out[at], out[at + 2] = work[first], work[first + n - 1]
            out[at + 1] = below + 0.5 * (work[first + n // 2] - below)
    begin: int = edges[4 * half]
    end: int = edges[4 * half + 4]
    if end > begin and whole:
        describe_runs(work, begin, edges[4 * half + 2], end, out, 4 * half)
    if end > begin + 1 and wants(asked, 4 * half + 3, 4 * half + 4):
        out[4 * half + 3] = deviation(x[begin:end], end - begin)


def parts(
    t: np.ndarray, x: np.ndarray, span: tuple, asked: np.ndarray, work: np.ndarray, out: np.ndarray
) -> None:
    eighth: float = (span[1] - span[0]) / 8
    if not 0 < span[1] - span[0] < np.inf:
        return
    # A reading on a border belongs to the later part, however the times were rounded.
    slack: float = 4.0 * ROUNDING * max(abs(span[0]), abs(span[1]))
    edges = (
        0,
        first_from(t, span[0] + eighth - slack),
        first_from(t, span[0] + 2 * eighth - slack),
        first_from(t, span[0] + 3 * eighth - slack),
        first_from(t, span[0] + 4 * eighth - slack),
        first_from(t, span[0] + 5 * eighth - slack),
        first_from(t, span[0] + 6 * eighth - slack),
        first_from(t, span[0] + 7 * eighth - slack),
        len(t),
    )
    describe_half(x, edges, 0, asked, work, out)
    describe_half(x, edges, 1, asked, work, out)
    for k in range((len(out) - 24) // 3):
        n: int = edges[k + 1] - edges[k]
        at: int = 24 + 3 * k
        if n > 0 and wants(asked, at, at + 3):
            own = x[edges[k] : edges[k + 1]]
            out[at], out[at + 2] = extremes(own, n)
            out[at + 1] = mean(own, n)
