"""The LegS coefficients of the events as impulses."""

from collections.abc import Iterator

import numpy as np

from sk_hippo._event_features._batch import Batch
from sk_hippo._event_features._plan import Plan
from sk_hippo._event_features.families._base import Column, Family, word


class Rate(Family):
    @staticmethod
    def columns(plan: Plan) -> Iterator[Column]:
        subjects: list[tuple[str, str, str, tuple[object, ...]]] = [("rate", "1", "the events", ())]
        subjects += [(f"{word(x)}_rate", "value", repr(x), (x,)) for x in plan.value_names]
        for stem, unit, what, columns in subjects:
            for n in range(plan.n_coefs):
                description = f"LegS coefficient {n} of {what} per unit of time, over the span."
                yield Column(f"{stem}_legs{n}", f"{unit} / time", description, columns)

    def compute(self, batch: Batch) -> Iterator[np.ndarray]:
        lengths, n_coefs = batch.between(batch.stops, batch.starts), self.plan.n_coefs
        scales = np.sqrt(2 * np.arange(n_coefs) + 1.0) / lengths[:, None]
        for weights in [batch.sizes, *(value.sums for value in batch.values)]:
            yield batch.legendre(weights, lengths, n_coefs) * scales
