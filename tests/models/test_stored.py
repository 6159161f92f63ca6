"""Models that earlier releases stored keep opening, and keep giving the same outputs.

Run this file to write the fixture of a new format version. Never rewrite that of a released one.
"""

import gzip
import pickle
import pickletools
from dataclasses import replace
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sk_hippo import (
    EventCollection,
    HiPPOClassifier,
    HiPPORegressor,
    HiPPOSurvival,
    SeriesCollection,
)
from sk_hippo._models.members import MEMBERS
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


def with_events(first, last):
    frame, k = table(first, last), np.arange(first, last).repeat(5)
    steps = k + np.tile(np.arange(5), last - first) ** 2
    days = pd.Timestamp("2024", tz="Europe/Berlin") + pd.to_timedelta(steps * 31, "h")
    rows = pd.DataFrame({"id": k - first, "day": days, "item": steps % 7, "paid": steps % 5 * 1.5})
    log = EventCollection.from_long(rows, id="id", time="day", kind="item")
    return frame.assign(orders=log.to_frame()["events"].array)


def outputs(classifier, regressor, *later):
    """Format 2 has the first two models only."""
    found = [classifier.predict_proba(table(30, 36)), regressor.predict(table(30, 36))]
    if later:
        (two_classes, labels, totals, survival), X = later, with_events(30, 36)
        found += [two_classes.predict_proba(X), labels.predict_proba(X), totals.predict_interval(X)]
        found += [survival.predict_risk(X, [2, 4]), two_classes.explain(X[:1]).to_numpy()[:, :6].T]
    return np.hstack(found)


def write_fixture():
    """Store every task and member, at a small size."""
    for name, small in {
        "ridge": dict.fromkeys(["series", "normalized", "changes", "spectrum", "recent"], 70),
        "shapelets": {"n_lenses": (2, 1, 1)},
        "forest": {"n_checked": 8, "n_final": 4},
        "boosting": {"most_stages": 1},
    }.items():
        MEMBERS[name] = replace(MEMBERS[name], **small)
    X, logs, k = table(0, 18), with_events(0, 18), np.arange(18)
    series, events = (
        {"members": members, "cv": 2, "clock": "absolute", "random_state": 0}
        for members in (list(MEMBERS)[:6], ["boosting", "kinds", "sums"])
    )
    outcomes = pd.DataFrame({"event": k % 4 > 0, "duration": 1.0 + k % 7})
    models = (
        HiPPOClassifier(**series).fit(X, np.take(["fast", "even", "slow"], k % 3)),
        HiPPORegressor(**series).fit(X, np.c_[k % 3 / 2, k % 7 / 6]),
        HiPPOClassifier(**events).fit(logs, k % 7 > 3),
        HiPPOClassifier(**events).fit(logs, np.c_[k % 7 > 3, k % 3 == 0]),
        HiPPORegressor(**events).fit(logs, k % 7 / 6 + k % 2),
        HiPPOSurvival(**events).fit(logs, outcomes),
    )
    with (FOLDER / f"format-{FORMAT_VERSION}.pickle.gz").open("xb") as file:
        file.write(gzip.compress(pickle.dumps((models, outputs(*models).tolist())), mtime=0))


def load(path):
    return pickle.loads(gzip.decompress(path.read_bytes()))


@pytest.fixture(params=sorted(FOLDER.glob("*.gz")), ids=lambda path: path.name)
def stored(request):
    return load(request.param)


def test_stored_models_predict_the_same(stored, build):
    models, expected = stored
    assert_allclose(outputs(*models), expected, rtol=0, atol=0.01)  # Builds round differently.
    assert list(models[0].importances_.index[:4]) == ["a", "b", "age", "ward"]


def test_a_model_of_format_2_says_what_it_lacks():
    regressor = load(FOLDER / "format-2.pickle.gz")[0][1]
    assert regressor.weights_.sum() == pytest.approx(1)
    with pytest.raises(ValueError, match="Fit it again"):
        regressor.predict_interval(table(30, 36))
    with pytest.raises(AttributeError, match="Fit it again"):
        _ = regressor.scores_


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
