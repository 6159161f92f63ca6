"""Draw the manual's pictures of the plot functions: ``python -m benchmarks.figures``."""

import argparse
import contextlib
import re
import runpy
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
from matplotlib import pyplot as plt
from sklearn.linear_model import LogisticRegression

from sk_hippo import EventCollection, HiPPOTransformer, plot
from sk_hippo.datasets import make_orders, make_waveforms


def draw_serving(folder: Path) -> None:
    """Run the code of the page on serving, and keep what it draws."""
    page, names = (Path(__file__).parents[1] / "docs" / "serving.md").read_text("utf-8"), {}
    with tempfile.TemporaryDirectory() as empty, contextlib.chdir(empty):
        exec("".join(re.findall(r"^```python\n(.*?)^```", page, re.MULTILINE | re.DOTALL)), names)
    for name, height in ("explanation", 2.6), ("timeline", 4):
        names[name].figure.set_figheight(height)
        names[name].figure.savefig(folder / f"serving_{name}.png", dpi=90)


def draw_stream(folder: Path) -> None:
    with mock.patch.object(plt, "show"):
        names = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "stream.py"))
    names["figure"].savefig(folder / "stream.png", dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--figures", type=Path, default=Path("docs/figures"))
    folder, rng = parser.parse_args().figures, np.random.default_rng(3)

    times = np.sort(rng.uniform(0, 10, 130))
    times = times[(times < 5.4) | (times > 7.2)]
    values = np.sin(times) + np.exp(-4 * (times - 3.5) ** 2) + rng.normal(0, 0.07, len(times))
    figure, ax = plt.subplots(figsize=(8, 2.4), layout="constrained")
    plot.reconstructions(values, times, n_coefs=[4, 8, 32], ax=ax).set_ylabel("value")
    ax.axvspan(times[times < 6].max(), times[times > 6].min(), color="0.92", label="gap", zorder=0)
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    figure.savefig(folder / "reconstructions.png")

    figure, axes = plt.subplots(2, 3, figsize=(11, 6), layout="constrained")
    for ax, name in zip(
        axes.flat, ["legs", "lmu", "lagt", "fourier", "fru", "chebyshev"], strict=True
    ):
        plot.basis(name, 4, ax=ax)
    figure.savefig(folder / "measures.png", dpi=85)

    X, y = make_waveforms(600, random_state=0)
    hippo = HiPPOTransformer(32).fit(X)
    # The weights weaken the penalty, whose own parameter differs between versions.
    model = LogisticRegression().fit(hippo.transform(X), y == "sawtooth", [10.0] * len(y))
    figure, axes = plt.subplots(1, 2, figsize=(9, 3), layout="constrained")
    plot.errors(X, ax=axes[0]).set_title("plot.errors")
    plot.weights(hippo, model.coef_, ax=axes[1]).set_title("plot.weights: sawtooth or not")
    figure.savefig(folder / "choosing.png")
    draw_serving(folder)
    draw_stream(folder)

    orders, day = make_orders(random_state=0), "2024-06-01"
    E = EventCollection.from_long(orders, id="customer", time="day")
    E = E[E.ids.isin(orders["customer"][orders["day"] <= day])]
    left = E.totals_after(day, "90D")["count"] == 0
    y = left.map({True: "left", False: "stayed"}).rename("next quarter")
    figure, ax = plt.subplots(figsize=(8, 4), layout="constrained")
    plot.events(E.as_of(day), y, value="amount", max_cases=12, ax=ax)
    figure.savefig(folder / "events.png")


if __name__ == "__main__":
    main()
