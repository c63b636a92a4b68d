"""A warning, a note or an error as a stable code with its values.

The words of each code are in `words/en/*.toml`. They are put in only where a person reads them:
on the command line, in a report, and in the text of an exception. In the catalogues of other
languages, the code is the entry's context.
"""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files

from drivetest.errors import InputError
from pipelines.common.language import Words, languages, said


@dataclass(frozen=True)
class Message:
    """What to tell the user. A value is text, a number, a path, a message, or a list of these."""

    code: str
    values: Mapping[str, object] = field(default_factory=dict, hash=False)

    def __str__(self) -> str:
        return Words(self._say)

    def _say(self) -> str:
        # Its braces are read even if it has no values, for "{{" stands for one.
        return said(self.code, catalogue()[self.code], self.values or {"": None})


def message(code: str, /, **values: object) -> Message:
    """Make a message, as in `message("table.empty", file=path)`.

    Parameters
    ----------
    code
        Its key in the catalogue: a subject, a dot and a name. A released code never changes.
    **values
        One for each name in braces in its words.
    """
    return Message(code, values)


def code_of(error: object) -> str | None:
    """The code of the message that an exception was raised with, if it has one."""
    if isinstance(error, Exception) and error.args and isinstance(error.args[0], Message):
        return error.args[0].code
    return None


def check_language(code: str | None) -> None:
    """Refuse a language that has no catalogue, and name those that have one."""
    if code is not None and code not in languages():
        raise InputError(message("campaign.unknown_language", given=code, languages=languages()))


@cache
def catalogue() -> dict[str, str]:
    """The English words of every code. A line break in the files stands for a space."""
    words = {}
    for file in sorted((files("pipelines.common") / "words" / "en").iterdir(), key=str):
        for subject, texts in tomllib.loads(file.read_text("utf-8")).items():
            for name, text in texts.items():
                words[f"{subject}.{name}"] = text.strip("\n").replace("\n", " ")
    return words
