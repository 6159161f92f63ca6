"""Time one training step of the LegS network, and measure its memory on a long series.

python -m benchmarks.nn.speed
"""

import argparse
import resource
import subprocess
import sys
from collections.abc import Callable

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from benchmarks._timing import best_times, describe_machine, versions
from sk_hippo.measures import LegS
from sk_hippo.nn import HiPPORNN

SIZES = [(64, 32, 182), (128, 100, 784), (256, 100, 182)]  # Hidden size, batch, length.
N_CHANNELS = 3


def ours(x: torch.Tensor, hidden: int, bfloat16: bool = False) -> Callable[[], None]:
    rnn = HiPPORNN(x.shape[2], hidden)

    def step() -> None:
        rnn.zero_grad()
        with torch.autocast("cpu", enabled=bfloat16):
            output, _ = rnn(x, last_only=True)
        output.square().mean().backward()

    return step


def plain_autograd(x: torch.Tensor, hidden: int) -> Callable[[], None]:
    """The same cell as a loop, with gate and candidate in one product and Ā, B̄ precomputed."""
    write = torch.nn.Linear(x.shape[2] + hidden, 1)
    read = torch.nn.Linear(x.shape[2] + hidden, 2 * hidden)
    steps = [(np.zeros((hidden, hidden)), LegS().constant(hidden))]
    steps += [LegS().discretize(hidden, 1, time=t) for t in range(1, x.shape[1])]
    matrices = [(torch.tensor(A.T.copy()).float(), torch.tensor(B).float()) for A, B in steps]

    def step() -> None:
        write.zero_grad()
        read.zero_grad()
        h = m = torch.zeros(len(x), hidden)
        for sample, (A, B) in zip(x.unbind(1), matrices, strict=True):
            m = torch.addmm(write(torch.cat([sample, h], 1)) * B, m, A)
            candidate, gate = read(torch.cat([sample, m], 1)).chunk(2, 1)
            h = h.lerp(candidate.tanh(), gate.sigmoid())
        h.square().mean().backward()

    return step


def lstm(x: torch.Tensor, hidden: int) -> Callable[[], None]:
    layer, by_step = torch.nn.LSTM(x.shape[2], hidden), x.transpose(0, 1).contiguous()

    def step() -> None:
        layer.zero_grad()
        layer(by_step)[1][0].square().mean().backward()

    return step


def bare_products(x: torch.Tensor, hidden: int, in_panels: bool = False) -> Callable[[], None]:
    """The products that no implementation can avoid, on data that stays in the cache."""
    batch, length, width = len(x), x.shape[1], x.shape[2] + 1 + hidden
    block = 1024 // batch
    seen, grad, weights, back = (
        np.ones(shape, np.float32)
        for shape in [
            (block * batch, width),
            (block * batch, 2 * hidden),
            (width, 2 * hidden),
            (2 * hidden, hidden),
        ]
    )
    if in_panels:  # Faster with some processors and libraries.
        weights, back = (np.stack(np.hsplit(w, w.shape[1] // 16)) for w in (weights, back))

    def step() -> None:
        for _ in range(length):
            seen[:batch] @ weights
            grad[:batch] @ back
        for first in range(0, length, block):
            rows = batch * min(block, length - first)
            seen[:rows].T @ grad[:rows]

    return step


def peak_gigabytes() -> float:
    """Train one step at length 20,000 and return this process's peak resident memory."""
    ours(torch.randn(32, 20_000, N_CHANNELS), 128)()
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--memory", action="store_true", help="measure only the memory")
    parser.add_argument("--bfloat16", action="store_true", help="slow without its instructions")
    parser.add_argument("--repeats", type=int, default=7)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)  # For every contender.
    threadpool_limits(1)
    if arguments.memory:
        print(f"Peak memory at hidden 128, batch 32, length 20,000: {peak_gigabytes():.2f} GB")
        return

    print(f"{describe_machine()}; one thread; {versions('torch')}\n", flush=True)
    # A process of its own, started while this one is still small, has a peak of its own.
    subprocess.run([sys.executable, "-m", __spec__.name, "--memory"], check=True)
    print(
        "\n| Hidden, batch, length | `HiPPORNN` | Bare products | Ratio | Plain autograd "
        "| `torch.nn.LSTM` |" + " `HiPPORNN`, bfloat16 |" * arguments.bfloat16
    )
    print("|---" * (6 + arguments.bfloat16) + "|")
    for hidden, batch, length in SIZES:
        x = torch.randn(batch, length, N_CHANNELS)
        steps = [bare_products(x, hidden, in_panels=True)]
        steps += [make(x, hidden) for make in (ours, bare_products, plain_autograd, lstm)]
        steps += [ours(x, hidden, bfloat16=True)] * arguments.bfloat16
        in_panels, *seconds = best_times(*steps, repeats=arguments.repeats, seconds=3)
        seconds[1] = min(seconds[1], in_panels)
        cells = [f"{1e3 * value:.1f} ms" for value in seconds]
        cells.insert(2, f"{seconds[0] / seconds[1]:.2f}")
        print(f"| {hidden}, {batch}, {length} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
