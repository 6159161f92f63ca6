"""The exact LegS coefficients of a channel over the span."""

from functools import cache

import numpy as np

from sk_hippo._projection import Setting, expansion, moments_of
from sk_hippo._runtime import cached, load_kernel
from sk_hippo._summary.families._base import Batch, Column, Family, Request, Sizes

_MEANINGS = {0: ": its mean over time", 1: ": its trend", 2: ": its bend"}


@cache
def _setting(n_coefs: int) -> Setting:
    return Setting.checked("legs", n_coefs, "exact", None)


@cached
def _by_coefficient(n_coefs: int) -> np.ndarray:
    return expansion(_setting(n_coefs)).matrix.T.ravel()


class Curve(Family):
    def columns(self, sizes: Sizes) -> tuple[Column, ...]:
        sentence = "Legendre coefficient {} of the line through the readings{}."
        return tuple(
            Column(f"legs{n}", "value", sentence.format(n, _MEANINGS.get(n, "")))
            for n in range(sizes.n_coefs)
        )

    def fill(self, batch: Batch, request: Request, sizes: Sizes, rows: np.ndarray) -> None:
        picked = np.sort(
            batch.picked[request.reads(sizes.n_channels)[batch.picked % sizes.n_channels]]
        )
        if len(picked):
            setting = _setting(sizes.n_coefs)
            terms = expansion(setting)
            moments = moments_of(batch.so_far(picked), setting, terms).ravel()
            load_kernel("summary").describe_curve(
                moments,
                _by_coefficient(sizes.n_coefs),
                picked,
                tuple(request),
                sizes.n_channels,
                rows.shape[1],
                rows.ravel(),
            )
