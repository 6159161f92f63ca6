"""The one-line models, and the members that they pool."""

from sk_hippo._models._blend import Pool, Stack
from sk_hippo._models._classifier import HiPPOClassifier
from sk_hippo._models._codes import Coder
from sk_hippo._models._regressor import HiPPORegressor
from sk_hippo._models._statics import Statics
from sk_hippo._models._trees import Trees
from sk_hippo._models.members import MEMBERS
from sk_hippo._models.members._lenses import Lenses
from sk_hippo._models.members._linear import Linear
from sk_hippo._multiscale import Grid
from sk_hippo._runtime import publish

__all__ = ["HiPPOClassifier", "HiPPORegressor"]

# What a stored model holds. These names and their fields are part of the stored format.
publish("sk_hippo", *MEMBERS.values(), Coder, Grid, Lenses, Linear, private=True)
publish("sk_hippo", Pool, Stack, Statics, Trees, private=True)
