"""The log columns, and the headers by which they are recognised."""

import re
import unicodedata
from collections.abc import Mapping

from drivetest.errors import InputError, choices_hint
from pipelines.readers.table import Table

LEVELS = {"field_dbuvm": "dbuvm", "level_dbuv": "dbuv", "level_dbm": "dbm"}  # by preference
UNITS = {"field_dbuvm": "dBµV/m", "level_dbuv": "dBµV", "level_dbm": "dBm"}
_LEVEL_WORDS = r"(rx|measured)?(level|power|channelpower|signal|rssi|field|fieldstrength|efield|e)?"
_PATTERNS = {
    "time": r"(utc|gps)?(time|timestamp|datetime)(utc)?|utc",
    "date": r"date(utc)?",
    "latitude": r"(rx|gps)?(lat|latitude)(deg|degrees)?",
    "longitude": r"(rx|gps)?(lon|lng|long|longitude)(deg|degrees)?",
    **{column: _LEVEL_WORDS + unit for column, unit in LEVELS.items()},
    "sigma_sp_db": r"(sigma|σ)sp(db)?",
    "trace": r"trace(db|dbm|dbuv)?",
    "polarisation": r"pol|polari[sz]ation",
    "point": r"point",
    "signal": r"signal",
    "transmitter": r"transmitter",
    "azimuth_deg": r"azimuth(deg)?",
}
COLUMNS = tuple(_PATTERNS)
_ANY = re.compile("|".join(f"(?P<{column}>{pattern})" for column, pattern in _PATTERNS.items()))


def plain(header: str) -> str:
    """A header without case, punctuation or spaces: "Level [dBµV]" is "leveldbuv"."""
    folded = unicodedata.normalize("NFKC", header).casefold().replace("μ", "u")
    return re.sub(r"[\W_]", "", folded)


def recognise(header: str) -> str | None:
    match = _ANY.fullmatch(plain(header))
    return match.lastgroup if match else None


def find(table: Table, header: str, key: str) -> int:
    """The position of the column that the user named under `key`."""
    found = [i for i, name in enumerate(table.names) if name == header]
    found = found or [i for i, name in enumerate(table.names) if plain(name) == plain(header)]
    if len(found) > 1:
        raise InputError(f"{table.path}: {len(found)} columns are named {header!r}. Rename one.")
    if not found:
        hint = choices_hint(header, filter(None, table.names))
        raise InputError(f"{table.path}: {key} names {header!r}, which is not a column. {hint}")
    return found[0]


def assign(table: Table, named: Mapping[str, str], notes: list[str]) -> dict[str, int]:
    """Each log column's position in the table. What the user named wins over what is recognised."""
    chosen = {column: find(table, header, f"columns.{column}") for column, header in named.items()}
    for column in LEVELS.keys() & chosen.keys():
        _check_unit(table, column, table.names[chosen[column]])
    settled = set(chosen) | (set(LEVELS) if LEVELS.keys() & chosen.keys() else set())
    for index, header in enumerate(table.names):
        found = recognise(header)
        if found is None or found in settled or index in chosen.values():
            continue
        if found in chosen:
            raise InputError(
                f"{table.path}: both {table.names[chosen[found]]!r} and {header!r} could be "
                f'{found}. Choose one with columns = {{ {found} = "{header}" }} under [[log]].'
            )
        chosen[found] = index
    levels = [column for column in LEVELS if column in chosen]
    for spare in levels[1:]:
        notes.append(
            f"{table.path.name}: {table.names[chosen[levels[0]]]!r} is used as the level, not "
            f"{table.names[chosen.pop(spare)]!r}. Set columns.{spare} under [[log]] to change that."
        )
    return chosen


def _check_unit(table: Table, column: str, header: str) -> None:
    for other, unit in LEVELS.items():
        if other != column and plain(header).endswith(unit):
            raise InputError(
                f"{table.path}: the header {header!r} says {UNITS[other]}, but columns.{column} "
                f"says {UNITS[column]}. Use columns.{other}, or correct the header."
            )
