"""Changing, adding or removing rows after a cut-off changes nothing computed at it."""

import importlib.util

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import BaseEstimator, clone, is_classifier

import sk_hippo
from sk_hippo import (
    EventCollection,
    EventHiPPOTransformer,
    HiPPOSurvival,
    HiPPOTransformer,
    RollingHiPPOTransformer,
    SeriesCollection,
)

EPOCH = pd.Timestamp("2024-03-30", tz="Europe/Berlin")
N_IDS = 12
# Small settings, for whichever estimator has these parameters.
QUICK = {"random_state": 0, "n_features": 100, "max_epochs": 1, "hidden_size": 4, "n_coefs": 4}


def public_estimators():
    modules = [sk_hippo]
    if importlib.util.find_spec("skorch"):
        modules.append(importlib.import_module("sk_hippo.nn"))
    found = [getattr(module, name) for module in modules for name in module.__all__]
    return [x for x in found if isinstance(x, type) and issubclass(x, BaseEstimator)]


def quick(cls):
    estimator = cls()
    return estimator.set_params(**{k: v for k, v in QUICK.items() if k in estimator.get_params()})


OF_OTHER_INPUT = (RollingHiPPOTransformer, EventHiPPOTransformer)
ESTIMATORS = [quick(cls) for cls in public_estimators() if cls not in OF_OTHER_INPUT] + [
    HiPPOTransformer(4, measure="legt", timescale="9h", method="bilinear", add_count=True),
    HiPPOTransformer(4, measure="fru", timescale="9h", interpolation="hold", add_duration=True),
]
OF_EVENTS = [EventHiPPOTransformer(max_kinds=3)] + [
    x for x in ESTIMATORS if hasattr(x, "predict") and type(x).__name__ in sk_hippo.__all__
]


def readings(rng, size):
    return pd.DataFrame(
        {
            "id": rng.integers(N_IDS, size=size),
            "t": EPOCH + pd.to_timedelta(rng.integers(48, size=size), "h"),
            "name": rng.choice(["a", "b"], size),
            "value": rng.normal(size=size),
        }
    )


def futures(seed, closed):
    """Return each id's last cut-off, and tables that agree on all that is known then."""
    rng = np.random.default_rng(seed)
    frame, other = readings(rng, 700), readings(rng, 500)
    last = pd.Series(EPOCH + pd.to_timedelta(rng.integers(20, 40, N_IDS), "h"))

    def is_later(rows):
        return (rows.t.gt if closed == "right" else rows.t.ge)(rows.id.map(last))

    later = is_later(frame)
    changed = frame.assign(value=frame.value.mask(later, 1e6))
    added = pd.concat([frame, other[is_later(other)]], ignore_index=True)
    return last, [frame, changed, added, frame[~later]]


def outcome(estimator, X):
    if hasattr(estimator, "predict"):
        y = np.arange(len(X)) % 2
        if isinstance(estimator, HiPPOSurvival):
            y = pd.DataFrame({"event": y, "duration": np.arange(len(X)) % 7 + 1})
        elif not is_classifier(estimator):
            y = y + 0.5
        model = clone(estimator).fit(X, y)
        return (model.predict_proba if is_classifier(estimator) else model.predict)(X)
    result = clone(estimator).fit(X).transform(X)
    if isinstance(result, SeriesCollection):
        return HiPPOTransformer(4, add_duration=True).fit_transform(result)
    return result


@pytest.mark.parametrize(("seed", "lookback", "closed"), [(0, None, "right"), (1, "7h", "left")])
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=lambda x: type(x).__name__)
def test_nothing_after_a_cutoff_reaches_fit_or_its_results(estimator, seed, lookback, closed):
    last, frames = futures(seed, closed)
    before_all = pd.Series([EPOCH - pd.Timedelta("1h")], index=[0])
    cutoffs = pd.concat([last, last - pd.Timedelta("390min"), before_all]).rename_axis("id")

    def cut(frame):
        X = SeriesCollection.from_long(frame, id="id", time="t", channel="name")
        return X.as_of(cutoffs, lookback=lookback, closed=closed)

    expected = outcome(estimator, cut(frames[0]))
    assert np.isfinite(expected[:-1]).mean() > 0.5
    for frame in frames[1:]:
        assert_array_equal(outcome(estimator, cut(frame)), expected)
    past = frames[0].assign(value=frames[0].value ** 3)
    assert not np.array_equal(outcome(estimator, cut(past)), expected, equal_nan=True)


@pytest.mark.parametrize(("seed", "lookback", "closed"), [(0, None, "right"), (1, "7h", "left")])
@pytest.mark.parametrize("estimator", OF_EVENTS, ids=lambda x: type(x).__name__)
def test_no_event_after_a_cutoff_reaches_fit_or_its_results(estimator, seed, lookback, closed):
    last, frames = futures(seed, closed)
    cutoffs = pd.concat([last, last - pd.Timedelta("390min")]).rename_axis("id")

    def cut(frame):
        # A changed or added value is also another kind, which may be new and the commonest.
        log = frame.assign(size=(3 * frame.value).round().astype(str))
        E = EventCollection.from_long(log, id="id", time="t", kind=["name", "size"])
        return E.as_of(cutoffs, lookback=lookback, closed=closed)

    expected = outcome(estimator, cut(frames[0]))
    assert np.isfinite(expected).mean() > 0.5
    for frame in frames[1:]:
        assert_array_equal(outcome(estimator, cut(frame)), expected)
    past = frames[0].assign(value=frames[0].value ** 3)
    assert not np.array_equal(outcome(estimator, cut(past)), expected, equal_nan=True)


NETWORKS = [x for x in ESTIMATORS if type(x).__module__.startswith("sk_hippo.nn")]


@pytest.mark.parametrize(("seed", "lookback", "closed"), [(0, None, "right"), (1, "7h", "left")])
@pytest.mark.parametrize("network", NETWORKS, ids=lambda x: type(x).__name__)
def test_no_event_after_a_cutoff_reaches_a_network(network, seed, lookback, closed):
    last, frames = futures(seed, closed)
    frames.append(frames[1].assign(name=frames[1].name.mask(frames[1].value == 1e6, "0 new")))
    cutoffs = pd.concat([last, last - pd.Timedelta("30h")]).rename_axis("id")

    def cut(frame):
        E = EventCollection.from_long(frame, id="id", time="t")
        X = E.as_of(cutoffs, lookback=lookback, closed=closed).to_frame()
        return X.assign(age=np.arange(len(X)))

    network = clone(network).set_params(cell="legt")  # Its timescale comes from the data.
    expected = outcome(network, cut(frames[0]))
    for frame in frames[1:]:
        assert_array_equal(outcome(network, cut(frame)), expected)
    assert not np.array_equal(outcome(network, cut(frames[0].assign(name="a"))), expected)


@pytest.mark.parametrize("closed", ["right", "left"])
@pytest.mark.parametrize(
    "params", [{"timescale": ["5h", "1D"]}, {"measure": "legs", "method": 0.5}]
)
def test_nothing_after_a_row_reaches_its_rolling_features(params, closed):
    last, frames = futures(2, closed)
    asked = pd.DataFrame({"id": last.index, "t": last, "name": "a", "value": np.nan})
    rolling = RollingHiPPOTransformer(time="t", by="id", channel="name", closed=closed, **params)
    first, *others = (rolling.fit_transform(pd.concat([asked, x]))[:N_IDS] for x in frames)
    assert np.isfinite(first).all()
    for other in others:
        assert_allclose(other, first, rtol=0, atol=1e-14)  # Recurrences share vector lanes.
