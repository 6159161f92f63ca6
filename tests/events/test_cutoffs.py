"""What was known at a cut-off, and what came after it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sk_hippo import HiPPOWarning
from tests.logs import START, cutoffs_of, random_log, read

LOG = random_log(400, 6)
STEP = pd.Timedelta("10D")


@pytest.mark.parametrize("closed", ["right", "left"])
@pytest.mark.parametrize("shift", ["0s", "1ns"])
def test_pasts_and_totals_are_half_open(closed, shift):
    E, cutoffs = read(LOG), cutoffs_of(LOG, [-1, 12, 30, 55]) + pd.Timedelta(shift)
    X = E.as_of(cutoffs, lookback=STEP, closed=closed)
    totals = E.totals_after(cutoffs, STEP, closed=closed)
    assert totals.index.equals(X.ids)
    assert list(totals) == ["count", "amount_sum", "pulse_sum"]
    for case, row, (id, stop) in zip(X, totals.to_numpy(), cutoffs.items(), strict=True):
        own = LOG[LOG.id == id]
        before, after = (own[own.t.between(x, x + STEP, closed)] for x in (stop - STEP, stop))
        assert sorted(case.to_long().amount) == sorted(before.amount)
        expected = [len(after), after.amount.sum(), after.pulse.sum()]
        assert_allclose(row, expected if stop + STEP <= LOG.t.max() else np.nan, atol=1e-9)


@pytest.mark.parametrize("closed", ["right", "left"])
@pytest.mark.parametrize(("dtype", "step"), [(int, 3), (int, 2.5), (float, 3), (float, 0.25)])
def test_no_event_falls_in_two_adjoining_windows(closed, dtype, step):
    E = read(pd.DataFrame({"id": 0, "t": np.arange(1, 15, dtype=dtype).repeat(2)}))
    stops = pd.Series(np.arange(0, 20, step)).rename(lambda _: 0)
    assert len(E.as_of(stops, lookback=step, closed=closed).to_long()) == 28
    assert E.totals_after(stops, step, end=99, closed=closed)["count"].sum() == 28


@pytest.mark.parametrize("closed", ["right", "left"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_decimal_times_fall_in_the_windows_that_they_print_as(closed, dtype):
    times = (np.arange(-60, 60) / 10).astype(dtype)
    E, stops = read(pd.DataFrame({"id": 0, "t": times})), pd.Series(times[4:-4], [0] * 112)
    assert {len(case.to_long()) for case in E.as_of(stops, lookback=0.4, closed=closed)} == {4}
    assert (E.totals_after(stops, 0.4, closed=closed)["count"] == 4).all()


def test_totals_are_unknown_past_the_end_of_the_whole_log():
    log = pd.DataFrame({"id": [1, 1, 2], "t": [1, 4, 10]})
    for E in (read(log)[:1], read(log, ids=[1])):
        assert_array_equal([E.totals_after(2, x)["count"][1] for x in (8, 8.5)], [1, np.nan])
        assert_array_equal(
            [E.totals_after(2, 20, end=x)["count"][1] for x in (22, 21)], [1, np.nan]
        )


def test_mistaken_arguments_are_named():
    E = read(LOG)
    with pytest.raises(ValueError, match="horizon='3M' counts months"):
        E.totals_after(START, "3M")
    with pytest.raises(ValueError, match="end is in plain numbers"):
        E.totals_after(START, "3D", end=7)
    with pytest.warns(HiPPOWarning, match="horizon=90 means 90 seconds"):
        E.totals_after(START, 90)
    with pytest.raises(ValueError, match="cut-offs are plain numbers"):
        E.as_of(5)
    with pytest.raises(ValueError, match="already cut"):
        E.as_of(START).as_of(START)
    with pytest.raises(ValueError, match="already cut"):
        E.as_of(START).totals_after(START, "1D")
