"""What `HiPPOSurvival` takes, gives, refuses and warns of."""

import datetime as dt
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone, is_classifier, is_regressor
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import (
    GroupKFold,
    ShuffleSplit,
    StratifiedKFold,
    TimeSeriesSplit,
    cross_val_score,
)
from sklearn.utils import get_tags

from sk_hippo import (
    EventCollection,
    HiPPOClassifier,
    HiPPORegressor,
    HiPPOSurvival,
    HiPPOWarning,
    SeriesCollection,
    make_landmarks,
)
from tests.cohorts import histories, proportional

pytestmark = pytest.mark.filterwarnings("error")
X, Y, _ = proportional(120)
DAY = pd.Timedelta("1D")
VISITS, ALARMS, STATICS, OUTCOMES = histories()
KEYS = {"id": "id", "time": "time", "ids": OUTCOMES.index}


def quick(**params):
    return HiPPOSurvival(**{"members": ["linear"], "cv": 3, "random_state": 0} | params)


@pytest.fixture(scope="module")
def model():
    return quick().fit(X, Y)


@pytest.fixture(scope="module")
def in_days():
    return quick().fit(X, Y.assign(duration=Y["duration"] * 100 * DAY))


def test_it_learns_from_series_events_and_statics_and_says_from_which():
    table = SeriesCollection.from_long(VISITS, **KEYS).to_frame().join(STATICS)
    table = table.join(EventCollection.from_long(ALARMS, **KEYS).to_frame())
    cut, y = make_landmarks(table, OUTCOMES, [30, 80])
    model = HiPPOSurvival(random_state=0).fit(cut, y)
    assert set(model.importances_.index) == {"level", "noise", "events", "code", "age", "site"}
    assert model.importances_.idxmax() == "level"
    assert model.scores_.loc["pooled", "score"] > 0.7
    assert model.weights_.sum() == pytest.approx(1)
    stored = pickle.dumps(model)
    assert b"sk_hippo._" not in stored
    assert_array_equal(pickle.loads(stored).predict_risk(cut, 50), model.predict_risk(cut, 50))


def test_it_learns_from_events_alone():
    log = VISITS.rename(columns={"level": "size"})
    cut, y = make_landmarks(EventCollection.from_long(log, **KEYS), OUTCOMES, [30, 80])
    assert quick().fit(cut, y).scores_.loc["pooled", "score"] > 0.7


def test_risks_are_probabilities_that_never_fall(model):
    extreme = np.vstack([X, np.full((1, 3), 1e30), np.full((1, 3), -1e30)])
    risks = model.predict_risk(extreme, np.linspace(0, 1.2, 300))
    assert risks.shape == (122, 300)
    assert (risks[:, 0] == 0).all()
    assert (np.diff(risks) >= 0).all()
    assert 0.9 < risks.max() <= 1


def test_the_shape_of_the_risks_is_that_of_the_horizons(model):
    risks = model.predict_risk(X, [1, 0.5])
    assert_array_equal(model.predict_risk(X, 1), risks[:, 0])
    assert_array_equal(model.predict_risk(X, np.array(1.0)), risks[:, 0])
    assert_array_equal(model.predict_risk(X, pd.Series([0.5])), risks[:, 1:])
    assert_allclose(model.predict_risk(X[:1], (1, 0.5)), risks[:1])
    assert model.predict_risk(X, []).shape == (120, 0)


def test_all_predictions_describe_one_curve(model):
    times = model.unique_times_
    assert_array_equal(times, np.unique(Y["duration"]))
    array = model.predict_survival_function(X, return_array=True)
    assert_allclose(1 - array[:, :90], model.predict_risk(X, times[:90]), atol=1e-15)
    assert_allclose(np.exp(-model.predict_cumulative_hazard_function(X, True)), array)
    functions = model.predict_survival_function(X)
    assert functions.shape == (120,)
    first, between = functions[0], [0, times[0] / 2, 0.3, 0.7]
    assert_array_equal(first.x, times)
    assert_array_equal(first.a * first.y + first.b, array[0])
    assert_array_equal(first(times), array[0])
    assert_allclose(first(between), 1 - model.predict_risk(X, between)[0])
    assert np.ndim(first(0.3)) == 0
    assert first.domain == (0, times[-1])
    assert model.predict_cumulative_hazard_function(X)[0](0) == 0
    assert pickle.loads(pickle.dumps(first)) == first != functions[1]
    for outside in -1, np.nan, times[-1] + 1:
        with pytest.raises(ValueError, match="must lie within"):
            first(outside)


@pytest.mark.parametrize(
    "horizon",
    ["90D", "90 days", "P90D", 90 * DAY, dt.timedelta(90), np.timedelta64(90, "D"), 90 * 86400],
)
def test_a_horizon_may_be_any_duration(model, in_days, horizon):
    expected = model.predict_risk(X, 0.9)
    assert_allclose(in_days.predict_risk(X, horizon), expected, rtol=1e-6)
    both = in_days.predict_risk(X, [0 * DAY, horizon])
    assert_allclose(both, np.outer(expected, [0, 1]), rtol=1e-6)
    assert in_days.predict_survival_function(X[:1])[0](horizon) == pytest.approx(1 - expected[0])


def test_horizons_may_be_arrays_of_durations(in_days):
    expected, horizons = in_days.predict_risk(X, ["30D", "60D"]), pd.to_timedelta([30, 60], "D")
    for given in horizons, horizons.to_numpy(), pd.Series(horizons), np.array(["30D", "60D"]):
        assert_array_equal(in_days.predict_risk(X, given), expected)


@pytest.mark.parametrize(
    ("horizon", "message"),
    [
        *[(x, "from 0 up") for x in (-1, np.nan, np.inf, None, True, [[1]], {1}, [1, -1], "-3D")],
        (pd.Timestamp("2024-01-01"), "a length of time"),
        ("soon", "a duration such as"),
        ("3 months", "no fixed length"),
        ("90D", "durations were plain numbers"),
    ],
)
def test_a_bad_horizon_is_named(model, horizon, message):
    with pytest.raises(ValueError, match=f"horizon.*{message}"):
        model.predict_risk(X, horizon)


def test_a_horizon_in_another_unit_is_noticed(model, in_days):
    with pytest.warns(HiPPOWarning, match="horizon=90 means 90 seconds.*'90D'"):
        in_days.predict_risk(X, 90)
    dated = SeriesCollection.from_arrays(X, pd.date_range("2024-01-01", periods=3))
    with pytest.raises(ValueError, match="count as seconds beside dates"):
        quick().fit(dated, Y).predict_risk(dated, "1D")
    seconds = quick().fit(dated, Y.assign(duration=Y["duration"] * 86400))
    assert_array_equal(seconds.predict_risk(dated, "1D"), seconds.predict_risk(dated, 86400))


def test_a_horizon_that_few_reached_gets_a_warning(model, in_days):
    longest = np.sort(Y["duration"])[::-1]
    model.predict_risk(X, longest[9])
    with pytest.warns(HiPPOWarning, match=f"Fewer than 10 ids.*up to {longest[9]:.6g}"):
        model.predict_risk(X, [0.1, longest[8]])
    with pytest.warns(HiPPOWarning, match="No id was followed.*horizon='900 days'"):
        far = in_days.predict_risk(X, "900D")
    assert_allclose(far, 1 - in_days.predict_survival_function(X, True)[:, -1])


def test_many_cuts_of_one_id_do_not_support_a_horizon():
    cut, y = make_landmarks(SeriesCollection.from_long(VISITS, **KEYS), OUTCOMES, range(30, 40))
    horizon = y["duration"].groupby("id").max().nlargest(3).iloc[-1]
    assert (y["duration"] >= horizon).sum() > 10
    with pytest.warns(HiPPOWarning, match="Fewer than"):
        quick().fit(cut, y).predict_risk(cut, horizon)


@pytest.mark.parametrize(
    "y",
    [
        Y.astype({"event": int}).assign(note="extra"),
        Y.astype({"event": "boolean", "duration": "Float64"}),
        Y.astype({"event": "category", "duration": object}),
        Y.to_records(index=False),
        Y.set_axis(["Status", "Survival_in_days"], axis=1).to_records(index=False),
        Y.astype(float).set_axis(["status", "time"], axis=1).iloc[:, ::-1].to_records(index=False),
    ],
)
def test_every_form_of_y_gives_the_same_model(model, y):
    assert_array_equal(quick().fit(X, y).predict_risk(X, 1), model.predict_risk(X, 1))
    assert model.score(X, y) == model.score(X, Y)


@pytest.mark.parametrize("form", ["structured", "polars", "arrow"])
def test_other_tables_than_pandas_work_beside_static_columns(form):
    table = SeriesCollection.from_arrays(X).to_frame().assign(age=np.arange(120))
    y = Y.assign(duration=(Y["duration"] * 100).round() * DAY)
    if form == "structured":
        given = y.to_records(index=False)
    elif form == "polars":
        given = pytest.importorskip("polars").from_pandas(y)
    else:
        given = pytest.importorskip("pyarrow").table(y)
    expected = quick().fit(table, y).predict_risk(table, "50D")
    assert_array_equal(quick().fit(table, given).predict_risk(table, "50D"), expected)


def changed(column, value):
    return Y.assign(**{column: Y[column].astype(object).mask(Y.index == 7, value)})


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (changed("duration", -2.0), "Series 7 has the negative duration -2.0"),
        (changed("duration", np.nan), "Series 7 has a missing or infinite duration"),
        (changed("duration", np.inf), "Series 7 has a missing or infinite duration"),
        (Y.assign(duration=Y["duration"][1:] * DAY), "Series 0 has a missing or infinite"),
        (Y.assign(duration=pd.Timestamp("2024-01-01")), "durations are dates"),
        (Y.assign(duration="long"), "duration must hold real numbers"),
        (changed("event", None), "Series 7.*event.*NaN"),
        (changed("event", 2), "Several causes"),
        (Y.assign(event=np.where(Y["event"], "dead", "alive")), "must be True or 1"),
        (Y.assign(event=False), "no event at all"),
        (Y.rename(columns={"duration": "time"}), r"\['event', 'time'\].*make_landmarks"),
        (Y.to_numpy(float), "got a ndarray"),
        (Y["duration"], "got a Series"),
        (Y[1:], "inconsistent numbers of samples"),
        (None, "requires y"),
    ],
)
def test_a_bad_y_is_named_and_leaves_the_model_as_it_was(model, y, message):
    twin = pickle.loads(pickle.dumps(model))
    with pytest.raises(ValueError, match=message):
        twin.fit(X, y)
    assert_array_equal(twin.predict_risk(X, 1), model.predict_risk(X, 1))


@pytest.mark.parametrize(
    "y",
    [
        Y.assign(duration=np.floor(Y["duration"] * 2)),
        Y.assign(event=Y.index == 5),
        Y.assign(event=Y.index == Y["duration"].idxmax()),
        Y.assign(event=True),
        Y.assign(duration=1),
        Y.assign(event=True, duration=1),
        Y[:2].assign(event=[True, False]),
    ],
    ids=["ties and zeros", "one event", "last", "all events", "one time", "all alike", "two"],
)
def test_odd_outcomes_give_sound_curves(y):
    X_, y = X[: len(y)][:60], y[:60].assign(event=y["event"][:60] | (not y["event"][:60].any()))
    model = HiPPOSurvival(cv=2, random_state=0).fit(X_, y)
    curves = model.predict_survival_function(X_, return_array=True)
    assert np.isfinite(model.predict(X_)).all()
    assert (np.diff(curves, prepend=1, append=0) <= 0).all()
    first = y["duration"][y["event"]].min()
    share = (y["event"] & (y["duration"] == first)).sum() / (y["duration"] >= first).sum()
    at_risk = curves[y["duration"] >= first, model.unique_times_.searchsorted(first)]
    assert 1 - at_risk.mean() == pytest.approx(share, abs=0.08)


def test_a_weight_of_zero_leaves_a_case_out():
    spoilt = Y.assign(duration=Y["duration"].mask(Y.index >= 90, 50))
    weighted = quick().fit(X, spoilt, sample_weight=Y.index < 90)
    assert_allclose(weighted.predict_risk(X, 1), quick().fit(X[:90], Y[:90]).predict_risk(X, 1))
    assert weighted.unique_times_.max() < 50
    with pytest.raises(ValueError, match="no event at all with a weight above zero"):
        quick().fit(X, Y, sample_weight=~Y["event"])


@pytest.mark.parametrize(
    "cv",
    [
        GroupKFold(3),
        StratifiedKFold(3),
        TimeSeriesSplit(3),
        ShuffleSplit(2, test_size=0.4, random_state=0),
    ],
    ids=lambda cv: type(cv).__name__,
)
def test_any_splitter_holds_cases_out(model, cv):
    groups = np.arange(120) // 4 if isinstance(cv, GroupKFold) else None
    other = quick(cv=cv).fit(X, Y, groups=groups)
    assert np.abs(other.predict_risk(X, 0.7) - model.predict_risk(X, 0.7)).mean() < 0.15


def test_groups_keep_near_copies_from_flattering_the_scores():
    rng, groups = np.random.default_rng(0), np.arange(240) // 4
    noise = rng.normal(size=(60, 6))[groups] + rng.normal(0, 0.01, (240, 6))
    y = Y.iloc[groups].reset_index(drop=True)
    scores = [
        quick(members=["kernel_ridge"]).fit(noise, y, groups=given).scores_.loc["pooled", "score"]
        for given in (None, groups)
    ]
    assert scores[0] > 0.7
    assert scores[1] < 0.6


def test_it_is_an_estimator_of_its_own_kind(model):
    assert get_tags(model).target_tags.required
    assert not is_classifier(model)
    assert not is_regressor(model)
    assert cross_val_score(quick(), X, Y, cv=2).min() > 0.6
    for method in "predict", "predict_survival_function", "predict_cumulative_hazard_function":
        with pytest.raises(NotFittedError):
            getattr(clone(model), method)(X)
    with pytest.raises(NotFittedError):
        clone(model).predict_risk(X, 1)


def test_a_score_without_a_comparable_pair_is_nan(model):
    with pytest.warns(HiPPOWarning, match="concordance is NaN"):
        assert np.isnan(model.score(X, Y.assign(event=False)))


def hindsights():
    series, ends = SeriesCollection.from_long(VISITS, **KEYS), OUTCOMES["time"]
    times = VISITS.groupby("id")["time"]
    dates = VISITS.assign(time=pd.Timestamp("2024-01-01") + VISITS["time"] * DAY)
    dated = SeriesCollection.from_long(dates, **KEYS)
    arrays = [rows.to_numpy() for _, rows in VISITS.groupby("id")["level"]]
    return {
        "since zero": (series, ends),
        "since the first reading": (dated, (ends - times.min()) * DAY),
        "in another unit": (dated, (ends - times.min()) / 365),
        "without times": (arrays, ends - times.min()),
        "since the last reading": (series, ends - times.max()),
        "cut at the event": (series.as_of(ends), ends * 0),
        "events": (EventCollection.from_long(VISITS, **KEYS), ends),
    }


@pytest.mark.parametrize("name", hindsights())
def test_series_that_run_up_to_their_event_are_noticed(name):
    series, durations = hindsights()[name]
    y = pd.DataFrame({"event": OUTCOMES["event"], "duration": durations})
    with pytest.raises(HiPPOWarning, match=r"up to their own event.*make_landmarks"):
        quick().fit(series, y.to_records(index=False))


@pytest.mark.parametrize("power", [-1, 0, 1])
def test_a_length_that_only_bears_on_the_hazard_is_no_hindsight(power):
    rng = np.random.default_rng(0)
    lengths = rng.integers(2, 40, 300)
    series = [pd.Series(rng.normal(size=n), np.sort(rng.uniform(0, n, n))) for n in lengths]
    y = pd.DataFrame({"event": True, "duration": rng.exponential(20 * (lengths / 20) ** power)})
    score = quick(cv=2).fit(series, y).scores_.loc["pooled", "score"]
    assert (score > 0.58) == (power != 0)


@pytest.mark.parametrize("cls", [HiPPOClassifier, HiPPORegressor])
@pytest.mark.parametrize(
    "y",
    [
        Y,
        Y.astype(float).iloc[:, ::-1],
        Y.set_axis(["Status", "time"], axis=1),
        Y.set_axis(["a", "b"], axis=1).to_records(index=False),
        pd.DataFrame({"a": Y["event"], "b": Y["duration"] * DAY}),
    ],
)
def test_the_other_models_refuse_a_censored_target_and_point_here(cls, y):
    with pytest.raises(ValueError, match="Fit HiPPOSurvival"):
        cls().fit(SeriesCollection.from_arrays(X).to_frame().assign(age=1), y)


def test_a_target_that_only_may_be_censored_is_still_fitted(table):
    y = table(Y.set_axis(["clicked", "duration"], axis=1))
    with pytest.warns(HiPPOWarning, match="Fit HiPPOSurvival"):
        assert HiPPORegressor(members=["linear"], cv=2).fit(X, y).predict(X).shape == (120, 2)
    with pytest.raises(ValueError, match="Fit HiPPOSurvival"):
        HiPPOClassifier().fit(X, y)


@pytest.mark.parametrize(
    ("cls", "columns"),
    [
        (HiPPORegressor, {"status": 200 + 100 * Y["event"], "time": Y["duration"]}),
        (HiPPORegressor, {"distance": X[:, 0], "duration": Y["duration"]}),
        (HiPPORegressor, {"is_open": Y["event"], "sales": Y["duration"]}),
        (HiPPORegressor, {"observed": Y["event"], "time": X[:, 0]}),
        (HiPPORegressor, Y.to_numpy(float)),
        (HiPPOClassifier, {"death": Y["event"], "survival": X[:, 0] > 0}),
        (HiPPOClassifier, {"event": Y["event"] * 1, "duration": (X[:, 0] > 0) * 1}),
    ],
)
def test_two_plain_targets_pass_without_a_word(cls, columns):
    y = pd.DataFrame(columns)
    with warnings.catch_warnings(action="error"):
        assert cls(members=["linear"], cv=2).fit(X, y).predict(X).shape == (120, 2)
