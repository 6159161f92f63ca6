"""`EventCollection`, its data model and its column, and the door through which it is read."""

from sk_hippo._events._collection import (
    EventCollection,
    as_readings,
    events_collection_of,
    events_of,
)
from sk_hippo._events._input import holds_events, match_columns, sample_events, view_events
from sk_hippo._events._joins import pruned, stack
from sk_hippo._events._view import Events
from sk_hippo._events._windows import cut, window_begins

__all__ = [
    "EventCollection",
    "Events",
    "as_readings",
    "cut",
    "events_collection_of",
    "events_of",
    "holds_events",
    "match_columns",
    "pruned",
    "sample_events",
    "stack",
    "view_events",
    "window_begins",
]
