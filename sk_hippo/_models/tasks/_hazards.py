"""A time to an event, which some cases have not had yet.

A case's log hazard ratio is a polynomial in time, and its scores are the Legendre coefficients: a
level, which is all that proportional hazards have, a trend and a bend. Time is counted in events,
and cut into stretches that hold about as many each. A case's exposure in a stretch is the
average hazard that it lived through there, so that the loss is Poisson's and zero scores
describe the average case. As in a life table, a case lives through half the step of its own event;
otherwise ratios would be too close to 1 where many share a time.

References
----------
T. R. Holford, "The analysis of rates and of survivorship using log-linear models", Biometrics 36,
1980.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sk_hippo._models._curves import Curves, concordance, hazard_steps
from sk_hippo._models.tasks._base import Blend, Task

_MOST_STRETCHES = 8
_EVENTS_PER_STRETCH = 15
_SIZES = (1.0, 0.5, 0.25)  # The smaller an order's polynomial, the more the members shrink it.
_EVIDENCE = 3.0  # An order's likelihood ratio statistic must pass this to have any effect.
_MOST_RATIO = 12.0  # As a logarithm.


@dataclass(frozen=True)
class Hazards(Task):
    """The truth is the duration, the least possible loss, and events and exposures by stretch."""

    edges: np.ndarray  # Where each stretch but the last ends.
    times: np.ndarray  # Of the events.
    cumulative: np.ndarray  # The average hazard before the first of those times, and at each.
    basis: np.ndarray  # (order, stretch)
    rate: float  # The share of cases with an event.

    @classmethod
    def of(cls, y: np.ndarray, weights: np.ndarray) -> "Hazards":
        """Cut time into stretches, and note the average hazard."""
        times, steps = hazard_steps(y["event"], y["duration"], weights)
        count = int(np.clip(y["event"].sum() // _EVENTS_PER_STRETCH, 1, _MOST_STRETCHES))
        ends = np.quantile(y["duration"][y["event"]], np.arange(1, count) / count, method="lower")
        edges = np.unique(ends[ends < times[-1]])
        places = (2 * np.arange(len(edges) + 1) + 1) / (len(edges) + 1) - 1
        powers = np.vander(places, min(len(_SIZES), len(places)), increasing=True)
        basis = np.linalg.qr(powers)[0].T * np.sqrt(len(places))
        basis *= (np.sign(basis[:, -1]) * _SIZES[: len(basis)])[:, None]
        rate = float(np.average(y["event"], weights=weights))
        return cls(edges, times, np.append(0, (steps / (1 - steps / 2)).cumsum()), basis, rate)

    def encode(self, y: np.ndarray) -> np.ndarray:
        own = self.edges.searchsorted(y["duration"])[:, None] == np.arange(len(self.edges) + 1)
        reached = np.minimum(y["duration"][:, None], np.append(self.edges, np.inf))
        exposures = np.diff(self.cumulative[self.times.searchsorted(reached, "right")], prepend=0)
        events = own & y["event"][:, None]
        steps = np.diff(self.cumulative).take(self.times.searchsorted(y["duration"]), mode="clip")
        exposures -= events * steps[:, None] / 2
        least = y["event"] * (1 + np.log((events * exposures).sum(axis=1).clip(1e-300)))
        return np.column_stack([y["duration"], least, events, exposures])

    def log_ratios(self, scores: np.ndarray) -> np.ndarray:
        """Return the log hazard ratio in each stretch."""
        return (scores @ self.basis).clip(-_MOST_RATIO, _MOST_RATIO)

    def risks(self, scores: np.ndarray) -> np.ndarray:
        """Return the logarithm of a mean hazard ratio, in which early stretches count most."""
        shares = np.arange(self.basis.shape[1], 0, -1)
        return np.log(np.exp(self.log_ratios(scores)) @ (shares / shares.sum()))

    def curves(self, scores: np.ndarray, truth: np.ndarray, weights: np.ndarray) -> Curves:
        """Return the baseline that makes held-out scores give as many events as there were."""
        ratios = np.exp(self.log_ratios(scores))
        return Curves.fit(self.strata(truth) > 0, truth[:, 0], weights, self.edges, ratios)

    def _parts(self, truth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return truth[:, 2 : len(self.edges) + 3], truth[:, len(self.edges) + 3 :]

    def strata(self, truth: np.ndarray) -> np.ndarray:
        return (self._parts(truth)[0] @ np.arange(1, len(self.edges) + 2)).astype(np.int64)

    def losses(self, scores: np.ndarray, truth: np.ndarray) -> np.ndarray:
        (events, exposures), logs = self._parts(truth), self.log_ratios(scores)
        return (exposures * np.exp(logs) - events * logs) @ np.ones(logs.shape[1]) - truth[:, 1]

    def derivatives(self, scores: np.ndarray, truth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        events, exposures = self._parts(truth)
        expected = exposures * np.exp(self.log_ratios(scores))
        # The level's curvature serves all orders, so that the higher ones learn more slowly.
        return (events - expected) @ self.basis.T, expected @ np.ones(self.basis.T.shape) + 1e-6

    def start(self, truth: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.zeros(len(self.basis))

    def score(self, scores: np.ndarray, truth: np.ndarray, weights: np.ndarray) -> float:
        return concordance(self.strata(truth) > 0, truth[:, 0], self.risks(scores), weights)

    def scores_of(self, estimator: Any, X: Any) -> np.ndarray:
        """Read the curves of an estimator like scikit-survival's, or else its risk scores."""
        try:
            curves = estimator.predict_survival_function(X)
        except (AttributeError, ValueError):  # Some have the method only for certain settings.
            # Those of scikit-survival that predict a time say so in this way alone.
            sign = 1 if getattr(estimator, "_predict_risk_score", True) else -1
            return np.outer(sign * estimator.predict(X), np.eye(len(self.basis))[0])
        ends = np.append(self.edges, self.times[-1])
        left = [np.append(1, curve.y)[np.searchsorted(curve.x, ends, "right")] for curve in curves]
        own = np.diff(-np.log(np.clip(left, 1e-6, 1)), prepend=0)
        usual = np.diff(self.cumulative[self.times.searchsorted(ends, "right")], prepend=0)
        return np.log(own / usual + 0.02) @ np.linalg.pinv(self.basis)

    def responses(self, truth: np.ndarray) -> np.ndarray:
        """Return martingale residuals, whose mean in a group is about its hazard ratio less 1."""
        events, exposures = self._parts(truth)
        return (events - exposures) @ self.basis.T / self.rate

    def from_means(self, means: np.ndarray) -> np.ndarray:
        ratios = (1 + means[:, :1]).clip(0) + 0.1
        return np.hstack([np.log(ratios), means[:, 1:] / (1 + ratios)])

    def calibrate(self, scores: np.ndarray, truth: np.ndarray, weights: np.ndarray) -> Blend:
        """Scale each order alone, and shrink it by how little the held-out cases bear it out."""
        n_orders = scores.shape[1]
        centres, spreads = scores.mean(axis=0), scores.std(axis=0) + 1e-9
        apart = np.eye(n_orders)[:, None] * (scores - centres) / spreads
        factors, offsets = self._weigh(apart, truth, weights, np.full(n_orders, 0.1), 0.002)
        pooled = np.tensordot(factors, apart, 1) + offsets
        curvatures = self.derivatives(pooled, truth)[1]
        information = weights @ (curvatures * (apart.sum(axis=0) * _SIZES[:n_orders]) ** 2)
        factors *= (1 - _EVIDENCE / (factors**2 * information + 1e-9)).clip(0.01)
        kept = np.tensordot(factors, apart, 1)
        offsets = self._weigh(kept[None], truth, weights, np.ones(1), 1e4)[1]
        return Blend(np.ones(1), (factors / spreads)[None], offsets - factors * centres / spreads)
