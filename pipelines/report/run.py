"""The report of `drivetest run`: the verdict first, its grounds after it, and a place to sign."""

from collections.abc import Sequence

from pipelines.campaign.licence import Licence
from pipelines.common.language import _
from pipelines.common.output import as_bytes
from pipelines.report.blocks import Block, Front, Report, warning_section
from pipelines.report.front import first_picture, front, worst_first
from pipelines.report.integrity import Hashed, input_hashes, integrity
from pipelines.report.paper_maps import obligation_maps
from pipelines.report.sections import (
    comparison,
    corrections,
    coverage,
    crew,
    decoding,
    distributions,
    fit,
    fixed,
    heard,
    inputs,
    leave_out,
    licence,
    method,
    streets,
    verdicts,
)
from pipelines.results.evaluation import Evaluation
from pipelines.results.manifest import Source
from pipelines.results.services.records import ServicesSummary
from pipelines.results.summary import Summary


def run_report(evaluation: Evaluation, summary: Summary, source: Source) -> Report:
    """All that report.html and report.pdf say. `source` has the hashes of the campaign's files."""
    maps = obligation_maps(evaluation, summary)
    map_section = coverage.map_section(evaluation, summary)
    numbers = [item.obligation for item in worst_first(summary.obligations)]
    picture = next((maps[n] for n in numbers if n in maps), first_picture(map_section))
    page_one = front(summary, [summary], picture, dict(licence.key_facts(summary).entries))
    blocks = [
        *verdicts.verdicts(summary.obligations),
        *warning_section(summary.warnings),
        *verdicts.accepted_doubts(summary.doubts),
        *verdicts.grounds(summary.obligations, maps),
        *map_section,
        *service_sections(evaluation, summary, alone=True),
        *shared_sections(summary),
    ]
    footer = _("points.csv holds every reading, and summary.json the figures of this report.")
    return signed_report(summary, page_one, blocks, footer, evaluation.campaign.licence, source)


def service_sections(evaluation: Evaluation, summary: Summary, *, alone: bool) -> list[Block]:
    """The sections on one service. One that is not `alone` in its report has fewer plots."""
    if alone:
        spread = distributions.distributions(evaluation, summary)
    else:
        spread = distributions.evenness(summary)
    return [
        *coverage.shares(summary),
        *streets.roads(evaluation, summary),
        *decoding.decoding(evaluation, summary),
        *leave_out.stretches(summary),
        *crew.notes(summary),
        *heard.who_is_heard(evaluation),
        *spread,
        *fixed.fixed_points(evaluation, summary),
        *comparison.against_prediction(evaluation, summary, plots=alone),
        *comparison.against_operator(summary),
        *fit.fitted_correction(summary.fit),
        *corrections.corrections(summary),
        *corrections.protection_ratios(summary.protection_ratios),
        *inputs.flagged(summary.readings),
        *inputs.inputs(summary),
        *inputs.account(summary.logs),
        *inputs.recording(summary.logs),
    ]


def shared_sections(summary: Summary) -> list[Block]:
    """The sections that are the same for every service of a campaign."""
    return [
        *licence.parties(summary.licence),
        *licence.instruments(summary.instruments),
        *corrections.uncertainty(summary.uncertainty),
        *method.method(summary),
    ]


def signed_report(
    summary: Summary | ServicesSummary,
    page_one: Front,
    blocks: Sequence[Block],
    footer: str,
    settings: Licence,
    source: Source,
    further: Sequence[Hashed] = (),
) -> Report:
    """The report of these blocks. It ends in the hashes, `further` too, and the signatures."""
    hashes = [*input_hashes(source), *further]
    return Report(
        title=summary.name,
        kicker=_("Coverage report after ITU-R SM.1875"),
        simulated=summary.simulated,
        footer=footer,
        blocks=[
            page_one,
            *blocks,
            *integrity(hashes, as_bytes(summary.as_dict()), source.seed),
            *licence.signatures(summary.licence, summary.name, page_one),
        ],
        font=settings.font,
        reference=summary.licence.reference or "",
        version=summary.drivetest_version,
    )
