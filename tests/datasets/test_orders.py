"""The generated shop."""

import pandas as pd
import pytest
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.linear_model import LinearRegression
from sklearn.metrics import roc_auc_score

from sk_hippo import EventCollection, EventHiPPOTransformer
from sk_hippo.datasets import make_orders


@pytest.mark.parametrize(("n_days", "n_products"), [(1, 6), (400, 31)])
def test_the_books_of_the_shop_add_up(n_days, n_products):
    orders = make_orders(80, n_days=n_days, n_products=n_products, random_state=0)
    again = make_orders(80, n_days=n_days, n_products=n_products, random_state=0)
    pd.testing.assert_frame_equal(orders, again)
    assert orders.customer.nunique() == 80
    assert orders["product"].nunique() <= n_products
    assert orders.day.is_monotonic_increasing
    assert (orders.day.max() - pd.Timestamp("2023-01-01")).days < n_days
    assert ((orders.action == "return") == (orders.amount < 0)).all()
    assert (orders.groupby(["customer", "product"]).quantity.cumsum() >= 0).all()
    products = orders.assign(price=(orders.amount / orders.quantity).round(2)).groupby("product")
    assert (products[["price", "category"]].nunique() == 1).all(axis=None)


@pytest.mark.filterwarnings("error")
def test_churn_and_spending_can_be_learnt_for_a_later_cutoff():
    E = EventCollection.from_long(make_orders(700, random_state=0), id="customer", time="day")
    hippo = EventHiPPOTransformer(families=["windows", "timing"]).set_output(transform="pandas")
    days = "2024-06-01", "2024-09-01"
    past, now = hippo.fit_transform(E.as_of(days[0])), hippo.transform(E.as_of(days[1]))
    then, later = (E.totals_after(day, "90D") for day in days)
    forest = ExtraTreesClassifier(30, min_samples_leaf=5, random_state=0)
    risks = forest.fit(past.fillna(-1), then["count"] == 0).predict_proba(now.fillna(-1))[:, 1]
    assert 0.8 < roc_auc_score(later["count"] == 0, risks) < 0.97
    sums = ["amount_sum_all", "amount_sum_fade2", "amount_sum_fade3"]
    line = LinearRegression().fit(past[sums], then["amount_sum"])
    assert line.score(now[sums], later["amount_sum"]) > 0.25
