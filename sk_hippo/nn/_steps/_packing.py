"""Padded batches as packed rows: step after step, and within a step the longest series first.

The series that are still running at a step are then its first rows, and padding takes no room.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

CellState = tuple[Tensor, ...]


class State(NamedTuple):
    """What a layer needs to continue its series in a later call."""

    layers: tuple[CellState, ...]
    first_time: Tensor  # NaN for a series that has had no sample yet.
    last_time: Tensor

    def detach(self) -> "State":
        """Return the same state cut from the graph, for truncated backpropagation."""
        layers = tuple(tuple(part.detach() for part in layer) for layer in self.layers)
        return self._replace(layers=layers)


@dataclass(frozen=True)
class Schedule:
    """The number of series at each step, and the timing of each packed row."""

    sizes: np.ndarray
    gaps: np.ndarray  # Time since the series' previous sample.
    elapsed: np.ndarray  # Time since its first sample.
    is_first: np.ndarray

    @cached_property
    def offsets(self) -> list[int]:
        return [0, *self.sizes.cumsum().tolist()]

    @cached_property
    def rows(self) -> list[slice]:
        """The packed rows of each step."""
        return [slice(start, stop) for start, stop in pairwise(self.offsets)]

    def blocks(self, max_rows: int) -> Iterator[tuple[int, int]]:
        """Yield consecutive ranges of steps with at most `max_rows` rows, or with one step."""
        n_steps = max(1, max_rows // int(self.sizes[0]))
        for first in range(0, len(self.sizes), n_steps):
            yield first, min(first + n_steps, len(self.sizes))

    def part(self, first: int, last: int) -> "Schedule":
        rows = slice(self.offsets[first], self.offsets[last])
        return Schedule(
            self.sizes[first:last], self.gaps[rows], self.elapsed[rows], self.is_first[rows]
        )


class Packing:
    """The checked timing of one padded batch, and the way to and from its packed rows."""

    def __init__(
        self, shape: tuple[int, int], times: Any, lengths: Any, state: State | None, step: float
    ) -> None:
        self.shape = n_series, n_steps = shape
        lengths = _check_lengths(lengths, shape)
        self.order = np.argsort(-lengths, kind="stable")
        running = np.arange(n_steps)[:, None] < lengths[self.order]
        self._is_full = bool(lengths.min() == n_steps)

        def packed(padded: np.ndarray) -> np.ndarray:
            return padded.T.ravel() if self._is_full else padded[self.order].T[running]

        self._positions = packed(np.arange(n_series * n_steps).reshape(shape))

        unstarted = np.full(n_series, np.nan)
        first, last = (unstarted, unstarted) if state is None else map(_as_array, state[1:])
        if times is None:
            start = np.where(np.isnan(last), 0.0, last + step)
            stamps = start[:, None] + step * np.arange(n_steps)
        else:
            stamps = _check_times(times, shape)
        is_first = np.zeros(shape, bool)
        is_first[:, 0] = np.isnan(last)
        is_first = packed(is_first)
        with np.errstate(all="ignore"):
            gaps = np.full(len(is_first), float(step))
            if times is not None:
                gaps = np.where(is_first, gaps, packed(np.diff(stamps, prepend=last[:, None])))
            self.first_time = np.where(np.isnan(first) & (lengths > 0), stamps[:, 0], first)
            elapsed = packed(stamps - self.first_time[:, None])
        wrong = np.flatnonzero(~(np.isfinite(elapsed) & (gaps >= 0)))
        if len(wrong):
            series, at = divmod(self._positions[wrong[0]], n_steps)
            raise ValueError(
                f"Series {series} has the time {stamps[series, at]} at step {at}. "
                "Times must be finite and must not decrease, from one call to the next too. Sort "
                "the samples, and pass `lengths` to mark padding."
            )
        self.last_time = np.where(lengths > 0, stamps[np.arange(n_series), lengths - 1], last)
        self.schedule = Schedule(running.sum(axis=1)[: lengths.max()], gaps, elapsed, is_first)

    def state(self, layers: list[CellState]) -> State:
        """Return the state at the batch's end, from the sorted states of the layers."""
        times = torch.from_numpy(self.first_time), torch.from_numpy(self.last_time)
        return State(tuple(map(self.unsort, layers)), *times)

    def pack(self, padded: Tensor) -> Tensor:
        if self._is_full:
            return padded.transpose(0, 1).flatten(0, 1)
        return padded.flatten(0, 1).index_select(0, self._index(padded))

    def unpack(self, packed: Tensor) -> Tensor:
        """Return (series, step, …) with zeros as padding."""
        n_series, n_steps = self.shape
        if self._is_full:
            return packed.unflatten(0, (n_steps, n_series)).transpose(0, 1)
        padded = packed.new_zeros(n_series * n_steps, *packed.shape[1:])
        return padded.index_copy_(0, self._index(packed), packed).unflatten(0, self.shape)

    def sort(self, state: CellState) -> CellState:
        return state if self._is_full else tuple(part[self.order] for part in state)

    def unsort(self, state: CellState) -> CellState:
        if self._is_full:  # Copies, since a cell may have kept its state for the backward pass.
            return tuple(part.clone() for part in state)
        return tuple(part[self.order.argsort()] for part in state)

    def _index(self, like: Tensor) -> Tensor:
        return torch.as_tensor(self._positions, device=like.device)


class Padded:
    """The timing of a batch in a recorded graph: tensors of shape (step, series, 1).

    It stands in for a `Schedule`. Rows are not packed, so that the graph holds for any lengths.
    """

    def __init__(
        self, x: Tensor, times: Any, lengths: Any, state: State | None, step: float, unit: float
    ) -> None:
        self.rows = range(int(x.shape[1]))
        zeros = torch.zeros_like(x[:, 0, 0], dtype=torch.float64)
        counts = torch.arange(len(self.rows), dtype=torch.float64, device=x.device)[:, None]
        first, last = (
            (zeros + torch.nan,) * 2 if state is None else (_as_float64(t, x) for t in state[1:])
        )
        unstarted = last.isnan()
        is_first = unstarted & (counts == 0)
        if times is None:
            stamps = torch.where(unstarted, 0, last + step) + step * counts
            gaps = torch.full_like(stamps, step)
        else:
            stamps = (_as_float64(times, x) + zeros[:, None]).T
            gaps = torch.where(is_first, step, stamps - torch.cat([last[None], stamps[:-1]]))
            gaps = torch.where(gaps >= 0, gaps, torch.nan)  # A graph cannot raise.

        self.running = None
        self.first_time, self.last_time = torch.where(unstarted, stamps[0], first), stamps[-1]
        elapsed = stamps - self.first_time
        if lengths is not None:
            ends = _as_float64(lengths, x).clamp(max=len(self.rows))
            running = counts < ends
            gaps, elapsed = torch.where(running, gaps, 0), torch.where(running, elapsed, 0)
            latest = torch.where(counts == ends - 1, stamps, 0).sum(dim=0)
            self.first_time = torch.where(ends > 0, self.first_time, first)
            self.last_time = torch.where(ends > 0, latest, last)
            self.running = running[..., None]
        self.gaps, self.elapsed = gaps[..., None] / unit, elapsed[..., None] / unit
        self.is_first = is_first[..., None]
        self.even_gap = step / unit if times is None else None
        self.from_start = times is None and state is None

    def masked(self, steps: Tensor) -> Tensor:
        """Return (step, series, …) with zeros as padding."""
        if self.running is None:
            return steps
        return torch.where(_across(self.running, steps), steps, 0)


def _as_float64(value: Any, like: Tensor) -> Tensor:
    tensor = value if isinstance(value, Tensor) else torch.tensor(np.asarray(value, np.float64))
    return tensor.to(like.device, torch.float64)


def _across(flags: Tensor, values: Tensor) -> Tensor:
    return flags if flags.ndim == values.ndim else flags[..., None]


def _as_array(value: Any) -> np.ndarray:
    try:
        return value.numpy(force=True) if isinstance(value, Tensor) else np.asarray(value)
    except (TypeError, ValueError, RuntimeError):
        return np.array(None)  # The caller refuses this, and says what it needs.


def _check_lengths(lengths: Any, shape: tuple[int, int]) -> np.ndarray:
    n_series, n_steps = shape
    if lengths is None:
        return np.full(n_series, n_steps)
    found = _as_array(lengths)
    valid = found.shape == (n_series,) and found.dtype.kind in "iu"
    if not valid or found.min() < 0 or found.max() > n_steps:
        raise ValueError(
            f"lengths must hold one integer from 0 to {n_steps} for each of the {n_series} "
            f"series; got {lengths!r}."
        )
    return found.astype(np.int64)


def _check_times(times: Any, shape: tuple[int, int]) -> np.ndarray:
    found = _as_array(times)
    if found.dtype.kind not in "iuf" or found.shape not in (shape, shape[1:]):
        raise ValueError(
            f"times must be numbers of shape {shape}, or {shape[1:]} if all series share them; "
            f"got {found.dtype} of shape {found.shape}."
        )
    return np.broadcast_to(found.astype(np.float64), shape)


def on_running(
    update: Callable[[CellState], tuple[Any, CellState]], state: CellState, n_running: int
) -> tuple[Any, CellState]:
    """Apply `update` to the state of the first `n_running` series and leave the rest as it is."""
    if n_running == len(state[0]):
        return update(state)
    result, updated = update(tuple(part[:n_running] for part in state))
    pairs = zip(updated, state, strict=True)
    return result, tuple(torch.cat([new.to(old.dtype), old[n_running:]]) for new, old in pairs)


def scan(
    step: Callable[[Any, Tensor, CellState], CellState],
    inputs: Tensor,
    state: CellState,
    schedule: Schedule | Padded,
) -> tuple[Tensor, CellState]:
    """Run ``step(rows, inputs, state)`` in plain torch; the first part of the state is output."""
    outputs, ended = [], []
    if isinstance(schedule, Padded):
        for at, x in enumerate(inputs.unbind()):
            moved = step(at, x, state)
            outputs.append(moved[0])
            if schedule.running is not None:
                running, pairs = schedule.running[at], zip(moved, state, strict=True)
                moved = tuple(torch.where(_across(running, new), new, old) for new, old in pairs)
            state = moved
        return torch.stack(outputs), state
    for rows, x in zip(schedule.rows, inputs.split(schedule.sizes.tolist()), strict=True):
        if len(x) < len(state[0]):
            ended.append(tuple(part[len(x) :] for part in state))
            state = tuple(part[: len(x)] for part in state)
        state = step(rows, x, state)
        outputs.append(state[0])
    return torch.cat(outputs), tuple(map(torch.cat, zip(state, *ended[::-1], strict=True)))
