"""A stream of random numbers of a fit's own, from the generator that torch shares among threads.

Layers, samplers and callbacks all draw from that generator. So fits take turns at it: one at a time
puts in its own state, and gives up its turn for work that draws nothing.
"""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

import torch

Pause = Callable[[], AbstractContextManager[None]]

_turn = threading.RLock()


def _forget_other_threads() -> None:
    global _turn
    _turn = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_other_threads)


@contextmanager
def seeded(seed: int, device: torch.device) -> Iterator[Pause]:
    """Seed torch within the block, and put its generators back afterwards.

    Within the context that this yields, the block must draw nothing, and other threads may.
    """
    turn = _turn
    if device.type != "cpu":
        devices = range(torch.get_device_module(device).device_count())
        with turn, torch.random.fork_rng(devices, device_type=device.type):
            torch.manual_seed(seed)
            yield nullcontext
        return

    waiting = torch.Generator().manual_seed(seed).get_state()

    def swap() -> None:
        nonlocal waiting
        active = torch.get_rng_state()
        torch.set_rng_state(waiting)
        waiting = active

    has_turn = False

    def take() -> None:
        nonlocal has_turn
        turn.acquire()
        has_turn = True
        swap()

    def give() -> None:
        nonlocal has_turn
        if has_turn:  # Ctrl-C may have ended the wait for it.
            swap()
            has_turn = False
            turn.release()

    @contextmanager
    def pause() -> Iterator[None]:
        give()
        try:
            yield
        finally:
            take()

    try:
        take()
        yield pause
    finally:
        give()
