"""The report of several services: their verdicts side by side, a map of them all, then each."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pipelines.common.language import N_, _, listed
from pipelines.report.blocks import (
    Block,
    Heading,
    Report,
    bullets,
    figures,
    heading,
    paragraph,
    table,
    warning_section,
)
from pipelines.report.figures import services_plot
from pipelines.report.front import first_picture, front
from pipelines.report.headline import share_of
from pipelines.report.integrity import Hashed
from pipelines.report.run import service_sections, shared_sections, signed_report
from pipelines.report.sections import licence, verdicts
from pipelines.report.services_headline import bound_title
from pipelines.report.services_map import map_section, service_map
from pipelines.report.wording import (
    UNKNOWN,
    interval,
    obligation_title,
    printed_pct,
    reception_name,
    reception_title,
    typeset,
    whole,
)
from pipelines.results.manifest import Source
from pipelines.results.services.outcome import Outcome
from pipelines.results.services.records import JointShare, ServiceObligation, ServicesSummary
from pipelines.results.services.together import Together
from pipelines.results.summary.coverage import Coverage
from pipelines.results.summary.decoding import Decoded

_ACROSS = 4  # columns of figures that fit beside the names
_METHOD = (
    N_(
        "A place gets every service if each service's nearest reading there is covered. The places "
        "are the readings of the service that has the fewest."
    ),
    N_(
        "Where the services were read at different spots, that share may be too low, since the "
        "same shadows may fall on them all. Its interval then reaches up to the share of the "
        "service that is weakest in each neighbourhood."
    ),
    N_(
        "A doubt about any service bears on a verdict on them together. SM.1875 judges one service "
        "at a time: this method is drivetest's."
    ),
)


def services_report(
    outcomes: Sequence[Outcome],
    together: Together,
    summary: ServicesSummary,
    source: Source,
    own_summaries: Sequence[bytes],
) -> Report:
    """All that report.html and report.pdf say. `own_summaries` is each service's summary.json."""
    measured = [outcome.summary for outcome in outcomes if outcome.summary]
    maps = map_section(outcomes, together)
    names = {_("Services"): listed(item.name for item in summary.services)}
    measuring = names | licence.reading_facts(measured)
    page_one = front(summary, measured, first_picture(maps), measuring)
    blocks = [
        *_verdicts(summary),
        *warning_section(summary.warnings),
        *verdicts.accepted_doubts(summary.doubts),
        *_grounds_together(summary.obligations),
        *maps,
        *_shares(summary, outcomes),
        *_margins(together),
    ]
    for outcome in outcomes:
        own = [item for item in summary.obligations if item.service == outcome.name]
        blocks += [heading(outcome.name), *map(_lowered, _service(outcome, own, together))]
    departures = dict.fromkeys(text for item in measured for text in item.departures)
    blocks += [
        *shared_sections(measured[0].replaced(departures=list(departures))),
        heading(_("All services together"), 2),
        bullets(map(_, _METHOD)),
    ]
    hashes = [
        Hashed(f"{item.folder}/summary.json", hashlib.sha256(content).hexdigest())
        for item, content in zip(summary.services, own_summaries, strict=True)
    ]
    footer = _("Each service's folder holds its readings, and summary.json the figures.")
    settings = outcomes[0].member.campaign.licence
    return signed_report(summary, page_one, blocks, footer, settings, source, hashes)


def _verdicts(summary: ServicesSummary) -> list[Block]:
    """A row for each service, and a column for each area of each obligation."""
    if not summary.obligations:
        return []
    titles: dict[tuple[int, str | None], str] = {}
    rows: dict[tuple[bool, str], dict[tuple[int, str | None], str]] = {
        (False, item.name): {} for item in summary.services
    }
    for item in summary.obligations:
        subject = listed(item.services)
        if item.together and len(item.services) == len(summary.services):
            subject = _("All together")
        elif item.together:
            subject = _("{services} together", services=item.services)
        titles[item.obligation, item.area] = _column_title(item)
        rows.setdefault((item.together, subject), {})[item.obligation, item.area] = item.verdict
    blocks: list[Block] = [heading(_("Verdict"))]
    keys = list(titles)
    for start in range(0, len(keys), _ACROSS):
        some = keys[start : start + _ACROSS]
        cells = [[whose[1], *(row.get(key, "") for key in some)] for whose, row in rows.items()]
        blocks.append(
            table([_("Service"), *(titles[key] for key in some)], cells, "w" + "v" * len(some))
        )
    rule = _(
        "Met: the whole 95 % interval clears the required share. Not met: none of it does. A blank "
        "means that the obligation does not bind that row. The grounds follow below."
    )
    return [*blocks, paragraph(rule, "note")]


def _column_title(item: ServiceObligation) -> str:
    lines = [
        f"{item.obligation}. {reception_title(item.reception)}",
        share_of(typeset(f"{item.required_pct:g} %"), item.basis),
        item.area or _("as measured"),
    ]
    if item.evidence == "decoded":
        lines.append(_("by decoding"))
    if item.undriven == "like_the_rest":
        lines.append(_("if the rest is alike"))
    return "\n".join(lines)


def _shares(summary: ServicesSummary, outcomes: Sequence[Outcome]) -> list[Block]:
    """A column for each reception mode that has a share, and one for decoding."""
    columns: dict[str, list[JointShare]] = {}
    for key, joint in summary.all_services.items():
        own = [_as_share(item.coverage.get(key)) for item in summary.services]
        columns[reception_title(key)] = [*own, joint]
    decoded = [_as_share(item.summary.decoded if item.summary else None) for item in outcomes]
    columns[_("Decodes")] = [*decoded, summary.all_decoded or JointShare()]
    titles = [key for key, own in columns.items() if any(i.area_pct is not None for i in own)]
    rows = [[i.name, f"{i.frequency_mhz:g}", whole(i.readings)] for i in summary.services]
    rows.append([_("Every service"), "", ""])
    blocks: list[Block] = [heading(_("Coverage of all that was measured"))]
    for start in range(0, len(titles), _ACROSS):
        some = titles[start : start + _ACROSS]
        cells = [
            [*row, *(_with_interval(columns[title][line]) for title in some)]
            for line, row in enumerate(rows)
        ]
        header = [_("Service"), "MHz", _("Readings"), *some]
        blocks.append(table(header, cells, "wnn" + "n" * len(some), total=True))
    note = _(
        "Each figure is a share of the measured cells, with its 95 % interval. “Every service” is "
        "the share of the cells in which all were read. Those need not be one service's own cells, "
        "so after a short drive it can lie a little above the weakest service's share."
    )
    return [*blocks, paragraph(note, "note")]


def _as_share(own: Coverage | Decoded | None) -> JointShare:
    if own is None:
        return JointShare()
    return JointShare(area_pct=own.area_pct, interval_pct=own.interval_pct)


def _margins(together: Together) -> list[Block]:
    """One chart for all services. A lone service's charts for each would treble the run's time."""
    main = next((item for item in together.maps if item.key == together.main), None)
    if main is None or main.key is None or np.isnan(main.margin_db).any(axis=0).all():
        return []
    note = _(
        "For one service's histogram and its plots against the prediction, run the campaign with "
        "--service and that name."
    )
    plot = services_plot(main.names, main.margin_db, reception_name(main.key))
    return [figures([plot]), paragraph(note, "note")]


def _with_interval(share: JointShare) -> str:
    if share.area_pct is None:
        return UNKNOWN
    return f"{printed_pct(share.area_pct)}\n{typeset(interval(share.interval_pct))}"


def _grounds_together(obligations: Sequence[ServiceObligation]) -> list[Block]:
    joint = [item for item in obligations if item.together]
    if not joint:
        return []
    blocks: list[Block] = [heading(_("Services together")), verdicts.verdict_table(joint)]
    for item in joint:
        blocks += verdicts.ground(item, bound_title(item.as_dict()))
    return blocks


def _service(outcome: Outcome, own: list[ServiceObligation], together: Together) -> list[Block]:
    """The figures and tables of a lone service's report, and one of its maps."""
    evaluation, summary = outcome.evaluation, outcome.summary
    blocks: list[Block] = [paragraph(_("No log holds a level of this service."))]
    if summary is not None:
        blocks = [paragraph(summary.headline), licence.key_facts(summary)]
    if own:
        blocks.append(verdicts.verdict_table(own))
    for item in own:
        blocks += verdicts.ground(item, obligation_title(item.as_dict()))
    if evaluation is None or summary is None:
        return blocks
    if plot := service_map(outcome, together.main):
        blocks.append(figures([plot], across=1))
    return [*blocks, *service_sections(evaluation, summary, alone=False)]


def _lowered(block: Block) -> Block:
    """A section of a lone service's report is a part of that service's section here."""
    if isinstance(block, Heading):
        return replace(block, level=2)
    return block
