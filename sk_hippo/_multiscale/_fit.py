"""Choose the grid and the widths, and draw random patterns with thresholds from training data."""

from typing import NamedTuple

import numpy as np

from sk_hippo._multiscale._bank import (
    MAX_CHANNELS,
    MAX_POINTS,
    MAX_RESOLUTION,
    N_THRESHOLDS,
    ORDER,
    STATISTICS,
    VIEWS,
    Bank,
    Grid,
    window_taps,
)
from sk_hippo._multiscale._features import Projected, count_points, project, series_spans
from sk_hippo._ragged import Readings, offsets_of
from sk_hippo._runtime import differ_by_rounding, load_kernel, rounding_of

_MIN_RESOLUTION = 8
_LONGEST_TO_MEDIAN = 4  # A series longer than this does not make the grid finer for all.
_NARROWEST = 4
_WIDTH_RATIO = 2**0.5
_HOPS_PER_WIDTH = 12
_FEWEST_HOPS = 48  # Over a whole series, so that the shares of wide windows are not coarse.
# Detail near the grid's spacing is the first thing that gaps or a lower rate destroy. So narrow
# windows get fewer patterns, and their high orders less weight. Both are in grid steps.
_HALF_PATTERNS_WIDTH = 8
_STEPS_PER_ORDER = 5
_VIEW_SHARES = (0.55, 0.15, 0.3)
_LEVEL_SHARE = 0.5  # Of the patterns weigh their view's first number: mean, rise or amplitude.
_TILT_SHARE = 0.3
_TILT = 1.7
_MOST_CHANNELS = 6  # In one pattern.
_SAMPLED_SERIES = 256
_SAMPLED_WINDOWS = 1024
_COPIED_READINGS = 2**18  # A larger sample is projected where it lies, one series at a time.
_SMALLEST_SPREAD = 1e-4  # Of a standardised channel. Anything less may be rounding error.
_RUNS = 2  # Which of a pattern's thresholds has its runs counted.
_CLEARANCE = 2e-3  # Between a threshold and the response that it was drawn from.


class _Patterns(NamedTuple):
    n_terms: np.ndarray
    sources: np.ndarray
    weights: np.ndarray
    tilts: np.ndarray
    thresholds: np.ndarray


def _typical_longest(sizes: np.ndarray) -> float:
    median = float(np.quantile(sizes, 0.5, method="lower"))
    return min(float(sizes.max()), _LONGEST_TO_MEDIAN * median)


def _channel_units(readings: Readings) -> tuple[np.ndarray, np.ndarray]:
    """Return each channel's centre and spread: medians over series, so that none dominates."""
    filled = np.flatnonzero(readings.counts())
    lows = np.minimum.reduceat(readings.values, readings.offsets[filled]).astype(float) / 2
    highs = np.maximum.reduceat(readings.values, readings.offsets[filled]).astype(float) / 2
    rounding = rounding_of(np.diff(readings.offsets)[filled], readings.values.dtype)
    highs = np.where(differ_by_rounding(2 * lows, 2 * highs, rounding), lows, highs)
    channels = filled % readings.n_channels
    ends = np.cumsum(np.bincount(channels, minlength=readings.n_channels))
    centres, scales = np.zeros(readings.n_channels), np.ones(readings.n_channels)
    for channel, tracks in enumerate(np.split(np.argsort(channels), ends[:-1])):
        if len(tracks):
            middles = np.sort(lows[tracks] + highs[tracks])
            centres[channel] = middles[len(middles) // 2]
            spreads = np.sort(highs[tracks] - lows[tracks])
            spreads = spreads[spreads > 0]
            spread = spreads[len(spreads) // 2] if len(spreads) else np.ptp(middles / 2)
            scales[channel] = max(spread, np.finfo(float).tiny) if spread else 1.0
    return centres, scales


def choose_grid(readings: Readings, relative: bool) -> Grid:
    """Return a grid that is about as fine as the series are."""
    n_channels = readings.n_channels
    lengths, spans = readings.counts().max(axis=1), series_spans(readings)
    lengths, spans = lengths[spans > 0], spans[spans > 0]
    wanted, longest = 0.0, 1.0
    if len(spans) and relative:
        wanted = _typical_longest(lengths)
    elif len(spans):
        longest = _typical_longest(spans)
        spacing = float(np.quantile(spans / np.maximum(lengths - 1, 1), 0.5, method="lower"))
        wanted = longest / max(spacing, longest / MAX_RESOLUTION, np.finfo(float).tiny) + 1
    n_points = round(min(max(wanted, _MIN_RESOLUTION), MAX_RESOLUTION, MAX_POINTS // n_channels))
    step = None if relative else max(longest / (n_points - 1), float(np.finfo(float).tiny))
    return Grid(n_points, step, readings.clock.kind != "number", *_channel_units(readings))


def _sample_series(grid: Grid, readings: Readings, rng: np.random.Generator) -> Projected:
    """Project random series that have readings, as many as the limit on points allows."""
    counts = count_points(grid, readings)
    picks = rng.permutation(np.flatnonzero(readings.counts().any(axis=1)))[:_SAMPLED_SERIES]
    picks = picks[np.cumsum(counts[picks]) * len(grid.centres) <= MAX_POINTS]
    if readings.sizes()[picks].sum() <= _COPIED_READINGS:
        return project(grid, readings.take(picks), 0, counts[picks])
    parts = [project(grid, readings, pick, counts[pick : pick + 1]) for pick in picks]
    return Projected(
        np.concatenate([part.points for part in parts]),
        offsets_of(counts[picks].repeat(len(grid.centres))),
        np.concatenate([part.means for part in parts]),
    )


def _spread(views: np.ndarray) -> np.ndarray:
    """Return each row's standard deviation over the windows in which its channel is observed."""
    observed = ~np.isnan(views[:, :1])
    count = np.maximum(observed.sum(axis=2), 1)
    views = views if observed.all() else np.where(observed, views, 0)
    means = views.sum(axis=2, dtype=float) / count
    power = np.einsum("crw,crw->cr", views, views, dtype=float) / count
    spreads = np.sqrt(np.maximum(power - means**2, 0))
    return np.maximum(spreads, np.maximum(_SMALLEST_SPREAD, 1e-2 * np.sqrt(power)))


def _sample_windows(
    sample: Projected, n_channels: int, width: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the gains, and the views (channel, row, window) and positions of random windows.

    The first half are centred anywhere in their series, and the second half lie inside it.
    """
    n_windows = 2 * min(_SAMPLED_WINDOWS // 2, max(32 * _SAMPLED_WINDOWS // n_channels, 32))
    series = rng.integers(len(sample.means) // n_channels, size=n_windows)
    spans = np.diff(sample.offsets)[series * n_channels] - 1
    reach = np.where(np.arange(n_windows) < n_windows // 2, spans, np.maximum(spans - width, 0))
    starts = (spans - width - reach) // 2 + rng.integers(reach + 1)
    gains = np.ones((n_channels, ORDER), np.float32)
    views = np.empty((n_channels, len(VIEWS) * ORDER, n_windows), np.float32)
    arguments = *sample, series, starts, width, window_taps(width), gains.ravel(), views.ravel()
    load_kernel("multiscale").view_windows(*arguments)
    gains[:] = 1 / _spread(views[:, :ORDER])
    load_kernel("multiscale").view_windows(*arguments)  # The shape view depends on the gains.
    return gains, views, (2 * starts + width - spans) / (spans + 1)


def _draw_channels(n_patterns: int, n_channels: int, rng: np.random.Generator) -> np.ndarray:
    """Return distinct channels for each pattern, as (pattern, slot)."""
    channels = np.empty((n_patterns, 0), np.int64)
    for slot in range(min(_MOST_CHANNELS, n_channels)):
        drawn = rng.integers(n_channels - slot, size=n_patterns)
        for taken in np.sort(channels).T:
            drawn += drawn >= taken
        channels = np.column_stack([channels, drawn])
    return channels


def _draw_patterns(
    n_patterns: int, views: np.ndarray, positions: np.ndarray, width: int, rng: np.random.Generator
) -> _Patterns:
    """Draw directions among standardised views; thresholds are responses to random windows."""
    channels = _draw_channels(n_patterns, len(views), rng)
    n_slots = channels.shape[1]
    n_terms = ((n_slots + 1) ** rng.random(n_patterns)).astype(np.int64).clip(1, n_slots)
    active = np.arange(n_slots) < n_terms[:, None]
    view = np.sort(rng.choice(len(VIEWS), n_patterns, p=_VIEW_SHARES))
    sources = len(VIEWS) * channels + view[:, None]

    weights = rng.standard_normal((n_patterns, n_slots, ORDER)) * active[:, :, None]
    weights[:, :, 0] *= rng.random((n_patterns, 1)) < _LEVEL_SHARE
    orders = np.maximum(np.arange(ORDER) + (view == VIEWS.index("slope"))[:, None, None], 1)
    weights /= (1 + _STEPS_PER_ORDER * orders / width) ** 2
    weights /= np.linalg.norm(weights, axis=(1, 2), keepdims=True)
    weights /= _spread(views).reshape(-1, ORDER)[sources]
    tilts = _TILT * rng.standard_normal(n_patterns) * (rng.random(n_patterns) < _TILT_SHARE)

    # Each channel's unobserved windows stand aside for observed ones.
    by_source = views.reshape(-1, ORDER, len(positions)).transpose(0, 2, 1)
    observed = ~np.isnan(views[:, 0])
    picks = rng.integers(len(positions), size=(n_patterns, N_THRESHOLDS, 1))
    if observed.all():
        seen = by_source[sources[:, None], picks]
    else:
        spares = np.argsort(~observed, axis=1, kind="stable")
        n_observed = np.maximum(observed.sum(axis=1), 1)[channels][:, None]
        spares = spares[channels[:, None], picks % n_observed]
        windows = np.where(observed[channels[:, None], picks], picks, spares)
        seen = np.nan_to_num(by_source[sources[:, None], windows])
    thresholds = (
        np.einsum("ptsk,psk->pt", seen, weights) + tilts[:, None] * positions[picks[..., 0]]
    )
    # Flat stretches all give one response; rounding must not decide on which side they fall.
    thresholds += _CLEARANCE * rng.choice([-1, 1], thresholds.shape)
    # One window that dips below its threshold halves the mean run. If none ever does in training, a
    # scaler makes that hundreds of deviations. So runs get a threshold that is no extreme.
    rows, middle = np.arange(n_patterns), thresholds.argsort(axis=1)[:, 1:3]
    middle = middle[rows, picks[:, 0, 0] % 2]
    thresholds[rows, middle], thresholds[:, _RUNS] = thresholds[:, _RUNS], thresholds[rows, middle]
    return _Patterns(n_terms, sources[active], weights[active], tilts, thresholds)


def fit_bank(readings: Readings, n_features: int, relative: bool, rng: np.random.Generator) -> Bank:
    """Return a bank of `n_features` features for series like these."""
    n_channels = readings.n_channels
    if n_channels > MAX_CHANNELS:
        raise ValueError(
            f"X has {n_channels:,} channels, and the limit is {MAX_CHANNELS:,}. Check "
            "channels_first, or select channels."
        )
    if not len(readings.values):
        raise ValueError("X has no readings: every value is missing. Fit on series with readings.")
    grid = choose_grid(readings, relative)
    sample = _sample_series(grid, readings, rng)

    widest = grid.n_points - 1
    n_widths = 1 + round(np.log(widest / _NARROWEST) / np.log(_WIDTH_RATIO))
    widths = np.unique(np.geomspace(_NARROWEST, widest, n_widths).round().astype(np.int64))
    n_patterns = -(-n_features // len(STATISTICS))
    shares = np.cumsum([0, *(widths / (widths + _HALF_PATTERNS_WIDTH)).repeat(2)])
    groups = np.round(n_patterns * shares / shares[-1]).astype(np.int64)
    hops = np.minimum(widths / _HOPS_PER_WIDTH, widest / _FEWEST_HOPS)
    gains, drawn = [], []
    for width, sizes in zip(widths.tolist(), np.diff(groups).reshape(-1, 2), strict=True):
        gain, views, positions = _sample_windows(sample, n_channels, width, rng)
        gains.append(gain)
        halves = zip(sizes, np.split(views, 2, axis=2), np.split(positions, 2), strict=True)
        drawn += [_draw_patterns(*half, width, rng) for half in halves]
    patterns = _Patterns(*map(np.concatenate, zip(*drawn, strict=True)))
    return Bank(
        grid,
        n_features,
        widths,
        np.maximum(hops.round(), 1).astype(np.int64),
        np.stack(gains),
        groups,
        offsets_of(patterns.n_terms),
        patterns.sources,
        patterns.weights.astype(np.float32),
        patterns.tilts.astype(np.float32),
        patterns.thresholds.astype(np.float32),
    )
