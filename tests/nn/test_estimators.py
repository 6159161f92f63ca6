"""The classifier and the regressor, as scikit-learn and skorch users meet them."""

import pickle
import random
import runpy
import sys

import numpy as np
import pandas as pd
import pytest
import torch
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import parametrize_with_checks
from skorch.callbacks import Callback, Checkpoint, EpochScoring, LRScheduler
from skorch.dataset import ValidSplit
from skorch.helper import predefined_split

from sk_hippo import SeriesCollection, nn
from sk_hippo.datasets import load_ucr
from sk_hippo.nn import HiPPORNNClassifier, HiPPORNNRegressor

CELLS = ["legs", "legt", "lmu", "lagt", "fourier", "fru", "chebyshev", "random", "rnn", "mgu"]
CELLS += ["gru", "lstm", "exprnn", "gru-d", "ode-rnn", "ncde", ["lmu", "lstm"]]
SMALL = {"hidden_size": 8, "max_epochs": 3, "random_state": 0}


def classifier(**params):
    return HiPPORNNClassifier(**SMALL | params)


def regressor(**params):
    return HiPPORNNRegressor(**SMALL | params)


def ramps(n_series=24, seed=0):
    """Return noisy series of two channels whose first rises (1) or falls (0)."""
    rng, y = np.random.default_rng(seed), np.arange(n_series) % 2
    X = [rng.normal(0, 0.1, (rng.integers(4, 9), 2)) for _ in y]
    for x, label in zip(X, y, strict=True):
        x[:, 0] += np.linspace(-1, 1, len(x)) * (2 * label - 1)
    return X, y


def timed(X, unit=1.0):
    rng = np.random.default_rng(0)
    return [pd.DataFrame(x.copy(), unit * rng.uniform(0.5, 2, len(x)).cumsum()) for x in X]


X, y = ramps()
FLOAT32 = "It holds to a few roundings of a float32, which is about the check's tolerance."
ANY_LENGTH = "Series may have other lengths than at fit."


EXCUSED = {
    "check_n_features_in_after_fitting": ANY_LENGTH,
    "check_estimators_partial_fit_n_features": ANY_LENGTH,
    "check_classifiers_train": ANY_LENGTH,
    "check_no_attributes_set_in_init": "skorch's __init__ sets history_ and initialized_.",
    "check_sample_weight_equivalence_on_dense_data": FLOAT32,
    "check_methods_sample_order_invariance": FLOAT32,
    "check_methods_subset_invariance": FLOAT32,
}


@pytest.mark.filterwarnings("ignore:.*set_params", "ignore:.*gives away y")
@parametrize_with_checks(
    [classifier(max_epochs=10, lr=0.05), regressor(max_epochs=10, lr=0.05)],
    expected_failed_checks=lambda estimator: EXCUSED,
)
def test_scikit_learns_checks_pass(estimator, check):
    check(estimator)


@pytest.mark.parametrize("cell", CELLS, ids=str)
def test_every_cell_learns_from_ragged_timed_series_with_gaps(cell):
    gappy = timed(X)
    gappy[0].iloc[1, 0] = gappy[3].iloc[:, 1] = np.nan
    net = classifier(cell=cell, max_epochs=12, lr=0.05).fit(gappy, y)
    assert net.score(gappy, y) == 1
    alone = np.vstack([net.predict_proba([series]) for series in gappy[:4]])
    np.testing.assert_allclose(alone, net.predict_proba(gappy)[:4], atol=1e-5)


def test_the_lmu_remembers_through_a_long_series_at_the_default_rate():
    series = np.random.default_rng(0).normal(size=(400, 300))
    labels = np.arange(400) % 2
    series[:, :100] += 0.5 * labels[:, None]
    net = HiPPORNNClassifier("lmu", max_epochs=3, random_state=0)
    assert net.fit(series[:320], labels[:320]).score(series[320:], labels[320:]) > 0.9


@pytest.mark.parametrize(("cell", "name"), [("lmu", "write_memory"), ("ode-rnn", "field.2.weight")])
def test_adams_first_step_moves_a_loop_by_at_most_the_rate_in_all(cell, name):
    net = HiPPORNNClassifier(cell, lr_schedule="constant", random_state=0).fit(X, y, epochs=1)
    moved = net.module_.rnn.layers[0].get_parameter(name).detach()  # It starts at zero.
    assert 0.1 < moved.abs().sum(dim=1).max() / net.lr < 1.01


@pytest.mark.parametrize(("length", "timescale"), [(5, None), (100, None), (100, 30)])
def test_the_chebyshev_memory_trains_at_the_default_size(length, timescale):
    series, labels = np.random.default_rng(0).normal(size=(8, length)), y[:8]
    net = HiPPORNNClassifier("chebyshev", timescale=timescale, random_state=0)
    assert net.fit(series, labels).score(series, labels) == 1
    assert np.isfinite(net.predict_proba(np.tile(series, 3))).all()
    with pytest.raises(FloatingPointError, match=r"lower n_coefs to about 4"):
        net.set_params(n_coefs=64).fit(series, labels)


def test_the_defaults_reach_95_percent_on_japanese_vowels(real_data):
    train, test = real_data(load_ucr, "JapaneseVowels")
    assert HiPPORNNClassifier(random_state=0).fit(*train).score(*test) >= 0.95


def test_every_input_form_gives_the_same_network():
    cube = np.stack([x[:4] for x in X])
    padded = np.pad(cube, [(0, 0), (0, 3), (0, 0)], constant_values=np.nan)
    frames = [pd.DataFrame(x) for x in cube]
    long = pd.concat(frames, keys=range(len(cube)), names=["id", "t"]).sample(
        frac=1, random_state=0
    )
    forms = [padded, list(cube), frames, pd.Series(list(cube))]
    forms.append(SeriesCollection.from_long(long, id="id", time="t"))
    expected = classifier().fit(cube, y).predict_proba(cube)
    for form in forms:
        np.testing.assert_allclose(
            classifier().fit(form, y).predict_proba(form), expected, atol=1e-6
        )
    flipped = cube.swapaxes(1, 2)
    net = classifier(channels_first=True).fit(flipped, y)
    np.testing.assert_allclose(net.predict_proba(flipped), expected, atol=1e-6)


@pytest.mark.parametrize(
    "labels", [np.array(["no", "yes"]), np.array([7, 3], np.int32), np.array([False, True])]
)
def test_labels_come_back_as_given(labels):
    net = classifier(max_epochs=10, lr=0.05).fit(X, labels[y])
    np.testing.assert_array_equal(net.predict(X), labels[y], strict=True)
    np.testing.assert_array_equal(net.classes_[net.predict_proba(X).argmax(axis=1)], labels[y])


def test_legs_predictions_ignore_the_scale_of_the_timestamps():
    net = classifier().fit(timed(X), y)
    np.testing.assert_allclose(
        net.predict_proba(timed(X, 50)), net.predict_proba(timed(X)), atol=1e-5
    )
    assert not np.allclose(net.predict_proba(X), net.predict_proba(timed(X)), atol=1e-3)


def test_the_units_of_values_and_time_do_not_matter():
    expected = classifier(cell="legt", timescale=6).fit(timed(X), y).predict_proba(timed(X))
    start = pd.Timestamp("2024-01-01")
    other = [(1e4 * x + 5).set_axis(start + pd.to_timedelta(x.index, "h")) for x in timed(X)]
    net = classifier(cell="legt", timescale="6h").fit(other, y)
    np.testing.assert_allclose(net.predict_proba(other), expected, atol=1e-4)


def test_the_default_timescale_is_the_longest_training_span():
    assert classifier(cell="legt").fit(X, y).timescale_ == max(map(len, X)) - 1


def test_the_regressor_learns_several_targets_of_any_scale():
    targets = np.column_stack([1e6 + 1e3 * y, -1e-3 * y])
    net = regressor(max_epochs=30, lr=0.05).fit(X, targets)
    assert net.predict(X).shape == targets.shape
    assert net.score(X, targets) > 0.95


@pytest.mark.parametrize("bptt_steps", [None, 3])
def test_a_target_at_every_step_is_learnt(bptt_steps):
    targets = [np.r_[0, x[:-1, 0]] for x in X]
    net = regressor(target_steps="all", bptt_steps=bptt_steps, max_epochs=40, lr=0.05)
    net.set_params(hidden_size=16, hidden_to_hidden=True)
    assert net.fit(X, targets).score(X, targets) > 0.9
    assert list(map(len, net.predict(X))) == list(map(len, X))


def test_truncation_carries_the_state_through_each_series():
    targets = [x[:, 0] for x in X]
    scoring = [EpochScoring("r2", on_train=True)]
    frozen = regressor(target_steps="all", lr=1e-12, max_epochs=1, callbacks=scoring)
    whole, cut = (clone(frozen).set_params(bptt_steps=n).fit(timed(X), targets) for n in (None, 2))
    for column in "train_loss", "r2":
        assert cut.history[0, column] == pytest.approx(whole.history[0, column], rel=1e-5)


@pytest.mark.filterwarnings("error")
def test_tokens_are_copied_to_the_last_steps():
    tokens = np.random.default_rng(0).integers(1, 3, (64, 2))
    cued = np.pad(tokens, [(0, 0), (0, 3)])
    net = classifier(n_tokens=3, target_steps=2, hidden_size=16, max_epochs=40, lr=0.05)
    np.testing.assert_array_equal(net.fit(cued, tokens).predict(cued), tokens)


def test_a_seed_fixes_the_result_and_leaves_the_global_generators_alone():
    def states():
        legacy = np.random.get_state()  # noqa: NPY002
        return pickle.dumps((torch.get_rng_state().numpy(), legacy, random.getstate()))

    before = states()
    net = classifier(dropout=0.2, early_stopping=True, batch_size=8)
    first, again = (net.fit(X, y).predict_proba(X) for _ in range(2))
    np.testing.assert_array_equal(first, again)
    assert not np.allclose(net.set_params(random_state=1).fit(X, y).predict_proba(X), first)
    assert states() == before


def test_training_resumes_exactly_from_a_pickle():
    net = classifier(batch_size=8, dropout=0.2)
    resumed = pickle.loads(pickle.dumps(clone(net).fit(X, y, epochs=1))).partial_fit(X, y, epochs=2)
    np.testing.assert_array_equal(resumed.predict_proba(X), net.fit(X, y).predict_proba(X))


def test_partial_fit_takes_classes_that_come_later():
    net = classifier().partial_fit(X, y, classes=[0, 1, 2]).partial_fit(X, y + 1)
    assert net.predict_proba(X).shape == (len(X), 3)
    with pytest.raises(ValueError, match="label 3"):
        net.partial_fit(X, y + 2)


def test_class_weights_shift_the_probabilities():
    same, rare = np.ones((20, 3)), np.arange(20) < 4
    for weights, share in (None, 0.2), ("balanced", 0.5), ({True: 16, False: 1}, 0.8):
        net = classifier(class_weight=weights, max_epochs=40, lr=0.1).fit(same, rare)
        assert net.predict_proba(same)[0, 1] == pytest.approx(share, abs=0.05)


def test_early_stopping_keeps_the_best_epoch():
    noise = np.random.default_rng(0).permutation(y)
    held_out = ramps(seed=1)
    split = predefined_split(held_out)
    net = classifier(early_stopping=True, n_iter_no_change=3, max_epochs=200, lr=0.3)
    net.set_params(train_split=split).fit(X, noise)
    loss = -np.log(net.predict_proba(held_out[0])[np.arange(len(y)), held_out[1]]).mean()
    assert net.n_iter_ < 200
    assert loss == pytest.approx(min(net.history[:, "valid_loss"]), rel=1e-3)


def test_skorchs_own_parameters_work(tmp_path, capsys):
    callbacks = [Checkpoint(dirname=tmp_path, monitor=None), LRScheduler("StepLR", step_size=1)]
    net = classifier(callbacks=callbacks, train_split=ValidSplit(3), optimizer__weight_decay=0.1)
    expected = net.fit(X, y).predict_proba(X)
    assert not capsys.readouterr().out
    assert net.optimizer_.param_groups[0]["weight_decay"] == 0.1
    assert net.history[:, "event_lr"] == pytest.approx([1e-2, 1e-3, 1e-4])
    restored = classifier(verbose=1, train_split=ValidSplit(3), max_epochs=1).fit(X, y)
    assert "valid_acc" in capsys.readouterr().out
    restored.load_params(checkpoint=callbacks[0])
    np.testing.assert_array_equal(restored.predict_proba(X), expected)


def test_set_params_leaves_the_fitted_network_until_the_next_fit():
    net = classifier().fit(X, y)
    expected = net.predict_proba(X)
    net.set_params(hidden_size=5, cell="gru", lr=0.1, optimizer__weight_decay=0.1)
    np.testing.assert_array_equal(net.predict_proba(X), expected)
    assert net.fit(X, y).module_.rnn.hidden_size == 5
    assert net.optimizer_.param_groups[0]["weight_decay"] == 0.1


def test_a_parallel_grid_search_over_a_pipeline_finds_the_better_setting():
    pipeline = make_pipeline(FunctionTransformer(), classifier(max_epochs=10))
    grid = {"hippornnclassifier__lr": [1e-9, 0.05], "hippornnclassifier__cell": ["legt"]}
    search = GridSearchCV(pipeline, grid, cv=2, n_jobs=2, scoring="neg_log_loss")
    search.fit(SeriesCollection.from_arrays(X), y)
    assert search.best_params_["hippornnclassifier__lr"] == 0.05


def test_bfloat16_trains_too():
    assert classifier(bfloat16=True, max_epochs=10, lr=0.05).fit(X, y).score(X, y) == 1


def test_a_loss_that_turns_nan_stops_with_a_message():
    net = regressor(optimizer=torch.optim.SGD, lr=1e20, max_grad_norm=None)
    with pytest.raises(FloatingPointError, match=r"diverged in epoch \d.*Lower lr"):
        net.fit(X, y)
    with pytest.raises(NotFittedError):
        net.predict(X)


@pytest.mark.parametrize("method", ["fit", "partial_fit"])
def test_a_failed_fit_leaves_the_fitted_network_intact(method):
    class Failing(Callback):
        def on_epoch_end(self, net, **kwargs):
            raise OSError("disk full")

    net = classifier().fit(X, y)
    expected = net.predict_proba(X)
    with pytest.raises(OSError, match="disk full"):
        getattr(net.set_params(callbacks=[Failing()]), method)(X, 1 - y)
    np.testing.assert_array_equal(net.predict_proba(X), expected)


@pytest.mark.parametrize(
    ("params", "targets", "message"),
    [
        ({"cell": "legz"}, y, "cell must be one of"),
        ({"method": "exact"}, y, "method must be one of"),
        ({"timescale": "6h"}, y, "no dates"),
        ({"bptt_steps": 2}, y, "target at every step"),
        ({"n_tokens": 5}, y, "one channel"),
        ({"target_steps": 6}, y, r"Series \d+ has 4 steps"),
        ({"target_steps": "all"}, y, r"Series 0 needs \d targets"),
        ({}, y[1:], "X has 24 series"),
        ({}, np.where(y, np.nan, 0), "Series 1: Input y contains NaN"),
        ({"target_steps": 2}, np.c_[y, np.where(y, np.nan, 0)], "Series 1: Input y contains NaN"),
        ({}, np.c_[y, 2 * y], "target_steps='all'"),
        ({}, pd.DataFrame({"event": y, "duration": y + 0.5}), "HiPPOSurvival"),
    ],
)
def test_mistakes_are_named(params, targets, message):
    with pytest.raises(ValueError, match=message):
        classifier(**params).fit(X, targets)


def test_importing_without_torch_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(ImportError, match="extra 'nn'"):
        runpy.run_path(nn.__file__)
