"""Reading a track: the stretch ``begin:end`` of flat times and values, in order of time.

Empty `times` put a track's readings at 0, 1, 2, … Places are given as ages before a time `now`,
which keeps large timestamps exact.
"""

import numpy as np

LINEAR = 0
HOLD = 1  # Each value lasts until the next reading.
HOLD_NEXT = 2  # Each value has lasted since the reading before.


def time_at(times: np.ndarray, begin: int, index: int) -> float:
    return times[index] if len(times) else float(index - begin)


def first_younger(times: np.ndarray, begin: int, end: int, now: float, age: float) -> int:
    """Return the first reading whose age is below `age`, or `end`."""
    low, high = begin, end
    if now - time_at(times, begin, end - 1) >= age:
        return end
    if end - begin > 1 and now - time_at(times, begin, begin + 1) < age:
        high = begin + 1
    while low < high:
        middle = (low + high) // 2
        if now - time_at(times, begin, middle) < age:
            high = middle
        else:
            low = middle + 1
    return low


def value_at(
    times: np.ndarray,
    values: np.ndarray,
    begin: int,
    end: int,
    after: int,
    now: float,
    age: float,
    mode: int,
) -> float:
    """Interpolate at `age`, given the first reading `after` it."""
    if after == begin:
        return float(values[begin])
    before = float(values[after - 1])
    if after == end or mode == HOLD:
        return before
    since = time_at(times, begin, after - 1)
    share = ((now - since) - age) / (time_at(times, begin, after) - since)
    return before + share * (float(values[after]) - before) if share > 0 else before
