"""The fitted state of the multiscale features: a grid, window widths and patterns."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from sk_hippo._ragged import offsets_of, owners

# These describe the kernel: extensions/multiscale.py and _multiscale_windows.py.
ORDER = 6
VIEWS = ("value", "slope", "shape")
N_THRESHOLDS = 4
STATISTICS = ("share",) * N_THRESHOLDS + ("onsets", "position", "run")
STRIDE = 528

MAX_FEATURES = 1_000_000
MAX_CHANNELS = 4096
MAX_RESOLUTION = 4096  # Grid points under the widest window.
MAX_POINTS = 2**22  # Grid points of one series, over all its channels.


def legendre_basis(positions: np.ndarray) -> np.ndarray:
    """Return the orthonormal Legendre polynomials on [0, 1], with the order as the last axis."""
    return legendre.legvander(2 * positions - 1, ORDER - 1) * np.sqrt(2 * np.arange(ORDER) + 1)


def window_taps(width: int) -> np.ndarray:
    """Return the weights of a window's first half in the coefficients, as (point, ORDER), flat.

    The kernel takes two points at a time, each with its mirror image.
    """
    nodes, weights = legendre.leggauss(ORDER // 2 + 1)
    nodes = (nodes + 1) / 2
    basis = legendre_basis((np.arange(width)[:, None] + nodes) / width)
    taps = np.zeros((width + 1, ORDER))
    taps[:-1] = (1 - nodes) * weights @ basis
    taps[1:] += nodes * weights @ basis
    points = np.arange(2 * (width // 4 + 1))
    shares = (1 + np.sign(width - 2 * points)) / 2  # The middle point is its own image.
    return (taps[points] * shares[:, None] / (2 * width)).astype(np.float32).ravel()


@dataclass(frozen=True)
class Grid:
    """The even grid that series are projected on, and the unit of each channel's values."""

    n_points: int  # Of every series if `step` is None; otherwise under the widest window.
    step: float | None  # The time between points; None stretches the grid over each span.
    dated: bool  # Whether `step` is in seconds.
    centres: np.ndarray
    scales: np.ndarray


@dataclass(frozen=True)
class Bank:
    """Patterns in order of width, laid out as the kernel's ``pool`` describes."""

    grid: Grid
    n_features: int
    widths: np.ndarray  # (level,), in grid steps
    hops: np.ndarray  # (level,), from one window to the next
    gains: np.ndarray  # (level, channel, ORDER), one over the coefficients' spread in training
    groups: np.ndarray  # (2 · level + 1,)
    terms: np.ndarray  # (pattern + 1,)
    sources: np.ndarray  # (term,)
    weights: np.ndarray  # (term, ORDER)
    tilts: np.ndarray  # (pattern,)
    thresholds: np.ndarray  # (pattern, N_THRESHOLDS)

    @cached_property
    def taps(self) -> tuple[np.ndarray, np.ndarray]:
        """The taps of all widths, and their offsets."""
        taps = [window_taps(width) for width in self.widths.tolist()]
        return np.concatenate(taps), offsets_of([len(one) for one in taps])

    @cached_property
    def levels(self) -> np.ndarray:
        """Which width each pattern has."""
        return owners(self.groups[::2])

    def to_state(self) -> dict[str, Any]:
        """Return plain numbers and arrays, which no later renaming can make unreadable."""
        return {f.name: getattr(self, f.name) for f in fields(self)} | {"grid": {**vars(self.grid)}}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Bank":
        """Return a stored bank that is fit for the kernel, which trusts it; raise if it is not."""
        stored = state["grid"]
        n_channels, n_levels = len(stored["centres"]), len(state["widths"])
        n_features, n_terms = int(state["n_features"]), len(state["sources"])
        n_patterns = -(-n_features // len(STATISTICS))
        grid = Grid(
            int(stored["n_points"]),
            None if stored["step"] is None else float(stored["step"]),
            bool(stored["dated"]),
            _array(stored, "centres", "f8", (n_channels,)),
            _array(stored, "scales", "f8", (n_channels,), low=np.finfo(float).tiny),
        )
        if not (
            0 < n_channels <= MAX_CHANNELS
            and 1 < grid.n_points <= min(MAX_RESOLUTION, MAX_POINTS // n_channels)
            and (grid.step is None or 0 < grid.step < np.inf)
            and n_patterns > 0
        ):
            raise ValueError("its sizes are out of range")
        return cls(
            grid,
            n_features,
            _array(state, "widths", "i8", (n_levels,), 1, grid.n_points),
            _array(state, "hops", "i8", (n_levels,), 1, grid.n_points),
            _array(state, "gains", "f4", (n_levels, n_channels, ORDER)),
            _offsets(state, "groups", 2 * n_levels, n_patterns, shortest=0),
            _offsets(state, "terms", n_patterns, n_terms, shortest=1),
            _array(state, "sources", "i8", (n_terms,), 0, len(VIEWS) * n_channels),
            _array(state, "weights", "f4", (n_terms, ORDER)),
            _array(state, "tilts", "f4", (n_patterns,)),
            _array(state, "thresholds", "f4", (n_patterns, N_THRESHOLDS)),
        )


def _array(
    state: dict[str, Any],
    name: str,
    dtype: str,
    shape: tuple[int, ...],
    low: float = -np.inf,
    high: float = np.inf,
) -> np.ndarray:
    array = state[name]
    if array.shape != shape or array.dtype.str[1:] != dtype:
        raise ValueError(f"its {name} are {array.dtype} of shape {array.shape}")
    if not (np.isfinite(array) & (array >= low) & (array < high)).all():
        raise ValueError(f"its {name} are out of range")
    return np.array(array, dtype=dtype, order="C")


def _offsets(state: dict[str, Any], name: str, count: int, total: int, shortest: int) -> np.ndarray:
    offsets = _array(state, name, "i8", (count + 1,), 0, total + 1)
    if offsets[0] != 0 or offsets[-1] != total or (np.diff(offsets) < shortest).any():
        raise ValueError(f"its {name} are not in order")
    return offsets
