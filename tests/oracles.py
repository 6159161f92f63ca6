"""Slow, plain computations from the definitions, which share no code with the package."""

import numpy as np
from scipy import linalg, special

from sk_hippo import HiPPOTransformer, SeriesCollection


def features(times, values, n_coefs, **params):
    """Transform one series; the thing under test, not an oracle."""
    X = SeriesCollection.from_arrays([values], None if times is None else [times])
    return HiPPOTransformer(n_coefs, **params).fit_transform(X)[0]


def uneven(length, seed=0, duration=1.0):
    rng = np.random.default_rng(seed)
    times = np.sort(rng.uniform(0, duration, length))
    times[0], times[-1] = 0, duration
    return times, np.sin(7 * times / duration) + 0.5 * rng.normal(size=length)


def interpolate(times, values, at, interpolation="linear"):
    if interpolation == "linear":
        return np.interp(at, times, values)
    return values[np.maximum(np.searchsorted(times, at, "right") - 1, 0)]


def gauss(edges, order):
    """Return the nodes and weights of a composite Gauss rule."""
    nodes, weights = special.roots_legendre(order)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()


def legs(times, values, n_coefs, span=None, interpolation="linear", order=12):
    """∫ f(s) √(2n+1) Pₙ(2s − 1) ds, cut at the readings and so finely that Gauss is exact."""
    start, stop = span or (times[0], times[-1])
    s = (times - start) / (stop - start)
    fine = np.sin(np.linspace(0, np.pi / 2, 2 * n_coefs + 2)) ** 2
    nodes, weights = gauss(np.union1d(s[(s > 0) & (s < 1)], fine), order)
    weighted, x = weights * interpolate(s, values, nodes, interpolation), 2 * nodes - 1
    coefs, before, current = np.empty(n_coefs), np.zeros_like(x), np.ones_like(x)
    for n in range(n_coefs):
        coefs[n] = np.sqrt(2 * n + 1) * (weighted @ current)
        before, current = current, ((2 * n + 1) * x * current - n * before) / (n + 1)
    return coefs


def waves(n_coefs, cycles):
    n = np.arange(n_coefs)
    angles = 2 * np.pi * np.outer(cycles, (n + 1) // 2)
    return np.where(n == 0, 1, np.sqrt(2) * np.where(n % 2, np.sin(angles), np.cos(angles)))


def basis_times_weight(name, n_coefs, age, elapsed, alpha=0.0, beta=1.0):
    """Each measure's definition at `age` timescales before a time `elapsed` after the start."""
    n, y = np.arange(n_coefs), age[:, None]
    if name in ("legs", "legt"):
        return np.sqrt(2 * n + 1) * special.eval_legendre(n, 1 - 2 * y)
    if name == "lmu":
        return (2 * n + 1) * special.eval_legendre(n, 2 * y - 1)
    if name == "chebyshev":
        return 2**1.5 / np.pi * np.where(n, np.sqrt(2), 1) * special.eval_chebyt(n, 1 - 2 * y)
    if name == "lagt":
        mass = special.gamma(1 - alpha) * beta ** (alpha - 1)
        norms = np.sqrt(mass * special.gamma(n + alpha + 1) / special.gamma(n + 1))
        return special.eval_genlaguerre(n, alpha, y) * np.exp(-(1 + beta) / 2 * y) / norms
    return waves(n_coefs, {"fourier": age, "fru": elapsed - age}[name])


def projection(name, times, values, n_coefs, timescale=None, interpolation="linear", **params):
    """Any measure's projection integral, by quadrature."""
    span = times[-1] - times[0]
    timescale = span if timescale is None or name == "legs" else timescale
    reach = 4.0 * n_coefs + 200 if name == "lagt" else 1.0
    ages = (times[-1] - times) / timescale
    fine = reach * np.linspace(0, 1, 4 * n_coefs + 100) ** 2
    nodes, weights = gauss(np.union1d(ages[ages < reach], fine), 16)
    f = interpolate(times, values, times[-1] - nodes * timescale, interpolation)
    return (weights * f) @ basis_times_weight(name, n_coefs, nodes, span / timescale, **params)


def recurrence(measure, times, values, n_coefs, method, timescale=None, interpolation="linear"):
    """The recurrence with a dense solve, or a matrix exponential, at every step."""
    alpha = {"forward": 0, "bilinear": 0.5, "backward": 1}.get(method, method)
    t = (times - times[0]) / (timescale or times[-1] - times[0])
    A, B = measure.transition(n_coefs)
    kind, eye, c = type(measure).__name__, np.eye(n_coefs), np.zeros(n_coefs)
    for k in range(1, len(t)):
        f = values[k - (interpolation == "hold")] - values[0]
        step = (t[k] - t[k - 1]) / (t[k] if kind == "LegS" else 1)
        if kind == "FRU" and method == "zoh":
            nodes, weights = gauss(t[k - 1 : k + 1], 24)
            c = c + f * weights @ waves(n_coefs, nodes)
        elif kind == "FRU":
            c = c + f * step * np.array([1 - alpha, alpha]) @ waves(n_coefs, t[k - 1 : k + 1])
        elif method != "zoh":
            right = (eye - (1 - alpha) * step * A) @ c + step * B * f
            c = np.linalg.solve(eye + alpha * step * A, right)
        elif kind == "LegS" and k == 1:
            c = f * eye[0]
        else:
            step = np.log(t[k] / t[k - 1]) if kind == "LegS" else step
            bordered = np.vstack([np.column_stack([-A, B * f]), np.zeros(n_coefs + 1)])
            c = linalg.expm(step * bordered)[:-1] @ np.append(c, 1)
    return c + values[0] * measure.constant(n_coefs)
