"""EROS-1: the class of a variable star, from its folded light curve in two bands."""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestClassifier

import sk_hippo
from benchmarks.experiments import _stand_ins
from benchmarks.experiments._sweep import Record, Sweep, main
from sk_hippo.datasets import load_eros1

_FULL = {"n_stars": None, "n_trees": 200, "sizes": [5, 9, 17, 33]}
PRESETS: dict[str, Record] = {
    "smoke": {"n_stars": 60, "n_trees": 30, "sizes": [5]},
    "cpu": _FULL,
    "paper": _FULL,
}


def fold(readings: pd.DataFrame, stars: pd.DataFrame) -> pd.DataFrame:
    """Add each reading's phase, counted from the faintest point of its star's first harmonic."""
    ids = readings["star_id"]
    phase = readings["days"] / ids.map(stars["period"] / stars["div_period"])
    centred = readings["mag"] - readings.groupby(["star_id", "band"])["mag"].transform("mean")
    cos, sin = (
        (centred * wave(2 * np.pi * phase)).groupby(ids).transform("sum")
        for wave in (np.cos, np.sin)
    )
    folded = readings.assign(phase=(phase - np.arctan2(sin, cos) / (2 * np.pi)) % 1)
    return folded.sort_values("phase")


def hippo(curves: pd.DataFrame, ids: pd.Index, size: int, measure: str) -> np.ndarray:
    series = sk_hippo.SeriesCollection.from_long(
        curves, id="star_id", time="phase", channel="band", value="mag", ids=ids
    )
    return sk_hippo.HiPPOTransformer(size, measure=measure, span=(0, 1)).fit_transform(series)


def binned_means(curves: pd.DataFrame, ids: pd.Index, size: int) -> np.ndarray:
    """Return each band's mean, and each bin's mean less that, which trees take far better."""
    bands = curves.groupby(["star_id", "band"])["mag"]
    centred = curves["mag"] - bands.transform("mean")
    bins = centred.groupby([curves["star_id"], curves["band"], curves["phase"] * size // 1]).mean()
    return np.hstack([bands.mean().unstack().reindex(ids), bins.unstack([1, 2]).reindex(ids)])


def catch22(curves: pd.DataFrame, ids: pd.Index) -> np.ndarray:
    """Return catch22 of the readings in order of phase, with their mean and deviation."""
    from pycatch22 import catch22_all

    rows = {
        key: catch22_all(mags.tolist(), catch24=True)["values"]
        for key, mags in curves.groupby(["star_id", "band"])["mag"]
        if len(mags) >= 5
    }
    table = pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(rows))
    return table.unstack().reindex(ids).to_numpy()


def run(sweep: Sweep, preset: Record) -> None:
    readings, stars = sweep.data(load_eros1, _stand_ins.eros)
    if preset["n_stars"]:
        stars = stars.sample(preset["n_stars"], random_state=0)
    curves = fold(readings[readings["star_id"].isin(stars.index)], stars)
    y, train = stars["label"].to_numpy(), stars["is_train"].to_numpy()

    def choose_and_test(candidates: dict[str, Callable[..., np.ndarray]]) -> Record:
        """Choose the features by out-of-bag accuracy, and test only those."""
        tables = {name: make(curves, stars.index) for name, make in candidates.items()}
        forest = partial(RandomForestClassifier, preset["n_trees"], oob_score=True, random_state=0)
        forests = {name: forest().fit(X[train], y[train]) for name, X in tables.items()}
        best = max(forests, key=lambda name: forests[name].oob_score_)
        test = forests[best].score(tables[best][~train], y[~train])
        return {"validation": forests[best].oob_score_, "test": test, "chosen": best}

    sizes = preset["sizes"]
    contenders: dict[str, Record] = {
        "hippo": {
            f"{size} {measure} coefficients": partial(hippo, size=size, measure=measure)
            for measure in ("legs", "fourier")
            for size in sizes
        },
        "binned means": {f"{size} bins": partial(binned_means, size=size) for size in sizes},
        "catch22": {"with mean and deviation": catch22},
    }
    if not find_spec("pycatch22"):
        print("Leaving out catch22, which needs the extra 'bench'.")
        del contenders["catch22"]
    for name, candidates in contenders.items():
        sweep.run(name, preset, partial(choose_and_test, candidates))


if __name__ == "__main__":
    main(__file__, PRESETS, run)
