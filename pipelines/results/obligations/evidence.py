"""The readings in one area, and the ground that they stand for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from shapely.geometry.base import BaseGeometry

from drivetest.arrays import Floats, floats
from drivetest.statistics.cells import Cells
from drivetest.statistics.ground import Representation
from drivetest.statistics.intervals import verdict
from drivetest.statistics.outlook import Outlook
from drivetest.statistics.shares import Share, share_of_area, share_of_driven
from pipelines.campaign.obligation import LIKE_THE_REST, Obligation
from pipelines.results.coverage import Survey
from pipelines.results.obligations import advice
from pipelines.results.summary.obligations import PlaceToDrive


@dataclass(frozen=True)
class Evidence:
    """The readings in one area, and the ground or the people that they stand for."""

    obligation: Obligation
    survey: Survey
    margin_db: Floats
    standing: Representation
    outline_m: BaseGeometry | None  # None for the measured cells
    reach_m: float
    spread_m: float  # how far from its position a person may really live
    uncertainty_db: float

    @property
    def block_m(self) -> float:
        """The side of the squares over which the readings must be spread."""
        return max(self.obligation.block_m, self.survey.cells.size_m)

    @property
    def seen(self) -> float:
        """The share of the ground, from 0 to 1, that lies in measured cells."""
        return self.standing.share(self.standing.seen)

    @property
    def driven_pct(self) -> float:
        """The share of the ground that lies within `reach_m` of a measured cell."""
        return round(100 * self.standing.driven, 7)

    def reading_weight(self) -> Floats:
        """The share of the driven ground that each reading stands for."""
        cells, of_cell = self.survey.cells, self.standing.of_cell
        if not of_cell.any():  # a small drive may fall between the positions of a vast area
            of_cell = np.ones(len(cells))
        return cells.parts() * of_cell[cells.of_reading] / float(of_cell.sum())

    def of_driven(self, spread_m: float) -> Share:
        """The covered share of the driven part, if people live up to `spread_m` off."""
        return share_of_driven(
            self.survey.east_m,
            self.survey.north_m,
            self.margin_db,
            self.survey.cells,
            self.standing.ground,
            self.standing.cell,
            spread_m=spread_m,
        )

    @cached_property
    def outlook(self) -> Outlook:
        """The field that the readings lead one to expect."""
        return Outlook(self.survey.east_m, self.survey.north_m, self.margin_db)

    @cached_property
    def telling(self) -> Floats:
        """How much a reading would tell at each position: most on unmeasured ground in doubt."""
        ground = self.standing.ground
        cells = Cells.around(ground.east_m, ground.north_m, self.survey.cells.size_m)
        centres_m = np.column_stack([cells.mean(ground.east_m), cells.mean(ground.north_m)])
        doubt = self.outlook.doubt(centres_m)[cells.of_reading] + 1e-6
        return floats(doubt * np.where(self.standing.seen, 0.1, 1))

    @cached_property
    def driven(self) -> Share:
        """The covered share of the driven part."""
        return self.of_driven(self.spread_m)

    @cached_property
    def whole(self) -> Share:
        """The share that the verdict rests on."""
        if self.outline_m is None or self.obligation.undriven == LIKE_THE_REST:
            return self.driven
        return share_of_area(
            self.outlook,
            self.standing.ground,
            self.outline_m,
            cell_m=self.survey.cells.size_m,
            reach_m=self.reach_m,
            spread_m=self.spread_m,
        )

    def verdict(self, share: Share, uncertainty_db: float) -> str:
        """The verdict on `share`, if the chain had this standard uncertainty."""
        return verdict(in_percent(share.interval(uncertainty_db)), self.obligation.required_pct)

    def places(self, worth: Floats) -> list[PlaceToDrive]:
        """Where to measure next, given what a unit of weight is worth at each position."""
        ground = self.standing.ground
        return advice.places_to_drive(ground, ground.weight * worth, self.survey.plane)


def in_percent(ends: tuple[float, float]) -> tuple[float, float]:
    """An interval from 0 to 1 in per cent, without the last digits' noise."""
    return round(100 * ends[0], 9), round(100 * ends[1], 9)
