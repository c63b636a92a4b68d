"""What became of each part of an input: used as what, or not used."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from pipelines.common.language import listed
from pipelines.common.messages import Message, message
from pipelines.common.terms import term

Part = Literal["column", "header line", "sheet", "rows", "file"]

_PLURALS = {
    "file": message("account.files"),
    "sheet": message("account.sheets"),
    "header line": message("account.header_lines"),
    "column": message("account.columns"),
    "rows": message("account.rows"),
}
_MOST_NAMED = 200


@dataclass(frozen=True)
class Entry:
    """One part of an input, and what it was used as."""

    part: Part
    name: str  # as the file spells it
    used_as: str | None = None  # a few plain words, such as "level in dBm"; None if not used


def sentences(entries: Sequence[Entry]) -> list[str]:
    """The account in a few sentences: for each kind of part, what was used and what was not."""
    said = []
    for part, plural in _PLURALS.items():
        used, unused = [], []
        for entry in entries:
            if entry.part == part and entry.used_as:
                use = listed(map(term, entry.used_as.split(" and ")), "and")
                used.append(str(message("account.used_as", name=_name(entry), use=use)))
            elif entry.part == part:
                unused.append(_name(entry))
        if used:
            said.append(message("account.used", parts=plural, names=_first(used)))
        if unused:
            said.append(message("account.not_used", parts=plural, names=_first(unused)))
    return [str(sentence) for sentence in said]


def _first(names: list[str]) -> list[str | Message]:
    shown: list[str | Message] = [*names[:_MOST_NAMED]]
    if len(names) > _MOST_NAMED:
        shown.append(message("account.more", count=len(names) - _MOST_NAMED))
    return shown


def _name(entry: Entry) -> str:
    if entry.part == "rows":
        return term(entry.name)
    return repr(entry.name)
