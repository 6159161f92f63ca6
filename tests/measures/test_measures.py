import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, signal
from sklearn.base import clone

from sk_hippo.measures import FRU, Chebyshev, LagT, LegS, LegT, Random, get_measure
from tests import oracles

STATIONARY = ["legt", "lmu", "lagt", LagT(0.4, 0.3), "fourier", "chebyshev", "random"]


@pytest.mark.parametrize(
    "measure", ["legs", "legt", "lagt", LagT(0.3, 0.5), "fourier", "fru", "chebyshev"], ids=str
)
def test_the_basis_is_orthonormal_under_the_weight(measure):
    measure = get_measure(measure)

    def products(s):
        basis = measure.basis(5, [s])[0]
        return np.append(np.outer(basis, basis), 1) * measure.weight([s])[0]

    # s = 1 − u² and s = sin² u take the singularities out of the ends.
    if isinstance(measure, LagT):
        total = integrate.quad_vec(lambda u: products(1 - u**2) * 2 * u, 1e-7, 12, epsabs=1e-8)
    else:
        total = integrate.quad_vec(lambda u: products(np.sin(u) ** 2) * np.sin(2 * u), 0, np.pi / 2)
    assert_allclose(total[0], np.append(np.eye(5), 1), atol=1e-6)


@pytest.mark.parametrize(
    ("method", "name", "alpha"),
    [
        ("forward", "euler", None),
        ("backward", "backward_diff", None),
        ("bilinear", "bilinear", None),
        ("zoh", "zoh", None),
        (0.3, "gbt", 0.3),
    ],
)
@pytest.mark.parametrize("measure", STATIONARY, ids=str)
def test_a_step_matches_scipy(measure, method, name, alpha):
    A, B = get_measure(measure).transition(6)
    system = -A, B[:, None], np.eye(6), np.zeros((6, 1))
    expected = signal.cont2discrete(system, 0.03, name, alpha)
    A_step, B_step = get_measure(measure).discretize(6, 0.03, method)
    assert_allclose(A_step, expected[0], atol=1e-12)
    assert_allclose(B_step, expected[1][:, 0], atol=1e-12)


@pytest.mark.parametrize("method", ["bilinear", "backward", "zoh"])
@pytest.mark.parametrize("measure", [LegS(), FRU()], ids=str)
def test_time_varying_steps_match_the_recurrence(measure, method):
    (times, values), c = oracles.uneven(30), np.zeros(5)
    for k in range(1, 30):
        A, B = measure.discretize(5, times[k] - times[k - 1], method, time=times[k])
        c = A @ c + B * (values[k] - values[0])
    expected = oracles.recurrence(measure, times, values, 5, method)
    assert_allclose(c + values[0] * measure.constant(5), expected, atol=1e-11)


@pytest.mark.parametrize("measure", ["legs", "legt", "lmu", "lagt", "fourier", "random"])
@pytest.mark.parametrize("n_coefs", [1, 8, 33])
def test_the_ode_is_stable_and_keeps_a_constant(measure, n_coefs):
    A, B = get_measure(measure).transition(n_coefs)
    assert np.linalg.eigvals(A).real.min() > 0
    assert_allclose(A @ get_measure(measure).constant(n_coefs), B, atol=1e-9)


def test_measures_clone_and_compare_by_their_parameters():
    assert clone(LagT(beta=0.5)).set_params(alpha=0.1) == LagT(0.1, 0.5) != LagT()
    assert get_measure("lmu").get_params() == {"scaling": "lmu"}


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: LagT(alpha=1).transition(3), "between -1 and 1"),
        (lambda: LegT("unit").transition(3), "'orthonormal', 'lmu'"),
        (lambda: LegS().discretize(3, 2.0, time=1.0), "before the start"),
        (lambda: LegT().discretize(3, -1.0), "at least 0"),
        (lambda: Chebyshev().basis(3, [2]), "Positions must lie"),
        (lambda: Random().basis(3, [0.5]), "only matrices"),
    ],
)
def test_a_bad_argument_names_the_rule(action, message):
    with pytest.raises(ValueError, match=message):
        action()
