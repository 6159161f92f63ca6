"""Sum up ``results.csv`` as the tables of docs/multiscale.md."""

import pandas as pd
from scipy.stats import wilcoxon

from benchmarks.multiscale.accuracy import METHODS, RESULTS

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


def read_accuracy() -> pd.DataFrame:
    """Return the results of each method's seeds that cover a whole archive."""
    results = pd.read_csv(RESULTS)
    sizes = results.groupby(["archive", "method", "seed"])["dataset"].transform("size")
    return results[sizes == results.groupby("archive")["dataset"].transform("nunique")]


def by_method(results: pd.DataFrame, column: str) -> pd.DataFrame:
    """Return sets × methods, as the mean over seeds."""
    table = results.pivot_table(column, "dataset", "method")
    return table[[method for method in METHODS if method in table]]


def print_accuracy(results: pd.DataFrame) -> None:
    accuracy = by_method(results, "clean")
    tuning = accuracy.index.isin(TUNING_SETS.split())
    seeds = results.groupby("method")["seed"].nunique()
    header = ["Method", f"All {len(tuning)}", f"Tuning {tuning.sum()}", f"Other {(~tuning).sum()}"]
    header += ["Wins / ties / losses", "p", "Seeds"]
    rows = [
        [str(method)]
        + [f"{100 * part.mean():.2f}" for part in (scores, scores[tuning], scores[~tuning])]
        + compare(accuracy[OURS], scores)
        + [str(seeds[method])]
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


def main() -> None:
    results = read_accuracy()
    for archive, part in results.groupby("archive"):
        print(f"{archive}; wins, ties and losses are those of {OURS}\n")
        print_accuracy(part)
    print_thinned(results)


if __name__ == "__main__":
    main()
