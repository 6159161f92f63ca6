"""The public torch modules."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import torch
from numpy.typing import ArrayLike
from torch import Tensor, nn
from torch.utils.checkpoint import checkpoint

from sk_hippo._runtime import Versioned, check_flag, check_int, check_positive, is_number
from sk_hippo.measures import Measure
from sk_hippo.measures._formulas import MEASURES
from sk_hippo.nn._baselines import BASELINES
from sk_hippo.nn._cells import MemoryCell, Run, remember
from sk_hippo.nn._memory import Memory
from sk_hippo.nn._packing import CellState, Packing, Schedule, State, on_running

CellName = str | Measure

MAX_WIDTH = 8192
MAX_LAYERS = 64
MAX_WEIGHTS = 2**28
# Numbers that a batch may keep for its backward pass, roughly, before it is recomputed in parts.
_KEPT_NUMBERS = 2**27


def layer_cells(cell: Any, num_layers: Any) -> list[CellName]:
    """Return the checked cell of each layer."""
    num_layers = check_int(num_layers, "num_layers", 1, MAX_LAYERS)
    cells = list(cell) if isinstance(cell, list | tuple) else [cell] * num_layers
    names = [*MEASURES, *BASELINES]
    known = [isinstance(one, Measure) or (isinstance(one, str) and one in names) for one in cells]
    if not cells or not all(known):
        raise ValueError(
            f"cell must be one of {names}, an object from sk_hippo.measures, or a list of these "
            f"with one for each layer; got {cell!r}."
        )
    if num_layers not in (1, len(cells)):
        raise ValueError(
            f"cell lists {len(cells)} layers, but num_layers is {num_layers}. Leave that at 1."
        )
    return cells


def _check_input(x: Any, n_channels: int | None, dtype: torch.dtype | None) -> None:
    if not isinstance(x, Tensor) or not x.is_floating_point() or x.layout != torch.strided:
        found = f"{x.dtype}, {x.layout}" if isinstance(x, Tensor) else type(x).__name__
        raise TypeError(f"x must be a dense tensor of floating-point numbers; got {found}.")
    if x.ndim != 3 or 0 in x.shape or n_channels not in (None, x.shape[2]):
        raise ValueError(
            f"x must have the shape (series, time, {n_channels or 'channel'}) with no empty axis; "
            f"got {tuple(x.shape)}."
        )
    if dtype not in (None, x.dtype) and not torch.is_autocast_enabled(x.device.type):
        raise TypeError(f"x is {x.dtype}, but the layer is {dtype}. Convert one with .to().")


def _start(
    state: Any, shapes: list[tuple[tuple[int, ...], ...]], n_series: int, like: Tensor
) -> list[CellState]:
    """Return the checked state of every layer, or zeros."""
    wanted = [[(n_series, *shape) for shape in layer] for layer in shapes]
    if state is None:
        return [tuple(like.new_zeros(shape) for shape in layer) for layer in wanted]
    fits = (
        isinstance(state, State)
        and [[part.shape for part in layer] for layer in state.layers] == wanted
        and state.first_time.shape == state.last_time.shape == (n_series,)
    )
    if not fits:
        raise ValueError(
            f"state must be what this layer returned for the same {n_series} series, or None to "
            "start afresh. Pass timestamps by name, as times=."
        )
    return [tuple(part.to(like) for part in layer) for layer in state.layers]


class HiPPOLayer(Versioned, nn.Module):
    """The HiPPO memory of every channel, as a differentiable layer without parameters.

    Parameters
    ----------
    n_coefs : int, default=32
        Coefficients per channel.
    measure : str or Measure, default="legs"
        A name that `sk_hippo.measures.get_measure` knows, or a measure.
    timescale : float, default=None
        The window or decay time, in the unit of time. Every measure but LegS needs one.
    method : {"bilinear", "zoh", "backward", "forward"} or float, default="bilinear"
        The discretisation. A float is the α of the generalised bilinear transform.
    step : float, default=1.0
        The time between samples that have no timestamps, and the duration of a first sample.
    fused : bool, default=True
        Use the compiled path where it applies. False always takes the pure-torch path, which also
        gives second derivatives.

    See Also
    --------
    HiPPORNN : A recurrent layer around this memory.

    Examples
    --------
    >>> import torch
    >>> layer = HiPPOLayer(4)
    >>> coefs, state = layer(torch.ones(2, 100, 3))
    >>> coefs.shape
    torch.Size([2, 100, 3, 4])
    >>> coefs, state = layer(torch.zeros(2, 100, 3), state)  # The same series go on.
    >>> round(coefs[0, -1, 0, 0].item(), 1)  # Their mean so far.
    0.5
    """

    def __init__(
        self,
        n_coefs: int = 32,
        *,
        measure: CellName = "legs",
        timescale: float | None = None,
        method: str | float = "bilinear",
        step: float = 1.0,
        fused: bool = True,
    ) -> None:
        super().__init__()
        self._memory = Memory.checked(measure, n_coefs, timescale, method)
        self.step, self.fused = check_positive(step, "step"), check_flag(fused, "fused")

    def extra_repr(self) -> str:
        return f"{self._memory.n_coefs}, measure={self._memory.measure!r}"

    def forward(
        self,
        x: Tensor,
        state: State | None = None,
        *,
        times: Tensor | ArrayLike | None = None,
        lengths: Tensor | ArrayLike | None = None,
    ) -> tuple[Tensor, State]:
        """Return the coefficients after every step, and the state at each series' end.

        Parameters
        ----------
        x : Tensor of shape (n_series, n_steps, n_channels)
            The samples. The result has their dtype and device.
        state : object, default=None
            What an earlier call returned, to continue its series.
        times : array-like of shape (n_series, n_steps) or (n_steps,), default=None
            Timestamps that do not decrease. They get no gradient.
        lengths : array-like of shape (n_series,), default=None
            The number of steps of each series. What follows is padding and is never read.

        Returns
        -------
        coefs : Tensor of shape (n_series, n_steps, n_channels, n_coefs)
            Zero in the padding.
        state : object
            ``state.detach()`` cuts it from the graph.
        """
        _check_input(x, None, None)
        shape = (x.shape[2], self._memory.n_coefs)
        # Half precision is too coarse to sum over many steps.
        like = x.new_empty(0, dtype=torch.promote_types(x.dtype, torch.float32))
        (start,) = _start(state, [(shape,)], len(x), like)
        packing = Packing((len(x), x.shape[1]), times, lengths, state, self.step)

        def update(state: CellState) -> tuple[Tensor, CellState]:
            run = Run(packing.schedule, self.fused)
            outputs, coefs = remember(self._memory, packing.pack(x), state[0], run)
            return outputs, (coefs,)

        outputs, end = x.new_zeros(0, *shape), packing.sort(start)
        if len(packing.schedule.sizes):
            outputs, end = on_running(update, end, int(packing.schedule.sizes[0]))
        state = State((packing.unsort(end),), packing.first_time, packing.last_time)
        return packing.unpack(outputs.to(x.dtype)), state


class HiPPORNN(Versioned, nn.Module):
    """A stack of recurrent layers with a HiPPO memory, or of the paper's baselines.

    At every step the cell writes a signal u to its memory m and updates its hidden state h::

        u = W_u [x, h] + b          m = A_step m + B_step u
        g = sigmoid(W_g [x, m])     h = (1 - g) h + g tanh(W_h [x, m])

    Parameters
    ----------
    input_size : int
        The number of channels.
    hidden_size : int, default=64
        The size of h.
    cell : str, Measure or list of these, default="legs"
        A measure: ``"legs"``, ``"legt"``, ``"lagt"``, ``"fourier"``, ``"fru"``, ``"chebyshev"``,
        ``"random"`` or an object. Or a baseline: ``"lmu"``, ``"rnn"``, ``"mgu"``, ``"gru"``,
        ``"lstm"``, ``"exprnn"``, ``"gru-d"``, ``"ode-rnn"``, ``"ncde"``. A list has one per layer.
    n_coefs : int, default=None
        Coefficients per signal. None is `hidden_size`.
    n_signals : int, default=1
        The number of signals that a layer writes, each to a memory of its own.
    timescale : float, default=None
        The window or decay time, in the unit of time. Every memory but LegS needs one.
    method : {"bilinear", "zoh", "backward", "forward"} or float, default="bilinear"
        The discretisation. A float is the α of the generalised bilinear transform.
    num_layers : int, default=1
        The number of layers, if `cell` is not a list.
    feedback : bool, default=True
        Whether u depends on h. Without it the memory is computed for all steps at once.
    hidden_to_hidden : bool, default=False
        Let the gate and the candidate see h too, as in the paper's equation. The paper's results
        were obtained without.
    dropout : float, default=0.0
        The share of outputs dropped between layers in training.
    step : float, default=1.0
        The time between samples that have no timestamps, and the duration of a first sample.
    recompute : bool or "auto", default="auto"
        Keep only a few states for the backward pass and recompute the steps between them, for
        about a third more time. ``"auto"`` does so when a batch would keep over about 0.5 GB.
    fused : bool, default=True
        Use the compiled path where it applies. False always takes the pure-torch path, which also
        gives second derivatives.

    See Also
    --------
    HiPPOLayer : The memory alone.
    HiPPORNNClassifier : This network as a scikit-learn estimator.

    Notes
    -----
    Under ``torch.autocast("cpu", torch.bfloat16)`` the compiled path takes its matrix products in
    bfloat16. The memory and the hidden state stay in float32.

    Examples
    --------
    >>> import torch
    >>> rnn = HiPPORNN(3, 16, num_layers=2)
    >>> outputs, state = rnn(torch.randn(2, 50, 3), lengths=[50, 20])
    >>> outputs.shape
    torch.Size([2, 50, 16])
    """

    def __init__(
        self,
        input_size: int,
        hidden_size: int = 64,
        *,
        cell: CellName | Sequence[CellName] = "legs",
        n_coefs: int | None = None,
        n_signals: int = 1,
        timescale: float | None = None,
        method: str | float = "bilinear",
        num_layers: int = 1,
        feedback: bool = True,
        hidden_to_hidden: bool = False,
        dropout: float = 0.0,
        step: float = 1.0,
        recompute: bool | str = "auto",
        fused: bool = True,
    ) -> None:
        super().__init__()
        self.input_size = check_int(input_size, "input_size", 1, 2**20)
        self.hidden_size = size = check_int(hidden_size, "hidden_size", 1, MAX_WIDTH)
        self.step, self.fused = check_positive(step, "step"), check_flag(fused, "fused")
        if not isinstance(recompute, bool) and not (
            isinstance(recompute, str) and recompute == "auto"
        ):
            raise ValueError(f"recompute must be True, False or 'auto'; got {recompute!r}.")
        if not is_number(dropout) or not 0 <= dropout < 1:
            raise ValueError(f"dropout must be at least 0 and below 1; got {dropout!r}.")
        self.recompute, self.dropout = recompute, float(dropout)
        options = {
            "feedback": check_flag(feedback, "feedback"),
            "hidden_to_hidden": check_flag(hidden_to_hidden, "hidden_to_hidden"),
        }
        lmu = {"gated": False, "hidden_to_hidden": True, "memory_to_memory": True}

        self.layers: Any = nn.ModuleList()
        for name in layer_cells(cell, num_layers):
            width = size if self.layers else self.input_size
            if size * (size * (width + 1) if name == "ncde" else width) > MAX_WEIGHTS:
                raise ValueError(
                    f"A {name!r} layer with {width} inputs and hidden_size={size} would have over "
                    f"{MAX_WEIGHTS:,} weights. Lower hidden_size."
                )
            if isinstance(name, str) and name in BASELINES:
                self.layers.append(BASELINES[name](width, size))
                continue
            memory = Memory.checked(name, size if n_coefs is None else n_coefs, timescale, method)
            # Cells count time in steps, so that the baselines see gaps of about 1.
            memory = replace(memory, timescale=memory.timescale / self.step)
            signals = check_int(n_signals, "n_signals", 1, MAX_WIDTH // memory.n_coefs)
            form = options | lmu if name == "lmu" else options
            self.layers.append(MemoryCell(width, size, memory, n_signals=signals, **form))

    def forward(
        self,
        x: Tensor,
        state: State | None = None,
        *,
        times: Tensor | ArrayLike | None = None,
        lengths: Tensor | ArrayLike | None = None,
        last_only: bool = False,
    ) -> tuple[Tensor, State]:
        """Return the last layer's h after every step, and the state at each series' end.

        Parameters
        ----------
        x : Tensor of shape (n_series, n_steps, input_size)
            The samples. Only ``"gru-d"`` takes NaN, as "not observed".
        state : object, default=None
            What an earlier call returned, to continue its series.
        times : array-like of shape (n_series, n_steps) or (n_steps,), default=None
            Timestamps that do not decrease. They get no gradient. ``"rnn"``, ``"mgu"``, ``"gru"``,
            ``"lstm"`` and ``"exprnn"`` ignore them.
        lengths : array-like of shape (n_series,), default=None
            The number of steps of each series. What follows is padding and is never read.
        last_only : bool, default=False
            Return h only at each series' own end, which is faster and takes less memory.

        Returns
        -------
        outputs : Tensor of shape (n_series, n_steps, hidden_size) or (n_series, hidden_size)
            Zero in the padding.
        state : object
            ``state.detach()`` cuts it from the graph.
        """
        like = next(self.parameters())
        _check_input(x, self.input_size, like.dtype)
        start = _start(state, [layer.state_shapes for layer in self.layers], len(x), like)
        packing = Packing((len(x), x.shape[1]), times, lengths, state, self.step)
        whole = packing.schedule
        whole = replace(whole, gaps=whole.gaps / self.step, elapsed=whole.elapsed / self.step)

        outputs, layers = [], [packing.sort(layer) for layer in start]
        parts = self._parts(whole)
        inputs = packing.pack(x).split([part.offsets[-1] for part in parts])
        run: Any = self._run
        if len(parts) > 1 and torch.is_grad_enabled() and self.recompute:
            run = partial(checkpoint, run, use_reentrant=False)
        for part, packed in zip(parts, inputs, strict=False):
            output, layers = run(packed, layers, part, last_only)
            outputs.append(output)

        end = State(tuple(map(packing.unsort, layers)), packing.first_time, packing.last_time)
        if last_only:
            return end.layers[-1][0], end
        outputs = outputs or [like.new_zeros(0, self.hidden_size)]
        return packing.unpack(torch.cat(outputs) if len(outputs) > 1 else outputs[0]), end

    def _parts(self, schedule: Schedule) -> list[Schedule]:
        """Cut the steps into stretches whose intermediate results fit a fixed budget."""
        if not len(schedule.sizes):
            return []
        per_row = self.input_size + sum(
            3 * self.hidden_size + sum(map(math.prod, layer.state_shapes)) for layer in self.layers
        )
        n_rows, limit = schedule.offsets[-1], _KEPT_NUMBERS // per_row
        if self.recompute is True:
            limit = min(limit // 8, int(schedule.sizes[0] * len(schedule.sizes) ** 0.5))
        elif n_rows > limit or not torch.is_grad_enabled():
            limit //= 8
        else:
            return [schedule]
        return [schedule.part(*steps) for steps in schedule.blocks(limit)]

    def _run(
        self, packed: Tensor, layers: list[CellState], schedule: Schedule, last_only: bool
    ) -> tuple[Tensor, list[CellState]]:
        ends = []
        for depth, (layer, state) in enumerate(zip(self.layers, layers, strict=True)):
            if depth:
                packed = nn.functional.dropout(packed, self.dropout, self.training)
            run = Run(schedule, self.fused, not last_only or depth < len(layers) - 1)
            packed, end = on_running(partial(layer, packed, run=run), state, int(schedule.sizes[0]))
            ends.append(end)
        return packed.new_empty(0) if last_only else packed, ends
