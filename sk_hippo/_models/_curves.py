"""Survival curves from hazard ratios, and the concordance of risks with what happened."""

from dataclasses import dataclass

import numpy as np

_LARGE_STEP = 0.01  # As a share of those at risk. Below it, a risk is about its hazard.
_MOST_SHARE = 1 - 1e-12  # It keeps the hazard finite where all that are left have the event.


def _at_risk(durations: np.ndarray, amounts: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Sum the `amounts`, (case, …), of the cases that last at least until each time."""
    order = durations.argsort()
    return amounts[order[::-1]].cumsum(axis=0)[::-1][durations[order].searchsorted(times)]


def hazard_steps(
    events: np.ndarray, durations: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the times of the events, and the share of the cases at risk that had one at each."""
    times, places = np.unique(durations[events], return_inverse=True)
    return times, np.bincount(places, weights[events]) / _at_risk(durations, weights, times)


def _step_for(share: float, ratios: np.ndarray, weights: np.ndarray, step: float) -> float:
    """Return the step at which cases with these ratios have events at the mean rate `share`.

    That rate is concave in the step, so Newton's method climbs to it from a `step` that is too low.
    """
    for _ in range(20):
        left = weights * np.exp(-step * ratios)
        if (excess := left.sum() - (1 - share) * weights.sum()) <= 1e-9 * weights.sum():
            break
        step += excess / (left @ ratios)
    return step


@dataclass(frozen=True)
class Curves:
    """A baseline hazard. With equal ratios for all cases, its curve is Kaplan-Meier's."""

    times: np.ndarray  # Of the events.
    stretches: np.ndarray  # In which each of them lies.
    steps: np.ndarray  # The cumulative hazard's, for a ratio of 1.

    @classmethod
    def fit(
        cls,
        events: np.ndarray,
        durations: np.ndarray,
        weights: np.ndarray,
        edges: np.ndarray,
        ratios: np.ndarray,
    ) -> "Curves":
        """Divide Kaplan-Meier's steps by the mean ratio of those at risk, as Breslow does.

        Where many share a time, that would give too few events, and the step is solved for.

        `ratios` is (case, stretch), and NaN for a case that was never held out.
        """
        times, shares = hazard_steps(events, durations, weights)
        stretches, known = edges.searchsorted(times), weights * ~np.isnan(ratios[:, 0])
        totals = _at_risk(durations, known[:, None] * np.nan_to_num(ratios), times)
        totals, counts = totals[np.arange(len(times)), stretches], _at_risk(durations, known, times)
        means = np.divide(totals, counts, out=np.ones(len(times)), where=counts > 0)
        steps = -np.log1p(-shares.clip(0, _MOST_SHARE)) / means
        for k in np.flatnonzero((shares > _LARGE_STEP) & (shares < _MOST_SHARE) & (counts > 0)):
            rows = (durations >= times[k]) & (known > 0)
            steps[k] = _step_for(shares[k], ratios[rows, stretches[k]], known[rows], steps[k])
        return cls(times, stretches, steps)

    def cumulative(self, ratios: np.ndarray, at: np.ndarray) -> np.ndarray:
        """Return the hazard of cases with these ratios up to each time, as (case, time)."""
        inside = self.stretches[:, None] == np.arange(ratios.shape[1])
        totals = np.pad((inside * self.steps[:, None]).cumsum(axis=0), [(1, 0), (0, 0)])
        # Term by term, so that rounding never lets a curve turn back, as a matrix product's could.
        reached = totals[self.times.searchsorted(at, "right")]
        total = np.zeros((len(ratios), len(at)))
        for own, hazards in zip(ratios.T, reached.T, strict=True):
            total += np.outer(own, hazards)
        return total


def concordance(
    events: np.ndarray, durations: np.ndarray, risks: np.ndarray, weights: np.ndarray
) -> float:
    """Return Harrell's share of comparable pairs in which the higher risk has the earlier event.

    Ties in the risk count half, and a case that is censored at the time of an event outlives it.
    It is NaN without any comparable pair.
    """
    stages = 2 * np.unique(durations, return_inverse=True)[1] + ~events
    ranks = np.unique(risks, return_inverse=True)[1]
    size, agreeing, pairs = ranks.max(initial=0) + 1, 0.0, 0.0
    # Each pair of stages first differs in one bit, where the earlier has 0 and the later has 1.
    for bit in range(int(stages.max(initial=0)).bit_length()):
        later, blocks = (stages >> bit) % 2 == 1, (stages >> (bit + 1)) * size
        order = (blocks + ranks)[later].argsort()
        keys, below = (blocks + ranks)[later][order], np.append(0, weights[later][order].cumsum())
        early = ~later & events
        first, own = blocks[early], (blocks + ranks)[early]
        low, less, most, high = (
            below[keys.searchsorted(x)] for x in (first, own, own + 1, first + size)
        )
        agreeing += weights[early] @ ((less + most) / 2 - low)
        pairs += weights[early] @ (high - low)
    return float(agreeing / pairs) if pairs > 0 else np.nan
