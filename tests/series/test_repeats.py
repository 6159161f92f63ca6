"""Readings at one time, and logs of events that are read as curves."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sk_hippo import HiPPOTransformer, HiPPOWarning, RollingHiPPOTransformer, SeriesCollection

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

KEYS = {"id": "id", "time": "day"}
RECEIPTS = pd.DataFrame(
    {"id": 1, "day": [16, 18, 18, 18, 28], "amount": [2, 900, 300, -1000, 12.5]}
)


@pytest.mark.parametrize("repeats", ["mean", "sum", "last"])
def test_repeats_are_merged_as_groupby_merges_them(table, repeats):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"id": rng.integers(0, 4, 900), "day": rng.integers(0, 60, 900)})
    frame["x"] = np.where(rng.random(900) < 0.2, np.nan, rng.normal(size=900))
    expected = frame.dropna().groupby(["id", "day"])["x"].agg(repeats)
    X = SeriesCollection.from_long(table(frame), **KEYS, repeats=repeats)
    assert_allclose(X.to_long()["value"], expected)
    cells = [rows.set_index("day")["x"] for _, rows in frame.groupby("id")]
    assert_allclose(
        SeriesCollection.from_arrays(cells, repeats=repeats).to_long()["value"], expected
    )


@pytest.mark.parametrize(
    "read",
    [
        lambda: SeriesCollection.from_long(RECEIPTS, **KEYS),
        lambda: SeriesCollection.from_long(RECEIPTS.assign(kind="a"), **KEYS, channel="kind"),
        lambda: SeriesCollection.from_arrays([RECEIPTS["amount"]], [RECEIPTS["day"]]),
        lambda: HiPPOTransformer().fit(RECEIPTS.set_index(["id", "day"])),
        lambda: HiPPOTransformer().fit([RECEIPTS.set_index("day")["amount"]]),
        lambda: RollingHiPPOTransformer(timescale=9, time="day", by="id").fit(RECEIPTS),
    ],
)
def test_averaging_many_rows_points_to_events(read):
    with pytest.warns(HiPPOWarning, match=r"3 readings at time 18.*averaged.*60%.*EventCollection"):
        read()


def test_a_few_or_equal_repeats_are_averaged_in_silence():
    frame = pd.DataFrame({"id": 0, "day": range(200), "x": np.sin(range(200))})
    for rows in (pd.concat([frame, frame]), pd.concat([frame, frame[:2].assign(x=9)])):
        assert len(SeriesCollection.from_long(rows, **KEYS).to_long()) == 200


def test_one_channel_of_events_among_many_readings_is_named():
    pulse = pd.DataFrame({"day": range(9000), "kind": "pulse", "x": 1.0})
    doses = pd.DataFrame({"day": np.arange(200) // 2, "kind": "dose", "x": range(200)})
    with pytest.warns(HiPPOWarning, match="channel 'dose' has 2 readings"):
        SeriesCollection.from_long(pd.concat([pulse, doses]).assign(id=0), **KEYS, channel="kind")


@pytest.mark.parametrize(
    ("amount", "repeats", "message"),
    [
        (1.0, "error", "Series 1, channel 'amount' has 3 readings at time 18"),
        (1e308, "sum", "Series 1, channel 'amount'.*overflows"),
        (1.0, "first", "repeats must be one of"),
    ],
)
def test_repeats_can_be_refused(amount, repeats, message):
    with pytest.raises(ValueError, match=message):
        SeriesCollection.from_long(RECEIPTS.assign(amount=amount), **KEYS, repeats=repeats)


def test_rows_without_values_are_named(table):
    log = pd.DataFrame({"id": 1, "day": range(4), "code": ["lab", "dx", "dx", "rx"]})
    log = log.assign(x=[4, np.nan, np.nan, np.nan])
    with pytest.warns(HiPPOWarning, match=r"\['dx'\] have rows but no values.*EventCollection"):
        SeriesCollection.from_long(table(log), **KEYS, channel="code")
    with pytest.warns(HiPPOWarning, match=r"\['dx'\] have rows but no values"):
        RollingHiPPOTransformer(timescale=2, time="day", by="id", channel="code").fit(table(log))
    with pytest.warns(HiPPOWarning, match=r"\['x'\] have rows but no values"):
        SeriesCollection.from_long(table(log[1:]), **KEYS, value="x")


@pytest.mark.parametrize(
    ("columns", "channel"),
    [
        ({}, None),
        ({"action": "buy"}, None),
        ({"action": "buy"}, "action"),
        ({"action": pd.Categorical(list("abcab")), "x": 1.0}, None),
        ({"action": "buy", "x": 1.0, "y": 2.0}, "action"),
    ],
)
def test_a_log_of_events_is_pointed_to_its_collection(table, columns, channel):
    log = table(RECEIPTS[["id", "day"]].assign(**columns))
    with pytest.raises(ValueError, match="EventCollection"):
        SeriesCollection.from_long(log, **KEYS, channel=channel)
