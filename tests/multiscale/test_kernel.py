"""The multiscale kernels against a naive twin, which integrates everything by quadrature."""

import importlib
import sys
from itertools import groupby
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.polynomial import legendre
from numpy.testing import assert_allclose, assert_array_equal

from sk_hippo import MultiscaleHiPPOTransformer, SeriesCollection
from sk_hippo._multiscale import _features, _fit
from sk_hippo._multiscale._bank import Grid


def quadrature(edges):
    nodes, weights = legendre.leggauss(4)
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (nodes + 1)).ravel(), (halves * weights).ravel()


def naive_projection(times, values, knots):
    at, weights = quadrature(np.union1d(times, knots))
    hats = np.maximum(1 - np.abs(at[:, None] - knots) / (knots[1] - knots[0]), 0)
    weighted = hats.T * weights
    return np.linalg.solve(weighted @ hats, weighted @ np.interp(at, times, values))


def naive_views(points, starts, width, gains):
    at, weights = quadrature(np.arange(width + 1.0))
    basis = legendre.legvander(2 * at / width - 1, 5) * weights[:, None]

    def curve(offsets):
        return np.interp(starts[:, None] + offsets, np.arange(len(points)), points)

    value = curve(at) @ basis * np.sqrt(2 * np.arange(6) + 1) / width
    slope = (curve(np.ceil(at)) - curve(np.floor(at))) @ basis
    scaled = (value * gains)[:, 1:]
    amplitude = np.sqrt((scaled**2).mean(axis=1, keepdims=True) + 0.3**2)
    return [value, slope, np.hstack([amplitude, scaled / amplitude])]


def naive_features(bank, times, values):
    grid = bank.grid
    if grid.step is None:
        knots = np.linspace(times[0], times[-1], grid.n_points)
    else:
        knots = times[0] + grid.step * np.arange(np.ceil(np.ptp(times) / grid.step - 1e-3) + 1)
    tracks = [naive_projection(times, x, knots) for x in ((values - grid.centres) / grid.scales).T]
    features = []
    for level, (width, hop) in enumerate(zip(bank.widths, bank.hops, strict=True)):
        inner = np.arange(0, max(len(knots) - width, 1), hop)
        inner += (len(knots) - 1 - width - inner[-1]) // 2
        beyond = hop * np.arange(1, width // 2 // hop + 1)
        starts = np.concatenate([inner[0] - beyond[::-1], inner, inner[-1] + beyond])
        places = (2 * np.arange(len(starts)) + 1) / len(starts) - 1
        views = []
        for track, gains in zip(tracks, bank.gains[level], strict=True):
            views += naive_views(track, starts, width, gains)
        for p in range(bank.groups[2 * level], bank.groups[2 * level + 2]):
            response = bank.tilts[p] * places
            for term in range(bank.terms[p], bank.terms[p + 1]):
                response += views[bank.sources[term]] @ bank.weights[term]
            if p >= bank.groups[2 * level + 1]:
                response = response[np.isin(starts, inner)]
            above, n = response > bank.thresholds[p][:, None], len(response)
            runs = [len(list(run)) for is_above, run in groupby(above[2]) if is_above]
            position = (2 * np.flatnonzero(above[3]).mean() + 1) / n - 1 if above[3].any() else 0
            features += [*above.mean(axis=1), len(runs) / n, position, np.mean(runs or 0) / n]
    return np.array(features[: bank.n_features])


def uneven_series(lengths, n_channels):
    rng = np.random.default_rng(0)
    times = [5 + rng.uniform(0.2, 1.8, length).cumsum() for length in lengths]
    return times, [rng.normal(size=(length, n_channels)).cumsum(axis=0) for length in lengths]


def assert_same_counts(actual, expected):
    """Rounding may move the odd response across its threshold."""
    assert np.mean(np.abs(actual - expected) > 1e-5) < 0.005


@pytest.mark.parametrize("relative", [True, False])
@pytest.mark.parametrize(("length", "n_channels"), [(9, 1), (60, 4), (300, 1)])
def test_features_agree_with_a_naive_twin(build, length, n_channels, relative):
    times, values = uneven_series([length, length - 2, length, 3, 2 * length + 1], n_channels)
    X = SeriesCollection.from_arrays(values, times)
    model = MultiscaleHiPPOTransformer(1001, relative=relative, random_state=0).fit(X[:3])
    for i in (0, 3, 4):
        expected = naive_features(model._bank, times[i], values[i])
        assert_same_counts(model.transform(X[i])[0], expected)


@pytest.mark.parametrize(("length", "n_channels"), [(12, 1), (70, 3), (700, 1)])
def test_a_series_has_the_same_features_in_any_team(build, length, n_channels):
    times, values = uneven_series([length] * 31, n_channels)  # Teams of every size.
    X = SeriesCollection.from_arrays(values, times)
    model = MultiscaleHiPPOTransformer(1001, random_state=0).fit(X)
    together = model.transform(X)
    assert_array_equal(together, np.vstack([model.transform(X[i]) for i in range(31)]))
    for i in (5, 26, 29):
        assert_same_counts(together[i], naive_features(model._bank, times[i], values[i]))


@pytest.mark.parametrize("length", [2, 19, 20, 500])
@pytest.mark.parametrize("timed", [True, False])
def test_the_grid_is_the_least_squares_fit(build, length, timed):
    (times,), (values,) = uneven_series([length], 1)
    times = times if timed else np.arange(length)
    X = SeriesCollection.from_arrays([values], times if timed else None)
    grid = Grid(20, None, False, np.zeros(1), np.ones(1))
    points, _, means = _features.project(grid, X._readings, 0, np.array([20]))
    expected = naive_projection(times, values[:, 0], np.linspace(times[0], times[-1], 20))
    assert_allclose(points + means, expected, atol=1e-5)


def test_a_tone_too_fast_for_the_grid_does_not_alias():
    tone = np.sin(2 * np.pi * 505 * np.linspace(0, 1, 20_001))  # Picking samples gives 5 cycles.
    grid = Grid(101, None, False, np.zeros(1), np.ones(1))
    points = _features.project(
        grid, SeriesCollection.from_arrays([tone])._readings, 0, np.array([101])
    )[0]
    assert np.abs(tone[::200]).max() > 0.99
    assert np.abs(points[5:-5]).max() < 1e-3


def test_kernels_also_run_as_plain_python(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "extensions")
    times, values = uneven_series([30, 21], 2)
    X = SeriesCollection.from_arrays(values, times)
    monkeypatch.setattr(_fit, "_SAMPLED_WINDOWS", 16)
    compiled = MultiscaleHiPPOTransformer(300, random_state=0).fit_transform(X)
    monkeypatch.setattr(_features, "load_kernel", importlib.import_module)
    monkeypatch.setattr(_fit, "load_kernel", importlib.import_module)
    assert_same_counts(MultiscaleHiPPOTransformer(300, random_state=0).fit_transform(X), compiled)


def test_teams_of_sixteen_agree_with_the_naive_twin(monkeypatch):
    """The AVX-512 build's source, as plain Python, so that any processor can run it."""
    times, values = uneven_series([40] * 31, 1)
    X = SeriesCollection.from_arrays(values, times)
    model = MultiscaleHiPPOTransformer(140, random_state=0).fit(X)
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "extensions")
    monkeypatch.setitem(sys.modules, "_vectors", SimpleNamespace(LANES=16))
    for name in ("multiscale", "_multiscale_counts", "_multiscale_windows"):
        monkeypatch.setitem(sys.modules, name, None)  # So that it is restored.
        del sys.modules[name]
    monkeypatch.setattr(_features, "load_kernel", importlib.import_module)
    assert _features.load_kernel("multiscale").lanes() == 16
    expected = [naive_features(model._bank, *series) for series in zip(times, values, strict=True)]
    assert_same_counts(model.transform(X), np.array(expected))


@pytest.mark.parametrize("n_features", [1, 500])
def test_a_series_done_in_pieces_has_the_same_features(monkeypatch, n_features):
    X = np.random.default_rng(0).normal(size=(3, 400, 3))
    X[1, :, 2] = np.nan
    model = MultiscaleHiPPOTransformer(n_features, random_state=0, n_jobs=2).fit(X)
    whole = model.transform(X)
    monkeypatch.setattr(_features, "_CHUNK_COST", 1000)
    monkeypatch.setattr(_features, "_PIECE_COST", 20_000)
    assert_array_equal(model.transform(X), whole)


def test_one_huge_series_is_cut_into_short_chunks():
    model = MultiscaleHiPPOTransformer(relative=False, random_state=0).fit(np.eye(100))
    X = SeriesCollection.from_arrays([[0.0, 1.0]], [0, 4_000_000])
    bank = model._bank
    for _, _, low, high in _features._plan(
        bank, X._readings, _features.count_points(bank.grid, X._readings)
    ):
        assert (4_000_000 / bank.hops[bank.levels[low:high]]).sum() < 1e9
