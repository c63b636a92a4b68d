"""From a message's cure to the choices and the fields that apply it.

A cure names the campaign's keys, as in `select = { "{name}" = "{first}" }`. So the keys are taken
from the message's English template, and a new message needs nothing here. A setting becomes a
choice only if it comes from the user's data, or is one of its key's fixed values. A mere example,
such as a time zone, becomes an empty field: nothing is guessed.
"""

import json
import re
import tomllib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

from pipelines.app.columns import QUANTITIES, Column, taking
from pipelines.app.editor import Edit, Place
from pipelines.app.folder import schema
from pipelines.app.stated import tuning
from pipelines.app.tables import Tables, at, each, everywhere
from pipelines.common.language import ENGLISH, said, speaking
from pipelines.common.messages import Message, catalogue
from pipelines.readers.tables.columns import LEVELS, may_be_level, recognise

_TEXT = r'"[^"]*"'
_VALUE = rf"\{{\{{.*? \}}\}}|\[[^\]]*\]|{_TEXT}|\{{[^}}]*\}}|true|false|\d+"
_SETTING = re.compile(rf"\b(\w+) = ({_VALUE})(?:[^.=]*? or ({_TEXT}))?")
# A key that is also an ordinary word counts only where it is asked for.
_KEY = re.compile(
    r"(?<![{\w])([a-z]+(?:_[a-z0-9]+)+|select|gps|crs|fft|timezone)\b(?!\})"
    r"|(?:[Ss]et|[Gg]ive|with|own|and|or) (date|terrain|sheet|encoding|channel|columns)\b"
)
_TABLES = (
    "log",
    "transmitter",
    "antenna",
    "service",
    "obligation",
    "prediction",
    "fixed",
    "criteria",
    "licence",
)
# The cures that give a value another key.
_MOVES = {
    "chain.write_as_gain": [("factor_db", "gain_dbi"), ("factor_db", "gain_dbd")],
    "chain.write_as_factor": [("gain_dbi", "factor_db"), ("gain_dbd", "factor_db")],
}
# A way round that the message itself does not name.
_ALSO_ASKED = {"shapes.bad_outline": "areas"}
_MOST_LEVELS = 4


@dataclass(frozen=True)
class Choice:
    """One answer. The page words it from its key and its values."""

    place: Place  # of its table
    key: str
    value: Any  # for `columns`, the quantity or None
    edits: list[Edit]
    column: str | None = None
    detail: Any = None  # how many rows it selects, or examples of the column's cells


@dataclass
class Cures:
    """All that the user can do about a message, short of accepting it."""

    choices: list[Choice] = field(default_factory=list)
    fields: list[Place] = field(default_factory=list)  # keys to fill in
    tables: list[Place] = field(default_factory=list)  # whose columns or rows are to be chosen


def parts(told: object) -> Iterator[object]:
    """A message, and every value and message inside it."""
    if isinstance(told, Exception):
        told = told.args
    if isinstance(told, list | tuple):
        for item in told:
            yield from parts(item)
        return
    yield told
    if isinstance(told, Message):
        yield from parts(list(told.values.values()))


def subjects(tables: Tables, told: object) -> list[Place]:
    """The logs, transmitters and obligations whose file or name a message holds."""
    texts = [str(part) for part in parts(told) if isinstance(part, str | PurePath)]
    found = []
    for kind, key in (("log", "file"), ("transmitter", "file"), ("obligation", "area")):
        for place, table in each(tables, kind):
            name = PurePath(str(table.get(key, table.get("name", "")))).name
            whole = re.compile(rf"(^|[/\\]|, | and ){re.escape(name)}($|,| and | \()")
            if name and any(map(whole.search, texts)):
                found.append(place)
    return found


class Finder:
    """Finds the cures of messages that are `about` some of a campaign's tables."""

    def __init__(
        self, tables: Tables, about: list[Place], columns_of: Callable[[Place], list[Column]]
    ) -> None:
        self._tables, self._about, self._columns_of = tables, about, columns_of
        self._cures, self._settled = Cures(), set[str]()

    def cures(self, told: object) -> Cures:
        """What a message, and those inside it, ask for."""
        messages = [part for part in parts(told) if isinstance(part, Message)]
        templates = [catalogue()[part.code] for part in messages]
        named = [name for name in _TABLES if any(f"[{name}]" in text for text in templates)]
        for part, template in zip(messages, templates, strict=True):
            self._move(part.code)
            for place in self._homes(_ALSO_ASKED.get(part.code, ""), named):
                self._ask(place, _ALSO_ASKED[part.code])
            for key, *values in _SETTING.findall(template):
                for place in self._homes(key, named):
                    for value in filter(None, values):
                        self._setting(place, key, value, part)
        for template in templates:
            for words in _KEY.findall(_SETTING.sub("", template)):
                if (key := "".join(words)) not in self._settled:
                    for place in self._homes(key, named):
                        self._ask(place, key)
        return self._cures

    def _homes(self, key: str, named: list[str]) -> list[Place]:
        """The tables that a key would go into: those that the message is about, if it fits them."""
        kinds = [name for name in _TABLES if key in _keys_of(name)]
        if own := [place for place in self._about if place[0] in kinds]:
            return [place for place in own if place[0] in named] or own
        kinds = [name for name in kinds if name != "transmitter"]
        kinds = [name for name in kinds if name in named] or kinds
        if not kinds:
            return []
        places = [place for place, table in each(self._tables, kinds[0])]
        if kinds[0] in ("log", "obligation"):
            return places * (len(places) == 1)
        return places or [(kinds[0],)]

    def _setting(self, place: Place, key: str, written: str, part: Message) -> None:
        from_data = "{" in written.replace("{{", "")
        value = _parsed(written, part)
        if key in ("columns", "select"):
            self._ask(place, key)
            for left, right in at({key: value}, [key]).items():
                if key == "select" and from_data:
                    self._select(place, left)
                elif key == "columns":
                    self._column(place, left, right, from_data, part)
        elif key == "below_range" and (from_data or '""' in written):
            code = _parsed(re.findall(_TEXT, written)[0], part)
            _add(self._cures.fields, (*place, key, code))
        elif value is not None and (from_data or _is_fixed(str(place[0]), key)):
            now, whole = at(self._tables, place).get(key), value
            if isinstance(now, list) and isinstance(value, list):
                whole = [*now, *value]
            if isinstance(now, dict) and isinstance(value, dict):
                whole = now | value
            _add(self._cures.choices, Choice(place, key, value, [Edit((*place, key), whole)]))
        else:
            self._ask(place, key)
        self._settled.add(key)

    def _ask(self, place: Place, key: str) -> None:
        if key not in ("columns", "select"):
            _add(self._cures.fields, (*place, key))
        elif self._columns_of(place):
            _add(self._cures.tables, place)
            if (place[0], key) == ("transmitter", "select"):  # it has too many names for a list
                _add(self._cures.fields, (*place, key))

    def _select(self, place: Place, header: str) -> None:
        for column in self._named(place, [header]):
            for value, count in column.values:
                edits = [Edit((*place, "select", column.name), value)]
                if place[0] == "log":
                    edits += tuning(self._tables, column, value)
                _add(self._cures.choices, Choice(place, "select", value, edits, column.name, count))

    def _column(
        self, place: Place, quantity: str, header: str, from_data: bool, part: Message
    ) -> None:
        found = self._columns_of(place)
        if quantity not in QUANTITIES.get(str(place[0]), ()):
            return
        quantities: list[str | None] = [quantity]
        if not header:
            candidates, quantities = [item for item in found if item.quantity == quantity], [None]
        elif from_data:
            rivals = [item.name for item in found if recognise(item.header) == quantity]
            candidates = self._named(place, [header, *rivals])
        elif quantity in LEVELS:
            candidates = _likely_levels(found)
        else:
            return
        if header and quantity in LEVELS and "level_db" in catalogue()[part.code]:
            quantities = list(LEVELS)
        for column in candidates:
            for each_one in quantities:
                edits = taking(self._tables, place, column, each_one)
                choice = Choice(place, "columns", each_one, edits, column.name, column.examples)
                _add(self._cures.choices, choice)

    def _named(self, place: Place, headers: list[str]) -> list[Column]:
        return [item for item in self._columns_of(place) if {item.name, item.header} & {*headers}]

    def _move(self, code: str) -> None:
        for old, new in _MOVES.get(code, ()):
            self._settled |= {old, new}
            for place, table in everywhere(self._tables):
                if old in table:
                    edits = [Edit((*place, old)), Edit((*place, new), table[old])]
                    _add(self._cures.choices, Choice(place, new, table[old], edits))


def _likely_levels(found: list[Column]) -> list[Column]:
    free = [item for item in found if item.numeric and not item.quantity and not item.other_use]
    likely = [
        item for item in free if may_be_level(item.header) or recognise(item.header) in LEVELS
    ]
    by_a_word = [item for item in free if any(map(may_be_level, item.header.split()))]
    likely = likely or by_a_word or free
    return likely * (len(likely) <= _MOST_LEVELS)


def _parsed(written: str, part: Message) -> Any:
    """A value of a template, or None if it is no TOML. The user's text cannot break out of it."""
    values = dict(part.values)
    for name, value in values.items():
        if isinstance(value, str):
            values[name] = json.dumps(value, ensure_ascii=False)[1:-1]
    try:
        with speaking(ENGLISH):
            return tomllib.loads(f"value = {said(None, written, values or {'': None})}")["value"]
    except tomllib.TOMLDecodeError:
        return None


def _keys_of(table: str) -> dict[str, Any]:
    return dict(schema()["$defs"][table.capitalize()]["properties"])


def _is_fixed(table: str, key: str) -> bool:
    described = _keys_of(table)[key]
    return '"enum"' in json.dumps(described) or described.get("type") == "boolean"


def _add(items: list[Any], item: object) -> None:
    if item not in items:
        items.append(item)
