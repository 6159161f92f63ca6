"""What a network learns about its input before training, and the conversion that follows."""

from dataclasses import dataclass

import numpy as np

from sk_hippo._runtime import differ_by_rounding, rounding_of
from sk_hippo._series import Readings

Rows = tuple[np.ndarray, np.ndarray | None, np.ndarray]  # Values, times and offsets.


def mean_and_scale(
    values: np.ndarray, weights: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and standard deviation of each column without NaN; 1 for a constant's."""
    mean, scale = np.zeros(values.shape[1]), np.ones(values.shape[1])
    for index, column in enumerate(values.T):
        counts = ~np.isnan(column) if weights is None else ~np.isnan(column) & (weights > 0)
        observed = column[counts].astype(np.float64, copy=False)
        if not len(observed):
            continue
        low, high = observed.min(), observed.max()
        if low == high or differ_by_rounding(low, high, rounding_of(len(observed), values.dtype)):
            mean[index] = observed[0]
        else:
            size = np.abs(observed).max()  # Squares of the values themselves could overflow.
            observed /= size
            shares = None if weights is None else weights[counts]
            centre = np.average(observed, weights=shares)
            spread = np.sqrt(np.average((observed - centre) ** 2, weights=shares))
            mean[index], scale[index] = size * centre, size * spread or 1
    return mean, scale


def _series_of(row: int, offsets: np.ndarray) -> int:
    return int(offsets.searchsorted(row, "right")) - 1


def _typical_gap(times: np.ndarray | None, offsets: np.ndarray) -> float:
    if times is None:
        return 1.0
    is_first = np.isin(np.arange(len(times)), offsets)
    gaps = np.diff(times)[~is_first[1:]]
    gaps = gaps[gaps > 0]
    return float(np.median(gaps)) if len(gaps) else 1.0


@dataclass(frozen=True)
class Encoder:
    """Turns a collection into the rows that the network reads."""

    mean: np.ndarray
    scale: np.ndarray
    step: float  # The network counts time in typical gaps, whatever the unit of the data.
    fills_gaps: bool
    marks_gaps: bool
    n_tokens: int | None

    @classmethod
    def fit(
        cls,
        rows: Rows,
        weights: np.ndarray | None,
        standardize: bool,
        takes_nan: bool,
        n_tokens: int | None,
    ) -> "Encoder":
        values, times, offsets = rows
        mean, scale = mean_and_scale(values[:0])
        if standardize and not n_tokens:
            shares = None if weights is None else weights.repeat(np.diff(offsets))
            mean, scale = mean_and_scale(values, shares)
        marks_gaps = not takes_nan and bool(np.isnan(values).any())
        return cls(mean, scale, _typical_gap(times, offsets), not takes_nan, marks_gaps, n_tokens)

    @property
    def width(self) -> int:
        return len(self.mean) * (1 + self.marks_gaps)

    def encode(self, rows: Rows, series: Readings) -> Rows:
        values, times, offsets = rows
        if times is None and self.step != 1:
            times = np.arange(len(values)) - offsets[:-1].repeat(np.diff(offsets))
        times = None if times is None else times / self.step
        convert = self._tokens if self.n_tokens else self._numbers
        return convert(values, offsets, series), times, offsets

    def _numbers(self, values: np.ndarray, offsets: np.ndarray, series: Readings) -> np.ndarray:
        encoded = np.empty((len(values), self.width), np.float32)
        for index, raw in enumerate(values.T):
            column, missing = encoded[:, index], np.isnan(raw)
            with np.errstate(over="ignore"):
                column[:] = (raw - self.mean[index]) / self.scale[index]
            if len(huge := np.flatnonzero(np.isinf(column))):
                raise ValueError(
                    f"{series.name(_series_of(huge[0], offsets))} has the value "
                    f"{raw[huge[0]]}, which is too large for the network's float32. Rescale it, or "
                    "replace it with NaN to treat it as not observed."
                )
            if self.marks_gaps:
                encoded[:, len(self.mean) + index] = ~missing
            if self.fills_gaps and missing.any():
                # A channel keeps its last value, and is 0 before its first.
                column[missing] = 0
                missing[offsets[:-1][np.diff(offsets) > 0]] = False
                column[:] = column[np.maximum.accumulate(np.arange(len(column)) * ~missing)]
        return encoded

    def _tokens(self, values: np.ndarray, offsets: np.ndarray, series: Readings) -> np.ndarray:
        if values.shape[1] != 1:
            raise ValueError(
                f"With n_tokens, a series is one channel of token numbers; got {values.shape[1]} "
                "channels. Leave n_tokens at None for measurements."
            )
        tokens = values[:, 0]
        if len(
            wrong := np.flatnonzero((tokens < 0) | (tokens >= self.n_tokens) | (tokens % 1 != 0))
        ):
            raise ValueError(
                f"{series.name(_series_of(wrong[0], offsets))} has the token "
                f"{tokens[wrong[0]]:g}. Tokens must be whole numbers from 0 to below "
                f"n_tokens={self.n_tokens}: map unknown words to one token of their own."
            )
        return tokens.astype(np.int64)
