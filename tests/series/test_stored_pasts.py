"""Cuts, histories and held memories of format 2 still open. The file is never written again."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sk_hippo import HiPPOMemory, HiPPOTransformer, RollingHiPPOTransformer, SeriesCollection
from tests import oracles

PATH = Path(__file__).with_name("stored") / "pasts_format2.pickle"
TIMES = np.arange(200) ** 2
VALUES = np.sin(np.arange(200) / 9)
FRAME = pd.DataFrame({"id": 7, "t": TIMES, "x": VALUES})


def make():
    """Return the objects that were stored."""
    cutoffs = pd.Series([30_000, 35_000, 20_000], index=[0, 0, 0])
    cuts = SeriesCollection.from_arrays([VALUES], [TIMES]).as_of(cutoffs, lookback=25_000)
    rolling = RollingHiPPOTransformer(
        3, timescale=[500, 9000], time="t", by="id", keep_history=True
    )
    memory = HiPPOMemory(3, interpolation="hold").update(VALUES[:190], TIMES[:190])
    return cuts, cuts[0], rolling.fit(FRAME[:190]), memory


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_stored_pasts_match_quadrature():
    cuts, one_cut, rolling, memory = pickle.loads(PATH.read_bytes())
    known = TIMES <= 30_000
    expected = oracles.legs(TIMES[known], VALUES[known], 3, (5000, 30_000))
    for X in (cuts, one_cut):
        assert_allclose(HiPPOTransformer(3).fit_transform(X)[0], expected, atol=1e-10)
    expected = oracles.legs(TIMES, VALUES, 3, (TIMES[-1] - 9000, TIMES[-1]))
    assert_allclose(rolling.transform(FRAME[190:])[-1, 3:], expected, atol=1e-10)
    expected = oracles.legs(TIMES, VALUES, 3, interpolation="hold")
    assert_allclose(memory.update(VALUES[190:], TIMES[190:]).coefs[0], expected, atol=1e-10)


def test_new_pickles_of_them_name_no_private_module():
    assert b"sk_hippo._" not in pickle.dumps(make())
