"""How a rolling transformer finds the time and the series in a table."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sk_hippo import RollingHiPPOTransformer, SeriesCollection

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SHOPS = pd.DataFrame(
    {"shop": 1, "item": list("ababab"), "t": [0, 0, 1, 1, 2, 2], "x": [0, 5, 2, 5, 4, 5.0]}
)
MEANS = [0, 5, 0.5, 5, 2, 5]  # Over a window of 2.
DAYS = pd.Timestamp("2024-01-01") + pd.to_timedelta(SHOPS.t, "D")


def means(X, y=None, timescale=2, **params):
    return RollingHiPPOTransformer(1, timescale=timescale, **params).fit_transform(X, y)[:, 0]


def test_several_columns_name_a_series(table):
    assert_allclose(means(table(SHOPS), time="t", by=["shop", "item"]), MEANS)


@pytest.mark.parametrize("levels", [["shop", "item", "t"], ["t", "item", "shop"]])
def test_a_panel_needs_no_parameters(levels):
    assert_allclose(means(SHOPS.set_index(levels)), MEANS)
    dated = SHOPS.assign(t=DAYS).set_index(levels).rename_axis([None] * 3)
    assert_allclose(means(dated, timescale="2D"), MEANS)


def test_the_time_coordinate_of_xarray_is_the_time():
    xr = pytest.importorskip("xarray")
    array = xr.DataArray([0, 1, 1.0], {"time": [0, 1, 10]})
    for X in (array, array.expand_dims(channel=["x"]), array.to_dataset(name="x")):
        assert_allclose(means(X, timescale=10), [0, 0.05, 0.95])


def test_tables_joined_with_keys_are_a_panel():
    panel = pd.concat([pd.Series([0, 2, 4.0]), pd.Series([5, 5, 5.0])], keys=["a", "b"])
    assert_allclose(means(panel), MEANS[::2] + MEANS[1::2])


def test_without_times_each_series_counts_its_own_rows(table):
    frame = SHOPS[["item", "x"]]
    assert_allclose(means(table(frame), by="item"), MEANS)
    assert_allclose(means(frame.set_index("item"), by="item"), MEANS)
    assert_allclose(means(np.c_[[0, 1] * 3, SHOPS.x], by=0), MEANS)


@pytest.mark.parametrize(
    ("X", "params", "message"),
    [
        (SHOPS.sort_values("x")[["x"]], {}, "out of order, as sorting leaves it"),
        (SHOPS.sort_values("item")[["item", "x"]], {"by": "item"}, "counts the others' too"),
        (SHOPS.drop(1)[["item", "x"]], {"by": "item"}, "counts the others' too"),
        (SHOPS[["item", "t", "x"]], {"by": "item"}, "pass time='t'"),
        (SHOPS.set_index(["item", "t"]), {"time": "t"}, r"one series.*\['item'\]"),
        (SHOPS.set_index(DAYS)[["x"]], {}, "timescale=2 means 2 seconds"),
        (SHOPS.set_index(DAYS)[["x"]], {"timescale": ["2D", 7]}, "timescale=7 means 7 seconds"),
        (SHOPS[["x"]], {"measure": "legs"}, "timescale=2 has no effect"),
        (SHOPS[["x"]], {"y": SHOPS.x}, "'x' equals y.*closed='left'"),
    ],
)
def test_a_doubtful_table_gets_a_warning(X, params, message):
    with pytest.warns(UserWarning, match=f"{message}|which are averaged") as seen:
        means(X, **params)
    assert any(re.search(message, str(one.message)) for one in seen)


def test_clean_tables_get_no_warning():
    assert_allclose(means(SHOPS[["x"]][::2]), [0, 1, 3])  # A filter keeps the rows' distances.
    assert_allclose(means(SHOPS[["x"]][::2].rename_axis("t")[::-1]), [3, 1, 0])
    assert_allclose(means(SHOPS.set_index(DAYS)[["x"]][::2], timescale=172_800), MEANS[::2])
    assert_allclose(means(SHOPS[["x"]][:3], SHOPS.x[:3], closed="left"), [np.nan, 0, 3.75])


def test_dates_among_the_channels_are_refused(table):
    with pytest.raises(ValueError, match="pass time='t'"):
        means(table(SHOPS.assign(t=DAYS)), by="item")


def test_whole_series_are_refused_with_a_remedy_that_works():
    X = SeriesCollection.from_long(SHOPS[["item", "t", "x"]], id="item", time="t")
    for given in (X, list(X), pd.DataFrame({"series": list(X)}), [SHOPS[["x"]]]):
        with pytest.raises(TypeError, match=r"X.to_long\(\) with by='id', time='time'"):
            means(given)
    got = means(X.to_long(), by="id", time="time", channel="channel")
    assert_allclose(got, MEANS[::2] + MEANS[1::2])
