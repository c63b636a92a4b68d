"""What was understood of an input file."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from drivetest.criteria.modes import choose, dvbt_mode
from drivetest.errors import InputError
from drivetest.sm1875.channel import MAX_RBW_KHZ
from drivetest.units import dbm_to_dbuv_db
from pipelines.campaign.load import campaign_file, load_services
from pipelines.campaign.log import Log
from pipelines.campaign.model import Campaign
from pipelines.campaign.service import Service
from pipelines.campaign.transmitter_list import TransmitterList
from pipelines.campaign.validation import validated
from pipelines.common import flags
from pipelines.common.account import sentences
from pipelines.common.decoding import LOGGED, as_shown, tells_of_decoding
from pipelines.common.flags import Flag
from pipelines.common.messages import Message, message
from pipelines.common.once import sharing
from pipelines.common.remarks import texts
from pipelines.jobs import read_gis
from pipelines.readers.kinds import KINDS, kind_of
from pipelines.readers.logs.gps import read_fixes
from pipelines.readers.logs.layout import log_form
from pipelines.readers.logs.log import LogData
from pipelines.readers.logs.raw_log import read_any_log
from pipelines.readers.radio.calibration import read_calibrations
from pipelines.readers.radio.patterns import read_pattern
from pipelines.readers.radio.sg3 import read_sg3
from pipelines.readers.radio.sites import read_parameters
from pipelines.readers.radio.transmitters import read_transmitters
from pipelines.readers.spectra.drive import any_sweeps
from pipelines.readers.spectra.exports import read_spectrum
from pipelines.readers.spectra.levels import check_corrections, level_column, stated_unit
from pipelines.readers.spectra.spectrum import Spectrum
from pipelines.readers.tables import columns
from pipelines.readers.tables.text import suffix
from pipelines.readers.tables.times import Clock, read_times, shown
from pipelines.readings.checks.log import check_readings
from pipelines.readings.own_logs import read_for, share_logs

_LOG_KEYS = Log.model_fields.keys() - {"file"}
_OF_A_FILE = ("level_dbfs", "gain_db", "trace_file")
_KEYS = {
    "log": _LOG_KEYS,
    "transmitters": TransmitterList.model_fields.keys() - {"file"},
    "gps": {"date", "gps_timezone"},
    **{kind: {"crs"} for kind in ("shapes", "population", "raster", "streets")},
    "spectrum": {"timezone", "time_format", "trace_unit", "trace_number", "trace_offset_db"}
    | {"encoding"},
}


def read(
    file: str | os.PathLike[str],
    *,
    content: str | None = None,
    frequency_mhz: float | None = None,
    bandwidth_mhz: float | None = None,
    **keys: Any,
) -> pd.DataFrame:
    """Read any input file, or the logs of a campaign, as it is understood.

    Parameters
    ----------
    file
        A log, a GPS track, a spectrum, a calibration, a pattern, a list of transmitters, a profile,
        a GIS file, a folder of traces, or a campaign.
    content
        What the file is, if it is mistaken for something else: "log", "gps", "spectrum" and so on.
    frequency_mhz, bandwidth_mhz
        A channel's centre and width in MHz. With both, spectra become readings of that channel.
    **keys
        Any key of `[[log]]`, such as `columns`, `gps` or `timezone`.

    Returns
    -------
    pandas.DataFrame
        The file's content. `attrs["notes"]` says what was assumed, skipped and doubted, and
        `attrs["account"]` what became of each column, header line, sheet and row.

    Raises
    ------
    InputError
        If the file cannot be read. The message names the row, the cause and the cure.
    """
    path = Path(file)
    notes: list[Message] = []
    keys = {key: value for key, value in keys.items() if value is not None and value != {}}
    channel = {"frequency_mhz": frequency_mhz, "bandwidth_mhz": bandwidth_mhz}
    channel = {key: value for key, value in channel.items() if value is not None}
    kind = _kind(path, content, keys, bool(channel))
    given = list(keys)
    if kind != "log":
        given += channel
    for key in given:
        if key not in _KEYS.get(kind, ()) and (key in _LOG_KEYS or kind not in _KEYS or channel):
            raise InputError(message("read.key_of_a_log", file=path, key=key))
    if kind == "transmitters":
        table = _transmitters(path, keys, notes)
    else:
        log = validated(Log, {"file": path, **keys}, str(path))
        if kind == "log":
            table = _log(log, channel, notes)
        else:
            table = _READERS[kind](log, notes)
    if "time" in table and kind != "shapes":
        table = shown(table)
    if "flags" in table and kind != "shapes":
        table["flags"] = flags.labels(table["flags"].to_numpy())
    table.attrs["notes"] = texts(notes)
    table.attrs.setdefault("account", ())
    return table


def _kind(path: Path, content: str | None, keys: Mapping[str, Any], channel: bool) -> str:
    if content is not None:
        return choose("the file's content", content, KINDS)
    if suffix(path) == ".toml" or (path.is_dir() and not channel and campaign_file(path).exists()):
        return "campaign"
    stated = {key: keys[key] for key in keys.keys() & {"encoding"}}
    kind = kind_of(path, validated(Log, {"file": path, **stated}, str(path)).encoding)
    named = keys.get("columns")
    if not isinstance(named, Mapping):
        named = {}
    if any(key.startswith("iq_") for key in keys):
        return "log"
    if kind == "spectrum" and (channel or "gps" in keys):
        return "log"
    if kind == "log" and any(str(key).startswith(("erp_", "eirp_", "height")) for key in named):
        return "transmitters"
    if columns.ALL_LEVELS.keys() & named.keys():
        return "log"
    return kind


def _log(log: Log, channel: Mapping[str, float | None], notes: list[Message]) -> pd.DataFrame:
    centre_mhz = width_mhz = flat_mhz = None
    if channel:
        service = validated(Service, {"system": "none", **channel}, str(log.file))
        centre_mhz, width_mhz = service.centre_mhz, service.width_mhz
    if width_mhz in (6, 7, 8):
        flat_mhz = dvbt_mode("QPSK", "1/2", width_mhz, None, None).flat_mhz
        notes.append(message("read.flat_part", flat_mhz=flat_mhz))
    data = read_any_log(log, notes, flat_mhz=flat_mhz, centre_mhz=centre_mhz, width_mhz=width_mhz)
    return _shown(data, log, notes)


def _shown(
    data: LogData, log: Log, notes: list[Message], accept: Collection[str] = ()
) -> pd.DataFrame:
    rows = data.rows
    flags.add(rows, Flag.NO_LEVEL, rows[data.level].isna().to_numpy())
    doubts = [*data.doubts, *check_readings(rows, data.level, log, log.file.name, accept)]
    notes += data.warnings
    notes += [doubt.warning for doubt in doubts if doubt.check not in accept]
    if data.simulated:
        notes.append(message("read.simulated", file=log.file.name))
    table = rows[[c for c in (*columns.COLUMNS, *LOGGED, *_OF_A_FILE, "flags") if c in rows]]
    table = as_shown(table)
    if tells_of_decoding(rows) and rows[data.level].isna().all():
        flags.add(table, Flag.DECODING_ONLY, np.ones(len(table), bool))
        del table[data.level]
    table.attrs["account"] = data.account
    return table


def _campaign(source: Log, notes: list[Message]) -> pd.DataFrame:
    path = campaign_file(source.file)
    services = load_services(path, notes)
    if not services.log:
        raise InputError(message("read.no_log", file=path))
    if not services.listed:
        return pd.concat(_logs(services.campaigns[0], notes), ignore_index=True)
    tables = []
    with sharing():
        campaigns, unused = share_logs(services.campaigns)
        notes += unused
        for member, campaign in zip(services.members, campaigns, strict=True):
            own: list[Message] = []
            tables += [table.assign(service=member.name) for table in _logs(campaign, own)]
            if not campaign.log:
                own.append(message("services.no_readings", name=member.name))
            notes += [message("setting.at_place", place=member.name, cause=note) for note in own]
    if not tables:
        raise InputError(message("services.nothing_read", file=path, reasons=unused))
    return pd.concat(tables, ignore_index=True)


def _logs(campaign: Campaign, notes: list[Message]) -> list[pd.DataFrame]:
    tables = []
    for log in campaign.log:
        table = _shown(read_for(campaign, log, notes), log, notes, campaign.accept)
        notes += [
            message("setting.at_place", place=log.file.name, cause=text)
            for text in sentences(table.attrs.pop("account"))
        ]
        tables.append(table.assign(log=campaign.log_name(log)))
    return tables


def _gps(source: Log, notes: list[Message]) -> pd.DataFrame:
    noon = None
    if source.date:
        noon = np.datetime64(source.date) + np.timedelta64(12, "h")
    fixes = read_fixes(source.file, notes, near=noon, zone=source.gps_timezone)
    return fixes.assign(flags=np.where(fixes["valid"], 0, int(Flag.VOID_FIX))).drop(columns="valid")


def _profile(source: Log, notes: list[Message]) -> pd.DataFrame:
    return pd.DataFrame(read_sg3(source.file, notes).profile).drop(columns="row")


def _calibration(source: Log, notes: list[Message]) -> pd.DataFrame:
    tables = read_calibrations(source.file, notes)
    frames = [
        pd.DataFrame(
            {"frequency_mhz": part.frequency_mhz, "value_db": part.value_db, "table": part.name}
        )
        for part in tables
    ]
    held = list(dict.fromkeys(table.quantity for table in tables))
    notes.append(message("read.calibration", file=source.file.name, quantities=held))
    if len(tables) == 1:
        return frames[0].drop(columns="table")
    notes.append(message("read.several_tables"))
    return pd.concat(frames, ignore_index=True)


def _pattern(source: Log, notes: list[Message]) -> pd.DataFrame:
    pattern = read_pattern(source.file, notes)
    notes.append(
        message(
            "read.pattern",
            file=source.file.name,
            azimuth_deg=pattern.azimuth_deg,
            tilt_deg=pattern.tilt_deg,
        )
    )
    cuts = {"azimuth_deg": pattern.horizontal, "elevation_deg": pattern.vertical}
    frames = [
        pd.DataFrame({key: cut.angle_deg, "attenuation_db": cut.loss_db})
        for key, cut in cuts.items()
        if cut is not None
    ]
    table = pd.concat(frames, ignore_index=True)
    return table[[column for column in (*cuts, "attenuation_db") if column in table]]


def _transmitters(path: Path, keys: Mapping[str, Any], notes: list[Message]) -> pd.DataFrame:
    if suffix(path) == ".lrp":
        table = pd.DataFrame(read_parameters(path, notes))
        return table.astype({column: float for column in table if column != "polarisation"})
    source = validated(TransmitterList, {"file": path, **keys}, str(path))
    return read_transmitters(source, notes).reset_index(drop=True)


def _spectrum(source: Log, notes: list[Message]) -> pd.DataFrame:
    if log_form(source.file, source.encoding) == "sweeps":
        return _sweeps(source, notes)
    path = source.file
    spectrum = read_spectrum(path, notes, source.trace_number, source.encoding)
    level_db = spectrum.level_db + (source.trace_offset_db or 0)
    table = pd.DataFrame({"frequency_mhz": spectrum.frequency_mhz})
    raised, doubts = spectrum.flags, list(spectrum.doubts)
    if unit := stated_unit(spectrum, source, doubts):
        level = level_column(unit, path)
        check_corrections(spectrum, source, level, notes, doubts)
        if level == "level_dbuv":
            notes.append(message("read.dbuv", file=path.name))
            table["level_dbm"] = level_db - dbm_to_dbuv_db(50)
        table[level] = level_db
    else:
        notes.append(message("read.no_unit", file=path.name))
        table["level_db"] = level_db
        raised |= Flag.UNCALIBRATED
    if (spectrum.rbw_khz or 0) > MAX_RBW_KHZ * 1.001:
        raised |= Flag.COARSE_RESOLUTION
    notes.append(message("read.spectrum", file=path.name, facts=_facts(spectrum)))
    if not spectrum.rbw_khz:
        notes.append(message("read.no_rbw", file=path.name))
    notes += [message("read.doubt", evidence=doubt.evidence, cure=doubt.cure) for doubt in doubts]
    table["flags"] = int(raised)
    table.attrs["account"] = spectrum.account
    return table


def _facts(spectrum: Spectrum) -> list[Message]:
    """How the trace was taken, as far as its file says."""
    unsaid = message("read.not_stated")
    rbw = unsaid
    if spectrum.rbw_khz:
        rbw = message("read.khz", khz=spectrum.rbw_khz)
    facts = [
        message("read.rbw", rbw=rbw),
        message("read.detector", detector=spectrum.detector or unsaid),
        message("read.trace_mode", mode=spectrum.mode or unsaid),
        message("read.time", time=spectrum.time or unsaid),
    ]
    if spectrum.void_fix:
        facts.append(message("read.no_fix"))
    elif spectrum.latitude:
        facts.append(message("read.position", place=[spectrum.latitude, spectrum.longitude]))
    return facts


def _sweeps(source: Log, notes: list[Message]) -> pd.DataFrame:
    name, sweeps = source.file.name, any_sweeps(source.file, notes)
    clock = Clock(source.time_format, source.timezone)
    times, no_zone, _ = read_times(sweeps.starts, 1, 0, clock, notes)
    count, bins = sweeps.level_db.shape
    notes.append(message("read.sweeps", file=name, count=count, bins=bins, bin_khz=sweeps.bin_khz))
    if no_zone:
        notes.append(message("read.no_zone", file=name))
    raised = sweeps.flags & ~Flag.UNCALIBRATED
    if sweeps.bin_khz > MAX_RBW_KHZ * 1.001:
        raised |= Flag.COARSE_RESOLUTION
    level = level_column(source.trace_unit or "dBm", source.file)
    if source.trace_offset_db is None and Flag.UNCALIBRATED in sweeps.flags:
        notes.append(message("read.uncalibrated", file=name))
        level, raised = "level_db", raised | Flag.UNCALIBRATED
    table = pd.DataFrame(
        {
            "time": np.repeat(times, bins),
            "frequency_mhz": np.tile(sweeps.frequency_mhz, count),
            level: sweeps.level_db.ravel() + (source.trace_offset_db or 0),
            "flags": int(raised),
        }
    )
    table.attrs["account"] = sweeps.account
    return table


_READERS = {
    "campaign": _campaign,
    "gps": _gps,
    "profile": _profile,
    "calibration": _calibration,
    "pattern": _pattern,
    "spectrum": _spectrum,
    "shapes": read_gis.shapes,
    "population": read_gis.population,
    "raster": read_gis.raster,
    "streets": read_gis.streets,
}
