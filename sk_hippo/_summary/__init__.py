"""Named, readable features from the real timestamps: `SummaryHiPPOTransformer`."""

from sk_hippo._summary._transformer import SummaryHiPPOTransformer

__all__ = ["SummaryHiPPOTransformer"]
