"""Histograms with even bins, as NumPy counts them, without its search among the edges."""

import numpy as np

from drivetest.arrays import Floats, Ints, floats


def even_bin(values: Floats, edges: Floats) -> Ints:
    """The bin of each value. All lie within the evenly spaced `edges`; the last bin has both."""
    last = len(edges) - 2
    index = ((values - edges[0]) / (edges[1] - edges[0])).astype(np.int64).clip(max=last)
    index -= values < edges[index]
    index += (values >= edges[index + 1]) & (index < last)
    return np.asarray(index)


def density(
    x: Floats, y: Floats, bins: tuple[int, int], weight: Floats
) -> tuple[Floats, Floats, Floats]:
    """The weight in each bin of x and y, and the edges along both."""
    x_edges, y_edges = np.histogram_bin_edges(x, bins[0]), np.histogram_bin_edges(y, bins[1])
    index = even_bin(x, x_edges) * bins[1] + even_bin(y, y_edges)
    return floats(np.bincount(index, weight, bins[0] * bins[1])).reshape(bins), x_edges, y_edges
