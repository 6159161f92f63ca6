"""Which coalitions to evaluate, and the Shapley values that follow from their worth.

References
----------
R. Mitchell, J. Cooper, E. Frank and G. Holmes, "Sampling permutations for Shapley value
estimation", JMLR 23, 2022.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

_MOST_ENUMERATED = 64  # Coalitions for each donor. Sampling takes about as many, or more.
_ROUNDING = 1e-12  # Of a prediction. A matrix product rounds a row by its place in the batch.


def _count_orders(n_players: int) -> int:
    """Return how many orders are drawn for each donor. Each is also walked backwards."""
    return max(round(_MOST_ENUMERATED / (2 * n_players)), 1)


def count_coalitions(n_players: int) -> int:
    """Return about how many are evaluated for each donor."""
    if n_players < _MOST_ENUMERATED.bit_length():
        return 2**n_players
    return 2 * n_players * _count_orders(n_players)


class Design(NamedTuple):
    """Coalitions, and the steps from one to another that has one more player."""

    coalitions: np.ndarray  # (donor, coalition, player): whether it comes from the case.
    befores: np.ndarray  # (step,): positions among the coalitions.
    afters: np.ndarray
    players: np.ndarray  # (donor, step): who joins.
    weights: np.ndarray  # (step,)

    @classmethod
    def of(cls, n_players: int, n_donors: int, rng: np.random.Generator) -> "Design":
        """Take all coalitions of a few players, and of more those along random orders.

        An order together with its reverse is exact for all effects of one player and of two.
        """
        if n_players < _MOST_ENUMERATED.bit_length():
            every = np.arange(2**n_players)[:, None] >> np.arange(n_players) & 1 == 1
            befores, players = np.nonzero(~every)
            weights = 1 / (n_players * special.comb(n_players - 1, every.sum(axis=1)[befores]))
            coalitions, joining = np.tile(every, (n_donors, 1, 1)), np.tile(players, (n_donors, 1))
            return cls(coalitions, befores, befores + 2**players, joining, weights)
        shape = n_donors, _count_orders(n_players), n_players
        orders = rng.random(shape).argsort(axis=2)
        orders = np.concatenate([orders, orders[..., ::-1]], axis=1)
        coalitions = orders.argsort(axis=2)[:, :, None] < np.arange(n_players + 1)[:, None]
        befores = np.arange(orders.shape[1] * (n_players + 1)).reshape(-1, n_players + 1)[:, :-1]
        return cls(
            coalitions.reshape(n_donors, -1, n_players),
            befores.ravel(),
            befores.ravel() + 1,
            orders.reshape(n_donors, -1),
            np.full(befores.size, 1 / len(befores)),
        )

    def values(self, worth: np.ndarray) -> np.ndarray:
        """Return each player's value, given the worth of the coalitions as (donor, coalition)."""
        gains = worth[:, self.afters] - worth[:, self.befores]
        gains[np.abs(gains) <= _ROUNDING * np.abs(worth).max()] = 0
        shares = gains * self.weights / len(worth)
        return np.bincount(self.players.ravel(), shares.ravel(), self.coalitions.shape[2])
