"""Legendre measures: uniform weight on all of the past, or on a sliding window."""

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from sk_hippo._runtime import check_choice
from sk_hippo.measures._base import Measure, differencing, resolving_degree


def _norms(n: int) -> np.ndarray:
    return np.sqrt(2.0 * np.arange(n) + 1)


def legendre_basis(n: int, at: np.ndarray) -> np.ndarray:
    """Evaluate √(2k+1) Pₖ(2s − 1), which is orthonormal on [0, 1]."""
    return legendre.legvander(2 * at - 1, n - 1) * _norms(n)


class LegS(Measure):
    """Scaled Legendre: uniform weight on the whole history.

    ``dc/dt = (-A c + B f) / t``, with t counted from the first sample. It has no timescale, so
    stretching time leaves its coefficients unchanged.

    Examples
    --------
    >>> A, B = LegS().transition(2)
    >>> A.round(3)
    array([[1.   , 0.   ],
           [1.732, 2.   ]])
    """

    _name = "legs"
    _has_timescale = False

    def _transition(self, n: int, time: float) -> tuple[np.ndarray, np.ndarray]:
        B = _norms(n)
        return np.tril(np.outer(B, B), -1) + np.diag(np.arange(1.0, n + 1)), B

    def _basis(self, n: int, at: np.ndarray) -> np.ndarray:
        return legendre_basis(n, at)

    def _running_sum_scale(self, n: int) -> np.ndarray:
        return _norms(n)

    def _band_form(self, n: int) -> tuple[sparse.sparray, None]:
        return differencing(1 / _norms(n)), None

    def _discretize(
        self, n: int, step: float, rule: str | float, time: float
    ) -> tuple[np.ndarray, np.ndarray]:
        if step > time:
            raise ValueError(
                f"A LegS step cannot begin before the start: got step={step}, time={time}. Pass "
                "the time at which the step ends."
            )
        # The same δ on both sides keeps a constant constant; the paper's two δ do not.
        delta = step / time if step else 0.0
        if rule != "zoh":
            return super()._discretize(n, delta, rule, time)
        if delta == 1:
            return np.zeros((n, n)), self._constant(n)
        # The ODE is time-invariant in log t.
        return super()._discretize(n, -np.log1p(-delta), rule, time)


class LegT(Measure):
    """Translated Legendre: uniform weight on a sliding window of one timescale.

    The ODE needs the value that leaves the window and takes it from the reconstruction, so it
    tracks the projection only as well as the polynomial fits the window's old edge.

    Parameters
    ----------
    scaling : {"orthonormal", "lmu"}, default="orthonormal"
        ``"lmu"`` multiplies coefficient n by ``(-1)ⁿ √(2n+1)``, which gives the matrices of the
        Legendre Memory Unit (Voelker, Kajić and Eliasmith, 2019).

    Examples
    --------
    >>> LegT(scaling="lmu").transition(2)[0]
    array([[ 1.,  1.],
           [-3.,  3.]])
    """

    _ode_is_exact = False

    def __init__(self, scaling: str = "orthonormal") -> None:
        self.scaling = scaling

    @property
    def _name(self) -> str:  # type: ignore[override]
        return "lmu" if self.scaling == "lmu" else "legt"

    def _check_params(self) -> None:
        check_choice(self.scaling, "LegT's scaling", ["orthonormal", "lmu"])

    def _scale(self, n: int) -> np.ndarray:
        return _norms(n) * (-1.0) ** np.arange(n) if self.scaling == "lmu" else np.ones(n)

    def _transition(self, n: int, time: float) -> tuple[np.ndarray, np.ndarray]:
        alternating = (-1.0) ** np.arange(n)
        signs = np.where(np.tri(n, dtype=bool), 1.0, np.outer(alternating, alternating))
        B = self._scale(n) * _norms(n)
        return signs * np.outer(B, _norms(n) / self._scale(n)), B

    def _basis(self, n: int, at: np.ndarray) -> np.ndarray:
        return legendre_basis(n, at) * self._scale(n)

    def _synthesis(self, n: int, at: np.ndarray) -> np.ndarray:
        return legendre_basis(n, at) / self._scale(n)

    def _flow_degree(self, n: int, reach: float) -> int:
        # A's eigenvalues are below about 2n, but so ill-conditioned that computed ones reach n²/20.
        # Its transients need about n/2 more than waves of that frequency would.
        return resolving_degree((reach + 0.5) * n)

    def _band_form(self, n: int) -> tuple[sparse.sparray, None]:
        # A⁻¹ integrates a Legendre series, so it is tridiagonal.
        diagonal = np.zeros(n)
        diagonal[0] += 1 / 2
        diagonal[-1] += 1 / (4 * n - 2)
        beside = 1 / (2 * _norms(n)[1:] * _norms(n)[:-1])
        inverse = sparse.diags_array([-beside, diagonal, beside], offsets=[-1, 0, 1], shape=(n, n))
        return inverse @ sparse.diags_array(1 / self._scale(n)), None
