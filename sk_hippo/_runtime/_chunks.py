"""Split work into short chunks and run them on threads.

Kernels release the GIL and cannot be interrupted, so Ctrl-C is as quick as the longest chunk.
"""

import contextvars
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import TypeVar

import numpy as np
from joblib import cpu_count
from joblib.parallel import get_active_backend

Chunk = TypeVar("Chunk")


def split_by_cost(cumulative_cost: np.ndarray, budget: float) -> list[tuple[int, int]]:
    """Cut items into consecutive ranges ``(first, last)`` that cost about `budget` each.

    `cumulative_cost` is one longer than the items, like offsets. An item that is dearer than the
    budget gets a range of its own.
    """
    n_items = len(cumulative_cost) - 1
    cuts = [0]
    while cuts[-1] < n_items:
        reach = cumulative_cost.searchsorted(cumulative_cost[cuts[-1]] + int(budget), "right")
        cuts.append(max(int(reach) - 1, cuts[-1] + 1))
    return list(pairwise(cuts))


def count_threads(n_jobs: int | None) -> int:
    """Return the number of threads that `n_jobs` asks for; None follows ``parallel_config``.

    joblib's ``effective_n_jobs`` counts processes, so within a worker it warns and gives one.
    """
    if n_jobs is None:
        n_jobs = get_active_backend()[1] or 1
    return n_jobs if n_jobs > 0 else max(cpu_count() + 1 + n_jobs, 1)


def show_progress(done: int, total: int) -> None:
    """Redraw the bar on standard error, if it has moved."""
    percent = 100 * done // total
    if done == 0 or percent > 100 * (done - 1) // total:
        end = "\n" if done == total else ""
        print(f"\r[{'#' * (percent // 4):<25}] {percent:3d}%", end=end, file=sys.stderr, flush=True)


def run_chunks(
    work: Callable[[Chunk], Iterator[None] | None],
    chunks: Sequence[Chunk],
    n_jobs: int | None = None,
    verbose: bool = False,
) -> None:
    """Call `work` on every chunk, on `n_jobs` threads; the first failure stops them all.

    `work` may be a generator, which is abandoned at a ``yield`` once another chunk has failed.

    The caller's thread takes part. joblib's thread pool polls every 10 ms, which is as long as
    many whole transforms.
    """
    if not chunks:
        return
    if verbose:
        show_progress(0, len(chunks))
    lock = threading.Lock()
    waiting = iter(chunks)
    failures: list[BaseException] = []
    done = 0

    def take_chunks() -> None:
        nonlocal done
        try:
            while not failures:
                with lock:
                    chunk = next(waiting, None)
                if chunk is None:
                    return
                for _ in work(chunk) or ():
                    if failures:
                        return
                if verbose:
                    with lock:
                        done += 1
                        show_progress(done, len(chunks))
        except BaseException as failure:
            failures.append(failure)

    n_threads = 1 if len(chunks) == 1 else min(count_threads(n_jobs), len(chunks))
    threads = [  # The context carries np.errstate.
        threading.Thread(target=contextvars.copy_context().run, args=[take_chunks], daemon=True)
        for _ in range(n_threads - 1)
    ]
    try:
        for thread in threads:
            thread.start()
        take_chunks()
        for thread in threads:
            thread.join()
    except KeyboardInterrupt as interrupt:
        failures.append(interrupt)
    if failures:
        raise failures[0]
