"""What all measures share."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.base import BaseEstimator

from sk_hippo._runtime import check_n_coefs, is_number
from sk_hippo.measures._methods import bilinear_step, check_method, hold_step


def as_positions(at: ArrayLike) -> np.ndarray:
    """Return `at` as a 1-D array of finite floats."""
    nested = isinstance(at, list | tuple) and not all(map(np.isscalar, at))
    positions = np.atleast_1d(np.nan if nested else at)
    if positions.dtype.kind not in "iuf" or positions.ndim != 1 or not np.isfinite(positions).all():
        raise ValueError(f"Positions must be a 1-D sequence of finite numbers; got {at!r}.")
    return positions.astype(np.float64)


class Measure(BaseEstimator, ABC):
    """Base class of the measures: a weight on the past and an orthogonal basis under it.

    With the position s running from 0, one timescale ago, to 1, the present, the coefficients of a
    function f are ``c[n] = ∫ f(s) basis(s)[n] weight(s) ds``.

    Measures take ``get_params`` and ``set_params``, so a grid search can reach ``measure__beta``.
    """

    _name: str  # In feature names and messages.
    _has_basis = True
    _has_timescale = True  # LegS has none: its τ is the time since the start.
    _time_varying_input = False  # B depends on the time.
    _forgets = True  # False where the ODE drops f(t − θ), and so holds only while t ≤ θ.
    _ode_is_exact = True  # False where the ODE estimates f(t − θ) from the coefficients.
    _earliest_position = 0.0

    def transition(self, n_coefs: int, *, time: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
        """Return the matrices of ``dc/dt = (-A c + B f) / τ``.

        Parameters
        ----------
        n_coefs : int
            The size of the state.
        time : float, default=1.0
            Time since the start, in timescales. Only `FRU`'s B depends on it.

        Returns
        -------
        A : ndarray of shape (n_coefs, n_coefs)
        B : ndarray of shape (n_coefs,)
        """
        return self._transition(self._checked(n_coefs), _check_time(time, "time"))

    def discretize(
        self, n_coefs: int, step: float, method: str | float = "bilinear", *, time: float = 1.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the matrices of one step, ``c = A_step @ c + B_step * f``.

        Parameters
        ----------
        n_coefs : int
            The size of the state.
        step : float
            The length of the step, in timescales; for `LegS`, in the unit of `time`.
        method : {"forward", "backward", "bilinear", "zoh"} or float, default="bilinear"
            A float is the α of the generalised bilinear transform: 0 is forward Euler, 1/2 is
            bilinear and 1 is backward Euler. All take f as constant over the step.
        time : float, default=1.0
            The time since the start at which the step ends. Only `LegS` and `FRU` depend on it.

        Returns
        -------
        A_step : ndarray of shape (n_coefs, n_coefs)
        B_step : ndarray of shape (n_coefs,)
        """
        return self._discretize(
            self._checked(n_coefs),
            _check_time(step, "step"),
            check_method(method),
            _check_time(time, "time"),
        )

    def basis(self, n_coefs: int, at: ArrayLike) -> np.ndarray:
        """Evaluate the basis at the positions `at`, as (n_positions, n_coefs)."""
        return self._basis(self._checked(n_coefs), self._positions(at))

    def weight(self, at: ArrayLike) -> np.ndarray:
        """Evaluate the measure's density, which integrates to 1, at the positions `at`."""
        self._check_params()
        positions = as_positions(at)
        inside = (positions >= self._earliest_position) & (positions <= 1)
        density = np.zeros(len(positions))
        density[inside] = self._weight(positions[inside])
        return density

    def reconstruct(self, coefs: ArrayLike, at: ArrayLike) -> np.ndarray:
        """Evaluate the curves with `coefs` (..., n_coefs) at `at`, as (..., n_positions)."""
        coefs = np.atleast_1d(np.asarray(coefs, dtype=np.float64))
        n_coefs, positions = self._checked(coefs.shape[-1]), self._positions(at)
        curves = np.empty((*coefs.shape[:-1], len(positions)))
        block = 2**22 // n_coefs  # Bounds the table of basis values at 32 MB.
        for first in range(0, len(positions), block):
            part = slice(first, first + block)
            curves[..., part] = coefs @ self._synthesis(n_coefs, positions[part]).T
        return curves

    def constant(self, n_coefs: int) -> np.ndarray:
        """Return the coefficients of f = 1: the steady state of an ODE that has one."""
        return self._constant(self._checked(n_coefs))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Measure) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[Any, ...]:
        return type(self), *sorted(vars(self).items())

    def _checked(self, n_coefs: int) -> int:
        self._check_params()
        return check_n_coefs(n_coefs)

    def _positions(self, at: ArrayLike) -> np.ndarray:
        positions = as_positions(at)
        slack = 1e-12  # Positions computed from times may round past the ends.
        outside = (positions < self._earliest_position - slack) | (positions > 1 + slack)
        if outside.any():
            raise ValueError(
                f"Positions must lie in [{self._earliest_position:g}, 1], where 1 is the present; "
                f"got {positions[outside][0]:g}. Map times to that range first."
            )
        return positions.clip(self._earliest_position, 1)

    # A family overrides what follows.

    def _check_params(self) -> None:
        """Raise if a parameter is invalid."""

    @abstractmethod
    def _transition(self, n: int, time: float) -> tuple[np.ndarray, np.ndarray]: ...

    @abstractmethod
    def _basis(self, n: int, at: np.ndarray) -> np.ndarray: ...

    def _weight(self, at: np.ndarray) -> np.ndarray:
        return np.ones(len(at))

    def _analysis(self, n: int, at: np.ndarray) -> np.ndarray:
        """Return basis × weight: the smooth functions that f is integrated against."""
        return self._basis(n, at)

    def _synthesis(self, n: int, at: np.ndarray) -> np.ndarray:
        """Return the functions that the coefficients multiply in a reconstruction."""
        return self._basis(n, at)

    def _constant(self, n: int) -> np.ndarray:
        return np.eye(1, n)[0]

    def _reach(self, n: int) -> float:
        """Return the number of timescales past which `_analysis` is zero to rounding."""
        return 1.0

    def _degree(self, n: int) -> int:
        """Return a polynomial degree that resolves `_analysis` over the reach to rounding."""
        return n - 1

    def _flow_degree(self, n: int, reach: float) -> int:
        """Return a polynomial degree that resolves exp(−A·age) over `reach` timescales."""
        fastest = np.abs(np.linalg.eigvals(self._transition(n, 1.0)[0])).max()
        return resolving_degree(reach * fastest / 2)

    def _window_size(self, n: int) -> int:
        """Return the number of coefficients over the window that `_from_window` needs."""
        return n

    def _from_window(self, coefs: np.ndarray, elapsed: np.ndarray, n: int) -> np.ndarray:
        """Turn coefficients over windows that end `elapsed` timescales in to the measure's own."""
        return coefs

    def _to_window(self, coefs: np.ndarray, elapsed: np.ndarray) -> np.ndarray:
        """Undo `_from_window`."""
        n = coefs.shape[1]
        size = self._window_size(n)
        return self._from_window(np.pad(coefs, [(0, 0), (0, size - n)]), -elapsed, size)

    def _scale(self, n: int) -> np.ndarray:
        """Return the coefficients' size relative to those in an orthonormal basis."""
        return np.ones(n)

    def _running_sum_scale(self, n: int) -> np.ndarray | None:
        """Return q such that, for q·c, A is lower triangular and constant left of its diagonal."""
        return None

    def _band_form(self, n: int) -> tuple[sparse.sparray, np.ndarray | None]:
        """Return M and an orthogonal Q (None: the identity) that make M and M QᵀAQ banded.

        With at most two bands below the diagonal and one above, a step of any length costs O(n).
        """
        raise NotImplementedError(f"{self!r} has no banded form.")

    def _discretize(
        self, n: int, step: float, rule: str | float, time: float
    ) -> tuple[np.ndarray, np.ndarray]:
        A, B = self._transition(n, time)
        return hold_step(A, B, step) if isinstance(rule, str) else bilinear_step(A, B, step, rule)


def _check_time(value: Any, name: str) -> float:
    if not is_number(value) or not 0 <= value < np.inf:
        raise ValueError(f"{name} must be a finite number of at least 0; got {value!r}.")
    return float(value)


def resolving_degree(phase: float) -> int:
    """Return a degree that resolves exp(i·phase·x) on [−1, 1], with a margin."""
    # Its Chebyshev coefficients are Bessel functions, which die off past that order.
    return int(phase + 12 * np.cbrt(phase)) + 15


def differencing(scale: np.ndarray) -> sparse.sparray:
    """Return the matrix that scales a vector and then undoes a running sum."""
    n = len(scale)
    return sparse.diags_array([scale, -scale[:-1]], offsets=[0, -1], shape=(n, n))
