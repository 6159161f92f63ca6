"""Coefficients of each row's past: `RollingHiPPOTransformer`."""

from sk_hippo._rolling._transformer import RollingHiPPOTransformer

__all__ = ["RollingHiPPOTransformer"]
