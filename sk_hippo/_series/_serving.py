"""What an estimator remembers of the series that it was fitted on, to compare later ones with."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sk_hippo._ragged import Clock, Cuts, Readings, View, elapsed
from sk_hippo._runtime import warn

_KEY = "_fitted_on"  # An estimator that was stored before format 3 lacks this attribute.
_SAME_LOOKBACK, _NEARLY_A_LOOKBACK = 1.001, 1.1  # As ratios.
_NOTABLE_SILENCE = 0.1  # As a share of the span.
_SAMPLED_SERIES = 16
_FEW_READINGS = 3


def remembered(view: View) -> dict[str, Any]:
    """Return the attribute that `as_at_fit` needs, of plain values."""
    return {
        _KEY: {
            "spans": _describe_spans(view),
            "ends_in_silence": _ends_in_silence(view),
            "clock": (view.clock.kind, view.clock.unit, view.clock.zone and "UTC"),
            "length": float(view.sizes().mean()) / view.n_channels,
        }
    }


def fitted_lookback(estimator: Any) -> float | None:
    """Return the lookback of all the series at fit, in the unit of time; None if they had none."""
    spans = set(getattr(estimator, _KEY, {}).get("spans", []))
    if len(spans) != 1:
        return None
    has_lookback, low, high = spans.pop()
    return high if has_lookback and 0 < high <= low * _SAME_LOOKBACK else None


def as_at_fit(estimator: Any, view: View) -> View:
    """Return series with the estimator's channels; warn if they were cut in another way."""
    fitted = getattr(estimator, _KEY, None)
    if fitted is None:  # It learnt from one span for all channels, and keeps those features.
        return replace(view, track_spans=None) if isinstance(view, Readings) else view
    if not view.sizes().any():
        if isinstance(view, Cuts) or view.spans is not None:
            return view
        # A table without rows does not show the type of its times.
        return replace(view, times=np.empty(0, np.int64), clock=Clock(*fitted["clock"]))
    if any(view.lookbacks) or any(has_lookback for has_lookback, _, _ in fitted["spans"]):
        _warn_of_another_lookback(view, fitted["spans"], estimator.channels_)
    elif fitted["ends_in_silence"] and view.spans is None:
        warn(
            "The series were cut by as_of at fit, but are not now. So they end at their last "
            "reading, and the time since then does not show. Pass X.as_of(now)."
        )
    return view


def _describe_spans(view: View) -> list[tuple[bool, float, float]]:
    """Return whether each channel has a lookback, and its shortest and longest span; 0 for none."""
    if isinstance(view, Cuts):
        lengths = elapsed(view.spans[:, 1], view.spans[:, 0]) / view.clock.ticks_per_unit
    elif view.track_spans is None:
        lengths = view.durations()
    else:
        lengths = elapsed(*view.track_spans.T[::-1]) / view.clock.ticks_per_unit
    lengths = lengths.reshape(view.n_series, -1)
    highs = lengths.max(axis=0)
    lows = np.where(lengths > 0, lengths, highs).min(axis=0)  # A missing series has no span.
    count = view.n_channels // len(highs)
    flags = view.lookbacks or (False,) * view.n_channels
    return list(zip(flags, lows.tolist() * count, highs.tolist() * count, strict=True))


def _ends_in_silence(view: View) -> bool:
    """Say whether cut-offs tend to lie well after the last reading."""
    if view.spans is None or any(view.lookbacks) or not len(rows := np.flatnonzero(view.sizes())):
        return False
    some = view.take(rows[:: -(-len(rows) // _SAMPLED_SERIES)]).whole()
    assert some.spans is not None
    silences = elapsed(some.spans[:, 1], some.bounds(some.offsets)[1]) / some.clock.ticks_per_unit
    return bool((silences > _NOTABLE_SILENCE * some.durations()).mean() >= 0.5)


def _warn_of_another_lookback(view: View, fitted: list[Any], channels: list[Any] | None) -> None:
    counts = view.lengths if isinstance(view, Cuts) else np.diff(view.offsets)
    given = _describe_spans(view)
    for channel in np.flatnonzero(counts.reshape(view.n_series, -1).any(axis=0)):
        then, now = fitted[channel], given[channel]
        if not (then[0] or now[0]) or not then[2]:
            continue
        # Whole series will do in place of a lookback if all are about as long as it.
        (_, low, high), (_, shortest, longest) = (then, now) if then[0] else (now, then)
        slack = _SAME_LOOKBACK if then[0] and now[0] else _NEARLY_A_LOOKBACK
        if shortest * slack < low or longest > high * slack:
            differ = channels is not None and len({*fitted}) + len({*given}) > 2
            warn(
                f"{f'Channel {channels[channel]!r}' if channels and differ else 'X'} had "
                f"{_spelled(view.clock, *then)} at fit, but has {_spelled(view.clock, *now)} now, "
                "so its features describe another stretch of time. Cut it as at fit, with "
                "X.as_of(cutoffs, lookback=...)."
            )
            return


def _spelled(clock: Clock, has_lookback: bool, low: float, high: float) -> str:
    def length(number: float) -> str:
        if clock.kind == "number" or number > pd.Timedelta.max.total_seconds():
            return f"{number:.6g}"
        return repr(str(pd.Timedelta(seconds=number)).removesuffix(" 00:00:00"))

    if not has_lookback:
        return "no lookback"
    if high <= low * _SAME_LOOKBACK:
        return f"lookback={length(high)}"
    return f"lookbacks from {length(low)} to {length(high)}"


def warn_if_rows_are_readings(estimator: Any, view: View) -> None:
    """Warn of very short series without times that are likely the rows of a single series."""
    if isinstance(view, Cuts) or view.times is not None or view.n_series < 2:
        return
    if len(view.values) > _FEW_READINGS * (len(view.offsets) - 1):
        return
    longest = int(np.diff(view.offsets).max())
    older = {"length": getattr(estimator, "n_features_in_", 2)}
    usual = getattr(estimator, _KEY, older)["length"]
    if (longest == 1 and usual >= 2) or (
        1 < longest <= _FEW_READINGS and 4 * longest <= usual <= 2 * view.n_series
    ):
        warn(
            f"X is read as {view.n_series:,} series of "
            f"{'one reading' if longest == 1 else f'{longest} readings'} each, but those at fit "
            "were longer. If it is one series, with time down its rows, pass it in a list: [X]."
        )
