"""From the readings in one area to the interval, the verdict, and what would settle it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from shapely.geometry.base import BaseGeometry

from drivetest.arrays import Floats, floats
from drivetest.statistics.ground import Representation
from drivetest.statistics.intervals import MIN_BLOCKS, enough_blocks, verdict
from drivetest.statistics.shares import Share, share_of_area, share_of_driven
from pipelines.campaign.obligation import LIKE_THE_REST, Obligation
from pipelines.common.messages import message
from pipelines.common.terms import term
from pipelines.results.coverage import Survey
from pipelines.results.obligations import advice
from pipelines.results.obligations.finding import Intervals, Verdict
from pipelines.results.summary.obligations import PlaceToDrive

_WELL_SEEN = 0.9  # an area with so much in measured cells needs no more blocks than it has
_ALL_SEEN = 0.99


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
    def driven(self) -> Share:
        """The covered share of the driven part."""
        return self.of_driven(self.spread_m)

    @cached_property
    def whole(self) -> Share:
        """The share that the verdict rests on."""
        if self.outline_m is None or self.obligation.undriven == LIKE_THE_REST:
            return self.driven
        return share_of_area(
            self.survey.east_m,
            self.survey.north_m,
            self.margin_db,
            self.standing.ground,
            self.outline_m,
            cell_m=self.survey.cells.size_m,
            reach_m=self.reach_m,
            block_m=self.block_m,
            spread_m=self.spread_m,
        )

    def verdict(self, share: Share, uncertainty_db: float) -> str:
        """The verdict on `share`, if the chain had this standard uncertainty."""
        return verdict(_percent(share.interval(uncertainty_db)), self.obligation.required_pct)

    def places(self, worth: Floats) -> list[PlaceToDrive]:
        """Where to measure next, given what a unit of weight is worth at each position."""
        ground = self.standing.ground
        return advice.places_to_drive(ground, ground.weight * worth, self.survey.plane)


def intervals_of(evidence: Evidence) -> Intervals:
    """The 95 % interval of the covered share, and its bounds. None with too few blocks."""
    standing, named = evidence.standing, evidence.outline_m is not None
    wide = enough_blocks(evidence.survey.cells, standing.of_cell, evidence.block_m)
    if not (wide or (named and evidence.seen >= _WELL_SEEN)):
        return Intervals()
    low, high = interval_pct = _percent(evidence.whole.interval(evidence.uncertainty_db))
    if not named:
        return Intervals(interval_pct)
    driven_low, driven_high = _percent(evidence.driven.interval(evidence.uncertainty_db))
    bounds_pct = (
        min(low, driven_low * standing.driven),
        max(high, driven_high * standing.driven + 100 - evidence.driven_pct),
    )
    if evidence.whole is evidence.driven:
        return Intervals(interval_pct, bounds_pct)
    allowance = evidence.whole.allowance
    return Intervals(
        interval_pct,
        bounds_pct,
        against_met_pct=100 * standing.share(np.isinf(allowance.below_db)),
        against_not_met_pct=100 * standing.share(np.isinf(allowance.above_db)),
    )


def decide(evidence: Evidence, intervals: Intervals) -> Verdict:
    """The verdict with its reason, and the advice if it is inconclusive."""
    obligation, named = evidence.obligation, evidence.outline_m is not None
    at_worst = verdict(intervals.whole_area_bounds_pct, obligation.required_pct)
    # Where too much has already failed, no more driving could help.
    if named and evidence.driven_pct < obligation.min_driven_pct and at_worst != "not met":
        return _too_little_driven(evidence)
    if intervals.interval_pct is None:
        return _too_few_blocks(evidence)
    outcome = verdict(intervals.interval_pct, obligation.required_pct)
    if outcome == "met":
        decided = Verdict(outcome, message("verdict.met"))
    elif outcome == "not met":
        decided = Verdict(outcome, message("verdict.not_met"))
    else:
        decided = _unsettled(evidence)
    if obligation.undriven != LIKE_THE_REST:
        return decided
    reason = message(
        "verdict.like_the_rest", reason=decided.reason, undriven_pct=100 - evidence.driven_pct
    )
    return replace(decided, reason=reason)


def _percent(ends: tuple[float, float]) -> tuple[float, float]:
    return round(100 * ends[0], 9), round(100 * ends[1], 9)


def _too_little_driven(evidence: Evidence) -> Verdict:
    obligation, driven_pct = evidence.obligation, evidence.driven_pct
    short_pct = obligation.min_driven_pct - driven_pct
    driven = message("verdict.share", share_pct=driven_pct)
    if min(short_pct, driven_pct) <= 0.1:  # it would be rounded to the limit, or to nothing
        driven = message("verdict.exact_share", share_pct=driven_pct)
    reason = message(
        "verdict.too_little_driven",
        driven=driven,
        basis=term(obligation.basis),
        reach_m=evidence.reach_m,
        min_driven_pct=obligation.min_driven_pct,
    )
    to_settle = message(
        "advice.drive_more", more_pct=np.ceil(short_pct), basis=term(obligation.basis)
    )
    if obligation.undriven != LIKE_THE_REST and obligation.required_pct > obligation.min_driven_pct:
        to_settle = message(
            "advice.drive_more_than_required",
            advice=to_settle,
            required_pct=obligation.required_pct,
        )
    places = evidence.places(floats(evidence.standing.cell < 0))
    return Verdict("inconclusive", reason, to_settle, places)


def _too_few_blocks(evidence: Evidence) -> Verdict:
    reason = message("verdict.too_few_blocks", blocks=MIN_BLOCKS, block_m=evidence.block_m)
    places = evidence.places(_telling(evidence))
    return Verdict("inconclusive", reason, message("advice.measure_wider"), places)


def _telling(evidence: Evidence) -> Floats:
    """Unmeasured ground near the threshold has the most to tell."""
    standing = evidence.standing
    of_cell = evidence.survey.cells.mean(advice.near_threshold(evidence.margin_db))
    doubt: Floats = np.append(of_cell, 1)[standing.cell] + 1e-6
    return doubt * np.where(standing.seen, 0.1, 1)


def _unsettled(evidence: Evidence) -> Verdict:
    """For an interval that holds the required share."""
    uncertainty_db, whole = evidence.uncertainty_db, evidence.whole
    where_driven = evidence.verdict(evidence.driven, uncertainty_db)
    if where_driven != "inconclusive":
        return _undriven_decides(evidence, where_driven)
    required_pct = evidence.obligation.required_pct
    enough_db = advice.settling_db(
        lambda trial_db: evidence.verdict(whole, trial_db) != "inconclusive", uncertainty_db
    )
    to_settle, needs_places = advice.narrowing(
        advice.slack_db(evidence.margin_db, evidence.reading_weight(), required_pct),
        uncertainty_db,
        too_coarse=_too_coarse(evidence),
        enough_db=enough_db,
        may_move=_may_move_clear(evidence),
    )
    places = []
    if needs_places:
        places = evidence.places(_telling(evidence))
    return Verdict("inconclusive", message("verdict.inconclusive"), to_settle, places)


def _undriven_decides(evidence: Evidence, where_driven: str) -> Verdict:
    """The driven part alone has the verdict `where_driven`, but the rest could turn it."""
    allowance = evidence.whole.allowance
    if where_driven == "met":
        reason, allowance_db = message("verdict.covered_where_driven"), allowance.below_db
    else:
        reason, allowance_db = message("verdict.not_covered_where_driven"), allowance.above_db
    worth = np.minimum(allowance_db, advice.SHADOWING_DB) + 1e-3 * _telling(evidence)
    to_settle = message("advice.measure_the_rest")
    return Verdict("inconclusive", reason, to_settle, evidence.places(worth))


def _too_coarse(evidence: Evidence) -> str | None:
    """If every cell is measured: whether the people's places are too few, or the readings."""
    if evidence.seen <= _ALL_SEEN:
        return None
    if evidence.verdict(evidence.of_driven(0), evidence.uncertainty_db) != "inconclusive":
        return "population"
    return "area"


def _may_move_clear(evidence: Evidence) -> bool:
    """Whether more readings could move the share so far that the calibration no longer matters."""
    share, _ = evidence.driven.interval(0, sampled=False)
    least, most = evidence.whole.interval(0)
    low, high = evidence.driven.interval(evidence.uncertainty_db, sampled=False)
    required = evidence.obligation.required_pct / 100
    return low + most - share >= required or high + least - share < required
