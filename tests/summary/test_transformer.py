"""The summary transformer as a scikit-learn estimator."""

import _thread
import signal
import threading
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from sk_hippo import SeriesCollection, SummaryHiPPOTransformer
from sk_hippo._summary import _features
from sk_hippo._summary.families import _period
from sk_hippo.datasets import load_eros1

FAMILIES = ["curve", "recent", "values", "changes", "timing", "parts", "period", "path"]
VALUES = np.random.default_rng(0).normal(size=(4, 30, 2))


def fit(X=VALUES, **params):
    return SummaryHiPPOTransformer(**params).fit(X)


@parametrize_with_checks(
    [SummaryHiPPOTransformer()],
    expected_failed_checks=lambda _: dict.fromkeys(
        ["check_n_features_in_after_fitting", "check_transformer_general"],
        "The length may differ between fit and transform.",
    ),
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_every_input_form_gives_the_same(table):
    summary = fit()
    expected, collection = summary.transform(VALUES), SeriesCollection.from_arrays(VALUES)
    long = table(collection.to_long().sample(frac=1, random_state=0).astype({"channel": str}))
    for X in (
        list(VALUES),
        VALUES.tolist(),
        np.asfortranarray(VALUES),
        [pd.DataFrame(x, columns=["x0", "x1"])[["x1", "x0"]] for x in VALUES],
        pd.DataFrame({f"x{k}": [pd.Series(x[:, k]) for x in VALUES] for k in (0, 1)}),
        collection,
        SeriesCollection.from_long(long, id="id", time="time", channel="channel"),
    ):
        assert_array_equal(summary.transform(X), expected)
    flipped = VALUES.transpose(0, 2, 1)
    assert_array_equal(fit(flipped, channels_first=True).transform(flipped), expected)


def test_the_input_is_left_alone():
    X = VALUES[:, :, 0].copy()
    X.flags.writeable = False
    fit(X).transform(X)
    assert_array_equal(X, VALUES[:, :, 0])


def test_names_and_descriptions_follow_the_columns():
    X = SeriesCollection.from_arrays(VALUES, ids=list("abcd"), channels=["x", "y"])
    summary = fit(X).set_output(transform="pandas")
    features, about = summary.transform(X), summary.describe_features()
    assert list(features.index) == list("abcd")
    assert list(features.columns) == list(about.index)
    assert about.index.is_unique
    assert list(about.columns) == ["channels", "family", "name", "unit", "description"]
    assert list(about["family"].unique()) == FAMILIES
    assert about["description"].str.fullmatch(r"[A-Z].*\.").all()
    assert not about.duplicated(["channels", "description"]).any()
    assert about.loc["x_y_path_area"].tolist()[:4] == [("x", "y"), "path", "area", "value^2"]
    assert_allclose(features["y_values_median"], np.median(VALUES[:, :, 1], axis=1))


def test_a_feature_reads_only_the_channels_that_it_names():
    X = np.random.default_rng(0).normal(size=(2, 30, 3))
    X[1, :, :2] = X[0, :, :2]
    summary = fit(X)
    before, after = summary.transform(X)
    reads_it = np.array(["x2" in channels for channels in summary.describe_features()["channels"]])
    assert_array_equal(before[~reads_it], after[~reads_it])
    assert (before != after)[reads_it].mean() > 0.8


@pytest.mark.parametrize("family", FAMILIES)
def test_a_family_is_the_same_alone(family):
    whole = fit().set_output(transform="pandas")
    alone = fit(families=family).set_output(transform="pandas").transform(VALUES)
    chosen = whole.describe_features()["family"] == family
    pd.testing.assert_frame_equal(alone, whole.transform(VALUES).loc[:, chosen])


def test_families_come_in_one_order():
    for families in (
        ["timing", "curve", "timing"],
        {"timing", "curve"},
        np.array(["curve", "timing"]),
    ):
        assert fit(families=families).families_ == ("curve", "timing")


@pytest.mark.parametrize(("n_channels", "applies"), [(1, False), (2, True), (6, True), (7, False)])
def test_the_path_is_for_two_to_six_channels(n_channels, applies):
    X = np.ones((2, 20, n_channels))
    assert ("path" in fit(X).families_) == applies
    if not applies:
        with pytest.raises(ValueError, match=f"'path' needs 2 to 6 channels; X has {n_channels}"):
            fit(X, families=["values", "path"])


@pytest.mark.parametrize(
    "params",
    [
        *({"families": bad} for bad in ("trend", [], ["values", None], [["values"]], 3, iter("a"))),
        {"n_coefs": 0},
        {"span": (3, 1)},
        {"span": ("2024-01-01", "2024-02-01")},
        {"n_jobs": 0},
    ],
)
def test_a_bad_parameter_is_named_and_leaves_the_fit_intact(params):
    summary = fit()
    expected = summary.transform(VALUES)
    with pytest.raises(ValueError, match=next(iter(params))):
        summary.set_params(**params).fit(VALUES[:, :, 0])
    assert_array_equal(summary.set_params(n_jobs=None).transform(VALUES), expected)


def test_descriptions_need_a_fit():
    with pytest.raises(NotFittedError):
        SummaryHiPPOTransformer().describe_features()


def test_dates_after_a_fit_on_numbers_get_a_warning():
    dated = [pd.Series([1.0, 2], pd.date_range("2024-01-01", periods=2))]
    with pytest.warns(UserWarning, match="plain numbers at fit"):
        fit([[1.0, 2]]).transform(dated)


def test_memory_does_not_grow_with_the_batch():
    def extra(n_series):
        X = SeriesCollection.from_arrays(np.random.default_rng(0).normal(size=(n_series, 200)))
        summary = fit(X, families=["curve", "values"])
        tracemalloc.start()
        try:
            output = summary.transform(X).nbytes
            return tracemalloc.get_traced_memory()[1] - output
        finally:
            tracemalloc.stop()

    assert extra(10_000) < 1.5 * extra(1000)


@pytest.fixture
def long_series(monkeypatch):
    monkeypatch.setattr(_features, "_READINGS_PER_CHUNK", 100)
    return SeriesCollection.from_arrays([[1.0], np.sin(np.arange(500))], ids=["short", "pump-7"])


def test_a_series_that_is_too_long_for_the_memory_is_named(long_series, monkeypatch):
    monkeypatch.setattr(_period, "aligned", lambda *_: np.empty(2**60, np.uint8))
    with pytest.raises(MemoryError, match="Series 'pump-7': its 500 readings are too many"):
        fit(long_series).transform(long_series)


def test_ctrl_c_does_not_wait_for_the_kernel_of_a_long_series(long_series, monkeypatch, request):
    # A shell's background jobs ignore the signal.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    released, finished = threading.Event(), []

    def kernel(*_):
        _thread.interrupt_main()
        finished.append(released.wait(10))

    monkeypatch.setattr(_period.Period, "fill", kernel)
    with pytest.raises(KeyboardInterrupt):
        fit(long_series).transform(long_series[1:])
    assert not finished
    released.set()


def test_trees_tell_periods_apart_that_are_shorter_than_the_gaps():
    rng, y = np.random.default_rng(0), np.arange(40) % 2
    times = [rng.uniform(0, 100, 40) for _ in y]
    values = [np.sin((7 + 3 * k) * t + rng.uniform(0, 7)) for k, t in zip(y, times, strict=True)]
    model = make_pipeline(
        SummaryHiPPOTransformer(), ExtraTreesClassifier(50, max_features=0.3, random_state=0)
    )
    assert cross_val_score(model, SeriesCollection.from_arrays(values, times), y, cv=2).mean() > 0.9


def test_the_published_periods_of_cepheids_are_found(real_data):
    readings, stars = real_data(load_eros1)
    stars = stars[stars["label"] == "cepheid"][:100]
    X = SeriesCollection.from_long(
        readings[readings["band"] == "b"], id="star_id", time="days", value="mag", ids=stars.index
    )
    periods = 1 / fit(X, families="period").transform(X)[:, 0]
    assert np.isclose(periods, stars["period"] / stars["div_period"], rtol=0.01).mean() > 0.7
