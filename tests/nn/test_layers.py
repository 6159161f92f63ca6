"""The torch modules against their equations, and the promises that they make."""

import pickle

import numpy as np
import pytest
import torch
from scipy import signal

from sk_hippo.measures import LegS, get_measure
from sk_hippo.nn import HiPPOLayer, HiPPORNN

pytestmark = pytest.mark.filterwarnings("ignore:.* (is|are) ignored, since")
MEASURES = ["legs", "legt", "lmu", "lagt", "fourier", "fru", "chebyshev", "random"]
CELLS = [*MEASURES, "rnn", "mgu", "gru", "lstm", "exprnn", "gru-d", "ode-rnn", "ncde"]
LENGTHS = [4, 9, 0, 7]


def batch():
    generator = torch.Generator().manual_seed(0)
    x = torch.randn(4, 9, 2, dtype=torch.float64, generator=generator)
    return x, (0.5 + torch.rand(4, 9, dtype=torch.float64, generator=generator)).cumsum(1)


def network(cell="legs", **options):
    torch.manual_seed(0)
    rnn = HiPPORNN(2, 4, cell=cell, n_coefs=5, timescale=20, **options).double()
    for parameter in rnn.parameters():  # Some start at zero, which would hide their terms.
        parameter.data += 0.1 * torch.randn_like(parameter)
    return rnn


@pytest.mark.parametrize("fused", [True, False])
@pytest.mark.parametrize(
    ("method", "in_scipy"),
    [("forward", "euler"), ("backward", "backward_diff"), ("bilinear", "bilinear"), ("zoh", "zoh")],
)
@pytest.mark.parametrize("measure", [name for name in MEASURES if name not in ("legs", "fru")])
def test_memory_matches_scipys_discretisation(measure, method, in_scipy, fused):
    x, times = batch()
    layer = HiPPOLayer(5, measure=measure, timescale=20, method=method, fused=fused)
    A, B = get_measure(measure).transition(5)
    expected = np.zeros((5, 2))
    for sample, gap in zip(x[1].numpy(), np.r_[1, times[1].diff()], strict=True):
        system = -A, B[:, None], np.eye(5), np.zeros((5, 1))
        A_step, B_step, *_ = signal.cont2discrete(system, gap / 20, in_scipy)
        expected = A_step @ expected + B_step * sample
    np.testing.assert_allclose(layer(x, times=times)[0][1, -1].T, expected, atol=1e-10)


@pytest.mark.parametrize("method", ["bilinear", "zoh", "backward", 0.7])
def test_legs_tracks_the_projection_far_past_a_thousand_steps(method):
    n_steps = 1500 if method == "zoh" else 6000
    at = np.linspace(0, 1, n_steps)
    nodes, weights = np.polynomial.legendre.leggauss(40)
    expected = (np.sin(3.5 * (nodes + 1)) * weights / 2) @ LegS().basis(6, (nodes + 1) / 2)
    coefs, _ = HiPPOLayer(6, method=method)(torch.tensor(np.sin(7 * at))[None, :, None])
    np.testing.assert_allclose(coefs[0, -1, 0], expected, atol=10 / n_steps)


def test_fru_tracks_its_projection_within_the_window():
    at = (np.arange(400) + 0.5) / 400
    x = torch.tensor(1 + np.cos(2 * np.pi * at))[None, :, None]
    coefs = HiPPOLayer(5, measure="fru", timescale=400)(x)[0][0, -1, 0]
    assert coefs[0].item() == pytest.approx(1, abs=0.01)
    assert coefs.square().sum().item() == pytest.approx(1.5, abs=0.02)  # Parseval's identity.


@pytest.mark.parametrize("hidden_to_hidden", [False, True])
def test_the_cell_follows_the_papers_equations(hidden_to_hidden):
    x, _ = batch()
    rnn = network(hidden_to_hidden=hidden_to_hidden)
    W = {name.removeprefix("layers.0."): p.detach().numpy() for name, p in rnn.named_parameters()}
    h, m = np.zeros(4), np.zeros(5)
    for t, sample in enumerate(x[0].numpy()):
        u = W["write_input.weight"] @ sample + W["write_input.bias"] + W["write_hidden"] @ h
        A, B = LegS().discretize(5, 1, time=t) if t else (np.eye(5), np.eye(5)[0])
        m = A @ m + B * u
        seen = np.r_[sample, m, h if hidden_to_hidden else []]
        candidate, gate = np.split(W["weight"] @ seen + W["bias"], 2)
        h += (np.tanh(candidate) - h) / (1 + np.exp(-gate))
    np.testing.assert_allclose(rnn(x)[0][0, -1].detach(), h, atol=1e-12)


@pytest.mark.parametrize("cell", ["rnn", "gru", "lstm"])
def test_torchs_layers_give_their_own_results_on_ragged_batches(cell):
    x, _ = batch()
    rnn = network(cell)
    outputs, _ = rnn(x, lengths=LENGTHS)
    torch.testing.assert_close(outputs[3, :7], rnn.layers[0].layer(x[3, :7])[0])


def test_the_ncde_solves_the_equation_that_torchcde_solves():
    torchcde = pytest.importorskip("torchcde")
    x, times = batch()
    rnn = network("ncde")
    cell = rnn.layers[0]
    path = torch.cat([cell._TIME_RATE * times[..., None], x / 4], dim=2)
    control = torchcde.LinearInterpolation(torchcde.linear_interpolation_coeffs(path))
    expected = torchcde.cdeint(
        control,
        lambda t, h: cell.field(h),
        cell.start(x[:, 0] / 4),
        control.interval,
        adjoint=False,
        method="midpoint",
        options={"step_size": 0.05},
    )
    torch.testing.assert_close(
        rnn(x / 4, times=times)[0][:, -1], expected[:, -1], atol=0.01, rtol=0
    )


@pytest.mark.parametrize("cell", CELLS)
def test_a_series_does_not_depend_on_its_batch_or_padding(cell):
    x, times = batch()
    rnn = network(cell, num_layers=2)
    alone, _ = rnn(x[3:, :7], times=times[3:, :7])
    x[3, 7:] = times[3, 7:] = torch.nan
    together, _ = rnn(x, times=times, lengths=LENGTHS)
    torch.testing.assert_close(together[3, :7], alone[0])
    assert not together[3, 7:].any()
    last, _ = rnn(x, times=times, lengths=LENGTHS, last_only=True)
    torch.testing.assert_close(last[3], alone[0, -1])


@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize("cell", CELLS)
def test_a_carried_state_continues_the_series(cell, timed):
    x, times = batch()
    rnn, state, parts = network(cell), None, []
    for steps in slice(0, 1), slice(1, 5), slice(5, 9):
        outputs, state = rnn(x[:, steps], state, times=times[:, steps] if timed else None)
        parts.append(outputs)
    torch.testing.assert_close(torch.cat(parts, 1), rnn(x, times=times if timed else None)[0])


@pytest.mark.parametrize("method", ["bilinear", "zoh"])
def test_legs_ignores_the_unit_and_origin_of_each_series_time(method):
    x, times = batch()
    rnn, scales = network(method=method), torch.tensor([[1e-3], [1], [7], [1e6]])
    moved = (times - times[:, 3:4]) * scales  # One timestamp of each is zero.
    torch.testing.assert_close(rnn(x, times=moved)[0], rnn(x, times=times)[0])


@pytest.mark.parametrize("cell", ["legs", "lmu", "lstm", "gru-d"])
def test_recomputation_gives_the_same_gradients(cell):
    x, times = batch()
    gradients = []
    for recompute in False, True:
        rnn = network(cell, num_layers=2, recompute=recompute)
        loss = rnn(x, times=times, lengths=LENGTHS)[0].sin().sum()
        gradients.append(torch.autograd.grad(loss, list(rnn.parameters())))
    torch.testing.assert_close(*gradients)


def test_long_series_keep_little_for_the_backward_pass(monkeypatch):
    monkeypatch.setattr("sk_hippo.nn._layers._modules._KEPT_NUMBERS", 20_000)

    def kept(recompute):
        sizes, rnn = [], network(recompute=recompute)
        hooks = lambda tensor: sizes.append(tensor.numel()), lambda _: None
        with torch.autograd.graph.saved_tensors_hooks(*hooks):
            rnn(torch.ones(4, 1000, 2, dtype=torch.float64), last_only=True)
        return sum(sizes)

    assert kept("auto") < kept(False) / 5


@pytest.mark.parametrize("cell", CELLS)
def test_modules_follow_their_dtype_and_pickle(cell):
    x, _ = batch()
    rnn = network(cell)
    single, _ = pickle.loads(pickle.dumps(rnn)).float()(x.float())
    torch.testing.assert_close(single, rnn(x)[0].float(), atol=1e-4, rtol=1e-4)


@pytest.mark.parametrize("cell", ["legs", "legt", "lmu", "mgu", "lstm", "gru-d"])
def test_modules_follow_their_device(cell):
    x, times = batch()
    outputs, _ = network(cell).to("meta")(x.to("meta"), times=times, lengths=LENGTHS)
    assert outputs.is_meta
    assert outputs.shape == (4, 9, 4)


def test_an_explicit_rule_that_blows_up_says_so():
    with pytest.raises(FloatingPointError, match="method='bilinear'"):
        HiPPOLayer(128, method="forward")(torch.randn(1, 60, 1, generator=torch.Generator()))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"times": -torch.arange(9)}, "Series 0 has the time -1.0 at step 1"),
        ({"times": torch.full((9,), torch.nan)}, "must be finite"),
        ({"times": torch.arange(8)}, r"shape \(4, 9\)"),
        ({"lengths": [1, 2, 3, 10]}, "from 0 to 9"),
        ({"state": torch.arange(9)}, "by name"),
    ],
)
def test_bad_timing_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        network()(batch()[0], **arguments)
