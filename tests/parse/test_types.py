"""Columns keep their meaning, whichever library holds them."""

import datetime as dt
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sk_hippo import HiPPOTransformer, SeriesCollection

pl, pa = pytest.importorskip("polars"), pytest.importorskip("pyarrow")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")

BERLIN = ZoneInfo("Europe/Berlin")
AUTUMN = pd.date_range("2024-10-26 23:30", periods=4, freq="h", tz="UTC").tz_convert(BERLIN)
BIG = 2**60 + 1


def times_of(times):
    X = SeriesCollection.from_arrays([np.arange(len(times))], [times])
    return X.to_long()["time"]


def collect(table, **more):
    return SeriesCollection.from_long(table, id="id", time="t", **more)


def means(X):
    return HiPPOTransformer(1).fit_transform(X)


def arrow_backed(table):
    return table.to_pandas(types_mapper=pd.ArrowDtype)


@pytest.mark.parametrize(
    "form",
    [
        list,
        lambda x: list(x.to_pydatetime()),
        lambda x: pd.Series(x.to_pydatetime(), dtype=object),
        lambda x: pd.Series(x).astype("category"),
        lambda x: pl.from_pandas(pd.Series(x)),
        pa.array,
        lambda x: pa.chunked_array([pa.array(x[:1]), pa.array(x[1:])]),
        lambda x: pa.array(x).dictionary_encode(),
        lambda x: pd.arrays.ArrowExtensionArray(pa.array(x)),
    ],
)
def test_times_keep_their_zone_and_the_hour_that_repeats(form):
    times = times_of(form(AUTUMN))
    assert [time.isoformat() for time in times] == [time.isoformat() for time in AUTUMN]


@pytest.mark.parametrize("library", [pl.Series, pa.array])
def test_a_column_of_lists_of_times_keeps_their_zone(library):
    column = pa.ListArray.from_arrays([0, 1, 4], pa.array(AUTUMN))
    X = SeriesCollection.from_arrays([[0], [1, 2, 3]], library(column))
    assert [time.hour for time in X.to_long()["time"]] == [1, 2, 2, 3]


@pytest.mark.parametrize("form", [np.array, list, lambda x: np.array(list(x), object)])
@pytest.mark.parametrize(("unit", "seconds"), [("15m", 900), ("2D", 172_800), ("10ms", 0.01)])
@pytest.mark.parametrize("kind", "Mm")
def test_numpy_times_keep_the_multiple_of_their_unit(kind, unit, seconds, form):
    times = times_of(form(np.array([1, 4]).view(f"{kind}8[{unit}]")))
    assert (times[1] - times[0]).total_seconds() == pytest.approx(3 * seconds)


@pytest.mark.parametrize("dtype", ["m8[M]", "m8[ps]", "M8[Y]"])
def test_numpy_times_that_pandas_cannot_hold_are_refused(dtype):
    with pytest.raises(ValueError, match=r"fixed length|cannot hold"):
        times_of(np.array([1, 2**50 + 1]).view(dtype))


def test_masked_times_are_missing():
    times = np.ma.masked_array(np.arange(3).view("M8[15m]"), [False, True, False])
    X = SeriesCollection.from_arrays([[1, np.nan, 2]], [times])
    assert X.to_long()["time"].dt.minute.tolist() == [0, 30]


@pytest.mark.parametrize(
    "form",
    [pl.Series, pa.array, lambda x: pd.array(x, "Int64"), lambda x: pl.Series(x, dtype=pl.Int128)],
)
def test_large_integers_survive_beside_a_null(form):
    X = SeriesCollection.from_arrays([[1, np.nan, 2]], [form([BIG, None, BIG + 1])])
    assert X.to_long()["time"].tolist() == [BIG, BIG + 1]


@pytest.mark.parametrize("form", [pl.Series, pa.array])
def test_large_integers_survive_in_lists_and_as_ids(form):
    X = SeriesCollection.from_arrays(
        [[1, np.nan, 2]], form([[BIG, None, BIG + 1]]), ids=form([BIG])
    )
    assert X.to_long()[["id", "time"]].to_numpy().tolist() == [[BIG, BIG], [BIG, BIG + 1]]


@pytest.mark.parametrize("form", [pa.table, arrow_backed])
@pytest.mark.parametrize(
    ("chunks", "ordered", "expected"),
    [
        ([[10, 2], [1, 10]], False, [1, 2, 10]),
        ([["low", "high"], ["mid"]], False, ["high", "low", "mid"]),
        ([["low", "mid", "high"]], True, ["low", "mid", "high"]),
        ([[dt.date(2025, 1, 2), dt.date(2025, 1, 1)]], False, pd.date_range("2025", periods=2)),
    ],
)
def test_arrow_dictionaries_keep_their_type_and_a_meant_order(form, chunks, ordered, expected):
    ids = pa.chunked_array(
        [pa.DictionaryArray.from_arrays(list(range(len(x))), x, ordered=ordered) for x in chunks]
    )
    table = pa.table({"id": ids, "t": range(len(ids)), "x": np.ones(len(ids))})
    assert list(collect(form(table)).ids) == list(expected)


def test_an_enum_keeps_its_order():
    ids = pl.Series(["high", "low"], dtype=pl.Enum(["low", "mid", "high"]))
    assert list(collect(pl.DataFrame({"id": ids, "t": 0, "x": 1})).ids) == ["low", "high"]


@pytest.mark.parametrize("form", [pa.table, arrow_backed, lambda x: x.to_batches()[0]])
@pytest.mark.parametrize(
    "values",
    [
        pa.array([1, None, 3]),
        pa.array([Decimal(1), None, Decimal(3)]),
        pa.array([1.0, None, 3.0]).dictionary_encode(),
        pa.array(np.array([1, np.nan, 3], np.float16)),
        pa.array(["1", None, "3"], pa.large_string()),
        pa.RunEndEncodedArray.from_arrays([1, 2, 3], [1.0, None, 3.0]),
    ],
    ids=lambda values: str(values.type),
)
def test_every_arrow_type_of_numbers_is_read(form, values):
    days = pa.array([0, 1, 2], pa.date32())
    X = collect(form(pa.table({"id": ["a"] * 3, "t": days, "x": values})))
    assert_allclose(HiPPOTransformer(1, add_duration=True).fit_transform(X), [[2, 172_800]])


def test_sparse_columns_are_read_with_their_fill_value():
    frame = pd.DataFrame({"id": [0, 0, 0], "t": [0, 1, 2], "x": [0, 4, 0]})
    assert_allclose(means(collect(frame.astype(pd.SparseDtype(int, 0)))), [[2]])
    wide = pd.DataFrame([[1, np.nan, 3]]).astype(pd.SparseDtype(np.float32))
    assert means(wide).dtype == np.float32
    assert_allclose(means(wide), [[2]])


def test_an_index_that_pyarrow_saved_is_no_channel_and_no_step():
    frame = pd.DataFrame({"id": 1, "t": [0, 1, 2], "x": 1.0}, index=[7, 3, 5])
    table = pa.Table.from_pandas(frame)
    for form in (table, pl.from_arrow(table), pl.from_arrow(table).to_pandas()):
        assert collect(form).channels == ["x"]
    assert collect(pa.Table.from_pandas(frame.set_index("t"))).channels == ["x"]
    wide = pa.Table.from_pandas(pd.DataFrame({"t0": 1.0, "t1": 3.0}, index=[70, 30, 50]))
    for form in (wide, pl.from_arrow(wide)):
        assert_allclose(means(form), [[2]] * 3)


@pytest.mark.parametrize("name", ["index", "level_0", "row_nr"])
def test_row_numbers_as_a_channel_get_a_warning(table, name):
    with pytest.warns(UserWarning, match=f"'{name}'.*row numbers"):
        collect(table(pd.DataFrame({name: [0, 1], "id": 1, "t": [0, 5], "x": 1.0})))
