"""Odd arguments give a result or a clear error, and nothing unchecked reaches a kernel."""

import contextlib
import signal
import subprocess
import sys
import traceback
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from numpy.testing import assert_allclose

from sk_hippo import HiPPOMemory, HiPPOTransformer, RollingHiPPOTransformer, SeriesCollection
from sk_hippo.measures import get_measure

MEASURES = ["legs", "legt", "lmu", "lagt", "fourier", "fru", "chebyshev"]
DTYPES = ["<f8", ">f8", "<f4", ">f4", "f2", "g", "i1", ">i4", "u8", "i8", "?"]


def unaligned(array):
    return np.frombuffer(b"." + array.tobytes(), array.dtype, array.size, 1).reshape(array.shape)


LAYOUTS = [
    np.copy,
    np.asfortranarray,
    unaligned,
    lambda a: np.flip(np.flip(a).copy()) if a.ndim else a,
    lambda a: np.stack([a, a], axis=-1)[..., 0],
    lambda a: np.broadcast_to(a, a.shape),
]


def odd_arrays(dtypes=DTYPES, min_dims=0, max_dims=4):
    shapes = arrays.array_shapes(min_dims=min_dims, max_dims=max_dims, min_side=0, max_side=5)
    plain = arrays.arrays(st.sampled_from(dtypes).map(np.dtype), shapes)
    return st.builds(lambda array, layout: layout(array), plain, st.sampled_from(LAYOUTS))


scalars = st.none() | st.floats() | st.integers() | st.booleans() | st.text("1h-:.", max_size=3)
anything = odd_arrays([*DTYPES, "c16", "U2", "M8[s]", "m8[ns]"]) | st.recursive(
    scalars, lambda inner: st.lists(inner, max_size=4), max_leaves=12
)
positive = st.floats(0, exclude_min=True, allow_infinity=False)
shared = {
    "n_coefs": st.integers(1, 12),
    "measure": st.sampled_from(MEASURES),
    "method": st.sampled_from(["exact", "zoh", "bilinear", "forward"]),
    "timescale": positive,
}


@contextlib.contextmanager
def refusals_allowed():
    """Allow only errors that the package raises itself, with a message of its own."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            yield
        except (ValueError, TypeError) as error:
            origin = traceback.extract_tb(error.__traceback__)[-1]
            if "sk_hippo" not in origin.filename or not origin.line.startswith("raise"):
                raise


def assert_whole_or_unobserved(coefs, n_coefs):
    coefs = coefs.reshape(-1, n_coefs)
    assert (np.isfinite(coefs).all(axis=1) | np.isnan(coefs).all(axis=1)).all()


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("dtype", DTYPES[:-1])
def test_layout_and_byte_order_do_not_change_the_result(dtype, layout):
    X = np.random.default_rng(0).integers(0, 99, (40, 30))
    odd, times = layout(X.astype(dtype)), layout(np.arange(30).astype(dtype))
    for method in ("exact", "bilinear"):
        hippo = HiPPOTransformer(5, method=method).fit(X)
        expected = hippo.transform(X.astype(float))
        assert_allclose(hippo.transform(odd), expected, atol=1e-4)
        assert_allclose(
            hippo.transform(SeriesCollection.from_arrays(odd[:2], times)), expected[:2], atol=1e-4
        )
        rolling = RollingHiPPOTransformer(5, measure="legs", method=method)
        assert_allclose(rolling.fit_transform(odd.T)[-1], expected.ravel(), atol=1e-4)
    long = layout(np.tile(X.ravel(), 2).astype(dtype))
    assert_allclose(
        HiPPOMemory(5).update(long).coefs, HiPPOTransformer(5).fit_transform([long]), atol=1e-4
    )


@settings(max_examples=400)
@given(anything, st.none() | anything, st.booleans())
def test_any_values_and_times_are_read_or_refused(values, times, channels_first):
    with refusals_allowed():
        X = SeriesCollection.from_arrays(values, times, channels_first=channels_first)
        assert_whole_or_unobserved(HiPPOTransformer(3).fit_transform(X), 3)
    with refusals_allowed():
        assert_whole_or_unobserved(HiPPOTransformer(3).fit_transform(values), 3)
    with refusals_allowed():
        assert_whole_or_unobserved(RollingHiPPOTransformer(3, timescale=2).fit_transform(values), 3)
    with refusals_allowed():
        assert_whole_or_unobserved(HiPPOMemory(3).update(values, times).coefs, 3)


@settings(max_examples=300)
@given(
    st.sampled_from(["f8", "i8", "M8[ns]"]).flatmap(
        lambda dtype: arrays.arrays(dtype, 40, fill=st.nothing())
    ),
    st.fixed_dictionaries(shared),
    st.none() | st.tuples(st.floats(), st.floats()),
)
def test_extreme_times_give_finite_features_or_an_error(times, params, span):
    values, n_coefs = np.sin(np.arange(40.0)), params["n_coefs"]
    frame = pd.DataFrame({"id": 0, "t": times, "x": values}).dropna()
    frame = frame[np.isfinite(frame["t"])].sort_values("t")
    with refusals_allowed():
        X = SeriesCollection.from_long(frame, id="id", time="t")
        assert np.isfinite(HiPPOTransformer(**params, span=span).fit_transform(X)).all()
    with refusals_allowed():
        assert np.isfinite(
            RollingHiPPOTransformer(**params, time="t", by="id").fit_transform(frame)
        ).all()
    with refusals_allowed():
        assert_whole_or_unobserved(
            HiPPOMemory(**params).update(frame["x"], frame["t"]).coefs, n_coefs
        )


@settings(max_examples=300)
@given(st.sampled_from(sorted(HiPPOTransformer().get_params().keys() - {"verbose"})), anything)
def test_any_parameter_works_or_is_refused(name, value):
    with refusals_allowed():
        assert np.isfinite(HiPPOTransformer(**{name: value}).fit_transform([[1, 2, 4]])).all()


@settings(max_examples=200)
@given(st.sampled_from(MEASURES), anything, anything)
def test_any_argument_of_a_measure_or_a_reconstruction_works_or_is_refused(name, a, b):
    measure, hippo = get_measure(name), HiPPOTransformer(2, measure=name).fit([[1, 2]])
    for call in (
        lambda: measure.basis(3, a),
        lambda: measure.weight(a),
        lambda: measure.discretize(3, 0.1, a)[1],
        lambda: hippo.reconstruct(a, b),
        lambda: HiPPOMemory(2, measure=name, timescale=1).update([1, 2]).reconstruct(a),
    ):
        with refusals_allowed():
            assert call().dtype.kind == "f"


ENDLESS = """
import os, signal, threading
import numpy as np
from sk_hippo import *
X = np.random.default_rng(0).normal(size=(2, 10**7))
estimator, X = {}
signal.signal(signal.SIGINT, signal.default_int_handler)
estimator.fit(X)
threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
estimator.transform(X)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Needs POSIX signals.")
@pytest.mark.parametrize(
    "work",
    [
        "HiPPOTransformer(1024, measure='legt', method='bilinear', n_jobs=2), X",
        "RollingHiPPOTransformer(512, measure='fourier', timescale=1000, n_jobs=2), X.T[:20_000]",
    ],
)
def test_ctrl_c_stops_a_long_transform(work):
    run = subprocess.run(
        [sys.executable, "-c", ENDLESS.format(work)], capture_output=True, timeout=60
    )
    assert run.returncode == -signal.SIGINT, run.stderr
