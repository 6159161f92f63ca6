"""scikit-survival's metrics, scorers and estimators work with ours."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from sk_hippo import ChannelScaler, HiPPOSurvival, HiPPOTransformer, SeriesCollection
from tests.cohorts import proportional

pytest.importorskip("sksurv", reason="scikit-survival is not installed")

from sksurv import ensemble, linear_model, metrics, nonparametric, svm, util

ARRAY, FRAME, RATES = proportional(200)
X = SeriesCollection.from_arrays(ARRAY)
Y = util.Surv.from_arrays(FRAME["event"], FRAME["duration"].round(2) + 0.01)
TIMES = [0.2, 0.5, 1.0]


def quick(**params):
    return HiPPOSurvival(**{"members": ["linear"], "cv": 2, "random_state": 0} | params)


def test_its_metrics_agree_with_ours_and_with_the_truth():
    model = quick().fit(X, Y)
    expected = metrics.concordance_index_censored(Y["event"], Y["time"], model.predict(X), 0)[0]
    assert model.score(X, Y) == pytest.approx(expected)
    curves = [function(TIMES) for function in model.predict_survival_function(X)]
    best = metrics.integrated_brier_score(Y, Y, np.exp(-np.outer(RATES, TIMES)), TIMES)
    assert metrics.integrated_brier_score(Y, Y, curves, TIMES) == pytest.approx(best, abs=0.01)
    early = Y["time"] < Y["time"].max()
    risks = model.predict_risk(X[early], TIMES)
    assert metrics.cumulative_dynamic_auc(Y, Y[early], risks, TIMES)[1] > 0.7


def test_without_information_the_curve_is_its_kaplan_meier():
    model = quick().fit(alike := np.ones((200, 3)), Y)
    times, expected = nonparametric.kaplan_meier_estimator(Y["event"], Y["time"])
    assert_allclose(model.unique_times_, times)
    assert_allclose(model.predict_survival_function(alike[:1])[0].y, expected, atol=2e-3)


@pytest.mark.parametrize(
    ("scorer", "arguments", "least"),
    [
        (metrics.as_concordance_index_ipcw_scorer, {"tau": 1.0}, 0.65),
        (metrics.as_cumulative_dynamic_auc_scorer, {"times": TIMES}, 0.7),
        (metrics.as_integrated_brier_score_scorer, {"times": TIMES}, -0.2),
    ],
)
def test_a_search_with_its_scorers(scorer, arguments, least):
    y = util.Surv.from_arrays(Y["event"] & (Y["time"] < 1.2), Y["time"].clip(max=1.2))
    grid = {"estimator__members": [["linear"], ["kernel_ridge"]]}
    search = GridSearchCV(scorer(quick(), **arguments), grid, cv=2, error_score="raise").fit(X, y)
    assert search.cv_results_["mean_test_score"].min() > least


def test_a_search_of_a_pipeline_that_ends_in_ours():
    pipeline = make_pipeline(ChannelScaler(), quick())
    search = GridSearchCV(pipeline, {"hipposurvival__cv": [2, 3]}, cv=2).fit(X, Y)
    assert search.best_score_ > 0.65
    assert search.best_estimator_.predict_survival_function(X[:2])[0](0) == 1


@pytest.mark.parametrize(
    "estimator",
    [
        linear_model.CoxPHSurvivalAnalysis(alpha=0.1),
        linear_model.CoxnetSurvivalAnalysis(alphas=[0.01]),  # Its curves raise.
        linear_model.IPCRidge(),  # It predicts a time.
        ensemble.RandomSurvivalForest(10, min_samples_leaf=15),
        svm.FastSurvivalSVM(),
    ],
    ids=lambda x: type(x).__name__,
)
def test_its_estimators_are_members(estimator):
    member = make_pipeline(HiPPOTransformer(1), estimator)
    y = util.Surv.from_arrays(Y["event"] & (Y["time"] < 2), Y["time"].clip(max=2))
    model = quick(members=[("theirs", member)], cv=3).fit(X, y)
    assert type(model.named_members_["theirs"][-1]) is type(estimator)
    assert model.scores_.loc["theirs", "score"] > 0.65
    assert np.abs(model.predict_risk(X, 0.5) + np.expm1(-0.5 * RATES)).mean() < 0.1
