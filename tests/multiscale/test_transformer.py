import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import RidgeClassifierCV
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from sk_hippo import MultiscaleHiPPOTransformer, SeriesCollection, datasets
from sk_hippo._multiscale import _features
from sk_hippo.datasets import load_ucr

STORED = Path(__file__).parent / "stored" / "multiscale_format1.pkl"


def multiscale(n_features=600, **params):
    return MultiscaleHiPPOTransformer(n_features, **{"random_state": 0} | params)


def classifier(n_features=2000, **params):
    ridge = RidgeClassifierCV(alphas=np.logspace(-3, 3, 10))
    return make_pipeline(multiscale(n_features, **params), StandardScaler(), ridge)


def walks(*shape):
    return np.random.default_rng(0).normal(size=shape).cumsum(axis=1)


def assert_same_counts(actual, expected):
    """Rounding may move the odd response across its threshold."""
    assert np.mean(~np.isclose(actual, expected, rtol=0, atol=1e-5)) < 0.005


@parametrize_with_checks(
    [multiscale(40), multiscale(40, relative=False)],
    expected_failed_checks=lambda _: dict.fromkeys(
        ["check_n_features_in_after_fitting", "check_transformer_general"],
        "The length may differ between fit and transform.",
    ),
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_finds_a_short_pattern_that_moves_about_in_ragged_series():
    rng = np.random.default_rng(0)
    y, X = np.arange(120) % 2, []
    for label in y:
        X.append(0.2 * rng.normal(size=rng.integers(150, 200)))
        at = rng.integers(len(X[-1]) - 12)
        X[-1][at : at + 12] += np.linspace(0, 2, 12)[:: 1 if label else -1]
    assert classifier().fit(X[:60], y[:60]).score(X[60:], y[60:]) > 0.95


def test_finds_a_pattern_that_exists_only_across_channels():
    rng = np.random.default_rng(0)
    y, X = np.arange(80) % 2, rng.normal(size=(80, 60, 3))
    X[:, :, 2] = 1000 * X[:, :, 0] * (2 * y[:, None] - 1)
    assert classifier().fit(X[:40], y[:40]).score(X[40:], y[40:]) > 0.95


def test_classifies_real_gestures(real_data):
    train, test = real_data(load_ucr, "GunPoint")
    assert classifier(10_000).fit(*train).score(*test) > 0.97


@pytest.mark.parametrize("relative", [True, False])
def test_features_do_not_depend_on_threads_or_batch(relative, monkeypatch):
    X = [series[: 20 + 9 * i] for i, series in enumerate(walks(40, 400, 2))]
    features = multiscale(relative=relative).fit_transform(X)
    monkeypatch.setattr(_features, "_CHUNK_COST", 1_000_000)
    model = multiscale(relative=relative, n_jobs=3).fit(X)
    assert_array_equal(model.transform(X[::-1]), features[::-1])
    assert_array_equal(model.transform(X[7:8]), features[7:8])


def test_the_seed_decides_the_patterns():
    X = walks(5, 30)
    for seeding in (int, np.random.RandomState, np.random.default_rng):
        one, same, other = (multiscale(random_state=seeding(s)).fit_transform(X) for s in (1, 1, 2))
        assert_array_equal(one, same)
        assert np.mean(one != other) > 0.5


def test_one_fitted_transformer_serves_several_threads():
    X = walks(64, 300)
    expected = multiscale().fit_transform(X)
    model = multiscale().fit(X)
    with ThreadPoolExecutor(8) as pool:
        assert_array_equal(np.vstack(list(pool.map(model.transform, np.split(X, 32)))), expected)


def test_an_interrupt_stops_the_remaining_chunks(monkeypatch):
    X, calls, threads = walks(50, 30), [], threading.active_count()
    model = multiscale(n_jobs=2).fit(X)

    def interrupted(*args):
        calls.append(args)
        raise KeyboardInterrupt

    monkeypatch.setattr(_features, "_CHUNK_COST", 1)
    monkeypatch.setattr(_features, "_pool", interrupted)
    with pytest.raises(KeyboardInterrupt):
        model.transform(X)
    assert len(calls) <= 2
    assert threading.active_count() == threads


def test_every_input_form_gives_the_same_features():
    X = walks(4, 30, 2)
    expected = multiscale().fit_transform(X)
    dates = pd.date_range("2024-03-01", periods=30, freq="min")
    for form in [
        list(X),
        [pd.DataFrame(series, index=dates).iloc[::-1] for series in X],
        np.pad(X, [(0, 0), (0, 5), (0, 0)], constant_values=np.nan),
        SeriesCollection.from_arrays(X, 3 + 0.1 * np.arange(30)),
    ]:
        assert_same_counts(multiscale().fit_transform(form), expected)
    assert_array_equal(multiscale(channels_first=True).fit_transform(X.swapaxes(1, 2)), expected)


@pytest.mark.parametrize("relative", [True, False])
def test_readings_on_the_same_curve_change_nothing(relative):
    X = walks(3, 40)
    model = multiscale(relative=relative).fit(X)
    times = np.union1d(np.arange(40), np.random.default_rng(0).uniform(0, 39, 200))
    dense = [np.interp(times, np.arange(40), series) for series in X]
    assert_same_counts(
        model.transform(SeriesCollection.from_arrays(dense, times)), model.transform(X)
    )


def test_only_fixed_widths_tell_a_slower_copy_apart():
    X = walks(3, 40)
    slower = SeriesCollection.from_arrays(X, 2.5 * np.arange(40))
    relative, fixed = multiscale().fit(X), multiscale(relative=False).fit(X)
    assert_same_counts(relative.transform(slower), relative.transform(X))
    assert np.mean(np.abs(fixed.transform(slower) - fixed.transform(X)) > 0.01) > 0.5
    assert_allclose(fixed.widths_, 39 * relative.widths_)


def test_fixed_widths_are_in_seconds_for_dates_and_refuse_other_times():
    X = walks(3, 40)
    hourly = SeriesCollection.from_arrays(X, pd.date_range("2024-01-01", periods=40, freq="h"))
    model = multiscale(relative=False).fit(hourly)
    assert model.widths_[-1] == 39 * 3600
    with pytest.raises(ValueError, match="fixed in seconds"):
        model.transform(X)


@pytest.mark.parametrize(("factor", "offset"), [(1e-200, 0), (1e200, 0), (1, 1e9)])
def test_the_unit_and_origin_of_values_do_not_matter(factor, offset):
    X = walks(6, 50)
    features = multiscale().fit_transform(factor * X + offset)
    assert_same_counts(features, multiscale().fit_transform(X))


@pytest.mark.parametrize("relative", [True, False])
def test_degenerate_series_give_finite_features(relative):
    odd = [[1.0], [1.0, 2.0], np.zeros(50), np.full(9, 1e308), [-1e308, 1e308], walks(1, 50_000)[0]]
    for training in [walks(5, 50), odd, *([series] for series in odd[:5])]:
        features = multiscale(relative=relative).fit(training).transform(odd)
        assert (np.abs(features) <= 1).all()


def test_constant_series_have_the_same_features_at_any_length():
    model = multiscale().fit(np.vstack([walks(2, 50), np.full((5, 50), 0.3)]))
    features = model.transform([np.full(length, 0.3) for length in (1, 7, 50, 999)])
    assert_array_equal(features, features[[0, 0, 0, 0]])


@pytest.mark.parametrize("relative", [True, False])
def test_one_huge_series_does_not_refine_the_grid_for_all(relative):
    X = [*walks(9, 100), walks(1, 100_000)[0]]
    assert multiscale(relative=relative).fit(X)._bank.grid.n_points <= 400


def test_an_unobserved_channel_spoils_only_the_features_that_use_it():
    X = walks(4, 30, 3)
    X[0, :, 1] = X[3] = np.nan
    model = multiscale().fit(X)
    features = model.transform(X)
    uses_it = [("x1" in channels) for channels in model.describe_features()["channels"]]
    assert_array_equal(np.isnan(features[0]), uses_it)
    assert np.isfinite(features[1:3]).all()
    assert np.isnan(features[3]).all()


@pytest.mark.parametrize("n_features", [1, 6, 7, 8, 100])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_output_has_the_size_and_type_asked_for(n_features, dtype):
    model = multiscale(n_features)
    features = model.fit_transform(walks(3, 200).astype(dtype))
    assert (features.shape, features.dtype) == ((3, n_features), dtype)
    assert len(set(model.get_feature_names_out())) == n_features


def test_pandas_output_is_indexed_by_id_and_its_names_say_the_width():
    X = SeriesCollection.from_arrays(walks(2, 41), ids=["b", "a"], channels=["flow"])
    model = multiscale(relative=False).set_output(transform="pandas")
    for frame in (model.fit_transform(X), model.transform(X)):
        assert list(frame.index) == ["b", "a"]
        assert frame.columns[-1].startswith("flow_width40_")
        assert frame.columns.equals(model.describe_features().index)


def test_a_feature_rises_with_its_pattern():
    """The one inner window of full width responds as the inner product with the curve says."""
    X = walks(300, 60, 2)
    model = multiscale(6000).fit(X)
    table = model.describe_features().assign(column=range(6000))
    table = table.query("width == 1 and windows == 'inner' and statistic == 'share'")
    features, checked = model.transform(X), set()
    at = (np.arange(59 * 20) + 0.5) / 20
    tracks = (X / model._bank.grid.scales).swapaxes(1, 2)
    views = {
        "value": np.apply_along_axis(lambda x: np.interp(at, np.arange(60), x), 2, tracks),
        "slope": np.diff(tracks).repeat(20, axis=2),
    }
    for name, row in table.query("view != 'shape'").iloc[::4].iterrows():
        curve = model.get_patterns(name, 2 * len(at) + 1)[1::2]
        responses = np.einsum("sct,tc->s", views[row["view"]], curve)
        fired = features[np.argsort(responses), row["column"]]
        assert np.abs(fired - np.sort(fired)).sum() <= 2
        checked.add(row["view"])
    assert checked == set(views)
    assert model.get_patterns([0, -1], n_points=7).shape == (2, 7, 2)


@pytest.mark.parametrize("features", [600, -601, "x0", 0.5, [[1]], None, [True]])
def test_unknown_features_are_refused(features):
    with pytest.raises(ValueError, match="features must be positions below 600"):
        multiscale().fit(walks(2, 20)).get_patterns(features)


def test_unfitted_use_says_so():
    for method in ("transform", "get_patterns", "get_feature_names_out"):
        with pytest.raises(NotFittedError):
            getattr(multiscale(), method)([0])


@pytest.mark.parametrize(
    ("params", "X", "message"),
    [
        ({"n_features": 0}, [[1, 2]], "n_features must be"),
        ({"n_features": 10**12}, [[1, 2]], "n_features must be"),
        ({"relative": "yes"}, [[1, 2]], "relative must be"),
        ({"n_jobs": 0}, [[1, 2]], "n_jobs must be"),
        ({}, [[np.nan, np.nan]], "no readings"),
        ({}, [[1, np.inf]], "Series 0: time 1"),
        ({}, np.zeros((1, 600, 4097)), "4,097 channels"),
        ({}, SeriesCollection.from_arrays([[1, 2]], [-1e308, 1e308]), "Series 0 spans more"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*channels_first")
def test_a_refused_fit_leaves_the_earlier_one_intact(params, X, message):
    model = multiscale()
    before = model.fit_transform(walks(3, 20))
    with pytest.raises(ValueError, match=message):
        model.set_params(**params).fit(X)
    assert_array_equal(model.set_params(n_jobs=None).transform(walks(3, 20)), before)


def test_a_span_too_long_for_fixed_widths_is_refused_by_name():
    X = SeriesCollection.from_arrays([[1, 2], [1, 2]], [[0, 9], [0, 1e15]], ids=["a", "b"])
    with pytest.raises(ValueError, match=r"Series 'b' spans 1e\+15.*relative=True"):
        multiscale(relative=False).fit(walks(3, 20)).transform(X)


@given(
    arrays.arrays(
        st.sampled_from(["<f8", ">f8", "<f4", ">f4", "f2", ">i2", "u8", "?"]),
        arrays.array_shapes(min_dims=2, max_dims=3, min_side=0, max_side=12),
        elements={"allow_infinity": False},
    ),
    st.sampled_from([1, -1, 2]),
    st.booleans(),
    st.integers(1, 50),
)
@pytest.mark.filterwarnings("ignore:.*channels_first")
def test_any_array_gives_bounded_features_or_a_clear_error(X, stride, relative, n_features):
    X = X[:, ::stride]
    X.flags.writeable = False
    model = multiscale(n_features, relative=relative)
    if np.isnan(X).all():
        with pytest.raises(ValueError, match=r"empty|no readings|0 feature"):
            model.fit(X)
        return
    features = model.fit_transform(X)
    complete = (~np.isnan(X)).any(axis=1).reshape(len(X), -1).all(axis=1)
    assert (np.abs(features[complete]) <= 1).all()


@given(
    st.lists(st.lists(st.floats(-8e307, 8e307), min_size=1, max_size=8), min_size=1, max_size=3),
    st.booleans(),
)
def test_any_times_give_bounded_features_or_a_clear_error(times, relative):
    X = SeriesCollection.from_arrays([np.cos(np.arange(len(own))) for own in times], times)
    try:
        outcome = multiscale(30, relative=relative).fit_transform(X)
    except ValueError as error:
        outcome = str(error)
    assert (
        "relative=False allows" in outcome
        if isinstance(outcome, str)
        else (abs(outcome) <= 1).all()
    )


def test_a_model_stored_in_format_1_gives_its_features(build):
    for model, X, expected in pickle.loads(STORED.read_bytes()):
        assert_same_counts(model.transform(X), expected)


def test_a_stored_model_is_plain_data_and_may_be_memory_mapped(tmp_path):
    X, model = walks(3, 50, 2), multiscale()
    unused = pickle.dumps(model.fit(X))
    features = model.transform(X)
    assert pickle.dumps(model) == unused
    assert b"sk_hippo._" not in unused
    joblib.dump(model, tmp_path / "model")
    assert_array_equal(joblib.load(tmp_path / "model", mmap_mode="r").transform(X), features)


@pytest.mark.parametrize(
    "name", ["widths", "hops", "gains", "groups", "terms", "sources", "weights", "thresholds"]
)
@pytest.mark.parametrize(
    "damage",
    [
        lambda x: x[:-1],
        lambda x: x.astype("f2"),
        lambda x: x * 0 - 1 if x.ndim == 1 else x * np.nan,
    ],
)
def test_a_damaged_stored_model_is_refused(name, damage):
    state = multiscale(60).fit(walks(2, 20)).__getstate__()
    state["_bank"][name] = damage(state["_bank"][name])
    with pytest.raises(ValueError, match="damaged"):
        multiscale().__setstate__(state)


def test_no_feature_is_so_nearly_constant_that_half_the_rate_throws_it_far(real_data):
    """With runs counted at any threshold, this seed has one that moves by 440 deviations."""
    X, y = real_data(datasets.load_character_trajectories)
    train, rest = train_test_split(np.arange(len(y)), train_size=0.7, stratify=y, random_state=0)
    samples = np.concatenate([X[i] for i in train])
    mean, spread = samples.mean(axis=0), samples.std(axis=0)
    X = [(x - mean) / spread for x in X]
    scaled = make_pipeline(MultiscaleHiPPOTransformer(random_state=1), StandardScaler())
    scaled.fit([X[i] for i in train])
    assert np.abs(scaled.transform([X[i][::2] for i in rest[:200]])).mean(axis=0).max() < 50
