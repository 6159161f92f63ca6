"""A measure's memory in a network: its steps, and the pure-torch way to take them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np
import torch
from scipy import linalg
from torch import Tensor
from torch.utils.checkpoint import checkpoint

from sk_hippo._runtime import check_n_coefs, check_positive
from sk_hippo.measures import FRU, Measure, get_measure
from sk_hippo.measures._formulas import Formulas, check_method
from sk_hippo.nn._steps._packing import Schedule

# Takes the packed rows of a step, coefficients (series, signal, n_coefs) and (series, signal).
Step = Callable[[Any, Tensor, Tensor], Tensor]

STARTS = -1.0  # In place of a step: LegS takes its first sample as a constant history.
_BLOWN_UP = 1e6


@dataclass(frozen=True)
class Memory:
    """The fixed dynamics of a memory. Its matrices are derived on demand and never stored."""

    measure: Measure
    n_coefs: int
    timescale: float
    rule: str | float

    @classmethod
    def checked(cls, measure: Any, n_coefs: Any, timescale: Any, method: Any) -> "Memory":
        found = get_measure(measure)
        timed = Formulas(found).has_timescale
        if timed and timescale is None:
            raise ValueError(
                f"{measure!r} needs a timescale: the length of its window or its decay time, in "
                "the unit of `times`. Pass one, or use 'legs', which has none."
            )
        scale = check_positive(timescale, "timescale") if timed else 1.0
        return cls(found, check_n_coefs(n_coefs), scale, check_method(method))

    @property
    def formulas(self) -> Formulas:
        return Formulas(self.measure)

    @property
    def is_unstable(self) -> bool:
        """Whether it grows without bound, and the faster the more coefficients it has."""
        return not (self.formulas.forgets or self.formulas.time_varying_input)

    def steps(self, schedule: Schedule) -> np.ndarray:
        """Return δ for each packed row: its gap as a share of τ."""
        if self.formulas.has_timescale:
            return schedule.gaps / self.timescale
        steps = np.zeros(len(schedule.gaps))
        np.divide(schedule.gaps, schedule.elapsed, out=steps, where=schedule.elapsed > 0)
        return np.where(schedule.is_first, STARTS, steps)

    def even_step(self, steps: np.ndarray, dtype: torch.dtype) -> float | None:
        """Return the one step that a time-invariant memory takes throughout, if there is one."""
        invariant = self.formulas.has_timescale and not self.formulas.time_varying_input
        tolerance = 1e-12 if dtype == torch.float64 else 1e-7
        return float(steps[0]) if invariant and np.ptp(steps) <= tolerance * steps[0] else None

    def torch_step(self, schedule: Schedule, like: Tensor) -> Step:
        """Return the step in plain torch, for any device and any timing."""
        steps = self.steps(schedule)
        if isinstance(self.measure, FRU):
            ends = schedule.elapsed / self.timescale
            weights = _like(self.formulas.input_weights(self.n_coefs, steps, self.rule, ends), like)
            return lambda rows, coefs, signal: coefs + signal[..., None] * weights[rows, None]
        if (even := self.even_step(steps, like.dtype)) is not None:
            matrix = _like(step_matrix(self, even), like)
            return lambda rows, coefs, signal: bordered(coefs, signal) @ matrix

        move = self._hold(like) if isinstance(self.rule, str) else self._bilinear(like, self.rule)
        constant = _like(np.eye(1, self.n_coefs), like)

        def step(rows: slice, coefs: Tensor, signal: Tensor) -> Tensor:
            deltas = steps[rows]
            resets = deltas == STARTS
            if self.rule == "zoh" and not self.formulas.has_timescale:
                # LegS is time-invariant in log t, where the step from t = 0 is infinitely long.
                resets |= deltas >= 1
                deltas = -np.log1p(-np.where(resets, 0, deltas))
            coefs = move(deltas.clip(0), coefs, signal)
            if resets.any():
                coefs = torch.where(_flags(resets, like), signal[..., None] * constant, coefs)
            return coefs

        return step

    def check_bounded(self, coefs: Tensor, inputs: Tensor) -> None:
        """Raise if dynamics that can be unstable have blown up; tanh would hide it."""
        explicit = not isinstance(self.rule, str) and self.rule < 0.5
        if self.formulas.time_varying_input or (self.formulas.forgets and not explicit):
            return
        size = inputs.detach().abs().max()
        if size.isfinite() and not coefs.detach().abs().max() <= _BLOWN_UP * (1 + size):
            remedy = (
                "An explicit rule needs many more steps than coefficients: use "
                "method='bilinear' or fewer coefficients"
                if self.formulas.forgets
                else "This measure is unstable: lower n_coefs to about 4, keep the timescale as "
                "long as the series, or use 'legt'"
            )
            raise FloatingPointError(
                f"The {self.formulas.name} memory with n_coefs={self.n_coefs} has blown up. "
                f"{remedy}."
            )

    def _bilinear(self, like: Tensor, alpha: float) -> Callable[..., Tensor]:
        G = generator(self.measure, self.n_coefs)
        slopes = _like(G[:, :-1], like)
        identity = torch.eye(self.n_coefs, dtype=like.dtype, device=like.device)
        triangular = not np.tril(G[:-1], -1).any()

        def solve(delta: Tensor, change: Tensor) -> Tensor:
            matrices = identity - alpha * delta * slopes[:-1]
            if triangular:
                return torch.linalg.solve_triangular(matrices, change, upper=True, left=False)
            return torch.linalg.solve(matrices.mT, change.mT).mT

        def move(deltas: np.ndarray, coefs: Tensor, signal: Tensor) -> Tensor:
            shared = np.ptp(deltas) == 0
            delta = _like(deltas[: 1 if shared else None, None, None], like)
            change = delta * (bordered(coefs, signal) @ slopes)
            change = change.flatten(0, 1)[None] if shared else change
            # The checkpoint keeps autograd from storing a matrix for every step.
            solved = checkpoint(solve, delta, change, use_reentrant=False, preserve_rng_state=False)
            return coefs + solved.reshape(coefs.shape)

        return move

    def _hold(self, like: Tensor) -> Callable[..., Tensor]:
        """Apply exp(δG) without forming it for each δ: binary powers, then a Taylor series."""
        G = generator(self.measure, self.n_coefs)
        unit = 2.0 ** -np.ceil(np.log2(2 * np.linalg.norm(G, 1)))
        scaled = _like(unit * G, like)
        n_terms = 14 if like.dtype == torch.float64 else 8

        @cache
        def power(bit: int) -> Tensor:
            return _like(flow(self.measure, self.n_coefs, unit * 2.0**bit), like)

        def move(deltas: np.ndarray, coefs: Tensor, signal: Tensor) -> Tensor:
            whole, fraction = np.divmod(deltas / unit, 1)
            start = moved = bordered(coefs, signal)
            rest = _like(fraction[:, None, None], like)
            for order in range(n_terms, 0, -1):
                moved = start + rest / order * (moved @ scaled)
            for bit in range(int(whole.max()).bit_length()):
                if (taken := whole // 2.0**bit % 2 == 1).any():
                    moved = torch.where(_flags(taken, like), moved @ power(bit), moved)
            return moved[..., :-1]

        return move


def _like(array: np.ndarray, like: Tensor) -> Tensor:
    return torch.as_tensor(array, dtype=like.dtype, device=like.device)


def _flags(array: np.ndarray, like: Tensor) -> Tensor:
    return torch.as_tensor(array[:, None, None], device=like.device)


def bordered(coefs: Tensor, signal: Tensor) -> Tensor:
    return torch.cat([coefs, signal[..., None]], dim=-1)


@lru_cache(maxsize=8)
def generator(measure: Measure, n_coefs: int) -> np.ndarray:
    """Return G such that the row [c, u] changes at the rate [c, u] G while u is held."""
    A, B = measure.transition(n_coefs)
    return np.column_stack([np.vstack([-A.T, B]), np.zeros(n_coefs + 1)])


@lru_cache(maxsize=32)
def flow(measure: Measure, n_coefs: int, step: float) -> np.ndarray:
    return linalg.expm(step * generator(measure, n_coefs))


@lru_cache(maxsize=8)
def step_matrix(memory: Memory, step: float) -> np.ndarray:
    """Return the matrix that takes the row [c, u] to the next c."""
    A_step, B_step = memory.measure.discretize(memory.n_coefs, step, memory.rule)
    return np.vstack([A_step.T, B_step])
