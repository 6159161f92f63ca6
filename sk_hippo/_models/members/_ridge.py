"""A ridge on multiscale features of the series and of signals derived from it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft

from sk_hippo._models.members._random_features import Block, RandomFeatures
from sk_hippo._multiscale import Grid, MultiscaleHiPPOTransformer, choose_grid, on_grid
from sk_hippo._ragged import Readings
from sk_hippo._series import collection_of, features_of


def _normalized(curves: np.ndarray) -> np.ndarray:
    centred = curves - curves.mean(axis=2, keepdims=True)
    return centred / (centred.std(axis=2, keepdims=True) + np.float32(1e-5))


def _spectrum(curves: np.ndarray) -> np.ndarray:
    size = fft.next_fast_len(3 * curves.shape[2] // 2, real=True)
    # In float64, since the transform's rounding may depend on the batch.
    return np.sqrt(np.abs(fft.rfft(_normalized(curves).astype(float), size)), dtype=np.float32)


# Each signal's way from the curves. Where spans differ, "recent" is a fixed duration up to the end.
_SIGNALS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "series": np.asarray,
    "normalized": _normalized,
    "changes": lambda curves: np.abs(np.diff(curves)),
    "spectrum": _spectrum,
}


def _as_readings(curves: np.ndarray) -> Readings:
    offsets = np.arange(0, curves.size + 1, curves.shape[2], dtype=np.int64)
    return Readings(curves.ravel(), None, offsets, curves.shape[1])


@dataclass(frozen=True)
class Patterns:
    """The multiscale features of each signal."""

    grid: Grid
    duration: float | None
    transformers: dict[str, MultiscaleHiPPOTransformer]

    def signals(self, readings: Readings) -> dict[str, np.ndarray]:
        """Return the signals, each as (series, channel, point)."""
        curves = on_grid(self.grid, readings)
        signals = {name: derive(curves) for name, derive in _SIGNALS.items()}
        if self.duration is not None:
            signals["recent"] = on_grid(self.grid, readings, self.duration)
        return signals

    def features(self, readings: Readings) -> np.ndarray:
        """Return the features of one signal after another."""
        signals, pairs = self.signals(readings), self.transformers.items()
        return np.hstack([features_of(own, _as_readings(signals[name])) for name, own in pairs])


@dataclass(frozen=True)
class Ridge(RandomFeatures):
    """The member ``"ridge"``."""

    priors = (0.2, 0.45)

    # Each signal's number of features. All features weigh alike.
    series: int = 6300
    normalized: int = 1750
    changes: int = 1750
    spectrum: int = 1050
    recent: int = 2100

    def draw(
        self, sample: Readings, most: float, rng: np.random.Generator
    ) -> tuple[Patterns, list[Block]]:
        short, long = np.quantile(sample.durations(), [0.25, 0.75])
        duration = float(long) if long > 1.05 * short else None
        patterns = Patterns(choose_grid(sample, relative=True), duration, {})
        signals = {k: x for k, x in patterns.signals(sample).items() if getattr(self, k)}
        kept, size = min(most / sum(getattr(self, name) for name in signals), 1), 0
        for name, signal in signals.items():
            own, seed = max(int(kept * getattr(self, name)), 1), int(rng.integers(2**31))
            transformer = MultiscaleHiPPOTransformer(own, random_state=seed)
            patterns.transformers[name] = transformer.fit(collection_of(_as_readings(signal)))
            size += own
        return patterns, [Block(size, 1.0)]
