"""Whatever the public entries are given, they return finite numbers or raise a plain error."""

import inspect
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from sk_hippo.nn import HiPPOLayer, HiPPORNN, HiPPORNNClassifier, HiPPORNNRegressor

pytestmark = pytest.mark.filterwarnings("ignore:.* (is|are) ignored, since")
quick = settings(max_examples=100)
REFUSALS = ValueError, TypeError, FloatingPointError
CELLS = ["legs", "legt", "lmu", "lagt", "fourier", "fru", "random", "mgu", "lstm", "gru-d"]
JUNK = [None, -1, 0, 2.5, np.nan, np.inf, 10**12, True, "x", "", [], [1], {}, np.zeros(2), 1j]
X, Y = np.random.default_rng(0).normal(size=(6, 5)), np.arange(6) % 2


@st.composite
def odd_arrays(draw):
    shape = draw(arrays.array_shapes(min_dims=0, max_dims=4, min_side=0, max_side=4))
    dtype = draw(st.sampled_from(["<f8", ">f8", "<f4", ">f4", "f2", "i1", ">u8", "?", "c8", "U1"]))
    array = draw(arrays.arrays(dtype, shape))
    array.flags.writeable = draw(st.booleans())
    return array[::-1].T if array.ndim and draw(st.booleans()) else array


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("estimator", [HiPPORNNClassifier, HiPPORNNRegressor])
@quick
@given(odd_arrays(), odd_arrays(), st.sampled_from(CELLS))
def test_estimators_take_or_refuse_any_array(estimator, train, test, cell):
    net, before = estimator(cell, hidden_size=2, max_epochs=1, random_state=0), train.tobytes()
    try:
        net.fit(train, np.arange(len(train) if train.ndim else 1) % 2)
        for series in train, test:
            predictions = net.predict(series)
            assert predictions.shape == (len(series),)
            assert np.isfinite(predictions).all()
    except REFUSALS:
        pass
    assert train.tobytes() == before


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("estimator", [HiPPORNNClassifier, HiPPORNNRegressor])
@quick
@given(odd_arrays(), st.sampled_from([None, "all", 2]))
def test_estimators_take_or_refuse_any_target(estimator, y, steps):
    series = X[: len(y) if y.ndim else 1, :2]
    try:
        net = estimator(hidden_size=2, max_epochs=1, target_steps=steps).fit(series, y)
    except REFUSALS:
        return
    assert len(net.predict(series)) == len(y)


SKORCHS = {"optimizer", "criterion", "train_split", "verbose", "kwargs"}
OWN = sorted(set(inspect.signature(HiPPORNNClassifier).parameters) - SKORCHS)


@pytest.mark.parametrize("name", OWN)
def test_a_bad_parameter_is_refused_by_name(name):
    refusals = []
    for value in JUNK:
        if name == "max_epochs" and value is JUNK[6]:  # Valid, and it would not end.
            continue
        net = HiPPORNNClassifier(cell="legt", hidden_size=2, max_epochs=1)
        try:
            net.set_params(**{name: value}).fit(X, Y)
        except REFUSALS as error:
            refusals.append(str(error))
        else:
            assert np.isfinite(net.predict_proba(X)).all()
    assert refusals
    assert [message for message in refusals if name not in message] == []


@quick
@given(st.data())
def test_layers_agree_with_their_reference_on_any_layout(data):
    n_series, n_steps = data.draw(st.sampled_from([1, 2, 33])), data.draw(st.integers(1, 4))
    dtype = data.draw(st.sampled_from([torch.float32, torch.float64]))
    options = {"n_coefs": data.draw(st.integers(1, 5)), "timescale": 3}
    torch.manual_seed(0)
    layer = HiPPOLayer(measure=data.draw(st.sampled_from(CELLS[:7])), **options)
    if data.draw(st.booleans()):
        layer = HiPPORNN(
            2,
            data.draw(st.integers(1, 3)),
            cell=data.draw(st.sampled_from(CELLS[:8])),
            n_signals=data.draw(st.integers(1, 3)),
            feedback=data.draw(st.booleans()),
            **options,
        ).to(dtype)
    base = torch.randn(2, 2 * n_steps, n_series, dtype=dtype, requires_grad=True)
    x = base.permute(2, 1, 0)[:, ::2]
    x = x[:1].expand_as(x) if data.draw(st.booleans()) else x
    lengths = data.draw(arrays.arrays(">u2", n_series, elements=st.integers(0, n_steps)))
    gaps = data.draw(arrays.arrays("f8", x.shape[:2], elements=st.sampled_from([0, 1e-9, 1, 40])))
    results = []
    for layer.fused in True, False:
        outputs, _ = layer(x, times=gaps.cumsum(axis=1).astype(">f8"), lengths=lengths)
        loss = outputs.sum() + 0 * base.sum()
        results.append((outputs, torch.autograd.grad(loss, base, retain_graph=True)))
    torch.testing.assert_close(*results, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("layer", [HiPPOLayer(3), HiPPORNN(2, 3)], ids=["memory", "rnn"])
@pytest.mark.parametrize("name", ["x", "state", "times", "lengths"])
def test_layers_refuse_bad_arguments_by_name(layer, name):
    tensors = [torch.ones(0, 3, 2), torch.ones(4, 2), torch.ones(4, 3, 2, dtype=torch.int64)]
    other_batch = layer(torch.ones(5, 3, 2))[1]
    for value in [*JUNK[1:], *tensors, other_batch, torch.ones(4, 3, 2).to_sparse()]:
        with pytest.raises(REFUSALS, match=name):
            layer(**{"x": torch.ones(4, 3, 2), name: value})


def test_weights_of_the_wrong_shape_do_not_reach_a_kernel():
    for name, parameter in HiPPORNN(2, 3, cell="lmu", timescale=5).named_parameters():
        for axis in range(parameter.ndim):
            rnn = HiPPORNN(2, 3, cell="lmu", timescale=5)
            rnn.get_parameter(name).data = torch.cat([parameter.data] * 2, dim=axis)
            with pytest.raises((ValueError, RuntimeError)):
                rnn(torch.ones(4, 3, 2))


def test_a_network_that_cannot_fit_in_memory_is_refused_at_once():
    with pytest.raises(ValueError, match="hidden_size"):
        HiPPORNN(1000, 8192, cell="ncde")


def test_threads_can_share_a_fitted_estimator():
    net = pickle.loads(pickle.dumps(HiPPORNNClassifier(max_epochs=1, dropout=0.5).fit(X, Y)))
    batches = [np.tile(X, (size, 20)) for size in range(1, 9)]
    with ThreadPoolExecutor(4) as pool:
        for result, batch in zip(pool.map(net.predict_proba, batches), batches, strict=True):
            np.testing.assert_array_equal(result, net.predict_proba(batch))
