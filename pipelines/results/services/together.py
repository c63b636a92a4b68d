"""The stage after every service's own: the places that get them all, and the verdicts on that."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from drivetest.arrays import Floats
from drivetest.geodesy import Plane
from drivetest.statistics.intervals import enough_blocks
from drivetest.statistics.shares import shares_of_cells
from pipelines.campaign.model import Campaign
from pipelines.campaign.obligation import Obligation
from pipelines.campaign.scope import applies
from pipelines.common.messages import message
from pipelines.common.record import Interval
from pipelines.common.remarks import Remarks
from pipelines.readers.tables.times import shown
from pipelines.readings.record import JudgedReception, placed
from pipelines.results.coverage import Survey, survey_by_kind
from pipelines.results.leave_out import tried
from pipelines.results.obligations.finding import Finding, Verdict
from pipelines.results.obligations.verdicts import judge_obligations
from pipelines.results.obligations.withhold import withhold
from pipelines.results.services.joint import Joint
from pipelines.results.services.outcome import Outcome, unmeasured
from pipelines.results.services.records import JointShare

_PLACE = ["time", "latitude", "longitude", "kind", "log", "row"]
_NOTABLE_PCT = 5.0  # ours


@dataclass(frozen=True)
class JointFinding:
    """An obligation on several services together, in one of its areas."""

    finding: Finding
    services: list[str]


@dataclass(frozen=True)
class Margins:
    """What a map shows: each service's margin, in a row, at the places that have a position."""

    key: str | None  # the reception mode; None for decoding
    kind: str
    names: list[str]
    plane: Plane
    latitude: Floats
    longitude: Floats
    margin_db: Floats


@dataclass(frozen=True)
class Together:
    """What the services show together."""

    shares: dict[str, JointShare]  # by reception mode
    decoded: JointShare | None
    findings: list[JointFinding]
    main: str | None  # the reception mode that the headline and the maps are about
    maps: list[Margins]  # the main one first
    places: pd.DataFrame  # what places.csv holds
    remarks: Remarks


class _Joints(dict[tuple[tuple[str, ...], str, str], Joint]):
    """Each set of services is paired once."""

    def of(self, outcomes: Sequence[Outcome], kind: str, evidence: str) -> Joint:
        key = tuple(item.name for item in outcomes), kind, evidence
        return self.setdefault(key, Joint(outcomes, kind, evidence))


def judge_together(outcomes: Sequence[Outcome], obligations: Sequence[Obligation]) -> Together:
    """Set the services side by side. `obligations` are all those of the campaign's file."""
    joints, remarks = _Joints(), Remarks()
    findings = []
    for number, obligation in enumerate(obligations, 1):
        if obligation.together:
            bound = [item for item in outcomes if applies(obligation.services, item.name)]
            own = _findings(number, obligation, bound, joints, remarks)
            if any(item.evaluation and item.evaluation.as_logged for item in bound):
                whole = list(map(_as_logged, bound))
                as_logged = _findings(number, obligation, whole, _Joints(), Remarks())
                own = tried(own, as_logged, bound[0].member.campaign, remarks)
            for finding in own:
                findings.append(JointFinding(finding, [item.name for item in bound]))
    judged = [item for item in outcomes if item.member.campaign.service.mode]
    if others := [item.name for item in outcomes if not item.member.campaign.service.mode]:
        remarks.notes.append(message("services.left_out", names=others))
    views = _views(judged, joints)
    # Every reception mode has its key, but a share only if no service is missing from it.
    shares = {key: JointShare() for item in judged if item.summary for key in item.summary.coverage}
    decoded = None
    for joint, reception in views:
        if len(joint.outcomes) < len(judged):
            continue
        if reception.evidence == "field":
            shares[reception.key] = _share(joint, reception)
        elif decoded is None:
            decoded = _share(joint, reception)
        remarks.add_doubts(joint.unpaired(), outcomes[0].member.campaign.accept)
    wishes = [item.reception for item in sorted(obligations, key=lambda item: not item.together)]
    by_field = [reception.key for _, reception in views if reception.evidence == "field"]
    main = next((key for key in (*wishes, *by_field) if key in by_field), None)
    told = shares.get(main or "", decoded)
    if told and (told.at_most_pct or 0) - (told.area_pct or 0) > _NOTABLE_PCT:
        least_pct, most_pct = told.area_pct, told.at_most_pct
        remarks.warn(message("services.share_too_low", least_pct=least_pct, most_pct=most_pct))
    first = sorted(views, key=lambda view: (view[1].evidence, view[1].key) != ("field", main))
    maps = [margins for view in first if (margins := _margins(*view))]
    simulated = any(item.evaluation and item.evaluation.simulated for item in outcomes)
    return Together(shares, decoded, findings, main, maps, _places(views, simulated), remarks)


def _as_logged(outcome: Outcome) -> Outcome:
    if outcome.evaluation is None or outcome.evaluation.as_logged is None:
        return outcome
    return replace(outcome, evaluation=outcome.evaluation.as_logged)


def _views(judged: Sequence[Outcome], joints: _Joints) -> list[tuple[Joint, JudgedReception]]:
    """Each reception mode by field, and then decoding, for the services that have readings."""
    views = []
    for evidence in ("field", "decoded"):
        for kind in ("drive", "fixed"):
            measured = [item for item in judged if _has(item, kind, evidence)]
            if not measured or measured[0].evaluation is None:
                continue
            joint = joints.of(measured, kind, evidence)
            common = [joint.reception(item.key) for item in measured[0].evaluation.judged(kind)]
            receptions = [item for item in common if item]
            if evidence == "decoded":  # a picture is the same for every reception mode
                receptions = receptions[:1]
            views += [(joint, reception) for reception in receptions]
    return views


def _has(outcome: Outcome, kind: str, evidence: str) -> bool:
    return outcome.evaluation is not None and kind in outcome.evaluation.surveys_by(evidence)


def _survey(joint: Joint, table: pd.DataFrame) -> dict[str, Survey]:
    cell_m = joint.outcomes[0].member.campaign.criteria.cell_size_m
    return survey_by_kind(table, joint.plane, cell_m, joint.evidence)


def _share(joint: Joint, reception: JudgedReception) -> JointShare:
    """Of the cells in which every service was read."""
    margins_db = joint.margins_db(reception)
    incomplete = int(np.isnan(margins_db[0]).sum())
    survey = _survey(joint, joint.table(reception, margins_db[0])).get(joint.kind)
    if survey is None:
        return JointShare(incomplete_places=incomplete)
    cells, rows = survey.cells, survey.readings.index.to_numpy()
    interval_pct, uncertainty_db = None, joint.outcomes[0].member.campaign.uncertainty_db
    if reception.evidence == "decoded":  # no calibration bears on a picture
        uncertainty_db = 0.0
    if enough_blocks(cells, np.ones(len(cells))):
        used_db = [margin_db[rows] for margin_db in margins_db]
        shares = shares_of_cells(survey.east_m, survey.north_m, used_db, cells)
        lows, highs = zip(*(share.interval(uncertainty_db) for share in shares), strict=True)
        interval_pct = 100 * lows[0], 100 * max(highs)
    each_db, weight_pct = joint.of_each_db(reception)[:, rows], 100 * cells.parts() / len(cells)
    names, fails = [item.name for item in joint.outcomes], each_db.min(axis=0) < 0
    by_count_pct = np.bincount((each_db >= 0).sum(axis=0), weight_pct, len(names) + 1)
    first_pct = np.bincount(each_db.argmin(axis=0)[fails], weight_pct[fails], len(names))
    return JointShare(
        area_pct=by_count_pct[-1],
        at_most_pct=weight_pct[margins_db[-1][rows] >= 0].sum(),
        interval_pct=interval_pct,
        places=len(rows),
        incomplete_places=incomplete,
        cells=len(cells),
        by_count_pct=by_count_pct.tolist(),
        fails_first_pct=dict(zip(names, first_pct.astype(float).tolist(), strict=True)),
    )


def _findings(
    number: int, obligation: Obligation, bound: list[Outcome], joints: _Joints, remarks: Remarks
) -> list[Finding]:
    campaign = bound[0].member.campaign.model_copy(update={"obligation": [obligation]})
    kinds = {}
    for item in (item for item in bound if item.evaluation):
        assert item.evaluation is not None
        for reception in item.evaluation.receptions:
            if reception.key == obligation.reception:
                kinds[item.name] = reception.kind
    kind = min(kinds.values(), default="")
    if lacking := [item.name for item in bound if kinds.get(item.name) != kind]:
        return unmeasured(number, obligation, campaign, lacking)
    joint = joints.of(bound, kind, obligation.evidence)
    judged = joint.reception(obligation.reception)
    assert judged is not None
    remarks.add_doubts(joint.unpaired(), campaign.accept)
    least, *most = (
        _judged(joint, judged, margin_db, campaign, remarks)
        for margin_db in joint.margins_db(judged)
    )
    if most:
        least = [_between(*ends) for ends in zip(least, most[0], strict=True)]
    return [replace(finding, number=number) for finding in least]


def _judged(
    joint: Joint,
    reception: JudgedReception,
    margin_db: Floats,
    campaign: Campaign,
    remarks: Remarks,
) -> list[Finding]:
    """As for a lone service that has this margin at each place, and every service's doubts."""
    table = joint.table(reception, margin_db)
    surveys, doubts = _survey(joint, table), [*joint.doubts(), *joint.unpaired()]
    findings = judge_obligations(table, [reception], surveys, campaign, remarks, surveys)
    return withhold(findings, table, [reception], joint.plane, campaign, doubts, remarks)


def _between(least: Finding, most: Finding) -> Finding:
    """A "met" must hold for the least that the share can be, and a "not met" for the most."""
    low, high = least.intervals, most.intervals
    intervals = replace(
        low,
        interval_pct=_spanning(low.interval_pct, high.interval_pct),
        whole_area_bounds_pct=_spanning(low.whole_area_bounds_pct, high.whole_area_bounds_pct),
    )
    verdict = least.verdict
    if verdict.outcome == "not met" and most.verdict.withheld_by:
        verdict = most.verdict
    elif verdict.outcome == "not met" and most.verdict.outcome != "not met":
        cure = message("services.read_apart_cure")
        verdict = Verdict("inconclusive", message("services.read_apart"), cure)
    return replace(least, intervals=intervals, verdict=verdict)


def _spanning(low: Interval | None, high: Interval | None) -> Interval | None:
    if low is None or high is None:
        return low
    return low[0], max(low[1], high[1])


def _margins(joint: Joint, reception: JudgedReception) -> Margins | None:
    if joint.plane is None:
        return None
    key = None
    if reception.evidence == "field":
        key = reception.key
    known, names = placed(joint.positions), [item.name for item in joint.outcomes]
    degrees = (joint.positions[axis].to_numpy()[known] for axis in ("latitude", "longitude"))
    margin_db = joint.of_each_db(reception)[:, known]
    return Margins(key, joint.kind, names, joint.plane, next(degrees), next(degrees), margin_db)


def _places(views: list[tuple[Joint, JudgedReception]], simulated: bool) -> pd.DataFrame:
    """A row for each place: how many services it gets, and the weakest with its margin."""
    tables: dict[tuple[str, str], pd.DataFrame] = {}
    for joint, reception in views:
        table = tables.setdefault((joint.kind, joint.evidence), joint.positions[_PLACE].copy())
        each_db, key = joint.of_each_db(reception), reception.key
        if reception.evidence == "decoded":
            key = "decoded"
        table["evidence"], table["services_read"] = joint.evidence, (~np.isnan(each_db)).sum(axis=0)
        table[f"services_{key}"] = (each_db >= 0).sum(axis=0)
        known_db = np.where(np.isnan(each_db), np.inf, each_db)
        first = np.where(known_db.min(axis=0) < 0, known_db.argmin(axis=0), -1)
        names = pd.Index([item.name for item in joint.outcomes])
        table[f"fails_first_{key}"] = pd.Categorical.from_codes(first, names)
    if not tables:
        return pd.DataFrame(columns=_PLACE)
    places = shown(pd.concat(tables.values(), ignore_index=True))
    if simulated:
        return places.assign(simulated=True)
    return places
