"""The compiled path against the pure-torch path, and against finite differences."""

import importlib.util
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import torch

from sk_hippo._runtime._builds import _load, usable_builds
from sk_hippo.measures import LagT
from sk_hippo.nn import HiPPOLayer, HiPPORNN
from sk_hippo.nn._cpu import _fused, _products

pytestmark = pytest.mark.filterwarnings("ignore:.* (is|are) ignored, since")
BANDED = ["legs", "legt", "lmu", "lagt", LagT(alpha=0.3, beta=0.5), "fourier", "chebyshev"]
FORMS = [{}, {"hidden_to_hidden": True}, {"feedback": False}, {"n_signals": 3, "num_layers": 2}]


def batch(n_series=5, n_steps=9, timed=True):
    generator = torch.Generator().manual_seed(0)
    x = torch.randn(n_series, n_steps, 2, dtype=torch.float64, generator=generator)
    lengths = torch.randint(0, n_steps + 1, (n_series,), generator=generator)
    lengths[1] = n_steps
    times = torch.rand(n_series, n_steps, dtype=torch.float64, generator=generator).cumsum(1)
    return x.requires_grad_(), {"lengths": lengths, "times": times if timed else None}


def network(**options):
    torch.manual_seed(0)
    rnn = HiPPORNN(2, 3, **{"n_coefs": 6, "timescale": 12} | options).double()
    for parameter in rnn.parameters():  # Some start at zero, which would hide their terms.
        parameter.data += 0.1 * torch.randn_like(parameter)
    return rnn


def results(module, x, fused, **timing):
    """Return outputs, states and gradients over two calls, the second continuing the first."""
    module.fused = fused
    first, state = module(x, **timing)
    if timing["times"] is not None:
        timing["times"] = timing["times"] + 100 / 9
    second, state = module(x, state, **timing)
    values = [first, second, *(part for layer in state.layers for part in layer)]
    loss = sum((value + 0.3).sin().sum() for value in values)
    return *values, *torch.autograd.grad(loss, [x, *module.parameters()])


def assert_paths_agree(module, x, timing, **tolerances):
    fast, reference = (results(module, x, fused, **timing) for fused in (True, False))
    assert "Scan" in graph_of(fast[0])
    assert "Scan" not in graph_of(reference[0])
    torch.testing.assert_close(fast, reference, **{"rtol": 1e-9, "atol": 1e-9} | tolerances)


def graph_of(tensor):
    nodes, seen = [tensor.grad_fn], set()
    while nodes:
        if (node := nodes.pop()) is not None and node not in seen:
            seen.add(node)
            nodes += [following for following, _ in node.next_functions]
    return " ".join(node.name() for node in seen)


@pytest.mark.parametrize("form", FORMS, ids=str)
@pytest.mark.parametrize("cell", [*BANDED, "mgu"], ids=str)
def test_paths_agree_on_ragged_timestamped_batches(cell, form):
    assert_paths_agree(network(cell=cell, timescale=30, **form), *batch())


@pytest.mark.parametrize("form", FORMS, ids=str)
@pytest.mark.parametrize(
    ("cell", "method"), [("legt", "zoh"), ("lmu", "zoh"), ("random", 0.5), ("legs", 0.7)]
)
def test_paths_agree_on_even_grids(cell, method, form):
    assert_paths_agree(network(cell=cell, method=method, **form), *batch(timed=False))


@pytest.mark.parametrize("n_coefs", [1, 2, 3, 17])
@pytest.mark.parametrize("measure", BANDED[:-1], ids=str)
def test_paths_agree_for_any_size_of_memory(measure, n_coefs):
    assert_paths_agree(HiPPOLayer(n_coefs, measure=measure, timescale=5), *batch(37))


def test_paths_agree_across_blocks_of_rows():
    assert_paths_agree(network(cell="lmu", n_signals=2), *batch(70, 40, timed=False))


@pytest.mark.parametrize("cell", ["legs", "legt", "lagt", "fourier"])
def test_float32_stays_accurate_with_many_coefficients(cell):
    x, timing = batch(3, 300)
    rnn = network(cell=cell, n_coefs=256, timescale=100)
    exact, _ = rnn(x, **timing)
    single, _ = rnn.float()(x.float(), **timing)
    torch.testing.assert_close(single.double(), exact, rtol=0, atol=5e-4)


@pytest.mark.parametrize("last_only", [False, True])
@pytest.mark.parametrize("form", [*FORMS[:3], {"cell": "lmu"}, {"cell": "fourier"}], ids=str)
def test_gradients_match_finite_differences(form, last_only):
    x, timing = batch(3, 5)
    rnn = network(n_coefs=3, **form)
    names, parameters = zip(*rnn.named_parameters(), strict=True)

    def run(x, *parameters):
        weights = dict(zip(names, parameters, strict=True))
        return torch.func.functional_call(rnn, weights, x, timing | {"last_only": last_only})[0]

    assert torch.autograd.gradcheck(run, (x, *parameters))


@pytest.mark.parametrize("form", FORMS[:3], ids=str)
def test_products_in_strips_give_the_same_result(form, monkeypatch):
    monkeypatch.setattr(_products, "_strips_pay", lambda n_rows, matrix: matrix.shape[1] % 2 == 0)
    monkeypatch.setattr(_products, "_STRIP", 2)
    assert_paths_agree(network(**form), *batch())


@pytest.mark.parametrize("in_kernel", [False, True])
@pytest.mark.parametrize(
    "form", [*FORMS, {"cell": "mgu"}, {"cell": "legt", "n_coefs": 70}], ids=str
)
def test_either_product_in_float32_agrees_with_torch(form, in_kernel, monkeypatch):
    monkeypatch.setattr(_products, "_kernel_pays", lambda n_rows, matrix: in_kernel)
    x, timing = batch(250)
    rnn, x = network(**form).float(), x.detach().float().requires_grad_()
    assert_paths_agree(rnn, x, timing, rtol=2e-3, atol=2e-3)


@pytest.mark.parametrize("cell", ["legs", "mgu"])
@pytest.mark.parametrize("recompute", [False, True])
def test_no_way_to_a_second_derivative_gives_a_wrong_one(cell, recompute):
    rnn, (x, _) = network(cell=cell, recompute=recompute), batch(2, 4)
    with pytest.raises(NotImplementedError, match="fused=False"):
        torch.autograd.functional.hessian(lambda x: rnn(x)[0].sum(), x)
    (slope,) = torch.autograd.grad(rnn(x)[0].sum(), x, create_graph=True)
    torch.testing.assert_close(slope, torch.autograd.grad(rnn(x)[0].sum(), x)[0])
    for parameter in rnn.parameters():
        with pytest.raises(NotImplementedError, match="fused=False"):
            torch.autograd.grad(slope.sum() + parameter.sum(), parameter, retain_graph=True)


@pytest.mark.parametrize("options", [{}, {"measure": "legt", "timescale": 5, "method": "zoh"}])
def test_the_memory_alone_has_second_derivatives(options):
    layer, (x, _) = HiPPOLayer(3, **options), batch(2, 4)
    assert torch.autograd.gradgradcheck(lambda x: layer(x, lengths=[2, 4])[0].sin(), x)


def test_bfloat16_changes_results_only_slightly():
    x, timing = batch(8, 40)
    rnn, x = network().float(), x.detach().float().requires_grad_()
    exact = results(rnn, x, True, **timing | {"times": None})
    with torch.autocast("cpu", torch.bfloat16):
        rough = results(rnn, x, True, **timing | {"times": None})
    errors = [((a - b).norm() / a.norm()).item() for a, b in zip(exact, rough, strict=True)]
    assert 1e-5 < max(errors) < 0.03


@pytest.mark.parametrize("build", [*usable_builds(), "python"])
def test_every_build_of_the_kernel_agrees(build, monkeypatch):
    if build == "python":
        path = Path(__file__).parents[2] / "extensions" / "network.py"
        monkeypatch.syspath_prepend(path.parent)
        spec = importlib.util.spec_from_file_location("network", path)
        kernel = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(kernel)
    else:
        kernel = _load("network", build)
    monkeypatch.setattr(_fused, "load_kernel", lambda name: kernel)
    monkeypatch.setattr(_products, "_kernel_pays", lambda n_rows, matrix: True)
    rnn, (x, timing) = network(cell=["legs", "legt"]), batch()
    assert_paths_agree(rnn, x, timing)
    assert_paths_agree(rnn.float(), x.detach().float().requires_grad_(), timing, atol=1e-3)


@pytest.mark.parametrize("build", usable_builds())
@pytest.mark.parametrize(("size", "n_coefs", "n_signals"), [(8, 16, 1), (21, 19, 1), (9, 11, 10)])
def test_whole_and_cut_blocks_of_registers_agree(build, size, n_coefs, n_signals, monkeypatch):
    monkeypatch.setattr(_fused, "load_kernel", lambda name: _load(name, build))
    monkeypatch.setattr(_products, "_kernel_pays", lambda n_rows, matrix: True)
    torch.manual_seed(0)
    rnn, (x, timing) = HiPPORNN(2, size, n_coefs=n_coefs, n_signals=n_signals), batch(45)
    assert_paths_agree(rnn, x.detach().float().requires_grad_(), timing, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize(
    ("architecture", "n_threads", "pays"),
    [("Haswell", 1, True), ("Haswell", 2, False), ("SkylakeX", 1, False), (None, 1, False)],
)
def test_a_large_product_is_left_to_a_wider_or_threaded_blas(
    architecture, n_threads, pays, monkeypatch
):
    found = [{"architecture": architecture, "num_threads": n_threads}]
    monkeypatch.setattr(_products, "_blas", lambda: SimpleNamespace(info=lambda: found))
    monkeypatch.setattr(_products, "active_build", lambda: "avx2")
    assert _products._kernel_pays(100, np.empty((260, 512))) == pays
    assert _products._kernel_pays(32, np.empty((68, 128)))


@pytest.mark.parametrize("flushing", [False, True])
def test_the_treatment_of_denormals_is_restored(flushing):
    if not torch.set_flush_denormal(flushing):
        pytest.skip("This processor cannot flush denormal numbers.")
    try:
        network()(batch()[0])[0].sum().backward()
        assert (np.float32(1e-30) * np.float32(1e-10) == 0) == flushing
    finally:
        torch.set_flush_denormal(False)
