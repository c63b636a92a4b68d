"""The record of one obligation in one of its areas: `Finding`, and its parts."""

from dataclasses import dataclass, field

import pandas as pd

from drivetest.arrays import Floats
from pipelines.campaign.obligation import Obligation
from pipelines.common.messages import Message
from pipelines.readers.gis.areas import Area
from pipelines.results.obligations.evidence import Evidence
from pipelines.results.summary.obligations import PlaceToDrive
from pipelines.results.summary.streets import RoadShares


@dataclass(frozen=True)
class Lack:
    """The readings that an inconclusive verdict lacks, from which a route can be planned."""

    evidence: Evidence
    worth: Floats  # of a reading at each position of the evidence's ground, for a unit of weight


@dataclass(frozen=True)
class Verdict:
    """Whether an obligation is met, why, and what would settle it if that is open."""

    outcome: str  # met, not met or inconclusive
    reason: Message
    to_settle: Message | None = None
    where_to_drive: list[PlaceToDrive] = field(default_factory=list)
    withheld_by: list[str] = field(default_factory=list)  # the checks whose doubts could turn it
    lack: Lack | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Shares:
    """What the readings show of an area, in per cent. None where they show nothing."""

    area_pct: float | None = None  # covered, of the driven part
    population_pct: float | None = None
    predicted_pct: float | None = None
    driven_pct: float = 0.0
    in_measured_cells_pct: float = 0.0


@dataclass(frozen=True)
class Intervals:
    """How sure the covered share is, in per cent. `ObligationResult` explains each figure."""

    interval_pct: tuple[float, float] | None = None
    whole_area_bounds_pct: tuple[float, float] | None = None
    against_met_pct: float | None = None
    against_not_met_pct: float | None = None


@dataclass(frozen=True)
class Finding:
    """One obligation in one of its areas: what was measured there, and the verdict."""

    number: int  # the obligation's place in the campaign, from 1
    obligation: Obligation
    area: Area | None  # None for the measured cells
    area_km2: float
    population: float | None
    reach_m: float
    block_m: float
    readings: int  # those in the area that count
    cells: int
    flags: dict[str, int]  # among all the readings in the area
    unpositioned: int
    verdict: Verdict
    evidence: str = "field"  # or "decoded"
    shares: Shares = Shares()
    intervals: Intervals = Intervals()
    # The share of the driven ground, or of its people, that each reading that counts here stands
    # for. It has the index of the campaign's readings, and adds up to 1.
    reading_weight: pd.Series | None = None
    roads: RoadShares | None = None  # with [streets], for a drive in a named area

    @property
    def measured_pct(self) -> float | None:
        """The covered share of the driven part, on the obligation's basis."""
        if self.obligation.basis == "roads" and self.roads is not None:
            return self.roads.covered_pct
        if self.obligation.basis == "population":
            return self.shares.population_pct
        return self.shares.area_pct
