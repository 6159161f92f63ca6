"""The mathematics as the algorithms see it.

`sk_hippo.measures` is a public namespace, so what only other packages may use is listed here.
"""

from typing import Any

import numpy as np

from sk_hippo.measures._base import Measure
from sk_hippo.measures._fourier import FRU
from sk_hippo.measures._legendre import legendre_basis
from sk_hippo.measures._methods import check_method
from sk_hippo.measures._names import MEASURES, get_projecting_measure

__all__ = [
    "MEASURES",
    "Formulas",
    "band_table",
    "check_method",
    "get_projecting_measure",
    "legendre_basis",
]


class Formulas:
    """The properties and unchecked formulas of a measure, which `Measure` documents."""

    def __init__(self, measure: Measure) -> None:
        self.measure, self.name, self._key = measure, measure._name, measure._key()
        self.has_timescale, self.forgets = measure._has_timescale, measure._forgets
        self.time_varying_input = measure._time_varying_input
        self.ode_is_exact = measure._ode_is_exact
        self.earliest_position = measure._earliest_position
        self.transition, self.analysis = measure._transition, measure._analysis
        self.constant, self.scale = measure._constant, measure._scale
        self.reach, self.degree = measure._reach, measure._degree
        self.window_size, self.flow_degree = measure._window_size, measure._flow_degree
        self.from_window, self.to_window = measure._from_window, measure._to_window
        self.running_sum_scale = measure._running_sum_scale

    def input_weights(self, *args: Any) -> np.ndarray:
        """Return each step's B, for a measure whose B depends on the time."""
        assert isinstance(self.measure, FRU)
        return self.measure._input_weights(*args)

    def banded_system(self, n: int) -> tuple[Any, np.ndarray, np.ndarray, np.ndarray | None]:
        """Return the sparse M, M A and M B, and the rotation that they apply after."""
        M, rotation = self.measure._band_form(n)
        A, B = self.transition(n, 1.0)
        if rotation is not None:
            A, B = rotation.T @ A @ rotation, rotation.T @ B
        return M.tocsr(), M @ A, M @ B, rotation

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formulas) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)


def band_table(P: Any, R: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the kernels' (n, 9) table: four bands each of P and R, and the input's weights."""
    n = len(weights)
    bands = np.zeros((n, 9))
    for column, matrix in ((2, P), (6, R)):
        for k in range(max(-2, 1 - n), min(2, n)):
            bands[max(-k, 0) : n - max(k, 0), column + k] = matrix.diagonal(k)
    bands[:, 8] = weights
    return bands
