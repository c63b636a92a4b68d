"""What was understood of an input file."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from drivetest.errors import InputError
from pipelines import flags
from pipelines.campaign.load import campaign_file, load_campaign, validated
from pipelines.campaign.log import Log
from pipelines.flags import Flag
from pipelines.readers import columns
from pipelines.readers.calibration import is_frequency, read_calibration
from pipelines.readers.log import LogData
from pipelines.readers.nmea import looks_like_nmea, read_nmea
from pipelines.readers.raw_log import Recording, read_any_log
from pipelines.readers.raw_records import is_sqlite
from pipelines.readers.sg3 import looks_like_sg3, read_sg3
from pipelines.readers.text import decode, read_bytes

_HEAD_BYTES = 65536


def read(
    file: str | os.PathLike[str],
    *,
    columns: Mapping[str, str] | None = None,
    gps: str | os.PathLike[str] | None = None,
    timezone: str | None = None,
    time_format: str | None = None,
) -> pd.DataFrame:
    """A log, an NMEA file, a calibration table, an SG3 profile or a campaign's logs, as a table.

    The options are those of [[log]]. `attrs["notes"]` says what was assumed and skipped.
    """
    path = campaign_file(Path(file))
    notes: list[str] = []
    options = {"columns": columns, "gps": gps, "timezone": timezone, "time_format": time_format}
    options = {key: value for key, value in options.items() if value}
    kind = _kind(path)
    if options and kind != "log":
        raise InputError(f"{path}: this is not a log, so {min(options)} cannot apply. Remove it.")
    match kind:
        case "campaign":
            table = _campaign(path, notes)
        case "nmea":
            track = read_nmea(path, notes)
            table = pd.DataFrame(vars(track))
            table["flags"] = np.where(np.isnan(track.latitude), int(Flag.VOID_FIX), 0)
        case "profile":
            table = pd.DataFrame(read_sg3(path, notes).profile).drop(columns="row")
        case "calibration":
            values = read_calibration(path, notes)
            table = pd.DataFrame(
                {"frequency_mhz": values.frequency_mhz, "value_db": values.value_db}
            )
        case _:
            log = validated(Log, {"file": path, **options}, str(path))
            table = _shown(read_any_log(log, notes), log, notes)
    if "time" in table:
        table["time"] = table["time"].dt.tz_localize("UTC")
        table["flags"] = flags.labels(table["flags"].to_numpy())
    table.attrs["notes"] = notes
    return table


def _kind(path: Path) -> str:
    if path.suffix.lower() == ".toml":
        return "campaign"
    if is_sqlite(path):
        return "log"
    data = read_bytes(path)
    if looks_like_nmea(data):
        return "nmea"
    if looks_like_sg3(data):
        return "profile"
    words = re.split(r"[,;\t|\n]", decode(data, path, [])[:_HEAD_BYTES])[:500]
    located = {columns.recognise(word) for word in words} & {"latitude", *columns.LEVELS}
    return "calibration" if not located and any(map(is_frequency, words)) else "log"


def _shown(data: LogData, log: Log, notes: list[str]) -> pd.DataFrame:
    rows = data.rows
    flags.add(rows, Flag.NO_LEVEL, rows[data.level].isna().to_numpy())
    if isinstance(data, Recording):
        notes += data.warnings
    if data.simulated:
        notes.append(f"{log.file.name} is simulated.")
    return rows[[*(column for column in columns.COLUMNS if column in rows), "flags"]].copy()


def _campaign(path: Path, notes: list[str]) -> pd.DataFrame:
    campaign = load_campaign(path, notes)
    if not campaign.log:
        raise InputError(f"{path}: the campaign is valid, but has no log. Add [[log]].")
    mode = campaign.service.mode
    flat_mhz = mode.flat_mhz if mode else None
    tables = [
        _shown(read_any_log(log, notes, flat_mhz=flat_mhz), log, notes).assign(log=log.file.name)
        for log in campaign.log
    ]
    return pd.concat(tables, ignore_index=True)
