"""Fourier measures on a sliding window, in real form: 1, √2 sin, √2 cos, √2 sin 2·, √2 cos 2·, …"""

import numpy as np
from scipy import linalg, sparse

from sk_hippo.measures._base import Measure, resolving_degree


def harmonics(n: int) -> np.ndarray:
    """Return the number of cycles per window of each coefficient: 0, 1, 1, 2, 2, …"""
    return (np.arange(n) + 1) // 2


def fourier_basis(n: int, cycles: np.ndarray) -> np.ndarray:
    """Evaluate the real Fourier basis, whose period is 1."""
    angles = 2 * np.pi * np.outer(cycles % 1, harmonics(n))
    values = np.ones(angles.shape)
    values[:, 1::2] = np.sqrt(2) * np.sin(angles[:, 1::2])
    values[:, 2::2] = np.sqrt(2) * np.cos(angles[:, 2::2])
    return values


def _resolving_degree(n: int) -> int:
    # The Chebyshev coefficients of exp(iωx) are Bessel functions, which die off past order ω.
    omega = np.pi * (n // 2)
    return int(omega + 12 * np.cbrt(omega)) + 4


class Fourier(Measure):
    """Translated Fourier: sines and cosines of the age within a sliding window.

    Coefficient 0 is the mean; 2k − 1 and 2k belong to ``√2 sin(2πk y)`` and ``√2 cos(2πk y)``,
    where y is the age in timescales.

    At the window's edge a Fourier series gives the mean of both ends, so the ODE takes the value
    that leaves as twice that sum less the present value. An even `n_coefs` leaves the last sine
    without its cosine; in the ODE it relaxes to the value that it has under a slow input.

    Examples
    --------
    >>> Fourier().basis(3, [0.75]).round(3) + 0
    array([[1.   , 1.414, 0.   ]])
    """

    _name = "fourier"
    _ode_is_exact = False

    def _transition(self, n: int, time: float) -> tuple[np.ndarray, np.ndarray]:
        edge = fourier_basis(n, np.zeros(1))[0]
        B = 2 * edge
        rotation = np.zeros((n, n))
        sines = np.arange(1, n - 1, 2)
        rotation[sines + 1, sines] = 2 * np.pi * harmonics(n)[sines]
        A = rotation - rotation.T
        if n % 2 == 0:
            A[-1, -1], B[-1] = np.pi * n, 2 * np.sqrt(2)
        return A + np.outer(B, edge), B

    def _basis(self, n: int, at: np.ndarray) -> np.ndarray:
        return fourier_basis(n, 1 - at)

    def _degree(self, n: int) -> int:
        return _resolving_degree(n)

    def _flow_degree(self, n: int, reach: float) -> int:
        return resolving_degree(reach * np.pi * (n + 1) / 2)  # A's eigenvalues are below π(n + 1).

    def _band_form(self, n: int) -> tuple[sparse.sparray, np.ndarray]:
        # A is skew plus a multiple of BBᵀ: a Hessenberg reduction that starts from B is
        # tridiagonal. A lone sine depends only on that first direction, so it goes before it.
        paired = n - 1 + n % 2
        A, B = self._transition(paired, 1.0)
        start = linalg.qr(B[:, None])[0]
        Q = np.zeros((n, n))
        Q[-1, 0] = 1
        Q[:paired, n - paired :] = start @ linalg.hessenberg(start.T @ A @ start, calc_q=True)[1]
        return sparse.eye_array(n), Q


class FRU(Measure):
    """Fourier recurrent unit: sines and cosines of the time since the start.

    The layout is that of `Fourier`, but the basis stands still while the window slides, so the
    coefficients of a signal whose period is the timescale stay constant. Its positions are those
    of a window that ends a whole number of timescales after the start.

    A is zero and B depends on the time. The ODE drops the value that leaves the window: it is the
    projection only during the first timescale, and a running sum after that.

    Examples
    --------
    >>> FRU().transition(3, time=0.25)[1].round(3) + 0
    array([1.   , 1.414, 0.   ])
    """

    _name = "fru"
    _time_varying_input = True
    _forgets = False

    def _transition(self, n: int, time: float) -> tuple[np.ndarray, np.ndarray]:
        return np.zeros((n, n)), fourier_basis(n, np.array([time]))[0]

    def _basis(self, n: int, at: np.ndarray) -> np.ndarray:
        return fourier_basis(n, at)

    def _degree(self, n: int) -> int:
        return _resolving_degree(n)

    def _window_size(self, n: int) -> int:
        return n + 1 - n % 2

    def _from_window(self, coefs: np.ndarray, elapsed: np.ndarray, n: int) -> np.ndarray:
        angles = 2 * np.pi * np.outer(elapsed % 1, np.arange(1, n // 2 + 1))
        turned = (coefs[:, 2::2] + 1j * coefs[:, 1::2]) * np.exp(1j * angles)
        result = coefs.copy()
        result[:, 1::2], result[:, 2::2] = turned.imag, turned.real
        return result[:, :n]

    def _input_weights(
        self, n: int, steps: np.ndarray, rule: str | float, times: np.ndarray
    ) -> np.ndarray:
        """Return B_step for many steps at once, as (n_steps, n)."""
        if isinstance(rule, str):
            mean = fourier_basis(n, times - steps / 2) * np.sinc(np.outer(steps, harmonics(n)))
        else:
            mean = rule * fourier_basis(n, times) + (1 - rule) * fourier_basis(n, times - steps)
        return steps[:, None] * mean

    def _discretize(
        self, n: int, step: float, rule: str | float, time: float
    ) -> tuple[np.ndarray, np.ndarray]:
        return np.eye(n), self._input_weights(n, np.array([step]), rule, np.array([time]))[0]
