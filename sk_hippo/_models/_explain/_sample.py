"""The few training cases that a model keeps, to compare those that it explains with."""

import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sk_hippo._events import EventCollection, Events, events_collection_of, pruned
from sk_hippo._models._data import Data
from sk_hippo._models._explain._forms import statics_of
from sk_hippo._models._explain._game import reads_readings
from sk_hippo._models._explain._shapley import count_coalitions
from sk_hippo._models._problem import Problem
from sk_hippo._models._stack import FittedStack, Report
from sk_hippo._models.members import FittedCustom
from sk_hippo._ragged import Readings, offsets_of, owners, positions, view_of
from sk_hippo._runtime import plain
from sk_hippo._series import SeriesCollection, collection_of
from sk_hippo._supervised import Inputs, Reader

_MOST_CASES, _FEWEST_CASES = 32, 4
_MOST_READINGS = 2**18  # With the events. Beyond twice as many, the longest cases are thinned.
# Where a member reads every hybrid's readings, a long hybrid costs as much as a single prediction,
# and a short one far less. So one case gets the fewest hybrids and as many more as hold so many
# readings.
_FEWEST_HYBRIDS, _MOST_HYBRIDS, _SPLICED_READINGS = 360, 1280, 800_000
_CANDIDATES = 16  # For each place in the sample.
_TARGET_WEIGHT = 3.0  # In the balance, against an input's.


@dataclass(frozen=True)
class Sample:
    """Cases without their ids and targets, and with nothing after their cut-offs."""

    series: list[SeriesCollection]
    events: list[EventCollection]
    statics: np.ndarray  # As in `Data`, with the clock.
    frame: pd.DataFrame | None  # The static columns as given, if a user's member reads them.
    targets: list[Any]  # The names of the columns of y, if they had any.

    def __len__(self) -> int:
        return len(self.statics)

    @classmethod
    def of(
        cls,
        data: Data,
        problem: Problem,
        report: Report,
        stack: FittedStack,
        reader: Reader,
        y: Any,
    ) -> "Sample":
        """Choose cases that stand for all: in their targets, predictions and inputs."""
        size = max(float(data.sizes().mean()), 1.0)
        most = _MOST_READINGS / size
        if reads_readings(stack):
            hybrids = min(_MOST_HYBRIDS, _FEWEST_HYBRIDS + _SPLICED_READINGS / size)
            most = min(most, hybrids / count_coalitions(len(reader.inputs)))
        count = int(np.clip(most, _FEWEST_CASES, _MOST_CASES))
        rows = np.arange(len(data))
        if count < len(rows):
            n_candidates = int(np.clip(8 * _MOST_READINGS / (count * size), 1, _CANDIDATES))
            rows = _choose(data, problem, report, count, n_candidates)
        rows = np.random.default_rng(problem.seed).permutation(rows)  # Their order tells nothing.
        inputs, frame = data.inputs.take(rows), None
        if reader.statics.names and any(
            isinstance(x, FittedCustom) for x in stack.members.values()
        ):
            frame = statics_of(data.X, reader).iloc[rows].reset_index(drop=True)
        strides = _strides(data.sizes()[rows])
        series = [_bare(_thinned(view.whole(), strides)) for view in inputs.series]
        events = [_bare(_thinned_events(view.whole(), strides)) for view in inputs.events]
        names = [plain(x) for x in getattr(y, "columns", [getattr(y, "name", None)])]
        return cls(
            list(map(collection_of, series)),
            list(map(events_collection_of, events)),
            data.statics[rows],
            frame,
            names if all(isinstance(name, str | int) for name in names) else [],
        )

    def data(self) -> Data:
        """Return the cases as the members read them."""
        views = tuple(map(view_of, self.series)), tuple(map(view_of, self.events))
        return Data(Inputs(*views, self.statics[:, :0]), self.statics)


def _choose(
    data: Data, problem: Problem, report: Report, count: int, n_candidates: int
) -> np.ndarray:
    """Take one case from each of `count` strata of equal weight, so that their means are right."""
    held = np.zeros_like(problem.responses, float)
    held[report.rows] = report.pooled
    order = problem.order[np.lexsort((held[problem.order, 0], problem.strata[problem.order]))]
    shares = problem.weights[order].cumsum()
    n_rows = count * n_candidates
    rows = order[shares.searchsorted((np.arange(n_rows) + 0.5) / n_rows * shares[-1])]
    outcomes = np.hstack([problem.responses[rows], held[rows]])
    traits = _standardised(_traits(data.inputs.take(rows), data.statics[rows]))
    weight = _TARGET_WEIGHT / np.sqrt(held.shape[1])
    table = np.hstack([weight * _standardised(outcomes), traits, _standardised(np.abs(traits)) / 2])
    strata = table.reshape(count, n_candidates, -1)
    picks = np.full(count, n_candidates // 2)
    total = strata[np.arange(count), picks].sum(axis=0)
    for stratum in np.tile(np.arange(count), 3):
        totals = total - strata[stratum, picks[stratum]] + strata[stratum]
        picks[stratum] = np.einsum("nk,nk->n", totals, totals).argmin()
        total = totals[picks[stratum]]
    return rows.reshape(count, -1)[np.arange(count), picks]


def _traits(inputs: Inputs, statics: np.ndarray) -> np.ndarray:
    """Return the static inputs, and the number and the mean of all readings and values."""
    stretches = [(view.values, view.offsets) for view in (x.whole() for x in inputs.series)]
    for events in (x.whole() for x in inputs.events):
        stretches += [(x, events.offsets) for x in (np.zeros(len(events.ticks)), *events.values)]
    columns = [statics]
    for values, offsets in stretches:
        known = values == values
        places, length = owners(offsets)[known], len(offsets) - 1
        counts = np.bincount(places, minlength=length)
        means = np.bincount(places, values[known], length) / np.where(counts, counts, np.nan)
        columns += [x.reshape(len(statics), -1) for x in (means, np.log1p(counts))]
    return np.hstack(columns)


def _standardised(table: np.ndarray) -> np.ndarray:
    """Return columns of mean 0 and at most unit spread, with 0 for what is not known."""
    known = np.isfinite(table)
    table = np.where(known, table, 0)
    table = table / np.abs(table).max(axis=0).clip(1e-300)
    table = known * (table - table.sum(axis=0) / known.sum(axis=0).clip(1))
    return table / table.std(axis=0).clip(1e-12)


def _bare(view: Any) -> Any:
    """Return a copy without ids. The zone is left to the cases that are explained."""
    clock = view.clock._replace(zone=view.clock.zone and "UTC")
    return copy.deepcopy(
        replace(view, ids=None, cell_ids=None, ids_are_positions=False, clock=clock)
    )


def _strides(sizes: np.ndarray) -> np.ndarray:
    """Return every how many readings of each case are kept."""
    limit = 2 * _MOST_READINGS
    while np.minimum(sizes, limit).sum() > 2 * _MOST_READINGS:
        limit = limit * 3 // 4
    return np.maximum(-(-sizes // limit), 1)


def _kept(offsets: np.ndarray, strides: np.ndarray) -> np.ndarray:
    """Say which elements stay, with the first and the last of each stretch."""
    lengths, places = np.diff(offsets), positions(offsets)
    return (places % strides.repeat(lengths) == 0) | (places == lengths.repeat(lengths) - 1)


def _thinned(readings: Readings, strides: np.ndarray) -> Readings:
    if strides.max() == 1:
        return readings
    kept = _kept(readings.offsets, strides.repeat(readings.n_channels))
    offsets = offsets_of(kept)[readings.offsets]
    return replace(
        readings, values=readings.values[kept], times=readings.ticks()[kept], offsets=offsets
    )


def _thinned_events(events: Events, strides: np.ndarray) -> Events:
    if strides.max() > 1:
        kept = _kept(events.offsets, strides)
        cases, values, codes = owners(events.offsets), events.values, events.codes
        events = events.with_events(
            cases[kept], events.ticks[kept], values[:, kept], codes[:, kept]
        )
    return replace(pruned(events), last_tick=None)
