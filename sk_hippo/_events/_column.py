"""The pandas column of events."""

import zlib
from typing import Any

from pandas.api.extensions import register_extension_dtype

from sk_hippo._collections import Cell, CellDtype, Column
from sk_hippo._events._collection import EventCollection
from sk_hippo._events._joins import with_used_labels
from sk_hippo._events._view import Events
from sk_hippo._ragged import own_ids
from sk_hippo._runtime import publish


class EventCell(Cell, EventCollection):
    """One case of a column."""

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, EventCollection):
            return NotImplemented
        return _contents(self._readings) == _contents(other._readings)

    def __hash__(self) -> int:
        return zlib.crc32((self._readings.whole().ticks + 0.0).tobytes())  # Without −0.0.

    def __repr__(self) -> str:
        count = self._readings.sizes().sum()
        return f"<{count:,} event{'s' * int(count != 1)}>"


def _contents(view: Events) -> list[Any]:
    events = with_used_labels(view.whole())
    arrays = [own_ids(events), events.ends, events.ticks, events.codes, events.spans]
    return [
        (events.clock, events.kind_names, events.value_names),
        [None if x is None else x.tolist() for x in (*arrays, events.inclusive, *events.labels)],
        [x if x == x else None for x in events.values.ravel().tolist()],
    ]


@register_extension_dtype
class EventDtype(CellDtype):
    """The type of a column of events."""

    name = "events"
    type = EventCell

    @classmethod
    def construct_array_type(cls) -> Any:
        """Return the class of the column."""
        return EventArray


class EventArray(Column):
    """A column of events."""

    dtype = EventDtype()
    _collection = EventCollection
    _as_table = "the collection's to_long()"


publish("sk_hippo", EventCell, EventDtype, EventArray, private=True)
