"""The last stage: from an evaluation to its summary, where the messages become words."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from drivetest import __version__
from drivetest.sm1875.channel import CHANNEL_TYPES
from drivetest.statistics import weighted
from pipelines.campaign.model import Campaign
from pipelines.common.doubts import Doubt
from pipelines.common.remarks import Remarks, texts
from pipelines.prediction import protection
from pipelines.prediction.stage import Prediction
from pipelines.readers.tables.times import iso, undated
from pipelines.readings.record import CalibratedLog, counted
from pipelines.results import settings_used
from pipelines.results.coverage import flag_counts
from pipelines.results.evaluation import Evaluation
from pipelines.results.fixed.tables import fixed_points
from pipelines.results.homogeneity import drive_homogeneity
from pipelines.results.leave_out import left_out
from pipelines.results.obligations.finding import Finding
from pipelines.results.summary import Summary
from pipelines.results.summary.crew import CrewNoteEntry
from pipelines.results.summary.obligations import ObligationResult
from pipelines.results.summary.readings import (
    AccountEntry,
    Event,
    LogCalibration,
    LogEntry,
    Overview,
    RecordedInstrument,
    SigmaCorrection,
    SourcedFigure,
    Term,
    Timing,
)
from pipelines.results.summary.remarks import DoubtEntry, message_entries
from pipelines.results.summary.settings import PredictionSettings

FORMAT_VERSION = 1


def summarise(evaluation: Evaluation, remarks: Remarks) -> Summary:
    """What summary.json holds, but for the headline, which the report makes from the rest.

    `remarks` are those of the whole run.
    """
    campaign, readings, prediction = evaluation.campaign, evaluation.readings, evaluation.prediction
    thresholds = {}
    for reception in evaluation.receptions:
        thresholds.update(reception.thresholds)
    fixed = fit = heard = streets = None
    if evaluation.on_streets is not None:
        streets = evaluation.on_streets.summary
    if evaluation.heard is not None:
        heard = evaluation.heard.summary
    if evaluation.decision is not None:
        fixed = fixed_points(evaluation.decision, readings, campaign)
    if prediction.fit is not None:
        fit = prediction.fit.summary
    return Summary(
        format_version=FORMAT_VERSION,
        drivetest_version=__version__,
        name=campaign.name,
        simulated=evaluation.simulated,
        headline="",
        coverage=evaluation.coverage,
        decoded=next(iter(evaluation.decoded.values()), None),
        decoded_at_fixed_points=evaluation.decoded.get("fixed"),
        obligations=[obligation_result(finding) for finding in evaluation.findings],
        doubts=doubt_entries(remarks.doubts),
        warnings=texts(remarks.warnings),
        notes=texts(remarks.notes),
        messages=message_entries(remarks.warnings, remarks.notes),
        comparison=prediction.comparison,
        thresholds_dbuvm={name: item.field_dbuvm for name, item in thresholds.items()},
        threshold_steps={
            name: list(map(Term.model_validate, item.steps)) for name, item in thresholds.items()
        },
        protection_ratios=protection.described(prediction.protection_ratios, campaign),
        fixed=fixed,
        heard=heard,
        streets=streets,
        homogeneity=drive_homogeneity(evaluation),
        readings=_overview(readings),
        sigma_correction=_sigma_correction(readings, campaign),
        service=settings_used.service(campaign),
        criteria=settings_used.criteria(campaign),
        logs=_logs(readings, evaluation.sources),
        left_out=left_out(evaluation),
        crew_notes=_crew_notes(evaluation.sources),
        transmitters=settings_used.transmitters(campaign),
        prediction=_prediction_settings(campaign, prediction),
        operator_prediction=prediction.operator,
        fit=fit,
        licence=settings_used.licence(campaign),
        instruments=evaluation.instruments,
        uncertainty=settings_used.uncertainty(campaign),
        departures=[str(departure) for departure in evaluation.departures],
    )


def obligation_result(finding: Finding) -> ObligationResult:
    """A finding as summary.json holds it."""
    obligation, verdict = finding.obligation, finding.verdict
    shares, intervals = finding.shares, finding.intervals
    to_settle = None
    if verdict.to_settle is not None:
        to_settle = str(verdict.to_settle)
    evidence = None
    if obligation.evidence != "field":
        evidence = obligation.evidence
    result = ObligationResult(
        obligation=finding.number,
        reception=obligation.reception,
        evidence=evidence,
        area=None,
        basis=obligation.basis,
        required_pct=obligation.required_pct,
        min_area_pct=obligation.min_area_pct,
        min_population_pct=obligation.min_population_pct,
        min_road_pct=obligation.min_road_pct,
        road_classes=obligation.road_classes or None,
        roads=finding.roads,
        verdict=verdict.outcome,
        reason=str(verdict.reason),
        measured_pct=finding.measured_pct,
        area_pct=shares.area_pct,
        population_pct=shares.population_pct,
        interval_pct=intervals.interval_pct,
        whole_area_bounds_pct=intervals.whole_area_bounds_pct,
        against_met_pct=intervals.against_met_pct,
        against_not_met_pct=intervals.against_not_met_pct,
        predicted_pct=shares.predicted_pct,
        to_settle=to_settle,
        where_to_drive=verdict.where_to_drive,
        driven_pct=None,
        in_measured_cells_pct=None,
        min_driven_pct=None,
        undriven=None,
        reach_m=None,
        block_m=finding.block_m,
        area_km2=finding.area_km2,
        population=finding.population,
        readings=finding.readings,
        cells=finding.cells,
        flags=finding.flags,
        unpositioned=finding.unpositioned,
        withheld_by=verdict.withheld_by,
    )
    if finding.area is None:
        return result
    return result.replaced(
        area=finding.area.name,
        driven_pct=shares.driven_pct,
        in_measured_cells_pct=shares.in_measured_cells_pct,
        min_driven_pct=obligation.min_driven_pct,
        undriven=obligation.undriven,
        reach_m=finding.reach_m,
    )


def doubt_entries(raised: list[Doubt]) -> list[DoubtEntry]:
    """Each once, though several logs may share a setting."""
    entries = [
        DoubtEntry(
            check=str(doubt.check),
            evidence=str(doubt.evidence),
            cure=str(doubt.cure),
            weight=str(doubt.weight),
            accepted=doubt.accepted,
        )
        for doubt in raised
    ]
    return list(dict.fromkeys(entries))


def _overview(readings: pd.DataFrame) -> Overview:
    times = readings["time"].dropna().to_numpy()
    times = times[~undated(times)]
    first_time = last_time = None
    if len(times):
        first_time, last_time = iso(times.min()), iso(times.max())
    used = counted(readings)
    types = readings["channel_type"][used].value_counts()
    field_dbuvm, corrected_dbuvm, weight = (
        readings[name].to_numpy()[used]
        for name in ("field_dbuvm", "corrected_dbuvm", "road_weight")
    )
    median_dbuvm = median_corrected_dbuvm = sd_db = None
    if used.any():  # else the campaign has only decoding
        median_dbuvm = weighted.median(field_dbuvm, weight)
        median_corrected_dbuvm = weighted.median(corrected_dbuvm, weight)
        sd_db = weighted.sd(corrected_dbuvm, weight)
    return Overview(
        n=len(readings),
        counted=int(used.sum()),
        first_time=first_time,
        last_time=last_time,
        median_field_dbuvm=median_dbuvm,
        median_corrected_dbuvm=median_corrected_dbuvm,
        sd_corrected_db=sd_db,
        channel_types={name: int(types.get(name, 0)) for name in CHANNEL_TYPES},
        flags=flag_counts(readings),
    )


def _sigma_correction(readings: pd.DataFrame, campaign: Campaign) -> SigmaCorrection | None:
    receiver = campaign.receiver
    c_sigma_db = readings["c_sigma_db"][counted(readings)].dropna()
    if receiver is None or c_sigma_db.empty:
        return None
    return SigmaCorrection(
        n=len(c_sigma_db),
        cn_gaussian_db=SourcedFigure.model_validate(receiver.cn_db("gaussian")),
        cn_rayleigh_db=SourcedFigure.model_validate(receiver.cn_db("rayleigh")),
        mean_db=c_sigma_db.mean(),
        min_db=c_sigma_db.min(),
        max_db=c_sigma_db.max(),
    )


def _logs(readings: pd.DataFrame, sources: list[CalibratedLog]) -> list[LogEntry]:
    counts = np.bincount(readings["source"], minlength=len(sources))
    return [_log(source, int(count)) for source, count in zip(sources, counts, strict=True)]


def _crew_notes(sources: list[CalibratedLog]) -> list[CrewNoteEntry]:
    return [
        CrewNoteEntry(log=source.name, **asdict(event.note))
        for source in sources
        for event in source.details.events
        if event.note
    ]


def _log(source: CalibratedLog, readings: int) -> LogEntry:
    gps_name = None
    if source.log.gps is not None:
        gps_name = source.log.gps.name
    timing = None
    if source.details.timing is not None:
        timing = Timing.model_validate(source.details.timing)
    return LogEntry(
        name=source.name,
        kind=source.log.kind,
        gps=gps_name,
        rows=source.rows,
        readings=readings,
        level=source.level or "none",
        height_m=source.height_m,
        clock_offset_s=source.log.clock_offset_s,
        account=list(map(AccountEntry.model_validate, source.account)),
        instruments=list(map(RecordedInstrument.model_validate, source.details.instruments)),
        timing=timing,
        events=list(map(Event.model_validate, source.details.events)),
        calibrations=[
            LogCalibration(
                polarisation=polarisation or None,
                offset_db=calibration.offset_db,
                noise_floor_dbuvm=calibration.noise_floor_dbuvm,
                steps=list(map(Term.model_validate, calibration.steps)),
            )
            for polarisation, calibration in source.calibrations.items()
        ],
    )


def _prediction_settings(campaign: Campaign, prediction: Prediction) -> PredictionSettings | None:
    operator = prediction.operator
    if operator is not None and operator.use == "instead":
        return settings_used.prediction(campaign, operator.description)
    if prediction.model is None:
        return None
    return settings_used.prediction(campaign, prediction.model.description)
