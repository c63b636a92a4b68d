"""Equal-area cells, so that a van at a red light counts once."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from drivetest.arrays import Floats, Ints, floats

_OFFSET = 2**30  # keeps both indices of a cell positive, for cells of 1 m anywhere on earth


@dataclass(frozen=True)
class Cells:
    """The squares that hold at least one reading."""

    size_m: float
    of_reading: Ints
    east_m: Floats  # of each cell's centre
    north_m: Floats

    @classmethod
    def around(cls, east_m: Floats, north_m: Floats, size_m: float) -> "Cells":
        column = np.floor(east_m / size_m).astype(np.int64) + _OFFSET
        row = np.floor(north_m / size_m).astype(np.int64) + _OFFSET
        keys, of_reading = np.unique(column * 2 * _OFFSET + row, return_inverse=True)
        column, row = np.divmod(keys, 2 * _OFFSET)
        centres = [(index - _OFFSET + 0.5) * size_m for index in (column, row)]
        return cls(size_m, of_reading, *centres)

    def __len__(self) -> int:
        return len(self.east_m)

    def readings(self) -> Ints:
        return np.bincount(self.of_reading, minlength=len(self))

    def mean(self, values: ArrayLike) -> Floats:
        """Each cell's mean of the values that are not NaN; NaN where it has none."""
        array = floats(values)
        known = ~np.isnan(array)
        total = np.bincount(self.of_reading, np.where(known, array, 0), len(self))
        count = np.bincount(self.of_reading, known, len(self))
        return floats(np.divide(total, count, out=np.full(len(self), np.nan), where=count > 0))
