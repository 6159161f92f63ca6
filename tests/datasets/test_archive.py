"""A set is the same from a prepared file and through any aeon. Nothing here downloads."""

import sys
import types
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sk_hippo import datasets

HEADER = """# A comment: with a colon
@problemName Toy
@timeStamps false
@missing true
@univariate true
@equalLength {equal}
@classLabel true {labels}
@data
"""


def write(home, name, rows, copy=""):
    labels = " ".join(sorted({row.split(":")[1] for row in rows}))
    (home / name).mkdir(parents=True, exist_ok=True)
    for split in ("TRAIN", "TEST"):
        text = HEADER.format(equal=str(bool(copy)).lower(), labels=labels) + "\n".join(rows)
        (home / name / f"{name}{copy}_{split}.ts").write_text(text + "\n")


def like_aeon_1_3(name, split, extract_path, load_equal_length=True, load_no_missing=True):
    """Prefer the altered copies, and lower the labels."""
    folder = Path(extract_path) / name
    for wanted, copy in [(load_equal_length, "_eq"), (load_no_missing, "_nmv")]:
        if wanted and (folder / f"{name}{copy}_{split}.ts").exists():
            name += copy
    text = (folder / f"{name}_{split}.ts").read_text().lower().replace("?", "nan")
    rows = [row.split(":") for row in text.split("@data")[1].split()]
    X = [np.array([values.split(",")], dtype=float) for values, _ in rows]
    return X, np.array([label for _, label in rows])


@pytest.fixture(params=["installed", "stand-in for 1.3"])
def home(request, tmp_path, monkeypatch):
    """aeon's folder of downloads, with no prepared file to be found."""
    if request.param == "installed":
        pytest.importorskip("aeon.datasets")
    else:
        aeon = types.ModuleType("aeon")
        aeon.datasets = types.SimpleNamespace(
            __file__=str(tmp_path / "aeon" / "__init__.py"), load_classification=like_aeon_1_3
        )
        monkeypatch.setitem(sys.modules, "aeon", aeon)
        monkeypatch.setitem(sys.modules, "aeon.datasets", aeon.datasets)
    monkeypatch.setenv("SK_HIPPO_DATA", str(tmp_path / "absent"))
    monkeypatch.setenv("AEON_DATA", str(tmp_path))
    return tmp_path


def test_series_keep_their_lengths_and_gaps_and_labels_their_case(home):
    write(home, "Toy", ["1,?,3,4:Banana", "?,6:LEFT", "7,8,?,?:right"])
    for copy in ("_eq", "_nmv", "_eq_nmv"):
        write(home, "Toy", ["1,2:Banana", "6,6:LEFT", "7,8:right"], copy)
    for X, y in datasets.load_ucr("Toy"):
        assert y.tolist() == ["Banana", "LEFT", "right"]
        for series, expected in zip(X, [[1, np.nan, 3, 4], [np.nan, 6], [7, 8]], strict=True):
            assert_array_equal(series, np.float32(expected)[:, None], strict=True)


def test_character_trajectories_are_labelled_with_letters(home):
    write(home, "CharacterTrajectories", ["1,2:1", "1,2,3:6", "2,1:20"])
    assert datasets.load_character_trajectories()[1].tolist() == list("agzagz")


@pytest.mark.parametrize("name", ["BasicMotions", "JapaneseVowels", "PickupGestureWiimoteZ"])
def test_a_set_that_aeon_ships_equals_the_prepared_one(name, real_data, tmp_path, monkeypatch):
    package = Path(pytest.importorskip("aeon.datasets").__file__).parent
    if not (package / "data" / name).exists():
        pytest.skip(f"This aeon does not ship {name}.")
    real_data(datasets.list_ucr)
    prepared = datasets.load_ucr(name)
    monkeypatch.setenv("SK_HIPPO_DATA", str(tmp_path))
    for (X, y), (X_prepared, y_prepared) in zip(datasets.load_ucr(name), prepared, strict=True):
        assert_array_equal(y, y_prepared)
        for series, expected in zip(X, X_prepared, strict=True):
            assert_array_equal(series, expected, strict=True)
