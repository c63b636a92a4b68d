"""The map of how many services each place gets, and which of them fails first."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from drivetest.arrays import Floats, Ints
from drivetest.geodesy import wrap_deg
from drivetest.statistics.cells import Cells
from pipelines.common.language import _
from pipelines.report import colours
from pipelines.report.blocks import Block, Map, Plot, heading
from pipelines.report.figures import legend_name
from pipelines.report.map_layers import MAX_PLACES, banded, detail, outlines
from pipelines.report.map_records import Detail, Dots, Layer, Mast, Swatch
from pipelines.report.paper_maps import survey_sheet
from pipelines.report.sheet import Sheet
from pipelines.report.wording import reception_name
from pipelines.results.services.outcome import Outcome
from pipelines.results.services.together import Margins, Together

_MOST_CLASSES = 9  # a layer has one digit for each place, and one stands for "not known"
_ALL = "#cfe8d8"
_SHORT_OF_ALL = (
    "#f2d53c",
    "#f0a030",
    "#e0694f",
    "#b2182b",
    "#7d1548",
    "#4a1060",
    "#25104a",
    "#000000",
)
_FLOOR_DB = -60.0  # stands for a margin of −inf in a mean
_MARGIN_EDGES_DB = (-10, -5, 0, 5, 10)


def map_section(outcomes: Sequence[Outcome], together: Together) -> list[Block]:
    """The section "Map", if the services can be judged at any position."""
    maps = [item for item in together.maps if len(item.latitude)]
    if not maps:
        return []
    shown = _on_common_places([item for item in maps if item.kind == maps[0].kind])
    drawn = [shown[0], *(item for item in shown[1:] if item.key is None)]
    # A map by field would open the report all green where an interferer takes the picture.
    if _failing(drawn[-1]) > _failing(drawn[0]):
        drawn.reverse()
        shown = [drawn[0], *(item for item in shown if item is not drawn[0])]
    first, cell_m = shown[0], outcomes[0].member.campaign.criteria.cell_size_m
    masts = {
        Mast(item.name, item.role, item.latitude, item.longitude): None
        for outcome in outcomes
        for item in outcome.member.campaign.transmitter
    }
    findings = [
        finding for item in outcomes if item.evaluation for finding in item.evaluation.findings
    ]
    findings += [item.finding for item in together.findings]
    areas = list(dict.fromkeys(item.area for item in findings if item.area and item.cells))
    metres = first.plane.metres(first.latitude, first.longitude)
    cells = Cells.around(*metres, cell_m)
    streets = next(item.evaluation.streets for item in outcomes if item.evaluation)
    sheet = Sheet(first.plane, cells, areas, list(masts), streets=streets)
    pictures = [plot for item in drawn for plot in _pictures(sheet, cells, item)]
    while len(cells) > MAX_PLACES:
        cells = Cells.around(*metres, 2 * cells.size_m)
    note = _(
        "Each dot is a cell of {metres:g} m, coloured by the mean margin of each service in "
        "it. Click a dot for those margins; places.csv has every place. The first to fail is the "
        "failing service with the lowest margin. North is up; positions are WGS 84.",
        metres=cells.size_m,
    )
    dots = _dots(shown, cells)
    return [
        heading(_("Map")),
        Map(pictures, dots, None, list(masts), outlines(areas), note, streets=streets),
    ]


def _on_common_places(maps: list[Margins]) -> list[Margins]:
    """A tuner's places need not be the analyser's. Each map is blank at those of the other."""
    by_field = [item for item in maps if item.key is not None]
    if not by_field or len(by_field) == len(maps):
        return maps
    one, other = by_field[0], maps[-1]
    if np.array_equal([one.latitude, one.longitude], [other.latitude, other.longitude]):
        return maps
    latitude, longitude = np.r_[one.latitude, other.latitude], np.r_[one.longitude, other.longitude]
    common = []
    for item in maps:
        blank = 0, len(other.latitude)
        if item is other:
            blank = len(one.latitude), 0
        margin_db = np.pad(item.margin_db, ((0, 0), blank), constant_values=np.nan)
        common.append(replace(item, latitude=latitude, longitude=longitude, margin_db=margin_db))
    return common


def _failing(margins: Margins) -> float:
    """The share of the places with a reading at which some service fails."""
    read = ~np.isnan(margins.margin_db).all(axis=0)
    return float((margins.margin_db < 0).any(axis=0).sum() / max(read.sum(), 1))


def _pictures(sheet: Sheet, cells: Cells, margins: Margins) -> list[Plot]:
    """How many services each place gets; and which fails first, if any fails."""
    means = {str(row): cells.mean(db.clip(_FLOOR_DB)) for row, db in enumerate(margins.margin_db)}
    what = _what(margins)
    how = _("How many services each place gets, by their mean margins: {what}.", what=what)
    which = _("Of the services that fail, the one with the lowest margin: {what}.", what=what)
    if margins.key is None:
        how = _("How many services each place gets, by most of their readings: {what}.", what=what)
        which = _(
            "The service that fails most often; of several alike, the first in the campaign: "
            "{what}.",
            what=what,
        )
    counts = sheet.draw(
        means,
        lambda squares: _counts(squares.to_numpy().T, _("Services received")),
        how,
    )
    if not _failing(margins):
        return [counts]
    first = sheet.draw(
        means,
        lambda squares: _first_to_fail(squares.to_numpy().T, margins.names, _("First to fail")),
        which,
    )
    return [counts, first]


def service_map(outcome: Outcome, reception: str | None) -> Plot | None:
    """One service's margin for this reception mode, or else for its first."""
    evaluation = outcome.evaluation
    if evaluation is None:
        return None
    judged = [item for item in evaluation.receptions if item.kind in evaluation.surveys]
    if not judged:
        return None
    chosen = next((item for item in judged if item.key == reception), judged[0])
    survey = evaluation.surveys[chosen.kind]
    areas = list(
        dict.fromkeys(item.area for item in evaluation.findings if item.area and item.cells)
    )
    sheet = replace(survey_sheet(evaluation, survey), areas=areas)
    return sheet.draw(
        {"margin_db": survey.cells.mean(survey.margin_db(chosen).clip(_FLOOR_DB))},
        lambda squares: banded(
            _("Margin"), squares["margin_db"], _MARGIN_EDGES_DB, "dB", colours.SHARES
        ),
        _("The measured margin for {reception} reception.", reception=reception_name(chosen.key)),
    )


def _what(margins: Margins) -> str:
    if margins.key is None:
        return _("decoding")
    return _("{reception} reception", reception=reception_name(margins.key))


def _dots(maps: list[Margins], cells: Cells) -> Dots:
    first, layers = maps[0], []
    details: list[Detail] = []
    for item in maps:
        mean_db = np.array([cells.mean(db.clip(_FLOOR_DB)) for db in item.margin_db])
        layers.append(_counts(mean_db, _("Services received: {what}", what=_what(item))))
        layers.append(
            _first_to_fail(mean_db, item.names, _("First to fail: {what}", what=_what(item)))
        )
        if not details and item.key is not None:
            details = [
                detail(_("{service}, {what}", service=name, what=_what(item)), "dB", pd.Series(db))
                for name, db in zip(item.names, mean_db, strict=True)
            ]
    # A drive across the date line stays in one piece.
    longitude = first.longitude[0] + wrap_deg(first.longitude - first.longitude[0])
    return Dots(
        latitude=cells.mean(first.latitude).round(6).tolist(),
        longitude=cells.mean(longitude).round(6).tolist(),
        layers=layers,
        details=details,
        cell_m=cells.size_m,
    )


def _counts(margin_db: Floats, title: str) -> Layer:
    """`margin_db` has a row for each service."""
    total = len(margin_db)
    lacking = np.minimum((margin_db < 0).sum(axis=0), _MOST_CLASSES - 1)
    steps = min(total, _MOST_CLASSES - 1)
    # A few services spread over the same colours as many, so that "none" is always dark.
    shades = np.linspace(0, max(steps - 1, 3), steps).round().astype(int)
    legend = [Swatch(_("All {total}", total=total), colours.COVERED)]
    legend += [
        Swatch(_("{count} of {total}", count=total - step, total=total), _SHORT_OF_ALL[shade])
        for step, shade in enumerate(shades, 1)
    ]
    if total > steps:
        legend[-1] = Swatch(_("{count} or fewer", count=total - steps), legend[-1].colour)
    return _layer(title, legend, lacking, margin_db)


def _first_to_fail(margin_db: Floats, names: Sequence[str], title: str) -> Layer:
    known_db = np.nan_to_num(margin_db, nan=np.inf)
    weakest, fails = known_db.argmin(axis=0), known_db.min(axis=0) < 0
    legend, line = [Swatch(_("None fails"), _ALL)], np.zeros(len(names), np.int64)
    named = np.arange(len(names))
    if len(names) > len(colours.SERVICES):
        often = np.bincount(weakest[fails], minlength=len(names))
        named = np.sort(np.argsort(-often, kind="stable")[: len(colours.SERVICES) - 1])
    line[:] = len(named) + 1
    line[named] = np.arange(len(named)) + 1
    legend += [
        Swatch(legend_name(names[int(i)]), shade)
        for i, shade in zip(named, colours.SERVICES, strict=False)
    ]
    if len(named) < len(names):
        legend.append(Swatch(_("Another service"), colours.SERVICES[-1]))
    return _layer(title, legend, np.where(fails, line[weakest], 0), margin_db)


def _layer(title: str, legend: list[Swatch], classes: Ints, margin_db: Floats) -> Layer:
    if (unknown := np.isnan(margin_db).any(axis=0)).any():
        classes = np.where(unknown, len(legend), classes)
        legend = [*legend, Swatch(_("Not all were read"), colours.UNKNOWN)]
    return Layer(title, legend, (classes + ord("0")).astype(np.uint8).tobytes().decode())
