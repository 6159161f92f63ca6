"""How the layers below the collections know one, or its column, and get at what it holds."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from sk_hippo._ragged._cuts import Cases, View
from sk_hippo._ragged._joins import Picks
from sk_hippo._ragged._readings import Readings
from sk_hippo._ragged._tracks import offsets_of

Held = TypeVar("Held", bound=Cases)


class Holder(Generic[Held]):
    """The base of `SeriesCollection` and `EventCollection`."""

    # One series of a larger view copies its readings only when they are asked for.
    _origin: tuple[Held, int] | None = None

    @cached_property
    def _readings(self) -> Held:
        assert self._origin is not None
        view, position = self._origin
        return view.take(np.array([position]))


class ColumnHolder:
    """The base of the pandas extension arrays of series and of events."""

    _views: np.ndarray  # The one that holds each row's series.
    _places: np.ndarray  # The series' position in it; −1 for a missing one.


def view_of(holder: Holder[Held]) -> Held:
    """Return what a collection holds: clean readings, cuts or events."""
    return holder._readings


def readings_of(holder: Holder[View]) -> Readings:
    """Return all clean readings of a collection; after `as_of`, as many as cut-offs × readings."""
    return holder._readings.whole()


def picks_of(cells: Holder | ColumnHolder | Iterable[Holder | None]) -> Picks:
    """Return the series of a collection, of a column, or of collections of one series each."""
    if isinstance(cells, ColumnHolder):
        return _picks_from(cells._views, cells._places)
    if isinstance(cells, Holder):
        return Picks([cells._readings], np.arange(cells._readings.n_series))
    sources: list[Any] = []
    bases: dict[int, int] = {}
    codes, total = [], 0
    for cell in cells:
        if cell is None:
            codes.append(-1)
            continue
        view, position = cell._origin or (cell._readings, 0)
        if id(view) not in bases:
            bases[id(view)], total = total, total + view.n_series
            sources.append(view)
        codes.append(bases[id(view)] + position)
    return Picks(sources, np.array(codes, dtype=np.int64))


def _picks_from(views: np.ndarray, places: np.ndarray) -> Picks:
    if len(places) == 1 and places[0] >= 0:
        return Picks(views.tolist(), places.copy())
    rows = np.flatnonzero(places >= 0)
    owners, distinct = pd.factorize(np.fromiter(map(id, views[rows]), np.uintp, len(rows)))
    examples = np.empty(len(distinct), np.int64)
    examples[owners] = rows
    sources, codes = views[examples].tolist(), places.copy()
    codes[rows] += offsets_of([source.n_series for source in sources])[owners]
    return Picks(sources, codes)


def is_held(cells: Any) -> bool:
    """Say whether `cells` is a collection, or a column that `to_frame` made."""
    return isinstance(getattr(cells, "array", cells), ColumnHolder | Holder)
