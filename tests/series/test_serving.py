"""A fitted estimator meets one live case: its rows may be few, none, or cut in another way."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.base import clone

from sk_hippo import (
    ChannelScaler,
    HiPPOClassifier,
    HiPPOTransformer,
    HiPPOWarning,
    MultiscaleHiPPOTransformer,
    SeriesCollection,
    SummaryHiPPOTransformer,
)
from sk_hippo._series import fitted_lookback

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

RNG = np.random.default_rng(0)
NOW, Y = pd.Timestamp("2024-04-01"), np.arange(21) % 2
ROWS = pd.DataFrame(
    {
        "id": np.arange(400) % 20,
        "day": pd.Timestamp("2024") + pd.to_timedelta(RNG.permutation(1500)[:400], "h"),
        "test": RNG.choice(["hr", "ph"], 400),
        "x": RNG.normal(size=400),
    }
)


def read(rows, ids=None):
    return SeriesCollection.from_long(rows, id="id", time="day", channel="test", ids=ids)


X = read(ROWS, range(21))


def network():
    from sk_hippo.nn import HiPPORNNClassifier

    return HiPPORNNClassifier(max_epochs=1, hidden_size=4, n_coefs=4, random_state=0, verbose=0)


ESTIMATORS = {
    "hippo": lambda: HiPPOTransformer(2, measure="legt", timescale="9D", add_count=True),
    "summary": SummaryHiPPOTransformer,
    "multiscale": lambda: MultiscaleHiPPOTransformer(200, random_state=0),
    "model": lambda: HiPPOClassifier(members=["forest"], random_state=0),
    "network": network,
}


def output(estimator, X):
    return (getattr(estimator, "predict_proba", None) or estimator.transform)(X)


@pytest.mark.parametrize("cut", [lambda X: X, lambda X: X.as_of(NOW, lookback="60D")])
@pytest.mark.parametrize("name", ESTIMATORS)
def test_a_case_without_rows_is_an_empty_series(name, cut, table):
    estimator = ESTIMATORS[name]().fit(cut(X), Y)
    expected = output(estimator, cut(X[20]))
    for rows in (table(ROWS[:0]), table(pd.DataFrame(columns=ROWS.columns)), table(pd.DataFrame())):
        case = pickle.loads(pickle.dumps(cut(read(rows, [20]))))
        assert_allclose(output(estimator, case), expected)
        assert_allclose(output(estimator, case.to_frame()), expected)


def test_a_case_without_rows_joins_others():
    empty, hippo = read(ROWS[:0], [20]), HiPPOTransformer(2).fit(X)
    assert empty.channels == []
    assert empty.to_long().empty
    frame = pd.concat([X[:20].to_frame(), empty.to_frame()])
    assert_allclose(hippo.transform(frame), hippo.transform(X))
    assert_frame_equal(empty.append(X).to_long(), X.to_long())
    assert_frame_equal(X.append(empty).to_long(), X.to_long())
    with pytest.raises(ValueError, match="X is empty"):
        hippo.transform(read(ROWS[:0]))


@pytest.mark.parametrize("tests", [[], ["ph"]])
def test_one_of_several_columns_may_lack_channels(tests):
    def frame(labs, vitals):
        return pd.DataFrame(
            {"labs": labs.to_frame()["series"], "vitals": vitals.to_frame()["series"]}
        )

    hippo, labs = HiPPOTransformer(2).fit(frame(X, X)), read(ROWS[ROWS["test"].isin(tests)], [3])
    expected = hippo.transform(frame(labs.select_channels(X.channels, missing="empty"), X[3]))
    with pytest.warns(HiPPOWarning, match="no row for the channels"):
        assert_allclose(hippo.transform(frame(labs, X[3])), expected)


@pytest.mark.parametrize("name", [*ESTIMATORS, "scaler"])
def test_another_lookback_is_noticed(name):
    estimator = ESTIMATORS.get(name, ChannelScaler)().fit(X.as_of(NOW, lookback="60D"), Y)
    estimator = pickle.loads(pickle.dumps(estimator))
    output(
        estimator, X[:3].as_of("2024-03-01", lookback="1440h").to_frame(per_channel=name != "model")
    )
    for given, now in [
        (X, "no lookback"),
        (X.as_of(NOW).to_frame(), "no lookback"),
        (pickle.loads(pickle.dumps(X[0].as_of(NOW, lookback="50D"))), "lookback='50 days'"),
    ]:
        with pytest.warns(HiPPOWarning, match=f"lookback='60 days' at fit, but has {now} now"):
            output(estimator, given)


def test_cutting_is_compared_with_that_at_fit():
    hippo, even = HiPPOTransformer(2), SeriesCollection.from_arrays(np.ones((3, 21)))
    with pytest.warns(HiPPOWarning, match="no lookback at fit, but has lookback=5 now"):
        hippo.fit(even).transform(even.as_of(20, lookback=5))
    hippo.transform(even.as_of(9))
    assert fitted_lookback(hippo) is None
    hippo.transform(SeriesCollection.from_arrays(np.ones((1, 99))).as_of(50, lookback=20))
    hippo.fit(even.as_of(20, lookback=20)).transform(np.ones((2, 21)))
    assert fitted_lookback(hippo) == 20
    hippo.fit(pd.concat([even.as_of(20, lookback=n).to_frame() for n in (5, 9)]))
    hippo.transform(even.as_of(20, lookback=9))
    with pytest.warns(HiPPOWarning, match="cut by as_of at fit, but are not now"):
        hippo.fit(X.as_of(NOW)).transform(X)


def test_swapped_lookbacks_side_by_side_are_noticed():
    def frame(*lookbacks):
        cuts = [X.select_channels("hr").as_of(NOW, lookback=x) for x in lookbacks]
        return pd.DataFrame(
            {name: x.to_frame()["series"] for name, x in zip("ab", cuts, strict=True)}
        )

    hippo = HiPPOTransformer(2).fit(frame("40D", None))
    hippo.transform(frame("40D", None)[:1])
    with pytest.warns(HiPPOWarning, match="Channel 'a' had lookback='40 days'"):
        hippo.transform(frame(None, "40D"))


@pytest.mark.parametrize("name", ["summary", "model", "network"])
def test_one_series_without_its_list_is_noticed(name):
    values = RNG.normal(size=(21, 40, 1))
    estimator = ESTIMATORS[name]().fit(values, Y)
    for one in (values[1], values[1].tolist(), pd.DataFrame(values[1]), np.tile(values[1], 2)):
        with pytest.warns(HiPPOWarning, match="40 series of .*If it is one series"):
            output(estimator, one)
    with pytest.raises(ValueError, match="wrap one series in a list"):
        output(estimator, values[1, :, 0])
    with pytest.raises(ValueError, match="put a single one in a list"):
        output(clone(estimator).fit(np.tile(values, 3), Y), np.tile(values[1], 3))
    output(clone(estimator).fit(values[:, :1], Y), values[:, :1])


@pytest.mark.parametrize("cut", [lambda X: X, lambda X: X.as_of(NOW, lookback="60D")])
def test_selecting_channels_suits_a_case_to_a_model(cut):
    hippo = HiPPOTransformer(1, add_count=True).fit(cut(X))
    case = cut(read(ROWS.replace({"test": {"hr": "new"}}), [3]))
    with pytest.raises(ValueError, match=r"\['new'\] are new.*select_channels.*missing='empty'"):
        hippo.transform(case)
    got = hippo.transform(case.select_channels(hippo.channels_, missing="empty"))
    expected = HiPPOTransformer(1, add_count=True).fit_transform(cut(X[3]).select_channels("ph"))
    assert_allclose(got[0], [np.nan, expected[0, 0], 0, expected[0, 1]])
    for names, missing in [(["hr"], "error"), (["hr", "hr"], "empty"), (["ph"], "drop")]:
        with pytest.raises(ValueError, match="must be"):
            case.select_channels(names, missing=missing)


@pytest.mark.parametrize(
    "is_later",
    [ROWS["day"] > "2024-02-01", ROWS["test"] == "hr", ROWS["id"] < 5, ROWS.index % 3 == 0],
)
def test_appending_equals_reading_all_rows(is_later):
    first, later = read(ROWS[~is_later]), read(ROWS[is_later].astype({"day": "M8[ns]"}))
    before, joined = first.to_long(), first.append(later)
    assert list(joined.ids[: len(first)]) == list(first.ids)
    assert joined.ids.name == "id"
    expected = read(ROWS, joined.ids).select_channels(joined.channels)
    assert_frame_equal(joined.to_long(), expected.to_long().astype({"time": "M8[ns]"}))
    assert_frame_equal(first.to_long(), before)


def test_appending_at_a_known_time_follows_repeats():
    first, later = (SeriesCollection.from_arrays([[x]], [[5]]) for x in (1, 3))
    for repeats, value in {"mean": 2, "sum": 4, "last": 3}.items():
        assert first.append(later, repeats=repeats).to_long()["value"].tolist() == [value]
    with pytest.warns(HiPPOWarning, match="averaged"):
        first.append(later)


@pytest.mark.parametrize(
    ("later", "message"),
    [
        (ROWS, "takes a SeriesCollection"),
        (X.as_of(NOW), "already cut"),
        (X[[0, 0]], "0 occurs more than once"),
        (read(ROWS.astype({"id": str})), "Convert both to one type"),
        (read(ROWS.assign(day=range(400))), "mix times"),
        (SeriesCollection.from_arrays([[1]]), "later collection has none"),
        (SeriesCollection.from_arrays([[1]], [[NOW]], ids=[0]), "without names"),
        (SeriesCollection.from_arrays([[1]], ids=[0], channels="hr"), "count from 0 again"),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_what_cannot_be_appended_says_why(later, message):
    with pytest.raises((TypeError, ValueError), match=message):
        X.append(later)
