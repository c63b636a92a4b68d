"""The verdict on an obligation on roads: the usual rules, with road length as the weight."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import pandas as pd

from drivetest.statistics.ground import projected
from drivetest.statistics.roads import REACH_M
from drivetest.statistics.shares import Share, share_of_roads
from pipelines.campaign.model import Campaign
from pipelines.campaign.obligation import LIKE_THE_REST
from pipelines.common.messages import message
from pipelines.common.remarks import Remarks
from pipelines.readings.record import JudgedReception
from pipelines.results.coverage import Survey
from pipelines.results.obligations import advice
from pipelines.results.obligations.by_decoding import qualified
from pipelines.results.obligations.decision import decide, intervals_of
from pipelines.results.obligations.evidence import Evidence
from pipelines.results.obligations.finding import Finding, Intervals, Verdict
from pipelines.results.obligations.territory import areas_of
from pipelines.results.streets.shares import JudgedRoads
from pipelines.results.streets.stage import StreetMap


class _RoadEvidence(Evidence):
    @cached_property
    def whole(self) -> Share:
        """Nothing is known of a street that was not driven, however near a driven one it is."""
        if self.obligation.undriven == LIKE_THE_REST:
            return self.driven
        survey, standing = self.survey, self.standing
        places_m = survey.east_m, survey.north_m
        return share_of_roads(
            *places_m, self.margin_db, survey.cells, standing.ground, standing.cell
        )


def street_map_of(
    campaign: Campaign, surveys: Iterable[Survey], remarks: Remarks
) -> StreetMap | None:
    """The streets around the surveys and the obligations' areas, or None without [streets]."""
    if campaign.streets is None:
        return None
    areas = [area for item in campaign.obligation for area in areas_of(item, [])]
    return StreetMap(campaign, campaign.streets, areas, list(surveys), remarks)


def on_roads(
    finding: Finding,
    roads: JudgedRoads,
    readings: pd.DataFrame,
    reception: JudgedReception,
    uncertainty_db: float,
) -> Finding:
    """The finding with the figures of its roads, and judged by them if they are its basis."""
    obligation, (figures, _) = finding.obligation, roads.shares(reception)
    finding = replace(finding, roads=figures)
    if obligation.basis != "roads":
        return finding
    driven_pct = figures.driven_pct or 0.0
    shares = replace(
        finding.shares, predicted_pct=None, driven_pct=driven_pct, in_measured_cells_pct=driven_pct
    )
    finding = replace(
        finding,
        reach_m=obligation.reach_m or REACH_M,
        shares=shares,
        intervals=Intervals(),
        reading_weight=None,
    )
    if not finding.readings:  # its verdict already says why
        return finding
    if roads.evidence is None:
        return replace(finding, verdict=_undriven(roads))
    survey, standing = roads.evidence
    if reception.evidence == "decoded":  # no calibration bears on a picture
        uncertainty_db = 0.0
    evidence = _RoadEvidence(
        obligation=obligation,
        survey=survey,
        margin_db=survey.margin_db(reception),
        standing=standing,
        outline_m=projected(roads.areas[0].geometry, survey.plane),
        reach_m=finding.reach_m,
        spread_m=0.0,
        uncertainty_db=uncertainty_db,
    )
    intervals = intervals_of(evidence)
    verdict = qualified(decide(evidence, intervals), reception, readings)
    predicted_pct = standing.mean(survey.cells.mean(survey.readings[reception.predicted_column]))
    return replace(
        finding,
        verdict=verdict,
        shares=replace(shares, predicted_pct=predicted_pct),
        intervals=intervals,
        reading_weight=pd.Series(evidence.reading_weight(), survey.readings.index),
    )


def _undriven(roads: JudgedRoads) -> Verdict:
    if not roads.chosen.any():
        return Verdict(
            "inconclusive", message("streets.no_roads"), message("streets.no_roads_cure")
        )
    places = advice.places_to_drive(roads.ground, roads.ground.weight, roads.network.plane)
    reason, to_settle = message("streets.none_driven"), message("advice.measure_there")
    return Verdict("inconclusive", reason, to_settle, places)
