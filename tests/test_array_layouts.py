"""Every public entry gives the same result for any type code, byte order, stride or alignment."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sk_hippo
from sk_hippo import HiPPOMemory, HiPPOTransformer, RollingHiPPOTransformer, SeriesCollection
from sk_hippo._runtime import bind, load_kernel
from sk_hippo._runtime._arguments import _converting

RNG = np.random.default_rng(0)
VALUES, TIMES = RNG.integers(0, 99, (12, 10)), np.sort(RNG.permutation(100)[:10])
Y, ORDER = np.arange(12) % 2, RNG.permutation(120)
COLUMNS = {"id": np.arange(12).repeat(10), "t": np.tile(TIMES, 12), "x": VALUES.ravel()}


def unaligned(array):
    return np.frombuffer(b"." + array.tobytes(), array.dtype, array.size, 1).reshape(array.shape)


def packed(array):
    """A field of a record, as binary files give them."""
    records = np.zeros(array.shape, [("flag", "u1"), ("field", array.dtype)])
    records["field"] = array
    return records["field"]


LAYOUTS = [np.asfortranarray, unaligned, packed, lambda a: np.flip(np.flip(a).copy())]
CODES = [order + code for code in "bBhHiIlLqQefdg" for order in "=S"]


def odd_forms(codes):
    for i, code in enumerate(codes):
        dtype = np.dtype(code[1]).newbyteorder(code[0])
        yield lambda a, dtype=dtype: a.astype(dtype)
        yield lambda a, dtype=dtype, i=i: LAYOUTS[(i + i // 4) % 4](a.astype(dtype))


def table(odd):
    return pd.DataFrame({name: odd(x[ORDER]) for name, x in COLUMNS.items()}, copy=False)


def long(odd):
    X = SeriesCollection.from_long(table(odd), id="id", time="t", ids=odd(np.arange(12)))
    cutoffs = pd.Series(odd(np.arange(50, 62)), pd.Index(np.arange(12), name="id"), copy=False)
    later = SeriesCollection.from_arrays(odd(VALUES), odd(TIMES), ids=odd(np.arange(12)))
    return HiPPOTransformer(3).fit_transform(X.append(later).as_of(cutoffs, lookback=odd(TIMES)[5]))


def series(odd):
    return SeriesCollection.from_arrays(list(odd(VALUES)), [odd(TIMES)] * 12)


def rolling(odd):
    frame = table(odd)
    hippo = RollingHiPPOTransformer(2, timescale=20, time="t", by="id", keep_history=True)
    return np.r_[hippo.fit_transform(frame), hippo.transform(frame)]


def memory(odd):
    hippo = HiPPOMemory(3).update(odd(VALUES.T), odd(TIMES))
    return hippo.reconstruct(odd(TIMES))


def transformers(odd):
    steps = [
        HiPPOTransformer(3, method="bilinear"),
        sk_hippo.SummaryHiPPOTransformer(),
        sk_hippo.MultiscaleHiPPOTransformer(60, random_state=0),
    ]
    given = [odd(VALUES), series(odd), [pd.Series(x, odd(TIMES).astype(int)) for x in odd(VALUES)]]
    return np.hstack([step.fit_transform(X) for step, X in zip(steps, given, strict=True)])


def events(odd):
    log = table(odd).assign(kind=odd(np.arange(120) % 3))
    E = sk_hippo.EventCollection.from_long(log, id="id", time="t", kind="kind", value="x")
    features = sk_hippo.EventHiPPOTransformer().fit_transform(E.as_of(odd(TIMES)[7]))
    return np.c_[features, E.totals_after(odd(TIMES)[2], 20)]


def model(odd):
    frame = series(odd).to_frame().assign(age=odd(VALUES[:, 0]))
    regressor = sk_hippo.HiPPORegressor(members=["forest"], random_state=0)
    classifier = sk_hippo.HiPPOClassifier(members=["boosting"], random_state=0)
    return np.r_[
        regressor.fit(frame, odd(VALUES[:, 1]), sample_weight=odd(Y + 1)).predict(frame),
        classifier.fit(frame, odd(Y), groups=odd(np.arange(12))).predict_proba(frame)[:, 0],
    ]


def network(odd):
    from sk_hippo.nn import HiPPORNNClassifier

    net = HiPPORNNClassifier(max_epochs=1, hidden_size=4, n_coefs=4, random_state=0, verbose=0)
    return net.fit(series(odd), odd(Y), sample_weight=odd(Y + 1)).predict_proba(series(odd))


def on_dask(odd):
    import dask.dataframe as dd

    from sk_hippo import distributed

    hippo = HiPPOTransformer(2).fit(SeriesCollection.from_long(table(odd), id="id", time="t"))
    parts = dd.from_map(lambda _: table(odd), [0], meta=table(odd)[:0], enforce_metadata=False)
    return distributed.transform(hippo, parts, id="id", time="t").compute(scheduler="sync")


@pytest.mark.parametrize(
    ("entry", "codes"),
    [
        *((entry, CODES) for entry in (long, rolling, memory, transformers, events)),
        *((entry, ["=q", "Sl", "Sd"]) for entry in (model, network, on_dask)),
    ],
    ids=lambda x: getattr(x, "__name__", ""),
)
def test_the_form_of_an_array_does_not_change_the_result(entry, codes):
    expected = entry(np.copy)
    for odd in odd_forms(codes):
        is_single = odd(Y).dtype.char == "f"
        assert_allclose(entry(odd), entry(np.float32) if is_single else expected, 1e-6, 1e-6)


@pytest.mark.parametrize("odd", list(odd_forms(["=q", "Sq", "=p", "Sp"])))
@pytest.mark.parametrize("binds", [False, True])
def test_a_kernel_reads_and_writes_any_layout(odd, binds):
    keys, items = (
        np.require(odd(ORDER), requirements="W"),
        np.require(odd(np.arange(120)), requirements="W"),
    )
    sort, ends = load_kernel("grouping").sort_stretches, odd(np.array([0, 120]))
    if binds:
        bind(sort, keys, items, ends)()
    else:
        sort(keys, items, ends)
    assert_array_equal(keys, np.arange(120))
    assert_array_equal(items, ORDER.argsort())


def test_an_empty_array_reaches_a_kernel_without_a_copy():
    empty = np.empty(0)
    assert _converting(lambda array: array)(empty) is empty
