"""Sum up ``results/accuracy.csv`` as Markdown tables, and draw accuracy against time."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
from scipy.stats import wilcoxon

from benchmarks.multiscale.accuracy import METHODS, RESULTS

FIGURE = Path(__file__).parents[2] / "docs" / "figures" / "accuracy_against_time.png"
OURS = "MultiscaleHiPPO"

# The transformer's constants were chosen on these sets, test splits included, and on no others.
# Sets that come from one recording are in the same half.
TUNING_SETS = """
Adiac ArrowHead Beef Car Coffee CricketX CricketZ ECG200 FaceAll FacesUCR Fish GesturePebbleZ1
GesturePebbleZ2 Ham Haptics Herring Lightning2 Lightning7 MiddlePhalanxOutlineAgeGroup
MiddlePhalanxOutlineCorrect MiddlePhalanxTW PhalangesOutlinesCorrect Plane
ProximalPhalanxOutlineAgeGroup ProximalPhalanxOutlineCorrect ProximalPhalanxTW SmoothSubspace
SwedishLeaf SyntheticControl Trace Worms WormsTwoClass ArticularyWordRecognition BasicMotions
Epilepsy Handwriting LSST NATOPS RacketSports UWaveGestureLibrary
"""


def print_table(header: list[str], rows: list[list[str]]) -> None:
    for cells in [header, ["---"] + ["---:"] * (len(header) - 1), *rows]:
        print(f"| {' | '.join(cells)} |")
    print()


def compare(ours: pd.Series, theirs: pd.Series) -> list[str]:
    """Return wins, ties and losses, and the two-sided p-value of Wilcoxon's signed-rank test."""
    lead = (ours - theirs).round(5)
    if not lead.any():
        return ["", ""]
    record = f"{(lead > 0).sum()} / {(lead == 0).sum()} / {(lead < 0).sum()}"
    return [record, f"{wilcoxon(lead[lead != 0]).pvalue:.1g}"]


def by_method(results: pd.DataFrame, column: str) -> pd.DataFrame:
    """Return sets × methods, with only the methods that have a result for every set."""
    table = results.pivot(index="dataset", columns="method", values=column).dropna(axis=1)
    return table[[method for method in METHODS if method in table]]


def print_accuracy(results: pd.DataFrame) -> None:
    accuracy = by_method(results, "clean")
    tuning = accuracy.index.isin(TUNING_SETS.split())
    seconds = results.groupby("method")[["feature_seconds", "classifier_seconds"]].sum()
    header = ["Method", f"All {len(tuning)}", f"Tuning {tuning.sum()}", f"Other {(~tuning).sum()}"]
    header += ["Wins / ties / losses", "p", "Features, s", "Classifier, s"]
    rows = [
        [str(method)]
        + [f"{100 * part.mean():.2f}" for part in (scores, scores[tuning], scores[~tuning])]
        + compare(accuracy[OURS], scores)
        + [f"{total:.1f}" for total in seconds.loc[method]]
        for method, scores in accuracy.items()
    ]
    print_table(header, rows)


def print_thinned(results: pd.DataFrame) -> None:
    methods = [name for name, method in METHODS.items() if method.on_thinned_series]
    rows = []
    for archive, part in results.groupby("archive"):
        for column, condition in [("dropped", "half dropped"), ("half_rate", "half the rate")]:
            accuracy = by_method(part, column)
            means = accuracy.mean().reindex(methods)
            rows.append([f"{archive}, {condition}", *(f"{100 * mean:.2f}" for mean in means)])
            rows[-1] += compare(accuracy[OURS], accuracy["MiniRocket"])
    print_table(["Test series", *methods, "Against MiniRocket", "p"], rows)


def draw(results: pd.DataFrame, path: Path) -> None:
    figure, axes = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    for ax, (archive, part) in zip(axes, results.groupby("archive"), strict=False):
        accuracy = by_method(part, "clean")
        seconds = by_method(part, "feature_seconds").sum()
        for method, mean in (100 * accuracy.mean()).items():
            colour = "tab:red" if "HiPPO" in str(method) else "tab:gray"
            ax.plot(seconds[method], mean, "o", color=colour)
            point = seconds[method], mean
            ax.annotate(method, point, (6, 0), textcoords="offset points", va="center", size=9)
        ax.set(xscale="log", title=f"{len(accuracy)} {archive} sets", ylabel="Mean accuracy, %")
        ax.set_xlabel("Processor time for all features, s")
        ax.set_xlim(right=8 * seconds.max())
        ax.grid(alpha=0.3)
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--results", type=Path, default=RESULTS)
    parser.add_argument("--figure", type=Path, default=FIGURE)
    args = parser.parse_args()
    results = pd.read_csv(args.results)
    for archive, part in results.groupby("archive"):
        print(f"{archive}; wins, ties and losses are those of {OURS}\n")
        print_accuracy(part)
    print_thinned(results)
    draw(results, args.figure)


if __name__ == "__main__":
    main()
