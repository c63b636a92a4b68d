"""The spectrum of one reading, from its log. A result holds none."""

from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from drivetest.arrays import Floats
from pipelines.app.explore.stored import Stored, state_of
from pipelines.campaign.log import Log
from pipelines.campaign.model import Campaign
from pipelines.campaign.substitutes import network_mhz
from pipelines.common.language import _
from pipelines.common.messages import message
from pipelines.readers.iq.files import holds_recordings
from pipelines.readers.logs.layout import log_form
from pipelines.readers.logs.raw_records import Record, is_raw_log, read_records
from pipelines.readers.logs.raw_sweeps import SWEEP_FIELDS
from pipelines.readers.spectra.drive import Channel, channel_sweeps
from pipelines.readers.spectra.exports import read_spectrum
from pipelines.readers.tables import columns
from pipelines.readers.tables.table import Table, plain_numbers, read_table

Json = dict[str, Any]
_State = tuple[int, int]
_SHOWN_WIDTHS = 1.5  # of the channel, so that its shoulders show


@dataclass(frozen=True)
class Trace:
    """Levels against frequency. A gap is None."""

    name: str  # the polarisation, if the log tells them apart
    frequency_mhz: list[float]
    level_db: list[float | None]


@dataclass(frozen=True)
class Spectra:
    """A reading's traces, or why it has none."""

    traces: list[Trace] = field(default_factory=list)
    unit: str = "dBm"
    channel_mhz: tuple[float, float] | None = None
    lacking: str | None = None


def spectra_of(stored: Stored, service: int, row: Json) -> Spectra:
    """Those of the reading `row`, as its log holds them."""
    none = Spectra(lacking=_("This log holds no spectrum for this reading."))
    changed = Spectra(lacking=_("The log has changed since the run. Run again to see its spectra."))
    found = _log_of(stored, service, row["log"])
    if found is None:
        return changed
    campaign, log = found
    centre_mhz = network_mhz(campaign)
    if is_raw_log(log.file):  # it only grows, so its rows stay what they were
        centre_mhz = row.get("frequency_mhz", centre_mhz)
    elif any(
        stored.folder.inside(name).is_relative_to(log.file) for name in stored.changed_inputs()
    ):
        return changed
    if holds_recordings(log):
        return Spectra(lacking=_("This is an IQ recording. drivetest analyse draws its spectrum."))
    entry = next(
        item for item in stored.points(service).summary["logs"] if item["name"] == row["log"]
    )
    half_mhz = (campaign.service.width_mhz or 0) / 2
    channel_mhz = centre_mhz - half_mhz, centre_mhz + half_mhz
    traces, unit = _read(log, entry, row, channel_mhz)
    if not traces:
        return none
    return Spectra(traces, unit, channel_mhz)


def _log_of(stored: Stored, service: int, name: str) -> tuple[Campaign, Log] | None:
    file, own = stored.log_settings(service, name).get("file"), stored.services[service]["name"]
    for member in stored.folder.services().members:
        for log in member.campaign.log:
            named = member.campaign.log_name(log) == name
            if (
                own in (None, member.name)
                and named
                and log.file == stored.folder.inside(file or "")
            ):
                return member.campaign, log
    return None


def _read(
    log: Log, entry: Json, row: Json, channel_mhz: tuple[float, float]
) -> tuple[list[Trace], str]:
    path, centre_mhz = log.file, sum(channel_mhz) / 2
    if is_raw_log(path):
        record = _records(path, state_of(path)).get(row["row"])
        if record is None or "missed" in row.get("flags", "").split(";"):
            return [], ""
        return _of_record(record, centre_mhz), "dBm"
    if "trace_file" in row:
        if path.is_dir():
            path = path / Path(row["trace_file"]).name
        spectrum = read_spectrum(path, [], log.trace_number, log.encoding)
        reach_mhz = _SHOWN_WIDTHS * (channel_mhz[1] - centre_mhz)
        near = np.abs(spectrum.frequency_mhz - centre_mhz) <= reach_mhz
        traces = _trace("", spectrum.frequency_mhz[near], spectrum.level_db[near])
        return traces, spectrum.unit or log.trace_unit or "dB"
    named = [item["name"] for item in entry["account"] if item["used_as"] == "spectrum"]
    if named and log.trace_span_mhz:
        table = _table(path, state_of(path), log.encoding, log.sheet, named[0])
        cells = table.keep(table.rows == row["row"]).text(table.names.index(named[0]))
        level_db = np.array(" ".join(plain_numbers(cells).drop_null().to_pylist()).split(), float)
        axis_mhz = _axis_mhz(centre_mhz, log.trace_span_mhz, len(level_db))
        return _trace("", axis_mhz, level_db), log.trace_unit or "dB"
    if log_form(path, log.encoding, has_columns=bool(log.columns)) == "sweeps":
        channel = Channel(centre_mhz, channel_mhz[1] - channel_mhz[0], None)
        for sweeps in channel_sweeps(path, channel, []):  # the whole log may not fit in memory
            if (own := sweeps.starts.rows == row["row"]).any():
                traces = _trace("", sweeps.frequency_mhz, sweeps.level_db[own][0])
                return traces, log.trace_unit or "dB"
    return [], ""


def _of_record(record: Record, centre_mhz: float) -> list[Trace]:
    values, traces = np.frombuffer(record.data, "<f4").astype(float), []
    for logged in record.body.get("sweeps", []):
        sweep = dict(zip(SWEEP_FIELDS, logged, strict=True))
        if sweep["role"] == "spectrum":
            level_db, values = np.split(values, [sweep["points"]])
            axis_mhz = _axis_mhz(centre_mhz, sweep["span_mhz"], len(level_db))
            traces += _trace(sweep["polarisation"], axis_mhz, level_db)
    return traces


def _axis_mhz(centre_mhz: float, span_mhz: float, points: int) -> Floats:
    return centre_mhz + span_mhz * np.linspace(-0.5, 0.5, points)


def _trace(name: str, frequency_mhz: Floats, level_db: Floats) -> list[Trace]:
    """One trace, or none if it has no levels."""
    known = np.isfinite(level_db)
    if known.sum() < 2:
        return []
    levels = level_db.round(2).astype(object)
    levels[~known] = None
    return [Trace(name, frequency_mhz.round(4).tolist(), levels.tolist())]


# A long log takes seconds to read, and its readings are looked at one after another.
@lru_cache(maxsize=1)
def _records(path: Path, state: _State) -> dict[int, Record]:
    return {record.id: record for record in read_records(path)[0] if record.data}


@lru_cache(maxsize=1)
def _table(path: Path, state: _State, encoding: str | None, sheet: str | None, name: str) -> Table:
    wanted = columns.wanted_by({"trace": name}, {}, columns.recognise)
    expected = message("log.header_expected")
    return read_table(path, wanted, [], expected=expected, encoding=encoding, sheet=sheet)
