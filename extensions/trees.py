"""Grow and evaluate trees with random cuts, on features that are coded as one byte each.

Code 0 means "missing". A node's `split` is 2 · feature + turn, and a row goes right if
(code − turn) mod 256 is above the node's `cut`, so a turn of 1 sends missing values right. `links`
holds the left child, with the right one after it. A leaf has the split −1, and links to its value.

The `max(index, 0)` calls let the compiler vectorise; see `_segments`.
"""

import numpy as np

MODULUS = 2147483647
MULTIPLIER = 48271
MOST_STEP = 4.0
SMALL_NODE = 24


def advance(state: np.int64) -> np.int64:
    """Take a step of Lehmer's generator. Its products need 64 bits on every platform."""
    product = state * np.int64(MULTIPLIER)
    folded = (product & np.int64(MODULUS)) + (product >> 31)
    return np.int64(folded - np.int64(MODULUS) if folded >= MODULUS else folded)


def below(state: np.int64, limit: int) -> int:
    """Turn a state of the generator into a number from 0 up to `limit`."""
    return int((state * np.int64(limit)) >> 31)


# pythran export encode(float64[], float64[], float32[], int, uint8[])
def encode(
    table: np.ndarray, knots: np.ndarray, levels: np.ndarray, n_knots: int, codes: np.ndarray
) -> None:
    """Code a (row, feature) table by interpolating each feature's `levels` between its `knots`."""
    n_features = len(knots) // n_knots
    n_rows = len(table) // n_features
    for block in range(0, n_rows, 64):
        for feature in range(n_features):
            first = feature * n_knots
            for row in range(block, min(block + 64, n_rows)):
                at = max(row * n_features + feature, 0)
                x = table[at]
                low: int = max(first, 0)
                size: int = n_knots - 1
                while size > 1:
                    half = size // 2
                    low = max(low + half * int(knots[low + half] <= x), 0)
                    size -= half
                level: float = levels[low]
                if x >= knots[low + 1]:
                    level = levels[low + 1]
                elif x > knots[low]:
                    share = (x - knots[low]) / (knots[low + 1] - knots[low])
                    level += share * (levels[low + 1] - level)
                codes[at] = np.uint8(int(level + 0.5)) if x == x else np.uint8(0)


def gather_targets(
    targets: np.ndarray,
    weights: np.ndarray,
    rows: np.ndarray,
    begin: int,
    count: int,
    centred: bool,
    held: np.ndarray,
    totals: np.ndarray,
) -> int:
    """Copy a node's weights, then each weighted output that varies in it, to rows of `held`.

    Return the number of those rows; `totals` gets their sums.
    """
    n_outputs = len(targets) // len(weights)
    total: float = 0.0
    for i in range(count):
        held[i] = weights[rows[begin + i]]
        total += held[i]
    totals[0] = total
    n_held: int = 1
    for output in range(n_outputs):
        at = max(n_held * count, 0)
        source = output * len(weights)
        first = targets[source + rows[begin]]
        varies: bool = False
        part: float = 0.0
        for i in range(count):
            value = targets[max(source + rows[begin + i], 0)]
            varies |= value != first
            held[at + i] = held[i] * (value - first if centred else value)
            part += held[at + i]
        totals[n_held] = part
        n_held += int(varies)
    return n_held


def purity(part: float, whole: float, penalty: float, entropy: bool) -> float:
    """Return one output's term of what a split should make large."""
    if entropy:
        return part * float(np.log(np.float32(part / whole))) if part > 1e-6 * whole else 0.0
    return part * part / (whole + penalty)


def masked_sum(held: np.ndarray, at: int, sides: np.ndarray, count: int) -> float:
    at = max(at, 0)
    total = np.float32(0)
    for i in range(count):
        total += held[at + i] * sides[i]
    return float(total)


def try_cut(
    column: np.ndarray,
    count: int,
    cut: int,
    held: np.ndarray,
    totals: np.ndarray,
    n_held: int,
    sides: np.ndarray,
    min_leaf: int,
    penalty: float,
    entropy: bool,
) -> float:
    """Return the purity of both sides; −inf if one is too small."""
    limit = np.int32(cut)
    n_right = np.int32(0)
    for i in range(count):
        n_right += np.int32(np.int32(column[i]) > limit)
        sides[i] = np.float32(np.int32(np.int32(column[i]) > limit))
    right = masked_sum(held, 0, sides, count)
    left = totals[0] - right
    if min(n_right, count - n_right) < min_leaf or not min(left, right) > 1e-6 * totals[0]:
        return -np.inf
    score: float = 0.0
    for k in range(1, n_held):
        part = masked_sum(held, k * count, sides, count)
        score += purity(part, right, penalty, entropy)
        score += purity(totals[k] - part, left, penalty, entropy)
    return score


def gather_column(
    codes: np.ndarray, at: int, rows: np.ndarray, begin: int, count: int, turn: int, out: np.ndarray
) -> None:
    begin = max(begin, 0)
    for i in range(count):
        out[i] = np.uint8((int(codes[max(at + rows[begin + i], 0)]) - turn) & 255)


def draw_cut(column: np.ndarray, count: int, turn: int, state: np.int64) -> int:
    """Return a random cut within the column's range, or −1 if it is constant.

    Where values are missing, it may also fall between them and the rest.
    """
    shift = np.uint8(turn)
    low = np.uint8(255)  # Of the codes less one, so that missing values do not count.
    high = np.uint8(0)
    least = np.uint8(255)
    for i in range(count):
        code = np.uint8((int(column[i]) + int(shift)) & 255)
        low = min(low, np.uint8((int(code) - 1) & 255))
        high = max(high, code)
        least = min(least, code)
    if least == high:
        return -1
    width = int(high) - int(low) - 1
    place = below(state, width + (1 + width // 8) * int(least == 0))
    return int(low) + 1 + place - turn if place < width else 254 * turn


# pythran export grow(uint8[], float32[], float32[], int64[], int64[], int, int, int, float, bool,
#                     int, int32[], uint8[], int32[], int64[])
def grow(
    codes: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    rows: np.ndarray,
    pool: np.ndarray,
    n_tries: int,
    max_depth: int,
    min_leaf: int,
    penalty: float,
    entropy: bool,
    seed: int,
    splits: np.ndarray,
    cuts: np.ndarray,
    links: np.ndarray,
    starts: np.ndarray,
) -> int:
    """Grow one tree on `rows`, and return its number of leaves.

    `codes` are (feature, row) and `targets` (output, row). Each node takes the best of `n_tries`
    random cuts of features from `pool`: by the entropy of targets that are shares of classes, or
    else by squared error, with `penalty` added to each side's weight. `rows` is left in order of
    leaf, with `starts` where each begins.
    """
    n, n_features = len(weights), len(pool)
    held = np.empty((len(targets) // n + 1) * len(rows), np.float32)
    totals = np.empty(len(targets) // n + 2)
    column, sides = np.empty(len(rows), np.uint8), np.empty(len(rows), np.float32)
    spare, order = np.empty(len(rows), np.int64), np.empty(n_features, np.int64)
    for feature in range(n_features):
        order[feature] = pool[feature]
    stack = np.zeros(4 * max_depth + 8, np.int64)  # Node, first row, count and depth.
    stack[2] = len(rows)
    top: int = 4
    n_nodes: int = 1
    n_leaves: int = 0
    state = advance(np.int64(seed % (MODULUS - 1) + 1))
    while top:
        top -= 4
        node, begin, count, depth = stack[top], stack[top + 1], stack[top + 2], stack[top + 3]
        n_held: int = 0
        if depth < max_depth and count >= 2 * min_leaf:
            centred = penalty == 0 and not entropy  # Which changes nothing but the rounding.
            n_held = gather_targets(targets, weights, rows, begin, count, centred, held, totals)
        best: float = -np.inf
        split: int = -1
        tried: int = 0
        # Most nodes of a large tree hold a few rows, where the choice of cut matters least.
        is_twig = count < SMALL_NODE and count * SMALL_NODE < len(rows)
        most_tries: int = n_tries // 4 + 1 if is_twig else n_tries
        for k in range(n_features if n_held > 1 else 0):
            state = advance(state)
            other = k + below(state, n_features - k)
            chosen = order[other]
            order[other] = order[k]
            order[k] = chosen
            state = advance(state)
            turn = int(state & 1)
            gather_column(codes, chosen * n, rows, begin, count, turn, column)
            cut = draw_cut(column, count, turn, state)
            if cut < 0:
                continue
            score = try_cut(
                column, count, cut, held, totals, n_held, sides, min_leaf, penalty, entropy
            )
            if score > best:
                best = score
                split = 2 * int(chosen) + turn
                cuts[node] = np.uint8(cut)
            tried += 1
            if tried >= most_tries:
                break
        splits[node] = split
        if split < 0:
            links[node] = n_leaves
            starts[n_leaves] = begin
            n_leaves += 1
            continue
        gather_column(codes, (split >> 1) * n, rows, begin, count, split & 1, column)
        n_left: int = 0
        for i in range(count):
            row = rows[begin + i]
            spare[i - n_left] = row
            rows[begin + n_left] = row
            n_left += int(column[i] <= cuts[node])
        for i in range(count - n_left):
            rows[begin + n_left + i] = spare[i]
        links[node] = n_nodes
        for right in range(1, -1, -1):
            stack[top] = n_nodes + right
            stack[top + 1] = begin + right * n_left
            stack[top + 2] = count - n_left if right else n_left
            stack[top + 3] = depth + 1
            top += 4
        n_nodes += 2
    return n_leaves


def descend(
    codes: np.ndarray,
    at: int,
    stride: int,
    root: int,
    splits: np.ndarray,
    cuts: np.ndarray,
    links: np.ndarray,
) -> int:
    """Return the leaf of the row whose codes lie `stride` apart from `at` on."""
    node: int = max(root, 0)
    while splits[node] >= 0:
        split = int(splits[node])
        code = int(codes[max(at + (split >> 1) * stride, 0)])
        right = (code - (split & 1)) & 255 > int(cuts[node])
        node = max(int(links[node]) + int(right), 0)
    return node


# pythran export credit(uint8[], float32[], float32[], int64[], int, int, int32[], uint8[],
#                       int32[], float64[])
def credit(
    codes: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    rows: np.ndarray,
    n_grown: int,
    n_nodes: int,
    splits: np.ndarray,
    cuts: np.ndarray,
    links: np.ndarray,
    gains: np.ndarray,
) -> None:
    """Add to `gains` what each feature's splits in one tree gained on rows that it never saw.

    The first `n_grown` of `rows` grew the tree, and the others were held out. A split's gain in
    squared error is its reduced weight times the squared difference of its sides' means. Here one
    of the two factors comes from each set of rows, so a split on noise gains nothing on average.
    """
    n = len(weights)
    width = len(targets) // n + 1
    sums = np.zeros(2 * width * n_nodes)  # (node, set, the weight and then each output)
    for i in range(len(rows)):
        row = rows[i]
        leaf = descend(codes, row, n, 0, splits, cuts, links)
        at = (2 * leaf + int(i >= n_grown)) * width
        sums[at] += weights[row]
        for k in range(1, width):
            sums[at + k] += weights[row] * targets[(k - 1) * n + row]
    for node in range(n_nodes - 1, -1, -1):
        if splits[node] < 0:
            continue
        left = 2 * width * int(links[node])
        right = left + 2 * width
        for k in range(2 * width):
            sums[2 * width * node + k] = sums[left + k] + sums[right + k]
        held_left, held_right = sums[left + width], sums[right + width]
        for k in range(1, width if held_left + held_right > 0 else 0):
            grown = sums[left + k] / sums[left] - sums[right + k] / sums[right]
            held = sums[left + width + k] * held_right - sums[right + width + k] * held_left
            gains[splits[node] >> 1] += grown * held / (held_left + held_right)


# pythran export add_leaves(uint8[], int, int, int64[], int64[], int32[], uint8[], int32[],
#                           float32[], float64[])
def add_leaves(
    codes: np.ndarray,
    row_stride: int,
    feature_stride: int,
    rows: np.ndarray,
    roots: np.ndarray,
    splits: np.ndarray,
    cuts: np.ndarray,
    links: np.ndarray,
    values: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add to `out`, (len(rows), output), the value of each row's leaf in each tree."""
    n_outputs = len(out) // max(len(rows), 1)
    for tree in range(len(roots)):
        for i in range(len(rows)):
            at = rows[i] * row_stride
            node = descend(codes, at, feature_stride, roots[tree], splits, cuts, links)
            source = max(int(links[node]) * n_outputs, 0)
            target = max(i * n_outputs, 0)
            for k in range(n_outputs):
                out[target + k] += values[source + k]


# pythran export boost(uint8[], float64[], float64[], int64[], int, int, int64[], int, int, int,
#                      float, float, int, int32[], uint8[], int32[], float32[], float64[],
#                      float64[])
def boost(
    codes: np.ndarray,
    descents: np.ndarray,
    curvatures: np.ndarray,
    rows: np.ndarray,
    n_train: int,
    n_drawn: int,
    pool: np.ndarray,
    n_tries: int,
    max_depth: int,
    min_leaf: int,
    penalty: float,
    rate: float,
    seed: int,
    splits: np.ndarray,
    cuts: np.ndarray,
    links: np.ndarray,
    values: np.ndarray,
    gains: np.ndarray,
    scores: np.ndarray,
) -> int:
    """Add a tree to `scores`, whose leaves take `rate` Newton steps; return its number of leaves.

    `descents`, `curvatures` and `scores` are (row, output), for the `rows` of `codes`. The tree
    grows on `n_drawn` of the first `n_train` of them, and the later ones are held out.
    """
    n_outputs, n = len(scores) // len(rows), len(codes) // len(gains)
    targets, weights = np.zeros(n_outputs * n, np.float32), np.zeros(n, np.float32)
    places = np.empty(n, np.int64)
    for i in range(len(rows)):
        total: float = 0.0
        for k in range(n_outputs):
            total += curvatures[i * n_outputs + k]
        places[rows[i]] = i
        weights[rows[i]] = total
        for k in range(n_outputs):
            targets[k * n + rows[i]] = descents[i * n_outputs + k] / total
    drawn, judged = np.empty(n_drawn, np.int64), np.empty(n_drawn + len(rows) - n_train, np.int64)
    state = advance(np.int64(seed % (MODULUS - 1) + 1))
    count: int = 0
    for i in range(n_train):  # Knuth's selection sampling, which keeps the rows in order.
        state = advance(state)
        if below(state, n_train - i) < n_drawn - count:
            drawn[count] = rows[i]
            count += 1
    starts = np.empty(len(splits) + 1, np.int64)
    n_leaves = grow(
        codes, targets, weights, drawn, pool, n_tries, max_depth, min_leaf, penalty, False,
        int(state), splits, cuts, links, starts,
    )  # fmt: skip
    starts[n_leaves] = n_drawn
    for leaf in range(n_leaves):
        for k in range(n_outputs):
            descent: float = 0.0
            curvature: float = penalty
            for i in range(starts[leaf], starts[leaf + 1]):
                descent += descents[places[drawn[i]] * n_outputs + k]
                curvature += curvatures[places[drawn[i]] * n_outputs + k]
            values[leaf * n_outputs + k] = rate * max(
                min(descent / curvature, MOST_STEP), -MOST_STEP
            )
    for i in range(len(judged)):
        judged[i] = drawn[i] if i < n_drawn else rows[n_train + i - n_drawn]
    credit(codes, targets, weights, judged, n_drawn, 2 * n_leaves - 1, splits, cuts, links, gains)
    add_leaves(codes, 1, n, rows, np.zeros(1, np.int64), splits, cuts, links, values, scores)
    return n_leaves
