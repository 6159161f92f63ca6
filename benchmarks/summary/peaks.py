"""How often the period search misses a planted cycle: ``python -m benchmarks.summary.peaks``.

A miss is a frequency whose odds, from SciPy's periodogram, are less than the planted one's by a
factor of e or more. A bad miss also explains less of the variance, by a tenth of it or more.
"""

from collections.abc import Callable

import numpy as np
from scipy.signal import lombscargle

from sk_hippo import SeriesCollection, SummaryHiPPOTransformer

Sampling = Callable[[np.random.Generator, int], np.ndarray]


def clumps(n_clumps: int, width: float, share: float) -> Sampling:
    """Return a sampling with a `share` of its readings in clumps of some `width` of the span."""

    def times(rng: np.random.Generator, n: int) -> np.ndarray:
        k = round(share * n)
        starts = rng.uniform(0, 1 - width, n_clumps)[np.arange(k) % n_clumps]
        return np.r_[starts + rng.uniform(0, width, k), rng.uniform(0, 1, n - k)]

    return times


def nights(one_in: int, hours: float) -> Sampling:
    return lambda rng, n: rng.choice(one_in * n, n, replace=False) + rng.uniform(0, hours / 24, n)


SAMPLINGS: dict[str, Sampling] = {
    "Even": lambda rng, n: np.arange(float(n)),
    "Even, with half missing": nights(2, 0),
    "Nearly even": lambda rng, n: np.arange(n) + rng.normal(0, 0.05, n),
    "Poisson": clumps(1, 1, 0),
    "One night in four": nights(4, 7),
    "One night in twenty": nights(20, 4),
    "Growing gaps": lambda rng, n: 1000 ** rng.uniform(0, 1, n),
    "80% in one clump": clumps(1, 0.05, 0.8),
    "The same on a lattice": lambda rng, n: np.unique(
        (clumps(1, 0.05, 0.8)(rng, n) * 40 * n).round()
    ),
    "90% in one tight clump": clumps(1, 0.002, 0.9),
    "90% in three clumps": clumps(3, 0.01, 0.9),
    "All in six clumps": clumps(6, 0.01, 1),
}


def odds_and_powers(t: np.ndarray, x: np.ndarray, cycles: np.ndarray) -> np.ndarray:
    angular = 2 * np.pi * cycles / np.ptp(t)
    power = lombscargle(t - t[0], x, angular, normalize=True, floating_mean=True)
    handicap = np.log(np.maximum(2 * cycles / (len(t) - 1), 1))
    return np.array([-(len(t) - 3) / 2 * np.log(np.maximum(1 - power, 1e-9)) - handicap, power])


def misses(sampling: Sampling, n_series: int) -> np.ndarray:
    """Return the shares of misses and of bad misses, over 20 to 200 readings."""
    rng, times, values, planted = np.random.default_rng(0), [], [], []
    for _ in range(n_series):
        t = np.sort(sampling(rng, round(20 * 10 ** rng.uniform())))
        s = (t - t[0]) / np.ptp(t)
        cycles = np.exp(rng.uniform(0, np.log(8 * len(t))))
        noise = rng.normal(0, rng.choice([0.05, 0.3, 1]), len(t))
        times.append(t)
        values.append(np.sin(2 * np.pi * (cycles * s + rng.uniform())) + noise)
        planted.append(cycles)
    X = SeriesCollection.from_arrays(values, times)
    found = SummaryHiPPOTransformer(families="period").fit_transform(X)[:, 1]
    cases = zip(times, values, np.c_[planted, found], strict=True)
    odds, power = np.array([odds_and_powers(*case) @ [1, -1] for case in cases]).T
    return np.mean([odds > 1, (odds > 1) & (power > 0.1)], axis=1)


if __name__ == "__main__":
    print("| Times | Missed | Badly |\n|---|---:|---:|")
    for name, sampling in SAMPLINGS.items():
        print("| {} | {:.1%} | {:.1%} |".format(name, *misses(sampling, 1000)), flush=True)
