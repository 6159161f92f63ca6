"""What a row knows: `closed`, `empty_rows`, `channel`, several timescales and the history."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

from sk_hippo import HiPPOTransformer, RollingHiPPOTransformer, SeriesCollection
from sk_hippo._rolling import _features
from tests import oracles
from tests.rolling.test_transformer import messy_table

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
KEYS = {"time": "t", "by": "unit"}
SETTINGS = [
    {"measure": "legs"},
    {"measure": "legt", "timescale": 9},
    {"measure": "fru", "timescale": 9},
    {"measure": "lagt", "timescale": 0.5},
    {"measure": "legt", "timescale": 9, "method": "zoh"},
    {"measure": "legt", "timescale": 9, "method": "bilinear"},
    {"measure": "legs", "method": "backward"},
]


def as_readings(frame):
    return frame.melt(["t", "unit"], var_name="name", ignore_index=False).sort_index(kind="stable")


@pytest.mark.parametrize("interpolation", ["linear", "hold"])
@pytest.mark.parametrize("closed", ["right", "left"])
def test_windows_that_end_at_their_rows_match_quadrature(build, closed, interpolation):
    frame = messy_table(150)
    rolling = RollingHiPPOTransformer(
        3, timescale=6, closed=closed, interpolation=interpolation, empty_rows="advance", **KEYS
    )
    for got, row in zip(rolling.fit_transform(frame), frame.itertuples(), strict=True):
        earlier = frame.t <= row.t if closed == "right" else frame.t < row.t
        known = frame[earlier & (frame.unit == row.unit)].groupby("t").a.mean().dropna()
        expected = np.full(3, np.nan)
        if len(known):
            span = row.t - 6, row.t
            expected = oracles.legs(known.index.values, known.values, 3, span, interpolation)
        assert_allclose(got[:3], expected, atol=1e-10)


@pytest.mark.parametrize("interpolation", ["linear", "hold"])
@pytest.mark.parametrize("params", SETTINGS, ids=str)
def test_closed_left_equals_cutting_before_each_row(params, interpolation, monkeypatch):
    monkeypatch.setattr(_features, "_COST_PER_TASK", 300)
    frame = messy_table(400).assign(unit=np.random.default_rng(0).geometric(0.3, 400))
    params = params | {"interpolation": interpolation}
    got = RollingHiPPOTransformer(3, closed="left", **KEYS, **params).fit_transform(frame)
    X = SeriesCollection.from_long(frame, id="unit", time="t")
    known = X.as_of(frame.set_index("unit")["t"], closed="left")
    assert_allclose(got, HiPPOTransformer(3, **params).fit_transform(known), atol=1e-10)


def test_ticks_decide_what_is_known_where_seconds_would_round():
    times = pd.to_datetime([0, 10**18, 10**18 + 1])
    frame = pd.DataFrame({"x": [1, 1, 1e9]}, times)
    assert_allclose(RollingHiPPOTransformer(1, measure="legs").fit_transform(frame)[:2], 1)


def test_an_empty_row_repeats_or_advances():
    frame = pd.DataFrame({"x": [0, 2, np.nan]}, pd.Index([0, 2, 3], name="t"))
    for empty_rows, mean in [("repeat", 1), ("advance", 1.75)]:
        rolling = RollingHiPPOTransformer(1, timescale=2, empty_rows=empty_rows)
        assert_allclose(rolling.fit_transform(frame)[2], mean)


def test_one_row_per_reading_gives_the_features_of_the_wide_table(table):
    frame = messy_table(120)
    wide = RollingHiPPOTransformer(2, timescale=5, **KEYS).fit(frame)
    long = clone(wide).set_params(channel="name")
    readings = as_readings(frame)
    got = long.fit_transform(table(readings))
    assert_allclose(got, wide.transform(frame)[readings.index], atol=1e-13)
    assert_array_equal(long.get_feature_names_out(), wide.get_feature_names_out())
    with pytest.warns(UserWarning, match=r"no row for the channels \['a'\]"):
        assert np.isnan(long.transform(table(readings[readings.name == "b"]))[:, :2]).all()
    with pytest.raises(ValueError, match=r"\['c'\] are new"):
        long.transform(table(readings.replace({"name": {"a": "c"}})))
    with pytest.raises(ValueError, match="Drop all but one"):
        long.fit(table(readings.assign(more=1.0)))


def test_several_timescales_are_each_one_side_by_side():
    frame = messy_table(120).assign(t=lambda x: pd.to_datetime((x.t * 3600).round(), unit="s"))
    timescales = ["6h", pd.Timedelta("2D"), 9000]
    rolling = RollingHiPPOTransformer(2, timescale=timescales, **KEYS)
    got = rolling.set_output(transform="pandas").fit_transform(frame)
    assert list(got)[:5] == ["a_6h_legt0", "a_6h_legt1", "a_2D_legt0", "a_2D_legt1", "a_9000_legt0"]
    for label, timescale in zip(["6h", "2D", "9000"], timescales, strict=True):
        expected = RollingHiPPOTransformer(2, timescale=timescale, **KEYS).fit_transform(frame)
        assert_array_equal(got.filter(like=f"_{label}_"), expected)


@pytest.mark.parametrize("more", [{}, {"closed": "left"}, {"channel": "name"}], ids=str)
@pytest.mark.parametrize("params", SETTINGS, ids=str)
def test_the_history_gives_new_rows_the_features_of_the_whole_table(params, more):
    frame = messy_table(400)
    frame.loc[330:340, "unit"] = "new"
    frame.loc[199:200, ["t", "unit", "a"]] = [[frame.t[199], "p", 1], [frame.t[199], "p", 5]]
    frame.loc[320:321, ["a", "b"]] = np.nan
    rolling = RollingHiPPOTransformer(3, **KEYS, **params, **more)
    frame = as_readings(frame) if "channel" in more else frame
    expected = rolling.fit_transform(frame)

    rolling.set_params(keep_history=True).fit(frame.loc[:199])
    for first, last in [(200, 319), (320, 320), (321, 399)]:
        rolling = pickle.loads(pickle.dumps(rolling))
        got = rolling.transform(frame.loc[first:last])
        assert_allclose(got, expected[frame.index.slice_indexer(first, last)], atol=1e-10)
        assert_allclose(rolling.transform(frame), expected, atol=1e-10)
        rolling.partial_fit(frame.loc[first:last])


def test_rows_given_again_are_not_counted_twice():
    frame = messy_table(200)
    rolling = RollingHiPPOTransformer(3, measure="legs", keep_history=True, **KEYS)
    expected = rolling.fit_transform(frame)
    rolling.fit(frame[:100]).partial_fit(frame[:150])
    with pytest.warns(UserWarning, match="earlier than the end of its history"):
        assert_allclose(rolling.transform(frame[120:])[-40:], expected[-40:], atol=1e-12)


def test_a_window_keeps_only_what_it_needs():
    frame = pd.DataFrame({"x": 1.0}, pd.date_range("2024-01-01", periods=20_000, freq="min"))
    rolling = RollingHiPPOTransformer(timescale="1h", keep_history=True).fit(frame)
    assert len(pickle.dumps(rolling)) < 3000


def test_a_pipeline_predicts_as_it_was_trained():
    days = pd.date_range("2024-01-01", periods=60, unit="s")
    frame = pd.DataFrame({"sales": np.sin(np.arange(60) / 3)}, days)
    rolling = RollingHiPPOTransformer(3, timescale="5D", closed="left", keep_history=True)
    features = clone(rolling).fit_transform(frame)
    rolling.fit(frame[:1])
    ridge = Ridge().fit(features[1:50], frame.sales[1:50])
    model = make_pipeline(rolling.partial_fit(frame[1:50]), ridge)
    unknown = pd.DataFrame({"sales": np.nan}, days[50:51].as_unit("ns"))
    assert_allclose(model.predict(unknown), ridge.predict(features[50:51]))


def test_a_history_that_cannot_serve_says_why():
    frame = messy_table(40)
    rolling = RollingHiPPOTransformer(measure="legs", **KEYS).fit(frame)
    assert not hasattr(rolling, "partial_fit")
    with pytest.raises(ValueError, match="Call fit again"):
        rolling.set_params(keep_history=True).partial_fit(frame)
    before = rolling.fit(frame[:30]).transform(frame[30:])
    with pytest.raises(ValueError, match="inf"):
        rolling.partial_fit(frame[30:].assign(a=np.inf))
    with pytest.raises(ValueError, match="X and the history mix"):
        rolling.partial_fit(frame.assign(t=pd.Timestamp("2024-01-01")))
    assert_array_equal(rolling.transform(frame[30:]), before)
    with pytest.warns(UserWarning, match="keep_history=True has no effect"):
        RollingHiPPOTransformer(timescale=3, keep_history=True).fit(np.ones((5, 1)))


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"closed": "both"}, "closed must be"),
        ({"empty_rows": "drop"}, "empty_rows must be"),
        ({"interpolation": "cubic"}, "interpolation must be"),
        ({"keep_history": "yes"}, "True or False"),
        ({"timescale": []}, "at least one"),
        ({"timescale": [2, 2.0]}, "none twice"),
        ({"timescale": [2, None]}, "positive"),
        ({"timescale": [2, 3], "measure": "legs"}, "no list"),
        ({"channel": "unit"}, "different columns"),
    ],
)
def test_bad_parameters_get_a_clear_error(params, message):
    with pytest.raises(ValueError, match=message):
        RollingHiPPOTransformer(timescale=3, **KEYS).set_params(**params).fit(messy_table(40))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_a_transformer_of_format_1_gets_the_defaults():
    stored = Path(__file__).parents[1] / "stored" / "format1" / "rolling.pickle"
    rolling = pickle.loads(stored.read_bytes())
    assert rolling.get_params() == RollingHiPPOTransformer(3, timescale="1h").get_params()
    assert rolling.get_feature_names_out()[-1] == "b_legt2"


HOURLY = pd.DataFrame({"t": pd.date_range("2024", periods=200, freq="h"), "v": np.arange(200.0)})


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("measure", ["legt", "legs"])
def test_a_mistyped_year_in_the_history_is_noticed(measure):
    def fitted(rows):
        params = {"timescale": "12h"} if measure == "legt" else {}
        return RollingHiPPOTransformer(measure=measure, time="t", keep_history=True, **params).fit(
            rows
        )

    typo = pd.DataFrame({"t": [pd.Timestamp("2042")], "v": 0.0})
    with pytest.warns(UserWarning, match="leaps from 2024-01-07 05:00:00 to 2042"):
        spoilt = fitted(HOURLY[:150]).partial_fit(typo)
    for rolling in (spoilt, fitted(pd.concat([HOURLY[:150], typo]))):
        with pytest.warns(UserWarning, match="earlier than the end of its history, 2042"):
            rolling.transform(HOURLY[150:])
    with pytest.warns(UserWarning, match="end at 2014.*much earlier than its history"):
        fitted(HOURLY[:150]).partial_fit(typo.assign(t=pd.Timestamp("2014")))
    late = fitted(HOURLY[:150].drop(147)).partial_fit(HOURLY[147:148])
    late.transform(HOURLY[:150])
    assert_allclose(late.transform(HOURLY[150:]), fitted(HOURLY[:150]).transform(HOURLY[150:]))
