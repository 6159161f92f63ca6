"""The table of members."""

from sk_hippo._models.members._base import Member
from sk_hippo._models.members._boosting import Boosting
from sk_hippo._models.members._forest import Forest
from sk_hippo._models.members._kernel_ridge import KernelRidge
from sk_hippo._models.members._ridge import Ridge
from sk_hippo._models.members._shapelets import Shapelets

__all__ = ["MEMBERS", "Member"]

MEMBERS: dict[str, type[Member]] = {
    "ridge": Ridge,
    "shapelets": Shapelets,
    "kernel_ridge": KernelRidge,
    "forest": Forest,
    "boosting": Boosting,
}
