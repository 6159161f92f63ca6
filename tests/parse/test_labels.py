"""Ids from one column or several, and labels that are spelled nearly alike."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sk_hippo import HiPPOTransformer, SeriesCollection

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SALES = pd.DataFrame(
    {"shop": [2, 1, 1, 1], "item": list("abaa"), "t": [0, 0, 0, 1], "x": [3, 2, 0, 2]}
)
TWINS = [("Pump", "pump"), ("café", "cafe\u0301"), ("ＡＢ１", "AB1"), ("Inc.", "Inc")]
TWINS += [("a b", "a\u00a0b"), ("a\u200b", "a"), ("Straße", "STRASSE"), ("ｶﾞｽ", "ガス")]


def sales(frame=SALES, **more):
    return SeriesCollection.from_long(frame, id=["shop", "item"], time="t", **more)


def test_several_id_columns_give_a_multiindex(table):
    X = sales(table(SALES))
    features = HiPPOTransformer(1).set_output(transform="pandas").fit_transform(X)
    assert features.index.names == ["shop", "item"]
    assert features["x_legs0"].to_dict() == {(1, "a"): 1, (1, "b"): 2, (2, "a"): 3}


@given(st.lists(st.tuples(st.integers(-3, 3), st.sampled_from("abc"), st.integers()), min_size=1))
def test_series_come_as_groupby_gives_them(rows):
    frame = pd.DataFrame([(a, b, c % 2**62) for a, b, c in rows], columns=["a", "b", "c"])
    frame = frame.assign(t=0, x=np.arange(len(rows)))
    for id in (["a"], ["c"], ["b", "a"], ["a", "b", "c"]):
        X = SeriesCollection.from_long(frame, id=id, time="t", value="x", repeats="mean")
        expected = frame.groupby(id)["x"].mean()
        assert X.ids.equals(expected.index)
        assert_allclose(X.to_long()["value"], expected)


@pytest.mark.parametrize(
    "ids",
    [
        [(2, "a"), (9, "z"), (1, "b")],
        pd.DataFrame({"item": list("azb"), "shop": [2, 9, 1]}),
        pd.MultiIndex.from_arrays([list("azb"), [2, 9, 1]], names=["item", "shop"]),
    ],
)
def test_ids_pick_series_by_the_names_of_their_levels(ids):
    assert_allclose(HiPPOTransformer(1).fit_transform(sales(ids=ids)), [[3], [np.nan], [2]])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sales(SALES.assign(item=["a", None, "a", "a"])), "missing id.*row 1"),
        (lambda: sales(ids=[1, 2]), "does not fit the 2 columns"),
        (lambda: sales(ids=[("1", "a")]), "one type"),
        (lambda: SeriesCollection.from_long(SALES, id=[], time="t"), "at least one"),
        (lambda: SeriesCollection.from_long(SALES, id=["shop", "t"], time="t"), "different"),
    ],
)
def test_ids_that_do_not_fit_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("twins", TWINS)
def test_labels_that_are_nearly_alike_are_named_in_a_warning(table, twins):
    frame = pd.DataFrame({"id": 0, "name": twins, "t": 0, "x": 1.0})
    wide = pd.DataFrame({"id": [0], "t": 0} | dict.fromkeys(twins, 1.0))
    for given_frame, keys in [
        (frame, {"id": "name", "value": "x"}),
        (frame, {"id": ["id", "name"]}),
        (frame, {"id": "id", "channel": "name"}),
        (frame[:1], {"id": "name", "value": "x", "ids": twins[1:]}),
        (wide, {"id": "id"}),
    ]:
        with pytest.warns(UserWarning, match="differ only in") as seen:
            SeriesCollection.from_long(table(given_frame), time="t", **keys)
        assert all(repr(name) in str(seen[0].message) for name in twins)


def test_channels_at_transform_may_be_in_another_unicode_form():
    hippo = HiPPOTransformer(1).fit([pd.DataFrame({"café": [1], "b": [2]})])
    assert_allclose(hippo.transform([pd.DataFrame({"b": [2], "cafe\u0301": [1]})]), [[1, 2]])
