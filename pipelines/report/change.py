"""The report of `drivetest compare`: what changed between two campaigns."""

from collections.abc import Sequence

from pipelines.campaign.model import Campaign
from pipelines.common.language import N_, _, pgettext
from pipelines.common.output import as_bytes
from pipelines.common.titles import verdict_title
from pipelines.readers.gis.streets.record import Streets
from pipelines.report import colours
from pipelines.report.blocks import (
    Block,
    Plot,
    Report,
    bullets,
    figures,
    heading,
    paragraph,
    table,
    warning_section,
)
from pipelines.report.integrity import Hashed, input_hashes, integrity
from pipelines.report.map_layers import banded
from pipelines.report.sections.verdicts import verdict_table
from pipelines.report.sheet import Sheet
from pipelines.report.wording import (
    UNKNOWN,
    labelled,
    printed,
    printed_pct,
    reception_title,
    signed,
    signed_interval,
    typeset,
    whole,
)
from pipelines.results.change import Changes
from pipelines.results.manifest import Source
from pipelines.results.summary.change import ChangeSummary

_LOGS = {"drive": N_("drive logs"), "fixed": N_("fixed logs")}
_EDGES_DB = (-9, -5, -1, 1, 5, 9)


def change_report(
    summary: ChangeSummary,
    changes: Changes,
    after: Campaign,
    sources: Sequence[Source],
    streets: Streets | None,
) -> Report:
    """All that a comparison's report.html and report.pdf say.

    The campaign `after` gives the transmitters and the font. `sources` has the hashes of the
    files before and after.
    """
    hashes = []
    for side, source in zip((_("Before"), _("After")), sources, strict=True):
        for name, sha256 in input_hashes(source, _("the campaign's settings")):
            hashes.append(Hashed(labelled(side, name), sha256))
    blocks = [
        paragraph(summary.headline, "headline"),
        *_what_changed(summary),
        *_on_roads(summary),
        *warning_section(summary.warnings),
        heading(_("Map")),
        figures([_map(changes, kind, after, streets) for kind in changes.shared], across=1),
        *_campaigns(summary),
        *_method(summary),
        *integrity(hashes, as_bytes(summary.as_dict()), sources[0].seed),
    ]
    return Report(
        title=summary.name,
        kicker=_("Two coverage campaigns compared"),
        simulated=summary.simulated,
        footer=_("cells.csv holds every cell, and summary.json the figures of this report."),
        blocks=blocks,
        font=after.licence.font,
        version=summary.drivetest_version,
    )


def _map(changes: Changes, kind: str, after: Campaign, streets: Streets | None) -> Plot:
    survey, cells = changes.shared[kind].before, changes.cells
    return Sheet(survey.plane, survey.cells, transmitters=after.transmitter, streets=streets).draw(
        {"change_db": cells.loc[cells["kind"] == kind, "change_db"].to_numpy()},
        lambda squares: banded(
            _("After − before"), squares["change_db"], _EDGES_DB, "dB", colours.DIVERGING
        ),
        _("The change in field strength, {logs}.", logs=_LOGS[kind]),
    )


def _what_changed(summary: ChangeSummary) -> list[Block]:
    rows = [
        [
            _("Mean field, {logs}", logs=_LOGS[kind]),
            printed(field.before_dbuvm, "dBµV/m"),
            printed(field.after_dbuvm, "dBµV/m"),
            typeset(signed(field.change_db, "dB")),
            typeset(signed_interval(field.interval_db, "dB")),
            verdict_title(field.finding),
        ]
        for kind, field in summary.field.items()
    ]
    points = pgettext("percentage points", "points")
    rows += [
        [
            reception_title(key),
            printed_pct(share.before_pct),
            printed_pct(share.after_pct),
            typeset(signed(share.change_points, points)),
            typeset(signed_interval(share.interval_points, points)),
            verdict_title(share.finding),
        ]
        for key, share in summary.coverage.items()
    ]
    header = [
        _("In the shared cells"),
        _("Before"),
        _("After"),
        _("Change"),
        _("95 % interval"),
        _("Finding"),
    ]
    blocks: list[Block] = [heading(_("What changed")), table(header, rows, "wnnnnt")]
    for kind, field in summary.field.items():
        if field.predicted_change_db is not None:
            change = typeset(signed(field.predicted_change_db, "dB"))
            blocks.append(
                paragraph(
                    _(
                        "The predicted change for the {logs} is {change}.",
                        logs=_LOGS[kind],
                        change=change,
                    )
                )
            )
    return blocks


def _on_roads(summary: ChangeSummary) -> list[Block]:
    if not summary.roads:
        return []
    points = pgettext("percentage points", "points")
    rows = [
        [
            reception_title(key),
            printed(share.driven_km, "km"),
            printed_pct(share.before_pct),
            printed_pct(share.after_pct),
            typeset(signed(share.change_points, points)),
        ]
        for key, share in summary.roads.items()
    ]
    header = [_("On the roads that both drove"), _("Length"), _("Before"), _("After"), _("Change")]
    return [table(header, rows, "wnnnn")]


def _campaigns(summary: ChangeSummary) -> list[Block]:
    rows = []
    verdicts: list[Block] = []
    for side, title, campaign in (
        (_("Before"), _("Verdict before"), summary.before),
        (_("After"), _("Verdict after"), summary.after),
    ):
        rows.append(
            [
                side,
                campaign.name,
                (campaign.readings.first_time or UNKNOWN)[:10],
                whole(campaign.readings.n),
                printed(campaign.uncertainty.standard_db, "dB", 2),
            ]
        )
        if campaign.obligations:
            verdicts += [heading(title, 2), verdict_table(campaign.obligations)]
    header = ["", _("Campaign"), _("Begun"), _("Readings"), _("Uncertainty")]
    return [heading(_("The two campaigns")), table(header, rows, "twnnn"), *verdicts]


def _method(summary: ChangeSummary) -> list[Block]:
    chain = _(
        "The two calibration errors are taken as independent, and both widen the interval. If "
        "one van with one calibration measured both, --same-chain lets them cancel."
    )
    if summary.same_chain:
        chain = _(
            "The user states that one chain with one calibration measured both, so its error "
            "cancels. Drift between the two dates is not allowed for."
        )
    cells = _(
        "Only the cells of {size:g} m that both campaigns measured are "
        "compared, so a different route is not taken for a change. The verdicts are each "
        "campaign's own, over all that it measured.",
        size=summary.cell_size_m,
    )
    intervals = _(
        "Intervals come from resampling the same blocks in both campaigns. They do not allow for "
        "weather or foliage. SM.1875 has no such comparison: the method is drivetest's."
    )
    return [heading(_("Method")), bullets([cells, intervals, chain])]
