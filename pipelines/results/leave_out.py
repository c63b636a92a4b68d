"""What leaving out a stretch does to the verdicts. The method is ours.

Every obligation is judged a second time, with all the readings as they were logged. A verdict that
holds only without the stretches is a doubt: it is withheld, or qualified once that is accepted.
"""

import datetime as dt
from dataclasses import replace

import numpy as np

from pipelines.campaign.leave_out import Stretch
from pipelines.campaign.model import Campaign
from pipelines.common import flags
from pipelines.common.doubts import Check, Doubt, Weight
from pipelines.common.flags import Flag
from pipelines.common.messages import message
from pipelines.common.remarks import Remarks
from pipelines.common.titles import verdict_title
from pipelines.readings.leave_out import stretches_of, within
from pipelines.readings.margins import evidence_margin_db
from pipelines.readings.record import Readings
from pipelines.readings.stops import road_weights
from pipelines.results.evaluation import Evaluation, evaluate_coverage
from pipelines.results.fixed.sites import decide
from pipelines.results.obligations.finding import Finding
from pipelines.results.obligations.withhold import withheld
from pipelines.results.summary.leave_out import LeftOutStretch


def with_stretches_tried(evaluation: Evaluation, readings: Readings) -> Evaluation:
    """The evaluation with its `as_logged`, and with the verdicts that this leaves standing.

    `readings` are those from which it was made, before the fixed points were decided.
    """
    if not flags.has(readings.table, Flag.EXCLUDED).any():
        return evaluation
    campaign, remarks = evaluation.campaign, Remarks()
    table = readings.table.assign(flags=readings.table["flags"] & ~int(Flag.EXCLUDED))
    table["road_weight"] = road_weights(table, readings.plane)
    decided = decide(replace(readings, table=table), campaign)
    # The prediction at a place does not depend on whether its reading counts.
    own = {str(name): column for name, column in decided.readings.table.items()}
    table = evaluation.prediction.table.assign(**own)
    as_logged = evaluate_coverage(decided, replace(evaluation.prediction, table=table), campaign)
    remarks.include(evaluation.remarks)
    findings = tried(evaluation.findings, as_logged.findings, campaign, remarks)
    return replace(evaluation, findings=findings, remarks=remarks, as_logged=as_logged)


def tried(
    findings: list[Finding], as_logged: list[Finding], campaign: Campaign, remarks: Remarks
) -> list[Finding]:
    """The findings, each withheld or qualified if its like in `as_logged` has another verdict."""
    checked, raised = [], []
    for finding, other in zip(findings, as_logged, strict=True):
        verdict = finding.verdict
        if verdict.outcome not in ("inconclusive", other.verdict.outcome):
            without, counted = map(verdict_title, (verdict.outcome, other.verdict.outcome))
            evidence = message("leave_out.turns", without=without, counted=counted)
            weight = {"met": Weight.READS_HIGH, "not met": Weight.READS_LOW}[verdict.outcome]
            # It names no reading: those that it is about count nowhere.
            nowhere = np.zeros(0, np.int64)
            cure = message("leave_out.turns_cure")
            raised.append(Doubt(Check.LEAVE_OUT, evidence, cure, weight, nowhere))
            if Check.LEAVE_OUT in campaign.accept:
                reason = message("leave_out.qualified", reason=verdict.reason, counted=counted)
                verdict = replace(verdict, reason=reason)
            else:
                verdict = withheld(verdict, raised[-1:])
        checked.append(replace(finding, verdict=verdict))
    remarks.add_doubts(raised, campaign.accept)
    return checked


def left_out(evaluation: Evaluation) -> list[LeftOutStretch] | None:
    """Each stretch as summary.json lists it. None if there is none."""
    stretches = stretches_of(evaluation.campaign, evaluation.sources)
    return [_entry(stretch, evaluation.as_logged or evaluation) for stretch in stretches] or None


def _entry(stretch: Stretch, as_logged: Evaluation) -> LeftOutStretch:
    sources = as_logged.sources
    own = as_logged.readings[within(as_logged.readings, stretch, sources)]
    times: list[str | None] = [None, None]
    if stretch.times:
        times = list(map(_iso, stretch.times))
    decoded = None
    if "decoded" in own:
        decoded = int((own["decoded"] == 1).sum())
    return LeftOutStretch(
        reason=stretch.reason,
        logs=[source.name for source in sources if stretch.is_of(source.log, source.name)],
        from_time=times[0],
        to_time=times[1],
        from_row=stretch.from_row,
        to_row=stretch.to_row,
        readings=len(own),
        covered={
            reception.key: int((evidence_margin_db(own, reception) >= 0).sum())
            for reception in as_logged.receptions
            if (own["kind"] == reception.kind).any()
        },
        decoded=decoded,
    )


def _iso(time: dt.datetime) -> str:
    return f"{time.isoformat()}Z"
