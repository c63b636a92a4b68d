"""A delimited text file as cells that remember their row."""

import csv
import io
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from drivetest.arrays import Bools, Floats, Ints
from drivetest.errors import InputError
from pipelines.readers.text import decode, read_bytes

Text = Any  # a pyarrow array of strings

MAX_LINE = 2**20
NUMBER = r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?"
_BLANKS = ("", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none")
_DELIMITERS = (",", ";", "\t", "|")
_HEADER_WITHIN_LINES = 100


def mask(values: Any) -> Bools:
    """A pyarrow test's outcome as NumPy's, with null as false."""
    return np.asarray(pc.fill_null(values, False), dtype=bool)


def name_rows(rows: Sequence[int] | Ints) -> str:
    shown = ", ".join(str(row) for row in rows[:5])
    more = f" and {len(rows) - 5:,} more" if len(rows) > 5 else ""
    return f"row{'s' if len(rows) > 1 else ''} {shown}{more}"


@dataclass(frozen=True)
class Table:
    path: Path
    names: list[str]
    columns: list[Text]  # trimmed
    rows: Ints  # as a spreadsheet numbers them
    preamble: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.rows)

    def keep(self, wanted: Bools) -> "Table":
        if wanted.all():
            return self
        columns = [column.filter(wanted) for column in self.columns]
        return replace(self, columns=columns, rows=self.rows[wanted])

    def refuse(self, bad: Bools, column: int, problem: str) -> None:
        """Raise for the first bad cell, if there is one."""
        if bad.any():
            index = int(bad.argmax())
            others = f" ({bad.sum() - 1:,} more like it.)" if bad.sum() > 1 else ""
            raise InputError(
                f"{self.path}, row {self.rows[index]}, column {self.names[column]!r}: "
                f"{self.columns[column][index].as_py()[:40]!r} {problem}{others}"
            )

    def text(self, column: int, no_value: Iterable[float | str] = ()) -> Text:
        """A column's cells, null where they hold no value."""
        cells = self.columns[column]
        blanks = [*_BLANKS, *(code.lower() for code in no_value if isinstance(code, str))]
        blank = pc.is_in(pc.utf8_lower(cells), pa.array(blanks))
        return pc.if_else(blank, pa.scalar(None, cells.type), cells)

    def numbers(self, column: int, no_value: Sequence[float | str] = ()) -> Floats:
        """A column's numbers, NaN where a cell holds no value."""
        cells = self.text(column, no_value)
        try:
            parsed = pc.cast(cells, pa.float64())
        except pa.ArrowInvalid:
            cells = plain_numbers(cells)
            self.refuse(
                mask(pc.invert(pc.match_substring_regex(cells, f"^{NUMBER}$"))),
                column,
                "is not a number. Correct it, or empty the cell if there is no value.",
            )
            parsed = pc.cast(cells, pa.float64())
        values = np.array(parsed, dtype=np.float64)
        values[np.isin(values, [code for code in no_value if not isinstance(code, str)])] = np.nan
        self.refuse(np.isinf(values), column, "is not finite. Empty the cell if it has no value.")
        return values

    def required_numbers(self, column: int) -> Floats:
        values = self.numbers(column)
        self.refuse(np.isnan(values), column, "has no value. Fill it in, or remove the row.")
        return values


def plain_numbers(cells: Text) -> Text:
    """Decimal commas and typographic minus signs, as a parser wants them."""
    return pc.replace_substring(pc.replace_substring(cells, ",", "."), "−", "-")


def read_table(
    path: Path,
    recognise: Callable[[str], object],
    notes: list[str],
    *,
    expected: str,
    encoding: str | None = None,
) -> Table:
    """Read a table whose header is the line in which `recognise` knows the most names."""
    text = decode(read_bytes(path), path, notes, encoding)
    lines = text.split("\n", _HEADER_WITHIN_LINES)[:_HEADER_WITHIN_LINES]
    header, delimiter, names = _find_header(path, lines, recognise, expected)
    preamble = [line for line in lines[:header] if line.strip(delimiter + " ")]
    if any(not line.lstrip('"').startswith("#") for line in preamble):
        notes.append(f"{path.name}: the header is row {header + 1}; the text above it was skipped.")
    # Some programs end only the header, or only the rows, with a delimiter.
    while not names[-1]:
        names.pop()
    first = next((line for line in lines[header + 1 :] if _is_data(line, delimiter)), "")
    names += [""] * (len(_split(first, delimiter)) - len(names))
    body = text[sum(len(line) + 1 for line in lines[: header + 1]) :].encode()
    del text
    table = _without_filler(_parse(path, body, delimiter, names, header + 2, notes), notes)
    if not len(table):
        raise InputError(f"{path}: there are no rows under the header. Check that it is whole.")
    named = max(index for index, name in enumerate(names) if name) + 1
    for extra in range(named, len(names)):
        table.refuse(
            mask(pc.not_equal(table.columns[extra], "")),
            extra,
            "lies beyond the last named column. Name every column. If decimal commas split the "
            "numbers, save the file with semicolons between the columns.",
        )
    return replace(table, preamble=preamble)


def _split(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _is_data(line: str, delimiter: str) -> bool:
    return bool(line.strip(delimiter + " \t")) and not line.startswith("#")


def _find_header(
    path: Path, lines: list[str], recognise: Callable[[str], object], expected: str
) -> tuple[int, str, list[str]]:
    if max(map(len, lines)) > MAX_LINE:
        raise InputError(f"{path}: a line is longer than 1 MiB. Check that this is a CSV file.")
    best: tuple[int, str, list[str]] | None = None
    most = 0
    for index, line in enumerate(lines):
        for delimiter in _DELIMITERS:
            names = _split(line, delimiter)
            known = sum(bool(recognise(name)) for name in names if name[:1].strip("+-0123456789"))
            if known > most and len(names) > 1:
                best, most = (index, delimiter, names), known
    if best is None:
        raise InputError(f"{path}: no header found; it begins {lines[0][:80]!r}. {expected}")
    return best


def _parse(
    path: Path, body: bytes, delimiter: str, names: list[str], first_row: int, notes: list[str]
) -> Table:
    skipped: list[int] = []
    comments: list[int] = []
    ragged: list[Any] = []

    def on_invalid(row: Any) -> str:
        if _is_data(row.text, delimiter) and any(_split(row.text, delimiter)):
            ragged.append(row)
            return "error"
        skipped.append(row.number - 1)
        if row.text.startswith("#"):
            comments.append(row.number - 1 + first_row)
        return "skip"

    keys = [str(index) for index in range(len(names))]
    try:
        cells = arrow_csv.read_csv(
            io.BytesIO(body or b"\n"),
            arrow_csv.ReadOptions(column_names=keys, use_threads=False, block_size=4 * MAX_LINE),
            arrow_csv.ParseOptions(
                delimiter=delimiter,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=on_invalid,
            ),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(keys, pa.string())),
        )
    except pa.ArrowInvalid:
        _refuse_ragged(path, ragged, first_row)
    if comments:
        notes.append(f"{path.name}: comments were skipped at {name_rows(comments)}.")
    rows = np.delete(np.arange(cells.num_rows + len(skipped)), skipped) + first_row
    columns = [pc.utf8_trim_whitespace(column).combine_chunks() for column in cells.columns]
    table = Table(path, names, columns, rows)
    if b'"' in body:
        swallowed = rf"\n([^\n]*\{delimiter}){{{min(len(names) - 1, 100)}}}".replace("\\\t", r"\t")
        for index, column in enumerate(columns):
            table.refuse(
                mask(pc.match_substring_regex(column, swallowed)),
                index,
                "opens a quotation mark that swallows the rows below. Close or remove it.",
            )
    return table


def _refuse_ragged(path: Path, ragged: list[Any], first_row: int) -> NoReturn:
    if not ragged:
        raise InputError(
            f"{path}: a row is longer than 1 MiB. Look for a quotation mark that is never closed."
        ) from None
    row = ragged[0]
    cure = (
        "If decimal commas split the numbers, save the file with semicolons between the columns."
        if row.actual_columns > row.expected_columns
        else "If the row was cut short or is not a reading, complete it or put # before it."
    )
    raise InputError(
        f"{path}, row {row.number - 1 + first_row}: {row.actual_columns} fields where "
        f"{row.expected_columns} are expected, in {row.text[:60]!r}. {cure}"
    ) from None


def _is_unit_row(table: Table) -> bool:
    """A first row of dashes where units would stand."""
    return {column[0].as_py() for column in table.columns if len(column)} - {""} == {"-"}


def _without_filler(table: Table, notes: list[str]) -> Table:
    """Leave out the rows that hold no data: empty ones, comments and repeats of the header."""
    first, *rest = table.columns
    rest_empty = mask(reduce(pc.and_, (pc.equal(column, "") for column in rest)))
    empty = rest_empty & mask(pc.equal(first, ""))
    comment = rest_empty & mask(pc.starts_with(first, "#"))
    same = (pc.equal(c, name) for c, name in zip(table.columns, table.names, strict=True))
    repeat = mask(reduce(pc.and_, same))
    repeat[:1] |= _is_unit_row(table)
    if (comment | repeat).any():
        rows = name_rows(table.rows[comment | repeat])
        notes.append(f"{table.path.name}: comments or header rows were skipped at {rows}.")
    return table.keep(~(empty | comment | repeat))
