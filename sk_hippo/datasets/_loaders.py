"""Public data sets, from prepared files or through another library's loader."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from sk_hippo.datasets._archive import fetch_split

Split = tuple[list[np.ndarray], np.ndarray]

_FORMER_FOLDER = Path("../shared/data")  # The default up to 0.2.0, which programs may rely on.


def _path(name: str) -> Path:
    """Return where a prepared file is, or else where it should be put."""
    if folder := os.environ.get("SK_HIPPO_DATA"):
        return Path(os.path.expanduser(folder), name)
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    path, former = Path(cache, "sk_hippo", name), _FORMER_FOLDER / name
    return former if not path.exists() and os.path.exists(former) else path


def _absent(name: str, source: str) -> FileNotFoundError:
    return FileNotFoundError(
        f"{_path(name)} does not exist. The data is published {source}. Prepare the file as "
        "docs/data.md describes, and put it there or point SK_HIPPO_DATA at its folder."
    )


def _existing(name: str, source: str) -> Path:
    if not _path(name).exists():
        raise _absent(name, source)
    return _path(name)


def _read_series(name: str, aeon_name: str) -> tuple[list[np.ndarray], np.ndarray, np.ndarray]:
    """Return series as (time, channel), their labels, and which of them are for training."""
    if _path(name).exists():
        with np.load(_path(name)) as file:
            series, labels = np.split(file["values"], file["offsets"][1:-1]), file["labels"]
            return series, labels, file.get("is_train", np.ones(len(labels), dtype=bool))
    try:
        (X_train, y_train), (X_test, y_test) = (
            fetch_split(aeon_name, split) for split in ("TRAIN", "TEST")
        )
    except (ImportError, OSError, ValueError) as error:
        source = (
            f"as {aeon_name} at timeseriesclassification.com and at zenodo.org/communities/tsml. "
            f"aeon, which fetches it from Zenodo, could not: {str(error).rstrip('.')}"
        )
        raise _absent(name, source) from error
    labels = np.array(y_train + y_test)
    return X_train + X_test, labels, np.arange(len(labels)) < len(y_train)


def load_character_trajectories() -> Split:
    """Load 2,858 pen strokes of 20 letters (Williams, Toussaint and Storkey, 2006).

    Returns
    -------
    X : list of ndarray of shape (length, 3)
        Two velocities and the pen's force, at 200 Hz. There is no official split.
    y : ndarray of str
        The letters.
    """
    X, y, _ = _read_series("character_trajectories.npz", "CharacterTrajectories")
    # The UEA archive numbers the letters.
    letters = {str(number): letter for number, letter in enumerate("abcdeghlmnopqrsuvwyz", 1)}
    return X, np.array([letters.get(label, label) for label in y.tolist()])


def list_ucr() -> pd.DataFrame:
    """Return the prepared UCR and UEA sets by name, with their archive and sizes."""
    return pd.read_csv(_existing("ucr/INDEX.csv", "at timeseriesclassification.com"), index_col=0)


def load_ucr(name: str) -> tuple[Split, Split]:
    """Load a set of the UCR (Dau et al., 2019) or UEA (Bagnall et al., 2018) archive.

    Without a prepared file, aeon fetches the set. Either way the series keep their own lengths and
    their gaps, and the labels are the archive's strings, in its letter case.

    Parameters
    ----------
    name : str
        The set's name in the archive, such as ``"GunPoint"``.

    Returns
    -------
    (X_train, y_train), (X_test, y_test)
        The official split. Each X is a list of arrays (length, channel), with NaN for gaps.
    """
    series, labels, is_train = _read_series(f"ucr/{name}.npz", name)
    train, test = (
        ([series[i] for i in np.flatnonzero(mask)], labels[mask]) for mask in (is_train, ~is_train)
    )
    return train, test


def load_physionet2012() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Load 48 hours of 12,000 intensive-care stays (Silva et al., 2012).

    Returns
    -------
    readings : DataFrame
        The columns record_id, minutes, variable and value, uncleaned.
    stays : DataFrame
        Indexed by record_id: the target in_hospital_death and the inputs age, gender, height,
        icu_type and weight.
    """
    source = "at physionet.org/content/challenge-2012"
    readings = pd.read_parquet(_existing("physionet2012.parquet", source))
    stays = pd.read_csv(_existing("physionet2012_outcomes.csv", source), index_col="record_id")
    # The other columns are no inputs, and two of them give the target away.
    return readings, stays[["in_hospital_death", "age", "gender", "height", "icu_type", "weight"]]


def load_eros1() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Load the light curves of 3,641 variable stars (the EROS collaboration).

    Returns
    -------
    readings : DataFrame
        The columns star_id, band, days, mag and mag_err.
    stars : DataFrame
        Indexed by star_id, with label, is_train, period and div_period. Fold the times by
        ``period / div_period``.
    """
    source = "at github.com/ramp-kits/variable_stars"
    readings = pd.read_parquet(_existing("eros1_lightcurves.parquet", source))
    return readings, pd.read_csv(_existing("eros1_labels.csv", source), index_col="star_id")


def load_ecg() -> pd.DataFrame:
    """Load record 100 of the MIT-BIH Arrhythmia Database (Moody and Mark, 2001).

    Returns
    -------
    DataFrame of shape (650000, 2)
        Two leads at 360 Hz, indexed by seconds.
    """
    with np.load(_existing("mitbih_100.npz", "at physionet.org/content/mitdb")) as file:
        values = file["values"]
        seconds = pd.Index(np.arange(len(values)) / file["fs"], name="seconds")
        return pd.DataFrame(values, index=seconds, columns=file["channels"].tolist())


def load_mnist() -> tuple[tuple[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]:
    """Load MNIST (LeCun, Cortes and Burges).

    Returns
    -------
    (X_train, y_train), (X_test, y_test)
        The standard split. Each X is uint8, of shape (n_images, 784).
    """
    if _path("mnist.npz").exists():
        with np.load(_path("mnist.npz")) as file:
            X = np.concatenate([file["x_train"], file["x_test"]]).reshape(-1, 784)
            y = np.concatenate([file["y_train"], file["y_test"]])
            n_train = len(file["y_train"])
    else:
        from sklearn.datasets import fetch_openml

        try:
            X, y = fetch_openml("mnist_784", version=1, return_X_y=True, as_frame=False)
        except OSError as error:
            raise _absent("mnist.npz", "as mnist_784 at openml.org") from error
        n_train = 60_000
    X, y = X.astype(np.uint8), y.astype(np.int64)
    return (X[:n_train], y[:n_train]), (X[n_train:], y[n_train:])


def load_imdb() -> pd.DataFrame:
    """Load 50,000 film reviews (Maas et al., 2011), with the columns split, label and text."""
    return pd.read_csv(_existing("imdb.csv.gz", "at ai.stanford.edu/~amaas/data/sentiment"))
