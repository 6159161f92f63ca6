"""Read a memory after each single sample, at the cost of one call of the kernel."""

import numpy as np

from sk_hippo._memory._history import History
from sk_hippo._projection import Setting, expansion, slab_tables
from sk_hippo._runtime import load_kernel

MAX_PENDING = 256
_HUGE = 1e100  # Within this, and its inverse for a span, nothing can overflow.


class Tail:
    """One channel's history with room for the samples that wait, and the kernel's arguments.

    Times count from the history's last reading, and values from its base.
    """

    def __init__(self, history: History, start: float, setting: Setting) -> None:
        terms, self.length = expansion(setting), len(history.times)
        self.history, self.matrix, self.n_taken = history, terms.matrix, 0
        self.times = np.concatenate([history.times, np.empty(MAX_PENDING)])
        self.values = np.concatenate([history.values, np.empty(MAX_PENDING)])
        self.start, self.stop, self.grows = start - history.end, 0.0, setting.timescale is None
        self.offsets = np.array([0, self.length], dtype=np.int64)
        self.stops, self.moments = np.zeros(1), np.empty((1, len(terms.matrix)))
        self.widths = np.array([(setting.timescale or -self.start) * terms.reach])
        # These arrays are all plain, and checking them would take as long as the call.
        self.kernel = load_kernel("moments").track_moments.__wrapped__
        self.arguments = (
            self.times,
            self.values,
            self.offsets,
            np.array([self.start]),
            self.stops,
            self.widths,
            setting.mode,
            *slab_tables(),
            self.moments.reshape(-1),
        )
        self.is_usable = (
            max(np.abs(history.values).max(), abs(history.base)) < _HUGE
            and 1 / _HUGE < self.widths[0] < _HUGE
        )

    @staticmethod
    def suits(setting: Setting) -> bool:
        """Say whether coefficients are just the moments times a matrix."""
        return setting.is_integral and not setting.formulas.time_varying_input

    def read(self, pending: list[tuple[float, float]]) -> np.ndarray | None:
        """Return the coefficients with all waiting samples; None if those need more care."""
        history = self.history
        for time, value in pending[self.n_taken :]:
            if value == value:
                time, value = time - history.end, float(value)
                if not (self.stop < time < _HUGE and -_HUGE < value < _HUGE):
                    return None
                self.times[self.length], self.values[self.length] = time, value - history.base
                self.stop, self.length = time, self.length + 1
            self.n_taken += 1
        if not self.is_usable:
            return None
        self.offsets[1], self.stops[0] = self.length, self.stop
        if self.grows:
            self.widths[0] = self.stop - self.start
        self.kernel(*self.arguments)
        self.moments[0, 0] += history.base  # The matrix's first row is a constant's coefficients.
        return self.moments.dot(self.matrix)
