"""The map of a study over a campaign: which driven cells are at risk."""

from dataclasses import replace
from functools import partial
from textwrap import fill
from typing import Any

import pandas as pd

from drivetest.geodesy import wrap_deg
from drivetest.montecarlo.bt2136 import LIMITS_PCT
from pipelines.common.language import _, pgettext
from pipelines.report.blocks import Block, Map, heading, paragraph
from pipelines.report.map_layers import banded, detail, round_edges
from pipelines.report.map_records import Dots, Layer, Mast
from pipelines.report.sheet import Sheet
from pipelines.studies.broadcast import MeasuredDrives
from pipelines.studies.settings import Interference
from pipelines.studies.summary import CellsAtRisk

_SAFE = ("#2166ac", "#67a9cf", "#b5d5e8")
_AT_RISK = ("#fed976", "#feb24c", "#fc6e2a", "#d7191c", "#67000d")
_LEGEND_WIDTH = 18  # characters
_CHANCE, _WANTED = "interference_probability_pct", "wanted_dbm"


def risk_section(
    study: Interference, drives: MeasuredDrives, cells: pd.DataFrame, risk: CellsAtRisk
) -> list[Block]:
    """The section "Cells at risk". `cells` is the table of cells.csv."""
    sites = _sites(study)
    note = _("Each dot is a driven cell of {size:g} m; click it for its values.", size=risk.cell_m)
    if sites:
        note += " " + _("A triangle is an interferer.")
    sheet = Sheet(drives.plane, drives.cells, transmitters=sites, streets=drives.streets)
    values = {column: cells[column].to_numpy() for column in (_CHANCE, _WANTED)}
    pictures = [
        sheet.draw(values, partial(_chance_on_paper, risk), _("The probability of interference.")),
        sheet.draw(values, _wanted_layer, _("The wanted level at the receiver's input.")),
    ]
    return [
        heading(_("Cells at risk")),
        paragraph(
            _(
                "We call a cell at risk, and show it in warm colours, above "
                "{limit:g} %, a limit of BT.2136's Table 1. "
                "{count:,} cells are, {surely:,} of them with their whole 95 % interval.",
                limit=risk.at_risk_above_pct,
                count=risk.cells_at_risk,
                surely=risk.cells_surely_at_risk,
            ),
            "note",
        ),
        Map(
            pictures,
            dots=_dots(cells, risk),
            masts=sites,
            note=note,
            masts_name=_("interferers"),
            streets=drives.streets,
        ),
    ]


def _sites(study: Interference) -> list[Mast]:
    sites = []
    for number, interferer in enumerate(study.interferer, 1):
        place = interferer.placement
        if place and place.latitude is not None and place.longitude is not None:
            name = interferer.name or _("Interferer {number}", number=number)
            sites.append(Mast(name, "unwanted", place.latitude, place.longitude))
    return sites


def _chance_layer(risk: CellsAtRisk, cells: pd.DataFrame) -> Layer | None:
    edges: list[Any] = [*LIMITS_PCT.values(), 10, 50]
    safe = 1 + edges.index(risk.at_risk_above_pct)
    shades = [*_SAFE[:safe], *_AT_RISK[safe - len(edges) - 1 :]]
    layer = banded(_("Probability of interference"), cells[_CHANCE], edges, "%", shades)
    if layer is None or cells[_CHANCE].notna().all():
        return layer
    *bands, unserved = layer.legend
    return replace(
        layer, legend=[*bands, replace(unserved, label=_("Not covered even without it"))]
    )


def _chance_on_paper(risk: CellsAtRisk, cells: pd.DataFrame) -> Layer | None:
    """The legend beside a paper map is narrow, so its long lines are broken."""
    if (layer := _chance_layer(risk, cells)) is None:
        return None
    legend = [replace(swatch, label=fill(swatch.label, _LEGEND_WIDTH)) for swatch in layer.legend]
    return replace(layer, title=fill(layer.title, _LEGEND_WIDTH), legend=legend)


def _wanted_layer(cells: pd.DataFrame) -> Layer | None:
    edges = round_edges(cells[_WANTED].to_numpy())
    return banded(_("Measured: wanted level"), cells[_WANTED], edges, "dBm")


def _dots(cells: pd.DataFrame, risk: CellsAtRisk) -> Dots:
    # A drive across the date line stays in one piece.
    first_deg = cells["longitude"].iloc[0]
    return Dots(
        latitude=cells["latitude"].round(6).tolist(),
        longitude=(first_deg + wrap_deg(cells["longitude"] - first_deg)).round(6).tolist(),
        layers=[layer for layer in (_chance_layer(risk, cells), _wanted_layer(cells)) if layer],
        details=[
            detail(_("Wanted level"), "dBm", cells[_WANTED]),
            detail(_("Probability of interference"), "%", cells[_CHANCE]),
            detail(_("95 % interval, from"), "%", cells["low_pct"]),
            detail(pgettext("the upper end of an interval", "to"), "%", cells["high_pct"]),
        ],
        cell_m=risk.cell_m,
    )
