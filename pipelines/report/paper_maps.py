"""A campaign's maps as still pictures: one for each obligation, and those of the field strength."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from drivetest.geodesy import Plane
from pipelines.common.language import N_, _
from pipelines.readers.gis.areas import Area
from pipelines.readings.record import DECODED_MARGIN, JudgedReception
from pipelines.report import colours
from pipelines.report.blocks import Plot
from pipelines.report.map_layers import banded, field_against_picture, field_edges
from pipelines.report.map_records import Layer, Pin
from pipelines.report.sheet import Mark, Sheet
from pipelines.report.wording import reception_name
from pipelines.results.coverage import Survey
from pipelines.results.decoded.against_field import class_shares
from pipelines.results.evaluation import Evaluation
from pipelines.results.summary import Summary
from pipelines.results.summary.obligations import ObligationResult

_MAX_MARKS = 200
_MAX_NUMBERED = 4  # areas; with more, numbers would crowd the map
_FIELD_TITLES = {"field_dbuvm": N_("Measured"), "predicted_dbuvm": N_("Predicted")}
_FIELD_CAPTIONS = {
    ("field_dbuvm", "drive"): N_("Measured field strength, drive logs."),
    ("field_dbuvm", "fixed"): N_("Measured field strength, fixed logs."),
    ("predicted_dbuvm", "drive"): N_("Predicted field strength, drive logs."),
    ("predicted_dbuvm", "fixed"): N_("Predicted field strength, fixed logs."),
}


class _JudgedArea(NamedTuple):
    area: Area | None  # None if the obligation is about the measured cells
    result: ObligationResult


def survey_sheet(evaluation: Evaluation, survey: Survey) -> Sheet:
    """A sheet of the survey's cells, with the campaign's transmitters and streets."""
    transmitters = evaluation.campaign.transmitter
    return Sheet(survey.plane, survey.cells, transmitters=transmitters, streets=evaluation.streets)


def obligation_maps(evaluation: Evaluation, summary: Summary) -> dict[int, Plot]:
    """By the obligation's number: its areas, their covered cells, and where to measure next."""
    by_number: dict[int, list[_JudgedArea]] = {}
    for finding, result in zip(evaluation.findings, summary.obligations, strict=True):
        if finding.area or result.cells:
            by_number.setdefault(result.obligation, []).append(_JudgedArea(finding.area, result))
    return {number: _obligation_map(evaluation, areas) for number, areas in by_number.items()}


def survey_maps(evaluation: Evaluation, pins: list[Pin]) -> list[Plot]:
    """For each kind of log, the measured and the predicted field strength in the same colours.

    A map of coverage comes before them, unless an obligation has one.
    """
    obliged = {
        f.obligation.reception for f in evaluation.findings if f.obligation.evidence == "field"
    }
    edges = field_edges(evaluation.readings)
    plots = []
    for kind, survey in evaluation.surveys.items():
        sheet = survey_sheet(evaluation, survey)
        receptions = evaluation.judged(kind)
        if receptions and receptions[0].key not in obliged:
            plots.append(_coverage_map(sheet, survey, receptions[0]))
        plots.append(_field_map(replace(sheet, pins=pins), survey, "field_dbuvm", kind, edges))
        if survey.readings["predicted_dbuvm"].notna().any():
            plots.append(_field_map(sheet, survey, "predicted_dbuvm", kind, edges))
    for survey in evaluation.decoded_surveys.values():
        sheet = survey_sheet(evaluation, survey)
        plots.append(_decoded_map(sheet, survey))
    return plots


def decoding_maps(evaluation: Evaluation, kind: str) -> list[Plot]:
    """Where field and picture disagree in one kind of log, if it has both."""
    both = evaluation.decoded[kind].against_field
    if both is None:
        return []
    survey = evaluation.decoded_surveys[kind]
    sheet = survey_sheet(evaluation, survey)
    marks = [Mark(str(n), spot.latitude, spot.longitude) for n, spot in enumerate(both.spots, 1)]
    sheet = replace(sheet, places=marks, places_label=_("Patch in the table"))
    caption = _(
        "Field strength against decoding. Each square has the colour of most of its readings."
    )
    return [sheet.draw(class_shares(survey), field_against_picture, caption)]


def _decoded_map(sheet: Sheet, survey: Survey) -> Plot:
    def classify(squares: pd.DataFrame) -> Layer | None:
        edges_pct = colours.SHARE_EDGES_PCT
        return banded(_("Measured: decoded"), squares["share_pct"], edges_pct, "%", colours.SHARES)

    share_pct = 100 * survey.cells.mean(survey.readings[DECODED_MARGIN] >= 0)
    return sheet.draw({"share_pct": share_pct}, classify, _("The share of readings that decode."))


def _field_map(sheet: Sheet, survey: Survey, column: str, kind: str, edges: list[int]) -> Plot:
    return sheet.draw(
        {column: survey.cells.mean(survey.readings[column])},
        lambda squares: banded(_(_FIELD_TITLES[column]), squares[column], edges, "dBµV/m"),
        _(_FIELD_CAPTIONS[column, kind]),
    )


def _coverage_map(sheet: Sheet, survey: Survey, reception: JudgedReception) -> Plot:
    if reception.evidence == "decoded":
        return _decoded_map(sheet, survey)
    share_pct = 100 * survey.cells.mean(survey.margin_db(reception) >= 0)
    caption = _("Measured {reception} reception.", reception=reception_name(reception.key))
    return sheet.draw({"share_pct": share_pct}, _shares, caption)


def _shares(squares: pd.DataFrame) -> Layer | None:
    edges_pct = colours.SHARE_EDGES_PCT
    return banded(_("Measured: covered"), squares["share_pct"], edges_pct, "%", colours.SHARES)


def _obligation_map(evaluation: Evaluation, judged: list[_JudgedArea]) -> Plot:
    transmitters, streets = evaluation.campaign.transmitter, evaluation.streets
    if not any(item.result.cells for item in judged):
        areas = [item.area for item in judged if item.area]
        middle = areas[0].geometry.centroid
        sheet = Sheet(
            Plane(middle.y, middle.x), None, areas, transmitters, _marks(judged), streets=streets
        )
        return sheet.draw({}, _shares, _("No reading lies in this area."))
    key = judged[0].result.reception
    reception = next(item for item in evaluation.receptions if item.key == key)
    reception = reception.by(judged[0].result.evidence or "field")
    survey = evaluation.surveys_by(reception.evidence)[reception.kind]
    judged = [item for item in judged if _in_view(item, survey)]
    areas = [item.area for item in judged if item.area]
    sheet = Sheet(survey.plane, survey.cells, areas, transmitters, _marks(judged), streets=streets)
    return _coverage_map(sheet, survey, reception)


def _in_view(judged: _JudgedArea, survey: Survey) -> bool:
    """A far area that was never entered would shrink the measured ones to a dot."""
    if judged.result.cells or judged.area is None:
        return True
    middle, cells = judged.area.geometry.centroid, survey.cells
    east_m, north_m = survey.plane.metres(middle.y, middle.x)
    away_m = np.hypot(cells.east_m - east_m, cells.north_m - north_m).min()
    return bool(away_m < np.ptp(cells.east_m) + np.ptp(cells.north_m))


def _marks(judged: list[_JudgedArea]) -> list[Mark]:
    """Where to measure next, numbered as in the tables."""
    lists = [item.result.where_to_drive for item in judged if item.result.where_to_drive]
    marks = []
    for places in lists:
        for rank, place in enumerate(places[: max(1, _MAX_MARKS // len(lists))], 1):
            marks.append(Mark(str(rank), place.latitude, place.longitude))
    if len(lists) > _MAX_NUMBERED:
        return [replace(mark, label="") for mark in marks]
    return marks
