"""Figures of values that do not all weigh the same. With equal weights they are the usual ones."""

import numpy as np

from drivetest.arrays import Floats, floats
from drivetest.statistics.cells import Cells

SQUARES_ACROSS = 3
_SAMPLE = 10_000


def crowd_weights(east_m: Floats, north_m: Floats, across_m: float) -> Floats:
    """One over the number of places in a square of side `across_m` around each. It is ours.

    The square is made of nine on a grid, with the place in the middle one. So a cluster weighs
    about 1 in all, wherever the lines of the grid cut it.
    """
    cells = Cells.around(east_m, north_m, across_m / SQUARES_ACROSS)
    return floats(1 / cells.readings_around()[cells.of_reading])


def mean(values: Floats, weight: Floats) -> float:
    """The weighted mean, in the values' own unit."""
    return float(np.average(values, weights=weight))


def sd(values: Floats, weight: Floats) -> float:
    """The sample standard deviation; NaN for one value."""
    if len(values) < 2:
        return np.nan
    total, deviation = weight.sum(), values - mean(values, weight)
    return float(np.sqrt((weight * deviation**2).sum() / (total - (weight**2).sum() / total)))


def median(values: Floats, weight: Floats) -> float:
    """Midway between two values, where the weight divides evenly between them."""
    # Only the values near the plain median are sorted, if the weighted one is among them.
    total, halves = weight.sum(), np.array([0.5 - 1e-10, 0.5 + 1e-10])
    low, high = np.quantile(values[:: 1 + len(values) // _SAMPLE], [0.45, 0.55], method="lower")
    near, under = (values >= low) & (values <= high), weight @ (values < low)
    if under < 0.499 * total and under + weight @ near > 0.501 * total:
        values, weight = values[near], weight[near]
    else:
        under = 0
    order = np.argsort(values)
    below = (under + np.cumsum(weight[order])) / total
    return float(values[order[np.searchsorted(below, halves)]].mean())
