"""Checks of the parameters that several public entries share."""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

MAX_COEFS = 4096


def is_number(value: object) -> bool:
    """Say whether `value` is a real number; booleans and NumPy durations are not."""
    return isinstance(value, Real) and not isinstance(value, bool | np.timedelta64)


def check_int(value: Any, name: str, low: int = 1, high: int | None = None) -> int:
    """Return `value` as an int, or raise if it is none between `low` and `high`."""
    whole = is_number(value) and isinstance(value, Integral)
    if not whole or value < low or (high is not None and value > high):
        rule = f"of at least {low}" if high is None else f"from {low} to {high}"
        raise ValueError(f"{name} must be an integer {rule}; got {value!r}.")
    return int(value)


def check_n_coefs(n_coefs: Any) -> int:
    """Return `n_coefs` as an int within the limit that the matrices' size and accuracy set."""
    return check_int(n_coefs, "n_coefs", 1, MAX_COEFS)


def check_positive(value: Any, name: str) -> float:
    """Return `value` as a float, or raise if it is not a positive, finite number."""
    if not is_number(value) or not 0 < value < np.inf:
        raise ValueError(f"{name} must be a positive, finite number; got {value!r}.")
    return float(value)


def check_choice(value: Any, name: str, choices: Collection[str]) -> str:
    """Return `value`, or raise if it is not one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {list(choices)}; got {value!r}.")
    return value


def check_flag(value: Any, name: str) -> bool:
    """Return `value` as a bool, or raise if it is neither True nor False."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def check_n_jobs(n_jobs: Any) -> None:
    """Raise unless `n_jobs` is a number of threads as joblib counts them."""
    if n_jobs is not None and not (is_number(n_jobs) and isinstance(n_jobs, Integral) and n_jobs):
        raise ValueError(
            f"n_jobs must be None or a non-zero integer (-1 uses all cores); got {n_jobs!r}."
        )


def as_generator(random_state: Any) -> np.random.Generator:
    """Return a generator as it is, and a new one for anything else that scikit-learn takes."""
    if isinstance(random_state, np.random.Generator):
        return random_state
    return np.random.default_rng(check_random_state(random_state).randint(2**31 - 1, size=4))
