"""Stored transformers and models keep the features that they were fitted with.

Run this file under a release to write its ``period`` fixture. Never rewrite that of a released one.
"""

import gzip
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from sk_hippo import HiPPORegressor, SeriesCollection, SummaryHiPPOTransformer
from sk_hippo._runtime import FORMAT_VERSION

STORED = Path(__file__).with_name("stored")
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


def stored_series():
    steps = np.arange(90)
    wave = np.sin(steps**1.2 / 4) + 0.3 * np.cos(steps**2.0)
    frame = pd.DataFrame(
        {"a": wave, "b": np.where(steps % 7, np.cos(steps / 5) + wave / 2, np.nan)},
        pd.Timestamp("2024-01-01") + pd.to_timedelta(np.round(1e3 * steps**1.2), "s"),
    )
    return [frame, frame[10:15]]


def hard_cycles():
    """Return cycles of three to five readings, and slow ones that are read in a clump."""
    rng, times, values = np.random.RandomState(0), [], []  # Its stream never changes.
    for k in range(36):
        clumped = np.sort(np.r_[rng.uniform(0, 2, 35), rng.uniform(2, 100, 5)])
        t, period = (clumped, rng.uniform(10, 60)) if k % 2 else (np.arange(40.0), 3 + k % 3)
        times.append(t)
        values.append(np.sin(2 * np.pi * t / period + k) + rng.normal(0, 0.05, 40))
    return SeriesCollection.from_arrays(values, times)


def write_fixture():
    X, fitted = hard_cycles(), [SummaryHiPPOTransformer(families="period")]
    table = fitted[0].fit_transform(X)
    if FORMAT_VERSION == 2:
        sys.modules["sk_hippo._models.members._forest"]._N_DEALS = 2  # This keeps the file small.
        fitted.append(HiPPORegressor(members=["forest"], random_state=0).fit(X, table[:, 7]))
    else:
        fitted.append(SummaryHiPPOTransformer(features=["x0_values_max", "x0_curve_legs1"]).fit(X))
    pairs = [(one, outputs(one).tolist()) for one in fitted]
    with (STORED / f"period_format{FORMAT_VERSION}.pickle.gz").open("xb") as file:
        file.write(gzip.compress(pickle.dumps(pairs), mtime=0))


def outputs(fitted):
    return (getattr(fitted, "predict", None) or fitted.transform)(hard_cycles())


def load(version):
    return pickle.loads(
        gzip.decompress((STORED / f"period_format{version}.pickle.gz").read_bytes())
    )


def test_a_stored_transformer_gives_its_stored_features(build):
    summary = pickle.loads((STORED / "summary_format2.pickle").read_bytes())
    with np.load(STORED / "summary_format2.npz") as expected:
        assert list(summary.get_feature_names_out()) == list(expected["names"])
        assert_allclose(summary.transform(stored_series()), expected["features"], 1e-4, 1e-12)
    assert b"sk_hippo._" not in pickle.dumps(summary)


@pytest.mark.parametrize("version", [2, 3])
def test_stored_periods_stay_as_they_were_also_when_stored_again(build, version):
    for fitted, expected in load(version):
        tolerance = 0.01 if hasattr(fitted, "predict") else 1e-5  # Builds round differently.
        for one in fitted, pickle.loads(pickle.dumps(fitted)):
            assert_allclose(outputs(one), expected, 1e-4, tolerance)


def test_a_new_fit_has_the_corrected_periods():
    (summary, old), (_, new) = load(2)[0], load(3)[0]
    changed = ~np.isclose(old, new, 0.05, 0.05).all(axis=0)
    names = {name.removeprefix("x0_period_") for name in summary.get_feature_names_out()[changed]}
    assert names > {"cycles", "power", "amplitude", "harmonic3", "octave1"}
    for one in clone(summary), summary:
        assert_allclose(one.fit_transform(hard_cycles()), new, 1e-4, 1e-5)


if __name__ == "__main__":
    write_fixture()
