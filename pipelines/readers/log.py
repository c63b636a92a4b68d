"""A CSV log of readings, with its own positions or those of a GPS file."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from drivetest.arrays import Bools, Floats
from drivetest.errors import InputError, choices_hint
from pipelines import flags
from pipelines.campaign.log import Log
from pipelines.flags import Flag
from pipelines.readers import columns
from pipelines.readers.nmea import read_nmea
from pipelines.readers.table import Table, mask, read_table
from pipelines.readers.times import iso, read_times
from pipelines.readers.traces import trace_sigma_db
from pipelines.readers.track import Track

SIMULATED_MARK = "# SIMULATED"
_NO_VALUE_CURE = "If it stands for no value, list it in no_value under [[log]]."
_UNIT_CURE = f"Check the column's unit. {_NO_VALUE_CURE}"
_DEGREES_CURE = "Give decimal degrees (WGS 84), and check that the two columns are not swapped."
_RANGES = {
    "latitude": (-90, 90, _DEGREES_CURE),
    "longitude": (-180, 180, _DEGREES_CURE),
    "field_dbuvm": (-20, 180, _UNIT_CURE),
    "level_dbuv": (-40, 140, _UNIT_CURE),
    "level_dbm": (-150, 30, _UNIT_CURE),
    "sigma_sp_db": (0, 20, _UNIT_CURE),
    "azimuth_deg": (-180, 360, _NO_VALUE_CURE),
}
_WORDS = {
    "polarisation": {"h": "H", "horizontal": "H", "v": "V", "vertical": "V"},
    "signal": {"wanted": "wanted", "unwanted": "unwanted"},
}


@dataclass(frozen=True)
class LogData:
    """A log's rows in file order: `row`, `time`, position, `flags` and the columns that it has."""

    rows: pd.DataFrame
    simulated: bool = False

    @property
    def level(self) -> str:
        return next(column for column in columns.LEVELS if column in self.rows)


def read_log(log: Log, notes: list[str], *, flat_mhz: float | None = None) -> LogData:
    """Read a log. σsp is taken from its traces if `flat_mhz` says over which width."""
    named = {columns.plain(header) for header in log.columns.values()}
    table = read_table(
        log.file,
        lambda header: columns.plain(header) in named or columns.recognise(header),
        notes,
        expected="A log needs a row of names, such as: time,latitude,longitude,level_dbm. "
        "Other names can be given with columns under [[log]].",
        encoding=log.encoding,
    )
    found = columns.assign(table, log.columns, notes)
    _require_columns(table, found, log)
    table = _select(table, log, notes)

    rows = pd.DataFrame({"row": table.rows, "flags": 0})
    rows["time"] = _times(table, found, log, notes)
    for column, (low, high, cure) in _RANGES.items():
        if column in found and not (log.gps and column in ("latitude", "longitude")):
            values = table.numbers(found[column], log.no_value)
            outside = (values < low) | (values > high)
            table.refuse(outside, found[column], f"is outside {low} to {high} for {column}. {cure}")
            rows[column] = values
    for column in ("polarisation", "signal", "point", "transmitter"):
        if column in found:
            rows[column] = _words(table, found[column], _WORDS.get(column))
    if "trace" in found and flat_mhz is not None:
        rows["sigma_sp_db"] = _sigma_db(table, found["trace"], rows, log, flat_mhz)
    elif "trace" in found:
        notes.append(f"{log.file.name}: its traces give σsp only with a campaign's TV system.")
    if log.gps:
        if "latitude" in found:
            notes.append(f"{log.file.name}: positions come from {log.gps.name}, not its own.")
        track = read_nmea(log.gps, notes, near=rows["time"].min().to_datetime64())
        _require_overlap(track, rows, log)
        place_on_track(rows, track, log.max_gps_gap_s)
    else:
        latitude, longitude = rows["latitude"].to_numpy(), rows["longitude"].to_numpy()
        lost = np.isnan(latitude + longitude) | ((latitude == 0) & (longitude == 0))
        rows.loc[lost, ["latitude", "longitude"]] = np.nan
        flags.add(rows, Flag.NO_POSITION, lost)
    marked = any(line.lstrip('"').startswith(SIMULATED_MARK) for line in table.preamble)
    return LogData(rows, simulated=marked or "simulated" in table.names)


def place_on_track(rows: pd.DataFrame, track: Track, max_gap_s: float) -> None:
    rows["latitude"], rows["longitude"], why = track.locate(rows["time"].to_numpy(), max_gap_s)
    rows["flags"] |= why
    flags.add(rows, Flag.NO_POSITION, why != 0)


def _require_columns(table: Table, found: dict[str, int], log: Log) -> None:
    present = f"Its columns are: {', '.join(filter(None, table.names[:40]))}."
    if not columns.LEVELS.keys() & found.keys():
        raise InputError(
            f"{log.file}: no column is a level with a unit. {present} Say which it is under "
            '[[log]], as columns = { field_dbuvm = "NAME" }, or level_dbm or level_dbuv '
            "(with `read`: --column field_dbuvm=NAME)."
        )
    if log.gps and "time" not in found:
        raise InputError(
            f"{log.file}: no time column, so it cannot be joined to {log.gps.name}. {present} "
            'Name it with columns = { time = "NAME" } under [[log]].'
        )
    if not log.gps and not {"latitude", "longitude"} <= found.keys():
        raise InputError(
            f"{log.file}: no latitude and longitude. {present} Under [[log]], name them with "
            'columns = { latitude = "NAME", longitude = "NAME" }, or the GPS log with '
            'gps = "FILE" (with `read`: --column or --gps).'
        )


def _select(table: Table, log: Log, notes: list[str]) -> Table:
    total = len(table)
    for header, wanted in log.select.items():
        column = columns.find(table, header, "select")
        chosen: Bools
        if isinstance(wanted, str):
            chosen = mask(pc.equal(pc.utf8_lower(table.columns[column]), wanted.lower()))
        else:
            chosen = table.numbers(column) == wanted
        if not chosen.any():
            hint = choices_hint(str(wanted), pc.unique(table.columns[column])[:20].to_pylist())
            raise InputError(f"{log.file}: select finds no row with {header} = {wanted!r}. {hint}")
        table = table.keep(chosen)
    if log.select:
        rule = ", ".join(f"{header} = {wanted}" for header, wanted in log.select.items())
        notes.append(f"{log.file.name}: {len(table):,} of {total:,} rows are selected ({rule}).")
    return table


def _times(table: Table, found: dict[str, int], log: Log, notes: list[str]) -> np.ndarray:
    if "time" not in found:
        return np.full(len(table), np.datetime64("NaT", "us"))
    times, assumed = read_times(
        table, found["time"], found.get("date"), log.time_format, log.timezone
    )
    if assumed and log.gps:
        raise InputError(
            f"{log.file}: its times have no zone, so they cannot be joined to GPS time. Set "
            'timezone under [[log]], such as "UTC", "+01:00" or "Europe/Berlin".'
        )
    if assumed:
        notes.append(
            f"{log.file.name}: its times have no zone and are shown as UTC. "
            "Set timezone under [[log]] if they are local."
        )
    return times + np.timedelta64(round(log.clock_offset_s * 1e6), "us")


def _words(table: Table, column: int, spellings: dict[str, str] | None) -> pd.Categorical:
    cells = table.columns[column]
    if spellings is not None:
        index = pc.index_in(pc.utf8_lower(cells), pa.array(list(spellings)))
        valid = " or ".join(dict.fromkeys(spellings.values()))
        unknown = mask(pc.and_(pc.is_null(index), pc.is_valid(table.text(column))))
        table.refuse(unknown, column, f"is not {valid}. Correct it.")
        cells = pc.fill_null(pa.array(list(spellings.values())).take(index), "")
    return pd.Categorical(cells.to_pandas())


def _sigma_db(table: Table, column: int, rows: pd.DataFrame, log: Log, flat_mhz: float) -> Floats:
    """A logged σsp stands; the traces fill the rest."""
    if log.trace_span_mhz is None:
        raise InputError(
            f"{log.file}: it holds traces, but their span is not known. "
            "Set trace_span_mhz under [[log]]."
        )
    sigma_db = trace_sigma_db(
        table, column, span_mhz=log.trace_span_mhz, flat_mhz=flat_mhz, rbw_khz=log.trace_rbw_khz
    )
    if "sigma_sp_db" in rows:
        return np.where(rows["sigma_sp_db"].isna(), sigma_db, rows["sigma_sp_db"])
    return sigma_db


def _require_overlap(track: Track, rows: pd.DataFrame, log: Log) -> None:
    times = rows["time"].dropna().to_numpy()
    if not len(times) or not len(track.time):
        raise InputError(f"{log.file} or {log.gps} has no times. Check that both are whole.")
    if not ((times >= track.time[0]) & (times <= track.time[-1])).any():
        raise InputError(
            f"{log.file} runs from {iso(times.min())} to {iso(times.max())}, but {log.gps} from "
            f"{iso(track.time[0])} to {iso(track.time[-1])}. Check that they belong together, "
            "then timezone and clock_offset_s under [[log]]."
        )
