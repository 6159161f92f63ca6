"""Leaks across folds, codes for "unknown", and inputs that are unusual but legal."""

import pickle
import pickletools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, TimeSeriesSplit
from sklearn.multioutput import MultiOutputClassifier
from sklearn.pipeline import make_pipeline

from sk_hippo import EventCollection, HiPPOTransformer, HiPPOWarning, SeriesCollection
from sk_hippo._models._codes import encode, fit_coding
from tests.models.test_estimators import classifier, noise, regressor
from tests.models.test_events import events, log
from tests.models.test_stack import dated, normal

pytestmark = pytest.mark.filterwarnings("error")

VALUES = normal(50, 10) + 3 * normal(50, 1, seed=1)
THRICE = np.tile(np.arange(50), 3)
HOURS = pd.to_timedelta(np.arange(24) * 7, "h")


def snapshots():
    X = SeriesCollection.from_arrays(VALUES, ids=range(50))
    return pd.concat([X.as_of(at).to_frame() for at in (7, 8, 9)], ignore_index=True)


def held_out_score(X, **params):
    """The labels are noise, but the same for the three rows of an id."""
    return classifier("forest", **params).fit(X, THRICE % 2).scores_.loc["pooled", "score"]


def test_ids_that_repeat_in_any_column_are_held_out_together():
    assert held_out_score(snapshots().assign(other=noise(150).to_frame()).iloc[:, ::-1]) < 0.7


def test_a_column_that_most_rows_share_makes_no_groups():
    weather = SeriesCollection.from_arrays(normal(2, 9), ids=["north", "south"])
    X = noise(60).to_frame().assign(weather=weather.to_frame()["series"].array[np.arange(60) % 2])
    model = classifier("forest").fit(X, np.arange(60) % 2)
    assert model.scores_.loc["pooled", "score"] == 1


def test_copies_of_a_series_are_held_out_together_whatever_their_static_columns():
    X = SeriesCollection.from_arrays(VALUES[THRICE]).to_frame().assign(weight=normal(150))
    assert held_out_score(X) < 0.7


@pytest.mark.parametrize("X", [snapshots(), VALUES[THRICE]], ids=["ids", "copies"])
def test_a_splitter_that_parts_a_group_gets_a_warning(X):
    with pytest.warns(HiPPOWarning, match="the same id or group, or a copy"):
        held_out_score(X, cv=KFold(3, shuffle=True, random_state=0))


def test_a_splitter_may_look_forward_in_time_or_cut_one_id_into_stretches():
    held_out_score(snapshots(), cv=TimeSeriesSplit(2))
    held_out_score(snapshots()[::-1], cv=[(range(50, 150), range(50))])
    held_out_score(snapshots(), cv=GroupKFold(2))
    one = SeriesCollection.from_arrays(normal(1, 60), ids=["pump"])
    cuts = one.as_of(pd.Series(np.arange(20, 60), ["pump"] * 40), lookback=5)
    regressor("linear", cv=KFold(10)).fit(cuts, normal(40))


def test_a_generator_of_splits_that_is_used_up_is_named():
    model = classifier("linear", cv=KFold(2).split(range(8))).fit(noise(8), [0, 1] * 4)
    with pytest.raises(ValueError, match="generator"):
        model.fit(noise(8), [0, 1] * 4)


def test_a_users_member_is_not_fitted_on_a_fold_of_one_class():
    y = np.arange(24) >= 10
    X = normal(24, 3) + 4 * y[:, None]
    assert (
        classifier(("own", LogisticRegression()), cv=TimeSeriesSplit(3)).fit(X, y).score(X, y) == 1
    )


def test_a_search_as_a_member_gets_the_groups_and_the_weights():
    search = GridSearchCV(LogisticRegression(), {"tol": [1e-4]}, cv=GroupKFold(2))
    X, y = normal(40, 3), np.arange(40) % 2
    model = classifier(("own", search), cv=2).fit(X, y, 1 + 8 * y, np.arange(40) // 4)
    assert model.named_members_.own.predict(X).all()


@pytest.mark.parametrize("form", ["array", "dataset"])
def test_a_users_member_gets_the_series_of_xarray_with_time_first(form):
    xr = pytest.importorskip("xarray")
    X = xr.DataArray(normal(5, 20) + np.arange(20), dims=("time", "case"), name="x")
    own = make_pipeline(HiPPOTransformer(1), LinearRegression())
    model = regressor(("own", own)).fit(X if form == "array" else X.to_dataset(), np.arange(20))
    assert model.scores_.loc["own", "score"] > 0.9


def test_lightgbm_may_see_a_label_that_never_applies():
    lightgbm = pytest.importorskip("lightgbm")
    own = MultiOutputClassifier(lightgbm.LGBMClassifier(n_estimators=1, verbose=-1, n_jobs=1))
    X, y = pd.DataFrame(normal(20, 2)), np.c_[np.arange(20) % 2, np.zeros(20, int)]
    assert classifier(("own", own), cv=2).fit(X, y).predict_proba(X)[:, 1].max() < 0.1


class Reciprocal(RegressorMixin, BaseEstimator):
    def fit(self, X, y):
        return self

    def predict(self, X):
        return np.array([1 / x if x else np.inf for x in X[:, 0]])


def test_a_users_member_that_predicts_infinity_is_named():
    X = 1 + normal(10, 2) ** 2
    with pytest.raises(ValueError, match="Series 0: the member 'own' predicts NaN or infinity"):
        regressor(("own", Reciprocal())).fit(X, 1 / X[:, 0]).predict(np.zeros((1, 2)))


def test_boosting_learns_a_rare_class_that_lies_in_one_group():
    X, y = normal(250, 4), np.arange(200) < 8
    model = classifier("boosting").fit(X[:200] + 5 * y[:, None], y, groups=np.arange(200) // 8)
    assert model.predict(X[200:] + 5).mean() > 0.5


@pytest.mark.parametrize("codes", [[9999] * 60, [-999] * 400, [-999, 9999] * 100])
def test_a_common_code_for_unknown_leaves_the_others_their_resolution(codes):
    knots, levels = fit_coding(np.r_[normal(800), codes][:, None])
    found = encode(np.array([[-999], [-2.2], [-1.8], [1.8], [2.2], [9999]]), knots, levels)
    assert (np.diff(found[:, :, 0].astype(int)) >= 5).all()


@pytest.mark.parametrize("count", [10, 40])
def test_a_common_code_among_the_targets_is_named(count):
    y = np.random.default_rng(0).random(100)
    y[3 : 3 + count] = -999
    with pytest.warns(HiPPOWarning, match="Series 3 has the target -999,"):
        regressor("linear").fit(noise(100), y)


@pytest.mark.parametrize("amount", [1e5, -1e12])
def test_one_mistyped_amount_does_not_spoil_the_totals(amount):
    rows, new = log(), log(seed=1)
    totals = [x.groupby("id")["amount"].sum() for x in (rows, new)]
    rows.loc[5, "amount"] = amount
    assert (
        regressor("sums", "linear").fit(events(rows), totals[0]).score(events(new), totals[1])
        > 0.95
    )


@pytest.mark.parametrize("extra", ["dates", "absolute", "empty"])
def test_the_default_members_always_give_importances(extra):
    times = [pd.date_range("2024", periods=6, freq="h") + hours for hours in HOURS]
    X = SeriesCollection.from_arrays(normal(24, 6), times if extra == "dates" else None)
    X = X.to_frame().assign(note=np.nan) if extra == "empty" else X
    model = classifier(clock="absolute" if extra == "absolute" else "cycles")
    importances = model.fit(X, np.arange(24) % 2).importances_
    assert list(importances.index) == ["x0", "note" if extra == "empty" else "clock"]
    assert importances.sum() == pytest.approx(1)


def test_a_static_column_keeps_the_name_clock():
    X = dated(pd.Timestamp("2024") + HOURS).to_frame().assign(clock=normal(24))
    model = regressor("forest").fit(X, normal(24, seed=1))
    assert list(model.importances_.index) == ["x0", "clock", "clock_"]


def test_a_model_of_kinds_alone_warns_of_another_lookback():
    E = EventCollection.from_long(log(30), id="id", time="day")
    model = classifier("kinds").fit(recent := E.as_of("2024-04-01", lookback="80D"), [0, 1] * 15)
    model.predict(recent)
    with pytest.warns(HiPPOWarning, match="lookback='80D'"):
        model.predict(E.as_of("2024-04-01"))


@pytest.mark.parametrize("zone", ["Europe/Berlin", "dateutil/Europe/Berlin", "-03:30", "UTC"])
def test_a_stored_model_holds_its_time_zone_as_text(zone):
    if zone.startswith("dateutil") and pd.__version__.startswith("2."):
        pytest.skip("pandas 2.2.2 cannot read the zones of dateutil 4.")
    rows = log(24).assign(day=lambda rows: rows["day"].dt.tz_localize("UTC").dt.tz_convert(zone))
    starts = pd.Timestamp("2024", tz=zone) + HOURS
    E = EventCollection.from_long(rows, id="id", time="day")
    X = pd.concat([dated(starts).to_frame(), E.to_frame()], axis=1)
    model = classifier("forest").fit(X, starts.hour < 12)
    texts = [x for _, x, _ in pickletools.genops(pickle.dumps(model)) if isinstance(x, str)]
    assert not [x for x in texts if x.startswith(("zoneinfo", "pytz", "dateutil.", "timezone"))]
    assert_allclose(model._read_new(X).statics[:, 8] * 24, starts.hour)


def test_the_absolute_clock_places_the_dates_of_other_calendars():
    xr = pytest.importorskip("xarray")
    pytest.importorskip("cftime")

    def years(first, last):
        starts = [f"{year}-01-01" for year in range(first, last)]
        times = [xr.date_range(x, periods=3, calendar="noleap", use_cftime=True) for x in starts]
        return [xr.DataArray(np.ones(3), {"time": own}) for own in times]

    model = regressor("forest", clock="absolute").fit(years(2000, 2020), np.arange(20))
    assert_allclose(model.predict(years(2015, 2020)), model.predict(years(2000, 2020))[15:])


@pytest.mark.parametrize("form", ["collection", "column", "array"])
def test_channels_that_were_columns_of_their_own_may_come_together_later(form):
    """The second is read only at the start, so `fit` gives it a clock of its own."""
    values = normal(24, 12, 3)
    values[:, 1:, 1] = np.nan
    X = SeriesCollection.from_arrays(values, channels=["a", "b", "c"])
    model = regressor("forest").fit(frame := X.to_frame(per_channel=True), normal(24))
    if form == "array":
        with pytest.warns(HiPPOWarning, match="matched by position"):
            found = model.predict(values)
    else:
        found = model.predict(
            X.to_frame() if form == "column" else X.select_channels(["c", "b", "a"])
        )
    assert_array_equal(found, model.predict(frame))


def test_columns_of_pandas_series_may_have_clocks_of_different_kinds():
    values, days = normal(40, 5), pd.date_range("2024", periods=5)
    X = pd.DataFrame({"a": [pd.Series(x, days) for x in normal(40, 5, seed=1)]})
    X["b"] = [pd.Series(x) for x in values]
    model = regressor("linear").fit(X[:30], values[:30, -1])
    assert model.score(X[30:], values[30:, -1]) > 0.8


@pytest.mark.parametrize("cell", [{"a": 1}, {"a"}, 10**400], ids=["dict", "set", "huge"])
def test_a_static_column_of_other_things_is_named(cell):
    X = noise(4).to_frame().assign(extra=pd.Series([cell] * 4, dtype=object))
    with pytest.raises(ValueError, match="static column 'extra' cannot be read"):
        classifier("linear").fit(X, [0, 1] * 2)


def test_text_that_no_longer_spells_numbers_gets_a_warning():
    X = noise(30).to_frame().assign(extra=[f"{x:.2f}" for x in normal(30)])
    model = classifier("linear").fit(X, [0, 1] * 15)
    with pytest.warns(HiPPOWarning, match="'extra' spelled numbers at fit"):
        model.predict(X.assign(extra=X["extra"].str.replace(".", ",")))
