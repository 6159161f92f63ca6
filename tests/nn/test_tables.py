"""The DataFrames that the one-line models take: series, events and static columns."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from sk_hippo import HiPPOClassifier, HiPPORegressor, HiPPOWarning, SeriesCollection
from sk_hippo.nn import HiPPORNNClassifier, HiPPORNNRegressor
from sk_hippo.nn._inputs import _reading
from tests.logs import START, cutoffs_of, random_log, read

pytestmark = pytest.mark.filterwarnings("error::sk_hippo.HiPPOWarning")
SMALL = {"hidden_size": 8, "embedding_size": 4, "max_epochs": 2, "random_state": 0}
LEARNING = {"max_epochs": 30, "lr": 0.03, "hidden_size": 16}
LOG = random_log(300)
CUTOFFS = cutoffs_of(LOG)
Y = np.arange(len(CUTOFFS)) % 2
N = 96
BITS = np.random.default_rng(0).integers(2, size=(N, 3))
CLASSES = BITS @ [1, 2, 4]


def classifier(**params):
    return HiPPORNNClassifier(**SMALL | params)


def cut(log=LOG, **options):
    return read(log, **options).as_of(CUTOFFS)


def pairs(**columns):
    """Return a log with two events for each id."""
    rows = {"id": np.arange(N).repeat(2), "t": np.tile([0.0, 1.0], N)}
    return read(pd.DataFrame(rows | {name: np.ravel(x) for name, x in columns.items()}))


def series(level, times, name):
    values = level[:, None] + np.random.default_rng(1).normal(0, 0.1, (N, 3))
    return (
        SeriesCollection.from_arrays(values, times=[times] * N).to_frame().set_axis([name], axis=1)
    )


def table():
    """Return three bits: in a series, in a kind of event and in a static column."""
    events = pairs(item=np.array([["a", "b"], ["a", "c"]])[BITS[:, 1]]).to_frame()
    X = pd.concat([series(BITS[:, 0], [0, 1, 3], "pulse"), events], axis=1)
    return X.assign(site=np.array(["north", "south"])[BITS[:, 2]], age=[np.nan, 1e9, *range(94)])


def held_out_score(X, y, **params):
    return classifier(**LEARNING | params).fit(X[:64], y[:64]).score(X[64:], y[64:])


def test_series_events_and_static_columns_all_count():
    assert held_out_score(table(), CLASSES) == 1


def test_series_on_different_clocks_interact():
    dated = series(BITS[:, 1], pd.date_range("2024", periods=3), "b")
    X = pd.concat([series(BITS[:, 0], [0, 1, 3], "a"), dated], axis=1)
    assert held_out_score(X, BITS[:, 0] ^ BITS[:, 1]) == 1


SIGNALS = {
    "order": lambda bit: pairs(item=np.array([["a", "b"], ["b", "a"]])[bit]),
    "value": lambda bit: pairs(amount=np.c_[1e6 + bit, [1e6, 1e300] * (N // 2)]),
    "gap": lambda bit: pairs(t=np.c_[0 * bit, 1 + bit]),
    "silence": lambda bit: pairs().as_of(pd.Series(2.0 + bit)),
    "repeats": lambda bit: read(pd.DataFrame({"id": np.arange(N).repeat(1 + bit), "t": 0})),
}


@pytest.mark.parametrize("signal", SIGNALS)
def test_all_that_events_can_say_is_learnt(signal):
    assert held_out_score(SIGNALS[signal](BITS[:, 0]), BITS[:, 0]) == 1


@pytest.mark.parametrize("cell", ["legt", "lmu", "fru", "gru", "gru-d", "ode-rnn", "ncde"])
def test_other_cells_read_events_alike_in_any_batch(cell):
    X = cut(LOG[:60], ids=np.unique(LOG["id"])).to_frame().assign(age=np.arange(len(Y)))
    net = classifier(cell=cell, max_epochs=1).fit(X, Y)
    alone = np.vstack([net.predict_proba(X[row : row + 1]) for row in range(4)])
    assert_allclose(alone, net.predict_proba(X)[:4], atol=1e-5)


def test_no_result_depends_on_the_order_of_rows_or_columns():
    net = classifier().fit(cut(), Y)
    expected, shuffled = net.predict_proba(cut()), LOG.sample(frac=1, random_state=1)
    assert_array_equal(classifier().fit(cut(shuffled), Y).predict_proba(cut()), expected)
    assert_array_equal(net.predict_proba(cut(shuffled[LOG.columns[::-1]])), expected)


def test_an_unseen_kind_is_a_rare_one_whatever_its_name():
    net = classifier().fit(cut(), Y)
    first, second = (net.predict_proba(cut(LOG.replace("i0", name))) for name in ("a", "z"))
    assert_array_equal(first, second)
    assert not np.allclose(first, net.predict_proba(cut()), atol=1e-5)


def test_a_weight_of_zero_keeps_a_row_out_of_the_scales_and_the_kinds():
    X, weights = table(), np.arange(N) >= 2
    other = X.assign(
        age=X["age"].where(weights, -5), events=X["events"].array[[5, 5, *range(2, N)]]
    )
    nets = [classifier(batch_size=-1).fit(x, CLASSES, weights) for x in (X, other.to_numpy())]
    assert_allclose(nets[0].predict_proba(X), nets[1].predict_proba(X.to_numpy()), atol=1e-5)


def test_many_cutoffs_of_events_are_read_batch_by_batch(monkeypatch):
    X = cut().to_frame().assign(age=np.arange(len(Y)))
    net = classifier(batch_size=-1, early_stopping=True)
    expected = net.fit(X, Y).predict_proba(X)
    monkeypatch.setattr(_reading, "_GATHERED_READINGS", 10)
    assert_allclose(net.fit(X, Y).predict_proba(X), expected, atol=1e-5)
    assert type(net.get_dataset(X).source.columns[0]).__name__ == "Shared"


@pytest.mark.parametrize("bptt_steps", [None, 1])
def test_each_event_may_have_a_target(bptt_steps):
    X = pairs(item=np.array(["a", "b"])[BITS[:, :2]]).to_frame().assign(u=BITS[:, 2], v=0.5)
    targets = BITS[:, :2] + 2.0 * BITS[:, 2:]
    net = HiPPORNNRegressor(target_steps="all", bptt_steps=bptt_steps, **SMALL | LEARNING)
    assert_allclose(net.fit(X, targets).predict(X), targets, atol=0.1)


def test_training_on_a_table_goes_on_as_if_in_one_call():
    X, net = table(), classifier(dropout=0.2, bfloat16=True)
    resumed = clone(net).fit(X, CLASSES, epochs=1).partial_fit(X, CLASSES, epochs=1)
    assert_array_equal(resumed.predict_proba(X), net.fit(X, CLASSES).predict_proba(X))
    assert net.feature_names_in_.tolist() == list(X.columns)


@pytest.mark.parametrize("classifies", [True, False])
def test_a_network_is_a_member_of_a_one_line_model(classifies):
    X, y = table(), BITS[:, 0] & BITS[:, 1] | BITS[:, 2]
    kinds = [(HiPPORegressor, HiPPORNNRegressor), (HiPPOClassifier, HiPPORNNClassifier)]
    model, net = kinds[classifies]
    model = model(members=[("net", net(**SMALL | LEARNING))], cv=2, random_state=0)
    model.fit(X, y, sample_weight=1 + BITS[:, 0], groups=np.arange(N) // 2)
    assert model.scores_.loc["net", "score"] > 0.8
    assert model.score(X, y) > 0.9
    assert model.named_members_["net"].n_iter_ == 30


def test_tables_that_differ_from_that_at_fit_are_named():
    X = table()
    net = classifier().fit(X, CLASSES)
    for column, message in ("age", "static columns"), ("events", "no events"):
        with pytest.raises(ValueError, match=message):
            net.predict(X.drop(columns=column))
    with pytest.raises(ValueError, match="one sequence of steps"):
        classifier(target_steps=1).fit(X, BITS[:, :1])
    with pytest.raises(ValueError, match="set target_steps='all'"):
        classifier().fit(X[:2], [[0], [0, 1]])
    net.fit(cut(), Y, epochs=0)
    with pytest.raises(ValueError, match="dates without a time zone at fit"):
        net.predict(read(LOG.assign(t=1)))
    with pytest.warns(HiPPOWarning, match="lookback"):
        net.predict(read(LOG).as_of(START, lookback="2D"))
