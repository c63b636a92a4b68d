"""A table as text cells that remember their row, and the numbers in them."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from drivetest.arrays import Bools, Floats, Ints
from drivetest.errors import InputError
from pipelines.common.account import Entry
from pipelines.common.messages import Message, message
from pipelines.readers.tables.names import unit_of
from pipelines.readers.tables.script import ascii_digits, ordinary

Text = Any  # a pyarrow array of strings

NUMBER = r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?"
BLANKS = ("", "-", "--", "---", "--.-", "–", "—", "na", "n/a", "#n/a", "#nv", "nan", "null", "none")
WITH_UNIT = re.compile(r"[-+−]?\d[\d.,]*\s*([^\W\d][\w/()]{0,9})")
_SAMPLE_ROWS = 1000


def mask(values: Any) -> Bools:
    """A pyarrow test's outcome as NumPy's, with null as false."""
    return np.asarray(pc.fill_null(values, False), dtype=bool)


def matches(cells: Text, pattern: str) -> Bools:
    """Where a regular expression, in the syntax of RE2, is found in the cells."""
    return mask(pc.match_substring_regex(cells, pattern))


def name_rows(rows: Sequence[int] | Ints) -> Message:
    """Rows by their numbers, as in "rows 2, 3, 5, 8, 9 and 40 more"."""
    first = [int(row) for row in rows[:5]]
    if len(rows) > len(first):
        return message("cell.many_rows", rows=first, more=len(rows) - len(first))
    if len(rows) > 1:
        return message("cell.rows", rows=first)
    return message("cell.row", row=first)


def rewritten(cells: Text, rewrite: Callable[[str], str]) -> Text:
    """The cells after `rewrite`, which must leave ASCII as it is."""
    if pc.all(pc.string_is_ascii(cells)).as_py() is not False:
        return cells
    distinct = pc.unique(cells).drop_null()
    changed = pa.array(map(rewrite, distinct.to_pylist()), cells.type)
    return changed.take(pc.index_in(cells, distinct))


def plain_numbers(cells: Text) -> Text:
    """Decimal commas and typographic minus signs, as a parser wants them."""
    return pc.replace_substring(pc.replace_substring(cells, ",", "."), "−", "-")


@dataclass(frozen=True)
class Table:
    """A file's rows of data as columns of text, with what stood around them."""

    path: Path
    names: list[str]
    columns: list[Text]  # trimmed
    rows: Ints  # as a spreadsheet numbers them
    preamble: list[str] = field(default_factory=list)
    units: dict[int, str] = field(default_factory=dict)  # stated under the header, by column
    decimal_point: bool = False  # the format says that a point never separates thousands
    typed: bool = False  # a workbook, whose true numbers say nothing of those typed as text
    open_row: int | None = None  # the last, if it has no line end
    unread: tuple[Entry, ...] = ()  # the file's other sheets, and its rows that hold no data
    comments: tuple[tuple[int, str], ...] = ()  # the row and the text of those below the header
    commented_rows: tuple[int, ...] = ()  # rows of data with # before them

    @classmethod
    def of(cls, path: Path, columns: dict[str, list[str]], rows: Iterable[int]) -> "Table":
        """A table of the fields that another format's reader has found.

        `columns` gives the text of each column's cells, by its name, and `rows` the number of each
        row's line in the file.
        """
        texts = (rewritten(pa.array(cells, pa.string()), ordinary) for cells in columns.values())
        cells = [pc.utf8_trim_whitespace(text) for text in texts]
        return cls(path, list(columns), cells, np.fromiter(rows, np.int64), decimal_point=True)

    @classmethod
    def joined(cls, parts: Sequence["Table"]) -> "Table":
        """The first table, with the rows of the others below its own."""
        columns = zip(*(part.columns for part in parts), strict=True)
        rows = np.concatenate([part.rows for part in parts])
        return replace(parts[0], columns=[pa.concat_arrays(c) for c in columns], rows=rows)

    def __len__(self) -> int:
        return len(self.rows)

    def header(self, column: int) -> str:
        """A column's name, with the unit that a unit row or its cells add."""
        name, unit = self.names[column], self.units.get(column, "")
        in_name, added = unit_of(name), unit_of(unit)
        if not added or added == in_name or (added == "db" and in_name.startswith("db")):
            return name
        return f"{name} [{unit.strip('[]')}]"

    def keep(self, wanted: Bools) -> "Table":
        """The table with only the wanted rows."""
        if wanted.all():
            return self
        columns = [column.filter(wanted) for column in self.columns]
        return replace(self, columns=columns, rows=self.rows[wanted])

    def with_cells(self, column: int, cells: Text) -> "Table":
        """The table with other cells in one column."""
        return replace(self, columns=[*self.columns[:column], cells, *self.columns[column + 1 :]])

    def refuse(self, bad: Bools, column: int, problem: Message) -> None:
        """Raise for the first cell of the column where `bad` holds, if there is one.

        `problem` continues a sentence that begins with the cell's text, as in "is not a number.
        Correct it."
        """
        if not bad.any():
            return
        index = int(bad.argmax())
        refusal = message(
            "cell.refused",
            file=self.path,
            row=int(self.rows[index]),
            column=self.names[column],
            cell=self.columns[column][index].as_py()[:40],
            problem=problem,
        )
        if bad.sum() > 1:
            refusal = message("cell.several_refused", first=refusal, more=int(bad.sum()) - 1)
        raise InputError(refusal)

    def text(self, column: int, no_value: Iterable[float | str] = ()) -> Text:
        """A column's cells, null where they are blank or one of the words in `no_value`."""
        cells = self.columns[column]
        blanks = [*BLANKS, *(ordinary(code).lower() for code in no_value if isinstance(code, str))]
        if "".join(blanks[len(BLANKS) :]).isascii():
            lower = pc.ascii_lower(cells)  # the faster
        else:
            lower = pc.utf8_lower(cells)
        blank = pc.is_in(lower, pa.array(blanks))
        if not blank.true_count:
            return cells
        return pc.if_else(blank, pa.scalar(None, cells.type), cells)

    def numbers(self, column: int, no_value: Sequence[float | str] = ()) -> Floats:
        """A column's numbers, NaN where a cell is blank or one of the codes in `no_value`.

        A lone comma is a decimal one. Any other cell that is not a number is refused.
        """
        parsed = None
        if not any(isinstance(code, str) for code in no_value):
            parsed = _as_floats(self.columns[column])
        if parsed is None:
            cells = self.text(column, no_value)
            parsed = _as_floats(cells)
        if parsed is None:
            parsed = _as_floats(cells := plain_numbers(cells))
        if parsed is None:
            cells = plain_numbers(_ungrouped(self._bare(column, no_value)))
            self.refuse(
                mask(pc.invert(pc.match_substring_regex(cells, f"^{NUMBER}$"))),
                column,
                message("cell.not_a_number"),
            )
            parsed = pc.cast(cells, pa.float64())
        values = np.array(parsed, dtype=np.float64)
        values[np.isin(values, [code for code in no_value if not isinstance(code, str)])] = np.nan
        self.refuse(np.isinf(values), column, message("cell.not_finite"))
        return values

    def required_numbers(self, column: int) -> Floats:
        """A column's numbers. A blank cell is refused."""
        values = self.numbers(column)
        self.refuse(np.isnan(values), column, message("cell.no_value"))
        return values

    def amounts(self, column: int, no_value: Sequence[float | str] = ()) -> Floats:
        """Numbers that may pass 1000, so that the rest of the table must say what 1,234 is."""
        values, cells = self.numbers(column, no_value), self._bare(column, no_value)
        for mark, other in (",.", ".,"):
            doubtful = matches(cells, rf"^[1-9]\d?\d?[{mark}]\d{{3}}$")
            if not doubtful.any() or (mark == "." and self.decimal_point):
                continue
            decimal, foreign = self._uses_decimal(mark), self._uses_decimal(other)
            if matches(cells, rf"^\d+[{mark}]\d{{3}}[.,]\d").any() or (
                mark == "," and foreign and not decimal
            ):
                values[doubtful] = np.round(values[doubtful] * 1000)
            elif not decimal or matches(cells, f"[{other}]").any():
                self.refuse(doubtful, column, message("cell.thousands_or_decimals"))
        return values

    def _uses_decimal(self, mark: str) -> bool:
        proof = rf"^[-+−]?((0|\d{{4,}})[{mark}]\d+|\d+[{mark}](\d\d?|\d{{4,}}))$"
        if self.typed and mark == ".":
            return False
        return any(matches(cells[:_SAMPLE_ROWS], proof).any() for cells in self.columns)

    def _bare(self, column: int, no_value: Sequence[float | str]) -> Text:
        """The cells in ordinary digits, without the column's own unit after them."""
        cells, unit = self.text(column, no_value), unit_of(self.header(column))
        cells = rewritten(pc.utf8_normalize(cells, "NFKC"), ascii_digits)
        # Typed from right to left, the minus sign comes last.
        cells = pc.replace_substring_regex(cells, r"^(\d[\d.,]*)[-−]$", r"-\1")
        endings = pc.unique(pc.replace_substring_regex(cells, r"^[-+−\d., ]+", ""))
        for ending in filter(None, endings[:20].to_pylist()):
            if unit and unit_of(ending) == unit and WITH_UNIT.fullmatch(f"1{ending}"):
                cells = pc.replace_substring_regex(cells, rf"(\d) ?\Q{ending}\E$", r"\1")
        return cells


def _as_floats(cells: Text) -> Any:
    """None if a cell is not a plain number. Failing is slow, so a few are tried first."""
    try:
        pc.cast(cells[:_SAMPLE_ROWS], pa.float64())
        return pc.cast(cells, pa.float64())
    except pa.ArrowInvalid:
        return None


def _ungrouped(cells: Text) -> Text:
    """Without thousands separators, where they cannot be a decimal mark."""
    for pattern, separator in (
        (r"([ '’]\d{3})+([.,]\d*)?", "[ '’]"),
        (r"(,\d{3})+(\.\d*|,\d{3})", ","),
        (r"(\.\d{3})+(,\d*|\.\d{3})", r"\."),
    ):
        grouped = pc.match_substring_regex(cells, rf"^[-+−]?[1-9]\d?\d?{pattern}$")
        cells = pc.if_else(grouped, pc.replace_substring_regex(cells, separator, ""), cells)
    return cells
