"""The summary features of a whole collection, in chunks."""

import contextvars
import threading
from collections.abc import Callable, Iterator
from functools import partial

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
        size = readings.offsets[chunk[1] * n_channels] - readings.offsets[chunk[0] * n_channels]
        is_long = size > 2 * _READINGS_PER_CHUNK  # Then it is one series.
        try:
            batch = _batch(readings.tracks(*chunk, span), layout.is_read)
            for name, request in layout.requests.items():
                fill = partial(layout.families[name].fill, batch, request, layout.sizes, rows)
                _run_aside(fill) if is_long else fill()
                yield
        except MemoryError as error:
            if not is_long:
                raise
            raise MemoryError(
                f"{readings.name(chunk[0])}: its {size:,} readings are too many to summarise in "
                "the memory that is left. Resample it, or cut it with as_of(..., lookback=...)."
            ) from error
        if rows is not final:
            final[:] = rows
            final[np.isinf(final)] = np.nan

    # One coefficient of a curve needs the moments of them all.
    n_moments = layout.sizes.n_coefs * n_channels * ("curve" in layout.requests)
    per_series = n_channels + max(len(blank), n_moments) // _FEATURES_PER_READING
    costs = readings.offsets[::n_channels] + per_series * np.arange(n_series + 1)
    with np.errstate(all="ignore"):
        run_chunks(work, split_by_cost(costs, _READINGS_PER_CHUNK), n_jobs, verbose)
    return features


def _run_aside(call: Callable[[], None]) -> None:
    """Wait for a call on another thread, since Ctrl-C cannot stop a kernel but can stop a wait."""
    failures = []

    def run() -> None:
        try:
            call()
        except BaseException as failure:
            failures.append(failure)

    thread = threading.Thread(target=contextvars.copy_context().run, args=[run], daemon=True)
    thread.start()
    while thread.is_alive():
        thread.join(0.1)  # On Windows, Ctrl-C does not end a wait without a timeout.
    if failures:
        raise failures[0]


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
