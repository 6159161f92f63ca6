"""The paper's baselines that have no HiPPO memory. Times are in units of the layer's `step`."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import torch
from torch import Tensor, nn

from sk_hippo.nn._layers._cells import Cell, MemoryCell, Run, without_autocast
from sk_hippo.nn._steps import CellState, on_running, scan


def _gaps(run: Run, like: Tensor) -> Tensor:
    if run.is_recorded:
        return run.schedule.gaps.to(like.dtype)
    return torch.as_tensor(run.schedule.gaps[:, None], dtype=like.dtype, device=like.device)


def _midpoint(change: Callable[[Tensor], Tensor], start: Tensor) -> Tensor:
    """Return the end of one midpoint step, given the `change` over the step at a state."""
    return start + change(start + change(start) / 2)


def _exponential(matrix: Tensor) -> Tensor:
    """Return exp of a matrix of norm up to about 1,000 by products, since ONNX has no other way."""
    scaled = term = excess = matrix.double() / 2**16
    for order in range(2, 9):
        term = term @ scaled / order
        excess = excess + term
    for _ in range(16):
        excess = 2 * excess + excess @ excess
    identity = torch.tensor(np.eye(int(matrix.shape[0])), device=matrix.device)
    return (identity + excess).to(matrix.dtype)


class MGU(MemoryCell):
    """The minimal gated unit: a GRU without its reset gate, or the HiPPO cell without memory."""

    def __init__(self, input_size: int, hidden_size: int) -> None:
        super().__init__(input_size, hidden_size, None, hidden_to_hidden=True)


class _TorchLayer(Cell):
    """One of torch's layers, called once for each stretch in which no series ends.

    Its fast kernels do not take packed sequences on a CPU.
    """

    layer_type: type[nn.RNN | nn.GRU | nn.LSTM]
    n_parts = 1

    def __init__(self, input_size: int, hidden_size: int) -> None:
        super().__init__()
        self.layer = self.layer_type(input_size, hidden_size)
        self.state_shapes = ((hidden_size,),) * self.n_parts

    def forward(self, inputs: Tensor, state: CellState, run: Run) -> tuple[Tensor, CellState]:
        if run.is_recorded and run.schedule.running is None:
            return self._run(inputs, state)
        if run.is_recorded:
            return scan(
                lambda _, x, state: self._run(x[None], state)[1], inputs, state, run.schedule
            )
        sizes, n_steps = (part[::-1] for part in np.unique(run.schedule.sizes, return_counts=True))
        outputs = []
        for size, x in zip(sizes.tolist(), inputs.split((sizes * n_steps).tolist()), strict=True):
            stretch = x.unflatten(0, (-1, size))
            output, state = on_running(partial(self._run, stretch), state, size)
            outputs.append(output.flatten(0, 1))
        return torch.cat(outputs) if run.keep_outputs else inputs[:0], state

    def _run(self, stretch: Tensor, state: CellState) -> tuple[Tensor, CellState]:
        start = tuple(part[None].contiguous() for part in state)
        output, end = self.layer(stretch, start if self.n_parts > 1 else start[0])
        parts = end if self.n_parts > 1 else (end,)
        return output, tuple(part.flatten(0, -2).to(state[0].dtype) for part in parts)


class RNN(_TorchLayer):
    layer_type = nn.RNN


class GRU(_TorchLayer):
    layer_type = nn.GRU


class LSTM(_TorchLayer):
    """The LSTM, with the usual forget bias of 1."""

    layer_type = nn.LSTM
    n_parts = 2

    def __init__(self, input_size: int, hidden_size: int) -> None:
        super().__init__(input_size, hidden_size)
        with torch.no_grad():
            self.layer.get_parameter("bias_hh_l0")[hidden_size : 2 * hidden_size] += 1


class ExpRNN(Cell):
    """An orthogonal transition and modReLU (Lezcano-Casado and Martínez-Rubio, 2019).

    torch's own orthogonal parametrisation would serve, but a module that has one cannot be pickled.
    """

    _PACE = 0.1  # Every step applies the transition again, so it has to learn more slowly.

    def __init__(self, input_size: int, hidden_size: int) -> None:
        super().__init__()
        self.state_shapes = ((hidden_size,),)
        self.read = nn.Linear(input_size, hidden_size, bias=False)
        self.threshold = nn.Parameter(torch.empty(hidden_size).uniform_(-0.01, 0.01))
        # The transition starts as rotations of pairs of units by uniform angles.
        angles = torch.empty(hidden_size - 1).uniform_(-math.pi, math.pi)
        angles[1::2] = 0
        self.generator = nn.Parameter(torch.diag(angles, -1) / self._PACE)

    def forward(self, inputs: Tensor, state: CellState, run: Run) -> tuple[Tensor, CellState]:
        lower = self._PACE * self.generator.tril(-1)
        transition = (_exponential if run.is_recorded else torch.linalg.matrix_exp)(lower - lower.T)

        def step(rows: slice, x: Tensor, state: CellState) -> CellState:
            linear = torch.addmm(x, state[0], transition)
            return (linear.sign() * (linear.abs() + self.threshold).relu(),)

        with without_autocast(inputs):
            return scan(step, self.read(inputs.to(transition.dtype)), state, run.schedule)


class GRUD(Cell):
    """A GRU whose inputs and state decay between observations (Che et al., 2018).

    It is the one cell that takes NaN, as "not observed". Inputs decay to 0, their mean if they are
    standardised.
    """

    reads_time = True

    def __init__(self, input_size: int, hidden_size: int) -> None:
        super().__init__()
        # The hidden state, each input's last value, and the time since it was observed.
        self.state_shapes = ((hidden_size,), (input_size,), (input_size,))
        self.gru = nn.GRUCell(2 * input_size, hidden_size)
        self.hidden_decay = nn.Linear(input_size, hidden_size)
        self.input_rate = nn.Parameter(torch.full((input_size,), 0.01))
        self.input_offset = nn.Parameter(torch.zeros(input_size))
        # A default start would wipe half of the state at every step.
        nn.init.uniform_(self.hidden_decay.weight, 0, 0.02 / input_size)
        nn.init.zeros_(self.hidden_decay.bias)

    def forward(self, inputs: Tensor, state: CellState, run: Run) -> tuple[Tensor, CellState]:
        inputs = inputs.to(state[0].dtype)
        gaps, observed = _gaps(run, inputs), ~inputs.isnan()

        def track(rows: slice, x: Tensor, state: CellState) -> CellState:
            last, age = torch.where(observed[rows], x, state[1]), state[2] + gaps[rows]
            return torch.cat([last, age], dim=1), last, torch.where(observed[rows], 0, age)

        start = torch.cat(state[1:], dim=1), *state[1:]
        tracked, (_, *tracks) = scan(track, inputs, start, run.schedule)
        last, age = tracked.chunk(2, dim=-1)
        faded = last * (-(self.input_rate * age + self.input_offset).relu()).exp()
        kept = (-self.hidden_decay(age).relu()).exp()
        drive = torch.cat(
            [torch.where(observed, last, faded), observed.to(kept.dtype), kept], dim=-1
        )

        def step(rows: slice, x: Tensor, state: CellState) -> CellState:
            seen, keep = x.split([2 * self.state_shapes[1][0], self.state_shapes[0][0]], dim=1)
            return (self.gru(seen, keep * state[0]).to(inputs.dtype),)

        outputs, (hidden,) = scan(step, drive, state[:1], run.schedule)
        return outputs, (hidden, *tracks)


class ODERNN(Cell):
    """A GRU whose state follows a learned ODE between samples (Rubanova et al., 2019).

    Each gap is one midpoint step, so that no series depends on the others in its batch.
    """

    reads_time = True

    def __init__(self, input_size: int, hidden_size: int) -> None:
        super().__init__()
        self.state_shapes = ((hidden_size,),)
        self.gru = nn.GRUCell(input_size, hidden_size)
        slope = nn.Linear(hidden_size, hidden_size, bias=False)
        nn.init.zeros_(slope.weight)
        self.field = nn.Sequential(nn.Linear(hidden_size, hidden_size), nn.Tanh(), slope)

    def paces(self) -> list[tuple[Tensor, float]]:
        return [(weight, 1 / self.gru.hidden_size) for weight in self.field.parameters()]

    def forward(self, inputs: Tensor, state: CellState, run: Run) -> tuple[Tensor, CellState]:
        gaps = _gaps(run, state[0])

        def step(rows: slice, x: Tensor, state: CellState) -> CellState:
            hidden = _midpoint(lambda h: gaps[rows] * self.field(h), state[0])
            return (self.gru(x, hidden).to(gaps.dtype),)

        return scan(step, inputs, state, run.schedule)


class NCDE(Cell):
    """A neural controlled differential equation (Kidger et al., 2020): dh = f(h) d(t, x).

    The control joins the samples by straight lines, and each line is one midpoint step.
    """

    reads_time = True
    _TIME_RATE = 0.02  # Keeps the changes of the time channel near those of a smooth input.

    def __init__(self, input_size: int, hidden_size: int) -> None:
        super().__init__()
        self.state_shapes = ((hidden_size,), (input_size,))
        self.start = nn.Linear(input_size, hidden_size)
        self.field = nn.Sequential(
            nn.Linear(hidden_size, hidden_size),
            nn.ReLU(),
            nn.Linear(hidden_size, hidden_size * (input_size + 1)),
            nn.Tanh(),
            nn.Unflatten(-1, (hidden_size, input_size + 1)),
        )

    def forward(self, inputs: Tensor, state: CellState, run: Run) -> tuple[Tensor, CellState]:
        with without_autocast(inputs):
            inputs = inputs.to(state[0].dtype)
            ticks = self._TIME_RATE * _gaps(run, inputs)

            def step(rows: slice, x: Tensor, state: CellState) -> CellState:
                change = torch.cat([ticks[rows], x - state[1]], dim=1)[:, None]
                hidden = _midpoint(lambda h: (self.field(h) * change).sum(dim=-1), state[0])
                is_first = run.schedule.is_first[rows]
                if run.is_recorded:
                    hidden = torch.where(is_first, self.start(x), hidden)
                elif is_first.any():
                    starts = torch.as_tensor(is_first[:, None], device=x.device)
                    hidden = torch.where(starts, self.start(x), hidden)
                return hidden, x

            return scan(step, inputs, state, run.schedule)


BASELINES: dict[str, type[Cell]] = {
    "rnn": RNN,
    "mgu": MGU,
    "gru": GRU,
    "lstm": LSTM,
    "exprnn": ExpRNN,
    "gru-d": GRUD,
    "ode-rnn": ODERNN,
    "ncde": NCDE,
}
