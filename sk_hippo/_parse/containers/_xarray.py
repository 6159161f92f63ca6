"""Read xarray's arrays by the names of their dimensions, with the time coordinate as time."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sk_hippo._parse._column_names import is_channel_name, is_id_name, is_time_name
from sk_hippo._ragged import trimmed
from sk_hippo._runtime import warn


class Labelled(NamedTuple):
    """An array as (series, time) or (series, time, channel), with what its coordinates say."""

    values: np.ndarray
    times: Any
    ids: pd.Index | None
    channels: tuple[Any, ...] | None


def _as_array(data: Any) -> Any:
    """Return a Dataset's variables as the channels of one array."""
    if not hasattr(data, "data_vars"):
        return data
    if not data.data_vars:
        raise ValueError("X is empty: this Dataset has no variables. Pass at least one.")
    return data.to_dataarray("variable")


def _is_dated(coordinate: Any) -> bool:
    if coordinate.dtype == object and coordinate.size:
        return hasattr(coordinate.values.flat[0], "year")
    return coordinate.dtype.kind in "mM"


def _could_be_time(array: Any, dim: Any) -> bool:
    return is_time_name(dim) or (dim in array.coords and _is_dated(array.coords[dim]))


def _find_time(array: Any) -> tuple[Any, Any]:
    """Return the dimension of time and its coordinate; None for each that is not there."""
    coords = {name: x for name, x in array.coords.items() if x.ndim}
    # The first of an array's dimensions counts the series, unless the names say otherwise.
    dims = [*array.dims[1:], *array.dims[:1]]
    found = [x for x in dims if str(x).lower() == "time"]
    found += [x for x in dims[:-1] if _could_be_time(array, x)]
    others = [name for name in coords if name not in dims and str(name).lower() == "time"]
    if others and (not found or found[0] in coords[others[0]].dims):
        own = coords[others[0]]  # Along another dimension, and perhaps one for each series.
        dim = found[0] if found else next(x for x in dims if x in own.dims)
        if dim != array.dims[0] or array.ndim == 1:
            return dim, own
    if array.ndim == 1 or any(is_id_name(x) or is_channel_name(x) for x in dims[:-1]):
        found += [x for x in dims[-1:] if _could_be_time(array, x)]
    return (found[0], coords.get(found[0])) if found else (None, None)


def _times(coordinate: Any) -> Any:
    return coordinate.variable.to_index() if coordinate.ndim == 1 else coordinate.values


def _labels(array: Any, dim: Any) -> pd.Index | None:
    return array.get_index(dim) if dim in array.indexes else None


def read_xarray(data: Any, channels_first: bool) -> Labelled | None:
    """Return the parts of a DataArray or Dataset; None if it is to be read by position."""
    array = _as_array(data)
    time, coordinate = _find_time(array)
    if time is None and array is not data and array.ndim == 3:
        time = array.dims[2]
    if time is None:
        _warn_of_positions(array, channels_first)
        return None
    series, channel = _other_roles(array, time, array is not data)
    dims = [dim for dim in (series, time, channel) if dim is not None]
    values = array.transpose(*dims).values
    times = None
    if coordinate is not None:
        if channel in coordinate.dims:
            raise ValueError(
                f"The coordinate {coordinate.name!r} differs between the channels. Pass "
                "SeriesCollection.from_long(X.to_dataframe('value'), ...) with channel=."
            )
        times = _times(coordinate.transpose(*(dim for dim in dims if dim in coordinate.dims)))
    names = _labels(array, channel)
    channels = None if names is None else tuple(map(trimmed, names))
    return Labelled(
        values[None] if series is None else values, times, _labels(array, series), channels
    )


def series_dimension(data: Any) -> Any:
    """Return the dimension of a DataArray or Dataset that counts the series."""
    array = _as_array(data)
    time = _find_time(array)[0]
    if time is None and array is not data and array.ndim == 3:
        time = array.dims[2]
    return array.dims[0] if time is None else _other_roles(array, time, array is not data)[0]


def _other_roles(array: Any, time: Any, is_dataset: bool) -> tuple[Any, Any]:
    """Return the dimensions of the series and of the channels."""
    rest = [dim for dim in array.dims if dim != time]
    if len(rest) < 2:
        return (None, rest[0]) if is_dataset else (next(iter(rest), None), None)
    if len(rest) == 2:
        votes = [is_channel_name(dim) - is_id_name(dim) + (dim == "variable") for dim in rest]
        if votes[0] > votes[1]:
            return rest[1], rest[0]
        if votes[0] < votes[1] or array.dims[0] != time:
            return rest[0], rest[1]
    raise ValueError(
        f"X has the dimensions {array.dims}, and it is not clear which of them count the series. "
        "Join those with X.stack(series=[...]), and name that of the channels 'channel'."
    )


def _warn_of_positions(array: Any, channels_first: bool) -> None:
    dim = array.dims[-1 if channels_first else 1] if array.ndim > 1 else None
    if array.ndim > 1 and _could_be_time(array, first := array.dims[0]):
        warn(
            f"X has no dimension 'time', so {first!r} counts the series. If it is the time, pass "
            f"X.rename({{{first!r}: 'time'}}); if not, pass X.values."
        )
    labels = _labels(array, dim)
    if labels is not None and labels.dtype.kind in "iuf" and len(labels) > 1:
        steps = np.diff(labels.to_numpy(float))
        if not np.allclose(steps, steps[0], rtol=1e-3, atol=0):
            warn(
                f"X has no dimension 'time', so {dim!r} counts as steps 0, 1, 2, …, though its "
                f"coordinate is uneven. To use that, pass X.rename({{{dim!r}: 'time'}}); if not, "
                "pass X.values."
            )


def as_cell(data: Any) -> Any:
    """Return one series as pandas, or as an array if it has no dimension of time."""
    array = _as_array(data)
    time, coordinate = _find_time(array)
    if time is None or array.ndim > 2:
        return array.values if array is data else data.to_dataframe()
    array = array.transpose(time, ...)
    index = None if coordinate is None else pd.Index(_times(coordinate), name="time")
    if array.ndim == 1:
        return pd.Series(array.values, index)
    return pd.DataFrame(array.values, index, _labels(array, array.dims[1]))
