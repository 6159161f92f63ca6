"""Features of local patterns: `MultiscaleHiPPOTransformer`."""

from sk_hippo._multiscale._transformer import MultiscaleHiPPOTransformer

__all__ = ["MultiscaleHiPPOTransformer"]
