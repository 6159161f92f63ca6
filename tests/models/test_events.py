"""The one-line models on logs of events."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.ensemble import BaggingClassifier
from sklearn.model_selection import cross_val_score

from sk_hippo import EventCollection
from tests.models.test_estimators import classifier, noise, regressor

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::FutureWarning")


def log(n=150, seed=0):
    rng = np.random.default_rng(seed)
    ids = np.arange(n).repeat(rng.integers(3, 15, n))
    columns = {
        "id": ids,
        "day": pd.Timestamp("2024") + pd.to_timedelta(rng.integers(24 * 90, size=len(ids)), "h"),
        "item": rng.choice(list("abcdef"), len(ids)),
        "amount": rng.lognormal(size=n)[ids] * rng.uniform(0.5, 1.5, len(ids)),
    }
    return pd.DataFrame(columns)


def events(rows, **options):
    return EventCollection.from_long(rows, id="id", time="day", **options).as_of("2024-04-01")


@pytest.mark.parametrize(
    ("name", "target"),
    [
        ("events", lambda rows: rows.groupby("id").size()),
        ("amount", lambda rows: rows.groupby("id")["amount"].mean()),
        ("item", lambda rows: (rows["item"] == "a").groupby(rows["id"]).mean()),
        ("clock", lambda rows: np.cos(rows["day"].dt.hour * np.pi / 12).groupby(rows["id"]).mean()),
    ],
)
def test_importances_name_the_column_of_the_log_that_tells(name, target):
    rows, new = log(), log(seed=1)
    middle = target(rows).median()
    model = classifier("boosting", "linear").fit(events(rows), target(rows) > middle)
    assert list(model.importances_.index) == ["events", "item", "amount", "clock"]
    assert model.importances_.idxmax() == name
    assert model.score(events(new), target(new) > middle) > 0.85


def test_without_a_clock_the_hours_are_not_read():
    rows = log()
    y = np.cos(rows["day"].dt.hour * np.pi / 12).groupby(rows["id"]).mean() > 0
    model = classifier("boosting", clock=None).fit(events(rows), y)
    assert model.scores_.loc["pooled", "score"] < 0.68


def test_rare_kinds_tell_many_classes_apart():
    rng = np.random.default_rng(0)
    rows, y = log(400), np.arange(400) % 50
    rows["item"] = [f"{y[id]}-{rng.integers(3)}" for id in rows["id"]]
    E = events(rows, value=[])
    model = classifier().fit(E[:300], y[:300])
    assert model.scores_.loc["kinds", "score"] > 0.95
    assert model.score(E[300:], y[300:]) > 0.95


def test_totals_go_beyond_those_of_the_training_cases():
    rows, new = log(), log(seed=1).assign(amount=lambda rows: 50 * rows["amount"])
    totals = [0.3 * x.groupby("id")["amount"].sum() for x in (rows, new)]
    model = regressor().fit(events(rows), totals[0])
    assert model.score(events(new), totals[1]) > 0.95


@pytest.fixture(scope="module")
def mixed():
    rows = log(100)
    calls = events(log(100, 1), value=[]).to_frame(name="calls")
    X = pd.concat([noise(100).to_frame(), events(rows).to_frame(name="orders"), calls], axis=1)
    X, y = X.assign(age=np.arange(100) % 7), rows.groupby("id")["amount"].mean().to_numpy() > 1
    return X, y, classifier().fit(X, y)


def test_several_logs_stand_beside_series_and_static_columns(mixed):
    X, y, model = mixed
    names = ["x0", "orders", "orders_item", "orders_amount", "calls", "calls_item", "age", "clock"]
    assert list(model.importances_.index) == names
    assert model.importances_.idxmax() == "orders_amount"
    singly = np.vstack([model.predict_proba(X.iloc[[row], ::-1]) for row in range(5)])
    assert_allclose(singly, model.predict_proba(X)[:5], atol=1e-7)
    assert cross_val_score(classifier("linear"), X, y, cv=2, error_score="raise").min() > 0.8
    assert BaggingClassifier(classifier("linear"), 2, random_state=0).fit(X, y).score(X, y) > 0.8


def test_other_columns_than_at_fit_are_refused(mixed):
    X, _, model = mixed
    for wrong in X.drop(columns="calls"), X.drop(columns="series"), noise(3):
        with pytest.raises(ValueError, match="Pass the same columns"):
            model.predict(wrong)
    with pytest.raises(ValueError, match="'ridge' reads series"):
        classifier("ridge").fit(X[["orders"]], np.arange(100) % 2)


def test_a_log_may_have_only_times_or_no_events_at_all():
    rows = log(60)
    y = rows.groupby("id").size() > 8
    bare = events(rows[["id", "day"]])
    assert classifier().fit(bare, y).score(bare, y) > 0.9
    X = bare.to_frame().assign(none=events(rows[:0], ids=range(60)).to_frame()["events"])
    assert classifier().fit(X, y).score(X, y) > 0.9
