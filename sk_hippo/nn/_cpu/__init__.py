"""The hand-derived CPU path of the layers: compiled steps, their adjoints and their products."""

from sk_hippo.nn._cpu._fused import CellScan, MemoryScan, Plan, flushed_denormals
from sk_hippo.nn._cpu._steppers import can_fuse, make_stepper

__all__ = ["CellScan", "MemoryScan", "Plan", "can_fuse", "flushed_denormals", "make_stepper"]
