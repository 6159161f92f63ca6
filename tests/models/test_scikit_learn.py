"""The default models under scikit-learn's checks, searches and inspection."""

import inspect
from unittest import mock

import numpy as np
import pytest
import sklearn
from sklearn.inspection import permutation_importance
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.utils import estimator_checks

import sk_hippo
from sk_hippo import HiPPOClassifier, HiPPORegressor
from sk_hippo._models import _model
from tests.models.test_estimators import classifier, noise, pumps

# These also assert that rows of another length are refused, which series must not be. They run on
# a model that adds that one refusal.
FIXED_LENGTH = ["check_n_features_in_after_fitting", "check_classifiers_train"]


class OneLength:
    def _read_new(self, X, **aligned):
        self._check_fitted()
        if np.ndim(X) == 2 and np.shape(X)[1] != self.n_features_in_:
            raise ValueError(
                f"X has {np.shape(X)[1]} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input"
            )
        return super()._read_new(X, **aligned)


class OneLengthClassifier(OneLength, HiPPOClassifier):
    pass


class OneLengthRegressor(OneLength, HiPPORegressor):
    pass


@pytest.mark.filterwarnings("ignore::sk_hippo.HiPPOWarning")
@estimator_checks.parametrize_with_checks(
    [HiPPOClassifier(random_state=0), HiPPORegressor(random_state=0)],
    # That check has this one assertion. The tests of weights make those that can hold.
    expected_failed_checks=lambda _: {
        "check_sample_weight_equivalence_on_dense_data": "Repeats change the random folds."
    },
)
def test_scikit_learn_checks(estimator, check):
    if getattr(check, "func", check).__name__ in FIXED_LENGTH:
        kind = OneLengthClassifier if isinstance(estimator, HiPPOClassifier) else OneLengthRegressor
        estimator = kind(**estimator.get_params())
    check(estimator)


def test_with_routing_a_search_gives_the_groups_to_the_model_too():
    search = GridSearchCV(classifier("forest"), {"clock": [None]}, cv=GroupKFold(2), refit=False)
    with (
        sklearn.config_context(enable_metadata_routing=True),
        mock.patch.object(_model, "deal", wraps=_model.deal) as deal,
    ):
        search.fit(noise(40), np.arange(40) % 2, groups=np.arange(40) // 4)
    assert [np.bincount(call.args[2]).tolist() for call in deal.call_args_list] == [[4] * 5] * 2


def test_a_model_of_a_collection_can_be_inspected_by_permuting_its_channels():
    X, rates = pumps()
    model = classifier("kernel_ridge").fit(X, rates > 0)
    found = permutation_importance(model, X.to_frame(per_channel=True), rates > 0, random_state=0)
    assert found.importances_mean[0] > 0.3 > found.importances_mean[1]


@pytest.mark.parametrize("name", [x for x in sk_hippo.__all__ if x[0].isupper()])
def test_the_source_of_every_class_can_be_read(name):
    assert f"class {name}" in inspect.getsource(getattr(sk_hippo, name))
