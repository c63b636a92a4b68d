"""Spectra as readings: the channel power and σsp of each."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from drivetest.arrays import Floats
from drivetest.errors import InputError
from drivetest.sm1875.power import GAUSSIAN_NOISE_RATIO
from pipelines.common.account import Entry
from pipelines.common.doubts import Check, Doubt, Weight
from pipelines.common.flags import Flag
from pipelines.common.frozen import repeated_traces
from pipelines.common.messages import Message, message
from pipelines.common.once import once
from pipelines.common.quantities import KEPT_LEVELS
from pipelines.readers.spectra import levels
from pipelines.readers.spectra.differences import Differences
from pipelines.readers.spectra.exports import read_spectrum
from pipelines.readers.spectra.folder import trace_files
from pipelines.readers.spectra.power import Channel, covers, measure, not_covered
from pipelines.readers.spectra.repeats import Repeats
from pipelines.readers.spectra.rf_explorer import is_rf_explorer, read_rf_explorer
from pipelines.readers.spectra.spectrum import Spectrum
from pipelines.readers.spectra.stamps import Stamp, name_pattern, stamp_table
from pipelines.readers.spectra.sweeps import Sweeps, read_sweeps, sweeps_in_parts
from pipelines.readers.spectra.vocabulary import Role
from pipelines.readers.tables.cells import Table
from pipelines.readers.tables.log_source import LogSource
from pipelines.readers.tables.text import head_text, read_head

__all__ = ["Channel", "Drive", "any_sweeps", "channel_sweeps", "sweep_readings", "trace_readings"]

_MOST_LISTED = 20
_OTHER_CHANNEL_DB = 10.0  # ours


@dataclass(frozen=True)
class Drive:
    """The readings that a log of spectra gives, before they are placed."""

    stamps: Table  # the time and the position that each spectrum states
    rows: pd.DataFrame
    account: tuple[Entry, ...]
    doubts: tuple[Doubt, ...] = ()
    warnings: tuple[Message, ...] = ()
    differences: Differences = field(default_factory=Differences)

    def all_doubts(self) -> tuple[Doubt, ...]:
        """With those that need the times and positions, once `rows` has them."""
        level_db = self.rows[next(level for level in KEPT_LEVELS if level in self.rows)].to_numpy()
        return (*self.doubts, *self.differences.doubts(self.stamps.path.name, self.rows, level_db))


def any_sweeps(path: Path, notes: list[Message]) -> Sweeps:
    """The sweeps of rtl_power and its like, or of an RF Explorer."""
    if is_rf_explorer(head_text(read_head(path), path)):
        return once(("sweeps", path), lambda own: read_rf_explorer(path, own), notes)
    return read_sweeps(path, notes)


def channel_sweeps(path: Path, channel: Channel, notes: list[Message]) -> Iterable[Sweeps]:
    """The sweeps that reach into a channel, a few at a time."""
    if is_rf_explorer(head_text(read_head(path), path)):
        return [any_sweeps(path, notes)]
    centre_mhz, half_mhz = channel.centre_mhz, channel.width_mhz / 2
    return sweeps_in_parts(path, notes, (centre_mhz - half_mhz, centre_mhz + half_mhz))


def sweep_readings(log: LogSource, channel: Channel, notes: list[Message]) -> Drive:
    """A reading from each sweep of a log."""
    starts, powers, frozen = [], [], []
    last_db = None  # the sweep before
    for sweeps in channel_sweeps(log.file, channel, notes):
        rbw_khz = noise_khz = log.trace_rbw_khz or sweeps.bin_khz
        if sweeps.of_an_analyser:
            noise_khz *= GAUSSIAN_NOISE_RATIO
        if not len(level_db := sweeps.level_db):
            continue
        starts.append(sweeps.starts)
        powers.append(
            measure(log.file, sweeps.frequency_mhz, level_db, channel, rbw_khz, noise_khz)
        )
        frozen.append(repeated_traces(level_db))
        if last_db is not None:
            frozen[-1][0] = repeated_traces(np.array([last_db, level_db[0]]))[1]
        last_db = level_db[-1]
    power_db = np.concatenate([power.power_db for power in powers])
    sigma_db = np.concatenate([power.sigma_sp_db for power in powers])
    flag = powers[0].flags | sweeps.flags
    if log.trace_offset_db is not None:
        flag &= ~Flag.UNCALIBRATED
    doubts = []
    if sweeps.of_an_analyser:
        notes.append(message("spectrum.no_detector", file=log.file.name))
        if log.trace_rbw_khz is None:
            doubts.append(levels.rbw_is_the_step(log.file, rbw_khz))
    if sweeps.elsewhere > 1:  # the last may have been broken off
        evidence = message("sweeps.other_channel", file=log.file.name, count=sweeps.elsewhere)
        cure = message("sweeps.other_channel_cure")
        doubts.append(Doubt(Check.OTHER_CHANNEL, evidence, cure, Weight.EITHER_WAY))
    level = levels.level_column(log.trace_unit or "dBm", log.file)
    values = {level: power_db + (log.trace_offset_db or 0), "sigma_sp_db": sigma_db}
    _note_method(log, channel, notes)
    raised = int(flag) | int(Flag.FROZEN) * np.concatenate(frozen)
    rows = pd.DataFrame(values | {"flags": raised})
    return Drive(Table.joined(starts), rows, sweeps.account, tuple(doubts))


class _Reading(NamedTuple):
    level_db: float
    sigma_sp_db: float
    flags: Flag


@dataclass
class _Folder:
    """What the traces have told so far."""

    log: LogSource
    channel: Channel
    repeats: Repeats
    readings: list[_Reading] = field(default_factory=list)
    stamps: list[Stamp] = field(default_factory=list)
    units: dict[str, Path] = field(default_factory=dict)
    offsets_db: set[float] = field(default_factory=set)
    account: Counter[Entry] = field(default_factory=Counter)
    differences: Differences = field(default_factory=Differences)
    missed: list[Spectrum] = field(default_factory=list)  # the first that lacks the channel
    last_db: Floats = field(default_factory=lambda: np.empty(0))  # the trace before

    def add(self, path: Path) -> None:
        """Read the next trace."""
        log, notes = self.log, list[Message]()
        spectrum = _spectrum(path, log, notes)
        doubts = list(spectrum.doubts)
        if covers(spectrum.frequency_mhz, self.channel):
            level = levels.level_column(levels.stated_unit(spectrum, log, doubts), path)
            levels.check_corrections(spectrum, log, level, notes, doubts)
            reading = _reading(spectrum, log, self.channel, notes, doubts)
            self.units[level] = path
            self.offsets_db.add(spectrum.offset_db)
        else:
            reading = _Reading(np.nan, np.nan, Flag.NO_LEVEL)
            self.missed = self.missed or [spectrum]
            evidence = message("trace_folder.other_channel", file=path.name)
            cure = message("trace_folder.other_channel_cure")
            doubts = [Doubt(Check.OTHER_CHANNEL, evidence, cure, Weight.EITHER_WAY)]
        void = spectrum.void_fix or (spectrum.latitude and spectrum.fix_age_s > log.max_gps_gap_s)
        if void and log.gps is None:
            reading = reading._replace(flags=reading.flags | Flag.VOID_FIX)
            notes.append(message("spectrum.void_fix", file=path.name))
        last_db, self.last_db = self.last_db, spectrum.level_db
        if len(last_db) == len(self.last_db) and repeated_traces(np.c_[last_db, self.last_db].T)[1]:
            reading = reading._replace(flags=reading.flags | Flag.FROZEN)
        self.readings.append(reading)
        if void:
            self.stamps.append(Stamp(spectrum.time))
        else:
            self.stamps.append(Stamp(spectrum.time, spectrum.latitude, spectrum.longitude))
        self.repeats.add(path, notes, doubts)
        self.account.update(spectrum.account)
        self.differences.add(spectrum.settings | {"the file's name": name_pattern(path)})


def _spectrum(path: Path, log: LogSource, notes: list[Message]) -> Spectrum:
    key = "spectrum", path, log.trace_number, log.encoding
    return once(key, lambda own: read_spectrum(path, own, log.trace_number, log.encoding), notes)


def _own_traces(
    paths: list[Path], log: LogSource, channel: Channel, services: list[Channel]
) -> tuple[list[Path], list[Message]]:
    """The traces that reach across `channel`, and a warning of those that reach across none."""
    points_mhz = {path: _spectrum(path, log, []).frequency_mhz for path in paths}
    own = [path for path in paths if covers(points_mhz[path], channel)]
    if not own:
        raise not_covered(paths[0], points_mhz[paths[0]], channel)
    strays = [p for p in paths if not any(covers(points_mhz[p], other) for other in services)]
    if not strays:
        return own, []
    # One that was cut short may be this channel's. It stays, as a reading without a level.
    inner_mhz = channel.width_mhz / 4
    kept = {p for p in strays if (np.abs(points_mhz[p] - channel.centre_mhz) < inner_mhz).any()}
    kept.update(own)
    warning = message(
        "services.stray_traces", folder=log.file.name, count=len(strays), first=strays[0].name
    )
    return [path for path in paths if path in kept], [warning]


def trace_readings(
    log: LogSource, channel: Channel, notes: list[Message], services: list[Channel] | None = None
) -> Drive:
    """A reading from each trace of a folder, or from a single export.

    If the folder may hold several `services`, only the traces of `channel` are taken.
    """
    paths, others = [log.file], list[Path]()
    if log.file.is_dir():
        paths, others = trace_files(log.file, log.gps)
    if others:
        names = [path.name for path in others[:5]]
        notes.append(
            message(
                "trace_folder.other_entries", file=log.file.name, count=len(others), names=names
            )
        )
    if not paths:
        raise InputError(message("trace_folder.empty", file=log.file))
    warnings: list[Message] = []
    if services:
        paths, warnings = _own_traces(paths, log, channel, services)
    folder = _Folder(log, channel, Repeats(log.file))
    for path in paths:
        folder.add(path)
    if not folder.units:
        raise not_covered(folder.missed[0].path, folder.missed[0].frequency_mhz, channel)
    if len(folder.units) > 1:
        (level, path), (other_level, other), *_ = folder.units.items()
        raise InputError(
            message(
                "trace_folder.two_units",
                folder=log.file,
                first=path.name,
                first_unit=KEPT_LEVELS[level].unit,
                second=other.name,
                second_unit=KEPT_LEVELS[other_level].unit,
            )
        )
    notes += folder.repeats.notes()
    _note_method(log, channel, notes)
    rows = pd.DataFrame(folder.readings, columns=[*folder.units, "sigma_sp_db", "flags"])
    rows["flags"] = rows["flags"].astype("int64")
    rows["trace_file"] = pd.Categorical([path.name for path in paths])
    warnings += [
        message("trace_folder.subfolder", folder=log.file.name, subfolder=path.name)
        for path in others[:_MOST_LISTED]
        if path.is_dir() and not path.name.startswith(".")
    ]
    stamps = stamp_table(log, paths, folder.stamps, warnings)
    account = (*_files(log, paths, others), *_merged(folder, stamps))
    return Drive(stamps, rows, account, _doubts(folder), tuple(warnings), folder.differences)


def _doubts(folder: _Folder) -> tuple[Doubt, ...]:
    doubts = folder.repeats.doubts()
    if len(folder.offsets_db) > 1 and folder.log.trace_offset_db is not None:
        evidence = message(
            "trace_folder.several_offsets",
            folder=folder.log.file.name,
            low_db=min(folder.offsets_db),
            high_db=max(folder.offsets_db),
        )
        cure = message("trace_folder.several_offsets_cure")
        doubts.append(Doubt(Check.MIXED_ROWS, evidence, cure, Weight.EITHER_WAY))
    return tuple(doubts)


def _files(log: LogSource, paths: list[Path], others: list[Path]) -> list[Entry]:
    if not log.file.is_dir():
        return []
    names = paths[0].name
    if len(paths) > 1:
        names += f" to {paths[-1].name} ({len(paths):,} files)"
    entries = [Entry("file", names, "one reading each")]
    if log.gps and log.gps.parent.resolve() == log.file.resolve():
        entries.append(Entry("file", log.gps.name, "positions"))
    entries += [Entry("file", path.name) for path in others[:_MOST_LISTED]]
    kinds = Counter(path.suffix.lower() for path in others[_MOST_LISTED:])
    return entries + [Entry("file", f"{n:,} more named *{kind}") for kind, n in kinds.items()]


def _merged(folder: _Folder, stamps: Table) -> list[Entry]:
    """One entry for each name. A line that is another in each file, but for digits, counts once."""
    overruled = set()
    placed = any(stamp.latitude or stamp.longitude for stamp in folder.stamps)
    if placed and (folder.log.gps or "latitude" not in stamps.names):
        overruled |= {Role.LATITUDE, Role.LONGITUDE}
    times = {stamp.time for stamp in folder.stamps}
    if "time" not in stamps.names or not times & set(stamps.columns[0].to_pylist()):
        overruled |= {Role.DATE, Role.TIME, Role.OTHER_TIME}
    entries: dict[tuple[str, str], Entry] = {}
    for entry, count in folder.account.items():
        key = entry.part, entry.name
        if count == 1 and len(folder.readings) > 2:
            key = entry.part, re.sub(r"\d+", "0", entry.name)
        if entry.used_as in overruled:
            entry = Entry(entry.part, entry.name)
        if key not in entries or entries[key].used_as is None:
            entries[key] = entry
    return list(entries.values())


def _note_method(log: LogSource, channel: Channel, notes: list[Message]) -> None:
    offset = None
    if log.trace_offset_db:
        offset = message("spectrum.plus_offset", offset_db=log.trace_offset_db)
    notes.append(
        message(
            "spectrum.channel_power",
            file=log.file.name,
            width_mhz=channel.width_mhz,
            centre_mhz=channel.centre_mhz,
            offset=offset,
        )
    )


def _reading(
    spectrum: Spectrum, log: LogSource, channel: Channel, notes: list[Message], doubts: list[Doubt]
) -> _Reading:
    path, frequency_mhz = spectrum.path, spectrum.frequency_mhz
    rbw_khz = levels.rbw_khz(spectrum, log, notes, doubts)
    if not spectrum.detector:
        notes.append(message("spectrum.no_detector", file=path.name))
    points = path, frequency_mhz, spectrum.level_db[np.newaxis]
    widths_khz = rbw_khz, rbw_khz * GAUSSIAN_NOISE_RATIO
    power_db, sigma_db, flag = measure(*points, channel, *widths_khz)
    # A narrow span is centred on the channel that the crew meant.
    meant = Channel(float(frequency_mhz[0] + frequency_mhz[-1]) / 2, channel.width_mhz, None)
    away = abs(meant.centre_mhz - channel.centre_mhz) / channel.width_mhz
    if away > 0.75 and np.ptp(frequency_mhz) < 4 * meant.width_mhz and covers(frequency_mhz, meant):
        meant_db = measure(*points, meant, *widths_khz).power_db[0]
        if meant_db > power_db[0] + _OTHER_CHANNEL_DB:
            evidence = message(
                "spectrum.centred_elsewhere",
                file=path.name,
                centre_mhz=meant.centre_mhz,
                margin_db=_OTHER_CHANNEL_DB,
            )
            cure = message("spectrum.centred_elsewhere_cure")
            doubts.append(Doubt(Check.OTHER_CHANNEL, evidence, cure, Weight.READS_LOW))
    return _Reading(power_db[0] + (log.trace_offset_db or 0), sigma_db[0], flag | spectrum.flags)
