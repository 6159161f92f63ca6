"""Which kinds each case has had. Tables are flat, row after row.

A kind has a code in its log, and a place in the fitted vocabulary, where the commonest come first.
"""

import numpy as np

SMALL = 256  # The logarithms of counts below this are looked up.
OWN = 4  # What is noted of each common kind: its count, faded count, age and count at the end.


def enter(
    codes: np.ndarray,
    begin: int,
    end: int,
    start: int,
    slots: np.ndarray,
    counts: np.ndarray,
    latest: np.ndarray,
) -> int:
    """Give each distinct code of a range an entry from `start` on, and return where they end.

    `slots` holds one more than each code's latest entry, so it needs no clearing between ranges.
    """
    size = start
    for i in range(max(begin, 0), end):
        code = codes[i]
        if code >= 0:
            is_new = slots[code] <= start
            size += int(is_new)
            slots[code] = size if is_new else slots[code]
            slot = max(slots[code] - 1, 0)
            counts[slot] += 1.0
            latest[slot] = i
    return size


# pythran export tally(int32[:], float64[:], int64[:], int)
def tally(
    codes: np.ndarray, weights: np.ndarray, offsets: np.ndarray, n_codes: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """List the distinct codes of each stretch, but for negative ones.

    Return the offsets of the lists, and each entry's count, total weight and last position. There
    may be no weights.
    """
    slots, starts = np.zeros(n_codes, np.int64), np.zeros(len(offsets), np.int64)
    counts, totals = np.zeros(len(codes)), np.zeros(len(codes))
    latest = np.empty(len(codes), np.int64)
    for row in range(len(offsets) - 1):
        begin, end = offsets[row], offsets[row + 1]
        starts[row + 1] = enter(codes, begin, end, starts[row], slots, counts, latest)
        for i in range(begin, end if len(weights) else begin):
            if codes[i] >= 0:
                totals[slots[codes[i]] - 1] += weights[i]
    return starts, counts, totals, latest


def logarithm(logs: np.ndarray, count: float) -> float:
    return logs[max(int(count), 0)] if count < SMALL else np.log(count)


# pythran export describe_all(int32[:], int32[:], int64[:], int64[:], int, float64[:], float32[:],
#                             int)
def describe_all(
    codes: np.ndarray,
    places: np.ndarray,
    offsets: np.ndarray,
    windows: np.ndarray,
    n_codes: int,
    rarities: np.ndarray,
    directions: np.ndarray,
    n_directions: int,
) -> np.ndarray:
    """Describe all kinds of each case together.

    A row has the number of distinct kinds, in all and in each window; their variety, entropy and
    mean rarity; and the `directions` of the weighted log counts. `windows` has a row per window,
    with where it begins in each case.
    """
    n_cases = len(offsets) - 1
    n_windows, n_directed = len(windows) // n_cases, len(directions) // max(n_directions, 1)
    width = n_windows + 4 + n_directions
    out, logs = np.zeros(n_cases * width), np.zeros(SMALL)
    for small in range(1, SMALL):
        logs[small] = np.log(float(small))
    slots, counts = np.zeros(n_codes, np.int64), np.zeros(len(codes))
    latest, end = np.empty(len(codes), np.int64), 0
    for row in range(n_cases):
        start = end
        end = enter(codes, offsets[row], offsets[row + 1], start, slots, counts, latest)
        at = max(row * width, 0)
        out[at] = end - start
        for window in range(n_windows):
            begin, recent = windows[window * n_cases + row], 0
            for slot in range(max(start, 0), end):
                recent += int(latest[slot] >= begin)
            out[at + 1 + window] = recent
        at = max(at + 1 + n_windows, 0)
        total = order = rarity = squares = 0.0
        for slot in range(max(start, 0), end):
            count, place = counts[slot], max(places[latest[slot]], 0)
            total, order = total + count, order + count * logarithm(logs, count)
            rarity += count * rarities[place]
            if place < n_directed:
                weight = logarithm(logs, count + 1.0) * rarities[place]
                squares += weight * weight
                base = max(place * n_directions, 0)
                for k in range(n_directions):
                    out[at + 3 + k] += weight * directions[base + k]
        total = total if total else np.nan
        out[at], out[at + 2] = (end - start) / total, rarity / total
        out[at + 1] = 0.0 if end - start == 1 else logarithm(logs, total) - order / total
        for k in range(n_directions if squares else 0):
            out[at + 3 + k] /= np.sqrt(squares)
    return out


# pythran export describe_common(int32[:], int32[:], int64[:], int64[:], int64[:], float64[:],
#                                float64[:], float64[:], int, float64[:], int, int)
def describe_common(
    codes: np.ndarray,
    places: np.ndarray,
    offsets: np.ndarray,
    windows: np.ndarray,
    occasions: np.ndarray,
    ages: np.ndarray,
    weights: np.ndarray,
    values: np.ndarray,
    n_values: int,
    rarities: np.ndarray,
    n_own: int,
    n_windowed: int,
) -> np.ndarray:
    """Describe each case's last kinds, and its `n_own` common ones.

    A row has the mean rarity at the last occasion with a kind. Then come, for one kind after
    another, the counts, faded counts, shares, ages and shares of that occasion; the counts of the
    first `n_windowed` in each window; and the sums of each value. `ages` and `weights` are those of
    the `occasions`.
    """
    n_cases, bins = len(offsets) - 1, n_own + 1  # The last bin takes all other events.
    n_windows = len(windows) // n_cases
    width = 1 + (5 + n_values) * n_own + n_windows * n_windowed
    sums = (OWN + n_windows) * bins
    out, table = np.empty(n_cases * width), np.empty(sums + n_values * bins)
    for row in range(n_cases):
        for cell in range(len(table)):
            table[cell] = 0.0
        begin, end, total = max(offsets[row], 0), offsets[row + 1], 0.0
        for i in range(begin, end):
            own, occasion = max(min(places[i], n_own), 0), max(occasions[i], 0)
            total += float(codes[i] >= 0)
            table[own] += 1.0
            table[bins + own] += weights[occasion]
            table[2 * bins + own] = ages[occasion]
            for column in range(n_values):
                value = values[max(column * len(codes) + i, 0)]
                table[max(sums + column * bins + own, 0)] += value if value == value else 0.0
        last, n_last, rarity = end - 1, 0.0, 0.0
        while last >= begin and codes[last] < 0:
            last -= 1
        at = last
        while at >= begin and occasions[at] == occasions[last]:
            if codes[at] >= 0:
                n_last, rarity = n_last + 1.0, rarity + rarities[places[at]]
                table[3 * bins + min(places[at], n_own)] += 1.0
            at -= 1
        at = max(row * width + 1, 0)
        total, n_last = (total, n_last) if total else (np.nan, np.nan)
        out[at - 1] = rarity / n_last
        for k in range(n_own):
            out[at + k], out[at + n_own + k] = table[k], table[bins + k]
            out[at + 2 * n_own + k] = table[k] / total
            out[at + 3 * n_own + k] = table[2 * bins + k] if table[k] else np.nan
            out[at + 4 * n_own + k] = table[3 * bins + k] / n_last
        at += 5 * n_own
        for window in range(n_windows):
            base = (OWN + window) * bins
            for i in range(max(windows[window * n_cases + row], 0), end):
                table[max(base + min(places[i], n_own), 0)] += 1.0
            for k in range(n_windowed):
                out[at + k] = table[base + k]
            at += n_windowed
        for column in range(n_values):
            for k in range(n_own):
                out[at + k] = table[sums + column * bins + k]
            at += n_own
    return out
