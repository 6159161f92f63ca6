"""From saved runs to one row per model, and to what the rows allow one to claim."""

import textwrap
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from benchmarks.experiments._paper import title
from benchmarks.experiments._sweep import Record, best_rate, has_diverged

RANKED_SEEDS = 3


@dataclass(frozen=True)
class Row:
    """The runs of one model, seed by seed, at the best of the learning rates tried so far."""

    runs: list[Record]
    rate: float | None = None
    is_searched: bool = True

    @property
    def is_complete(self) -> bool:
        return self.is_searched and len(self.runs) >= RANKED_SEEDS

    def values(self, score: str) -> np.ndarray:
        """Return a score of each seed; NaN where training diverged."""
        return np.array([run["scores"].get(score, np.nan) for run in self.runs])

    def shown(self, score: str, digits: int = 1, factor: float = 100) -> str:
        values = factor * self.values(score)
        if np.isnan(values).any():
            return f"{np.isnan(values).sum()} of {len(values)} diverged"
        spread = f" ± {values.std(ddof=1):.{digits}f}" if len(values) > 1 else ""
        return f"{values.mean():.{digits}f}{spread}"

    def effort(self) -> list[str]:
        """Return the cells under `EFFORT`."""
        rate = "–" if self.rate is None else f"{self.rate:g}" + "†" * (not self.is_searched)
        return [rate, str(len(self.runs)), f"{self.runs[0]['cpu_seconds']:,.0f}"]


EFFORT = ["`lr`", "Seeds", "CPU s"]


def rows_of(
    runs: dict[str, Record], rates: list[float], lower_is_better: bool = False
) -> dict[str, Row]:
    """Group runs named "model", "model/seed" or "model/rate/seed"."""
    grouped: dict[str, dict[float | None, list[Record]]] = defaultdict(lambda: defaultdict(list))
    for name, run in sorted(runs.items(), key=lambda item: item[1]["seed"]):
        model, *rest = name.split("/")
        grouped[model][float(rest[0]) if len(rest) == 2 else None].append(run)
    rows = {}
    for model, by_rate in grouped.items():
        tried = {rate: by_rate[rate][0] for rate in rates if rate in by_rate}
        if None in by_rate:
            rows[model] = Row(by_rate[None])
        elif tried:
            sound = {x: tried[x] for x in tried if not any(map(has_diverged, by_rate[x]))}
            rate = best_rate(sound or tried, lower_is_better)
            rows[model] = Row(by_rate[rate], rate, len(tried) == len(rates))
    return rows


def _is_ahead(first: np.ndarray, second: np.ndarray) -> bool:
    """Say whether the first mean leads by over twice the standard error of the difference.

    Failed seeds widen that error, so a clear gap between all the seeds of each counts too.
    """
    gap = first.min() - second.max()
    error = np.sqrt(first.var(ddof=1) / len(first) + second.var(ddof=1) / len(second))
    return bool(first.mean() - second.mean() > 2 * error or gap > np.ptp(first))


def ranking(
    rows: dict[str, Row], theirs: dict[str, float], merit: Callable[[Row], np.ndarray]
) -> str:
    """Say whether LegS keeps its place among the paper's models. Higher is better in both."""
    ours = {name: merit(rows[name]) for name in theirs if name in rows and rows[name].is_complete}
    others = [name for name in ours if name != "legs" and np.isfinite(ours[name]).all()]
    if "legs" not in ours or not np.isfinite(ours["legs"]).all() or not others:
        return "No ranking is claimed: that takes the search of rates and three seeds."

    def listed(names: list[str]) -> str:
        return ", ".join(map(title, names))

    ahead = [name for name in others if _is_ahead(ours[name], ours["legs"])]
    behind = [name for name in others if _is_ahead(ours["legs"], ours[name])]
    level = [name for name in others if name not in ahead + behind]
    groups = {"Ahead of LegS": ahead, "Level with LegS": level, "Behind LegS": behind}
    text = " ".join(f"{where}: {listed(names)}." for where, names in groups.items() if names)
    reversed_ = [name for name in ahead if theirs[name] < theirs["legs"]]
    reversed_ += [name for name in behind if theirs[name] > theirs["legs"]]
    if reversed_:
        text += f" So the paper's ranking does not hold here for {listed(reversed_)}."
    else:
        text += " None of this contradicts the paper's ranking."
    if len(others) + 1 < len(theirs):
        text += " The other models lack the search of rates or three finished seeds."
    return textwrap.fill(text, 100)
