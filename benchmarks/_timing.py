"""Timing and the description of the machine, shared by the benchmarks."""

import os
import platform
import time
from collections.abc import Callable
from importlib import metadata
from pathlib import Path

from threadpoolctl import threadpool_limits


def best_times(
    *calls: Callable[[], object],
    repeats: int = 7,
    seconds: float = 1.0,
    clock: Callable[[], float] = time.perf_counter,
) -> list[float]:
    """Return each call's shortest time, after one warm-up call.

    The calls take turns, so that a slow spell of the machine falls on all of them. There are at
    least `repeats` rounds, and more until `seconds` have passed.
    """
    for call in calls:
        call()
    best = [float("inf")] * len(calls)
    rounds, deadline = 0, time.perf_counter() + seconds
    while rounds < repeats or time.perf_counter() < deadline:
        for index, call in enumerate(calls):
            start = clock()
            call()
            best[index] = min(best[index], clock() - start)
        rounds += 1
    return best


def describe_machine() -> str:
    """Return the processor, the number of cores and the Python version in one line."""
    processor = platform.processor() or platform.machine()
    cpuinfo = Path("/proc/cpuinfo")
    if cpuinfo.exists():
        names = [line for line in cpuinfo.read_text().splitlines() if line.startswith("model name")]
        processor = names[0].partition(":")[2].strip() if names else processor
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"


def versions(*packages: str) -> dict[str, str]:
    """Return the installed versions of NumPy, scikit-learn and `packages`."""
    return {name: metadata.version(name) for name in ("numpy", "scikit-learn", *packages)}


def report(work: str, seconds: float | None, figure: float, unit: str) -> None:
    """Print one row of a Markdown table."""
    shown = ""
    for name, size in (("µs", 1e-6), ("ms", 1e-3), ("s", 1.0)):
        if seconds is not None and seconds >= size:
            shown = f"{seconds / size:.3g} {name}"
    number = f"{figure:,.0f}" if figure >= 100 else f"{figure:.3g}"
    print(f"| {work} | {shown} | {number}{unit} |", flush=True)


def run_sections(sections: list[Callable[[], None]], names: list[str]) -> None:
    """Run the named sections, or all, with one BLAS thread; skip those that lack a requirement."""
    known = {section.__name__: section for section in sections}
    if set(names) - set(known):
        raise SystemExit(f"Choose from {list(known)}.")
    print(f"{describe_machine()}\n\n| Work | Time | Result |\n|---|---|---|")
    with threadpool_limits(1):
        for name in names or known:
            try:
                known[name]()
            except (FileNotFoundError, ImportError) as error:
                print(f"Skipped {name}: {error}")
