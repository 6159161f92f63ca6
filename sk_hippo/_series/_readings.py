"""What every reader returns, and the cleaning that all input goes through."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sk_hippo._series._times import NUMBERS, TICKS_PER_SECOND, Clock
from sk_hippo._series._tracks import (
    all_finite,
    compare_neighbours,
    drop_unobserved,
    sort_and_average,
)


def plain(label: Any) -> Any:
    """Return a NumPy number or string as Python's own, which prints without its type."""
    return label.item() if isinstance(label, np.number | np.str_ | np.bool_) else label


def name_series(ids: pd.Index | None, position: int) -> str:
    """Name a series at the start of a message."""
    return f"Series {position if ids is None else plain(ids[position])!r}"


@dataclass
class Readings:
    """Flat readings with one track per series and channel, series after series."""

    values: np.ndarray
    times: np.ndarray | None  # int64 or float64 ticks; None is 0, 1, 2, … in each track.
    offsets: np.ndarray
    n_channels: int
    clock: Clock = NUMBERS
    ids: pd.Index | None = None
    channels: tuple[Any, ...] | None = None
    ids_are_positions: bool = False  # In the collection without ids that these were taken from.
    channels_from_rows: bool = False  # A channel is known only if some series has a row for it.

    def name_track(self, track: int) -> str:
        """Name a series, and the channel where that helps, at the start of a message."""
        series, channel = divmod(int(track), self.n_channels)
        if self.channels is None and self.n_channels == 1:
            return name_series(self.ids, series)
        label = channel if self.channels is None else self.channels[channel]
        return f"{name_series(self.ids, series)}, channel {label!r}"

    def cleaned(self) -> "Readings":
        """Return the readings without NaN, in order of time, and one to a time."""
        values, times, offsets = (
            _plain_array(self.values),
            self.times,
            self.offsets,
        )
        if not all_finite(values):
            self._refuse_infinite()
            values, times, offsets = drop_unobserved(values, times, offsets)
        if times is not None:
            times = _plain_array(times)
            values, times, offsets = sort_and_average(values, times, offsets)
        return replace(self, values=values, times=times, offsets=offsets)

    def _refuse_infinite(self) -> None:
        infinite = np.isinf(self.values)
        if not infinite.any():
            return
        at = infinite.argmax()
        track = self.offsets.searchsorted(at, "right") - 1
        time = at - self.offsets[track]
        if self.times is not None:
            time = self.clock.label(self.times[at : at + 1])[0]
        raise ValueError(
            f"{self.name_track(track)}: time {time} has the value {self.values[at]}. Replace it "
            "with NaN to treat it as not observed."
        )

    def verified(self) -> "Readings":
        """Return stored readings fit for the kernels, which trust them; raise if they are not."""
        values, offsets = _native(self.values, "f4", "f8"), _native(self.offsets, "i8")
        times = None if self.times is None else _native(self.times, "i8", "f8")
        n_series, spare = divmod(len(offsets) - 1, max(self.n_channels, 1))
        if n_series < 0 or spare or self.n_channels < 1 or not isinstance(self.n_channels, int):
            raise ValueError("its offsets do not match its channels")
        if offsets[0] != 0 or offsets[-1] != len(values) or (offsets[1:] < offsets[:-1]).any():
            raise ValueError("its offsets do not match its values")
        if self.ids is not None and len(self.ids) != n_series:
            raise ValueError("its ids do not match its series")
        if self.channels is not None and len(self.channels) != self.n_channels:
            raise ValueError("its channel names do not match its channels")
        if times is not None and (
            len(times) != len(values)
            or not all_finite(times)
            or compare_neighbours(np.less_equal, times, offsets).any()
        ):
            raise ValueError("its times are not in order, one to a value")
        if not all_finite(values) or self.clock.unit not in TICKS_PER_SECOND:
            raise ValueError("its values or its unit of time are invalid")
        return replace(self, values=values, times=times, offsets=offsets)


def _native(array: np.ndarray, *types: str) -> np.ndarray:
    if array.ndim != 1 or array.dtype.str[1:] not in types:
        raise ValueError(f"it holds an array of {array.dtype} with shape {array.shape}")
    return _plain_array(array.astype(array.dtype.newbyteorder("="), copy=False))


def _plain_array(array: np.ndarray) -> np.ndarray:
    """Return a contiguous, aligned ndarray of no subclass."""
    array = np.ascontiguousarray(array)
    return array if array.flags.aligned else array.copy()
