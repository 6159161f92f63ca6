"""Trees as plain arrays, laid out as ``extensions/trees.py`` describes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sk_hippo._ragged import offsets_of
from sk_hippo._runtime import load_kernel

_TYPES = {"roots": "i8", "splits": "i4", "cuts": "u1", "links": "i4", "values": "f4"}
_ROOT = np.zeros(1, np.int64)


@dataclass(frozen=True)
class Trees:
    """Trees whose outputs add up."""

    n_features: int
    roots: np.ndarray
    splits: np.ndarray
    cuts: np.ndarray
    links: np.ndarray
    values: np.ndarray  # (value, output)

    @classmethod
    def joined(cls, parts: Sequence["Trees"], scale: float) -> "Trees":
        """Return all the trees together, with their outputs times `scale`."""
        sizes = [len(part.splits) for part in parts]
        nodes = offsets_of(sizes)[:-1]
        values = offsets_of([len(part.values) for part in parts])[:-1]
        splits = np.concatenate([part.splits for part in parts])
        links = np.concatenate([part.links for part in parts])
        links += np.where(splits < 0, values.repeat(sizes), nodes.repeat(sizes)).astype(np.int32)
        return cls(
            parts[0].n_features,
            np.concatenate([part.roots + first for part, first in zip(parts, nodes, strict=True)]),
            splits,
            np.concatenate([part.cuts for part in parts]),
            links,
            np.concatenate([part.values for part in parts]) * np.float32(scale),
        )

    def predict(self, codes: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
        """Return the summed outputs for some rows of `codes`, (row, feature) in either order."""
        if codes.shape[1] != self.n_features:
            raise ValueError("This stored model is damaged: its trees do not match. Fit it again.")
        codes = codes if codes.flags.f_contiguous else np.ascontiguousarray(codes)
        strides = (1, len(codes)) if codes.flags.f_contiguous else (codes.shape[1], 1)
        rows = np.arange(len(codes)) if rows is None else rows
        out = np.zeros((len(rows), self.values.shape[1]))
        nodes = self.roots, self.splits, self.cuts, self.links, self.values.ravel()
        load_kernel("trees").add_leaves(codes.ravel("K"), *strides, rows, *nodes, out.ravel())
        return out

    def features(self) -> np.ndarray:
        """Return the features that any split reads."""
        return np.unique(self.splits[self.splits >= 0] // 2)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Check stored trees for the kernel, which trusts them."""
        arrays = {name: np.array(state[name], dtype, order="C") for name, dtype in _TYPES.items()}
        roots, splits, cuts, links, values = arrays.values()
        n_nodes = len(splits)
        if not (
            splits.shape == cuts.shape == links.shape == (n_nodes,)
            and (roots.ndim, values.ndim) == (1, 2)
            and ((roots >= 0) & (roots < n_nodes)).all()
            and (splits < 2 * state["n_features"]).all()
            and (links > np.where(splits < 0, -1, np.arange(n_nodes))).all()
            and (links < np.where(splits < 0, len(values), n_nodes - 1)).all()
        ):
            raise ValueError("This stored model is damaged: its trees are broken. Fit it again.")
        vars(self).update(arrays, n_features=state["n_features"])


class Shape(NamedTuple):
    """How a tree grows; the kernel's `grow` explains each."""

    pool: np.ndarray
    n_tries: int
    max_depth: int
    min_leaf: int
    penalty: float

    def room(self, n_rows: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the splits, cuts and links that the largest tree on so many rows would fill."""
        size = 2 * min(n_rows, 2 ** min(self.max_depth, 30))
        return np.empty(size, np.int32), np.zeros(size, np.uint8), np.empty(size, np.int32)


def pool_of(n_features: int, basic: np.ndarray, share: float) -> np.ndarray:
    """Return the features to draw from, with the `basic` ones repeated to make up a `share`."""
    others = n_features - len(basic)
    repeats = round(share / (1 - share) * others / max(len(basic), 1))
    return np.append(np.arange(n_features), np.tile(basic, max(repeats - 1, 0))).astype(np.int64)


def _tree(n_features: int, nodes: Sequence[np.ndarray], values: np.ndarray) -> Trees:
    splits, cuts, links = (array[: 2 * len(values) - 1].copy() for array in nodes)
    return Trees(n_features, _ROOT, splits, cuts, links, values)


def grow(
    codes: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    rows: np.ndarray,
    held: np.ndarray,
    shape: Shape,
    entropy: bool,
    seed: int,
    gains: np.ndarray,
) -> tuple[Trees, np.ndarray]:
    """Return one tree without its values, and where each leaf begins in `rows`, which is sorted.

    `codes` is (row, feature) and `targets` (row, output) float32, both in Fortran order. `gains`
    collects what each feature's splits gain on the `held` rows.
    """
    nodes = shape.room(len(rows))
    starts = np.empty(len(nodes[0]), np.int64)
    kernel, arrays = load_kernel("trees"), (codes.ravel("F"), targets.ravel("F"), weights)
    n_leaves = kernel.grow(*arrays, rows, *shape, entropy, seed, *nodes, starts)
    if len(held):
        judged = np.concatenate([rows, held])
        kernel.credit(*arrays, judged, len(rows), 2 * n_leaves - 1, *nodes, gains)
    return _tree(codes.shape[1], nodes, np.empty((n_leaves, 0), np.float32)), starts[:n_leaves]


def boost(
    codes: np.ndarray,
    derivatives: Sequence[np.ndarray],
    rows: np.ndarray,
    counts: tuple[int, int],
    shape: Shape,
    rate: float,
    seed: int,
    gains: np.ndarray,
    scores: np.ndarray,
) -> Trees:
    """Return the next tree, and add it to the `scores` of `rows`; the kernel's `boost` says how."""
    nodes = shape.room(counts[1])
    values = np.empty((len(nodes[0]) // 2, scores.shape[1]), np.float32)
    descents, curvatures = (array.ravel() for array in derivatives)
    n_leaves = load_kernel("trees").boost(
        *(codes.ravel("F"), descents, curvatures, rows, *counts, *shape, rate, seed, *nodes),
        *(values.ravel(), gains, scores.ravel()),
    )
    return _tree(codes.shape[1], nodes, values[:n_leaves])
