"""The paper's recurrences, with the generalised bilinear rule.

A channel keeps its first value before it starts. So its coefficients are that constant's, plus a
state that starts at zero and is driven by the departure from that value.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sk_hippo._projection._setting import NO_TIMES, Setting, TrackError
from sk_hippo._ragged import Tracks, owners
from sk_hippo._runtime import cached, load_kernel, split_by_cost, warn
from sk_hippo.measures._formulas import Formulas, band_table

ENTRIES_PER_CALL = 2**24  # Steps × coefficients: at most 0.2 s, so that Ctrl-C is quick.
# By Bessel's inequality no true projection is larger than its input.
_DOUBTFUL_GROWTH = 1.25
_MAX_GROWTH = 4.0


class Steps(NamedTuple):
    """The steps of several tracks."""

    rates: np.ndarray  # 1/δ
    inputs: np.ndarray  # Relative to the level.
    offsets: np.ndarray
    levels: np.ndarray  # Each track's value at its start.

    def part(self, first: int, last: int) -> "Steps":
        """Return the steps from `first` up to `last`, with every track keeping its row."""
        offsets = self.offsets.clip(first, last) - first
        return Steps(self.rates[first:last], self.inputs[first:last], offsets, self.levels)


def make_steps(tracks: Tracks, setting: Setting, origins: np.ndarray | None = None) -> Steps:
    """Cut tracks into steps. LegS counts time from `origins`, by default the starts."""
    growing = not setting.formulas.has_timescale
    origins = tracks.starts if origins is None else origins
    times = NO_TIMES if tracks.times is None else tracks.times
    scales = origins if growing else setting.timescales(tracks)
    rates, inputs, offsets, levels = load_kernel("recurrences").make_steps(
        times, *tracks[1:], scales, growing, setting.mode
    )
    return Steps(rates[: offsets[-1]], inputs[: offsets[-1]], offsets, levels)


@cached
def _triangular_form(formulas: Formulas, n: int) -> tuple[np.ndarray, np.ndarray] | None:
    scale = formulas.running_sum_scale(n)
    if scale is None:
        return None
    A, B = formulas.transition(n, 1.0)
    return np.concatenate([A.diagonal(), scale * A[:, 0] / scale[0], scale * B]), scale


@cached
def _banded_form(formulas: Formulas, n: int) -> tuple[np.ndarray, np.ndarray | None]:
    P, R, weights, rotation = formulas.banded_system(n)
    return band_table(P, R, weights), rotation


def advance(
    states: np.ndarray,
    steps: Steps,
    setting: Setting,
    elapsed: np.ndarray,
    trace: np.ndarray | None = None,
) -> None:
    """Step `states` (n_tracks, n_coefs) in place, and their `elapsed` time in timescales with them.

    `trace`, of shape (n_steps, n_coefs), gets the state after each step.
    """
    formulas, n, alpha = setting[:3]
    if not len(steps.rates):
        return
    if formulas.time_varying_input:
        return _accumulate(states, steps, setting, elapsed, trace)
    kernel = load_kernel("recurrences")
    order = np.argsort(steps.offsets[:-1] - steps.offsets[1:])
    triangular = _triangular_form(formulas, n) if trace is None else None
    if triangular is not None:
        form, scale = triangular
        scaled = (states * scale).ravel()
        kernel.step_triangular(form, alpha, *steps[:3], order, scaled)
        states[:] = scaled.reshape(-1, n) / scale
        return
    bands, rotation = _banded_form(formulas, n)
    flat = (states if rotation is None else states @ rotation).flatten()
    traced = NO_TIMES if trace is None else np.empty(trace.size)
    kernel.step_banded(bands.ravel(), alpha, *steps[:3], order, flat, traced)
    for target, source in ((states, flat.reshape(-1, n)), (trace, traced.reshape(-1, n))):
        if target is not None:
            target[:] = source if rotation is None else source @ rotation.T


def _accumulate(
    states: np.ndarray,
    steps: Steps,
    setting: Setting,
    elapsed: np.ndarray,
    trace: np.ndarray | None,
) -> None:
    """Sum the inputs of a measure whose A is zero and whose B depends on the time."""
    weigh = setting.formulas.input_weights
    block = 2**17 // setting.n_coefs
    for track in np.flatnonzero(np.diff(steps.offsets)):
        for first in range(steps.offsets[track], steps.offsets[track + 1], block):
            part = slice(first, min(first + block, steps.offsets[track + 1]))
            lengths = 1 / steps.rates[part]
            ends = elapsed[track] + lengths.cumsum()
            terms = weigh(setting.n_coefs, lengths, setting.rule, ends) * steps.inputs[part, None]
            if trace is not None:
                trace[part] = states[track] + terms.cumsum(axis=0)
            states[track] += terms.sum(axis=0)
            elapsed[track] = ends[-1]


def advance_in_parts(
    states: np.ndarray,
    steps: Steps,
    setting: Setting,
    elapsed: np.ndarray,
    trace: np.ndarray | None = None,
) -> Iterator[None]:
    """Like `advance`, pausing often enough for Ctrl-C."""
    budget = (
        ENTRIES_PER_CALL // setting.n_coefs // (8 if setting.formulas.time_varying_input else 1)
    )
    for first, last in split_by_cost(steps.offsets, budget):
        for begin in range(steps.offsets[first], steps.offsets[last], budget):
            end = min(begin + budget, steps.offsets[last])
            traced = None if trace is None else trace[begin:end]
            advance(states, steps.part(begin, end), setting, elapsed, traced)
            yield


def can_blow_up(setting: Setting) -> bool:
    """Say whether the rule or the ODE itself may amplify errors."""
    return not setting.is_integral and (float(setting.rule) < 0.5 or not setting.formulas.forgets)


def peaks_of(steps: Steps) -> np.ndarray:
    """Return the largest input of each track."""
    peaks = np.zeros(len(steps.levels))
    np.maximum.at(peaks, owners(steps.offsets), np.abs(steps.inputs))
    return peaks


def refuse_blown_up(states: np.ndarray, peaks: np.ndarray, setting: Setting) -> None:
    """Warn if a state is larger than any projection of inputs up to `peaks`; raise if by far."""
    sizes = np.linalg.norm(states / setting.formulas.scale(setting.n_coefs), axis=1)
    blown = ~(sizes <= _MAX_GROWTH * peaks) & np.isfinite(peaks)
    stable = "'bilinear' or 'exact'" if setting.formulas.forgets else "'zoh' or 'exact'"
    message = (
        f"{setting.describe()} is unstable here: its steps are too long for "
        f"n_coefs={setting.n_coefs}, and the coefficients blow up. Use method={stable}, or fewer "
        "coefficients."
    )
    if blown.any():
        raise TrackError(blown.argmax(), message)
    if (sizes > _DOUBTFUL_GROWTH * peaks).any():
        warn(message)


def recur(tracks: Tracks, setting: Setting, out: np.ndarray) -> Iterator[None]:
    """Fill `out` (n_tracks, n_coefs) with each track's last state; NaN for an empty one."""
    steps = make_steps(tracks, setting)
    states = np.zeros((len(steps.levels), setting.n_coefs))
    yield from advance_in_parts(states, steps, setting, np.zeros(len(states)))
    if can_blow_up(setting):
        refuse_blown_up(states, peaks_of(steps), setting)
    out[:] = states + steps.levels[:, None] * constant_of(setting.formulas, setting.n_coefs)


@cached
def constant_of(formulas: Formulas, n: int) -> np.ndarray:
    """Return the coefficients of f = 1."""
    return formulas.constant(n)
