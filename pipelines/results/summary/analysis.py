"""What `analyse --json` prints, and its summary.json."""

from typing import Any

from pydantic import ValidatorFunctionWrapHandler, field_validator

from pipelines.common.record import Record, with_words
from pipelines.results.summary.remarks import MessageEntry


class EchoEntry(Record):
    """One path, relative to the strongest."""

    delay_us: float
    level_db: float
    inside_guard: bool


class RecordingEntry(Record):
    """The file, as it was read."""

    file: str
    container: str
    format: str
    rate_hz: float
    duration_s: float
    tuned_mhz: float | None
    offset_hz: float
    time: str | None
    gain_db: float | None


class AnalysisSummary(Record):
    """The measurements of one channel. None is "not measured". docs/how-to/iq.md explains each."""

    system: str | None
    locked: bool
    bandwidth_mhz: float | None
    fft: str | None
    guard_interval: str | None
    modulation: str | None
    code_rate: str | None
    cell_id: int | None
    level_dbfs: float | None
    sigma_sp_db: float | None
    mer_db: float | None
    frequency_error_hz: float | None
    ber_before: float | None
    ber: float | None
    packet_errors: int | None
    echoes: list[EchoEntry]
    packets: int | None
    level_dbm: float | None
    level_bandwidth_mhz: float | None
    channel_type: str | None
    hierarchy_alpha: int | None
    code_rate_low_priority: str | None
    profile: str | None
    miso: bool | None
    extended_carriers: bool | None
    pilot_pattern: str | None
    network_id: int | None
    t2_system_id: int | None
    mer_cells: int | None
    echo_range_us: float | None
    no_lock: str | None
    locked_pct: float
    clock_error_ppm: float | None
    mirrored: bool | None
    dc_spike_db: float | None
    clipped_pct: float
    drops_s: list[float]
    recording: RecordingEntry
    headline: str
    simulated: bool
    messages: list[MessageEntry]
    drivetest_version: str

    @field_validator("*", mode="wrap")
    @classmethod
    def _as_in_the_file(cls, value: Any, check: ValidatorFunctionWrapHandler) -> Any:
        """Not rounded again, since that would turn a small BER into none."""
        return with_words(check(value), value)
