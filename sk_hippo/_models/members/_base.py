"""What a member is."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import fields
from typing import Any, ClassVar, NamedTuple

import numpy as np

from sk_hippo._models._data import Data
from sk_hippo._models._problem import Problem
from sk_hippo._models._work import Work


class Fitted(ABC):
    """A fitted member: a dataclass of arrays and of this package's own objects."""

    extrapolates: ClassVar[bool] = False  # Whether it may go beyond the training targets.

    @abstractmethod
    def predict(self, part: Data) -> np.ndarray:
        """Return scores, (n_series, n_outputs), that the task can calibrate."""

    def codes_read(self) -> np.ndarray:
        """Return the positions of the codes that `predict` reads."""
        return np.empty(0, np.int64)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out what is cached."""
        return {x.name: getattr(self, x.name) for x in fields(self)}  # type: ignore[arg-type]


class Checked(NamedTuple):
    """A member that has been held out, and has chosen its settings."""

    held: np.ndarray  # Its scores; NaN for a series that was never held out.
    finish: Callable[[Work], Fitted]  # Fits it on all series.
    gains: np.ndarray | None = None  # What each code gained on held-out series, if it can tell.


class Member(ABC):
    """The settings of a learner, as the fields of a dataclass."""

    reads_table: ClassVar[bool] = True
    needs: ClassVar[str] = ""  # "series" or "events", if X must have those.
    is_costly: ClassVar[bool] = False  # If so, "auto" tries it on some series first.
    # Its weight before any evidence: in general, and where local shapes usually tell most.
    priors: ClassVar[tuple[float, float]]

    def suits(self, data: Data, problem: Problem, shaped: bool) -> bool:
        """Say whether "auto" should try it; `shaped` is whether local shapes usually tell most."""
        return True

    @abstractmethod
    def check(self, data: Data, problem: Problem, rng: np.random.Generator) -> Checked:
        """Fit on each of the problem's `checks`, and predict what it holds out."""
