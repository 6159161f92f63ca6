"""The families of features of events. A new one is a file here and a line in `FAMILIES`."""

from sk_hippo._event_features.families._base import Column, Family
from sk_hippo._event_features.families._calendar import Calendar
from sk_hippo._event_features.families._kinds import Kinds, fit_kinds
from sk_hippo._event_features.families._rate import Rate
from sk_hippo._event_features.families._timing import Timing
from sk_hippo._event_features.families._values import Values
from sk_hippo._event_features.families._windows import Windows

__all__ = ["FAMILIES", "Column", "Family", "fit_kinds"]

# In the order of the output. Stored transformers rely on each family's features and their order.
FAMILIES: dict[str, type[Family]] = {
    "rate": Rate,
    "windows": Windows,
    "timing": Timing,
    "values": Values,
    "kinds": Kinds,
    "calendar": Calendar,
}
