"""Sum up ``accuracy``'s results as tables of docs/results.md, and draw accuracy against time."""

import argparse
import json
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from benchmarks import _tasks, _uneven
from benchmarks._tables import lead, print_table, ratio, record
from benchmarks.models import tasks
from benchmarks.models._methods import METHODS
from benchmarks.models.accuracy import RESULTS, read_results

FIGURE = Path(__file__).parents[2] / "docs" / "figures" / "models_accuracy_against_time.png"
NAMES = {
    "auto": "**One line**",
    "ridge": '**`members=["ridge"]`**',
    "multiscale": "**Multiscale features**",
    "coefficients": "**Coefficients**",
    "trees-summary": "**Summary features**",
    "trees-tsfresh": "tsfresh",
    "trees-catch22": "catch22",
    "trees-statistics": "Nine statistics",
    "MiniRocket+LightGBM": "MiniRocket, LightGBM",
    "boosted-coefficients": "**Boosted trees on coefficients**",
    "boosted-statistics": "Boosted trees on seven statistics",
    "legs": "**LegS network**",
    "gru": "GRU network",
}
# Times compare only within one run. These two took turns on UCR with seed 0.
TIMED_TOGETHER = ["auto", "MiniRocket"]
# The multiscale features' constants were chosen on these sets, test splits included, and on no
# others. Sets that come from one recording are in the same half.
TUNING_SETS = """
Adiac ArrowHead Beef Car Coffee CricketX CricketZ ECG200 FaceAll FacesUCR Fish GesturePebbleZ1
GesturePebbleZ2 Ham Haptics Herring Lightning2 Lightning7 MiddlePhalanxOutlineAgeGroup
MiddlePhalanxOutlineCorrect MiddlePhalanxTW PhalangesOutlinesCorrect Plane
ProximalPhalanxOutlineAgeGroup ProximalPhalanxOutlineCorrect ProximalPhalanxTW SmoothSubspace
SwedishLeaf SyntheticControl Trace Worms WormsTwoClass ArticularyWordRecognition BasicMotions
Epilepsy Handwriting LSST NATOPS RacketSports UWaveGestureLibrary
"""


def by_set(results: pd.DataFrame, suite: str, column: str = "score") -> pd.DataFrame:
    """Return sets × methods, as the mean over the seeds that cover every set."""
    rows = results[results["suite"] == suite].dropna(subset=column)
    sizes = rows.groupby(["method", "seed"])["dataset"].transform("size")
    rows = rows[sizes == rows["dataset"].nunique()]
    table = rows.pivot_table(column, "dataset", "method", sort=False)
    table.attrs["seeds"] = rows.groupby("method")["seed"].nunique().to_dict()
    return table[[method for method in METHODS if method in table]]


def seconds_of(results: pd.DataFrame, suite: str) -> pd.DataFrame:
    is_timed = results["method"].isin(TIMED_TOGETHER) & (results["seed"] == 0)
    return by_set(results[is_timed], suite, "seconds")


def print_archive(results: pd.DataFrame, suite: str) -> None:
    scores, seconds = by_set(results, suite), seconds_of(results, suite).sum()
    other = ~scores.index.isin(TUNING_SETS.split())
    header = [suite.upper(), "Seeds", f"All {len(scores)}", "One line's lead", "Won / tied / lost"]
    rows = []
    for name, own in scores.items():
        gaps, took = scores["auto"] - own, f"{seconds[name]:.0f}" if name in seconds else ""
        cells = f"{own.mean():.1f}", lead(gaps), record(gaps), f"{own[other].mean():.1f}"
        seeds = str(scores.attrs["seeds"][name])
        rows.append([NAMES.get(name, name), seeds, *cells, lead(gaps[other]), took])
    print_table([*header, f"Other {other.sum()}", "Lead there", "Seconds"], rows)


def print_uneven(results: pd.DataFrame) -> None:
    """There is no mean: the sets differ in their scores, and in how fair they are to the peers."""
    scores, rows = by_set(results, "uneven"), []
    for name, own in scores.iterrows():
        task = _uneven.load(str(name))
        size = f"{(~task.is_train).sum():,}"
        rows.append([f"{name}, {task.metric}", size, *(f"{x:.1f}" for x in own)])
    print_table(["", "Test series", *(NAMES.get(name, name) for name in scores)], rows)


def print_physionet(results: pd.DataFrame) -> None:
    scores, rows = by_set(results, "physionet"), []
    for name, own in scores.items():
        cells = f"{own.mean():.1f}", f"{own.min():.1f} to {own.max():.1f}"
        rows.append([NAMES.get(name, name), *cells, lead(scores["auto"] - own)])
    print_table(["", "AUROC", "Folds", "One line's lead"], rows)


def print_regression(results: pd.DataFrame) -> None:
    published = pd.read_csv(_uneven.data_folder() / "regression/published_rmse.csv", index_col=0)
    errors = by_set(results, "regression").assign(**{"Best published": published.min(axis=1)})
    rows = [
        [str(name), *("" if pd.isna(x) else f"{x:.4g}" for x in own)]
        for name, own in errors.iterrows()
    ]
    rows.append(["One line's over this", *(ratio(errors["auto"] / errors[x]) for x in errors)])
    print_table(["RMSE", *(NAMES.get(name, name) for name in errors)], rows)


def draw(results: pd.DataFrame, path: Path) -> None:
    """Draw our lead against our share of the time, with a dot for each task or set."""
    figure, axes = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
    found = json.loads(tasks.RESULTS.read_text())
    kinds = {
        "events": _tasks.EVENTS,
        "readings": _tasks.READINGS,
        "time to an event": _tasks.SURVIVAL,
    }
    for label, names in kinds.items():
        runs = [found[name] for name in names]
        times = [run["our_seconds"] / run["expert_seconds"] for run in runs]
        leads = [run["scores"]["ours"][0] - run["scores"][run["best"][0]][0] for run in runs]
        axes[0].errorbar(times, leads, [run["errors"][0] for run in runs], fmt="o", label=label)
    axes[0].set(
        title=f"{len(found)} tasks, against an expert's pipeline", ylabel="Our lead, points"
    )

    scores, seconds = by_set(results, "ucr"), seconds_of(results, "ucr")
    leads, totals = scores["auto"] - scores["MiniRocket"], seconds.sum()
    times = (seconds["auto"] / seconds["MiniRocket"])[leads.index]
    axes[1].plot(times, leads, ".", color="0.5", label="a set")
    overall = totals["auto"] / totals["MiniRocket"], leads.mean(), leads.sem()
    axes[1].errorbar(*overall, fmt="o", color="tab:red", label="all")
    axes[1].set(title=f"{len(scores)} UCR sets, against MiniRocket")
    for ax in axes:
        ax.axhline(0, color="0.7", zorder=0)
        ax.axvline(1, color="0.7", zorder=0)
        ax.set(xscale="log", xlabel="Our time over theirs")
        low, high = np.log2(ax.get_xlim())
        ticks = 2 ** np.arange(np.ceil(low), high)
        ax.set_xticks(ticks, [f"{tick:g}×" for tick in ticks])
        ax.set_xticks([], minor=True)
        ax.legend(facecolor="0.95", framealpha=1)
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--results", type=Path, default=RESULTS)
    parser.add_argument("--figure", type=Path, default=FIGURE)
    args = parser.parse_args()
    results = read_results(args.results)
    for suite in "ucr", "uea":
        print_archive(results, suite)
    print_uneven(results)
    print_physionet(results)
    print_regression(results)
    draw(results, args.figure)


if __name__ == "__main__":
    main()
