"""`EventHiPPOTransformer`, and a sparse table of all kinds for the one-line models."""

from sk_hippo._event_features._counts import KindCounts
from sk_hippo._event_features._serving import check_times, lookbacks_of
from sk_hippo._event_features._transformer import EventHiPPOTransformer

__all__ = ["EventHiPPOTransformer", "KindCounts", "check_times", "lookbacks_of"]
