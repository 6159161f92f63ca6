"""Extreme logs give features that are finite or NaN, or else an error of the package's own."""

import pickle

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal

from tests.logs import named, read
from tests.test_no_crash import positive, refusals_allowed


@settings(max_examples=60)
@given(
    st.sampled_from(["f8", "f4", "i8", "M8[ns]", "m8[us]"]).flatmap(lambda x: arrays(x, 12)),
    arrays("f8", 12, elements=st.floats(allow_infinity=False)),
    st.none() | positive,
    st.none() | positive,
    st.sampled_from(["right", "left"]),
)
def test_extreme_times_values_and_windows(times, values, window, lookback, closed):
    log = pd.DataFrame({"id": np.arange(12) % 2, "t": times, "x": values, "k": list("abc") * 4})
    with refusals_allowed():
        E, cutoffs = read(log), log.set_index("id").t
        hippo = named(windows=window, max_kinds=1)
        assert hippo.fit_transform(E)["count_all"].tolist() == [6, 6]
        X = E.as_of(cutoffs, lookback=lookback, closed=closed)
        features = hippo.fit_transform(X)
        assert not np.isinf(features).any(axis=None)
        assert_array_equal(hippo.transform(pickle.loads(pickle.dumps(X))), features)
        assert not (E.totals_after(cutoffs, window or 1, closed=closed)["count"] < 0).any()
