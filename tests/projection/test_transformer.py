import pickle
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.utils.estimator_checks import parametrize_with_checks

from sk_hippo import HiPPOTransformer, SeriesCollection, datasets
from sk_hippo.measures import LagT
from tests import oracles
from tests.oracles import features, uneven

ANY_LENGTH = "Length may differ between fit and transform."


@parametrize_with_checks(
    [HiPPOTransformer(4), HiPPOTransformer(3, measure=LagT(), method="bilinear", add_count=True)],
    expected_failed_checks=lambda _: {
        "check_n_features_in_after_fitting": ANY_LENGTH,
        "check_transformer_general": ANY_LENGTH,
    },
)
def test_estimator_checks(estimator, check):
    check(estimator)


series = st.builds(uneven, st.integers(2, 80), st.integers(0, 10**6))
measures = st.sampled_from(["legs", "legt", "lmu", "lagt", "fourier", "fru", "chebyshev"])


@given(series, measures, st.floats(-1e3, 1e3), st.floats(0.1, 1e6))
def test_features_ignore_a_shift_or_scale_of_time(one, measure, shift, scale):
    times, values = one
    moved = features(shift + scale * times, values, 12, measure=measure)
    assert_allclose(moved, features(times, values, 12, measure=measure), rtol=0, atol=1e-8)


@given(series, measures, st.randoms())
def test_features_ignore_row_order(one, measure, random):
    (times, values), order = one, random.sample(range(len(one[0])), len(one[0]))
    shuffled = features(times[order], values[order], 12, measure=measure)
    assert_array_equal(shuffled, features(times, values, 12, measure=measure))


@given(series, measures, st.integers(0, 9), st.integers(0, 9))
@pytest.mark.filterwarnings("ignore:timescale=.* has no effect")
def test_features_ignore_nan_padding(one, measure, before, after):
    padded = np.pad(one[1], (before, after), constant_values=np.nan)
    expected = features(None, one[1], 12, measure=measure, timescale=7)
    assert_allclose(features(None, padded, 12, measure=measure, timescale=7), expected, 0, 1e-12)


@given(series, measures, st.lists(st.floats(0, 1), max_size=30))
@pytest.mark.filterwarnings("ignore:timescale=.* has no effect")
def test_features_ignore_points_on_the_interpolant(one, measure, extra):
    (times, values), params = one, {"measure": measure, "timescale": 0.6}
    more = np.union1d(times, extra)
    denser = features(more, np.interp(more, times, values), 12, **params)
    assert_allclose(denser, features(times, values, 12, **params), rtol=0, atol=1e-11)


@given(series, measures, st.floats(-9, 9), st.sampled_from(["exact", "zoh"]))
def test_features_are_linear_in_the_values(one, measure, factor, method):
    (times, values), params = one, {"measure": measure, "method": method}
    a, b = (features(times, v, 12, **params) for v in (values, values[::-1]))
    assert_allclose(
        features(times, values + factor * values[::-1], 12, **params), a + factor * b, 0, 1e-10
    )


def test_a_series_does_not_depend_on_its_batch_or_the_threads():
    rng = np.random.default_rng(0)
    X = [rng.normal(size=length) for length in [*rng.integers(1, 600, 1000), 10**6, 3]]
    hippo = HiPPOTransformer(n_jobs=2).fit(X)
    together = hippo.transform(X)
    assert_array_equal(together, clone(hippo).set_params(n_jobs=None).fit_transform(X))
    for i in (0, 500, 1000, 1001):
        assert_allclose(hippo.transform(X[i : i + 1])[0], together[i], rtol=0, atol=1e-13)


@pytest.mark.parametrize("length", [1, 2, 5000])
def test_any_length_works_after_a_fit_on_another(length):
    hippo = HiPPOTransformer(3).fit(np.zeros((4, 1000)))
    expected = [2, 0, 0] if length == 1 else [3, 1 / np.sqrt(3), 0]
    assert_allclose(hippo.transform([np.linspace(2, 4, length)])[0], expected, atol=1e-12)


@pytest.mark.parametrize(
    ("X", "expected", "dtype"),
    [
        (np.zeros((1, 9)), [0, 0], np.float64),
        (np.array([[1, 2, 3]]), [2, 3**-0.5], np.float64),
        (np.array([[1, 2, 3]], np.float32), [2, 3**-0.5], np.float32),
        ([[1, np.nan, 3]], [2, 3**-0.5], np.float64),
        ([[1, None, pd.NA, 3]], [2, 3**-0.5], np.float64),
        ([[[1, np.nan], [3, np.nan]]], [2, 3**-0.5, np.nan, np.nan], np.float64),
    ],
)
def test_plain_cases_give_the_right_result(X, expected, dtype):
    result = HiPPOTransformer(2).fit_transform(X)
    assert result.dtype == dtype
    assert_allclose(result[0], expected, atol=1e-7)


def test_channels_share_the_span_of_their_series():
    frame = pd.DataFrame({"a": [1, 5, np.nan, np.nan], "b": [np.nan, 2, 7, 3]}, [0.0, 1, 2.5, 4])
    expected = [
        oracles.legs(column.index.to_numpy(), column.to_numpy(), 6, (0, 4))
        for column in (frame["a"].dropna(), frame["b"].dropna())
    ]
    assert_allclose(HiPPOTransformer(6).fit_transform([frame])[0], np.ravel(expected), atol=1e-13)


def test_names_ids_durations_and_counts_describe_the_columns():
    times = pd.to_datetime(["2024-01-01 00:00", "2024-01-01 01:00", "2024-01-01 03:00"])
    frame = pd.DataFrame({"id": "k", "t": times, "heart_rate": [60, 70, 90], "spo2": [1, None, 1]})
    X = SeriesCollection.from_long(frame, id="id", time="t")
    hippo = HiPPOTransformer(1, add_duration=True, add_count=True).set_output(transform="pandas")
    assert hippo.fit_transform(X).loc["k"].round(9).to_dict() == {
        "heart_rate_legs0": 75,
        "spo2_legs0": 1,
        "duration": 10_800,
        "heart_rate_count": 3,
        "spo2_count": 2,
    }
    hippo.set_params(span=("2024-01-01T01:00", times[1] + pd.Timedelta("1h")))
    assert_allclose(hippo.fit_transform(X), [[75, 1, 3600, 1, 0]])
    pytest.importorskip("polars")
    assert hippo.set_output(transform="polars").transform(X).columns[0] == "heart_rate_legs0"


def test_a_duration_is_as_many_seconds():
    series = pd.Series([1.0, 4, 2], pd.to_timedelta([0, 5, 9], "h"))
    actual = HiPPOTransformer(4, measure="legt", timescale="6h").fit_transform([series])[0]
    assert_allclose(actual, oracles.legs(np.array([0.0, 5, 9]), series.to_numpy(), 4, (3, 9)))


@pytest.mark.parametrize("method", ["exact", "zoh", "bilinear"])
@pytest.mark.parametrize("measure", ["legs", "legt", "lmu", "lagt", "fourier", "fru", "chebyshev"])
@pytest.mark.filterwarnings("ignore:timescale=.* has no effect")
def test_reconstruction_returns_the_curve(measure, method):
    times, at = np.linspace(0, 1, 20_000), np.linspace(0.05, 0.95, 7)
    timescale = {"lagt": 0.05, "fru": 1.25, "chebyshev": 1.0, "legs": 1.0}.get(measure, 0.25)

    def curve(t):
        return 1 + np.sin(np.pi * np.clip(t, 0, None) * (4 if measure == "fourier" else 1)) ** 2

    params = {"measure": measure, "method": method, "timescale": timescale, "add_duration": True}
    hippo = HiPPOTransformer(9 if measure == "chebyshev" else 25, **params)
    coefs = hippo.fit_transform(SeriesCollection.from_arrays([curve(times)], times))
    assert_allclose(
        hippo.reconstruct(coefs, at)[0, :, 0], curve(1 - (1 - at) * timescale), atol=0.02
    )


def test_reconstruction_warns_where_it_must_guess_the_duration():
    hippo = HiPPOTransformer(3, measure="fru", timescale=2).fit([[1, 2, 3]])
    with pytest.warns(UserWarning, match="add_duration"):
        hippo.reconstruct(np.zeros((1, 3)), [0.5])


@pytest.mark.parametrize(
    ("shape", "first"), [((3, 9), False), ((3, 9, 2), False), ((3, 2, 9), True)]
)
def test_inverse_transform_returns_lines_in_the_input_shape(shape, first):
    X = np.arange(float(np.prod(shape))).reshape(shape)
    hippo = HiPPOTransformer(4, channels_first=first, add_count=True)
    assert_allclose(hippo.inverse_transform(hippo.fit_transform(X)), X, atol=1e-11)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"n_coefs": 4097}, "from 1 to 4096"),
        ({"n_coefs": 2.0}, "integer"),
        ({"measure": "hermite"}, "'legs', 'legt'"),
        ({"measure": "random"}, "only the networks"),
        ({"measure": LagT(beta=0)}, "positive"),
        ({"method": "rk4"}, "'exact', 'forward'"),
        ({"method": 1.5}, "from 0 to 1"),
        ({"timescale": -1}, "positive"),
        ({"timescale": "1,5h"}, "such as '6h'"),
        ({"timescale": "P1M"}, "such as '6h'"),
        ({"n_coefs": 2000, "measure": "legt", "method": "zoh"}, "at most n_coefs=1024"),
        ({"measure": "legt", "timescale": "6h"}, "no dates"),
        ({"interpolation": "cubic"}, "'linear', 'hold'"),
        ({"span": (3, 1)}, "start before stop"),
        ({"span": ("2024-01-01", "2024-01-02")}, "same kind"),
        ({"add_count": "yes"}, "True or False"),
        ({"n_jobs": 0}, "non-zero"),
    ],
)
def test_a_bad_parameter_fails_at_fit_and_keeps_the_earlier_one(params, message):
    hippo = HiPPOTransformer(2).fit([[1, 2]])
    with pytest.raises(ValueError, match=message):
        hippo.set_params(**params).fit(np.ones((2, 5, 3)))
    assert_allclose(hippo.set_params(n_jobs=None).transform([[4, 4]]), [[4, 0]])


def test_overflow_is_an_error():
    with pytest.raises(ValueError, match=r"Series 1: .*overflow"):
        HiPPOTransformer().fit_transform([[0, 1], [1e308, -1e308]])


def test_verbose_shows_progress(capsys):
    HiPPOTransformer(verbose=True).fit_transform(np.zeros((1, 10**6)))
    assert "50%" in capsys.readouterr().err


def test_a_grid_search_splits_whole_series_and_reaches_the_measure():
    X, y = datasets.make_waveforms(120, random_state=0)
    union = make_union(HiPPOTransformer(), HiPPOTransformer(2, measure=LagT()))
    model = make_pipeline(union, StandardScaler(), SVC())
    grid = {
        "featureunion__hippotransformer-1__n_coefs": [1, 16],
        "featureunion__hippotransformer-2__measure__beta": [0.5, 1],
    }
    search = GridSearchCV(model, grid, cv=3, n_jobs=2, error_score="raise").fit(X, y)
    assert search.best_params_["featureunion__hippotransformer-1__n_coefs"] == 16
    assert search.best_score_ > 0.7


def test_series_work_beside_static_columns():
    frame = pd.DataFrame({"pulse": [[1, 3], [2, 2, 2], [5]], "age": [30, 40, 50]}, list("abc"))
    columns = ColumnTransformer([("s", HiPPOTransformer(1), ["pulse"])], remainder="passthrough")
    result = columns.set_output(transform="pandas").fit_transform(frame)
    assert result.to_dict("list") == {"s__pulse_legs0": [2, 2, 5], "remainder__age": [30, 40, 50]}
    model = make_pipeline(
        ColumnTransformer([("s", HiPPOTransformer(1), "pulse")]), LogisticRegression()
    )
    assert model.fit(frame, [0, 0, 1]).predict(frame).tolist() == [0, 0, 1]


def test_stored_and_memory_mapped_objects_give_the_same_features(tmp_path):
    X = datasets.make_waveforms(50, random_state=0)[0]
    hippo = HiPPOTransformer(8).fit(X)
    joblib.dump((hippo, X), tmp_path / "both")
    for loaded, data in (
        joblib.load(tmp_path / "both", "r"),
        pickle.loads(pickle.dumps((hippo, X))),
    ):
        assert_array_equal(loaded.transform(data), hippo.transform(X))


def test_one_transformer_serves_several_threads():
    batches = [np.random.default_rng(seed).normal(size=(40, 100 + seed)) for seed in range(24)]
    hippo = HiPPOTransformer(37).fit(batches[0])
    with ThreadPoolExecutor(6) as pool:
        for batch, result in zip(batches, pool.map(hippo.transform, batches), strict=True):
            assert_allclose(
                result[5], oracles.legs(np.arange(batch.shape[1]), batch[5], 37), 0, 1e-11
            )


def test_character_trajectories_are_classified_at_either_rate(real_data):
    X, y = real_data(datasets.load_character_trajectories)
    scores = []
    for seed in range(5):
        train, test, y_train, y_test = train_test_split(
            X, y, test_size=0.3, stratify=y, random_state=seed
        )
        for train_step, test_step in [(1, 1), (1, 2), (2, 1)]:
            model = make_pipeline(HiPPOTransformer(16), SVC(C=10))
            model.fit([one[::train_step] for one in train], y_train)
            scores.append(model.score([one[::test_step] for one in test], y_test))
    assert np.reshape(scores, (5, 3)).mean(axis=0).min() >= 0.985


def test_a_large_array_with_gaps_is_read_in_blocks():
    X = np.random.default_rng(0).normal(size=(3000, 200, 2)).astype(np.float32)
    X[:, 1:-1][X[:, 1:-1] > 1] = np.nan
    hippo = HiPPOTransformer(3, add_count=True, n_jobs=2).fit(X[:2])
    result, seen = hippo.transform(X), np.flatnonzero(~np.isnan(X[-1, :, 1]))
    assert result.dtype == np.float32
    assert_allclose(
        result[-1, [3, 4, 5, 7]], [*oracles.legs(seen, X[-1, seen, 1], 3), len(seen)], 0, 1e-6
    )
    X[2999, 5, 1] = np.inf
    with pytest.raises(ValueError, match="Series 2999, channel 1: time 5"):
        hippo.transform(X)
