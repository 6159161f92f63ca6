"""The fused CPU path: whole sequences as single autograd nodes, with hand-derived gradients.

One recurrence covers the HiPPO cell in both forms, the LMU and the MGU:

    u = drive + E_h h + E_m m        m ← Ā m + B̄ u        a = tanh([x, 1, m, h] W)

Without a gate, h ← a. With one, `a` holds the candidate and 2g − 1, as σ(z) = (1 + tanh(z/2))/2.
The rows [x, 1, m, h] are kept, so that the gradient of W is one product over many steps.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from sk_hippo._runtime import load_kernel
from sk_hippo.nn._cpu._products import multiplier, summed_outer
from sk_hippo.nn._cpu._steppers import Stepper
from sk_hippo.nn._packing import Schedule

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
    parts = np.split(np.empty(n_rows * sum(widths), dtype), n_rows * np.cumsum(widths[:-1]))
    return [part.reshape(n_rows, width) for part, width in zip(parts, widths, strict=True)]


def _tanh(values: np.ndarray) -> None:
    np.tanh(values, values)


class MemoryScan(torch.autograd.Function):
    """The memory of given signals (row, signal), after every step and at the end."""

    @staticmethod
    @flushed_denormals()
    def forward(
        ctx: Any, stepper: Stepper, schedule: Schedule, signals: Tensor, coefs: Tensor
    ) -> tuple[Tensor | None, ...]:
        ctx.stepper, ctx.schedule = stepper, schedule
        inputs = _array(signals)
        outputs = np.empty((len(inputs), coefs[0].numel()), inputs.dtype)
        advance, read = stepper.forward(_array(coefs))
        for rows in schedule.rows:
            advance(rows, inputs[rows], outputs[rows], 0)
        return _tensors(outputs, read())

    @staticmethod
    @once_differentiable
    @flushed_denormals()
    def backward(ctx: Any, outputs_grad: Tensor, coefs_grad: Tensor) -> tuple[Tensor | None, ...]:
        grad = _array(outputs_grad)
        signals_grad = np.empty((len(grad), coefs_grad.shape[1]), grad.dtype)
        retreat, read = ctx.stepper.backward(_array(coefs_grad))
        for rows in ctx.schedule.rows[::-1]:
            retreat(rows, signals_grad[rows], grad[rows], 0)
        return _tensors(None, None, signals_grad, read())


@dataclass(frozen=True)
class Plan:
    """What `CellScan` needs besides tensors."""

    schedule: Schedule
    stepper: Stepper | None
    keep_outputs: bool
    bfloat16: bool


class CellScan(torch.autograd.Function):
    """The recurrence of this module. Returns the outputs, and h and m at each series' end.

    `weights` lacks the rows for h if the cell does not see it. Without a stepper, the arguments
    from `coefs` on are None; `from_memory` may be None in any case.
    """

    @staticmethod
    @flushed_denormals()
    def forward(
        ctx: Any,
        plan: Plan,
        inputs: Tensor,
        weights: Tensor,
        hidden: Tensor,
        coefs: Tensor,
        drive: Tensor,
        from_hidden: Tensor,
        from_memory: Tensor | None,
    ) -> tuple[Tensor | None, ...]:
        kernels, schedule, stepper = load_kernel("network"), plan.schedule, plan.stepper
        write, blend = kernels.write, kernels.blend
        tanh = kernels.squash if hidden.dtype == torch.float32 else _tanh
        h, (n_seen, n_activations) = _array(hidden).copy(), weights.shape
        m_at = inputs.shape[1] + 1
        h_at = m_at + (coefs[0].numel() if stepper else 0)
        recurrent = n_seen > m_at
        bordered = np.hstack([_array(inputs), np.ones((len(inputs), 1), h.dtype)])
        widths = [n_seen, h.shape[1], n_activations]
        features, previous, activations = _allocate(len(inputs), widths, h.dtype)
        outputs = np.empty((len(inputs) if plan.keep_outputs else 0, h.shape[1]), h.dtype)
        multiply = multiplier(_array(weights), len(h if recurrent else inputs), plan.bfloat16)
        signals = e_h = np.empty((0, 0), h.dtype)
        if stepper:
            advance, read = stepper.forward(_array(coefs))
            signals, e_h = _array(drive).copy(), _array(from_hidden)
            m, e_m = _array(coefs.flatten(1)), from_memory is not None and _array(from_memory.T)
        if not recurrent:
            multiply(bordered, activations)
            tanh(activations)

        for rows in schedule.rows:
            seen, active = features[rows], activations[rows]
            running = h[: len(seen)]
            write(bordered, h, e_h, seen, previous, signals, rows.start)
            if n_seen > h_at:
                seen[:, h_at:] = running
            if stepper:
                if from_memory is not None:
                    signals[rows] += m[: len(seen)] @ e_m
                    m = seen[:, m_at:h_at]
                advance(rows, signals[rows], seen, m_at)
            if recurrent:
                multiply(seen, active)
                tanh(active)
            if n_activations > h.shape[1]:
                blend(active, h)
            else:
                running[:] = active
            if plan.keep_outputs:
                outputs[rows] = running

        ctx.plan, ctx.m_at, ctx.h_at = plan, m_at, h_at
        ctx.save_for_backward(
            *_tensors(features, previous, activations), weights, coefs, from_hidden, from_memory
        )
        return _tensors(outputs, h, read() if stepper else None)

    @staticmethod
    @once_differentiable
    @flushed_denormals()
    def backward(ctx: Any, *grads: Tensor) -> tuple[Tensor | None, ...]:
        return _tensors(None, *_Reverse(ctx, *grads).run())


class _Reverse:
    """The backward pass of `CellScan`, block of steps by block of steps."""

    def __init__(self, ctx: Any, outputs_grad: Tensor, h_grad: Tensor, m_grad: Tensor) -> None:
        saved: list[Any] = [None if part is None else _array(part) for part in ctx.saved_tensors]
        self.features, self.previous, self.activations = saved[:3]
        self.weights, self.coefs, self.e_h, self.e_m = saved[3:]
        self.plan: Plan = ctx.plan
        self.kernels = load_kernel("network")
        self.outputs_grad, self.h_grad = _array(outputs_grad), _array(h_grad).copy()
        self.m_at, self.h_at = ctx.m_at, ctx.h_at
        self.needs_inputs_grad = ctx.needs_input_grad[1]
        dtype, n_series = self.h_grad.dtype, len(h_grad)
        # The gradient of those of [m, h] that the weights see.
        self.seen_grad = np.empty((n_series, len(self.weights) - self.m_at), dtype)
        self.to_seen = multiplier(self.weights[self.m_at :].T, n_series, self.plan.bfloat16)
        if self.plan.stepper:
            self.retreat, self.read = self.plan.stepper.backward(_array(m_grad))
            self.signals_grad = np.empty((len(self.features), len(self.e_h)), dtype)
        self.later_signals_grad: np.ndarray | None = None
        self.e_m_grad = None if self.e_m is None else np.zeros_like(self.e_m)

    def run(self) -> tuple[np.ndarray | None, ...]:
        schedule, bfloat16, dtype = self.plan.schedule, self.plan.bfloat16, self.h_grad.dtype
        n_inputs = self.m_at - 1
        weights_grad = np.zeros_like(self.weights)
        to_inputs = multiplier(self.weights[:n_inputs].T, _BLOCK_ROWS, bfloat16)
        inputs_grad = None
        if self.needs_inputs_grad:
            inputs_grad = np.empty((len(self.features), n_inputs), dtype)
        e_h_grad = np.zeros_like(self.e_h) if self.plan.stepper else None
        scratch = np.empty((max(_BLOCK_ROWS, len(self.h_grad)), self.weights.shape[1]), dtype)

        for first, last in list(schedule.blocks(_BLOCK_ROWS))[::-1]:
            start, stop = schedule.offsets[first], schedule.offsets[last]
            for rows in schedule.rows[first:last][::-1]:
                self._step(rows, scratch[rows.start - start : rows.stop - start])
            seen, grad = self.features[start:stop], scratch[: stop - start]
            weights_grad += summed_outer(seen, grad, bfloat16)
            if inputs_grad is not None:
                to_inputs(grad, inputs_grad[start:stop])
            if e_h_grad is not None:
                e_h_grad += self.signals_grad[start:stop].T @ self.previous[start:stop]

        grads = inputs_grad, weights_grad, self.h_grad
        if not self.plan.stepper:
            return *grads, None, None, None, None
        coefs_grad = self.read()
        flat = len(coefs_grad), -1
        self._echo_memory(self.coefs.reshape(flat), coefs_grad.reshape(flat))
        return *grads, coefs_grad, self.signals_grad, e_h_grad, self.e_m_grad

    def _step(self, rows: slice, grad: np.ndarray) -> None:
        """Carry the gradients over one step, and write that of the product to `grad`."""
        running, active = self.h_grad[: len(grad)], self.activations[rows]
        if self.plan.keep_outputs:
            running += self.outputs_grad[rows]
        if grad.shape[1] > running.shape[1]:
            self.kernels.blend_adjoint(active, self.previous[rows], self.h_grad, grad)
        else:
            np.multiply(running, 1 - active * active, grad)
            running[:] = 0
        if not self.seen_grad.size:
            return
        seen_grad, n_coefs = self.seen_grad[: len(grad)], self.h_at - self.m_at
        self.to_seen(grad, seen_grad)
        if seen_grad.shape[1] > n_coefs:
            running += seen_grad[:, n_coefs:]
        if self.plan.stepper:
            self._echo_memory(self.features[rows, self.m_at : self.h_at], seen_grad[:, :n_coefs])
            self.later_signals_grad = signals_grad = self.signals_grad[rows]
            self.retreat(rows, signals_grad, seen_grad, 0)
            self.kernels.add_outer(signals_grad, self.e_h, self.h_grad)

    def _echo_memory(self, m: np.ndarray, m_grad: np.ndarray) -> None:
        """Account for the term E_m m in the signals of the following step."""
        later = self.later_signals_grad
        if self.e_m_grad is not None and later is not None:
            self.e_m_grad += later.T @ m[: len(later)]
            m_grad[: len(later)] += later @ self.e_m
