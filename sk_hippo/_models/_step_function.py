"""One case's curve, in the form in which scikit-survival gives and takes it."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from sk_hippo._supervised import read_horizons


@dataclass(frozen=True, eq=False)
class StepFunction:
    """A function of time that is ``y[i]`` from ``x[i]`` on, and `start` before the first."""

    a: ClassVar[float] = 1.0  # scikit-survival's have the values a × y + b.
    b: ClassVar[float] = 0.0

    x: np.ndarray
    y: np.ndarray
    start: float = field(repr=False)
    takes_durations: bool = field(repr=False)

    @property
    def domain(self) -> tuple[float, float]:
        """The first and the last time at which it is known."""
        return 0.0, float(self.x[-1])

    def __call__(self, x: Any) -> Any:
        """Return the values at some times, or a number for a single one."""
        times = np.atleast_1d(x)
        if times.dtype.kind not in "iuf":
            times = np.atleast_1d(read_horizons(x, "x", self.takes_durations)[0])
        if len(outside := times[~((times >= 0) & (times <= self.x[-1]))]):
            raise ValueError(
                f"x must lie within [0, {self.x[-1]:g}], the longest duration at fit; got "
                f"{outside[0]:g}. Ask for earlier times."
            )
        places = self.x.searchsorted(times, "right")
        values = np.where(places > 0, self.y[places - 1], self.start)
        return values[0] if len(values) == 1 else values

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, StepFunction):
            return NotImplemented
        return np.array_equal(self.x, other.x) and np.array_equal(self.y, other.y)
