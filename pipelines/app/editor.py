"""Changing campaign.toml in place. Its comments and its order stay."""

import hashlib
import os
import re
import threading
import tomllib
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, InlineTable, Table

from drivetest.errors import InputError
from pipelines.app.comments import tidied
from pipelines.app.folder import Folder, named_files
from pipelines.campaign.load import FILE_NAME, campaign_tables, campaign_text
from pipelines.campaign.model import FORMAT_VERSION
from pipelines.common.messages import message
from pipelines.common.output import write_files

Place = Sequence[str | int]  # such as ("log", 0, "timezone")
_NEW = f"""# A drivetest campaign. Open it with `drivetest app`, or edit it here.
format_version = {FORMAT_VERSION}
"""
_MOST_UNDONE = 100
_LONE_SERVICE = re.compile(r"^([ \t]*)\[[ \t]*service[ \t]*\]", re.M)
_DATES = ("date", "measured_on", "issued", "calibrated", "calibration_due")


class ChangedOutsideError(InputError):
    """The file is no longer the one that an edit was made for."""


@dataclass(frozen=True)
class Edit:
    """Put `value` at `place`, or remove what is there if it is None.

    An index just past a list's end, or -1, adds to the list.
    """

    place: Place
    value: Any = None


class Editor:
    """Each change is made to the file as it is at that moment."""

    def __init__(self, folder: Folder) -> None:
        self._folder, self.turn = folder, threading.RLock()
        self._history: deque[tuple[bytes, str]] = deque(maxlen=_MOST_UNDONE)

    def version(self) -> str:
        """Changes whenever the file does. Empty while there is none."""
        if not self._folder.campaign.exists():
            return ""
        with self._folder.campaign.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:16]

    def tables(self) -> dict[str, Any]:
        """What the file says, not validated."""
        if not self._folder.campaign.exists():
            return {}
        return campaign_tables(self._folder.campaign, [])

    def trial(self, edits: Sequence[Edit]) -> dict[str, Any]:
        """What the file would say after the edits."""
        return tomllib.loads(edited(self._text(), edits))

    def _text(self) -> str:
        if not self._folder.campaign.exists():
            return _NEW
        return campaign_text(self._folder.campaign, [])

    def apply(self, edits: Sequence[Edit], version: str | None = None) -> None:
        """Make all the edits or none. With `version`, only if the file is still that one.

        The campaign may be left unfinished or invalid, but never newly names a file outside.
        """
        with self.turn:
            before = self.version()
            if version not in (None, before):
                raise ChangedOutsideError(message("app.changed_outside"))
            named, content = set(named_files(self.tables())), edited(self._text(), edits)
            for name in set(named_files(tomllib.loads(content))) - named:
                self._folder.inside(name)
            earlier = _NEW.encode()
            if before:
                earlier = self._folder.campaign.read_bytes()
            if b"\r\n" in earlier:
                content = content.replace("\n", "\r\n")
            if content.encode() != earlier:
                self._write(content.encode(), before)
                self._history.append((earlier, self.version()))

    @property
    def can_undo(self) -> bool:
        """Whether the file is as our last change left it. Another's edit is never undone."""
        return bool(self._history) and self._history[-1][1] == self.version()

    def undo(self) -> None:
        """Take back the last change."""
        with self.turn:
            if not self.can_undo:
                raise ChangedOutsideError(message("app.changed_outside"))
            self._write(*self._history[-1])
            self._history.pop()

    def _write(self, content: bytes, over_version: str) -> None:
        path = self._folder.campaign
        if self.version() != over_version:
            raise ChangedOutsideError(message("app.changed_outside"))
        if over_version and not os.access(path, os.W_OK):
            raise InputError(message("app.read_only"))
        write_files(self._folder.root, {FILE_NAME: lambda file: file.write(content)})


def edited(text: str, edits: Sequence[Edit]) -> str:
    """A campaign's text with the edits made."""
    text = text.replace("\r\n", "\n")
    if not text.endswith("\n"):
        text += "\n"
    ending = text[len(text.rstrip("\n")) :]  # a table that is added and removed leaves no trace
    for edit in edits:
        if list(edit.place) == ["service", -1]:  # the lone one becomes the first of several
            text = _LONE_SERVICE.sub(r"\1[[service]]", text)
        try:
            document = tomlkit.parse(text)
            _apply(document, edit)
            text = tidied(text, tomlkit.dumps(document))
            tomllib.loads(text.encode().decode())
        except (TypeError, LookupError, AttributeError, ValueError, TOMLKitError):
            raise InputError(message("app.no_such_place", place=list(edit.place))) from None
    return text.rstrip("\n") + ending


def _apply(document: Any, edit: Edit) -> None:
    holder = document
    for depth, (key, inner) in enumerate(zip(edit.place, edit.place[1:], strict=False)):
        if _is_vacant(holder, key):
            if edit.value is None:
                return
            empty: Any = {}
            if isinstance(inner, int):
                empty = tomlkit.aot()
            _put(holder, key, empty, top=depth == 0)
        holder = holder[key]
    last = edit.place[-1]
    if edit.value is not None:
        _put(holder, last, _typed(last, edit.value), top=len(edit.place) == 1)
    elif not _is_vacant(holder, last):
        del holder[last]
        asks_for_a_fit = list(edit.place[:-1]) == ["prediction", "fit"]  # also when it is empty
        if not holder and isinstance(holder, AoT | InlineTable) and not asks_for_a_fit:
            _apply(document, Edit(edit.place[:-1]))


def _is_vacant(holder: Any, key: str | int) -> bool:
    if isinstance(holder, list) != isinstance(key, int):
        raise TypeError
    if isinstance(key, int):
        return key in (-1, len(holder))
    return key not in holder


def _put(holder: Any, key: str | int, value: Any, top: bool) -> None:
    if isinstance(value, dict) and (top or isinstance(holder, AoT)):
        value = _table(value)
    elif isinstance(value, dict):
        value = _inline(value)
    if isinstance(key, int) and _is_vacant(holder, key):
        holder.append(value)
    else:
        holder[key] = value


def _table(values: Mapping[str, Any]) -> Table:
    table = tomlkit.table()
    for key, value in _items(values):
        table[key] = value
    return table


def _inline(values: Mapping[str, Any]) -> InlineTable:
    table = tomlkit.inline_table()
    table.update(_items(values))
    return table


def _items(values: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield key, _inline(value)
        else:
            yield key, _typed(key, value)


def _typed(key: str | int, value: Any) -> Any:
    """JSON has no dates."""
    if key in _DATES and isinstance(value, str):
        with suppress(ValueError):
            return date.fromisoformat(value)
    return value
