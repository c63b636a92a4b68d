"""How much road was driven and is covered, and which streets fail."""

from collections.abc import Sequence

from pipelines.common.language import _, current, ngettext
from pipelines.readers.gis.streets.record import Streets
from pipelines.report.blocks import Block, heading, paragraph, table
from pipelines.report.wording import (
    UNKNOWN,
    area_name,
    number,
    percent,
    printed,
    printed_pct,
    reception_title,
    whole,
)
from pipelines.results.evaluation import Evaluation
from pipelines.results.summary import Summary
from pipelines.results.summary.obligations import ObligationResult
from pipelines.results.summary.streets import FailingStreet, RoadShares

_NAMED_IN_GROUNDS = 5
_UNSURE_FROM = 0.25  # of a failing length


def roads(evaluation: Evaluation, summary: Summary) -> list[Block]:
    """The section "Streets", if a drive lies on any."""
    streets, figures = evaluation.streets, summary.streets
    if streets is None or figures is None:
        return []
    coverage = {key: shares for key, shares in figures.coverage.items() if shares.length_km}
    if not coverage:
        return []
    extent = _("Within 1 km of the drive")
    if figures.extent == "areas":
        extent = _("All areas")
    rows = [_row(extent, key, shares) for key, shares in coverage.items()]
    for item in summary.obligations:
        if item.roads and (row := _row(_where(item), _key(item), item.roads)) not in rows:
            rows.append(row)
    header = [_("Roads"), _("Reception"), _("Length,\nkm"), _("Driven")]
    header += [_("Covered, of\nthe driven"), _("Covered, of\nall roads")]
    wishes = [_key(item) for item in summary.obligations if _key(item) in coverage]
    keys = list(dict.fromkeys(wishes)) or list(coverage)[:1]
    return [
        heading(_("Streets")),
        table(header, rows, "wwnnbn"),
        paragraph(_note(coverage[keys[0]], figures.file, figures.credit), "note"),
        *(block for key in keys for block in _failing(key, coverage[key], streets)),
    ]


def road_facts(item: ObligationResult) -> dict[str, str]:
    """For the grounds of one verdict."""
    shares = item.roads
    if shares is None or not shares.length_km:
        return {}
    length, driven = number(shares.length_km, "km"), percent(shares.driven_pct)
    facts = {_("Roads"): _("{length}, of which {share} was driven", length=length, share=driven)}
    if item.road_classes:
        facts[_("Classes of road")] = ", ".join(item.road_classes)
    if shares.failing:
        facts[_("Streets that fail most")] = _failing_names(shares.failing[:_NAMED_IN_GROUNDS])
    return facts


def _failing_names(failing: Sequence[FailingStreet]) -> str:
    """As in "Mill Road (420 m); High Street (80 m)"."""
    names = [
        _("{street} ({metres:,.0f} m)", street=item.name or _("No name"), metres=item.failing_m)
        for item in failing
    ]
    return _("{names:semicolons}", names=names)


def _key(item: ObligationResult) -> str:
    return item.evidence or item.reception


def _title(key: str) -> str:
    if key == "decoded":
        return _("Decoded")
    return reception_title(key)


def _where(item: ObligationResult) -> str:
    if item.road_classes:
        return _("{area} ({classes})", area=area_name(item.area), classes=item.road_classes)
    return area_name(item.area)


def _row(where: str, key: str, shares: RoadShares) -> list[str]:
    shares_pct = shares.driven_pct, shares.covered_pct, shares.shown_covered_pct
    return [where, _title(key), printed(shares.length_km), *map(printed_pct, shares_pct)]


def _note(shares: RoadShares, file: str, credit: str) -> str:
    sentences = [
        _(
            "The roads are those of {file} that anyone may drive, without service roads. A reading "
            "counts only for the street that it was taken on, and for the other carriageway of a "
            "divided road. The last column takes a road that was not driven as not covered.",
            file=file,
        )
    ]
    if shares.tunnel_km >= 0.05:
        length = number(shares.tunnel_km, "km")
        sentences.append(_("{length} in tunnels are not counted.", length=length))
    if (shares.off_street_pct or 0) >= 0.05:
        share = percent(shares.off_street_pct)
        sentences.append(_("{share} of the drive lies on no street of the file.", share=share))
    if (shares.unsure_pct or 0) >= 0.05:
        sentences.append(
            _(
                "On {share} of the driven length, GPS cannot tell the street from one beside it.",
                share=percent(shares.unsure_pct),
            )
        )
    if credit:
        sentences.append(_("Map data: {credit}.", credit=credit))
    return " ".join(sentences)


def _failing(key: str, shares: RoadShares, streets: Streets) -> list[Block]:
    title = heading(_("Streets that fail: {reception}", reception=_title(key)), 2)
    if not shares.failing:
        return [title, paragraph(_("No reading on a street fails."))]
    rows = [
        [
            _street(item, streets),
            _district(item, streets),
            whole(round(item.failing_m)),
            whole(round(item.driven_m)),
            whole(round(item.length_m)),
            f"{printed(item.latitude, decimals=5)}, {printed(item.longitude, decimals=5)}",
        ]
        for item in shares.failing
    ]
    header = [_("Street"), _("District"), _("Failing,\nm"), _("Driven,\nm"), _("Length,\nm")]
    note = ngettext(
        "streets.csv lists the {count:,} street on which readings fail.",
        "streets.csv lists all {count:,} streets on which readings fail.",
        shares.failing_streets,
    )
    return [title, table([*header, _("Position")], rows, "wwbnnn"), paragraph(note, "note")]


def _street(item: FailingStreet, streets: Streets) -> str:
    """As the map calls it, and also as the data files do."""
    name = streets.called(item.name, current().code) or _("No name")
    if item.name and name != item.name:
        name = _("{name} ({local})", name=name, local=item.name)
    if item.unsure_m > _UNSURE_FROM * item.failing_m:
        return _("{street}, or the street beside it", street=name)
    return name


def _district(item: FailingStreet, streets: Streets) -> str:
    if item.district is None:
        return UNKNOWN
    district = streets.called(item.district, current().code)
    if item.area in (None, item.district, district):
        return district
    return _("{district}, in {area}", district=district, area=item.area)
