"""The translations: one gettext file for each language, `words/<code>.po`, read as it stands."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from string import Formatter
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from babel.messages import Message as Entry

ENGLISH = "en"
FOLDER = Path(__file__).parent / "words"

Key = tuple[str | None, str]  # the context, and the English


def _english_plural(count: int) -> int:
    return int(count != 1)


@dataclass(frozen=True)
class Language:
    """A language and its sound translations."""

    code: str
    name: str  # in the language itself
    direction: Literal["ltr", "rtl"] = "ltr"
    reviewed: bool = True
    entries: Mapping[Key, Sequence[str]] = field(default_factory=dict, repr=False)
    files: Mapping[Key, Sequence[str]] = field(default_factory=dict, repr=False)  # that use each
    plural: Callable[[int], int] = _english_plural  # which form goes with a number

    @property
    def right_to_left(self) -> bool:
        """Whether it is written from right to left."""
        return self.direction == "rtl"

    def forms(self, context: str | None, text: str) -> Sequence[str]:
        """The translation of a text in each of its forms, or else the English."""
        return self.entries.get((context, text), [text])

    def form(self, one: str, several: str, count: int) -> str:
        """The form of a text that goes with a number."""
        forms = self.entries.get((None, one), [])
        index = self.plural(int(count))
        if index < len(forms):
            return forms[index]
        return (one, several)[_english_plural(count)]


def codes() -> list[str]:
    """The codes of the languages that there are, English first."""
    return [ENGLISH, *sorted(file.stem for file in FOLDER.glob("*.po"))]


@cache
def load(code: str) -> Language:
    """A language by one of the `codes`. An entry that is fuzzy or has a `fault` is left out."""
    if code == ENGLISH:
        return Language(ENGLISH, "English")
    from gettext import c2py

    from babel.messages.pofile import read_po

    file = FOLDER / f"{code}.po"
    with file.open("rb") as stream:
        catalogue = read_po(stream, locale=code)
    entries, files = {}, {}
    for entry in catalogue:
        if entry.id and not entry.fuzzy and all(forms(entry.string)) and not fault(entry):
            key = entry.context, forms(entry.id)[0]
            entries[key] = forms(entry.string)
            files[key] = [name for name, _line in entry.locations]
    name, direction = code, "ltr"
    if catalogue.locale is not None:
        name, direction = catalogue.locale.display_name or code, catalogue.locale.text_direction
    return Language(
        code,
        name[0].upper() + name[1:],
        "rtl" if direction == "rtl" else "ltr",
        is_reviewed(file),
        entries,
        files,
        c2py(catalogue.plural_expr),
    )


def is_reviewed(file: Path) -> bool:
    """Whether a catalogue's header says `X-Reviewed: yes`. Babel keeps no header of that kind."""
    return bool(re.search(r'^"X-Reviewed: *yes', file.read_text("utf-8"), re.MULTILINE))


def forms(texts: str | Sequence[str] | None) -> list[str]:
    """An entry's English or its translation as a list, which is longer than one for a plural."""
    if texts is None or isinstance(texts, str):
        return [texts or ""]
    return list(texts)


def fault(entry: "Entry") -> str | None:
    """How the placeholders of a translation differ from those of the English, if they do.

    A plural form may leave out `{count}`, as Arabic's do for one and two.
    """
    wanted = set().union(*map(placeholders, forms(entry.id)))
    for text in filter(None, forms(entry.string)):
        differing = placeholders(text) ^ wanted
        if entry.pluralizable:
            differing -= {name for name in wanted if re.match(r"\{count\b", name)}
        if differing:
            return " ".join(sorted(differing))
    return None


def placeholders(text: str) -> set[str]:
    """Each placeholder of a text with its format, as in "{count:,}"; or "{" if a brace is open."""
    try:
        parts = list(Formatter().parse(text))
    except ValueError:
        return {"{"}
    return {
        "{" + name + f"!{conversion}" * bool(conversion) + f":{spec}" * bool(spec) + "}"
        for _text, name, spec, conversion in parts
        if name is not None
    }
