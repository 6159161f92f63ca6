"""Conformal intervals."""

import numpy as np
import pytest

from sk_hippo import HiPPOWarning
from tests.models.test_estimators import noise, regressor


def fan(n, seed):
    """The noise of y grows with the level of the series."""
    rng = np.random.default_rng(seed)
    levels = rng.random(n)
    X = levels[:, None] + 0.01 * rng.normal(size=(n, 4))
    return X, 3 * levels + (0.05 + levels) * rng.normal(size=n)


def inside(intervals, y):
    return (intervals[..., 0] <= y) & (y <= intervals[..., 1])


@pytest.fixture(scope="module")
def model():
    return regressor().fit(*fan(800, 0))


@pytest.mark.parametrize("coverage", [0.5, 0.9])
def test_intervals_cover_their_share_where_the_noise_is_small_or_large(model, coverage):
    X, y = fan(3000, 1)
    intervals, calm = model.predict_interval(X, coverage), X[:, 0] < 0.3
    assert inside(intervals, y).mean() == pytest.approx(coverage, abs=0.04)
    assert inside(intervals, y)[~calm].mean() == pytest.approx(coverage, abs=0.07)
    assert 2 * np.diff(intervals[calm]).mean() < np.diff(intervals[~calm]).mean()
    assert inside(intervals, model.predict(X)).all()


def test_each_of_several_targets_has_its_own_interval():
    (X, y), (new, truth) = fan(400, 0), fan(1000, 1)
    intervals = regressor("linear").fit(X, np.c_[y, -1e6 * y]).predict_interval(new)
    assert intervals.shape == (1000, 2, 2)
    assert inside(intervals, np.c_[truth, -1e6 * truth]).mean(axis=0) == pytest.approx(
        0.9, abs=0.05
    )


def test_with_groups_they_hold_for_new_groups():
    rng, groups = np.random.default_rng(0), np.arange(2400) // 4
    X = rng.normal(size=(600, 5))[groups] + 0.01 * rng.normal(size=(2400, 5))
    y = rng.normal(size=600)[groups] + 0.1 * rng.normal(size=2400)
    model = regressor("forest").fit(X[:600], y[:600], groups=groups[:600])
    assert inside(model.predict_interval(X[600:]), y[600:]).mean() == pytest.approx(0.9, abs=0.06)


def test_a_limit_that_many_targets_reach_bounds_the_intervals():
    X, y = fan(200, 0)
    assert regressor("linear").fit(X, y.clip(1)).predict_interval(X).min() == 1


def test_too_few_series_for_the_coverage_get_a_warning():
    model = regressor("forest").fit(noise(8), np.arange(8.0))
    with pytest.warns(HiPPOWarning, match="more than the 8 series"):
        assert np.isfinite(model.predict_interval(noise(3))).all()


@pytest.mark.parametrize("coverage", [0, 1, 90, "0.9", np.nan])
def test_a_coverage_that_is_no_share_is_refused(model, coverage):
    with pytest.raises(ValueError, match="between 0 and 1"):
        model.predict_interval(noise(2), coverage)
