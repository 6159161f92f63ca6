"""What a fit has settled."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sk_hippo._event_features._batch import FADES
from sk_hippo._event_features._vocabulary import Vocabulary
from sk_hippo._ragged import Clock
from sk_hippo._runtime import publish


@dataclass
class KindPlan:
    """What the features know of one column of kinds."""

    vocabulary: Vocabulary
    n_own: int  # So many of the commonest have features of their own.
    summed: np.ndarray  # (n_values, n_own): whether events of the kind ever had the value.
    directions: np.ndarray  # (some of the commonest kinds, n_directions)


@dataclass
class Plan:
    """All that decides the features."""

    n_coefs: int
    kind_names: tuple[Any, ...]
    value_names: tuple[Any, ...]
    clock_fields: tuple[Any, ...]
    lookbacks: list[float]  # inf for none. Empty if no case was cut.
    timescale: float
    windows: dict[Any, float]
    kinds: list[KindPlan] = field(default_factory=list)

    @property
    def clock(self) -> Clock:
        """What the ticks meant at fit."""
        return Clock(*self.clock_fields)

    @property
    def dated(self) -> bool:
        """Whether time counts in seconds."""
        return self.clock.kind != "number"

    @property
    def timescales(self) -> np.ndarray:
        """The ages at which faded weights have fallen to 1 / e."""
        return self.timescale / 3.0 ** np.arange(FADES)


publish("sk_hippo", KindPlan, Plan, private=True)
