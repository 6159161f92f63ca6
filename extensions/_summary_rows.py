"""What the summary kernels are asked for, and how they hand it over.

A batch is (times, values, offsets, starts, stops, picked): tracks, and the numbers of those to
describe. Times that are fewer than the values are shared: every track begins at the first.

A request is (asked, sources, targets). With a family's columns counted channel after channel,
``asked[k]`` is how many of those before the k-th are wanted. Wanted one number i is the family's
column ``sources[i]``, and goes to column ``targets[i]`` of the output. There are no sources
if all are wanted, and each channel's lie side by side.
"""

import numpy as np


def wants(asked: np.ndarray, first: int, last: int) -> bool:
    """Say whether any column from `first` up to `last` is wanted."""
    return asked[max(last, 0)] > asked[max(first, 0)]


def wants_order(asked: np.ndarray, at: int) -> bool:
    """Say whether more than the least, greatest and mean of a distribution is wanted."""
    return wants(asked, at + 1, at + 6) or wants(asked, at + 8, at + 11)


def in_span(
    times: np.ndarray, n_values: int, offsets: np.ndarray, track: int, start: float, stop: float
) -> tuple[int, int, int]:
    """Return the first time, the first value and the number of a track's readings in a span."""
    begin: int = offsets[track]
    n: int = offsets[track + 1] - begin
    first: int = 0 if len(times) < n_values else begin
    early = 0
    while early < n and times[first + early] < start:
        early += 1
    while early < n and times[first + n - 1] > stop:
        n -= 1
    return first + early, begin + early, n - early


def longest_of(offsets: np.ndarray, tracks: np.ndarray) -> int:
    longest = 0
    for k in range(len(tracks)):
        length: int = offsets[tracks[k] + 1] - offsets[tracks[k]]
        longest = max(longest, length)
    return longest


def blank(row: np.ndarray) -> None:
    for k in range(len(row)):
        row[k] = np.nan


def finite(number: float) -> float:
    return number if abs(number) < np.inf else np.nan


def hand_over(
    row: np.ndarray,
    asked: np.ndarray,
    sources: np.ndarray,
    targets: np.ndarray,
    out: np.ndarray,
    at: int,
) -> None:
    """Copy the wanted features of one channel to the row of the output that begins at `at`."""
    first: int = max(int(asked[0]), 0)
    count: int = asked[len(row)] - first
    if len(sources) == 0:
        to: int = max(at + int(targets[first]), 0)
        for k in range(count):
            out[to + k] = finite(row[k])
    else:
        for k in range(count):
            out[at + targets[first + k]] = finite(row[sources[first + k]])
