"""The page of one IQ recording: spectrum, constellation, MER by carrier and echoes."""

import hashlib
from pathlib import PurePosixPath

import matplotlib as mpl
import numpy as np

from drivetest.receiver.results import Analysis, CarrierMer, EchoProfile, Samples, Spectrum
from pipelines.common.language import _
from pipelines.common.output import as_bytes
from pipelines.report import colours
from pipelines.report.analysis_facts import (
    echo_header,
    echo_rows,
    recording_facts,
    signal_facts,
)
from pipelines.report.blocks import (
    Block,
    Plot,
    Report,
    bullets,
    facts,
    figures,
    heading,
    paragraph,
    table,
    warning_section,
)
from pipelines.report.figures import STYLE, finished_plot, new_axes
from pipelines.report.wording import typeset
from pipelines.results.manifest import Source
from pipelines.results.summary.analysis import AnalysisSummary

_SPECTRUM_RANGE_DB = 80
_LOWEST_ECHO_DB = -50
_CARRIERS_SMOOTHED = 200  # points of the smoothed line


def analysis_report(found: Analysis, summary: AnalysisSummary, source: Source) -> Report:
    """The report of `drivetest analyse`."""
    said = {
        level: [entry.text for entry in summary.messages if entry.level == level]
        for level in ("warning", "note")
    }
    blocks: list[Block] = [
        paragraph(summary.headline, "headline"),
        facts({name: _typeset(value) for name, value in signal_facts(summary).items()}),
        *warning_section(said["warning"]),
        heading(_("The signal")),
        figures(_plots(found, summary)),
    ]
    if summary.echoes:
        rows = [list(map(typeset, row)) for row in echo_rows(summary)]
        blocks += [heading(_("Echoes")), table(echo_header(), rows, "nnw")]
    blocks += [heading(_("The recording")), facts(recording_facts(summary))]
    if said["note"]:
        blocks.append(bullets(said["note"]))
    hashes = [(PurePosixPath(item.path).name, item.sha256) for item in source.inputs]
    hashes.append(("summary.json", hashlib.sha256(as_bytes(summary.as_dict())).hexdigest()))
    return Report(
        title=summary.recording.file,
        kicker=_("Analysis of an IQ recording"),
        simulated=summary.simulated,
        footer=_("The receiver has been tried on simulated signals only."),
        blocks=[*blocks, table((_("File"), "SHA-256"), hashes, "wc")],
    )


def _typeset(value: str) -> str:
    return typeset(value).replace("T2−", "T2-")


def _plots(found: Analysis, summary: AnalysisSummary) -> list[Plot]:
    plots = []
    with mpl.rc_context(STYLE):
        if found.spectrum:
            plots.append(_spectrum(found.spectrum, summary))
        if found.constellation is not None and found.constellation.size:
            plots.append(_constellation(found.constellation, found.system))
        if found.mer_by_carrier:
            plots.append(_carriers(found.mer_by_carrier))
        if found.echo_profile:
            plots.append(_echoes(found.echo_profile, summary))
    return plots


def _spectrum(spectrum: Spectrum, summary: AnalysisSummary) -> Plot:
    read, level_db = summary.recording, spectrum.level_dbfs
    bin_khz = (spectrum.offset_hz[1] - spectrum.offset_hz[0]) / 1e3
    label = _("From the recording's centre (MHz)")
    if read.tuned_mhz:
        label = _("Frequency (MHz)")
    axes = new_axes(label, _("Level in {width:.0f} kHz (dBFS)", width=bin_khz))
    frequency_mhz = (read.tuned_mhz or 0) + spectrum.offset_hz / 1e6
    axes.plot(frequency_mhz, level_db, color=colours.INDOOR, linewidth=0.8)
    if summary.level_bandwidth_mhz and not (summary.mirrored and read.offset_hz):
        centre_mhz, half_mhz = (
            (read.tuned_mhz or 0) + read.offset_hz / 1e6,
            summary.level_bandwidth_mhz / 2,
        )
        edges_mhz = centre_mhz - half_mhz, centre_mhz + half_mhz
        axes.axvspan(*edges_mhz, color=colours.COVERED, alpha=0.12, linewidth=0, label=_("Channel"))
    lowest_db = max(level_db.min(), level_db.max() - _SPECTRUM_RANGE_DB)
    axes.set(xlim=frequency_mhz[[0, -1]], ylim=(lowest_db - 5, level_db.max() + 5))
    axes.ticklabel_format(useOffset=False)
    return finished_plot(axes, _("Spectrum, as recorded. Echoes make its top ripple."))


def _constellation(cells: Samples, system: str | None) -> Plot:
    axes = new_axes("I", "Q")
    axes.scatter(
        cells.real, cells.imag, 2, colours.INDOOR, alpha=0.4, linewidths=0, rasterized=True
    )
    axes.set(xlim=(-1.6, 1.6), ylim=(-1.6, 1.6), aspect="equal")
    if system == "DVB-T2":
        return finished_plot(axes, _("The signalling cells, which have two points in every mode."))
    return finished_plot(axes, _("Constellation of some cells, after the channel is taken out."))


def _carriers(carriers: CarrierMer) -> Plot:
    axes = new_axes(_("From the channel's centre (MHz)"), "MER (dB)")
    known = np.isfinite(carriers.mer_db)
    offset_mhz, mer_db = carriers.offset_hz[known] / 1e6, carriers.mer_db[known]
    axes.scatter(
        offset_mhz, mer_db, 2, "#7d93aa", linewidths=0, rasterized=True, label=_("A carrier")
    )
    if (step := len(mer_db) // _CARRIERS_SMOOTHED) > 1:
        count = len(mer_db) // step * step
        errors = (10 ** (-mer_db[:count] / 10)).reshape(-1, step).mean(axis=1)
        middles_mhz = offset_mhz[:count].reshape(-1, step).mean(axis=1)
        label = _("Mean of {count} carriers", count=step)
        axes.plot(middles_mhz, -10 * np.log10(errors), color=colours.INK, linewidth=1, label=label)
    return finished_plot(
        axes, _("MER by carrier. A narrow dip is an interferer, and regular dips are echoes.")
    )


def _echoes(profile: EchoProfile, summary: AnalysisSummary) -> Plot:
    axes = new_axes(_("Delay after the strongest path (µs)"), _("Level (dB)"))
    guard_us = profile.guard_from_us, profile.guard_to_us
    axes.axvspan(
        *guard_us, color=colours.COVERED, alpha=0.12, linewidth=0, label=_("Guard interval")
    )
    axes.plot(profile.delay_us, profile.level_db, color="#7d93aa", linewidth=0.6, rasterized=True)
    for inside, colour, label in (
        (True, colours.INDOOR, _("Path inside")),
        (False, colours.UNCOVERED, _("Path outside")),
    ):
        paths = [(e.delay_us, e.level_db) for e in summary.echoes if e.inside_guard == inside]
        if paths:
            axes.plot(*np.transpose(paths), "o", color=colour, markersize=4, label=label)
    shown_us = [*guard_us, *(echo.delay_us for echo in summary.echoes)]
    margin_us = 0.1 * (max(shown_us) - min(shown_us))
    axes.set(xlim=(min(shown_us) - margin_us, max(shown_us) + margin_us), ylim=(_LOWEST_ECHO_DB, 3))
    return finished_plot(axes, _("Echoes. A path outside the guard interval acts as interference."))
