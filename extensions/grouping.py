"""Sort the rows of a table by group and then by key, in linear time.

One counting pass puts each row in its group's stretch. Each stretch is then small enough to be
sorted within the cache, by the leading bits in which its keys differ. Both steps are stable. What
travels with a key is only moved, so floats come as integers of the same size.
"""

import numpy as np

FEW = 24  # Up to this many keys are left to insertion.
MAX_BUCKETS = 4096


# pythran export count(int64[:], int64[:])
def count(groups: np.ndarray, counts: np.ndarray) -> bool:
    """Add each row to its group's count; stop and return False at a group that has none."""
    for row in range(len(groups)):
        group = groups[row]
        if group < 0 or group >= len(counts):
            return False
        counts[group] += 1
    return True


# pythran export scatter(int64[:], int64[:], int64[:], int64[:], int64[:], int64[:])
# pythran export scatter(int64[:], int64[:], int32[:], int64[:], int64[:], int32[:])
def scatter(
    groups: np.ndarray,
    keys: np.ndarray,
    items: np.ndarray,
    cursors: np.ndarray,
    out_keys: np.ndarray,
    out_items: np.ndarray,
) -> None:
    """Write each row at its group's cursor, and advance that."""
    for row in range(len(groups)):
        group = groups[row]
        place = cursors[group]
        cursors[group] = place + 1
        out_keys[place] = keys[row]
        out_items[place] = items[row]


def is_sorted(keys: np.ndarray, begin: int, end: int) -> bool:
    index = begin + 1
    while index < end and keys[index - 1] <= keys[index]:
        index += 1
    return index >= end


def insertion_sort(keys: np.ndarray, items: np.ndarray, begin: int, end: int) -> None:
    for index in range(begin + 1, end):
        key = keys[index]
        if key < keys[index - 1]:
            item, place = items[index], index
            while place > begin and key < keys[place - 1]:
                keys[place] = keys[place - 1]
                items[place] = items[place - 1]
                place -= 1
            keys[place] = key
            items[place] = item


def distribute(
    keys: np.ndarray,
    items: np.ndarray,
    begin: int,
    end: int,
    spare_keys: np.ndarray,
    spare_items: np.ndarray,
    counts: np.ndarray,
    stack: np.ndarray,
    height: int,
) -> int:
    """Order a stretch by bucket, push the crowded buckets, and return the stack's height."""
    low, high = keys[begin], keys[begin]
    for index in range(begin, end):
        key = keys[index]
        spare_keys[index - begin] = key
        spare_items[index - begin] = items[index]
        low, high = min(low, key), max(high, key)
    if low == high:
        return height
    # Shifting before subtracting cannot overflow.
    limit, shift = min(4 * (end - begin), MAX_BUCKETS), 62
    while shift > 0 and (high >> (shift - 1)) - (low >> (shift - 1)) < limit:
        shift -= 1
    base = low >> shift
    n_buckets = (high >> shift) - base + 1
    for bucket in range(n_buckets):
        counts[bucket] = 0
    for index in range(end - begin):
        counts[(spare_keys[index] >> shift) - base] += 1
    place = begin
    for bucket in range(n_buckets):
        count = counts[bucket]
        counts[bucket] = place
        if count > FEW:
            stack[height], stack[height + 1] = place, place + count
            height += 2
        place += count
    for index in range(end - begin):
        key = spare_keys[index]
        cursor = (key >> shift) - base
        target = counts[cursor]
        counts[cursor] = target + 1
        keys[target] = key
        items[target] = spare_items[index]
    return height


# pythran export sort_stretches(int64[:], int64[:] or int32[:], int64[:])
def sort_stretches(keys: np.ndarray, items: np.ndarray, offsets: np.ndarray) -> None:
    """Sort each stretch of `keys` in place, and `items` with it."""
    longest = 0
    for group in range(len(offsets) - 1):
        longest = max(longest, offsets[group + 1] - offsets[group])
    spare_keys, spare_items = np.empty(longest, np.int64), np.empty(longest, items.dtype)
    counts = np.empty(MAX_BUCKETS, np.int64)
    stack = np.empty(2 * (longest // FEW + 1), np.int64)  # Its stretches never overlap.
    for group in range(len(offsets) - 1):
        begin, end = offsets[group], offsets[group + 1]
        if is_sorted(keys, begin, end):
            continue
        stack[0], stack[1] = begin, end
        height = 2 if end - begin > FEW else 0
        while height:
            first, last = stack[height - 2], stack[height - 1]
            height = distribute(
                keys, items, first, last, spare_keys, spare_items, counts, stack, height - 2
            )
        insertion_sort(keys, items, begin, end)
