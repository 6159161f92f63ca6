"""Users' own members, folds, the clock, several columns, and what the stack reports."""

import pickle
import tracemalloc
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.compose import make_column_transformer
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LinearRegression, RidgeClassifier
from sklearn.model_selection import GridSearchCV, GroupKFold, TimeSeriesSplit
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_info, threadpool_limits

from sk_hippo import HiPPOTransformer, HiPPOWarning, SeriesCollection
from sk_hippo._models import _stack
from sk_hippo._models.members import MEMBERS, _forest
from tests.models.test_estimators import classifier, noise, pumps, regressor

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::FutureWarning")


def normal(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def confidence(model, X):
    return model.predict_proba(X).max(axis=1).mean()


class Spy(ClassifierMixin, BaseEstimator):
    """Notes the first value of each row that it is fitted on, and its other arguments."""

    calls = ()

    def fit(self, X, y, sample_weight=None, groups=None):
        Spy.calls += ((np.asarray(X)[:, 0].astype(int), sample_weight, groups),)
        self.classes_ = np.unique(y)
        return self

    def predict(self, X):
        return self.classes_[np.zeros(len(X), int)]


@pytest.fixture
def numbered(monkeypatch):
    monkeypatch.setattr(Spy, "calls", ())
    return np.c_[np.arange(60), normal(60, 3)], np.arange(60) % 2


@pytest.mark.parametrize("learner", [LinearDiscriminantAnalysis(), RidgeClassifier(0.01)])
@pytest.mark.parametrize("n_classes", [2, 3])
def test_a_users_member_reads_x_as_given_and_earns_the_weight(learner, n_classes):
    """Only a linear model sees the difference of two close columns."""
    a, gap = normal(2, 400)
    X = noise(400).to_frame().assign(a=30 * a, b=30 * a + gap)
    y = np.take(["x", "y", "z"], np.digitize(gap, [-0.5, 0.5] if n_classes > 2 else [0]))
    own = make_pipeline(make_column_transformer(("passthrough", ["a", "b"])), learner)
    model = classifier("forest", ("own", own)).fit(X[:200], y[:200])
    assert model.weights_["own"] > 0.6
    assert model.score(X[200:], y[200:]) > 0.88
    assert list(model.named_members_) == ["own"]
    assert hasattr(model.named_members_.own[-1], "coef_")
    assert not hasattr(learner, "coef_")
    assert_array_equal(pickle.loads(pickle.dumps(model)).predict(X), model.predict(X))


@pytest.mark.parametrize("form", ["collection", "list", "panel"])
def test_a_users_member_gets_rows_of_any_form(form):
    values = normal(40, 5) + np.arange(40)[:, None]
    X = {
        "collection": SeriesCollection.from_arrays(values),
        "list": list(values),
        "panel": pd.DataFrame(values).stack().to_frame("x"),
    }[form]
    own = make_pipeline(HiPPOTransformer(2), LinearRegression())
    assert regressor(("own", own)).fit(X, np.arange(40.0)).scores_.loc["own", "score"] > 0.99


def test_a_users_member_may_go_beyond_the_training_targets():
    X = normal(50, 3)
    model = regressor(("line", LinearRegression())).fit(X, X @ [1, 2, 3])
    assert_allclose(model.predict([[100, 0, 0]]), [100], rtol=1e-3)


def test_a_search_reaches_a_members_parameters_and_the_seed_does_too():
    model = classifier(("trees", RandomForestClassifier(5)), cv=2)
    X, y = normal(30, 4), np.arange(30) % 2
    search = GridSearchCV(model, {"trees__max_depth": [2]}, cv=2).fit(X, y)
    assert search.best_estimator_.named_members_.trees.max_depth == 2
    assert model.members[0][1].max_depth is None
    assert_array_equal(*(clone(model).fit(X, y).predict_proba(X) for _ in range(2)))


def test_weights_and_groups_reach_the_members_that_take_them(numbered):
    weights, groups = 1.0 + np.arange(60) % 3, np.arange(60) // 2
    with pytest.warns(HiPPOWarning, match="'near' takes no sample_weight"):
        classifier(("spy", make_pipeline(Spy())), ("near", KNeighborsClassifier())).fit(
            *numbered, weights, groups
        )
    for rows, own_weights, own_groups in Spy.calls:
        assert_allclose(own_weights, weights[rows] / 2)
        assert_array_equal(own_groups, groups[rows])
        assert set(np.bincount(own_groups)) <= {0, 2}


@pytest.mark.parametrize("cv", [TimeSeriesSplit(3), GroupKFold(4), [(range(40), range(45, 60))]])
def test_members_are_held_out_on_the_splits_of_cv(numbered, cv):
    groups = np.arange(60) // 5 if isinstance(cv, GroupKFold) else None
    model = classifier("auto", ("spy", Spy()), cv=cv).fit(*numbered, groups=groups)
    splits = cv if isinstance(cv, list) else cv.split(*numbered, groups)
    expected = [list(train) for train, _ in splits]
    assert [rows.tolist() for rows, *_ in Spy.calls] == [*expected, list(range(60))]
    assert np.isfinite(model.scores_).all(axis=None)


@pytest.mark.parametrize("member", ["forest", "boosting"])
def test_trees_learn_from_the_series_that_a_splitter_only_tests_on(member):
    X = np.arange(200.0)[:, None] + [0, 1]
    model = regressor(member, cv=TimeSeriesSplit(3)).fit(X, X[:, 0])
    assert model.predict(X[-1:]) > 160


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"cv": 1}, "cv must be"),
        ({"cv": "five"}, "cv must be"),
        ({"cv": [([0, 1], [1, 2])]}, "trains on"),
        ({"cv": [([0, 1], [99])]}, "positions among the 8"),
        ({"clock": True}, "clock must be"),
        ({"members": [("pooled", Spy())]}, "cannot be called"),
        ({"members": ["ridge", ("ridge", Spy())]}, "cannot be called"),
        ({"members": [Spy()]}, r"\(name, estimator\)"),
        ({"members": ["kinds"]}, "reads events, and X has none"),
    ],
)
def test_a_wrong_parameter_is_named(params, message):
    with pytest.raises(ValueError, match=message):
        classifier().set_params(**params).fit(noise(8), [0, 1] * 4)


def test_the_scores_are_near_chance_on_noise():
    X = normal(300, 20)
    scores = classifier().fit(X, np.arange(300) % 2).scores_
    assert list(scores.columns) == ["loss", "score", "weight"]
    assert scores["score"].max() < 0.59
    assert_allclose(scores["loss"], np.log(2), atol=0.02)
    assert regressor().fit(X, normal(300, seed=1)).scores_["score"].max() < 0.04


def test_the_pooled_score_foretells_that_of_new_series():
    X, y = normal(1500, 4), normal(1500, seed=1)
    model = regressor().fit(X[:500] + 0.5 * y[:500, None], y[:500])
    new = model.score(X[500:] + 0.5 * y[500:, None], y[500:])
    assert model.scores_.loc["pooled", "score"] == pytest.approx(new, abs=0.07)


def test_a_member_without_weight_is_not_fitted_in_full_and_unread_features_are_not_computed():
    X = SeriesCollection.from_arrays(normal(300, 12)).to_frame().assign(x=normal(300, seed=1))
    with mock.patch.object(_forest, "FittedForest", side_effect=AssertionError):
        model = regressor("auto", ("line", make_pipeline(static("x"), LinearRegression())))
        model.fit(X, X["x"].to_numpy() * 2 + 1)
    assert model.weights_["forest"] == 0
    assert list(model._stack.members) == ["line"]
    assert model._stack.coder.transformers == [None]
    assert model.importances_.idxmax() == "x"


def static(*names):
    return make_column_transformer(("passthrough", list(names)))


def test_a_costly_member_that_adds_nothing_sees_only_some_series(monkeypatch):
    monkeypatch.setattr(_stack, "_TRIAL_SERIES", 100)
    X, kind = normal(300, 9), type(MEMBERS["ridge"])
    with mock.patch.object(kind, "check", autospec=True, side_effect=kind.check) as check:
        model = regressor().fit(X, X.max(axis=1) + normal(300, seed=2))
    assert [len(call.args[1]) for call in check.call_args_list] == [100]
    assert model.weights_["ridge"] == 0


def dated(starts):
    times = [start + pd.to_timedelta([0, 10, 25], "min") for start in starts]
    return SeriesCollection.from_arrays(normal(len(starts), 3), times)


@pytest.mark.parametrize("clock", [None, "cycles", "absolute"])
def test_the_clock_says_what_a_model_may_know_of_time(clock):
    hours = np.random.default_rng(0).integers(24 * 700, size=300)
    starts = pd.Timestamp("2023-01-01", tz="Europe/Berlin") + pd.to_timedelta(hours, "h")
    X, known = dated(starts), {}
    for name, y in {"night": starts.hour < 12, "year": starts.year == 2023}.items():
        model = classifier("boosting", clock=clock).fit(X[:200], y[:200])
        known[name] = model.score(X[200:], y[200:]) > 0.9
        assert ("clock" in model.importances_) == (clock is not None)
        assert not known[name] or model.importances_["clock"] > 0.9
        assert_array_equal(model.predict(dated(starts.tz_convert("Asia/Tokyo"))), model.predict(X))
    assert known == {"night": clock is not None, "year": clock == "absolute"}


def test_each_column_of_series_has_its_own_clock_and_cutoffs():
    starts = pd.date_range("2024", periods=200, freq="D")
    lab = SeriesCollection.from_arrays(values := normal(200, 4, 2), channels=["a", "b"]).as_of(1)
    X = pd.concat([dated(starts).to_frame(name="pulse"), lab.to_frame(name="lab")], axis=1)
    y = values[:, 1, 1] > 0
    model = classifier("ridge", "boosting", clock=None).fit(X[:150], y[:150])
    assert list(model.importances_.index) == model.channels_ == ["pulse", "lab_a", "lab_b"]
    assert model.importances_["lab_b"] > 0.8
    assert model.score(X[150:].iloc[:, ::-1], y[150:]) > 0.9
    with pytest.raises(ValueError, match=r"columns of series \['pulse'\]"):
        model.predict(X[["pulse"]])


def test_several_labels_per_series():
    y = (np.random.default_rng(0).random((300, 3)) < [0.5, 0.3, 0.1]).astype(int)
    X = 4 * y[:, None, :] + normal(300, 6, 3)
    own = make_pipeline(HiPPOTransformer(1), RandomForestClassifier(10))
    model = classifier("auto", ("own", own)).fit(X[:200], pd.DataFrame(y[:200]))
    assert model.predict_proba(X[200:]).shape == (100, 3)
    assert model.predict(X[200:]).dtype == y.dtype
    assert model.score(X[200:], y[200:]) > 0.95


@pytest.mark.parametrize("members", [["ridge"], ["kernel_ridge"]])
def test_a_rare_class_is_held_out_and_predicted(members, monkeypatch):
    monkeypatch.setattr("sk_hippo._models._model._ENOUGH_HELD_OUT", 100)
    bump, y, X = 4 * np.sin(np.linspace(0, 6, 12)), np.arange(700) < 4, normal(750, 12)
    model = classifier(*members).fit(X[:700] + y[:, None] * bump, y)
    assert model.predict(X[700:] + bump).mean() > 0.5


def test_copies_and_stacked_snapshots_are_held_out_together():
    values = normal(200, 10) + 3 * normal(200, 1, seed=1)
    X, y = SeriesCollection.from_arrays(values, ids=range(200)), np.arange(200) % 2
    twice = np.tile(np.arange(50), 2)
    assert confidence(classifier("forest").fit(values[twice], y[twice]), values[50:]) < 0.62
    stacked = pd.concat([X[:50].as_of(at).to_frame() for at in (7, 8, 9)])
    for frame in stacked, stacked.reset_index(drop=True):
        model = classifier("forest").fit(frame, y[:150])
        assert confidence(model, X[50:].as_of(9).to_frame()) < 0.62


def test_common_inputs_are_no_copies():
    y = np.arange(80) % 2
    model = classifier("forest").fit(y[:, None] * np.ones(3), y)
    assert model.scores_.loc["pooled", "score"] == 1


@pytest.mark.parametrize("code", [9999, -999])
def test_an_absurd_target_is_named(code):
    y = np.random.default_rng(0).random(60)
    y[[7, 30]] = code
    with pytest.warns(HiPPOWarning, match=f"Series 7 has the target {code},"):
        regressor("forest").fit(noise(60), y)


@pytest.mark.filterwarnings("error")
def test_skewed_targets_and_targets_as_text_are_read_in_silence():
    y = np.exp(2 * normal(200)).round(3)
    expected = regressor("forest").fit(noise(200), y).predict(noise(5))
    assert_array_equal(
        regressor("forest").fit(noise(200), y.astype(str)).predict(noise(5)), expected
    )


@pytest.mark.filterwarnings("ignore::sk_hippo.HiPPOWarning")
def test_memory_follows_the_readings_and_the_stored_size_the_series():
    X = np.where(
        np.random.default_rng(1).random((200, 1, 300)) < 0.02, normal(200, 10, 300), np.nan
    )
    tracemalloc.start()
    classifier("boosting").fit(X, np.arange(200) % 2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6
    X, Y = np.split(normal(150, 110), [10], axis=1)
    assert len(pickle.dumps(regressor("forest").fit(X, Y))) < 2e6


def test_an_interrupt_on_one_thread_stops_all_and_changes_nothing():
    model = classifier("ridge", "forest", "boosting", n_jobs=3)
    X, rates = pumps()
    with (
        mock.patch.object(_forest, "grow", side_effect=KeyboardInterrupt),
        pytest.raises(KeyboardInterrupt),
    ):
        model.fit(X, rates > 0)
    assert not hasattr(model, "classes_")


@pytest.mark.filterwarnings("error")
def test_a_model_warns_once_of_another_lookback_and_never_of_its_own():
    names = ["a", "b_c", "a_b", "c"]  # Some of their features would have the same name.
    X = SeriesCollection.from_arrays(normal(40, 30, 4), channels=names)
    model = classifier("forest", "ridge").fit(X.as_of(25, lookback=10), np.arange(40) % 2)
    model.predict(X.as_of(20, lookback=10))
    with pytest.warns(HiPPOWarning, match="lookback=10 at fit") as seen:
        model.predict(X)
    assert len(seen) == 1


def test_a_member_that_auto_never_tries_has_the_weight_zero():
    model = classifier().fit(normal(20, 9), np.arange(20) % 2)
    assert model.weights_[["forest", "boosting"]].tolist() == [0, 0]
    assert list(model.scores_.index) == ["ridge", "shapelets", "kernel_ridge", "pooled"]


@pytest.mark.parametrize("n_classes", [2, 3])
def test_a_useless_member_gets_next_to_no_weight(n_classes):
    y = np.arange(200) % n_classes
    model = classifier("kernel_ridge", ("idle", DummyClassifier()))
    assert model.fit(normal(200, 4) + y[:, None], y).weights_["idle"] < 0.1


def test_blas_has_one_thread_during_a_fit_and_its_own_after_a_failed_one():
    def threads():
        return {x["num_threads"] for x in threadpool_info() if x["user_api"] == "blas"}

    def fail(*args):
        raise RuntimeError(threads())

    with threadpool_limits(2, "blas"), mock.patch.object(_forest, "grow", fail):
        before = threads()
        with pytest.raises(RuntimeError, match=r"^\{1\}$"):
            classifier("forest").fit(noise(8), [0, 1] * 4)
        assert threads() == before
