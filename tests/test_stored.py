"""What an earlier release stored still opens. The files in stored/ are never written again."""

import gzip
import pickle
import pickletools
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sk_hippo import HiPPOMemory, HiPPOTransformer, RollingHiPPOTransformer, SeriesCollection
from sk_hippo.measures import LagT

FOLDER = Path(__file__).with_name("stored") / "format1"
STEPS = np.arange(300)
FRAME = pd.DataFrame(
    {"a": np.sin(STEPS / 9), "b": np.where(STEPS % 7, np.cos(STEPS / 20), np.nan)},
    pd.Timestamp("2024-01-01") + pd.to_timedelta(STEPS**2, "s"),
)
MEMORIES = {
    "legs": {},
    "window": {"measure": "legt", "timescale": "3h"},
    "stepped": {"measure": LagT(beta=0.5), "timescale": "1h", "method": "bilinear"},
}


def make():
    """Return the objects that were stored, by the name of their file."""
    hippo = HiPPOTransformer(3, measure=LagT(0.2, 0.5), timescale="6h", add_count=True)
    return {
        "hippo.pickle": hippo.fit([FRAME]),
        "rolling.pickle": RollingHiPPOTransformer(3, timescale="1h").fit(FRAME),
        "collection.pickle": SeriesCollection.from_arrays([FRAME[:20], FRAME[20:25]]),
        "memory.pickle": HiPPOMemory(4).update(FRAME[:200]),
    } | {
        f"memory_{key}.npz": HiPPOMemory(4, **x).update(FRAME[:200]) for key, x in MEMORIES.items()
    }


def use(thing):
    if isinstance(thing, HiPPOMemory):
        return thing.update(FRAME[200:]).coefs
    if isinstance(thing, SeriesCollection):
        return HiPPOTransformer(3, add_duration=True).fit_transform(thing)
    return thing.transform([FRAME] if isinstance(thing, HiPPOTransformer) else FRAME)[-3:]


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("name", make())
def test_stored_objects_give_their_stored_outputs(build, name):
    path = FOLDER / name
    thing = HiPPOMemory.load(path) if path.suffix == ".npz" else pickle.loads(path.read_bytes())
    with np.load(FOLDER / "expected.npz") as expected:
        assert_allclose(use(thing), expected[name], rtol=0, atol=1e-10)


def test_a_used_estimator_holds_no_cache():
    hippo = HiPPOTransformer(256).fit(np.ones((64, 500)))
    hippo.transform(np.ones((64, 500)))
    assert len(pickle.dumps(hippo)) < 1500


def test_a_newer_format_is_refused():
    state = HiPPOTransformer().fit([[1, 2]]).__getstate__() | {"_sk_hippo_format": 99}
    with pytest.raises(ValueError, match="Upgrade sk_hippo"):
        HiPPOTransformer().__setstate__(state)


PICKLES = [
    *sorted(FOLDER.glob("*.pickle")),
    FOLDER.parents[1] / "multiscale" / "stored" / "multiscale_format1.pkl",
    FOLDER.parents[1] / "nn" / "stored" / "format-1.pickle.gz",
]


def stored_bytes(path):
    if path.suffix != ".gz":
        return path.read_bytes()
    pytest.importorskip("skorch")
    return gzip.decompress(path.read_bytes())


@pytest.mark.parametrize("name", ["hippo.pickle", "pipeline.pickle", "format-1.pickle.gz"])
def test_a_pickle_opens_in_a_process_that_has_imported_nothing(name):
    path = next(path for path in PICKLES if path.name == name)
    code = "import pickle, sys; pickle.load(sys.stdin.buffer)"
    subprocess.run([sys.executable, "-c", code], input=stored_bytes(path), check=True)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_a_stored_pipeline_predicts_the_same():
    pipeline, X, expected = pickle.loads((FOLDER / "pipeline.pickle").read_bytes())
    assert_allclose(pipeline.predict(X), expected, atol=1e-4)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("path", PICKLES, ids=lambda path: path.name)
def test_new_pickles_name_only_public_modules(path):
    again = pickle.dumps(pickle.loads(stored_bytes(path)))
    texts = [item for _, item, _ in pickletools.genops(again) if isinstance(item, str)]
    modules = {text for text in texts if text.startswith("sk_hippo")}
    assert modules
    assert modules <= {"sk_hippo", "sk_hippo.measures", "sk_hippo.nn"}
