import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from sk_hippo import HiPPOTransformer, SeriesCollection
from sk_hippo._projection import _recurrences
from sk_hippo.measures import LagT, get_measure
from tests import oracles
from tests.oracles import features, uneven

MEASURES = ["legs", "legt", "lmu", "lagt", LagT(0.4, 0.2), "fourier", "fru", "chebyshev"]
METHODS = ["forward", "backward", "bilinear", "zoh", 0.7]


def timescale_for(measure, short=0.4):
    return None if measure == "legs" else 1.5 if measure in ("fru", "chebyshev") else short


@pytest.mark.parametrize("interpolation", ["linear", "hold"])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("measure", MEASURES, ids=str)
def test_one_series_matches_a_dense_solve(build, measure, method, interpolation):
    times, values = uneven(400 if method == "forward" else 60)
    params = {"timescale": timescale_for(measure), "interpolation": interpolation}
    for n_coefs in [1, 2, 4] if method == "forward" or measure == "chebyshev" else [1, 2, 3, 18]:
        expected = oracles.recurrence(
            get_measure(measure), times, values, n_coefs, method, **params
        )
        actual = features(times, values, n_coefs, measure=measure, method=method, **params)
        assert_allclose(actual, expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize("method", ["bilinear", "zoh"])
@pytest.mark.parametrize("measure", ["legs", "legt", "lagt", "fourier"])
def test_many_coefficients_match_a_dense_solve(measure, method):
    times, values = uneven(40)
    timescale = timescale_for(measure, 0.1)
    expected = oracles.recurrence(get_measure(measure), times, values, 128, method, timescale)
    actual = features(times, values, 128, measure=measure, method=method, timescale=timescale)
    assert_allclose(actual, expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize("timescale", [None, 0.3])
def test_a_large_window_is_resolved_by_its_stated_degree(timescale):
    times, values = uneven(6)
    expected = oracles.recurrence(get_measure("legt"), times, values, 300, "zoh", timescale)
    actual = features(times, values, 300, measure="legt", method="zoh", timescale=timescale)
    assert_allclose(actual, expected, rtol=0, atol=1e-10)


def test_a_timescale_that_the_measure_ignores_gets_a_warning():
    with pytest.warns(UserWarning, match="timescale=3 has no effect.*'legt'"):
        HiPPOTransformer(timescale=3).fit([[0, 1, 2]])


@pytest.mark.parametrize("measure", MEASURES, ids=str)
def test_ragged_series_match_a_dense_solve(build, measure, monkeypatch):
    monkeypatch.setattr(_recurrences, "ENTRIES_PER_CALL", 4 * 1200)
    series = [uneven(length, length) for length in [*range(30, 65), 1500]]
    X = SeriesCollection.from_arrays([v for _, v in series], [t for t, _ in series])
    actual = HiPPOTransformer(4, measure=measure, method="bilinear").fit_transform(X)
    expected = [oracles.recurrence(get_measure(measure), *one, 4, "bilinear") for one in series]
    assert_allclose(actual, expected, rtol=0, atol=1e-10)


def test_a_series_longer_than_a_block_of_diagonals_matches_a_dense_solve(build):
    times, values = uneven(9000)
    expected = oracles.recurrence(get_measure("legs"), times, values, 11, "bilinear")
    assert_allclose(features(times, values, 11, method="bilinear"), expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize("interpolation", ["linear", "hold"])
@pytest.mark.parametrize("method", ["bilinear", "backward", "zoh"])
@pytest.mark.parametrize("measure", MEASURES[:6], ids=str)
def test_a_shared_grid_matches_a_dense_solve(measure, method, interpolation):
    times, values = uneven(50)[0], np.random.default_rng(0).normal(size=(40, 50))
    params = {"timescale": timescale_for(measure, 0.3), "interpolation": interpolation}
    hippo = HiPPOTransformer(9, measure=measure, method=method, **params)
    actual = hippo.fit_transform(SeriesCollection.from_arrays(values, times))
    expected = oracles.recurrence(get_measure(measure), times, values[7], 9, method, **params)
    assert_allclose(actual[7], expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize("method", ["bilinear", "zoh"])
@pytest.mark.parametrize("span", [(0.25, 0.8), (-0.5, 1.5)])
def test_a_fixed_span_starts_and_ends_on_the_interpolant(method, span):
    times, values = uneven(40)
    cut = np.concatenate([span[:1], times[(times > span[0]) & (times < span[1])], span[1:]])
    expected = oracles.recurrence(
        get_measure("legs"), cut, np.interp(cut, times, values), 6, method
    )
    assert_allclose(features(times, values, 6, method=method, span=span), expected, 0, 1e-10)


def signal(t):
    return np.where(t > 0.1, np.sin(5 * (t - 0.1)) ** 3, 0.0)


def solve_ode(measure, n_coefs, f, timescale):
    def slope(t, c):
        A, B = measure.transition(n_coefs, time=t / (timescale or 1))
        return (B * f(t) - A @ c) / (t if measure._name == "legs" else timescale)

    solution = solve_ivp(slope, (0.1, 1), np.zeros(n_coefs), "DOP853", rtol=1e-11, atol=1e-13)
    return solution.y[:, -1]


@pytest.mark.parametrize("name", ["legs", "legt", "lagt", "fourier", "fru", "chebyshev"])
def test_recurrences_converge_at_their_order(name):
    timescale = timescale_for(name, 0.5)
    accurate = solve_ode(get_measure(name), 5, signal, timescale)

    def order(method, lag):
        errors = []
        for length in (2001, 4001):
            times = np.linspace(0, 1, length)
            values = signal(times - lag * times[1])
            coefs = features(times, values, 5, measure=name, method=method, timescale=timescale)
            errors.append(np.abs(coefs - accurate).max())
        return np.log2(errors[0] / errors[1])

    # Feeding a step the value at its end is itself first order.
    for method in ("forward", "backward", "bilinear", "zoh"):
        assert order(method, 0) == pytest.approx(1, abs=0.1)
    # Fed the value at its middle, the symmetric rules are second order. LegS's δ is not symmetric.
    assert order("zoh", 0.5) == pytest.approx(2, abs=0.1)
    assert order("bilinear", 0.5) == pytest.approx(1 if name == "legs" else 2, abs=0.1)
    assert order("backward", 0.5) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("name", "n_coefs", "tolerance"),
    [
        ("legs", 8, 1e-7),
        ("lagt", 8, 1e-7),
        ("fru", 7, 1e-7),
        ("chebyshev", 5, 1e-7),
        # These two estimate the value that leaves the window.
        ("legt", 16, 1e-3),
        ("fourier", 17, 2e-2),
    ],
)
def test_each_ode_tracks_its_projection(name, n_coefs, tolerance):
    timescale, times = timescale_for(name, 0.5), np.linspace(0, 1, 20_001)
    expected = oracles.projection(name, times, signal(times), n_coefs, timescale)
    assert_allclose(
        solve_ode(get_measure(name), n_coefs, signal, timescale), expected, 0, tolerance
    )


@pytest.mark.parametrize(
    ("params", "cause"),
    [
        ({"n_coefs": 128, "method": "forward"}, "unstable.*'bilinear'"),
        ({"measure": "legt", "method": 0.1, "timescale": 2}, "unstable.*'bilinear'"),
        ({"measure": "chebyshev", "method": "bilinear"}, "unstable.*'exact'"),
        ({"measure": "chebyshev", "method": "zoh", "timescale": 10}, "one timescale.*'exact'"),
        ({"measure": "fru", "method": "bilinear", "timescale": 10}, "one timescale.*'exact'"),
    ],
)
def test_an_unstable_pair_names_the_series_and_one_that_works(params, cause):
    X = SeriesCollection.from_arrays([[1.0], uneven(60)[1]], ids=["calm", "rough"])
    with pytest.raises(ValueError, match=f"Series 'rough'.*{cause}"):
        HiPPOTransformer(**params).fit_transform(X)


def test_a_result_that_is_beginning_to_blow_up_gets_a_warning():
    with pytest.warns(UserWarning, match="unstable"):
        features(None, np.sin(np.linspace(0, 6, 200)), 31, measure="legt", method="forward")
