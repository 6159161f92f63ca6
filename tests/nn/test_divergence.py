"""A fit that has diverged is not handed over in silence, and no other one is touched."""

import numpy as np
import pytest
import torch
from sklearn.metrics import log_loss
from skorch.callbacks import Callback

from sk_hippo import HiPPOWarning
from sk_hippo.nn import HiPPORNNClassifier, HiPPORNNRegressor

pytestmark = pytest.mark.filterwarnings("error::sk_hippo.HiPPOWarning")
X = np.random.default_rng(0).normal(size=(32, 6))
y = X.mean(axis=1) / X.mean(axis=1).std()
SMALL = {"hidden_size": 8, "lr": 0.03, "batch_size": 16, "max_epochs": 30, "random_state": 0}


class Wrecking(Callback):
    """Takes the head's weights away at the end of an epoch, and may give them back."""

    def __init__(self, epoch, mended=None):
        self.epoch, self.mended = epoch, mended

    def on_epoch_end(self, net, **kwargs):
        weight = net.module_.head.weight.data
        if len(net.history) == self.epoch:
            self.kept = weight.clone()
            weight *= -3
        elif len(net.history) == self.mended:
            weight.copy_(self.kept)


def test_too_high_a_rate_gets_a_warning_and_the_best_weights():
    net = HiPPORNNRegressor(**SMALL | {"lr": 30, "max_epochs": 10})
    untrained = net.fit(X, y, epochs=0).score(X, y)
    with pytest.warns(HiPPOWarning, match="diverged and did not recover.*Lower lr=30"):
        assert net.fit(X, y).score(X, y) >= untrained


def test_a_late_collapse_is_undone():
    net = HiPPORNNClassifier(callbacks=[Wrecking(25)], **SMALL)
    with pytest.warns(HiPPOWarning, match="diverged"):
        net.fit(X, y > 0)
    losses = net.history[:, "train_loss"]
    assert losses[-1] > 1
    assert log_loss(y > 0, net.predict_proba(X)) < 1.2 * min(losses)


def test_a_collapse_that_only_wins_back_the_lost_ground_is_told():
    with pytest.warns(HiPPOWarning, match="diverged"):
        HiPPORNNRegressor(callbacks=[Wrecking(28, 29)], **SMALL).fit(X, y)


def test_a_partial_fit_that_wrecks_a_network_leaves_it_as_it_was():
    net = HiPPORNNRegressor(lr_schedule="constant", **SMALL).fit(X, y)
    expected = net.predict(X)
    with pytest.warns(HiPPOWarning, match="diverged"):
        net.set_params(optimizer=torch.optim.SGD, lr=50).partial_fit(X, y, epochs=2)
    np.testing.assert_array_equal(net.predict(X), expected)


def test_a_collapse_that_is_overcome_gets_no_warning():
    net = HiPPORNNRegressor(callbacks=[Wrecking(6)], **SMALL | {"max_epochs": 40}).fit(X, y)
    losses = net.history[:, "train_loss"]
    assert losses[6] > 4 * losses[5]
    assert net.score(X, y) > 0.8


@pytest.mark.parametrize("seed", range(3))
def test_a_first_batch_that_is_easy_by_chance_gets_none(seed):
    params = {"max_epochs": 3, "batch_size": 4, "dropout": 0.5, "random_state": seed}
    net = HiPPORNNRegressor(**SMALL | params).fit(np.ones_like(X), np.arange(32) == 5)
    assert net.history[-1, "train_loss"] > 0.9
