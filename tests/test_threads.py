"""Threads may share a table's plan, a fitted estimator or a collection from their first use."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sk_hippo import HiPPOTransformer, RollingHiPPOTransformer, SeriesCollection

N_THREADS = 4
N_IDS = 200_000  # So many that the threads meet while pandas builds their hash table.


@pytest.fixture
def table():
    ids = np.random.default_rng(0).permutation(N_IDS) * 3
    return pd.DataFrame({"id": ids, "t": 0, "x": ids / 3})


def at_once(work):
    barrier = Barrier(N_THREADS)
    with ThreadPoolExecutor(N_THREADS) as pool:
        return list(pool.map(lambda _: (barrier.wait(), work())[1], range(N_THREADS)))


def test_dask_threads_share_the_plan(table):
    dd = pytest.importorskip("dask.dataframe")
    from sk_hippo import distributed

    hippo = HiPPOTransformer(1).fit(SeriesCollection.from_long(table[:9], id="id", time="t"))
    lazy = distributed.transform(hippo, dd.from_pandas(table, 8), id="id", time="t")
    for _ in range(3):
        features = lazy.compute(scheduler="threads", num_workers=8)
        assert_allclose(features.iloc[:, 0], np.arange(N_IDS))


def test_threads_share_a_rolling_history(table):
    for _ in range(3):
        rolling = RollingHiPPOTransformer(1, measure="legs", by="id", time="t", keep_history=True)
        rolling = pickle.loads(pickle.dumps(rolling.fit(table)))
        later = pd.DataFrame({"id": [30], "t": 1, "x": 0.0})
        assert_allclose(at_once(lambda rolling=rolling, later=later: rolling.transform(later)), 5)


def test_threads_cut_one_collection(table):
    for _ in range(3):
        X = SeriesCollection.from_long(table, id="id", time="t", ids=table["id"].to_numpy())
        X = pickle.loads(pickle.dumps(X))
        for known in at_once(lambda X=X: X.as_of(pd.Series([1], index=[30]))):
            assert known.to_long()["value"].tolist() == [10]
