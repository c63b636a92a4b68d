"""The result of several services in a few sentences."""

from collections.abc import Mapping
from typing import Any

from pipelines.common.language import _
from pipelines.report.headline import in_doubt, marked, opening, standing, tally, with_interval
from pipelines.report.wording import joined, obligation_title, reception_name
from pipelines.results.services.records import ServicesSummary


def services_headline(summary: ServicesSummary, reception: str | None) -> str:
    """The share that gets every service by this reception mode, the doubts and the verdicts."""
    # A doubt about any service bears on the share that gets them all.
    sentences = [_result(summary, reception), in_doubt(standing(summary.doubts))]
    if summary.obligations:
        sentences.append(_("Verdicts: {tally}.", tally=tally(summary.obligations)))
    return marked(joined(sentences), summary.simulated)


def bound_title(obligation: Mapping[str, Any]) -> str:
    """What an obligation asks, and of which services if the campaign lists them."""
    title = obligation_title(obligation)
    if obligation.get("together"):
        return _("{services} together: {title}", services=obligation["services"], title=title)
    if obligation.get("service"):
        return _("{service}: {title}", service=obligation["service"], title=title)
    return title


def _result(summary: ServicesSummary, reception: str | None) -> str:
    if unread := [item.name for item in summary.services if not item.readings]:
        return _("Nothing was measured of {services}.", services=unread)
    sentences = []
    if reception is not None and summary.all_services[reception].area_pct is not None:
        share = summary.all_services[reception]
        text = _(
            "{reception} reception of every service is possible in {share}.",
            reception=reception_name(reception),
            share=with_interval(share.area_pct, share.interval_pct),
        )
        sentences.append(opening(text))
        if len(share.fails_first_pct) > 1 and any(share.fails_first_pct.values()):
            name = max(share.fails_first_pct, key=share.fails_first_pct.__getitem__)
            sentences.append(_("{service} is most often the first to fail.", service=name))
    if (decoded := summary.all_decoded) and decoded.area_pct is not None:
        where = with_interval(decoded.area_pct, decoded.interval_pct)
        sentences.append(_("Every service decodes in {share}.", share=where))
    return joined(sentences) or _("The readings do not show which places get every service.")
