"""PhysioNet 2012's table as series, and as a few coefficients."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sk_hippo import HiPPOTransformer, SeriesCollection

SPAN = (0, 2880)  # Minutes.
STATISTICS = ["mean", "min", "max", "first", "last", "std", "count"]  # What one takes by hand.


def collect(readings: Any, ids: pd.Index) -> SeriesCollection:
    return SeriesCollection.from_long(
        readings, id="record_id", time="minutes", channel="variable", value="value", ids=ids
    )


def coefficients(series: SeriesCollection) -> np.ndarray:
    """Return the course of each variable, and its mean over the last 1, 6 and 24 hours."""
    make = partial(HiPPOTransformer, span=SPAN)
    transformers = [make(2, add_count=True)]
    transformers += [make(1, measure="lagt", timescale=60 * hours) for hours in (1, 6, 24)]
    return np.hstack([transformer.fit_transform(series) for transformer in transformers])
