"""The columns of a log or a list, and what each is taken for, even if the file is refused."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass

import pyarrow.compute as pc

from drivetest.errors import InputError
from pipelines.app.editor import Edit, Place
from pipelines.app.tables import Tables, at
from pipelines.common.account import Entry
from pipelines.common.decoding import DECODING
from pipelines.common.messages import message
from pipelines.common.quantities import POWERS
from pipelines.readers.logs.decoding import decoding_columns
from pipelines.readers.radio import list_columns, transmitters
from pipelines.readers.tables import columns
from pipelines.readers.tables.cells import NUMBER, Table, matches, plain_numbers
from pipelines.readers.tables.source import TableSource
from pipelines.readers.tables.stated import SETTINGS, stated_settings
from pipelines.readers.tables.table import read_table

# What the `columns` of each kind of table may name.
QUANTITIES = {
    "log": (*columns.COLUMNS, *DECODING, *SETTINGS, "service"),
    "transmitter": transmitters.COLUMNS,
}
MOST_SHOWN = 300
_MOST_VALUES = 40
_SAMPLE_ROWS = 2000
_LONGEST_CELL = 40


@dataclass(frozen=True)
class Column:
    """One column of a user's table."""

    name: str  # by which `columns` and `select` find it
    header: str
    examples: list[str]
    numeric: bool
    values: list[tuple[str, int]]  # each with its count of rows, if there are only a few
    quantity: str | None  # its key in `columns`
    other_use: bool  # it is used in some other way, such as for a position's minutes


def open_table(source: TableSource, kind: str) -> Table:
    """The table as its reader opens it or, failing that, with any row of words as its header."""

    def opened(known: Callable[[str], object]) -> Table:
        expected = message("log.header_expected")
        keys = {"encoding": source.encoding, "sheet": source.sheet}
        return read_table(source.file, known, [], expected=expected, **keys)

    def is_known(header: str) -> bool:
        if kind == "log":
            return bool(columns.recognise(header)) or columns.may_be_level(header)
        return bool(list_columns.transmitter_column(header))

    try:
        return opened(columns.wanted_by(source.columns, source.select, is_known))
    except InputError:
        return opened(lambda header: header[0].isalpha())


def quantities_in(table: Table, source: TableSource, kind: str) -> dict[str, int]:
    """The position of each quantity: as the reader finds them, or as far as headers tell."""
    recognise: Callable[[str], str | None] = columns.recognise
    with suppress(InputError):
        if kind == "log":
            return _of_a_log(table, source.columns)
        listed = list_columns.list_columns(table, source, [])
        return listed.by_key | {key: column for column, key in listed.tuning.items() if key}
    if kind != "log":
        recognise = list_columns.transmitter_column
    spelt = [recognise(table.header(column)) for column in range(len(table.names))]
    counts = Counter(spelt)
    found = {key: column for column, key in enumerate(spelt) if key and counts[key] == 1}
    for key, name in source.columns.items():
        found.pop(key, None)
        with suppress(InputError):
            if name:
                found[key] = columns.find(table, name, key)
    return found


def _of_a_log(table: Table, named: Mapping[str, str]) -> dict[str, int]:
    found = columns.assign(table, named, [])
    found |= {key: places[0] for key, places in decoding_columns(table, found, named).items()}
    stated = stated_settings(table, found, named)
    return found | {item.setting: item.column for item in stated if item.column is not None}


def describe(table: Table, found: Mapping[str, int], account: Iterable[Entry]) -> list[Column]:
    """The table's columns. `account` is its reader's, and is empty if that refused it."""
    uses = {entry.name: entry.used_as for entry in account if entry.part == "column"}
    quantity_of = {column: key for key, column in found.items()}
    described = []
    for column, name in enumerate(table.names[:MOST_SHOWN]):
        cells = table.columns[column]
        sample = cells.take(list(range(0, len(cells), len(cells) // _SAMPLE_ROWS + 1)))
        sample = sample.filter(pc.not_equal(sample, ""))
        distinct = pc.unique(sample)
        values = []
        if len(distinct) <= _MOST_VALUES and len(counts := pc.value_counts(cells)) <= _MOST_VALUES:
            values = [(item["values"], item["counts"]) for item in counts.to_pylist()]
        quantity, used = quantity_of.get(column), uses.get(name)
        own_name = name
        if table.names.count(name) > 1:
            own_name = f"column {column + 1}"
        elif name in uses and not used:
            quantity = None
        numbers = matches(plain_numbers(sample), f"^(?:{NUMBER})$")
        described.append(
            Column(
                name=own_name,
                header=table.header(column),
                examples=[cell[:_LONGEST_CELL] for cell in distinct[:3].to_pylist()],
                numeric=bool(numbers.sum() > len(numbers) / 2),
                values=[(value, count) for value, count in values if value],
                quantity=quantity,
                other_use=bool(used) and quantity is None,
            )
        )
    return described


def taking(tables: Tables, place: Place, column: Column, quantity: str | None) -> list[Edit]:
    """The edits by which the table at `place` takes a column for a quantity, or for nothing."""
    before = at(tables, (*place, "columns"))
    alike = next((group for group in (columns.ALL_LEVELS, POWERS) if quantity in group), ())
    after = {
        key: name
        for key, name in before.items()
        if key not in alike and key != column.quantity and name != column.name
    }
    if quantity:
        after[quantity] = column.name
    elif column.quantity:
        after[column.quantity] = ""
    if not after:
        return [Edit((*place, "columns"))]
    changed = [key for key in {**before, **after} if before.get(key) != after.get(key)]
    return [Edit((*place, "columns", key), after.get(key)) for key in changed]
