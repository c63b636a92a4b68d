"""The verdicts in summary.json."""

from pipelines.common.record import Interval, Number, Record, SparseRecord
from pipelines.results.summary.streets import RoadShares


class PlaceToDrive(Record):
    """A square in which more readings would tell the most."""

    latitude: Number
    """Of a position in the square and in the area, in degrees (WGS 84)."""
    longitude: Number
    """Of the same position."""
    square_m: Number
    """The side of the square."""
    share_pct: Number
    """The square's share of the area, or of its population."""


class ObligationResult(SparseRecord):
    """The verdict on one obligation in one of its areas."""

    ONLY_IF_SET = ("evidence", "min_road_pct", "road_classes", "roads")

    obligation: int
    """Its number in the campaign, from 1."""
    reception: str
    """The reception mode that it asks for."""
    evidence: str | None = None
    """decoded, if the obligation asks for that. Absent for one by field strength."""
    area: str | None
    """The area's name; null if the obligation is about the measured cells."""
    basis: str
    """What the required share is a share of: area, population or roads."""
    required_pct: Number
    """The required share."""
    min_area_pct: Number | None
    """The required share, if it is one of area."""
    min_population_pct: Number | None
    """The required share, if it is one of population."""
    min_road_pct: Number | None = None
    """The required share, if it is one of road length. Absent otherwise."""
    road_classes: list[str] | None = None
    """The classes of road that it is about. Absent if it names none."""
    verdict: str
    """met, not met, or inconclusive."""
    reason: str
    """Why, in words."""
    measured_pct: Number | None
    """The covered share of the driven part, on the obligation's basis."""
    area_pct: Number | None
    """The covered share of the driven area."""
    population_pct: Number | None
    """The covered share of the people in the driven area."""
    roads: RoadShares | None = None
    """The roads in the area. Absent without [streets] or a named area, and for fixed points."""
    interval_pct: Interval | None
    """The 95 % interval that the verdict rests on."""
    whole_area_bounds_pct: Interval | None
    """The interval if the undriven part were all uncovered, or all covered."""
    against_met_pct: Number | None
    """The share that was not driven and counts wholly against "met"."""
    against_not_met_pct: Number | None
    """The share that was not driven and counts wholly against "not met"."""
    predicted_pct: Number | None
    """The predicted share of the driven part."""
    to_settle: str | None
    """What would settle an inconclusive verdict."""
    where_to_drive: list[PlaceToDrive]
    """Where to measure next, best first."""
    driven_pct: Number | None
    """The share within reach_m of a measured cell, or of roads driven; null without an area."""
    in_measured_cells_pct: Number | None
    """The share inside measured cells; null without a named area."""
    min_driven_pct: Number | None
    """The least driven_pct that allows "met"."""
    undriven: str | None
    """How undriven ground is treated: counts_against or like_the_rest."""
    reach_m: Number | None
    """How far from a measured cell the ground counts as driven."""
    block_m: Number
    """The side of the squares over which the readings must be spread."""
    area_km2: Number
    """The size of the area, or of the measured cells."""
    population: Number | None
    """The number of people in it; null without a population file."""
    readings: int
    """The number of readings in it that count."""
    cells: int
    """The number of measured cells in it."""
    flags: dict[str, int]
    """The number of readings in it with each flag, counted or not."""
    unpositioned: int
    """The number of readings without a position, which count in no area."""
    withheld_by: list[str]
    """The checks whose doubts could turn the verdict."""
