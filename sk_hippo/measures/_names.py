"""The table of measures by name."""

from sklearn.base import clone

from sk_hippo.measures._base import Measure
from sk_hippo.measures._chebyshev import Chebyshev
from sk_hippo.measures._fourier import FRU, Fourier
from sk_hippo.measures._laguerre import LagT
from sk_hippo.measures._legendre import LegS, LegT
from sk_hippo.measures._random import Random

MEASURES: dict[str, Measure] = {
    "legs": LegS(),
    "legt": LegT(),
    "lmu": LegT(scaling="lmu"),
    "lagt": LagT(),
    "fourier": Fourier(),
    "fru": FRU(),
    "chebyshev": Chebyshev(),
    "random": Random(),
}


def get_measure(measure: str | Measure) -> Measure:
    """Return a new measure object, with its parameters checked.

    Parameters
    ----------
    measure : str or Measure
        ``"legs"``, ``"legt"``, ``"lmu"``, ``"lagt"``, ``"fourier"``, ``"fru"``, ``"chebyshev"``,
        ``"random"``, or a measure to copy.

    Examples
    --------
    >>> get_measure("lmu")
    LegT(scaling='lmu')
    """
    found = MEASURES.get(measure) if isinstance(measure, str) else measure
    if not isinstance(found, Measure):
        raise ValueError(
            f"measure must be one of {list(MEASURES)} or an object from sk_hippo.measures such as "
            f"LagT(beta=0.5); got {measure!r}."
        )
    found._check_params()
    return clone(found)


def get_projecting_measure(measure: str | Measure) -> Measure:
    """Like `get_measure`, for callers that need a basis."""
    found = get_measure(measure)
    if not found._has_basis:
        valid = [name for name, other in MEASURES.items() if other._has_basis]
        raise ValueError(
            f"measure={measure!r} has no basis to project on and serves only the networks in "
            f"sk_hippo.nn. Choose from {valid}."
        )
    return found
