"""The verdict on each obligation, for each of its areas."""

from dataclasses import replace

import numpy as np
import pandas as pd

from drivetest.statistics.ground import Representation, contains
from pipelines.campaign.model import Campaign
from pipelines.campaign.obligation import Obligation
from pipelines.common.messages import Message, message
from pipelines.common.remarks import Remarks
from pipelines.readers.gis.areas import Area
from pipelines.readings.margins import evidence_margin_db
from pipelines.readings.record import JudgedReception, placed
from pipelines.results.coverage import Survey, flag_counts
from pipelines.results.obligations import advice, territory
from pipelines.results.obligations.by_decoding import qualified
from pipelines.results.obligations.by_roads import on_roads, street_map_of
from pipelines.results.obligations.decision import decide, intervals_of
from pipelines.results.obligations.evidence import Evidence
from pipelines.results.obligations.finding import Finding, Shares, Verdict
from pipelines.results.obligations.missing_roads import with_missing_roads_tried
from pipelines.results.obligations.territory import Territory
from pipelines.results.streets.stage import StreetMap

REACH_M = {"drive": 250.0, "fixed": 500.0}  # ours: streets 500 m apart; SM.1875's widest grid
_AREAS_NAMED = 5
_NOT_LOGGED = {
    "field": Verdict("inconclusive", message("verdict.no_level"), message("advice.measure_levels")),
    "decoded": Verdict(
        "inconclusive", message("verdict.no_decoding"), message("advice.log_decoding")
    ),
}


def judge_obligations(
    readings: pd.DataFrame,
    receptions: list[JudgedReception],
    surveys: dict[str, Survey],
    campaign: Campaign,
    remarks: Remarks,
    decoded_surveys: dict[str, Survey] | None = None,
    street_map: StreetMap | None = None,
) -> list[Finding]:
    """A finding for each area of each obligation, before any doubt about the input is weighed.

    `surveys` are by kind of log, and so are `decoded_surveys`, which are by decoding.
    """
    findings = []
    street_map = street_map or street_map_of(campaign, surveys.values(), remarks)
    for number, obligation in enumerate(campaign.obligation, 1):
        reception = next(item for item in receptions if item.key == obligation.reception)
        reception = reception.by(obligation.evidence)
        by_evidence = {"field": surveys, "decoded": decoded_surveys or {}}
        survey = by_evidence[obligation.evidence].get(reception.kind)
        areas = territory.areas_of(obligation, remarks.notes)
        territory.require_unswapped(obligation, areas, survey)
        if street_map and not areas:
            areas = street_map.default_areas(obligation)
        population = territory.people_of(obligation, areas, survey, remarks.notes)
        missed = []
        for index, area in enumerate(areas or [None]):
            remarks.progress("Judging the obligations", index / max(len(areas), 1))
            if area is None:
                place = territory.measured_cells(population, survey)
            else:
                place = territory.territory(area, population, survey, campaign.criteria.cell_size_m)
                if place.survey is None:
                    missed.append(area)
            finding = _finding(number, obligation, place, readings, reception, campaign)
            if street_map and area and (reception.kind == "drive" or obligation.basis == "roads"):
                roads = street_map.roads(obligation, area, survey)
                finding = on_roads(finding, roads, readings, reception, campaign.uncertainty_db)
                if obligation.basis == "roads":
                    finding = with_missing_roads_tried(finding, roads, reception, campaign, remarks)
            findings.append(finding)
        if missed and obligation.area and _has_evidence(readings, reception):
            remarks.warn(_never_entered(obligation, missed, survey))
    return findings


def _finding(
    number: int,
    obligation: Obligation,
    place: Territory,
    readings: pd.DataFrame,
    reception: JudgedReception,
    campaign: Campaign,
) -> Finding:
    cell_m, survey = campaign.criteria.cell_size_m, place.survey
    reach_m = max(obligation.reach_m or REACH_M[reception.kind], cell_m)
    verdict = _without_evidence(obligation, place)
    if not _has_evidence(readings, reception):
        verdict = _NOT_LOGGED[reception.evidence]
    evidence = None
    if verdict is None:
        evidence = _evidence(obligation, place, reception, reach_m, campaign.uncertainty_db)
        intervals = intervals_of(evidence)
        verdict = qualified(decide(evidence, intervals), reception, readings)
    finding = Finding(
        number=number,
        obligation=obligation,
        area=place.area,
        area_km2=float(place.land.weight.sum()) / 1e6,
        population=place.population,
        reach_m=reach_m,
        block_m=max(obligation.block_m, cell_m),
        readings=0,
        cells=0,
        flags=_flags(readings, reception, place.area),
        unpositioned=int((~placed(readings) & (readings["kind"] == reception.kind)).sum()),
        verdict=verdict,
        evidence=reception.evidence,
    )
    if survey is not None:
        finding = replace(finding, readings=len(survey.readings), cells=len(survey.cells))
    if evidence is None:
        return finding
    return replace(
        finding,
        shares=_shares(evidence, place, reception),
        intervals=intervals,
        reading_weight=pd.Series(evidence.reading_weight(), evidence.survey.readings.index),
    )


def _has_evidence(readings: pd.DataFrame, reception: JudgedReception) -> bool:
    return not np.isnan(evidence_margin_db(readings, reception)).all()


def _without_evidence(obligation: Obligation, place: Territory) -> Verdict | None:
    """The verdict where there are no readings, or no people for them to stand for."""
    if place.survey is None and place.area is None:
        reason, to_settle = message("verdict.no_position"), message("advice.supply_positions")
        return Verdict("inconclusive", reason, to_settle)
    ground = place.ground(obligation.basis)
    if not ground.weight.sum():
        reason, to_settle = message("verdict.nobody_lives_here"), message("advice.check_population")
        return Verdict("inconclusive", reason, to_settle)
    if place.survey is None:
        reason, to_settle = message("verdict.never_entered"), message("advice.measure_there")
        places = advice.places_to_drive(ground, ground.weight, place.plane)
        return Verdict("inconclusive", reason, to_settle, places)
    return None


def _evidence(
    obligation: Obligation,
    place: Territory,
    reception: JudgedReception,
    reach_m: float,
    uncertainty_db: float,
) -> Evidence:
    survey = place.survey
    assert survey is not None
    if reception.evidence == "decoded":  # no calibration bears on a picture
        uncertainty_db = 0.0
    spread_m = 0.0
    if obligation.basis == "population":
        spread_m = place.spread_m
    return Evidence(
        obligation=obligation,
        survey=survey,
        margin_db=survey.margin_db(reception),
        standing=Representation.of(place.ground(obligation.basis), survey.cells, reach_m),
        outline_m=place.outline_m,
        reach_m=reach_m,
        spread_m=spread_m,
        uncertainty_db=uncertainty_db,
    )


def _shares(evidence: Evidence, place: Territory, reception: JudgedReception) -> Shares:
    survey = evidence.survey
    covered = survey.cells.mean(evidence.margin_db >= 0)

    def covered_pct(basis: str) -> float | None:
        if basis == "population" and place.people is None:
            return None
        standing = evidence.standing
        if basis != evidence.obligation.basis:
            standing = Representation.of(place.ground(basis), survey.cells, evidence.reach_m)
        if (share := standing.mean(covered)) is None:
            return None
        return 100 * share

    predicted_pct = survey.cells.mean(survey.readings[reception.predicted_column])
    return Shares(
        area_pct=covered_pct("area"),
        population_pct=covered_pct("population"),
        predicted_pct=evidence.standing.mean(predicted_pct),
        driven_pct=evidence.driven_pct,
        in_measured_cells_pct=100 * evidence.seen,
    )


def _flags(readings: pd.DataFrame, reception: JudgedReception, area: Area | None) -> dict[str, int]:
    """Among all the readings in the area, counted or not."""
    inside = placed(readings) & (readings["kind"] == reception.kind).to_numpy()
    if area is not None:
        latitude, longitude = readings["latitude"].to_numpy(), readings["longitude"].to_numpy()
        inside &= contains(area.geometry, latitude, longitude)
    return flag_counts(readings.loc[inside, ["flags"]])


def _never_entered(obligation: Obligation, missed: list[Area], survey: Survey | None) -> Message:
    assert obligation.area is not None
    areas = [message("territory.name", area=area.name) for area in missed[:_AREAS_NAMED]]
    if len(missed) > _AREAS_NAMED:
        areas = [message("territory.more_areas", areas=areas, count=len(missed) - _AREAS_NAMED)]
    nearest = None
    if survey is not None:
        distance_km = territory.distance_km(missed[0].geometry, survey)
        nearest = message("territory.nearest_reading", distance_km=distance_km, area=missed[0].name)
    return message(
        "territory.never_entered", areas=areas, file=obligation.area.name, nearest=nearest
    )
