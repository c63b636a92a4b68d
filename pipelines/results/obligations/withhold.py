"""A verdict is withheld while a doubt stands that could turn it.

Each doubt is tried at its worst. The readings that it names are moved as far as it allows, and the
interval widens by the ground that they stand for. If the verdict is still the same, it holds.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import pandas as pd

from drivetest.arrays import Bools, Floats, Ints
from drivetest.geodesy import Plane
from drivetest.statistics.cells import SPOTS_ACROSS, Cells
from drivetest.statistics.ground import contains
from drivetest.statistics.intervals import verdict
from pipelines.campaign.model import Campaign
from pipelines.common import flags
from pipelines.common.doubts import Check, Doubt, Weight
from pipelines.common.flags import Flag
from pipelines.common.messages import message
from pipelines.common.remarks import Remarks, distinct
from pipelines.common.titles import check_titles
from pipelines.readings.margins import margins_db
from pipelines.readings.record import JudgedReception, counted, placed
from pipelines.results.obligations.by_decoding import bearing_on
from pipelines.results.obligations.finding import Finding, Verdict

_NOT_OF_THE_SERVICE = Flag.UNWANTED_SIGNAL | Flag.NOT_DECIDING | Flag.LEFT_OUT | Flag.DECODING_ONLY
_NOTABLE_PCT = 5.0
_CHECKED_POSITIONS = Flag.HELD_FIX | Flag.STRAY_POSITION


@dataclass(frozen=True)
class Evidence:
    """What one verdict rests on. Each array has a value for every reading of the campaign."""

    interval_pct: tuple[float, float]
    margin_db: Floats  # NaN without a level
    ground: Floats  # the share of the ground or the people that the reading stands for
    spots: Floats  # its part of one spot, so that a stop counts once; 1 without position or level
    judged: Bools  # of the right kind of log, and of the wanted signal
    inside: Bools  # in the area; without a position, next to a reading that is

    def at_worst(self, doubts: Sequence[Doubt]) -> tuple[float, float]:
        """The interval in per cent, if each of these doubts is as bad as it can be."""
        high_db, low_db = np.zeros((2, len(self.margin_db)))
        named, adrift = np.zeros((2, len(self.margin_db)), bool)
        unread = 0.0
        for doubt in doubts:
            rows = doubt.readings
            if rows is None:
                rows = np.arange(len(self.margin_db))
            if doubt.left_out:
                here = self.inside[rows][self.judged[rows]]
                unread += doubt.left_out * here.sum() / max(len(here), 1)
                continue
            named[rows] = True
            adrift[rows] |= doubt.weight == Weight.UNPLACED
            if doubt.weight in (Weight.READS_HIGH, Weight.EITHER_WAY):
                high_db[rows] += doubt.most_db
            if doubt.weight in (Weight.READS_LOW, Weight.EITHER_WAY):
                low_db[rows] += doubt.most_db
        covered = self.margin_db >= 0
        surely = covered & (self.margin_db >= high_db) & np.isfinite(high_db)
        possibly = (self.margin_db >= -low_db) | np.isinf(low_db)
        low = self.interval_pct[0] / 100 - self.ground[covered & ~surely].sum()
        high = self.interval_pct[1] / 100 + self.ground[possibly & ~covered].sum()

        # A reading that stands for no known ground weighs as much as one spot of the rest.
        counts = self.judged & self.inside
        extra = counts & named & (adrift | (self.ground == 0))
        known = self.spots[counts & ~extra & (self.ground > 0)].sum()
        total = known + self.spots[extra].sum() + unread
        if total > 0:
            low = min(low, (low * known + self.spots[extra & surely].sum()) / total)
            high = max(high, (high * known + self.spots[extra & possibly].sum() + unread) / total)
        return 100 * max(low, 0.0), 100 * min(high, 1.0)


def withhold(
    findings: list[Finding],
    readings: pd.DataFrame,
    judgements: list[JudgedReception],
    plane: Plane | None,
    campaign: Campaign,
    raised_before: list[Doubt],
    remarks: Remarks,
) -> list[Finding]:
    """The findings, each inconclusive if a doubt in `raised_before` could turn it.

    Readings without a level or a position are a doubt too, but only where they could turn one.
    """
    kinds = dict.fromkeys(["field", *(finding.evidence for finding in findings)])
    gaps_by = {kind: _gaps(readings, kind) for kind in kinds}
    raised = [gap for gaps in gaps_by.values() for gap in gaps if gap.check in campaign.accept]
    spots = cache(partial(_spots, readings, plane, campaign))
    checked = []
    for finding in findings:
        obligation = finding.obligation
        gaps = gaps_by[finding.evidence]
        doubts = [
            doubt
            for doubt in bearing_on([*raised_before, *gaps], finding.evidence)
            if doubt.check not in campaign.accept
            and doubt.weight != Weight.PREDICTION_ONLY
            and doubt.reception in (None, obligation.reception)
        ]
        uncalibrated = [doubt for doubt in doubts if doubt.check == Check.UNCALIBRATED]
        if doubts and finding.intervals.interval_pct is not None:
            judgement = next(item for item in judgements if item.key == obligation.reception)
            evidence = _evidence(
                finding, readings, judgement.by(finding.evidence), spots(finding.evidence)
            )
            if turning := doubts_that_turn(evidence, doubts, obligation.required_pct):
                finding = replace(finding, verdict=withheld(finding.verdict, turning))
                raised += [gap for gap in gaps if gap in turning]
        elif uncalibrated and flags.label(Flag.RECEIVER_LEVEL) in finding.flags:
            # There is no interval, but more driving with that receiver would not help.
            finding = replace(finding, verdict=withheld(finding.verdict, uncalibrated))
        checked.append(finding)
    remarks.add_doubts(dict.fromkeys(raised), campaign.accept)
    return checked


def doubts_that_turn(evidence: Evidence, doubts: list[Doubt], required_pct: float) -> list[Doubt]:
    """Those that could turn the verdict alone; else those that could do so together.

    A verdict that is inconclusive anyway names the doubts that widen its interval notably, since
    more readings would not settle it while they stand.
    """
    low, high = evidence.interval_pct
    outcome = verdict((low, high), required_pct)

    def turn(some: list[Doubt]) -> bool:
        lowest, highest = evidence.at_worst(some)
        if outcome == "inconclusive":
            return max(low - lowest, highest - high) > _NOTABLE_PCT
        return verdict((lowest, highest), required_pct) != outcome

    if alone := [doubt for doubt in doubts if turn([doubt])]:
        return alone
    if not turn(doubts):
        return []
    return [doubt for doubt in doubts if not np.allclose(evidence.at_worst([doubt]), (low, high))]


def withheld(before: Verdict, doubts: list[Doubt]) -> Verdict:
    """The verdict as inconclusive, with the doubts that could turn it and their cures."""
    checks = list(dict.fromkeys(str(doubt.check) for doubt in doubts))
    evidence = distinct(doubt.evidence for doubt in doubts[:2])
    cures = distinct(doubt.advice for doubt in doubts[:2])
    return replace(
        before,
        outcome="inconclusive",
        reason=message("verdict.withheld", checks=check_titles(checks), evidence=evidence),
        to_settle=message("advice.resolve_doubts", cures=cures),
        withheld_by=checks,
    )


def judged_by(readings: pd.DataFrame, evidence: str) -> Bools:
    """The readings that should tell of the service by this evidence, whether they do or not."""
    kept = ~flags.has(readings, Flag.EXCLUDED)
    if evidence == "decoded":
        return counted(readings, evidence) | (kept & flags.has(readings, Flag.DECODING_UNKNOWN))
    return kept & ~flags.has(readings, _NOT_OF_THE_SERVICE)


def _unmeasured(readings: pd.DataFrame, evidence: str) -> Bools:
    if evidence == "decoded":
        return ~counted(readings, evidence)
    return flags.has(readings, Flag.NO_LEVEL)


def _gaps(readings: pd.DataFrame, by: str) -> list[Doubt]:
    """For verdicts `by` the evidence "field" or "decoded"."""
    wanted = judged_by(readings, by)
    # The van's own program knows that it missed a cycle for reasons other than the signal.
    unmeasured = _unmeasured(readings, by)
    unplaced = wanted & ~unmeasured & ~placed(readings) & ~flags.has(readings, _CHECKED_POSITIONS)
    blind = flags.has(readings, Flag.NO_SATELLITES)
    again, gaps = message("gap.no_position_cure"), []

    def logs(rows: Ints) -> list[str]:
        return list(readings["log"].iloc[rows].unique()[:3])

    explained = flags.has(readings, Flag.MISSED | Flag.FROZEN)  # the latter has its own doubt
    rows = np.flatnonzero(wanted & unmeasured & ~explained)
    if len(rows) and by == "decoded":
        evidence = message("gap.undecided", count=len(rows), logs=logs(rows))
        cure = message("gap.undecided_cure")
        gaps.append(Doubt(Check.DECODING, evidence, cure, Weight.EITHER_WAY, rows))
    elif len(rows):
        evidence = message("gap.no_level", count=len(rows), logs=logs(rows))
        cure = message("gap.no_level_cure")
        gaps.append(Doubt(Check.NO_LEVEL, evidence, cure, Weight.EITHER_WAY, rows))
    if len(rows := np.flatnonzero(unplaced & blind)):
        evidence = message("gap.no_satellites", count=len(rows), logs=logs(rows))
        gaps.append(Doubt(Check.NO_SATELLITES, evidence, again, Weight.UNPLACED, rows))
    if len(rows := np.flatnonzero(unplaced & ~blind)):
        evidence = message("gap.no_position", count=len(rows), logs=logs(rows))
        gaps.append(Doubt(Check.NO_POSITION, evidence, again, Weight.UNPLACED, rows))
    return gaps


def _spots(
    readings: pd.DataFrame, plane: Plane | None, campaign: Campaign, evidence: str
) -> Floats:
    parts, known = np.ones(len(readings)), placed(readings) & ~_unmeasured(readings, evidence)
    if plane is not None:
        metres = plane.metres(readings["latitude"][known], readings["longitude"][known])
        parts[known] = Cells.around(*metres, campaign.criteria.cell_size_m / SPOTS_ACROSS).parts()
    return parts


def _evidence(
    finding: Finding, readings: pd.DataFrame, judgement: JudgedReception, spots: Floats
) -> Evidence:
    ground = np.zeros(len(readings))
    if finding.reading_weight is not None:
        ground[finding.reading_weight.index] = finding.reading_weight.to_numpy()
    of_kind = (readings["kind"] == judgement.kind).to_numpy()
    assert finding.intervals.interval_pct is not None
    return Evidence(
        interval_pct=finding.intervals.interval_pct,
        margin_db=margins_db(readings, judgement),
        ground=ground,
        spots=spots,
        judged=of_kind & judged_by(readings, judgement.evidence),
        inside=_inside(finding, readings),
    )


def _inside(finding: Finding, readings: pd.DataFrame) -> Bools:
    """A reading without a position may lie where its log was just before it, or just after."""
    if finding.area is None:
        return np.ones(len(readings), bool)
    position = (readings[axis].to_numpy() for axis in ("latitude", "longitude"))
    known = pd.Series(contains(finding.area.geometry, *position), dtype=float)
    by_log = known.where(placed(readings)).groupby(readings["source"].to_numpy())
    before, after = by_log.ffill(), by_log.bfill()
    return np.asarray((before == 1) | (after == 1) | before.isna() | after.isna())
