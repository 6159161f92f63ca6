"""The period search and its features, against SciPy and against planted cycles."""

import inspect
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from sk_hippo._runtime import load_kernel
from sk_hippo._summary.families import _fourier, _period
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


needs_scipy = pytest.mark.skipif(
    "floating_mean" not in inspect.signature(signal.lombscargle).parameters,
    reason="SciPy has a floating mean from 1.15 on.",
)


@needs_scipy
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


@needs_scipy
@pytest.mark.parametrize("seed", range(4))
def test_no_frequency_in_noise_is_much_likelier_than_the_one_found(seed):
    rng = np.random.default_rng(seed)
    t, x = sampling(["even", "nights"][seed % 2], rng, 24), rng.normal(size=24)
    top = np.ptp(t) * (8 / np.quantile(np.diff(t), 0.1) if seed % 2 else 0.5)
    cycles = np.r_[period(t, x)["cycles"], np.arange(0.5, top, 0.2)]
    odds = -21 / 2 * np.log(1 - twins.lomb_scargle(t, x, cycles / np.ptp(t)))
    odds -= np.log(np.maximum(cycles / 11.5, 1))
    assert odds[0] > odds.max() - 1


@needs_scipy
@pytest.mark.parametrize("lattice", [False, True])
@pytest.mark.parametrize(
    ("starts", "width", "n_clumped", "n_others"),
    [([0], 5, 32, 8), ([95], 5, 32, 8), ([40], 0.5, 90, 10), ([3, 31, 88], 1, 54, 6)],
)
def test_clumped_readings_do_not_hide_the_peak(build, starts, width, n_clumped, n_others, lattice):
    rng, times, values, least = np.random.default_rng(0), [], [], []
    for frequency in np.geomspace(0.015, 1.5, 60):
        t = np.resize(starts, n_clumped) + rng.uniform(0, width, n_clumped)
        t = np.unique(np.r_[t, rng.uniform(0, 100, n_others)].round(2 if lattice else 12))
        x = np.sin(2 * np.pi * frequency * t + rng.uniform(0, 6)) + rng.normal(0, 0.05, len(t))
        times.append(t)
        values.append(x)
        least.append(twins.lomb_scargle(t, x, frequency).item() - 0.03)
    assert (summarise(values, times, features="x0_period_power").iloc[:, 0] > least).all()


@needs_scipy
@pytest.mark.parametrize(("kind", "frequency"), [("even", 0.057), *CASES[4:]])
def test_the_cycle_is_that_of_least_squares(build, kind, frequency):
    rng = np.random.default_rng(1)
    t = sampling(kind, rng)
    x = sawtooth(t, frequency, rng)
    found = period(t, x)
    assert_close(found[:"roughness_ratio"], twins.cycle(t, x, found["frequency"]), 1e-5, 1e-6)


@pytest.mark.parametrize("per_cycle", [2, 2.01, 2.5, 3, 3.5, 4, 4.02, 5, 6, 7, 8, 80, 120, 200])
@pytest.mark.parametrize("kind", ["even", "gaps"])
@pytest.mark.parametrize("noise", [0, 0.03])
def test_a_sinusoid_has_its_amplitude_and_no_harmonics(build, per_cycle, kind, noise):
    rng = np.random.default_rng(0)
    t = sampling(kind, rng) * (2 if kind == "gaps" else 1)
    phases = [0] * 8 if per_cycle == 2 else np.arange(8)  # At two, only crests show the amplitude.
    values = [3 * np.cos(2 * np.pi * t / per_cycle + p) + rng.normal(0, noise, 120) for p in phases]
    table = summarise(values, [t] * 8, families="period")
    assert_allclose(table["x0_period_amplitude"], 3, atol=1e-4 + 3 * noise)
    assert_allclose(table.filter(regex=r"harmonic[\d.]+$|residual").fillna(0), 0, atol=1e-4 + noise)


@pytest.mark.parametrize(("per_cycle", "hidden"), [(5, [3, 4]), (6, [3, 4]), (7, [4]), (9, [])])
def test_a_harmonic_is_whole_and_its_aliases_are_undefined(per_cycle, hidden):
    t = np.arange(1260.0)
    angles = 2 * np.pi * t / per_cycle + 0.7
    found = period(t, 2 * np.cos(angles) + 0.8 * np.cos(2 * angles + 1))
    wanted = ["amplitude", "harmonic2", "harmonic2_cos", "harmonic2_sin", "residual"]
    assert_allclose(found[wanted], [2, 0.4, np.cos(1), np.sin(1), 0], atol=2e-3)
    assert [k for k in (2, 3, 4) if np.isnan(found[f"harmonic{k}"])] == hidden


@pytest.mark.parametrize("frequency", [1 / 64, 1 / 8, 0.2, 1 / 4])
@pytest.mark.parametrize("kind", ["even", "gaps", "random"])
def test_the_spectrum_is_the_continuous_one(build, kind, frequency):
    rng = np.random.default_rng(1)
    t = sampling(kind, rng)
    x = sawtooth(t, frequency, rng)
    found, (frequencies, amplitudes, shares) = period(t, x), twins.spectrum(t, x)
    reached = np.interp(found[["q25", "median", "q75"]], frequencies, shares)
    assert_allclose(reached, [0.25, 0.5, 0.75], atol=0.02)
    below = np.interp(frequencies[-1] / 2 ** np.arange(6), frequencies, shares)
    assert_allclose(found["octave1":"slow"], -np.diff(below, append=0), atol=0.02)
    # Three bins to a cycle see neither the very top of a peak nor the bottom of a trough.
    expected = twins.distribution("spectrum_", amplitudes[::5])
    assert_close(found["spectrum_min":], expected, 0.1, 0.02)


@pytest.mark.parametrize("size", [24, 32, 48, 64, 96, 192, 256, 768, 1024, 3072, 8192])
def test_the_fourier_transform_is_numpys(monkeypatch, size):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "extensions")
    grid = np.random.default_rng(0).normal(size=size // 4 * 3).astype(np.float32)
    z = np.zeros((2, size + _fourier.PAD), np.float32)
    import_module("_summary_fourier").transform(grid, *_fourier.tables_of(size)[:3], z.ravel())
    assert_allclose([1, 1j] @ z[:, :size], np.fft.fft(grid.view(np.complex64), size), atol=1e-3)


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
def plans(monkeypatch):
    """The size of the grids, and the most cycles, of each search."""
    seen, rooms = [], _period._rooms
    monkeypatch.setattr(_period, "_rooms", lambda x: seen.append((x[0, 0], x[0, 2])) or rooms(x))
    return seen


def test_readings_a_nanosecond_apart_cost_no_more(build, plans):
    days = np.sort(np.random.default_rng(0).choice(3650, 400, replace=False))
    dates = (pd.Timestamp("2010-01-01") + pd.to_timedelta(days, "D")).as_unit("ns")
    x = np.sin(2 * np.pi * days / 30.4)
    period(dates, x)
    twice = dates.append(dates[[0, -1]] + pd.Timedelta(1, "ns"))
    table = summarise([np.r_[x, x[[0, -1]]]], [twice])
    assert plans[1] == plans[0]
    assert 1 / table["x0_period_frequency"][0] == pytest.approx(30.4 * 86400)
    assert table.notna().all(axis=None)


def test_the_search_is_capped(build, plans):
    t = np.random.default_rng(0).uniform(0, 3650, 100)
    t = np.r_[t, t + 1e-9]
    assert period(t, np.sin(2 * np.pi * 4.2 * t))["frequency"] == pytest.approx(4.2)
    assert plans == [(4096, 16384)]


def test_a_long_even_series_is_searched_up_to_its_nyquist_frequency():
    t = np.arange(50_000.0)
    assert period(t, np.sin(2 * np.pi * 0.47 * t))["frequency"] == pytest.approx(0.47)


def test_the_grids_of_a_very_long_series_are_bounded():
    t = np.arange(3e6)
    whole = t, t, np.array([0, len(t)]), t[:1], t[-1:], np.zeros(1, np.int64)
    plan = np.zeros(4)
    load_kernel("summary_period").plan(whole, False, plan)
    assert plan[[0, 2]].tolist() == [2**23, t[-1] / 2]
    assert sum(room.nbytes for room in _period._rooms(plan[None])) < 2**28


def test_a_long_uneven_series_keeps_its_cycle():
    t = np.random.default_rng(0).exponential(size=300_000).cumsum()
    found = period(t, 2 * np.sin(2 * np.pi * 0.9 * t))
    assert found[["frequency", "amplitude"]].tolist() == pytest.approx([0.9, 2])
    assert found["roughness1"] < 1e-6
