"""The rows of a log of sweeps, a block at a time: each is one hop of one sweep."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from drivetest.arrays import Bools, Floats, Ints
from drivetest.errors import InputError
from pipelines.common.messages import Message, message
from pipelines.readers.tables.cells import Table, Text, mask
from pipelines.readers.tables.text import require_short_lines, text_blocks

ROW = re.compile(
    r"^[\d./-]{8,10}([,;\t]) *\d\d?:\d\d:[\d.,]+?\1 *(?:\d{5,}|0)(?:[.,]\d+)?"
    r"\1 *\d{5,}(?:[.,]\d+)?\1 *[\d.,]+\1",
    re.M,
)
FIELDS = ("date", "time", "low", "high", "bin width", "samples")
MOST_COMMENTS = 200


@dataclass(frozen=True)
class Hops:
    """Rows that follow each other in the file."""

    fields: Table  # the six that begin each row; its preamble holds the comments among them
    levels: Text  # the rest of each row
    mark: str  # what stands between two levels
    low_mhz: Floats
    high_mhz: Floats
    width_mhz: Floats  # of a bin

    @classmethod
    def of(cls, fields: Table, levels: Text, mark: str) -> "Hops":
        """With the frequencies that `fields` state."""
        low_mhz, high_mhz, width_mhz = (fields.numbers(column) / 1e6 for column in (2, 3, 4))
        return cls(fields, levels, mark, low_mhz, high_mhz, width_mhz)

    def __len__(self) -> int:
        return len(self.fields)

    def keep(self, wanted: Bools) -> "Hops":
        """Only the wanted rows."""
        if wanted.all():
            return self
        frequencies = self.low_mhz[wanted], self.high_mhz[wanted], self.width_mhz[wanted]
        return Hops(self.fields.keep(wanted), self.levels.filter(wanted), self.mark, *frequencies)

    def bins(self) -> Ints:
        """How many each row has, by its frequencies."""
        count = np.round((self.high_mhz - self.low_mhz) / self.width_mhz)
        return np.asarray(np.maximum(count, 1), np.int64)


def read_hops(path: Path, notes: list[Message]) -> Iterator[Hops]:
    """Every row of the file. No block is empty."""
    mark, first_row, found = "", 1, False
    for block in text_blocks(path, notes):
        text = block.replace('"', "")
        require_short_lines(text, path, first_row)
        if not mark:
            if (row := ROW.search(text)) is None:
                raise InputError(message("sweeps.other_file", file=path))
            mark = row[1]
        lines = pc.utf8_trim(pc.split_pattern(pa.array([text]), "\n").flatten(), f" {mark}")
        rows, comment = np.arange(len(lines)) + first_row, mask(pc.starts_with(lines, "#"))
        first_row = int(rows[-1])
        cells = pc.split_pattern(lines, mark, max_splits=len(FIELDS))
        data = mask(pc.not_equal(lines, "")) & ~comment
        broken = data & (np.asarray(pc.list_value_length(cells)) <= len(FIELDS))
        if broken[-1]:  # only the file's last line can lack its end
            notes.append(message("sweeps.last_row_cut", file=path.name, row=first_row))
            data[-1] = broken[-1] = False
        if broken.any():
            raise InputError(message("sweeps.broken_row", file=path, row=rows[broken.argmax()]))
        if not data.any():
            continue
        cells, found = cells.filter(data), True
        fields = [pc.utf8_trim_whitespace(pc.list_element(cells, i)) for i in range(len(FIELDS))]
        comments = pc.unique(lines.filter(comment))[:MOST_COMMENTS].to_pylist()
        table = Table(path, list(FIELDS), fields, rows[data], comments, decimal_point=True)
        yield Hops.of(table, pc.list_element(cells, len(FIELDS)), mark)
    if not found:
        raise InputError(message("sweeps.broken_row", file=path, row=1))


def whole_sweeps(blocks: Iterator[Hops], lowest_mhz: float) -> Iterator[tuple[Hops, Ints]]:
    """The rows in blocks that part no sweep, with the number of each row's sweep in its block.

    `lowest_mhz` is where the file's lowest hop begins.
    """
    hops = next(blocks)
    for following in blocks:
        sweep = sweep_numbers(hops.low_mhz, lowest_mhz)
        ended = sweep < sweep[-1]
        if ended.any():
            yield hops.keep(ended), sweep[ended]
        rest = hops.keep(~ended)
        levels = pa.concat_arrays([rest.levels, following.levels])
        hops = Hops.of(Table.joined([rest.fields, following.fields]), levels, rest.mark)
    yield hops, sweep_numbers(hops.low_mhz, lowest_mhz)


def sweep_numbers(low_mhz: Floats, lowest_mhz: float) -> Ints:
    """A sweep ends where a hop comes again. The time cannot tell, for it changes within one."""
    count, order = len(low_mhz), np.argsort(low_mhz, kind="stable")
    again = np.full(count + 1, count)
    again[order[:-1]] = np.where(np.diff(low_mhz[order]) == 0, order[1:], count)
    # Both programs start at the lowest hop; the other rule serves where that row is lost.
    lowest = np.flatnonzero(low_mhz[1:] == lowest_mhz)
    again[lowest] = lowest + 1
    # For each row, where the next sweep begins if one begins there.
    leap = np.minimum.accumulate(again[::-1])[::-1]
    firsts = np.zeros(1, np.int64)
    while firsts[-1] < count:  # each turn finds as many as all before it
        firsts, leap = np.r_[firsts, leap[firsts]], leap[leap]
    return np.asarray(np.searchsorted(firsts, np.arange(count), side="right") - 1)
