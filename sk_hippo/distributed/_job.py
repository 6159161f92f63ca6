"""The tasks of the Dask graph."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from sk_hippo._parse import Table, read_long, without_repeats
from sk_hippo._projection import HiPPOTransformer, Setting, projection_of
from sk_hippo._ragged import Clock, Readings, convert_ticks, find_ids, trimmed
from sk_hippo._series import collection_of
from sk_hippo.distributed._plan import (
    Plan,
    Survey,
    as_in_memory,
    categories_of,
    channel_places,
    checksum,
    join_surveys,
    make_plan,
    survey_of,
)
from sk_hippo.distributed._records import COLUMNS, Records, pack, unpack_readings, unpack_residuals
from sk_hippo.distributed._residuals import n_records, residual_coefficients
from sk_hippo.measures import LegS

Source: TypeAlias = (
    pd.DataFrame | Callable[[], pd.DataFrame]
)  # A partition, or a call that reads it.

# Records wait in memory for the plan only if there are this many readings to each.
_WORTH_KEEPING = 16


class Packed(NamedTuple):
    """A partition's records, in terms of its own ids, channels and clock."""

    records: Records
    ids: pd.Index
    channels: tuple[Any, ...]
    clock: Clock
    checksum: int


@dataclass
class Job:
    """What all tasks know from the start."""

    transformer: Any
    keys: dict[str, Any]  # The arguments of `from_long`.
    repeats: str | None
    channels: dict[Any, int] | None  # Where the transformer has them, if they are columns.
    empty: pd.DataFrame  # The result, without rows.
    columns: ClassVar[dict[str, Any]] = COLUMNS  # The types of the records.

    def _read(self, source: Source) -> tuple[Readings, list[pd.Index | None]]:
        """Return a partition's readings, and the categories of its keys."""
        frame = source() if callable(source) else source
        raw = read_long(frame, ids=None, is_part=True, **self.keys)
        # The shuffle keeps only the order of the partitions, and not that of their rows.
        raw = without_repeats(raw, "last") if self.repeats == "last" else raw
        return raw, categories_of(Table(frame), self.keys["id"], self.keys["channel"])

    @property
    def _setting(self) -> Setting | None:
        """The setting whose residuals add up to the features, if there is one."""
        if not isinstance(self.transformer, HiPPOTransformer):
            return None
        setting, span, *_ = projection_of(self.transformer)
        merges = span is None and isinstance(setting.measure, LegS) and setting.rule == "exact"
        return setting if merges else None

    def survey(self, source: Source) -> tuple[Survey, Packed | None]:
        """Read a partition. If its records are few, make them in the hope that they will hold."""
        (raw, categories), setting = self._read(source), self._setting
        clean = without_repeats(raw, self.repeats)
        survey = survey_of(raw, clean, categories)
        if setting is None or n_records(clean, setting) * _WORTH_KEEPING >= len(clean.values):
            return survey, None
        records = pack(raw, clean, setting, np.ones(len(survey.ids), bool))
        return survey, Packed(records, survey.ids, survey.channels, raw.clock, *survey.checksums)

    def plan(self, surveys: list[Survey]) -> Plan:
        """Read the ids and channels of the whole table as `from_long` and `transform` would."""
        whole, channels = join_surveys(surveys), self.channels
        if channels is None:
            known = whole.categories[-1]
            known = None if known is None else known.map(trimmed).unique()
            found = pd.Index(whole.channels, dtype=object, tupleize_cols=False)
            names = as_in_memory(found, [self.keys["channel"]], [known])
            channels = channel_places(self.transformer, tuple(names), True)
        ids = self.empty.index
        if len(whole.ids):
            ids = as_in_memory(whole.ids, ids.names, whole.categories[: ids.nlevels])
        return make_plan(whole, ids, channels)

    def records(
        self, source: Source, surveyed: tuple[Survey, Packed | None], number: int, plan: Plan
    ) -> pd.DataFrame:
        """Return the records of partition `number`, reading it again only if need be."""
        packed = surveyed[1]
        if packed is None or not plan.in_turns[places_in(packed.ids, plan, number)].all():
            (raw, _), setting = self._read(source), self._setting
            assert raw.ids is not None
            allowed = plan.in_turns[places_in(raw.ids, plan, number)]
            setting = setting if allowed.any() else None
            clean = raw if setting is None else without_repeats(raw, self.repeats or "mean")
            records = pack(raw, clean, setting, allowed)
            packed = Packed(records, raw.ids, raw.channels or (), raw.clock, checksum(raw))
        if packed.checksum != plan.checksums[number]:
            raise changed(number)
        series = places_in(packed.ids, plan, number)
        channels = np.array([plan.channels.get(name, -1) for name in packed.channels], np.int64)
        if (channels < 0).any():
            raise changed(number)
        tracks = (series[:, None] * self.transformer.n_channels_ + channels).ravel()
        own, slots, ticks, values = packed.records
        if len(ticks):
            ticks = convert_ticks(ticks, packed.clock, plan.clock)
        records = Records(tracks[own], slots, ticks.astype(plan.tick_type, copy=False), values)
        return records.to_frame(plan.parts[series].repeat(len(channels))[own], number)

    def features(self, frame: pd.DataFrame, part: int, plan: Plan) -> pd.DataFrame:
        """Turn all the records of one part's ids into their rows of the result."""
        transformer, n_channels = self.transformer, self.transformer.n_channels_
        first, last = plan.parts.searchsorted([part, part + 1])
        ids, dtype = plan.ids[first:last], self.empty.dtypes.iloc[0]
        if first == last:
            return self.empty.set_axis(ids)
        records = Records.from_frame(frame, plan.tick_type)
        records = records._replace(tracks=records.tracks - first * n_channels)
        values, ticks, offsets = unpack_readings(
            records, len(ids) * n_channels, self.repeats == "last"
        )
        found = unpack_residuals(records)
        values = values.astype(dtype if found is None else np.float64, copy=False)
        channels = transformer.channels_ and tuple(transformer.channels_)
        readings = Readings(values, ticks, offsets, n_channels, plan.clock, ids, channels)
        # Beside residuals only the ends of stretches are left, whose share of repeats says nothing.
        readings = without_repeats(readings, self.repeats or (None if found is None else "mean"))
        features = transformer.transform(collection_of(readings))
        if found is not None:
            n = found.coefs.shape[1]
            series, channel = np.divmod(found.tracks, n_channels)
            places = series[:, None], channel[:, None] * n + np.arange(n)
            np.add.at(features, places, residual_coefficients(found, readings))
            if projection_of(transformer).add_count:
                np.add.at(features, (series, channel - n_channels), found.counts)
        return pd.DataFrame(features.astype(dtype, copy=False), ids, self.empty.columns, copy=False)


def places_in(ids: pd.Index, plan: Plan, number: int) -> np.ndarray:
    """Return where the plan has the ids of partition `number`."""
    places = find_ids(plan.ids, ids)
    if (places < 0).any():
        raise changed(number)
    return places


def changed(number: int) -> ValueError:
    return ValueError(
        f"Partition {number} of the table gave other rows when it was read a second time, as a "
        "random sample without a seed does, or a file that is being written. Pass "
        "dask_frame.persist(), or write the table to files first."
    )
