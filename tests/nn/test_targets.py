"""Weights, groups, several labels, and series that come in frames or cut at a time."""

import numpy as np
import pandas as pd
import pytest
import torch
from sklearn.metrics import log_loss
from skorch.callbacks import Callback
from skorch.dataset import ValidSplit

from sk_hippo import SeriesCollection
from sk_hippo._series import _blocks
from sk_hippo.nn import HiPPORNNClassifier, HiPPORNNRegressor
from sk_hippo.nn._inputs import _reading

rng = np.random.default_rng(0)
y = np.arange(24) % 2
X = (2 * y - 1)[:, None, None] + rng.normal(size=(24, 5, 2))
SEVERAL = np.c_[y, 1 - y, X[:, -1, 0] > 0].astype(bool)
IDS = pd.Index([f"s{index:02}" for index in range(24)], name="id")
SERIES = SeriesCollection.from_arrays(X, times=[np.arange(5.0)] * 24, ids=IDS)
SMALL = {"hidden_size": 6, "max_epochs": 4, "random_state": 0, "batch_size": -1}


def classifier(**params):
    return HiPPORNNClassifier(**SMALL | params)


def regressor(**params):
    return HiPPORNNRegressor(**SMALL | params)


def outputs(net, series=X):
    return getattr(net, "predict_proba", net.predict)(series)


@pytest.mark.parametrize(
    ("net", "targets"),
    [
        (classifier(), y),
        (classifier(class_weight="balanced", criterion__label_smoothing=0.1), SEVERAL[:, 2]),
        (classifier(class_weight="balanced"), SEVERAL),
        (classifier(target_steps=2), X[:, -2:, 0] > 0),
        (regressor(), X[:, 0]),
        (regressor(target_steps="all", bptt_steps=2), X[..., 0]),
    ],
)
def test_a_weight_counts_as_that_many_copies(net, targets):
    counts = np.arange(24) % 5
    expected = outputs(net.fit(X.repeat(counts, axis=0), targets.repeat(counts, axis=0)))
    np.testing.assert_allclose(outputs(net.fit(X, targets, counts)), expected, atol=1e-4)
    assert not np.allclose(outputs(net.fit(X, targets)), expected, atol=1e-3)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"sample_weight": y[1:]}, "each of the 24"),
        ({"sample_weight": -y}, "Series 1 has the sample_weight -1"),
        ({"sample_weight": 0 * y}, "Every sample_weight is zero"),
        ({"sample_weight": ["a"] * 24}, "sample_weight must"),
        ({"groups": y[1:]}, "each of the 24"),
        ({"groups": [None, 1] * 12}, "position 0"),
        ({"groups": 0 * y}, "none of the 1 groups"),
    ],
)
def test_bad_weights_and_groups_are_named(params, message):
    with pytest.raises(ValueError, match=message):
        classifier(early_stopping=True).fit(X, y, **params)


@pytest.mark.parametrize("criterion", [torch.nn.CrossEntropyLoss, torch.nn.BCEWithLogitsLoss])
def test_several_labels_are_learnt_with_the_binary_log_loss(criterion):
    net = classifier(max_epochs=60, lr=0.1, criterion=criterion).fit(X, SEVERAL)
    np.testing.assert_array_equal(net.predict(X), SEVERAL, strict=True)
    loss = log_loss(SEVERAL.ravel(), net.predict_proba(X).ravel())
    assert net.history[-1, "train_loss"] == pytest.approx(loss, rel=0.01)
    assert net.score(X, ~SEVERAL) == 0
    with pytest.raises(ValueError, match="fitted on 3"):
        net.partial_fit(X, y)
    assert net.fit(X, y, epochs=0).predict(X).shape == y.shape


def test_several_labels_may_come_at_every_step_and_be_validated():
    net = classifier(target_steps="all", early_stopping=True).fit(X, X > 0)
    assert net.predict_proba(X).shape == net.predict(X).shape == X.shape
    assert 0 <= net.history[-1, "valid_acc"] <= 1


def test_columns_of_classes_are_refused_with_a_remedy():
    with pytest.raises(ValueError, match="MultiOutputClassifier"):
        classifier().fit(X, np.c_[y, 2 * y])


class Sides(Callback):
    def on_epoch_end(self, net, dataset_train, dataset_valid):
        self.sides = dataset_train.indices, dataset_valid.indices


SPLITS = [{"early_stopping": True, "validation_fraction": 0.25}]
SPLITS += [{"train_split": ValidSplit(cv)} for cv in (0.25, 4)]


@pytest.mark.parametrize("params", SPLITS)
def test_no_group_lands_on_both_sides(params):
    groups, spy = np.array(list("abcdefgh"))[np.arange(24) % 8], Sides()
    classifier(callbacks=[spy], **params).fit(X, y, groups=groups, epochs=1)
    train, valid = (set(groups[side]) for side in spy.sides)
    assert (len(train), len(valid), train & valid) == (6, 2, set())
    assert sorted(np.concatenate(spy.sides)) == list(range(24))


@pytest.mark.parametrize("params", SPLITS)
def test_the_cutoffs_of_an_id_stay_on_one_side(params):
    cutoffs, spy = pd.Series(np.tile([1.5, 3, 9], 24), IDS.repeat(3)), Sides()
    classifier(callbacks=[spy], **params).fit(SERIES.as_of(cutoffs), y.repeat(3), epochs=1)
    train, valid = (set(cutoffs.index[side]) for side in spy.sides)
    assert (len(valid), train & valid) == (6, set())


def test_repeated_ids_stay_on_one_side_and_a_single_id_is_split_into_stretches():
    spy, frame = Sides(), SERIES.to_frame()
    net = classifier(callbacks=[spy], **SPLITS[0])
    net.fit(pd.concat([frame, frame]), np.tile(y, 2), epochs=1)
    assert not set(spy.sides[0] % 24) & set(spy.sides[1] % 24)
    net.fit(SERIES.as_of(pd.Series(np.linspace(0, 4, 20), ["s00"] * 20)), y[:20], epochs=1)
    assert np.unique(spy.sides[1] // 2, return_counts=True)[1].tolist() == [2, 2, 2]


@pytest.mark.parametrize("method", ["fit", "partial_fit", "score"])
@pytest.mark.parametrize("name", ["y", "sample_weight"])
def test_labels_and_weights_in_another_order_are_refused(method, name):
    net, given = classifier().fit(SERIES, y), {"y": y, name: pd.Series(y, IDS)[::-1]}
    with pytest.raises(ValueError, match="another order"):
        getattr(net, method)(SERIES, **given)


@pytest.mark.parametrize("per_channel", [False, True])
def test_a_frame_of_series_gives_the_same_network(per_channel):
    frame = SERIES.to_frame(per_channel=per_channel)
    got = classifier().fit(frame, y).predict_proba(frame)
    np.testing.assert_allclose(got, classifier().fit(SERIES, y).predict_proba(SERIES), atol=1e-6)


def test_a_cut_series_shows_its_silence_and_nothing_later():
    net = classifier(cell="legt").fit(SERIES.as_of(3.5), y)
    changed = SeriesCollection.from_arrays(X + 9 * np.eye(5)[4, :, None], [np.arange(5.0)] * 24)
    expected = outputs(net, SERIES.as_of(3.5))
    np.testing.assert_allclose(outputs(net, changed.as_of(3.5)), expected, atol=1e-6)
    assert not np.allclose(outputs(net, SERIES.as_of(3.9)), expected, atol=1e-4)
    assert np.ptp(outputs(net, SERIES.as_of(-1)), axis=0) == pytest.approx(0, abs=1e-7)


def test_a_cut_adds_no_step_that_would_need_a_target():
    net = regressor(target_steps="all").fit(SERIES.as_of(2.5), X[:, :3, 0])
    assert net.predict(SERIES.as_of(3.5)).shape == (24, 4)


def test_many_cutoffs_are_read_batch_by_batch(monkeypatch):
    cuts = SERIES.as_of(pd.Series(np.tile([-1, 1.5, 3, 9], 24), IDS.repeat(4)))
    net = classifier(cell="legt", standardize=False, early_stopping=True)
    expected = outputs(net.fit(cuts, y.repeat(4)), cuts)
    monkeypatch.setattr(_reading, "_GATHERED_READINGS", 10)
    monkeypatch.setattr(_blocks, "_READINGS_PER_SAMPLE", 400)
    np.testing.assert_allclose(outputs(net.fit(cuts, y.repeat(4)), cuts), expected, atol=1e-5)
    assert type(net.get_dataset(cuts).source).__name__ == "Shared"
