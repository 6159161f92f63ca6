"""From X to the table that most members read: named features and static inputs, as codes."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sk_hippo._events import Events, events_collection_of
from sk_hippo._models._codes import RANKS, encode, fit_coding
from sk_hippo._models._data import Data, Table
from sk_hippo._models._named import (
    Described,
    Layout,
    choose_event_features,
    choose_summary,
    curves_of,
    describe_events,
    describe_summary,
    summary_of,
)
from sk_hippo._models._problem import Problem
from sk_hippo._series import features_of

_SAMPLED_SERIES = 4096
_SAMPLED_NUMBERS = 2**23
_COLUMNS_AT_ONCE = 256


def _rounded(table: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Round to about ten digits of `sizes`. Ranks would blow the errors of rounding up."""
    step = np.ldexp(1.0, np.frexp(sizes)[1].clip(-900) - 34)
    with np.errstate(over="ignore"):
        return np.rint(table / step) * step


def _numbers(transformers: list[Any], curves: list[np.ndarray], part: Data) -> np.ndarray:
    """Return the features of each column of X, and then the static inputs."""
    tables = []
    for transformer, own, view in zip(transformers, curves, part.inputs.views, strict=True):
        if transformer is not None and isinstance(view, Events):
            tables.append(transformer.transform(events_collection_of(view)))
        elif transformer is not None and not isinstance(view, Events):
            tables.append(features_of(transformer, view.whole()).astype(float, copy=False))
            coefs = tables[-1][:, own]  # From a matrix product, whose rounding follows the batch.
            tables[-1][:, own] = _rounded(coefs, np.abs(coefs).max(axis=2, keepdims=True))
    return np.hstack([*tables, part.statics])


@dataclass(frozen=True)
class TableCoder:
    """A fitted way from X to a `Table`."""

    transformers: list[Any]  # Of each column of series or events; None if no member reads it.
    curves: list[np.ndarray]  # The columns of each one's coefficients, as (channel, order).
    columns: np.ndarray  # Those of all features that are coded,
    places: np.ndarray  # and where in the table. Features that no member reads stay 0.
    width: int
    knots: np.ndarray
    levels: np.ndarray
    sums: np.ndarray  # The columns that are also kept as they are.

    @classmethod
    def fit(
        cls, data: Data, problem: Problem, layout: Layout, rng: np.random.Generator
    ) -> tuple["TableCoder", Table, list[tuple[int, ...]]]:
        """Return the coder, the training series' table, and the inputs that each code reads."""
        transformers: list[Any] = []
        described, first = [], 0
        for view, sample in zip(data.inputs.series, data.sample(512, rng).series, strict=True):
            transformers.append(choose_summary(view, sample.whole()))
            described.append(describe_summary(transformers[-1], first))
            first += view.n_channels
        curves = [curves_of(summary) for summary in transformers]
        for events in data.inputs.events:
            transformers.append(choose_event_features(events, layout.clock is not None))
            curves.append(np.empty((0, 1), np.int64))
            if transformers[-1] is not None:
                described.append(describe_events(transformers[-1], first, layout.clock))
            first += 1 + len(events.kind_names) + len(events.value_names)
        n_statics = len(layout.statics)
        owners: list[tuple[int, ...]] = [(int(owner),) for owner in layout.statics]
        described.append(Described(owners, np.ones(n_statics, bool), np.zeros(n_statics, bool)))
        inputs = [own for part in described for own in part.inputs]
        basic, sums = (np.concatenate([x[k] for x in described]) for k in (1, 2))

        count = int(np.clip(_SAMPLED_NUMBERS // len(inputs), 256, _SAMPLED_SERIES))
        sampled, rest = (np.sort(rows) for rows in np.split(problem.order, [count]))
        numbers = data.take(sampled).stacked(partial(_numbers, transformers, curves), len(inputs))
        columns, knots, levels, codes = _code(numbers, basic, data)
        places, sums = np.arange(len(columns)), np.flatnonzero(sums)
        coder = cls(transformers, curves, columns, places, len(columns), knots, levels, sums)
        table = Table(
            np.empty((len(levels), len(data), len(columns)), np.uint8),
            np.empty((len(data), len(sums))),
            np.flatnonzero(basic[columns]),
        )
        table.codes[:, sampled], table.sums[sampled] = codes, numbers[:, sums]
        del numbers, codes
        if len(rest):
            packed = data.take(rest).stacked(coder._packed, len(inputs))
            table.codes[:, rest], table.sums[rest] = packed["codes"].swapaxes(0, 1), packed["sums"]
        return coder, table, [inputs[column] for column in columns.tolist()]

    def table(self, part: Data) -> Table:
        """Return the table of some series."""
        numbers = _numbers(self.transformers, self.curves, part)
        codes = np.zeros((len(self.levels), len(part), self.width), np.uint8)
        codes[:, :, self.places] = encode(numbers[:, self.columns], self.knots, self.levels)
        return Table(codes, numbers[:, self.sums])

    def _packed(self, part: Data) -> np.ndarray:
        codes, sums, _ = self.table(part)
        fields = [("codes", "u1", codes.shape[::2]), ("sums", "f8", sums.shape[1:])]
        packed = np.empty(len(part), fields)
        packed["codes"], packed["sums"] = codes.swapaxes(0, 1), sums
        return packed

    def narrowed(self, places: np.ndarray, data: Data) -> "TableCoder":
        """Return a coder that computes only the features at these `places` of the table."""
        transformers, curves, computed = list(self.transformers), list(self.curves), []
        wanted, first = np.union1d(self.columns[places], self.sums), 0
        for k in range(len(transformers)):
            if transformers[k] is None:
                continue
            names = transformers[k].get_feature_names_out()
            kept = np.isin(first + np.arange(len(names)), wanted)
            kept[curves[k][kept[curves[k]].any(axis=1)]] = True  # They are rounded together.
            if not kept.any():
                transformers[k] = None
            elif k >= len(data.inputs.series):
                kept[:] = True
            elif not kept.all():
                transformers[k] = summary_of(data.inputs.series[k], names[kept].tolist())
                curves[k] = curves_of(transformers[k])
            computed.append(first + np.flatnonzero(kept))
            first += len(names)
        every = np.concatenate([*computed, first + np.arange(data.statics.shape[1])])
        return replace(
            self,
            transformers=transformers,
            curves=curves,
            columns=every.searchsorted(self.columns[places]),
            places=places,
            knots=self.knots[places],
            levels=np.ascontiguousarray(self.levels[:, places]),
            sums=every.searchsorted(self.sums),
        )


def _code(numbers: np.ndarray, basic: np.ndarray, data: Data) -> list[np.ndarray]:
    """Return the columns that vary and repeat no other, with their knots, levels and codes."""
    firsts = range(0, numbers.shape[1], _COLUMNS_AT_ONCE)
    found: dict[int, tuple[np.ndarray, ...]] = {}

    def work(first: int) -> None:
        own = numbers[:, first : first + _COLUMNS_AT_ONCE]
        knots, levels = fit_coding(own)
        found[first] = knots[None], levels, encode(own, knots, levels).swapaxes(1, 2)

    data.work.run(work, firsts)
    knots, levels, codes = (np.hstack([found[x][k] for x in firsts]) for k in range(3))
    varying = np.flatnonzero(codes[RANKS].min(axis=1) < codes[RANKS].max(axis=1))
    varying = varying[np.argsort(~basic[varying], kind="stable")]
    repeats = pd.Index([codes[RANKS, column].tobytes() for column in varying]).duplicated()
    columns = np.sort(varying[~repeats]) if len(varying) else np.array([0])
    levels = np.ascontiguousarray(levels[:, columns])
    return [columns, knots[0, columns], levels, codes[:, columns].swapaxes(1, 2)]
