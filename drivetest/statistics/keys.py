"""Equal values among millions, found by sorting them. That is quicker than hashing or `argsort`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivetest.arrays import Bools, Ints


def numbered(keys: Ints) -> tuple[Ints, Ints]:
    """The distinct keys, rising, and the position of each key among them."""
    order, ordered = _sorted(keys)
    first = _starts(ordered)
    distinct, position = ordered[first], np.empty(len(keys), np.int64)
    first[:1] = False
    position[order] = np.cumsum(first, out=ordered)  # spares an array
    return distinct, position


def firsts(keys: Ints) -> Bools:
    """Where each key stands for the first time."""
    order, ordered = _sorted(keys)
    first = np.empty(len(keys), bool)
    first[order] = _starts(ordered)
    return first


def repeats(values: NDArray[Any]) -> int:
    """How many values equal an earlier one. NaN and NaT equal nothing."""
    if (values[1:] > values[:-1]).all():
        return 0
    return len(values) - int(_starts(np.sort(values)).sum())


def _starts(ordered: NDArray[Any]) -> Bools:
    first = np.ones(len(ordered), bool)
    first[1:] = ordered[1:] != ordered[:-1]
    return first


def _sorted(keys: Ints) -> tuple[Ints, Ints]:
    """The stable order of the keys, and the keys in that order."""
    bits = len(keys).bit_length()
    if not len(keys) or (int(keys.max()) - int(keys.min())).bit_length() + bits > 63:
        order = np.argsort(keys, kind="stable")
        return order, keys[order]
    # Each key carries its own position in its lowest bits.
    least = keys.min()
    packed = keys - least
    packed <<= bits
    packed |= np.arange(len(keys))
    packed.sort()
    order = packed & (2**bits - 1)
    packed >>= bits
    packed += least
    return order, packed
