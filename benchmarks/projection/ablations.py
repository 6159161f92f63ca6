"""Error by measure, discretisation, θ, and Laguerre α and β.

The signal is ¼ sin x + ½ sin(x/3) + sin(x/7) at 1,000 samples of [0, 100].
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import pyplot as plt

from sk_hippo import HiPPOTransformer, SeriesCollection
from sk_hippo.measures import LagT

TIMES = np.linspace(0, 100, 1000)
SIGNAL = np.sin(TIMES) / 4 + np.sin(TIMES / 3) / 2 + np.sin(TIMES / 7)
X = SeriesCollection.from_arrays([SIGNAL], TIMES)
ORDERS = (16, 32, 64, 128)
# Several curves coincide, so each has its own marks, at its own places along the line.
STYLES = [
    {"marker": marker, "markevery": (25 * k, 150), "markersize": 6, "linewidth": 1}
    for k, marker in enumerate("os^DvP")
]

STUDIES: dict[str, dict[str, dict[str, Any]]] = {
    "Measure (exact)": {
        "LegS": {},
        "LegT, θ=100": {"measure": "legt", "timescale": 100},
        "LagT, θ=10": {"measure": "lagt", "timescale": 10},
        "Fourier, θ=100": {"measure": "fourier", "timescale": 100},
        "FRU, θ=100": {"measure": "fru", "timescale": 100},
        "Chebyshev, θ=100": {"measure": "chebyshev", "timescale": 100},
    },
    "Discretisation (LegS)": {
        method: {"method": method} for method in ("exact", "bilinear", "zoh", "backward", "forward")
    },
    "Window (LegT, bilinear)": {
        f"θ={theta}": {"measure": "legt", "method": "bilinear", "timescale": theta}
        for theta in (50, 100, 200, 400)
    },
    "Laguerre (exact, θ=2)": {
        f"α={alpha}, β={beta}": {"measure": LagT(alpha, beta), "timescale": 2}
        for alpha, beta in [(0, 1), (0, 0.1), (0, 0.01), (-0.5, 0.01), (0.5, 0.01)]
    },
}


def errors(n_coefs: int, **params: Any) -> np.ndarray:
    """Return the error at each sample but the last; what has left a window is recalled as 0."""
    hippo = HiPPOTransformer(n_coefs, add_duration=True, **params)
    try:
        features = hippo.fit_transform(X)
    except ValueError:  # The pair is unstable.
        return np.full(len(TIMES) - 1, np.nan)
    # At the present itself, a Laguerre basis with α < 0 is infinite.
    at = 1 - (100 - TIMES[:-1]) / params.get("timescale", 100)
    held, curve = (at >= 0) | isinstance(hippo.measure_, LagT), np.zeros(len(at))
    curve[held] = hippo.reconstruct(features, at[held])[0, :, 0]
    return np.abs(curve - SIGNAL[:-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--figures", type=Path, default=Path("docs/figures"))
    figure, axes = plt.subplots(2, 2, figsize=(10, 6.5), sharex=True, layout="constrained")
    for ax, (study, variants) in zip(axes.flat, STUDIES.items(), strict=True):
        print(f"\n| {study} | {' | '.join(f'N={n}' for n in ORDERS)} |\n{'|---' * 5}|")
        for (name, params), style in zip(variants.items(), STYLES, strict=False):
            squares = [np.mean(errors(n, **params) ** 2) for n in ORDERS]
            cells = ["unstable" if np.isnan(x) else f"{x:.1e}" for x in squares]
            print(f"| {name} | {' | '.join(cells)} |")
            envelope = pd.Series(errors(64, **params)).rolling(30, 1, center=True).max()
            if envelope.notna().any():
                ax.semilogy(TIMES[:-1], envelope, label=name, **style)
        ax.set(title=study, ylim=(1e-7, 1e1))
        ax.legend(fontsize="small", ncols=2, loc="lower left")
    figure.supxlabel("time")
    figure.supylabel("largest error nearby, with 64 coefficients")
    figure.savefig(parser.parse_args().figures / "ablations.png", dpi=90)


if __name__ == "__main__":
    main()
