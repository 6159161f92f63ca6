"""The sparse table of kinds that the one-line models use."""

import itertools
import pickle
from collections import Counter

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.preprocessing import normalize

from sk_hippo._event_features import KindCounts, _features
from sk_hippo._events import view_events
from tests.logs import random_log, read


def weighted(counts):
    counts = counts.fillna(0)
    n_users = (counts > 0).sum()
    return normalize(
        (np.log1p(counts) * np.log(1 + len(counts) / (1 + n_users))).loc[:, n_users > 1]
    )


def test_the_blocks_are_weighted_counts_of_kinds_and_of_pairs():
    rng = np.random.default_rng(0)
    log = pd.DataFrame(rng.integers([9, 40, 6], size=(300, 3)), columns=["id", "t", "item"])
    events = view_events(read(log, kind="item"))
    counts = KindCounts.fit(events)
    table = counts.transform(events)
    faded = np.exp((log.t - log.groupby("id").t.transform("max")) / counts.timescale)
    pairs = []
    for _, rows in log.groupby("id"):
        baskets, found = [["start"], *rows.groupby("t").item.agg(list)], Counter()
        for before, basket in itertools.pairwise(baskets):
            for pair in [f"{a} {b}" for a in before for b in basket if len(before) <= 4]:
                found[pair] += 1 / len(before)
        pairs.append(found)
    expected = np.hstack(
        [
            weighted(pd.crosstab(log.id, log.item)),
            weighted(pd.crosstab(log.id, log.item, faded, aggfunc="sum")) / 2,
            weighted(pd.DataFrame(pairs)) / 2,
        ]
    )
    assert (table.format, table.dtype, table.shape) == ("csr", np.float32, expected.shape)
    assert_allclose((table @ table.T).toarray(), expected @ expected.T, 1e-5)


def test_a_row_depends_only_on_its_case_and_columns_on_their_source(monkeypatch):
    log = random_log().assign(t=lambda x: x.t + pd.to_timedelta(x.index % 5, "min"))
    events = view_events(read(log))
    counts = pickle.loads(pickle.dumps(KindCounts.fit(events)))
    expected = counts.transform(events).toarray()
    monkeypatch.setattr(_features, "_EVENTS_PER_CHUNK", 100)
    some = read(log[log.id > 9].sample(frac=1, random_state=0), ids=[12, 10, 99])
    found = counts.transform(view_events(some)).toarray()
    assert_array_equal(found, [*expected[[12, 10]], 0 * expected[0]])
    changed = counts.transform(view_events(read(log.assign(action="new")))).toarray() != expected
    assert set(counts.sources[changed.any(axis=0)]) == {counts.kind_names.index("action")}
    bare = view_events(read(log, kind=[]))
    assert KindCounts.fit(bare).transform(bare).shape == (14, 0)
