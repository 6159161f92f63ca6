"""Row counters among the values, ISO durations, and the calendars of climate models."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sk_hippo import (
    HiPPOMemory,
    HiPPOTransformer,
    HiPPOWarning,
    RollingHiPPOTransformer,
    SeriesCollection,
)

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

LOG = pd.DataFrame({"id": "a", "t": np.arange(12) / 2, "heat": np.arange(12) % 3})


@pytest.mark.parametrize("name", ["#", "No.", "Nr", "Row Number", "S.No", "idx", "seq", "Zeile"])
def test_a_row_counter_is_noticed(table, name):
    frame = table(LOG.assign(**{name: range(1, 13)}).sample(frac=1, random_state=0))
    with pytest.warns(HiPPOWarning, match=f"'{name}' .*row numbers"):
        SeriesCollection.from_long(frame, id="id", time="t")
    with pytest.warns(HiPPOWarning, match=f"'{name}' .*row numbers"):
        RollingHiPPOTransformer(timescale=2, time="t", by="id").fit(frame)
    SeriesCollection.from_long(frame, id="id", time="t", value=["heat", name])


@pytest.mark.parametrize("numbers", [[*range(11), None], [*range(6)] * 2, range(5, 41, 3)])
def test_a_named_counter_may_have_gaps_or_start_again(numbers):
    with pytest.warns(HiPPOWarning, match="row numbers"):
        SeriesCollection.from_long(LOG.assign(**{"#": numbers}), id="id", time="t")


def test_a_counter_is_noticed_in_cells_and_among_steps():
    with pytest.warns(HiPPOWarning, match="'#' .*row numbers"):
        HiPPOTransformer().fit([LOG.set_index("t")[["heat"]].assign(**{"#": range(12)})])
    with pytest.warns(HiPPOWarning, match="'#' as its first step"):
        HiPPOTransformer().fit(pd.DataFrame(np.eye(3), columns=["#", "t0", "t1"]))


def test_measurements_are_not_taken_for_counters():
    frame = LOG.assign(NO=np.arange(12) ** 2, line=np.arange(12) % 2 * 7, ramp=np.arange(12.0))
    assert len(SeriesCollection.from_long(frame, id="id", time="t").channels) == 4


def time_of(text):
    return SeriesCollection.from_arrays([[1]], [[text]]).to_long()["time"][0]


def test_durations_come_back_from_pandas_iso_form():
    for nanoseconds in np.random.default_rng(0).integers(-(10**15), 10**15, 20):
        assert time_of(pd.Timedelta(nanoseconds).isoformat()) == pd.Timedelta(nanoseconds)


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("P0Y0M1D", 24),
        ("P0Y0M0DT1H30M0S", 1.5),
        ("PT1,5H", 1.5),
        ("P0,5D", 12),
        ("PT-1H-30M", -1.5),
        ("-PT-6H+30M", 5.5),
        ("pt2h", 2),
        ("P0Y", 0),
        ("P0000-00-01T06:30:00", 30.5),
    ],
)
def test_iso_durations_of_other_writers_are_read(text, hours):
    assert time_of(text) == pd.Timedelta(hours=hours)


@pytest.mark.parametrize("text", ["P", "PT", "P1Y", "P0Y1M", "P0000-01-00", "PT1,000,5H"])
def test_iso_durations_without_a_fixed_length_are_refused(text):
    with pytest.raises(ValueError, match="has the time"):
        time_of(text)


def daily(start, n, calendar="noleap"):
    xr = pytest.importorskip("xarray")
    pytest.importorskip("cftime")
    times = xr.date_range(start, periods=n, freq="D", calendar=calendar, use_cftime=True)
    return xr.DataArray(np.arange(n) ** 2.0, {"time": times})


def test_cftime_series_share_an_origin():
    rain, heat = daily("2000-02-25", 10), daily("2000-03-01", 5)  # Four days later.
    plain = [pd.Series(x.values, x.values**0.5 + start) for x, start in [(rain, 0), (heat, 4)]]
    hippo = HiPPOTransformer(3)
    expected = hippo.fit_transform([pd.concat(plain, axis=1).sort_index()])
    for form in (
        lambda x: np.fromiter([x], object, 1),
        lambda x: np.fromiter([x.to_series()], object, 1),
        lambda x: SeriesCollection.from_arrays(x).to_frame()["series"],
    ):
        assert_allclose(
            hippo.fit_transform(pd.DataFrame({"a": form(rain), "b": form(heat)})), expected
        )
    other = SeriesCollection.from_arrays(daily("2000-01-01", 5, "360_day")).to_frame()["series"]
    with pytest.raises(ValueError, match="cftime's calendars"):
        hippo.fit(pd.DataFrame({"a": form(rain), "b": other}))


def test_cftime_series_are_cut_by_date_or_since_their_start():
    X = SeriesCollection.from_arrays(rain := daily("0001-01-01", 10))
    for cutoff in ("3D", rain["time"].values[3]):
        assert len(X.as_of(cutoff).to_long()) == 4


def test_cftime_chunks_follow_each_other():
    rain = daily("2000-01-01", 10)
    expected = HiPPOTransformer(3).fit_transform(rain)
    assert_allclose(HiPPOMemory(3).update(rain[:4]).update(rain[4:]).coefs, expected)
    first, later = (SeriesCollection.from_arrays(x) for x in (rain[:4], rain[4:]))
    assert_allclose(HiPPOTransformer(3).fit_transform(first.append(later)), expected)
    rolling = RollingHiPPOTransformer(3, measure="legs", keep_history=True).fit(rain[:4])
    assert_allclose(rolling.transform(rain[4:])[-1:], expected)
