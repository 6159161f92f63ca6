import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sk_hippo import HiPPOTransformer, SeriesCollection
from tests import oracles

BLOCK = np.random.default_rng(0).normal(size=(3, 12, 2))
EXPECTED = np.array([[oracles.legs(np.arange(12), x, 4) for x in one.T] for one in BLOCK])


def transform(X, n_coefs=4, **params):
    return HiPPOTransformer(n_coefs, **params).fit_transform(X)


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "form",
    [
        lambda x: x,
        read_only,
        np.asfortranarray,
        lambda x: x.astype(">f8"),
        lambda x: x.astype(object),
        lambda x: x.tolist(),
        list,
        lambda x: [pd.DataFrame(one, index=np.arange(12) * 0.25 + 7)[::-1] for one in x],
        lambda x: pd.Series(list(x)),
        lambda x: pd.DataFrame(
            {"a": list(x[:, :, 0]), "b": [pd.Series(one) for one in x[:, :, 1]]}
        ),
        lambda x: np.pad(x, [(0, 0), (0, 5), (0, 0)], constant_values=np.nan),  # As tslearn pads.
        lambda x: np.ma.masked_equal(np.pad(x, [(0, 0), (0, 5), (0, 0)]), 0),
        lambda x: SeriesCollection.from_arrays(x, pd.date_range("2024", periods=12, freq="D")),
        lambda x: pd.DataFrame({"cell": np.asarray(SeriesCollection.from_arrays(x))}),
    ],
)
def test_every_form_gives_the_same_features(form):
    assert_allclose(transform(form(BLOCK)), EXPECTED.reshape(3, 8), atol=1e-12)


@pytest.mark.parametrize("form", [np.array, list])  # aeon's equal and unequal lengths.
def test_channels_first_reads_aeon_layout(form):
    X = form(BLOCK.transpose(0, 2, 1))
    assert_allclose(transform(X, channels_first=True), EXPECTED.reshape(3, 8), atol=1e-12)


def test_each_row_of_a_table_is_a_series(table):
    frame = pd.DataFrame(BLOCK[:, :, 0]).add_prefix("step")
    assert_allclose(transform(table(frame)), EXPECTED[:, 0], atol=1e-12)


def test_input_is_never_changed_or_kept():
    values, times = np.array([3.0, np.nan, 1.0, 2.0]), np.array([2.0, 1.0, 0.0, 2.0])
    X = SeriesCollection.from_arrays([values], [times])
    assert_array_equal([values, times], [[3, np.nan, 1, 2], [2, 1, 0, 2]])
    block = np.ones((1, 3))
    Y = SeriesCollection.from_arrays(block)
    values[:] = times[:] = block[:] = 9
    assert_allclose([transform(X, 1), transform(Y, 1)], [[[1.75]], [[1]]])


def test_named_channels_are_matched_by_name():
    frames = [pd.DataFrame(one, columns=["a", "b"]) for one in BLOCK]
    actual = HiPPOTransformer(4).fit(frames).transform([frame[["b", "a"]] for frame in frames])
    assert_allclose(actual, EXPECTED.reshape(3, 8), atol=1e-12)


def test_the_night_that_daylight_saving_ends_has_an_extra_hour():
    hours = pd.date_range("2024-10-27", periods=6, freq="h", tz="Europe/Berlin")
    actual = transform([pd.Series(BLOCK[0, :6, 0], hours)], add_duration=True)[0]
    assert_allclose(actual, [*oracles.legs(np.arange(6), BLOCK[0, :6, 0], 4), 5 * 3600])


@pytest.mark.parametrize("dtype", ["int64", "datetime64[ns]", "timedelta64[ns]"])
def test_nanoseconds_survive(dtype):
    times, values = np.array([0, 1, 3]), np.array([1.0, 5.0, 2.0])
    X = SeriesCollection.from_arrays([values], [(1_700_000_000_000_000_000 + times).view(dtype)])
    assert_allclose(transform(X)[0], oracles.legs(times, values, 4))


@pytest.mark.parametrize(
    ("X", "message"),
    [
        ([[1, 2], [3, np.inf]], "Series 1: time 1 has the value inf. Replace it with NaN"),
        ([[1, "high"]], "Series 0 has the text 'high'"),
        ([[1.0, np.complex128(1j)]], "Complex"),
        ([[1.0, 10**400]], "the value inf"),
        ([], "empty"),
        (np.empty((0, 4)), "empty"),
        ([1.0, 2.0], "Reshape"),
        ([np.ones((2, 10)), np.ones((2, 13))], "channels_first"),
        (pd.DataFrame({"id": ["a", "a"], "time": [0, 1], "x": [1, 2]}), "from_long"),
        ([pd.Series([1, 2], [0, np.nan])], "missing time"),
        (np.ones((2, 3), complex), "Complex"),
    ],
)
def test_bad_input_names_the_cause_and_the_remedy(X, message):
    with pytest.raises(ValueError, match=message):
        transform(X)


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (np.ones((5, 1, 20)), "channels_first"),
        (pd.DataFrame([[0, 1, 1]], columns=[0, 1, 100]), "from_arrays"),
        (pd.DataFrame([[0, 1]], columns=["2024-01-02", "2024-01-01"]), "from_arrays"),
        (pd.DataFrame({"id": [1, 1, 2], "time": [0, 1, 0], "x": [1, 2, 3]}), "from_long"),
        (pd.DataFrame({"a": np.arange(20) // 5, "b": np.arange(20) % 5, "c": 0.5}), "from_long"),
    ],
)
def test_input_that_was_probably_not_meant_gets_a_warning(X, message):
    with pytest.warns(UserWarning, match=message):
        transform(X)


def test_times_and_values_of_different_lengths_are_refused():
    with pytest.raises(ValueError, match="Series 'b' has 2 values but 3 times"):
        SeriesCollection.from_arrays([[1], [1, 2]], [[0], [0, 1, 2]], ids=["a", "b"])


def test_other_channels_than_at_fit_are_refused():
    with pytest.raises(ValueError, match=r"1 channel.*fitted on 2"):
        HiPPOTransformer().fit(BLOCK).transform(BLOCK[:, :, 0])
    hippo = HiPPOTransformer().fit([pd.DataFrame({"a": [1], "b": [2]})])
    with pytest.raises(ValueError, match=r"\['c'\] are new and \['b'\] are missing"):
        hippo.transform([pd.DataFrame({"a": [1], "c": [2]})])


def test_labels_in_another_order_point_to_align():
    X, y = (
        SeriesCollection.from_arrays(BLOCK, ids=["a", "b", "c"]),
        pd.Series([0, 1, 2], list("cab")),
    )
    with pytest.raises(ValueError, match="align"):
        HiPPOTransformer().fit(X, y)
    assert X.align(y).tolist() == [1, 2, 0]
    HiPPOTransformer().fit(X, X.align(y))


def test_a_fold_of_misaligned_integer_labels_gets_a_warning():
    X = SeriesCollection.from_arrays(BLOCK, ids=[1, 2, 3])
    with pytest.warns(UserWarning, match="align"):
        HiPPOTransformer().fit(X, pd.Series([0, 1, 0], [3, 7, 1]))
    with warnings.catch_warnings(action="error"):  # Row numbers, which rise with the ids.
        HiPPOTransformer().fit(X[[2, 0, 1]], pd.Series([0, 1, 0]).iloc[[2, 0, 1]])


def test_a_part_of_a_numbered_collection_keeps_its_numbers():
    assert SeriesCollection.from_arrays(BLOCK)[1:].align(pd.Series(list("abc"))).tolist() == [
        "b",
        "c",
    ]


def test_names_or_dates_that_vanish_after_fit_get_a_warning():
    frame = pd.DataFrame(BLOCK[0], pd.date_range("2024", periods=12), ["a", "b"])
    with pytest.warns(UserWarning, match="matched by position"):
        HiPPOTransformer().fit([frame]).transform(BLOCK)
    with pytest.warns(UserWarning, match="another unit"):
        HiPPOTransformer(measure="legt", timescale=9).fit([frame["a"]]).transform(BLOCK[:, :, 0])


def test_the_default_names_of_channels_are_matched_too():
    X = SeriesCollection.from_arrays(np.arange(36.0).reshape(1, 3, 12))
    long = X.to_long().astype({"channel": str})
    again = SeriesCollection.from_long(long, id="id", time="time", channel="channel")
    assert_allclose(HiPPOTransformer(1).fit(X).transform(again)[0], np.arange(12, 24))
