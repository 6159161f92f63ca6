"""The fused CPU path: whole sequences as single autograd nodes, with hand-derived gradients.

One recurrence covers the HiPPO cell in both forms, the LMU and the MGU:

    u = drive + E_h h + E_m m        m ← Ā m + B̄ u        a = tanh([x, 1, m, h] W)

Without a gate, h ← a. With one, `a` holds the candidate and 2g − 1, as σ(z) = (1 + tanh(z/2))/2.
The rows [x, 1, m, h] are kept, so that the gradient of W is one product over many steps.
The kernel runs all steps in one call, unless BLAS is faster at the products. Then one call does
all that lies between two of them.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import wraps
from itertools import accumulate
from typing import Any

import numpy as np
import torch
from torch import Tensor

from sk_hippo._runtime import bind, load_kernel
from sk_hippo.nn._cpu._products import aligned, multiplier, panel_of, summed_outer
from sk_hippo.nn._cpu._steppers import Pass, Stepper, no_tiles
from sk_hippo.nn._steps import Schedule

_BLOCK_ROWS = 1024  # Rows of one large product: enough for full speed, few enough for the cache.


@contextmanager
def flushed_denormals() -> Iterator[None]:
    """Treat denormal numbers as zero. Gradients fade into them, and they can be very slow."""
    with np.errstate(all="ignore"):
        was_flushing = bool(np.finfo(np.float32).tiny * np.float32(0.5) == 0)
        torch.set_flush_denormal(True)
        try:
            yield
        finally:
            torch.set_flush_denormal(was_flushing)


def _array(tensor: Tensor) -> np.ndarray:
    return tensor.contiguous().numpy(force=True)


def _tensors(*arrays: np.ndarray | None) -> tuple[Tensor | None, ...]:
    return tuple(None if array is None else torch.from_numpy(array) for array in arrays)


def _allocate(n_rows: int, widths: list[int], dtype: np.dtype) -> list[np.ndarray]:
    """Return arrays cut from one allocation, which takes far fewer page faults than several."""
    height = -(-n_rows // 16) * 16  # So that each starts on a cache line.
    whole = aligned(height * sum(widths), dtype)
    return [
        whole[height * start : height * start + n_rows * width].reshape(n_rows, width)
        for start, width in zip(accumulate(widths, initial=0), widths, strict=False)
    ]


def _flat(*arrays: np.ndarray) -> list[np.ndarray]:
    """Return flat views of C-contiguous arrays."""
    return [array.ravel() for array in arrays]


class _NoSecondDerivative(torch.autograd.Function):
    """Passes gradients on, and raises if they are differentiated in their turn."""

    @staticmethod
    def forward(ctx: Any, n_grads: int, *tensors: Tensor | None) -> tuple[Tensor | None, ...]:
        return tuple(None if grad is None else grad.clone() for grad in tensors[:n_grads])

    @staticmethod
    def backward(ctx: Any, *grads: Tensor) -> None:
        raise NotImplementedError(
            "The compiled path of HiPPORNN has no second derivatives. Build the layer with "
            "fused=False, or set its attribute `fused` to False."
        )


def _first_order(backward: Callable[..., Any]) -> Callable[..., Any]:
    """Refuse second derivatives by name.

    torch's `once_differentiable` ties the gradients to no input, so that `autograd.grad` and
    `hessian` take them for constants.
    """

    @wraps(backward)
    def checked(ctx: Any, *grads: Tensor) -> tuple[Tensor | None, ...]:
        saved = ctx.saved_tensors  # Under recomputation they can be read only once.
        with flushed_denormals():
            results = _tensors(None, *backward(ctx, saved, *grads))
        if torch.is_grad_enabled():
            return _NoSecondDerivative.apply(len(results), *results, *saved, *grads)
        return results

    return checked


def _remember(
    run: Pass, schedule: Schedule, signals: np.ndarray, coefs: np.ndarray, backward: bool
) -> None:
    if run.move:
        for rows in schedule.rows[:: -1 if backward else 1]:
            run.move(signals[rows], coefs[rows])
    else:
        offsets, group = np.array(schedule.offsets, np.int64), signals.shape[1]
        load_kernel("network").remember(offsets, group, run.tiles, *_flat(signals, coefs), backward)


class MemoryScan(torch.autograd.Function):
    """The memory of given signals (row, signal), after every step and at the end.

    It is linear, so its gradient is another such function, whose own gradient is this one.
    """

    @staticmethod
    @flushed_denormals()
    def forward(
        ctx: Any, stepper: Stepper, schedule: Schedule, signals: Tensor, coefs: Tensor
    ) -> tuple[Tensor | None, ...]:
        ctx.stepper, ctx.schedule = stepper, schedule
        inputs, run = _array(signals), stepper.forward(_array(coefs))
        outputs = np.empty((len(inputs), coefs[0].numel()), inputs.dtype)
        _remember(run, schedule, inputs, outputs, backward=False)
        return _tensors(outputs, run.read())

    @staticmethod
    def backward(ctx: Any, *grads: Tensor) -> tuple[Tensor | None, ...]:
        return None, None, *_MemoryScanBack.apply(ctx.stepper, ctx.schedule, *grads)


class _MemoryScanBack(torch.autograd.Function):
    @staticmethod
    @flushed_denormals()
    def forward(
        ctx: Any, stepper: Stepper, schedule: Schedule, outputs_grad: Tensor, coefs_grad: Tensor
    ) -> tuple[Tensor | None, ...]:
        ctx.stepper, ctx.schedule = stepper, schedule
        grad, run = _array(outputs_grad), stepper.backward(_array(coefs_grad))
        signals_grad = np.empty((len(grad), coefs_grad.shape[1]), grad.dtype)
        _remember(run, schedule, signals_grad, grad, backward=True)
        return _tensors(signals_grad, run.read())

    @staticmethod
    def backward(ctx: Any, *grads: Tensor) -> tuple[Tensor | None, ...]:
        return None, None, *MemoryScan.apply(ctx.stepper, ctx.schedule, *grads)


@dataclass(frozen=True)
class Plan:
    """What `CellScan` needs besides tensors."""

    schedule: Schedule
    stepper: Stepper | None
    keep_outputs: bool
    bfloat16: bool


class CellScan(torch.autograd.Function):
    """The recurrence of this module. Returns the outputs, and h and m at each series' end.

    `weight` lacks the columns for h if the cell does not see it. Without a stepper, the arguments
    from `coefs` on are None; `from_memory` may be None in any case.
    """

    @staticmethod
    @flushed_denormals()
    def forward(
        ctx: Any,
        plan: Plan,
        inputs: Tensor,
        weight: Tensor,
        bias: Tensor,
        hidden: Tensor,
        coefs: Tensor,
        drive: Tensor,
        from_hidden: Tensor,
        from_memory: Tensor | None,
    ) -> tuple[Tensor | None, ...]:
        schedule, stepper = plan.schedule, plan.stepper
        h, (n_rows, n_inputs), size = _array(hidden).copy(), inputs.shape, hidden.shape[1]
        columns = _array(weight).T
        matrix = np.empty((len(columns) + 1, len(weight)), h.dtype)
        np.concatenate([columns[:n_inputs], _array(bias)[None], columns[n_inputs:]], out=matrix)
        matrix[:, size:] /= 2
        n_seen, n_activations = matrix.shape
        group, n = coefs.shape[1:] if stepper else (0, 0)
        memory = slice(n_inputs + 1, n_inputs + 1 + group * n)
        bordered = np.ones((n_rows, n_inputs + 1), h.dtype)
        bordered[:, :-1] = _array(inputs)
        features, activations = _allocate(n_rows, [memory.stop + size, n_activations], h.dtype)
        outputs = np.empty((n_rows * plan.keep_outputs, size), h.dtype)
        signals = e_h = np.empty(0, h.dtype)
        tiles, move, e_m = no_tiles(h.dtype), None, None
        if stepper:
            read, tiles, move = stepper.forward(_array(coefs))
            signals, e_h, m = _array(drive).copy(), _array(from_hidden), _array(coefs.flatten(1))
            e_m = None if from_memory is None else _array(from_memory.T)
        recurrent, n_steps = n_seen > memory.start, len(schedule.sizes)
        ctx.plan, ctx.memory, ctx.alone = plan, memory, not (move or plan.bfloat16) and e_m is None
        sizes = memory.start, group, n, size, n_seen
        ctx.shapes = np.array(schedule.offsets, np.int64), np.array(sizes, np.int64)
        panel = panel_of(matrix, len(h), ctx.alone and recurrent)
        arrays = _flat(features, activations, e_h, signals, h, bordered, outputs, panel)
        run = bind(load_kernel("network").forward, *ctx.shapes, tiles, *arrays)

        if not recurrent:
            _squashing(matrix, n_rows, plan.bfloat16)(bordered, activations)
        if panel.size or not recurrent:
            run(0, n_steps + 1)
        else:
            seen, multiply = features[:, :n_seen], _squashing(matrix, len(h), plan.bfloat16)
            for step, rows in enumerate(schedule.rows):
                if e_m is not None:
                    signals[rows] += m[: rows.stop - rows.start] @ e_m
                    m = features[rows, memory]
                run(step, step + 1)
                if move:
                    move(signals[rows], features[rows, memory])
                multiply(seen[rows], activations[rows])
            run(n_steps, n_steps + 1)

        results = _tensors(outputs, h, read() if stepper else None)
        # The result h ties a second derivative to all that this node depends on.
        kept = *_tensors(features, activations, matrix), coefs, from_hidden, from_memory
        ctx.save_for_backward(*kept, results[1])
        return results

    @staticmethod
    @_first_order
    def backward(ctx: Any, saved: Any, *grads: Tensor) -> tuple[np.ndarray | None, ...]:
        return _Reverse(ctx, saved, *grads).run()


def _squashing(matrix: np.ndarray, n_rows: int, bfloat16: bool) -> Callable[..., Any]:
    """Return the `multiplier`, followed by tanh where the kernel's is too coarse."""
    multiply = multiplier(matrix, n_rows, bfloat16)

    def squashed(rows: np.ndarray, out: np.ndarray) -> None:
        multiply(rows, out)
        np.tanh(out, out)

    return squashed if matrix.dtype == np.float64 else multiply


class _Reverse:
    """The backward pass of `CellScan`, block of steps by block of steps."""

    def __init__(
        self, ctx: Any, saved: Any, outputs_grad: Tensor, h_grad: Tensor, m_grad: Tensor
    ) -> None:
        parts: list[Any] = [None if part is None else _array(part) for part in saved[:-1]]
        self.features, activations, self.weights, self.coefs, e_h, self.e_m = parts
        self.plan: Plan = ctx.plan
        self.memory: slice = ctx.memory
        self.needs_inputs_grad = ctx.needs_input_grad[1]
        self.h_grad = _array(h_grad).copy()
        dtype, n_series, on_state = self.h_grad.dtype, len(h_grad), self.weights[ctx.memory.start :]
        # The gradients of a block's products, and of those of [m, h] that one product sees.
        (self.grad,) = _allocate(max(_BLOCK_ROWS, n_series), [self.weights.shape[1]], dtype)
        self.seen_grad = np.empty((n_series, len(on_state)), dtype)
        panel, self.to_seen = panel_of(on_state.T, n_series, ctx.alone), None
        if on_state.size and not panel.size:
            self.to_seen = multiplier(on_state.T, n_series, self.plan.bfloat16)

        tiles, self.move = no_tiles(dtype), None
        if self.plan.stepper:
            self.read, tiles, self.move = self.plan.stepper.backward(_array(m_grad))
        else:
            e_h = np.empty(0, dtype)
        self.signals_grad = np.empty((len(self.features), len(e_h)), dtype)
        self.e_h_grad = np.zeros_like(e_h)
        self.e_m_grad = None if self.e_m is None else np.zeros_like(self.e_m)
        self.later = self.signals_grad[:0]
        arrays = _flat(self.features, activations, e_h, self.signals_grad, self.h_grad)
        arrays += _flat(self.e_h_grad, _array(outputs_grad), self.seen_grad, self.grad, panel)
        self.undo = bind(load_kernel("network").backward, *ctx.shapes, tiles, *arrays)

    def run(self) -> tuple[np.ndarray | None, ...]:
        schedule, bfloat16, n_inputs = self.plan.schedule, self.plan.bfloat16, self.memory.start - 1
        weights_grad, e_h_grad = np.zeros_like(self.weights), np.zeros_like(self.e_h_grad)
        inputs_grad = None
        if self.needs_inputs_grad:
            inputs_grad = np.empty((len(self.features), n_inputs), self.weights.dtype)
            to_inputs = multiplier(self.weights[:n_inputs].T, _BLOCK_ROWS, bfloat16)

        for first, last in list(schedule.blocks(_BLOCK_ROWS))[::-1]:
            start, stop = schedule.offsets[first], schedule.offsets[last]
            self._block(first, last)
            seen, grad = self.features[start:stop, : len(self.weights)], self.grad[: stop - start]
            weights_grad += summed_outer(seen, grad, bfloat16)
            if inputs_grad is not None:
                to_inputs(grad, inputs_grad[start:stop])
            e_h_grad += self.e_h_grad  # One long sum would lose digits.
            self.e_h_grad[:] = 0
        self.undo(0, 0, 1)

        weights_grad[:, self.h_grad.shape[1] :] /= 2
        weight_grad = np.concatenate([weights_grad[:n_inputs], weights_grad[n_inputs + 1 :]]).T
        grads = inputs_grad, weight_grad, weights_grad[n_inputs], self.h_grad
        if not self.plan.stepper:
            return *grads, None, None, None, None
        coefs_grad = self.read()
        flat = len(coefs_grad), -1
        self._echo_memory(self.coefs.reshape(flat), coefs_grad.reshape(flat))
        return *grads, coefs_grad, self.signals_grad, e_h_grad + self.e_h_grad, self.e_m_grad

    def _block(self, first: int, last: int) -> None:
        """Carry the gradients back to the product of step `first`, and fill `grad`."""
        offsets, undo, to_seen = self.plan.schedule.offsets, self.undo, self.to_seen
        origin, grad, seen_grad = offsets[first], self.grad, self.seen_grad
        if to_seen is None:
            return undo(origin, first + 1, last + 1)
        n_coefs = self.memory.stop - self.memory.start
        for step in range(last - 1, first - 1, -1):
            start, stop = offsets[step], offsets[step + 1]
            undo(origin, step + 1, step + 2)
            to_seen(grad[start - origin : stop - origin], seen_grad[: stop - start])
            if self.move or self.e_m is not None:
                m_grad = seen_grad[: stop - start, :n_coefs]
                self._echo_memory(self.features[start:stop, self.memory], m_grad)
                self.later = self.signals_grad[start:stop]
                if self.move:
                    self.move(self.later, m_grad)

    def _echo_memory(self, m: np.ndarray, m_grad: np.ndarray) -> None:
        """Account for the term E_m m in the signals of the following step."""
        if self.e_m_grad is not None:
            self.e_m_grad += self.later.T @ m[: len(self.later)]
            m_grad[: len(self.later)] += np.dot(self.later, self.e_m)
