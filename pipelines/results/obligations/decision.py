"""From the readings in one area to the interval, the verdict, and what would settle it."""

from dataclasses import replace

import numpy as np

from drivetest.arrays import Floats
from drivetest.statistics.intervals import MIN_BLOCKS, enough_blocks, verdict
from pipelines.campaign.obligation import LIKE_THE_REST
from pipelines.common.messages import Message, message
from pipelines.common.terms import term
from pipelines.results.obligations import advice
from pipelines.results.obligations.evidence import Evidence, in_percent
from pipelines.results.obligations.finding import Intervals, Lack, Verdict

_WELL_SEEN = 0.9  # an area with so much in measured cells needs no more blocks than it has
_ALL_SEEN = 0.99
_SHADOWING_DB = 5.5


def intervals_of(evidence: Evidence) -> Intervals:
    """The 95 % interval of the covered share, and its bounds. None with too few blocks."""
    standing, named = evidence.standing, evidence.outline_m is not None
    wide = enough_blocks(evidence.survey.cells, standing.of_cell, evidence.block_m)
    if not (wide or (named and evidence.seen >= _WELL_SEEN)):
        return Intervals()
    low, high = interval_pct = in_percent(evidence.whole.interval(evidence.uncertainty_db))
    if not named:
        return Intervals(interval_pct)
    driven_low, driven_high = in_percent(evidence.driven.interval(evidence.uncertainty_db))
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
    obligation = evidence.obligation
    if _is_driven_too_little(evidence, intervals):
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


def is_settled(evidence: Evidence) -> bool:
    """Whether `decide` would say "met" or "not met"."""
    intervals = intervals_of(evidence)
    outcome = verdict(intervals.interval_pct, evidence.obligation.required_pct)
    return outcome != "inconclusive" and not _is_driven_too_little(evidence, intervals)


def _is_driven_too_little(evidence: Evidence, intervals: Intervals) -> bool:
    obligation = evidence.obligation
    if evidence.outline_m is None or evidence.driven_pct >= obligation.min_driven_pct:
        return False
    # Where too much has already failed, no more driving could help.
    return verdict(intervals.whole_area_bounds_pct, obligation.required_pct) != "not met"


def _open(evidence: Evidence, reason: Message, to_settle: Message, worth: Floats) -> Verdict:
    """An inconclusive verdict that more readings could settle, where they are `worth` most."""
    places = evidence.places(worth)
    return Verdict("inconclusive", reason, to_settle, places, lack=Lack(evidence, worth))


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
    if obligation.basis == "roads":
        least_pct = obligation.min_driven_pct
        reason = message("streets.too_little_driven", driven=driven, min_driven_pct=least_pct)
        to_settle = message("streets.drive_more", more_pct=np.ceil(short_pct))
    if obligation.undriven != LIKE_THE_REST and obligation.required_pct > obligation.min_driven_pct:
        to_settle = message(
            "advice.drive_more_than_required",
            advice=to_settle,
            required_pct=obligation.required_pct,
        )
    return _open(evidence, reason, to_settle, (evidence.standing.cell < 0) * (1 + evidence.telling))


def _too_few_blocks(evidence: Evidence) -> Verdict:
    reason = message("verdict.too_few_blocks", blocks=MIN_BLOCKS, block_m=evidence.block_m)
    return _open(evidence, reason, message("advice.measure_wider"), evidence.telling)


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
    if needs_places:
        return _open(evidence, message("verdict.inconclusive"), to_settle, evidence.telling)
    return Verdict("inconclusive", message("verdict.inconclusive"), to_settle)


def _undriven_decides(evidence: Evidence, where_driven: str) -> Verdict:
    """The driven part alone has the verdict `where_driven`, but the rest could turn it."""
    allowance = evidence.whole.allowance
    if where_driven == "met":
        reason, allowance_db = message("verdict.covered_where_driven"), allowance.below_db
    else:
        reason, allowance_db = message("verdict.not_covered_where_driven"), allowance.above_db
    counts_against = np.minimum(allowance_db / _SHADOWING_DB, 1)
    worth = counts_against * (1 + evidence.telling) + 1e-3 * evidence.telling
    return _open(evidence, reason, message("advice.measure_the_rest"), worth)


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
