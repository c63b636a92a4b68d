"""Spectra as readings: the channel power and σsp of each."""

import datetime as dt
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from drivetest.arrays import Floats
from drivetest.errors import InputError
from drivetest.sm1875.channel import MAX_RBW_KHZ, sigma_sp_db
from drivetest.sm1875.power import GAUSSIAN_NOISE_RATIO, channel_power_dbm
from drivetest.units import to_db, to_linear
from pipelines.campaign.log import Log
from pipelines.flags import Flag
from pipelines.readers.cells import Table
from pipelines.readers.columns import LEVELS, UNITS, plain
from pipelines.readers.spectra.exports import read_spectrum
from pipelines.readers.spectra.folder import trace_files
from pipelines.readers.spectra.spectrum import Spectrum
from pipelines.readers.spectra.sweeps import read_sweeps

_MIN_POINTS = 3
_MAX_GAPS = 0.1  # ours: a channel that lacks more of its points has no level
_NAMED_TIME = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)[-_T ]*(\d\d)[-_.:h]?(\d\d)[-_.:m]?(\d\d)"
    r"(\.\d{1,6})?"
)


@dataclass(frozen=True)
class Channel:
    centre_mhz: float
    width_mhz: float
    flat_mhz: float | None  # over which σsp is taken, if it is wanted


def sweep_readings(log: Log, channel: Channel, notes: list[str]) -> tuple[Table, pd.DataFrame]:
    """The date and time of each sweep, and its reading."""
    half_mhz = channel.width_mhz / 2
    sweeps = read_sweeps(
        log.file, notes, (channel.centre_mhz - half_mhz, channel.centre_mhz + half_mhz)
    )
    width_khz = log.trace_rbw_khz or sweeps.bin_khz
    power_db, sigma_db, flag = _measure(
        log.file, sweeps.frequency_mhz, sweeps.level_db, channel, width_khz, width_khz
    )
    if log.trace_offset_db is None:
        flag |= Flag.UNCALIBRATED
    level = level_column(log.trace_unit or "dBm", log.file)
    values = {level: power_db + (log.trace_offset_db or 0), "sigma_sp_db": sigma_db}
    _note_method(log, channel, notes)
    return sweeps.starts, pd.DataFrame(values | {"flags": np.full(len(power_db), int(flag))})


def trace_readings(log: Log, channel: Channel, notes: list[str]) -> tuple[Table, pd.DataFrame]:
    """The time and position that each trace of a folder states, and its reading."""
    paths, others = trace_files(log.file, log.gps) if log.file.is_dir() else ([log.file], [])
    if others:
        names = ", ".join(path.name for path in others[:5])
        notes.append(f"{log.file.name}: {len(others):,} entries are not traces, such as {names}.")
    if not paths:
        raise InputError(f"{log.file}: there are no traces in this folder. Check its name.")
    said: dict[str, list[str]] = {"time": [], "latitude": [], "longitude": []}
    readings, levels = [], {}
    remarks: Counter[str] = Counter()
    for path in paths:
        own: list[str] = []
        spectrum = read_spectrum(path, own, log.trace_number)
        levels[level_column(stated_unit(spectrum, log), path)] = path
        readings.append(_reading(spectrum, log, channel, own))
        remarks.update({note.replace(path.name, "\0", 1) for note in own})
        stated = _time(spectrum, log), spectrum.latitude, spectrum.longitude
        for values, value in zip(said.values(), stated, strict=True):
            values.append(value)
    if len(levels) > 1:
        first, second, *_ = (f"{path.name} in {UNITS[level]}" for level, path in levels.items())
        raise InputError(f"{log.file}: {first}, but {second}. Give each unit its own folder.")
    for note, count in sorted(remarks.items()):
        each = f"{log.file.name}: in {count:,} of {len(paths):,} traces, the file"
        notes.append(note.replace("\0", each if log.file.is_dir() else log.file.name))
    _note_method(log, channel, notes)
    rows = pd.DataFrame(readings, columns=[*levels, "sigma_sp_db", "flags"])
    rows["trace_file"] = pd.Categorical([path.name for path in paths])
    said = {key: values for key, values in said.items() if any(values)}
    return Table.of(log.file, said, range(1, len(paths) + 1)), rows


def stated_unit(spectrum: Spectrum, log: Log) -> str:
    """The unit that the file states, else the user's."""
    unit = "" if plain(spectrum.unit) == "db" else spectrum.unit
    if unit and log.trace_unit and plain(unit) != plain(log.trace_unit):
        raise InputError(
            f"{spectrum.path}: it says {unit}, but trace_unit says {log.trace_unit}. Remove that."
        )
    return unit or log.trace_unit or ""


def level_column(unit: str, path: Path) -> str:
    for column, name in LEVELS.items():
        if plain(unit) == name:
            return column
    if unit:
        raise InputError(f"{path}: its levels are in {unit}. Export them in dBm, dBµV or dBµV/m.")
    raise InputError(
        f'{path}: it does not state the unit of its levels. Set trace_unit = "dBm", "dBuV" or '
        '"dBuV/m" under [[log]].'
    )


def _note_method(log: Log, channel: Channel, notes: list[str]) -> None:
    offset = f", plus {log.trace_offset_db:g} dB" if log.trace_offset_db else ""
    notes.append(
        f"{log.file.name}: each level is the power in {channel.width_mhz:g} MHz at "
        f"{channel.centre_mhz:g} MHz, summed from its spectrum{offset}."
    )


def _reading(
    spectrum: Spectrum, log: Log, channel: Channel, notes: list[str]
) -> tuple[float, float, int]:
    path, rbw_khz = spectrum.path, spectrum.rbw_khz or log.trace_rbw_khz
    if rbw_khz is None:
        raise InputError(
            f"{path}: it does not state its resolution bandwidth, which channel power needs. Set "
            "trace_rbw_khz under [[log]]."
        )
    if log.trace_rbw_khz and not np.isclose(rbw_khz, log.trace_rbw_khz):
        notes.append(
            f"{path.name} states an RBW of {rbw_khz:g} kHz, used in place of trace_rbw_khz."
        )
    if not spectrum.detector:
        notes.append(f"{path.name} names no detector, and is taken as RMS or sample.")
    if "av" in plain(spectrum.mode):
        notes.append(f"{path.name} is averaged. If that was done in dB, it reads 2.5 dB low.")
    power_db, sigma_db, flag = _measure(
        path,
        spectrum.frequency_mhz,
        spectrum.level_db[np.newaxis],
        channel,
        rbw_khz,
        rbw_khz * GAUSSIAN_NOISE_RATIO,
    )
    return power_db[0] + (log.trace_offset_db or 0), sigma_db[0], int(flag | spectrum.flags)


def _measure(
    path: Path,
    frequency_mhz: Floats,
    level_db: Floats,
    channel: Channel,
    rbw_khz: float,
    noise_khz: float,
) -> tuple[Floats, Floats, Flag]:
    offset_mhz, half_mhz = frequency_mhz - channel.centre_mhz, channel.width_mhz / 2
    inside = np.abs(offset_mhz) <= half_mhz + 1e-9
    steps_mhz = np.diff(offset_mhz[inside])
    ends_mhz = np.diff([-half_mhz, *offset_mhz[inside], half_mhz])
    if inside.sum() < _MIN_POINTS or ends_mhz.max() > max(
        1.5 * np.median(steps_mhz), half_mhz / 50
    ):
        raise InputError(
            f"{path}: its points from {frequency_mhz[0]:g} to {frequency_mhz[-1]:g} MHz do not "
            f"cover the {channel.width_mhz:g} MHz channel at {channel.centre_mhz:g} MHz. Check the "
            "service's frequency and bandwidth, or record a trace across the channel."
        )
    points_db = level_db[:, inside]
    if (gaps := np.isnan(points_db)).any():
        # A few missing points take the mean power of the others.
        mean = np.nansum(to_linear(points_db), axis=1) / np.maximum((~gaps).sum(axis=1), 1)
        filling_db = np.where(gaps.mean(axis=1) <= _MAX_GAPS, to_db(mean), np.nan)
        points_db = np.where(gaps, filling_db[:, np.newaxis], points_db)
    width_mhz = channel.width_mhz
    power_db = channel_power_dbm(
        points_db, span_mhz=width_mhz, channel_mhz=width_mhz, noise_bandwidth_khz=noise_khz
    )
    unknown = np.full(len(level_db), np.nan)
    if (flat_mhz := channel.flat_mhz) is None:
        return power_db, unknown, Flag(0)
    flat_db = level_db[:, np.abs(offset_mhz) <= flat_mhz / 2 + 1e-9]
    if rbw_khz <= MAX_RBW_KHZ * 1.001:
        with suppress(InputError):  # too few points
            sigma_db = sigma_sp_db(flat_db, span_mhz=flat_mhz, flat_mhz=flat_mhz, rbw_khz=rbw_khz)
            return power_db, sigma_db, Flag(0)
    return power_db, unknown, Flag.COARSE_RESOLUTION


def _time(spectrum: Spectrum, log: Log) -> str:
    path = spectrum.path
    if log.trace_time == "modified":
        return dt.datetime.fromtimestamp(path.stat().st_mtime, dt.UTC).isoformat()
    match = _NAMED_TIME.search(path.name)
    named = "{}-{}-{} {}:{}:{}{}".format(*match.groups("")) if match else ""
    time = {"header": spectrum.time, "name": named, None: spectrum.time or named}[log.trace_time]
    if log.gps and not time:
        raise InputError(
            f"{path}: no time was found in its header or its name, so it cannot be joined to "
            f"{log.gps.name}. Name the traces as in 20260301_101500.csv or, if copying has kept "
            'the files\' own times, set trace_time = "modified" under [[log]].'
        )
    return time
