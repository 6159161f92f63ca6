"""A generated shop."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_random_state

from sk_hippo._ragged import offsets_of, owners
from sk_hippo._runtime import check_int

# Each category's typical price, and how many days the customers who favour it tend to stay.
_CATEGORIES = {
    "groceries": (4, 1500),
    "pets": (14, 1200),
    "books": (13, 700),
    "garden": (22, 500),
    "toys": (18, 250),
    "clothes": (35, 400),
}
_WEEKDAYS = np.array([0.7, 0.6, 0.6, 0.7, 0.85, 1.0, 0.8])  # From Monday.
_FIRST_DAY = np.datetime64("2023-01-01")


def make_orders(
    n_customers: int = 2000, *, n_days: int = 730, n_products: int = 600, random_state: Any = None
) -> pd.DataFrame:
    """Generate a shop's order lines, from which churn and future spending can be learnt.

    Each customer joins one day, orders at a pace of their own, and in the end leaves without
    notice, often after slowing down. How long they stay depends on their favourite category and on
    how much they send back. Weekends and December are busier, and a few products sell most.

    Parameters
    ----------
    n_customers : int, default=2000
        The number of customers. Each orders at least once.
    n_days : int, default=730
        How many days the log covers, from 1 January 2023.
    n_products : int, default=600
        The size of the catalogue, at least 6.
    random_state : int, RandomState or None, default=None
        The seed.

    Returns
    -------
    DataFrame
        One row per line, in order of time: ``customer``, ``day``, ``action`` (``"buy"`` or
        ``"return"``), ``category``, ``product``, ``quantity`` and ``amount``. A return's quantity
        and amount are negative.

    Examples
    --------
    >>> from sk_hippo import EventCollection
    >>> E = EventCollection.from_long(make_orders(50, random_state=0), id="customer", time="day")
    >>> len(E), E.kind_columns, E.value_columns
    (50, ['action', 'category', 'product'], ['quantity', 'amount'])
    """
    n, n_days = check_int(n_customers, "n_customers"), check_int(n_days, "n_days", 1, 36_500)
    n_categories = len(_CATEGORIES)
    n_products = check_int(n_products, "n_products", n_categories)
    rng = check_random_state(random_state)
    prices, stays = np.array(list(_CATEGORIES.values())).T
    favourites, returning = rng.randint(n_categories, size=n), rng.beta(0.6, 9, n)
    lifetimes = rng.exponential(stays[favourites] / (0.6 + 8 * returning))
    buyers, days = _visits(rng, lifetimes, n_days)

    sizes = 1 + rng.poisson(rng.gamma(2, 1, n)[buyers])
    buyers, days = buyers.repeat(sizes), days.repeat(sizes)
    others = rng.randint(n_categories, size=len(buyers))
    categories = np.where(rng.rand(len(buyers)) < 0.6, favourites[buyers], others)
    on_offer = (n_products - 1 - categories) // n_categories + 1
    ranks = ((on_offer + 1.0) ** rng.rand(len(buyers))).astype(np.int64) - 1  # Zipf's law.
    products = ranks * n_categories + categories
    quantities = rng.geometric(rng.uniform(0.45, 0.95, n)[buyers]).astype(np.int64)
    catalogue = np.ceil(np.resize(prices, n_products) * rng.lognormal(0, 0.5, n_products)) - 0.01

    back = days + rng.randint(2, 15, len(days))
    returned = np.flatnonzero((rng.rand(len(days)) < returning[buyers]) & (back < n_days))
    lines = np.r_[np.arange(len(days)), returned]
    days, quantities = np.r_[days, back[returned]], np.r_[quantities, -quantities[returned]]
    names = np.array([f"P{number:05d}" for number in range(n_products)])
    table = {
        "customer": buyers[lines] + 1001,
        "day": (_FIRST_DAY + days.astype("m8[D]")).astype("M8[s]"),
        "action": np.where(quantities > 0, "buy", "return"),
        "category": np.array(list(_CATEGORIES))[categories[lines]],
        "product": names[products[lines]],
        "quantity": quantities,
        "amount": (quantities * catalogue[products[lines]]).round(2),
    }
    return pd.DataFrame(table).sort_values(["day", "customer"], ignore_index=True)


def _visits(
    rng: np.random.RandomState, lifetimes: np.ndarray, n_days: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the customer and the day of each order: a thinned Poisson process after the first."""
    n = len(lifetimes)
    joined = np.floor(n_days * 0.95 * rng.rand(n) ** 2)
    active = np.minimum(lifetimes, n_days - joined)
    buyers = owners(offsets_of(rng.poisson(rng.gamma(2, 1 / 20, n) * active)))
    ages = active[buyers] * rng.rand(len(buyers))
    days = (joined[buyers] + ages).astype(np.int64)
    dates = pd.DatetimeIndex(_FIRST_DAY + days.astype("m8[D]"))
    busy = _WEEKDAYS[dates.day_of_week] * np.where(dates.month == 12, 1, 0.65)
    keen = 1 - 0.8 * np.exp((ages - lifetimes[buyers]) / 90)
    kept = rng.rand(len(buyers)) < busy * keen
    return np.r_[np.arange(n), buyers[kept]], np.r_[joined.astype(np.int64), days[kept]]
