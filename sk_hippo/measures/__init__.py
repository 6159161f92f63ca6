"""The measures of the HiPPO framework: their matrices, bases and discretisations.

Every measure follows one convention. Its coefficients obey ``dc/dt = (-A c + B f) / τ``, where τ
is the timescale or, for `LegS`, the time since the start. Positions run from 0, one τ ago, to 1,
the present.

Examples
--------
>>> from sk_hippo.measures import LegT
>>> A, B = LegT(scaling="lmu").transition(3)
>>> B
array([ 1., -3.,  5.])
>>> A_step, B_step = LegT().discretize(3, step=0.01, method="zoh")
"""

from sk_hippo._runtime import publish as _publish
from sk_hippo.measures._base import Measure
from sk_hippo.measures._chebyshev import Chebyshev
from sk_hippo.measures._fourier import FRU, Fourier
from sk_hippo.measures._laguerre import LagT
from sk_hippo.measures._legendre import LegS, LegT
from sk_hippo.measures._names import get_measure
from sk_hippo.measures._random import Random

__all__ = [
    "FRU",
    "Chebyshev",
    "Fourier",
    "LagT",
    "LegS",
    "LegT",
    "Measure",
    "Random",
    "get_measure",
]


_publish(__name__, FRU, Chebyshev, Fourier, LagT, LegS, LegT, Measure, Random)
