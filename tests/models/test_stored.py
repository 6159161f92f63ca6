"""Models that earlier releases stored keep opening, and keep giving the same outputs.

Run this file to write the fixture of a new format version. Never rewrite that of a released one.
"""

import gzip
import pickle
import pickletools
from pathlib import Path

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sk_hippo import HiPPOClassifier, HiPPORegressor, SeriesCollection
from sk_hippo._models.members import MEMBERS, _boosting, _forest, _ridge, _shapelets
from sk_hippo._runtime import FORMAT_VERSION

FOLDER = Path(__file__).with_name("stored")
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


def table(first, last):
    steps = [np.arange(12.0 + k % 9) for k in range(first, last)]
    values = [
        np.c_[np.sin(t / (1 + k % 3) + k), np.cos(t * t + k)] for k, t in enumerate(steps, first)
    ]
    times = [t + 0.4 * np.sin(t * t + len(t)) for t in steps]
    frame = SeriesCollection.from_arrays(values, times, channels=["a", "b"]).to_frame()
    return frame.assign(age=np.arange(first, last) % 7, ward=["x", "y"] * ((last - first) // 2))


def outputs(classifier, regressor):
    return np.hstack([classifier.predict_proba(table(30, 36)), regressor.predict(table(30, 36))])


def write_fixture():
    """Store every member, at a small size."""
    _forest._N_DEALS, _boosting._MOST_STAGES, _boosting._MANY_CLASSES_STAGES = 2, 1, 1
    _shapelets._N_LENSES = (4, 2, 2)
    _ridge._SIGNALS = {name: (f, 140, share) for name, (f, _, share) in _ridge._SIGNALS.items()}
    params, X, k = {"members": list(MEMBERS), "random_state": 0}, table(0, 18), np.arange(18)
    models = (
        HiPPOClassifier(**params).fit(X, np.take(["fast", "even", "slow"], k % 3)),
        HiPPORegressor(**params).fit(X, np.c_[k % 3 / 2, k % 7 / 6]),
    )
    with (FOLDER / f"format-{FORMAT_VERSION}.pickle.gz").open("xb") as file:
        file.write(gzip.compress(pickle.dumps((models, outputs(*models).tolist())), mtime=0))


@pytest.fixture(params=sorted(FOLDER.glob("*.gz")), ids=lambda path: path.name)
def stored(request):
    return pickle.loads(gzip.decompress(request.param.read_bytes()))


def test_stored_models_predict_the_same(stored, build):
    models, expected = stored
    assert_allclose(outputs(*models), expected, rtol=0, atol=0.01)  # Builds round differently.
    assert list(models[0].importances_.index) == ["a", "b", "age", "ward"]


def test_a_model_holds_nothing_of_another_library_but_arrays(stored):
    texts = {x for _, x, _ in pickletools.genops(pickle.dumps(stored[0])) if isinstance(x, str)}
    libraries = ("sk_hippo", "sklearn", "scipy", "pandas")
    assert {text for text in texts if text.startswith(libraries)} == {"sk_hippo"}


def test_a_model_opens_memory_mapped(stored, tmp_path):
    joblib.dump(stored[0], tmp_path / "models")
    assert_array_equal(outputs(*joblib.load(tmp_path / "models", "r")), outputs(*stored[0]))


@pytest.mark.parametrize(
    "array",
    [
        lambda members: members["forest"].trees.links,
        lambda members: members["boosting"].trees.splits,
        lambda members: members["shapelets"].extractors[0].lenses.table[:, 6],
    ],
)
def test_damage_that_would_mislead_a_kernel_is_refused(stored, array):
    model = stored[0][0]
    array(model._stack.members)[0] = 10**5
    with pytest.raises(ValueError, match="damaged"):
        pickle.loads(pickle.dumps(model))


if __name__ == "__main__":
    write_fixture()
