import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import train_test_split

from sk_hippo import HiPPOTransformer, SeriesCollection

FRAME = pd.DataFrame(
    {
        "id": ["T2", "T11", "T1", "T2", "T1", "T1", "T1"],
        "t": [5, 0, 2, 1, 0, 2, 2],
        "sensor": ["b", "a", "a", "b", "a", "a", "b"],
        "x": [4.0, 7.0, 1.0, 2.0, 0.0, 3.0, 9.0],
    }
)
MEANS = [[1, 9], [7, np.nan], [np.nan, 3]]


def collect(frame=FRAME, **more):
    return SeriesCollection.from_long(frame, id="id", time="t", channel="sensor", **more)


def means(X):
    return HiPPOTransformer(1).fit_transform(X)


def test_series_come_in_the_order_of_groupby_with_repeats_averaged(table):
    X = collect(table(FRAME))
    assert list(X.ids) == ["T1", "T11", "T2"]
    assert (len(X), X.shape, X.channels) == (3, (3,), ["a", "b"])
    assert_allclose(means(X), MEANS)


def test_unused_categories_make_no_series(table):
    ids = pd.Categorical(FRAME["id"], ["T1", "T11", "T2", "T3"])
    assert_allclose(means(collect(table(FRAME.assign(id=ids)))), MEANS)


def test_ids_fix_which_series_and_their_order(table):
    X = collect(table(FRAME), ids=["T2", "none", "T1"])
    assert_allclose(means(X), [MEANS[2], [np.nan, np.nan], MEANS[0]])


def test_one_row_per_time_reads_all_other_columns(table):
    wide = table(FRAME.pivot_table("x", ["id", "t"], "sensor").reset_index())
    assert_allclose(means(SeriesCollection.from_long(wide, id="id", time="t")), MEANS)
    assert SeriesCollection.from_long(wide, id="id", time="t", value="b").channels == ["b"]


def test_to_long_gives_the_cleaned_readings_back():
    long = collect().to_long()
    assert long.iloc[:3].to_numpy().tolist() == [
        ["T1", 0, "a", 0],
        ["T1", 2, "a", 2],
        ["T1", 2, "b", 9],
    ]
    assert_allclose(
        means(SeriesCollection.from_long(long, id="id", time="time", channel="channel")), MEANS
    )


@pytest.mark.parametrize(
    "key", [-1, slice(None, None, -2), [2, 2, 0], np.array([True, False, True])]
)
def test_it_indexes_like_an_array(key):
    X, picks = collect(), np.atleast_1d(np.arange(3)[key])
    assert list(X[key].ids) == list(X.ids[picks])
    assert_allclose(means(X[key]), np.array(MEANS)[picks])


@pytest.mark.parametrize("key", [3, "T1", [0.5], [True, False], (0, 1)])
def test_a_bad_index_is_an_index_error(key):
    with pytest.raises(IndexError):
        collect()[key]


def test_train_test_split_keeps_whole_series():
    train, test = train_test_split(collect(), test_size=1, shuffle=False)
    assert (list(train.ids), list(test.ids)) == (["T1", "T11"], ["T2"])


def test_it_is_not_padded():
    X = SeriesCollection.from_arrays([np.ones(10**6)] + [np.ones(10)] * 1000)
    assert len(pickle.dumps(X)) < 8.2e6


def test_a_channel_without_rows_counts_as_not_observed():
    hippo = HiPPOTransformer(1).fit(collect())
    with pytest.warns(UserWarning, match=r"no row for the channels \['a'\]"):
        assert_allclose(hippo.transform(collect(FRAME[FRAME["id"] == "T2"])), MEANS[2:])


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        ("x", np.inf, "Series 'T2', channel 'b': time 5 has the value inf"),
        ("t", None, "Series 'T2'.*missing time in row 0"),
        ("id", None, "missing id"),
        ("sensor", None, "missing channel"),
    ],
)
def test_a_bad_cell_is_named(table, column, cell, message):
    frame = FRAME.assign(**{column: [cell, *FRAME[column][1:]]})
    with pytest.raises(ValueError, match=message):
        collect(table(frame))


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (pd.Series({"T1": 0}), "no label for 2 series"),
        (pd.Series([0, 1], ["T1", "T1"]), "more than once"),
    ],
)
def test_align_refuses_labels_that_do_not_fit(y, message):
    with pytest.raises(ValueError, match=message):
        collect().align(y)


@pytest.mark.parametrize(
    "change",
    [
        {"offsets": np.array([0, 2, 3, 4, 4, 4, 10**9])},
        {"offsets": np.array([0, 5, 3, 4, 4, 4, 6])},
        {"offsets": np.array([-1, 2, 3, 4, 4, 4, 6])},
        {"offsets": np.array([0.0, 2, 3, 4, 4, 4, 6])},
        {"offsets": np.array([0, 6])},
        {"times": np.zeros(6)},
        {"times": np.arange(2)},
        {"values": np.full(6, np.nan)},
        {"values": None},
        {"n_channels": 0},
    ],
)
def test_a_corrupted_pickle_never_reaches_a_kernel(change):
    with pytest.raises(ValueError, match="damaged"):
        object.__new__(SeriesCollection).__setstate__(collect().__getstate__() | change)
