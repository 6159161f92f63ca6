"""The one-line models: a task, and a stack of members that are pooled for it."""

from sk_hippo._models._classifier import HiPPOClassifier
from sk_hippo._models._clock import ClockFeatures
from sk_hippo._models._coder import TableCoder
from sk_hippo._models._curves import Curves
from sk_hippo._models._explain import Explained, Sample, Timeline, explanation_of, timeline_of
from sk_hippo._models._format2 import RECORDS
from sk_hippo._models._intervals import Intervals
from sk_hippo._models._regressor import HiPPORegressor
from sk_hippo._models._stack import FittedStack
from sk_hippo._models._step_function import StepFunction
from sk_hippo._models._survival import HiPPOSurvival, curves_to_draw
from sk_hippo._models._trees import Trees
from sk_hippo._models.members import STORED
from sk_hippo._models.tasks import Blend, Classes, Hazards, Labels, Numbers, TwoClasses
from sk_hippo._multiscale import Grid
from sk_hippo._runtime import publish

__all__ = [
    "Explained",
    "HiPPOClassifier",
    "HiPPORegressor",
    "HiPPOSurvival",
    "Timeline",
    "curves_to_draw",
    "explanation_of",
    "timeline_of",
]

# What a stored model holds. These names and their fields are part of the stored format.
publish("sk_hippo", *STORED, *RECORDS, Grid, Sample, Trees, private=True)
publish("sk_hippo", Blend, ClockFeatures, Curves, FittedStack, Intervals, TableCoder, private=True)
publish("sk_hippo", Classes, Hazards, Labels, Numbers, TwoClasses, private=True)
publish("sk_hippo", StepFunction, private=True)
