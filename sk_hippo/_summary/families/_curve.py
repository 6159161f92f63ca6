"""The exact LegS coefficients of a channel over the span."""

from functools import cache

import numpy as np

from sk_hippo._projection import Setting, integrate
from sk_hippo._ragged import Tracks
from sk_hippo._summary.families._base import Column, Family, Sizes

_MEANINGS = {0: ": its mean over time", 1: ": its trend", 2: ": its bend"}


@cache
def _setting(n_coefs: int) -> Setting:
    return Setting.checked("legs", n_coefs, "exact", None)


class Curve(Family):
    reads_earlier = True

    def columns(self, sizes: Sizes) -> tuple[Column, ...]:
        sentence = "Legendre coefficient {} of the line through the readings{}."
        return tuple(
            Column(f"legs{n}", "value", sentence.format(n, _MEANINGS.get(n, "")))
            for n in range(sizes.n_coefs)
        )

    def fill(self, tracks: Tracks, sizes: Sizes, table: np.ndarray) -> None:
        table[:] = integrate(tracks, _setting(sizes.n_coefs))
