"""The transformer as an estimator: names, pipelines, serving and storing."""

import pickle
import pickletools
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.compose import ColumnTransformer
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.tree import DecisionTreeClassifier

from sk_hippo import EventHiPPOTransformer, HiPPOWarning, SeriesCollection
from tests.logs import START, cutoffs_of, named, random_log, read

pytestmark = pytest.mark.filterwarnings("error::sk_hippo.HiPPOWarning")
LOG = random_log()
NOW = START + pd.Timedelta("50D")


@pytest.fixture(scope="module")
def fitted():
    return named(max_kinds=4).fit(read(LOG).as_of(NOW, lookback="30D"))


def test_it_works_in_a_search_and_beside_static_columns():
    X = read(LOG).as_of(cutoffs_of(LOG))
    y = np.array([len(case.to_long()) > 30 for case in X])
    pipeline = make_pipeline(EventHiPPOTransformer(), DecisionTreeClassifier(random_state=0))
    grid = {"eventhippotransformer__families": ["calendar", "windows"]}
    search = GridSearchCV(pipeline, grid, cv=3).fit(X, y)
    assert search.best_score_ > 0.9
    frame, expected = X.to_frame().assign(age=1.0), named().fit_transform(X)
    for columns in ("events", ["events"]):
        both = ColumnTransformer(
            [("log", EventHiPPOTransformer(), columns)], remainder="passthrough"
        )
        found = both.set_output(transform="pandas").fit_transform(frame)
        assert_frame_equal(found.iloc[:, :-1], expected.add_prefix("log__"))


def test_polars_output_has_the_names():
    pytest.importorskip("polars")
    hippo = EventHiPPOTransformer().set_output(transform="polars")
    assert hippo.fit_transform(read(LOG)).columns == list(hippo.get_feature_names_out())


def test_names_are_distinct_words_whatever_the_kinds_are_called():
    kinds = ["a b", "a_b", "a:b", '{"x": [1]}', "<", ">", "茶", "-1", "1", "x" * 99, "x" * 98, "{}"]
    log = pd.DataFrame({"id": 0, "t": range(12), "what?": kinds, "count": 1.0, "what_a_b": 2.0})
    hippo = named(windows=[0.5]).fit(read(log))
    names, table = hippo.get_feature_names_out(), hippo.describe_features()
    assert all(re.fullmatch(r"\w{1,99}", name) for name in names)
    assert list(table.index) == list(names) == list(dict.fromkeys(names))
    assert {"what_茶_count_all", "what_minus1_share", "count_0_5"} <= set(names)


def test_the_description_names_the_columns_that_a_feature_reads(fitted):
    table = fitted.describe_features()
    expected = fitted.transform(read(LOG).as_of(NOW, lookback="30D"))
    for name in ("item", "action", "amount", "pulse"):
        mixed = LOG.assign(**{name: LOG[name].sample(frac=1, random_state=0).to_numpy()})
        found = fitted.transform(read(mixed).as_of(NOW, lookback="30D"))
        changed = ~np.isclose(found, expected, 1e-6, 1e-6, equal_nan=True).all(axis=0)
        reads = np.array([name in x for x in table["columns"]])
        assert not changed[~reads].any()
        assert changed[reads].mean() > 0.8
    twice = read(pd.concat([LOG, LOG.assign(t=LOG.t - pd.Timedelta("1ms"))]))
    sums = table.index[table.additive]
    hippo = named(max_kinds=4).fit(read(LOG).as_of(later := NOW + pd.Timedelta("1h")))
    sums = sums.intersection(hippo.get_feature_names_out())
    once = hippo.transform(read(LOG).as_of(later))[sums]
    assert_allclose(hippo.transform(twice.as_of(later))[sums], 2 * once, 1e-5, 1e-5)


def test_chosen_windows_are_round_and_can_be_given_back(fitted):
    assert fitted.windows_ == ["1D", "3D", "7D"]
    assert_allclose(fitted.timescales_, 30 * 86400 / 3.0 ** np.arange(5))
    again = named(max_kinds=4, windows=[pd.Timedelta(x) for x in fitted.windows_])
    X = read(LOG).as_of(NOW, lookback="30D")
    assert_frame_equal(again.fit_transform(X), fitted.transform(X))
    assert named().fit(read(pd.DataFrame({"id": 0, "t": [0, 950]}))).windows_ == [20, 100, 200]


@pytest.mark.parametrize(
    "rows", [LOG[:0], pd.DataFrame(columns=LOG.columns), pd.DataFrame(), LOG[["id", "t"]][:0]]
)
def test_a_new_case_without_rows_is_like_one_without_a_past(fitted, rows):
    expected = fitted.transform(read(LOG, ids=[99]).as_of(NOW, lookback="30D"))
    assert_frame_equal(fitted.transform(read(rows, ids=[99]).as_of(NOW, lookback="30D")), expected)
    assert (expected.loc[99, fitted.describe_features().additive] == 0).all()
    assert np.isnan(expected.loc[99, "since_last"])
    assert fitted.transform(read(rows, ids=[99]))["count_all"].tolist() == [0]


def test_one_row_is_served_whatever_types_its_columns_have(fitted):
    row = {"id": 1, "t": NOW, "item": "never seen", "action": None, "amount": 3, "pulse": None}

    def features(log):
        return fitted.transform(read(log).as_of(NOW, lookback="30D"))

    expected = features(pd.concat([LOG[LOG.id != 1], pd.DataFrame([row]).dropna(axis=1)])).loc[[1]]
    assert expected.loc[1, "item_distinct_all"] == 1
    for changes in ({}, {"action": np.nan, "pulse": np.nan}):
        log = pd.DataFrame([row | changes])
        assert_frame_equal(features(log), expected)
        assert_frame_equal(features(log.iloc[:, ::-1].rename(columns={"item": "Item"})), expected)
    with pytest.raises(ValueError, match=r"'item' held kinds at fit.*kind="):
        features(pd.DataFrame([row | {"item": 7}]))
    with pytest.raises(ValueError, match=r"\['shop'\] are new and \['amount'\] are missing"):
        features(pd.DataFrame([row]).rename(columns={"amount": "shop"}))


def test_a_kind_is_the_same_as_a_number_and_as_text():
    log = pd.DataFrame({"id": [0, 0, 1], "t": 0, "shop": [7, 8, 7]})
    hippo = named().fit(read(log, kind="shop"))
    for dtype in (str, float, "category"):
        found = hippo.transform(read(log.astype({"shop": dtype}), kind="shop"))
        assert found["shop_8_count_all"].tolist() == [1, 0]


def test_another_lookback_or_clock_is_noticed(fitted):
    E = read(LOG)
    with pytest.warns(HiPPOWarning, match="had lookback='30D', but these have lookback='7D'"):
        fitted.transform(E.as_of(NOW, lookback="7D").to_frame())
    with pytest.warns(HiPPOWarning, match="these have lookback=None"):
        fitted.transform(E.as_of(NOW))
    with pytest.warns(HiPPOWarning, match=r"as_of\(now, lookback='30D'\)"):
        fitted.transform(E)
    with pytest.raises(ValueError, match="plain numbers now"):
        fitted.transform(read(LOG.assign(t=1)))
    fitted.transform(E.as_of(START, lookback="720h", closed="left"))


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"n_coefs": 0}, "n_coefs"),
        ({"max_kinds": -1}, "max_kinds"),
        ({"windows": ["1D", "24h"]}, "twice"),
        ({"windows": "1M"}, "counts months"),
        ({"windows": [-3]}, "positive"),
        ({"families": ["curve"]}, "one or more of"),
        ({"n_jobs": 0}, "n_jobs"),
    ],
)
def test_a_failed_fit_names_the_parameter_and_changes_nothing(params, message):
    hippo = EventHiPPOTransformer().fit(E := read(LOG[:200]))
    expected = hippo.transform(E)
    with pytest.raises(ValueError, match=message):
        hippo.set_params(**params).fit(read(LOG))
    assert_array_equal(hippo.set_params(n_jobs=None).transform(E), expected)


def test_other_input_is_refused_with_its_remedy():
    E, hippo = read(LOG), EventHiPPOTransformer()
    for X, remedy in [
        (LOG, "EventCollection.from_long"),
        (np.ones((3, 4)), "EventCollection.from_long"),
        (SeriesCollection.from_arrays([[1, 2]]), "SummaryHiPPOTransformer"),
        (E.to_frame().assign(age=1), "ColumnTransformer"),
    ]:
        with pytest.raises(TypeError, match=remedy):
            hippo.fit(X)
    with pytest.raises(ValueError, match="no events"):
        hippo.fit(E.as_of("2000-01-01"))
    with pytest.raises(ValueError, match="another order"):
        hippo.fit(E, pd.Series(0, index=E.ids[::-1]))
    with pytest.raises(NotFittedError):
        hippo.transform(E)
    with pytest.raises(ValueError, match="needs dates"):
        EventHiPPOTransformer(families="calendar").fit(read(LOG.assign(t=1)))
    with pytest.warns(HiPPOWarning, match="windows=30 means 30 seconds"):
        EventHiPPOTransformer(windows=[30]).fit(E)


@pytest.mark.parametrize("max_kinds", [0, 1, 99])
@pytest.mark.parametrize("columns", [[], ["item"], ["pulse"], ["action", "amount"]])
def test_the_smallest_logs_work(columns, max_kinds):
    for log in (LOG[:1], LOG[:9], LOG[:9].assign(action=None, pulse=np.nan)):
        hippo = named(max_kinds=max_kinds, windows=[])
        found = hippo.fit_transform(E := read(log[["id", "t", *columns]]))
        assert found["count_all"].sum() == len(log)
        assert hippo.transform(E[:0]).shape == (0, found.shape[1])


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_a_stored_transformer_gives_the_same_features():
    stored = Path(__file__).with_name("stored") / "events_format3.pickle"
    hippo, X, names, expected = pickle.loads(stored.read_bytes())
    assert_allclose(hippo.transform(X), expected, 1e-6, 1e-9)
    assert list(hippo.get_feature_names_out()) == list(hippo.describe_features().index) == names
    again = pickle.dumps((hippo, X.to_frame()))
    texts = [item for _, item, _ in pickletools.genops(again) if isinstance(item, str)]
    assert {text for text in texts if text.startswith("sk_hippo")} == {"sk_hippo"}
