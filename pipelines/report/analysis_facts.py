"""The measurements of a recording as names and values, for the terminal and for the page."""

from pipelines.common.language import _, grouped, listed
from pipelines.common.terms import term
from pipelines.report.wording import UNKNOWN, number, signed
from pipelines.results.summary.analysis import AnalysisSummary


def echo_header() -> tuple[str, str, str]:
    """The titles of the table of echoes."""
    return _("Delay (µs)"), _("Level (dB)"), _("Guard interval")


def signal_facts(summary: AnalysisSummary) -> dict[str, str]:
    """What was measured of the signal. What was not is left out."""
    if summary.level_dbfs is None:
        return {_("Level"): UNKNOWN}
    level = _(
        "{level} in {width:g} MHz",
        level=number(summary.level_dbfs, "dBFS"),
        width=summary.level_bandwidth_mhz,
    )
    if summary.level_dbm is not None:
        level = f"{number(summary.level_dbm, 'dBm')} ({level})"
    facts = {_("Level"): level, "σsp": UNKNOWN}
    if summary.channel_type:
        facts["σsp"] = _(
            "{sigma} ({type} channel)",
            sigma=number(summary.sigma_sp_db, "dB"),
            type=term(summary.channel_type.title()),
        )
    if summary.profile:
        facts[_("Profile")] = f"T2-{summary.profile}, {('SISO', 'MISO')[bool(summary.miso)]}"
    ids = {
        _("Cell ID"): summary.cell_id,
        _("Network ID"): summary.network_id,
        _("System ID"): summary.t2_system_id,
    }
    for name, value in ids.items():
        if value is not None:
            facts[name] = f"{value} (0x{value:04X})"
    if summary.hierarchy_alpha:
        low = summary.code_rate_low_priority
        facts[_("Hierarchy")] = _(
            "α = {alpha}, low-priority code rate {rate}", alpha=summary.hierarchy_alpha, rate=low
        )
    if summary.mer_db is not None:
        facts["MER"] = number(summary.mer_db, "dB")
        if summary.mer_cells:
            facts["MER"] = _(
                "{mer}, from {count:,} signalling cells", mer=facts["MER"], count=summary.mer_cells
            )
    if summary.echo_range_us:
        facts[_("Range of echoes")] = "±" + number(summary.echo_range_us / 2, "µs", 0)
    for name, ratio in (
        (_("BER before Viterbi"), summary.ber_before),
        (_("BER after Viterbi"), summary.ber),
    ):
        if ratio is not None:
            facts[name] = f"{ratio:.1e}".replace("0.0e+00", "0")
    if summary.packets:
        facts[_("Uncorrectable packets")] = _(
            "{part:,} of {all:,}", part=summary.packet_errors, all=summary.packets
        )
    return facts


def recording_facts(summary: AnalysisSummary) -> dict[str, str]:
    """How the recording was read, and what was found of the recorder."""
    read = summary.recording
    rate = f"{read.rate_hz / 1e6:.7g} MS/s"
    length = _("{duration:,.3f} s at {rate}", duration=read.duration_s, rate=rate)
    facts = {_("Recording"): listed([read.container, read.format, length])}
    if read.time:
        facts[_("Time")] = read.time
    if read.tuned_mhz:
        facts[_("Tuned to")] = f"{read.tuned_mhz:.9g} MHz"
    if read.offset_hz:
        facts[_("Channel's offset")] = f"{read.offset_hz / 1e6:+.7g} MHz"
    if read.gain_db is not None:
        facts[_("Stated gain")] = number(read.gain_db, "dB")
    if summary.frequency_error_hz is not None:
        facts[_("Tuning error")] = grouped(f"{round(summary.frequency_error_hz):+,} Hz")
    if summary.clock_error_ppm is not None:
        facts[_("Clock error")] = signed(summary.clock_error_ppm, "ppm")
    if summary.mirrored is not None:
        facts[_("Spectrum")] = {True: _("mirrored"), False: _("not mirrored")}[summary.mirrored]
    facts[_("DC spike")] = facts[_("Clipping")] = _("none")
    if summary.dc_spike_db is not None:
        facts[_("DC spike")] = _(
            "{level} against the channel", level=signed(summary.dc_spike_db, "dB")
        )
    if summary.clipped_pct:
        facts[_("Clipping")] = _("{share:.2g} % of the samples", share=summary.clipped_pct)
    if summary.drops_s:
        facts[_("Dropped samples")] = grouped(f"{len(summary.drops_s):,} ×")
    elif summary.locked:
        facts[_("Dropped samples")] = _("none")
    return facts


def echo_rows(summary: AnalysisSummary) -> list[tuple[str, str, str]]:
    """A row under `echo_header` for each path."""
    places = {True: _("inside"), False: _("OUTSIDE")}
    return [
        (number(echo.delay_us, decimals=2), number(echo.level_db), places[echo.inside_guard])
        for echo in summary.echoes
    ]
