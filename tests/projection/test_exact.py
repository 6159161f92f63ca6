import numpy as np
import pytest
from numpy.testing import assert_allclose

from sk_hippo import HiPPOTransformer, SeriesCollection
from sk_hippo._projection import _features
from sk_hippo._projection._grid import grid_map
from sk_hippo._runtime import _builds
from sk_hippo.measures import LagT
from tests import oracles
from tests.oracles import features, uneven

NAMES = ["legs", "legt", "lmu", "lagt", "fourier", "fru", "chebyshev"]


def with_close_pairs(times):
    times = times.copy()
    times[5:-1:7] = times[4:-2:7] + 1e-12
    return times


@pytest.mark.parametrize("interpolation", ["linear", "hold"])
@pytest.mark.parametrize("n_coefs", [1, 2, 9, 32, 256, 1024])
def test_moments_match_quadrature(build, n_coefs, interpolation):
    times, values = uneven(300)
    times = with_close_pairs(times)
    expected = oracles.legs(times, values, n_coefs, interpolation=interpolation)
    actual = features(times, values, n_coefs, interpolation=interpolation)
    assert_allclose(actual, expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("n_coefs", [1, 32, 1024])
def test_shared_grid_matches_quadrature(build, n_coefs, timed):
    values = np.random.default_rng(0).normal(size=(40, 200))
    times = with_close_pairs(uneven(200)[0]) if timed else np.arange(200.0)
    X = SeriesCollection.from_arrays(values, times if timed else None)
    hippo = HiPPOTransformer(n_coefs).fit(X)
    assert grid_map(X._readings, hippo._setting, None) is not None
    assert_allclose(hippo.transform(X)[-1], oracles.legs(times, values[-1], n_coefs), 0, 1e-10)


# The first two are dense enough for narrow slabs, which the second gathers. The others have wide.
@pytest.mark.parametrize(
    ("n_coefs", "length"), [(16, 20_000), (64, 50_000), (64, 6_000), (1024, 50_000)]
)
@pytest.mark.parametrize("timed", [False, True])
def test_slabs_match_quadrature(n_coefs, length, timed, monkeypatch):
    times, values = uneven(length)
    times = with_close_pairs(times) if timed else np.arange(float(length))
    expected = oracles.legs(times, values, n_coefs, order=6)
    for name in _builds.usable_builds():
        monkeypatch.setattr(_builds, "ACTIVE_BUILD", name)
        assert_allclose(features(times if timed else None, values, n_coefs), expected, 0, 1e-10)


@pytest.mark.parametrize("interpolation", ["linear", "hold"])
@pytest.mark.parametrize("span", [None, (0.2, 0.55), (-1.0, 3.0), (-2.0, -1.0), (0.5, 0.5001)])
@pytest.mark.parametrize("timed", [False, True])
def test_pieces_of_a_long_series_add_up(monkeypatch, span, interpolation, timed):
    monkeypatch.setattr(_features, "_READINGS_PER_TASK", 1500)
    times, values = uneven(8000)
    if not timed:
        times, span = np.arange(8000.0), span and (span[0] * 8000, span[1] * 8000)
    params = {"span": span, "interpolation": interpolation}
    actual = features(times if timed else None, values, 40, n_jobs=2, **params)
    assert_allclose(actual, oracles.legs(times, values, 40, **params), rtol=0, atol=1e-10)


@pytest.mark.parametrize(("n_coefs", "size"), [(48, 3000), (64, 20_000)])
def test_bursts_between_long_gaps_match_quadrature(build, n_coefs, size):
    rng = np.random.default_rng(1)
    bursts = [at + width * rng.random(size) for at, width in [(0, 1e-7), (0.3, 0.01), (1, 1e-4)]]
    times = np.unique(np.concatenate(bursts))
    values = rng.normal(size=len(times))
    expected = oracles.legs(times, values, n_coefs, order=6)
    assert_allclose(features(times, values, n_coefs), expected, 0, 1e-10)


@pytest.mark.parametrize("shape", [(1, 300), (64, 300), (1, 100_000)])
def test_a_large_offset_moves_only_the_mean(build, shape):
    values = np.random.default_rng(0).normal(size=shape)
    hippo = HiPPOTransformer(256).fit(values)
    moved = hippo.transform(values + 1e9) - hippo.transform(values)
    assert np.abs(moved[:, 1:]).max() < 1e-6
    assert_allclose(moved[:, 0], 1e9, rtol=1e-14)


@pytest.mark.filterwarnings("ignore:timescale=.* has no effect")
@pytest.mark.parametrize("interpolation", ["linear", "hold"])
@pytest.mark.parametrize("timescale", [None, 0.07, 1.3, 40.0])
@pytest.mark.parametrize("n_coefs", [1, 6, 65])
@pytest.mark.parametrize("name", NAMES)
def test_every_measure_matches_its_definition(name, n_coefs, timescale, interpolation):
    times, values = uneven(120, duration=3.0)
    params = {"timescale": timescale, "interpolation": interpolation}
    expected = oracles.projection(name, times + 5, values, n_coefs, **params)
    actual = features(times + 5, values, n_coefs, measure=name, **params)
    assert_allclose(actual, expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize(("alpha", "beta"), [(0.5, 0.1), (-0.5, 1.0), (0.0, 0.01), (0.9, 4.0)])
@pytest.mark.parametrize("timescale", [None, 0.01])
def test_generalised_laguerre_matches_its_definition(alpha, beta, timescale):
    times, values = uneven(120)
    expected = oracles.projection("lagt", times, values, 24, timescale, alpha=alpha, beta=beta)
    actual = features(times, values, 24, measure=LagT(alpha, beta), timescale=timescale)
    assert_allclose(actual, expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize("name", NAMES[1:])
@pytest.mark.parametrize("shape", [(40, 150), (1, 12_000)])
def test_every_measure_works_on_a_shared_grid_and_on_slabs(name, shape):
    values, timescale = np.random.default_rng(0).normal(size=shape), 0.713 * shape[1]
    actual = HiPPOTransformer(12, measure=name, timescale=timescale).fit_transform(values)
    expected = oracles.projection(name, np.arange(shape[1]), values[-1], 12, timescale)
    assert_allclose(actual[-1], expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize("n_series", [1, 64])
@pytest.mark.parametrize("params", [{"measure": "legt", "timescale": 50}, {}])
def test_huge_values_outside_the_window_change_nothing(n_series, params):
    values = np.tile(np.r_[1e37, np.full(998, 20.0), -1e37], (n_series, 1))
    actual = HiPPOTransformer(2, span=(5, 900.5), **params).fit_transform(values)
    assert_allclose(actual, [[20, 0]] * n_series, atol=1e-12)


@pytest.mark.parametrize("span", [(3.5, 20.25), (-9, -1), (40, 70), (-5, 35)])
def test_a_shared_grid_takes_any_span(span):
    values = np.random.default_rng(0).normal(size=(40, 30))
    actual = HiPPOTransformer(6, span=span).fit_transform(values)[3]
    assert_allclose(actual, oracles.legs(np.arange(30.0), values[3], 6, span), rtol=0, atol=1e-12)
