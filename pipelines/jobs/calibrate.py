"""The offset that turns an SDR's or a tuner's own level into dBm."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from drivetest.errors import InputError
from drivetest.statistics.offsets import offset_between
from drivetest.units import dbm_to_dbuv_db
from pipelines.campaign.load import campaign_file, load_campaign
from pipelines.campaign.log import Log
from pipelines.campaign.validation import validated
from pipelines.common import flags
from pipelines.common.flags import Flag
from pipelines.common.messages import Message, message
from pipelines.common.remarks import Progress, Remarks, no_progress, texts
from pipelines.jobs.analyse import Options, analyse_into, checked_options
from pipelines.readers.iq.columns import MOST_CLIPPED
from pipelines.readers.iq.files import holds_recordings
from pipelines.readers.logs.raw_log import read_any_log
from pipelines.readings.gather import gather

_Name = str | os.PathLike[str]
# All these limits are ours.
_LEAST_PAIRS = 30
_LEAST_RANGE_DB = 10.0  # over less, an AGC cannot be told from a steady signal
_MOST_CHANGE_DB = 1.5
_MOST_SPREAD_DB = 4.0
_AGC_SLOPE = 0.5
_SAME_MOMENT = pd.Timedelta(seconds=0.75)
_MOST_DISAGREEMENT_DB = 1.0
_MOST_DC_DB = -10.0
_UNSOUND = (
    *(Flag.NO_LEVEL, Flag.NOISE_FLOOR, Flag.NEAR_NOISE, Flag.OVERLOAD, Flag.FROZEN),
    *(Flag.PEAK_DETECTOR, Flag.MAX_HOLD, Flag.LOWEST_SAMPLE, Flag.UNCALIBRATED),
    *(Flag.SWEPT_TOO_FAST, Flag.UNWANTED_SIGNAL, Flag.EXCLUDED),
)


@dataclass(frozen=True)
class LevelCalibration:
    """What `calibrate` finds. `toml` has the keys to paste under the receiver's [[log]]."""

    level_offset_db: float
    calibrated_gain_db: float | None  # the gain that the recordings state
    spread_db: float | None  # of the single differences; None for one known level
    count: int
    toml: str
    notes: list[str]
    warnings: list[str]


def calibrate(
    source: _Name | Sequence[_Name],
    *,
    level_dbm: float | Sequence[float] | None = None,
    against: _Name | None = None,
    format: str | None = None,
    rate_hz: float | str | None = None,
    centre_hz: float | str | None = None,
    offset_hz: float | str | None = None,
    bandwidth_mhz: float | None = None,
    keys: Mapping[str, Any] | None = None,
    progress: Progress = no_progress,
) -> LevelCalibration:
    """Find `level_offset_db` from a known source, or from a drive beside an analyser.

    Parameters
    ----------
    source
        With `level_dbm`, one or more IQ recordings. With `against`, the receiver's log. Otherwise a
        campaign with both receivers' logs, whose field strengths are then compared.
    level_dbm
        The channel power at the receiver's input in dBm, for each recording.
    against
        The log of an analyser that got the same signal, through a splitter.
    format, rate_hz, centre_hz, offset_hz, bandwidth_mhz
        As for `analyse`.
    keys
        With `against`, any keys of `[[log]]` for the receiver's log.
    progress
        Called with the name of each stage, and the share of it that is done, from 0 to 1.

    Returns
    -------
    LevelCalibration

    Raises
    ------
    InputError
        If an input cannot be used, or no constant offset describes the receiver.
    """
    names = source
    if isinstance(names, str | os.PathLike):
        names = [names]
    paths, remarks = [Path(name) for name in names], Remarks(progress)
    options = checked_options(format, rate_hz, centre_hz, offset_hz, bandwidth_mhz, False)
    if level_dbm is not None and against is None and not keys:
        return _from_known(paths, list(np.atleast_1d(level_dbm)), options, remarks)
    if level_dbm is None and len(paths) == 1:
        if against is not None:
            return _from_two_logs(paths[0], Path(against), options, keys or {}, remarks)
        is_campaign = campaign_file(paths[0]).suffix == ".toml" and campaign_file(paths[0]).exists()
        if is_campaign and not keys and options == Options(ber=False):
            return _from_campaign(paths[0], remarks)
    raise InputError(message("calibrate.which_way"))


def _from_known(
    paths: list[Path], levels_dbm: list[float], options: Options, remarks: Remarks
) -> LevelCalibration:
    if len(paths) != len(levels_dbm) or not paths or not all(-150 < x < 30 for x in levels_dbm):
        raise InputError(message("calibrate.a_level_each", count=len(paths)))
    offsets_db, gains_db = [], set()
    for path, level_dbm in zip(paths, levels_dbm, strict=True):
        result = analyse_into(path, None, options, remarks.progress)
        found, summary = result.analysis, result.summary
        codes = {entry["code"] for entry in summary["messages"]}
        if found.level_dbfs is None:
            raise InputError(message("analyse.silent", file=path))
        if summary["level_dbm"] is not None:
            raise InputError(
                message("calibrate.in_volts", file=path, level_dbm=summary["level_dbm"])
            )
        if found.clipped_share > MOST_CLIPPED:
            raise InputError(message("calibrate.clipped", file=path))
        if found.dc_spike_db is not None and found.dc_spike_db > _MOST_DC_DB:
            raise InputError(message("calibrate.on_dc", file=path))
        if "analyse.gain_changes" in codes:
            raise InputError(message("calibrate.several_gains"))
        remarks.warnings += [
            message("setting.at_place", place=path.name, cause=entry["text"])
            for entry in summary["messages"]
            if entry["level"] == "warning"
        ]
        offsets_db.append(level_dbm - summary["level_dbfs"])
        gains_db.add(summary["recording"]["gain_db"])
    if len(gains_db) > 1:
        raise InputError(message("calibrate.several_gains"))
    if np.ptp(offsets_db) > _MOST_DISAGREEMENT_DB:
        shown = [f"{offset_db:.1f}" for offset_db in offsets_db]
        raise InputError(message("calibrate.sources_disagree", offsets=shown))
    if np.ptp(levels_dbm) < _LEAST_RANGE_DB:
        remarks.warn(message("calibrate.one_level", range_db=_LEAST_RANGE_DB))
    spread_db = None
    if len(paths) > 1:
        spread_db = float(np.std(offsets_db, ddof=1))
    basis = message("calibrate.from_source", levels=[f"{level:g}" for level in levels_dbm])
    return _result(
        float(np.median(offsets_db)), gains_db.pop(), spread_db, len(paths), basis, remarks
    )


def _from_two_logs(
    own: Path, reference: Path, options: Options, keys: Mapping[str, Any], remarks: Remarks
) -> LevelCalibration:
    if options.offset_hz is not None:
        raise InputError(message("calibrate.offset_of_a_log"))
    centre_mhz = None
    if options.centre_hz:
        centre_mhz = options.centre_hz / 1e6
    given = {"iq_format": options.format, "iq_rate_hz": options.rate_hz}
    given = {key: value for key, value in given.items() if value is not None}
    log = validated(Log, {"file": own, **given, **keys}, str(own))
    if is_iq := holds_recordings(log):
        log = log.model_copy(update={"iq_ber": False})
    tables: list[pd.DataFrame] = []
    for each in (log, validated(Log, {"file": reference}, str(reference))):
        remarks.progress(f"Reading {each.file.name}", len(tables) / 2)
        data = read_any_log(
            each, remarks.notes, centre_mhz=centre_mhz, width_mhz=options.bandwidth_mhz
        )
        remarks.warnings += data.warnings
        remarks.add_doubts(data.doubts, {})
        if data.level == "field_dbuvm":
            raise InputError(message("calibrate.field_strength", file=each.file))
        level_dbm = data.rows[data.level]
        if data.level == "level_dbuv":
            level_dbm = level_dbm - dbm_to_dbuv_db(50)
        tables.append(data.rows.assign(level_db=level_dbm))
    if own.resolve() == reference.resolve():
        tables[0] = _sdr_beside(tables[0], own)
    tuner = not is_iq and not flags.has(tables[0], Flag.RECEIVER_LEVEL).any()
    return _from_drive(tables[0], tables[1], log, remarks, tuner)


def _sdr_beside(rows: pd.DataFrame, file: Path) -> pd.DataFrame:
    """The SDR's own levels in a raw log whose levels are an analyser's."""
    if "level_dbfs" not in rows:
        raise InputError(message("live_iq.no_sdr_beside", file=file))
    rows = rows[rows["level_dbfs"].notna()]
    marks = np.where(flags.has(rows, Flag.CLIPPED), int(Flag.OVERLOAD), 0) | int(
        Flag.RECEIVER_LEVEL
    )
    return rows.assign(level_db=rows["level_dbfs"], flags=marks)


def _from_campaign(path: Path, remarks: Remarks) -> LevelCalibration:
    campaign = load_campaign(path, remarks.notes)
    if len(campaign.log) < 2:
        raise InputError(message("calibrate.which_logs", file=path))
    readings = gather(campaign, remarks.progress)
    remarks.notes += readings.remarks.notes
    remarks.warnings += [w for w in readings.remarks.warnings if w.code != "doubt.uncalibrated"]
    table = readings.table.assign(level_db=readings.table["field_dbuvm"])
    numbers = table["source"][flags.has(table, Flag.RECEIVER_LEVEL)].unique()
    if len(numbers) != 1:
        raise InputError(message("calibrate.which_logs", file=path))
    source, own = readings.sources[numbers[0]], table["source"] == numbers[0]
    if not source.level:
        raise InputError(message("calibrate.no_antenna", log=source.name))
    # Here two planes are already one reading, which one antenna cannot be compared with.
    in_both = [{"H", "V"} <= set(each.calibrations) for each in readings.sources]
    if any(in_both) and not in_both[numbers[0]]:
        raise InputError(message("calibrate.two_planes"))
    return _from_drive(table[own], table[~own], source.log, remarks)


def _sound(rows: pd.DataFrame) -> pd.DataFrame:
    """The readings whose level is the signal's, in the order of time."""
    unsound = flags.has(rows, Flag(sum(_UNSOUND)))
    rows = rows[~unsound].dropna(subset=["time", "level_db"]).sort_values("time")
    return rows.astype({"time": "datetime64[us]"})


def _from_drive(
    own: pd.DataFrame, reference: pd.DataFrame, log: Log, remarks: Remarks, tuner: bool = False
) -> LevelCalibration:
    if flags.has(reference, Flag.RECEIVER_LEVEL).any():
        raise InputError(message("calibrate.reference_uncalibrated"))
    gain_db = log.calibrated_gain_db  # the levels have been brought to it
    if gain_db is None and "gain_db" in own and own["gain_db"].notna().any():
        if own["gain_db"].nunique(dropna=False) > 1:
            raise InputError(message("calibrate.several_gains"))
        gain_db = float(own["gain_db"].iloc[0])
    columns = ["time", "level_db"]
    if all(
        "polarisation" in rows and rows["polarisation"].notna().all() for rows in (own, reference)
    ):
        columns.append("polarisation")
    elif "polarisation" in reference and reference["polarisation"].nunique() > 1:
        raise InputError(message("calibrate.two_planes"))
    sides = [
        _sound(rows)[columns].astype(dict.fromkeys(columns[2:], str)) for rows in (own, reference)
    ]
    pairs = pd.merge_asof(
        sides[0],
        sides[1],
        on="time",
        by=columns[2:] or None,
        tolerance=_SAME_MOMENT,
        direction="nearest",
    ).dropna()
    if len(pairs) < _LEAST_PAIRS:
        raise InputError(message("calibrate.few_pairs", count=len(pairs), least=_LEAST_PAIRS))
    own_db, reference_db = pairs["level_db_x"].to_numpy(), pairs["level_db_y"].to_numpy()
    low_db, high_db = np.quantile(reference_db, [0.05, 0.95])
    if high_db - low_db < _LEAST_RANGE_DB:
        raise InputError(
            message("calibrate.narrow_range", range_db=high_db - low_db, least_db=_LEAST_RANGE_DB)
        )
    found = offset_between(own_db, reference_db)
    if found.slope < _AGC_SLOPE:
        raise InputError(message("calibrate.agc", slope=found.slope))
    if found.by_level.change_db > _MOST_CHANGE_DB + found.by_level.chance_db:
        raise InputError(message("calibrate.not_linear", change_db=found.by_level.change_db))
    if found.by_order.change_db > _MOST_CHANGE_DB + found.by_order.chance_db:
        raise InputError(message("calibrate.drifts", change_db=found.by_order.change_db))
    if found.spread_db > _MOST_SPREAD_DB:
        raise InputError(message("calibrate.scattered", spread_db=found.spread_db))
    basis = message(
        "calibrate.from_drive", count=len(pairs), range_db=high_db - low_db, slope=found.slope
    )
    return _result(found.offset_db, gain_db, found.spread_db, len(pairs), basis, remarks, tuner)


def _result(
    offset_db: float,
    gain_db: float | None,
    spread_db: float | None,
    count: int,
    basis: Message,
    remarks: Remarks,
    tuner: bool = False,
) -> LevelCalibration:
    lines = [f"# {basis}"]
    if spread_db is not None:
        lines.append(f"# {message('calibrate.spread', spread_db=spread_db)}")
    lines.append(f"# {message('calibrate.paste')}")
    if tuner:
        lines.append('level_is = "tuner"')
    lines.append(f"level_offset_db = {offset_db:.2f}")
    if gain_db is not None:
        lines.append(f"calibrated_gain_db = {gain_db:g}")
    toml = "\n".join(lines) + "\n"
    notes, warnings = texts(remarks.notes), texts(remarks.warnings)
    return LevelCalibration(round(offset_db, 2), gain_db, spread_db, count, toml, notes, warnings)
