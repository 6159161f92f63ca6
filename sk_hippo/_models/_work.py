"""The threads of a fit, and its one progress bar."""

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from threadpoolctl import ThreadpoolController

from sk_hippo._runtime import run_chunks, show_progress


class _OneBlasThread:
    """Holds BLAS to one thread while any fit runs.

    NumPy and SciPy each bring a pool of threads, which spin after a call and so starve each other.
    A fit takes turns between them on small matrices, and would be several times slower.
    """

    def __init__(self) -> None:
        self.lock, self.n_fits = threading.Lock(), 0
        self.controller: Any = None

    def __enter__(self) -> None:
        with self.lock:
            if not self.n_fits:
                self.controller = self.controller or ThreadpoolController()
                self.limit = self.controller.limit(limits=1, user_api="blas")
            self.n_fits += 1

    def __exit__(self, *failure: object) -> None:
        with self.lock:
            self.n_fits -= 1
            if not self.n_fits:
                self.limit.restore_original_limits()


ONE_BLAS_THREAD = _OneBlasThread()


class _Abandoned(Exception):
    """Another thread of this fit has failed, and its error is the one to report."""


@dataclass
class _Shared:
    verbose: bool
    done: float = 0.0
    percent: int = 0
    failure: BaseException | None = None
    lock: threading.Lock = field(default_factory=threading.Lock)


@dataclass
class Work:
    """A share of a fit, which moves the bar by `left` in all."""

    n_jobs: int | None = None
    shared: _Shared = field(default_factory=lambda: _Shared(False))
    left: float = 1.0

    @classmethod
    def start(cls, n_jobs: int | None, verbose: bool) -> "Work":
        """Return a whole fit, and show its empty bar."""
        if verbose:
            show_progress(0, 100)
        return cls(n_jobs, _Shared(verbose))

    def part(self, share: float) -> "Work":
        """Hand over a share of what is left."""
        given = share * self.left
        self.left -= given
        return replace(self, left=given)

    def run(self, work: Callable[[Any], Iterator[None] | None], chunks: Sequence[Any]) -> None:
        """Call `work` on every chunk, on the threads. That counts as a third of what is left."""
        step = self.part(1 / 3).left / max(len(chunks), 1)

        def watched(chunk: Any) -> None:
            try:
                self.check()
                for _ in work(chunk) or ():
                    self.check()
            except BaseException as failure:
                self.shared.failure = self.shared.failure or failure
                raise
            self._advance(step)

        try:
            run_chunks(watched, chunks, self.n_jobs)
        except BaseException as failure:
            self.shared.failure = self.shared.failure or failure
            raise self.shared.failure from self.shared.failure.__cause__

    def check(self) -> None:
        """Stop if any thread of this fit has failed or was interrupted."""
        if self.shared.failure is not None:
            raise _Abandoned

    def finish(self) -> None:
        """Count all that is left as done."""
        self._advance(self.part(1).left)

    def end(self) -> None:
        """Fill the bar of the whole fit."""
        if self.shared.verbose:
            show_progress(100, 100)

    def _advance(self, step: float) -> None:
        shared = self.shared
        with shared.lock:
            shared.done += step
            if shared.verbose and (percent := min(int(100 * shared.done), 99)) > shared.percent:
                shared.percent = percent
                show_progress(percent, 100)
