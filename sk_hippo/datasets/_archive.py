"""Sets of the UCR and UEA archives through aeon, in the form that the prepared files have."""

import os
from pathlib import Path

import numpy as np


def _folder(name: str) -> Path:
    """Return the folder in which aeon has a set, or else the one to download it to."""
    import aeon.datasets

    package = Path(aeon.datasets.__file__).parent
    home = Path(os.environ.get("AEON_DATA") or "~/aeon_data").expanduser()
    # aeon ships some sets, and its older versions download into their own package.
    for folder in (package / "data", package / "local_data"):
        if all((folder / name / f"{name}_{split}.ts").exists() for split in ("TRAIN", "TEST")):
            return folder
    return home


def _as_spelt(labels: np.ndarray, file: Path) -> list[str]:
    """Give labels back the letter case that they have in the file; aeon lowers it."""
    with file.open(encoding="utf-8") as lines:
        rows = (line for line in lines if not line.startswith(("#", "@")))
        written = {row.rpartition(":")[2].strip() for row in rows}
    spellings = {label.lower(): label for label in written}
    return [spellings.get(label.lower(), label) for label in labels.tolist()]


def _without_padding(series: np.ndarray) -> np.ndarray:
    """Drop the rows of NaN with which some sets bring their series to one length."""
    observed = np.flatnonzero(~np.isnan(series).all(axis=1))
    return series[: observed[-1] + 1] if len(observed) else series


def fetch_split(name: str, split: str) -> tuple[list[np.ndarray], list[str]]:
    """Return the series, as (time, channel), and the labels of the split "TRAIN" or "TEST"."""
    from aeon.datasets import load_classification

    original = name.removesuffix("_nmv").removesuffix("_eq")  # aeon's names for altered copies
    folder = _folder(original)
    # Older versions of aeon default to copies of one length, with the gaps filled.
    X, y = load_classification(
        name, split=split, extract_path=str(folder), load_equal_length=False, load_no_missing=False
    )
    series = [_without_padding(np.ascontiguousarray(one.T, dtype=np.float32)) for one in X]
    return series, _as_spelt(y, folder / original / f"{original}_{split}.ts")
