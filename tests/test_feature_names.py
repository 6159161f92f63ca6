"""The names of every transformer's features suit LightGBM."""

import re

import numpy as np
import pandas as pd
import pytest

from sk_hippo import (
    HiPPOTransformer,
    MultiscaleHiPPOTransformer,
    RollingHiPPOTransformer,
    SeriesCollection,
    SummaryHiPPOTransformer,
)

VALUES = np.random.default_rng(0).normal(size=(4, 9, 4))
CHANNELS = [
    ["a", "b_c", "a_b", "c"],
    ["heat [K]", 'a:"b"', "{x}\n,y", ("p", 1)],
    [1, "1", "a b", "a_b"],
]


def assert_suit_lightgbm(names):
    assert not re.search(r'[,:"\[\]{}\n]', "".join(names))
    assert len({name.replace(" ", "_") for name in names}) == len(names)


@pytest.mark.parametrize("channels", CHANNELS)
@pytest.mark.parametrize(
    "step",
    [HiPPOTransformer(2), SummaryHiPPOTransformer(), MultiscaleHiPPOTransformer(60)],
    ids=repr,
)
def test_names_have_no_json_and_never_repeat(step, channels):
    X = SeriesCollection.from_arrays(VALUES, channels=channels)
    names = step.set_output(transform="pandas").fit_transform(X).columns
    assert_suit_lightgbm(names)
    if hasattr(step, "describe_features"):
        assert list(step.describe_features().index) == list(names)


@pytest.mark.parametrize("channels", CHANNELS)
def test_rolling_names_too(channels):
    frame = pd.DataFrame(VALUES[0], pd.date_range("2024", periods=9), channels)
    names = (
        RollingHiPPOTransformer(1, timescale=["0 days 06:00:00", "1D"])
        .fit(frame)
        .get_feature_names_out()
    )
    assert_suit_lightgbm(names)
    assert names[0].endswith("_6h_legt0")
