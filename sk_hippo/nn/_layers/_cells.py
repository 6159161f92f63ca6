"""The cells built on the paper's gated update: the HiPPO cell, the LMU and the MGU.

A cell maps packed inputs (row, feature) and the state of the running series to packed outputs
and the state at each series' end. The first part of a state is the latest output. In a recorded
graph, rows are not packed: they have the two axes (step, series).
"""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import Any

import torch
from torch import Tensor, nn

from sk_hippo.nn._cpu import CellScan, MemoryScan, Plan, can_fuse, make_stepper
from sk_hippo.nn._steps import CellState, Memory, Padded, Schedule, Step, recorded_step, scan


@dataclass(frozen=True)
class Run:
    """How a cell is to run one stretch of a batch."""

    schedule: Any  # A `Schedule`; or `Padded`, which is never fused.
    fused: bool
    keep_outputs: bool = True  # If not, the cell may return anything as its outputs.

    @property
    def is_recorded(self) -> bool:
        return isinstance(self.schedule, Padded)


class Cell(nn.Module):
    """Base class of the cells."""

    state_shapes: tuple[tuple[int, ...], ...]
    reads_time = False

    def paces(self) -> list[tuple[Tensor, float]]:
        """Return the weights that must learn slowly, each with its share of the learning rate.

        Adam moves every weight by about the rate, all the same way if their gradients agree. In a
        loop from the state to itself that is soon enough to make the state grow at every step.
        """
        return []


def without_autocast(like: Tensor) -> AbstractContextManager[Any]:
    if not (
        torch.amp.is_autocast_available(like.device.type)
        and torch.is_autocast_enabled(like.device.type)
    ):
        return nullcontext()
    return torch.autocast(like.device.type, enabled=False)


def _plain_step(memory: Memory, schedule: Schedule | Padded, like: Tensor) -> Step:
    if isinstance(schedule, Padded):
        return recorded_step(memory, schedule, like)
    return memory.torch_step(schedule, like)


def remember(memory: Memory, signals: Tensor, coefs: Tensor, run: Run) -> tuple[Tensor, Tensor]:
    """Return the memory of `signals` at every step, as (row, signal, n_coefs), and at the end."""
    with without_autocast(coefs):
        signals = signals.to(coefs.dtype)
        if run.fused and (stepper := make_stepper(memory, run.schedule, coefs)):
            flat, coefs = MemoryScan.apply(stepper, run.schedule, signals, stepper.rotate(coefs))
            outputs = stepper.unrotate(flat.unflatten(1, coefs.shape[1:]))
            coefs = stepper.unrotate(coefs)
        else:
            move = _plain_step(memory, run.schedule, coefs)
            outputs, (coefs,) = scan(
                lambda rows, u, state: (move(rows, state[0], u),), signals, (coefs,), run.schedule
            )
    if not run.is_recorded:
        memory.check_bounded(coefs, signals)
    return outputs, coefs


class MemoryCell(Cell):
    """A hidden state h beside a memory m of signals u that the cell itself writes.

        u = write_input(x) + write_hidden h + write_memory m        m ← Ā m + B̄ u
        [c, z] = weight [x, m, h] + bias        h ← (1 − σ(z)) h + σ(z) tanh(c)

    Each term with h or m is optional, as are the memory and the gate; without one, h ← tanh(c).
    """

    def __init__(
        self,
        input_size: int,
        hidden_size: int,
        memory: Memory | None,
        *,
        n_signals: int = 1,
        gated: bool = True,
        feedback: bool = True,
        hidden_to_hidden: bool = False,
        memory_to_memory: bool = False,
    ) -> None:
        super().__init__()
        self.memory, self.gated, self.reads_time = memory, gated, memory is not None
        self.state_shapes = ((hidden_size,),)
        memory_size = n_signals * memory.n_coefs if memory else 0
        self.widths = [input_size, memory_size, hidden_size * hidden_to_hidden]

        blocks = [torch.empty(hidden_size, width) for width in self.widths if width]
        weight = torch.cat([nn.init.xavier_normal_(block) for block in blocks], dim=1)
        if gated:
            weight = torch.cat([weight, torch.randn_like(weight) / sum(self.widths) ** 0.5])
        self.weight, self.bias = nn.Parameter(weight), nn.Parameter(torch.zeros(len(weight)))

        self.write_hidden = self.write_memory = None
        if memory:
            self.state_shapes += ((n_signals, memory.n_coefs),)
            bound = (3 / (input_size + hidden_size * feedback)) ** 0.5
            self.write_input = nn.Linear(input_size, n_signals)
            nn.init.uniform_(self.write_input.weight, -bound, bound)
            nn.init.zeros_(self.write_input.bias)
            if feedback:
                uniform = torch.empty(n_signals, hidden_size).uniform_(-bound, bound)
                self.write_hidden = nn.Parameter(uniform)
            if feedback and memory_to_memory:
                self.write_memory = nn.Parameter(torch.zeros(n_signals, memory_size))
        if not gated:
            # The LMU has no gate to damp its loops. Started at random, h is chaotic at once.
            self.weight.data[:, input_size + memory_size :] = 0
            if self.write_hidden is not None:
                self.write_hidden.data.zero_()

    def paces(self) -> list[tuple[Tensor, float]]:
        loops = [] if self.gated else [self.write_hidden, self.write_memory]
        return [(weight, 1 / weight.shape[1]) for weight in loops if weight is not None]

    def _load_from_state_dict(self, state_dict: Any, prefix: str, *args: Any) -> None:
        """Grow to take weights of before 0.3, when an unstable memory was always as large as h."""
        if self.memory is not None and self.memory.is_unstable:
            (size,), (n_signals, _) = self.state_shapes
            widths = [self.widths[0], n_signals * size, self.widths[2]]
            shape = getattr(state_dict.get(f"{prefix}weight"), "shape", ())
            if widths != self.widths and shape == (len(self.weight), sum(widths)):
                self.memory, self.widths = replace(self.memory, n_coefs=size), widths
                self.state_shapes = (size,), (n_signals, size)
                grown = nn.Parameter(self.weight.new_empty(shape), self.weight.requires_grad)
                torch.utils.swap_tensors(self.weight, grown)  # An optimiser may hold it.
        super()._load_from_state_dict(state_dict, prefix, *args)

    def extra_repr(self) -> str:
        return f"{self.widths[0]}, {self.state_shapes[0][0]}, memory={self.memory}"

    def forward(self, inputs: Tensor, state: CellState, run: Run) -> tuple[Tensor, CellState]:
        if not run.is_recorded:
            self._check_shapes()
        bfloat16 = (
            torch.is_autocast_enabled("cpu")
            and torch.get_autocast_dtype("cpu") == torch.bfloat16
            and self.weight.dtype == torch.float32
        )
        # Only the large product may lose precision: the memory sums over thousands of steps.
        with without_autocast(inputs):
            inputs = inputs.to(self.weight.dtype)
            if self.memory is None:
                return self._recur(inputs, state, None, run, bfloat16)
            if self.write_hidden is None:
                memories, coefs = remember(self.memory, self.write_input(inputs), state[1], run)
                inputs = torch.cat([inputs, memories.flatten(-2)], dim=-1)
                outputs, (hidden,) = self._recur(inputs, state[:1], None, run, bfloat16)
                return outputs, (hidden, coefs)
            outputs, state = self._recur(inputs, state, self.memory, run, bfloat16)
        if not run.is_recorded:
            self.memory.check_bounded(state[1], inputs)
        return outputs, state

    def _check_shapes(self) -> None:
        """Raise if a parameter was replaced by one of another shape; the kernels check nothing."""
        (size,), *memory = self.state_shapes
        n_signals, n_rows = memory[0][0] if memory else 0, size * (1 + self.gated)
        shapes = {
            "weight": (n_rows, sum(self.widths)),
            "bias": (n_rows,),
            "write_input.weight": (n_signals, self.widths[0]),
            "write_input.bias": (n_signals,),
            "write_hidden": (n_signals, size),
            "write_memory": (n_signals, self.widths[1]),
        }
        for name, shape in shapes.items():
            found: Any = self
            for part in name.split("."):
                found = getattr(found, part, None)
            if found is not None and found.shape != shape:
                raise ValueError(
                    f"The layer's {name} must have the shape {shape}; got {tuple(found.shape)}. "
                    "Build a new layer to change its size."
                )

    def _recur(
        self, inputs: Tensor, state: CellState, memory: Memory | None, run: Run, bfloat16: bool
    ) -> tuple[Tensor, CellState]:
        """Run the recurrence. Without `memory`, any coefficients are among the inputs."""
        stepper = make_stepper(memory, run.schedule, inputs) if memory and run.fused else None
        if not (stepper if memory else run.fused and can_fuse(inputs)):
            return self._recur_in_torch(inputs, state, memory, run.schedule)

        plan = Plan(run.schedule, stepper, run.keep_outputs, bfloat16)
        weight: Tensor = self.weight
        written: tuple[Tensor | None, ...] = (None,) * 4
        if stepper:

            def rotated(weight: Tensor) -> Tensor:
                return stepper.rotate(weight.unflatten(1, state[1].shape[1:])).flatten(1)

            if stepper.rotation is not None:
                on_inputs, on_memory, on_hidden = weight.split(self.widths, dim=1)
                weight = torch.cat([on_inputs, rotated(on_memory), on_hidden], dim=1)
            echo = None if self.write_memory is None else rotated(self.write_memory)
            written = stepper.rotate(state[1]), self.write_input(inputs), self.write_hidden, echo
        outputs, hidden, coefs = CellScan.apply(plan, inputs, weight, self.bias, state[0], *written)
        return outputs, (hidden, stepper.unrotate(coefs)) if stepper else (hidden,)

    def _recur_in_torch(
        self, inputs: Tensor, state: CellState, memory: Memory | None, schedule: Schedule
    ) -> tuple[Tensor, CellState]:
        move = _plain_step(memory, schedule, inputs) if memory else None

        def step(rows: slice, x: Tensor, state: CellState) -> CellState:
            hidden, *coefs = state
            if move and self.write_hidden is not None:
                signals = self.write_input(x) + hidden @ self.write_hidden.T
                if self.write_memory is not None:
                    signals = signals + coefs[0].flatten(1) @ self.write_memory.T
                coefs = [move(rows, coefs[0], signals)]
            seen = [x, *(part.flatten(1) for part in coefs), hidden[:, : self.widths[2]]]
            linear = nn.functional.linear(torch.cat(seen, dim=1), self.weight, self.bias)
            if not self.gated:
                return linear.tanh(), *coefs
            candidate, gate = linear.chunk(2, dim=1)
            return hidden.lerp(candidate.tanh(), gate.sigmoid()), *coefs

        return scan(step, inputs, state, schedule)
