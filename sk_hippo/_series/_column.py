"""The pandas column of series."""

import zlib
from typing import Any

import numpy as np
from pandas.api.extensions import register_extension_dtype

from sk_hippo._collections import Cell, CellDtype, Column
from sk_hippo._ragged import own_ids, same_readings
from sk_hippo._runtime import publish
from sk_hippo._series._collection import SeriesCollection


class SeriesCell(Cell, SeriesCollection):
    """One series of a column."""

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, SeriesCollection):
            return NotImplemented
        one, two = self._readings.whole(), other._readings.whole()
        ids = [None if (own := own_ids(x)) is None else own.tolist() for x in (one, two)]
        return ids[0] == ids[1] and one.channels == two.channels and same_readings(one, two)

    def __hash__(self) -> int:
        values = self._readings.whole().values.astype(np.float64) + 0.0  # Without −0.0.
        return zlib.crc32(values.tobytes())

    def __repr__(self) -> str:
        count = self._readings.sizes().sum()
        return f"<series: {count:,} reading{'s' * int(count != 1)}>"


@register_extension_dtype
class SeriesDtype(CellDtype):
    """The type of a column of series."""

    name = "series"
    type = SeriesCell

    @classmethod
    def construct_array_type(cls) -> Any:
        """Return the class of the column."""
        return SeriesArray


class SeriesArray(Column):
    """A column of series."""

    dtype = SeriesDtype()
    _collection = SeriesCollection
    _as_table = "SeriesCollection.from_arrays(column).to_long()"


publish("sk_hippo", SeriesCell, SeriesDtype, SeriesArray, private=True)
