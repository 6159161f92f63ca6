"""What skorch's own nets do, and ours must too."""

import pickle

import joblib
import numpy as np
import pytest
import sklearn
import torch
from sklearn.metrics import accuracy_score, log_loss, r2_score
from sklearn.model_selection import GroupKFold, cross_val_predict, cross_validate
from skorch.callbacks import BatchScoring, Checkpoint, EpochScoring, Freezer
from skorch.dataset import ValidSplit
from skorch.helper import SliceDataset, predefined_split
from skorch.scoring import loss_scoring
from torch.utils.data import DataLoader, Subset, TensorDataset

from sk_hippo.measures import LagT
from sk_hippo.nn import HiPPOLayer, HiPPORNN, HiPPORNNClassifier, HiPPORNNRegressor

y = np.arange(24) % 2
X = (2 * y - 1)[:, None, None] + np.random.default_rng(0).normal(size=(24, 5, 2))
WORDS = np.array(["no", "yes"])[y]
SMALL = {"hidden_size": 4, "max_epochs": 2, "random_state": 0}


def classifier(**params):
    return HiPPORNNClassifier(**SMALL | params)


@pytest.mark.parametrize(
    "params",
    [
        {"module__fused": False},
        {"module__hidden_size": 9},
        {"compile": False},
        {"criterion__label_smoothing": 0.1},
        {"criterion": torch.nn.CrossEntropyLoss(label_smoothing=0.1)},
        {"optimizer": torch.optim.SGD, "optimizer__momentum": 0.9},
        {"optimizer__param_groups": [("head.*", {"lr": 0.1})]},
        {"iterator_train__shuffle": False, "iterator_valid__batch_size": 5},
        {"iterator_train": DataLoader, "iterator_valid": DataLoader},
        {"callbacks": "disable"},
        {"callbacks__print_log": None},
        {"device": "cpu"},
    ],
    ids=lambda params: next(iter(params)),
)
def test_set_params_keeps_the_weights_and_training_goes_on(params):
    net = classifier().fit(X, y)
    expected = net.predict_proba(X)
    np.testing.assert_allclose(net.set_params(**params).predict_proba(X), expected, atol=1e-6)
    assert {key: net.get_params(deep=False)[key] for key in params} == params
    assert not np.allclose(net.partial_fit(X, y).predict_proba(X), expected)
    assert net.fit(X, y).n_iter_ == 2


def test_parameters_of_the_training_apply_at_once():
    net = classifier().fit(X, y)
    net.set_params(optimizer=torch.optim.SGD, optimizer__momentum=0.5, module__fused=False)
    net.set_params(criterion__label_smoothing=0.2, class_weight={0: 3, 1: 1}).partial_fit(X, y)
    assert type(net.optimizer_) is torch.optim.SGD
    assert net.optimizer_.param_groups[0]["momentum"] == 0.5
    assert not net.module_.rnn.fused
    assert (net.criterion_.label_smoothing, net.criterion_.weight.tolist()) == (0.2, [3, 1])


def test_a_measures_parameters_are_set_on_a_copy():
    measure = LagT()
    net = classifier(cell=measure).fit(X, y).set_params(cell__beta=0.5)
    assert (net.fit(X, y).module_.rnn.layers[0].memory.measure.beta, measure.beta) == (0.5, 1)


def test_class_weights_join_the_settings_of_a_loss_and_leave_it_alone():
    loss = torch.nn.CrossEntropyLoss(label_smoothing=0.3)
    net = classifier(criterion=loss, class_weight={0: 2, 1: 1}).fit(X, y)
    assert (net.criterion_.label_smoothing, net.criterion_.weight.tolist()) == (0.3, [2, 1])
    assert loss.weight is None


def test_skorchs_default_loss_gets_log_probabilities():
    got = classifier(criterion=torch.nn.NLLLoss).fit(X, y).predict_proba(X)
    np.testing.assert_allclose(got, classifier().fit(X, y).predict_proba(X), atol=1e-5)


def test_loss_scoring_gives_the_log_loss():
    net = classifier(batch_size=10).fit(X, WORDS)
    assert loss_scoring(net, X, WORDS) == pytest.approx(log_loss(y, net.predict_proba(X)), 1e-5)


@pytest.mark.parametrize("use_caching", ["auto", False])
@pytest.mark.parametrize("per_step", [False, True])
def test_scoring_callbacks_agree_with_scikit_learn(use_caching, per_step):
    metric, targets = (r2_score, X[..., 0]) if per_step else (accuracy_score, WORDS)
    scorers = [EpochScoring(metric), EpochScoring(None), BatchScoring(metric, name="batch")]
    net = HiPPORNNRegressor(target_steps="all", **SMALL) if per_step else classifier()
    net.set_params(callbacks=scorers, train_split=ValidSplit(3), use_caching=use_caching)
    expected = metric(targets[:8].ravel(), net.fit(X, targets).predict(X[:8]).ravel())
    for name in metric.__name__, "score", "batch":
        assert net.history[-1, name] == pytest.approx(expected, abs=1e-5)


def test_torch_datasets_serve_as_input():
    expected = classifier().fit(X, y).predict_proba(X)
    dataset = TensorDataset(torch.tensor(X), torch.tensor(y))
    net = classifier(train_split=predefined_split(Subset(dataset, [0, 1, 2]))).fit(dataset, None)
    np.testing.assert_allclose(net.predict_proba(dataset), expected, atol=1e-6)
    assert net.history[-1, "valid_loss"] == pytest.approx(log_loss(y[:3], expected[:3]), 1e-5)
    sliced = classifier().fit(SliceDataset(dataset, 0), SliceDataset(dataset, 1))
    np.testing.assert_allclose(sliced.predict_proba(torch.tensor(X)), expected, atol=1e-6)
    assert np.ravel([label for _, label in net.get_dataset(X, y)]).tolist() == y.tolist()


def test_forward_in_training_mode_keeps_the_order():
    net = classifier(batch_size=5).fit(X, y)
    torch.testing.assert_close(net.forward(X, training=True), net.forward(X))


def test_no_epochs_build_a_network_for_any_callbacks(tmp_path):
    callbacks = [Checkpoint(dirname=tmp_path, load_best=True)]
    assert classifier(early_stopping=True, callbacks=callbacks).fit(X, y, epochs=0).n_iter_ == 0


def test_early_stopping_outlives_disabled_callbacks():
    params = {"early_stopping": True, "n_iter_no_change": 1, "lr": 1.0, "max_epochs": 30}
    n_epochs = classifier(**params).fit(X, y).n_iter_
    assert classifier(callbacks="disable", **params).fit(X, y).n_iter_ == n_epochs < 30


@pytest.mark.parametrize("cell", ["lmu", "ode-rnn"])
def test_frozen_weights_stay_as_they_are(cell):
    start = classifier(cell=cell).fit(X, y, epochs=0).module_.rnn.state_dict()
    net = classifier(cell=cell, callbacks=[Freezer("rnn.*")]).fit(X, y)
    torch.testing.assert_close(net.module_.rnn.state_dict(), start, atol=0, rtol=0)


def test_a_trimmed_network_predicts_and_is_stored():
    net = classifier().fit(X, y)
    expected = net.predict_proba(X)
    net.trim_for_prediction()
    net = pickle.loads(pickle.dumps(net.set_params(batch_size=5, module__fused=False)))
    np.testing.assert_allclose(net.predict_proba(X), expected, atol=1e-6)


@pytest.mark.parametrize("params", [{}, {"dropout": 0.3, "num_layers": 2, "recompute": True}])
def test_a_seed_holds_when_fits_share_a_process(params):
    def run(n_jobs):
        net = classifier(batch_size=6, **params)
        return cross_val_predict(net, X, y, cv=4, method="predict_proba", n_jobs=n_jobs)

    before = torch.get_rng_state()
    with joblib.parallel_config(backend="threading"):
        np.testing.assert_array_equal(run(4), run(1))
    assert torch.equal(torch.get_rng_state(), before)


def test_routing_brings_groups_and_weights_as_they_are_requested():
    seen, groups, weights = [], np.arange(24) // 4, 1.0 + y

    def split(dataset, y=None, groups=None):
        seen.append((groups is not None, "sample_weight" in dataset[0][0]))
        return Subset(dataset, range(8)), Subset(dataset, range(8, 12))

    with sklearn.config_context(enable_metadata_routing=True):
        net = classifier(train_split=split)
        cross_validate(net, X, y, cv=GroupKFold(2), params={"groups": groups})
        net.set_fit_request(groups=False, sample_weight=True).set_score_request(sample_weight=False)
        params = {"groups": groups, "sample_weight": weights}
        cross_validate(net, X, y, cv=GroupKFold(2), params=params)
    assert seen == [(True, False)] * 2 + [(False, True)] * 2


def test_a_split_that_takes_no_groups_serves_on_with_a_warning():
    net = classifier(train_split=lambda dataset, y: (dataset, dataset))
    with pytest.warns(UserWarning, match="takes no `groups`"):
        assert net.fit(X, y, groups=y).history[-1, "valid_loss"] > 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: classifier(timescale=3).fit(X, y), "timescale is ignored.*cell='legs'"),
        (lambda: HiPPORNN(1, cell=["gru", "legs"], timescale=3), "timescale is ignored"),
        (lambda: HiPPOLayer(timescale=3), "timescale is ignored.*measure='legs'"),
        (lambda: classifier(cell="lstm", n_coefs=3).fit(X, y), "has no memory"),
        (lambda: classifier(dataset=TensorDataset).fit(X, y), "dataset is ignored"),
    ],
)
def test_a_parameter_without_effect_gets_a_warning(call, message):
    with pytest.warns(UserWarning, match=message):
        call()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("params", [{}, {"cell": "gru"}, {"cell": ["gru", "lmu"], "timescale": 3}])
def test_parameters_with_an_effect_get_none(params):
    assert classifier(**params).fit(X, y).n_iter_ == 2


@pytest.mark.parametrize(
    "call",
    [
        lambda: classifier(measure="legt").fit(X, y),
        lambda: classifier().set_params(measure="legt"),
        lambda: HiPPORNN(1, measure="legt"),
    ],
)
def test_measure_points_to_cell(call):
    with pytest.raises((TypeError, ValueError), match="cell='legt'"):
        call()
