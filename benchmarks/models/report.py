"""Sum up ``results.csv`` as the tables of docs/models.md, and draw accuracy against time."""

import argparse
import os
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from benchmarks.models.accuracy import MEMBERS, METHODS, RESULTS
from benchmarks.multiscale.accuracy_report import TUNING_SETS, print_table, read_accuracy

FIGURE = Path(__file__).parents[2] / "docs" / "figures" / "models_accuracy_against_time.png"
NAMES = {
    "auto": "`HiPPOClassifier()`",
    "ridge": '`members=["ridge"]`',
    "MultiscaleHiPPO": "Multiscale features and a ridge",
    "MiniRocket+LightGBM": "MiniRocket, LightGBM",
    "tsfresh": "Trees on tsfresh",
    "statistics": "Trees on plain statistics",
    "boosted-statistics": "Boosted trees on plain statistics",
}


def by_set(results: pd.DataFrame, suite: str, column: str = "score") -> pd.DataFrame:
    """Return sets × methods, as the mean over the seeds that cover every set."""
    rows = results[results["suite"] == suite].dropna(subset=column)
    whole = (
        rows.groupby(["method", "seed"])["dataset"].transform("size") == rows["dataset"].nunique()
    )
    table = rows[whole].pivot_table(column, "dataset", "method", sort=False)
    table.attrs["seeds"] = rows[whole].groupby("method")["seed"].nunique().to_dict()
    return table[sorted(table, key=lambda name: [*METHODS, name].index(name))]


def lead(gaps: pd.Series, digits: int = 1) -> str:
    """Return a mean difference with its standard error over the sets."""
    return f"{gaps.mean():+.{digits}f} ± {gaps.sem():.{digits}f}" if gaps.any() else ""


def print_archive(results: pd.DataFrame, suite: str) -> None:
    scores, seconds = by_set(results, suite), by_set(results, suite, "seconds").sum()
    other = ~scores.index.isin(TUNING_SETS.split())
    header = [suite.upper(), "Seeds", f"All {len(scores)}", "Our lead", f"Other {other.sum()}"]
    rows = []
    for name, own in scores.drop(columns=[*MEMBERS[1:], "HiPPO"], errors="ignore").items():
        gaps, took = scores["auto"] - own, f"{seconds[name]:.0f}" if name in seconds else ""
        cells = [f"{own.mean():.2f}", lead(gaps, 2), f"{own[other].mean():.2f}"]
        seeds = str(scores.attrs["seeds"][name])
        rows.append([NAMES.get(name, name), seeds, *cells, lead(gaps[other], 2), took])
    print_table([*header, "Our lead there", "Seconds"], rows)


def print_sets(results: pd.DataFrame, suite: str) -> None:
    scores = by_set(results, suite).drop(columns=MEMBERS, errors="ignore")
    rows = [[str(name), *(f"{x:.1f}" for x in row)] for name, row in scores.iterrows()]
    rows.append(["**Mean**", *(f"{x:.1f}" for x in scores.mean())])
    rows.append(["**Our lead**", *(lead(scores["auto"] - own) for _, own in scores.items())])
    rows.append(["Seeds", *(str(scores.attrs["seeds"][name]) for name in scores)])
    print_table(["", *(NAMES.get(name, name) for name in scores)], rows)


def print_regression(results: pd.DataFrame) -> None:
    data = Path(os.environ.get("SK_HIPPO_DATA") or "../shared/data")
    published = pd.read_csv(data / "regression" / "published_rmse.csv", index_col=0)
    ours, best = by_set(results, "regression")["auto"], published.min(axis=1)
    rows = [
        [name, f"{rmse:.4g}", f"{best[name]:.4g}", published.loc[name].idxmin()]
        if name in best
        else [name, f"{rmse:.4g}", "", ""]
        for name, rmse in ours.items()
    ]
    logs = np.log(ours / best).dropna()
    ratio = f"{np.exp(logs.mean()):.3f} ± {np.exp(logs.mean()) * logs.sem():.3f}"
    rows.append(["**Ours over the best**, geometric mean", ratio, "", ""])
    print_table(["RMSE", "`HiPPORegressor()`", "Best published", "By"], rows)


def print_calibration(results: pd.DataFrame) -> None:
    rows = []
    for suite in "ucr", "uea", "uneven":
        losses = by_set(results[results["seed"] == 0], suite, "log_loss").mean()
        if set(MEMBERS) < set(losses.index):
            rows.append([suite, *(f"{losses[name]:.3f}" for name in ["auto", *MEMBERS])])
    print_table(["Log loss", "Pooled", *MEMBERS], rows)


def draw(results: pd.DataFrame, path: Path) -> None:
    seconds = by_set(results, "ucr", "seconds").sum()
    scores = by_set(results, "ucr").mean()
    figure, ax = plt.subplots(figsize=(6, 3.4), layout="constrained")
    for name in seconds.index.difference(MEMBERS[1:]):
        point, label = (seconds[name], scores[name]), NAMES.get(name, name).strip("`")
        ax.plot(*point, "o", color="tab:red" if name in ("auto", "ridge") else "tab:gray")
        ax.annotate(label, point, (0, 7), textcoords="offset points", ha="center")
    ax.set(xscale="log", xlabel="Processor time to fit and predict all sets, s")
    ax.set(ylabel="Mean accuracy, %", title="63 UCR sets")
    ax.set_xticks(ticks := [10, 30, 100, 300, 1000], map(str, ticks))
    ax.set_xticks([], minor=True)
    ax.margins(y=0.18)
    ax.grid(alpha=0.3)
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--results", type=Path, default=RESULTS)
    parser.add_argument("--figure", type=Path, default=FIGURE)
    args = parser.parse_args()
    # The transformers' benchmark has further peers and seeds on the same splits.
    others = read_accuracy()
    others = others.assign(suite=others["archive"].str.lower(), score=100 * others["clean"])
    results = pd.concat([pd.read_csv(args.results), others], ignore_index=True)
    results = results.drop_duplicates(["suite", "dataset", "method", "seed"])
    for suite in "ucr", "uea":
        print_archive(results, suite)
    for suite in "uneven", "physionet":
        print_sets(results, suite)
    print_regression(results)
    print_calibration(results)
    draw(results, args.figure)


if __name__ == "__main__":
    main()
