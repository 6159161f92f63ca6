"""A ridge on multiscale features of the series and of signals derived from it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import fft

from sk_hippo._models._data import Data
from sk_hippo._models._problem import Problem
from sk_hippo._models.members._base import Member
from sk_hippo._models.members._linear import Block, Linear, affordable
from sk_hippo._multiscale import Grid, MultiscaleHiPPOTransformer, choose_grid, on_grid
from sk_hippo._ragged import Readings
from sk_hippo._series import SeriesCollection, collection_of


def _normalized(curves: np.ndarray) -> np.ndarray:
    centred = curves - curves.mean(axis=2, keepdims=True)
    return centred / (centred.std(axis=2, keepdims=True) + np.float32(1e-5))


def _spectrum(curves: np.ndarray) -> np.ndarray:
    size = fft.next_fast_len(3 * curves.shape[2] // 2, real=True)
    # In float64, since the transform's rounding may depend on the batch.
    return np.sqrt(np.abs(fft.rfft(_normalized(curves).astype(float), size)), dtype=np.float32)


# Each signal's way from the curves, its number of features and its share of the kernel.
_SIGNALS: dict[str, tuple[Callable[[np.ndarray], np.ndarray], int, float]] = {
    "series": (np.asarray, 6300, 0.5),
    "normalized": (_normalized, 1750, 0.15),
    "changes": (lambda curves: np.abs(np.diff(curves)), 1750, 0.15),
    "spectrum": (_spectrum, 1050, 0.1),
    "recent": (np.asarray, 2100, 0.2),  # A fixed duration up to the end, where spans differ.
}


@dataclass(frozen=True)
class Ridge(Member):
    """The member ``"ridge"``."""

    priors = (0.2, 0.38)

    grid: Grid
    duration: float | None
    transformers: dict[str, MultiscaleHiPPOTransformer]
    linear: Linear | None = None

    @classmethod
    def fit(cls, data: Data, problem: Problem, rng: np.random.Generator) -> tuple[Self, np.ndarray]:
        sample = data.sample(256, rng).readings.clipped()
        short, long = np.quantile(sample.durations(), [0.25, 0.75])
        duration = float(long) if long > 1.05 * short else None
        member = cls(choose_grid(sample, relative=True), duration, {})
        signals, blocks = member._signals(sample), []
        kept = affordable(data.view.n_series, sum(_SIGNALS[name][1] for name in signals))
        for name, signal in signals.items():
            blocks.append(Block(int(kept * _SIGNALS[name][1]), _SIGNALS[name][2]))
            seed = int(rng.integers(2**31))
            transformer = MultiscaleHiPPOTransformer(blocks[-1].size, random_state=seed)
            transformer.set_output(transform="default")
            member.transformers[name] = transformer.fit(_as_series(signal))
        linear, held = Linear.fit(member._features, blocks, data, problem)
        return replace(member, linear=linear), held

    def _signals(self, readings: Readings) -> dict[str, np.ndarray]:
        curves = on_grid(self.grid, readings)
        signals = {name: _SIGNALS[name][0](curves) for name in _SIGNALS if name != "recent"}
        if self.duration is not None:
            signals["recent"] = on_grid(self.grid, readings, self.duration)
        return signals

    def _features(self, readings: Readings) -> np.ndarray:
        signals = self._signals(readings.clipped())
        pairs = self.transformers.items()
        return np.hstack([own.transform(_as_series(signals[name])) for name, own in pairs])

    def predict(self, part: Data) -> np.ndarray:
        assert self.linear is not None
        return self.linear.predict(self._features, part)


def _as_series(curves: np.ndarray) -> SeriesCollection:
    offsets = np.arange(0, curves.size + 1, curves.shape[2], dtype=np.int64)
    return collection_of(Readings(curves.ravel(), None, offsets, curves.shape[1]))
