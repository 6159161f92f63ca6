"""The tilted Chebyshev measure on a sliding window."""

from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy import linalg, sparse

from sk_hippo.measures._base import Measure

_TILT = 2**1.5 / np.pi


def _norms(n: int) -> np.ndarray:
    return np.where(np.arange(n) == 0, 1.0, np.sqrt(2))


def _polynomials(n: int, at: np.ndarray) -> np.ndarray:
    return chebyshev.chebvander(2 * at - 1, n - 1) * _norms(n)


def _means(n: int) -> np.ndarray:
    """Return the mean of Tₖ over [−1, 1]."""
    means = np.zeros(n)
    means[::2] = 1 / (1 - np.arange(0.0, n, 2) ** 2)
    return means


@lru_cache(maxsize=2)
def _gram_factor(n: int) -> tuple[np.ndarray, bool]:
    k, means = np.arange(n), _means(2 * n)
    gram = (means[k[:, None] + k] + means[np.abs(k[:, None] - k)]) / 2
    return linalg.cho_factor(_TILT * gram * np.outer(_norms(n), _norms(n)))


class Chebyshev(Measure):
    """Translated Chebyshev: the plain integrals of f against Chebyshev polynomials on a window.

    The paper tilts the measure so that basis × weight is a polynomial. Its basis is then infinite
    at both ends of the window, so `reconstruct` does not sum it: it returns the one polynomial
    that has the given coefficients.

    The ODE drops the value that leaves the window. It is the projection only during the first
    timescale and grows without bound after that. It also amplifies rounding errors, by up to
    ``5.8 ** n_coefs`` over one timescale.

    Examples
    --------
    >>> Chebyshev().transition(3)[0].round(3)
    array([[0.   , 0.   , 0.   ],
           [2.828, 0.   , 0.   ],
           [0.   , 8.   , 0.   ]])
    """

    _name = "chebyshev"
    _forgets = False

    def _transition(self, n: int, time: float) -> tuple[np.ndarray, np.ndarray]:
        k = np.arange(n)
        gap = k[:, None] - k
        A = np.where((gap > 0) & (gap % 2 == 1), 4.0 * k[:, None], 0.0)
        return A * _norms(n) / np.sqrt(2), _TILT * _norms(n)

    def _basis(self, n: int, at: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return _polynomials(n, at) / np.sqrt(8 * at * (1 - at))[:, None]

    def _weight(self, at: np.ndarray) -> np.ndarray:
        return 8 / np.pi * np.sqrt(at * (1 - at))

    def _analysis(self, n: int, at: np.ndarray) -> np.ndarray:
        return _TILT * _polynomials(n, at)

    def _synthesis(self, n: int, at: np.ndarray) -> np.ndarray:
        return linalg.cho_solve(_gram_factor(n), _polynomials(n, at).T).T

    def _constant(self, n: int) -> np.ndarray:
        return _TILT * _norms(n) * _means(n)

    def _band_form(self, n: int) -> tuple[sparse.sparray, None]:
        # T'ₖ/k − T'ₖ₋₂/(k−2) = 2Tₖ₋₁
        scale = sparse.diags_array(1 / np.maximum(np.arange(n), 1))
        rows = np.arange(3, n)
        two_back = sparse.coo_array((np.ones(len(rows)), (rows, rows - 2)), shape=(n, n))
        return (sparse.eye_array(n) - two_back) @ scale, None
