"""Panels, xarray, records and lists: time is read as time, and names as names."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sk_hippo import HiPPOTransformer, SeriesCollection
from tests import oracles

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

BLOCK = np.random.default_rng(0).normal(size=(3, 4, 2))
IDS, TIMES, CHANNELS = ["b", "c", "a"], [0, 1, 10, 12], ["flow", "heat"]
DATES = pd.Timestamp("2025-01-10") + pd.to_timedelta(TIMES, "D")
EXPECTED = pd.DataFrame(
    [np.ravel([oracles.legs(np.array(TIMES), x, 2) for x in one.T]) for one in BLOCK],
    IDS,
    ["flow_legs0", "flow_legs1", "heat_legs0", "heat_legs1"],
)
PANEL = pd.DataFrame(
    BLOCK.reshape(12, 2), pd.MultiIndex.from_product([IDS, TIMES], names=["unit", "t"]), CHANNELS
)


def features(X, **params):
    return HiPPOTransformer(2, **params).set_output(transform="pandas").fit_transform(X)


def check(X, expected=EXPECTED):
    actual = features(X)
    assert (list(actual.index), list(actual.columns)) == (list(expected.index), list(expected))
    assert_allclose(actual, expected, atol=1e-12)


def dated(times=DATES):
    return PANEL.set_axis(pd.MultiIndex.from_product([IDS, times]))


@pytest.mark.parametrize(
    "panel",
    [
        PANEL,
        PANEL.rename_axis([None, None]),
        PANEL.swaplevel(),
        PANEL.iloc[np.arange(12).reshape(3, 4).T[::-1].ravel()],
        dated(),
        dated().swaplevel(),
        dated(DATES.tz_localize("Asia/Tokyo")),
        dated(DATES.to_period("D")),
        dated(DATES.strftime("%d/%m/%Y")),
    ],
)
def test_a_panel_has_one_series_per_leading_key(panel):
    check(panel)
    check(panel["heat"], EXPECTED.iloc[:, 2:])
    check(SeriesCollection.from_arrays(panel))


def test_a_panel_may_have_several_keys_and_numbered_channels():
    nested = pd.concat({1: PANEL, 2: PANEL}, names=["site"])
    check(nested, pd.concat({1: EXPECTED, 2: EXPECTED}))
    for columns in (["var_0", "var_1"], [0, 1], ["x1", "x2"]):
        assert_allclose(features(PANEL.set_axis(columns, axis=1)), EXPECTED, atol=1e-12)


@pytest.mark.parametrize("columns", [range(3), ["d_1", "d_2", "d_3"], ["Jan", "Feb", "Mar"]])
@pytest.mark.parametrize("last", [pd.Index([7, 9], name="item"), pd.Index(["x", "y"])])
def test_rows_with_several_keys_stay_rows(columns, last):
    index = pd.MultiIndex.from_product([pd.Index([1], name="shop"), last])
    assert_allclose(
        features(pd.DataFrame([[1, 2, 3], [4, 4, 4]], index, columns)).iloc[:, 0], [2, 4]
    )


def test_a_multiindex_that_could_mean_either_gets_a_warning():
    with pytest.warns(UserWarning, match="looks like a panel"):
        assert len(features(pd.DataFrame(np.ones((12, 24)), dated().index))) == 12
    assert len(features(dated().set_axis(["t0", "t1"], axis=1))) == 12
    with pytest.warns(UserWarning, match="panel of 3 series.*12 rows"):
        HiPPOTransformer().fit(PANEL, np.arange(12))
    with pytest.warns(UserWarning, match="Put time last"):
        features(PANEL.set_axis(pd.MultiIndex.from_product([DATES, [1, 2, 3]])))


@pytest.fixture
def array():
    coords = {"unit": IDS, "time": TIMES, "channel": CHANNELS}
    return pytest.importorskip("xarray").DataArray(BLOCK, coords, list(coords))


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x,
        lambda x: x.transpose("time", "channel", "unit"),
        lambda x: x.transpose("channel", "unit", "time"),
        lambda x: x.rename(unit="a", channel="b").transpose("a", "b", "time"),
        lambda x: x.assign_coords(time=DATES),
        lambda x: x.assign_coords(time=DATES).rename(time="valid"),
        lambda x: x.rename(time="date").transpose("date", ...),
        lambda x: x.isel(time=[2, 0, 3, 1]),
        lambda x: x.swap_dims(time="obs"),
        lambda x: x.swap_dims(time="obs").assign_coords(
            time=(("unit", "obs"), np.outer([1, 2, 3], TIMES))
        ),
        lambda x: x.to_dataset("channel"),
    ],
)
def test_xarray_is_read_by_its_names(array, change):
    check(change(array))
    check(SeriesCollection.from_arrays(change(array)))


def test_xarray_of_fewer_dimensions_and_in_lists(array):
    assert_allclose(features(array.sel(channel="flow").T), EXPECTED.iloc[:, :2], atol=1e-12)
    assert_allclose(features(array[0, :, 0]), EXPECTED.iloc[:1, :2], atol=1e-12)
    check([one.T for one in array], EXPECTED.reset_index(drop=True))
    check([one.to_dataset("channel") for one in array], EXPECTED.reset_index(drop=True))


def test_xarray_in_doubt_is_named(array):
    with pytest.raises(ValueError, match=r"\('time', 'lat', 'lon'\).*stack"):
        features(array.rename(unit="lat", channel="lon").transpose("time", ...))
    with pytest.warns(UserWarning, match="'date' counts the series"):
        assert len(features(array[..., 0].T.rename(time="date", unit="wavelength"))) == 4
    with pytest.warns(UserWarning, match="'depth' counts as steps"):
        features(array.rename(time="depth"))
    with pytest.raises(ValueError, match="another order"):
        HiPPOTransformer().fit(array, array[::-1, 0, 0])


def records(order):
    frames = [PANEL.loc[id].assign(when=DATES)[order] for id in IDS]
    return [frame.to_dict("records") for frame in frames], [x.to_dict("list") for x in frames]


@pytest.mark.parametrize("library", ["polars", "pyarrow", "pandas"])
@pytest.mark.parametrize("of_lists", [False, True])
def test_fields_of_structs_are_channels_by_name_and_their_dates_are_time(library, of_lists):
    module = pytest.importorskip(library)
    table = getattr(module, "DataFrame", None) or module.table
    hippo = HiPPOTransformer(2).fit(table({"s": records(["when", "flow", "heat"])[of_lists]}))
    assert hippo.channels_ == CHANNELS
    actual = hippo.transform(table({"s": records(["heat", "flow", "when"])[of_lists]}))
    assert_allclose(actual, EXPECTED, atol=1e-12)


def test_a_column_of_dates_beside_the_channels_is_time(table):
    frames = [PANEL.loc[id].reset_index(drop=True).assign(when=DATES) for id in IDS]
    assert_allclose(features(list(map(table, frames))), EXPECTED, atol=1e-12)
    lists = table(pd.DataFrame(records(["flow", "when", "heat"])[1]))
    assert_allclose(features(lists), EXPECTED, atol=1e-12)


@pytest.mark.parametrize(
    "form",
    [
        lambda values, times: (values, times),
        lambda values, times: ([x.tolist() for x in values], [x.tolist() for x in times]),
        lambda values, times: (values, [pd.Series(x) for x in times]),
        lambda values, times: (values, [pd.to_datetime(x, unit="s", utc=True) for x in times]),
        lambda values, times: (list(map(pd.DataFrame, values, times)), None),
        lambda values, times: ([values[0].tolist(), *values[1:]], [list(times[0]), *times[1:]]),
    ],
)
@pytest.mark.parametrize("shape", [(), (3,)])
def test_lists_of_any_type_give_each_series_its_own_readings(form, shape):
    rng = np.random.default_rng(0)
    values = [rng.normal(size=(n, *shape)) for n in (5, 2, 9)]
    times = [100 * rng.permutation(50)[: len(one)] for one in values]
    expected = [
        [oracles.legs(np.sort(own), x, 2) for x in np.atleast_2d(one[own.argsort()].T)]
        for one, own in zip(values, times, strict=True)
    ]
    X = SeriesCollection.from_arrays(*form(values, times))
    assert_allclose(features(X), np.reshape(expected, (3, -1)), atol=1e-12)


def test_arrays_of_several_types_are_each_read_by_their_own():
    times = [np.array([0, 1], "M8[s]"), np.array([0, 1], "M8[15m]"), np.array([0, 1], "M8[ms]")]
    values = [np.ones(2, np.float32), np.full(2, 0.1), np.ones(2, bool)]
    table = features(SeriesCollection.from_arrays(values, times), add_duration=True)
    assert_allclose(table.iloc[:, ::2], [[1, 1], [0.1, 900], [1, 0.001]], rtol=1e-12)


def test_the_order_of_day_and_month_is_one_for_all_series():
    X = SeriesCollection.from_arrays([[1], [1]], [["01/02/2025"], ["14/01/2025"]])
    assert X.to_long()["time"][0] == pd.Timestamp("2025-02-01")
    with pytest.raises(ValueError, match="no one order"):
        SeriesCollection.from_arrays([[1], [1]], [["01/14/2025"], ["14/01/2025"]])


def test_a_struct_of_numbers_is_a_series_in_the_order_of_its_fields():
    pl = pytest.importorskip("polars")
    assert_allclose(features(pl.DataFrame({"s": [{"t0": 1, "t1": 3}]})), [[2, 3**-0.5]])
    with pytest.warns(UserWarning, match=r"fields \['t1', 't0'\]"):
        features(pl.DataFrame({"s": [{"t1": 3, "t0": 1}]}))


@pytest.mark.parametrize(
    "index",
    [
        lambda n: pd.RangeIndex(n, 2 * n),
        lambda n: pd.Index(np.arange(n) ** 2 / 4),
        lambda n: pd.date_range("2024-03-30", periods=n, freq="D", tz="Europe/Paris"),
        lambda n: pd.date_range("2024", periods=n, unit="s" if n % 2 else "ms"),
        lambda n: pd.timedelta_range(0, periods=n, freq="h"),
    ],
)
@pytest.mark.parametrize("dtype", ["float64", "Float64"])
def test_a_list_of_pandas_series_equals_its_long_table(index, dtype):
    cells = [pd.Series(np.arange(n), index(n).rename("t"), dtype, "x") for n in (3, 4, 6)]
    rows = pd.concat(cells, keys=range(3), names=["id"]).reset_index()
    expected = SeriesCollection.from_long(rows, id="id", time="t").to_long()
    pd.testing.assert_frame_equal(
        SeriesCollection.from_arrays(cells, channels="x").to_long(), expected
    )
