"""The report of a prediction over an area."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pipelines.common.language import N_, _, listed
from pipelines.common.output import as_bytes
from pipelines.common.terms import term
from pipelines.maps.overview import Overview
from pipelines.maps.summary import AreaCoverage, MapSummary
from pipelines.readers.gis.areas import Area
from pipelines.readers.gis.streets.record import Streets
from pipelines.report import blocks
from pipelines.report.blocks import Block, Map, Plot, Report, heading, paragraph, table
from pipelines.report.ground import ground, rasters
from pipelines.report.integrity import input_hashes, integrity
from pipelines.report.map_layers import outlines
from pipelines.report.map_records import Mast
from pipelines.report.sections.fit import fitted_correction
from pipelines.report.sections.licence import service_facts
from pipelines.report.sections.method import error_sentence, model_sentence
from pipelines.report.sheet import Sheet
from pipelines.report.wording import (
    capitalised,
    chance_name,
    labelled,
    layer_origin,
    layer_title,
    number,
    percent,
    printed,
    printed_pct,
    reception_name,
)
from pipelines.results.manifest import Source

_AREAS_SHOWN = 50
_SERVERS_ON_PAPER = 12  # the legend has no room for more
_NOTICEABLE_PCT = 0.05


def area_report(
    summary: MapSummary,
    overview: Overview,
    areas: list[Area],
    source: Source,
    font: Path | None,
    streets: Streets | None = None,
) -> Report:
    """The report of a map. `source` has the hashes of its inputs, and `font` is for the PDF."""
    return Report(
        title=summary.name,
        kicker=_("Predicted coverage, not a measurement"),
        simulated=summary.simulated,
        footer=_("summary.json holds the figures of this report."),
        blocks=[
            paragraph(area_headline(summary), "headline"),
            blocks.facts(service_facts(summary.service), strip=True),
            *blocks.warning_section(summary.warnings),
            *_map(summary, overview, areas, streets),
            *_coverage(summary),
            *fitted_correction(summary.fit),
            *_method(summary),
            *integrity(input_hashes(source), as_bytes(summary.as_dict()), source.seed),
        ],
        font=font,
        version=summary.drivetest_version,
    )


def area_headline(summary: MapSummary) -> str:
    """The result in a sentence or two: about the only named area, or else the whole map."""
    area = summary.areas[0]
    if len(summary.areas) == 2:
        area = summary.areas[1]
    size = number(area.area_km2, "km²", decimals=int(area.area_km2 < 100))
    where = f"{area.area or _('the map')} ({size})"
    text = _("Field strength is predicted over {area}; coverage is not judged.", area=where)
    if key := _leading_chance(summary, area):
        shares = area.coverage[key]
        text = N_("{reception} is predicted in {share} of {area}.")
        if shares.population_pct is not None:
            text = N_(
                "{reception} is predicted in {share} of {area}, "
                "and for {served} of its {people:,.0f} people."
            )
        text = capitalised(
            _(
                text,
                reception=chance_name(key),
                share=percent(shares.area_pct),
                area=where,
                served=percent(shares.population_pct),
                people=area.people,
            )
        )
        if (unknown_pct := shares.area_unknown_pct or 0) > _NOTICEABLE_PCT:
            text += " " + _(
                "That leaves out the {share} of the area that has no value.",
                share=percent(unknown_pct),
            )
    if summary.simulated:
        return f"{_('Simulated data.')} {text}"
    return text


def _leading_chance(summary: MapSummary, area: AreaCoverage) -> str | None:
    """The first reception, with interference if that has a value."""
    reception = next(iter(summary.thresholds_dbuvm), None)
    disturbed = area.coverage.get(f"{reception}_with_interference")
    if disturbed and disturbed.area_pct is not None:
        return f"{reception}_with_interference"
    return reception


def _map(
    summary: MapSummary, overview: Overview, areas: list[Area], streets: Streets | None
) -> Iterator[Block]:
    if (pictures := ground(overview)) is None:
        return
    masts = [
        Mast(item.name, item.role, item.latitude, item.longitude) for item in summary.transmitters
    ]
    pixels = _("Pixels of {size:g} m.", size=summary.grid.pixel_m)
    if overview.step > 1:
        pixels = _(
            "Pixels of {size:g} m, of which one is drawn every {step:g} m.",
            size=summary.grid.pixel_m,
            step=pictures.pixel_m,
        )
    pixels += " " + _("Blank ground has no value.")
    sentences = [pixels]
    late = [
        layer for name, layer in overview.layers.items() if name.endswith("self_interference_db")
    ]
    if late and all(np.isnan(layer).all() for layer in late):
        sentences.append(
            _("No self-interference is drawn: the wanted signals arrive within the guard interval.")
        )
    if areas:
        sentences.append(_("A dark line is the edge of a named area."))
    if masts:
        sentences.append(
            _("A triangle is a transmitter; an arrow at the edge points to one outside the view.")
        )
    on_paper = _paper_maps(summary, overview, areas, masts, pixels, streets)
    yield heading(_("Map"))
    yield Map(
        on_paper,
        ground=pictures,
        masts=masts,
        outlines=outlines(areas),
        note=" ".join(sentences),
        streets=streets,
    )


def _paper_maps(
    summary: MapSummary,
    overview: Overview,
    areas: list[Area],
    masts: list[Mast],
    pixels: str,
    streets: Streets | None,
) -> list[Plot]:
    """The leading chance and the field strength, of the model, the operator and the fit."""
    reception = next(iter(summary.thresholds_dbuvm), None)
    roof = ""
    if "drive" not in summary.heights_m:
        roof = "fixed_"
    names = [f"{_leading_chance(summary, summary.areas[0])}_pct", f"{roof}field_dbuvm"]
    if 1 < len(summary.servers) <= _SERVERS_ON_PAPER:
        names.append(f"{roof}best_server")
    names += [f"operator_{reception}_pct", f"{roof}operator_dbuvm"]
    names += [f"fitted_{reception}_pct", "fitted_field_dbuvm"]
    coloured, plots = rasters(overview), []
    for name in filter(coloured.__contains__, names):
        sheet = Sheet(
            overview.grid.plane, None, areas, masts, raster=coloured[name], streets=streets
        )
        plots.append(sheet.draw({}, None, f"{layer_title(name)}. {pixels}"))
    return plots


def _coverage(summary: MapSummary) -> Iterator[Block]:
    if not summary.thresholds_dbuvm:
        return
    target = _("at {share:g} % or more", share=summary.location_probability_pct)
    note = _(
        "“Covered” is the mean chance, the share that a survey would find. "
        "“{target}” counts only the pixels whose chance reaches that, as planners do.",
        target=capitalised(target),
    )
    if summary.prediction.model_error_db:
        note += " " + _(
            "Both allow for the model's own error, which planners leave out: for their figure, "
            "set model_error_db = 0 under [prediction]."
        )
    yield heading(_("Coverage"))
    yield paragraph(note, "note")
    for area in summary.areas[:_AREAS_SHOWN]:
        yield from _area(area, target)
    if len(summary.areas) > _AREAS_SHOWN:
        yield paragraph(_("summary.json has the other areas."), "note")


def _model_operator_fit(key: str) -> tuple[bool, bool]:
    return key.startswith("fitted_"), key.startswith("operator_")


def _area(area: AreaCoverage, target: str) -> Iterator[Block]:
    title = labelled(area.area or _("The whole map"), number(area.area_km2, "km²"))
    header = [_("Area\ncovered"), _("Area\n{target}", target=target)]
    if area.people is not None:
        title = listed([title, _("{count:,.0f} people", count=area.people)])
        header += [_("Population\ncovered"), _("Population\n{target}", target=target)]
    rows = []
    for key in sorted(area.coverage, key=_model_operator_fit):
        shares = area.coverage[key]
        values_pct = [shares.area_pct, shares.area_at_target_pct]
        if area.people is not None:
            values_pct += [shares.population_pct, shares.population_at_target_pct]
        name = labelled(layer_origin(key), chance_name(key))
        rows.append([name, *map(printed_pct, values_pct)])
    yield heading(title, 2)
    yield table(["", *header], rows, "w" + "n" * len(header))
    unknown_pct = max(shares.area_unknown_pct or 0 for shares in area.coverage.values())
    if unknown_pct > _NOTICEABLE_PCT:
        text = _(
            "Up to {share} of it has no value. The shares are of the rest.",
            share=percent(unknown_pct),
        )
        yield paragraph(text, "note")


def _heights(summary: MapSummary) -> str:
    heights = []
    for kind, height_m in summary.heights_m.items():
        if kind == "fixed":
            heights.append(_("at {height:g} m for a roof antenna", height=height_m))
        else:
            heights.append(_("at {height:g} m", height=height_m))
    return listed(heights, "and")


def _assumptions(summary: MapSummary) -> Iterator[str]:
    settings, thresholds = summary.prediction, summary.thresholds_dbuvm
    modelled = settings.model != "operator"
    yield model_sentence(settings, _heights(summary))
    if summary.max_distance_km:
        yield _(
            "A transmitter counts only within {distance:g} km.", distance=summary.max_distance_km
        )
    if thresholds:
        yield _(
            "The thresholds in dBµV/m are: {thresholds}. Portable and mobile ones are a "
            "drive's (SM.1875 §3.2.4), so the indoor one holds the building's margin. The fixed "
            "one is the minimum field, without the location correction.",
            thresholds=[f"{reception_name(key)} {level:.1f}" for key, level in thresholds.items()],
        )
    if thresholds and modelled:
        yield _(
            "Each pixel's chance is computed to a standard error of at most {error:.2f} percentage "
            "points (seed {seed}), with shadowing of {sigma:g} dB and a correlation of "
            "{correlation:g} between transmitters. “With interference” adds unwanted "
            "transmitters and signals outside the guard interval. A roof antenna points at the "
            "best server, with the directivity of ITU-R BT.419. SFN gain is the median of the sum "
            "over the best server's.",
            error=settings.chance_error_pct,
            seed=settings.seed,
            sigma=settings.sigma_db,
            correlation=settings.correlation,
        )
        yield error_sentence(settings)
    if summary.operator and modelled:
        yield _(
            "“Operator's” is {map}. Its chances are those of one signal with "
            "shadowing of {sigma:g} dB, and no interference.",
            map=term(summary.operator),
            sigma=settings.sigma_db,
        )


def _method(summary: MapSummary) -> Iterator[Block]:
    masts = []
    for mast in summary.transmitters:
        place = printed(mast.latitude, "", 5), printed(mast.longitude, "", 5)
        masts.append(
            [mast.name, term(mast.role), *place, f"{mast.height_m:g} m", f"{mast.erp_kw:g} kW"]
        )
    yield heading(_("Method and inputs"))
    yield blocks.bullets([*_assumptions(summary), *summary.notes])
    if masts:
        header = [
            _("Transmitter"),
            _("Role"),
            _("Latitude"),
            _("Longitude"),
            _("Height"),
            _("E.r.p."),
        ]
        yield table(header, masts, "wtnnnn")
    yield heading(_("Files"), 2)
    yield table(["GeoTIFF", _("Holds")], summary.layers.items(), "tw")
