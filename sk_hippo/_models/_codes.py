"""The summary features and static inputs, at one byte each."""

from dataclasses import dataclass

import numpy as np

from sk_hippo._models._data import Data
from sk_hippo._runtime import load_kernel
from sk_hippo._series import collection_of
from sk_hippo._summary import SummaryHiPPOTransformer

RANKS, VALUES = 0, 1
# A code is a mix of a value's rank and its place between the extremes. Ranks tame outliers, and
# places keep a linear relation linear. This is the share of the place in each of the two codings.
_LINEAR_SHARES = (0.3, 0.9)
_N_KNOTS = 33
_SAMPLED_SERIES = 4096
_LARGEST = 1e300
# Where readings are sparse and noisy, these few and the static inputs beat the whole set.
_PLAIN = {
    "recent": ["first", "last"],
    "values": ["min", "max", "mean", "spread"],
    "timing": ["count"],
}


def knots_of(table: np.ndarray) -> np.ndarray:
    """Return quantiles of each column without its NaN, as (column, knot); zeros if it has none."""
    ordered = np.sort(table.T, axis=1)
    last = np.maximum((ordered == ordered).sum(axis=1, keepdims=True) - 1, 0)
    places = (np.linspace(0, 1, _N_KNOTS) * last).round().astype(np.int64)
    return np.nan_to_num(np.take_along_axis(ordered, places, axis=1)).clip(-_LARGEST, _LARGEST)


def levels_of(knots: np.ndarray) -> np.ndarray:
    """Return the codes of the knots, from 1 to 255, as (coding, column, knot)."""
    below = (knots[:, None] < knots[:, :, None]).sum(axis=2)
    above = (knots[:, None] > knots[:, :, None]).sum(axis=2)
    ranks = 0.5 + (below - above) / (2 * _N_KNOTS - 2)
    widths = knots[:, -1:] - knots[:, :1]
    places = (knots - knots[:, :1]) / np.where(widths > 0, widths, 1)
    return np.array([1 + 254 * (ranks + x * (places - ranks)) for x in _LINEAR_SHARES], np.float32)


def encode(table: np.ndarray, knots: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Return the codes of a table as (row, coding, column); 0 is NaN."""
    if table.shape[1] != len(knots) or levels.shape[1:] != knots.shape or knots.shape[1] < 2:
        raise ValueError("This stored model is damaged: its codes do not match. Fit it again.")
    codes = np.empty((len(levels), table.size), np.uint8)
    flat = np.ascontiguousarray(table, float).ravel()
    for own, out in zip(levels, codes, strict=True):
        load_kernel("trees").encode(flat, knots.ravel(), own.ravel(), knots.shape[1], out)
    return codes.reshape(-1, *table.shape).swapaxes(0, 1)


def _rounded(table: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Round to about ten digits of `sizes`. Ranks would blow the errors of rounding up."""
    step = np.ldexp(1.0, np.frexp(sizes)[1].clip(-900) - 34)
    with np.errstate(over="ignore"):
        return np.rint(table / step) * step


def _table(summary: SummaryHiPPOTransformer, curves: np.ndarray, part: Data) -> np.ndarray:
    table = np.hstack([summary.transform(collection_of(part.view)), part.statics], dtype=float)
    coefs = table[:, curves]  # They come from a matrix product, whose rounding follows the batch.
    table[:, curves] = _rounded(coefs, np.abs(coefs).max(axis=2, keepdims=True))
    return table


@dataclass(frozen=True)
class Coder:
    """A fitted way from series to codes."""

    summary: SummaryHiPPOTransformer
    curves: np.ndarray  # The columns of the coefficients, as (channel, order).
    columns: np.ndarray  # Those that vary.
    knots: np.ndarray
    levels: np.ndarray

    @classmethod
    def fit(cls, data: Data, rng: np.random.Generator) -> tuple["Coder", np.ndarray]:
        """Return the coder, and the codes of the training series as `Data` holds them."""
        summary = SummaryHiPPOTransformer().set_output(transform="default")
        summary.fit(collection_of(data.view))
        is_curve = summary.describe_features()["family"] == "curve"
        curves = np.flatnonzero(is_curve).reshape(data.view.n_channels, -1)
        sampled, rest = np.split(rng.permutation(data.view.n_series), [_SAMPLED_SERIES])
        table = data.take(sampled).stacked(lambda part: _table(summary, curves, part))
        knots, missing = knots_of(table), np.isnan(table)
        varies = (knots[:, 0] < knots[:, -1]) | (missing.any(axis=0) & ~missing.all(axis=0))
        columns = np.flatnonzero(varies) if varies.any() else np.array([0])
        coder = cls(summary, curves, columns, knots[columns], levels_of(knots[columns]))
        codes = np.empty((len(_LINEAR_SHARES), data.view.n_series, len(columns)), np.uint8)
        codes[:, sampled] = encode(table[:, columns], coder.knots, coder.levels).swapaxes(0, 1)
        if len(rest):
            codes[:, rest] = data.take(rest).stacked(coder.codes).swapaxes(0, 1)
        return coder, codes

    def codes(self, part: Data) -> np.ndarray:
        """Return the codes of some series as (series, coding, feature)."""
        table = _table(self.summary, self.curves, part)
        return encode(table[:, self.columns], self.knots, self.levels)

    def plain(self) -> np.ndarray:
        """Return the positions, among the codes, of the plain statistics and the static inputs."""
        table = self.summary.describe_features()
        pairs = zip(table["family"], table["name"], strict=True)
        chosen = [place for place, (family, x) in enumerate(pairs) if x in _PLAIN.get(family, ())]
        found = np.flatnonzero(np.isin(self.columns, chosen) | (self.columns >= len(table)))
        return found if len(found) else np.array([0])

    def share_out(
        self, gains: np.ndarray, channels: list, static_owners: np.ndarray, n_statics: int
    ) -> np.ndarray:
        """Sum the features' gains by channel, and then by static column."""
        place = {name: index for index, name in enumerate(channels)}
        sources = [[place[x] for x in own] for own in self.summary.describe_features()["channels"]]
        sources += [[len(channels) + owner] for owner in static_owners.tolist()]
        totals = np.zeros(len(channels) + n_statics)
        for column, gain in zip(self.columns.tolist(), gains.tolist(), strict=True):
            for source in sources[column]:
                totals[source] += gain / len(sources[column])
        return totals
