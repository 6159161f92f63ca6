"""`SeriesCollection.as_of`: its values, its ids, its clocks and its errors."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sk_hippo import HiPPOTransformer, SeriesCollection, measures
from sk_hippo._ragged import readings_of
from sk_hippo._series import _blocks, blocks, original_ids, view_series
from tests import oracles

EPOCH = pd.Timestamp("2024-03-30")


def table(seed=0, n_ids=4, n_rows=30):
    rng = np.random.default_rng(seed)
    size = n_ids * n_rows
    times = np.concatenate([rng.permutation(100)[:n_rows] for _ in range(n_ids)])
    frame = pd.DataFrame({"id": np.arange(size) // n_rows, "t": times})
    for name in "xy":
        frame[name] = np.where(rng.random(size) < 0.3, np.nan, rng.normal(size=size))
    return frame


def collect(frame):
    return SeriesCollection.from_long(frame, id="id", time="t")


def some_cutoffs(size=24, seed=1):
    rng = np.random.default_rng(seed)
    return pd.Series(rng.integers(-3, 110, size), pd.Index(rng.integers(4, size=size), name="id"))


def features(X, n_coefs=5, **params):
    hippo = HiPPOTransformer(n_coefs, add_duration=True, add_count=True, **params)
    return hippo.fit_transform(X)


def test_a_later_reading_does_not_pull_the_curve():
    X = SeriesCollection.from_arrays([[1, 1, 1000]], times=[[0, 1, 10]])
    assert_allclose(features(X.as_of(9), 2), [[1, 0, 9, 2]], atol=1e-14)


@pytest.mark.parametrize("interpolation", ["linear", "hold"])
@pytest.mark.parametrize("closed", ["right", "left"])
@pytest.mark.parametrize(("lookback", "shift"), [(None, 0), (None, 0.5), (12, 0), (7.25, 0)])
@pytest.mark.parametrize("dtype", [int, float])
def test_values_match_quadrature(dtype, lookback, shift, closed, interpolation):
    frame, cutoffs = table().astype({"t": dtype}), some_cutoffs() + shift
    X = collect(frame).as_of(cutoffs, lookback=lookback, closed=closed)
    got = features(X, interpolation=interpolation)
    for row, (id, cutoff) in zip(got, cutoffs.items(), strict=True):
        known = frame[(frame.id == id) & (frame.t.le if closed == "right" else frame.t.lt)(cutoff)]
        known = known.dropna(subset=["x", "y"], how="all").sort_values("t")
        start = min([*known.t, cutoff]) if lookback is None else cutoff - lookback
        assert row[10] == cutoff - start
        for channel, name in enumerate("xy"):
            t, x = known[["t", name]].dropna().to_numpy().T
            expected = np.full(5, np.nan)
            if len(t) and start == cutoff:
                expected = x[-1] * np.eye(5)[0]
            elif len(t):
                expected = oracles.legs(t, x, 5, (start, cutoff), interpolation)
            assert_allclose(row[5 * channel : 5 * channel + 5], expected, atol=1e-11)
            assert row[11 + channel] == (t >= start).sum()


@pytest.mark.parametrize("name", ["legt", "lagt", "fourier"])
def test_a_window_ends_at_the_cutoff(name):
    t, x = oracles.uneven(40, duration=10)
    X = SeriesCollection.from_arrays([x], times=[t]).as_of(6.5)
    known = t <= 6.5
    t, x = np.append(t[known], 6.5), np.append(x[known], x[known][-1])
    got = features(X, measure=name, timescale=2)[0, :5]
    assert_allclose(got, oracles.projection(name, t, x, 5, 2), atol=1e-9)


@pytest.mark.parametrize("method", ["exact", "bilinear"])
@pytest.mark.parametrize("same", [True, False])
def test_series_on_one_grid_keep_their_own_cutoffs(same, method):
    values = np.random.default_rng(0).normal(size=(40, 12))
    cutoffs = pd.Series(np.full(40, 8.5) if same else np.linspace(8.1, 8.9, 40))
    got = features(SeriesCollection.from_arrays(values).as_of(cutoffs), method=method)
    for row, x, cutoff in zip(got, values, cutoffs, strict=True):
        t, x = np.r_[:9, cutoff], np.r_[x[:9], x[8]]
        if method == "exact":
            assert_allclose(row[:5], oracles.legs(t, x, 5), atol=1e-11)
        else:
            assert_allclose(row[:5], oracles.recurrence(measures.LegS(), t, x, 5, method))


def test_one_long_series_is_cut_before_it_is_shared_out():
    x = np.r_[np.linspace(0, 1, 600_001), np.full(10, 1e6)]
    X = SeriesCollection.from_arrays([x]).as_of(600_000, lookback=300_000)
    assert_allclose(features(X, 2), [[0.75, 0.25 / np.sqrt(3), 300_000, 300_001]])


def test_span_describes_its_own_stretch_with_what_was_known():
    frame = table()
    X = collect(frame)
    expected = features(collect(frame[frame.t <= 40]), span=(10, 60))
    assert_allclose(features(X.as_of(40), span=(10, 60)), expected, atol=1e-12)
    assert_allclose(features(X.as_of(40, lookback=30), span=(10, 60)), expected, atol=1e-12)
    with pytest.raises(ValueError, match="Series 0: span starts before its lookback"):
        features(X.as_of(40, lookback=5), span=(10, 60))


@pytest.mark.parametrize("units", [("s", "ns"), ("ns", "s"), ("ms", "us")])
@pytest.mark.parametrize("zones", [(None, None), ("Europe/Berlin", "Asia/Tokyo")])
@pytest.mark.parametrize("fraction", [0, 0.25])
def test_dates_count_as_their_seconds(zones, units, fraction):
    def dated(seconds, which):
        dates = pd.DatetimeIndex(EPOCH + pd.to_timedelta(seconds, unit="s")).as_unit(units[which])
        return dates.tz_localize("UTC").tz_convert(zones[which]) if zones[which] else dates

    frame, cutoffs = table(), some_cutoffs() * 3600 + fraction * (units[1] != "s")
    frame["t"] *= 3600
    expected = features(collect(frame).as_of(cutoffs, lookback=36_000 + fraction, closed="left"))
    cutoffs = pd.Series(dated(cutoffs, 1), cutoffs.index)
    lookback = pd.Timedelta(seconds=36_000 + fraction)
    X = collect(frame.assign(t=dated(frame.t, 0))).as_of(cutoffs, lookback=lookback, closed="left")
    assert_allclose(features(X), expected, atol=1e-10)
    assert X.ids.get_level_values("cutoff").equals(pd.Index(cutoffs))


def test_one_nanosecond_decides():
    times = EPOCH + pd.to_timedelta([0, 10**15, 10**15 + 1])
    X = SeriesCollection.from_arrays([[1, 2, 3]], times=[times])
    assert [features(X.as_of(times[1], closed=side))[0, -1] for side in ("left", "right")] == [1, 2]
    big = SeriesCollection.from_arrays([[1, 2, 3]], times=[2**60 + np.arange(3)])
    assert features(big.as_of(2**60 + 1))[0, -2:].tolist() == [1, 2]


@pytest.mark.parametrize("cutoff", ["2h", pd.Timedelta("2h"), 7200, {0: "120min"}])
def test_durations_are_cut_by_durations_or_seconds(cutoff):
    X = SeriesCollection.from_arrays([[1, 3, 9]], times=[pd.to_timedelta([0, 1, 3], unit="h")])
    assert_allclose(features(X.as_of(cutoff), 1), [[2.5, 7200, 2]])


def test_one_time_keeps_the_ids_and_several_add_a_level():
    X, cutoffs = collect(table()), pd.Series([50, 20, 70], index=[3, 3, 1])
    assert X.as_of(50).ids.equals(X.ids)
    assert original_ids(view_series(X.as_of(50))) is None
    cut = X.as_of(cutoffs)
    assert cut.ids.tolist() == [(3, 50), (3, 20), (1, 70)]
    assert cut.ids.names == ["id", "cutoff"]
    assert original_ids(view_series(cut[[2, 0]])).tolist() == [1, 3]
    y = pd.Series({(1, 70): "c", (3, 20): "b", (3, 50): "a"})
    assert cut.align(y).tolist() == ["a", "b", "c"]
    assert (
        HiPPOTransformer(2).set_output(transform="pandas").fit_transform(cut).index.equals(cut.ids)
    )
    with pytest.raises(ValueError, match="another order"):
        HiPPOTransformer().fit(cut, y)
    assert len(X.as_of(cutoffs[:0])) == 0


def test_cuts_survive_indexing_pickling_and_other_channel_orders():
    frame, cutoffs = table(), some_cutoffs(60)
    X = collect(frame).as_of(cutoffs, lookback=30)
    hippo = HiPPOTransformer(3, add_duration=True, add_count=True).fit(X)
    expected = hippo.transform(X)
    for key in (slice(None), [5, 5, -1], 7):  # Few cut-offs are stored without their source.
        got = hippo.transform(pickle.loads(pickle.dumps(X[key])))
        assert_allclose(got, np.atleast_2d(expected[key]), atol=1e-13)
    swapped = collect(frame[["id", "t", "y", "x"]]).as_of(cutoffs, lookback=30)
    assert_array_equal(hippo.transform(swapped), expected)
    rows = frame[["id", "t", "y"]].assign(channel="y")
    only_y = SeriesCollection.from_long(rows, id="id", time="t", channel="channel")
    with pytest.warns(UserWarning, match="no row for the channels"):
        got = hippo.transform(only_y.as_of(cutoffs, lookback=30))
    assert np.isnan(got[:, :3]).all()
    assert_allclose(got[:, 3:6], expected[:, 3:6], atol=1e-13)


def test_cuts_keep_their_spans_in_lists_and_frames():
    X = collect(table()).as_of(some_cutoffs(), lookback=30)
    frame, expected = X.to_frame(), features(X)
    joined = pd.concat([frame[:9], pickle.loads(pickle.dumps(frame[9:11])), frame[11:]])
    for form in (list(X), SeriesCollection.from_arrays(X), frame, joined):
        assert_allclose(features(form), expected, atol=1e-13)


@pytest.mark.parametrize("field", ["series", "columns", "skipped", "lengths"])
def test_damaged_cuts_are_refused(field):
    state = collect(table()).as_of(some_cutoffs(60)).__getstate__()
    state[field] = state[field] + 1000
    with pytest.raises(ValueError, match="damaged"):
        SeriesCollection.__new__(SeriesCollection).__setstate__(state)


def test_blocks_and_threads_change_nothing(monkeypatch, capsys):
    X = collect(table()).as_of(some_cutoffs(60))
    expected = features(X)
    monkeypatch.setattr(_blocks, "READINGS_PER_BLOCK", 400)
    assert_allclose(features(X, n_jobs=2, verbose=True), expected, atol=1e-13)
    assert capsys.readouterr().err.count("100%") == 1
    parts = [readings.values for _, readings in blocks(view_series(X))]
    assert len(parts) > 5
    assert_array_equal(np.concatenate(parts), X.to_long()["value"])


def test_memory_follows_the_cutoffs():
    X = SeriesCollection.from_arrays(np.random.default_rng(0).normal(size=(2, 20_000)))
    cutoffs = pd.Series(np.linspace(10_000, 20_000, 2000).round(), np.arange(2000) % 2)
    tracemalloc.start()
    cut = X.as_of(cutoffs)[::-1]
    held, stored = tracemalloc.get_traced_memory()[0], len(pickle.dumps(cut))
    HiPPOTransformer(2).fit_transform(cut)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert held < 300_000
    assert stored < 600_000
    assert peak < 100e6  # The cut-offs' readings, with their times, would take 480 MB.


def test_rows_begin_at_the_start_and_end_at_the_cutoff():
    nan = np.nan
    X = SeriesCollection.from_arrays([[[1, nan], [nan, 2], [3, nan], [4, 4]]], [[0, 5, 7, 20]])
    cut = readings_of(X.as_of(pd.Series([9, -1, 7], index=[0, 0, 0]), lookback=4))
    values, times, offsets = cut.rows()
    assert_array_equal(values, [[1, 2], [3, nan], [nan, nan], [1, nan], [nan, 2], [3, nan]])
    assert (times.tolist(), offsets.tolist()) == ([0, 2, 4, 0, 2, 4], [0, 3, 3, 6])
    values, times, offsets = cut.rows(edges=False)
    assert (times.tolist(), offsets.tolist()) == ([0, 2, 2, 4], [0, 2, 2, 4])
    assert_allclose(cut.clipped().values, [1 + 10 / 7, 3, 2, 1 + 6 / 7, 3, 2])


DAYS = pd.date_range("2024-01-01", periods=3)


@pytest.mark.parametrize(
    ("times", "cutoffs", "more", "message"),
    [
        (DAYS, 2, {}, "cut-offs are plain numbers.*times are dates"),
        ([0, 1, 2], "2024-01-02", {}, "cut-offs are dates.*plain numbers"),
        (DAYS, "2024-01-02T00:00Z", {}, r"with a time zone.*tz_localize\(None\)"),
        (DAYS.tz_localize("Asia/Tokyo"), DAYS[1], {}, r"tz_localize\('Asia/Tokyo'\)"),
        (DAYS, pd.Series(DAYS[:2], ["a", "z"]), {}, r"not in the collection: \['z'\]"),
        (DAYS, pd.Series([DAYS[0], pd.NaT], ["a", "a"]), {}, "Series 'a' has a missing cut-off"),
        (DAYS, None, {}, "cut-off is missing"),
        (DAYS, list(DAYS), {}, "indexed by id"),
        (DAYS, DAYS[1], {"lookback": "1M"}, "lookback"),
        (DAYS, DAYS[1], {"closed": "both"}, "closed must be"),
        (DAYS.as_unit("ns"), DAYS[1], {"lookback": 1e12}, "beyond the range"),
        ([0, 1, 2], 1, {"lookback": "1h"}, "no dates"),
        ([0, 1, 2], 1, {"lookback": 0}, "positive"),
        ([0, 1, 2], np.inf, {}, "inf"),
    ],
)
def test_mistakes_get_a_clear_error(times, cutoffs, more, message):
    X = SeriesCollection.from_arrays([[1, 2, 3]], times=[times], ids=["a"])
    with pytest.raises((ValueError, TypeError), match=message):
        X.as_of(cutoffs, **more)


def test_doubtful_requests_are_named():
    X = collect(table())
    with pytest.raises(ValueError, match="already cut"):
        X.as_of(50).as_of(20)
    with pytest.raises(ValueError, match="id 0 more than once"):
        X[[0, 0]].as_of(pd.Series({0: 5}))
    with pytest.warns(UserWarning, match="looks like row numbers"):
        X.as_of(pd.Series([5, 6]))
    with pytest.warns(UserWarning, match="lookback=30 means 30 seconds"):
        SeriesCollection.from_arrays([[1, 2, 3]], times=[DAYS]).as_of(DAYS[1], lookback=30)
