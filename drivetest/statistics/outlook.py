"""What a drive's margins lead one to expect off its streets, by the model that fits the maps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from drivetest.arrays import Floats, floats
from drivetest.statistics.cells import Cells
from drivetest.statistics.field import Field, fit_field

_CELL_M = 100.0
_MOST_CELLS = 4000  # a longer drive gets larger cells, so that the fit stays quick
_SLOPE_DB_PER_KM = 10.0  # the size that the slope of the whole drive is expected to have
_LEAST_SCATTER_DB = 1.0  # no real field is smoother


@dataclass(frozen=True)
class Outlook:
    """Readings on a local plane, with their margins; −inf for one that is known only to fail.

    The field is fitted when it is first needed. Its trend is a plane.
    """

    east_m: Floats
    north_m: Floats
    margin_db: Floats

    def margin_at_db(self, places_m: Floats) -> tuple[Floats, Floats]:
        """The expected margin at rows of east and north, and its standard deviation."""
        return self._field.predict(places_m, (places_m - self._centre_m) / 1000)

    def doubt(self, places_m: Floats) -> Floats:
        """How open it is whether each place is covered: 1 for even odds, and 0 for certainty."""
        mean_db, sd_db = self.margin_at_db(places_m)
        chance = ndtr(mean_db / sd_db)
        return floats(4 * chance * (1 - chance))

    def rise_db(self, start_m: Floats, end_m: Floats) -> tuple[Floats, Floats]:
        """The expected rise between places, without local shadows, and its standard deviation."""
        return self._field.rise(start_m, end_m, (end_m - start_m) / 1000)

    @cached_property
    def _centre_m(self) -> Floats:
        return floats([self.east_m.mean(), self.north_m.mean()])

    @cached_property
    def _field(self) -> Field:
        known = np.isfinite(self.margin_db)
        # A reading at the noise floor fails, and is no stronger than the weakest that was measured.
        level_db = np.where(known, self.margin_db, self.margin_db[known].min(initial=0))
        cells = Cells.around(self.east_m, self.north_m, _CELL_M)
        places_m = np.column_stack([cells.mean(self.east_m), cells.mean(self.north_m)])
        level_db, at_floor = cells.mean(level_db), cells.mean(~known)
        while len(level_db) > _MOST_CELLS:
            cells = Cells.around(places_m[:, 0], places_m[:, 1], 2 * cells.size_m)
            places_m = np.column_stack([cells.mean(axis) for axis in places_m.T])
            level_db, at_floor = cells.mean(level_db), cells.mean(at_floor)
        return fit_field(
            places_m,
            level_db,
            (places_m - self._centre_m) / 1000,
            [_SLOPE_DB_PER_KM] * 2,
            censored=at_floor > 0.5,
            noise_db2=_LEAST_SCATTER_DB**2,
        )
