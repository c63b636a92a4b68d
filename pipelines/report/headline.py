"""The result in a few sentences."""

from collections.abc import Iterable, Sequence

import numpy as np

from pipelines.campaign.obligation import LIKE_THE_REST
from pipelines.common.language import _, listed
from pipelines.common.titles import check_titles, verdict_title
from pipelines.report.wording import (
    interval,
    joined,
    number,
    percent,
    reception_name,
    signed,
    signed_interval,
)
from pipelines.results.decoded.shares import NOTABLE_PCT
from pipelines.results.summary import Summary
from pipelines.results.summary.change import ChangeSummary
from pipelines.results.summary.obligations import ObligationResult
from pipelines.results.summary.remarks import DoubtEntry

_SPELT_OUT = 2  # more verdicts than this are counted
_MOSTLY_DRIVEN_PCT = 80  # with less, the driven part's share would mislead as a headline


def headline(summary: Summary) -> str:
    """A run's main figure, whether its input is in doubt, and its verdicts."""
    measured = [item for item in summary.obligations if item.evidence or summary.readings.counted]
    result = _little_driven(measured) or _result(summary)
    figures = [result, _frozen(summary), _decoded(summary)]
    checks = [check for item in summary.obligations for check in item.withheld_by]
    if not summary.obligations:
        checks = standing(summary.doubts)
    text = joined([*figures, in_doubt(checks), _verdicts(summary.obligations)])
    return marked(text, summary.simulated)


def change_headline(summary: ChangeSummary) -> str:
    """A comparison's change of the field strength, and of the first reception mode's coverage."""
    field = next(iter(summary.field.values()))
    change = signed(field.change_db, "dB")
    if field.interval_db:
        ends = signed_interval(field.interval_db, "dB")
        change = _("{figure} (95 % interval: {interval})", figure=change, interval=ends)
    sentences = [
        _(
            "In the {cells:,} cells measured both times, the field changed by {change}: {finding}.",
            cells=field.cells,
            change=change,
            finding=verdict_title(field.finding),
        )
    ]
    if summary.coverage:
        key, share = next(iter(summary.coverage.items()))
        text = _(
            "{reception} coverage went from {before} to {after}: {finding}.",
            reception=reception_name(key),
            before=percent(share.before_pct),
            after=percent(share.after_pct),
            finding=verdict_title(share.finding),
        )
        sentences.append(opening(text))
    return marked(joined(sentences), summary.simulated)


def marked(text: str, simulated: bool) -> str:
    """The text, after the words "Simulated data." if they are true."""
    if simulated:
        return joined([_("Simulated data."), text])
    return text


def opening(sentence: str) -> str:
    """A finished sentence with a capital, since some language may begin it with a value."""
    return sentence[:1].upper() + sentence[1:]


def share_of(share: str, basis: str) -> str:
    """A share of what an obligation counts, as in "80 % of the area"."""
    if basis == "population":
        return _("{share} of the population", share=share)
    if basis == "area":
        return _("{share} of the area", share=share)
    return _("{share} of the road length", share=share)


def with_interval(area_pct: float | None, interval_pct: Sequence[float] | None) -> str:
    """A share of the measured area, with its interval if it has one."""
    share = _("{share} of the measured area", share=percent(area_pct))
    if not interval_pct:
        return share
    return _("{figure} (95 % interval: {interval})", figure=share, interval=interval(interval_pct))


def tally(obligations: Sequence[ObligationResult]) -> str:
    """How many verdicts there are of each kind."""
    verdicts = [item.verdict for item in obligations]
    return _(
        "{met:,} met, {not_met:,} not met, {inconclusive:,} inconclusive",
        met=verdicts.count("met"),
        not_met=verdicts.count("not met"),
        inconclusive=verdicts.count("inconclusive"),
    )


def standing(doubts: Iterable[DoubtEntry]) -> list[str]:
    """The checks whose doubts are not accepted, and bear on what was measured."""
    return [item.check for item in doubts if not item.accepted and item.weight != "prediction_only"]


def in_doubt(checks: Sequence[str]) -> str:
    """A figure that a doubt could overturn is never given without a word."""
    if not checks:
        return ""
    return _("The input is in doubt ({doubts}), so read the warnings.", doubts=check_titles(checks))


def _result(summary: Summary) -> str:
    obliged = [item.reception for item in summary.obligations]
    keys = [key for key in (*obliged, *summary.coverage) if summary.coverage[key].samples]
    if not summary.readings.counted:  # a campaign of decoding alone
        return ""
    if not keys:
        return _field_strength(summary)
    share, reception = summary.coverage[keys[0]], reception_name(keys[0])
    where = with_interval(share.area_pct, share.interval_pct)
    if share.area_pct is None:
        text = _(
            "{reception} reception is possible at {share} of the readings; none has a position.",
            reception=reception,
            share=percent(share.samples_pct),
        )
    elif share.predicted_pct is None:
        text = _("{reception} reception is possible in {share}.", reception=reception, share=where)
    else:
        text = _(
            "{reception} reception is possible in {share}, against {predicted} predicted.",
            reception=reception,
            share=where,
            predicted=percent(share.predicted_pct),
        )
    return opening(text)


def _decoded(summary: Summary) -> str:
    share = summary.decoded
    if share is None:
        return ""
    if share.samples_pct is None:
        return _("No reading shows whether the signal decodes.")
    text = _("The signal decodes at {share} of the readings", share=percent(share.samples_pct))
    if share.area_pct is not None:
        where = with_interval(share.area_pct, share.interval_pct)
        text = _("The signal decodes in {share}", share=where)
    if share.weaker_evidence:
        grounds = [{"mer": "MER", "lock": _("lock")}.get(key, key) for key in share.weaker_evidence]
        text = _(
            "{finding}, by the weaker evidence of {grounds:or} alone", finding=text, grounds=grounds
        )
    if share.against_field and share.against_field.field_only_pct >= NOTABLE_PCT:
        lost = percent(share.against_field.field_only_pct)
        return _("{finding}; {share} has enough field and no picture.", finding=text, share=lost)
    return f"{text}."


def _field_strength(summary: Summary) -> str:
    readings, bias_db = summary.readings, summary.comparison.bias_db
    values = {"count": readings.counted, "median": number(readings.median_field_dbuvm, "dBµV/m")}
    if bias_db is None:
        return _(
            "The {count:,} readings have a median field strength of {median}; coverage is not "
            "judged.",
            **values,
        )
    if bias_db > 0:
        return _(
            "The {count:,} readings have a median field strength of {median}, on average "
            "{bias:.1f} dB above the prediction; coverage is not judged.",
            bias=bias_db,
            **values,
        )
    return _(
        "The {count:,} readings have a median field strength of {median}, on average "
        "{bias:.1f} dB below the prediction; coverage is not judged.",
        bias=abs(bias_db),
        **values,
    )


def _little_driven(obligations: Sequence[ObligationResult]) -> str:
    """What is shown of the first obligation whose areas were mostly not driven, if there is one."""
    by_number: dict[int, list[ObligationResult]] = {}
    for item in obligations:
        if item.area:
            by_number.setdefault(item.obligation, []).append(item)
    for areas in by_number.values():
        sizes = [_size(item) for item in areas]
        if not sum(sizes):
            continue
        driven_pct = float(np.average([item.driven_pct or 0 for item in areas], weights=sizes))
        if driven_pct >= _MOSTLY_DRIVEN_PCT:
            continue
        reach = _(
            "The measurements reach {share} of {whole}.",
            share=_share(driven_pct),
            whole=_whole(areas),
        )
        shown_pct = [_surely_covered_pct(item) for item in areas]
        if not any(shown_pct):
            return joined([reach, _("They do not show how much of it is covered.")])
        shown = _(
            "They show {reception} reception for {share} of it, and leave the undriven rest open.",
            reception=reception_name(areas[0].reception),
            share=_share(float(np.average(shown_pct, weights=sizes))),
        )
        return joined([reach, shown])
    return ""


def _size(item: ObligationResult) -> float:
    """In people or in km², as the obligation counts."""
    if item.basis == "population":
        return item.population or 0
    return item.area_km2


def _surely_covered_pct(item: ObligationResult) -> float:
    if item.whole_area_bounds_pct is None:
        return 0
    return item.whole_area_bounds_pct[0]


def _whole(areas: Sequence[ObligationResult]) -> str:
    name = _("the {count:,} licence areas", count=len(areas))
    if len(areas) == 1:
        name = str(areas[0].area)
    if areas[0].basis == "population":
        return _("the population of {area}", area=name)
    if areas[0].basis != "area":
        return _("the roads of {area}", area=name)
    return name


def _share(share_pct: float) -> str:
    if 0 < share_pct < 0.05:
        return _("less than 0.1 %")
    return percent(share_pct)


def _frozen(summary: Summary) -> str:
    """A trace may freeze before the weak ground, and the rest then gives 100 %."""
    readings = summary.readings
    if not (count := readings.flags.get("frozen")):
        return ""
    return _(
        "This leaves out the frozen readings, {count:,} of {total:,}, and their ground.",
        count=count,
        total=readings.n,
    )


def _verdicts(obligations: Sequence[ObligationResult]) -> str:
    if len(obligations) <= _SPELT_OUT:
        return listed(map(_verdict, obligations), "sentences")
    counted = _(
        "Verdicts on the {count:,} obligations: {tally}.",
        count=len(obligations),
        tally=tally(obligations),
    )
    if assumed := sum(item.undriven == LIKE_THE_REST for item in obligations):
        alike = _(
            "For {count:,} of them, undriven ground is taken to be like the rest.", count=assumed
        )
        return joined([counted, alike])
    return counted


def _verdict(item: ObligationResult) -> str:
    required = f"{item.required_pct:g} %"
    if item.basis != "area":
        required = share_of(required, item.basis)
    subject = _("{reception} reception", reception=reception_name(item.reception))
    if item.evidence == "decoded":
        subject = _("{reception} reception by decoding", reception=reception_name(item.reception))
    if item.area:
        subject = _("{reception} in {area}", reception=subject, area=item.area)
    return _(
        "Verdict on the required {share} for {reception}: {verdict}.",
        share=required,
        reception=subject,
        verdict=_qualified(item),
    )


def _qualified(item: ObligationResult) -> str:
    verdict = verdict_title(item.verdict)
    if item.undriven == LIKE_THE_REST:
        return _("{verdict}, if undriven ground is like the rest", verdict=verdict)
    if not (item.area and item.interval_pct and (item.driven_pct or 0) >= _MOSTLY_DRIVEN_PCT):
        return verdict
    values = {"verdict": verdict, "interval": interval(item.interval_pct)}
    if item.basis == "population":
        return _("{verdict} (whole population: {interval})", **values)
    if item.basis == "area":
        return _("{verdict} (whole area: {interval})", **values)
    return _("{verdict} (all roads: {interval})", **values)
