"""Every decibel between a reading and a verdict: corrections, thresholds and uncertainty."""

from collections.abc import Sequence

from pipelines.campaign.uncertainty import DIVISORS
from pipelines.common.language import _, listed, pgettext
from pipelines.common.terms import term
from pipelines.prediction.summary import ProtectionRatio
from pipelines.report.blocks import Block, Table, heading, paragraph, table
from pipelines.report.wording import joined, labelled, printed, reception_title, typeset
from pipelines.results.summary import Summary
from pipelines.results.summary.readings import LogCalibration, LogEntry, Term
from pipelines.results.summary.settings import Uncertainty


def corrections(summary: Summary) -> list[Block]:
    """The section "Corrections and thresholds", with each term and its source."""
    blocks: list[Block] = [heading(_("Corrections and thresholds"))]
    if any(log.calibrations for log in summary.logs):
        blocks.append(heading(_("From reading to field strength"), 2))
    for calibration, names in _shared_calibrations(summary.logs):
        blocks += _calibration(calibration, names)
    if summary.coverage or summary.sigma_correction:
        blocks += [heading(_("The reception channel"), 2), paragraph(_channel(summary))]
    if summary.threshold_steps:
        blocks.append(heading(_("Thresholds"), 2))
    for key, steps in summary.threshold_steps.items():
        threshold_dbuvm = summary.thresholds_dbuvm[key]
        blocks.append(_sum(reception_title(key), steps, _("Threshold, dBµV/m"), threshold_dbuvm))
    return blocks


def _shared_calibrations(logs: Sequence[LogEntry]) -> list[tuple[LogCalibration, list[str]]]:
    """Each distinct calibration, with the names of the logs that have it."""
    groups: dict[str, tuple[LogCalibration, list[str]]] = {}
    for log in logs:
        for calibration in log.calibrations:
            names = groups.setdefault(repr(calibration), (calibration, []))[1]
            names.append(log.name)
    return list(groups.values())


def _calibration(calibration: LogCalibration, log_names: list[str]) -> list[Block]:
    title = ", ".join(log_names)
    if calibration.polarisation:
        title = _("{logs}, {polarisation} plane", logs=title, polarisation=calibration.polarisation)
    blocks: list[Block] = []
    if calibration.steps:
        label = _("Added to each level, for dBµV/m")
        blocks.append(_sum(title, calibration.steps, label, calibration.offset_db))
    else:
        blocks.append(paragraph(_("{logs}: logged in dBµV/m, and used as logged.", logs=title)))
    if calibration.noise_floor_dbuvm is not None:
        floor = printed(calibration.noise_floor_dbuvm, "dBµV/m")
        blocks.append(paragraph(_("The noise floor is {level}.", level=floor), "note"))
    return blocks


def _sum(title: str, terms: Sequence[Term], total_label: str, total_db: float) -> Table:
    rows = [
        [term(step.label), printed(step.value_db, decimals=2), term(step.source)] for step in terms
    ]
    rows.append([total_label, printed(total_db, decimals=2), ""])
    return table([title, "dB", _("Source")], rows, "wnw", total=True)


def _channel(summary: Summary) -> str:
    correction, types = summary.sigma_correction, summary.readings.channel_types
    if correction is None:
        if any(types.values()):
            return _(
                "No reading is corrected for its channel: the system has no C/N for both a "
                "Gaussian and a Rayleigh channel, which Cσ needs."
            )
        return _("No reading is corrected for its channel: none has a σsp.")
    gaussian, rayleigh = correction.cn_gaussian_db, correction.cn_rayleigh_db
    return _(
        "Corrected = measured − Cσ, where Cσ = ({difference}) / 2 × (σsp − 3) dB (SM.1875 Annex "
        "2 §1). The two figures are the C/N in a Rayleigh and in a Gaussian channel "
        "({sources:semicolons}). Over {count:,} readings, Cσ runs from {least} to {most}, with a "
        "mean of {mean}. The channel is Gaussian at {gaussian:,} readings, Rice at {rice:,} "
        "and Rayleigh at {rayleigh:,}.",
        difference=typeset(f"{rayleigh.value:g} − {gaussian.value:g}"),
        sources=list(map(term, dict.fromkeys([rayleigh.source, gaussian.source]))),
        count=correction.n,
        least=printed(correction.min_db),
        most=printed(correction.max_db, "dB"),
        mean=printed(correction.mean_db, "dB"),
        **types,
    )


def protection_ratios(ratios: Sequence[ProtectionRatio]) -> list[Block]:
    """The section "Protection ratios": what each mode needs against each unwanted transmitter."""
    if not ratios:
        return []
    rows = []
    for ratio in ratios:
        channel = _("co-channel")
        if ratio.offset_mhz:
            channel = typeset(_("offset {offset:g} MHz", offset=ratio.offset_mhz))
        rows.append(
            [
                labelled(ratio.transmitter, listed([ratio.system, channel])),
                reception_title(ratio.reception),
                printed(ratio.protection_ratio_db, "dB"),
                printed(ratio.overload_dbm, "dBm"),
                joined([f"{term(ratio.source)}.", *map(term, ratio.notes)]),
            ]
        )
    header = [_("Unwanted"), _("Reception"), _("Ratio"), _("Overload"), _("Source")]
    return [heading(_("Protection ratios")), table(header, rows, "wtnnw")]


def uncertainty(chain: Uncertainty) -> list[Block]:
    """The section "Uncertainty": the budget of the measuring chain."""
    rows = [
        [
            term(line.name),
            printed(line.value_db, "dB", 2),
            term(line.distribution),
            printed(DIVISORS[line.distribution], decimals=2),
            printed(line.standard_db, "dB", 2),
        ]
        for line in chain.budget
    ]
    for title, total_db in (
        (_("Combined, as the root of the sum of squares"), chain.standard_db),
        (_("Expanded (k = 2)"), chain.expanded_db),
    ):
        rows.append([title, "", "", "", printed(total_db, "dB", 2)])
    origin = _("This budget is the campaign's own.")
    if chain.default:
        origin = _("This is drivetest's default budget: an estimate, not this van's certificates.")
    common = _(
        "The error is taken as common to all readings, so more driving does not "
        "reduce it. Every interval of coverage includes it, and the sampling error too."
    )
    standard = pgettext("uncertainty", "Standard")
    return [
        heading(_("Uncertainty")),
        table(
            [_("Contribution"), _("Value"), _("Distribution"), _("Divisor"), standard],
            rows,
            "wntnn",
        ),
        paragraph(f"{origin} {common}", "note"),
    ]
