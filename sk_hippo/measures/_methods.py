"""The discretisation rules for ``dc/dt = -A c + B f``."""

from typing import Any

import numpy as np
from scipy import linalg

from sk_hippo._runtime import is_number

_IMPLICITNESS = {"forward": 0.0, "bilinear": 0.5, "backward": 1.0}


def check_method(method: Any, *, exact: bool = False) -> str | float:
    """Return ``"exact"``, ``"zoh"``, or the α of the generalised bilinear transform."""
    names = ["exact"] * exact + [*_IMPLICITNESS, "zoh"]
    if isinstance(method, str) and method in names:
        return _IMPLICITNESS.get(method, method)
    if is_number(method) and 0 <= method <= 1:
        return float(method)
    raise ValueError(
        f"method must be one of {names}, or a number from 0 to 1 for the generalised bilinear "
        f"transform; got {method!r}."
    )


def bilinear_step(
    A: np.ndarray, B: np.ndarray, step: float, alpha: float
) -> tuple[np.ndarray, np.ndarray]:
    """Solve (I + αδA) c' = (I − (1−α)δA) c + δBf for the matrices that multiply c and f."""
    identity = np.eye(len(B))
    right = np.column_stack([identity - (1 - alpha) * step * A, step * B])
    solved = np.linalg.solve(identity + alpha * step * A, right)
    return solved[:, :-1].copy(), solved[:, -1].copy()


def hold_step(A: np.ndarray, B: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    """Integrate exactly over a step with constant f; the bordered form allows a singular A."""
    bordered = np.zeros((len(B) + 1, len(B) + 1))
    bordered[:-1, :-1], bordered[:-1, -1] = -A, B
    flow = linalg.expm(step * bordered)
    return flow[:-1, :-1].copy(), flow[:-1, -1].copy()
