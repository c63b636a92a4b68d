"""Array types, and the range check that every model shares."""

import os

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drivetest.errors import RangeError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

THREADS = min(os.cpu_count() or 1, 8)


def floats(values: ArrayLike) -> Floats:
    """The values as an array of float64, copied only if they are not one already."""
    return np.asarray(values, dtype=np.float64)


def ranges(counts: Ints) -> tuple[Ints, Ints]:
    """For rows that are repeated `counts` times: the row of each copy, and its number from 0."""
    row = np.repeat(np.arange(len(counts)), counts)
    return row, np.arange(len(row)) - (np.cumsum(counts) - counts)[row]


def within(name: str, values: ArrayLike, low: float, high: float, *, limit_of: str) -> Floats:
    """Return `values` as an array, or refuse the first one outside [low, high]. NaN is outside."""
    array = floats(values)
    if array.size and not (array.min() >= low and array.max() <= high):
        index = int(np.argmin((array >= low) & (array <= high)))
        if array.size > 1:
            place = f" (item {index + 1})"
        else:
            place = ""
        raise RangeError(
            f"{name} is {array.flat[index]:g}{place}, outside the range of {limit_of}. "
            f"Give a value from {low:g} to {high:g}.",
            name,
        )
    return array
