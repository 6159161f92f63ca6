"""The Laguerre measure: exponentially decaying weight on the past."""

import numpy as np
from scipy import linalg, sparse, special

from sk_hippo._runtime import check_positive, is_number
from sk_hippo.measures._base import Measure, differencing


class LagT(Measure):
    """Translated Laguerre: weight ``y^(-alpha) exp(-beta y)`` on what lies y timescales back.

    The basis is orthonormal. With the defaults, the first coefficient is the exponentially
    weighted mean. Positions below 0 reach further back than one timescale.

    Parameters
    ----------
    alpha : float, default=0.0
        The parameter of the generalised Laguerre polynomials, strictly between -1 and 1. The basis
        carries a factor ``y^alpha``, so at the present itself a reconstruction is 0 for a positive
        `alpha` and unbounded for a negative one.
    beta : float, default=1.0
        The tilt, above 0. 1 is the paper's Theorem 1. Small values spread the accuracy further
        back; the authors' published code is the limit 0, where A's diagonal is 1/2.

    Examples
    --------
    >>> LagT().transition(3)[0]
    array([[1., 0., 0.],
           [1., 1., 0.],
           [1., 1., 1.]])
    """

    _name = "lagt"
    _earliest_position = -np.inf

    def __init__(self, alpha: float = 0.0, beta: float = 1.0) -> None:
        self.alpha = alpha
        self.beta = beta

    def _check_params(self) -> None:
        if not is_number(self.alpha) or not -1 < self.alpha < 1:
            raise ValueError(
                f"LagT's alpha must be a number strictly between -1 and 1; got {self.alpha!r}."
            )
        check_positive(self.beta, "LagT's beta")

    def _mass(self) -> float:
        """Return ζ, the integral of the tilted weight."""
        return special.gamma(1 - self.alpha) * float(self.beta) ** (self.alpha - 1)

    def _norms(self, n: int) -> np.ndarray:
        """Return λ, the norms of the Laguerre polynomials."""
        return np.sqrt(special.poch(np.arange(1.0, n + 1), self.alpha))

    def _transition(self, n: int, time: float) -> tuple[np.ndarray, np.ndarray]:
        norms = self._norms(n)
        A = (np.tri(n, k=-1) + (1 + self.beta) / 2 * np.eye(n)) * norms / norms[:, None]
        return A, norms / (special.gamma(1 + self.alpha) * np.sqrt(self._mass()))

    def _damped_polynomials(self, n: int, y: np.ndarray, rate: float) -> np.ndarray:
        """Evaluate the orthonormal polynomials times exp(−rate·y).

        Either factor alone leaves the range of a float, so the exponent is kept apart.
        """
        values = np.empty((n, len(y)))
        exponent = -rate * y - special.gammaln(1 + self.alpha) / 2
        previous, current = np.zeros(len(y)), np.ones(len(y))
        for k in range(n):
            values[k] = current * np.exp(exponent)
            following = (2 * k + 1 + self.alpha - y) * current
            following -= np.sqrt(k * (k + self.alpha)) * previous
            previous, current = current, following / np.sqrt((k + 1) * (k + 1 + self.alpha))
            size = np.where(np.abs(current) > 1e50, np.abs(current), 1.0)
            previous, current, exponent = previous / size, current / size, exponent + np.log(size)
        return values.T

    def _basis(self, n: int, at: np.ndarray) -> np.ndarray:
        y = 1 - at
        # The smallest step back from position 1 stands in for 0, which keeps y^alpha finite.
        factor = np.maximum(y, np.finfo(float).epsneg) ** self.alpha * np.sqrt(self._mass())
        return self._damped_polynomials(n, y, (1 - self.beta) / 2) * factor[:, None]

    def _weight(self, at: np.ndarray) -> np.ndarray:
        y = 1 - at
        with np.errstate(divide="ignore"):
            return y ** -float(self.alpha) * np.exp(-self.beta * y) / self._mass()

    def _analysis(self, n: int, at: np.ndarray) -> np.ndarray:
        return self._damped_polynomials(n, 1 - at, (1 + self.beta) / 2) / np.sqrt(self._mass())

    def _constant(self, n: int) -> np.ndarray:
        return linalg.solve_triangular(*self._transition(n, 1.0), lower=True)

    def _reach(self, n: int) -> float:
        # The polynomials stop oscillating at 4n, and the exponential wins soon after.
        y = np.geomspace(30 / (1 + self.beta), 4 * n + 40 * np.cbrt(n) + 80, 400)
        size = np.abs(self._analysis(n, 1 - y)).max(axis=1) * np.sqrt(self._mass())
        return float(y[np.flatnonzero(size > 1e-14)[-1] + 1])

    def _degree(self, n: int) -> int:
        reach = self._reach(n)
        return int(np.sqrt(n * reach) + np.sqrt(20 * (1 + self.beta) * reach)) + 16

    def _running_sum_scale(self, n: int) -> np.ndarray:
        return self._norms(n)

    def _band_form(self, n: int) -> tuple[sparse.sparray, None]:
        return differencing(self._norms(n)), None
