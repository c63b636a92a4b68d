"""The chance that the sum of two log-normal signals reaches a level, with no draws.

The mean of the two shadowings and their difference are independent. Given the difference, the
chance is the normal distribution, which leaves one integral. It is tabulated once.
"""

from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from drivetest.arrays import Floats, floats

_NODES = 40
_ROWS, _MARGINS = 64, 256
_REACH = 6.0  # standard deviations on each side of the level
_WEAKEST = 1 / 3  # the rows are even in this power of the weaker signal's share


def chance(margin: Floats, weaker: Floats, own: float, shared: float) -> Floats:
    """The chance, to within 0.0005.

    `margin` is that of the medians' sum, in nepers, and `weaker` is the weaker median over the
    stronger. `own` and `shared` are the standard deviations of each signal's gain and of the gain
    that they share, in nepers.
    """
    table, sigma = _table(own, shared), np.hypot(own, shared)
    row = weaker**_WEAKEST * _ROWS
    column = (np.clip(margin / sigma, -_REACH, _REACH) + _REACH) * (_MARGINS / (2 * _REACH))
    top, left = row.astype(np.int64), column.astype(np.int64)
    corner, along = top * table.shape[1] + left, column - left
    upper, lower = (
        table.take(start) * (1 - along) + table.take(start + 1) * along
        for start in (corner, corner + table.shape[1])
    )
    return floats(upper + (row - top) * (lower - upper))


@lru_cache(maxsize=4)
def _table(own: float, shared: float) -> Floats:
    """By the weaker signal and the margin, with a row and a column to spare."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(_NODES)
    half = nodes * own / np.sqrt(2)  # of the difference
    weaker = (np.arange(_ROWS + 2)[:, None, None] / _ROWS) ** (1 / _WEAKEST)
    gain = np.log((np.exp(half) + weaker * np.exp(-half)) / (1 + weaker))
    margin = (np.arange(_MARGINS + 2) * (2 * _REACH / _MARGINS) - _REACH) * np.hypot(own, shared)
    given = ndtr((margin[:, None] + gain) / np.hypot(own / np.sqrt(2), shared))
    return floats(given @ weights / weights.sum())
