"""What the roads that a street file lacks could do to a verdict on roads. The method is ours.

Two things show that roads are missing: a part of the area beyond the file's last street, and a
part of the drive on no street. A user's own file may hold just the roads of the licence, so only
a file that is meant to hold all the streets is doubted.
"""

from dataclasses import replace

import numpy as np

from drivetest.statistics.intervals import verdict
from pipelines.campaign.model import Campaign
from pipelines.common.doubts import Check, Doubt, Weight
from pipelines.common.messages import Message, message
from pipelines.common.remarks import Remarks
from pipelines.readings.record import JudgedReception
from pipelines.results.obligations.finding import Finding
from pipelines.results.obligations.withhold import withheld
from pipelines.results.streets.shares import JudgedRoads

_ORDINARY_PCT = 2.0  # car parks, GPS errors and the corners of an outline
_MOST_OFF_STREET_PCT = 25.0  # with more, the readings that found a street may have the wrong one


def with_missing_roads_tried(
    finding: Finding,
    roads: JudgedRoads,
    reception: JudgedReception,
    campaign: Campaign,
    remarks: Remarks,
) -> Finding:
    """The finding, withheld if roads that the file evidently lacks could turn its verdict."""
    if not (roads.network.streets.holds_every_class and finding.shares.driven_pct):
        return finding
    signs = _signs(finding, roads, reception)
    if not signs:
        return finding
    # They name no reading, so they bear on no other verdict.
    cure, nowhere = message("streets.incomplete_cure"), np.zeros(0, np.int64)
    doubts = [Doubt(Check.STREET_FILE, sign, cure, Weight.EITHER_WAY, nowhere) for sign in signs]
    remarks.add_doubts([doubt for doubt in doubts if doubt not in remarks.doubts], campaign.accept)
    if Check.STREET_FILE in campaign.accept:
        return finding
    return replace(finding, verdict=withheld(finding.verdict, doubts))


def _signs(finding: Finding, roads: JudgedRoads, reception: JudgedReception) -> list[Message]:
    """The signs of missing roads, if those could turn the verdict.

    The drive on no street counts as roads with its own readings. The ground beyond the file has
    roads as densely as the rest, and nothing is known of them.
    """
    off_pct, beyond_pct = roads.off_street_pct or 0.0, roads.beyond_pct
    off_street = message("streets.incomplete", share_pct=off_pct)
    if off_pct > _MOST_OFF_STREET_PCT:
        return [off_street]
    interval_pct, outcome = finding.intervals.interval_pct, finding.verdict.outcome
    if interval_pct is None or outcome == "inconclusive":
        return []
    signs, ends_pct = [], np.array(interval_pct)
    if off_pct > _ORDINARY_PCT:
        signs.append(off_street)
        added = off_pct / (100 - off_pct) * finding.shares.driven_pct / 100
        ends_pct = (ends_pct + added * roads.off_street_covered_pct(reception)) / (1 + added)
    if beyond_pct > _ORDINARY_PCT:
        signs.append(message("streets.beyond", share_pct=beyond_pct, area=roads.areas[0].name))
        ends_pct = ends_pct * (1 - beyond_pct / 100) + [0, beyond_pct]
    if verdict((ends_pct[0], ends_pct[1]), finding.obligation.required_pct) == outcome:
        return []
    return signs
