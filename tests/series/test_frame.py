"""Series in a DataFrame are read by the same rules as a bare collection."""

import pickle
import pickletools
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.compose import make_column_transformer
from sklearn.ensemble import BaggingClassifier
from sklearn.inspection import permutation_importance
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from sk_hippo import HiPPOTransformer, SeriesCollection
from sk_hippo._series import Readings, check_aligned, original_ids, split_static, view_series

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

RNG = np.random.default_rng(0)
IDS = pd.Index([f"p{i:02}" for i in range(30)], name="patient")
Y = pd.Series(np.arange(30) % 2, IDS)
PATIENTS = pd.DataFrame({"age": RNG.normal(size=30), "ward": list("abc") * 10}, IDS)
LONG = pd.DataFrame(
    {
        "patient": IDS.repeat(8),
        "t": pd.Timestamp("2025") + pd.to_timedelta(RNG.integers(0, 10**5, 240), "s"),
        "channel": ["hr", "ph"] * 120,
        "x": RNG.normal(size=240) + 6 * Y.to_numpy().repeat(8) * np.tile([1, 0], 120),
    }
)


def collect(table=LONG):
    return SeriesCollection.from_long(table, id="patient", time="t", channel="channel")


X = collect()
CUTOFFS = pd.Series(pd.Timestamp("2025-01-01 12:00") + pd.to_timedelta(range(90), "min"))
CUTOFFS = CUTOFFS.set_axis(IDS.repeat(3))
KINDS = {"whole": X, "cut": X.as_of(CUTOFFS, lookback="9h").normalize("center")}


def features(X):
    return HiPPOTransformer(2, add_duration=True, add_count=True).fit_transform(X)


def pickled(thing):
    return pickle.loads(pickle.dumps(thing))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("per_channel", [False, True])
@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame,
        lambda frame: frame.sample(frac=1.5, replace=True, random_state=0),
        lambda frame: frame.sample(frac=1, random_state=0).reset_index(drop=True),
        lambda frame: frame[frame["row"] % 3 == 1],
        lambda frame: pd.concat([frame[20:], frame[:5]]),
        lambda frame: pd.concat([pickled(frame[20:]), pickled(frame[:9]), frame]),
        lambda frame: pickled(frame[::-1]),
        lambda frame: frame.groupby(frame["row"] % 4).last().reset_index(drop=True),
        lambda frame: frame.groupby(frame["row"] % 4).head(2),
        lambda frame: pd.DataFrame({"row": [7, 2, 7]}).merge(frame),
        lambda frame: frame.astype(object),
        lambda frame: pickled(frame.astype(object)),
    ],
)
def test_series_stay_with_their_rows(kind, per_channel, change):
    X = KINDS[kind]
    frame = change(X.to_frame(per_channel=per_channel).assign(row=range(len(X))))
    expected = features(X)[frame.pop("row").to_numpy(int)]
    assert_allclose(features(frame), expected, atol=1e-12)
    assert_allclose(features(frame.to_numpy()), expected, atol=1e-12)


@pytest.mark.parametrize("kind", KINDS)
def test_a_collection_comes_back_from_its_column_and_from_its_series(kind):
    X = KINDS[kind]
    for given in (X, X.to_frame(), X.to_frame()["series"], X.to_frame(per_channel=True)):
        again = SeriesCollection.from_arrays(given)
        assert repr(again) == repr(X)
        assert_array_equal(features(again), features(X))
    assert_array_equal(features(list(X)), features(X))
    assert_array_equal(features(X.to_frame()["series"].iloc[4]), features(X[4]))


@pytest.mark.parametrize("kind", KINDS)
def test_a_row_that_a_join_leaves_without_a_series_is_not_observed(kind):
    X = KINDS[kind]
    for per_channel in (False, True):
        frame = pd.DataFrame(index=X.ids[[5, 1, 3]]).join(X[2:].to_frame(per_channel=per_channel))
        assert frame.isna().any(axis=1).tolist() == [False, True, False]
        assert_array_equal(features(frame)[[0, 2]], features(X[[5, 3]]))
        assert_array_equal(features(frame)[1], [np.nan] * 4 + [0] * 3)


def test_whole_series_and_cuts_and_arrays_mix():
    cut, plain = KINDS["cut"], SeriesCollection.from_arrays([[1, 3], [2]]).as_of(5)
    mixed = pd.concat([X[:2].to_frame(), cut[:3].to_frame()], ignore_index=True)
    assert_allclose(features(mixed), np.r_[features(X[:2]), features(cut[:3])])
    expected = np.r_[features([[4, 5, 6]]), features(plain)]
    assert_allclose(features([[4, 5, 6], *plain]), expected)


def test_tables_with_other_channels_concatenate_by_name():
    parts = collect(LONG[:8][LONG["channel"][:8] == "ph"]), X[1:]
    frame = pd.concat([part.to_frame() for part in parts])
    hippo = HiPPOTransformer(1).fit(X)
    expected = hippo.transform(X)
    expected[0] = np.nan, HiPPOTransformer(1).fit_transform(parts[0]).item()
    assert_allclose(hippo.transform(frame), expected)
    for column in (parts[0].to_frame(), pd.DataFrame({"series": list(parts[0])})):
        with pytest.warns(UserWarning, match=r"no row for the channels \['hr'\]"):
            assert_allclose(hippo.transform(column), expected[:1])
    other = SeriesCollection.from_arrays([[1]], ids=["new"], channels="spo2").to_frame()
    with pytest.raises(ValueError, match=r"Series 'new' has the channels \['spo2'\]"):
        features(pd.concat([X.to_frame(), other]))


def model():
    columns = make_column_transformer((HiPPOTransformer(1), "series"), ("passthrough", ["age"]))
    return make_pipeline(columns, LogisticRegression())


def test_it_works_in_a_column_transformer():
    frame = PATIENTS.sample(frac=1, random_state=0).join(X.to_frame())
    assert cross_val_score(model(), frame, Y[frame.index], cv=3).mean() == 1
    table = model()[0].set_output(transform="pandas").fit_transform(frame)
    assert_allclose(table.loc[IDS].iloc[:, :2], HiPPOTransformer(1).fit_transform(X))


def test_permutation_importance_finds_the_channel_without_a_warning():
    frame = X.to_frame(per_channel=True)
    fitted = make_pipeline(HiPPOTransformer(1), LogisticRegression()).fit(frame, Y)
    hr, ph = permutation_importance(fitted, frame, Y, random_state=0).importances_mean
    assert hr > 0.3 > 0.05 > ph


@pytest.mark.parametrize("per_channel", [False, True])
def test_it_can_be_bagged(per_channel):
    frame = X.to_frame(per_channel=per_channel)
    member = make_pipeline(HiPPOTransformer(1), LogisticRegression())
    bag = BaggingClassifier(member, 3, random_state=0).fit(frame[:20], Y[:20])
    assert bag.score(frame[20:], Y[20:]) == 1


@pytest.mark.parametrize("column", [X, list(X), X.to_frame()["series"].array])
def test_series_beside_the_wrong_rows_are_noticed(column):
    frame = PATIENTS[::-1].copy()
    frame["series"] = column
    for rows in (slice(None), slice(20)):  # All of them, and one fold.
        with pytest.raises(ValueError, match=r"index of X holds the series' ids.*to_frame"):
            model().fit(frame[rows], Y[::-1][rows])
    fitted = model().fit(PATIENTS.join(X.to_frame()), Y)
    with pytest.warns(UserWarning, match="another order"):
        fitted.predict(frame)
    with pytest.warns(UserWarning, match="Column 'patient' holds the series' ids"):
        split_static(frame.reset_index())


def test_row_numbers_are_not_taken_for_integer_ids():
    order = np.random.default_rng(0).permutation(30)
    numbered = SeriesCollection.from_arrays(X, ids=pd.RangeIndex(30, name="id"))
    merged = PATIENTS.assign(id=range(30)).iloc[order].merge(numbered.to_frame(), on="id")
    assert (
        cross_val_score(model(), merged, Y.iloc[order].to_numpy(), cv=3, error_score="raise").min()
        == 1
    )
    by_position = PATIENTS.set_axis(order).assign(series=numbered)
    with pytest.warns(UserWarning, match="another order"):
        model().fit(by_position[:20], Y[:20].to_numpy())


def test_labels_are_held_to_the_ids_that_the_series_carry():
    for given in (X.to_frame(), X.to_frame().reset_index(drop=True), list(X)):
        HiPPOTransformer().fit(given, Y)
        with pytest.raises(ValueError, match="y is indexed by the series' ids in another order"):
            HiPPOTransformer().fit(given, Y[::-1])
        with pytest.raises(ValueError, match="groups is indexed"):
            check_aligned(view_series(given), y=Y, sample_weight=np.ones(30), groups=Y[::-1])


def test_cut_offs_know_their_ids_without_the_index():
    frame = KINDS["cut"].to_frame().reset_index(drop=True)[::-1]
    assert original_ids(view_series(frame)).tolist() == CUTOFFS.index[::-1].tolist()


def test_static_columns_are_parted_from_the_series():
    frame = PATIENTS.join(X.to_frame())
    for given in (frame, frame.to_numpy()):
        series, static = split_static(given)
        assert_array_equal(features(series), features(X))
        assert static.to_numpy().tolist() == PATIENTS.to_numpy().tolist()
        assert static.dtypes.iloc[0] == np.float64
    for given in (X, X.to_frame(), PATIENTS[["age"]], np.ones((2, 3))):
        series, static = split_static(given)
        assert series is given
        assert static is None


def test_static_columns_are_parted_from_lists(table):
    series, static = split_static(table(pd.DataFrame({"x": [[1, 3], [5]], "ward": ["a", "b"]})))
    assert_allclose(HiPPOTransformer(1).fit_transform(series), [[2], [5]])
    assert static["ward"].tolist() == ["a", "b"]


def peak_bytes(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_joining_and_taking_make_no_object_per_series(monkeypatch):
    X = SeriesCollection.from_arrays(np.ones((100_000, 2)), ids=np.arange(100_000) * 2)
    made, make = [], SeriesCollection._at.__func__
    counting = classmethod(lambda *args: made.append(1) or make(*args))
    monkeypatch.setattr(SeriesCollection, "_at", counting)
    others = pd.DataFrame({"age": 1.0}, np.random.default_rng(0).permutation(100_000))
    frame = others.join(X.to_frame())
    frame = pickled(pd.concat([frame.sample(frac=0.5), frame.dropna()]).sort_index())
    assert len(features(split_static(frame)[0])) == 100_000
    assert len(made) < 10


def test_cuts_are_never_gathered_all_at_once():
    X = SeriesCollection.from_arrays(np.ones((2, 20_000, 2)), ids=["a", "b"])
    cuts = [X.as_of(pd.Series(np.arange(19_000, 19_500), [id] * 500)) for id in "ab"]

    def shuffle_and_store():
        for per_channel in (False, True):
            frame = pd.concat([pickled(cut.to_frame(per_channel=per_channel)) for cut in cuts])
            SeriesCollection.from_arrays(pickled(frame.sample(frac=0.9)))

    assert peak_bytes(shuffle_and_store) < 30e6  # The readings of all cuts take 600 MB.


def test_a_pickle_holds_only_its_rows_and_names_only_the_public_module():
    frame = SeriesCollection.from_arrays(np.ones((100, 1000))).to_frame()[:2]
    stored = pickle.dumps([frame, frame.iloc[0, 0]])
    texts = {item for _, item, _ in pickletools.genops(stored) if isinstance(item, str)}
    assert {text for text in texts if text.startswith("sk_hippo")} == {"sk_hippo"}
    assert len(stored) < 30_000


def test_a_damaged_column_is_refused():
    array = X.to_frame()["series"].array
    with pytest.raises(ValueError, match="damaged"):
        array.copy().__setstate__(array.__getstate__() | {"codes": [30]})


def test_work_on_one_row_does_not_visit_the_sources_of_the_others(monkeypatch):
    parts = [SeriesCollection.from_arrays([[row]], ids=[row]).to_frame() for row in range(300)]
    frame, visits, count = pd.concat(parts), [], Readings.n_series.fget
    monkeypatch.setattr(Readings, "n_series", property(lambda x: visits.append(1) or count(x)))
    frame.iloc[0, 0] = frame["series"].iloc[7]
    row = pickled(pd.concat([frame[:1], frame.iloc[[9]]]))
    assert HiPPOTransformer(1).fit_transform(row).tolist() == [[7], [9]]
    assert len(visits) < 100
