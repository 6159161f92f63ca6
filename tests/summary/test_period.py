"""The period search against Lomb-Scargle periodograms, and its features against their twins."""

import inspect

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from sk_hippo._summary.families import _period
from tests.summary import twins
from tests.summary.test_features import assert_close, summarise

pytestmark = pytest.mark.filterwarnings("error")


def period(t, x):
    row = summarise([x], [t], families="period").iloc[0]
    return row.rename(lambda name: name.removeprefix("x0_period_"))


def sampling(kind, rng, n=120):
    if kind == "even":
        return np.arange(n, dtype=float)
    if kind == "gaps":
        return 0.5 * np.sort(rng.choice(2 * n, n, replace=False))
    if kind == "jitter":
        return np.arange(n) + rng.normal(0, 0.03, n)
    if kind == "nights":
        return np.sort(rng.choice(4 * n, n, replace=False)) + rng.uniform(0, 0.3, n)
    return np.sort(rng.uniform(0, n, n))


def sawtooth(t, frequency, rng, noise=0.3):
    angles = 2 * np.pi * frequency * t + rng.uniform(0, 6)
    return 5 + 2 * np.sin(angles) + 0.6 * np.sin(2 * angles) + rng.normal(0, noise, len(t))


CASES = [(kind, f) for kind in ("even", "gaps", "jitter", "nights", "random") for f in (0.02, 0.31)]
CASES += [("gaps", 0.83), ("nights", 1.73), ("random", 11.3)]  # Faster than the mean rate can show.


@pytest.mark.skipif(
    "floating_mean" not in inspect.signature(signal.lombscargle).parameters,
    reason="SciPy has a floating mean from 1.15 on.",
)
@pytest.mark.parametrize(("kind", "frequency"), CASES)
def test_the_peak_is_that_of_scipys_periodogram(build, kind, frequency):
    rng = np.random.default_rng(0)
    t = sampling(kind, rng)
    x, duration = sawtooth(t, frequency, rng), np.ptp(t)
    grid = frequency + np.linspace(-0.5, 0.5, 1001) / duration
    power = signal.lombscargle(t, x, 2 * np.pi * grid, normalize=True, floating_mean=True)
    found = period(t, x)
    assert found["frequency"] == pytest.approx(grid[power.argmax()], abs=1e-3 / duration)
    assert found["power"] == pytest.approx(power.max(), abs=1e-5)
    assert found["amplitude"] == pytest.approx(2, rel=0.1)


@pytest.mark.parametrize("seed", range(4))
def test_no_frequency_in_noise_is_much_likelier_than_the_one_found(seed):
    rng = np.random.default_rng(seed)
    t, x = sampling(["even", "nights"][seed % 2], rng, 24), rng.normal(size=24)
    found = period(t, x)
    cycles = np.r_[found["cycles"], np.arange(0.5, twins.search_range(t)[0], 0.2)]
    odds = -21 / 2 * np.log(1 - twins.explained(t, x, cycles / np.ptp(t)))
    odds -= np.log(np.maximum(cycles / 11.5, 1))
    assert odds[0] > odds.max() - 1


@pytest.mark.parametrize(("kind", "frequency"), CASES)
def test_features_match_their_twins(build, kind, frequency):
    rng = np.random.default_rng(1)
    t = sampling(kind, rng, 70)
    x = sawtooth(t, frequency, rng)
    found, spectrum = period(t, x), twins.spectrum(t, x)
    assert_close(found.drop(list(spectrum)), twins.cycle(t, x, found["frequency"]), 1e-5, 1e-6)
    assert_close(found[list(spectrum)], spectrum, 3e-3, 3e-4)


def test_the_search_starts_at_sixteen_readings():
    t = np.arange(16.0)
    assert period(t[:15], np.sin(t[:15])).isna().all()
    assert period(t, np.sin(t))["frequency"] == pytest.approx(1 / (2 * np.pi))


def test_the_ends_of_the_range_are_found():
    t = np.arange(41.0)
    assert period(t, t)["cycles"] == 0.5
    found = period(t, (-1) ** t)[["frequency", "power"]]
    assert found.tolist() == pytest.approx([0.5, 1], abs=1e-3)


@pytest.fixture
def grid_sizes(monkeypatch):
    sizes, fft = [], _period.fft.fft
    monkeypatch.setattr(
        _period.fft, "fft", lambda grids, **more: sizes.append(grids.size) or fft(grids, **more)
    )
    return sizes


def test_readings_a_nanosecond_apart_cost_no_more(build, grid_sizes):
    days = np.sort(np.random.default_rng(0).choice(3650, 400, replace=False))
    dates = (pd.Timestamp("2010-01-01") + pd.to_timedelta(days, "D")).as_unit("ns")
    x = np.sin(2 * np.pi * days / 30.4)
    period(dates, x)
    twice = dates.append(dates[[0, -1]] + pd.Timedelta(1, "ns"))
    table = summarise([np.r_[x, x[[0, -1]]]], [twice])
    assert grid_sizes[1] == grid_sizes[0]
    assert 1 / table["x0_period_frequency"][0] == pytest.approx(30.4 * 86400)
    assert table.notna().all(axis=None)


def test_the_search_is_capped(build, grid_sizes):
    t = np.random.default_rng(0).uniform(0, 3650, 100)
    t = np.r_[t, t + 1e-9]
    assert period(t, np.sin(2 * np.pi * 4.2 * t))["frequency"] == pytest.approx(4.2)
    assert sum(grid_sizes) < 5 * 16384


def test_a_long_even_series_is_searched_up_to_its_nyquist_frequency():
    t = np.arange(50_000.0)
    assert period(t, np.sin(2 * np.pi * 0.47 * t))["frequency"] == pytest.approx(0.47)
