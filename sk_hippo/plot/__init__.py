"""Pictures of series, events, measures and models. Each takes ``ax`` and returns its axes."""

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError(
        "sk_hippo.plot needs Matplotlib. Install the extra: pip install 'sk-hippo[plot]'."
    ) from error

from sk_hippo.plot._coefficients import basis, errors, reconstructions
from sk_hippo.plot._collection import series
from sk_hippo.plot._events import events
from sk_hippo.plot._explanations import explanation, timeline
from sk_hippo.plot._models import importances, patterns, weights
from sk_hippo.plot._survival import survival

__all__ = [
    "basis",
    "errors",
    "events",
    "explanation",
    "importances",
    "patterns",
    "reconstructions",
    "series",
    "survival",
    "timeline",
    "weights",
]
