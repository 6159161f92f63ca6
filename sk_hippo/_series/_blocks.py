"""Walk series in blocks of bounded size, where all of their readings at once would be too many."""

from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

from sk_hippo._ragged import Cuts, Readings, View, offsets_of
from sk_hippo._runtime import run_chunks, split_by_cost

READINGS_PER_BLOCK = 2**19
_READINGS_PER_SAMPLE = 2**21
_COST_PER_TRACK = 16  # In readings: its offsets, its span and the like.


class Blockwise(Protocol):
    """Series whose readings can be had a block at a time, such as any `View`."""

    def sizes(self) -> np.ndarray:
        """Return the number of readings that each series holds, at most."""

    def block(self, rows: slice) -> Readings:
        """Return the clean readings of consecutive series."""


def _slices(costs: np.ndarray, first: int = 0) -> list[slice]:
    parts = split_by_cost(offsets_of(costs[first:]), READINGS_PER_BLOCK)
    return [slice(first + begin, first + end) for begin, end in parts]


def blocks(view: View) -> Iterator[tuple[slice, Readings]]:
    """Yield the positions and the readings of one block after another."""
    for rows in _slices(view.sizes() + _COST_PER_TRACK * view.n_channels):
        yield rows, view.block(rows)


def map_blocks(
    function: Callable[[Readings, int | None, bool], np.ndarray],
    series: Blockwise,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> np.ndarray:
    """Stack ``function(readings, n_jobs, verbose)``, which has a row per series, over all blocks.

    The threads and the progress bar go to the blocks or, if there is only one, to `function`.
    """
    sizes = series.sizes()
    if len(sizes) < 2 or sizes.sum() + _COST_PER_TRACK * len(sizes) <= READINGS_PER_BLOCK // 8:
        return function(series.block(slice(0, len(sizes))), n_jobs, verbose)
    opening = series.block(slice(0, 1))
    row = function(opening, n_jobs, False)
    result = np.empty((len(sizes), *row.shape[1:]), row.dtype)
    result[:1] = row
    parts = _slices(sizes + _COST_PER_TRACK * opening.n_channels + row.size, first=1)
    if len(parts) == 1:
        result[1:] = function(series.block(parts[0]), n_jobs, verbose)
        return result

    def work(rows: slice) -> None:
        result[rows] = function(series.block(rows), None, False)

    run_chunks(work, parts, n_jobs, verbose)
    return result


def sample(view: View) -> Readings:
    """Return the readings to fit on: all, or those of a fixed random choice among many cut-offs."""
    if not isinstance(view, Cuts):
        return view
    costs = view.sizes() + _COST_PER_TRACK * view.n_channels
    if costs.sum() <= _READINGS_PER_SAMPLE:
        return view.whole()
    order = np.random.default_rng(0).permutation(view.n_series)
    count = costs[order].cumsum().searchsorted(_READINGS_PER_SAMPLE) + 1
    return view.take(np.sort(order[:count])).whole()
