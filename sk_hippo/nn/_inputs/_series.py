"""A column of series as steps: one for each time at which any channel is observed."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sk_hippo._series import Readings, View, sample
from sk_hippo.nn._inputs._scales import mean_and_scale
from sk_hippo.nn._inputs._sources import Encoded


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
        view: View,
        weights: np.ndarray | None,
        edges: bool,
        standardize: bool,
        takes_nan: bool,
        n_tokens: int | None,
    ) -> "Encoder":
        series = sample(view) if edges else view.whole()
        weights = weights if series.n_series == view.n_series else None
        values, times, offsets = series.rows(edges=edges and not n_tokens)
        mean, scale = mean_and_scale(values[:0])
        if standardize and not n_tokens:
            shares = None if weights is None else weights.repeat(np.diff(offsets))
            mean, scale = mean_and_scale(values, shares)
        marks_gaps = not takes_nan and bool(np.isnan(values).any())
        return cls(mean, scale, _typical_gap(times, offsets), not takes_nan, marks_gaps, n_tokens)

    @property
    def width(self) -> int:
        return len(self.mean) * (1 + self.marks_gaps)

    def sizes(self, embedding_size: int) -> dict[str, Any]:
        """Return the arguments of the branch that reads this column."""
        size = embedding_size if self.n_tokens else self.width
        return {"input_size": size, "n_tokens": self.n_tokens}

    def encode(self, view: View, edges: bool) -> Encoded:
        """Return the steps. Those at the `edges` of a cut are no tokens, and have no targets."""
        series = view.whole()
        values, times, offsets = series.rows(edges=edges and not self.n_tokens)
        if times is None and self.step != 1:
            times = np.arange(len(values)) - offsets[:-1].repeat(np.diff(offsets))
        times = None if times is None else times / self.step
        convert = self._tokens if self.n_tokens else self._numbers
        return Encoded(convert(values, offsets, series), times, offsets)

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
