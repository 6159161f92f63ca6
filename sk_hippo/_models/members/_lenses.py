"""Random shapelets, Hydra kernels and words, as ``extensions/shapelets.py`` takes them.

References
----------
Shapelets: A. Guillaume, C. Vrain and W. Elloumi, "Random dilated shapelet transform", 2022.
Hydra kernels: A. Dempster, D. Schmidt and G. Webb, "Hydra: competing convolutional kernels", 2023.
Words: P. Schäfer and U. Leser, "WEASEL 2.0", 2023.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from sk_hippo._runtime import load_kernel

# These describe the kernel.
RAW_SHAPELETS, SHAPELETS, HYDRA, WORDS = range(4)
_GROUP = 8
_MOST_ROWS = 36
_MOST_WINDOWS = 768
_MOST_CHANNELS = 3

_LARGEST = 1000.0  # Standardised values are clipped here, so that distances fit int32.
_COUNTED_WINDOWS = 200  # Enough for a count. A least distance needs them all.
_SAMPLED_WINDOWS = 192
_N_BITS = 6
_CLEARANCE = 1e-3  # Flat stretches all give one response, which must not be a threshold.
_TYPES = {"table": "i8", "softenings": "f8", "weights": "f4", "thresholds": "f4"}


class _Lens(NamedTuple):
    kind: int
    differences: int
    length: int
    spacing: int
    start: int
    hop: int
    count_: int
    n_patterns: int
    n_channels: int
    channel0: int
    channel1: int
    channel2: int


_Drawn = tuple[_Lens, float, np.ndarray, np.ndarray]  # With its softening, weights and thresholds.


def _flat(curves: np.ndarray) -> tuple[np.ndarray, int, int]:
    return curves.clip(-_LARGEST, _LARGEST).ravel(), curves.shape[1], curves.shape[2]


class _Drawer:
    """Draws lenses and their patterns from training curves."""

    def __init__(self, curves: np.ndarray, rng: np.random.Generator) -> None:
        self.n_series, self.n_channels, self.n_points = curves.shape
        self.grid, self.rng = _flat(curves), rng

    def lens(
        self, kind: int, differences: int, length: int, reach: float, n_patterns: int
    ) -> _Lens:
        """Return a lens whose windows are about `reach`, from 0 to 1, of the way to the widest."""
        n_points = self.n_points - differences
        length = min(length, max(n_points // 4 * 4 - 4, 4))
        spacing = int(max((n_points - 1) / (length - 1), 1) ** reach)
        width = (length - 1) * spacing
        margin = width // 2 if kind == HYDRA else 0
        places = n_points - width + 2 * margin
        hop = -(-places // (_MOST_WINDOWS if kind < HYDRA else _COUNTED_WINDOWS))
        most = 1 if kind == WORDS else min(self.n_channels, _MOST_CHANNELS)
        used = max(self.rng.integers(most, size=1 + (kind < HYDRA))) + 1
        channels = np.resize(self.rng.permutation(self.n_channels), _MOST_CHANNELS).tolist()
        windows = differences - margin, hop, -(-places // hop)
        return _Lens(kind, differences, length, spacing, *windows, n_patterns, int(used), *channels)

    def windows(self, lens: _Lens, softening: float = 0.0) -> np.ndarray:
        """Return random windows as rows."""
        series = self.rng.integers(self.n_series, size=_SAMPLED_WINDOWS)
        places = self.rng.integers(lens.count_, size=_SAMPLED_WINDOWS)
        views = np.empty((_SAMPLED_WINDOWS, lens.length * lens.n_channels), np.float32)
        load_kernel("shapelets").view_windows(
            *self.grid, np.array(lens, np.int64), softening, series, places, views.ravel()
        )
        return views

    def shapelets(self, index: int, reach: float) -> _Drawn:
        lens = self.lens(RAW_SHAPELETS, 0, 12, reach, 32)
        power = self.windows(lens).reshape(-1, lens.length).var(axis=1).mean()
        softening = 0.01 * float(power) + 1e-8
        lens = lens._replace(kind=RAW_SHAPELETS if index % 6 == 3 else SHAPELETS)
        shapelets, others = np.split(self.windows(lens, softening), [lens.n_patterns])
        distances = np.sort(np.abs(shapelets[:, None] - others).sum(axis=2))
        ranks = self.rng.integers(len(others) // 25, len(others) // 8, lens.n_patterns)
        return lens, softening, shapelets, distances[np.arange(len(ranks)), ranks] + _CLEARANCE

    def hydra(self, index: int, reach: float) -> _Drawn:
        lens = self.lens(HYDRA, index % 2, 8, reach, 6 * _GROUP)
        weights = self.rng.standard_normal((lens.n_patterns, lens.n_channels, lens.length))
        weights -= weights.mean(axis=2, keepdims=True)
        weights /= np.abs(weights).sum(axis=2, keepdims=True)
        return lens, 0.0, weights, np.zeros(lens.n_patterns)

    def words(self, index: int, reach: float) -> _Drawn:
        lens = self.lens(WORDS, index % 2, 4 * int(self.rng.integers(2, 7)), reach, _N_BITS)
        waves = fft.dct(np.eye(lens.length), axis=0, norm="ortho")[self.rng.integers(2) :][:_N_BITS]
        responses = self.windows(lens) @ waves.T
        thresholds = np.median(responses, axis=0) + _CLEARANCE * responses.std(axis=0) + 1e-6
        return lens._replace(n_patterns=len(waves)), 0.0, waves, thresholds

    def all(self, counts: list[int]) -> Iterator[_Drawn]:
        for draw, count in zip((self.shapelets, self.hydra, self.words), counts, strict=True):
            for index in range(count):
                yield draw(index, (index + self.rng.random()) / count)


@dataclass(frozen=True)
class Lenses:
    """Lenses with their patterns: first for shapelets, then for Hydra kernels, then for words."""

    table: np.ndarray  # (lens, field)
    softenings: np.ndarray
    weights: np.ndarray
    thresholds: np.ndarray

    @classmethod
    def draw(cls, curves: np.ndarray, counts: list[int], rng: np.random.Generator) -> "Lenses":
        """Draw so many lenses of each sort from training curves, (series, channel, point)."""
        table, softenings, weights, thresholds = zip(*_Drawer(curves, rng).all(counts), strict=True)
        return cls(
            np.array(table, np.int64),
            np.array(softenings),
            np.concatenate([part.ravel() for part in weights], dtype=np.float32),
            np.concatenate(thresholds, dtype=np.float32),
        )

    @property
    def sizes(self) -> np.ndarray:
        """The number of features of each lens."""
        lens = _Lens(*self.table.T)
        return np.where(
            lens.kind == WORDS, 2 ** np.minimum(lens.n_patterns, _GROUP), 2 * lens.n_patterns
        )

    def features(self, curves: np.ndarray) -> np.ndarray:
        """Return the features of curves like those of `draw`."""
        if self.table[:, -_MOST_CHANNELS:].max() >= curves.shape[1]:
            raise ValueError("This stored model is damaged: its channels differ. Fit it again.")
        features = np.zeros((len(curves), self.sizes.sum()), np.float32)
        patterns = self.table.ravel(), self.softenings, self.weights, self.thresholds
        load_kernel("shapelets").match(*_flat(curves), *patterns, features.ravel())
        return features

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Check stored lenses for the kernel, which trusts them."""
        vars(self).update({x: np.array(state[x], dtype, order="C") for x, dtype in _TYPES.items()})
        lens = _Lens(*self.table.T)
        n_rows = lens.length * lens.n_channels
        rules: list[Any] = [
            (np.abs(self.table) < 2**20).all(axis=1) & (self.table[:, 5:] >= 0).all(axis=1),
            np.isin(lens.kind, range(4)) & (lens.count_ <= _MOST_WINDOWS),
            (lens.length % 4 == 0) & (n_rows > 0) & (n_rows <= _MOST_ROWS),
            (lens.n_channels <= _MOST_CHANNELS) & (lens.n_patterns > 0),
            (lens.kind != WORDS) | (lens.n_patterns <= _GROUP),
        ]
        shapes = (len(self.table),), (np.dot(n_rows, lens.n_patterns),), (np.sum(lens.n_patterns),)
        if not np.all(rules) or shapes != tuple(getattr(self, x).shape for x in list(_TYPES)[1:]):
            raise ValueError("This stored model is damaged: its lenses are broken. Fit it again.")
