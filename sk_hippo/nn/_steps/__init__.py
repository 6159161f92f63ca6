"""What both paths of the layers share: a batch's timing, and the memory's steps in plain torch."""

from sk_hippo.nn._steps._memory import Memory, Step, step_matrix
from sk_hippo.nn._steps._packing import (
    CellState,
    Packing,
    Padded,
    Schedule,
    State,
    on_running,
    scan,
)
from sk_hippo.nn._steps._recorded import recorded_step

__all__ = [
    "CellState",
    "Memory",
    "Packing",
    "Padded",
    "Schedule",
    "State",
    "Step",
    "on_running",
    "recorded_step",
    "scan",
    "step_matrix",
]
