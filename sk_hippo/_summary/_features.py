"""The summary features of a whole collection, in chunks."""

from collections.abc import Iterator

import numpy as np

from sk_hippo._ragged import Readings, Span, Tracks
from sk_hippo._runtime import run_chunks, split_by_cost
from sk_hippo._summary._layout import Layout
from sk_hippo._summary.families import Batch

# A chunk takes some milliseconds, and its rows a few megabytes.
_READINGS_PER_CHUNK = 2**17
_FEATURES_PER_READING = 4


def summary_features(
    readings: Readings, layout: Layout, span: Span | None, n_jobs: int | None, verbose: bool
) -> np.ndarray:
    """Return one row per series; NaN for what is undefined or beyond the range of its type."""
    n_series, n_channels, blank = readings.n_series, readings.n_channels, layout.blank
    features = np.empty((n_series, len(blank)), readings.values.dtype)

    def work(chunk: tuple[int, int]) -> Iterator[None]:
        final = features[chunk[0] : chunk[1]]
        rows = final if final.dtype == np.float64 else np.empty(final.shape)
        rows[:] = blank
        batch = _batch(readings.tracks(*chunk, span), layout.is_read)
        for name, request in layout.requests.items():
            layout.families[name].fill(batch, request, layout.sizes, rows)
            yield
        if rows is not final:
            final[:] = rows
            final[np.isinf(final)] = np.nan

    per_series = n_channels + len(blank) // _FEATURES_PER_READING
    costs = readings.offsets[::n_channels] + per_series * np.arange(n_series + 1)
    with np.errstate(all="ignore"):
        run_chunks(work, split_by_cost(costs, _READINGS_PER_CHUNK), n_jobs, verbose)
    return features


def _batch(tracks: Tracks, is_read: np.ndarray) -> Batch:
    times, values, offsets, starts, stops = tracks
    lengths = offsets[1:] - offsets[:-1]
    picked = np.flatnonzero((lengths > 0).reshape(-1, len(is_read)) & is_read)
    # Among short tracks of one length, the processor foresees where the loops end.
    picked = picked[np.minimum(lengths[picked], 255).astype(np.uint8).argsort(kind="stable")]
    if times is None:
        times = np.arange(lengths.max(), dtype=np.float64)
    values = values.astype(np.float64, copy=False)
    return Batch(times, values, offsets, starts, stops, picked.astype(np.int64, copy=False))
