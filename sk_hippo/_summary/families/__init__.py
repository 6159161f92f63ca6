"""The families of summary features. A new one is a file here and a line in `FAMILIES`."""

from sk_hippo._summary.families._base import Batch, Column, Family, Request, Sizes
from sk_hippo._summary.families._changes import Changes
from sk_hippo._summary.families._curve import Curve
from sk_hippo._summary.families._parts import Parts
from sk_hippo._summary.families._path import Path
from sk_hippo._summary.families._period import Period, PeriodOfFormat2
from sk_hippo._summary.families._recent import Recent
from sk_hippo._summary.families._timing import Timing
from sk_hippo._summary.families._values import Values

__all__ = ["FAMILIES", "FAMILIES_OF_FORMAT_2", "Batch", "Column", "Family", "Request", "Sizes"]

# In the order of the output. Stored transformers rely on each family's features and their order.
FAMILIES: dict[str, Family] = {
    "curve": Curve(),
    "recent": Recent(),
    "values": Values(),
    "changes": Changes(),
    "timing": Timing(),
    "parts": Parts(),
    "period": Period(),
    "path": Path(),
}
FAMILIES_OF_FORMAT_2 = FAMILIES | {"period": PeriodOfFormat2()}
