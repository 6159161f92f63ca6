"""Remember a million steps of white noise."""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib import pyplot as plt
from threadpoolctl import threadpool_limits

from benchmarks._timing import best_times, describe_machine
from sk_hippo import HiPPOTransformer
from sk_hippo.datasets import make_white_noise

MODELS = {
    "LegS, exact": {"measure": "legs"},
    "LegS, bilinear": {"measure": "legs", "method": "bilinear"},
    "LMU, ZOH": {"measure": "lmu", "method": "zoh"},
    "LMU, bilinear": {"measure": "lmu", "method": "bilinear"},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--length", type=int, default=10**6, help="samples in 100 seconds")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--figures", type=Path, default=Path("docs/figures"))
    args = parser.parse_args()
    noise = partial(make_white_noise, 1, args.length, step=100 / args.length)
    X = np.vstack([noise(random_state=seed) for seed in range(args.seeds)])

    figure, ax = plt.subplots(figsize=(9, 2.8), layout="constrained")
    seconds, shown = np.linspace(0, 100, args.length), slice(None, None, args.length // 2000 or 1)
    ax.plot(seconds[shown], X[0, shown], color="0.75", linewidth=3, label="signal")
    print(f"{describe_machine()}\n\n| Memory | MSE | Range | Steps/s |\n|---|---|---|---|")
    for name, params in MODELS.items():
        hippo = HiPPOTransformer(256, **params)
        curves = hippo.inverse_transform(hippo.fit_transform(X))
        errors = np.mean((curves - X) ** 2, axis=1)
        with threadpool_limits(1):
            (time,) = best_times(partial(hippo.transform, X[:1]), repeats=1, seconds=0.5)
        spread = f"{errors.min():.3f}–{errors.max():.3f}"
        print(f"| {name} | {errors.mean():.3f} | {spread} | {args.length / time / 1e6:.3g} M |")
        if "bilinear" not in name:
            ax.plot(seconds[shown], curves[0, shown], linewidth=1, label=name)
    ax.set(xlabel="seconds", xlim=(0, 100), ylim=(-2, 2))
    ax.legend(ncols=3, loc="lower right")
    figure.savefig(args.figures / "function_approximation.png")


if __name__ == "__main__":
    main()
