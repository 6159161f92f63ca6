"""The table of members. A new one is a file here and a line in `MEMBERS`."""

from sk_hippo._models.members._base import Checked, Fitted, Member
from sk_hippo._models.members._boosting import Boosting, FittedBoosting
from sk_hippo._models.members._custom import Custom, FittedCustom
from sk_hippo._models.members._forest import FittedForest, Forest, Grower
from sk_hippo._models.members._kernel_ridge import FittedKernelRidge, KernelRidge
from sk_hippo._models.members._kinds import FittedKinds, Kinds
from sk_hippo._models.members._lenses import Lenses
from sk_hippo._models.members._linear import FittedLinear, Linear
from sk_hippo._models.members._random_features import FittedRandomFeatures
from sk_hippo._models.members._ridge import Patterns, Ridge
from sk_hippo._models.members._shapelets import Shapelets, Windows
from sk_hippo._models.members._sums import FittedSums, Sums

__all__ = [
    "MEMBERS",
    "STORED",
    "Checked",
    "Custom",
    "Fitted",
    "FittedBoosting",
    "FittedCustom",
    "FittedForest",
    "FittedKernelRidge",
    "FittedRandomFeatures",
    "Grower",
    "Member",
    "Patterns",
    "Windows",
]

MEMBERS: dict[str, Member] = {
    "ridge": Ridge(),
    "shapelets": Shapelets(),
    "kernel_ridge": KernelRidge(),
    "forest": Forest(),
    "boosting": Boosting(),
    "linear": Linear(),
    "kinds": Kinds(),
    "sums": Sums(),
}
STORED: list[type] = [FittedBoosting, FittedCustom, FittedForest, FittedKernelRidge, FittedLinear]
STORED += [FittedKinds, FittedRandomFeatures, FittedSums, Lenses, Patterns, Windows]
