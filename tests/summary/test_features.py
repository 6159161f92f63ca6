"""The features against their twins, and the promises that hold for all of them."""

import importlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from sk_hippo import HiPPOTransformer, SeriesCollection, SummaryHiPPOTransformer
from sk_hippo._summary import _features
from sk_hippo._summary.families import _base, _curve, _period
from tests.summary import twins

pytestmark = pytest.mark.filterwarnings("error", "ignore:Every series is read as 1 time step")

NO_PERIOD = ["curve", "recent", "values", "changes", "timing", "parts"]
seeds = st.integers(0, 2**32 - 1)


def summarise(values, times=None, **params):
    X = SeriesCollection.from_arrays(values, times)
    return SummaryHiPPOTransformer(**params).set_output(transform="pandas").fit_transform(X)


def draw(rng, length, n_channels=2, missing=0.0):
    """Return the uneven times and the values of a noisy, skewed wave."""
    t = np.cumsum(rng.uniform(0.2, 2, length))
    angles = rng.uniform(0.3, 1) * t[:, None] + rng.uniform(0, 6, n_channels)
    X = np.exp(np.sin(angles)) + 0.3 * rng.normal(size=angles.shape)
    return t, np.where(rng.random(X.shape) < missing, np.nan, X)


def assert_close(actual, expected, rtol=1e-7, atol=1e-8):
    actual = pd.Series(actual)
    expected = pd.Series(expected, dtype=float)
    assert set(expected.index) <= set(actual.index)
    both = pd.DataFrame({"actual": actual, "expected": expected.reindex(actual.index)})
    wrong = both[~np.isclose(both["actual"], both["expected"], rtol, atol, equal_nan=True)]
    assert wrong.empty, wrong.to_string()


def assert_same(actual, expected):
    """The spectrum is transformed in float32, and the peak is found to a millionth of a cycle."""
    rough = actual.index.str.contains("_period_")
    assert_close(actual[~rough], expected[~rough], 1e-6, 1e-7)
    assert_close(actual[rough], expected[rough], 1e-4, 1e-4)


def assert_like_twin(t, X, span=None):
    names = [f"x{k}" for k in range(X.shape[1])]
    families = NO_PERIOD + ["path"] * (len(names) > 1)
    row = summarise([X], [t], span=span, families=families).iloc[0]
    assert_close(row, twins.summary(t, X, names, span))


@pytest.mark.parametrize("length", [1, 2, 3, 4, 5, 6, 9, 33, 200])
@pytest.mark.parametrize(("n_channels", "missing"), [(1, 0), (2, 0), (3, 0.3)])
def test_features_match_their_twins(build, length, n_channels, missing):
    assert_like_twin(*draw(np.random.default_rng(length), length, n_channels, missing))


@pytest.mark.parametrize("length", [2, 5, 17, 41])
def test_ties_and_even_times_match_the_twins(build, length):
    X = np.random.default_rng(length).integers(0, 3, (length, 2)).astype(float)
    assert_like_twin(np.arange(length, dtype=float), X)
    assert_like_twin(0.1 * np.arange(length), X)
    assert_close(summarise([X]).iloc[0], summarise([X], [np.arange(length)]).iloc[0], 0, 0)


@pytest.mark.parametrize("span", [(10, 30), (-20, 25), (20, 90), (70, 80), (-9, -1), (10, 10.01)])
def test_only_readings_within_the_span_count(build, span):
    assert_like_twin(*draw(np.random.default_rng(0), 40, 2, 0.2), span)


def test_the_edges_of_the_span_count_and_the_time_since_the_last_reading_shows():
    times = pd.Timestamp("2024-03-01") + pd.to_timedelta([0, 1, 2, 3, 9], "h")
    row = summarise([[7, 1, 2, 3, 50.0]], [times], span=(times[1], times[3])).iloc[0]
    assert row[["x0_timing_count", "x0_values_min", "x0_values_max"]].tolist() == [3, 1, 3]
    row = summarise([[7, 1, 2, 3, 50.0]], [times], span=(times[1], "2024-03-01 05:00")).iloc[0]
    assert row[["x0_timing_since_last", "x0_timing_last"]].tolist() == [7200, 0.5]
    assert row["x0_curve_legs0"] == pytest.approx(2.5)  # The later 50 has no say.


@pytest.mark.parametrize("lookback", [None, 15])
def test_a_cut_off_is_a_span_that_ends_there(lookback):
    t, values = draw(np.random.default_rng(0), 40, 2, 0.2)
    cutoffs = pd.Series([t[20], t[20] + 0.1, t[-1] + 9, t[-1] + 99], index=[0] * 4)
    X = SeriesCollection.from_arrays([values], [t], ids=[0]).as_of(cutoffs, lookback=lookback)
    summary = SummaryHiPPOTransformer(families=[*NO_PERIOD, "path"]).set_output(transform="pandas")
    for stop, (_, row) in zip(cutoffs, summary.fit_transform(X).iterrows(), strict=True):
        start = t[~np.isnan(values).all(axis=1)][0] if lookback is None else stop - lookback
        assert_close(row, twins.summary(t, values, ["x0", "x1"], (start, stop)))


def test_the_kernels_give_the_same_as_plain_python(build, monkeypatch):
    t, X = draw(np.random.default_rng(0), 70, missing=0.05)
    series = [X, X[:20]], [t, np.arange(20.0)]
    compiled = summarise(*series)
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "extensions")
    for module in _base, _curve, _period:
        monkeypatch.setattr(module, "load_kernel", importlib.import_module)
    for k, row in summarise(*series).iterrows():
        assert_same(compiled.loc[k], row)


def test_the_curve_is_that_of_the_plain_transformer():
    t, X = draw(np.random.default_rng(0), 50, 3, 0.2)
    expected = HiPPOTransformer(5).fit_transform(SeriesCollection.from_arrays([X], [t]))
    assert_allclose(summarise([X], [t], n_coefs=5, families="curve"), expected, atol=1e-12)


@pytest.mark.skipif(not hasattr(stats, "lmoment"), reason="SciPy has L-moments from 1.15 on.")
def test_l_moments_are_scipys():
    x = np.random.default_rng(0).gamma(2, size=30)
    names = [f"x0_values_{name}" for name in ("mean", "spread", "skew", "tails")]
    assert_allclose(summarise([x]).iloc[0][names], stats.lmoment(x))


def test_a_ramp_and_a_circle_have_the_features_of_their_formulas():
    t = np.sort(np.r_[0, 80, np.random.default_rng(0).uniform(0, 80, 1999)])
    ramp = summarise([3 * t], [t], families=NO_PERIOD).iloc[0]
    expected = dict.fromkeys(["recent_trend", "recent_trend30", "changes_slope_median"], 3)
    expected |= {"recent_mean30": 240 - 240 / 30, "recent_std30": 240 / 30, "values_spread": 40}
    expected |= {
        "values_longest_above": 0.5,
        "values_crossings": 1 / 2000,
        "parts_eighth3_mean": 75,
    }
    expected |= {"changes_stride_median": 15, "changes_autocorrelation_half": -0.25}
    assert_close(ramp[[f"x0_{x}" for x in expected]].set_axis(list(expected)), expected, 0.1, 0)
    angles = np.linspace(0, 2 * np.pi, 2001)
    circle = summarise([2 * np.c_[np.cos(angles), np.sin(angles)]], [angles], families="path")
    names = ["length", "straightness", "speed_median", "acceleration_max", "turn_min", "area"]
    found = circle.iloc[0][[f"x0_x1_path_{name}" for name in names]]
    assert_allclose(found, [4 * np.pi, 0, 2, 0, 1, 4 * np.pi], atol=1e-4)


def test_quantiles_are_right_at_every_length(build):
    rng = np.random.default_rng(0)
    series = [rng.normal(size=n).round(2) for n in [*range(1, 300), 1000, 4097, 70_001]]
    ramp = np.arange(999.0)
    series += [ramp, -ramp, ramp % 2, ramp % 333, np.abs(ramp - 500), ramp * (ramp > 990)]
    expected = [np.quantile(x, list(twins.LEVELS.values())) for x in series]
    table = summarise(series, families="values")
    assert_allclose(table.iloc[:, :7], expected, atol=1e-12)
    # The L-scale weighs every place in the order, so it is right only if all are.
    scales = [np.sort(x) @ np.linspace(-1, 1, len(x)) / len(x) for x in series[1:]]
    assert_allclose(table["x0_values_spread"][1:], scales, atol=1e-12)


@settings(max_examples=15)
@given(seeds, st.integers(1, 60))
def test_features_ignore_row_order_and_padding(seed, length):
    rng = np.random.default_rng(seed)
    t, X = draw(rng, length, missing=0.1)
    order = rng.permutation(length + 3)
    padded = np.r_[X, np.full((3, 2), np.nan)][order]
    assert_array_equal(summarise([padded], [np.r_[t, -5, 0.1, 999][order]]), summarise([X], [t]))


@settings(max_examples=15)
@given(seeds)
def test_features_ignore_the_batch(seed):
    rng = np.random.default_rng(seed)
    times, values = zip(*(draw(rng, n, missing=0.1) for n in rng.integers(0, 60, 6)), strict=True)
    k = int(np.argmax([len(t) for t in times]))
    alone = summarise([values[k]], [times[k]])
    assert_array_equal(summarise(values, times).iloc[k], alone.iloc[0])


@settings(max_examples=15)
@given(seeds, st.integers(1, 60), st.sampled_from([-1e3, 0.37, 4e4]))
def test_features_ignore_a_shift_of_the_clock(seed, length, shift):
    t, X = draw(np.random.default_rng(seed), length)
    assert_same(summarise([X], [t + shift]).iloc[0], summarise([X], [t]).iloc[0])


def test_rounding_gives_even_times_no_shape():
    x = np.random.default_rng(0).normal(size=41)
    row = summarise([x], [1e6 + 0.1 * np.arange(41)]).iloc[0]
    assert row["x0_timing_gap_spread"] == 0
    assert_same(row, summarise([x], [0.1 * np.arange(41)]).iloc[0])


@settings(max_examples=15)
@given(seeds, st.integers(1, 60), st.sampled_from([1e-30, 0.3, 1e20]), st.sampled_from([1e-9, 60]))
def test_features_change_with_the_units_as_stated(seed, length, value, time):
    t, X = draw(np.random.default_rng(seed), length)
    units = SummaryHiPPOTransformer().fit(np.ones((1, 9, 2))).describe_features()["unit"]
    factors = {
        "1": 1,
        "value": value,
        "value^2": value**2,
        "time": time,
        "1/time": 1 / time,
        "value/time": value / time,
        "value/time^2": value / time**2,
    }
    scaled = summarise([X * value], [t * time]).iloc[0] / [factors[unit] for unit in units]
    assert_same(scaled, summarise([X], [t]).iloc[0])


def test_dates_count_in_seconds():
    t, X = draw(np.random.default_rng(0), 50)
    dates = pd.Timestamp("2024-01-01", tz="Asia/Tokyo") + pd.to_timedelta(t.round(3), "s")
    assert_same(summarise([X], [dates]).iloc[0], summarise([X], [t.round(3)]).iloc[0])


def test_an_empty_channel_has_a_count_of_zero_and_nothing_else(build):
    table = summarise([np.c_[np.arange(20.0), np.full(20, np.nan)], np.empty((0, 2))])
    assert table.iloc[0].filter(like="x1_").dropna().to_dict() == {"x1_timing_count": 0}
    assert table.iloc[1].dropna().to_dict() == {"x0_timing_count": 0, "x1_timing_count": 0}
    assert summarise([np.full(3, np.nan)]).iloc[0].dropna().to_dict() == {"x0_timing_count": 0}


def test_constant_channels_have_no_shape_and_no_period(build):
    t = draw(np.random.default_rng(0), 40)[0]
    assert_like_twin(t, np.full((40, 2), 0.1))
    assert summarise([np.full(40, 0.1)], [t], families="period").isna().all(axis=None)


def test_a_huge_offset_moves_only_the_levels(build):
    t, X = draw(np.random.default_rng(0), 60)
    X, offset = np.round(X * 1024) / 1024, 2.0**40
    plain, one, moved = (summarise([X + shift], [t]).iloc[0] for shift in (0, 1, offset))
    is_level = np.isclose(one - plain, 1)
    rounded = is_level | plain.index.str.contains("autocorrelation|stride")  # To the offset's ulp.
    assert_same(moved[~rounded], plain[~rounded])
    assert_allclose((moved - offset * is_level)[rounded], plain[rounded], atol=1e-3)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("time", [1e-320, 1e-300, 1, 1e306])
@pytest.mark.parametrize("size", ["smallest_subnormal", "tiny", "max"])
def test_extreme_numbers_give_no_inf_and_no_warning(build, size, time, dtype):
    rng = np.random.default_rng(0)
    X = (rng.uniform(-1, 1, (40, 2)) * getattr(np.finfo(dtype), size)).astype(dtype)
    table = summarise([X], [(np.cumsum(rng.uniform(1, 8, 40)) - 100) * time])
    assert (table.dtypes == dtype).all()
    assert not np.isinf(table).any(axis=None)
    assert table["x0_recent_last"][0] == X[-1, 0]
    assert table["x0_timing_count"][0] == 40


def test_chunks_and_threads_do_not_change_the_result(monkeypatch, capsys):
    rng = np.random.default_rng(0)
    times, values = zip(*(draw(rng, n, missing=0.1) for n in range(40)), strict=True)
    whole = summarise(values, times, span=(3, 30))
    monkeypatch.setattr(_features, "_READINGS_PER_CHUNK", 1500)
    one, two = (summarise(values, times, span=(3, 30), n_jobs=n, verbose=n > 1) for n in (1, 2))
    assert_array_equal(one, two)
    assert_array_equal(one, whole)
    assert "100%" in capsys.readouterr().err
