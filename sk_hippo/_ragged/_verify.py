"""Check stored readings before a kernel sees them."""

from dataclasses import replace

import numpy as np

from sk_hippo._ragged._clock import TICKS_PER_SECOND
from sk_hippo._ragged._readings import Readings
from sk_hippo._ragged._tracks import all_finite, compare_neighbours, plain_array


def verified(readings: Readings) -> Readings:
    """Return stored readings fit for the kernels, which trust them; raise if they are not."""
    values, offsets = native(readings.values, "f4", "f8"), native(readings.offsets, "i8")
    times = None if readings.times is None else native(readings.times, "i8", "f8")
    n_series, spare = divmod(len(offsets) - 1, max(readings.n_channels, 1))
    if n_series < 0 or spare or readings.n_channels < 1 or not isinstance(readings.n_channels, int):
        raise ValueError("its offsets do not match its channels")
    if offsets[0] != 0 or offsets[-1] != len(values) or (offsets[1:] < offsets[:-1]).any():
        raise ValueError("its offsets do not match its values")
    if any(ids is not None and len(ids) != n_series for ids in (readings.ids, readings.cell_ids)):
        raise ValueError("its ids do not match its series")
    if readings.channels is not None and len(readings.channels) != readings.n_channels:
        raise ValueError("its channel names do not match its channels")
    if times is not None and (
        len(times) != len(values)
        or not all_finite(times)
        or compare_neighbours(np.less_equal, times, offsets).any()
    ):
        raise ValueError("its times are not in order, one to a value")
    if not all_finite(values) or readings.clock.unit not in TICKS_PER_SECOND:
        raise ValueError("its values or its unit of time are invalid")
    if len(readings.lookbacks) not in (0, readings.n_channels):
        raise ValueError("its lookbacks do not match its channels")
    spans = _verified_spans(readings.spans, n_series, times)
    readings = replace(readings, values=values, times=times, offsets=offsets, spans=spans)
    own = _verified_spans(readings.track_spans, len(offsets) - 1, None if spans is None else times)
    return replace(readings, track_spans=own)


def _verified_spans(
    spans: np.ndarray | None, count: int, times: np.ndarray | None
) -> np.ndarray | None:
    if spans is None:
        return None
    if times is None or spans.shape != (count, 2):
        raise ValueError("its spans do not match its series")
    spans = native(spans.ravel(), times.dtype.str[1:]).reshape(count, 2)
    if not np.isfinite(spans).all() or (spans[:, 0] > spans[:, 1]).any():
        raise ValueError("its spans are invalid")
    return spans


def native(array: np.ndarray, *types: str) -> np.ndarray:
    """Return a flat array of one of `types` in this machine's byte order; raise on another."""
    if array.ndim != 1 or array.dtype.str[1:] not in types:
        raise ValueError(f"it holds an array of {array.dtype} with shape {array.shape}")
    return plain_array(array)
