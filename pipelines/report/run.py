"""The report of `drivetest run`: the verdict first, its grounds after it, and a place to sign."""

from pipelines.common.output import as_bytes
from pipelines.report.blocks import Report, paragraph, warning_section
from pipelines.report.integrity import input_hashes, integrity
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
    verdicts,
)
from pipelines.results.evaluation import Evaluation
from pipelines.results.manifest import Source
from pipelines.results.summary import Summary


def run_report(evaluation: Evaluation, summary: Summary, source: Source) -> Report:
    """All that report.html and report.pdf say. `source` has the hashes of the campaign's files."""
    blocks = [
        paragraph(summary.headline, "headline"),
        licence.key_facts(summary),
        *verdicts.verdicts(summary.obligations),
        *warning_section(summary.warnings),
        *verdicts.accepted_doubts(summary.doubts),
        *leave_out.stretches(summary),
        *licence.parties(summary.licence),
        *licence.instruments(summary.instruments),
        *coverage.shares(summary),
        *decoding.decoding(evaluation, summary),
        *coverage.map_section(evaluation, summary),
        *crew.notes(summary),
        *heard.who_is_heard(evaluation),
        *verdicts.grounds(evaluation, summary),
        *distributions.distributions(evaluation, summary),
        *fixed.fixed_points(evaluation, summary),
        *comparison.against_prediction(evaluation, summary),
        *comparison.against_operator(summary),
        *fit.fitted_correction(summary.fit),
        *corrections.corrections(summary),
        *corrections.protection_ratios(summary.protection_ratios),
        *corrections.uncertainty(summary.uncertainty),
        *inputs.flagged(summary.readings),
        *inputs.inputs(summary),
        *inputs.account(summary.logs),
        *inputs.recording(summary.logs),
        *method.method(summary),
        *integrity(input_hashes(source), as_bytes(summary.as_dict()), source.seed),
        *licence.signatures(summary.licence),
    ]
    return Report(
        title=summary.name,
        kicker="Coverage report after ITU-R SM.1875",
        simulated=summary.simulated,
        footer="points.csv holds every reading, and summary.json the figures of this report.",
        blocks=blocks,
        font=evaluation.campaign.licence.font,
        reference=summary.licence.reference or "",
        version=summary.drivetest_version,
    )
