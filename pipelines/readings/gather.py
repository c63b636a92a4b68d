"""All the logs of a campaign as one table of calibrated, corrected readings."""

from dataclasses import replace

import numpy as np
import pandas as pd

from drivetest.geodesy import Plane
from drivetest.sm1875.thresholds import STANDARD_HEIGHT_M
from drivetest.statistics.keys import repeats
from pipelines.campaign.antenna import FACTOR_KEYS
from pipelines.campaign.log import Log
from pipelines.campaign.model import Campaign
from pipelines.campaign.substitutes import network_mhz
from pipelines.common import flags
from pipelines.common.decoding import tells_of_decoding
from pipelines.common.doubts import Doubt
from pipelines.common.flags import Flag
from pipelines.common.memory import release_unused
from pipelines.common.messages import Message, message
from pipelines.common.remarks import Progress, Remarks, no_progress
from pipelines.readers.logs.checks.height import HEIGHT_TOLERANCE, height_doubts, height_words
from pipelines.readers.logs.gps import zone_doubts
from pipelines.readers.logs.log import LogData
from pipelines.readers.logs.raw_log import Recording, RecordingDetails
from pipelines.readings.calibration import calibration
from pipelines.readings.checks.decoding import contradictions
from pipelines.readings.checks.log import check_readings, once_each
from pipelines.readings.corrections import with_channel_correction, with_field_strength
from pipelines.readings.decoding import cell_id_doubts, flag_undecided, with_decoded
from pipelines.readings.leave_out import flag_stretches
from pipelines.readings.own_level import with_level_offset
from pipelines.readings.own_logs import read_for
from pipelines.readings.planes import combine_planes
from pipelines.readings.point_names import tell_apart
from pipelines.readings.record import CalibratedLog, Readings, placed
from pipelines.readings.signals import identify, identify_on_a_drive, retune


def gather(campaign: Campaign, progress: Progress = no_progress) -> Readings:
    """The readings of every log, in input order. They have no margins yet."""
    remarks = Remarks(progress)
    tables: list[pd.DataFrame] = []
    sources = []
    for index, log in enumerate(campaign.log):
        progress(f"Reading {log.file.name}", index / len(campaign.log))
        rows, source, doubts = _one_log(campaign, log, remarks)
        start = sum(map(len, tables))
        remarks.add_doubts((doubt.moved(start, len(rows)) for doubt in doubts), campaign.accept)
        tables.append(rows.assign(source=index))
        sources.append(source)
    table = pd.concat(tables, ignore_index=True)
    of_reading = table["source"].to_numpy()
    table["log"] = pd.Categorical([source.name for source in sources])[of_reading]
    table["kind"] = pd.Categorical([source.log.kind for source in sources])[of_reading]
    table, sources = tell_apart(table, sources, remarks)
    if repeats(table["time"].to_numpy()):
        same = ["time", "latitude", "longitude", "field_dbuvm"]
        repeated = table.duplicated(same) & table["time"].notna()
        flags.add(table, Flag.REPEATED, repeated.to_numpy())
    if "signal" in table:
        flags.add(table, Flag.UNWANTED_SIGNAL, (table["signal"] == "unwanted").to_numpy())
    flag_stretches(table, sources, campaign, remarks)
    return Readings(table, sources, _plane(table), [], remarks)


def _plane(table: pd.DataFrame) -> Plane | None:
    if not (known := placed(table)).any():
        return None
    return Plane.near(table["latitude"].to_numpy()[known], table["longitude"].to_numpy()[known])


def _one_log(
    campaign: Campaign, log: Log, remarks: Remarks
) -> tuple[pd.DataFrame, CalibratedLog, list[Doubt]]:
    service, data = campaign.service, read_for(campaign, log, remarks.notes)
    release_unused()
    source = _calibrated(campaign, log, data, remarks)
    if isinstance(data, Recording):
        tuned_mhz = service.centre_mhz  # at a fixed point, each reading states its own
        if log.kind == "drive":
            tuned_mhz = network_mhz(campaign)
        data.require(log, tuned_mhz, service.width_mhz)
        source = replace(source, details=data.details, searches=data.searches)
    remarks.warnings += data.warnings
    _warn_about_antenna(source, service.polarisation, remarks)
    rows = with_level_offset(data.rows, data.level, log, remarks.notes)
    rows = with_field_strength(rows, data.level, source.calibrations)
    if log.kind == "fixed":
        rows = identify(rows, log, campaign, remarks)
        if source.level:
            rows = retune(rows, data.level, log, campaign, remarks.notes)
    else:
        rows = identify_on_a_drive(rows, log, campaign, remarks)
    rows = with_channel_correction(rows, campaign.receiver)
    rows = with_decoded(rows, campaign, log.kind, source.name, remarks)
    if not source.level and not _maybe_too_weak(data, rows):
        flags.add(rows, Flag.DECODING_ONLY, np.ones(len(rows), bool))
    doubts, planes = list(data.doubts), set(_planes(data))
    if {"H", "V"} <= planes or (service.polarisation == "mixed" and any(planes)):
        rows = combine_planes(rows, log.kind)
        doubts = [_among(doubt, data.rows, rows) for doubt in doubts]
    recorded = isinstance(data, Recording)
    doubts += check_readings(rows, data.level, log, source.name, campaign.accept, whole=recorded)
    flag_undecided(rows, one_meter=not recorded)
    doubts += cell_id_doubts(rows, service.cell_ids, source.name)
    doubts += contradictions(rows, campaign, source.name)
    doubts += zone_doubts(log, rows["time"].to_numpy())
    doubts += height_doubts(source.name, source.height_m, log.kind)
    return rows, source, once_each(doubts)


def _planes(data: LogData) -> list[str]:
    if "polarisation" in data.rows:
        return sorted(map(str, data.rows["polarisation"].unique()))
    return [""]


def _without_field(campaign: Campaign, log: Log, data: LogData) -> Message | None:
    """Why a log of decoding gives no field strength, and so needs no antenna factor."""
    if not tells_of_decoding(data.rows):
        return None
    has_level, name = data.rows[data.level].notna().to_numpy(), campaign.log_name(log)
    if not has_level.any():
        return message("decoding.no_level", log=name)
    own = flags.has(data.rows, Flag.RECEIVER_LEVEL)[has_level].all() and log.level_offset_db is None
    planes = (plane or campaign.service.polarisation or "" for plane in _planes(data))
    has_factor = any(campaign.chain(log, plane).given(*FACTOR_KEYS) for plane in planes)
    if own and not has_factor and data.level != "field_dbuvm":
        return message("decoding.no_factor", log=name)
    return None


def _maybe_too_weak(data: LogData, rows: pd.DataFrame) -> bool:
    """A meter that showed neither a level nor a picture leaves a gap by field too."""
    pictures = "decoded" in rows and (rows["decoded"] == 1).any()
    return data.level_column and bool(rows[data.level].isna().all()) and not pictures


def _calibrated(campaign: Campaign, log: Log, data: LogData, remarks: Remarks) -> CalibratedLog:
    service, planes, level = campaign.service, _planes(data), data.level
    if why := _without_field(campaign, log, data):
        remarks.notes.append(why)
        planes, level = [], ""
    calibrations = {}
    for plane in planes:
        chain = campaign.chain(log, plane or service.polarisation or "")
        calibrations[plane] = calibration(
            chain, data.level, network_mhz(campaign), log.file, remarks.notes
        )
    return CalibratedLog(
        log=log,
        name=campaign.log_name(log),
        rows=len(data.rows),
        level=level,
        height_m=campaign.height_m(log),
        calibrations=calibrations,
        simulated=data.simulated,
        details=RecordingDetails(),
        searches=[],
        account=data.account,
        echoes=data.echoes,
    )


def _among(doubt: Doubt, rows: pd.DataFrame, readings: pd.DataFrame) -> Doubt:
    """A doubt about some rows, as one about the readings that pairs of rows have become."""
    if doubt.readings is None:
        return doubt
    in_doubt = readings["row"].isin(rows["row"].iloc[doubt.readings])
    return replace(doubt, readings=np.flatnonzero(in_doubt))


def _warn_about_antenna(source: CalibratedLog, polarisation: str | None, remarks: Remarks) -> None:
    standard_m = STANDARD_HEIGHT_M[source.log.kind]
    if source.height_m < standard_m * (1 - HEIGHT_TOLERANCE):  # a higher one is a doubt
        evidence, cure = height_words(source.name, source.height_m, standard_m)
        remarks.warn(message("readings.low_antenna", evidence=evidence, cure=cure))
    planes = set(source.calibrations) - {""}
    if polarisation == "mixed" and not planes and source.level:
        remarks.warn(message("readings.no_polarisation", log=source.name))
    elif polarisation in ("H", "V") and planes - {polarisation}:
        rule = message("readings.count_as_they_are")
        if len(planes) == 2:
            rule = message("readings.higher_counts")
        remarks.warn(
            message("readings.other_plane", polarisation=polarisation, log=source.name, rule=rule)
        )
