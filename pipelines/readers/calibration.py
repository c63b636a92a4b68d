"""A table of decibels against frequency: an antenna's factor or a cable's loss."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow.compute as pc

from drivetest.arrays import Floats
from drivetest.errors import InputError
from pipelines.readers.columns import plain
from pipelines.readers.table import Table, mask, read_table

_FREQUENCY = re.compile(r"(?:f|freq|frequency)(hz|khz|mhz|ghz)?|(hz|khz|mhz|ghz)")
_VALUE = re.compile(r"(antenna|cable)?(factor|af|k|loss|attenuation|value|amplitude)?(dbm?|db1m)?")
_MHZ_PER = {"hz": 1e-6, "khz": 1e-3, "mhz": 1.0, "ghz": 1e3}


@dataclass(frozen=True)
class CalibrationTable:
    path: Path
    frequency_mhz: Floats  # rising
    value_db: Floats

    def at(self, frequency_mhz: float) -> float:
        """Linear between the two nearest rows; never extrapolated."""
        low, high = self.frequency_mhz[[0, -1]]
        if not low <= frequency_mhz <= high:
            raise InputError(
                f"{self.path}: the table runs from {low:g} to {high:g} MHz and does not reach "
                f"{frequency_mhz:g} MHz. Check its frequency unit, or use a table for this band."
            )
        return float(np.interp(frequency_mhz, self.frequency_mhz, self.value_db))


def is_frequency(header: str) -> bool:
    return _FREQUENCY.fullmatch(plain(header)) is not None


def _is_value(header: str) -> bool:
    return bool(plain(header)) and _VALUE.fullmatch(plain(header)) is not None


def read_calibration(path: Path, notes: list[str]) -> CalibrationTable:
    cure = "Name two columns, such as: frequency_mhz,factor_db or frequency_mhz,loss_db."
    table = read_table(path, lambda h: is_frequency(h) or _is_value(h), notes, expected=cure)
    frequencies = [i for i, name in enumerate(table.names) if is_frequency(name)]
    values = [i for i, name in enumerate(table.names) if _is_value(name)]
    if len(frequencies) != 1 or len(values) != 1:
        raise InputError(f"{path}: its columns are {', '.join(table.names[:20])}. {cure}")
    frequency_mhz = _frequencies_mhz(table, frequencies[0])
    value_db = table.required_numbers(values[0])
    table.refuse(np.abs(value_db) > 100, values[0], "is beyond ±100 dB. Correct it.")
    order = np.argsort(frequency_mhz, kind="stable")
    clash = np.zeros(len(table), bool)
    clash[order[1:]] = (np.diff(frequency_mhz[order]) == 0) & (np.diff(value_db[order]) != 0)
    table.refuse(clash, frequencies[0], "comes twice with different values. Keep one.")
    return CalibrationTable(path, frequency_mhz[order], value_db[order])


def _frequencies_mhz(table: Table, column: int) -> Floats:
    match = _FREQUENCY.fullmatch(plain(table.names[column]))
    unit = match and (match[1] or match[2])
    if not unit:
        raise InputError(
            f"{table.path}: the column {table.names[column]!r} has no unit. "
            "Rename it frequency_mhz, frequency_hz, frequency_khz or frequency_ghz."
        )
    cells = table.columns[column]
    if unit != "ghz" and mask(pc.match_substring_regex(cells, r"^\d+$")).any():
        table.refuse(
            mask(pc.match_substring_regex(cells, r"^[1-9]\d?[.,]\d{3}$")),
            column,
            "may have a thousands separator or decimals. Write it without the separator, or "
            "with another number of decimals.",
        )
    frequency = table.required_numbers(column)
    table.refuse(frequency < 0, column, "is negative. Correct it.")
    return frequency * _MHZ_PER[unit]
