import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sk_hippo import HiPPOTransformer

plt = pytest.importorskip("matplotlib.pyplot")

from sk_hippo import plot  # noqa: E402


@pytest.fixture
def ax():
    figure, axes = plt.subplots()
    yield axes
    figure.canvas.draw()
    plt.close("all")


@pytest.mark.parametrize("params", [{}, {"measure": "legt", "timescale": 2}, {"span": (4, 6)}])
def test_reconstructions_lie_on_the_series(ax, params):
    times = np.linspace(3, 8, 300)
    assert plot.reconstructions(np.sin(times), times, n_coefs=[2, 16], ax=ax, **params) is ax
    assert_allclose(ax.lines[-1].get_ydata(), np.sin(ax.lines[-1].get_xdata()), atol=1e-3)


@pytest.mark.parametrize("origin", [pd.Timestamp("2024-01-01", tz="Asia/Tokyo"), pd.Timedelta(0)])
def test_reconstructions_take_dates_and_a_named_channel(ax, origin):
    frame = pd.DataFrame({"a": 0.0, "b": range(9)}, origin + pd.to_timedelta(range(9), "h"))
    plot.reconstructions(frame, n_coefs=[2], channel="b", ax=ax)
    readings, curve = (line.get_xydata() for line in ax.lines)
    assert_allclose(curve[:, 1], np.interp(curve[:, 0], *readings.T), atol=1e-6)


@pytest.mark.parametrize("measure", ["legs", "lmu", "lagt", "fourier", "fru", "chebyshev"])
def test_basis_draws_one_finite_line_per_function(ax, measure):
    assert plot.basis(measure, 4, ax=ax) is ax
    assert [np.isfinite(line.get_ydata()).all() for line in ax.lines] == [True] * 4


def test_errors_vanish_once_the_order_suffices(ax):
    X = [np.linspace(-1, 1, length) ** 2 for length in (400, 700)]
    assert plot.errors(X, [1, 2, 3], ax=ax) is ax
    assert_allclose(ax.lines[0].get_ydata(), [1, 1, 0], atol=1e-3)


def test_the_weights_curve_integrates_to_the_score(ax):
    s, coef = np.linspace(0, 1, 2000), np.array([0.5, -1, 2, 1])
    hippo = HiPPOTransformer(4).fit([np.exp(s)])
    at, curve = plot.weights(hippo, coef, ax=ax).lines[0].get_data()
    assert_allclose(np.mean(np.exp(at) * curve), hippo.transform([np.exp(s)]) @ coef, atol=1e-4)
    with pytest.raises(ValueError, match="one weight for each"):
        plot.weights(hippo, [1, 2])


def test_the_weights_curve_of_fru_has_the_phase_of_the_series(ax):
    values, coef = np.exp(np.linspace(0, 1.25, 1251)), np.array([0.5, -1, 2, 1])
    hippo = HiPPOTransformer(4, measure="fru", timescale=1000).fit([values])
    at, curve = plot.weights(hippo, coef, ax=ax).lines[0].get_data()
    assert_allclose(np.mean(np.exp(at + 0.25) * curve), hippo.transform([values]) @ coef, atol=1e-4)
