"""The paper's random baseline: stable linear dynamics that project on nothing."""

import numpy as np

from sk_hippo._runtime import check_int
from sk_hippo.measures._base import Measure

_NO_BASIS = "The random measure has only matrices. For a basis and a weight use LegS, LegT or LagT."


class Random(Measure):
    """Gaussian A and B, for the networks only: it has no basis and no weight.

    Their entries have variance `n_coefs`, which gives rates of the size of `LegT`'s. A is shifted
    so that its slowest mode decays in one timescale.

    Parameters
    ----------
    random_state : int, default=0
        The seed. It is always an integer, so that every call gives the same matrices.

    Examples
    --------
    >>> import numpy as np
    >>> A, B = Random(random_state=3).transition(8)
    >>> float(np.linalg.eigvals(A).real.min().round(6))
    1.0
    """

    _name = "random"
    _has_basis = False

    def __init__(self, random_state: int = 0) -> None:
        self.random_state = random_state

    def _check_params(self) -> None:
        check_int(self.random_state, "Random's random_state", 0, 2**32 - 1)

    def _transition(self, n: int, time: float) -> tuple[np.ndarray, np.ndarray]:
        # RandomState's stream is frozen across NumPy releases, which stored networks rely on.
        draws = np.random.RandomState(self.random_state).normal(scale=np.sqrt(n), size=(n + 1, n))
        A, B = draws[:-1], draws[-1]
        return A + (1 - np.linalg.eigvals(A).real.min()) * np.eye(n), B

    def _basis(self, n: int, at: np.ndarray) -> np.ndarray:
        raise ValueError(_NO_BASIS)

    def _weight(self, at: np.ndarray) -> np.ndarray:
        raise ValueError(_NO_BASIS)

    def _constant(self, n: int) -> np.ndarray:
        return np.linalg.solve(*self._transition(n, 1.0))
