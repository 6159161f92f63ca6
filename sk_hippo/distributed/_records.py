"""The records that the partitions of a long table exchange: readings, and residuals."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sk_hippo._projection import Setting
from sk_hippo._ragged import Readings, offsets_of, owners, ranges, sorting_order
from sk_hippo.distributed._residuals import Residuals, find_residuals

# A tick holds the bits of an int64 or a float64, as its type is known only after the first pass.
COLUMNS = {"part": "i4", "track": "i8", "slot": "i4", "tick": "i8", "value": "f8"}
# A slot is one of these, or the order of a residual's coefficient.
_COUNT = -1  # The readings that a residual stands for, and its last tick.
_READING = -2  # In the shuffle, less the number of the partition that it came from.


class Records(NamedTuple):
    """Columns of records."""

    tracks: np.ndarray
    slots: np.ndarray
    ticks: np.ndarray
    values: np.ndarray

    def to_frame(self, parts: np.ndarray, source: int) -> pd.DataFrame:
        """Return the table that is shuffled, given each record's partition of the result."""
        slots = self.slots - np.int32(source) * (self.slots == _READING)
        columns = parts, self.tracks, slots, self.ticks.view(np.int64), self.values
        arrays = zip(COLUMNS.items(), columns, strict=True)
        return pd.DataFrame({name: np.asarray(x, dtype) for (name, dtype), x in arrays}, copy=False)

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, tick_type: np.dtype) -> "Records":
        tracks, slots, ticks, values = (frame[name].to_numpy() for name in list(COLUMNS)[1:])
        return cls(tracks, slots, ticks.view(tick_type), values)


def pack(raw: Readings, clean: Readings, setting: Setting | None, allowed: np.ndarray) -> Records:
    """Return a partition's records. With a setting, the `allowed` series' have residuals.

    Readings travel unaveraged, since another partition may have more at the same time.
    """
    if setting is None or not len(clean.values):
        return _readings(raw, np.flatnonzero(~np.isnan(raw.values)))
    found = find_residuals(clean, setting, allowed)
    if len(clean.values) == len(raw.values):
        # Nothing was dropped or averaged, so a residual leaves two readings at each end.
        heads, tails = np.diff(clean.offsets), np.zeros(len(clean.offsets) - 1, np.int64)
        heads[found.tracks] = tails[found.tracks] = 2
        firsts = np.r_[clean.offsets[:-1], clean.offsets[1:] - tails]
        kept = _readings(clean, ranges(firsts, np.r_[heads, tails]))
    else:
        ticks, lengths = raw.ticks(), np.diff(raw.offsets)
        opens, closes = np.zeros((2, len(lengths)), ticks.dtype)
        opens[found.tracks], closes[found.tracks] = found.opens, found.closes
        outside = (ticks <= opens.repeat(lengths)) | (ticks >= closes.repeat(lengths))
        kept = _readings(raw, np.flatnonzero(outside & ~np.isnan(raw.values)))
    n_found, n = found.coefs.shape
    counts = Records(found.tracks, np.full(n_found, _COUNT), found.closes, found.counts)
    orders = np.tile(np.arange(n), n_found)
    coefs = Records(found.tracks.repeat(n), orders, found.opens.repeat(n), found.coefs.ravel())
    return Records(*map(np.concatenate, zip(kept, counts, coefs, strict=True)))


def _readings(readings: Readings, picks: np.ndarray) -> Records:
    ticks, values, offsets = readings.ticks(), readings.values, readings.offsets
    if len(picks) == len(values):
        tracks = owners(offsets)
    else:
        tracks, ticks, values = (
            offsets.searchsorted(picks, "right") - 1,
            ticks[picks],
            values[picks],
        )
    return Records(tracks, np.full(len(tracks), _READING, np.int16), ticks, values)


def unpack_readings(
    records: Records, n_tracks: int, keeps_order: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the values, ticks and offsets of the readings among the records.

    With `keeps_order`, those at one time come in the order of their partitions.
    """
    picks = np.flatnonzero(records.slots <= _READING)
    if keeps_order:
        picks = picks[np.argsort(-records.slots[picks])]
    tracks = records.tracks[picks]
    picks = picks[sorting_order(tracks, records.ticks[picks])]
    offsets = offsets_of(np.bincount(tracks, minlength=n_tracks))
    return records.values[picks], records.ticks[picks], offsets


def unpack_residuals(records: Records) -> Residuals | None:
    """Return the residuals among the records, if there are any."""
    tracks, slots, ticks, values = records
    counts, coefs = np.flatnonzero(slots == _COUNT), np.flatnonzero(slots >= 0)
    if not len(counts):
        return None
    counts = counts[np.lexsort((ticks[counts], tracks[counts]))]
    rows = coefs[np.lexsort((slots[coefs], ticks[coefs], tracks[coefs]))].reshape(len(counts), -1)
    return Residuals(tracks[counts], ticks[rows[:, 0]], ticks[counts], values[counts], values[rows])
