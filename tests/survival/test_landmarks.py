"""`make_landmarks` keeps who is at risk, and nothing of what came later."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.base import BaseEstimator

from sk_hippo import (
    EventCollection,
    HiPPOSurvival,
    HiPPOWarning,
    SeriesCollection,
    make_landmarks,
)
from tests.cohorts import histories

pytestmark = pytest.mark.filterwarnings("error")
VISITS, ALARMS, STATICS, OUTCOMES = histories(40)
AT = [10, 60, 125]
KEYS = {"id": "id", "time": "time"}
X = SeriesCollection.from_long(VISITS, **KEYS)


def table_of(visits=VISITS, alarms=ALARMS):
    series = SeriesCollection.from_long(visits, **KEYS).to_frame(per_channel=True)
    return STATICS.join(series).join(EventCollection.from_long(alarms, **KEYS).to_frame())


def expected(rows, at=AT):
    """Return y by a plain loop."""
    firsts = rows.groupby("id")["time"].min()
    found = [
        (who, cutoff, OUTCOMES.loc[who, "event"], OUTCOMES.loc[who, "time"] - cutoff)
        for cutoff in at
        for who, first in firsts.items()
        if first <= cutoff < OUTCOMES.loc[who, "time"]
    ]
    y = pd.DataFrame(found, columns=["id", "cutoff", "event", "duration"])
    return y.set_index(["id", "cutoff"])


@pytest.mark.parametrize(("cls", "rows"), [(SeriesCollection, VISITS), (EventCollection, ALARMS)])
@pytest.mark.parametrize("lookback", [None, 15])
def test_a_collection_is_cut_where_it_has_begun_and_is_at_risk(cls, rows, lookback):
    whole = cls.from_long(rows, **KEYS, ids=OUTCOMES.index)
    at = [*AT, int(OUTCOMES["time"].iloc[3]), int(rows["time"].iloc[0])]  # On both edges.
    cut, y = make_landmarks(whole, OUTCOMES[::-1], at, lookback=lookback)
    assert_frame_equal(y, expected(rows, at))
    assert type(cut) is cls
    assert cut.ids.equals(y.index)
    cutoffs = y.reset_index("cutoff")["cutoff"]
    assert_frame_equal(cut.to_long(), whole.as_of(cutoffs, lookback=lookback).to_long())


def test_a_table_has_begun_with_any_column_and_repeats_its_statics():
    table = table_of()
    assert table["events"].isna().any()
    before = table.copy()
    cut, y = make_landmarks(table, OUTCOMES, AT)
    assert_frame_equal(y, expected(pd.concat([VISITS, ALARMS])))
    assert_frame_equal(table, before)
    assert cut.dtypes.equals(table.dtypes)
    repeated = STATICS.loc[y.index.get_level_values("id")].set_axis(y.index)
    assert_frame_equal(cut[["age", "site"]], repeated)
    for (who, cutoff), row in cut.iterrows():
        for column, rows in ("level", VISITS), ("events", ALARMS):
            own = rows["time"][(rows["id"] == who) & (rows["time"] <= cutoff)]
            assert row[column].to_long()["time"].tolist() == own.tolist()


def test_a_single_column_and_cells_of_pandas_series_are_cut_too():
    cells = {who: rows.set_index("time")["level"] for who, rows in VISITS.groupby("id")}
    column = pd.Series(list(cells.values()), OUTCOMES.index, object, name="level")
    cut, y = make_landmarks(column, OUTCOMES, AT)
    assert_frame_equal(y, expected(VISITS))
    assert cut.name == "level"
    assert cut.index.equals(y.index)


@pytest.mark.parametrize("lookback", [None, 30])
def test_no_later_reading_reaches_a_model(lookback):
    def risks(visits, alarms):
        cut, y = make_landmarks(table_of(visits, alarms), OUTCOMES, [30, 60], lookback=lookback)
        model = HiPPOSurvival(members=["linear"], clock="absolute", cv=2, random_state=0)
        return model.fit(cut, y).predict_risk(cut, 50)

    known = risks(VISITS, ALARMS)
    changed = VISITS.assign(level=VISITS["level"].mask(VISITS["time"] > 60, 1e6))
    assert_array_equal(risks(changed, ALARMS[ALARMS["time"] <= 60]), known)
    assert not np.array_equal(risks(VISITS.assign(level=VISITS["noise"] ** 2), ALARMS), known)


class Witness(BaseEstimator):
    """Refuses to predict an id that it was trained on."""

    def fit(self, X, y):
        self.seen_ = set(X["who"])
        return self

    def predict(self, X):
        assert not self.seen_ & set(X["who"])
        return X["age"].to_numpy()


@pytest.mark.parametrize("renumbered", [False, True])
def test_the_cuts_of_one_id_are_held_out_together(renumbered):
    cut, y = make_landmarks(table_of().assign(who=np.arange(40.0) ** 2), OUTCOMES, AT)
    if renumbered:
        cut, y = cut.reset_index(drop=True), y.reset_index(drop=True)
    model = HiPPOSurvival(members=[("witness", Witness())], random_state=0).fit(cut, y)
    assert np.isfinite(model.scores_.loc["witness", "loss"])


def days(numbers):
    return pd.to_timedelta(np.asarray(numbers), unit="D")


START = pd.Timestamp("2024-03-01")  # The clocks go forward within the first month.
BERLIN = START.tz_localize("Europe/Berlin")


@pytest.mark.parametrize(
    ("readings", "ends", "at"),
    [
        (lambda t: START + days(t), lambda t: (START + days(t)).as_unit("s"), START + days(AT)),
        (
            lambda t: START + days(t),
            lambda t: (START + days(t)).strftime("%Y-%m-%d"),
            ["2024-03-11", pd.Timestamp("2024-04-30"), np.datetime64("2024-07-04")],
        ),
        (
            lambda t: BERLIN + days(t),
            lambda t: (BERLIN + days(t)).tz_convert("Asia/Tokyo"),
            (BERLIN + days(AT)).tz_convert("UTC").as_unit("ns"),
        ),
        (days, days, ["10D", "60 days", pd.Timedelta(days=125)]),
        (days, lambda t: t * 86400, np.array(AT) * 86400),
    ],
    ids=["dates", "text", "zones", "durations", "seconds"],
)
def test_dates_and_durations_give_timedeltas(readings, ends, at):
    table = table_of(*(rows.assign(time=readings(rows["time"])) for rows in (VISITS, ALARMS)))
    outcomes = OUTCOMES.assign(time=ends(OUTCOMES["time"]))
    _, y = make_landmarks(table, outcomes, at, lookback="45D")
    plain = expected(pd.concat([VISITS, ALARMS]))
    assert y.index.get_level_values("id").equals(plain.index.get_level_values("id"))
    assert_array_equal(y["duration"] / pd.Timedelta("1D"), plain["duration"])


def test_a_climate_calendar_keeps_its_dates():
    date = pytest.importorskip("cftime").Datetime360Day
    visits = pd.DataFrame({"id": "a", "time": [date(2000, 1, 1), date(2000, 3, 1)], "v": [1, 2]})
    outcomes = pd.DataFrame({"event": [1], "time": [date(2000, 4, 1)]}, ["a"])
    cut, y = make_landmarks(SeriesCollection.from_long(visits, **KEYS), outcomes, date(2000, 2, 1))
    assert y["duration"].tolist() == [pd.Timedelta("60D")]
    assert cut.to_long()["value"].tolist() == [1]


@pytest.mark.parametrize(
    "at", [60, np.array(60), [60, 60.0], range(60, 61), pd.Index([60]), pd.Series([60])]
)
def test_landmarks_come_in_any_container_and_count_once(at):
    _, y = make_landmarks(X, OUTCOMES, at)
    assert_frame_equal(y, expected(VISITS, [60]), check_dtype=False, check_index_type=False)


def test_a_series_gives_each_id_its_own_landmarks():
    at = VISITS.set_index("id")["time"]
    cut, y = make_landmarks(X, OUTCOMES, pd.concat([at, at[:5], OUTCOMES["time"]]))
    assert cut.ids.tolist() == list(at.items())
    assert_array_equal(y["duration"], OUTCOMES["time"][at.index].to_numpy() - at)


def test_outcomes_may_have_the_id_as_a_column(table):
    _, y = make_landmarks(X, table(OUTCOMES[::-1].reset_index()), AT)
    assert_frame_equal(y, expected(VISITS))


def test_ids_may_have_several_levels_or_be_positions():
    pairs = SeriesCollection.from_long(VISITS.assign(ward=1), id=["ward", "id"], time="time")
    _, y = make_landmarks(pairs, OUTCOMES.assign(ward=1).set_index("ward", append=True), AT)
    assert_frame_equal(y.droplevel("ward"), expected(VISITS))
    unnamed = SeriesCollection.from_arrays([[1, 2, 3], [4, 5], [6]])[[2, 0]]
    _, y = make_landmarks(unnamed, pd.DataFrame({"event": [1, 1, 0], "time": [5, 6, 7]}), 1)
    assert y["duration"].to_dict() == {(2, 1): 6, (0, 1): 4}


def test_an_outcome_in_single_precision_is_not_after_its_own_landmark():
    pair = SeriesCollection.from_arrays([[1], [2]], times=[[0.0], [0.0]])
    outcomes = pd.DataFrame({"event": True, "time": np.float32([0.1, 0.5])})
    assert make_landmarks(pair, outcomes, 0.1)[0].ids.tolist() == [(1, 0.1)]


DATED = SeriesCollection.from_long(VISITS.assign(time=BERLIN + days(VISITS["time"])), **KEYS)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"X": VISITS}, "from_long"),
        ({"X": np.zeros((40, 3))}, "from_arrays"),
        ({"X": X.as_of(50)}, "already cut"),
        ({"X": X.as_of(50).to_frame()}, "already cut"),
        ({"X": X[[0, 1, 0]]}, "'p000' more than once"),
        ({"X": X[:0]}, "no readings"),
        ({"X": X.to_frame().reset_index()}, "Index it by id"),
        ({"X": DATED}, r"outcomes\['time'\] holds plain numbers.*dates with a time zone"),
        ({"X": DATED, "outcomes": OUTCOMES.assign(time=START)}, r"tz_localize\('Europe/Berlin'\)"),
        ({"outcomes": OUTCOMES["time"]}, "got a Series"),
        ({"outcomes": OUTCOMES.rename(columns={"time": "duration"})}, "'event' and 'time'"),
        ({"outcomes": OUTCOMES[1:]}, r"no row for 1 id\(s\) of X: \['p000'\]"),
        ({"outcomes": OUTCOMES.iloc[[*range(40), 2]]}, "'p002' more than once"),
        ({"outcomes": OUTCOMES.assign(time=OUTCOMES["time"][1:])}, "'p000' has no time"),
        ({"outcomes": OUTCOMES.assign(event=OUTCOMES["event"][1:])}, "'p000'.*event.*NaN"),
        ({"outcomes": OUTCOMES.assign(event=np.arange(40) % 3)}, "Several causes"),
        ({"at": []}, "at is empty"),
        ({"at": None}, "missing time"),
        ({"at": [1, np.nan]}, "missing time"),
        ({"at": "2024-01-01"}, "at holds dates"),
        ({"at": 1e4}, "No id has begun and is still at risk"),
        ({"at": -5}, "No id has begun and is still at risk"),
        ({"at": pd.Series({"nobody": 5})}, r"ids that X lacks: \['nobody'\]"),
        ({"at": VISITS["time"].drop_duplicates()}, "ids or row numbers"),
        ({"lookback": "30D"}, "plain numbers"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make_landmarks(**{"X": X, "outcomes": OUTCOMES, "at": AT} | arguments)


def test_the_time_of_the_outcome_among_the_statics_is_noticed():
    with pytest.warns(HiPPOWarning, match="static column 'futime' equals"):
        make_landmarks(table_of().assign(futime=OUTCOMES["time"] * 1.0), OUTCOMES, AT)


def test_row_numbers_in_place_of_ids_are_noticed():
    some = SeriesCollection.from_arrays([[1], [2]], ids=pd.Index([1, 2], name="id"))
    with pytest.warns(HiPPOWarning, match="looks like row numbers"):
        make_landmarks(some, OUTCOMES.reset_index(drop=True), 0)
