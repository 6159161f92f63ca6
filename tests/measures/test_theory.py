"""The paper's claims."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sk_hippo import HiPPOTransformer, datasets
from sk_hippo.measures import LegS, LegT
from tests.oracles import features, uneven


@pytest.mark.parametrize("method", ["exact", "bilinear", "zoh"])
def test_only_legs_is_equivariant_to_the_timescale(method):
    times, values = uneven(200)

    def change(measure):
        params = {"measure": measure, "method": method}
        params["timescale"] = None if measure == "legs" else 0.5
        return np.abs(
            features(7 * times, values, 16, **params) - features(times, values, 16, **params)
        ).max()

    assert change("legs") < 1e-12
    assert min(change("legt"), change("lagt")) > 0.05


def influence(measure, length):
    """The norm of the gradient of the last state with respect to sample 50."""
    impulse = np.arange(length) == 50
    timescale = None if measure == "legs" else 100
    return np.linalg.norm(
        features(None, impulse, 8, measure=measure, method="bilinear", timescale=timescale)
    )


def test_the_gradient_of_legs_falls_as_one_over_time():
    lengths = np.array([10**4, 10**5, 10**6])
    scaled = lengths * [influence("legs", length) for length in lengths]
    assert_allclose(scaled, 8, rtol=0.2)  # The norm of the basis at the start is N.
    assert 10**4 * influence("lagt", 10**4) < 1e-6


def rms_error(curve, n_coefs, duration=1.0):
    s = np.linspace(0, 1, 20_001)
    hippo, values = HiPPOTransformer(n_coefs), curve(s * duration)
    return np.sqrt(np.mean((hippo.inverse_transform(hippo.fit_transform([values])) - values) ** 2))


@pytest.mark.parametrize("duration", [1.0, 30.0])
def test_the_error_on_a_lipschitz_input_is_within_the_bound(duration):
    def zigzag(t):
        return np.abs(t % 0.4 - 0.2)

    errors = {n: rms_error(zigzag, n, duration) for n in (4, 16, 64, 256)}
    assert all(error < 0.25 * duration / np.sqrt(n) for n, error in errors.items())
    assert errors[256] < errors[4] / 4


def test_the_error_falls_faster_the_smoother_the_input():
    def rate(power):
        errors = [rms_error(lambda t: np.abs(t - 0.37) ** power, n) for n in (16, 64)]
        return np.log(errors[0] / errors[1]) / np.log(4)

    assert rate(1) == pytest.approx(1.5, abs=0.2)
    assert rate(3) == pytest.approx(3.5, abs=0.4)
    assert rms_error(np.exp, 10) < 1e-8


def test_lagt_with_one_coefficient_is_the_gated_rnn():
    rng = np.random.default_rng(0)
    gates, inputs = rng.uniform(0.05, 0.95, 50), rng.normal(size=50)
    state = inputs[0]
    for gate, value in zip(gates[1:], inputs[1:], strict=True):
        state = (1 - gate) * state + gate * value
    assert_allclose(
        features(gates.cumsum(), inputs, 1, measure="lagt", method="forward", timescale=1), state
    )


def test_legt_in_lmu_scaling_is_the_lmu():
    i, j = np.indices((7, 7))
    A = (2 * i + 1) * np.where(i < j, -1.0, (-1.0) ** (i - j + 1))  # Voelker et al., equation 2.
    B = (2 * np.arange(7) + 1) * (-1.0) ** np.arange(7)
    ours = LegT(scaling="lmu").transition(7)
    assert_allclose(-ours[0], A)
    assert_allclose(ours[1], B)


def test_legs_has_the_matrices_of_theorem_2():
    n, k = np.indices((6, 6))
    A = np.select([n > k, n == k], [np.sqrt((2 * n + 1) * (2 * k + 1)), n + 1])
    assert_allclose(LegS().transition(6)[0], A)
    assert_allclose(LegS().transition(6)[1], np.sqrt(2 * np.arange(6) + 1))


def test_legs_remembers_a_million_steps_of_white_noise():
    X = datasets.make_white_noise(8, 10**6, step=1e-4, random_state=0)
    hippo = HiPPOTransformer(256)
    curves = hippo.reconstruct(hippo.fit_transform(X), np.linspace(0, 1, 10**6)[::100])
    assert 0.012 < np.mean((curves[:, :, 0] - X[:, ::100]) ** 2) < 0.031
