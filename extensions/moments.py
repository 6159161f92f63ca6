"""Chebyshev moments of the changes of piecewise linear or piecewise constant functions.

With the window mapped to [-1, 1], a function is a list of segments (a, b, rise). Its moments are
m[k] = Σ rise · T_k[a, b], where T_k[a, b] is the divided difference of the Chebyshev polynomial.
They come from a recurrence without division, so a jump (a = b) is no special case:

    U_{k+1} = 2a U_k − U_{k−1}            U_k = 2 · rise · T_k(a)
    E_{k+1} = 2b E_k + U_k − E_{k−1}      E_k = rise · T_k[a, b]

Pythran omits its test for a negative index, and the compiler then vectorises, only where it can
see that the index is not negative. That is the reason for the `max(index, 0)` calls.
"""

import numpy as np

BLOCK = 512  # Segments held at once: six rows of them fit the level-1 cache.
LINEAR = 0
HOLD = 1
HOLD_NEXT = 2


def eight_orders(
    a2: float, b2: float, u0: float, u1: float, e0: float, e1: float
) -> tuple[float, float, float, float, float, float, float, float, float, float]:
    """From orders k − 1 and k, return U_{k+7}, U_{k+8} and E_{k+1} … E_{k+8}."""
    e2 = b2 * e1 + (u1 - e0)
    u2 = a2 * u1 - u0
    e3 = b2 * e2 + (u2 - e1)
    u3 = a2 * u2 - u1
    e4 = b2 * e3 + (u3 - e2)
    u4 = a2 * u3 - u2
    e5 = b2 * e4 + (u4 - e3)
    u5 = a2 * u4 - u3
    e6 = b2 * e5 + (u5 - e4)
    u6 = a2 * u5 - u4
    e7 = b2 * e6 + (u6 - e5)
    u7 = a2 * u6 - u5
    e8 = b2 * e7 + (u7 - e6)
    u8 = a2 * u7 - u6
    e9 = b2 * e8 + (u8 - e7)
    u9 = a2 * u8 - u7
    return u8, u9, e2, e3, e4, e5, e6, e7, e8, e9


# pythran export f(float64[:], int, int)
def f(x: np.ndarray, lo: int, n: int) -> float:
    s = 0.0
    lo = max(lo, 0)
    for i in range(n):
        s += x[lo + i]
    return s
