"""Shapley values of a whole model, and its predictions at earlier moments.

The *players* are the model's inputs. A *hybrid* takes some of them from the explained case, and the
others from a *donor*: one case of the sample that `fit` has kept. Cases and donors lie in one
*pool*, and a hybrid is a row of *sources*: for each input, the row of the pool that it comes from.
"""

from sk_hippo._models._explain._mixin import Explains, explanation_of, timeline_of
from sk_hippo._models._explain._outputs import Output, class_output, target_output
from sk_hippo._models._explain._sample import Sample
from sk_hippo._models._explain._timeline import Timeline
from sk_hippo._models._explain._values import Explained

__all__ = [
    "Explained",
    "Explains",
    "Output",
    "Sample",
    "Timeline",
    "class_output",
    "explanation_of",
    "target_output",
    "timeline_of",
]
