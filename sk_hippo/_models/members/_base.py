"""What a member is."""

from abc import ABC, abstractmethod
from typing import ClassVar, Self

import numpy as np

from sk_hippo._models._data import Data
from sk_hippo._models._problem import Problem


class Member(ABC):
    """A fitted learner that holds only arrays and this package's own objects.

    Its scores are predictions of the standardised targets or, for classes, anything that a softmax
    can calibrate.
    """

    reads_codes: ClassVar[bool] = False
    # Its weight before any evidence: in general, and for classes of evenly timed series.
    priors: ClassVar[tuple[float, float]]
    fewest_series: ClassVar[int] = 0  # With fewer, "auto" leaves it out.

    @classmethod
    @abstractmethod
    def fit(cls, data: Data, problem: Problem, rng: np.random.Generator) -> tuple[Self, np.ndarray]:
        """Return the member, and its held-out scores; NaN for a series that was never held out."""

    @abstractmethod
    def predict(self, part: Data) -> np.ndarray:
        """Return the scores, as (n_series, n_outputs)."""

    def feature_gains(self) -> np.ndarray | None:
        """Return how much each coded feature gained on held-out series, if the member can tell."""
        return None
