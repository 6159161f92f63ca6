"""The kinds of target. A task owns all that depends on the kind; nothing else asks which it has."""

from sk_hippo._models.tasks._base import Blend, Task
from sk_hippo._models.tasks._classes import Classes
from sk_hippo._models.tasks._hazards import Hazards
from sk_hippo._models.tasks._labels import Labels, TwoClasses
from sk_hippo._models.tasks._numbers import Numbers

__all__ = ["Blend", "Classes", "Hazards", "Labels", "Numbers", "Task", "TwoClasses"]
