"""The torch layers and their cells. Pickles of format 1 look the public ones up here."""

from sk_hippo.nn._layers._baselines import BASELINES
from sk_hippo.nn._layers._cells import Cell, MemoryCell, without_autocast
from sk_hippo.nn._layers._modules import HiPPOLayer, HiPPORNN
from sk_hippo.nn._layers._options import (
    MAX_WIDTH,
    CellName,
    cell_not_measure,
    check_recompute,
    has_timescale,
    layer_cells,
)

__all__ = [
    "BASELINES",
    "MAX_WIDTH",
    "Cell",
    "CellName",
    "HiPPOLayer",
    "HiPPORNN",
    "MemoryCell",
    "cell_not_measure",
    "check_recompute",
    "has_timescale",
    "layer_cells",
    "without_autocast",
]
