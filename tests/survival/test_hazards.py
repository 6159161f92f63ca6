"""The curves against hazards that are known, and against Kaplan-Meier's."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sk_hippo import HiPPOSurvival
from tests.cohorts import censored, proportional, series_of

pytestmark = pytest.mark.filterwarnings("error")


def kaplan_meier(y):
    sample = stats.CensoredData.right_censored(y["duration"], ~y["event"])
    return stats.ecdf(sample).sf.evaluate


@pytest.mark.parametrize("rounded", [False, True])
def test_inputs_that_are_all_alike_give_kaplan_meier_exactly_and_weights_count_as_copies(rounded):
    y = proportional(90)[1]
    y = y.assign(duration=y["duration"].round(1)) if rounded else y
    X, weights = np.ones((90, 3)), np.arange(90) % 3 + 1
    model = HiPPOSurvival(members=["kernel_ridge"], cv=3, random_state=0).fit(X, y, weights)
    expected = kaplan_meier(y.loc[y.index.repeat(weights)])(model.unique_times_)
    assert_allclose(model.predict_survival_function(X[:1], True)[0], expected, atol=2e-3)


@pytest.mark.parametrize("seed", [0, 1])
def test_pure_noise_gives_kaplan_meier(seed):
    y, noise = proportional(300, seed)[1], np.random.default_rng(seed + 9).normal(size=(400, 6))
    model = HiPPOSurvival(random_state=0).fit(noise[:300], y)
    errors = model.predict_survival_function(noise[300:], True) - kaplan_meier(y)(
        model.unique_times_
    )
    assert np.abs(errors).mean() < 0.015
    assert model.scores_.loc["pooled", "score"] < 0.56


def test_a_proportional_hazard_is_found_and_the_risks_are_calibrated():
    model = HiPPOSurvival(random_state=0).fit(*proportional(1200)[:2])
    X, y, rates = proportional(4000, seed=1)
    horizons = np.array([0.2, 0.6, 1.5])
    risks, truth = model.predict_risk(X, horizons), -np.expm1(-np.outer(rates, horizons))
    assert np.abs(risks - truth).mean(axis=0).max() < 0.035
    assert np.abs(truth.mean(axis=0) - truth).mean(axis=0).min() > 0.12
    for _, rows in y.groupby(pd.qcut(risks[:, 1], 4, labels=False)):
        assert risks[rows.index, 1].mean() == pytest.approx(1 - kaplan_meier(rows)(0.6), abs=0.06)


def test_crossing_hazards_are_found():
    """Weibull lives of one scale, whose curves all cross at the time 1."""
    rng = np.random.default_rng(0)
    levels = rng.uniform(-0.9, 0.9, 1500)
    y = censored(rng.weibull(np.exp(levels)), rng, 5)
    model = HiPPOSurvival(random_state=0).fit(series_of(levels, rng), y)
    new, horizons = np.linspace(-0.8, 0.8, 41), np.array([0.2, 0.5, 1, 2])
    risks = model.predict_risk(series_of(new, rng), horizons)
    truth = -np.expm1(-(horizons ** np.exp(new)[:, None]))
    assert np.abs(risks - truth).mean(axis=0).max() < 0.045
    assert risks[0, 0] > risks[-1, 0] + 0.2
    assert risks[0, -1] < risks[-1, -1] - 0.1


def test_a_hazard_is_found_where_durations_are_a_few_whole_periods():
    rng = np.random.default_rng(0)
    levels = rng.uniform(-1.5, 1.5, 2000)
    lives = np.ceil(rng.exponential(2 * np.exp(-levels)))
    y = pd.DataFrame({"event": lives <= 4, "duration": lives.clip(max=4)})
    model = HiPPOSurvival(members=["linear"], random_state=0).fit(X := series_of(levels, rng), y)
    errors = model.predict_risk(X, [1, 2, 4]) + np.expm1(-np.outer(np.exp(levels) / 2, [1, 2, 4]))
    assert np.abs(errors.mean(axis=0)).max() < 0.02
    assert np.abs(errors).mean(axis=0).max() < 0.035


def test_the_score_is_the_weighted_share_of_concordant_pairs():
    X, y, _ = proportional(80)
    X, y = X[np.arange(80) // 2], y.assign(duration=y["duration"].round(1))  # Ties in both.
    model = HiPPOSurvival(members=["linear"], cv=2, random_state=0).fit(X, y)
    risks, weights = model.predict(X), np.arange(80) % 4
    event, time = y["event"].to_numpy(), y["duration"].to_numpy()
    first = event[:, None] & ((time[:, None] < time) | ((time[:, None] == time) & ~event))
    agree = (1 + np.sign(risks[:, None] - risks)) / 2
    expected = np.average(agree, weights=first * np.outer(weights, weights))
    assert model.score(X, y, weights) == pytest.approx(expected)
