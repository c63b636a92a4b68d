"""From what the receiver found in a recording to its summary."""

import math

from drivetest import __version__
from drivetest.receiver.results import Analysis, NoLock
from drivetest.sm1875.channel import channel_type
from pipelines.common.language import _
from pipelines.common.messages import Message, message
from pipelines.common.remarks import Remarks
from pipelines.readers.iq.measuring import ONE_VOLT_DBM
from pipelines.readers.iq.recording import Capture, IqRecording
from pipelines.results.summary.analysis import AnalysisSummary, EchoEntry, RecordingEntry
from pipelines.results.summary.remarks import message_entries


def analysis_summary(
    found: Analysis, recording: IqRecording, first: Capture, offset_hz: float, remarks: Remarks
) -> AnalysisSummary:
    """The summary. `first` is the first of the captures that were measured."""
    level_dbm = kind = None
    if recording.volts and found.level_dbfs is not None:
        level_dbm = found.level_dbfs + ONE_VOLT_DBM
    if found.sigma_sp_db is not None:
        kind = str(channel_type(found.sigma_sp_db))
    return AnalysisSummary(
        system=found.system,
        locked=bool(found.locked),
        bandwidth_mhz=found.bandwidth_mhz,
        fft=found.fft,
        guard_interval=found.guard_interval,
        modulation=found.modulation,
        code_rate=found.code_rate,
        cell_id=found.cell_id,
        level_dbfs=_rounded(found.level_dbfs),
        sigma_sp_db=_rounded(found.sigma_sp_db),
        mer_db=_rounded(found.mer_db),
        frequency_error_hz=_rounded(found.frequency_error_hz, 1),
        ber_before=_ratio(found.ber_before),
        ber=_ratio(found.ber),
        packet_errors=found.packet_errors,
        echoes=[
            EchoEntry(
                delay_us=round(echo.delay_us, 3) + 0.0,
                level_db=round(echo.level_db, 2) + 0.0,
                inside_guard=bool(echo.inside_guard),
            )
            for echo in found.echoes
        ],
        packets=found.packets,
        level_dbm=_rounded(level_dbm),
        level_bandwidth_mhz=found.level_bandwidth_mhz,
        channel_type=kind,
        hierarchy_alpha=found.hierarchy_alpha,
        code_rate_low_priority=found.code_rate_low_priority,
        profile=found.profile,
        miso=found.miso,
        extended_carriers=found.extended_carriers,
        pilot_pattern=found.pilot_pattern,
        network_id=found.network_id,
        t2_system_id=found.t2_system_id,
        mer_cells=found.mer_cells,
        echo_range_us=_rounded(found.echo_range_us),
        no_lock=found.no_lock,
        locked_pct=round(100 * found.locked_share, 1),
        clock_error_ppm=_rounded(found.clock_error_ppm),
        mirrored=found.mirrored,
        dc_spike_db=_rounded(found.dc_spike_db),
        clipped_pct=round(100 * found.clipped_share, 4),
        drops_s=[round(at, 4) for at in found.drops_s],
        recording=_recording(found, recording, first, offset_hz),
        headline=str(_headline(found)),
        simulated=recording.simulated,
        messages=message_entries(remarks.warnings, remarks.notes),
        drivetest_version=__version__,
    )


def _rounded(value: float | None, decimals: int = 2) -> float | None:
    if value is None or not math.isfinite(value):
        return None
    return round(value, decimals) + 0.0


def _ratio(value: float | None) -> float | None:
    if value is None:
        return None
    return float(f"{value:.4g}")


def _recording(
    found: Analysis, recording: IqRecording, first: Capture, offset_hz: float
) -> RecordingEntry:
    tuned_mhz = time = None
    if first.tuned_hz:
        tuned_mhz = first.tuned_hz / 1e6
    if first.time:
        time = first.time.isoformat().replace("+00:00", "Z")
    return RecordingEntry(
        file=recording.path.name,
        container=recording.container,
        format=recording.format.name,
        rate_hz=recording.rate_hz,
        duration_s=round(found.duration_s, 6),
        tuned_mhz=tuned_mhz,
        offset_hz=offset_hz,
        time=time,
        gain_db=first.gain_db,
    )


def _headline(found: Analysis) -> Message:
    if found.locked:
        mode = [f"{found.bandwidth_mhz:g} MHz", found.fft]
        if found.extended_carriers:
            mode[-1] = _("{fft} extended", fft=found.fft)
        if found.modulation:
            mode.append(found.modulation)
        if found.code_rate:
            mode.append(_("code rate {rate}", rate=found.code_rate))
        mode.append(_("guard interval {fraction}", fraction=found.guard_interval))
        if found.pilot_pattern:
            mode.append(_("pilot pattern {pattern}", pattern=found.pilot_pattern))
        return message("analyse.locked", system=found.system, mode=mode)
    if found.no_lock is NoLock.SILENT:
        return message("analyse.nothing_recorded")
    if found.no_lock is NoLock.TOO_SHORT:
        return message("analyse.too_short_to_tell")
    if found.system == "DVB-T2":
        return message("analyse.no_l1_pre")
    if found.system:
        return message("analyse.no_signalling", system=found.system)
    return message("analyse.not_dvbt")
