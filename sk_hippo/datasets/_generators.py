"""Generated series."""

from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from sk_hippo._runtime import check_int, check_positive, is_number
from sk_hippo._series import SeriesCollection


def make_waveforms(
    n_series: int = 300, *, rate: float = 100.0, noise: float = 0.3, random_state: Any = None
) -> tuple[SeriesCollection, np.ndarray]:
    """Generate noisy waves of three shapes, with unequal lengths and uneven times.

    Each series lasts 1 to 3 seconds and holds about two cycles, with its own phase and size.

    Parameters
    ----------
    n_series : int, default=300
        The number of series.
    rate : float, default=100.0
        The mean number of readings per second.
    noise : float, default=0.3
        The standard deviation of the noise on each reading.
    random_state : int, RandomState or None, default=None
        The seed.

    Returns
    -------
    X : SeriesCollection
    y : ndarray of shape (n_series,)
        ``"sine"``, ``"square"`` or ``"sawtooth"``.

    Examples
    --------
    >>> X, y = make_waveforms(6, random_state=0)
    >>> len(X), sorted(set(y.tolist()))
    (6, ['sawtooth', 'sine', 'square'])
    """
    n_series, rate = check_int(n_series, "n_series"), check_positive(rate, "rate")
    if not is_number(noise) or not 0 <= noise < np.inf:
        raise ValueError(f"noise must be a finite number of at least 0; got {noise!r}.")
    rng = check_random_state(random_state)
    shapes = {
        "sine": lambda cycles: np.sin(2 * np.pi * cycles),
        "square": lambda cycles: np.where(cycles % 1 < 0.5, 0.8, -0.8),
        "sawtooth": lambda cycles: 1 - 2 * (cycles % 1),
    }
    labels = rng.permutation(np.resize(list(shapes), n_series))
    values, times = [], []
    for label in labels:
        duration = rng.uniform(1, 3)
        at = np.sort(rng.uniform(0, duration, max(rng.poisson(rate * duration), 2)))
        cycles = rng.uniform(1.9, 2.1) * at / duration + rng.uniform(0, 0.25)
        values.append(rng.uniform(0.7, 1.3) * shapes[label](cycles) + rng.normal(0, noise, len(at)))
        times.append(at)
    return SeriesCollection.from_arrays(values, times), labels


def make_white_noise(
    n_series: int = 1,
    length: int = 1000,
    *,
    step: float = 0.01,
    band: float = 1.0,
    rms: float = 0.5,
    random_state: Any = None,
) -> np.ndarray:
    """Generate band-limited white noise with mean zero.

    Parameters
    ----------
    n_series : int, default=1
        The number of series.
    length : int, default=1000
        The number of samples in each.
    step : float, default=0.01
        The time between samples, in seconds.
    band : float, default=1.0
        The highest frequency, in hertz.
    rms : float, default=0.5
        The root mean square, on average over series.
    random_state : int, RandomState or None, default=None
        The seed.

    Returns
    -------
    ndarray of shape (n_series, length)

    Examples
    --------
    >>> make_white_noise(2, 500, random_state=0).shape
    (2, 500)
    """
    n_series, length = check_int(n_series, "n_series"), check_int(length, "length", 3)
    step, band = check_positive(step, "step"), check_positive(band, "band")
    rms = check_positive(rms, "rms")
    if not 1 / (length * step) <= band <= 0.5 / step:
        raise ValueError(
            f"band must lie between one cycle per series ({1 / (length * step):g}) and half the "
            f"sampling rate ({0.5 / step:g}); got {band!r}. Change band, length or step."
        )
    n_waves = min(int(band * length * step * (1 + 1e-12)), (length - 1) // 2)
    draws = check_random_state(random_state).normal(size=(n_series, n_waves, 2))
    spectrum = np.pad(draws @ [1, 1j], [(0, 0), (1, 0)]) * rms / (2 * np.sqrt(n_waves))
    return np.fft.irfft(spectrum, length, norm="forward")


def make_copying(
    n_series: int = 1000, *, delay: int = 200, n_tokens: int = 10, random_state: Any = None
) -> tuple[np.ndarray, np.ndarray]:
    """Generate the copying task: read some tokens, wait, and repeat them on cue.

    Parameters
    ----------
    n_series : int, default=1000
        The number of series.
    delay : int, default=200
        The number of zeros between the tokens and the cue.
    n_tokens : int, default=10
        The number of tokens to remember, each from 1 to 8. The cue is as many nines.
    random_state : int, RandomState or None, default=None
        The seed.

    Returns
    -------
    X : ndarray of int, of shape (n_series, delay + 2 * n_tokens)
    y : ndarray of int, of shape (n_series, n_tokens)
        The targets of the last `n_tokens` steps.

    Examples
    --------
    >>> make_copying(1, delay=3, n_tokens=2, random_state=0)
    (array([[5, 8, 0, 0, 0, 9, 9]]), array([[5, 8]]))
    """
    shape = check_int(n_series, "n_series"), check_int(n_tokens, "n_tokens")
    blanks = np.zeros((n_series, check_int(delay, "delay", 0)), dtype=np.int64)
    tokens = check_random_state(random_state).randint(1, 9, shape, dtype=np.int64)
    return np.hstack([tokens, blanks, np.full(shape, 9)]), tokens


def make_mackey_glass(
    n_series: int = 128,
    length: int = 5000,
    *,
    horizon: int = 15,
    tau: int = 17,
    random_state: Any = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Generate chaotic Mackey-Glass series and their values some steps ahead.

    ``dx/dt = 0.2 x(t − τ) / (1 + x(t − τ)¹⁰) − 0.1 x`` is run with ten Euler steps per sample from
    a history of 1.2 ± 0.1. The first 100 samples are dropped; the rest become ``tanh(x − 1)``,
    less its mean over all series.

    Parameters
    ----------
    n_series : int, default=128
        The number of series.
    length : int, default=5000
        The number of samples in each.
    horizon : int, default=15
        How many steps the targets are ahead.
    tau : int, default=17
        The delay τ, in samples.
    random_state : int, RandomState or None, default=None
        The seed.

    Returns
    -------
    X : ndarray of shape (n_series, length)
    y : ndarray of shape (n_series, length)
        One target per step.

    Examples
    --------
    >>> X, y = make_mackey_glass(2, 100, random_state=0)
    >>> bool((X[:, 15:] == y[:, :-15]).all())
    True
    """
    n_series, length = check_int(n_series, "n_series"), check_int(length, "length")
    horizon, substeps, washout = check_int(horizon, "horizon", 0), 10, 100
    lag = check_int(tau, "tau") * substeps
    history = check_random_state(random_state).uniform(1.1, 1.3, (lag, n_series))
    x = np.full(n_series, 1.2)
    samples = np.empty((washout + length + horizon, n_series))
    for step in range(len(samples) * substeps):
        delayed = history[step % lag].copy()
        history[step % lag] = x
        x = x + (0.2 * delayed / (1 + delayed**10) - 0.1 * x) / substeps
        samples[step // substeps] = x
    series = np.tanh(samples[washout:].T - 1)
    series -= series.mean()
    return series[:, :length].copy(), series[:, horizon:].copy()
