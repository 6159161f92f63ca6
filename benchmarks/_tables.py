"""The manual's tables of scores."""

import numpy as np
import pandas as pd


def print_table(header: list[str], rows: list[list[str]]) -> None:
    for cells in [header, ["---"] + ["---:"] * (len(header) - 1), *rows]:
        print(f"| {' | '.join(cells)} |")
    print()


def lead(gaps: pd.Series, digits: int = 1) -> str:
    """Return a mean difference with its standard error over the sets."""
    return f"{gaps.mean():+.{digits}f} ± {gaps.sem():.{digits}f}" if gaps.any() else ""


def ratio(ratios: pd.Series) -> str:
    """Return a geometric mean with its standard error over the sets."""
    logs = np.log(ratios).dropna()
    mean = np.exp(logs.mean())
    return f"{mean:.2f} ± {mean * logs.sem():.2f}" if logs.any() else ""


def record(gaps: pd.Series) -> str:
    """Return the wins, ties and losses."""
    signs = np.sign(gaps.round(2))
    return " / ".join(str((signs == sign).sum()) for sign in (1, 0, -1)) if signs.any() else ""
