"""Learn a scale for each feature of a Gaussian kernel, by a Gaussian process's evidence.

Unlike a feature's F statistic, that also finds features that matter only together.

References
----------
C. E. Rasmussen and C. K. I. Williams, "Gaussian processes for machine learning", 2006, section 5.4.
"""

import numpy as np
from scipy import linalg, optimize

_FIRST_SCALE = 0.7  # Of points whose mean squared length is 1.
_SHRINKAGE = 0.4  # Of the logarithms of the scales toward each other,
_COMMON = 0.9  # and this much less of their mean.
_N_STEPS = 15


def surprise(logs: np.ndarray, points: np.ndarray, targets: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the negative log posterior, but for a constant, and its gradient.

    `logs` are those of the features' scales, of the signal's variance and of the noise's.
    """
    scaled, (signal, noise) = points * np.exp(logs[:-2]), logs[-2:]
    halves = (scaled**2).sum(axis=1) / 2
    kernel = np.exp(scaled @ scaled.T - halves[:, None] - (halves - signal))
    factor = linalg.cholesky(kernel + np.exp(noise) * np.eye(len(points)), True, check_finite=False)
    inverse = linalg.lapack.dpotri(factor, lower=True)[0]
    inverse += np.tril(inverse, -1).T
    duals, away = inverse @ targets, logs[:-2] - np.log(_FIRST_SCALE)
    pull = _SHRINKAGE * (away - _COMMON * away.mean())
    value = (duals * targets).sum() / 2 + targets.shape[1] * np.log(factor.diagonal()).sum()
    slopes = (targets.shape[1] * inverse - duals @ duals.T) / 2  # By the covariance's entries.
    noise_slope, slopes = np.exp(noise) * slopes.trace(), slopes * kernel
    by_scale = 2 * ((slopes @ scaled) * scaled).sum(axis=0) - 2 * slopes.sum(axis=1) @ scaled**2
    return value + pull @ away / 2, np.r_[by_scale + pull, slopes.sum(), noise_slope]


def length_scales(points: np.ndarray, responses: np.ndarray) -> np.ndarray:
    """Return the factors of centred features that suit the kernel exp(−d²)."""
    size = np.sqrt((points**2).sum(axis=1).mean(dtype=float)) + 1e-9
    targets = responses - responses.mean(axis=0)
    arguments = points / size, targets / (targets.std() + 1e-9)
    start = np.append(np.full(points.shape[1], np.log(_FIRST_SCALE)), [0, 0])
    bounds = [(-6, 4)] * points.shape[1] + [(-4, 6), (-7, 2)]
    found = optimize.minimize(
        surprise, start, arguments, "L-BFGS-B", True, bounds=bounds, options={"maxiter": _N_STEPS}
    )
    return (np.exp(found.x[:-2]) / (size * np.sqrt(2))).astype(np.float32)
