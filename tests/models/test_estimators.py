"""The one-line models, as a user meets them."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from sk_hippo import HiPPOClassifier, HiPPORegressor, SeriesCollection
from sk_hippo._models import _model
from sk_hippo._models.members import MEMBERS

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::FutureWarning")


SERIES_MEMBERS = [name for name, member in MEMBERS.items() if member.needs != "events"]


def pumps(n=60, seed=0):
    """Uneven series whose flow rises at a rate; heat is noise, and is absent from some."""
    rng = np.random.default_rng(seed)
    rates, times = rng.uniform(-1, 1, n), [np.sort(rng.random(k)) for k in rng.integers(8, 20, n)]
    values = [
        np.c_[1e6 + rate * t + 0.02 * rng.normal(size=len(t)), rng.normal(size=len(t))]
        for rate, t in zip(rates, times, strict=True)
    ]
    for series in values[::4]:
        series[:, 1] = np.nan
    ids = [f"p{i:03}" for i in range(n)]
    return SeriesCollection.from_arrays(values, times, ids=ids, channels=["flow", "heat"]), rates


def noise(n, seed=0):
    return SeriesCollection.from_arrays(np.random.default_rng(seed).normal(size=(n, 6)))


def classifier(*members, **params):
    return HiPPOClassifier(members=list(members) or "auto", random_state=0, **params)


def regressor(*members, **params):
    return HiPPORegressor(members=list(members) or "auto", random_state=0, **params)


@pytest.fixture(scope="module")
def fitted():
    X, rates = pumps(100)
    return classifier().fit(X, np.where(rates > 0, "up", "down"))


@pytest.mark.parametrize("member", SERIES_MEMBERS)
def test_each_member_learns_labels_and_several_targets(member):
    (X, rates), (new, truth) = pumps(), pumps(seed=1)
    assert classifier(member).fit(X, rates > 0).score(new, truth > 0) > 0.85
    model = regressor(member).fit(X, pd.DataFrame({"a": rates, "b": 1e9 - 1e5 * rates}))
    assert model.score(new, np.c_[truth, 1e9 - 1e5 * truth]) > 0.8


def test_the_pooled_model_explains_itself(fitted):
    new, truth = pumps(seed=1)
    assert fitted.score(new, np.where(truth > 0, "up", "down")) > 0.9
    assert list(fitted.weights_.index) == SERIES_MEMBERS
    assert_allclose([fitted.weights_.sum(), fitted.importances_.sum()], 1)
    assert fitted.importances_["flow"] > 2 * fitted.importances_["heat"]


def test_without_trees_there_are_no_importances():
    with pytest.raises(AttributeError, match="'forest' or 'boosting'"):
        _ = classifier("kernel_ridge").fit(pumps(8)[0], [0, 1] * 4).importances_


def test_threads_change_nothing_and_progress_is_shown(fitted, capsys):
    (X, rates), new = pumps(100), pumps(300, seed=1)[0]
    with sklearn.config_context(transform_output="pandas"):
        twin = clone(fitted).set_params(n_jobs=3, verbose=True)
        twin.fit(X, np.where(rates > 0, "up", "down"))
        assert_array_equal(twin.predict_proba(new), fitted.predict_proba(new))
    shown = capsys.readouterr().err
    steps = [int(bar[-4:-1]) for bar in shown.split("\n")[0].split("\r")[1:]]
    assert (steps[0], steps[-1], shown.count("\n")) == (0, 100, 1)
    assert len(steps) > 10
    assert steps == sorted(steps)


def test_a_prediction_depends_on_no_other_series_nor_on_the_order_of_channels(fitted):
    new = pumps(9, seed=1)[0]
    singly = np.vstack([fitted.predict_proba(one) for one in new])
    swapped = new.select_channels(["heat", "flow"])
    assert_allclose(singly, fitted.predict_proba(swapped), rtol=0, atol=1e-9)


def test_strange_new_series_get_probabilities(fitted):
    values = [np.full((1, 2), np.nan), np.ones((1, 2)), [[1e200, -1e200], [-1e200, 0]], np.eye(2)]
    times = [[0], [5], [0, 1], [0, 1e15]]
    X = SeriesCollection.from_arrays(values, times, channels=["flow", "heat"])
    assert_allclose(fitted.predict_proba(X).sum(axis=1), 1)


def test_probabilities_are_close_to_the_true_ones():
    rng = np.random.default_rng(0)
    levels = rng.normal(size=700)
    X, risk = levels[:, None] + 0.05 * rng.normal(size=(700, 4)), expit(1.5 * levels - 1.5)
    y = rng.random(700) < risk
    model = classifier("ridge", "kernel_ridge", "forest").fit(X[:500], y[:500])
    assert np.abs(model.predict_proba(X[500:])[:, 1] - risk[500:]).mean() < 0.06


def test_groups_keep_near_copies_from_flattering_a_member():
    """Labels are noise, but each series occurs four times."""
    groups = np.arange(120) // 4
    rng = np.random.default_rng(1)
    X = rng.normal(size=(30, 6))[groups] + 1e-3 * rng.normal(size=(120, 6))
    y = rng.permutation(30)[groups] % 2

    def confidence(**params):
        model = classifier("kernel_ridge", "forest").fit(X, y, **params)
        return model.predict_proba(noise(100, 2)).max(axis=1).mean()

    assert confidence(groups=groups) < 0.62 < confidence()


@pytest.mark.parametrize("n_ids", [1, 6])
def test_cutoffs_of_one_id_are_held_out_together(n_ids, monkeypatch):
    X, seen, deal = pumps(n_ids)[0], [], _model.deal
    monkeypatch.setattr(_model, "deal", lambda *args: seen.append(args[2]) or deal(*args))
    cutoffs = pd.Series(np.tile(np.linspace(1, 0.1, 10), n_ids), X.ids.repeat(10))
    regressor("forest").fit(
        X.as_of(cutoffs).to_frame().assign(at=cutoffs.array), np.arange(len(cutoffs)) % 7
    )
    assert_array_equal(seen[0], np.arange(60) // 10 if n_ids > 1 else np.arange(10) // 2)


@pytest.mark.parametrize("member", SERIES_MEMBERS)
def test_weights_decide_between_contradicting_labels(member):
    X, rates = pumps(30)
    twice, weights = np.tile(np.arange(30), 2), np.repeat([20.0, 1.0], 30)
    model = regressor(member).fit(X[twice], np.r_[rates, -rates], weights, groups=twice)
    assert model.score(X, rates) > 0.6


def test_a_series_of_weight_zero_is_left_out():
    X, rates = pumps(30)
    weighted = regressor("forest").fit(X, np.r_[rates[:20], [1e9] * 10], np.arange(30) < 20)
    assert_allclose(weighted.predict(X), regressor("forest").fit(X[:20], rates[:20]).predict(X))


@pytest.mark.parametrize(
    ("class_weight", "share"), [(None, 0.2), ("balanced", 0.5), ({"rare": 12}, 0.75)]
)
def test_class_weights_move_the_probabilities(class_weight, share):
    y = np.where(np.arange(150) % 5, "common", "rare")
    model = classifier("kernel_ridge", class_weight=class_weight).fit(noise(150), y)
    assert model.predict_proba(noise(99, 1))[:, 1].mean() == pytest.approx(share, abs=0.1)


@pytest.mark.parametrize("y", ["aaaaabbbbc", "abcdefghij", "ab"])
def test_few_series_and_classes_of_one_example(y):
    rng = np.random.default_rng(0)
    X = [ord(label) + 0.05 * rng.normal(size=rng.integers(5, 9)) for label in y]
    assert "".join(classifier(*SERIES_MEMBERS).fit(X, list(y)).predict(X)) == y


def test_constant_series_and_targets():
    model = regressor(*SERIES_MEMBERS).fit(np.ones((10, 1)), np.c_[np.full(10, 7), np.arange(10)])
    assert_allclose(model.predict(np.ones((1, 3))), [[7, 4.5]], atol=0.3)


@pytest.mark.parametrize("member", SERIES_MEMBERS)
def test_the_paths_for_many_series_learn_too(member, monkeypatch):
    for name, value in {
        "members._random_features._PRODUCTS_PER_SERIES": 100**2,
        "members._least_squares._MOST_DOUBLE": 10,
        "members._least_squares._ENOUGH_TO_TUNE": 20,
        "_coder._SAMPLED_SERIES": 50,
        "_model._ENOUGH_HELD_OUT": 50,
    }.items():
        monkeypatch.setattr(f"sk_hippo._models.{name}", value)
    small = {"most_series": 70, "series_per_part": 60, "n_to_choose": 80}
    own = {name: value for name, value in small.items() if hasattr(MEMBERS[member], name)}
    monkeypatch.setitem(MEMBERS, member, replace(MEMBERS[member], **own))
    assert regressor(member).fit(*pumps(150)).score(*pumps(seed=1)) > 0.85


def with_statics(n=80, seed=0):
    rng = np.random.default_rng(seed)
    frame = noise(n, seed).to_frame()
    frame["age"] = pd.array(np.where(np.arange(n) % 9, rng.integers(20, 80, n), None), "Int64")
    frame["ward"] = rng.choice(["a", "b", "c"], n)
    frame["smokes"] = rng.random(n) < 0.5
    frame["seen"] = pd.Timestamp("2024-01-01", tz="UTC") + pd.to_timedelta(rng.random(n), "D")
    return frame, (frame["age"].fillna(50) / 20 + 2 * (frame["ward"] == "b")).astype(float)


@pytest.mark.parametrize("member", ["ridge", "kernel_ridge", "boosting"])
def test_static_columns_are_inputs_and_are_matched_by_name(member):
    model, (new, truth) = regressor(member).fit(*with_statics()), with_statics(seed=1)
    assert model.score(new, truth) > 0.6
    changed = new.astype({"ward": "category", "age": "Float64"}).iloc[:, ::-1]
    assert_array_equal(model.predict(changed), model.predict(new))
    assert list(model.feature_names_in_) == list(new.columns)


def test_static_columns_have_importances_and_may_be_unseen_or_missing():
    frame, y = with_statics()
    model = regressor("boosting").fit(frame, y)
    assert set(model.importances_.nlargest(2).index) == {"age", "ward"}
    assert list(model.importances_.index) == ["x0", "age", "ward", "smokes", "seen"]
    assert np.isfinite(model.predict(frame.assign(ward="new", age=None, seen=pd.NaT))).all()
    for wrong, message in [
        (frame.drop(columns="age"), "static columns"),
        (frame[["series"]], "static columns"),
        (frame.assign(age="old"), "'age' held numbers at fit"),
        (frame.assign(age=np.inf), "Series 0: the static column 'age' is infinite"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.predict(wrong)


@pytest.mark.parametrize("leak", [[0, 1], ["no", "yes"]])
def test_a_static_column_that_gives_y_away_gets_a_warning(leak):
    y = np.arange(24) % 2
    with pytest.warns(UserWarning, match="'outcome' equals y"):
        classifier("forest").fit(noise(24).to_frame().assign(outcome=np.take(leak, y)), y)


def test_labels_in_another_order_are_refused_at_fit_and_at_score(fitted):
    X, rates = pumps(10)
    y = pd.Series(np.where(rates > 0, "up", "down"), X.ids)[::-1]
    for call in clone(fitted).fit, fitted.score:
        with pytest.raises(ValueError, match="another order"):
            call(X, y)


@pytest.mark.parametrize(
    ("params", "arguments", "message"),
    [
        ({"members": "ridge"}, {}, r"such as \['ridge'\]"),
        ({"members": []}, {}, "members must be"),
        ({"class_weight": {"x": 2}}, {}, "Use those as keys"),
        ({"class_weight": {0: -1}}, {}, "at least 0"),
        ({}, {"y": [0, 1, 0]}, "one entry per series"),
        ({}, {"y": [0, 1, None, 1]}, "Series 'p002': Input y contains NaN"),
        ({}, {"y": [1, 1, 1, 1]}, "only one class"),
        ({}, {"y": np.array([0, "a", 0, "a"], object)}, "only text, or only numbers"),
        ({}, {"sample_weight": [1, -1, 1, 1]}, "negative"),
        ({}, {"groups": [1, 1, 1, 1]}, "only one group"),
        ({}, {"X": np.full((4, 3), np.nan)}, "no readings"),
    ],
)
def test_a_refused_fit_names_the_cause_and_changes_nothing(fitted, params, arguments, message):
    model = pickle.loads(pickle.dumps(fitted)).set_params(**params)
    X = pumps(4)[0]
    with pytest.raises(ValueError, match=message):
        model.fit(**{"X": X, "y": [0, 1, 0, 1]} | arguments)
    assert_array_equal(model.predict_proba(X), fitted.predict_proba(X))
    assert list(model.classes_) == ["down", "up"]


def test_a_missing_target_names_a_series_without_an_id_by_its_number():
    with pytest.raises(ValueError, match=r"^Series 1: Input y"):
        HiPPORegressor().fit(np.eye(3), [0, np.nan, 1])


@pytest.mark.filterwarnings("error")
def test_a_series_without_readings_gets_a_warning_unless_fit_saw_one():
    X, y = list(np.eye(6)), np.arange(6.0)
    model = HiPPORegressor(members=["forest"], random_state=0).fit(X, y)
    with pytest.warns(UserWarning, match=r"^Series 1 has no readings.* 2 such"):
        model.predict([X[0], np.array([]), np.array([np.nan])])
    assert model.fit([*X[:5], np.array([])], y).predict([np.array([])]) > y.mean()


def test_an_unfitted_model_says_so():
    for use in lambda x: x.predict([[1]]), lambda x: x.weights_, lambda x: x.importances_:
        with pytest.raises(NotFittedError):
            use(HiPPORegressor())
