"""What was measured, for whom and with what, and who signs for it."""

from collections.abc import Sequence

from pipelines.common.language import N_, NC_, _, listed
from pipelines.report.blocks import (
    Block,
    Facts,
    Front,
    Signatory,
    Signatures,
    facts,
    heading,
    paragraph,
    table,
)
from pipelines.report.wording import UNKNOWN, number
from pipelines.results.summary import Summary
from pipelines.results.summary.settings import InstrumentStatus, LicenceDetails, ServiceSettings

_UNSAID = N_("not stated")
_CALIBRATION = {
    "valid": NC_("a calibration", "valid"),
    "expired": NC_("a calibration", "expired"),
    "later than the readings": NC_("a calibration", "later than the readings"),
    "not checked": NC_("a calibration", "not checked"),
    "not stated": NC_("a calibration", "not stated"),
}


def service_facts(service: ServiceSettings) -> dict[str, str]:
    """The signal, its channel and its polarisation, as far as the campaign gives them."""
    entries = {
        _("Signal"): ", ".join(filter(None, [f"{service.frequency_mhz:g} MHz", service.mode]))
    }
    channel = []
    if service.bandwidth_mhz:
        channel.append(f"{service.bandwidth_mhz:g} MHz")
    if service.fft:
        channel.append(service.fft)
    if service.guard_interval:
        channel.append(_("guard {interval}", interval=service.guard_interval))
    if channel:
        entries[_("Channel")] = listed(channel)
    if service.polarisation:
        entries[_("Polarisation")] = service.polarisation
    return entries


def key_facts(summary: Summary) -> Facts:
    """The line below the headline: the signal, the number of readings, and when they were taken."""
    entries = service_facts(summary.service) | reading_facts([summary])
    if fixed := summary.fixed:
        covered = _("{count:,} of {total:,}", count=fixed.covered, total=fixed.points)
        entries[_("Fixed points covered")] = covered
    return facts(entries, strip=True)


def reading_facts(summaries: Sequence[Summary]) -> dict[str, str]:
    """The number of readings of these services, and when they were taken."""
    ends = [(item.readings.first_time, item.readings.last_time) for item in summaries]
    times = sorted(time[:16].replace("T", " ") for pair in ends for time in pair if time)
    period = summaries[0].licence.measured_on or _(_UNSAID)
    if times:
        period = _("{first} to {last}", first=times[0], last=times[-1])
    count = sum(item.readings.n for item in summaries)
    return {_("Readings"): number(count, decimals=0), _("Period (UTC)"): period}


def party_facts(licence: LicenceDetails) -> dict[str, str]:
    """The licence's reference and its parties. What the campaign does not state is empty."""
    return {
        _("Licence reference"): licence.reference or "",
        _("Operator"): licence.operator or "",
        _("Authority"): licence.authority or "",
        _("Measured by"): licence.measured_by or "",
    }


def parties(licence: LicenceDetails) -> list[Block]:
    """The section "Licence": its reference, who holds it, who granted it and who measured."""
    title, entries = heading(_("Licence")), party_facts(licence)
    if not any(entries.values()):
        text = _("The campaign does not state the licence, operator or authority, or who measured.")
        return [title, paragraph(text)]
    return [title, facts({name: text or _(_UNSAID) for name, text in entries.items()})]


def instruments(used: Sequence[InstrumentStatus]) -> list[Block]:
    """The section "Instruments", with the state of each one's calibration."""
    title = heading(_("Instruments"))
    if not used:
        text = _("The campaign lists no instrument, so this report cannot show their calibration.")
        return [title, paragraph(text)]
    rows = []
    for item in used:
        certificate = (item.serial, item.certificate, item.calibrated, item.calibration_due)
        rows.append(
            [
                item.name,
                *(text or UNKNOWN for text in certificate),
                _(_CALIBRATION[item.calibration]),
            ]
        )
    header = [_("Instrument"), _("Serial number"), _("Certificate")]
    header += [_("Calibrated"), _("Due"), _("Calibration")]
    return [title, table(header, rows, "wwwnnt")]


def signatures(licence: LicenceDetails, name: str, front: Front) -> list[Block]:
    """The section "Signatures", for the one who measured and the one who approves.

    It says again what is signed, so that the page cannot be put behind another report.
    """
    signed = {_("Report"): name, _("Verdict"): front.answer, _("Result"): front.headline}
    if front.doubts:
        signed[_("Doubts")] = listed(front.doubts, "sentences")
    if licence.reference:
        signed[_("Licence reference")] = licence.reference
    people = [
        Signatory(_("Measured by"), licence.measured_by or ""),
        Signatory(_("Approved by"), licence.approved_by or ""),
    ]
    covered = _(
        "These signatures cover the whole report, and the files whose hashes it lists under "
        "“Integrity”."
    )
    return [heading(_("Signatures")), facts(signed), paragraph(covered, "note"), Signatures(people)]
