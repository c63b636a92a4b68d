"""The third stage: from the readings and their prediction to coverage and verdicts."""

from dataclasses import dataclass, field, replace

import pandas as pd

from pipelines.campaign.model import Campaign
from pipelines.common.messages import Message
from pipelines.common.remarks import Progress, Remarks, no_progress
from pipelines.prediction.plausibility import check_flags
from pipelines.prediction.stage import Prediction
from pipelines.readers.gis.streets.record import Streets
from pipelines.readings.decoded_margins import with_decoded_margins
from pipelines.readings.record import CalibratedLog, JudgedReception
from pipelines.results.coverage import Survey, check_interference, covered_shares, survey_by_kind
from pipelines.results.decoded.against_field import with_classes
from pipelines.results.decoded.left_out import undecoded_ground
from pipelines.results.decoded.shares import check_decoding, decoded_shares
from pipelines.results.fixed.sites import DecidedReadings, Decision
from pipelines.results.fixed.tables import with_chance_of_any
from pipelines.results.heard.record import WhoIsHeard
from pipelines.results.obligations.by_roads import street_map_of
from pipelines.results.obligations.departures import departures
from pipelines.results.obligations.finding import Finding
from pipelines.results.obligations.instruments import check_instruments
from pipelines.results.obligations.verdicts import judge_obligations
from pipelines.results.obligations.withhold import withhold
from pipelines.results.streets.stage import OnStreets
from pipelines.results.summary.coverage import Coverage
from pipelines.results.summary.decoding import Decoded
from pipelines.results.summary.settings import InstrumentStatus


@dataclass(frozen=True)
class Evaluation:
    """Everything that the summary, the reports and the exports of one campaign are made from."""

    campaign: Campaign
    readings: pd.DataFrame  # with the columns of every stage
    sources: list[CalibratedLog]
    receptions: list[JudgedReception]
    prediction: Prediction
    decision: Decision | None  # of the fixed points
    surveys: dict[str, Survey]  # by kind of log
    coverage: dict[str, Coverage]  # by reception mode
    findings: list[Finding]  # one for each area of each obligation
    instruments: list[InstrumentStatus]
    departures: list[Message]
    remarks: Remarks
    decoded: dict[str, Decoded] = field(default_factory=dict)  # by kind of log, drives first
    decoded_surveys: dict[str, Survey] = field(default_factory=dict)
    heard: WhoIsHeard | None = None  # if readings have paths
    streets: Streets | None = None  # with [streets]: those that its maps may show
    on_streets: OnStreets | None = None
    as_logged: "Evaluation | None" = None  # if stretches were left out: the same with them

    def surveys_by(self, evidence: str) -> dict[str, Survey]:
        """The surveys of the readings that count by the evidence "field" or "decoded"."""
        if evidence == "decoded":
            return self.decoded_surveys
        return self.surveys

    @property
    def simulated(self) -> bool:
        """Whether the campaign, or any of its logs, says that it is simulated."""
        return self.campaign.simulated or any(source.simulated for source in self.sources)

    def judged(self, kind: str) -> list[JudgedReception]:
        """The reception modes that one kind of log, "drive" or "fixed", is judged for."""
        return [reception for reception in self.receptions if reception.kind == kind]


def evaluate_coverage(
    decided: DecidedReadings,
    prediction: Prediction,
    campaign: Campaign,
    progress: Progress = no_progress,
) -> Evaluation:
    """Find the covered shares, and judge each obligation with the earlier stages' doubts in view.

    `prediction` is that of `decided.readings`.
    """
    readings, decision, remarks = decided.readings, decided.decision, Remarks(progress)
    table, receptions = prediction.table, readings.receptions
    if decision is not None:
        correlation = campaign.prediction.wanted_correlation
        table = with_chance_of_any(table, decision, receptions, correlation)
    cell_m, table = campaign.criteria.cell_size_m, with_decoded_margins(table)
    surveys = survey_by_kind(table, readings.plane, cell_m)
    table = with_classes(table, receptions, surveys)
    decoded_surveys = survey_by_kind(table, readings.plane, cell_m, "decoded")
    decoded = decoded_shares(table, receptions, decoded_surveys, readings.plane, campaign)
    check_decoding(table, decoded, campaign, remarks)
    undecoded = undecoded_ground(receptions, surveys.get("drive"), decoded_surveys.get("drive"))
    remarks.add_doubts(undecoded, campaign.accept)
    coverage = covered_shares(table, receptions, surveys, campaign)
    street_map = street_map_of(campaign, [*surveys.values(), *decoded_surveys.values()], remarks)
    findings = judge_obligations(
        table, receptions, surveys, campaign, remarks, decoded_surveys, street_map
    )
    streets = on_streets = None
    if street_map is not None:
        drives = surveys.get("drive"), decoded_surveys.get("drive")
        streets, on_streets = street_map.streets, street_map.on_streets(receptions, *drives)
    instruments = check_instruments(table, campaign, remarks)
    remarks.include(prediction.comparison_remarks)
    doubts = [
        *readings.remarks.doubts,
        *decided.remarks.doubts,
        *prediction.remarks.doubts,
        *remarks.doubts,
    ]
    findings = withhold(findings, table, receptions, readings.plane, campaign, doubts, remarks)
    check_interference(coverage, remarks)
    check_flags(table, receptions, remarks)
    return Evaluation(
        campaign=campaign,
        readings=table,
        sources=readings.sources,
        receptions=receptions,
        prediction=prediction,
        decision=decision,
        surveys=surveys,
        coverage=coverage,
        findings=findings,
        instruments=instruments,
        departures=departures(
            campaign, replace(readings, table=table), findings, fixed_points=decision is not None
        ),
        remarks=remarks,
        decoded=decoded,
        decoded_surveys=decoded_surveys,
        streets=streets,
        on_streets=on_streets,
    )
