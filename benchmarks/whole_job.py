"""From PhysioNet's raw table to features, and to a fitted model, on one thread.

    python -m benchmarks.whole_job [route ...]

Each stay's rows are in time order, and the peers are allowed to rely on that.
"""

import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.impute import SimpleImputer
from sklearn.linear_model import RidgeClassifierCV
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

from benchmarks._timing import describe_machine, versions
from benchmarks.experiments.physionet import collect, hippo_features
from sk_hippo import HiPPOClassifier, SummaryHiPPOTransformer
from sk_hippo.datasets import load_physionet2012

STATISTICS = ["mean", "std", "min", "max", "first", "last", "count"]
N_HOURS = 49


def with_pandas(readings: pd.DataFrame, ids: pd.Index) -> np.ndarray:
    table = readings.groupby(["record_id", "variable"])["value"].agg(STATISTICS)
    return table.unstack().reindex(ids).to_numpy(float)


def number_tracks(readings: pd.DataFrame, ids: pd.Index) -> tuple[np.ndarray, int]:
    """Return each row's pair of stay and variable as one number, and the number of variables."""
    codes, variables = pd.factorize(readings["variable"])
    return ids.get_indexer(readings["record_id"]) * len(variables) + codes, len(variables)


def with_kymora(profile: str, readings: pd.DataFrame, ids: pd.Index) -> np.ndarray:
    """It takes one array with offsets, and no empty series."""
    import kymora

    tracks, n_variables = number_tracks(readings, ids)
    counts = np.bincount(tracks, minlength=len(ids) * n_variables)
    values = readings["value"].to_numpy()[np.argsort(tracks, kind="stable")]
    offsets = np.r_[0, counts[counts > 0].cumsum()]
    found = kymora.extract_features_ragged(values, offsets, profile=profile, n_jobs=1)
    table = np.full((len(counts), found.shape[1]), np.nan, found.dtype)
    table[counts > 0] = found
    return table.reshape(len(ids), -1)


def with_tsfresh(settings: str, readings: pd.DataFrame, ids: pd.Index) -> np.ndarray:
    from tsfresh import feature_extraction

    table = feature_extraction.extract_features(
        readings,
        getattr(feature_extraction, settings)(),
        column_id="record_id",
        column_kind="variable",
        column_value="value",
        n_jobs=0,
        disable_progressbar=True,
    )
    return table.reindex(ids).to_numpy()


def with_minirocket(readings: pd.DataFrame, ids: pd.Index) -> np.ndarray:
    """It needs a full grid: hourly means of clipped scores, held over gaps, and zero before."""
    from aeon.transformations.collection.convolution_based import MiniRocket

    tracks, n_variables = number_tracks(readings, ids)
    cells = tracks * N_HOURS + readings["minutes"].to_numpy() // 60
    count = partial(np.bincount, cells, minlength=len(ids) * n_variables * N_HOURS)
    grid = (count(readings["value"]) / count()).reshape(len(ids), n_variables, N_HOURS)
    mean, scale = (f(grid, axis=(0, 2), keepdims=True) for f in (np.nanmean, np.nanstd))
    grid = ((grid - mean) / (scale + 1e-9)).clip(-5, 5).astype(np.float32)
    for hour in range(1, N_HOURS):
        np.copyto(grid[..., hour], grid[..., hour - 1], where=np.isnan(grid[..., hour]))
    return MiniRocket(random_state=0).fit_transform(np.nan_to_num(grid))


def with_summaries(readings: pd.DataFrame, ids: pd.Index) -> np.ndarray:
    return SummaryHiPPOTransformer().fit_transform(collect(readings, ids))


def trees() -> Any:
    from lightgbm import LGBMClassifier

    settings = {"n_estimators": 400, "learning_rate": 0.025, "num_leaves": 15, "max_bin": 63}
    settings |= {"colsample_bytree": 0.1, "min_child_samples": 40, "reg_lambda": 10.0}
    return LGBMClassifier(n_jobs=1, random_state=0, verbose=-1, **settings)


def ridge() -> Any:
    alphas = np.logspace(-3, 6, 10)
    return make_pipeline(SimpleImputer(), StandardScaler(), RidgeClassifierCV(alphas))


class Route(NamedTuple):
    label: str
    features: Callable[[pd.DataFrame, pd.Index], np.ndarray]
    learner: Callable[[], Any] | None = trees  # Without one, a sample of the stays is timed.


ROUTES = {
    "pandas": Route("pandas' `groupby`, seven statistics", with_pandas),
    "hippo": Route("**Four `HiPPOTransformer`s**", hippo_features),
    "summary": Route("**`SummaryHiPPOTransformer`**", with_summaries),
    "kymora-core": Route("kymora, `core33`", partial(with_kymora, "core33")),
    "kymora": Route("kymora, `extended`", partial(with_kymora, "extended")),
    "tsfresh-minimal": Route("tsfresh, minimal", partial(with_tsfresh, "MinimalFCParameters")),
    "tsfresh": Route("tsfresh, efficient", partial(with_tsfresh, "EfficientFCParameters"), None),
    "aeon": Route("aeon's MiniRocket", with_minirocket),
    "aeon-ridge": Route("aeon's MiniRocket, with a ridge", with_minirocket, ridge),
}


class Job:
    """The data, with the first of the five folds that the other benchmarks use held out."""

    def __init__(self) -> None:
        self.readings, self.stays = load_physionet2012()
        self.y = self.stays.pop("in_hospital_death").to_numpy()
        folds = StratifiedKFold(5, shuffle=True, random_state=0)
        self.train, self.test = next(folds.split(self.y, self.y))
        self.baseline: np.ndarray | None = None

    def sample(self, n_stays: int) -> tuple[pd.DataFrame, pd.Index]:
        ids = self.stays.index[:: len(self.stays) // n_stays]
        return self.readings[self.readings["record_id"].isin(ids)], ids

    def follow(self, route: Route) -> list[str]:
        route.features(*self.sample(2))  # Imports, and just-in-time compilation.
        readings, ids = (self.readings, self.stays.index) if route.learner else self.sample(20)
        started = time.process_time()
        table = route.features(readings, ids)
        seconds = (time.process_time() - started) * len(self.stays) / len(ids)
        cells = [route.label, f"{table.shape[1]:,}", shown(seconds)]
        if route.learner is None:
            return [*cells, "", "", ""]
        table = np.hstack([table, self.stays], dtype=np.float32)
        table[np.isinf(table)] = np.nan
        model = route.learner().fit(table[self.train], self.y[self.train])
        return [*cells, shown(time.process_time() - started), *self.scores(model, table)]

    def one_line(self) -> list[str]:
        started = time.process_time()
        X = collect(self.readings, self.stays.index).to_frame().join(self.stays)
        model = HiPPOClassifier(random_state=0).fit(X.iloc[self.train], self.y[self.train])
        seconds = time.process_time() - started
        return ["**`HiPPOClassifier()`**", "", "", shown(seconds), *self.scores(model, X)]

    def scores(self, model: Any, X: Any) -> list[str]:
        """Return the AUROC, and its gain over the first route with a paired bootstrap's error."""
        X, y = X.take(self.test, axis=0), self.y[self.test]
        has_probabilities = hasattr(model, "predict_proba")
        risk = model.predict_proba(X)[:, 1] if has_probabilities else model.decision_function(X)
        auroc = f"{100 * roc_auc_score(y, risk):.1f}"
        if self.baseline is None:
            self.baseline = risk
            return [auroc, ""]
        draws = [np.arange(len(y)), *np.random.default_rng(0).integers(len(y), size=(500, len(y)))]
        gain, *others = (
            100 * (roc_auc_score(y[rows], risk[rows]) - roc_auc_score(y[rows], self.baseline[rows]))
            for rows in draws
        )
        return [auroc, f"{gain:+.1f} ± {np.std(others):.1f}"]


def shown(seconds: float) -> str:
    return f"{seconds:,.0f} s" if seconds >= 10 else f"{seconds:.1f} s"


def main(names: list[str]) -> None:
    known = [*ROUTES, "classifier"]
    if set(names) - set(known):
        raise SystemExit(f"Choose from {known}.")
    print(describe_machine(), versions("pandas", "tsfresh", "kymora", "aeon", "lightgbm"))
    print("\n| Route | Features | To features | To a model | AUROC | Gain |\n|---|" + "---:|" * 5)
    job = Job()
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        for name in names or known:
            cells = job.follow(ROUTES[name]) if name in ROUTES else job.one_line()
            print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
