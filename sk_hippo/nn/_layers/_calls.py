"""A call of a layer: checking its arguments, and noticing a graph that is being recorded."""

import warnings
from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor

from sk_hippo.nn._steps import CellState, State


def dispatch(
    eager: Callable[..., Any], recorded: Callable[..., Any], x: Tensor, state: Any, *rest: Any
) -> Any:
    """Call the form of a layer that suits how torch is running it."""
    if type(state) is tuple and len(state) == 3 and all(map(torch.is_tensor, state[1:])):
        state = State(*state)  # As a traced layer returns it.
    arguments = x, state, *rest
    if torch.compiler.is_dynamo_compiling():  # Unrolling would take minutes, to no gain.
        return torch.compiler.disable(eager)(*arguments)
    if torch.jit.is_tracing():
        with warnings.catch_warnings():  # Of the matrices and sizes, which are constants indeed.
            warnings.simplefilter("ignore", torch.jit.TracerWarning)
            return recorded(*arguments)
    return (recorded if torch.compiler.is_compiling() else eager)(*arguments)


def check_input(x: Any, n_channels: int | None, dtype: torch.dtype | None) -> None:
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


def start_of(
    state: Any, shapes: list[tuple[tuple[int, ...], ...]], n_series: int, like: Tensor
) -> list[CellState]:
    """Return the checked state of every layer, or zeros."""
    wanted = [[(n_series, *shape) for shape in layer] for layer in shapes]
    if state is None:
        return [tuple(like.new_zeros(shape) for shape in layer) for layer in wanted]
    fits = (
        isinstance(state, State)
        and [[tuple(part.shape) for part in layer] for layer in state.layers] == wanted
        and tuple(state.first_time.shape) == tuple(state.last_time.shape) == (n_series,)
    )
    if not fits:
        raise ValueError(
            f"state must be what this layer returned for the same {n_series} series, or None to "
            "start afresh. Pass timestamps by name, as times=."
        )
    return [tuple(part.to(like) for part in layer) for layer in state.layers]
