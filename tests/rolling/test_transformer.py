import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.utils.estimator_checks import parametrize_with_checks

from sk_hippo import HiPPOTransformer, RollingHiPPOTransformer
from sk_hippo._rolling import _windows
from tests import oracles

ORDER_IS_TIME = "Without a time column, the order of the rows is their time."


@parametrize_with_checks(
    [RollingHiPPOTransformer(3, timescale=[4, 2]), RollingHiPPOTransformer(3, measure="legs")],
    expected_failed_checks=lambda _: {
        "check_methods_sample_order_invariance": ORDER_IS_TIME,
        "check_methods_subset_invariance": ORDER_IS_TIME,
    },
)
def test_estimator_checks(estimator, check):
    check(estimator)


def messy_table(n_rows=500):
    rng = np.random.default_rng(0)
    steps = rng.choice([0, 0.2, 1, 40], n_rows, p=[0.1, 0.6, 0.29, 0.01])
    frame = pd.DataFrame(rng.normal(size=(n_rows, 2)), columns=["a", "b"])
    frame = frame.mask(rng.random(frame.shape) < 0.25)
    frame.loc[:30, "b"] = np.nan
    return frame.assign(t=steps.cumsum(), unit=rng.choice(["p", "q"], n_rows, p=[0.8, 0.2]))


@pytest.mark.parametrize("method", ["exact", "zoh", "bilinear"])
@pytest.mark.parametrize("measure", ["legs", "legt", "lmu", "lagt", "fourier", "fru", "chebyshev"])
def test_each_row_equals_the_transformer_on_its_past(build, measure, method, monkeypatch):
    monkeypatch.setattr(_windows, "_ENTRIES_PER_CALL", 200_000)
    frame = messy_table().sample(frac=1, random_state=0)
    never_forgets = measure in ("fru", "chebyshev") and method != "exact"
    timescale = None if measure == "legs" else 900 if never_forgets else 45
    params = {"measure": measure, "method": method, "timescale": timescale}
    actual = RollingHiPPOTransformer(4, time="t", by="unit", n_jobs=2, **params).fit_transform(
        frame
    )
    pasts = [
        frame[(frame["unit"] == row.unit) & (frame["t"] <= row.t)].set_index("t")[["a", "b"]]
        for row in frame[::5].itertuples()
    ]
    assert_allclose(actual[::5], HiPPOTransformer(4, **params).fit_transform(pasts), 0, 1e-10)


@pytest.mark.parametrize("n_coefs", [8, 70])
@pytest.mark.parametrize("window", [0.0001, 0.004, 0.03, 0.4, 2.0])
def test_windows_of_any_number_of_rows_match_quadrature(n_coefs, window):
    times, values = oracles.uneven(6000)
    actual = RollingHiPPOTransformer(n_coefs, timescale=window).fit_transform(
        pd.Series(values, times)
    )
    for row in range(1, 6000, 333):
        span = times[row] - window, times[row]
        expected = oracles.legs(times[: row + 1], values[: row + 1], n_coefs, span, order=8)
        assert_allclose(actual[row], expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("measure", ["legs", "legt", "lagt", "fru"])
def test_later_rows_change_nothing(measure):
    frame = messy_table()
    timescale = None if measure == "legs" else 30
    rolling = RollingHiPPOTransformer(measure=measure, timescale=timescale, time="t", by="unit")
    rolling.fit(frame)
    past = frame["t"] <= frame["t"][300]
    changed = frame.assign(a=frame["a"].where(past, 1e6), t=frame["t"].where(past, frame["t"] * 2))
    assert_array_equal(rolling.transform(changed)[past], rolling.transform(frame)[past])
    assert_array_equal(rolling.transform(frame[past]), rolling.transform(frame)[past])


def test_a_one_hour_window_across_a_three_hour_gap(table):
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta([0, 30, 210, 240], "min")
    frame = table(pd.DataFrame({"time": times, "x": [5.0, 0.0, 18.0, 18.0]}))
    features = RollingHiPPOTransformer(2, timescale="1h", time="time").fit_transform(frame)
    assert_allclose(features[2], [15, 3 / np.sqrt(3)])  # A line from 12 to 18.
    assert_allclose(features[:, 0], [5, 3.75, 15, 17.25])


def test_the_index_and_the_order_are_kept():
    frame = messy_table(60).sample(frac=1, random_state=0).set_index(["unit", "t"])
    rolling = RollingHiPPOTransformer(2, timescale=3, by="unit").set_output(transform="pandas")
    features = rolling.fit_transform(frame)
    assert features.index.equals(frame.index)
    assert list(features) == ["a_legt0", "a_legt1", "b_legt0", "b_legt1"]
    pd.testing.assert_frame_equal(rolling.transform(frame[["b", "a"]][::-1]), features[::-1])


@pytest.mark.parametrize(
    ("params", "change", "message"),
    [
        ({"timescale": None}, {}, "needs a timescale"),
        ({"timescale": "1h"}, {}, "no dates"),
        ({"time": "when"}, {}, "not among the columns"),
        ({"by": None}, {}, "Column 'unit' has the value"),
        ({}, {"t": np.nan}, "missing time"),
        ({}, {"unit": None}, "missing id"),
        ({}, {"a": np.inf}, "Series 'p', channel 'a'.*inf"),
        ({"method": "forward", "timescale": 0.1}, {}, "Series 'p'.*unstable"),
    ],
)
def test_bad_input_gets_a_clear_error(params, change, message):
    rolling = RollingHiPPOTransformer(timescale=3, time="t", by="unit").set_params(**params)
    with pytest.raises(ValueError, match=message):
        rolling.fit_transform(messy_table(40).assign(**change))


def test_other_columns_than_at_fit_are_refused():
    rolling = RollingHiPPOTransformer(timescale=3, time="t", by="unit").fit(messy_table(40))
    with pytest.raises(ValueError, match="same columns"):
        rolling.transform(messy_table(40).rename(columns={"a": "c"}))


def test_row_numbers_that_repeat_get_a_warning():
    frame = pd.DataFrame({"x": [1.0, 2.0]})
    with pytest.warns(UserWarning, match="reset_index"):
        RollingHiPPOTransformer(timescale=2).fit(pd.concat([frame, frame]))
