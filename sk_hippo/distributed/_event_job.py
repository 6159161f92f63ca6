"""The tasks of the Dask graph for a log of events, all of which travel to their id's part."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sk_hippo._events import as_readings, events_collection_of, events_of
from sk_hippo._parse import EventRows, Table, kind_text, read_event_rows, sorted_kinds
from sk_hippo._ragged import convert_ticks, owners
from sk_hippo.distributed._job import Source, changed, places_in
from sk_hippo.distributed._plan import (
    Plan,
    Survey,
    as_in_memory,
    categories_of,
    checksum,
    join_surveys,
    make_plan,
    survey_of,
)


@dataclass
class EventJob:
    """What all tasks know from the start."""

    transformer: Any
    keys: dict[str, Any]  # The arguments of `EventCollection.from_long`.
    as_of: dict[str, Any] | None  # Those of `as_of`.
    empty: pd.DataFrame  # The result, without rows.

    @property
    def columns(self) -> dict[str, Any]:
        """The types of the records. A tick holds the bits of an int64 or a float64."""
        kinds = {f"kind{i}": object for i in range(len(self.keys["kind"]))}
        values = {f"value{i}": "f8" for i in range(len(self.keys["value"]))}
        return {"part": "i4", "series": "i8", "tick": "i8"} | kinds | values

    def survey(self, source: Source) -> tuple[Survey, None]:
        """Find a partition's ids, and the type of its times."""
        frame = source() if callable(source) else source
        times = as_readings(events_of(read_event_rows(frame, ids=None, **self.keys)))
        return survey_of(times, times, categories_of(Table(frame), self.keys["id"], None)), None

    def plan(self, surveys: list[Survey]) -> Plan:
        """Read the ids of the whole table as `from_long` would."""
        whole, ids = join_surveys(surveys), self.empty.index
        if len(whole.ids):
            ids = as_in_memory(whole.ids, ids.names, whole.categories)
        return make_plan(whole, ids, {})

    def records(self, source: Source, _: Any, number: int, plan: Plan) -> pd.DataFrame:
        """Return the events of partition `number`, with each kind as its text."""
        frame = source() if callable(source) else source
        events = events_of(read_event_rows(frame, ids=None, **self.keys))
        if checksum(as_readings(events)) != plan.checksums[number]:
            raise changed(number)
        series = places_in(events.ids, plan, number)[owners(events.offsets)]
        ticks = convert_ticks(events.ticks, events.clock, plan.clock).astype(plan.tick_type)
        kinds = [
            np.array([*map(kind_text, labels), ""], dtype=object)[codes]
            for codes, labels in zip(events.codes, events.labels, strict=True)
        ]
        arrays = [plan.parts[series], series, ticks.view(np.int64), *kinds, *events.values]
        typed = zip(self.columns.items(), arrays, strict=True)
        return pd.DataFrame({name: pd.Series(x, dtype=dtype) for (name, dtype), x in typed})

    def features(self, frame: pd.DataFrame, part: int, plan: Plan) -> pd.DataFrame:
        """Turn all the events of one part's ids into their rows of the result."""
        first, last = plan.parts.searchsorted([part, part + 1])
        ids = plan.ids[first:last]
        if first == last:
            return self.empty.set_axis(ids)
        kinds = {}
        for i, name in enumerate(self.keys["kind"]):
            codes, texts = pd.factorize(frame[f"kind{i}"])
            ranks, labels = sorted_kinds(texts.tolist())
            kinds[name] = ranks[codes], labels
        values = {name: frame[f"value{i}"].to_numpy() for i, name in enumerate(self.keys["value"])}
        series, ticks = frame["series"].to_numpy() - first, frame["tick"].to_numpy()
        rows = EventRows(series, ids, ticks.view(plan.tick_type), plan.clock, kinds, values, None)
        E = events_collection_of(events_of(rows))
        features = self.transformer.transform(E if self.as_of is None else E.as_of(**self.as_of))
        return pd.DataFrame(features, ids, self.empty.columns, copy=False)
