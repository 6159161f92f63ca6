"""`explain`: Shapley values of the whole model."""

import gzip
import itertools
import math
import pickle
import pickletools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.compose import make_column_transformer
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

from sk_hippo import (
    EventCollection,
    HiPPOClassifier,
    HiPPORegressor,
    HiPPOSurvival,
    HiPPOWarning,
    SeriesCollection,
    SummaryHiPPOTransformer,
)
from sk_hippo._models._explain import _sample, _values

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*gives away y")
START = pd.Timestamp("2024-03-04", tz="Europe/Oslo")


class Formula(RegressorMixin, BaseEstimator):
    """A user's member that learns nothing."""

    def __init__(self, function=None):
        self.function = function

    def fit(self, X, y):
        return self

    def predict(self, X):
        return np.asarray(self.function(X), float)


def of_formula(function, X, **params):
    """Return a model that predicts as `function` does."""
    return HiPPORegressor(members=[("own", Formula(function))], **params).fit(X, function(X))


def shapley(predict, n_players):
    """Return the values by their definition; `predict` takes a list of coalitions."""
    coalitions = list(itertools.product([False, True], repeat=n_players))
    worth, values = dict(zip(coalitions, predict(coalitions), strict=True)), np.zeros(n_players)
    for order in itertools.permutations(range(n_players)):
        joined = [False] * n_players
        for player in order:
            values[player] -= worth[tuple(joined)]
            joined[player] = True
            values[player] += worth[tuple(joined)]
    return [*values / math.factorial(n_players), worth[coalitions[0]]]


@pytest.fixture
def leftovers(monkeypatch):
    """What the hybrids left unexplained. Handing that out would hide a fault from a row's sum."""
    found, settle = [], _values._settle
    monkeypatch.setattr(_values, "_settle", lambda *x: (found.append(abs(x[1])), settle(*x)))
    return found


def raw_cases(n, seed=0):
    """Two channels, a log and an age. All spans agree, so that hybrids are a matter of picking."""
    rng = np.random.default_rng(seed)

    def times(count):
        return np.r_[0, np.sort(rng.choice(np.arange(1, 99), count - 2, replace=False)), 99]

    return [
        {
            "a": (times(k := rng.integers(9, 14)), rng.normal(rng.normal(), 0.3, k)),
            "b": (times(k := rng.integers(9, 14)), rng.normal(rng.normal(), 0.3, k)),
            "events": times(6),
            "item": rng.choice(["tea", "jam", "egg"], 6),
            "paid": rng.gamma(2, size=6),
            "age": rng.normal(),
        }
        for _ in range(n)
    ]


def table_of(cases, names):
    ids, parts = np.arange(len(cases)), []
    if "a" in names:
        rows = [(i, c, *x) for i in ids for c in "ab" for x in zip(*cases[i][c], strict=True)]
        rows = pd.DataFrame(rows, columns=["id", "channel", "t", "value"])
        parts.append(SeriesCollection.from_long(rows, id="id", time="t", channel="channel"))
    if "events" in names:
        log = {k: np.concatenate([x[k] for x in cases]) for k in ("events", "item", "paid")}
        parts.append(
            EventCollection.from_long(
                pd.DataFrame(log).assign(id=ids.repeat(6)), id="id", time="events"
            )
        )
    frame = pd.concat([part.to_frame() for part in parts], axis=1)
    return frame.assign(age=[case["age"] for case in cases])


def summary_member():
    features = ["a_values_mean", "b_recent_last", "a_b_path_correlation"]
    summary = SummaryHiPPOTransformer(features=features), ["series"]
    return make_pipeline(make_column_transformer(summary, ("passthrough", ["age"])), Ridge())


@pytest.mark.parametrize(
    ("names", "members"),
    [
        (["a", "b", "age"], ["ridge", "shapelets", "kernel_ridge", ("own", summary_member())]),
        (["events", "item", "paid", "age"], ["kinds", "sums", "forest", "kernel_ridge"]),
        (["a", "b", "events", "item", "paid", "age"], ["kernel_ridge", "boosting", "linear"]),
    ],
)
def test_values_are_those_of_the_definition(names, members):
    *train, case = raw_cases(17)
    y = [
        x["a"][1].mean() * x["age"] + x["b"][1][-1] + x["paid"][x["item"] == "tea"].sum()
        for x in train
    ]
    model = HiPPORegressor(members=members, cv=2, random_state=0).fit(table_of(train, names), y)

    def predict(coalitions):
        own = [{k: case[k] for k in itertools.compress(names, x)} for x in coalitions]
        hybrids = table_of([donor | taken for taken in own for donor in train], names)
        return model.predict(hybrids).reshape(len(own), -1).mean(axis=1)

    found = model.explain(table_of([case], names))
    assert list(found.columns) == [*names, "baseline"]
    assert_allclose(found.iloc[0], shapley(predict, len(names)), atol=1e-7)
    assert (found.abs() > 1e-4).all(axis=None)


def test_random_orders_are_exact_for_pairs_and_close_for_more():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(21, 1, 8)).repeat(3, axis=1)

    def pairs(X):
        return X[:, 0, 0] * X[:, 0, 1] + np.abs(X[:, 0, 2] - X[:, 0, 3]) + X[:, 0, 4]

    for function, tolerance in (pairs, 1e-9), (lambda X: X[:, 0, :5].max(axis=1), 0.03):

        def predict(coalitions, function=function):
            own = [np.r_[x, [False] * 3] for x in coalitions]
            return [function(np.where(x, X[0], X[1:])).mean() for x in own]

        found = of_formula(function, X[1:]).explain(X[:1]).to_numpy()[0]
        assert_allclose(found[[0, 1, 2, 3, 4, 8]], shapley(predict, 5), atol=tolerance)
        assert_array_equal(found[5:8], 0)


def wards(n, seed=0):
    """Dated stays of any lengths. Half of them have one of three causes of alarm."""
    rng = np.random.default_rng(seed)
    causes, readings, log = np.resize(["pulse", "drug", "age", "", "", ""], n), [], []
    stops = START + pd.to_timedelta(rng.integers(200, 9000, n), "h")
    for i, cause in enumerate(causes):
        for channel in "pulse", "heat", "salt":
            hours = rng.choice(rng.integers(20, 90), rng.integers(3, 9), replace=False)
            level = 4 * (channel == cause)
            readings += [(i, channel, x, level + rng.normal()) for x in hours]
        for k, hour in enumerate(rng.choice(60, rng.integers(4, 9), replace=False)):
            drug = "opiate" if cause == "drug" and k % 2 else rng.choice(["iron", "zinc"])
            log.append((i, drug, hour, rng.gamma(2)))
    tables = [pd.DataFrame(readings, columns=["id", "channel", "t", "value"])]
    tables.append(pd.DataFrame(log, columns=["id", "drug", "t", "dose"]))
    for table in tables:
        table["t"] = stops[table["id"]] - pd.to_timedelta(table["t"].to_numpy(), "h")
    keys = {"id": "id", "time": "t"}
    series = SeriesCollection.from_long(tables[0], channel="channel", **keys)
    frame = series.to_frame().join(EventCollection.from_long(tables[1], **keys).to_frame())
    ages = rng.normal(50, 5, n) + 30 * (causes == "age")
    return frame.assign(age=ages, ward=rng.choice(["east", "west"], n), site="only"), causes


@pytest.fixture(scope="module")
def alarm():
    X, causes = wards(180)
    return HiPPOClassifier(random_state=0).fit(X, np.where(causes == "", "calm", "ill"))


def test_each_case_is_explained_by_its_own_cause(alarm, leftovers):
    X, causes = wards(12, seed=1)
    found = alarm.explain(X)
    assert list(found.columns) == [*alarm.importances_.index, "baseline"]
    assert found.index.equals(X.index)
    top = found.drop(columns="baseline").idxmax(axis=1)
    assert top[causes != ""].tolist() == causes[causes != ""].tolist()
    assert_allclose(found.sum(axis=1), alarm.predict_proba(X)[:, 1], atol=1e-12)
    assert max(leftovers) < 1e-9
    assert (found["site"] == 0).all()
    assert found["baseline"].nunique() == 1
    assert found["baseline"].iloc[0] == pytest.approx(0.5, abs=0.04)


def test_a_row_depends_on_the_seed_but_not_on_other_rows_or_threads(alarm):
    X = wards(3, seed=2)[0]
    found = alarm.explain(X)
    threaded = pickle.loads(pickle.dumps(alarm)).set_params(n_jobs=2)
    assert_allclose(threaded.explain(X.iloc[[2, 0]]), found.iloc[[2, 0]], atol=1e-12)
    one, two = (alarm.explain(X[:1], random_state=seed) for seed in (1, 2))
    assert 0 < (one - two).abs().max(axis=None) < 0.02


def test_a_case_without_readings_or_events_is_explained_and_warned_of_once(alarm, leftovers):
    X = wards(2, seed=2)[0].reindex([0, 7]).assign(age=50.0)
    with pytest.warns(HiPPOWarning, match="has no readings or events") as caught:
        alarm.explain(X)
    assert len(caught) == 1
    assert max(leftovers) < 1e-9


def test_a_higher_rate_of_events_goes_to_their_times_and_the_hour_to_the_clock(leftovers):
    rng, n = np.random.default_rng(0), 150
    busy, late = np.arange(n) % 3 == 0, np.arange(n) % 3 == 1
    ids = np.arange(n).repeat(rng.integers(4, 8, n) + 14 * busy)
    hours = 24 * rng.integers(30, size=len(ids)) + np.where(late[ids], 22, 9)
    log = pd.DataFrame({"id": ids, "t": START.tz_localize(None) + pd.to_timedelta(hours, "h")})
    log = log.assign(page=rng.choice(list("abc"), len(ids)), size=rng.random(len(ids)))
    E = EventCollection.from_long(log, id="id", time="t")
    found = HiPPOClassifier(random_state=0).fit(E, busy | late).explain(E[:2])
    assert found.iloc[:, :-1].idxmax(axis=1).tolist() == ["events", "clock"]
    assert max(leftovers) < 1e-9


@pytest.mark.parametrize("lookback", [None, 3.5])
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_series_of_any_spans_leave_nothing_unexplained(lookback, dtype, leftovers):
    rng = np.random.default_rng(0)
    times = [100 * k + np.sort(rng.uniform(0, 9, rng.integers(20, 30))) for k in range(14)]
    values = [rng.normal(size=(len(x), 2)).astype(dtype) for x in times]
    values[0][:, 1] = np.nan
    X = SeriesCollection.from_arrays(values, times)
    X = X.as_of(pd.Series(100 * np.arange(14) + rng.uniform(6, 9, 14)), lookback=lookback)
    model = HiPPORegressor(members=["ridge", "kernel_ridge"], clock="absolute", cv=2)
    found = model.fit(X, rng.normal(size=14)).explain(X[:2])
    assert found["baseline"].iloc[0] == pytest.approx(model.predict(X).mean())
    assert max(leftovers) < 1e-9


def _frames(block, **columns):
    return [pd.DataFrame(x, pd.date_range("2024", periods=len(x)), **columns) for x in block]


def _mean_of(collection, channel):
    rows = collection.to_long()
    return rows[rows["channel"] == channel].groupby("id", sort=False)["value"].mean()


def _nested(block):
    return pd.DataFrame({name: [pd.Series(x[:, k]) for x in block] for k, name in enumerate("uv")})


def _ragged(block):
    return [np.tile(x, (1 + k % 3, 1)) for k, x in enumerate(block)]


FORMS = {
    "array": (np.asarray, lambda X: X[:, :, 0].mean(axis=1)),
    "lists": (np.ndarray.tolist, lambda X: [np.mean([row[0] for row in x]) for x in X]),
    "ragged": (_ragged, lambda X: [x[:, 0].mean() for x in X]),
    "frames": (
        lambda x: _frames(x, columns=["u", "v"]),
        lambda X: [x["u"].resample("YE").mean().mean() for x in X],
    ),
    "nested": (_nested, lambda X: X["u"].map(np.mean)),
    "panel": (
        lambda x: pd.concat(
            _frames(x, columns=["u", "v"]), keys=range(len(x)), names=["id", "time"]
        ),
        lambda X: X["u"].groupby("id").mean(),
    ),
    "collection": (lambda x: SeriesCollection.from_arrays(_ragged(x)), lambda X: _mean_of(X, "x0")),
    "column": (
        lambda x: SeriesCollection.from_arrays(x).to_frame()["series"],
        lambda X: _mean_of(SeriesCollection.from_arrays(X.reset_index(drop=True)), "x0"),
    ),
    "columns": (
        lambda x: SeriesCollection.from_arrays(x, channels=["u", "u_2"]).to_frame(per_channel=True),
        lambda X: _mean_of(SeriesCollection.from_arrays(X["u"].reset_index(drop=True)), "u"),
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_users_member_reads_hybrids_in_its_own_form(form):
    """The two channels are constant in time, and the member reads the first."""
    levels = np.random.default_rng(0).normal(size=(10, 1, 2))
    (build, function), block = FORMS[form], levels.repeat(4, axis=1)
    model = of_formula(lambda X: np.asarray(function(X)), build(block[2:]), clock=None, cv=2)
    found, mean = model.explain(build(block[:2])).to_numpy(), levels[2:, 0, 0].mean()
    assert_allclose(found[:, 0], levels[:2, 0, 0] - mean, atol=1e-9)
    assert_array_equal(found[:, 1], 0)
    assert_allclose(found[:, 2], mean)


@pytest.mark.parametrize("form", [np.asarray, pd.DataFrame, np.ndarray.tolist])
def test_a_single_input_gets_all_the_difference(form):
    X = np.random.default_rng(0).integers(9, size=(12, 5))
    found = of_formula(lambda X: np.arange(9.0)[np.asarray(X)[:, 2]], form(X)).explain(form(X))
    assert_allclose(found, np.c_[X[:, 2] - X[:, 2].mean(), np.full(12, X[:, 2].mean())])


def test_channels_first_reaches_a_users_member():
    X = np.random.default_rng(0).normal(size=(12, 2, 5))
    found = of_formula(lambda X: X[:, 1, 3], X, channels_first=True).explain(X)
    assert_allclose(found[["x0", "x1"]], np.c_[np.zeros(12), X[:, 1, 3] - X[:, 1, 3].mean()])


def test_what_channels_share_is_shared_among_them():
    X = [np.ones((2 + k, 2)) for k in range(9)]
    found = of_formula(lambda X: np.array([float(len(x)) for x in X]), X).explain(X[-1:])
    assert_allclose(found, [[2, 2, 6]])


def test_a_users_member_reads_events_and_static_columns_as_they_were():
    X = wards(20)[0].astype({"ward": "category"}).rename(columns={"age": "baseline"})

    def function(X):
        doses = [cell.to_long()["dose"].max() for cell in X["events"]]
        return X["ward"].cat.codes.to_numpy() + np.less(doses, 0) + X["baseline"].to_numpy() / 10

    case = X[:1].assign(ward=pd.Categorical(["west"], ["east", "west"]))
    found = of_formula(function, X[:4], cv=2).explain(case).iloc[0]
    assert found["ward"] == pytest.approx(1 - X["ward"][:4].cat.codes.mean())
    assert found["baseline_"] == pytest.approx((X["baseline"][0] - X["baseline"][:4].mean()) / 10)
    assert (found.drop(["ward", "baseline_", "baseline"]) == 0).all()


def test_a_model_that_reads_nothing_has_only_a_baseline():
    X = np.ones((8, 3, 2))
    model = HiPPORegressor(members=["boosting"]).fit(X, np.arange(8.0))
    assert_allclose(model.explain(X[:1]), [[0, 0, *model.predict(X[:1])]])


def test_other_forms_reach_a_users_member_as_collections_and_pandas():
    pl, xr = pytest.importorskip("polars"), pytest.importorskip("xarray")
    block = np.random.default_rng(0).normal(size=(12, 4, 2))
    own = make_pipeline(SummaryHiPPOTransformer(features="x1_values_mean"), Ridge())
    X = xr.DataArray(block, dims=["id", "time", "channel"])
    found = HiPPORegressor(members=[("own", own)]).fit(X, block[:, 0, 1]).explain(X[:3])
    assert (found != 0).all().tolist() == [False, True, True]
    X = pl.DataFrame({"wave": block[:, :, 0].tolist(), "age": np.arange(12)})
    found = of_formula(lambda X: np.asarray(X["age"]) ** 2.0, X).explain(X[:1])
    assert_allclose(found, [[0, -506 / 12, 506 / 12]])


def small(n=40):
    X = np.random.default_rng(0).normal(size=(n, 1, 2)).repeat(3, axis=1)
    return X, X[:, 0, 0], X[:, 0, 1]


def test_output_picks_a_class_and_is_by_default_the_predicted_one():
    X, u, v = small()
    model = HiPPOClassifier(members=["linear"]).fit(
        X, np.where(u > 0, "p", np.where(v > 0, "q", "r"))
    )
    shares = model.predict_proba(X)
    assert_allclose(model.explain(X).sum(axis=1), shares.max(axis=1))
    assert_allclose(model.explain(X, output="q").sum(axis=1), shares[:, 1])
    with pytest.raises(ValueError, match=r"one of the classes \['p', 'q', 'r'\]; got 1"):
        model.explain(X, output=1)


@pytest.mark.parametrize("kind", [HiPPOClassifier, HiPPORegressor])
def test_output_picks_a_column_of_y_by_name_or_position(kind):
    X, u, v = small()
    model = kind(members=["linear"]).fit(X, pd.DataFrame({"hot": u > 0, "wet": v > 0}).astype(int))
    predictions = getattr(model, "predict_proba", model.predict)(X)
    found = model.explain(X, output="wet")
    assert_allclose(found.sum(axis=1), predictions[:, 1], atol=1e-12)
    assert_frame_equal(found, model.explain(X, output=1))
    assert found["x1"].abs().mean() > 3 * found["x0"].abs().mean()
    default = predictions.max(axis=1) if kind is HiPPOClassifier else predictions[:, 0]
    assert_allclose(model.explain(X).sum(axis=1), default, atol=1e-12)
    with pytest.raises(ValueError, match=r"one of \['hot', 'wet'\], or the position"):
        model.explain(X, output=2)


def test_survival_is_explained_at_a_horizon_or_by_its_score():
    X, u, _ = small(120)
    durations = np.random.default_rng(1).exponential(np.exp(-1.5 * u))
    y = pd.DataFrame({"event": durations < 3, "duration": durations.clip(0, 3)})
    model = HiPPOSurvival(members=["linear"], random_state=0).fit(X, y)
    found = model.explain(X, output=1)
    assert_allclose(found.sum(axis=1), model.predict_risk(X, 1))
    assert np.corrcoef(found["x0"], u)[0, 1] > 0.9
    assert_allclose(model.explain(X).sum(axis=1), model.predict(X))
    with pytest.raises(ValueError, match="one horizon"):
        model.explain(X, output=[1, 2])


def test_the_sample_stands_for_the_weighted_training_cases():
    X, u, v = small(600)
    weights = np.where(u > 0, 3.0, 1.0)
    model = HiPPORegressor(members=["linear"], random_state=0).fit(X, u + v, weights)
    means = np.average(model.explain(X), axis=0, weights=weights)
    assert_allclose(means[:2], 0, atol=0.06)  # A random sample would be off by 0.18.


def test_a_stored_model_holds_no_id_nothing_after_a_cutoff_and_no_other_library():
    ids = np.repeat([f"secret{k}" for k in range(12)], 4)
    rows = pd.DataFrame({"id": ids, "t": START + pd.to_timedelta(np.tile([0, 1, 2, 9], 12), "D")})
    rows["value"] = np.where(np.arange(48) % 4 == 3, 123.456, np.arange(48.0))
    log = rows.assign(kind=np.tile(["a", "b", "a", "secret"], 12))
    parts = [SeriesCollection.from_long(rows, id="id", time="t")]
    parts.append(EventCollection.from_long(log, id="id", time="t"))
    X = pd.concat([x.as_of(START + pd.Timedelta("5D")).to_frame() for x in parts], axis=1)
    model = HiPPORegressor(members=["kernel_ridge"]).fit(X.assign(ward="x"), np.arange(12.0))
    stored = pickle.dumps(model)
    assert b"secret" not in stored
    assert np.float64(123.456).tobytes() not in stored
    assert np.float64(46).tobytes() in stored
    texts = {x for _, x, _ in pickletools.genops(stored) if isinstance(x, str)}
    assert {x for x in texts if x.startswith(("sk_hippo", "sklearn", "pandas"))} == {"sk_hippo"}


def test_the_sample_of_long_series_is_few_and_thinned(monkeypatch):
    monkeypatch.setattr(_sample, "_MOST_READINGS", 200)
    X = np.random.default_rng(0).normal(size=(12, 1000))
    log = pd.DataFrame({"id": np.arange(12).repeat(500), "t": np.arange(6000), "kind": "a"})
    frame = EventCollection.from_long(log, id="id", time="t").to_frame().assign(wave=list(X))
    model = HiPPORegressor(members=["linear"]).fit(frame, X.mean(axis=1))
    assert model._sample.data().sizes().sum() < 450
    assert_allclose(model.explain(frame[:2]).sum(axis=1), model.predict(frame[:2]))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_a_model_without_a_sample_says_to_fit():
    stored = Path(__file__).with_name("stored") / "format-2.pickle.gz"
    with pytest.raises(ValueError, match=r"stored by sk_hippo 0\.2\.0.*Fit it again"):
        pickle.loads(gzip.decompress(stored.read_bytes()))[0][0].explain([[1.0]])
    with pytest.raises(NotFittedError):
        HiPPOSurvival().explain([[1.0]])
