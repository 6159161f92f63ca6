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

from sk_hippo._runtime import Published, Versioned, check_flag, check_int, check_positive, is_number
from sk_hippo.nn._layers._baselines import BASELINES
from sk_hippo.nn._layers._calls import check_input, dispatch, start_of
from sk_hippo.nn._layers._cells import MemoryCell, Run, remember
from sk_hippo.nn._layers._options import (
    MAX_WIDTH,
    CellName,
    check_recompute,
    layer_cells,
    refusing_measure,
    warn_of_unused,
)
from sk_hippo.nn._steps import CellState, Memory, Packing, Padded, Schedule, State, on_running

MAX_WEIGHTS = 2**28
# Numbers that a batch may keep for its backward pass, roughly, before it is recomputed in parts.
_KEPT_NUMBERS = 2**27
# An unstable memory amplifies the error of its steps about sixfold for every coefficient. Up to the
# first size it is as large as h, like any other; the second also bears series of twice its window.
_MOST_UNSTABLE, _UNSTABLE_COEFS = 8, 4


class HiPPOLayer(Versioned, nn.Module, metaclass=Published):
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
        Use the compiled path where it applies. False always takes the pure-torch path, as
        `torch.jit.trace` and `torch.export` do by themselves.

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
        warn_of_unused([measure], timescale, what="measure")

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
        return dispatch(self._eager, self._recorded, x, state, times, lengths)

    def _start(self, x: Tensor, state: State | None) -> CellState:
        check_input(x, None, None)
        # Half precision is too coarse to sum over many steps.
        like = x.new_empty(0, dtype=x.dtype if x.dtype == torch.float64 else torch.float32)
        return start_of(state, [((x.shape[2], self._memory.n_coefs),)], x.shape[0], like)[0]

    def _recorded(self, x: Tensor, state: Any, times: Any, lengths: Any) -> tuple[Tensor, State]:
        (start,), padded = self._start(x, state), Padded(x, times, lengths, state, self.step, 1)
        signals = padded.masked(x.transpose(0, 1))
        outputs, coefs = remember(self._memory, signals, start, Run(padded, fused=False))
        end = State(((coefs,),), padded.first_time, padded.last_time)
        return padded.masked(outputs).transpose(0, 1).to(x.dtype), end

    def _eager(self, x: Tensor, state: Any, times: Any, lengths: Any) -> tuple[Tensor, State]:
        start = self._start(x, state)
        packing = Packing((len(x), x.shape[1]), times, lengths, state, self.step)

        def update(state: CellState) -> tuple[Tensor, CellState]:
            run = Run(packing.schedule, self.fused)
            outputs, coefs = remember(self._memory, packing.pack(x), state[0], run)
            return outputs, (coefs,)

        outputs, end = x.new_zeros(0, *start[0].shape[1:]), packing.sort(start)
        if len(packing.schedule.sizes):
            outputs, end = on_running(update, end, int(packing.schedule.sizes[0]))
        return packing.unpack(outputs.to(x.dtype)), packing.state([end])


class HiPPORNN(Versioned, nn.Module, metaclass=Published):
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
        Coefficients per signal. None is `hidden_size`, but 4 for the unstable ``"chebyshev"`` if
        that is above 8.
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
        gives second derivatives. `torch.jit.trace` and `torch.export` take it by themselves.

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

    @refusing_measure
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
        if not is_number(dropout) or not 0 <= dropout < 1:
            raise ValueError(f"dropout must be at least 0 and below 1; got {dropout!r}.")
        self.recompute, self.dropout = check_recompute(recompute), float(dropout)
        options = {
            "feedback": check_flag(feedback, "feedback"),
            "hidden_to_hidden": check_flag(hidden_to_hidden, "hidden_to_hidden"),
        }
        lmu = {"gated": False, "hidden_to_hidden": True, "memory_to_memory": True}

        self.layers: Any = nn.ModuleList()
        cells = layer_cells(cell, num_layers)
        warn_of_unused(cells, timescale, n_coefs, n_signals)
        for name in cells:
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
            if n_coefs is None and memory.is_unstable and size > _MOST_UNSTABLE:
                memory = replace(memory, n_coefs=_UNSTABLE_COEFS)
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
        return dispatch(self._eager, self._recorded, x, state, times, lengths, last_only)

    def _start(self, x: Tensor, state: State | None) -> list[CellState]:
        like = next(self.parameters())
        check_input(x, self.input_size, like.dtype)
        return start_of(state, [layer.state_shapes for layer in self.layers], x.shape[0], like)

    def _recorded(
        self, x: Tensor, state: Any, times: Any, lengths: Any, last_only: bool
    ) -> tuple[Tensor, State]:
        layers = self._start(x, state)
        padded = Padded(x, times, lengths, state, self.step, self.step)
        steps = padded.masked(x.transpose(0, 1))
        for depth, layer in enumerate(self.layers):
            if depth:
                steps = nn.functional.dropout(steps, self.dropout, self.training)
            steps, layers[depth] = layer(steps, layers[depth], Run(padded, fused=False))
        end = State(tuple(layers), padded.first_time, padded.last_time)
        return layers[-1][0] if last_only else padded.masked(steps).transpose(0, 1), end

    def _eager(
        self, x: Tensor, state: Any, times: Any, lengths: Any, last_only: bool
    ) -> tuple[Tensor, State]:
        start = self._start(x, state)
        packing = Packing((len(x), x.shape[1]), times, lengths, state, self.step)
        whole = packing.schedule
        whole = replace(whole, gaps=whole.gaps / self.step, elapsed=whole.elapsed / self.step)

        outputs, layers = [], [packing.sort(layer) for layer in start]
        parts = self._parts(whole)
        inputs = packing.pack(x).split([part.offsets[-1] for part in parts])
        run: Any = self._run
        if len(parts) > 1 and torch.is_grad_enabled() and self.recompute:
            draws = self.training and self.dropout > 0
            run = partial(checkpoint, run, use_reentrant=False, preserve_rng_state=draws)
        for part, packed in zip(parts, inputs, strict=False):
            output, layers = run(packed, layers, part, last_only)
            outputs.append(output)

        end = packing.state(layers)
        if last_only:
            return end.layers[-1][0], end
        outputs = outputs or [start[-1][0].new_zeros(0, self.hidden_size)]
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
