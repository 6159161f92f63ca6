"""Features of local patterns: `MultiscaleHiPPOTransformer`, and the even grid under it."""

from sk_hippo._multiscale._bank import Grid
from sk_hippo._multiscale._features import on_grid
from sk_hippo._multiscale._fit import choose_grid
from sk_hippo._multiscale._transformer import MultiscaleHiPPOTransformer, widths_are_seconds

__all__ = ["Grid", "MultiscaleHiPPOTransformer", "choose_grid", "on_grid", "widths_are_seconds"]
