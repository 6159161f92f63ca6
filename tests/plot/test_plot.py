from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline

from sk_hippo import HiPPORegressor, HiPPOTransformer, SeriesCollection

pytest.importorskip("matplotlib.pyplot")

from sk_hippo import plot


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


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_reconstructions_pass_over_an_empty_first_channel(ax):
    frame = pd.DataFrame({"a": np.nan, "b": np.arange(9.0)})
    assert plot.reconstructions(frame, n_coefs=[2], ax=ax).get_ylabel() == "b"
    assert_allclose(ax.lines[1].get_ydata(), ax.lines[1].get_xdata(), atol=1e-9)


def test_the_labels_of_dates_do_not_overlap(ax):
    values = pd.Series(np.arange(20.0), pd.date_range("2024-01-01", periods=20, freq="D"))
    plot.reconstructions(values, ax=ax).figure.canvas.draw()
    boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
    assert len(boxes) > 2
    assert all(left.x1 < right.x0 for left, right in pairwise(boxes))


def test_errors_name_the_channels_that_need_most_coefficients(ax):
    s = np.linspace(0, 1, 200)
    values = np.column_stack([s + 0.01 * k * np.sin(90 * s) for k in range(14)])
    assert legend(plot.errors([values], [2, 4], max_channels=2, ax=ax)) == [
        "x13",
        "x12",
        "12 others",
    ]


def test_given_series_the_weights_are_compared_whatever_the_units(ax):
    levels = np.random.default_rng(0).normal(size=(50, 1, 3)) * [1000, 1, 0.001]
    X = levels.repeat(4, axis=1)
    X[:25, :, 1] = np.nan
    hippo, coef = HiPPOTransformer(1).fit(X), np.array([0.005, 1, 100])
    assert legend(plot.weights(hippo, coef, X=X, max_channels=2, ax=ax)) == ["x0", "x1", "1 other"]
    expected = [
        5e-3 * levels[..., 0].std(),
        levels[25:, :, 1].std() / 2**0.5,
        100 * levels[..., 2].std(),
    ]
    assert_allclose([line.get_ydata()[0] for line in ax.lines], expected)


def test_importances_are_drawn_largest_first_with_static_columns_apart(ax):
    rng = np.random.default_rng(0)
    values, age = rng.normal(size=(80, 5, 3)), rng.normal(size=80)
    X = SeriesCollection.from_arrays(values).to_frame().assign(age=age)
    model = make_pipeline(HiPPORegressor(members=["forest"], random_state=0))
    with pytest.raises(NotFittedError):
        plot.importances(model)
    model.fit(X, 2 * age + 3 * values[:, :, 2].mean(axis=1))
    assert plot.importances(model, max_inputs=2, ax=ax) is ax
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert sorted(names) == ["age", "x2"]
    assert_allclose([bar.get_width() for bar in ax.patches], model[0].importances_.nlargest(2))
    static = ax.get_legend().get_patches()[legend(ax).index("static column")].get_facecolor()
    assert [bar.get_facecolor() == static for bar in ax.patches] == [n == "age" for n in names]
    assert "2 others" in ax.get_xlabel()
    with pytest.raises(TypeError, match="got HiPPOTransformer"):
        plot.importances(HiPPOTransformer())
