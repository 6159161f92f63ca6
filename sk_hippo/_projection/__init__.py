"""Coefficients of whole series: `HiPPOTransformer` and the algorithms that others build on."""

from sk_hippo._projection._integrals import (
    expansion,
    from_window,
    integrate,
    jump_table,
    moments_of,
    refuse_oversized,
    slab_tables,
)
from sk_hippo._projection._recurrences import (
    Steps,
    advance_in_parts,
    can_blow_up,
    constant_of,
    make_steps,
    refuse_blown_up,
)
from sk_hippo._projection._setting import Formulas, Setting, TrackError, refuse_overlong
from sk_hippo._projection._transformer import HiPPOTransformer, projection_of

__all__ = [
    "Formulas",
    "HiPPOTransformer",
    "Setting",
    "Steps",
    "TrackError",
    "advance_in_parts",
    "can_blow_up",
    "constant_of",
    "expansion",
    "from_window",
    "integrate",
    "jump_table",
    "make_steps",
    "moments_of",
    "projection_of",
    "refuse_blown_up",
    "refuse_overlong",
    "refuse_oversized",
    "slab_tables",
]
