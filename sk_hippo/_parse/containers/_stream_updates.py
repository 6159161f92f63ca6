"""Read what a stream is fed: one sample, or a chunk of them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sk_hippo._parse._column_names import is_time_name
from sk_hippo._parse._polars_arrow import is_foreign, is_from, to_pandas
from sk_hippo._parse._values import read_values
from sk_hippo._parse.containers._xarray import as_cell
from sk_hippo._parse.times._timestamps import read_times
from sk_hippo._ragged import NUMBERS, Clock, Holder, convert_ticks, refuse_events, trimmed, view_of
from sk_hippo._runtime import warn


class Samples(NamedTuple):
    """Rows of a stream."""

    values: np.ndarray  # (n_samples, n_channels)
    ticks: np.ndarray | None
    clock: Clock
    channels: tuple[Any, ...] | None


def read_stream_times(times: Any) -> tuple[np.ndarray, Clock]:
    """Read one time or several. Dates and durations come in nanoseconds, so that all agree."""
    times = to_pandas(times) if is_foreign(times) else times
    if isinstance(times, np.ndarray | np.generic):
        times = np.atleast_1d(times)
    ticks, clock, missing = read_times(times if _is_sequence(times) else [times], "times")
    if missing is not None:
        raise ValueError(
            f"times has a missing time at position {missing.argmax()}. Fill it in or drop it."
        )
    if clock.kind == "number":
        return ticks, NUMBERS
    common = Clock(clock.kind, "ns", None if clock.zone is None else "UTC")
    since_1970 = common._replace(calendar=clock.calendar)
    return convert_ticks(ticks, clock, since_1970), common


def _is_sequence(item: Any) -> bool:
    return pd.api.types.is_list_like(item, allow_sets=False)


def _is_table_row(values: Any) -> bool:
    """Say whether `values` is like ``frame.iloc[0]``: named by its time and indexed by channel."""
    if not isinstance(values, pd.Series) or isinstance(values.name, str | None):
        return False
    return values.index.inferred_type == "string"


def _is_row_numbers(index: pd.Index) -> bool:
    return isinstance(index, pd.RangeIndex) and (index.start, index.step, index.name) == (
        0,
        1,
        None,
    )


def read_samples(values: Any, times: Any, n_channels: int | None) -> Samples:
    """Read the arguments of `HiPPOMemory.update`, given the number of channels so far."""
    if isinstance(values, Holder):
        refuse_events([view_of(values)])
    if is_from(values, "xarray", "DataArray", "Dataset"):
        if times is None and "time" in values.coords and not values["time"].ndim:
            values = values.expand_dims("time")  # One sample, as isel(time=...) leaves it.
        values = as_cell(values)
    if times is None and _is_table_row(values):
        times = values.name
    one_time = times is not None and not _is_sequence(times)
    channels = None
    if isinstance(values, Mapping):
        channels, values = tuple(map(trimmed, values)), [list(values.values())]
    elif isinstance(values, pd.Series) and one_time:
        channels = tuple(map(trimmed, values.index)) if len(values) > 1 else None
    elif isinstance(values, pd.Series | pd.DataFrame):
        times = values.index if times is None and not _is_row_numbers(values.index) else times
    elif is_foreign(values):
        values = to_pandas(values)
    if isinstance(values, pd.DataFrame):
        channels = tuple(map(trimmed, values.columns))
    array = read_values(values, "The update")
    if array.ndim < 2:
        is_row = one_time or (times is None and array.size == n_channels)
        array = array.reshape((1, array.size) if is_row else (array.size, 1))
    if array.ndim > 2 or not array.shape[1] or len(set(channels or ())) < len(channels or ()):
        raise ValueError(
            f"The update has shape {array.shape} and channels {channels}. Pass one sample, or a "
            "chunk as (time,) or (time, channel) with distinct channels."
        )
    if times is None:
        if n_channels is None and (named := list(filter(is_time_name, channels or ()))):
            warn(
                f"{named[0]!r} is read as a channel, and samples are counted. If it holds their "
                "times, pass it as times=; if not, rename it."
            )
        return Samples(array, None, NUMBERS, channels)
    ticks, clock = read_stream_times(times)
    if len(ticks) != len(array):
        raise ValueError(
            f"The update has {len(array)} sample(s) but {len(ticks)} time(s). Give one time per "
            "sample; for one sample of several channels, give its time as a scalar."
        )
    return Samples(array, ticks, clock, channels)
