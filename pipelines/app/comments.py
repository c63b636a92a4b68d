"""Keeping each comment with its table.

tomlkit counts the comments above a table to the table before it. It would remove them with that
table, and put that table's new keys below them.
"""

import re
import tomllib
from contextlib import suppress
from difflib import SequenceMatcher


def tidied(before: str, after: str) -> str:
    """`after`, with the comments that it lost, and with its new lines beside their own table."""
    old, new = before.splitlines(keepends=True), after.splitlines(keepends=True)
    lines: list[str] = []
    for change, start, end, first, last in SequenceMatcher(None, old, new).get_opcodes():
        added = new[first:last]
        if change == "insert":
            _insert(lines, added, at_end=start == len(old))
        elif change == "delete":
            lines += [kept for line in old[start:end] if (kept := _comment_of(line))]
        else:
            lines += added
    text = "".join(lines)
    if "\n\n\n" not in before:
        text = re.sub(r"\n{3,}", "\n\n", text)
    with suppress(tomllib.TOMLDecodeError):  # a line of a long text may look like a comment
        if repr(tomllib.loads(text)) == repr(tomllib.loads(after)):
            return text
    return after


def _insert(lines: list[str], added: list[str], at_end: bool) -> None:
    added = [line for line in added if line.strip()]
    is_table = any(line.startswith("[") for line in added)
    where = len(lines)
    while where and not lines[where - 1].partition("#")[0].strip():
        where -= 1
    if not where or (is_table and at_end):
        where = len(lines)
    spaced: list[str] = []
    for line in added:
        if line.startswith("[") and "".join([*lines[:where], *spaced][-1:]).strip():
            spaced.append("\n")
        spaced.append(line)
    if where == len(lines) and not at_end:
        spaced.append("\n")
    lines[where:where] = spaced


def _comment_of(line: str) -> str:
    """A # inside a text begins no comment."""
    for place, letter in enumerate(line):
        if letter == "#":
            with suppress(tomllib.TOMLDecodeError):
                tomllib.loads(line[:place])
                return line[place:]
    return ""
