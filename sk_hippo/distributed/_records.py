"""The records that the partitions of a long table exchange, and the features made from them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sk_hippo._parse import Extents, join_extents, read_long
from sk_hippo._projection import HiPPOTransformer, projection_of
from sk_hippo._ragged import (
    NUMBERS,
    Clock,
    Readings,
    convert_ticks,
    find_label,
    offsets_of,
    owners,
    sorting_order,
)
from sk_hippo._runtime import preview
from sk_hippo._series import channel_names, collection_of
from sk_hippo.distributed._residuals import Residuals, find_residuals, residual_coefficients
from sk_hippo.measures import LegS

# A tick holds the bits of an int64 or a float64, as its type is known only after the first pass.
RECORD = {"part": "i4", "track": "i8", "slot": "i2", "tick": "i8", "value": "f8"}
# A slot is one of these, or the order of a residual's coefficient.
_READING = -1
_PRESENT = -2  # Gives a row to an id that has no readings.
_COUNT = -3  # The readings that a residual stands for, and its last tick.


class _Records(NamedTuple):
    """Columns of records; a scalar stands for a whole column."""

    tracks: np.ndarray
    slots: Any
    ticks: np.ndarray
    values: Any


@dataclass
class Plan:
    """What the first pass found, for each id in order."""

    ids: pd.Index
    parts: np.ndarray  # The partition of the result.
    in_turns: np.ndarray  # Whether the id's partitions take turns in time.
    clock: Clock
    tick_type: np.dtype


def make_plan(extents: list[Extents], n_parts: int) -> Plan:
    """Share out the ids, in order, so that the parts get about equally many rows."""
    whole = join_extents(extents)
    share = (whole.n_rows.cumsum() - whole.n_rows) / (whole.n_rows.sum() + 1)
    tick_type = whole.edges.dtype if whole.clock else np.dtype(np.int64)
    parts = (share * n_parts).astype(np.int32)
    return Plan(whole.ids, parts, ~whole.tangled, whole.clock or NUMBERS, tick_type)


@dataclass
class Job:
    """The two steps of the second pass."""

    transformer: Any
    keys: tuple[Any, Any, Any, Any]  # The names of the id, time, value and channel.
    dtype: np.dtype

    def channel_positions(self, readings: Readings) -> np.ndarray:
        """Return where the transformer has each of these channels."""
        fitted, given = self.transformer.channels_, readings.channels or ()
        complete = len(given) == self.transformer.n_channels_
        if fitted is None and complete and not readings.channels_from_rows:
            return np.arange(len(given))
        found = [find_label(name, fitted or ()) for name in given]
        if any(len(one) != 1 for one in found) or not (complete or readings.channels_from_rows):
            raise ValueError(
                f"The table has the channels {preview(given)}, but fit saw "
                f"{preview(channel_names(self.transformer))}. Fit on a sample that has every "
                "channel, and give the same columns."
            )
        return np.array(found, dtype=np.int64).ravel()

    def records(
        self, source: pd.DataFrame | Callable[[], pd.DataFrame], plan: Plan
    ) -> pd.DataFrame:
        """Turn one partition, or a call that reads it, into records."""
        raw = read_long(source() if callable(source) else source, *self.keys, None)
        n_channels, series = self.transformer.n_channels_, plan.ids.get_indexer(raw.ids)
        batches = [_Records(series * n_channels, _PRESENT, np.zeros(len(series), np.int64), 0.0)]
        if len(raw.values) and raw.times is not None:
            ticks = convert_ticks(raw.times, raw.clock, plan.clock).astype(
                plan.tick_type, copy=False
            )
            raw = replace(raw, times=ticks, clock=plan.clock)
            clean = raw.cleaned()
            tracks = (series[:, None] * n_channels + self.channel_positions(raw)).ravel()
            # Readings travel unaveraged, since another partition may have more at the same time.
            kept, lengths = ~np.isnan(raw.values), np.diff(raw.offsets)
            if _merges(self.transformer):
                setting = projection_of(self.transformer).setting
                found = find_residuals(clean, setting, plan.in_turns[series])
                opens, closes = np.zeros((2, len(tracks)), ticks.dtype)
                opens[found.tracks], closes[found.tracks] = found.opens, found.closes
                kept &= (ticks <= opens.repeat(lengths)) | (ticks >= closes.repeat(lengths))
                batches += _pack(found._replace(tracks=tracks[found.tracks]))
            own = tracks[owners(raw.offsets)[kept]]
            batches.append(_Records(own, _READING, ticks[kept], raw.values[kept]))
        rows = [np.broadcast_arrays(*x._replace(ticks=x.ticks.view(np.int64))) for x in batches]
        columns = [np.concatenate(column) for column in zip(*rows, strict=True)]
        columns.insert(0, plan.parts[columns[0] // n_channels])
        return pd.DataFrame(dict(zip(RECORD, columns, strict=True)), copy=False).astype(RECORD)

    def features(self, frame: pd.DataFrame, plan: Plan) -> pd.DataFrame:
        """Turn all the records of some consecutive ids into their rows of the result."""
        transformer, n_channels = self.transformer, self.transformer.n_channels_
        names = transformer.get_feature_names_out()
        if frame.empty:
            ids = plan.ids[:0].rename(self.keys[0])
            return pd.DataFrame(np.empty((0, len(names)), self.dtype), ids, names)
        tracks, slots, ticks, values = (frame[name].to_numpy() for name in list(RECORD)[1:])
        first = tracks.min() // n_channels
        ids = plan.ids[first : tracks.max() // n_channels + 1].rename(self.keys[0])
        tracks, ticks = tracks - first * n_channels, ticks.view(plan.tick_type)

        raw = np.flatnonzero(slots == _READING)
        raw = raw[sorting_order(tracks[raw], ticks[raw])]
        offsets = offsets_of(np.bincount(tracks[raw], minlength=len(ids) * n_channels))
        channels = transformer.channels_ and tuple(transformer.channels_)
        readings = Readings(values[raw], ticks[raw], offsets, n_channels, plan.clock, ids, channels)
        readings = readings.cleaned()
        features = transformer.transform(collection_of(readings))

        if (slots == _COUNT).any():
            found = _unpack(_Records(tracks, slots, ticks, values))
            n = found.coefs.shape[1]
            series, channel = np.divmod(found.tracks, n_channels)
            places = series[:, None], channel[:, None] * n + np.arange(n)
            np.add.at(features, places, residual_coefficients(found, readings))
            if projection_of(transformer).add_count:
                np.add.at(features, (series, channel - n_channels), found.counts)
        return pd.DataFrame(features.astype(self.dtype, copy=False), ids, names)


def _merges(transformer: Any) -> bool:
    if not isinstance(transformer, HiPPOTransformer):
        return False
    setting, span, *_ = projection_of(transformer)
    return span is None and isinstance(setting.measure, LegS) and setting.rule == "exact"


def _pack(residuals: Residuals) -> list[_Records]:
    tracks, opens, closes, counts, coefs = residuals
    n = coefs.shape[1]
    orders = np.tile(np.arange(n), len(tracks))
    return [
        _Records(tracks, _COUNT, closes, counts),
        _Records(tracks.repeat(n), orders, opens.repeat(n), coefs.ravel()),
    ]


def _unpack(records: _Records) -> Residuals:
    tracks, slots, ticks, values = records
    counts, coefs = np.flatnonzero(slots == _COUNT), np.flatnonzero(slots >= 0)
    counts = counts[np.lexsort((ticks[counts], tracks[counts]))]
    rows = coefs[np.lexsort((slots[coefs], ticks[coefs], tracks[coefs]))].reshape(len(counts), -1)
    return Residuals(tracks[counts], ticks[rows[:, 0]], ticks[counts], values[counts], values[rows])
