"""The verdict on each obligation, and its grounds."""

from collections.abc import Mapping, Sequence
from itertools import groupby

from pipelines.campaign.obligation import LIKE_THE_REST
from pipelines.common.language import _, listed
from pipelines.common.titles import check_title, flag_title, verdict_title
from pipelines.report.blocks import Block, Plot, Table, facts, figures, heading, paragraph, table
from pipelines.report.headline import opening, share_of
from pipelines.report.sections.streets import road_facts
from pipelines.report.wording import (
    area_name,
    interval,
    joined,
    number,
    obligation_title,
    percent,
    printed,
    printed_pct,
    reception_title,
    typeset,
)
from pipelines.results.summary.obligations import ObligationResult
from pipelines.results.summary.remarks import DoubtEntry


def verdicts(obligations: Sequence[ObligationResult]) -> list[Block]:
    """The section "Verdict": the table of verdicts, and the rule that they follow."""
    if not obligations:
        return []
    rule = _(
        "Met: the whole interval clears the required share. Not met: none of it does. The "
        "interval is for the whole area, with all its people or roads. A van keeps to the roads, "
        "so ground counts as driven if it lies within the given distance of a measured cell. The "
        "measured and the noise-limited predicted share are of the driven part alone."
    )
    return [heading(_("Verdict")), verdict_table(obligations), paragraph(rule, "note")]


def verdict_table(obligations: Sequence[ObligationResult]) -> Table:
    """A row for each area of each obligation, which ends in its verdict."""
    header = [_("Area"), _("Reception"), _("Required"), _("Covered\n(95 % interval)")]
    header += [_("Counts as\ndriven"), _("Measured there\n(predicted)"), _("Verdict")]
    rows = [
        [
            area_name(item.area),
            _reception(item),
            share_of(typeset(f"{item.required_pct:g} %"), item.basis),
            _covered(item),
            _driven(item),
            _measured(item),
            item.verdict,
        ]
        for item in obligations
    ]
    return table(header, rows, "wwwnnnv")


def _reception(item: ObligationResult) -> str:
    if item.evidence == "decoded":
        return _("{reception}, by decoding", reception=reception_title(item.reception))
    return reception_title(item.reception)


def _covered(item: ObligationResult) -> str:
    lines = [typeset(interval(item.interval_pct))]
    if item.interval_pct and item.undriven == LIKE_THE_REST:
        lines.append(_("if the rest is alike"))
    return "\n".join(lines)


def _driven(item: ObligationResult) -> str:
    lines = [printed_pct(item.driven_pct)]
    if item.driven_pct is not None and item.basis == "roads":
        lines.append(_("of the roads"))
    elif item.driven_pct is not None:
        lines.append(_("within {metres:g} m", metres=item.reach_m))
    return "\n".join(lines)


def _measured(item: ObligationResult) -> str:
    text = printed_pct(item.measured_pct)
    if item.predicted_pct is not None:
        text += f"\n({printed_pct(item.predicted_pct)})"
    return text


def accepted_doubts(doubts: Sequence[DoubtEntry]) -> list[Block]:
    """The doubts that the campaign says are as intended. Those that stand are warnings."""
    rows = [
        [opening(check_title(doubt.check)), doubt.evidence, doubt.accepted]
        for doubt in doubts
        if doubt.accepted
    ]
    if not rows:
        return []
    note = _("The campaign's author says that these are as intended, so they hold back no verdict.")
    return [
        heading(_("Doubts that the campaign accepts")),
        table([_("Doubt"), _("What was seen"), _("The campaign's reason")], rows, "www"),
        paragraph(note, "note"),
    ]


def grounds(obligations: Sequence[ObligationResult], maps: Mapping[int, Plot]) -> list[Block]:
    """Why each verdict is what it is. `maps` has the map of each obligation, by its number."""
    if not obligations:
        return []
    blocks: list[Block] = [heading(_("Grounds of the verdict"))]
    for obligation, areas in groupby(obligations, lambda item: item.obligation):
        for item in areas:
            blocks += ground(item, obligation_title(item.as_dict()))
        if obligation in maps:
            blocks.append(figures([maps[obligation]], across=1))
    return blocks


def ground(item: ObligationResult, title: str) -> list[Block]:
    """Why one verdict is what it is, and where to measure next."""
    blocks: list[Block] = [
        heading(_("{title}: {verdict}", title=title, verdict=verdict_title(item.verdict)), 2),
        paragraph(joined([item.reason, item.to_settle])),
        facts(_area_facts(item) | road_facts(item) | _doubtful_facts(item)),
    ]
    if item.where_to_drive:
        blocks.append(_where_to_drive(item))
    return blocks


def _area_facts(item: ObligationResult) -> dict[str, str]:
    size = number(item.area_km2, "km²", 2)
    if item.population is not None:
        size = _("{size}, {people:,.0f} people", size=size, people=item.population)
    readings = _("{readings:,} in {cells:,} cells", readings=item.readings, cells=item.cells)
    entries = {_("Size"): size, _("Readings"): readings}
    if item.basis == "roads":
        entries[_("Driven")] = share_of(percent(item.driven_pct), item.basis)
    elif item.area and item.readings:
        entries[_("Driven")] = _(
            "{near} lies within {metres:g} m of a measured cell, and so counts as driven. Readings "
            "cannot be taken everywhere: {inside} lies in a measured cell itself.",
            near=share_of(percent(item.driven_pct), item.basis),
            metres=item.reach_m,
            inside=percent(item.in_measured_cells_pct),
        )
    return entries


def _doubtful_facts(item: ObligationResult) -> dict[str, str]:
    entries = {}
    if item.whole_area_bounds_pct and item.driven_pct is not None and item.driven_pct < 100:
        entries[_("Whatever the rest holds")] = interval(item.whole_area_bounds_pct)
    if item.undriven == LIKE_THE_REST:
        entries[_("Undriven ground")] = _("Taken to be like the rest, as the campaign asks")
    elif item.against_met_pct or item.against_not_met_pct:
        entries[_("Gaps in the drive")] = _(
            "{share} counts against “met”, and {other} against “not met”",
            share=share_of(percent(item.against_met_pct), item.basis),
            other=percent(item.against_not_met_pct),
        )
    if item.flags:
        counts = [
            _("{flag} ({count:,})", flag=flag_title(flag), count=count)
            for flag, count in item.flags.items()
        ]
        entries[_("Flagged here")] = listed(counts)
    if item.unpositioned:
        entries[_("Without a position")] = _(
            "{count:,} readings, which count in no area", count=item.unpositioned
        )
    return entries


def _where_to_drive(item: ObligationResult) -> Table:
    rows = [
        [
            _("{rank}: {side:g} km square", rank=rank, side=place.square_m / 1000),
            printed(place.latitude, decimals=5),
            printed(place.longitude, decimals=5),
            share_of(printed_pct(place.share_pct), item.basis),
        ]
        for rank, place in enumerate(item.where_to_drive, 1)
    ]
    title = _("Where to measure next")
    if item.area:
        title = _("Where to measure next in {area}", area=item.area)
    return table([title, _("Latitude"), _("Longitude"), _("It holds")], rows, "wnnn")
