"""Sum up ``accuracy``'s results as tables of docs/results.md, and draw accuracy against time."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

from benchmarks import _uneven
from benchmarks._tables import lead, print_table, ratio, record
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


def print_archive(results: pd.DataFrame, suite: str) -> None:
    scores, seconds = by_set(results, suite), by_set(results, suite, "seconds").sum()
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
    scores, seconds = by_set(results, "physionet"), by_set(results, "physionet", "seconds").mean()
    rows = []
    for name, own in scores.items():
        took = f"{seconds[name]:.0f}" if name in seconds else ""
        cells = f"{own.mean():.1f}", f"{own.min():.1f} to {own.max():.1f}"
        rows.append([NAMES.get(name, name), *cells, lead(scores["auto"] - own), took])
    print_table(["", "AUROC", "Folds", "One line's lead", "Seconds a fold"], rows)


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
    """Draw each timed method, with the standard error of its difference from the one line."""
    scores, seconds = by_set(results, "ucr"), by_set(results, "ucr", "seconds").sum()
    figure, ax = plt.subplots(figsize=(6, 3.4), layout="constrained")
    for name, took in seconds.items():
        point, label = (took, scores[name].mean()), NAMES.get(name, name)
        error = (scores[name] - scores["auto"]).sem() or None
        ax.errorbar(*point, error, fmt="o", color="tab:red" if "**" in label else "tab:gray")
        label = "HiPPOClassifier()" if name == "auto" else label.strip("*`")
        ax.annotate(label, point, (8, 0), textcoords="offset points", va="center")
    ax.set(xscale="log", xlabel="Processor time to fit and predict all sets, s")
    ax.set(ylabel="Mean accuracy, %", title=f"{len(scores)} UCR sets")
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
    results = read_results(args.results)
    for suite in "ucr", "uea":
        print_archive(results, suite)
    print_uneven(results)
    print_physionet(results)
    print_regression(results)
    draw(results, args.figure)


if __name__ == "__main__":
    main()
