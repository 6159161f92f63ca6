"""Each summary feature from its definition, slowly. What a twin leaves out is NaN."""

from itertools import combinations, groupby
from math import comb

import numpy as np
from scipy import integrate, linalg, signal

from tests import oracles

LEVELS = {"min": 0, "q10": 0.1, "q25": 0.25, "median": 0.5, "q75": 0.75, "q90": 0.9, "max": 1}


def l_moment(x, order):
    """Hosking's definition, by the expected order statistics of a sample of `order`."""
    x, n = np.sort(x - np.median(x)), len(x)
    weights = [
        sum(
            (-1) ** k * comb(order - 1, k) * comb(i, order - 1 - k) * comb(n - 1 - i, k)
            for k in range(order)
        )
        / (order * comb(n, order))
        for i in range(n)
    ]
    return x @ weights


def distribution(prefix, x):
    if not len(x):
        return {}
    found = {name: np.quantile(x, level) for name, level in LEVELS.items()} | {"mean": x.mean()}
    if len(x) > 1:
        varies = np.ptp(x) > 1e-12 * np.abs(x).max()
        found["spread"] = l_moment(x, 2) if varies else 0
        for name, order in ("skew", 3), ("tails", 4):
            if varies and len(x) >= order:
                found[name] = l_moment(x, order) / found["spread"]
    return {prefix + name: value for name, value in found.items()}


def recent(t, x, start, stop):
    found = {"first": x[0], "last": x[-1], "rise": x[-1] - x[0]}
    for rate in 0, 3, 10, 30:
        weights, tag = np.exp(rate * (t - t[-1]) / (stop - start or 1)), rate or ""
        found[f"mean{tag}"] = centre = np.average(x, weights=weights)
        if len(x) > 1:
            found[f"trend{tag}"] = np.polyfit(t - t[-1], x - x[-1], 1, w=np.sqrt(weights))[0]
            found[f"std{tag}"] = np.sqrt(np.average((x - centre) ** 2, weights=weights))
    plain = found.pop("mean")
    return found | {"surprise": x[-1] - found["mean3"], "drift": found["mean10"] - plain}


def longest(t, holds):
    """The longest share of the duration made of gaps for which a condition holds."""
    groups = groupby(zip(holds, np.diff(t), strict=True), key=lambda pair: pair[0])
    return max([0, *(sum(gap for _, gap in run) for held, run in groups if held)]) / np.ptp(t)


def values(t, x, start, stop):
    found = distribution("", x)
    if stop > start:
        found["min_position"] = (t[x.argmin()] - start) / (stop - start)
        found["max_position"] = (t[x.argmax()] - start) / (stop - start)
    if len(x) > 1:
        found["crossings"] = np.diff(x > np.median(x)).mean()
        found["longest_above"] = longest(t, x[:-1] > np.median(x))
        found["longest_below"] = longest(t, x[:-1] < np.median(x))
    return found


def changes(t, x, start, stop):
    steps = np.diff(x)
    found = distribution("step_", steps) | distribution("slope_", steps / np.diff(t))
    found |= distribution("bend_", np.diff(steps))
    if len(x) > 1:
        found |= {"mean_size": np.abs(steps).mean(), "repeats": np.mean(steps == 0)}
        found |= {"longest_rise": longest(t, steps > 0), "longest_fall": longest(t, steps < 0)}
    if len(x) > 2:
        found["reversals"] = np.mean(steps[1:] * steps[:-1] < 0)
        n = len(x)
        even, stride = np.interp(np.linspace(t[0], t[-1], n), t, x), max(n // 16, 1)
        for name, level in LEVELS.items():
            found[f"stride_{name}"] = np.quantile(even[stride:] - even[:-stride], level)
        lags = {f"gap{k}": k for k in (1, 2, 4, 8)}
        lags |= {"sixteenth": n // 16, "eighth": n // 8, "quarter": n // 4, "half": n // 2}
        sums = np.correlate(even - even.mean(), even - even.mean(), "full")[n - 1 :]
        for name, lag in lags.items():
            if 0 < lag < n and np.ptp(even):
                found[f"autocorrelation_{name}"] = sums[lag] / sums[0]
    return found


def timing(t, x, start, stop):
    found = {"count": len(t), "duration": t[-1] - t[0], "since_last": stop - t[-1]}
    if stop > start:
        s = (t - start) / (stop - start)
        found |= {"first": s[0], "last": s[-1], "mean": s.mean(), "std": s.std()}
    return found | distribution("gap_", np.diff(t))


def parts(t, x, start, stop):
    found = {}
    for name, n_parts in [("half", 2), ("quarter", 4), ("eighth", 8)] if stop > start else []:
        which = np.minimum(np.floor((t - start) / (stop - start) * n_parts + 1e-12), n_parts - 1)
        for k in np.unique(which):
            own = x[which == k]
            middle = [np.mean] if n_parts == 8 else [np.median, np.std][: len(own)]
            for statistic in np.min, np.max, *middle:
                found[f"{name}{k + 1:.0f}_{statistic.__name__}"] = statistic(own)
    return found


def cycle(t, x, frequency):
    """The features that follow from the strongest frequency, where the times define them all."""
    t, multiples = t - t[0], [1, 0.5, 1.5, 2, 3, 4]
    waves = np.exp(2j * np.pi * frequency * np.outer(t, multiples))
    fit, squares, *_ = linalg.lstsq(np.c_[waves.real, waves.imag, np.ones(len(t))], x)
    z = dict(zip(multiples, fit[:6] - 1j * fit[6:12], strict=True))
    found = {
        "frequency": frequency,
        "cycles": frequency * t[-1],
        "power": lomb_scargle(t, x, frequency).item(),
        "amplitude": abs(lomb_scargle(t, x, frequency, "amplitude").item()),
        "residual": squares / len(x) / x.var(),
    } | {f"harmonic{k}": abs(z[k] / z[1]) for k in multiples[1:]}
    for k in 2, 3, 4:
        angle = np.angle(z[k] / z[1] ** k)
        found |= {f"harmonic{k}_cos": np.cos(angle), f"harmonic{k}_sin": np.sin(angle)}
    for k in 1, 2:
        found[f"roughness{k}"] = np.mean(np.diff(x[np.argsort(t % (k / frequency))]) ** 2) / x.var()
    return found | {"roughness_ratio": found["roughness1"] / found["roughness2"]}


def lomb_scargle(t, x, frequencies, normalize=True):
    angular = 2 * np.pi * np.atleast_1d(frequencies)
    return signal.lombscargle(t - t[0], x, angular, normalize=normalize, floating_mean=True)


def spectrum(t, x):
    """The continuous spectrum up to half the mean rate: frequencies, amplitudes, running shares.

    A sinusoid's own amplitude is 1.
    """
    frequencies = np.linspace(0, 0.5 / np.diff(t).mean(), 32 * len(t) + 1)
    if np.ptp(np.diff(t)) == 0:
        power = signal.periodogram(x, nfft=64 * len(t), scaling="spectrum")[1]
        power[-1] *= 2  # SciPy gives the last bin half the width.
    else:
        sums = np.exp(2j * np.pi * np.outer(frequencies, t)) @ (x - x.mean())
        power = 2 * np.abs(sums / len(t)) ** 2
    totals = integrate.cumulative_trapezoid(power, initial=0)
    return frequencies, np.sqrt(power / x.var()), totals / totals[-1]


def path(tracks, names):
    """`tracks` holds the times and values of each channel."""
    if not all(len(t) for t, _ in tracks):
        return {}
    t = min((t for t, _ in tracks), key=len)
    t = t[(t >= max(own[0] for own, _ in tracks)) & (t <= min(own[-1] for own, _ in tracks))]
    if not len(t):
        return {}
    points, whole = np.transpose([np.interp(t, *track) for track in tracks]), {}
    if len(t) > 1:
        moves = np.diff(points, axis=0)
        steps = np.linalg.norm(moves, axis=1)
        speeds, moving = steps / np.diff(t), (steps[1:] > 0) & (steps[:-1] > 0)
        turns = (moves[1:] * moves[:-1]).sum(axis=1)[moving] / (steps[1:] * steps[:-1])[moving]
        whole = {"length": steps.sum()} | distribution("step_", steps)
        whole |= distribution("speed_", speeds) | distribution("turn_", turns)
        whole |= distribution("acceleration_", np.diff(speeds) / np.diff((t[1:] + t[:-1]) / 2))
        if steps.any():
            whole["straightness"] = np.linalg.norm(points[-1] - points[0]) / steps.sum()
    found = {f"{'_'.join(names)}_path_{name}": value for name, value in whole.items()}
    for (left, a), (right, b) in combinations(zip(names, points.T, strict=True), 2):
        pair = distribution("difference_", a - b)
        if len(t) > 1:
            pair["area"] = (a @ np.roll(b, -1) - b @ np.roll(a, -1)) / 2
        if np.ptp(a) and np.ptp(b):
            pair["correlation"] = np.corrcoef(a, b)[0, 1]
        found |= {f"{left}_{right}_path_{name}": value for name, value in pair.items()}
    return found


def summary(t, X, names, span=None, n_coefs=8):
    """Return every feature of one series but those of the period, by name."""
    seen = t[~np.isnan(X).all(axis=1)]
    start, stop = span or ((seen[0], seen[-1]) if len(seen) else (0, 0))
    found, tracks = {}, []
    for name, x in zip(names, X.T, strict=True):
        known = ~np.isnan(x) & (t <= stop)
        if known.any():
            coefs = np.eye(n_coefs)[0] * x[known][0]
            if stop > start:
                coefs = oracles.legs(t[known], x[known], n_coefs, (start, stop))
            found |= {f"{name}_curve_legs{n}": coef for n, coef in enumerate(coefs)}
        inside = known & (t >= start)
        tracks.append((t[inside], x[inside]))
        found[f"{name}_timing_count"] = 0
        for family in (recent, values, changes, timing, parts) if inside.any() else ():
            own = family(*tracks[-1], start, stop)
            found |= {f"{name}_{family.__name__}_{key}": value for key, value in own.items()}
    return found | (path(tracks, names) if 2 <= len(names) <= 6 else {})
