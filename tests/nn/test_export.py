"""Graphs recorded from the layers give the layers' results on other inputs."""

import io

import pytest
import torch

from sk_hippo.nn import HiPPOLayer, HiPPORNN

pytestmark = [
    pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning"),
    pytest.mark.filterwarnings("error::torch.jit.TracerWarning"),
]
TIMED = ["legt", "lmu", "lagt", "fourier", "fru", "chebyshev", "random"]
CELLS = ["legs", *TIMED, "rnn", "mgu", "gru", "lstm", "exprnn", "gru-d", "ode-rnn", "ncde"]


class Named(torch.nn.Module):
    """Passes positional inputs on by name, which `torch.jit.trace` cannot."""

    def __init__(self, layer, *names):
        super().__init__()
        self.layer, self.names = layer, names

    def forward(self, x, first=None, second=None, third=None):
        return self.layer(x, **dict(zip(self.names, (first, second, third), strict=False)))


def network(cell="legs", **options):
    torch.manual_seed(0)
    rnn = HiPPORNN(2, 3, cell=cell, timescale=20 if cell in TIMED else None, **options)
    for parameter in rnn.parameters():  # Some start at zero, which would hide their terms.
        parameter.data += 0.1 * torch.randn_like(parameter)
    return rnn.eval()


def batch(lengths, n_steps=4, dtype=torch.float32):
    """Return x and times, both with NaN as padding, and the lengths."""
    generator, lengths = torch.Generator().manual_seed(len(lengths)), torch.tensor(lengths)
    x = torch.randn(len(lengths), n_steps, 2, dtype=dtype, generator=generator)
    times = torch.rand(x.shape[:2], dtype=torch.float64, generator=generator).cumsum(1)
    padding = torch.arange(n_steps) >= lengths[:, None]
    x[padding], times[padding] = torch.nan, torch.nan
    return x, times, lengths


def assert_same(got, expected, atol=2e-5):
    torch.testing.assert_close(got[0], expected[0], atol=atol, rtol=0)
    torch.testing.assert_close(tuple(got[1]), tuple(expected[1]), atol=atol, rtol=0, equal_nan=True)


def traced(module, *example):
    return torch.jit.trace(module, example, check_trace=False)


@pytest.mark.parametrize("cell", CELLS)
def test_a_trace_holds_for_other_series_times_lengths_and_states(cell):
    model = Named(network(cell), "times", "lengths", "state")
    example, (x, times, lengths) = batch([4, 4]), batch([2, 4, 0])
    graph = traced(model, example[0], example[1] + 9, example[2], model(*example)[1].detach())
    state = model(*batch([0, 3, 1]))[1]
    assert_same(graph(x, times + 5, lengths, state), model(x, times + 5, lengths, state))


@pytest.mark.parametrize("method", ["bilinear", "zoh"])
@pytest.mark.parametrize(
    ("cell", "form"), [("legs", {"feedback": False}), ("lmu", {}), ("lstm", {})]
)
def test_a_plain_trace_survives_its_own_check_and_storage(cell, form, method):
    rnn, file = network(cell, method=method, num_layers=2, **form), io.BytesIO()
    torch.jit.save(torch.jit.trace(rnn, batch([4, 4])[0]), file)
    x = batch([4, 4, 4])[0]
    assert_same(torch.jit.load(io.BytesIO(file.getvalue()))(x), rnn(x))


@pytest.mark.parametrize("method", ["bilinear", "zoh", 0.7])
@pytest.mark.parametrize("measure", ["legs", "lmu", "lagt", "fourier", "fru", "random"])
def test_the_recorded_memory_is_exact_for_gaps_of_any_size(measure, method):
    timescale = None if measure == "legs" else 3
    model = Named(HiPPOLayer(24, measure=measure, timescale=timescale, method=method), "times")
    x = batch([3] * 40, 3, torch.float64)[0]
    gaps = torch.logspace(-6, 2, 40, dtype=torch.float64)
    times = torch.stack([0 * gaps, gaps.flip(0), gaps.flip(0) + gaps], dim=1)
    times[0, 1] = 0
    assert_same(traced(model, x[:2], times[:2])(x, times), model(x, times), atol=1e-8)


def test_times_that_decrease_give_nan_in_a_graph():
    model, (x, times, _) = Named(network(), "times"), batch([4, 4])
    graph = traced(model, x, times)
    times[1, 2] = -1
    assert graph(x, times)[0][:, -1].isnan().all(dim=1).tolist() == [False, True]


def exported(module, x, times, lengths):
    series = {0: torch.export.Dim("series", max=2**16)}
    return torch.export.export(
        module,
        (x,),
        {"times": times, "lengths": lengths},
        dynamic_shapes={"x": series, "times": series, "lengths": series},
        strict=False,
    )


@pytest.mark.parametrize("cell", [["gru-d", "lstm"], None], ids=str)
def test_an_export_is_stored_and_holds_for_other_series(cell):
    module, file = network(cell) if cell else HiPPOLayer(3, method="forward"), io.BytesIO()
    torch.export.save(exported(module, *batch([2, 2], 2)), file)
    graph = torch.export.load(io.BytesIO(file.getvalue())).module()
    x, times, lengths = batch([2, 1, 0], 2)
    assert_same(graph(x, times=times, lengths=lengths), module(x, times=times, lengths=lengths))


def test_a_round_trip_through_onnx():
    onnxruntime = pytest.importorskip("onnxruntime")
    pytest.importorskip("onnxscript")
    rnn = network()
    model = torch.onnx.export(
        exported(rnn, *batch([2, 2], 2)), verbose=False, dynamo=True, optimize=False
    )
    session = onnxruntime.InferenceSession(model.model_proto.SerializeToString())
    inputs = dict(zip(["x", "times", "lengths"], batch([2, 2, 1], 2), strict=True))
    outputs, *_ = session.run(None, {name: part.numpy() for name, part in inputs.items()})
    torch.testing.assert_close(torch.from_numpy(outputs), rnn(**inputs)[0], atol=2e-5, rtol=0)


def test_torch_compile_keeps_the_compiled_path():
    rnn, x = network(), batch([4, 4])[0]
    outputs, _ = torch.compile(rnn, backend="eager")(x)
    torch.testing.assert_close(outputs, rnn(x)[0], atol=0, rtol=0)
