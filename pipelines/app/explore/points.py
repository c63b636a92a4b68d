"""One service's points.csv, held for a map."""

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from drivetest.arrays import Bools, Floats, Ints
from drivetest.errors import InputError
from drivetest.geodesy import wrap_deg
from pipelines.app.explore.dots import Places
from pipelines.common.flags import Flag
from pipelines.common.messages import message
from pipelines.readings.margins import counting_margin_db

_WORDS = ("flags", "kind", "log", "point", "visit", "transmitter", "server", "trace_file")
_TYPES = {
    **dict.fromkeys(_WORDS, pa.dictionary(pa.int32(), pa.string())),
    "time": pa.timestamp("us", "UTC"),
    "time_of_day": pa.string(),
}
NOT_COUNTED = Flag.EXCLUDED | Flag.LEFT_OUT
_BEHIND_ANOTHER = Flag.UNWANTED_SIGNAL | Flag.NOT_DECIDING  # one reading stands for a fixed point


def read_csv(path: Path) -> pa.Table:
    """A result's table. A name that looks like a number stays a name."""
    try:
        return csv.read_csv(
            path,
            parse_options=csv.ParseOptions(newlines_in_values=True),
            convert_options=csv.ConvertOptions(column_types=_TYPES),
        ).unify_dictionaries()
    except pa.ArrowInvalid:
        raise InputError(message("explore.unreadable")) from None


def row_of(table: pa.Table, index: int) -> dict[str, Any]:
    """The cells of one row that are not empty, without the apostrophe that guards a text."""
    cells = table.slice(index, 1).to_pylist()[0]
    return {name: _as_meant(cell) for name, cell in cells.items() if cell not in (None, "")}


def _as_meant(cell: Any) -> Any:
    if isinstance(cell, str) and cell.startswith(("'=", "'+", "'-", "'@")):
        return cell[1:]
    return cell


class Points:
    """A reading is known by its index in the file. `summary` is the summary.json beside it."""

    def __init__(self, path: Path, summary: dict[str, Any]) -> None:
        self.folder, self.summary, self.table = path.parent, summary, read_csv(path)
        pa.default_memory_pool().release_unused()  # the parser's, which is as much again

    def __len__(self) -> int:
        return int(self.table.num_rows)

    def row(self, index: int) -> dict[str, Any]:
        """One reading."""
        if not 0 <= index < len(self):
            raise InputError(message("explore.changed"))
        return row_of(self.table, index)

    def numbers(self, name: str) -> Floats:
        """A column; NaN throughout if the file lacks it."""
        if name not in self.table.column_names:
            return np.full(len(self), np.nan)
        return np.asarray(pc.cast(self.table[name], pa.float64()).to_numpy())

    def words(self, name: str) -> "pd.Categorical[str]":
        """A column of text; empty throughout if the file lacks it."""
        if name not in self.table.column_names:
            return pd.Categorical.from_codes(np.zeros(len(self), np.int8), pd.Index([""]))
        return pd.Categorical(self.table[name].to_pandas())

    def like(self, index: int, name: str) -> Bools:
        """The readings that have the same text as this one in a column."""
        codes = self.words(name).codes
        return np.asarray(codes == codes[index])

    @cached_property
    def flags(self) -> Ints:
        """Each reading's flags as bits."""
        words = self.words("flags")
        bits = [
            sum(Flag.__members__.get(name, 0) for name in text.upper().split(";"))
            for text in words.categories
        ]
        return np.asarray(np.array([*bits, 0], np.int64)[words.codes])

    def has(self, flag: Flag) -> Bools:
        """Where a reading has any of these flags."""
        return np.asarray(self.flags & int(flag), bool)

    @cached_property
    def degrees(self) -> tuple[Floats, Floats]:
        """Latitude and longitude. A drive across the date line stays in one piece."""
        latitude, longitude = self.numbers("latitude"), self.numbers("longitude")
        first_deg = next(iter(longitude[~np.isnan(longitude)]), 0.0)
        return latitude, first_deg + wrap_deg(longitude - first_deg)

    @cached_property
    def places(self) -> Places:
        """The readings that the map shows."""
        latitude, longitude = self.degrees
        return Places(latitude, longitude, ~np.isnan(latitude) & ~self.has(_BEHIND_ANOTHER))

    @property
    def receptions(self) -> list[str]:
        """The keys of the reception modes that were judged."""
        return list(self.summary["coverage"])

    def judged_for(self, reception: str) -> Bools:
        """The readings of the kind of log that this reception mode is judged by."""
        driven = np.asarray(self.words("kind") == "drive")
        if reception.endswith("fixed") or not driven.any():
            return ~driven
        return driven

    def margin_db(self, reception: str) -> Floats:
        """Each reading's margin as coverage counts it: −inf for one that cannot be covered."""
        flags = pd.DataFrame({"flags": self.flags}, copy=False)
        return counting_margin_db(flags, self.numbers(f"margin_{reception}_db"), reception)

    def counting_margin_db(self, reception: str) -> Floats:
        """As `margin_db`, but NaN for a reading that counts nowhere."""
        return np.where(self.has(NOT_COUNTED | _BEHIND_ANOTHER), np.nan, self.margin_db(reception))
