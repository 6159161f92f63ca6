"""From PhysioNet's raw table to features, on one thread.

    POLARS_MAX_THREADS=1 python -m benchmarks.whole_job [route ...]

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
from threadpoolctl import threadpool_limits

from benchmarks._physionet import STATISTICS, coefficients, collect
from benchmarks._timing import describe_machine, versions
from sk_hippo import SummaryHiPPOTransformer
from sk_hippo.datasets import load_physionet2012

N_HOURS = 49


def with_pandas(readings: pd.DataFrame, ids: pd.Index) -> np.ndarray:
    table = readings.groupby(["record_id", "variable"])["value"].agg(STATISTICS)
    return table.unstack().reindex(ids).to_numpy(float)


def with_polars(readings: Any, ids: pd.Index) -> np.ndarray:
    import polars as pl

    statistics = ["len" if name == "count" else name for name in STATISTICS]
    columns = [getattr(pl.col("value"), name)().alias(name) for name in statistics]
    groups = readings.lazy().group_by("record_id", "variable").agg(columns)
    groups = groups.collect(engine="streaming")  # With NumPy's reshaping, its quickest way.
    variables = groups["variable"].cast(pl.Enum(groups["variable"].unique().sort())).to_physical()
    table = np.full((len(ids), variables.max() + 1, len(statistics)), np.nan)
    places = ids.get_indexer(groups["record_id"].to_numpy()), variables.to_numpy()
    table[places] = groups.select(statistics).to_numpy()
    return table.reshape(len(ids), -1)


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


def with_coefficients(readings: pd.DataFrame, ids: pd.Index) -> np.ndarray:
    return coefficients(collect(readings, ids))


def with_summaries(readings: Any, ids: pd.Index) -> np.ndarray:
    return SummaryHiPPOTransformer().fit_transform(collect(readings, ids))


class Route(NamedTuple):
    label: str
    features: Callable[[Any, pd.Index], np.ndarray]
    from_polars: bool = False
    n_stays: int | None = None  # If given, so many are timed, and the time is scaled.


ROUTES = {
    "polars": Route("polars' `group_by`, seven statistics", with_polars, from_polars=True),
    "pandas": Route("pandas' `groupby`, seven statistics", with_pandas),
    "hippo": Route("**Four `HiPPOTransformer`s**", with_coefficients),
    "summary": Route("**`SummaryHiPPOTransformer`**", with_summaries),
    "summary-polars": Route("**The same, from polars**", with_summaries, from_polars=True),
    "kymora-core": Route("kymora, `core33`", partial(with_kymora, "core33")),
    "kymora": Route("kymora, `extended`", partial(with_kymora, "extended")),
    "aeon": Route("aeon's MiniRocket", with_minirocket),
    "tsfresh-minimal": Route("tsfresh, minimal", partial(with_tsfresh, "MinimalFCParameters")),
    "tsfresh": Route(
        "tsfresh, efficient", partial(with_tsfresh, "EfficientFCParameters"), n_stays=20
    ),
}


def follow(route: Route, readings: pd.DataFrame, ids: pd.Index) -> list[str]:
    """Return a route's row of the table."""

    def sample(n_stays: int) -> tuple[Any, pd.Index]:
        own = ids[:: len(ids) // n_stays]
        rows = readings[readings["record_id"].isin(own)]
        if route.from_polars:
            import polars as pl

            return pl.from_pandas(rows), own
        return rows, own

    route.features(*sample(2))  # Imports, and just-in-time compilation.
    arguments = sample(route.n_stays or len(ids))
    started = time.process_time()
    table = route.features(*arguments)
    seconds = (time.process_time() - started) * len(ids) / len(table)
    shown = f"{seconds:,.0f} s" if seconds >= 10 else f"{seconds:.1f} s"
    return [route.label, f"{table.shape[1]:,}", shown]


def main(names: list[str]) -> None:
    if set(names) - set(ROUTES):
        raise SystemExit(f"Choose from {list(ROUTES)}.")
    print(describe_machine(), versions("pandas"))
    print("\n| Route | Features | Time |\n|---|---:|---:|")
    readings, stays = load_physionet2012()
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        for name in names or ROUTES:
            print("|", " | ".join(follow(ROUTES[name], readings, stays.index)), "|", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
