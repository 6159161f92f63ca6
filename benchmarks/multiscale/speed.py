"""Speed and memory of MultiscaleHiPPOTransformer against aeon's MiniRocket, on one thread.

Both make about 10,000 features of the same float32 random walks, in aeon's layout.
"""

import subprocess
import sys
from functools import partial
from tempfile import TemporaryDirectory

import numpy as np
from aeon.transformations.collection.convolution_based import MiniRocket

from benchmarks._timing import best_times, describe_machine, versions
from sk_hippo import MultiscaleHiPPOTransformer

FIRST_CALL = """
import time, numpy
from {module} import {name}
X = numpy.random.default_rng(0).normal(size=(20, 1, 150))
started = time.process_time()
{name}({arguments}).fit(X).transform(X)
print(time.process_time() - started)
"""

MEMORY = """
import numpy, psutil
from sk_hippo import MultiscaleHiPPOTransformer
X = numpy.random.default_rng(0).standard_normal({shape}, numpy.float32)
before = psutil.Process().memory_info().rss
features = MultiscaleHiPPOTransformer(channels_first=True).fit_transform(X)
# ru_maxrss would start from the parent's peak.
peak = 1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
print(X.nbytes, features.nbytes, peak - before - features.nbytes)
"""


def walks(n_series: int, n_channels: int, length: int) -> np.ndarray:
    steps = np.random.default_rng(0).standard_normal((n_series, n_channels, length), np.float32)
    return steps.cumsum(axis=2)


def compare_transforms() -> None:
    print("| Length | Channels | MiniRocket, µs per series | Multiscale | Ratio |")
    print("|---:|---:|---:|---:|---:|")
    for length, n_channels in [(50, 1), (150, 1), (300, 1), (500, 1), (1500, 1), (500, 6)]:
        X = walks(100, n_channels, length)
        ours = MultiscaleHiPPOTransformer(channels_first=True, random_state=0).fit(X)
        peer = MiniRocket(random_state=0).fit(X)
        times = best_times(partial(peer.transform, X), partial(ours.transform, X), seconds=4)
        slow, fast = (1e6 * seconds / len(X) for seconds in times)
        print(f"| {length:,} | {n_channels} | {slow:,.0f} | {fast:,.0f} | {slow / fast:.1f}× |")


def compare_first_calls() -> None:
    for module, name, arguments in [
        ("sk_hippo", "MultiscaleHiPPOTransformer", "channels_first=True"),
        ("aeon.transformations.collection.convolution_based", "MiniRocket", ""),
    ]:
        with TemporaryDirectory() as empty:
            code = f"import os; os.environ['NUMBA_CACHE_DIR'] = {empty!r}"
            code += FIRST_CALL.format(module=module, name=name, arguments=arguments)
            seconds = float(subprocess.check_output([sys.executable, "-c", code]))
        print(f"First fit and transform after installing, {name}: {seconds:.2f} s")


def measure_memory() -> None:
    """Print how far `fit_transform` raises a new process's peak resident memory, on Linux."""
    print("| Series × channels × length | Input, MB | Output | Peak beyond the output |")
    print("|---|---:|---:|---:|")
    for shape in [(10_000, 1, 150), (200, 100, 1000), (4, 1, 10_000_000)]:
        output = subprocess.check_output([sys.executable, "-c", MEMORY.format(shape=shape)])
        sizes = " | ".join(f"{int(size) / 1e6:.0f}" for size in output.split())
        print(f"| {' × '.join(f'{n:,}' for n in shape)} | {sizes} |")


if __name__ == "__main__":
    print(describe_machine(), versions("aeon", "numba"))
    parts = {"memory": measure_memory, "warm": compare_transforms, "first": compare_first_calls}
    for part in sys.argv[1:] or parts:
        parts[part]()
