"""The stretches that the campaign leaves out."""

from pipelines.common.language import _, listed
from pipelines.report.blocks import Block, heading, paragraph, table
from pipelines.report.wording import UNKNOWN, reception_title, whole
from pipelines.results.summary import Summary
from pipelines.results.summary.leave_out import LeftOutStretch


def stretches(summary: Summary) -> list[Block]:
    """The section "Stretches left out"."""
    if not summary.left_out:
        return []
    rows = [
        [item.reason, listed(item.logs), _ends(item), whole(item.readings), _had(item)]
        for item in summary.left_out
    ]
    header = [_("Reason"), _("Log"), _("Stretch"), _("Readings"), _("Covered among them")]
    footnote = _(
        "These readings count nowhere in this report. Their ground counts as not driven, unless "
        "it was measured at another time. points.csv keeps them, with the flag excluded."
    )
    return [heading(_("Stretches left out")), table(header, rows, "wttnt"), paragraph(footnote)]


def _ends(item: LeftOutStretch) -> str:
    if item.from_time is None or item.to_time is None:
        return _("Rows {first} to {last}", first=item.from_row, last=item.to_row)
    first, last = (time[:19].replace("T", " ") for time in (item.from_time, item.to_time))
    if first[:10] == last[:10]:
        last = last[11:]
    return _("{first} to {last} UTC", first=first, last=last)


def _had(item: LeftOutStretch) -> str:
    counts = {reception_title(key): count for key, count in item.covered.items()}
    if item.decoded is not None:
        counts[_("Decoded")] = item.decoded
    parts = [_("{name}: {count:,}", name=name, count=count) for name, count in counts.items()]
    return listed(parts, "semicolons") or UNKNOWN
