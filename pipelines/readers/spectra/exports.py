"""The trace files of R&S, Keysight, Anritsu and Rigol analysers, and plain tables of a trace."""

import io
import itertools
import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NoReturn

import numpy as np

from drivetest.arrays import Floats
from drivetest.errors import InputError
from pipelines.readers.calibration import frequencies_mhz, is_frequency
from pipelines.readers.columns import may_be_level
from pipelines.readers.names import MHZ_PER, plain, unit_of
from pipelines.readers.spectra.spectrum import PLAUSIBLE_DB, Spectrum
from pipelines.readers.table import read_table
from pipelines.readers.text import (
    decode,
    is_parquet,
    is_workbook,
    read_bytes,
    require_short_lines,
)

MAX_BYTES = 2**26
_MAX_BLOCKS = 1000
_POINT = re.compile(
    r"^ *[-+]?\d[\d.,]*(?:[eE][-+]?\d+)? *[,;\t](?: *[kMG]?Hz *[,;\t])? *[-+]?\d", re.M
)
_NO_POINT = re.compile(r"\n(?! *[-+\d\n]|[ ,;\t]*\n)")
_AFTER_POINTS = re.compile(r"\s*($|end|trace|window|marker|scan|[!#])", re.I)
_ANRITSU_POINT = re.compile(
    r"^P_\d+[,;=\t] *(\S{1,40}?) *[,;\t] *([-+]?[\d.,]{0,40}\d)[ ,;\t]*([kMG]?Hz)", re.M
)
# The order in which Anritsu's menus list them.
_ANRITSU_DETECTORS = {0: "peak", 1: "RMS", 2: "negative peak", 3: "sample"}


@dataclass(frozen=True)
class _Block:
    """A run of points, with the lines and the settings above it."""

    path: Path
    above: list[list[str]]
    settings: dict[str, list[str]]
    first: list[str]  # the first point's cells
    values: Floats  # a row for each point

    def word(self, *keys: str, index: int = 0) -> str:
        cells = next((self.settings[key] for key in keys if key in self.settings), [])
        return cells[index] if index < len(cells) else ""

    def number(self, *keys: str) -> float | None:
        return _number(self.word(*keys))

    def khz(self, *keys: str) -> float | None:
        value = self.number(*keys)
        scale = MHZ_PER.get(plain(self.word(*keys, index=1)), 1e-6)
        return value * scale * 1000 if value and value > 0 else None

    def axis_mhz(self, unit: str) -> Floats:
        if plain(unit) not in MHZ_PER:
            _not_a_spectrum(self.path, f"its x axis is in {unit!r}, not hertz")
        count = self.number("values", "numberofpoints", "numpoints")
        _require_count(self.path, len(self.values), count)
        return self.values[:, 0] * MHZ_PER[plain(unit)]


def _number(text: str) -> float | None:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return None
    return value if abs(value) < 1e15 else None


def _not_a_spectrum(path: Path, why: str) -> NoReturn:
    raise InputError(
        f"{path}: this is not a spectrum: {why}. Export a trace of level against frequency from "
        "the spectrum analyser mode."
    )


def _require_count(path: Path, count: int, stated: float | None) -> None:
    if stated is not None and stated != count:
        raise InputError(
            f"{path}: it has {count} points where its header says {stated:g}. Copy it again, whole."
        )


def _blocks(text: str, path: Path) -> list[_Block]:
    blocks: list[_Block] = []
    settings: dict[str, list[str]] = {}
    done = 0
    while (start := _POINT.search(text, done)) and len(blocks) < _MAX_BLOCKS:
        after = _NO_POINT.search(text, start.start())
        end = after.start() if after else len(text)
        points = text[start.start() : end]
        line = points.partition("\n")[0]
        mark = next(mark for mark in ";\t," if mark in line)
        above = [
            [cell.strip() for cell in row.split(mark)]
            for row in text[done : start.start()].split("\n")
            if row.strip(f" {mark}")
        ]
        settings = settings | {plain(row[0]): row[1:] for row in above}
        first = [cell.strip() for cell in line.split(mark)]
        used = [i for i, cell in enumerate(first) if re.match(r"[-+]?\d", cell)]
        if len(used) < 2:
            _damaged(path, text, start.start())
        points = re.sub(
            r"\n[ ,;\t]+(?=\n|$)", "", points if mark == "," else points.replace(",", ".")
        )
        try:
            values = np.loadtxt(io.StringIO(points), delimiter=mark, usecols=used, ndmin=2)
        except ValueError:
            offset = start.start()
            for row in text[offset:end].split("\n"):
                cells = row.split(mark) + [""] * len(first)
                if row.strip(" ,;\t") and any(_number(cells[i]) is None for i in used):
                    break
                offset += len(row) + 1
            _damaged(path, text, offset)
        if not _AFTER_POINTS.match(text, end):
            _damaged(path, text, end + 1)
        blocks.append(_Block(path, above, settings, first, values))
        done = end
    if not blocks:
        _not_a_spectrum(path, "it has no points")
    return blocks


def _damaged(path: Path, text: str, offset: int) -> NoReturn:
    number, line = text.count("\n", 0, offset) + 1, text[offset : offset + 60].partition("\n")[0]
    raise InputError(
        f"{path}, line {number}: {line!r} is not a point of the trace. Export it again."
    )


def _rohde_schwarz(text: str, path: Path, notes: list[str]) -> list[Spectrum]:
    """A block for each trace. The auto peak detector adds a column of the lowest samples."""
    spectra = []
    for block in _blocks(text, path):
        mode = block.word("mode")
        if mode and not re.search("analy[sz]er|spectrum|receiver|^san", mode.lower()):
            _not_a_spectrum(path, f"it was saved in the mode {mode!r}")
        frequency_mhz = block.axis_mhz(block.word("xunit") or "Hz")
        stop_khz = block.khz("stop")
        if stop_khz and frequency_mhz[-1] < stop_khz / 1000 - 0.01 * np.ptp(frequency_mhz):
            notes.append(f"{path.name}: its points end before the stop frequency in its header.")
        if block.values.shape[1] > 2:
            notes.append(
                f"{path.name}: of each point's highest and lowest level, the first is used."
            )
        spectra.append(
            Spectrum(
                path,
                frequency_mhz,
                block.values[:, 1],
                block.word("yunit"),
                block.khz("rbw"),
                block.word("detector"),
                block.word("tracemode"),
                f"{block.word('date')} {block.word('time')}" if block.word("time") else "",
            )
        )
    return spectra


def _x_series(text: str, path: Path, notes: list[str]) -> list[Spectrum]:
    block = _blocks(text, path)[0]
    frequency_mhz, rbw_khz = block.axis_mhz(block.word("xaxisunits")), block.khz("rbw")
    if rbw_khz and plain(block.word("rbwfilterbw")) == "6db":
        rbw_khz /= math.sqrt(2)  # a Gaussian filter's width at 3 dB
    return [
        Spectrum(
            path,
            frequency_mhz,
            level_db,
            block.word("yaxisunits"),
            rbw_khz,
            block.word("detector", index=index),
            block.word("tracetype", index=index),
        )
        for index, level_db in enumerate(block.values.T[1:])
    ]


def _fieldfox(text: str, path: Path, notes: list[str]) -> list[Spectrum]:
    def said(key: str) -> str:
        match = re.search(rf"^! ?{key}[ :]+(.*)", text, re.M | re.I)
        return match[1].strip(" ,;\t") if match else ""

    names = re.split("[,;\t]", said("DATA(?! UNIT)"))[1:]
    if any(re.match(r"S\d\d|.*(VSWR|Return Loss|DTF|Insertion)", name) for name in names):
        _not_a_spectrum(path, f"it holds {names[0]}, from the network analyser mode")
    block = _blocks(text, path)[0]
    frequency_mhz, rbw_hz = block.axis_mhz(said("FREQ UNIT") or "Hz"), _number(said("RBW"))
    return [
        Spectrum(
            path,
            frequency_mhz,
            level_db,
            said("DATA UNIT"),
            rbw_hz / 1000 if rbw_hz and rbw_hz > 0 else None,
            said("DETECTOR"),
            names[index] if index < len(names) else "",
            said("TIMESTAMP"),
            said("GPS_LATITUDE"),
            said("GPS_LONGITUDE"),
        )
        for index, level_db in enumerate(block.values.T[1:])
    ]


def _esa(text: str, path: Path, notes: list[str]) -> list[Spectrum]:
    """The row above the points has the units, and the first line the time."""
    block = _blocks(text, path)[0]
    units = (block.above[-1] if block.above else []) + [""] * block.values.shape[1]
    frequency_mhz, rbw_khz = block.axis_mhz(units[0]), block.khz("resolutionbandwidth")
    time = " ".join(block.above[0][0].split())
    return [
        Spectrum(path, frequency_mhz, level_db, units[index], rbw_khz, time=time)
        for index, level_db in enumerate(block.values.T[1:], 1)
    ]


def _n934x(text: str, path: Path, notes: list[str]) -> list[Spectrum]:
    """Several settings share a line."""
    block = _blocks(text, path)[0]
    pairs = {plain(key): [value] for r in block.above for key, value in itertools.pairwise(r)}
    block = replace(block, settings=pairs)
    if plain(block.word("psdmode")) == "on":
        _not_a_spectrum(path, "it holds a power density, not levels")
    unit = re.search(r"Trace Data:\(Unit:([^)]*)", text)
    names = (block.above[-1] if block.above else []) + [""] * block.values.shape[1]
    frequency_mhz = block.axis_mhz(unit_of(names[0]))
    return [
        Spectrum(
            path,
            frequency_mhz,
            level_db,
            unit[1] if unit else "",
            block.khz("rbw"),
            block.word("detector"),
            names[index],
        )
        for index, level_db in enumerate(block.values.T[1:], 1)
    ]


def _rigol(text: str, path: Path, notes: list[str]) -> list[Spectrum]:
    """Each number is followed by its unit, and nothing else is stated."""
    spectra = []
    for block in _blocks(text, path):
        units = [cell for cell in block.first if cell[:1].isalpha()] + [""] * len(block.first)
        for index, level_db in enumerate(block.values.T):
            if index and plain(units[index]) not in MHZ_PER:
                spectra.append(Spectrum(path, block.axis_mhz(units[0]), level_db, units[index]))
    return spectra


def _anritsu(text: str, path: Path, notes: list[str]) -> list[Spectrum]:
    """Settings are codes, frequencies are in MHz, and a point's level comes first."""

    def said(key: str, section: str = text) -> str:
        match = re.search(rf"^{key}[,;=\t]([^;\t\n]*)", section, re.M)
        return match[1].strip(" ,") if match else ""

    if said("APP_NAME") not in ("", "SPA"):
        _not_a_spectrum(path, f"it was saved in the mode {said('APP_NAME')!r}")
    stamp = re.match(r"(\d{4}-\d\d-\d\d)-(\d\d)-(\d\d)-(\d\d)", said("DATE"))
    spectra = []
    for letter in "ABC":
        setup = text.partition(f"# Begin TRACE {letter} Setup")[2].partition("# Setup Done")[0]
        data = text.partition(f"# Begin TRACE {letter} Data")[2].partition("# Data Done")[0]
        if not (points := _ANRITSU_POINT.findall(data)):
            continue
        own = setup + text  # a trace's own settings, else the first trace's
        _require_count(path, len(points), _number(said("UI_DATA_POINTS", own)) or data.count("P_"))
        values = np.array([[_number(level), _number(f)] for level, f, _ in points], dtype=float)
        rbw_mhz, code = _number(said("RBW", own)), _number(said("DETECTION", own))
        if _number(said("TRACE_MODE", own)):
            notes.append(f"{path.name}: its trace mode is not the normal one. Check for max hold.")
        spectra.append(
            Spectrum(
                path,
                values[:, 1] * MHZ_PER[points[0][2].lower()],
                values[:, 0],
                "dBm" if _number(said("UNITS", own)) == 0 else "",
                rbw_mhz * 1000 if rbw_mhz and rbw_mhz > 0 else None,
                "" if code is None else _ANRITSU_DETECTORS.get(int(code), "quasi-peak"),
                time="{} {}:{}:{}".format(*stamp.groups()) if stamp else "",
            )
        )
    return spectra


def _plain_table(path: Path, notes: list[str]) -> list[Spectrum]:
    cure = (
        "This is not a spectrum export that is known, nor a table such as frequency_mhz,level_dbm. "
        "If it lies in a folder of traces, move it out."
    )
    table = read_table(path, lambda h: is_frequency(h) or may_be_level(h), notes, expected=cure)
    headers = [table.header(index) for index in range(len(table.names))]
    axis = [index for index, header in enumerate(headers) if is_frequency(header)]
    levels = [index for index, header in enumerate(headers) if may_be_level(header)]
    if len(axis) != 1 or not levels:
        raise InputError(f"{path}: its columns are {', '.join(table.names[:20])}. {cure}")
    frequency_mhz = frequencies_mhz(table, axis[0])
    return [Spectrum(path, frequency_mhz, table.numbers(i), unit_of(headers[i])) for i in levels]


_Reader = Callable[[str, Path, list[str]], list[Spectrum]]
_MARKS: dict[str, _Reader] = {
    r"<ANRITSU>": _anritsu,
    r"^! ?FILETYPE CSV": _fieldfox,
    r"^x-Unit[;,\t]|^Values[;,\t]\d": _rohde_schwarz,
    r"^X Axis Units[;,\t]": _x_series,
    r"^Trace Data:\(Unit": _n934x,
    r"^Num Points: *[;,\t]": _esa,
    r"^Freq *[;,\t] *[;,\t] *Amp": _rigol,
}


def export_reader(head: str) -> _Reader | None:
    """The reader for a file that begins so, if an analyser wrote it."""
    head = head[:16384].replace('"', "")
    return next((read for mark, read in _MARKS.items() if re.search(mark, head, re.M | re.I)), None)


def read_spectrum(path: Path, notes: list[str], number: int | None = None) -> Spectrum:
    """The trace with that number, or the first that is in use."""
    data = read_bytes(path, MAX_BYTES)
    text = "" if is_workbook(data) or is_parquet(data) else decode(data, path, notes)
    require_short_lines(text, path)
    read = export_reader(text)
    spectra = read(text.replace('"', ""), path, notes) if read else _plain_table(path, notes)
    used = [n for n, s in enumerate(spectra, 1) if (np.abs(s.level_db) <= PLAUSIBLE_DB).any()]
    if not used:
        _not_a_spectrum(path, "none of its traces holds levels")
    if number is not None and number not in used:
        raise InputError(f"{path}: trace {number} is empty. Set trace_number to one of {used}.")
    if number is None and len(used) > 1:
        notes.append(
            f"{path.name} holds {len(used)} traces, and number {used[0]} is used. Set "
            "trace_number for another."
        )
    spectrum = spectra[(number or used[0]) - 1]
    frequency_mhz = spectrum.frequency_mhz
    sound = (np.abs(frequency_mhz) < 1e9).all() and (np.diff(frequency_mhz) >= 0).all()
    if not sound or frequency_mhz[0] == frequency_mhz[-1]:
        _not_a_spectrum(path, "its frequencies do not rise")
    gap = ~(np.abs(spectrum.level_db) <= PLAUSIBLE_DB)
    if gap.any():
        notes.append(f"{path.name}: {gap.sum():,} points have no level.")
    return replace(spectrum, level_db=np.where(gap, np.nan, spectrum.level_db))
