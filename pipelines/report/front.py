"""Page one of a run's report: the verdict, the map, the reason, and what to do."""

from collections.abc import Mapping, Sequence

from pipelines.campaign.obligation import LIKE_THE_REST
from pipelines.common.language import _, listed, ngettext
from pipelines.common.titles import check_titles
from pipelines.report.blocks import Block, Front, Map, Plot, Reason, facts
from pipelines.report.headline import share_of, tally
from pipelines.report.sections.licence import party_facts
from pipelines.report.services_headline import bound_title
from pipelines.report.wording import interval, joined, typeset
from pipelines.results.services.records import ServiceObligation, ServicesSummary
from pipelines.results.summary import Summary
from pipelines.results.summary.obligations import ObligationResult

# What one page has room for. The rest is counted, and stands in the sections that follow.
_REASONS, _ADVICE, _NAMES, _LETTERS = 4, 3, 4, 420
_WORST_FIRST = ("not met", "inconclusive", "met")


def front(
    summary: Summary | ServicesSummary,
    services: Sequence[Summary],
    picture: Plot | None,
    measured: Mapping[str, str],
) -> Front:
    """Page one. `services` are those that were read, and `measured` says what that was and when."""
    ranked = worst_first(summary.obligations)
    verdict, further = "", ""
    if ranked:
        verdict = ranked[0].verdict
    if len(ranked) > _REASONS:
        further = ngettext(
            "{count:,} more verdict stands under “Verdict”.",
            "{count:,} more verdicts stand under “Verdict”.",
            len(ranked) - _REASONS,
        )
    parties = {name: text for name, text in party_facts(summary.licence).items() if text}
    doubts = [*_doubts(summary), *_left_out(services), *_uncalibrated(services)]
    return Front(
        verdict=verdict,
        answer=_answer(ranked),
        tally=_below_the_answer(ranked),
        headline=summary.headline,
        doubts=doubts,
        picture=picture,
        reasons=[
            Reason(item.verdict, _title(item), joined([_reason(item), _failing_streets(item)]))
            for item in ranked[:_REASONS]
        ],
        further=further,
        actions=_actions(summary, ranked, doubted=bool(doubts)),
        facts=facts({**measured, **parties}, strip=True),
    )


def worst_first(obligations: Sequence[ObligationResult]) -> list[ObligationResult]:
    """The verdicts in the order of page one."""
    return sorted(obligations, key=lambda item: _WORST_FIRST.index(item.verdict))


def first_picture(blocks: Sequence[Block]) -> Plot | None:
    """The leading still picture of the map among these blocks."""
    pictures = (plot for block in blocks if isinstance(block, Map) for plot in block.pictures)
    return next(pictures, None)


def _answer(ranked: Sequence[ObligationResult]) -> str:
    verdicts = {item.verdict for item in ranked}
    if not verdicts:
        return _("No verdict")
    if len(ranked) == 1:
        return {
            "met": _("The obligation is met"),
            "not met": _("The obligation is not met"),
            "inconclusive": _("It is not shown whether the obligation is met"),
        }[ranked[0].verdict]
    if verdicts == {"met"}:
        return _("Every obligation is met")
    if verdicts == {"not met"}:
        return _("No obligation is met")
    if "not met" in verdicts:
        return _("Not every obligation is met")
    return _("It is not shown whether every obligation is met")


def _below_the_answer(ranked: Sequence[ObligationResult]) -> str:
    if not ranked:
        return _("The campaign states no obligation, so this report gives figures only.")
    if len(ranked) == 1:
        return ""
    return _("Verdicts: {tally}.", tally=tally(ranked))


def _doubts(summary: Summary | ServicesSummary) -> list[str]:
    """Every doubt is named, however many there are. Their evidence is among the warnings."""
    standing = [doubt.check for doubt in summary.doubts if not doubt.accepted]
    accepted = [doubt.check for doubt in summary.doubts if doubt.accepted]
    lines = []
    if standing:
        lines.append(
            _("These doubts about the input stand: {doubts}.", doubts=check_titles(standing))
        )
    if accepted:
        lines.append(
            _(
                "The campaign's author accepts these doubts, so they hold back no verdict: "
                "{doubts}.",
                doubts=check_titles(accepted),
            )
        )
    return lines


def _left_out(services: Sequence[Summary]) -> list[str]:
    count = sum(item.readings.flags.get("excluded", 0) for item in services)
    if not count:
        return []
    text = ngettext(
        "The campaign's author left out {count:,} reading. See “Stretches left out”.",
        "The campaign's author left out {count:,} readings. See “Stretches left out”.",
        count,
    )
    return [text]


def _uncalibrated(services: Sequence[Summary]) -> list[str]:
    names = dict.fromkeys(
        instrument.name
        for item in services
        for instrument in item.instruments
        if instrument.calibration in ("expired", "later than the readings")
    )
    if not names:
        return []
    return [
        _cut(_("No calibration was valid during the readings for: {names}.", names=list(names)))
    ]


def _title(item: ObligationResult) -> str:
    return _cut(bound_title(item.as_dict())).replace(" %", "\N{NO-BREAK SPACE}%")


def _failing_streets(item: ObligationResult) -> str:
    if item.roads is None or item.verdict == "met" or item.withheld_by:
        return ""
    names = list(dict.fromkeys(street.name for street in item.roads.failing if street.name))
    if not names:
        return ""
    return _cut(_("Reception fails most along these streets: {streets}.", streets=names[:_NAMES]))


def _reason(item: ObligationResult) -> str:
    if item.withheld_by:
        doubts = check_titles(item.withheld_by)
        return _("No verdict is given, because a doubt could turn it: {doubts}.", doubts=doubts)
    too_little_driven = (item.driven_pct or 0) < (item.min_driven_pct or 0)
    if not item.interval_pct or (too_little_driven and item.verdict == "inconclusive"):
        return _cut(item.reason)
    covered = _(
        "With 95 % confidence, {share} is covered.",
        share=share_of(typeset(interval(item.interval_pct)), item.basis),
    )
    if item.verdict == "inconclusive":
        return joined([covered, _cut(item.reason)])
    required = typeset(f"{item.required_pct:g} %")
    against = _("Even the higher figure is short of the required {share}.", share=required)
    if item.verdict == "met":
        against = _("Even the lower figure reaches the required {share}.", share=required)
    assumed = ""
    if item.undriven == LIKE_THE_REST:
        assumed = _("This takes the ground that was not driven to be like the rest.")
    return joined([covered, against, assumed])


def _actions(
    summary: Summary | ServicesSummary, ranked: Sequence[ObligationResult], *, doubted: bool
) -> list[str]:
    actions = []
    if summary.simulated:
        actions.append(_("Decide nothing about a real network: the data is simulated."))
    if failed := [item for item in ranked if item.verdict == "not met"]:
        actions.append(
            _(
                "For {where}: Have the operator improve the coverage, and then measure again.",
                where=_where(failed),
            )
        )
    actions += _to_settle([item for item in ranked if item.verdict == "inconclusive"])
    if not ranked:
        actions.append(
            _("For a verdict, add the licence's obligation to the campaign and run it again.")
        )
    if summary.warnings:
        actions.append(
            ngettext(
                "Read the warning under “Read before relying on the result”.",
                "Read the {count:,} warnings under “Read before relying on the result”.",
                len(summary.warnings),
            )
        )
    if ranked and ranked[0].verdict == "met" and not summary.simulated:
        closing = _("The verdict needs no further measurement. Sign on the last page.")
        if doubted:
            closing = _("Weigh the doubts at the top of this page before you sign.")
        actions.append(closing)
    return actions


def _to_settle(unsettled: Sequence[ObligationResult]) -> list[str]:
    """Each piece of advice once, with the areas that it is for."""
    by_advice: dict[str, list[ObligationResult]] = {}
    for item in unsettled:
        advice = item.to_settle or ""
        if item.withheld_by:  # the cures name keys and files, and are for the engineer
            advice = _("Have the engineer resolve the doubts, and run the campaign again.")
        if advice:
            by_advice.setdefault(advice, []).append(item)
    actions = [
        _("For {where}: {advice}", where=_where(items), advice=_cut(advice))
        for advice, items in list(by_advice.items())[:_ADVICE]
    ]
    if len(by_advice) > _ADVICE or any(item.where_to_drive for item in unsettled):
        actions.append(_("The full advice and its places stand with the grounds of each verdict."))
    return actions


def _where(items: Sequence[ObligationResult]) -> str:
    names = list(dict.fromkeys(map(_place, items)))
    if len(names) <= _NAMES:
        return listed(names, "semicolons")
    return _(
        "{names:semicolons} and {count:,} more", names=names[:_NAMES], count=len(names) - _NAMES
    )


def _place(item: ObligationResult) -> str:
    service = ""
    if isinstance(item, ServiceObligation):
        service = item.service or _("{services} together", services=item.services)
    if item.area and service:
        return _cut(_("{area} ({service})", area=item.area, service=service))
    return _cut(item.area or service or _("the measured area"))


def _cut(text: str) -> str:
    if len(text) <= _LETTERS:
        return text
    return text[:_LETTERS].rsplit(" ", 1)[0] + " …"
