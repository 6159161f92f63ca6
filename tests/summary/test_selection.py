"""``features=``: the chosen columns of the whole table, and nothing else computed."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import clone

from sk_hippo import SeriesCollection, SummaryHiPPOTransformer
from sk_hippo._summary.families import FAMILIES
from tests.summary.test_features import draw

pytestmark = pytest.mark.filterwarnings("error")


def collection(kind="uneven", channels=("a", "b", "c")):
    rng = np.random.default_rng(0)
    drawn = [draw(rng, n, len(channels), 0.2) for n in (0, 1, 2, 3, 6, 30, 110)]
    times, values = zip(*drawn, strict=True)
    if kind == "steps":
        values, times = [np.nan_to_num(x).astype(np.float32) for x in values], None
    elif kind == "dates":
        times = [pd.Timestamp("2024-01-01") + pd.to_timedelta(t, "h") for t in times]
    X = SeriesCollection.from_arrays(values, times, channels=list(channels))
    return X.as_of(70.0, lookback=50) if kind == "cut" else X


def table(X, **params):
    return SummaryHiPPOTransformer(**params).set_output(transform="pandas").fit_transform(X)


def test_each_feature_alone_is_what_it_is_among_all(build):
    X = collection()
    whole = table(X)
    for name in whole.columns[~whole.columns.str.match("[ac]_(?!b_|c_)")]:
        alone = SummaryHiPPOTransformer(features=name).fit_transform(X)
        assert_array_equal(alone[:, 0], whole[name], err_msg=name)


@pytest.mark.parametrize("kind", ["uneven", "steps", "dates", "cut", "span"])
def test_features_come_in_the_order_given(kind):
    X, params = collection(kind), {"span": (5, 60)} if kind == "span" else {}
    whole, rng = table(X, **params), np.random.default_rng(0)
    for size in 2, 10, 100, whole.shape[1]:
        names = rng.choice(whole.columns, size, replace=False)
        found = table(X, features=names, **params)
        pd.testing.assert_frame_equal(found, whole[names], check_exact=True)


def test_names_descriptions_and_families_follow_the_choice():
    X, names = collection(), ["a_c_path_area", "c_timing_count", "a_curve_legs2"]
    about = SummaryHiPPOTransformer().fit(X).describe_features()
    summary = SummaryHiPPOTransformer(features=pd.Index(names)).fit(X)
    expected = summary.transform(X)
    for other in summary, clone(summary).fit(X), pickle.loads(pickle.dumps(summary)):
        assert other.set_params(features=None).families_ == ("curve", "timing", "path")
        assert list(other.get_feature_names_out()) == names
        pd.testing.assert_frame_equal(other.describe_features(), about.loc[names])
        assert_array_equal(other.transform(X), expected)
        other.set_params(features=names)
    assert b"sk_hippo._" not in pickle.dumps(summary)


def test_other_families_are_not_run(monkeypatch):
    for name in FAMILIES.keys() - {"values"}:
        monkeypatch.setattr(type(FAMILIES[name]), "fill", None)
    assert table(collection(), features="b_values_max").shape == (7, 1)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"features": ["a_values_max", "a_values_maxi"]}, "nearest to .* is 'a_values_max'"),
        ({"features": "d_values_max"}, r"no channel 'd', only \['a', 'b', 'c'\]"),
        ({"features": "a_curve_legs8"}, "needs n_coefs=9"),
        ({"features": "b_a_path_area"}, "nearest to .*_path_area"),
        ({"features": "a_values_max", "families": "curve"}, "Add 'values' to families"),
        ({"features": "max"}, "A name is a channel"),
        ({"features": ["a_values_max"] * 2}, "more than once"),
        *(({"features": x}, "must be None, or a list") for x in ([], [0], 3, {"a_values_max"})),
        ({"features": np.ones(3, bool)}, "a mask"),
    ],
)
def test_a_wrong_name_is_explained(params, message):
    with pytest.raises(ValueError, match=f"features.*{message}"):
        SummaryHiPPOTransformer(**params).fit(collection())


def test_names_that_were_made_safe_pick_their_features():
    X = collection(channels=["a", "b:c", "a_b", "c"])
    names = ["a_b_c_path_area_2", "a_b_c_path_area", "b_c_values_max"]
    assert table(X, features=names).equals(table(X)[names])
