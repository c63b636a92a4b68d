"""Shapiro and Wilk's test. scipy.stats has it, but takes as long to import as a small run takes."""

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import ndtr, ndtri

from drivetest.arrays import Floats

# Royston's polynomials (Applied Statistics 44, 1995, algorithm AS R94), the lowest power first.
_LAST_WEIGHTS = (
    (0, 0.042981, -0.293762, -1.752461, 5.682633, -3.582633),
    (0, 0.221157, -0.147981, -2.071190, 4.434685, -2.706056),
)
_MEAN = (-1.5861, -0.31082, -0.083751, 0.0038915)
_LOG_SD = (-0.4803, -0.082676, 0.0030302)


def shapiro_wilk_p(ordered: Floats) -> float:
    """The chance that a normal sample looks less normal than these 12 to 5,000 rising values."""
    n = len(ordered)
    scores = ndtri((np.arange(n) + 0.625) / (n + 0.25))
    last = scores[-2:] / np.linalg.norm(scores) + [polyval(n**-0.5, c) for c in _LAST_WEIGHTS]
    inner = scores[2:-2] / np.linalg.norm(scores[2:-2]) * np.sqrt(1 - 2 * last @ last)
    w = np.corrcoef(np.r_[-last[::-1], inner, last], ordered)[0, 1] ** 2
    if w >= 1:
        return 1.0
    mean, sd = polyval(np.log(n), _MEAN), np.exp(polyval(np.log(n), _LOG_SD))
    return float(ndtr((mean - np.log1p(-w)) / sd))
